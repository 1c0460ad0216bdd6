import base64
import csv
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._report.html import html_document
from gridswarm._report.study_report import study_document
from study_tools import AWKWARD, contest, made_up, share_drawings
from study_tools import command as run

LABELS = [AWKWARD, "=1+1", r"_$\x{$ [é] ~^#|β 最", "a label that goes on and on " * 4]
BOX = [(-1, 1)] * 2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A study with all that can go wrong in one, its report and its exports."""
    folder = tmp_path_factory.mktemp("report")
    never = {"type": "ineq", "fun": lambda x: -1.0}
    problems = {
        "sphere": "classic/f1",
        AWKWARD: {"fun": lambda x: -1234.56789e-9 - x @ x, "bounds": BOX, "sense": "max"},
        "flat": (lambda x: 1.0, BOX),
        "infeasible": {"fun": lambda x: x[0], "bounds": BOX, "constraints": never},
        "fragile": (lambda x: x[0] if x[0] < 0.99 else {}["<script>"], BOX),
    }
    methods = dict(zip(LABELS, ["woa", "de", "pso", "gwo"], strict=True))
    with pytest.warns(UserWarning, match="failed"):
        gs.study(problems, methods, runs=5, max_evals=200, bias=True, path=folder / "s.db")
    export = ["--export", folder / "parts", "--formats", "csv,md,tex"]
    assert run("report", folder / "s.db", "--out", folder / "report.html", *export) == 0
    return folder


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Thirty methods on fifty problems."""
    problems = [f"classic/f{number}:dim={dim}" for number in range(1, 11) for dim in (2, 3, 5, 10, 20)]
    maps = [
        "chebyshev",
        "circle",
        "gauss",
        "iterative",
        "logistic",
        "piecewise",
        "sine",
        "singer",
        "sinusoidal",
        "tent",
    ]
    methods = [f"ccsa:variant={variant}:map={name}" for variant in ("I", "II", "III") for name in maps]
    study = gs.study(problems, methods, runs=3, max_evals=1000)
    path = tmp_path_factory.mktemp("crowded") / "report.html"
    with pytest.MonkeyPatch.context() as patch:
        # Each function is drawn in one dimension. The figures' sizes differ by less than 5 %.
        share_drawings(patch, lambda name: re.sub(r":dim=\d+|-d\d+$", " in any dimension", name))
        path.write_text(html_document(study_document(study, study._contests())), encoding="utf-8")
    return path


def test_thirty_methods_on_fifty_problems_stay_under_10_mb(crowded):
    assert crowded.stat().st_size < 10e6


def test_the_pages_in_a_browser(folder, crowded):
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser_path is None:
        pytest.skip("Chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api")
    overflowing = """[document.documentElement, ...document.querySelectorAll('.scroll, pre')]
        .filter(box => box.scrollWidth > box.clientWidth).map(box => box.innerText.slice(0, 60))"""
    screen, paper = {"width": 1280, "height": 800}, {"width": 703, "height": 800}  # A4 less its margins
    is_print = False
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser_path).new_page(viewport=screen)
        complaints, requests = [], []
        page.on("console", complaints.append)
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        paths = [crowded, folder / "report.html"]
        for path in paths:
            page.goto(path.as_uri())
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert page.evaluate(overflowing) == []
            # Each change lays the page out again, which takes seconds. So a page opens as the last one ended.
            is_print = not is_print
            page.emulate_media(media="print" if is_print else "screen")
            page.set_viewport_size(paper if is_print else screen)
            assert page.evaluate(overflowing) == []
        assert page.locator("b, script").count() == 0
        assert AWKWARD in page.locator("td").all_inner_texts()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri() for path in paths]


def test_the_report_counts_what_went_wrong(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    failed = sum(run.failed for run in gs.Study.open(folder / "s.db").runs)
    assert f"{failed} runs of 120 failed" in page
    assert "20 runs of 120 ended infeasible" in page
    assert "KeyError: &#39;&lt;script&gt;" in page


def test_labels_stay_text_in_plots(folder):
    images = re.findall(r'base64,([^"]+)"', (folder / "report.html").read_text(encoding="utf-8"))
    assert len(images) == 9
    for image in images:
        text = "".join(ElementTree.fromstring(base64.b64decode(image)).itertext())
        assert all(label in text for label in LABELS[:3])


def test_csv_keeps_text_and_every_digit(folder):
    with open(folder / "parts" / "runs.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["method"] for row in rows} == {*LABELS} - {"=1+1"} | {"'=1+1"}
    assert float(rows[0]["fun"]) == gs.Study.open(folder / "s.db").runs[0].fun
    assert run("report", folder / "s.db", "--out", folder / "summary.csv") == 0
    assert (folder / "summary.csv").read_bytes() == (folder / "parts" / "summary.csv").read_bytes()


def test_markdown_tables_keep_their_columns(folder):
    assert run("report", folder / "s.db", "--out", folder / "report.md") == 0
    table = (folder / "parts" / "ranking.md").read_text(encoding="utf-8")
    assert table in (folder / "report.md").read_text(encoding="utf-8")
    assert r"\<b\>a\_1 \& 50%" in table
    assert len({len(re.findall(r"(?<!\\)\|", line)) for line in table.splitlines()[2:]}) == 1


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
def test_latex_compiles(folder):
    assert run("report", folder / "s.db", "--out", folder / "report.tex") == 0
    source = (folder / "report.tex").read_text(encoding="ascii")
    assert (folder / "parts" / "ranking.tex").read_text(encoding="ascii") in source
    assert r"\textless{}b\textgreater{}a\_1 \& 50\%" in source
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]


def test_figures_as_pdf_svg_and_png(tmp_path):
    gs.study("classic/f1", "de", runs=1, max_evals=1, path=tmp_path / "s.db")
    export = ["--export", tmp_path, "--formats", "pdf,svg,png"]
    assert run("report", tmp_path / "s.db", "--out", tmp_path / "r.md", *export) == 0
    for extension, mark in [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")]:
        assert (tmp_path / f"runs-classic-f1.{extension}").read_bytes().startswith(mark)


def test_curves_follow_the_history():
    sample = contest({"m": [made_up(1.0, history=[(10, 9), (40, 1)]), made_up(0, feasible=False)]}).samples[
        "m"
    ]
    assert sample.losses_at(np.array([9, 10, 39, 40, 500])).tolist() == [[np.inf, 9, 9, 1, 1], [np.inf] * 5]
    assert sample.evaluations_to(np.array([10, 9, 5, 0.5])).tolist() == [[10, 10, 40, np.inf], [np.inf] * 4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "s.db"], "it is an input"),
        (["--out", "report.docx"], "must end in"),
        (["--out", "no/report.html"], "no folder"),
        (["--formats", "jpg"], "unknown format"),
        (["--control", "nobody"], "unknown control"),
        (["--tolerance", "-1"], "tolerance"),
        (["--export", "s.db"], "cannot make the folder"),
    ],
)
def test_bad_arguments(folder, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(folder)
    assert run("report", "s.db", *arguments) == 2
    assert message in capsys.readouterr().err

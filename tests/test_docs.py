"""The examples of the README and the manual run as printed, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr
from pathlib import Path

import chart
import click
import pytest

import gridswarm as gs
from gridswarm._cli import _COMMANDS, _application, main
from study_tools import share_drawings

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
TUTORIALS = ["dispatch-your-fleet.md", "plan-tomorrow.md", "compare.md", "minimise.md"]

# These install, build or start servers. Every other command on a page must be ours.
SET_UP = {"pip", "make", "dask"}
# A command that names one of these takes hours or needs a cluster, so it runs here and cut down.
CUT_DOWN = {
    "--out full.db": "--runs 1 --evals-per-dim 10 --workers 1",
    "report full.db": "--out report.md --formats csv",
    "--scheduler": "--runs 1 --max-evals 200",
}


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", text(page), re.S | re.M)


def commands(page):
    """Each shell command, with the lines that the page shows below it."""
    for block in blocks(page, "sh|bash|shell|console"):
        joined = block.replace("\\\n", "")
        for session in re.split(r"^\$ ", joined, flags=re.M)[1:] or filter(None, joined.splitlines()):
            command, _, shown = session.partition("\n")
            yield command, shown


def pages_with(examples):
    return pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)


def shows(printed, shown):
    """Whether `shown` is all of `printed`, but for timings and for what a line of "..." leaves out."""
    printed, shown = (re.sub(r"[\d.e-]+ s\)", "s)", lines) for lines in (printed, shown))
    pattern = "".join(
        r"(?:.*\n)*" if line == "..." else re.escape(line) + r" *\n" for line in shown.splitlines()
    )
    return re.fullmatch(pattern, printed) is not None


@pytest.fixture
def _readers_folder(page, tmp_path, monkeypatch):
    """Goes to a folder with the files that the page says to save and, outside a tutorial, the examples."""
    if page.name not in TUTORIALS:
        shutil.copytree(
            ROOT / "examples", tmp_path / ("examples" if page.parent == ROOT else ""), dirs_exist_ok=True
        )
    for name, content in re.findall(r"\sas\s`([\w.-]+)`:\n\n```\w+\n(.*?)^```", text(page), re.S | re.M):
        (tmp_path / name).write_text(content, encoding="utf-8")
    monkeypatch.chdir(tmp_path)


@pages_with(lambda page: blocks(page, "python"))
@pytest.mark.usefixtures("_readers_folder")
def test_python_examples(page):
    program = "\n".join(blocks(page, "python"))
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", program], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    if shown := "".join(blocks(page, "output")):
        assert shows(done.stdout, shown), done.stdout


@pages_with(lambda page: list(commands(page)))
@pytest.mark.usefixtures("_readers_folder")
def test_shell_examples(page, capsys, monkeypatch):
    share_drawings(monkeypatch)
    for command, shown in commands(page):
        program, *arguments = shlex.split(command, comments=True)
        if program in SET_UP:
            continue
        assert program == "gridswarm", command
        # Parsing it as printed also covers the options that are cut below.
        name, *options = arguments
        _application.get_command(click.Context(_application), name).make_context(name, options)
        if name == "reproduce":  # tests/papers/test_reproduce.py runs each paper
            continue
        if "--scheduler" in arguments:
            at = arguments.index("--scheduler")
            del arguments[at : at + 2]
        arguments += " ".join(cut for mark, cut in CUT_DOWN.items() if mark in command).split()
        with pytest.raises(SystemExit) as ended, redirect_stderr(sys.stdout):
            main(arguments)
        printed = capsys.readouterr().out
        assert ended.value.code == (1 if "Infeasible" in shown else 0), f"{command}\n{printed}"
        assert not shown or shows(printed, shown), f"{command}\n{printed}"


def test_no_command_hides_in_a_block_that_is_not_run():
    hidden = [
        page.name
        for page in PAGES
        for block in blocks(page, "text")
        if re.search(r"^(\$ )?gridswarm ", block, re.M)
    ]
    assert hidden == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", text(page), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(linked), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize(
    ("page", "names"), [("api.md", set(gs.__all__) - {"__version__"}), ("commands.md", set(_COMMANDS))]
)
def test_the_reference_lists_every_name(page, names):
    assert set(re.findall(r"^\| `(\w+)` \|", text(DOCS / page), re.M)) == names


def test_the_chart_has_the_figures_of_its_page():
    drawn = re.findall(r">([\d.,]+) ×<", text(chart.CHART))
    assert drawn
    assert sorted(drawn) == sorted(ratio for _, ratio in chart.ratios()), "run python benches/chart.py"

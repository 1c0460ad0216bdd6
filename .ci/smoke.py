"""Runs every command of an installed gridswarm as a newcomer would, in a folder that holds only the examples.

With --extras it runs what the optional dependencies add. It fails if a command, an extra or a dependency is
left unused.
"""

import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from datetime import datetime, timedelta
from importlib import metadata, resources
from pathlib import Path

import gridswarm as gs

CHECKOUT = Path(__file__).resolve().parents[1]
PROGRAM = shutil.which("gridswarm", path=sysconfig.get_path("scripts"))
# Each import is logged. Time zones come from the package tzdata, as they do on Windows.
ENVIRONMENT = os.environ | {"PYTHONPROFILEIMPORTTIME": "1", "PYTHONTZPATH": "", "PYTHONUTF8": "1"}
UNITS = [["name", "p_min", "p_max", "fixed", "linear", "quadratic"], ["A", 0, 100, 5, 10, 0.01]]
STUDY = "--methods de,my_method.py:my_method --runs 3 --max-evals 300"

used_commands: set[str] = set()
used_modules: set[str] = set()


def run(*arguments: str) -> str:
    done = subprocess.run(arguments, env=ENVIRONMENT, capture_output=True, encoding="utf-8", timeout=600)
    imports = re.compile(r"^import time:.*\| +(\w+).*\n", re.M)
    used_modules.update(imports.findall(done.stderr))
    complaints = imports.sub("", done.stderr)
    assert done.returncode == 0, f"{shlex.join(arguments)} failed:\n{done.stdout}{complaints}"
    return done.stdout


def command(line: str) -> str:
    used_commands.add(line.split()[0])
    return run(PROGRAM, *shlex.split(line))


def expect_value(line: str, value: float) -> None:
    found = json.loads(command(f"{line} --json"))["fun"]
    assert math.isclose(found, value, rel_tol=1e-6), f"{line} gives {found}, not {value}"


def expect_text(line: str, text: str) -> None:
    printed = command(line)
    assert text in printed, f"{line} does not print {text!r}:\n{printed}"


def expect_file(name: str, content: bytes) -> None:
    assert content in Path(name).read_bytes(), f"{name} lacks {content!r}"


def power_problems() -> None:
    for verb, case in [("dispatch", "eld40"), ("commit", "pbuc3"), ("size", "wps-day")]:
        expect_value(f"{verb} {case} --plot {case}.png", gs.problem(case).optimum)
        expect_file(f"{case}.png", b"PNG")
    for line in [
        "dispatch grid-units.csv --lines grid-lines.csv --loads grid-loads.csv --plot grid.svg",
        "dispatch day-units.csv --load day-load.csv --plot day.pdf",
        "dispatch eed6 --front 3",
        "commit day-units.csv --load day-load.csv --reserve 10%",
    ]:
        expect_text(line, "proven")
    expect_value("opf opf30 --plot opf.png", gs.problem("opf30").best_known)
    expect_text("opf case4.m --flow", "The power flow converges")
    expect_text("audit", "eld40")


def users_files() -> None:
    write_workbook("units.ods", UNITS)
    expect_value("dispatch units.ods --demand 50", 530)
    rows = [UNITS[0], ["Первый блок электростанции", *UNITS[1][1:]]]
    Path("cyrillic.csv").write_text("\n".join(",".join(map(str, row)) for row in rows), encoding="cp1251")
    expect_text("dispatch cyrillic.csv --demand 50", "Первый")
    expect_text("inspect meter.csv --as load --column 'load=Valeur [W]' --timezone Europe/Kyiv", "Kyiv")
    used_modules.add("tzdata")  # read as data, which the log of imports does not show


def searches() -> None:
    expect_text("list", "mp-cjaya")
    expect_value("run classic/f16 --seed 1 --plot run.png", gs.problem("classic/f16").optimum)
    command(f"study --problems classic/f9,classic/f10,eld13 {STUDY} --workers 2 --out s.db")
    Path("theirs.csv").write_text("problem,run,fun\neld13,1,24300\neld13,2,24400\n", encoding="utf-8")
    command("import theirs.csv --method Theirs --out s.db")
    command("report s.db --out report.html --export parts --formats csv,tex,svg")
    expect_file("report.html", b"Theirs")
    expect_file("parts/runs.csv", b"my_method")


def papers() -> None:
    for paper in re.search(r"One of (.*)\.", command("reproduce --help"))[1].split(", "):
        command(f"reproduce {paper} --tiny --workers 1 --out {paper}")
        assert any(Path(paper).glob("*.html")), f"reproduce {paper} wrote no report"


def library() -> None:
    assert all(resources.files("gridswarm").joinpath(name).is_file() for name in ("py.typed", "_core.pyi"))
    # Spawned workers get a lambda by cloudpickle, and a progress bar needs something like a terminal.
    script = """if True:
        import io, multiprocessing, sys, gridswarm as gs
        assert gs.minimize(lambda x: abs(x[0] - 1), [(-5, 5)], max_evals=2000, checkpoint="r.bin").fun < 1e-3
        multiprocessing.set_start_method("spawn")
        assert gs.minimize(lambda x: abs(x[0] - 1), [(-5, 5)], max_evals=500, workers=2).fun < 0.1
        from gridswarm._base.progress import progress_bar
        sys.stderr = io.StringIO()
        sys.stderr.isatty = lambda: True
        with progress_bar("Working", quiet_seconds=0) as show:
            show(0.5)
        print(sys.stderr.getvalue())
    """
    assert "Working" in run(sys.executable, "-c", script)


def weather() -> None:
    head = ["LOCATION,x,-,x,x,x,45.0,8.0,1,250", *["DESIGN CONDITIONS,0"] * 6, "DATA PERIODS"]
    hours = (datetime(2019, 1, 1) + timedelta(hours=hour) for hour in range(8760))
    rows = [f"2019,{t.month},{t.day},{t.hour + 1},0,?,12{',0' * 6},300{',0' * 7},4{',0' * 13}" for t in hours]
    Path("year.epw").write_text("\n".join(head + rows) + "\n", encoding="utf-8")
    expect_text("inspect year.epw", "EPW typical year")


def cec() -> None:
    expect_value("run cec2022/f1 --dim 10 --method l-shade --seed 1", 300)


def cluster() -> None:
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
        line = f"study --problems classic/f9 {STUDY} --scheduler {local.scheduler_address} --out cluster.db"
        expect_text(line, "6 runs are in")


def write_workbook(name: str, rows: list[list[object]]) -> None:
    """An OpenDocument spreadsheet, which needs no package to write."""

    def cell(value: object) -> str:
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(name, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Units">{body}</table:table>')


def run_all(*parts) -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for running in [pool.submit(part) for part in parts]:
            running.result()


def check_commands() -> list[str]:
    """Returns the packages that are always installed."""
    run_all(papers, power_problems, searches, users_files, library)
    offered = set(re.findall(r"^  (\w[\w-]*) ", run(PROGRAM, "--help").partition("Commands:")[2], re.M))
    assert offered == used_commands, f"commands that are not tried here: {offered ^ used_commands}"
    needed = [re.match(r"[\w-]+", line)[0] for line in metadata.requires("gridswarm") if "extra" not in line]
    unused = [name for name in needed if name.replace("-", "_") not in used_modules]
    assert not unused, f"dependencies that are not tried here: {unused}"
    return needed


def check_extras() -> list[str]:
    """Returns the packages of the extras."""
    extras = {"weather": weather, "cec": cec, "cluster": cluster}
    offered = set(metadata.metadata("gridswarm").get_all("Provides-Extra"))
    assert offered == set(extras), f"extras that are not tried here: {offered ^ set(extras)}"
    run_all(*extras.values())
    return [re.match(r"[\w-]+", line)[0] for line in metadata.requires("gridswarm") if "extra" in line]


if __name__ == "__main__":
    assert CHECKOUT / "python" not in Path(gs.__file__).resolve().parents, "this is the checkout's gridswarm"
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(CHECKOUT / "examples", folder, dirs_exist_ok=True)
        packages = check_extras() if sys.argv[1:] == ["--extras"] else check_commands()
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    print(f"gridswarm {gs.__version__} works beside {versions}")

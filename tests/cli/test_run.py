import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import gridswarm as gs


def test_json_has_the_results_fields_and_bits(run):
    code, out, _ = run(
        "run classic/f9 --method tfwo --dim 4 --seed 3 --max-evals 2e3 --option whirlpools=3 --json"
    )
    expected = gs.solve(
        gs.problem("classic/f9", dim=4), method="tfwo", seed=3, max_evals=2000, options={"whirlpools": 3}
    )
    printed = json.loads(out)
    assert (code, list(printed)) == (0, [*gs.Result.__dataclass_fields__, "doubts"])
    assert (printed["x"], printed["fun"], printed["bound"]) == (expected.x.tolist(), expected.fun, None)


def test_files(run):
    code, out, _ = run("run classic/f18 --seed 1 --out x.csv --plot curve.svg")
    with open("x.csv", encoding="utf-8") as file:
        assert [float(row["value"]) for row in csv.DictReader(file)] == pytest.approx([0, -1], abs=1e-6)
    assert (code, "best value 3 " in out) == (0, True)
    assert "Evaluations" in Path("curve.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(("dim", "rest"), [(3, []), (50, []), (52, ["... and 2 more; --out writes all"])])
def test_the_answer_comes_first_and_then_one_variable_a_line(run, dim, rest):
    command = f"run classic/f1 --dim {dim} --method de --seed 1 --max-evals 200"
    x = json.loads(run(f"{command} --json")[1])["x"][:50]
    answer, table = run(command)[1].split("\n\n")
    assert answer.startswith("classic/f1: best value ")
    assert answer.endswith("The evaluation budget is spent.")
    header, _, *rows = table.splitlines()
    assert header.split() == ["variable", "value"]
    assert [row.split() for row in rows[:50]] == [[str(j), f"{value:.10g}"] for j, value in enumerate(x, 1)]
    assert rows[50:] == rest


def test_an_infeasible_run_exits_with_1(run):
    code, out, _ = run("run fractional/p8 --max-evals 1 --seed 1")
    assert (code, "No feasible point" in out) == (1, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run classic/f99", "did you mean"),
        ("run classic/f1 --dim 0", "dim must be at least 1"),
        ("run classic/f1 --dim x", "--dim"),
        ("run classic/f1 --option cr", "NAME=VALUE"),
        ("run classic/f1 --out x.txt", ".csv or .json"),
        ("run classic/f1 --plot nowhere/x.png", "no folder nowhere"),
        ("run classic/f1 --sed 1", "--seed"),
        ("run", "PROBLEM"),
        ("list tfw", "did you mean 'tfwo'"),
        ("solve", "solve"),
    ],
)
def test_bad_input_exits_with_2(run, line, cause):
    code, out, error = run(line)
    assert (code, out) == (2, "")
    assert cause in error


def test_list_and_version(run):
    assert set(gs.methods() + gs.problems()) <= set(run("list")[1].split())
    assert json.loads(run("list de --json")[1])["options"]["cr"] == 0.9
    assert run("--version")[1] == f"gridswarm {gs.__version__}\n"


@pytest.mark.parametrize(
    "name", ["dispatch", "commit", "size", "run", "study", "report", "reproduce", "audit", "list"]
)
def test_every_command_has_help(run, name):
    assert f"\n  {name} " in run("--help")[1]
    assert run(f"{name} --help")[1].startswith(f"Usage: gridswarm {name}")


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_the_progress_bar_shows_on_terminals_only():
    command = [
        sys.executable,
        "-m",
        "gridswarm",
        "run",
        "classic/f9",
        "--max-evals",
        "1e12",
        "--max-time",
        "1",
    ]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = os.openpty()
    subprocess.run(
        command, stdout=subprocess.DEVNULL, stderr=terminal, check=True, env=os.environ | {"TERM": "xterm"}
    )
    assert b"Solving classic/f9" in os.read(screen, 10_000)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_proof_shows_its_standing_and_guesses_no_time_left():
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "gridswarm", "dispatch", "ded30", "--max-time", "2"]
    settings = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True, env=settings)
    shown = os.read(screen, 10_000)
    assert b", bound 3,0" in shown
    assert b"left" not in shown


@pytest.mark.parametrize(
    ("command", "evaluations"),
    [("run classic/f1 --dim 4", 200), ("dispatch eld3", 150), ("commit pbuc3", 600), ("size wps-day", None)],
)
def test_an_own_method_on_every_command(run, command, evaluations):
    code, out, _ = run(f"{command} --method my_method.py:my_method:population=10 --evals-per-dim 50 --json")
    result = json.loads(out)
    assert (code, result["method"], result["nit"]) == (0, "my_method", result["nfev"] / 10 - 1)
    assert evaluations in (None, result["nfev"])


FAILING = """
def method(task, rng, error):
    task(task.lower * 0 + 1)
    raise {"interrupt": KeyboardInterrupt, "fault": KeyError}[error]
"""


@pytest.mark.parametrize(
    ("error", "code", "said"), [("interrupt", 130, "Interrupted."), ("fault", 2, "line 4")]
)
def test_a_run_that_is_cut_short_prints_and_writes_its_best_point(run, error, code, said):
    Path("failing.py").write_text(FAILING, encoding="utf-8")
    ended, out, err = run(f"run classic/f1 --dim 3 --method failing.py:method:error={error} --out best.json")
    assert (ended, "best value 3 " in out, said in err, "internal" in err) == (code, True, True, False)
    assert json.loads(Path("best.json").read_text(encoding="utf-8"))["x"] == [1, 1, 1]


def test_tol_and_checkpoint(run):
    command = "run classic/f5 --dim 2 --tol 1e-8 --checkpoint run.checkpoint --json"
    first, again = (json.loads(run(command)[1]) for _ in range(2))
    assert "converged" in first["message"]
    assert (first["seed"], first["x"]) == (again["seed"], again["x"])
    code, _, err = run(f"{command} --method de")
    assert (code, "method was 'auto' and is now 'de'" in err) == (2, True)
    assert "positive bounds" in run("run classic/f5 --dim 2 --scale linear,log")[2]

"""The CEC competitions' rules, scores and files, and studies of several dimensions."""

import csv
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._report.competition_files import write_competition_files
from gridswarm._report.iohanalyzer import write_iohanalyzer
from gridswarm._study.protocols import CEC_2017, CEC_2022
from gridswarm._study.repeat import repeat_command
from gridswarm._study.scores import scores_2017, scores_2022
from study_tools import bits, command, contest, made_up, report_text

pytest.importorskip("minionpy")


def test_the_recording_points():
    assert CEC_2017.recording_points(300_000, 30) == (3000, 6000, 9000, 15000, *range(30000, 300001, 30000))
    points = CEC_2022.recording_points(200_000, 10)
    assert (points[:3], points[5], points[10], points[-1]) == ((200, 316, 502), 2000, 20000, 200_000)
    assert CEC_2022.recording_points(10**6, 20)[::5] == (125, 2500, 50_000, 10**6)


@pytest.mark.parametrize(
    ("protocol", "dim", "runs", "budget"),
    [("cec2017", 30, 51, 300_000), ("cec2022", 10, 30, 200_000), ("cec2022", 20, 30, 10**6)],
)
def test_a_protocol_sets_the_runs_and_the_budget(protocol, dim, runs, budget):
    budgets = []

    def lazy(task, rng):
        budgets.append(task.budget)
        task(task.lower)

    study = gs.study(f"{protocol}/f[13]:dim={dim}", lazy, protocol=protocol)
    assert budgets == [budget] * 2 * runs
    assert study.limits[study.problems[0]]["max_evals"] == budget


@pytest.mark.parametrize("protocol", [CEC_2017, CEC_2022], ids=["2017", "2022"])
def test_the_organisers_files_hold_the_exact_errors(tmp_path, protocol):
    seen = []

    def halving(task, rng, rate):
        """Nears the optimum at every evaluation, in batches, and so would defeat a thinned history."""
        seen.append([])
        for start in range(0, task.budget, 7):
            x = optimum + np.outer(rate ** np.arange(start, start + 7), np.ones(task.dim))
            seen[-1] += list(problem.evaluate(x) - problem.optimum)
            task.evaluate(x)

    problem = gs.problem(f"{protocol.name}/f1", dim=10)
    optimum = problem._optimal_point
    methods = {"slow": {"method": halving, "options": {"rate": 0.999}}}
    methods["fast/er"] = {"method": halving, "options": {"rate": 0.98}}
    study = gs.study(problem, methods, runs=1, max_evals=3000, protocol=protocol.name)
    write_competition_files(study, study._contests(), tmp_path)
    points = np.array(protocol.recording_points(3000, 10))
    for name, errors in zip(["slow", "fast-er"], map(np.minimum.accumulate, seen), strict=True):
        solved = np.flatnonzero(errors < 1e-8)
        assert bool(len(solved)) == (name == "fast-er") == (len(errors) < 3000)
        expected = errors[np.minimum(points, len(errors)) - 1]
        expected[expected < 1e-8] = protocol.solved_counts_as
        used = [solved[0] + 1 if len(solved) else 3000] if protocol is CEC_2022 else []
        assert np.loadtxt(tmp_path / f"{name}_1_10.txt").tolist() == [*expected, *used]
    assert study.summary()[0]["mean"] == protocol.solved_counts_as
    assert "departs from" in report_text(study)


def test_the_score_of_2017():
    def at(dim, runs):
        made = contest(runs)
        return replace(made, problem=replace(made.problem, dim=dim))

    scores = scores_2017([at(10, {"a": [0, 2], "b": [3, 3]}), at(30, {"a": [4, 4], "b": [1, 1]})])
    # SE is 0.9 and 0.5; SR is 0.5 and 0.4.
    assert [(name, score.total) for name, score in scores.items()] == [
        ("b", 100),
        ("a", pytest.approx(50 * 0.5 / 0.9 + 50 * 0.4 / 0.5)),
    ]
    scores = scores_2017([at(10, {"a": [0], "b": [0], "c": [None]})])
    assert [score.total for score in scores.values()] == [100, 100, pytest.approx(25)]


def test_the_score_of_2022():
    runs = {
        "a": [made_up(1e-8, nfev=10), made_up(1e-8, nfev=50), 5.0],
        "b": [made_up(1e-8, nfev=20), 5.0, None],
    }
    # From the worst: b, a tie of a and b, a, b, a.
    assert scores_2022(contest(runs), ["a", "b"]) == {"a": 2.5 + 4 + 6 - 6, "b": 1 + 2.5 + 5 - 6}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"protocol": "cec2019"}, "unknown protocol"),
        ({"target": 1}, "takes no target"),
        ({"problems": "eld13"}, "whose optimum is known"),
        ({"problems": "classic/f1"}, "budgets for 10 and 20 variables"),
        ({"problems": "cec2022/*:dim=30"}, "30"),
    ],
)
def test_what_a_protocol_refuses(changes, message):
    with pytest.raises(gs.InputError, match=message):
        gs.study(**{"problems": "cec2022/f1", "methods": "de", "protocol": "cec2022"} | changes)


def test_several_dimensions_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    problems = "--problems=cec2017/f[1-3]:dim=10,cec2017/f[1-3]:dim=30"
    arguments = [problems, "--methods=de,pso", "--runs=2", "--evals-per-dim=20", "--protocol=cec2017"]
    assert command("study", *arguments) == 0
    assert "D = 10  D = 30" in capsys.readouterr().out
    study = gs.Study.open("study.db")
    assert [run.nfev for run in study.runs] == [200] * 8 + [600] * 8
    small = gs.study("cec2017/f[1-3]:dim=10", ["de", "pso"], 2, evals_per_dim=20, protocol="cec2017")
    assert study.ranking(dim=10) == small.ranking()
    run = study.runs[-1]
    again = gs.solve("cec2017/f3", seed=run.seed, **study.methods["pso"], **study.limits[run.problem])
    assert again.fun == run.fun
    with pytest.raises(gs.InputError, match="protocol was cec2017 and is now not set"):
        gs.study("cec2017/f1:dim=10", "de", evals_per_dim=20, path="study.db")

    assert command("report", "study.db", "--out=r.md", "--export=out", "--formats=csv,tex") == 0
    names = {"ranking-d30.tex", "results-d10.tex", "errors-de-d30.tex", "score.csv", "pso_3_30.txt"}
    assert names <= {path.name for path in Path("out").iterdir()}
    with open("out/errors-pso-d30.csv", encoding="utf-8", newline="") as file:
        assert float(list(csv.DictReader(file))[-1]["Best"]) == min(run.fun for run in study.runs[-2:]) - 300
    first, repeat = bits(study), repeat_command(study._stored)
    Path("study.db").unlink()
    assert command(*shlex.split(repeat)[1:]) == 0
    assert bits(gs.Study.open("study.db")) == first


def test_the_table_for_iohanalyzer(tmp_path):
    peak = {"fun": lambda x: -(x @ x), "bounds": [(-1, 1)] * 3, "sense": "max", "label": "peak"}
    study = gs.study(["classic/f16", "classic/f1:dim=4", peak], {"a,b": "de"}, runs=2, max_evals=150)
    assert write_iohanalyzer(study, tmp_path) == []
    with open(tmp_path / "iohanalyzer.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {(row["function"], row["algorithm"], row["dimension"]) for row in rows} == {
        ("classic/f16", "a,b", "2"),
        ("classic/f1", "a,b", "4"),
    }
    own = [row for row in rows if (row["function"], row["run"]) == ("classic/f16", "2")]
    run = study.runs[1]
    steps = [[int(row["evaluations"]), float(row["value"])] for row in own]
    assert [value for _, value in steps] == [run.history[run.history[:, 0] <= at, 1][-1] for at, _ in steps]
    assert all(any(at <= shown <= 1.03 * at for shown, _ in steps) for at in run.history[:, 0])
    first = [int(row["evaluations"]) for row in rows if (row["function"], row["run"]) == ("classic/f16", "1")]
    assert first == [at for at, _ in steps]
    assert steps[-1] == [150, run.fun]
    assert float(own[-1]["error"]) == run.fun - gs.problem("classic/f16").optimum
    assert ",peak," in (tmp_path / "iohanalyzer-maximised.csv").read_text(encoding="utf-8")


def test_iohanalyzer_gets_the_same_counts_for_runs_that_start_and_end_apart(tmp_path):
    study = gs.study("engineering/spring", "de", runs=6, max_evals=3000, target=0.014)
    assert len({run.nfev for run in study.runs}) > 1 < len({run.history[0, 0] for run in study.runs})
    write_iohanalyzer(study, tmp_path)
    with open(tmp_path / "iohanalyzer.csv", encoding="utf-8", newline="") as file:
        table = np.array([[row["evaluations"], row["value"]] for row in csv.DictReader(file)], dtype=float)
    counts, values = table.reshape(6, -1, 2).transpose(2, 0, 1)
    assert (counts == counts[0]).all()
    assert np.isfinite(values).all()
    assert values[:, -1].tolist() == [run.fun for run in study.runs]

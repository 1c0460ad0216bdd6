"""What stands beside a report's verdict: doubtful runs, another winner by the score, and the control."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._report.competition import other_winner
from gridswarm._report.findings import findings
from gridswarm._report.study_report import study_document
from gridswarm._report.tables import ranking_table
from gridswarm._study.comparison import Ranking
from gridswarm._study.protocols import CEC_2017, CEC_2022
from study_tools import command, contest, made_up, report_text


def search(task, rng, iterations=10**9, seed=None, crash=0.0):
    if seed is not None:
        rng = np.random.default_rng(seed)
    crashes = np.random.random() < crash
    for iteration in range(iterations):
        task.evaluate(rng.uniform(task.lower, task.upper, (20, task.dim)))
        if crashes and iteration == 1:
            return  # as after printing an exception that it caught


def document(problem="classic/f9:dim=4", rival=None, runs=10, **settings):
    methods = {"mine": search, "rival": {"method": search, "options": rival or {}}}
    study = gs.study(problem, methods, runs, **settings)
    return study_document(study, study._contests())


@pytest.mark.parametrize(
    ("problem", "settings", "share"),
    [
        ("classic/f9:dim=4", {"max_evals": 400}, "25%"),
        ("classic/f9:dim=4", {"evals_per_dim": 50}, "50%"),
        ("classic/f9:dim=2", {}, "1%"),
        ("classic/f9:dim=4", {"max_iters": 16}, "25%"),
        ("classic/f9:dim=4", {"max_evals": 125}, "80%"),
        ("eld13", {"evals_per_dim": 20}, "38%"),
    ],
)
def test_a_method_that_stops_early_is_named_first(problem, settings, share):
    found = document(problem, {"iterations": 5}, **settings)
    told = f"Unspent budget: 10 of the 10 runs of rival ended early, typically after {share} of the budget."
    assert found.cautions[0].startswith(told)
    assert "doubtful runs" in found.headline
    assert not any("mine" in caution for caution in found.cautions)


def test_a_few_crashes_that_the_method_hides_are_counted():
    found = document(rival={"crash": 0.3}, runs=20, max_evals=400)
    (table,) = (block for block in found.blocks() if getattr(block, "name", "") == "doubtful-runs")
    (row,) = list(table.exact_rows())[1:]
    assert 0 < row[3] < 15
    assert f"{row[3]} of the 20 runs of rival ended early, typically after 10%" in found.cautions[0]


@pytest.mark.parametrize("problem", ["classic/f9:dim=4", "fractional/p1"])
def test_copies_of_one_run_are_named(problem):
    (caution, *_) = document(problem, {"seed": 42}, max_evals=400).cautions
    assert f"on {problem}, the 10 runs of rival are copies of 1." in caution


def test_noise_does_not_hide_copies():
    (caution, *_) = document("classic/f7", {"seed": 42}, max_evals=400).cautions
    assert "Identical runs: on classic/f7, the 10 runs of rival are copies" in caution


def test_one_copy_among_sound_runs_is_named():
    seeds = iter([0, 1, 2, 3, 4, 0])
    study = gs.study("classic/f9", lambda task, rng: search(task, rng, seed=next(seeds)), 6, max_evals=2000)
    assert "are copies of 5." in report_text(study)


@pytest.mark.parametrize(
    ("problem", "methods", "settings"),
    [
        ("classic/f9:dim=4", [{"method": search, "options": {"iterations": 19}}, "de"], {"max_evals": 400}),
        ("classic/f16", ["de", "auto"], {"max_evals": 4000}),
        ("classic/f1:dim=2", ["de", search], {"target": 100.0}),
        ("classic/f9", ["de", "pso"], {"max_iters": 2}),
        ("eld3", ["exact", "de"], {"max_evals": 3000}),
        ("pbuc3", ["woa", "de"], {"evals_per_dim": 5}),
        ({"fun": lambda x: x @ x, "bounds": [(0, 2)] * 2, "integrality": True}, ["de", search], {}),
    ],
)
def test_sound_runs_get_no_such_caution(problem, methods, settings):
    assert "oubtful" not in report_text(gs.study(problem, methods, 10, **settings))


def test_the_command_cautions_under_its_ranking_and_imports_are_judged_too(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("once.py").write_text("def once(task, rng):\n    task(task.lower / 2)\n", encoding="utf-8")
    assert (
        command("study", "--problems=classic/f1", "--methods=once.py:once,de", "--runs=3", "--max-evals=99")
        == 0
    )
    printed = capsys.readouterr().out
    assert "Unspent budget" in printed
    assert "Identical runs" in printed
    rows = [f"classic/f1,same,5,99\nclassic/f1,short,{run + 1},20\n" for run in range(3)]
    Path("runs.csv").write_text("problem,method,fun,nfev\n" + "".join(rows), encoding="utf-8")
    assert command("import", "runs.csv") == 0
    text = report_text("study.db")
    assert "the 3 runs of same (imported) are copies of 1" in text
    assert "3 of the 3 runs of short (imported) ended early" in text


def errors(*problems):
    contests = [contest(runs, label=f"p{k}") for k, runs in enumerate(problems)]
    return Ranking.of([replace(c, problem=replace(c.problem, dim=10), holds_errors=True) for c in contests])


def test_a_score_with_another_winner_is_told():
    # b has the better runs but for one, which spoils its mean.
    ranking = errors({"a": [2.0, 2.1, 2.2], "b": [1.0, 1.1, 90.0]})
    assert other_winner(ranking, CEC_2022)[0].startswith(
        "The CEC 2022 score puts b first (6.0 points; a has 3.0)"
    )
    assert other_winner(ranking, CEC_2017) == []
    ranking = errors(*[{"a": [1.0], "b": [1.1]}] * 2, {"a": [500.0], "b": [1.0]})
    assert "The CEC 2017 score puts b first" in other_winner(ranking, CEC_2017)[0]
    assert other_winner(ranking, CEC_2022) == []
    level = errors({"a": [made_up(1e-8, nfev=50)], "b": [made_up(1e-8, nfev=90)]})
    assert "puts a first" in other_winner(level, CEC_2022)[0]


def test_with_a_control_only_tested_pairs_are_spoken_of():
    runs = {name: [level + k / 100 for k in range(10)] for level, name in enumerate("abc")}
    ranking = Ranking.of([contest(runs, label=f"p{k}", control="c") for k in range(8)], "c")
    headline, lead = findings(ranking)
    assert headline.endswith("significantly better than c, the only method that it was tested against.")
    assert "tests against c give 8 wins" in lead[1]
    assert [row[5].text for row in ranking_table(ranking).cells()] == ["–", "–", "0 / 0 / 16"]
    free = Ranking.of([contest(runs, label=f"p{k}") for k in range(8)])
    assert "against the others give 16 wins" in findings(free)[1][1]

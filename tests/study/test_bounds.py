"""A power problem's optimum counts only where a proven bound backs it."""

import json
import pickle
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from study_tools import bits, command, report_text

DAY = {"problems": "ded5", "methods": "de", "max_evals": 300, "gap": 0.2, "path": "s.db"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(study):
    (problem,) = study._stored.problems.values()
    return problem


def assert_measured_from_the_bound(study):
    values, bound = np.array([run.fun for run in study.runs]), stored(study).bound
    assert 0.8 * 42_524 < bound < 42_500
    assert study.summary()[0]["gap"] == pytest.approx(np.mean(1 - bound / values))
    assert "gaps from the proven bound" in report_text(study)
    assert "proven optimum" not in report_text(study)


def with_optimum(case, optimum):
    gs.problem(case).save("mine.json")
    record = json.loads(Path("mine.json").read_text(encoding="utf-8"))
    Path("mine.json").write_text(json.dumps(record | {"optimum": optimum}), encoding="utf-8")
    return "mine.json"


def test_a_day_with_valve_points_has_only_a_bound():
    assert_measured_from_the_bound(gs.study(runs=2, **DAY))


def test_a_file_that_stored_a_best_cost_as_the_optimum_reports_and_resumes():
    first = bits(gs.study(runs=2, **DAY))
    with closing(sqlite3.connect("s.db")) as connection, connection:
        connection.execute("UPDATE problems SET optimum = 42524.28")  # as 0.2.0 did
    before = Path("s.db").read_bytes()
    assert_measured_from_the_bound(gs.Study.open("s.db"))
    assert_measured_from_the_bound(gs.study(runs=2, **DAY))
    assert Path("s.db").read_bytes() == before
    grown = gs.study(runs=3, **DAY)
    assert bits(grown).items() > first.items()
    assert_measured_from_the_bound(grown)
    assert "gave 42524.28 as its optimum, which the bound does not confirm" in report_text("s.db")
    assert pickle.loads(pickle.dumps(replace(stored(grown), optimum=42524.28))).optimum is None


@pytest.mark.parametrize("stated", [30_000, 42_524.28, 50_000])
def test_a_stated_optimum_is_not_taken_on_trust(stated):
    assert_measured_from_the_bound(gs.study(runs=2, **DAY | {"problems": with_optimum("ded5", stated)}))


def test_a_proof_corrects_a_stated_optimum():
    study = gs.study(with_optimum("eld3", 8000), "de", runs=1, max_evals=50)
    assert "the proven optimum is 8234.07173. The case gave 8000 as its optimum" in report_text(study)
    assert "The case gave" not in report_text(gs.study("eld3", "de", runs=1, max_evals=50))


@pytest.mark.parametrize(("case", "optimum"), [("eld40", 121_412.535519), ("uc20", 1_123_297.4326)])
def test_a_built_in_case_keeps_its_optimum_when_the_proof_is_cut_short(case, optimum):
    study = gs.study({"mine": gs.problem(case)}, "de", runs=1, max_evals=50, gap=0.05, path="s.db")
    assert stored(study).bound < (1 - 1e-5) * optimum
    for own in (study, gs.Study.open("s.db"), pickle.loads(pickle.dumps(study))):
        assert stored(own).optimum == optimum
    assert f"the proven optimum is {optimum:.10g}. " in report_text(study)
    assert "The case gave" not in report_text(study)


def test_an_edited_copy_of_a_built_in_case_does_not_inherit_its_proof():
    path = Path(with_optimum("eld40", 121_412.535519))
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | {"demand": 10_400}), encoding="utf-8")
    study = gs.study(path, "de", runs=1, max_evals=50, gap=0.05)
    assert stored(study).optimum is None
    assert "the study has proven no optimum" in report_text(study)


def test_gap_reaches_the_runs_and_is_refused_without_a_proof():
    loose, tight = (gs.study("eld40", "exact", runs=1, gap=gap) for gap in (0.01, None))
    assert tight.runs[0].gap <= 1e-9 < 1e-6 < loose.runs[0].gap <= 0.01
    assert stored(loose).bound < stored(tight).bound == pytest.approx(121_412.5355)
    with pytest.raises(gs.InputError, match="de on classic/f1: gap needs a dispatch"):
        gs.study(["eld3", "classic/f1"], "de", gap=0.01)


def test_an_imported_cost_below_the_bound_is_refused(capsys):
    gs.study(runs=1, **DAY)
    Path("runs.csv").write_text("problem,method,fun\nded5,theirs,30000\n", encoding="utf-8")
    assert command("import", "runs.csv", "--out=s.db") == 2
    assert "better than the proven bound" in capsys.readouterr().err

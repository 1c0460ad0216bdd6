"""What 0.2.0 stored, and the points that its seeds gave. `record.py` wrote the files with that release."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from released import programs
from released.programs import CASES, printed

FOLDER = Path(__file__).with_name("0.2.0")
FACTS = json.loads((FOLDER / "facts.json").read_text(encoding="utf-8"))


def problem_named(name):
    return gs.problem(FOLDER / f"{name}-case.json" if name in CASES else name)


def copy_of(name, folder):
    return Path(shutil.copyfile(FOLDER / name, folder / name))


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FOLDER / "objects.pickle").read_bytes())


@pytest.mark.parametrize("name", CASES)
def test_a_case_has_the_same_optimum_and_its_answer_the_same_keys(name):
    then = json.loads((FOLDER / f"{name}-answer.json").read_text(encoding="utf-8"))
    now = json.loads(printed(CASES[name], FOLDER / f"{name}-case.json", "--json"))
    assert now["fun"] == pytest.approx(then["fun"], rel=max(then["gap"], now["gap"]) + 1e-9)
    assert now["gap"] <= max(2 * then["gap"], 1e-6)
    assert set(then) <= set(now)
    for key, values in then["schedule"].items():
        assert np.shape(now["schedule"][key]) == np.shape(values), key


@pytest.mark.parametrize("kind", ["csv", "json"])
@pytest.mark.parametrize("name", CASES)
def test_a_stored_answer_passes_its_check(name, kind):
    case, answer = FOLDER / f"{name}-case.json", FOLDER / f"{name}-answer.{kind}"
    verdict = json.loads(printed(CASES[name], case, "--check", answer, "--json"))
    assert verdict["fun"] == pytest.approx(FACTS["values"][name], rel=1e-9)


@pytest.mark.parametrize("name", FACTS["fingerprints"])
def test_studies_and_checkpoints_still_know_their_problems(name):
    assert problem_named(name)._fingerprint()[:16] == FACTS["fingerprints"][name]


@pytest.mark.parametrize("name", CASES)
def test_a_pickled_result_shows_itself_and_pickles_again(pickled, name):
    result = pickled[name]
    assert result.fun == pytest.approx(FACTS["values"][name], rel=1e-9)
    assert pickle.loads(pickle.dumps(result)).table() == result.table()
    assert result.plot().axes


@pytest.mark.parametrize("name", CASES)
def test_a_pickled_problem_checks_solves_and_saves(pickled, name, tmp_path):
    problem, result = pickled[f"{name} problem"], pickled[name]
    assert type(problem) is type(problem_named(name))
    check = problem.check(result)
    assert (check.feasible, check.fun) == (True, pytest.approx(result.fun, rel=1e-12))
    assert gs.solve(problem).fun == pytest.approx(result.fun, rel=result.gap + 1e-6)
    problem.save(tmp_path / "case.json")
    assert gs.problem(tmp_path / "case.json")._fingerprint()[:16] == FACTS["fingerprints"][name]


def test_a_pickled_front_shows_itself(pickled):
    front = pickled["front"]
    assert (front.cost.round().tolist(), front.compromise) == ([606, 616, 646], 1)
    assert pickle.loads(pickle.dumps(front)).table() == front.table()
    assert front.plot().axes
    assert front[0].table()


def test_other_pickled_objects_work(pickled):
    assert pickled["search"].fun == programs.valley(pickled["search"].x)
    assert repr(pickled["search"]).startswith("Result(x=")
    assert pickled["certified"].bound == pytest.approx(8234.0717)
    assert pickled["certified"].table()
    assert pickled["check"].violations[0].rule == "p_min"
    assert pickled["benchmark"]([0, 0]) == gs.problem("bbob/f3", dim=2, instance=4)([0, 0])
    assert str(pickled["description"]).startswith("de: ")
    assert (pickled["run"].fun, pickled["run"].version) == (FACTS["runs"][0], "0.2.0")


def test_a_study_opens_and_reports(tmp_path):
    path = copy_of("study.db", tmp_path)
    assert [run.fun for run in gs.Study.open(path).runs] == FACTS["runs"]
    printed("report", path, "--out", tmp_path / "report.html")


@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="the study knows its own method by 3.11's bytecode"
)
def test_a_study_resumes(tmp_path):
    resumed = programs.study(copy_of("study.db", tmp_path)).runs
    assert [(run.fun, run.version) for run in resumed] == [(fun, "0.2.0") for fun in FACTS["runs"]]


def test_a_new_study_draws_the_same_seeds(tmp_path):
    assert [run.fun for run in programs.study(tmp_path / "new.db").runs] == pytest.approx(
        FACTS["runs"], 1e-12
    )


@pytest.mark.parametrize("name", FACTS["checkpoints"])
def test_a_checkpoint_resumes_to_the_result_of_its_release(name, tmp_path):
    calls, path = [], copy_of(f"{name}.checkpoint", tmp_path)
    call = programs.CHECKPOINTED[name] | {"checkpoint": path}
    result = programs.minimised(lambda x: calls.append(x) or programs.valley(x), **call)
    assert programs.digest(result) == FACTS["checkpoints"][name]
    # One call may test whether the objective is still the same.
    assert len(calls) <= result.nfev - programs.STORED_EVALUATIONS + 1
    assert programs.digest(programs.minimised(**call)) == FACTS["checkpoints"][name]


@pytest.mark.parametrize("name", programs.POWER_CHECKPOINTED)
def test_a_checkpoint_of_a_power_problem_resumes(name, tmp_path):
    result = programs.on_power_problem(name, "de", checkpoint=copy_of(f"{name}.checkpoint", tmp_path))
    fun, gains = FACTS["on power problems"][name][0]
    assert programs.trace(result) == [pytest.approx(fun, rel=1e-9), gains]


@pytest.mark.parametrize("method", FACTS["on benchmarks"])
def test_a_seed_gives_the_same_points_with_every_named_method(method):
    assert programs.on_benchmarks(method) == FACTS["on benchmarks"][method]


@pytest.mark.parametrize("name", ["tol", "noisy"])
def test_what_now_ends_a_run_comes_after_the_points_of_its_seed(name):
    """A run with tol goes on to a last descent, and a noisy one to fresh draws."""
    points, call = [], programs.ENGINE_RUNS[name] | {"method": "de"}
    programs.minimised(lambda x: points.append(x) or programs.valley(x), **call)
    count, digest = FACTS["points"][name]
    assert programs.digest_of_points(points[:count]) == digest


@pytest.mark.parametrize("name", [name for name in programs.ENGINE_RUNS if name not in FACTS["points"]])
def test_a_seed_gives_the_same_points_through_every_part_of_the_engine(name):
    result = programs.minimised(method="de", **programs.ENGINE_RUNS[name])
    assert programs.digest(result) == FACTS["through the engine"][name]


@pytest.mark.parametrize("name", FACTS["on power problems"])
def test_a_seed_gives_the_same_search_of_a_power_problem(name):
    problem = problem_named(name)
    for method, (fun, gains) in zip(programs.POWER_METHODS, FACTS["on power problems"][name], strict=True):
        assert programs.trace(programs.on_power_problem(problem, method)) == [pytest.approx(fun, 1e-9), gains]

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.solving.certificate import NoAnswerError
from power.networks import edited, read

OPTIMUM = 17479.896925


def test_the_case_file_and_a_pickle_keep_the_network(tmp_path):
    edits = [("branch", 6, "SHIFT", -1), ("branch", 2, "BR_STATUS", 0), ("branch", 1, "ANGMAX", 9)]
    problem = read(edited(tmp_path, "case5", *edits))
    problem.save(tmp_path / "case.json")
    saved = json.loads((tmp_path / "case.json").read_text())
    assert (saved["version"], "demand" in saved) == (1, False)
    for twin in (
        gs.problem(tmp_path / "case.json"),
        read(tmp_path / "case.json"),
        pickle.loads(pickle.dumps(problem)),
    ):
        assert twin._fingerprint() == problem._fingerprint() != read("case5")._fingerprint()
        assert gs.solve(twin).fun == gs.solve(problem).fun
    (tmp_path / "case.json").write_text(json.dumps(saved | {"demand": 900}))
    with pytest.raises(gs.InputError, match="demand is 900, but the buses' loads add up to 1000 MW"):
        gs.problem(tmp_path / "case.json")


def test_another_demand_scales_every_load(tmp_path):
    read("case5").save(tmp_path / "case.json")
    with pytest.warns(UserWarning, match="every load is scaled by 0.5"):
        problem = gs.problem(tmp_path / "case.json", demand=500)
    assert problem._case.loads == read("case5", demand=500)._case.loads == (0, 150, 150, 200, 0)


@pytest.mark.parametrize("method", ["l-shade", "pso", "mp-cjaya"])
def test_a_search_keeps_the_limits_and_can_be_certified(method):
    problem = read("case5")
    result = gs.solve(problem, method=method, seed=0, max_evals=5000, certify=True)
    assert problem.check(result).feasible
    assert result.bound == pytest.approx(OPTIMUM)
    assert result.gap < 0.02
    assert abs(result.schedule["flow"][5]) <= 240 + 1e-6
    assert np.isnan(result.schedule["nodal_price"]).all()


def test_a_search_balances_each_island(tmp_path):
    problem = read(edited(tmp_path, "case5", ("branch", 4, "BR_STATUS", 0), ("branch", 5, "BR_STATUS", 0)))
    result = gs.solve(problem, method="l-shade", seed=0, max_evals=5000)
    assert (result.x[2], result.fun) == pytest.approx((300, 16491.25), rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"constraint_tol": 100}, {"penalty": 1}])
def test_a_search_that_ends_on_an_overload_has_failed(tmp_path, options):
    problem = read(edited(tmp_path, "case5", ("branch", 1, "RATE_A", 100), ("branch", 4, "RATE_A", 150)))
    result = gs.solve(problem, method="de", seed=0, max_evals=2000, options=options)
    assert (result.success, result.schedule, result.violation >= 50 - 1e-6) == (False, None, True)
    assert "above its limit" in result.message


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["case.json", "case5.m:network=true"])
def test_a_study_runs_on_a_network(tmp_path, name):
    read(edited(tmp_path, "case5")).save(tmp_path / "case.json")
    study = gs.study(str(tmp_path / name), ["de", "exact"], runs=2, max_evals=3000, workers=1)
    proof, search = study.summary()
    assert (proof["method"], proof["best"]) == ("exact", pytest.approx(OPTIMUM))
    assert (search["feasibility_rate"], OPTIMUM <= search["best"] < 1.01 * OPTIMUM) == (1, True)


def test_a_dispatch_without_a_network_loads_none_of_its_code():
    code = "import sys, gridswarm as gs; gs.solve('eld13').table(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert [name for name in loaded if name.startswith(("scipy", "highspy")) or "network" in name] == []


@pytest.mark.parametrize("name", ["case5", "eld40"])
def test_the_exact_method_keeps_a_start_that_it_has_no_time_to_better(name):
    problem = gs.problem(name) if name == "eld40" else read(name)
    best = gs.solve(problem)
    result = gs.solve(problem, x0=best.x, max_time=1e-9)
    assert result.success
    assert result.fun <= best.fun


def test_a_start_does_not_hide_a_proof_that_there_is_no_dispatch(monkeypatch):
    def refuse(*_):
        raise NoAnswerError("Infeasible: so it is proven.")

    problem = read("case5")
    best = gs.solve(problem)
    assert "That does not prove" in gs.solve(problem, max_time=1e-9).message
    monkeypatch.setattr("gridswarm._power.solving.network.infeasible.balanced_islands", refuse)
    assert gs.solve(problem, x0=best.x).message == "Infeasible: so it is proven."

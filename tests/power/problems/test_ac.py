"""The AC problem keeps the contract of the other power problems, and refuses what it does not model."""

import json
import math
import pickle
import statistics

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.model import ac
from power.ac_cases import build, local, random_grid, read, two_buses
from power.networks import DATA


def test_l_shade_reaches_the_optimum_of_opf30():
    problem = gs.problem("opf30")
    results = [gs.solve(problem, method="l-shade", max_evals=30_000, seed=seed) for seed in range(3)]
    assert 800.411 < statistics.median(result.fun for result in results) <= 800.42
    assert all(problem.check(result.x, tolerance=1e-9).feasible for result in results)
    assert np.isnan(results[0].schedule["nodal_price"]).all()
    assert results[0].schedule.keys() == local(problem).schedule.keys()


def test_every_method_runs_and_an_infeasible_point_is_no_success():
    problem, tight = read("case9"), build(two_buses(line={"limit": 50}))
    for method in gs.methods()[1:-1]:
        result = gs.solve(problem, method=method, max_evals=300, seed=0)
        assert (result.success, result.fun) == (True, pytest.approx(problem(result.x))), method
    failed = gs.solve(tight, method="de", max_evals=100, seed=0)
    assert (failed.success, failed.schedule) == (False, None)
    assert "line 1 (Plant to Town) carries" in failed.message


def test_a_search_is_certified_by_the_bound_that_is_asked_for():
    run = {"method": "de", "max_evals": 3000, "seed": 0, "certify": True}
    assert gs.solve(read("case5"), **run, options={"bound": "soc"}).bound == pytest.approx(14999.7156)
    with pytest.raises(gs.InputError, match="unknown bound 'qc'"):
        gs.solve(read("case5"), **run, options={"bound": "qc"})


def test_an_own_method_a_start_and_a_checkpoint(tmp_path):
    def sampling(task, rng):
        task.evaluate(rng.uniform(task.lower, task.upper, (50, task.dim)))

    problem = read("case9")
    assert gs.solve(problem, method=sampling, seed=0, max_evals=50).success
    start = gs.solve(problem, method="de", seed=1, max_evals=3000)
    assert gs.solve(problem, method="pso", seed=0, max_evals=10, x0=start.x).fun <= start.fun + 1e-9
    run = {"method": "de", "seed": 1, "checkpoint": tmp_path / "run"}
    first, again = (gs.solve(problem, max_evals=3000, **run) for _ in range(2))
    assert first.x.tolist() == again.x.tolist() == start.x.tolist()
    assert gs.read_checkpoint(tmp_path / "run").x.shape == (3000, 5)


@pytest.mark.filterwarnings("ignore")
def test_a_study_runs_in_workers(tmp_path):
    names = [f"{DATA / 'case9.m'}:ac=true", "opf30:objective=loss:wide=true"]
    study = gs.study(names, ["de"], runs=2, max_evals=3000, workers=2, gap=0.1, path=tmp_path / "s.db")
    rows = {row["problem"]: row for row in study.summary()}
    assert list(rows) == ["case9.m:ac=true", names[1]]
    assert rows["case9.m:ac=true"]["best"] == pytest.approx(5296.6862, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_case_survives_its_file_and_a_pickle(seed, tmp_path):
    problem = build(random_grid(seed))
    x = problem.bounds.mean(axis=1)
    value = problem(x)
    problem.save(tmp_path / "case.json")
    for twin in (gs.problem(tmp_path / "case.json"), pickle.loads(pickle.dumps(problem))):
        assert (twin._case == problem._case, twin._fingerprint(), twin(x)) == (
            True,
            problem._fingerprint(),
            value,
        )


def test_a_result_whose_x_was_changed_is_judged_by_its_x():
    problem = read("case9")
    result = local(problem)
    assert problem.check(result.schedule).feasible
    result.x[2] = 1.2
    assert "v_max" in {violation.rule for violation in problem.check(result).violations}
    assert problem.check([math.nan] * 5).violations[0].rule == "finite"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"unit": {"zones": [[50, 60]]}}, "unit 1: it has prohibited zones"),
        ({"unit": {"p_initial": 50, "ramp_up": 10}}, "ramps from an initial output"),
        ({"unit": {"quadratic": -0.01}}, "neither convex"),
        (
            {"unit": {"reactive_cost": [{"up_to": 0, "fixed": 0, "linear": 0, "quadratic": -1}]}},
            "reactive cost",
        ),
        ({"unit": {"reactive_ratio": 0.5, "q_max": 5}}, "fixed power factor"),
        ({"unit": {"q_min": 5, "q_max": 4}}, "q_min 5 is above q_max 4"),
        ({"unit": {"bus": "Mill"}}, "there is no bus 'Mill'"),
        ({"unit": {"in_service": False}}, "no unit is in service"),
        ({"town": {"v_min": 1.2}}, "bus 'Town': v_min 1.2 and v_max 1.1"),
        ({"town": {"shunt_range": [5, 0]}}, "shunt_range must be"),
        ({"town": {"shunt_steps": 4}}, "unknown bus key 'shunt_steps'"),
        ({"line": {"resistance": 0, "reactance": 0}}, "neither resistance nor reactance"),
        ({"line": {"to": "Plant"}}, "joins a bus to itself"),
        ({"line": {"angle_min": 9, "angle_max": 3}}, "angle_min 9 is above angle_max 3"),
        ({"line": {"limit": 0}}, "its limit is 0"),
        ({"line": {"tap_range": [0, 1]}}, "tap_range must be above 0"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(changes, words):
    with pytest.raises(gs.InputError, match=words):
        build(two_buses(**changes))


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("los", "did you mean 'loss'"),
        ({"cost": -1}, "at least 0"),
        ({"cost": 0}, "above 0"),
        ("emission", "has none"),
    ],
)
def test_a_bad_objective(objective, words):
    with pytest.raises(gs.InputError, match=words):
        build(two_buses(), objective)


def test_the_limit_on_buses(monkeypatch):
    monkeypatch.setattr(ac, "MAX_AC_BUSES", 8)
    with pytest.raises(gs.InputError, match="9 buses are past the limit of 8"):
        read("case9")


def test_what_only_a_dc_power_flow_rules_out_is_solved():
    """At 1 pu and without resistance, 5° would carry 87 MW. And resistances alone close this loop."""
    assert local(build(two_buses(town={"load": 78}, line={"limit": 84, "angle_min": 5}))).success
    case = two_buses(town={"load": 20}, line={"reactance": 0})
    case["network"]["lines"].append(case["network"]["lines"][0] | {"shift": 1})
    assert local(build(case)).success


def test_a_case_file_is_known_by_its_voltage_limits(tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(two_buses()))
    assert isinstance(gs.problem(tmp_path / "case.json"), gs.OptimalPowerFlow)


def test_a_search_whose_best_barely_breaks_a_limit_is_no_success():
    case = two_buses(plant={"v_min": 1.0, "v_max": 1.0})
    case["units"][0]["p_max"] = build(case).power_flow([1.0]).schedule["output"][0] - 1e-5
    assert not gs.solve(build(case), method="de", max_evals=20, seed=0).success

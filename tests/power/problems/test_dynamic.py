"""A dynamic dispatch as users meet it: its check, its searches and its files."""

import pickle

import numpy as np
import pytest

import gridswarm as gs

UNIT = {
    "p_min": 10,
    "p_max": 100,
    "linear": 10,
    "ramp_up": 30,
    "ramp_down": 40,
    "zones": [[60, 70]],
    "p_initial": 50,
}
FREE = {"p_min": -500, "p_max": 500, "linear": 20}


@pytest.mark.parametrize(
    ("output", "rule", "hour", "amount"),
    [
        ([20, 5, 20], "p_min", 2, 5),
        ([80, 104, 90], "p_max", 2, 4),
        ([85, 85, 85], "ramp_up", 1, 5),
        ([80, 80, 30], "ramp_down", 3, 10),
        ([50, 63, 50], "zone", 2, 3),
    ],
)
def test_each_rule_is_found_with_its_hour_and_amount(output, rule, hour, amount):
    check = gs.DynamicDispatch([UNIT, FREE], [100] * 3).check([output, np.subtract(100, output)])
    assert [(v.rule, v.unit, v.hour, v.amount) for v in check.violations] == [(rule, "1", hour, amount)]
    assert check.fun == 6000 - 10 * sum(output)


def test_losses_count_in_the_balance():
    (found,) = gs.DynamicDispatch([UNIT], [49.75, 50], [[1e-4]]).check([[50, 50]]).violations
    assert str(found) == "hour 2: generation is 0.25 MW short of demand and losses"


@pytest.mark.parametrize("repair", ["valve", "slack"])
@pytest.mark.parametrize("name", ["ded5_loss", "ded10", "zones"])
def test_every_vector_is_mended_into_a_feasible_schedule(name, repair):
    """The last case rises as fast as its ramps allow, so most vectors run into a dead end."""
    steep = gs.DynamicDispatch([UNIT, UNIT | {"linear": 12, "ramp_up": 10}], [70, 100, 140, 178, 120])
    problem, seen = steep if name == "zones" else gs.problem(name), []

    def method(task, rng):
        points = rng.uniform(task.lower, task.upper, (30, task.dim))
        seen.extend(zip(points, task.evaluate(points), strict=True))

    gs.solve(problem, method=method, seed=0, options={"repair": repair})
    assert len({value for _, value in seen}) > 10
    for point, value in seen:
        check = problem.check(point, tolerance=1e-8)
        assert (check.violations, check.fun) == ([], pytest.approx(value, rel=1e-12))


@pytest.mark.parametrize("method", ["cwoa-iw", "mp-cjaya", "iceo", "tfwo", "ccsa"])
def test_the_families_search_and_are_certified(method):
    result = gs.solve("ded5", method=method, seed=0, max_evals=2000, certify=True, options={"gap": 0.2})
    assert gs.problem("ded5").check(result).feasible
    assert result.bound < 42524.28 < result.fun < 1.2 * 42524.28


def test_a_search_never_ends_above_a_feasible_x0():
    best = gs.solve("ded5", options={"gap": 0.05}, seed=0)
    assert gs.solve("ded5", method="de", x0=best.x, max_evals=1).fun <= best.fun


def test_a_case_is_saved_pickled_and_studied(tmp_path):
    problem = gs.problem("ded5_loss")
    problem.save(tmp_path / "day.json")
    for again in (gs.problem(tmp_path / "day.json"), pickle.loads(pickle.dumps(problem))):
        assert (again._fingerprint(), again.best_known) == (problem._fingerprint(), 42984.48)
    study = gs.study(
        gs.DynamicDispatch([UNIT, FREE], [100] * 3), "de", runs=2, max_evals=100, path=tmp_path / "study.db"
    )
    assert [run.success for run in study.runs] == [True, True]


@pytest.mark.parametrize(
    ("units", "demand", "cause"),
    [
        ([UNIT], 50, "demand must be a list"),
        ([UNIT], [50, np.nan], "demand, entry 2, must be finite"),
        ([UNIT], [50] * 1001, "1,001 hours of 1 unit pass the limits of a dynamic dispatch"),
        ([UNIT | {"zones": [[0, 200]]}], [50], "unit 1: its prohibited zones leave it no output"),
    ],
)
def test_bad_input_names_its_cause(units, demand, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.DynamicDispatch(units, demand)


def test_our_best_cost_of_a_day_is_no_optimum():
    day, described = gs.problem("ded30"), gs.describe("ded30")
    assert (day.optimum, day.best_known) == (None, 3045178.26)
    assert "best known 3045178.26, which is not proven" in described.summary
    assert "gridswarm's own" in described.source
    assert gs.problem("ded30", load=[3000, 3100]).best_known is None

import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

import gridswarm as gs
from power.planning_cases import moved, random_market, repeated, shipped

UNIT = {"p_min": 50, "p_max": 100, "linear": 20}


def solved(units, demand, price):
    problem = gs.Commitment(units, demand, price)
    result = gs.solve(problem)
    assert result.success
    assert problem.check(result).feasible
    assert problem.check(result.x).feasible
    assert problem(result.x) == result.fun <= result.bound
    assert result.gap <= 1e-6
    return result


@pytest.mark.parametrize(
    ("name", "profit"), [("pbuc3", 8864.75), ("pbuc10", 109361.2636), ("pbuc54", 1056117.458)]
)
def test_shipped_optima(name, profit):
    case = shipped(name)
    result = solved(case["units"], case["demand"], case["price"])
    assert result.fun == pytest.approx(profit, rel=1e-6)
    assert result.bound >= profit - 1e-4


def test_optima_without_ramps_and_of_ten_copies():
    assert gs.solve(repeated("pbuc3", ramp_up=None, ramp_down=None)).fun == pytest.approx(9056.5, rel=1e-6)
    assert gs.solve(repeated("pbuc10", copies=10)).fun == pytest.approx(1098672.57, rel=1e-6)


def patterns(unit, hours):
    """Every on-off pattern that keeps the unit's minimum times, with its number of starts."""
    for on in itertools.product([False, True], repeat=hours):
        states = [unit["initial_hours"] > 0] * abs(unit["initial_hours"]) + list(on)
        runs = [(state, len(list(run))) for state, run in itertools.groupby(states)]
        if all(length >= unit["min_up" if state else "min_down"] for state, length in runs[:-1]):
            yield on, sum(state for state, _ in runs[1:])


def best_dispatch(units, on, demand, price, to_beat):
    cells = np.argwhere(on)
    p_min, p_max, fixed, linear, quadratic = (
        np.array([units[i][key] for i, _ in cells], float)
        for key in ("p_min", "p_max", "fixed", "linear", "quadratic")
    )
    margin, in_hour = price[cells[:, 1]] - linear, (cells[:, 1] == np.arange(len(price))[:, None]) * 1.0

    def loss(p):
        return (fixed + quadratic * p * p - margin * p).sum()

    unconstrained = np.clip(margin / np.maximum(2 * quadratic, 1e-12), p_min, p_max)
    if (in_hour @ p_min > demand + 1e-9).any() or -loss(unconstrained) <= to_beat:
        return -np.inf
    if (p_min == p_max).all():
        return -loss(p_min)
    rules, identity = [LinearConstraint(in_hour, ub=demand + 1e-9)], np.eye(len(cells))
    for k, ((i, t), following) in enumerate(itertools.pairwise(cells.tolist())):
        if following == [i, t + 1]:
            rise = identity[k + 1] - identity[k]
            rules.append(LinearConstraint(rise, -units[i]["ramp_down"] - 1e-9, units[i]["ramp_up"] + 1e-9))
    found = minimize(
        loss, p_min, jac=lambda p: 2 * quadratic * p - margin, bounds=list(zip(p_min, p_max, strict=True)),
        constraints=rules, method="SLSQP", options={"ftol": 1e-11, "maxiter": 300},
    )  # fmt: skip
    return -found.fun


@pytest.mark.parametrize("seed", range(40))
def test_tiny_fleets_equal_brute_force(seed):
    size, hours = [(1, 6), (2, 4), (3, 3), (2, 4)][seed % 4]
    units, demand, price = random_market(np.random.default_rng(seed), size, hours)
    best = -np.inf
    for choice in itertools.product(*(patterns(unit, hours) for unit in units)):
        startups = sum(starts * unit["startup_cost"] for unit, (_, starts) in zip(units, choice, strict=True))
        on = [states for states, _ in choice]
        best = max(best, best_dispatch(units, on, demand, price, best + startups) - startups)
    assert solved(units, demand, price).fun == pytest.approx(best, rel=2e-6, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_merging_twins_loses_nothing(seed):
    units, demand, price = random_market(np.random.default_rng(seed), 2, 7)
    twins = units * 2
    distinct = [unit | {"fixed": unit["fixed"] + 1e-9 * k} for k, unit in enumerate(twins)]
    assert solved(twins, 2 * demand, price).fun == pytest.approx(
        solved(distinct, 2 * demand, price).fun, rel=2e-6
    )


def test_an_initial_run_is_finished_at_a_loss():
    result = solved([UNIT | {"min_up": 4, "initial_hours": 1}], None, [-5] * 5)
    assert result.x.tolist() == [[50, 50, 50, 0, 0]]


def test_a_run_cut_by_the_horizon_may_be_short():
    assert solved([UNIT | {"min_up": 6}], None, [0, 0, 0, 30]).x.tolist() == [[0, 0, 0, 100]]
    unit = UNIT | {"min_down": 6, "initial_hours": 9}
    assert solved([unit], None, [30, 30, 0]).x.tolist() == [[100, 100, 0]]


def test_a_unit_that_stopped_just_before_hour_one_waits():
    result = solved([UNIT | {"min_down": 3, "initial_hours": -1}], None, [90] * 4)
    assert result.x.tolist() == [[0, 0, 100, 100]]


def test_an_hour_of_zero_demand_late_in_the_day():
    case = shipped("pbuc10")
    case["demand"][21] = 0
    result = solved(case["units"], case["demand"], case["price"])
    assert not result.schedule["on"][:, 21].any()
    search = gs.solve(
        gs.Commitment(case["units"], case["demand"], case["price"]), method="de", seed=0, max_evals=2000
    )
    assert not search.x[:, 21].any()
    assert 0 < search.fun <= result.bound


def test_a_ramp_below_p_min_still_lets_a_unit_start_and_stop():
    unit = UNIT | {"ramp_up": 5, "ramp_down": 5}
    assert solved([unit], [0, 60, 100, 0], [30] * 4).x.tolist() == [[0, 60, 65, 0]]


def test_a_unit_may_idle_at_zero_to_save_a_start():
    result = solved([UNIT | {"p_min": 0, "startup_cost": 400}], None, [30, 0, 30])
    assert result.schedule["on"].all()
    assert result.fun == pytest.approx(1600)


def test_no_profit_at_all_is_proven_too():
    result = solved([UNIT | {"quadratic": 0.01}], 80, [1, -2])
    assert (result.fun, result.bound, result.gap) == (0, 0, 0)


@pytest.mark.parametrize("method", ["exact", "de"])
def test_initial_runs_above_demand_are_infeasible_and_named(method):
    bound = UNIT | {"min_up": 3, "initial_hours": 1}
    units = [bound | {"name": "Ash"}, bound | {"name": "Elm"}, UNIT | {"name": "Oak"}]
    problem = gs.Commitment(units, [200, 70, 0], [30] * 3)
    result = gs.solve(problem, method=method)
    assert (result.success, result.violation) == (False, 30)
    assert "hour 2 the minimum up time keeps Ash and Elm running" in result.message
    assert not problem.check(result).feasible


@pytest.mark.parametrize("seconds", [1e-3, 1.0])
def test_a_week_cut_short_has_a_checked_schedule_and_a_true_gap(seconds):
    week = repeated("pbuc54", days=7)
    result = gs.solve(week, max_time=seconds)
    assert week.check(result).feasible
    assert "time limit" in result.message
    assert result.fun <= 7_392_838  # the linear relaxation
    assert result.bound >= 7_392_790  # a known schedule
    assert result.gap == (result.bound - result.fun) / result.fun


def test_problems_and_results_pickle_and_save(tmp_path):
    problem = repeated("pbuc3", ramp_up=None)
    result = gs.solve(pickle.loads(pickle.dumps(problem)))
    assert pickle.loads(pickle.dumps(result)).table() == result.table()
    problem.save(tmp_path / "case.json")
    assert gs.problem(tmp_path / "case.json")._fingerprint() == problem._fingerprint()


def test_a_unit_that_must_idle_at_no_price_leaves_no_gap():
    unit = {"p_min": 0, "p_max": 5, "linear": 10, "min_up": 4, "initial_hours": 1}
    result = gs.solve(gs.Commitment([unit], None, [0, 0]))
    assert (result.fun, result.gap) == (pytest.approx(0, abs=1e-9), 0)


def test_cuts_spare_the_branching_among_distinct_units():
    result = gs.solve(moved("pbuc10", copies=10, seed=0), options={"gap": 1e-4})
    assert result.gap <= 1e-4
    assert result.nit <= 100


@pytest.mark.parametrize("seed", range(8))
def test_cuts_remove_no_schedule(seed, monkeypatch):
    units, demand, price = random_market(np.random.default_rng(seed), 6, 6)
    with_cuts = solved(units, demand, price)
    monkeypatch.setattr("gridswarm._power.solving.commitment.milp.add_cuts", lambda *_: 0)
    assert with_cuts.fun == pytest.approx(solved(units, demand, price).fun, rel=2e-6, abs=1e-6)

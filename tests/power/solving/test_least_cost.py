"""Commitment at least cost."""

import json
import math
import re

import numpy as np
import pytest

import gridswarm as gs
from power.days import enumerated, random_day
from power.planning_cases import shipped

UNIT = {"p_min": 10, "p_max": 100, "linear": 20}
PEAKER = {"p_min": 0, "p_max": 100, "linear": 50}


def written(day, folder):
    (folder / "day.json").write_text(json.dumps(day))
    return gs.Commitment.read(folder / "day.json")


@pytest.mark.parametrize(("name", "cost"), [("uc10", 563937.6875), ("uc20", 1123297.4326)])
def test_the_optima_of_kazarlis_1996(name, cost):
    result = gs.solve(name)
    assert result.bound <= cost + 1e-4
    assert result.fun == pytest.approx(cost, rel=1e-6)
    assert result.gap <= 1e-6
    assert result.schedule["cost"].sum() == result.fun == gs.problem(name)(result.x)


def test_starts_that_are_always_hot_give_another_optimum():
    case = shipped("uc10")
    units = [unit | {"cold_startup_cost": None} for unit in case["units"]]
    result = gs.solve(gs.Commitment(units, case["demand"], reserve="10%"))
    assert result.fun == pytest.approx(562837.69, abs=0.01)


@pytest.mark.parametrize("seed", range(60))
def test_small_days_equal_enumeration(seed, tmp_path):
    day = random_day(np.random.default_rng(seed), *[(2, 5), (3, 4), (4, 3)][seed % 3])
    problem, best = written(day, tmp_path), enumerated(day)
    result, search = gs.solve(problem), gs.solve(problem, method="de", seed=seed, max_evals=200)
    if math.isinf(best):
        assert (result.success, search.success) == (False, False)
        assert result.message.startswith("No schedule is feasible")
        assert result.violation > 0
        return
    assert result.fun == pytest.approx(best, rel=1e-6, abs=1e-6)
    assert result.bound <= best + 1e-6
    supply = result.schedule["output"].sum(axis=0) + result.schedule["renewable_output"].sum(axis=0)
    assert supply == pytest.approx(day["demand"])
    assert not search.success or search.fun >= best - 1e-6
    problem.save(tmp_path / "saved.json")
    assert gs.problem(tmp_path / "saved.json")._case.fleet == problem._case.fleet


@pytest.mark.parametrize("seed", range(30))
def test_the_decoder_and_the_checker_agree(seed, tmp_path):
    rng = np.random.default_rng(seed)
    days = (written(random_day(rng, 6, 8), tmp_path) for _ in range(20))
    problem = next(day for day in days if gs.solve(day, gap=1).success)
    decoder, genes = gs._core.CommitmentDecoder(problem._case), rng.random((8, 8))
    for row, cost, missed in zip(genes, *decoder.problem().evaluate(genes)[:2], strict=True):
        check = problem.check(dict(zip(["on", "output"], decoder.decode(row), strict=True)))
        assert check.fun == pytest.approx(cost)
        assert {violation.rule for violation in check.violations} <= {"demand", "reserve"}
        assert check.feasible or missed[0] > 0


@pytest.mark.parametrize("seed", range(30))
def test_a_minimum_time_of_zero_owes_nothing(seed, tmp_path):
    day = random_day(np.random.default_rng(seed), 2, 4)
    for generator in day["thermal_generators"].values():
        generator |= dict.fromkeys(["time_up_minimum", "time_down_minimum", "time_up_t0", "time_down_t0"], 0)
    written(day, tmp_path).save(tmp_path / "saved.json")
    for problem in (written(day, tmp_path), gs.problem(tmp_path / "saved.json")):
        assert np.nan_to_num(gs.solve(problem).fun, nan=np.inf) == pytest.approx(enumerated(day), rel=1e-6)


@pytest.mark.parametrize(("rest", "cost"), [(3, 100), (4, 400)])
@pytest.mark.parametrize("price", [None, 90])
def test_a_start_is_hot_up_to_min_down_plus_cold_hours(rest, cost, price):
    unit = UNIT | {"startup_cost": 100, "cold_startup_cost": 400, "min_down": 2, "cold_hours": 1}
    demand = [50] + [0] * rest + [50]
    problem = gs.Commitment([unit | {"initial_hours": -rest}], demand, price and [price] * len(demand))
    assert gs.solve(problem).schedule["startup"].tolist() == [cost] + [0] * rest + [cost]


@pytest.mark.parametrize("method", ["exact", "de"])
@pytest.mark.parametrize(
    ("rule", "output", "profit"),
    [
        ({}, [100, 0, 100], 6000),
        ({"shutdown_cost": 60}, [100, 0, 100], 5940),
        ({"shutdown_cost": 1000}, [100, 10, 100], 5900),
        ({"must_run": True}, [100, 10, 100], 5900),
        ({"in_service": False}, [0, 0, 0], 0),
        ({"startup_limit": 40, "ramp_up": 500}, [40, 10, 100], 4100),
        ({"shutdown_limit": 99}, [99, 0, 100], 5970),
    ],
)
def test_each_rule_changes_the_profit(rule, output, profit, method):
    result = gs.solve(gs.Commitment([UNIT | rule], None, [50, 10, 50]), method=method, seed=0, max_evals=300)
    assert (result.x.tolist(), result.fun) == ([pytest.approx(output)], pytest.approx(profit))


def test_a_unit_out_of_service_keeps_its_place_and_its_data(tmp_path):
    problem = gs.Dispatch([UNIT | {"fixed": 9, "in_service": False}, PEAKER], 80)
    assert (gs.solve(problem).x.tolist(), gs.solve(problem).fun) == ([0, 80], 4000)
    problem.save(tmp_path / "case.json")
    assert json.loads((tmp_path / "case.json").read_text())["units"][0]["p_max"] == 100
    found = gs.Commitment([UNIT | {"in_service": 0}, PEAKER], [80]).check([[30], [50]]).violations
    assert [violation.rule for violation in found] == ["in_service"]


def test_a_piecewise_linear_cost_is_followed_to_its_kink():
    fuels = [
        {"up_to": up_to, "fixed": fixed, "linear": linear, "quadratic": 0}
        for up_to, fixed, linear in ((5, 0, 5), (60, -25, 10), (120, -1225, 30), (200, -3625, 50))
    ]
    result = gs.solve(gs.Commitment([{"p_min": 10, "p_max": 100, "fuels": fuels}], None, [20, 60]))
    assert (result.x.tolist(), result.fun, result.gap) == ([[60, 100]], 1200 - 575 + 6000 - 1775, 0)


def test_the_price_is_what_one_more_megawatt_costs():
    units = [UNIT | {"quadratic": 0.05, "ramp_up": 20, "must_run": True}, PEAKER | {"must_run": True}]
    demand = np.array([30.0, 90, 60])
    result = gs.solve(gs.Commitment(units, demand))
    costs = [gs.solve(gs.Commitment(units, demand + step)).fun for step in 0.01 * np.eye(3)]
    assert result.schedule["marginal_price"] == pytest.approx((np.array(costs) - result.fun) / 0.01, abs=0.01)
    assert result.schedule["marginal_price"][0] < 0  # more load in hour 1 lets the cheap unit ramp higher


@pytest.mark.parametrize(
    ("units", "demand", "reserve", "words", "shortfall"),
    [
        (
            [UNIT],
            [50, 105],
            0,
            "in hour 2 the demand needs 105 MW, but the capacity is 100 MW, 5 MW short",
            5,
        ),
        (
            None,
            None,
            "11%",
            "in hour 12 the demand and the reserve need 1,665 MW, but the capacity is 1,662",
            3,
        ),
        (
            [UNIT | {"min_down": 3, "initial_hours": -1, "must_run": 1}],
            [50],
            0,
            "G1 must run, but .* hour 2",
            2,
        ),
        ([UNIT | {"must_run": 1}], [50, 4], 0, "in hour 2 must_run .* keeps G1 running .* 6 MW above", 6),
        (
            [UNIT | {"min_down": 2, "initial_hours": -1}, PEAKER],
            [130],
            0,
            "30 MW short; G1 cannot run then",
            30,
        ),
        (
            [UNIT | {"ramp_up": 10}],
            [20, 30, 40, 80, 20],
            0,
            "leave hour 4 at best 30 MW short of the demand",
            30,
        ),
        ([UNIT | {"min_down": 3}], [20, 0, 40], 0, "leave hour 3 at best 40 MW short of the demand", 40),
        ([UNIT], [20, 3], 0, "leave hour 2 at best 3 MW short", 3),
    ],
)
def test_an_infeasible_day_names_the_hour_the_rule_and_the_shortfall(
    units, demand, reserve, words, shortfall
):
    case = shipped("uc10")
    result = gs.solve(gs.Commitment(units or case["units"], demand or case["demand"], reserve=reserve))
    assert not result.success
    assert re.search(words, result.message), result.message
    assert result.violation == pytest.approx(shortfall)


def test_no_time_is_no_proof_of_infeasibility():
    units = [UNIT | {"ramp_up": 10}, PEAKER | {"ramp_up": 10, "must_run": True}]
    result = gs.solve(gs.Commitment(units, [20, 40, 100, 20, 200]), max_time=1e-9)
    assert not result.success
    assert "does not prove that there is none" in result.message


@pytest.mark.parametrize("method", ["cwoa-iw", "mp-cjaya", "tfwo"])
def test_a_search_comes_close_and_is_certified(method):
    result = gs.solve("uc10", method=method, seed=0, max_evals=3000, certify=True)
    assert gs.problem("uc10").check(result).feasible
    assert 0 <= result.gap < 0.02


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"demand": None}, "give a price to sell at, or a demand"),
        ({"price": [1, 2], "reserve": 5}, "leave out the price"),
        ({"reserve": "ten"}, "such as '10%'"),
        ({"reserve": [1, 2, 3]}, "reserve has 3 hours but demand has 2"),
        (
            {"units": [UNIT | {"startup_cost": 9, "cold_startup_cost": 5}]},
            "cannot cost less than a hotter one",
        ),
        ({"units": [UNIT | {"must_run": "no"}]}, "must_run must be true or false"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.Commitment(**{"units": [UNIT], "demand": [50, 60]} | arguments)

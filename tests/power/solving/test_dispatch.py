import _thread
import threading

import numpy as np
import pytest

import gridswarm as gs
from power import fleets
from power.plain import assert_sound

BEST = [
    ("eld3", "cost", "8234.0717"),
    ("eld13", "cost", "24169.9177"),
    ("eld13_1800", "cost", "17963.8292"),
    ("eld40", "cost", "121412.5355"),
    ("eld80", "cost", "242794.7295"),
    ("eld6", "cost", "15449.8995"),
    ("eld15", "cost", "32704.4501"),
    ("eld10mf", "cost", "623.82656"),
    ("eld110", "cost", "197988.1775"),
    ("eld140", "cost", "1658002.7254"),
    ("eld38", "cost", "9417235.7864"),
    ("eed6", "cost", "605.99837"),
    ("eed6", "emission", "0.19417851"),
    ("eed6", "ratio", "0.0002880281"),
    ("eed6_printed", "cost", "605.99837"),
    ("eed6_printed", "emission", "0.19272335"),
    ("eed6_printed", "ratio", "0.0002843070"),
]


def unit(**fields):
    return {"p_min": 0, "p_max": 100, "linear": 10} | fields


@pytest.mark.parametrize(("name", "objective", "best"), BEST)
def test_every_case_is_proven(name, objective, best):
    problem = gs.problem(name, objective=objective)
    result = gs.solve(problem)
    assert_sound(problem, result)
    assert f"{result.fun:.{len(best.partition('.')[2])}f}" == best
    assert (result.method, result.bound <= result.fun, result.gap <= 1e-9) == ("exact", True, True)
    assert problem.optimum == pytest.approx(result.fun, rel=1e-8)


@pytest.mark.parametrize(("name", "copies", "demand"), [("eld40", 2, 21000), ("eld13", 4, 7200)])
@pytest.mark.parametrize("share", [0, 1e-4, 5e-3])
def test_near_twins_need_few_nodes(name, copies, demand, share):
    result = gs.solve(gs.Dispatch(fleets.near_twins(np.random.default_rng(0), name, copies, share), demand))
    assert result.gap <= 1e-9
    assert result.nit < 10_000


@pytest.mark.parametrize("zones", [False, True])
def test_linear_units_with_equal_prices_need_few_nodes(zones):
    units = fleets.tied_linear_units(np.random.default_rng(0), 500, zones)
    result = gs.solve(gs.Dispatch(units, fleets.demand_at(units, 0.5)))
    assert result.gap <= 1e-9
    assert result.nit < 100


@pytest.mark.parametrize("seed", range(5))
def test_twins_with_an_indefinite_b_and_a_negative_price_are_proven(seed):
    problem = gs.Dispatch([unit(linear=-1)] * 5, 230, np.random.default_rng(seed).normal(0, 2e-5, (5, 5)))
    result = gs.solve(problem, max_time=10)
    assert_sound(problem, result)
    assert result.gap <= 1e-9
    assert result.bound <= gs.solve(problem, method="de", seed=seed, max_evals=20_000).fun


def test_a_concave_cost_loads_one_unit_fully():
    result = gs.solve(gs.Dispatch([unit(quadratic=-0.01), unit(quadratic=-0.02)], 130))
    assert (list(result.x), result.fun, result.gap <= 1e-9) == ([30, 100], 1300 - 9 - 200, True)


def test_a_cheaper_fuel_starts_just_past_the_change():
    fuels = [{"up_to": 50, "fixed": 500, "linear": 20}, {"up_to": 100, "fixed": 0, "linear": 20}]
    units = [
        {"p_min": 0, "p_max": 100, "fuels": [fuel | {"quadratic": 0} for fuel in fuels]},
        unit(linear=15),
    ]
    problem = gs.Dispatch(units, 90)
    result = gs.solve(problem)
    assert_sound(problem, result)
    assert (result.fun, result.x[0] > 50, result.schedule["fuel"][0]) == (pytest.approx(1600), True, "2")
    assert problem([50, 40]) == 2100


@pytest.mark.parametrize("name", ["eld6", "eld15", "eld38", "eld40"])
def test_the_marginal_price_is_the_cost_of_a_little_more_demand(name):
    problem = gs.problem(name)
    costs = [gs.solve(gs.problem(name, demand=problem._case.demand + step)).fun for step in (-0.01, 0.01)]
    assert gs.solve(problem).schedule["marginal_price"] == pytest.approx(
        (costs[1] - costs[0]) / 0.02, rel=1e-4
    )


def test_at_a_limit_the_next_unit_sets_the_price_and_without_one_there_is_none():
    assert gs.solve(gs.Dispatch([unit(), unit(linear=30)], 100)).schedule["marginal_price"] == 30
    result = gs.solve(gs.Dispatch([unit(p_min=100)], 100))
    assert np.isnan(result.schedule["marginal_price"])
    assert "Marginal" not in result.table()


@pytest.mark.parametrize("method", ["exact", "de"])
@pytest.mark.parametrize(
    ("units", "demand", "losses", "reason"),
    [
        ([unit(p_min=20), unit()], 201, None, "outside what the fleet can serve, 20 to 200 MW"),
        ([unit(p_min=20), unit()], 19, None, "outside what the fleet can serve, 20 to 200 MW"),
        ([unit(), unit()], 199, np.eye(2) * 1e-4, "0 to 198 MW net of losses"),
        ([unit(zones=[[10, 90]])] * 2, 50, None, "between prohibited zones. The nearest demands"),
        ([unit(zones=[[10, 90]])] * 2, 150, None, "can serve are 110 and 180 MW"),
        ([unit(zones=[[10, 90]])] * 2, 50, np.eye(2) * 1e-4, "every combination is ruled out"),
        ([unit(), unit(name="B", p_initial=150, ramp_down=20)], 50, None, "unit B has no allowed output"),
    ],
)
def test_infeasibility_is_an_answer_with_its_reason(units, demand, losses, reason, method):
    problem = gs.Dispatch(units, demand, losses)
    result = gs.solve(problem, method=method, certify=True)
    assert (result.success, result.bound, result.schedule) == (False, None, None)
    assert reason in result.table()
    assert not problem.check(result).feasible


def test_a_ratio_whose_cost_can_be_negative_has_no_bound():
    emission = {"fixed": 1, "linear": 0.01, "quadratic": 0}
    result = gs.solve(
        gs.Dispatch([unit(linear=-5, emission=emission), unit(emission=emission)], 90, objective="ratio")
    )
    assert (result.success, result.bound, result.gap) == (True, None, None)
    assert "not positive" in result.message


def hard_case():
    """Units that are off or full, at costs so alike that choosing among them is a subset-sum problem."""
    sizes = np.random.default_rng(0).uniform(100, 1000, 60)
    units = [unit(p_max=size, zones=[[0, size]]) for size in sizes] + [unit(p_max=1000, linear=1e6)]
    return gs.Dispatch(units, 0.5 * sizes.sum())


def test_a_time_limit_leaves_a_feasible_point_and_a_true_gap():
    problem = gs.problem("eld80")
    result = gs.solve(problem, max_time=1e-9)
    assert_sound(problem, result)
    assert result.bound <= problem.optimum <= result.fun
    assert result.gap > 1e-9
    assert "time limit" in result.message


def test_so_does_ctrl_c():
    problem = hard_case()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    result = gs.solve(problem, max_time=20)
    timer.join()
    assert_sound(problem, result)
    assert "Interrupted" in result.message
    assert result.bound <= 10 * problem._case.demand <= result.fun


def test_a_wider_gap_ends_sooner():
    loose, tight = (gs.solve("eld40", options={"gap": gap}) for gap in (1e-3, 1e-9))
    assert loose.nit < tight.nit
    assert loose.bound <= tight.fun <= loose.fun <= loose.bound / (1 - 1e-3)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["cancelling", "kilowatts"])
def test_no_search_gets_below_the_bound_by_rounding(kind, seed):
    rng = np.random.default_rng(seed)
    size = 100 if kind == "cancelling" else 0.01
    units = [
        unit(p_max=size, linear=rng.uniform(5, 9), quadratic=rng.uniform(0, seed % 2) / size)
        for _ in range(3)
    ]
    if kind == "cancelling":
        units[0]["fixed"] = -gs.solve(gs.Dispatch(units, 1.5 * size)).fun
    problem = gs.Dispatch(units, 1.5 * size)
    proof = gs.solve(problem)
    assert proof.fun - proof.bound <= (1e-7 if kind == "cancelling" else 1e-9 * proof.fun)
    for repair in ("slack", "proportional"):
        found = gs.solve(problem, method="de", seed=seed, max_evals=20_000, options={"repair": repair})
        assert proof.bound <= found.fun

import math
from itertools import pairwise

import numpy as np
import pytest

import gridswarm as gs
from power.networks import congested, problem_of, shipped


def steps(front):
    return np.hypot(
        np.diff(front.cost) / np.ptp(front.cost), np.diff(front.emission) / np.ptp(front.emission)
    )


def unit(cost, emission, p_max=100, **others):
    terms = {"fixed": 0, "linear": emission, "quadratic": 0}
    return {"p_min": 0, "p_max": p_max, "linear": cost, "emission": terms} | others


def assert_proven(front, problem):
    for point, emission in zip(front, front.emission, strict=True):
        weighted, bound = point.schedule["weights"] @ [point.fun, emission], point.schedule["weighted_bound"]
        assert problem.check(point).feasible
        assert 0 <= weighted - bound <= 1e-9 * weighted
        assert point.gap == pytest.approx(1 - bound / weighted, abs=1e-14)
    assert front[0].bound <= front[0].fun
    assert all(point.bound is None and "optimum" not in point.message for point in front[1:])
    assert front.cost == pytest.approx([problem(point.x) for point in front])
    assert all(np.diff(front.cost) > 0)
    assert all(np.diff(front.emission) < 0)


@pytest.mark.parametrize("count", [2, 3, 21, 100])
def test_a_convex_front_with_losses_is_evenly_spread_between_the_two_optima(count):
    front = gs.front("eed6", count)
    assert_proven(front, gs.problem("eed6"))
    assert len(front) == count
    assert (front.cost[0], front.emission[-1]) == pytest.approx((605.99837, 0.194178511), rel=1e-8)
    assert steps(front).max() < 1.05 * steps(front).min()
    assert front.message == f"All {count} points are proven to be Pareto-optimal."


def test_the_compromise_and_the_cost_of_a_tonne():
    # Cleaner units at 20 and at 50 take the place of one at 10, and avoid 0.5 and 0.25 t/MWh more.
    front = gs.front(gs.Dispatch([unit(10, 1), unit(20, 0.5), unit(50, 0.25)], 100), 9)
    assert (front.cost[[0, -1]], front.emission[[0, -1]]) == (
        pytest.approx([1000, 5000]),
        pytest.approx([100, 25]),
    )
    assert len(front) == 9, "the points inside a straight stretch are Pareto-optimal too"
    assert math.isnan(front.cost_per_tonne[0])
    assert front.cost_per_tonne[[1, -1]] == pytest.approx([20, 120])
    satisfaction = (5000 - front.cost) / 4000 + (100 - front.emission) / 75
    assert front.membership == pytest.approx(satisfaction / satisfaction.sum())
    assert front.compromise == satisfaction.argmax() == 4


def test_ties_at_the_ends_are_broken_by_the_other_objective():
    front = gs.front(
        gs.Dispatch([unit(10, 2), unit(10, 1), unit(10, 3), unit(40, 0), unit(30, 0), unit(50, 0)], 100), 3
    )
    assert (front.cost, front.emission) == (pytest.approx([1000, 2000, 3000]), pytest.approx([100, 50, 0]))


def test_a_fleet_without_a_trade_off_has_one_point():
    front = gs.front(gs.Dispatch([unit(10, 1), unit(20, 2)], 150))
    assert (front.cost, front.compromise) == (pytest.approx([2000]), 0)
    assert "both the cheapest and the cleanest" in front.table()
    front.plot()


def test_no_dispatch_beats_a_point_of_a_front_with_valve_points():
    units, _ = shipped("eed6")
    for own in units:
        own["fuels"][0] |= {"valve_amplitude": 15, "valve_frequency": 0.08}
    problem, clean = (gs.Dispatch(units[1:4], 170, objective=name) for name in ("cost", "emission"))
    front = gs.front(problem, 15)
    assert_proven(front, problem)
    first, second = (axis.ravel() for axis in np.meshgrid(np.linspace(5, 60, 331), np.linspace(5, 100, 571)))
    rows = np.column_stack([first, second, 170 - first - second])
    rows = rows[(rows[:, 2] >= 5) & (rows[:, 2] <= 120)]
    costs, emissions = problem.evaluate(rows), clean.evaluate(rows)
    for cost, emission in zip(front.cost, front.emission, strict=True):
        assert not any((costs < cost * (1 - 1e-9)) & (emissions < emission * (1 - 1e-9)))
    assert "weighted sums cannot reach" in front.message


def test_a_concave_front_has_only_its_ends_and_says_so():
    front = gs.front(gs.Dispatch([unit(10, 1), unit(30, 0, quadratic=-0.05)], 100), 5)
    assert front.cost == pytest.approx([1000, 2500])
    assert "not convex after point 1" in front.message
    assert "only these 2 of the 5 points" in front.message


def test_a_front_on_a_network_keeps_the_line_limits():
    problem = problem_of(congested(*shipped("eed6"), 1, share=0.9))
    front = gs.front(problem, 7)
    assert_proven(front, problem)
    assert (len(front), front[0].fun) == (7, pytest.approx(gs.solve(problem).fun))
    prices = [point.schedule["nodal_price"].mean() for point in front]
    assert math.isnan(prices.pop())
    assert all(left != right for left, right in pairwise(prices))


def test_a_front_that_runs_out_of_time_says_so():
    front = gs.front("eed6", 1000, max_time=0.005)
    assert 2 <= len(front) < 1000
    assert "The time limit is reached" in front.message


def test_an_infeasible_demand_is_one_failed_result():
    front = gs.front(gs.problem("eed6", demand=900))
    assert (front.success, [point.success for point in front]) == (False, [False])
    assert "outside what the fleet can serve" in front.table()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "eld13"}, "needs the emission of every unit, but unit 1 has no emission"),
        ({"problem": "classic/f1"}, "needs a dispatch"),
        ({"problem": "eed6", "points": 1}, "points must be"),
        ({"problem": "eed6", "points": 2.5}, "points must be"),
        ({"problem": "eed6", "options": {"repair": "slack"}}, "unknown option"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(gs.InputError, match=message):
        gs.front(**arguments)

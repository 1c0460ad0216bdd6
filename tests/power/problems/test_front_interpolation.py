"""A straight stretch of a front is filled in between two dispatches, but only with feasible ones."""

import pytest

import gridswarm as gs


def trade_off(**rules):
    """Each MW that the cheap unit hands to the clean one costs 10 and saves a tonne."""
    units = [
        {"p_min": 0, "p_max": 100, "linear": cost, "emission": {"fixed": 0, "linear": rate, "quadratic": 0}}
        for cost, rate in ((10, 2), (20, 1))
    ]
    return gs.Dispatch([units[0] | rules, units[1]], 100)


def test_a_straight_front_is_filled_in_evenly():
    assert [point.x[0] for point in gs.front(trade_off(), 5)] == pytest.approx([100, 75, 50, 25, 0])


def test_no_point_is_filled_in_inside_a_prohibited_zone():
    """The middle of the two ends is as good as they are in the weighted sum, and lies in the zone."""
    problem = trade_off(zones=[[30, 70]])
    front = gs.front(problem, 5)
    assert len(front) > 2
    assert all(problem.check(point).feasible for point in front)


def test_a_lone_point_has_a_bound_on_its_cost_whichever_end_it_came_from():
    """The units cost the same, so the cleanest dispatch is also one of the cheapest."""
    units = [
        {"p_min": 0, "p_max": 100, "linear": 10, "emission": {"fixed": 0, "linear": rate, "quadratic": 0}}
        for rate in (2, 1)
    ]
    (point,) = gs.front(gs.Dispatch(units, 100), 5)
    assert point.x == pytest.approx([0, 100])
    assert point.message.startswith("Least emission")
    assert 1000 * (1 - 1e-9) <= point.bound <= point.fun

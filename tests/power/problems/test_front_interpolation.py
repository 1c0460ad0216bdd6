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

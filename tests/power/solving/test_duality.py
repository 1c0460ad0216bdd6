"""The Lagrangian bound of a dispatch on a network, at prices that are given."""

import numpy as np
import pytest

from gridswarm._power.solving.network.duality import appraise
from gridswarm._power.solving.network.grid import DispatchGrid
from gridswarm._power.solving.network.proof import convex_objective
from power.networks import problem_of


def appraised(output, price, step=0.0):
    """Of a unit that costs 10 a MWh, and `step` more above 50 MW, beside one that costs 10 throughout."""
    fuels = [
        {"up_to": top, "fixed": fixed, "linear": 10, "quadratic": 0} for top, fixed in ((50, 0), (100, step))
    ]
    units = [{"bus": "a", "p_min": 0, "p_max": 100} | cost for cost in ({"fuels": fuels}, {"linear": 10})]
    buses, lines = [{"name": "a"}, {"name": "b", "load": 80}], [{"from": "a", "to": "b", "reactance": 1}]
    grid = DispatchGrid(problem_of({"units": units, "network": {"buses": buses, "lines": lines}})._case)
    segments = convex_objective(grid.case, grid.low, grid.high)
    return appraise(grid, segments, np.array(output, dtype=float), np.array([price]), np.zeros(1))


@pytest.mark.parametrize(("price", "bound"), [(10.0, 800), (9.0, 720), (11.0, 680)])
def test_the_bound_depends_on_the_prices_alone(price, bound):
    for output in ([80, 0], [20, 60], [20, 20]):
        answer = appraised(output, price)
        assert answer.bound == pytest.approx(bound)
        assert answer.is_feasible == (sum(output) == 80)


def test_a_step_of_mere_rounding_in_a_curve_comes_off_the_bound():
    assert appraised([80, 0], 10.0, step=2e-8).bound <= 800

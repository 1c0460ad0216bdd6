"""The convex costs of units that switch, held above tangents (outer approximation; Duran and Grossmann 1986).

Each tangent is scaled by the count of units on, as a perspective cut (Frangioni and Gentile 2006).
"""

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.programme import Columns, Programme, earlier
from gridswarm._power.formulation.units import Units


def fuel_costs(programme: Programme, units: Units, surcharge: Floats, weights: Floats) -> Columns:
    """Charge the tangent at the minimum, and a `surcharge` per MWh. Returns the cost above that tangent."""
    fleet, costs = units.fleet, units.fleet.costs
    slope = costs.linear + 2 * costs.quadratic * fleet.p_min
    programme.charge("at the minimum", weights * (costs.at(fleet.p_min) + surcharge * fleet.p_min), units.on)
    programme.charge("above it", weights * (slope + surcharge), units.power)
    is_curved = (costs.quadratic > 0) | np.reshape([len(unit.fuels) > 1 for unit in fleet], (-1, 1)).astype(
        bool
    )
    return programme.variables("cost above the first slope", 0, np.inf, weights, where=is_curved)


def kinks(programme: Programme, units: Units, curved: Columns) -> None:
    """The tangents that make a piecewise-linear cost exact."""
    slope = np.zeros(units.floor.shape)
    for kink in units.fleet.costs.kinks:
        slope = slope + kink.steepening
        _tangent(programme, units, curved, kink.output - units.floor, slope, kink.steepening != 0)


def tangents(programme: Programme, units: Units, curved: Columns, output: Floats) -> None:
    """Tangents to the quadratic costs at a table of outputs; NaN adds none."""
    power, quadratic = output - units.floor, units.fleet.costs.quadratic
    _tangent(programme, units, curved, power, 2 * quadratic * power, (quadratic > 0) & (power > 0))


def _tangent(
    programme: Programme, units: Units, curved: Columns, power: Floats, slope: Floats, where: ArrayLike
) -> None:
    """Hold the `curved` cost over the line of this `slope` that touches it at `power` above the minimum."""
    fleet = units.fleet
    intercept = fleet.costs.above_tangent(units.floor, power) - slope * power

    def lift(room: Floats) -> Floats:
        """A unit that is held below the point of contact costs this much more than the line says."""
        return np.where(
            room < power, fleet.costs.above_tangent(units.floor, room) - intercept - slope * room, 0.0
        )

    starting, stopping = lift(np.maximum(units.start_room, 0.0)), lift(np.maximum(units.stop_room, 0.0))
    stopping = np.where(fleet.min_up > 1, stopping, np.maximum(stopping - starting, 0.0))
    line = (-slope, units.power), (-intercept, units.on)
    lifts = (-starting, units.starts), (-stopping, earlier(units.stops, -1))
    programme.constrain("tangent", (1, curved), *line, *lifts, lower=0, where=where)

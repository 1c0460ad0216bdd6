"""The units' outputs: their limits, convex costs, ramps, energy limits and prohibited zones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.programme import Columns, Programme, Rows, sums
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.segments import Segments


class Units(NamedTuple):
    """The variables of units that switch, as ``[unit][step]``. The output is ``floor * on + power``."""

    fleet: Fleet
    floor: Floats
    power: Columns
    on: Columns
    starts: Columns
    stops: Columns
    reserve: Columns
    start_room: Floats
    stop_room: Floats
    """The most `power` in the last step before a stop; `start_room` is that in the first of a run."""


def outputs(
    programme: Programme,
    name: str,
    low: ArrayLike,
    high: ArrayLike,
    cost: ArrayLike = 0.0,
    quadratic: ArrayLike = 0.0,
    where: ArrayLike = True,
    bus: ArrayLike = 0,
) -> Columns:
    """``low <= P <= high``, which feeds the balance."""
    output = programme.variables(name, low, high, cost, quadratic, where=where)
    programme.feed(1, output, bus)
    return output


class ConvexOutputs(NamedTuple):
    segments: Segments
    output: Columns
    parts: Columns
    """For each segment that shares its output with others, how far that reaches into it."""

    def point(self, programme: Programme, output: Floats) -> Floats:
        """The values of the variables at a table of outputs."""
        values = np.zeros(programme.width + 1)  # the last takes what is absent
        values[self.output], values[self.parts] = output, self.segments.parts(output)
        return values[:-1]


def convex_outputs(
    programme: Programme,
    segments: Segments,
    shape: tuple[int, ...],
    least: ArrayLike = -np.inf,
    most: ArrayLike = np.inf,
    bus: ArrayLike = 0,
) -> ConvexOutputs:
    """Outputs at the costs of their segments, from `least` to `most`. A cell without segments has none."""
    cell, size = segments.cell, shape[0] * shape[1]
    count = np.bincount(cell, minlength=size)
    is_alone, low, high = count[cell] == 1, np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(low, cell, segments.low)
    np.maximum.at(high, cell, segments.high)
    linear, quadratic, joints = (
        sums(cell, figures, size).reshape(shape)
        for figures in (
            is_alone * segments.linear,
            is_alone * segments.quadratic,
            np.where(segments.high < high[cell], segments.high, 0.0),
        )
    )
    low, high = np.maximum(low.reshape(shape), least), np.minimum(high.reshape(shape), most)
    count = count.reshape(shape)
    output = outputs(programme, "output", low, high, linear, quadratic, count > 0, bus)
    parts = programme.variables(
        "segments", segments.low, segments.high, segments.linear, segments.quadratic, where=~is_alone
    )
    rows = programme.constrain("segments", (-1, output), lower=joints, upper=joints, where=count > 1)
    programme.add_to("segments", rows.ravel()[cell], (1, parts))
    return ConvexOutputs(segments, output, parts)


def ramps(programme: Programme, fleet: Fleet, power: Columns, units: Units | None = None) -> Rows:
    """``-ramp_down <= P[t] - P[t-1] <= ramp_up``, from any initial output on. Returns the rows of the rises.

    Where the `units` switch, a start or a stop has its own limit instead, and reserve counts as a rise.
    """
    constrain, span, (least, most) = programme.constrain, fleet.span, fleet.first_range
    first, rise = (1, power[:, :1]), ((1, power[:, 1:]), (-1, power[:, :-1]))
    if units is None:
        constrain("first hour", first, lower=least, upper=most)
        return constrain("ramps", *rise, lower=-fleet.ramp_down, upper=fleet.ramp_up)
    up, down, on = np.minimum(fleet.ramp_up, span), np.minimum(fleet.ramp_down, span), units.on
    headroom = (1, units.reserve[:, 1:]), (-up, on[:, 1:]), (up - units.start_room, units.starts[:, 1:])
    footroom = (-down, on[:, :-1]), (down - units.stop_room, units.stops[:, 1:])
    rows = constrain("ramp up", *rise, *headroom, upper=0, where=up < span)
    constrain("ramp down", (1, power[:, :-1]), (-1, power[:, 1:]), *footroom, upper=0, where=down < span)
    constrain("first fall", first, (units.floor - least, on[:, :1]), lower=0, where=least > fleet.p_min)
    first_rise = first, (1, units.reserve[:, :1]), (units.floor - most, on[:, :1])
    constrain("first rise", *first_rise, upper=0, where=most < fleet.p_max)
    return rows


def energy_limits(programme: Programme, units: Units, hours: Floats) -> None:
    """``energy_min <= sum of h P <= energy_max``."""
    fleet = units.fleet
    energy = ((hours * units.floor).T, units.on.T), (hours[:, np.newaxis], units.power.T)
    least, most = fleet.energy_min[:, 0], fleet.energy_max[:, 0]
    programme.constrain("energy", *energy, lower=least, upper=most, shape=least.shape)


def zones(programme: Programme, fleet: Fleet, output: Columns) -> None:
    """A binary for each zone and step says on which side of it the output lies."""
    for unit, row in zip(fleet, output, strict=True):
        for low, high in unit.zones or ():
            if low < high and low < unit.p_max and unit.p_min < high:
                is_above = programme.variables("above a zone", np.zeros(row.shape), 1, integer=True)
                programme.constrain("below a zone", (1, row), (low - unit.p_max, is_above), upper=low)
                programme.constrain("or above it", (1, row), (unit.p_min - high, is_above), lower=unit.p_min)

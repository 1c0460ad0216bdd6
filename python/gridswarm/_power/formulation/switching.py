"""Units that start and stop. Each row of a table may stand for several twins, whose states it counts.

The rows that tighten the limits around starts and stops, and the matching of hot starts, follow Knueven,
Ostrowski and Watson (2020).
"""

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.programme import ABSENT, Columns, Programme, Term, earlier
from gridswarm._power.formulation.units import Units
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.fleet import Fleet


def switched_units(programme: Programme, case: CommitmentCase, size: Integers) -> Units:
    """Counts of units on, starting and stopping, and their output above the minimum."""
    fleet, zero = case.fleet, np.zeros(case.held_on.shape)
    on = programme.variables("on", size * case.held_on, size * ~case.held_off, integer=True)
    starts = programme.variables("starts", zero, size, integer=True)
    stops = programme.variables("stops", zero, size)
    power = programme.variables("output above the minimum", zero, size * fleet.span)
    programme.feed(fleet.p_min, on, case.unit_buses)
    programme.feed(1, power, case.unit_buses)
    carried_in = size * fleet.initially_on * (np.arange(case.hours) == 0)
    switches = (1, on), (-1, earlier(on, 1)), (-1, starts), (1, stops)
    programme.constrain("switches", *switches, lower=carried_in, upper=carried_in)
    rooms = case.first_hour_limit - fleet.p_min, np.minimum(case.last_hour_limit, fleet.p_max) - fleet.p_min
    return Units(fleet, fleet.p_min, power, on, starts, stops, np.full(on.shape, ABSENT), *rooms)


def minimum_times(programme: Programme, units: Units, size: Integers) -> None:
    """A unit that has started in its last `min_up` hours is on, and one that has lately stopped is off."""
    for name, switches, hours, sign, most in (
        ("minimum up time", units.starts, units.fleet.min_up, -1, 0 * size),
        ("minimum down time", units.stops, units.fleet.min_down, 1, size),
    ):
        rows = programme.constrain(name, (sign, units.on), upper=most)
        for lag in range(min(int(hours.max(initial=1)), switches.shape[1])):
            programme.add_to(name, rows, (lag < hours, earlier(switches, lag)))


def step_limits(programme: Programme, units: Units, least: Floats, most: Floats) -> None:
    """The limits of the steps in which a profile makes them narrower than the unit's own."""
    fleet, power = units.fleet, (1, units.power)
    programme.constrain("profile", power, (units.floor - least, units.on), lower=0, where=least > fleet.p_min)
    programme.constrain("profile", power, (units.floor - most, units.on), upper=0, where=most < fleet.p_max)


def lack_before_stop(units: Units) -> Floats:
    """The MW of its capacity that a unit lacks before a stop, beyond what a start in that hour takes."""
    first_hour, last_hour = _lacks(units)
    return np.maximum(last_hour - first_hour, 0.0)


def _lacks(units: Units) -> tuple[Floats, Floats]:
    """The MW that a unit lacks in a first hour that may also be its last, and in any last hour."""
    fleet = units.fleet
    first_hour = np.where(fleet.min_up == 1, fleet.span - units.start_room, 0.0)
    return first_hour, np.maximum(fleet.p_max - fleet.shutdown_limit, 0.0)


def capacity(programme: Programme, units: Units) -> None:
    """A unit has less than its whole range in the hours just after a start and just before a stop."""
    fleet, constrain, stops_next = units.fleet, programme.constrain, earlier(units.stops, -1)
    output, span, reserve = (1, units.power), (-fleet.span, units.on), (1, units.reserve)
    # A run holds one start and one stop, so terms for both may share a row where no run is that short.
    climb = _trajectory(
        fleet, units.starts, units.start_room, fleet.ramp_up, np.maximum(fleet.min_up - 1, 1), 1
    )
    stop = (lack_before_stop(units), stops_next)
    constrain("capacity after a start", output, reserve, span, *climb, stop, upper=0)
    first_hour, last_hour = _lacks(units)
    switches = (np.maximum(first_hour - last_hour, 0.0), units.starts), (last_hour, stops_next)
    is_short = (first_hour > 0) & (last_hour > 0)
    constrain("capacity of a short run", output, reserve, span, *switches, upper=0, where=is_short)
    descent = _trajectory(fleet, stops_next, units.stop_room, fleet.ramp_down, fleet.min_up, -1)
    is_slow = units.stop_room + np.where(fleet.min_up > 1, fleet.ramp_down, np.inf) < fleet.span
    adds = is_slow | (units.stop_room < fleet.span - last_hour)
    constrain("capacity before a stop", output, span, *descent, upper=0, where=adds)


def _trajectory(
    fleet: Fleet, switches: Columns, room: Floats, ramp: Floats, hours: Floats, direction: int
) -> list[Term]:
    """The range that a unit lacks 0, 1, ... hours from one of its `switches`, for up to `hours` hours."""
    terms: list[Term] = []
    lacking = fleet.span - room
    for lag in range(min(int(hours.max(initial=1)), switches.shape[1])):
        cut = np.where(lag < hours, np.maximum(lacking, 0.0), 0.0)
        if not cut.any():
            break
        terms.append((cut, earlier(switches, direction * lag)))
        lacking = lacking - ramp
    return terms


def switching_costs(programme: Programme, units: Units, size: Integers) -> None:
    """Each start is charged as the coldest, and may be matched with a recent stop for the difference."""
    fleet, add, constrain = units.fleet, programme.variables, programme.constrain
    programme.charge(
        "of starts", np.reshape([unit.start_cost(np.inf) for unit in fleet], (-1, 1)), units.starts
    )
    programme.charge("of stops", fleet.shutdown_cost, units.stops)
    rows = [row for row, unit in enumerate(fleet) if unit.cold_starts]
    if not rows:
        return
    cooling, hours = fleet.take(rows), np.arange(units.on.shape[1])

    def refunds(hours_off: list[int]) -> Floats:
        costs = zip(cooling, hours_off, strict=True)
        return np.array(
            [[(off >= u.min_down) * (u.start_cost(np.inf) - u.start_cost(off))] for u, off in costs]
        )

    lags = range(1, min(max(unit.cold_starts[-1][0] for unit in cooling), len(hours)))
    matches = []
    for lag in lags:
        refund = refunds([lag] * len(rows))
        matches.append(add("hot starts", 0, np.inf, -refund, where=(refund > 0) & (hours >= lag)))
    refund = np.hstack([refunds([hour - unit.hours_in_state for unit in cooling]) for hour in hours.tolist()])
    first = add("hot first starts", 0, np.inf, -refund, where=(refund > 0) & ~cooling.initially_on)
    constrain("one refund a start", (-1, units.starts[rows]), (1, np.stack([first, *matches])), upper=0)
    by_stop = [(1, earlier(matched, -lag)) for lag, matched in zip(lags, matches, strict=True)]
    constrain("one refund a stop", (-1, units.stops[rows]), *by_stop, upper=0)
    constrain("one refund of the first rest", (1, first.T), upper=size[rows, 0], shape=(len(rows),))

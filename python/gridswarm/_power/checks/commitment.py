"""The checker of a commitment."""

from collections.abc import Iterator

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.text import plural
from gridswarm._engine.result import Check, Violation
from gridswarm._power.checks import hourly
from gridswarm._power.checks.hourly import Excess
from gridswarm._power.checks.pricing import confirmed, fuel_terms
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.model.market import Market


def check(case: CommitmentCase, schedule: Schedule, value: float, tolerance: float) -> Check:
    """The `value`, confirmed, and every rule broken by over `tolerance` MW or a whole hour, hour by hour."""
    found = [
        *unit_violations(case, schedule, tolerance),
        *demand_violations(case, schedule, schedule.output.sum(axis=0), tolerance),
        *reserve_violations(case, schedule, tolerance),
    ]
    costs = [schedule.on * fuel_terms(case.fleet, schedule.output), switching_costs(case, schedule.on)]
    if case.market.price is not None:
        costs = [case.market.price * schedule.output, *map(np.negative, costs)]
    return Check(confirmed(value, *costs), hourly.in_order(found))


def unit_violations(case: CommitmentCase, schedule: Schedule, tolerance: float) -> list[Violation]:
    found = hourly.violations(_outputs(case, schedule), tolerance, case.fleet.names, case.step_name)
    return [*found, *_must_run(case, schedule.on), *_minimum_times(case, schedule.on)]


def demand_violations(
    case: CommitmentCase, schedule: Schedule, supply: Floats, tolerance: float
) -> list[Violation]:
    """The `supply` is that of all but the renewables."""
    market, found = case.market, []
    if market.renewables:
        free = (
            market.renewable_output(supply)
            if schedule.renewable_output is None
            else schedule.renewable_output
        )
        names, supply = [source.name for source in market.renewables], supply + free.sum(axis=0)
        found = hourly.violations([_renewables(market, free)], tolerance, names, case.step_name)
    rules = [
        Excess("demand", supply - case.demand, "output is {} MW above the demand"),
        Excess("demand", case.demand - supply, "output is {} MW short of the demand", not case.seeks_profit),
    ]
    return found + hourly.violations(rules, tolerance, noun=case.step_name)


def reserve_violations(case: CommitmentCase, schedule: Schedule, tolerance: float) -> list[Violation]:
    short = Excess(
        "reserve", case.market.reserve - reserve_held(case, schedule), "the reserve is {} MW short"
    )
    return hourly.violations([short], tolerance, noun=case.step_name)


def reserve_held(case: CommitmentCase, schedule: Schedule) -> Floats:
    """The MW by which the running units could rise in each hour."""
    fleet, on = case.fleet, schedule.on
    ceiling = np.broadcast_to(fleet.p_max, on.shape)
    if case.strict_ramps:
        was_on, before = _hour_before(case, schedule)
        ceiling = np.fmin(ceiling, np.where(was_on, before, fleet.p_min) + fleet.ramp_up)
        ceiling = np.minimum(ceiling, np.where(was_on, np.inf, fleet.startup_limit))
        ceiling[:, :-1] = np.minimum(ceiling[:, :-1], np.where(on[:, 1:], np.inf, fleet.shutdown_limit))
    held: Floats = (on * case.holds_reserve * np.maximum(ceiling - schedule.output, 0.0)).sum(axis=0)
    return held


def _hour_before(case: CommitmentCase, schedule: Schedule) -> tuple[Flags, Floats]:
    """Each unit's state and output an hour earlier. An unknown output is NaN, and breaks no rule."""
    was_on = np.hstack([case.fleet.initially_on, schedule.on[:, :-1]])
    return was_on, np.hstack([case.fleet.p_initial, schedule.output[:, :-1]])


def _outputs(case: CommitmentCase, schedule: Schedule) -> list[Excess]:
    fleet, on, output, in_service = case.fleet, schedule.on, schedule.output, case.fleet.in_service == 1
    was_on, before = _hour_before(case, schedule)
    starts, stops = on > was_on, on < was_on
    rise = np.where(on & was_on, output - before, 0.0)
    if case.strict_ramps:
        rise = np.select([starts, stops], [output - fleet.p_min, fleet.p_min - before], rise)
    return [
        *hourly.limits(*case.limits, output, on & in_service),
        Excess("in_service", np.abs(output), "gives {} MW, but is out of service", on & ~in_service),
        Excess("off", np.abs(output), "is off, but {} MW away from zero", ~on),
        *hourly.ramps(fleet, rise),
        Excess("startup_limit", output - fleet.startup_limit, "starts {} MW above its startup_limit", starts),
        Excess(
            "shutdown_limit",
            before - fleet.shutdown_limit,
            "stops from {} MW above its shutdown_limit",
            stops,
        ),
    ]


def _must_run(case: CommitmentCase, on: Flags) -> Iterator[Violation]:
    for unit, hour in np.argwhere(case.fleet.must_run > on).tolist():
        name, when = case.fleet.names[unit], f"{case.step_name} {hour + 1}"
        yield Violation("must_run", 1.0, f"{when}: {name} is off, but must run", name, hour + 1)


def _switches(case: CommitmentCase, on: Flags) -> tuple[Integers, Integers, Floats]:
    """The unit and the hour of each start or stop, and for how many hours the unit had been as it was."""
    units, hours = np.nonzero(np.diff(on, prepend=case.fleet.initially_on))
    began = np.array([-abs(unit.hours_in_state) for unit in case.fleet], dtype=float)[units]
    began = np.where(np.diff(units, prepend=-1) == 0, np.roll(hours, 1), began)
    return units, hours, hours - began


def _minimum_times(case: CommitmentCase, on: Flags) -> Iterator[Violation]:
    """A run is judged when it ends, so one that the horizon cuts may be short."""
    units, hours, lengths = _switches(case, on)
    least = np.array([(unit.min_up, unit.min_down) for unit in case.fleet], dtype=float).reshape(-1, 2)
    owed = least[units, 1 * on[units, hours]] - lengths
    for at in np.flatnonzero(owed > 0):
        unit, hour, short = int(units[at]), int(hours[at]), int(owed[at])
        rule, action = ("min_down", "starts") if on[unit, hour] else ("min_up", "stops")
        name = case.fleet.names[unit]
        early = f"{short} h" if case.step_name == "hour" else plural(short, "step")
        message = f"{case.step_name} {hour + 1}: {name} {action} {early} before {rule} allows"
        yield Violation(rule, float(short), message, name, hour + 1)


def switching_costs(case: CommitmentCase, on: Flags) -> Floats:
    fleet, (units, hours, lengths) = case.fleet, _switches(case, on)
    is_start = on[units, hours]
    costs: Floats = np.where(is_start, fleet.startup_cost[units, 0], fleet.shutdown_cost[units, 0])
    cools = np.array([bool(unit.cold_starts) for unit in fleet], dtype=bool)
    for at in np.flatnonzero(is_start & cools[units]):
        colder = [cost for hours_off, cost in fleet.units[units[at]].cold_starts if hours_off <= lengths[at]]
        costs[at] = max([costs[at], *colder])
    return costs


def _renewables(market: Market, output: Floats) -> Excess:
    least, most = np.array([[source.p_min, source.p_max] for source in market.renewables]).swapaxes(0, 1)
    return Excess("renewable", np.maximum(least - output, output - most), "is {} MW outside its limits")

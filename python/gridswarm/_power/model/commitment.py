"""A fleet in its market, and what a schedule earns and costs."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Flags, Floats, Integers, flag
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._power.model.curves import is_convex
from gridswarm._power.model.fleet import Fleet, place_of
from gridswarm._power.model.market import Market
from gridswarm._power.model.tolerances import LARGEST_MW, NEGLIGIBLE_MW
from gridswarm._power.model.unit import Unit

MAX_UNITS = 10_000
MAX_UNIT_HOURS = 1_000_000


@dataclass(frozen=True)
class Schedule:
    """Who is on and at what output, ``[unit][hour]``."""

    on: Flags
    output: Floats
    renewable_output: Floats | None = None
    """Where it is not given, the renewables fill what the units leave of the demand."""


@dataclass(frozen=True)
class CommitmentCase:
    """Each unit has a name of its own, an initial state, and a convex cost: quadratic or piecewise linear."""

    fleet: Fleet
    market: Market
    strict_ramps: bool = False
    """Whether the ramps also bind from and to `p_min` at a start and a stop, and limit the reserve."""

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Self:
        units = []
        for position, unit in enumerate(Fleet.of(record["units"], MAX_UNITS), start=1):
            with fields.within(place_of(position, unit.name)):
                require_convex(unit, "a commitment")
                units.append(admitted(unit, f"G{position}"))
        name, count = Counter(unit.name for unit in units).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} units are named {quoted(name)}; give each its own name")
        case = cls(
            Fleet(tuple(units)), Market.of(record), flag("strict_ramps", record.get("strict_ramps", False))
        )
        if len(units) * case.hours > MAX_UNIT_HOURS:
            raise InputError(
                f"{len(units):,} units over {case.hours:,} hours pass the limit of {MAX_UNIT_HOURS:,} "
                "unit-hours"
            )
        return case

    def record(self) -> Record:
        rules = {"strict_ramps": True} if self.strict_ramps else {}
        return {**self.market.record(), **rules, "units": [_unit_record(unit) for unit in self.fleet]}

    def take(self, units: Integers) -> Self:
        """The case with only these units."""
        return replace(self, fleet=self.fleet.take(units))

    @property
    def seeks_profit(self) -> bool:
        """Whether the fleet sells at given prices, rather than meeting the demand at least cost."""
        return self.market.price is not None

    @property
    def demand(self) -> Floats:
        return self.market.demand

    @property
    def price(self) -> Floats:
        """What output earns: nothing, where the demand must be met anyway."""
        return np.zeros(self.hours) if self.market.price is None else self.market.price

    @property
    def hours(self) -> int:
        return len(self.demand)

    @property
    def step_name(self) -> str:
        return "hour"

    @property
    def weights(self) -> Floats:
        """How many hours of running costs and revenue each step counts for."""
        return np.ones(self.hours)

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The least and greatest output while on, which broadcast to ``[unit][step]``."""
        return self.fleet.p_min, self.fleet.p_max

    @property
    def surcharge(self) -> Floats:
        """What a MWh costs in each step beyond its unit's cost curve."""
        return np.zeros((len(self.fleet), 1))

    @property
    def holds_reserve(self) -> Flags:
        return np.ones((len(self.fleet), 1), dtype=bool)

    @property
    def unit_buses(self) -> Integers:
        return np.zeros((len(self.fleet), 1), dtype=np.int64)

    @property
    def first_hour_limit(self) -> Floats:
        """The most output in the first hour of a run."""
        limit = np.minimum(self.fleet.startup_limit, self.fleet.p_max)
        return np.minimum(limit, self.fleet.p_min + self.fleet.ramp_up) if self.strict_ramps else limit

    @property
    def last_hour_limit(self) -> Floats:
        """The most output in the last hour before a stop."""
        limit = self.fleet.shutdown_limit
        return np.minimum(limit, self.fleet.p_min + self.fleet.ramp_down) if self.strict_ramps else limit

    def energy(self, output: Floats) -> Floats:
        """The MWh of each row of a table."""
        return np.asarray(output.sum(axis=-1))

    def allows(self, on: Flags) -> bool:
        """Whether a commitment runs the units that must run, and none that cannot."""
        return not ((on < self.held_on).any() or (on & self.held_off).any())

    @cached_property
    def held_on(self) -> Flags:
        """Where a unit must run: always, for its minimum time, or until it has ramped down."""
        fleet, hours = self.fleet, np.arange(self.hours)
        descent = np.where(hours > 0, fleet.ramp_down, 0.0) * hours
        is_too_high = fleet.p_initial - descent > self.last_hour_limit + NEGLIGIBLE_MW
        is_held = (hours < fleet.hours_owed) | is_too_high
        held: Flags = (fleet.initially_on & is_held) | (fleet.must_run > 0)
        return held

    @cached_property
    def held_off(self) -> Flags:
        """The unit-hours in which a unit is out of service, or still owes its minimum down time."""
        fleet = self.fleet
        is_resting = ~fleet.initially_on & (np.arange(self.hours) < fleet.hours_owed)
        held: Flags = (fleet.in_service == 0) | is_resting
        return held

    def starts(self, on: Flags) -> Flags:
        """The unit-hours in which a unit starts."""
        return on & ~self._before(on)

    def stops(self, on: Flags) -> Flags:
        """The unit-hours that are the first off after a run."""
        return ~on & self._before(on)

    def _before(self, on: Flags) -> Flags:
        return np.hstack([self.fleet.initially_on, on[:, :-1]])

    def accounts(self, schedule: Schedule) -> dict[str, Floats]:
        """The money of each hour. The last entry is the objective: the profit, or the cost."""
        return self._with_total(self._unit_costs(schedule), schedule.output.sum(axis=0))

    def _unit_costs(self, schedule: Schedule) -> dict[str, Floats]:
        fleet, on = self.fleet, schedule.on
        running = fleet.costs.at(schedule.output) + self.surcharge * schedule.output
        costs = {"fuel": self.weights * (on * running).sum(axis=0), "startup": self._start_costs(on)}
        if fleet.shutdown_cost.any():
            costs["shutdown"] = (self.stops(on) * fleet.shutdown_cost).sum(axis=0)
        return costs

    def _with_total(self, costs: dict[str, Floats], sold: Floats) -> dict[str, Floats]:
        if not self.seeks_profit:
            return costs | {"cost": np.sum([*costs.values()], axis=0)}
        revenue = self.price * sold
        return {"revenue": revenue, **costs, "profit": np.subtract.reduce([revenue, *costs.values()])}

    def _start_costs(self, on: Flags) -> Floats:
        starts = self.starts(on)
        costs = starts * self.fleet.startup_cost
        for row, unit in enumerate(self.fleet):
            if unit.cold_starts:
                before = [] if unit.was_on else [unit.hours_in_state]
                stopped = [*before, *np.flatnonzero(np.diff(on[row] * 1, prepend=unit.was_on) < 0)]
                for stop, start in zip(stopped, np.flatnonzero(starts[row]), strict=False):
                    costs[row, start] = unit.start_cost(int(start - stop))
        total: Floats = costs.sum(axis=0)
        return total

    def value(self, schedule: Schedule) -> float:
        """The profit or the cost over the horizon."""
        return float(self.accounts(schedule)["profit" if self.seeks_profit else "cost"].sum())

    def objective(self, schedule: Schedule) -> float:
        """Costs less revenue, which the methods minimise whether the aim is profit or cost."""
        return -self.value(schedule) if self.seeks_profit else self.value(schedule)

    def turnover(self, schedule: Schedule) -> float:
        """The money that a schedule moves either way; at least what the smallest unit could in an hour."""
        *parts, _ = self.accounts(schedule).values()
        fleet = self.fleet
        hourly = (np.abs(self.price).mean() + np.abs(fleet.costs.linear)) * np.minimum(
            fleet.p_max, self.demand.max()
        )
        return float(max(np.abs(parts).sum(), min(hourly[hourly > 0], default=0.0)))


def require_convex(unit: Unit, model: str) -> None:
    """Refuse a unit with a cost or a rule that the `model` would leave out."""
    fields.number(unit.fuels[0].quadratic, "quadratic", at_least=0)
    is_straight = len(unit.fuels) == 1 or not any(fuel.quadratic for fuel in unit.fuels)
    left_out = None
    if any(fuel.has_valves for fuel in unit.fuels):
        left_out = "valve points"
    elif not (is_straight and is_convex(unit.fuels)):
        left_out = "several fuels that form no convex, piecewise-linear curve"
    elif unit.has_zones_within(unit.p_min, unit.p_max):
        left_out = "prohibited zones"
    if left_out:
        raise InputError(f"it has {left_out}, which would change the answer, but {model} does not model them")


def admitted(
    unit: Unit, default_name: str, *, never_switches: bool = False, has_profile: bool = False
) -> Unit:
    """`unit` with its name and initial state. Where a profile is out of its reach, it has to stop."""
    for limit in () if never_switches else ("p_min", "p_max"):
        fields.number(getattr(unit, limit), limit, at_least=0, at_most=LARGEST_MW)
    # A unit that is off starts at any output, so an initial output binds only one that is on.
    initial = unit.p_initial if unit.was_on else None
    is_near = initial is None or unit.p_min - unit.ramp_up <= initial <= unit.p_max + unit.ramp_down
    if not (is_near or has_profile):
        raise InputError(
            f"it is on before the first hour, but cannot ramp from p_initial {initial:g} to its limits, "
            f"{unit.p_min:g} to {unit.p_max:g} MW"
        )
    if unit.name and (unit.initial_hours, unit.p_initial) == (unit.hours_in_state, initial):
        return unit
    return replace(unit, name=unit.name or default_name, initial_hours=unit.hours_in_state, p_initial=initial)


def _unit_record(unit: Unit) -> Record:
    """A unit with its cost as plain terms. Studies know a case by these keys, so the usual ones stay."""
    if len(unit.fuels) > 1 or not unit.in_service:
        return unit.record()
    (fuel,) = unit.fuels
    record: Record = {"name": unit.name, "p_min": unit.p_min, "p_max": unit.p_max}
    record |= {"fixed": fuel.fixed, "linear": fuel.linear, "quadratic": fuel.quadratic}
    record |= {"startup_cost": unit.startup_cost, "ramp_up": unit.ramp_up, "ramp_down": unit.ramp_down}
    record |= {"min_up": unit.min_up, "min_down": unit.min_down} | unit.record()
    return {key: None if value == math.inf else value for key, value in record.items() if key != "fuels"}

"""A fleet beside storage, profiles, shedding or a network over many steps, and what a schedule costs."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Flags, Floats, Integers, flag
from gridswarm._base.errors import InputError, quoted, unknown
from gridswarm._base.fields import MAX_UNITS, Record
from gridswarm._base.notation import hours_of_step
from gridswarm._power.model.commitment import CommitmentCase, Schedule, admitted, require_convex
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.fleet import Fleet, place_of
from gridswarm._power.model.grid import Grid
from gridswarm._power.model.links import Links
from gridswarm._power.model.market import Market
from gridswarm._power.model.network import network_and_loads
from gridswarm._power.model.profiles import Profile
from gridswarm._power.model.steps import Figure, Steps, in_steps
from gridswarm._power.model.storage import Stores
from gridswarm._power.model.unit import Unit

_ALWAYS_ON: Record = {"must_run": True, "initial_hours": 1, "initially_on": None, "min_up": 1, "min_down": 1}
_ALWAYS_ON |= {"startup_limit": math.inf, "shutdown_limit": math.inf}

MAX_ELEMENT_STEPS = 2_000_000
"""Units, stores and links, times steps."""
BESIDE_BLOCKS = (
    "a case with storage, profiles, energy limits, shedding, outages, a network over many steps or a step"
)


@dataclass(frozen=True, kw_only=True)
class Operation(Schedule):
    """A schedule with the MW of each store, link and bus, and the MWh stored at the end of each step."""

    charge: Floats
    discharge: Floats
    level: Floats
    spill: Floats
    link_flow: Floats
    shed: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class DayAheadCase(CommitmentCase):
    """The units' ramps and times count steps, and their limits are the widest of any step."""

    steps: Steps
    profiles: tuple[Profile, ...]
    stores: Stores
    links: Links
    shedding: float | None
    """The price of a MWh that is not served."""
    grid: Grid | None

    @classmethod
    def of(cls, record: Mapping[str, Any], *, always_on: bool = False, grid: Grid | None = None) -> Self:
        """With `always_on` it is a dispatch, in which the rules of starting and stopping play no part.

        A caller that has the model already may give its `grid`, and a `Unit` in place of a record.
        """
        if record.get("losses") is not None:
            raise InputError(
                f"loss coefficients would change the answer, but {BESIDE_BLOCKS} does not model them"
            )
        steps = Steps.of(record, _count(record))
        if record.get("network") is not None:
            network, shares = network_and_loads(record["network"])
            grid = Grid.of(network, np.array(shares), record, steps)
        elif any(record.get(key) is not None for key in ("outages", "loads", "links", "line_limits")):
            raise InputError("outages, links and loads by bus need a network: --lines, or --network")
        load = None if grid is None else grid.loads.sum(axis=0)
        if grid is None and record.get("price") is None:
            load = np.asarray(steps.figure(record["demand"], "demand", Figure(None)))
        market = Market.of(record, float(steps.storage[0]), load)
        shedding = record.get("shedding")
        if market.price is not None and (grid is not None or shedding is not None):
            raise InputError("a network and shedding belong to a load that must be met; leave out the price")
        if grid is not None and market.renewables:
            raise InputError("the renewables have no bus; on a network, give them as units with profiles")
        series = _series_by_name(record.get("profiles"))
        fleet, profiles = _fleet(record, series, steps, always_on)
        case = cls(
            fleet,
            market,
            flag("strict_ramps", record.get("strict_ramps", False)),
            steps=steps,
            profiles=profiles,
            stores=Stores.of(() if record.get("storage") is None else record["storage"], series, steps),
            links=Links.of(record.get("links") or (), steps),
            shedding=None if shedding is None else fields.number(shedding, "shedding", at_least=0),
            grid=grid,
        )
        case._validate(series, always_on)
        return case

    def _validate(self, profiled: Iterable[str], always_on: bool) -> None:
        names, count = Counter(self.names), len(self.names) + len(self.links)
        if not names:
            raise InputError("units is empty, and there is no storage either")
        if count * self.hours > MAX_ELEMENT_STEPS:
            raise InputError(
                f"{count:,} units, stores and links over {self.hours:,} {self.step_name}s pass the limit of "
                f"{MAX_ELEMENT_STEPS:,} in all; choose fewer days with --day, or --start and --end"
            )
        for name in (*profiled, *self.stores.names, *(() if always_on else self.fleet.names)):
            if name not in names:
                raise unknown("unit or store of a profile", name, names)
            if names[name] > 1:
                raise InputError(
                    f"{names[name]} units or stores are named {quoted(name)}; give each its own name"
                )
        _ = self.unit_buses, self.store_buses, self.link_buses

    def record(self) -> Record:
        record = super().record() | self.steps.record()
        record["profiles"] = {
            name: own.record()
            for name, own in zip(self.fleet.names, self.profiles, strict=True)
            if own.record()
        }
        record |= {"storage": list(self.stores.records), "shedding": self.shedding}
        if self.grid is None:
            return record
        return record | self.grid.record() | {"demand": None, "links": list(self.links.records)}

    def take(self, units: Integers) -> Self:
        return replace(self, fleet=self.fleet.take(units), profiles=tuple(self.profiles[at] for at in units))

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the rows of a point: the units, then the stores."""
        return (*self.fleet.names, *self.stores.names)

    @property
    def step_name(self) -> str:
        return self.steps.noun

    @property
    def weights(self) -> Floats:
        return self.steps.money

    @property
    def loads(self) -> Floats:
        """MW as ``[bus][step]``. Without a network there is one bus."""
        return self.demand[np.newaxis] if self.grid is None else self.grid.loads

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        return self._series("p_min", self.fleet.p_min), self._series("p_max", self.fleet.p_max)

    @cached_property
    def surcharge(self) -> Floats:
        linear: Floats = self.fleet.costs.linear
        return self._series("linear", linear) - linear

    def _series(self, key: str, usual: Floats) -> Floats:
        table = usual + np.zeros(self.hours)
        for row, profile in zip(table, self.profiles, strict=True):
            if (series := getattr(profile, key)) is not None:
                row[:] = series
        return table

    @cached_property
    def holds_reserve(self) -> Flags:
        """A unit whose `p_max` follows a profile does not."""
        return np.array([profile.p_max is None for profile in self.profiles], dtype=bool)[:, np.newaxis]

    @cached_property
    def unit_buses(self) -> Integers:
        return self._buses((place_of(at, unit.name), unit.bus) for at, unit in enumerate(self.fleet, start=1))

    @cached_property
    def store_buses(self) -> Integers:
        return self._buses((f"store {quoted(own['name'])}", own.get("bus")) for own in self.stores.records)

    @cached_property
    def link_buses(self) -> tuple[Integers, Integers]:
        links = [(f"link {quoted(own['name'])}", own) for own in self.links.records]
        start, end = (self._buses((place, own[key]) for place, own in links) for key in ("from", "to"))
        return start, end

    def _buses(self, elements: Iterable[tuple[str, str | None]]) -> Integers:
        """The index of each element's bus, as a column; without a network, 0."""
        buses, place = [], None if self.grid is None else self.grid.network.place
        for element, bus in elements:
            if place is not None and bus not in place:
                raise InputError(
                    f"{element}: {'it needs a bus' if bus is None else f'there is no bus {quoted(bus)}'}"
                )
            buses.append(0 if place is None else place[bus or ""])
        return np.array(buses, dtype=np.int64)[:, np.newaxis]

    @cached_property
    def switches(self) -> Flags:
        """The units whose state is a decision. Each of the others can run throughout at no loss."""
        fleet, (least, most) = self.fleet, self.limits
        has_ramps = np.isfinite(fleet.ramp_up) | np.isfinite(fleet.ramp_down)
        has_limits = np.isfinite(fleet.startup_limit) | np.isfinite(fleet.shutdown_limit)
        has_costs = [[bool(u.fuels[0].fixed or u.start_cost(math.inf) or u.shutdown_cost)] for u in fleet]
        has_rules = has_ramps | has_limits | (np.maximum(fleet.min_up, fleet.min_down) > 1)
        has_minimum = ((least != 0) | (most < 0)).any(axis=1, keepdims=True)
        is_resting = self.held_off.any(axis=1, keepdims=True)
        is_free = is_resting | has_minimum | has_rules | np.reshape(has_costs, (-1, 1)).astype(bool)
        switches: Flags = is_free & (fleet.in_service > 0) & ~((fleet.must_run > 0) & fleet.initially_on)
        return switches[:, 0]

    def energy(self, output: Floats) -> Floats:
        return np.asarray(output @ self.steps.energy)

    def supply(self, operation: Operation) -> Floats:
        """The MW that units, stores, links and shedding put in, in each step."""
        lost = (1 - self.links.efficiency) * operation.link_flow
        feeds = (operation.output, operation.discharge, -operation.charge, -lost, operation.shed)
        return np.asarray(np.vstack(feeds).sum(axis=0))

    def accounts(self, schedule: Schedule) -> dict[str, Floats]:
        assert isinstance(schedule, Operation)
        stores, hourly = self.stores, {}
        if len(stores):
            moved = stores.linear * schedule.discharge + stores.charge_cost * schedule.charge
            hourly["storage_cost"] = (
                moved + stores.holding_cost * schedule.level + stores.spill_cost * schedule.spill
            )
        if len(self.links):
            hourly["link_cost"] = self.links.linear * schedule.link_flow
        if self.shedding is not None:
            hourly["shedding_cost"] = self.shedding * schedule.shed
        costs = self._unit_costs(schedule) | {
            key: self.weights * own.sum(axis=0) for key, own in hourly.items()
        }
        return self._with_total(costs, self.weights * self.supply(schedule))

    def turnover(self, schedule: Schedule) -> float:
        assert isinstance(schedule, Operation)
        *parts, _ = self.accounts(schedule).values()
        # Units with negative costs cancel the others, and a store's purchases its sales.
        running = self.weights * np.abs(schedule.on * self.fleet.costs.at(schedule.output))
        return float(max(np.abs(parts).sum(), running.sum(), 1.0))


def commitment_case(record: Mapping[str, Any]) -> CommitmentCase:
    return DayAheadCase.of(record) if _has_blocks(record) else CommitmentCase.of(record)


def dynamic_case(record: Mapping[str, Any]) -> DynamicCase | DayAheadCase:
    return DayAheadCase.of(record, always_on=True) if _has_blocks(record) else DynamicCase.of(record)


def _has_blocks(record: Mapping[str, Any]) -> bool:
    """Whether a case over many steps has more than units and their market or load."""
    units = record["units"] if isinstance(record["units"], list | tuple) else ()
    return (
        any(record.get(key) is not None for key in ("shedding", "outages", "network", "weights", "loads"))
        or any(_is_given(record.get(key)) for key in ("storage", "profiles", "links", "line_limits"))
        or hours_of_step(record.get("step")) != 1
        or any(
            isinstance(u, Mapping) and (u.get("energy_min"), u.get("energy_max")) != (None, None)
            for u in units
        )
    )


def _is_given(table: object) -> bool:
    return len(table) > 0 if isinstance(table, Sized) else table is not None


def _count(record: Mapping[str, Any]) -> int:
    """The number of steps, from the first series that the case has."""
    loads = record.get("loads")
    given = [("price", record.get("price")), ("demand", record.get("demand"))]
    given += [("a load", load) for load in (loads.values() if isinstance(loads, Mapping) else ())]
    for name, series in given:
        if series is not None:
            return len(Figure(None).series(series, name))
    raise InputError("give a price to sell at, or a demand in each hour to meet at least cost")


def _series_by_name(profiles: Any) -> dict[str, Any]:
    if profiles is not None and not hasattr(profiles, "items"):
        raise InputError(f"profiles must be a series under the name of each unit; got {quoted(profiles)}")
    pairs = () if profiles is None else profiles.items()
    return {fields.text(name, "the name of a profile"): series for name, series in pairs}


def _fleet(
    record: Mapping[str, Any], series: Mapping[str, Any], steps: Steps, always_on: bool
) -> tuple[Fleet, tuple[Profile, ...]]:
    listed = fields.items(record["units"], "units", limit=MAX_UNITS, may_be_empty=True)
    step, units, profiles = hours_of_step(record.get("step")), [], []
    for position, given in enumerate(listed, start=1):
        try:
            unit = given if isinstance(given, Unit) else Unit.of(in_steps(given, step))
            name = unit.name or (str(position) if always_on else f"G{position}")
            profiles.append(Profile.of(series[name], unit, steps) if name in series else Profile())
            require_convex(unit, BESIDE_BLOCKS)
            if always_on and unit.in_service:
                unit = replace(unit, **_ALWAYS_ON)
            unit = profiles[-1].enveloped(unit)
            never_switches = unit.must_run and unit.was_on
            units.append(admitted(unit, name, never_switches=never_switches, has_profile=name in series))
        except InputError as error:
            own_name = given.get("name") if isinstance(given, Mapping) else None
            raise fields.placed(place_of(position, own_name), error) from None
    return Fleet(tuple(units)), tuple(profiles)

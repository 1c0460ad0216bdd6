"""A fleet on an AC network, its controls, and a point at which it operates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._base.text import numbered
from gridswarm._power.model.ac_admission import require_line, require_unit
from gridswarm._power.model.ac_objective import AcWeights
from gridswarm._power.model.buses import Bus
from gridswarm._power.model.fleet import Fleet, place_of
from gridswarm._power.model.network import MAX_BUSES, Network, network_between
from gridswarm._power.model.unit import Unit

MAX_AC_BUSES = 25_000
_SHORT_IMPEDANCE = 1e-7
"""Per unit. Across a smaller one, the last bits of a voltage move a flow by all that a balance may miss."""


class OperatingPoint(NamedTuple):
    """MW and MVAr by unit; per unit, degrees and MVAr by bus; a ratio by line."""

    output: Floats
    reactive_output: Floats
    voltage: Floats
    angle: Floats
    shunt: Floats
    tap: Floats


class Controls(NamedTuple):
    """The elements whose figures make up x, in its order."""

    units: Integers
    """MW of each one in service but the slacks."""
    buses: Integers
    """The voltage of each that has a unit, in the order of the units."""
    shunts: Integers
    taps: Integers

    def of(self, output: Floats, voltage: Floats, shunt: Floats, tap: Floats) -> Floats:
        return np.concatenate([output[self.units], voltage[self.buses], shunt[self.shunts], tap[self.taps]])

    def at(self, point: OperatingPoint) -> Floats:
        return self.of(point.output, point.voltage, point.shunt, point.tap)

    def split(self, x: Floats) -> list[Floats]:
        return np.split(x, np.cumsum([len(part) for part in self[:-1]]))


@dataclass(frozen=True)
class AcCase:
    fleet: Fleet
    network: Network
    buses: tuple[Bus, ...]
    slack: tuple[str, ...]
    """The buses that are named to be their islands' references."""
    weights: AcWeights

    def __post_init__(self) -> None:
        for position, unit in enumerate(self.fleet, start=1):
            try:
                self._require_bus(unit.bus)
                require_unit(unit, self.weights if unit.in_service else AcWeights())
            except InputError as error:
                raise fields.placed(place_of(position, unit.name), error) from None
        for line in filter(attrgetter("in_service"), self.network.lines):
            try:
                require_line(line)
            except InputError as error:
                raise fields.placed(f"line {line}", error) from None
        with fields.within("slack"):
            for bus in self.slack:
                self._require_bus(bus)
        if not len(self.running):
            raise InputError("no unit is in service")

    def _require_bus(self, bus: str | None) -> None:
        if bus not in self.network.place:
            raise InputError("it needs a bus" if bus is None else f"there is no bus {quoted(bus)}")

    @classmethod
    @fields.collector_paused()
    def of(cls, record: Mapping[str, Any]) -> Self:
        given = fields.record(record["network"], "network", ("buses", "lines"), ("base_mva", "slack"))
        buses, named = tuple(_buses(given["buses"])), given.get("slack", [])
        slack = [fields.text(bus, "slack") for bus in (named if isinstance(named, list | tuple) else [named])]
        network = network_between([bus.name for bus in buses], given, is_ac=True)
        weights = AcWeights.of(record.get("objective", "cost"))
        return cls(Fleet.of(record["units"]), network, buses, tuple(slack), weights)

    def record(self) -> Record:
        network = {
            "base_mva": self.network.base_mva,
            "slack": list(self.slack),
            "buses": [bus.record() for bus in self.buses],
            "lines": [line.record() for line in self.network.lines],
        }
        objective = self.weights.name or self.weights.record()
        return {"objective": objective, "units": [unit.record() for unit in self.fleet], "network": network}

    def notes(self) -> list[str]:
        """On buses that do not matter, and on lines that may defeat the methods."""
        notes = []
        if dead := [self.buses[at].name for at in np.flatnonzero(~self.is_live)]:
            notes.append(
                f"no load or unit is connected to {numbered('bus', dead, 'buses')}, where the voltage is 0"
            )
        is_short = np.hypot(*self.of_lines("resistance", "reactance")) < _SHORT_IMPEDANCE
        if short := [str(self.network.lines[at]) for at in self.live_lines if is_short[at]]:
            notes.append(
                f"the impedance of {numbered('line', short, 'lines')} is below {_SHORT_IMPEDANCE:g} per "
                "unit, so rounding may keep any answer from being found; raise it, or merge the buses"
            )
        return notes

    def of_buses(self, *keys: str) -> Floats:
        """A row for each of these figures."""
        return np.array([self._bus_figures[key] for key in keys])

    def of_lines(self, *keys: str) -> Floats:
        return np.array([self._line_figures[key] for key in keys])

    @cached_property
    def _bus_figures(self) -> dict[str, Floats]:
        return _figures(self.buses, [key for key in Bus._fields if key not in ("name", "shunt_range")])

    @cached_property
    def _line_figures(self) -> dict[str, Floats]:
        return _figures(self.network.lines, ["resistance", "reactance", "charging", "tap"])

    @cached_property
    def shunt_range(self) -> Floats:
        """Two rows, which are equal where the shunt is fixed."""
        return np.array([bus.shunt_range or (bus.shunt, bus.shunt) for bus in self.buses]).T

    @cached_property
    def tap_range(self) -> Floats:
        ranges = [line.tap_range or (line.tap, line.tap) for line in self.network.lines]
        return np.array(ranges).reshape(-1, 2).T

    @cached_property
    def unit_buses(self) -> Integers:
        return np.array([self.network.place[unit.bus or ""] for unit in self.fleet], dtype=np.int64)

    @cached_property
    def running(self) -> Integers:
        """The units in service."""
        return np.flatnonzero(self.fleet.in_service)

    @cached_property
    def reactive_fleet(self) -> Fleet:
        """For each unit with a reactive cost, in order, one whose own cost is that."""
        costs = (unit.reactive_cost for unit in self.fleet if unit.reactive_cost)
        return Fleet(tuple(Unit(p_min=0.0, p_max=0.0, fuels=fuels) for fuels in costs))

    @cached_property
    def has_reactive_cost(self) -> Flags:
        return np.array([bool(unit.reactive_cost) for unit in self.fleet])

    @cached_property
    def is_live(self) -> Flags:
        """Of each bus: whether its island has a load or a unit. Any other is dead, and keeps no limit."""
        is_used = np.asarray(self.of_buses("load", "reactive_load").any(axis=0))
        is_used[self.unit_buses[self.running]] = True
        return np.bincount(self.network.islands, is_used)[self.network.islands] > 0

    @cached_property
    def live_lines(self) -> Integers:
        return np.flatnonzero(self.network.in_service & self.is_live[self.network.ends[0]])

    @cached_property
    def is_load_bus(self) -> Flags:
        """Whether it is live and has no unit."""
        is_load_bus = self.is_live.copy()
        is_load_bus[self.controls.buses] = False
        return is_load_bus

    @cached_property
    def slack_units(self) -> dict[int, int]:
        """The unit that takes up the balance of a power flow, in each island that has one.

        It is the first at a bus that is named, or else at the first that holds its voltage or has a unit.
        """
        named, buses, units = set(self.slack), self.unit_buses.tolist(), self.fleet.units
        able = [at for at in self.running.tolist() if units[at].reactive_ratio is None]
        able.sort(key=lambda at: (units[at].bus not in named, units[at].v_set is None, buses[at]))
        islands = self.network.islands.tolist()
        return {islands[buses[at]]: at for at in reversed(able)}

    @cached_property
    def references(self) -> Integers:
        """For each island, the bus whose angle is 0: the first that is named, or else its slack unit's."""
        references: Integers = np.unique(self.network.islands, return_index=True)[1]
        named = [self.network.place[bus] for bus in reversed(self.slack)]
        for bus in [*self.unit_buses[list(self.slack_units.values())], *named]:
            references[self.network.islands[bus]] = bus
        return references

    @cached_property
    def controls(self) -> Controls:
        slacks, lines = set(self.slack_units.values()), self.network.lines
        parts = (
            [at for at in self.running.tolist() if at not in slacks],
            list(dict.fromkeys(self.unit_buses[self.running].tolist())),
            [at for at, bus in enumerate(self.buses) if bus.shunt_range and self.is_live[at]],
            [at for at in self.live_lines.tolist() if lines[at].tap_range],
        )
        return Controls(*(np.array(part, dtype=np.int64) for part in parts))

    @cached_property
    def control_range(self) -> Floats:
        """Two rows."""
        outputs = self.fleet.p_min.ravel(), self.fleet.p_max.ravel()
        ends = zip(outputs, self.of_buses("v_min", "v_max"), self.shunt_range, self.tap_range, strict=True)
        return np.array([self.controls.of(*end) for end in ends])

    def control_names(self) -> list[str]:
        units, buses, shunts, taps = self.controls
        return [
            *(f"output of unit {self.fleet.names[at]}" for at in units),
            *(f"voltage at bus {self.buses[at].name}" for at in buses),
            *(f"shunt at bus {self.buses[at].name}" for at in shunts),
            *(f"tap of line {self.network.lines[at].name}" for at in taps),
        ]


def _figures(elements: tuple[Any, ...], keys: list[str]) -> dict[str, Floats]:
    return {key: np.fromiter(map(attrgetter(key), elements), float, len(elements)) for key in keys}


def _buses(records: object) -> Iterator[Bus]:
    listed = fields.items(records, "buses", limit=MAX_BUSES)
    if len(listed) > MAX_AC_BUSES:
        raise InputError(
            f"its {len(listed):,} buses are past the limit of {MAX_AC_BUSES:,} for an AC network; `gridswarm "
            "dispatch --network` takes more"
        )
    for position, record in enumerate(listed, start=1):
        try:
            yield Bus.of(record)
        except InputError as error:
            is_named = isinstance(record, Mapping) and "name" in record
            place = f"bus {quoted(record['name'])}" if is_named else f"buses, entry {position}"
            raise fields.placed(place, error) from None

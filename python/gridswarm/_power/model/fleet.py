"""The units of a case, one by one and as columns."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter, gt
from typing import Any, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Flags, Floats
from gridswarm._base.columns import plain_columns
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import MAX_UNITS, collector_paused
from gridswarm._power.model.curves import ConvexCosts, Fuel, lower_hull
from gridswarm._power.model.unit import Unit


def _column(figure: Callable[[Unit], float]) -> "cached_property[Floats]":
    def column(fleet: "Fleet") -> Floats:
        values = np.array([figure(unit) for unit in fleet.units], dtype=float)[:, np.newaxis]
        values.flags.writeable = False
        return values

    return cached_property(column)


@dataclass(frozen=True)
class Fleet:
    """Units in the user's order. Columns have shape (units, 1), to broadcast against ``[unit][hour]``."""

    units: tuple[Unit, ...]

    p_min = _column(attrgetter("p_min"))
    p_max = _column(attrgetter("p_max"))
    q_min = _column(attrgetter("q_min"))
    q_max = _column(attrgetter("q_max"))
    reactive_ratio = _column(lambda unit: np.nan if unit.reactive_ratio is None else unit.reactive_ratio)
    ramp_up = _column(attrgetter("ramp_up"))
    ramp_down = _column(attrgetter("ramp_down"))
    p_initial = _column(lambda unit: np.nan if unit.p_initial is None else unit.p_initial)
    startup_cost = _column(attrgetter("startup_cost"))
    shutdown_cost = _column(attrgetter("shutdown_cost"))
    startup_limit = _column(attrgetter("startup_limit"))
    shutdown_limit = _column(attrgetter("shutdown_limit"))
    must_run = _column(attrgetter("must_run"))
    in_service = _column(attrgetter("in_service"))
    min_up = _column(lambda unit: max(unit.min_up, 1))
    min_down = _column(lambda unit: max(unit.min_down, 1))
    energy_min = _column(attrgetter("energy_min"))
    energy_max = _column(attrgetter("energy_max"))
    hours_owed = _column(attrgetter("hours_owed"))

    @classmethod
    @collector_paused()
    def of(cls, records: object, limit: int = MAX_UNITS) -> Self:
        """The fleet of a user's unit records. An error names the unit."""
        given = fields.items(records, "units", limit=limit)
        if plain := _plain_units(given):
            return cls(plain)
        units = []
        for position, record in enumerate(given, start=1):
            try:
                units.append(Unit.of(record))
            except InputError as error:
                name = record.get("name") if isinstance(record, Mapping) else None
                raise fields.placed(place_of(position, name), error) from None
        return cls(tuple(units))

    def __len__(self) -> int:
        return len(self.units)

    def __iter__(self) -> Iterator[Unit]:
        return iter(self.units)

    def take(self, indices: Iterable[int]) -> "Fleet":
        return Fleet(tuple(self.units[index] for index in indices))

    def convexified(self) -> "Fleet":
        """The fleet with each piecewise-linear cost as the highest convex one below it."""
        return Fleet(
            tuple(
                replace(unit, fuels=lower_hull(unit.fuels, unit.p_min, unit.p_max))
                if len(unit.fuels) > 1
                else unit
                for unit in self
            )
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Each unit's name, or its number from 1."""
        return tuple(unit.name or str(position) for position, unit in enumerate(self.units, start=1))

    @property
    def span(self) -> Floats:
        """The range of output while on, MW."""
        return self.p_max - self.p_min

    @cached_property
    def initially_on(self) -> Flags:
        """The state before the first hour."""
        return np.array([unit.was_on for unit in self], dtype=bool)[:, np.newaxis]

    @property
    def first_range(self) -> tuple[Floats, Floats]:
        """The least and greatest output in the first hour, given the limits and any initial output."""
        return (
            np.fmax(self.p_min, self.p_initial - self.ramp_down),
            np.fmin(self.p_max, self.p_initial + self.ramp_up),
        )

    @cached_property
    def costs(self) -> ConvexCosts:
        """For a problem that admits only convex costs."""
        return ConvexCosts([unit.fuels for unit in self])

    def output_at(self, price: Floats) -> Floats:
        """The most profitable output while on, where the costs are convex."""
        return self.costs.output_at(price, self.p_min, self.p_max)


def _plain_units(records: list[Any]) -> tuple[Unit, ...] | None:
    """The units of a large network at once, if each has only its place, its limits and one quadratic."""
    columns = plain_columns(records, {"name": str, "bus": str, "p_min": float, "p_max": float, "fuels": list})
    if columns is None or set(map(len, columns[-1])) != {1}:
        return None
    *data, fuels = columns
    terms = plain_columns(
        [own[0] for own in fuels], dict.fromkeys(("up_to", "fixed", "linear", "quadratic"), float)
    )
    if terms is None or any(map(gt, data[2], data[3])):
        return None
    return tuple(
        Unit(name=name, bus=bus, p_min=p_min, p_max=p_max, fuels=(Fuel(up_to, c, b, a, valve_origin=p_min),))
        for name, bus, p_min, p_max, up_to, c, b, a in zip(*data, *terms, strict=True)
    )


def place_of(position: int, name: object) -> str:
    """A unit as an error names it."""
    return f"unit {position} ({quoted(name)})" if name else f"unit {position}"

"""The units of a case, one by one and as columns."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Flags, Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import MAX_UNITS, collector_paused
from gridswarm._power.model.curves import lower_hull
from gridswarm._power.model.unit import Unit


class Kink(NamedTuple):
    """Where each unit's marginal cost steps up, and by how much."""

    output: Floats
    steepening: Floats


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
    ramp_up = _column(attrgetter("ramp_up"))
    ramp_down = _column(attrgetter("ramp_down"))
    p_initial = _column(lambda unit: np.nan if unit.p_initial is None else unit.p_initial)
    startup_cost = _column(attrgetter("startup_cost"))
    shutdown_cost = _column(attrgetter("shutdown_cost"))
    startup_limit = _column(attrgetter("startup_limit"))
    shutdown_limit = _column(attrgetter("shutdown_limit"))
    must_run = _column(attrgetter("must_run"))
    min_up = _column(attrgetter("min_up"))
    min_down = _column(attrgetter("min_down"))
    initial_hours = _column(attrgetter("hours_in_state"))
    # The terms of the first fuel, for a problem that admits only convex costs. `kinks` has the rest.
    fixed = _column(lambda unit: unit.fuels[0].fixed)
    linear = _column(lambda unit: unit.fuels[0].linear)
    quadratic = _column(lambda unit: unit.fuels[0].quadratic)

    @classmethod
    @collector_paused()
    def of(cls, records: object, limit: int = MAX_UNITS) -> Self:
        """The fleet of a user's unit records. An error names the unit."""
        units = []
        for position, record in enumerate(fields.items(records, "units", limit=limit), start=1):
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
        return np.array([[unit.was_on] for unit in self])

    @property
    def first_range(self) -> tuple[Floats, Floats]:
        """The least and greatest output in the first hour, given the limits and any initial output."""
        return (
            np.fmax(self.p_min, self.p_initial - self.ramp_down),
            np.fmin(self.p_max, self.p_initial + self.ramp_up),
        )

    @cached_property
    def kinks(self) -> list[Kink]:
        """The columns of each change of fuel in turn, where the costs are piecewise linear."""
        changes = [
            [(below.up_to, above.linear - below.linear) for below, above in pairwise(unit.fuels)]
            for unit in self
        ]
        layers = zip_longest(*changes, fillvalue=(0.0, 0.0))
        return [Kink(*np.array(layer).T[:, :, np.newaxis]) for layer in layers]

    def fuel_cost(self, output: Floats) -> Floats:
        """The hourly cost while on, where it is one quadratic or continuous and piecewise linear."""
        cost = self.fixed + (self.linear + self.quadratic * output) * output
        for kink in self.kinks:
            cost = cost + kink.steepening * np.maximum(output - kink.output, 0.0)
        return cost

    def output_at(self, price: Floats) -> Floats:
        """The most profitable output while on, where the costs are convex."""
        with np.errstate(over="ignore"):
            wanted = (price - self.linear) / np.maximum(2 * self.quadratic, np.finfo(float).tiny)
        slope = self.linear
        for kink in self.kinks:
            slope = slope + kink.steepening
            wanted = np.where(
                (kink.steepening != 0) & (price <= slope), np.minimum(wanted, kink.output), wanted
            )
        return np.clip(wanted, self.p_min, self.p_max)


def place_of(position: int, name: object) -> str:
    """A unit as an error names it."""
    return f"unit {position} ({quoted(name)})" if name else f"unit {position}"

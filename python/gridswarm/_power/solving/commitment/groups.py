"""Identical units, aggregated into counts so that no branch merely swaps them (symmetry reduction)."""

from dataclasses import dataclass, fields
from operator import attrgetter

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.unit import Unit

_rules_of = attrgetter(
    *(field.name for field in fields(Unit) if field.name not in ("name", "bus", "emission", "initial_hours"))
)


@dataclass(frozen=True)
class Groups:
    """A partition of the fleet."""

    group_of: Integers
    """Per unit."""
    first: Integers
    """Per group, one of its units."""

    @classmethod
    def by(cls, keys: list[object]) -> "Groups":
        """The units with equal `keys`, in the order of each group's first."""
        numbers: dict[object, int] = {}
        group_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
        return cls(group_of, np.unique(group_of, return_index=True)[1])

    @classmethod
    def of_twins(cls, case: CommitmentCase) -> "Groups":
        """The units with equal data and equal obligations. A sum of outputs cannot keep each one's energy."""
        fleet = case.fleet
        tables = np.hstack([case.unit_buses, case.holds_reserve, case.surcharge, *case.limits])
        twins = cls.by([(_identity(unit), row.tobytes()) for unit, row in zip(fleet, tables, strict=True)])
        return twins.without((np.isfinite(fleet.energy_min) | np.isfinite(fleet.energy_max))[:, 0])

    @classmethod
    def of_singles(cls, case: CommitmentCase) -> "Groups":
        return cls.by(list(range(len(case.fleet))))

    def without(self, apart: Flags) -> "Groups":
        """These groups, with each unit marked `apart` on its own."""
        return self.by(
            [-1 - unit if apart[unit] else group for unit, group in enumerate(self.group_of.tolist())]
        )

    def __len__(self) -> int:
        return len(self.first)

    @property
    def sizes(self) -> Integers:
        """Units per group, as a column."""
        return np.bincount(self.group_of)[:, None]

    def total(self, table: Floats | Flags) -> Floats:
        """Sum a ``[unit][hour]`` table over each group."""
        totals = np.zeros((len(self), table.shape[1]))
        np.add.at(totals, self.group_of, table)
        return totals

    def assign(self, case: CommitmentCase, counts: Floats, starts: Floats) -> Flags:
        """Name the twins behind each group's hourly count of units on and starting."""
        on: Flags = counts[self.group_of] > 0.5
        for group in np.flatnonzero(self.sizes > 1):
            members = np.flatnonzero(self.group_of == group)
            on[members] = _assigned(case.fleet.units[members[0]], len(members), counts[group], starts[group])
        return on


def _identity(unit: Unit) -> object:
    """A unit without what cannot matter: its name, and more hours in its state than any rule counts."""
    longest_lag = max([unit.min_down, *(lag for lag, _ in unit.cold_starts)])
    return min(max(unit.hours_in_state, -longest_lag), unit.min_up), _rules_of(unit)


def _assigned(unit: Unit, size: int, counts: Floats, starts: Floats) -> Flags:
    """Who of `size` twins is on. Any choice among those free to switch keeps the minimum times."""
    since = -abs(unit.hours_in_state)
    queue = [(since, twin) for twin in range(size)]
    running, resting = (queue, []) if unit.was_on else ([], queue)
    on = np.zeros((size, len(counts)), dtype=bool)
    for hour, (count, starting) in enumerate(zip(counts.tolist(), starts.tolist(), strict=True)):
        # A start is cheapest for a unit that is still hot; among equals, the one that would cool first goes.
        resting.sort(
            key=lambda twin: (hour - twin[0] < unit.min_down, unit.start_cost(hour - twin[0]), twin[0])
        )
        started = resting[: round(max(starting, count - len(running)))]
        # A run of one hour meets its limits on starting and on stopping at once, which spares another unit.
        running.sort(reverse=unit.min_up <= 1)
        stopped = running[: max(len(running) + len(started) - round(count), 0)]
        running = running[len(stopped) :] + [(hour, twin) for _, twin in started]
        resting = resting[len(started) :] + [(hour, twin) for _, twin in stopped]
        on[[twin for _, twin in running], hour] = True
    return on

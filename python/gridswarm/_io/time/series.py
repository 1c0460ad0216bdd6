"""One quantity through time, and the days of it that a user chooses."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError
from gridswarm._io.time import stamps
from gridswarm._io.time.timeline import Timeline
from gridswarm._io.time.zones import DAY


@dataclass(frozen=True)
class Period:
    """Whole days, both ends included; None leaves an end open."""

    start: dt.date | None = None
    end: dt.date | None = None

    @classmethod
    def of(cls, day: object = None, start: object = None, end: object = None) -> "Period":
        """The period that a user's options name."""
        if day is not None:
            if start is not None or end is not None:
                raise InputError("give either a day, or a start and an end")
            start = end = stamps.parse_day(day, "day")
        first = None if start is None else stamps.parse_day(start, "start")
        last = None if end is None else stamps.parse_day(end, "end")
        if first and last and last < first:
            raise InputError(f"the end, {last}, is before the start, {first}")
        return cls(first, last)

    def __bool__(self) -> bool:
        return bool(self.start or self.end)

    def within(self, timeline: Timeline) -> Timeline:
        """The steps that begin on these days by the wall clock."""
        first, after = self._ends(timeline)
        return timeline.part((first <= timeline.wall) & (timeline.wall < after))

    def select(self, timeline: Timeline, name: str, whole: Timeline) -> Timeline:
        """The steps of these days, all of which `timeline` must cover. It is a part of the file's `whole`."""
        if not self:
            return timeline
        if timeline.kind != "dated":
            raise InputError(f"{name}: has no dates, so no day or period can be chosen from it")
        (first, after), part = self._ends(timeline), self.within(timeline)
        if not len(part) or part.wall[0] - first >= part.step or part.wall[-1] + part.step < after:
            raise InputError(
                f"{name}: does not cover {self.start or 'its start'} to {self.end or 'its end'}; its rows "
                f"run from {whole.when(0)} to {whole.when(-1)}"
                + (f", and those chosen from {part.when(0)} to {part.when(-1)}" if len(part) else "")
            )
        return part

    def _ends(self, timeline: Timeline) -> tuple[int, int]:
        first = stamps.midnight(self.start) if self.start else timeline.wall[0]
        return first, stamps.midnight(self.end) + DAY if self.end else timeline.wall[-1] + 1


@dataclass(frozen=True)
class Series:
    """One quantity over a regular timeline. A missing value is NaN, and an error only if it is used."""

    name: str
    timeline: Timeline
    values: Floats
    missing: Callable[[int], InputError] = lambda step: InputError(f"step {step + 1} has no value")
    is_per_step: bool = False
    """Whether the values were energies, so that they depend on the length of a step."""
    is_assumed: bool = False
    """Whether the unit was."""

    def at(self, steps: Integers) -> Floats:
        """The values of the given steps."""
        values = self.values[steps]
        if np.isnan(values).any():
            raise self.missing(int(steps[np.isnan(values).argmax()]))
        return values

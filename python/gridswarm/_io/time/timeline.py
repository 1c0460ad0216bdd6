"""When each row of a table holds: its place in UTC or on a wall clock, and the step between rows."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridswarm._base.arguments import Flags, Integers
from gridswarm._io.time import stamps, zones
from gridswarm._io.time.counters import usual_step
from gridswarm._io.time.zones import DAY, HOUR


@dataclass(frozen=True)
class Timeline:
    """Times in seconds. `kind` says what they count from.

    "dated": 1970. "typical": 1970, in a stand-in year. "clock": the first midnight. "rows": nothing is known
    but the order, and `step` is a guess.
    """

    kind: Literal["dated", "typical", "clock", "rows"]
    rows: Integers
    """The table's rows, in the order of time."""
    wall: Integers
    """What the clock on the wall shows."""
    instants: Integers
    """UTC where there is a `zone`; otherwise `wall`."""
    step: int
    zone: dt.tzinfo | None = None
    is_zone_open: bool = False
    """Whether `zone` is only one of several whose clocks change as those of the rows do."""
    year: int | None = None
    """That a typical timeline is of, if it is one real year without its 29 February."""
    doubt: str | None = None
    """Why rows without times cannot just be taken as hours."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def seconds(self) -> int:
        """The length of time covered."""
        return len(self) * self.step

    def part(self, wanted: Flags | Integers) -> "Timeline":
        """Only the `wanted` steps."""
        return replace(self, rows=self.rows[wanted], wall=self.wall[wanted], instants=self.instants[wanted])

    def with_own_step(self) -> "Timeline":
        """A part of a file may have another step than most of it."""
        return replace(self, step=usual_step(self.instants)) if np.diff(self.instants).any() else self

    def in_zone(self, zone: dt.tzinfo) -> "Timeline":
        """The same instants on another zone's clocks."""
        return replace(self, wall=zones.wall_clock(self.instants, zone), zone=zone)

    def when(self, index: int) -> str:
        """A step's start, as messages give it."""
        if self.kind in ("dated", "typical"):
            shown = stamps.shown(self.wall[index])
            return shown.partition("-")[2] if self.kind == "typical" else shown
        return f"hour {self.wall[index] / HOUR + 1:g}"

    def span(self) -> str:
        """The starts of the first and the last step, as messages give them."""
        return f"{self.when(0)} to {self.when(-1)}" + (f" ({self.zone})" if self.zone else "")

    def ends(self) -> tuple[str | None, str | None]:
        """The start of the first step and the end of the last, in ISO 8601."""
        if self.kind not in ("dated", "typical"):
            return None, None
        instants = np.array([self.instants[0], self.instants[-1] + self.step])
        walls = zones.wall_clock(instants, self.zone)
        times = [zones.EPOCH + dt.timedelta(seconds=wall) for wall in walls.tolist()]
        if self.year:
            times = [time.replace(year=time.year - times[0].year + self.year) for time in times]
        if self.zone and not self.is_zone_open:
            times = [
                time.replace(tzinfo=zones.fixed(at)) for time, at in zip(times, walls - instants, strict=True)
            ]
        return times[0].isoformat(), times[1].isoformat()

    def refined(self) -> "Timeline":
        """Where a market turned from hours to quarter-hours, the longer steps in pieces of the shorter."""
        jumps = np.diff(self.instants)
        turns = np.flatnonzero(np.diff(jumps))
        if self.kind != "dated" or len(turns) != 1 or jumps.min() <= 0 or HOUR % jumps.max():
            return self
        turn, step = int(turns[0]) + 1, int(jumps.min())
        if jumps.max() % step or min(turn * jumps[0], (len(self) - turn) * jumps[-1]) < DAY - HOUR:
            return self
        pieces = np.append(jumps, jumps[-1]) // step
        line = self.part(np.repeat(np.arange(len(self)), pieces))
        instants = self.instants[0] + step * np.arange(len(line))
        return replace(line, instants=instants, wall=line.wall + instants - line.instants, step=step)


def in_order(length: int, step: int = HOUR) -> Timeline:
    """The timeline of rows without times."""
    rows = np.arange(length)
    return Timeline("rows", rows, rows * step, rows * step, step)


def typical_year(wall: Integers, zone: dt.tzinfo | None) -> Timeline:
    """The timeline of a typical year, whose months come from different years. It keeps standard time."""
    times = wall.astype("datetime64[s]")
    months = times.astype("datetime64[M]")
    month, into_month = months.astype(int) % 12, (times - months).astype(int)
    year = "2000-01" if ((month == 1) & (into_month >= 28 * DAY)).any() else "2001-01"
    wall = (np.datetime64(year) + month).astype("datetime64[s]").astype(np.int64) + into_month
    offset = zones.offsets_at_wall(wall[:1], zones.standard(zone, int(wall[0])))[0] if zone else 0
    return Timeline("typical", np.arange(len(wall)), wall, wall - offset, usual_step(wall), zone)

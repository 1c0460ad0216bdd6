"""The steps of a problem over hours, and other series laid on them."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError
from gridswarm._base.text import plural
from gridswarm._io.time import zones
from gridswarm._io.time.series import Series
from gridswarm._io.time.stamps import duration
from gridswarm._io.time.timeline import Timeline, in_order
from gridswarm._io.time.zones import HOUR

_MOST_STEPS = 1_100_000


@dataclass(frozen=True)
class Horizon:
    name: str
    """Of the load or the market, which sets the steps."""
    line: Timeline
    written_step: int
    """The seconds from one of its rows to the next."""

    @classmethod
    def of(cls, series: Series, step: int) -> Self:
        """The time that a series covers, in steps of `step` seconds."""
        line, grain = series.timeline, math.gcd(step, HOUR)
        require_short_steps(series, step)
        if line.seconds % step or (line.step < grain and line.wall[0] % grain):
            advice = "; choose whole days with --start and --end" if line.kind == "dated" else ""
            if line.step < step:
                advice += f"; --step {step_flag(line.step)} keeps them"
            raise InputError(
                f"{series.name}: the steps are {duration(line.step)} long and do not fill whole "
                f"{'hours' if step == HOUR else f'steps of {duration(step)}'}, from {line.when(0)} to "
                f"{line.when(-1)}{advice}"
            )
        if line.seconds // step > _MOST_STEPS:
            raise InputError(
                f"{series.name}: more than the limit of {_MOST_STEPS:,} steps of {duration(step)}"
            )
        within, past = np.divmod(np.arange(0, line.seconds, step), line.step)
        part = line.part(within)
        steps = replace(part, wall=part.wall + past, instants=part.instants + past, step=step)
        return cls(series.name, steps, line.step)

    @classmethod
    def of_stamps(cls, name: str, stamps: Sequence[str] | None, count: int, step: int) -> Self:
        """That of a case, which has dates if its `stamps` are in ISO 8601."""
        line = in_order(count, step)
        try:
            times = [dt.datetime.fromisoformat(stamp) for stamp in stamps or ()]
        except ValueError:  # other labels
            times = []
        if len(times) == count > 0:
            wall = np.array([time.replace(tzinfo=None) for time in times], "datetime64[s]").astype(np.int64)
            offset = times[0].utcoffset() or dt.timedelta()
            instants = wall[0] - round(offset.total_seconds()) + line.instants
            line = replace(line, kind="dated", wall=wall, instants=instants, zone=times[0].tzinfo)
        return cls(name, line, step)

    def __len__(self) -> int:
        return len(self.line)

    @property
    def step(self) -> int:
        return self.line.step

    def stamps(self) -> list[str] | None:
        line = self.line
        if line.kind != "dated":
            return None
        return iso_stamps(line.wall, line.instants if _has_zone(line) else None)

    def parts(self, series: Series) -> Floats:
        """A series' values in each step, as ``[step][part]``. The parts are equally long."""
        line = series.timeline
        require_short_steps(series, self.step)
        start = self.start_in(line) - int(line.instants[0])
        if line.kind == self.line.kind == "dated":
            self._require_cover(series, start)
        elif line.seconds != self.line.seconds:
            raise InputError(
                f"{series.name} has {plural(len(line), 'step')} of {duration(line.step)}, but {self.name} "
                f"has {len(self):,} of {duration(self.step)}; only series that both have dates may differ in "
                "length"
            )
        grain = math.gcd(line.step, self.step, start)
        if self.line.seconds // grain > _MOST_STEPS:
            raise InputError(f"{series.name}: its steps do not begin when those of {self.name} do")
        return series.at((start + np.arange(0, self.line.seconds, grain)) // line.step).reshape(len(self), -1)

    def means(self, series: Series) -> Floats:
        parts = self.parts(series)
        is_held = (parts == parts[:, :1]).all() and series.timeline.step > self.step
        return parts[:, 0] if is_held else parts.mean(axis=1)

    def start_in(self, line: Timeline) -> int:
        """The first instant, as `line` counts. Where one has no zone, both show the same clock."""
        own = self.line
        if line.kind != "dated" or own.kind != "dated":
            return int(line.instants[0])
        if _has_zone(line) and _has_zone(own):
            return int(own.instants[0])
        near = np.abs(line.wall - own.wall[0]).argmin()
        return int(line.instants[near] + own.wall[0] - line.wall[near])

    def _require_cover(self, series: Series, start: int) -> None:
        line, own = series.timeline, self.line
        if start < 0 or start + own.seconds > line.seconds:
            raise InputError(
                f"{series.name} runs from {line.span()}, but {self.name} from {own.span()}; choose days that "
                "both cover, with --day, or --start and --end"
            )
        if not (_has_zone(line) and _has_zone(own)):
            within, past = np.divmod(start + own.instants - own.instants[0], line.step)
            if (is_apart := line.wall[within] + past != own.wall).any():
                raise InputError(
                    f"{series.name}: its clock and that of {self.name} part at "
                    f"{own.when(int(is_apart.argmax()))}; name the zone, as in --timezone Europe/Berlin"
                )

    def assumes_zone_for(self, line: Timeline) -> bool:
        """Whether only one of the two names its zone, so that the other is taken to be in it."""
        return line.kind == self.line.kind == "dated" and _has_zone(line) != _has_zone(self.line)


def require_short_steps(series: Series, step: int) -> None:
    own = series.timeline.step
    if HOUR % own and step % own:
        raise InputError(
            f"{series.name}: the steps are {duration(own)} long; hours are needed, or steps that divide an "
            f"hour, unless --step {step_flag(own)} keeps them"
        )


def step_flag(seconds: int) -> str:
    """A step as `--step` takes it."""
    return duration(seconds).replace(" ", "")


def iso_stamps(wall: Integers, instants: Integers | None) -> list[str]:
    """Such as "2024-03-31 03:00", and with the `instants` in UTC, "2024-03-31 03:00+02:00"."""
    texts = np.datetime_as_string(wall.astype("datetime64[s]"), unit="s" if (wall % 60).any() else "m")
    stamps = [text.replace("T", " ") for text in texts.tolist()]
    if instants is None:
        return stamps
    offsets = (wall - instants).tolist()
    endings = {
        offset: dt.time(tzinfo=zones.fixed(offset)).isoformat("minutes")[5:] for offset in set(offsets)
    }
    return [stamp + endings[offset] for stamp, offset in zip(stamps, offsets, strict=True)]


def _has_zone(line: Timeline) -> bool:
    return line.zone is not None and not line.is_zone_open

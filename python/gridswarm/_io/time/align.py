"""Puts a site's series on one timeline, by their timestamps and zones where they have them."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError
from gridswarm._io.time import stamps, zones
from gridswarm._io.time.horizon import Horizon, iso_stamps
from gridswarm._io.time.series import Period, Series
from gridswarm._io.time.timeline import Timeline, in_order
from gridswarm._io.time.zones import DAY, HOUR

_REPEATING = ("load", "buy_price", "sell_price")
_MOST_STEPS = 1_100_000
_WIDEST_ZONE = 14 * HOUR
_SHORTEST_WRAPPED = 28 * DAY


@dataclass(frozen=True)
class Clock:
    """What the site file says about time."""

    zone: dt.tzinfo | None
    """Of the site's own clocks: daily profiles and timestamps without a zone follow it."""
    step: int | None
    period: Period


def align(
    series: dict[str, Series], clock: Clock, notes: list[str]
) -> tuple[dict[str, Floats], float, list[str] | None]:
    """Arrays of one length, their step in hours and, if they have dates, the stamp of each step."""
    series = {field: _with_step(field, one, series, clock) for field, one in series.items()}
    daily = {field for field in _REPEATING if field in series and _is_daily(series[field].timeline)}
    lasting = [one for field, one in series.items() if field not in daily] or list(series.values())
    step = _common_step(list(series.values()), clock)
    leader = min(lasting, key=lambda one: ("dated", "typical", "clock", "rows").index(one.timeline.kind))
    instants = _instants(leader, step, clock)
    zone = clock.zone if leader.timeline.kind in ("dated", "typical") else None
    wall = zones.wall_clock(instants, zone)
    if leader.timeline.kind == "dated":
        notes.append(f"the series run from {stamps.shown(wall[0])} to {stamps.shown(wall[-1] + step)}")

    aligned = {}
    for field, one in series.items():
        line = one.timeline
        if field in daily:
            own_wall = zones.wall_clock(instants, line.zone) if zone and line.zone else wall
            steps = (own_wall + step // 2 - line.wall[0]) % DAY // line.step
        elif line.kind == "typical":
            steps = _typical_steps(one, (instants if line.zone else wall) + step // 2, notes)
        elif line.kind == "dated":
            steps = _dated_steps(one, leader, instants if line.zone else wall, step, clock, notes)
        elif line.seconds == len(instants) * step:
            steps = np.arange(len(instants)) * step // line.step
        else:
            raise InputError(
                f"{one.name} has {len(line):,} steps of {stamps.duration(line.step)} for {field}, but "
                f"{leader.name} covers {stamps.duration(len(instants) * step)}; only a load or tariff of "
                "exactly 24 hours repeats"
            )
        aligned[field] = one.at(steps)
        if line.step > step and len(line) > 1:
            notes.append(f"{one.name}: each value is held for its {stamps.duration(line.step)}")
    profiles, hours = _averaged(aligned, step, clock.step or step, notes)
    if leader.timeline.kind != "dated":  # a load or a tariff of one day has the dates, unless it repeats
        for one in series.values():
            line = one.timeline
            if (
                line.kind == "dated"
                and line.seconds == len(wall) * step
                and not (line.wall[0] - wall[0]) % DAY
            ):
                return profiles, hours, Horizon.of(one, clock.step or step).stamps()
        return profiles, hours, None
    every = (clock.step or step) // step
    has_zone = zone is not None and not leader.timeline.is_zone_open
    return profiles, hours, iso_stamps(wall[::every], instants[::every] if has_zone else None)


def _is_daily(timeline: Timeline) -> bool:
    return timeline.seconds == DAY


def _with_step(field: str, one: Series, series: dict[str, Series], clock: Clock) -> Series:
    """Give rows without times their step: that of a timed series as long, or the site's, or an hour."""
    length = len(one.timeline)
    if one.timeline.kind != "rows" or one.timeline.step == DAY:
        return one
    lines = [other.timeline for other in series.values() if other.timeline.step != DAY]
    twins = [line.step for line in lines if line.kind != "rows" and len(line) == length]
    hourly_day = field in _REPEATING and length == 24 and any(len(line) > 24 for line in lines)
    step = HOUR if hourly_day else twins[0] if twins else clock.step or HOUR
    if one.timeline.doubt and not (twins or clock.step):
        raise InputError(f"{one.name}: {one.timeline.doubt}")
    values = one.values * (one.timeline.step / step) if one.is_per_step else one.values
    return replace(one, timeline=in_order(length, step), values=values)


def _common_step(series: list[Series], clock: Clock) -> int:
    step = min(clock.step or HOUR, *(one.timeline.step for one in series))
    for one in series:
        if one.timeline.step % step or (
            one.timeline.step > max(HOUR, clock.step or 0) and len(one.timeline) > 1
        ):
            raise InputError(
                f"{one.name}: its steps of {stamps.duration(one.timeline.step)} do not fit the "
                f"{stamps.duration(step)} of the site; give hourly or finer steps that divide one another"
            )
    return step


def _instants(leader: Series, step: int, clock: Clock) -> Integers:
    """The start of every step: those of the chosen period, or else of the leading series."""
    line, period, zone = leader.timeline, clock.period, clock.zone
    first, seconds = int(line.instants[0]), line.seconds
    if period and line.kind not in ("dated", "typical"):
        raise InputError("no series has dates, so no start or end can be chosen")
    if line.kind == "typical":
        year = (period.start or period.end or zones.EPOCH + dt.timedelta(seconds=int(line.wall[0]))).year
        if period or seconds >= 365 * DAY:  # a whole year is turned to begin at the site's own midnight
            first = _instant(dt.date(year, 1, 1), zone)
            seconds = _instant(dt.date(year + 1, 1, 1), zone) - first
    last = _instant(period.end + dt.timedelta(days=1), zone) if period.end else first + seconds
    first = _instant(period.start, zone) if period.start else first
    if last <= first:
        raise InputError(f"{leader.name}: has no rows in the chosen period")
    if (last - first) // step > _MOST_STEPS:
        raise InputError(f"{leader.name}: more than the limit of {_MOST_STEPS:,} steps")
    return np.arange(first, last, step)


def _instant(day: dt.date, zone: dt.tzinfo | None) -> int:
    wall = stamps.midnight(day)
    return wall - (int(zones.offsets_at_wall(np.array([wall]), zone)[0]) if zone else 0)


def _typical_steps(one: Series, times: Integers, notes: list[str]) -> Integers:
    """The steps of a typical year with the same month, day and time."""
    line = one.timeline
    local = (times + line.wall[0] - line.instants[0]).astype("datetime64[s]")
    months = local.astype("datetime64[M]")
    into_month = (local - months).astype(np.int64)
    year = line.wall[0].astype("datetime64[s]").astype("datetime64[Y]").astype("datetime64[M]")
    own_months = year + months.astype(int) % 12
    starts, ends = ((own_months + later).astype("datetime64[s]").astype(np.int64) for later in (0, 1))
    leap_day = starts + into_month >= ends
    if leap_day.sum() * (times[-1] - times[0]) > _WIDEST_ZONE * len(times):
        notes.append(f"{one.name}: has no 29 February, so the 28th is used twice")
    steps: Integers = (starts + into_month - DAY * leap_day - line.wall[0]) // line.step
    is_outside = (steps < 0) | (steps >= len(line))
    if is_outside.any():
        outside = is_outside.argmax()
        raise InputError(
            f"{one.name}: has no weather for {str(local[outside])[5:13].replace('T', ' ')}:00; its rows run "
            f"from {line.when(0)} to {line.when(-1)}"
        )
    return steps


def _dated_steps(
    one: Series, leader: Series, times: Integers, step: int, clock: Clock, notes: list[str]
) -> Integers:
    line = one.timeline
    steps: Integers = (times + step // 2 - line.instants[0]) // line.step
    covered = steps[0] >= 0 and steps[-1] < len(line)
    open_start, open_end = not clock.period.start, not clock.period.end
    surplus = (open_start and steps[0] > 0) or (open_end and steps[-1] < len(line) - 1)
    if covered and not surplus:
        return steps
    same_length = line.seconds == len(times) * step >= _SHORTEST_WRAPPED
    if same_length and abs(times[0] - line.instants[0]) <= _WIDEST_ZONE:
        shift = stamps.duration(abs(times[0] - line.instants[0]))
        notes.append(f"{one.name}: begins {shift} apart from the other series, so that much wraps around")
        return steps % len(line)
    other = f"{leader.name} from {leader.timeline.span()}"
    if clock.period:
        other = (
            f"the chosen period from {clock.period.start or 'the start'} to {clock.period.end or 'the end'}"
        )
    raise InputError(
        f"{one.name} runs from {line.span()}, but {other}; choose days that every series covers, with start "
        "and end"
    )


def _averaged(
    aligned: dict[str, Floats], step: int, wanted: int, notes: list[str]
) -> tuple[dict[str, Floats], float]:
    if wanted > step:
        if wanted % step or len(aligned["load"]) % (wanted // step):
            raise InputError(
                f"step_hours does not divide the series into whole steps of {stamps.duration(step)}"
            )
        notes.append(f"steps of {stamps.duration(step)} are averaged over {stamps.duration(wanted)}")
        aligned = {
            field: values.reshape(-1, wanted // step).mean(axis=1) for field, values in aligned.items()
        }
    return aligned, wanted / HOUR

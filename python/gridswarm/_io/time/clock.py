"""What the clock shows in each row, put together from however many columns tell it."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.choices import Choice
from gridswarm._io.tables.headers import words_of
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.table import Table
from gridswarm._io.time import counters, stamps
from gridswarm._io.time.conventions import Conventions, legend, order_in
from gridswarm._io.time.counters import usual_step
from gridswarm._io.time.roles import Roles, ends_its_step
from gridswarm._io.time.stamps import ABSENT, Stamps
from gridswarm._io.time.zones import DAY, HOUR, parse_offset, zone_with, zones_in

_RANGE = re.compile(r"\d (?:[-–]|to) \d|(?:^| )\d\d?:\d\d ?[-–] ?\d\d?:\d\d$")
_SAMPLE = 400
_JITTER = 3
"""Seconds by which a logger's stamp may miss its minute."""
_WIDEST_OFFSET = 14 * HOUR


@dataclass(frozen=True)
class Clock:
    """Each row's time as it is written."""

    seconds: Integers | None
    """From midnight, or from the start where there are no dates. None if only the order is known."""
    days: Integers | None = None
    """From 1970."""
    offsets: Integers | None = None
    folds: Integers | None = None
    zones: tuple[dt.tzinfo, ...] = ()
    home: dt.tzinfo | None = None
    is_ending: bool = False
    is_counted: bool = False
    """Whether the steps of a day are numbered, so that a day may have an hour more or less."""
    columns: list[int] = field(default_factory=list)


def read_clock(table: Table, roles: Roles, said: Conventions, day_first: bool | None) -> Clock:
    """The times of a table. `day_first` is the user's word, for dates that leave their order open."""
    samples = {at: _parse(table, at, _SAMPLE, roles) for at in roles.stamps}
    usable = {at: sample for at, sample in samples.items() if sample}
    ranked = sorted(usable, key=lambda at: _rank(table, at, usable[at], roles))
    dated = next((at for at in ranked if usable[at].has_dates), None)
    clocks = [at for at in ranked if not usable[at].has_dates]
    has_counter = bool(roles.counters.keys() & {"hour", "period", "quarter"})
    is_whole = dated is not None and (usable[dated].seconds > 0).any()
    is_overruled = any(at in roles.forced for at in (*clocks, *roles.counters.values()))
    timed = dated if is_whole and (dated in roles.forced or not is_overruled) else next(iter(clocks), None)
    if timed not in roles.forced and any(
        roles.counters.get(one) in roles.forced for one in ("hour", "period")
    ):
        timed = None
    if timed is None and dated is not None and not has_counter and (usable[dated].seconds == 0).all():
        timed = dated if len(set(usable[dated].day_first)) == len(usable[dated].day_first) else None
    has_day = dated is not None or "month" in roles.counters
    if not (has_day and (timed is not None or has_counter)):
        _refuse_unread(table, [*roles.unread, *(at for at in samples if at not in usable)], roles)

    parsed = {at: _whole(table, at) for at in {dated, timed} if at is not None}
    if timed is not None:
        clock = _of_stamps(table, timed, parsed[timed], roles, said)
    else:
        seconds, folds, used = counters.seconds_of(table, roles, has_day)
        clock = Clock(seconds, folds=folds, is_counted=True, columns=used)
    if dated is not None:
        if clock.seconds is None:
            clock = replace(clock, seconds=_rows_within_days(table, dated, parsed[dated]), is_counted=False)
        days = _days(table, dated, parsed[dated], clock, said, day_first)
        clock = replace(clock, days=days, columns=list(dict.fromkeys([dated, *clock.columns])))
    elif clock.seconds is not None:
        clock = _with_numbered_days(table, roles, clock, said)
    if timed is not None and clock.days is not None:
        clock = _with_ending(table, clock, timed, roles, said)
    clock = _with_zone(table, clock, roles, said)
    companions = [
        at for at in ranked if at != dated and usable[at].has_dates and (usable[at].seconds > 0).any()
    ]
    return _with_home(table, clock, companions, roles)


def _parse(table: Table, position: int, most: int, roles: Roles) -> Stamps | None:
    """The first cells of a column. One that has gaps or faults is set aside, unless it is the only one."""
    try:
        return stamps.parse_column(table.cells(position, most))
    except stamps.StampError as error:
        if len(roles.stamps) == 1 or position in roles.forced:
            raise _unread(table, position, error.row, str(error)) from None
        return None


def _whole(table: Table, position: int) -> Stamps:
    try:
        return stamps.parse_column(table.cells(position))
    except stamps.StampError as error:
        raise _unread(table, position, error.row, str(error)) from None


def _refuse_unread(table: Table, positions: list[int], roles: Roles) -> None:
    if not positions:
        return
    position, cells = positions[0], table.cells(positions[0], _SAMPLE)
    row = next((row for row, cell in enumerate(cells) if not stamps.is_stamp(cell)), 0)
    advice = f"if the column does not tell the time, add {table.flag('ignore', position)}"
    if is_number(cells[row]):
        flags = f"{table.flag('hour', position)} or {table.flag('minute', position)}"
        raise table.error(None, position, f"this looks like time; if it is, add {flags}; {advice}")
    raise _unread(table, position, row, f"{stamps.StampError(cells[row])}; {advice}")


def _unread(table: Table, position: int, row: int, fault: str) -> InputError:
    cell = table.cell(row, position)
    if isinstance(cell, str) and cell and not re.search(r"\d", cell):
        fault += f"; if the row is no step, add {Choice('--column', 'ignore', cell)}"
    return table.error(row, position, fault)


def _rank(table: Table, position: int, sample: Stamps, roles: Roles) -> tuple[int, ...]:
    """The best column is the user's; or tells rows apart, is in a known zone and starts its steps."""
    header = table.headers[position].text
    has_offsets = (sample.offset != ABSENT).all()
    zones = _zones_of(table, position)
    distinct = len(
        set(zip(sample.day_first.tolist(), sample.month_first.tolist(), sample.seconds.tolist(), strict=True))
    )
    return (
        position not in roles.forced,
        distinct == 1,
        not (sample.seconds > 0).any(),
        not (has_offsets or zones == (dt.UTC,)),
        ends_its_step(header) is True,
        not sample.offset.any(),  # an offset tells the local zone as well
        not zones,
        -distinct,
    )


def _zones_of(table: Table, position: int) -> tuple[dt.tzinfo, ...]:
    header = table.headers[position]
    return zones_in(header.stated or "") or zones_in(header.text) or zones_in(legend(table, position))


def _of_stamps(table: Table, position: int, parsed: Stamps, roles: Roles, said: Conventions) -> Clock:
    seconds = np.maximum(parsed.seconds, 0)
    minutes = (seconds + 30) // 60 * 60
    if (np.abs(minutes - seconds) <= _JITTER).all() and (np.ptp(minutes) or not np.ptp(seconds)):
        seconds = minutes
    if (seconds % 300 == 240).all():  # 00:14, 00:29: the last minute of each step
        return Clock(seconds + 60, None, parsed.offset, parsed.fold, is_ending=True, columns=[position])
    is_ending = _says_ending(table, position, roles)
    clock = Clock(seconds, None, parsed.offset, parsed.fold, is_ending=bool(is_ending), columns=[position])
    if not (seconds % HOUR).any() and (within := counters.within_hour(table, roles)):
        hours = seconds - HOUR if clock.is_ending else seconds
        return replace(clock, seconds=hours + within[0], is_ending=False, columns=[position, within[1]])
    return replace(clock, is_ending=said.is_ending) if is_ending is None else clock


def _says_ending(table: Table, position: int, roles: Roles) -> bool | None:
    if roles.forced.get(position) in ("time", "ending") and (
        roles.forced[position] == "ending" or not ends_its_step(table.headers[position].text)
    ):
        return roles.forced[position] == "ending"
    is_range = _RANGE.search(str(table.cells(position, 1)[0]))
    return False if is_range else ends_its_step(table.headers[position].text)


def _with_ending(table: Table, clock: Clock, position: int, roles: Roles, said: Conventions) -> Clock:
    """Days that run from one step past midnight to 24:00 are stamped at the end of each step."""
    assert clock.seconds is not None
    assert clock.days is not None
    seconds, days = clock.seconds.copy(), clock.days
    is_last = np.append(days[1:] != days[:-1], True)
    closes_day = (seconds == 0) & is_last & (np.roll(seconds, 1) >= 23 * HOUR) & (np.roll(days, 1) == days)
    if (
        closes_day[1:].any()
        and (np.diff(days) >= 0).all()
        and len(set(days[seconds == 0].tolist())) == (seconds == 0).sum()
    ):
        seconds[closes_day] = DAY
    clock, wall = replace(clock, seconds=seconds), days * DAY + seconds
    if clock.is_ending or _says_ending(table, position, roles) is not None or said.is_within_step:
        return clock
    step = usual_step(wall)
    is_shifted = (
        len(wall) > 1 and wall.min() % DAY == step and wall.max() % (DAY if step >= HOUR else HOUR) == 0
    )
    if (seconds >= DAY).any() or (is_shifted and step < HOUR):
        table.notes.append(
            f"{table.name}: the times run from one step past midnight to a full hour, so each is taken as "
            f"the end of its step; {table.flag('time', position)} makes it the start"
        )
        return replace(clock, is_ending=True, is_counted=bool((seconds > DAY).any()))
    if is_shifted:
        table.doubts.append(
            f"{table.name}: the times run from 01:00 to midnight, "
            "and each is taken as the start of its hour; "
            f"add {table.flag('time', position)}, or if it is the end, {table.flag('ending', position)}"
        )
    return clock


def _rows_within_days(table: Table, position: int, dates: Stamps) -> Integers:
    """Dates without times: each day's rows divide it evenly, if every day has as many."""
    days = np.maximum(dates.day_first, dates.month_first)
    per_day = int(np.argmax(days != days[0])) or len(days)
    if per_day not in (24, 48, 96, 144, 288):
        advice = "hourly or finer rows are needed" if per_day == 1 else "add the time, or a column of hours"
        raise table.error(0, position, f"dates without the time of day; {advice}")
    within = np.arange(len(days)) % per_day * (DAY // per_day)
    if (
        days[0] > days[-1]
        and (np.diff(dates.day_first) <= 0).all()
        and (np.diff(dates.month_first) <= 0).all()
    ):
        raise table.error(0, position, "dates that run backwards, without the time of day; add the time")
    return within


def _days(
    table: Table, position: int, dates: Stamps, clock: Clock, said: Conventions, day_first: bool | None
) -> Integers:
    """Settle the order of day and month: only one order may give dates that exist and follow each other."""
    readings = {True: dates.day_first, False: dates.month_first}
    valid = {order: days for order, days in readings.items() if (days != ABSENT).all()}
    if not valid:
        row = max(int(np.argmax(days == ABSENT)) for days in readings.values())
        cell = quoted(table.cells(position)[row])
        raise table.error(row, position, f"{cell} is no date in the form of the other rows")
    if len(valid) == 1 or (dates.day_first == dates.month_first).all():
        return next(iter(valid.values()))
    gaps = {order: int((np.diff(np.unique(days)) > 1).sum()) for order, days in valid.items()}
    header = table.headers[position].text
    by_rows = None if gaps[True] == gaps[False] or min(gaps.values()) else gaps[True] == 0
    by_header = True if "mtu" in words_of(header).split() else order_in(header)  # ENTSO-E puts the day first
    for order in (by_rows, by_header, day_first, said.day_first):
        if order is not None:
            return valid[order]
    row = int(np.argmax(dates.day_first != dates.month_first))
    either = " or ".join(stamps.shown(days[row] * DAY)[:10] for days in valid.values())
    question = f"the day and month are ambiguous: {quoted(table.cells(position)[row])} could be {either}"
    raise table.ask(position, question, Choice("--day-first"), Choice("--month-first"), row=row)


def _with_numbered_days(table: Table, roles: Roles, clock: Clock, said: Conventions) -> Clock:
    """Dates from columns of years, months and days; or the days' order from a column that counts them."""
    assert clock.seconds is not None
    parts: dict[str, Floats] = {
        name: counters.numbers(table, roles.counters[name])[0]
        for name in ("year", "month", "day", "doy")
        if name in roles.counters
    }
    columns = [*(roles.counters[name] for name in parts), *clock.columns]
    day = parts.get("day", parts.get("doy"))
    if day is None:
        return clock
    if "month" not in parts and "year" not in parts:
        is_run = (np.diff(np.unique(day)) == 1).all() and clock.seconds.max() <= DAY
        is_run &= len(np.unique(day * 2 * DAY + clock.seconds)) == len(day)  # not the days of each week
        seconds = clock.seconds + ((day - day.min()) * DAY).astype(np.int64)
        return replace(clock, seconds=seconds, columns=columns) if is_run else clock
    year = parts.get("year", np.full(len(day), stamps.STAND_IN_YEAR))
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    month = parts.get("month", np.ones(len(day))) if "day" in parts else np.ones(len(day))
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + day.astype(np.int64) - 1
    within = "datetime64[M]" if "month" in parts and "day" in parts else "datetime64[Y]"
    is_wrong = (dates.astype(within) != months.astype(within)) | (month < 1) | (month > 12)
    is_wrong |= (year < 1800) | (year > 2400)
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise table.error(row, None, f"year {year[row]:g}, month {month[row]:g}, day {day[row]:g} is no date")
    seconds = clock.seconds
    is_ending = clock.is_ending or (said.is_ending and "minute" in roles.counters)
    return replace(clock, seconds=seconds, days=dates.astype(np.int64), is_ending=is_ending, columns=columns)


def _with_zone(table: Table, clock: Clock, roles: Roles, said: Conventions) -> Clock:
    zones = next(filter(None, (_zones_of(table, at) for at in clock.columns[::-1])), ())
    home = said.home
    if home is None and zones == (dt.UTC,) and said.zones and said.zones[0] != dt.UTC:
        home = said.zones[0]  # the text names the place's zone, and the header that of the stamps
    clock = replace(clock, zones=zones or said.zones, home=home)
    if "repeat" in roles.marks:
        is_set = np.isin(np.char.lower(table.texts(roles.marks["repeat"])), ["y", "yes", "true", "1", "dst"])
        if 0 < is_set.sum() * usual_step(np.asarray(clock.seconds)) <= HOUR * (1 + len(is_set) // 8000):
            repeats = clock.seconds is not None and (clock.seconds[is_set] <= 4 * HOUR).all()
            clock = replace(clock, folds=is_set.astype(np.int64)) if repeats and not is_set[0] else clock
    if "zone" in roles.marks and not zones and (clock.offsets is None or (clock.offsets == ABSENT).all()):
        texts = table.texts(roles.marks["zone"])
        try:
            offsets = {text: parse_offset(text.lower()) for text in set(texts)}
        except ValueError:
            return replace(clock, zones=zones_in(texts[0]) or clock.zones)
        return replace(clock, offsets=np.array([offsets[text] for text in texts]))
    return clock


def _with_home(table: Table, clock: Clock, companions: list[int], roles: Roles) -> Clock:
    """Where local times stand beside those in UTC, they tell the zone of the place."""
    is_utc = clock.zones == (dt.UTC,) or (clock.offsets is not None and not clock.offsets.any())
    if clock.home or not is_utc or clock.days is None or clock.seconds is None:
        return clock
    instants = clock.days * DAY + clock.seconds
    for position in companions:
        zones = _zones_of(table, position)
        if zones and zones != (dt.UTC,):
            return replace(clock, home=zones[0])
        if zones or bool(ends_its_step(table.headers[position].text)) != clock.is_ending:
            continue
        local = _parse(table, position, len(table), roles)
        for days in local[:2] if local and local.offset.any() else ():
            offsets = days * DAY + np.maximum(local.seconds, 0) - instants if local else instants
            if (np.abs(offsets) <= _WIDEST_OFFSET).all() and not (offsets % (HOUR // 4)).any():
                return replace(clock, home=zone_with(instants, offsets, ()))
    return clock

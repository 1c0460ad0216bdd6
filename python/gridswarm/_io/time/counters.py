"""The time of day from columns that number hours, periods or minutes."""

import re

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._io.tables.choices import either
from gridswarm._io.tables.headers import words_of
from gridswarm._io.tables.table import Table
from gridswarm._io.time.roles import COUNT, Roles, ends_its_step
from gridswarm._io.time.stamps import ABSENT, is_stamp, parse_duration, parse_stamp
from gridswarm._io.time.zones import DAY, HOUR
from gridswarm._io.vocabulary import term

_STEPS_IN_WORDS = {
    HOUR // 12: r"(?<![\d.])5[ -]?min",
    HOUR // 6: r"(?<![\d.])10[ -]?min",
    HOUR // 4: r"(?<![\d.])15[ -]?min|quarter[ -]?hour|viertelstund|pt15m",
    HOUR // 2: r"(?<![\d.])30[ -]?min|half[ -]?hour|halbstund|pt30m",
}
_STEPS_BY_MOST = {25: HOUR, 50: HOUR // 2, 100: HOUR // 4, 150: HOUR // 6, 300: HOUR // 12}
"""The step of a day whose periods count up to at most this; the day that the clocks go back has the most."""


def usual_step(times: Integers) -> int:
    """The commonest distance between neighbours in time, in whatever order they are given.

    Or the longest, if none of its steps lacks and fewer times lie between them than the commonest would lack.
    """
    ordered = np.sort(times, kind="stable")
    jumps = np.diff(ordered)
    lengths, counts = np.unique(jumps[jumps > 0], return_counts=True)
    if not len(lengths):
        return HOUR
    usual, longest = int(lengths[counts.argmax()]), int(lengths[-1])
    if usual < longest and not longest % 60 and not HOUR % longest:
        steps = ordered[(ordered - ordered[jumps.argmax()]) % longest == 0]
        between, lacking = len(ordered) - len(steps), int(np.ptp(ordered)) // usual + 1 - len(ordered)
        if (np.diff(steps) == longest).all() and between < min(lacking, len(steps)):
            return longest
    return usual


def numbers(table: Table, position: int) -> tuple[Floats, Integers]:
    """The count in each row, and 1 where its label marks the second pass of an hour."""
    texts, known = table.texts(position), {}
    for row, text in enumerate(texts):
        if text not in known:
            known[text] = _count(table, row, position, text)
    counts, folds = np.array([known[text] for text in texts]).T
    if np.abs(counts).max() > 1e7:
        raise table.error(
            int(np.abs(counts).argmax()), position, "this is too large for the number of an hour"
        )
    return counts, folds.astype(np.int64)


def _count(table: Table, row: int, position: int, text: str) -> tuple[float, int]:
    label = COUNT.fullmatch(text)
    if label and label["quarter"]:
        return 4 * int(label["hour"]) + int(label["quarter"]) - 4, ABSENT
    if label:
        return int(label["count"] or label["start"]), {None: ABSENT, "a": 0, "A": 0}.get(label["pass"], 1)
    if text.isalpha() and is_stamp(f"1 {text} 1970"):
        return round(parse_stamp(f"1 {text} 1970").day_first / 30.4) + 1, ABSENT
    return table.number(row, position), ABSENT


def seconds_of(
    table: Table, roles: Roles, has_day: bool
) -> tuple[Integers | None, Integers | None, list[int]]:
    """The start of each step, any marks of a repeated hour, and the columns used.

    There are no seconds if nothing is counted, or periods of an unknown length are.
    """
    role = next((role for role in ("hour", "quarter", "period", "minute") if role in roles.counters), None)
    if role is None:
        step = None if has_day else _stated_step(table, roles)
        return (None if step is None else np.arange(len(table)) * step), None, []
    role = next((one for one in ("period", "quarter") if roles.counters.get(one) in roles.forced), role)
    position = roles.counters[role]
    counts, folds = numbers(table, position)
    if role != "hour":
        seconds = _periods(table, roles, role, counts, has_day or "day" in roles.counters)
        return seconds, folds, [position]
    within = within_hour(table, roles)
    seconds = _hours(table, roles, counts, has_day, is_divided=within is not None)
    return (seconds + within[0], folds, [position, within[1]]) if within else (seconds, folds, [position])


def _stated_step(table: Table, roles: Roles) -> int | None:
    """The step that a column of lengths gives, or a step below an hour that the headers or a title name."""
    if "length" in roles.marks:
        return parse_duration(table.texts(roles.marks["length"])[0])
    text = " ".join([table.caption, *(header.text for header in table.headers)]).lower()
    steps = {step for step, words in _STEPS_IN_WORDS.items() if re.search(words, text)}
    if len(steps) == 1:
        table.notes.append(
            f"{table.name}: its steps are taken as {min(steps) // 60} min long, as its text says"
        )
    return steps.pop() if len(steps) == 1 else None


def within_hour(table: Table, roles: Roles) -> tuple[Integers, int] | None:
    """The seconds into the hour that a column of minutes or quarters gives, and that column."""
    for role in [role for role in ("minute", "quarter", "period") if role in roles.counters]:
        counts, _ = numbers(table, roles.counters[role])
        if role == "minute":
            seconds = _whole(counts * 60)
            ending = usual_step(np.unique(seconds)) if counts.max() == 60 else 0
            return seconds - ending, roles.counters[role]
        parts = 4 if role == "quarter" else int(counts.max() - counts.min() + 1)
        if role == "quarter" or (
            parts in (2, 4, 6, 12) and counts.min() in (0, 1) and _restarts(table, roles, counts)
        ):
            return ((counts - min(counts.min(), 1)) % parts * (HOUR // parts)).astype(
                np.int64
            ), roles.counters[role]
        if parts in (48, 96) and "hour" in roles.counters and _restarts(table, roles, counts):
            return ((counts - counts.min()) * (DAY // parts) % HOUR).astype(np.int64), roles.counters[role]
    return None


def _restarts(table: Table, roles: Roles, counts: Floats) -> bool:
    """Whether periods divide the hours, as they do if they change while the hour stays."""
    position = roles.counters.get("hour", next(iter(roles.stamps[-1:]), None))
    hours = table.texts(position) if position is not None else []
    return len(set(zip(hours, counts.tolist(), strict=False))) >= 1.5 * len(set(hours)) > 0


def _hours(table: Table, roles: Roles, counts: Floats, has_day: bool, *, is_divided: bool) -> Integers:
    """Counting may start from 0 or from 1, where the header does not say which end of the hour it gives."""
    position = roles.counters["hour"]
    header = table.headers[position]
    words, top = words_of(header.stated or header.text), counts.max()
    is_ending = roles.forced.get(position) == "ending" or ends_its_step(header.text)
    if re.match(r"(?i)he|hour ?ending", str(table.cells(position, 1)[0])):
        is_ending = True
    # A 25th hour that stands between the second and the third is the repeat of the second.
    is_amid = (counts == 25) & (np.roll(counts, 1) <= 3) & (np.roll(counts, -1) == np.roll(counts, 1) + 1)
    is_amid &= (np.diff(counts) == 1).mean() > 0.5 if len(counts) > 1 else False
    counts = np.where(is_amid & has_day, np.roll(counts, 1), counts)
    is_packed = 100 <= top <= 2400 and (counts % 100 < 60).all() and (np.diff(np.unique(counts)) > 1).all()
    if unit := re.search(r"\b(min|s\b|sec)", words):
        times = counts * (60 if unit[1] == "min" else 1)
    elif is_packed:  # 1430 is half past two
        times = counts // 100 * HOUR + counts % 100 * 60
    elif (
        has_day and top <= 1 and len(np.unique(counts)) > 2 and (counts * 4 % 1).any()
    ):  # a spreadsheet's time
        times = np.round(counts * 1440) * 60
    elif (
        has_day
        and top > 25
        and ((top <= 300 and (np.diff(counts) < -20).any()) or top == _per_day(table, roles))
    ):
        return _within_days(counts, None)
    else:
        times = counts * HOUR
    seconds = _whole(times)
    step = HOUR if is_divided else usual_step(seconds)
    if is_ending is None:
        is_range = bool(re.search(r"\d\s?[-–_]\s?\d", str(table.cells(position, 1)[0])))
        is_clock = is_range or "year" in roles.counters or "minute" in roles.counters
        is_ending = seconds.min() > 0 and (seconds.max() == DAY or (seconds.min() == step and not is_clock))
        is_ending |= has_day and seconds.min() > 0 and seconds.max() == DAY + HOUR
    if is_ending:
        seconds = seconds - step
    if is_ending and has_day and (seconds < 0).any():  # the day's last hour is written as 0
        is_same_day = np.flatnonzero(seconds < 0)[0] > 0 and _dates_stay(table, roles, seconds < 0)
        seconds = seconds % DAY if is_same_day else seconds
    return np.asarray(seconds % DAY if has_day and seconds.max() > 2 * DAY - HOUR - 1 else seconds)


def _dates(table: Table, roles: Roles) -> list[str]:
    position = next(iter(roles.stamps), roles.counters.get("day"))
    return table.texts(position) if position is not None else [""] * len(table)


def _dates_stay(table: Table, roles: Roles, rows: Flags) -> bool:
    dates, row = _dates(table, roles), int(np.flatnonzero(rows)[0])
    return dates[row] == dates[row - 1]


def _per_day(table: Table, roles: Roles) -> int:
    dates = _dates(table, roles)
    return dates.count(dates[0])


def _periods(table: Table, roles: Roles, role: str, counts: Floats, has_day: bool) -> Integers | None:
    position = roles.counters[role]
    header = table.headers[position]
    if role == "minute":
        seconds = _whole(counts * 60)
        return seconds - seconds.min() if seconds.min() == usual_step(seconds) else seconds
    step = parse_duration(header.stated or header.text)
    if step is None and "length" in roles.marks:
        step = _stated_step(table, roles)
    if step is None and role == "quarter":
        step = HOUR // 4
    # Britain, Ireland, New Zealand, Singapore and Japan number their half-hours.
    if (
        step is None
        and re.search(term("half_hours"), words_of(header.text))
        and (counts.max() <= 50 or not has_day)
    ):
        step = HOUR // 2
    is_cycle = len(np.unique(counts)) < len(counts) and counts.max() - counts.min() + 1 in (24, 48, 96, 288)
    if step is None and not (has_day or is_cycle):
        step = _stated_step(table, roles)
        if step is None:
            return None
    if has_day and counts.max() > max(_per_day(table, roles), 24) * 1.5 and (np.diff(counts) == 1).all():
        per_day = _per_day(table, roles)  # they are numbered through, and not by the day
        if per_day in (24, 48, 96, 288):
            return np.arange(len(counts)) % per_day * (DAY // per_day)
    if step is None and counts.max() < 23:
        answers = (table.flag("period", position, length) for length in ("1 h", "30 min"))
        table.doubts.append(f"{table.name}: each period is taken as an hour; add {either(*answers)}")
    return _within_days(counts, step)


def _within_days(counts: Floats, step: int | None) -> Integers:
    most = counts.max() + 1 if counts.min() == 0 else counts.max()
    step = step or next((step for limit, step in _STEPS_BY_MOST.items() if most <= limit), 60)
    return _whole((counts - 1 if counts.min() > 0 else counts) * step)


def _whole(seconds: Floats) -> Integers:
    return np.round(seconds).astype(np.int64)

"""Dates and times as people write them, one by one and by the column."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gridswarm._base.arguments import Integers
from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.numbers import plain_numbers
from gridswarm._io.time.zones import ABBREVIATIONS, DAY, EPOCH, HOUR, OFFSET, parse_offset

ABSENT = -(2**40)
"""In place of a part that a stamp lacks."""
STAND_IN_YEAR = 1804
"""Of dates that have none. It is a leap year that no series has."""

_MONTH_NAMES = (
    "jan ene gen jän", "feb fév fev", "mar mär mrz maa mrt", "apr abr avr", "may mai mag mei maj",
    "jun giu juin", "jul lug juil", "aug ago aoû aou", "sep set", "oct okt ott out",
    "nov", "dec dez dic déc des",
)  # fmt: skip
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_CLOCK = re.compile(
    r"(?:^"
    r"|(?<=[ t_]))(?P<hour>\d\d?)(?P<pass>[ab](?=:))?(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    rf"|(?= ?[ap]\.? ?m)) ?(?P<half>[ap](?=\.? ?m))?(?:\.? ?m\.?|uhr|h)? ?\(?(?P<zone>(?:utc|gmt)?{OFFSET}"
    rf"|[a-z]{{1,4}}|\*)?\)?(?: [a-z]{{3,4}}|\[[\w/]+\])?$"
)
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[:t _]?(\d\d):?(\d\d)?:?(\d\d)?(z)?)?")
# Other ways to write a stamp, and the usual way.
_RESPELLINGS = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |[^\W\d]{2,10}\.?,? (?=\d\d?[-/.]\d))", ""),
        (r"(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?", r"\1-\2-\3 "),
        (r"(\d+)[時时点](?:(\d\d)分?)?", lambda found: f"{found[1]}:{found[2] or '00'}"),
        (r"(?: [-–] (?=.*\d)| to | bis |–|~|/(?=\d{4}-\d\d-\d\dt)|(?<=^\d\d:\d\d)-|(?<=^\d:\d\d)-).*", ""),
        (r"^(\d\d?:\d\d:\d\d)-\d\d?:\d\d:\d\d$|^(\d\d?(?::\d\d)? ?[ap]m) ?-.*", r"\1\2"),
        (r"(?:^|(?<= ))(\d\d?) ?h ?(\d\d)$", r"\1:\2"),
        (rf"^({_DATE}),? (?:klo |kl\.? )?(\d\d?)\.(\d\d)(?:\.\d\d)?$", r"\1 \2:\3"),
        (rf"^({_DATE})[t _](\d\d?)(?:h|-\d\d?)?$", r"\1 \2:00"),
        (r"(?<=\d{4}):(?=\d\d:\d\d)| (?:at|um|à|klo|kl\.?) ", " "),
        (r"(?<=\d)(?:st|nd|rd|th)\b| de(?= )", ""),
    )
]
_DATE_AND_CLOCK = re.compile(
    rf"({_DATE}|[\w ,.-]{{4,16}}[ -]\d{{4}}),?[ T](\d\d?:\d\d.*)|(\d{{8}})(:\d{{4}}|\d{{2}}(?:\d{{2}}){{,2}})"
)
_DASHED_RANGE = re.compile(r"(.+ \d\d?:\d\d) ?-(\d\d?:\d\d)")
_ELAPSED = re.compile(r"(\d+) days?,? (.+)")
_SERIAL_DAYS = (20_000, 80_000)
_SERIAL_EPOCH = dt.datetime(1899, 12, 30)
_UNIX_SECONDS = (6e8, 4.2e9)


class Stamp(NamedTuple):
    """Days from 1970 under each order of day and month, the time of day, and the UTC offset."""

    day_first: int = ABSENT
    month_first: int = ABSENT
    seconds: int = ABSENT
    offset: int = ABSENT
    fold: int = ABSENT
    """1 where the stamp says that this is the second pass of a repeated hour, and 0 for the first."""


class Stamps(NamedTuple):
    """The parts of a column of `Stamp`s."""

    day_first: Integers
    month_first: Integers
    seconds: Integers
    offset: Integers
    fold: Integers

    @property
    def has_dates(self) -> bool:
        return bool(max(self.day_first[0], self.month_first[0]) != ABSENT)


class StampError(ValueError):
    """A cell that is no stamp, and its row."""

    def __init__(self, cell: object, row: int = 0) -> None:
        super().__init__(
            f"{quoted(cell)} is not a date or time that can be read; write it as 2024-03-31 14:00"
        )
        self.row = row


def parse_stamp(cell: object) -> Stamp:
    """Read a date, a time of day or both; of a period, its start. Raises StampError for anything else."""
    if isinstance(cell, dt.datetime):
        offset, day = cell.utcoffset(), _days(cell.date())
        return Stamp(
            day, day, _seconds(cell.time()), ABSENT if offset is None else int(offset.total_seconds())
        )
    if isinstance(cell, dt.date):
        return Stamp(_days(cell), _days(cell))
    if isinstance(cell, dt.time):
        return Stamp(seconds=_seconds(cell))
    if isinstance(cell, dt.timedelta):
        return Stamp(seconds=round(cell.total_seconds()))
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)[:100]
    with suppress(ValueError, OverflowError):
        return _parse_text(" ".join(unicodedata.normalize("NFKC", text).lower().split()).strip("'"))
    raise StampError(cell)


def is_stamp(cell: object) -> bool:
    """Whether a cell can be read as a date or a time."""
    try:
        parse_stamp(cell)
    except StampError:
        return False
    return True


def parse_column(cells: list[Any]) -> Stamps:
    """A column of stamps. Each date and each time of day is parsed once."""
    if (seconds := unix_seconds(cells)) is not None:
        days, none = seconds // DAY, np.full(len(cells), ABSENT)
        return Stamps(days, days, seconds % DAY, np.zeros(len(cells), np.int64), none)
    if _has_dashed_ranges(cells):
        cells = [str(cell).rpartition("-")[0] for cell in cells]
    stamps: list[Stamp] = []
    known: dict[str, int] = {}

    def index(text: str, prefix: str = "") -> int:
        if text not in known:
            stamps.append(parse_stamp(prefix + text))
            known[text] = len(stamps) - 1
        return known[text]

    dates, clocks = [], []
    for row, cell in enumerate(cells):
        try:
            if not isinstance(cell, str):
                date = clock = len(stamps)
                stamps.append(parse_stamp(cell))
            elif parts := _DATE_AND_CLOCK.fullmatch(cell.partition(" - ")[0]):
                # Without some date before it, a time with an offset would pass for a range of times.
                day, time, packed_day, packed_time = parts.groups()
                date = index(day or packed_day)
                clock = index(f" {time}", "1970-01-01") if day else index(f"19700101{packed_time}")
            else:
                date = clock = index(cell)
        except StampError:
            raise StampError(cell, row) from None
        dates.append(date)
        clocks.append(clock)
    parsed = np.array(stamps, np.int64).T
    return Stamps(*parsed[:2, dates], *parsed[2:, clocks])


def unix_seconds(cells: list[Any]) -> Integers | None:
    """The instants of a column of Unix times, in seconds or finer; None if it holds anything else."""
    first = plain_numbers(cells[:1])
    units = [
        unit for unit in (1, 1e3, 1e6, 1e9) if first and _UNIX_SECONDS[0] < first[0] / unit < _UNIX_SECONDS[1]
    ]
    values = plain_numbers(cells) if units else None
    if values is None:
        return None
    seconds = np.round(np.clip(np.array(values) / units[0], 0, 2 * _UNIX_SECONDS[1])).astype(np.int64)
    jumps = np.abs(np.diff(seconds))
    is_hours = (0 < jumps[jumps > 0].min(initial=60) < 24 or not jumps.any()) and is_stamp(cells[0])
    return None if is_hours and units[0] == 1 else seconds  # 2024033114 is an hour


def _has_dashed_ranges(cells: list[Any]) -> bool:
    """In `2024-03-31 04:00-05:00` the end looks like a UTC offset, but an offset would not move on."""
    found = [_DASHED_RANGE.fullmatch(cell) if isinstance(cell, str) else None for cell in cells[:200]]
    ends = [match[2] for match in found if match]
    return (
        len(ends) == len(found)
        and len(set(ends)) > min(2, len({match[1] for match in found if match}) - 1) > 0
    )


@lru_cache(maxsize=4096)
def _parse_text(text: str) -> Stamp:
    for pattern, usual in _RESPELLINGS:
        text = pattern.sub(usual, text).strip()
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):
        days = float(text.replace(",", "."))
        if _SERIAL_DAYS[0] < days < _SERIAL_DAYS[1]:  # a spreadsheet's date, shown as a number
            return parse_stamp(_SERIAL_EPOCH + dt.timedelta(minutes=round(days * 1440)))
    if elapsed := _ELAPSED.fullmatch(text):
        return Stamp(seconds=int(elapsed[1][:5]) * DAY + max(_parse_text(elapsed[2]).seconds, 0))
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups()[:6])
        if (date := _date(year, month, day)) == ABSENT:
            raise ValueError
        seconds = _clock_seconds(hour, minute, second) if compact[4] else ABSENT
        return Stamp(
            date, date, seconds, 0 if compact[7] or text[8:9] == ":" else ABSENT
        )  # PVGIS writes UTC so
    clock = _CLOCK.search(text)
    if not clock:
        return Stamp(*_dates(text, needs_year=True))
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    second = round(float((clock["second"] or "0").replace(",", ".")))
    seconds = _clock_seconds(hour, int(clock["minute"] or 0), second)
    date_text = re.sub(r"(?<=\d)t$", "", text[: clock.start()]).strip(" ,_")
    dates = _dates(date_text, needs_year=False) if date_text else (ABSENT, ABSENT)
    mark = clock["pass"] or clock["zone"]
    if mark in ("a", "b", "*", "dst", "ist"):  # three zones go by IST
        return Stamp(*dates, seconds, fold={"a": 0, "ist": ABSENT}.get(mark, 1))
    return Stamp(*dates, seconds, parse_offset(mark) if mark else ABSENT)


def _seconds(time: dt.time) -> int:
    return round(time.hour * HOUR + time.minute * 60 + time.second + time.microsecond / 1e6)


def _clock_seconds(hour: int, minute: int, second: int) -> int:
    if hour > 25 or minute > 59 or second > 60:
        raise ValueError
    return hour * HOUR + minute * 60 + second


def _dates(text: str, *, needs_year: bool) -> tuple[int, int]:
    """The date with the day first and with the month first; they are equal where the text leaves no doubt."""
    parts = [part for part in re.findall(r"\d+|[^\W\d_]{3,}", text) if part not in ABBREVIATIONS]
    parts = parts[len(parts) == 4 and parts[0].isalpha() :]  # a weekday
    named = [month for part in parts if (month := _MONTHS.get(part[:4]) or _MONTHS.get(part[:3]))]
    figures = [part for part in parts if part.isdigit()]
    if len(parts) == 2 and not needs_year:
        figures.append(str(STAND_IN_YEAR))
    elif len(parts) != len(figures) + len(named):
        raise ValueError
    if len(figures) + len(named) != 3 or len(named) > 1 or max(map(len, figures)) > 4:
        raise ValueError
    year_first = len(figures[0]) == 4
    year = int(figures.pop(0 if year_first else -1))
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    month_and_day = [*named, *map(int, figures)]
    if named or year_first:
        orders = [month_and_day] * 2
    else:
        orders = [month_and_day[::-1], month_and_day[::-1] if "." in text else month_and_day]
    day_first, month_first = (_date(year, *order) for order in orders)
    if day_first == month_first == ABSENT:
        raise ValueError
    return day_first, month_first


def _date(year: int, month: int, day: int) -> int:
    try:
        return _days(dt.date(year, month, day)) if 1800 <= year <= 2400 else ABSENT
    except ValueError:
        return ABSENT


def _days(day: dt.date) -> int:
    return (day - EPOCH.date()).days


def parse_day(value: object, name: str) -> dt.date:
    """An option that names a day."""
    stamp = parse_stamp(value) if is_stamp(value) else Stamp()
    days = {stamp.day_first, stamp.month_first} - {ABSENT}
    if len(days) != 1 or stamp.seconds > 0:
        raise InputError(f"{name} must be a day written as 2024-03-31, got {quoted(value)}")
    return EPOCH.date() + dt.timedelta(days=days.pop())


def midnight(day: dt.date) -> int:
    """The seconds on a wall clock from 1970 to the start of `day`."""
    return _days(day) * DAY


def shown(wall: int) -> str:
    """A wall-clock time as messages give it."""
    return str(np.datetime64(int(wall), "s"))[:-3].replace("T", " ")


def duration(seconds: float) -> str:
    """A length of time as messages give it."""
    return f"{seconds / 60:g} min" if abs(seconds) < HOUR else f"{seconds / HOUR:g} h"


def parse_duration(text: str) -> int | None:
    """The seconds in a step that is written as `15 min`, `PT30M` or `1 h`."""
    found = re.search(r"(?i)(?<![\d:.])(\d{1,3}) ?-?(min|h(?![a-z])|hours?|分)|PT(\d{1,3})([MH])", text)
    if not found:
        return None
    return int(found[1] or found[3]) * (HOUR if (found[2] or found[4])[0] in "hH" else 60) or None

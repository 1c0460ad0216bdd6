"""Which columns of a table tell the time, by their headers and by what they hold."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from gridswarm._io.tables.body import NOTHING
from gridswarm._io.tables.headers import words_of
from gridswarm._io.tables.numbers import is_number, plain_numbers, to_number
from gridswarm._io.tables.table import Table
from gridswarm._io.time.stamps import is_stamp, parse_duration, unix_seconds
from gridswarm._io.time.zones import ABBREVIATIONS, zones_in
from gridswarm._io.vocabulary import term

TIME_FIELDS = ("time", "ending", "date", "hour", "period", "quarter", "minute", "year", "month", "day")
"""The fields that `--column` may give a column of times."""
COUNT = re.compile(
    r"(?i)(?:(?:hour|hours|hr|he|h|t|hora|ora|heure|stunde|period|sp|p|q"
    r"|interval)(?:[ _]?ending)?[ _.]?)?(?P<count>\d{1,5})(?: ?(?P<pass>[abx*])| ?(?:h|uhr|[時时点]))?"
    r"|(?P<start>\d\d?)h?\s?[-–_]\s?\d\d?h?|h(?P<hour>\d\d?)q(?P<quarter>[1-4])"
)
"""A step as it is labelled: `7`, `HE 07`, `Hour 3B`, `06 - 07` or `H7Q1`."""

_SAMPLE = 400
# The words of a header that numbers something, in the order in which they are tried.
_COUNTERS = {
    role: term(role) for role in ("quarter", "period", "hour", "minute", "doy", "day", "month", "year")
}
_ENDING, _STARTING = re.compile(term("ending")), re.compile(term("starting"))
_FILLER = "|".join([term("time_filler"), *ABBREVIATIONS])
_TIME_WORD = re.compile(rf"\b(?:{'|'.join(_COUNTERS.values())}|{term('stamp')})\b")
_LOOKS_LIKE_TIME = re.compile(r".{0,20}?(?:\d\d?:\d\d|\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}|\d{4}-?W\d\d)")


@dataclass
class Roles:
    """Columns by their position."""

    stamps: list[int] = field(default_factory=list)
    """Dates, times of day, or both."""
    counters: dict[str, int] = field(default_factory=dict)
    marks: dict[str, int] = field(default_factory=dict)
    """Of the "repeat" of an hour, the "zone" of each row, and the "length" of each step."""
    unread: list[int] = field(default_factory=list)
    """Those that look like time, but cannot be read as such."""
    forced: Mapping[int, str] = field(default_factory=dict)
    """The fields that the user gave."""

    @property
    def positions(self) -> set[int]:
        return {*self.stamps, *self.counters.values(), *self.marks.values(), *self.forced}


@lru_cache(maxsize=4096)
def is_time_header(text: str) -> bool:
    """Whether a header speaks of time and of nothing else."""
    words = words_of(text)
    rest = re.sub(
        rf"\b(?:{_FILLER})\b", "", _ENDING.sub("", _TIME_WORD.sub("", words_of(text.partition("(")[0])))
    )
    return bool(_TIME_WORD.search(words) or _ENDING.search(words)) and not rest.strip()


def ends_its_step(text: str) -> bool | None:
    """What a header says of its stamps: that they end their steps, that they start them, or nothing."""
    words = words_of(text)
    return False if _STARTING.search(words) else True if _ENDING.search(words) else None


def find_roles(table: Table, is_quantity: Callable[[str], bool]) -> Roles:
    """The time columns of a table. Those that the user named come first, and rule out their rivals."""
    forced = {table.positions[name]: name for name in TIME_FIELDS if name in table}
    roles = Roles(forced=forced)
    taken = {*table.positions.values(), *table.ignored}
    others = [at for at in range(len(table.headers)) if at not in taken and at not in forced]
    others = [at for at in others if not _is_figures(table, at, is_quantity)]
    for at in (*forced, *others):
        cells = [cell for cell in table.cells(at, _SAMPLE) if str(cell).lower() not in NOTHING]
        role = _role(table.headers[at].text, cells, forced.get(at)) if cells else None
        if role == "stamp":
            roles.stamps.append(at)
        elif role in _COUNTERS:
            first = roles.counters.setdefault(str(role), at)
            if first != at and first not in forced and _is_plainer(table, at, first):
                roles.counters[str(role)] = at
        elif role == "unread":
            roles.unread.append(at)
        elif role:
            roles.marks.setdefault(role, at)
    if not roles.counters.keys() & {"hour", "period", "quarter"}:
        idle = [at for at in others if at not in roles.positions]
        if cyclic := [at for at in idle if _is_cyclic(table.cells(at, 2 * _SAMPLE))]:
            roles.counters["period"] = cyclic[0]
    return roles


def _is_figures(table: Table, position: int, is_quantity: Callable[[str], bool]) -> bool:
    """Whether a column is a quantity, though its header may speak of time, as `Day-ahead price` does."""
    text = table.headers[position].text
    return is_quantity(text) and not is_time_header(text) and any(map(is_number, table.cells(position, 20)))


def _is_plainer(table: Table, one: int, other: int) -> bool:
    """Of two columns that count hours, the one that says which end of the hour it gives is taken."""
    said = [ends_its_step(table.headers[at].text) is not None for at in (one, other)]
    return said[0] > said[1]


def _role(header: str, cells: list[Any], forced: str | None) -> str | None:
    words, is_timely = words_of(header), bool(forced) or is_time_header(header)
    distinct = list(dict.fromkeys(map(str, cells)))
    if not forced and re.search(term("about_the_row"), words):
        return None
    if not forced and (mark := _mark(words, distinct)):
        return mark
    if sum(map(is_number, cells[:20])) * 2 > len(cells[:20]):
        values = np.array(
            [to_number(cell, "." if "," not in str(cell) else ",") for cell in cells if is_number(cell)]
        )
        is_even = _is_even(values) and (not words or bool(_TIME_WORD.search(words)) or values.min() > 1e7)
        instants = unix_seconds(cells)
        if instants is not None and np.ptp(instants) and not (instants % 60).any():
            return "stamp"
        if values.min() > 1e9 and np.ptp(values) and all(map(is_stamp, cells[:20])):  # 202403311400
            return "stamp"
        if (is_timely or is_even) and (instants is not None or (values.min() > 2e4 and is_stamp(cells[0]))):
            return "stamp" if is_timely or _are_times(values) else None
        is_terse = words in ("t", "h", "min", "sp", "mo", "mm", "he", "hb", "block")
        is_count = (
            _is_even(values)
            and not re.search(r"\d", words)
            and (is_terse or (values.min() in (0, 1) and 1 in np.abs(np.diff(values))))
        )
        if not (forced or is_timely or is_terse) and _is_elapsed(values):
            return "unread"
        if forced or (is_timely and not is_terse) or (is_count and (values % 0.25 == 0).all()):
            return _counter(words, forced, is_timely)
        is_clock = words != "t" and (values % 1 == 0).all() and values.max() <= 60
        if is_terse and (is_clock or _counts_in_any_order(values)):
            return _counter(words, forced, is_timely)
        return None
    sample = cells[:12] + cells[-3:]
    counted = [COUNT.fullmatch(str(cell)) for cell in sample]
    if sum(map(bool, counted)) * 2 > len(sample):
        first = next(filter(None, counted))
        is_hours = (
            first["start"]
            or re.match(r"(?i)h|ora|stunde", first[0])
            or re.search("(?i)[hr時时点]$", first[0])
        )
        if is_timely or (is_hours and len(distinct) > 1):
            return "quarter" if first["quarter"] else _counter(words, forced, True) or "hour"
    if sum(map(is_stamp, sample)) * 2 > len(sample) or forced:
        return "stamp"
    if _counter(words, None, False) == "month" and all(is_stamp(f"1 {cell} 2000") for cell in sample):
        return "month"
    is_varied = len(distinct) > min(len(cells) // 2, 7) and any(re.search(r"\d", text) for text in distinct)
    is_plain_time = is_timely and bool(re.search("time|zeit|hour", words)) and len(distinct) == len(cells)
    looks = sum(bool(_LOOKS_LIKE_TIME.match(str(cell))) for cell in sample) * 2 > len(sample)
    return "unread" if looks or is_plain_time or (is_timely and is_varied) else None


def _mark(words: str, distinct: list[str]) -> str | None:
    if (
        re.search(term("repeated_hour"), words)
        and len(distinct) <= 3
        and all(len(text) <= 5 for text in distinct)
    ):
        return "repeat"
    if len(distinct) <= 3 and all(re.fullmatch(r"PT\d+[MH]|\d+ ?min\w*", text) for text in distinct):
        return "length" if parse_duration(distinct[0]) else None
    is_zone = re.search(r"time ?zone|\btz\b|offset|zeitzone", words)
    if is_zone and len(distinct) <= 3 and all(zones_in(text) or zones_in(f"UTC{text}") for text in distinct):
        return None if any(map(is_number, distinct)) else "zone"
    return None


def _counter(words: str, forced: str | None, is_timely: bool) -> str | None:
    if forced:
        return {"time": "hour", "ending": "hour", "date": "day"}.get(forced, forced)
    if re.fullmatch(r"(?:time|t|zeit) (?:in )?(?:min|minutes?|s|sec|seconds?)", words):
        return "hour"
    if re.search(r"\bhour of\b|\bstunde des\b", words):
        return "hour"
    found = next((role for role, names in _COUNTERS.items() if re.search(rf"\b(?:{names})\b", words)), None)
    return found or ("hour" if is_timely else None)


def _is_even(values: Any) -> bool:
    """Whether numbers mostly move on by one amount, where they move at all."""
    jumps = np.diff(values)
    jumps = jumps[jumps != 0]
    return bool(len(jumps)) and np.isclose(jumps, np.median(jumps), rtol=0.02).mean() > 0.6


def _counts_in_any_order(values: Any) -> bool:
    return len(values) > 2 and values.min() in (0, 1) and bool((np.diff(np.sort(values)) == 1).all())


def _are_times(values: Any) -> bool:
    """Whether even numbers under no telling header are Unix times, a spreadsheet's days or packed dates."""
    jump = abs(float(np.median(np.diff(np.unique(values)))))
    return bool(values.min() > 1e7 or (jump < 0.05 and abs(jump * 1440 - round(jump * 1440)) < 0.05))


def _is_elapsed(values: Any) -> bool:
    """Whether numbers run as the hours or minutes of steps shorter than an hour do."""
    step = values[1] - values[0] if len(values) > 3 else 0
    return step in (0.25, 0.5, 15, 30) and values[0] in (0, step) and bool((np.diff(values) == step).all())


def _is_cyclic(cells: list[Any]) -> bool:
    """Whether a column counts the steps of a day, and then starts again."""
    values = plain_numbers(cells)
    if not values or min(values) != 1 or max(values) not in (24, 25, 48, 50, 96, 100, 288):
        return False
    jumps = np.diff(values)
    return bool((jumps < 0).any() and ((jumps == 1) | (np.array(values[1:]) == 1)).all())

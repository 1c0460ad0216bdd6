"""Tables whose steps or days run across, turned into one row for each step."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, pairwise, zip_longest
from typing import Any

from gridswarm._io.tables.body import NOTHING
from gridswarm._io.tables.grid import Grid, Lines, Row, is_blank
from gridswarm._io.tables.headers import is_unit
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.time.roles import COUNT, is_time_header
from gridswarm._io.time.stamps import ABSENT, Stamp, is_stamp, parse_stamp
from gridswarm._io.time.zones import DAY

VALUE = "value"
"""The header of the figures of a table that was unfolded."""

_MOST_QUANTITIES = 60
_A_DAY = 20
"""So many bare numbers in a row are taken for the steps of a day, and not for zones or buses."""
_UNIT_AFTER = re.compile(
    r"(?i)(.*?\d(?: ?[ap]m)?)[ _]*[(\[]?((?:[kmg]wh?|\S+/[km]wh))[)\]]?|(?P<before>[kmg]wh?)[ _]?(\d.*)"
)


def as_long(grid: Grid, rows: list[Row]) -> Grid | None:
    """`grid` with a row for each step, if one of its first `rows` lists steps or days across."""
    for at, (row, below) in enumerate(pairwise(rows)):
        lead, labels, unit = _across(row)
        if len(labels) < 2 or not any(map(is_number, below.cells[lead : lead + len(labels)])):
            if at > _MOST_QUANTITIES and any(map(is_number, row.cells)) and any(map(is_number, below.cells)):
                return None
            continue
        heads, firsts = [str(cell) for cell in row.cells[:lead]], below.cells[:lead]
        stamps = [parse_stamp(cell) for cell in firsts if is_stamp(cell)]
        is_bare = all(map(is_number, labels)) and len(labels) < _A_DAY
        is_timed = any(stamp.seconds > 0 for stamp in stamps) or any(
            is_number(cell)
            and not re.search(r"(?i)da|tag|year|month|jahr|monat|^$", head)
            and is_time_header(head)
            for head, cell in zip(heads, firsts, strict=False)
        )
        has_days = bool(stamps) or any(is_number(cell) for cell in firsts) or not lead
        are_days = all(map(_is_day, labels))
        if are_days and lead:
            return Grid(grid.name, grid.delimiter, partial(_unfolded, grid, at, lead, labels, "date", unit))
        leads = [str(one.cells[:lead]) for one in rows[at + 1 : at + 3]]
        is_daily = len(set(leads)) == len(leads) or len(labels) >= _A_DAY
        later = [
            parse_stamp(cell) for one in rows[at + 2 : at + 3] for cell in one.cells[:lead] if is_stamp(cell)
        ]
        if (
            is_timed
            or any(stamp.seconds > 0 for stamp in later)
            or are_days
            or (has_days and (is_bare or not is_daily))
        ):
            continue
        if not lead or any(map(is_number, row.cells[:lead])) or any(map(is_stamp, row.cells[:lead])):
            continue
        name = _name_of_steps(labels)
        if has_days or lead > 1 or len(rows) > at + _MOST_QUANTITIES:
            day = None if has_days else _day_above(rows[:at])
            return Grid(
                grid.name, grid.delimiter, partial(_unfolded, grid, at, lead, labels, name, unit, day)
            )
        name = heads[0] if is_time_header(heads[0]) else name
        return Grid(grid.name, grid.delimiter, partial(_turned, rows, at, labels, name), is_turned=True)
    return None


def _across(row: Row) -> tuple[int, list[Any], str]:
    """How many cells lead a row, the labels of the steps or days that follow them, and any unit in those."""
    cells, unit = [], ""
    for cell in row.cells:
        parts = _UNIT_AFTER.fullmatch(cell) if isinstance(cell, str) else None
        cells.append((parts[1] or parts[4]) if parts else cell)
        unit = (parts[2] or parts["before"]) if parts else unit
    places = [_place(cell) for cell in cells[:8]]
    lead = next((at for at, place in enumerate(places) if place is not None), len(cells))
    if lead >= len(places) or None in places[lead : lead + 2]:
        return 0, [], ""
    places = list(map(_place, cells[lead:]))
    if places[:24] == [*range(1, 24), 0]:  # the hours end their steps, and midnight is written 0
        cells[lead + 23], places[23] = "24", 24
    count = next((at for at, place in enumerate(places) if place is None), len(places))
    steps = [place for place in places[:count] if place is not None]
    if len(places) - count > 6 or (len(places) > count and count < _A_DAY) or count < 2:
        return 0, [], ""
    if all(COUNT.fullmatch(str(cell).removesuffix(".0")) for cell in cells[lead : lead + count]):
        is_run = (
            steps[0] in (0, 1)
            and all(b - a in (0, 1) for a, b in pairwise(steps))
            and len(set(steps)) >= max(count - 1, 2)
        )
    else:
        is_run = not any(map(is_number, cells[lead : lead + count])) and len(set(steps)) >= max(count - 4, 2)
        is_run &= count > 2 or (lead + count == len(cells) and lead > 0)
    return (lead, cells[lead : lead + count], unit) if is_run else (0, [], "")


def _place(cell: Any) -> int | None:
    """A figure that tells one label from another, if the cell is a label."""
    if label := COUNT.fullmatch(str(cell).removesuffix(".0")):
        quarters = label["quarter"] and 4 * int(label["hour"]) + int(label["quarter"]) - 4
        return int(quarters or label["count"] or label["start"])
    if is_number(cell) or not re.search(r"\d", str(cell)) or not is_stamp(cell):
        return None
    stamp = parse_stamp(cell)
    return max(*stamp[:2], 0) * DAY + max(stamp.seconds, 0)


def _name_of_steps(labels: list[Any]) -> str:
    if not COUNT.fullmatch(str(labels[0]).removesuffix(".0")):
        return "time"
    return "period" if len(labels) > 26 else "hour"


def _is_day(cell: Any) -> bool:
    stamp = parse_stamp(cell) if is_stamp(cell) and not is_number(cell) else Stamp()
    return max(stamp.day_first, stamp.month_first) != ABSENT and stamp.seconds <= 0


def _day_above(rows: list[Row]) -> Any:
    """The one cell above a table that is a date and nothing else."""
    days = [cell for row in rows for cell in row.cells if _is_day(cell)]
    return days[0] if len(set(map(str, days))) == 1 else None


def _turned(rows: list[Row], at: int, labels: list[Any], name: str) -> Lines:
    """Each quantity has a row. The text above stays where it is, and any date in it becomes a column."""
    yield from ((row.number - at - 10**6, row.cells) for row in rows[:at])
    day = _day_above(rows[:at])
    lines = [[name, *labels], *(row.cells[: len(labels) + 1] for row in rows[at + 1 :] if len(row.cells) > 1)]
    dates = (
        []
        if day is None or (is_stamp(labels[0]) and parse_stamp(labels[0])[0] != ABSENT)
        else [["date", *[day] * len(labels)]]
    )
    yield from enumerate(zip_longest(*dates, *lines, fillvalue=""), start=1)


def _unfolded(
    grid: Grid, at: int, lead: int, labels: list[Any], name: str, unit: str, day: Any = None
) -> Lines:
    """Each cell of the matrix becomes a row, with the number of the row that it was in."""
    rows: Iterator[Row] = grid.rows()
    yield from islice(rows, at)
    number, header = next(rows)
    end, dated = lead + len(labels), [] if day is None else [day]
    unit = unit or next(
        (found[0] for cell in header[end:] if (found := re.search(r"\b[kM]Wh\b", str(cell)))), ""
    )
    heads = [*header[:lead], *("date" for _ in dated), name, f"{VALUE} ({unit})" if unit else VALUE]
    if name == "date" and not is_time_header(str(heads[0])):
        heads[0] = "hour"
    elif name != "date" and not dated and is_blank(heads[0]):
        heads[0] = "date"
    has_unit = [
        position
        for position in range(end, len(header))
        if re.fullmatch("(?i)units?|uom", str(header[position]))
    ]
    yield number, heads + [header[position] for position in has_unit]
    is_repeat = [
        bool((label := COUNT.fullmatch(str(one))) and label["pass"] not in (None, "a", "A")) for one in labels
    ]
    for number, cells in rows:
        cells = cells + [""] * (len(header) - len(cells))
        if not any(map(is_number, cells[lead:end])) and (
            not is_stamp(cells[0]) or any(is_unit(str(c)) for c in cells[lead:end])
        ):
            continue
        if re.match(r"(?i)total|sum|min|max|average|mean|peak|off-?peak", str(cells[0])):
            continue
        for label, cell, may_lack in zip(labels, cells[lead:end], is_repeat, strict=True):
            if not (may_lack and str(cell).lower() in NOTHING):
                yield (
                    number,
                    [*cells[:lead], *dated, label, cell, *(cells[position] for position in has_unit)],
                )

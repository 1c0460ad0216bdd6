"""The rows of a series that are not steps of it, and the dates that a spreadsheet leaves out."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridswarm._io.tables.body import NOTHING, note_footnotes
from gridswarm._io.tables.choices import IGNORE, Choice, Choices
from gridswarm._io.tables.grid import Row, is_blank
from gridswarm._io.tables.headers import words_of
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.selection import position_of
from gridswarm._io.tables.table import Table, other_table
from gridswarm._io.time import stamps
from gridswarm._io.time.roles import COUNT, is_time_header
from gridswarm._io.vocabulary import term

_SUMMARY = re.compile(rf"{term('summary')}|^\*$")
_WORDY = re.compile(r"^\D*$|[^\W\d_]{3}")
_WITHOUT_FIGURES = str.maketrans("123456789", "0" * 9)
_MOST_FOOTNOTES = 40
_SAMPLE = 30
_ROUNDING = 1e-3
"""The share by which a total of rounded figures may miss their sum."""


def without_footnotes(table: Table) -> Table:
    """Exports end in rows such as `Min:`, `Average` or a word of farewell."""
    end = len(table)
    while end > max(1, len(table) - _MOST_FOOTNOTES) and _is_footnote(table, table.rows[end - 1]):
        end -= 1
    if end == len(table):
        return table
    note_footnotes(table.name, list(table.rows[end:]), table.notes)
    return replace(table.with_rows(table.rows[:end]), below=[*table.rows[end:], *table.below])


def _is_footnote(table: Table, row: Row) -> bool:
    filled = {position: cell for position, cell in enumerate(row.cells) if not is_blank(cell)}
    if any(stamps.is_stamp(cell) and not is_number(cell) for cell in filled.values()):
        return False
    if len(table.headers) > 1 and not re.search(r"\d", str(list(filled.values()))):
        return True
    if 2 * len(filled) < len(table.headers) and not any(map(is_number, filled.values())):
        return True
    # In a column of words, "Peak" is a label like any other.
    position = min(filled)
    is_of_words = re.fullmatch(r"\D+", str(table.cells(position, 1)[0]))
    return _is_summary(filled[position]) and not is_of_words


def _is_summary(cell: object) -> bool:
    return isinstance(cell, str) and bool(_SUMMARY.search(words_of(cell) or cell))


def _tells_time(cell: object) -> bool:
    if _is_summary(cell):  # `Total 2024-05-16` would pass for a weekday and its date
        return False
    return is_number(cell) or stamps.is_stamp(cell) or bool(COUNT.fullmatch(str(cell)))


def only_steps(table: Table, choices: Choices) -> Table:
    """Without the summaries and headings among the rows. They have no time where the others have one."""
    timed = [at for at in range(len(table.headers)) if _is_of_times(table, at)]
    odd: set[int] = set()
    for at in timed:
        odd.update(_timeless_rows(table.cells(at)))
    skipped = [row for row in sorted(odd) if _is_no_step(table, row, timed, choices)]
    if len(table.headers) > 1 and min(len(row.cells) for row in table.rows) == 1:
        skipped = sorted({*skipped, *(row for row in range(len(table)) if _is_day_heading(table, row))})
    if not skipped or len(skipped) == len(table):
        return table
    kept = sorted(set(range(len(table))).difference(skipped))
    second = next((row for row in skipped if kept[0] < row < kept[-1] and _is_header(table, row)), None)
    if second is not None:
        table.doubts.append(other_table(table, table.rows[second].number, table.rows[second - 1].number))
        skipped, kept = [row for row in skipped if row < second], [row for row in kept if row < second]
    if skipped:
        first = table.rows[skipped[0]].number
        count = f"row {first}" if len(skipped) == 1 else f"{len(skipped):,} rows from row {first} on"
        table.notes.append(f"{table.name}: skipped {count} as headings or summaries")
    return table.only(kept)


def _is_header(table: Table, row: int) -> bool:
    """Whether a row heads other columns than the table's own."""
    texts = [str(cell) for cell in table.rows[row].cells if not is_blank(cell)]
    is_own = all(any(header.text.startswith(text) for header in table.headers) for text in texts)
    is_heading = any(_is_day(text) or _is_summary(text) for text in texts[:1]) or any(map(is_number, texts))
    return len(texts) > 1 and not is_own and not is_heading


def _sums_those_above(table: Table, row: int, timed: list[int]) -> bool:
    """Whether a row without any time holds the total of the rows since the last such."""
    at = next(at for at, cell in enumerate(table.rows[row].cells) if at not in timed and is_number(cell))
    figures = []
    for above in range(row - 1, -1, -1):
        if all(is_blank(table.cell(above, one)) for one in timed):
            break
        if is_number(table.cell(above, at)):
            figures.append(table.number(above, at))
    return (
        len(figures) > 1
        and any(figures)
        and math.isclose(table.number(row, at), math.fsum(figures), rel_tol=_ROUNDING)
    )


def _is_of_times(table: Table, position: int) -> bool:
    cells = [cell for cell in table.cells(position, _SAMPLE) if not is_blank(cell)]
    if is_time_header(table.headers[position].text):
        return 2 * sum(map(_tells_time, cells)) > len(cells)
    return 2 * sum(not is_number(cell) and stamps.is_stamp(cell) for cell in cells[:6]) > len(cells[:6])


def _timeless_rows(cells: list[Any]) -> list[int]:
    """Cells that differ only in their figures share a shape, and most columns have one or two."""
    texts = [cell.replace("\0", "") if isinstance(cell, str) else "0" for cell in cells]
    shapes = "\0".join(texts).translate(_WITHOUT_FIGURES).split("\0")
    examples = dict(zip(shapes, texts, strict=False))
    odd = {shape for shape, text in examples.items() if _WORDY.search(shape) and not _tells_time(text)}
    return [row for row, shape in enumerate(shapes) if shape in odd] if odd else []


def _is_no_step(table: Table, row: int, timed: list[int], choices: Choices) -> bool:
    cells = table.rows[row].cells
    words = [
        str(cell)
        for cell in (table.cell(row, at) for at in timed)
        if not is_blank(cell) and not _tells_time(cell)
    ]
    has_time = any(_tells_time(table.cell(row, at)) for at in timed)
    if any(map(_is_summary, words if has_time else cells)):
        return True
    if any(is_number(cell) for at, cell in enumerate(cells) if at not in timed):
        return any(map(choices.lets_go, words)) or (
            not has_time and not words and _sums_those_above(table, row, timed)
        )
    if has_time and not words:  # a step without a value, under a merged date, unless it has only its date
        return all(_is_day(table.cell(row, at)) or is_blank(table.cell(row, at)) for at in timed)
    has_dates = any(_is_day(cell) for at in timed for cell in table.cells(at, _SAMPLE))
    heading = str(next(cell for cell in cells if not is_blank(cell)))
    is_plain = (
        not row
        or len(cells) > 1
        or heading.lower() in NOTHING
        or re.search(term("calendar"), words_of(heading))
    )
    if not (is_plain or has_dates or stamps.is_stamp(heading) or choices.lets_go(heading)):
        table.doubts.append(
            f"{table.name}, row {table.rows[row].number}: "
            "took the rows under this heading as going on from those "
            "above; read one part, as FILE#FIRST:LAST, or if they do, "
            f"add {Choice('--column', IGNORE, heading)}"
        )
    return True


def _is_day(cell: object) -> bool:
    return (
        not is_number(cell) and stamps.is_stamp(cell) and max(stamps.parse_stamp(cell)[:2]) != stamps.ABSENT
    )


def _is_day_heading(table: Table, row: int) -> bool:
    """A date alone, above rows that have their time of day.

    With figures around it, it is a midnight without one.
    """
    cells, below = table.rows[row].cells, table.rows[row + 1 : row + 2]
    if len(cells) > 1 or not below or not _is_day(cells[0]) or stamps.parse_stamp(cells[0]).seconds > 0:
        return False
    first = below[0].cells[0]
    return not _is_day(first) or (
        isinstance(cells[0], str) and stamps.parse_stamp(first).seconds == 0 and cells[0] != first
    )


def with_usual_rows(table: Table, usual: Mapping[str, str]) -> Table:
    """Only the rows that a format means, where it has others beside them and the user has not chosen."""
    for header, value in usual.items():
        position = position_of(header, table.headers)
        labels = [] if position is None else table.texts(position)
        wanted = value or min(filter(None, labels), default="")
        rows = [row for row, label in enumerate(labels) if label.casefold() == wanted.casefold()]
        if 0 < len(rows) < len(labels) and (value or 1 < len(set(labels) - {""}) <= 4):
            table = table.only(rows)
            table.notes.append(f"{table.name}: read only the rows with {Choice('--where', header, wanted)}")
    return table


def with_dates_filled(table: Table, position: int) -> Table:
    """A date may stand only in its day's first row, as in a merged cell."""
    cells = table.cells(position)
    filled = [cell for cell in cells if not is_blank(cell)]
    if is_blank(cells[0]) or len(filled) * 2 > len(cells):
        return table
    if not all(stamps.is_stamp(cell) and stamps.parse_stamp(cell).seconds <= 0 for cell in filled):
        return table
    rows, date = [], cells[0]
    for (number, own), cell in zip(table.rows, cells, strict=True):
        date = date if is_blank(cell) else cell
        rows.append(
            Row(number, [*own[:position], date, *own[position + 1 :]] if position < len(own) else own)
        )
    return table.with_rows(rows)

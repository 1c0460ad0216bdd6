"""Opens a table whose rows are things, such as units or lines, by the names and words of its headers."""

import math
import re
import statistics
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.vendors import recognise
from gridswarm._io.reading.words import first_field, matches, names
from gridswarm._io.tables.grid import MAX_ROWS, Grid, Row
from gridswarm._io.tables.headers import key, parse_header, words_of
from gridswarm._io.tables.layout import (
    NoTableError,
    find_by_figures,
    find_header,
    known_key,
    named_fields,
    no_header,
)
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.selection import field_of, wanted_keys
from gridswarm._io.tables.table import Table, other_table, own_part, whole_body
from gridswarm._io.vocabulary import Vendor

_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    **dict.fromkeys(("average", "avg", "mean", "mittelwert", "moyenne", "promedio"), statistics.fmean),
    **dict.fromkeys(("min", "minimum"), min),
    **dict.fromkeys(("max", "maximum"), max),
    "median": statistics.median,
}
_TOTAL = re.compile(r"(?i)\b(?:(?:sub-?)?total[es]?|sum|summe|gesamt|^all)\b")
_SIZES = ("p_max", "capacity", "power")
_LONGEST_LABEL = 12
_ROUNDED_SUM = 1e-3
_ROUNDED = 0.02
"""The share by which a summary may differ from the rows that it sums up."""


def open_table(
    source: Any,
    vocabulary: str,
    fields: tuple[str, ...],
    required: Collection[str],
    context: Context,
    *,
    other_fields: Sequence[str] = (),
    max_rows: int = MAX_ROWS,
) -> tuple[Table, Vendor | None]:
    """The table, in which only the user's choices have a field yet.

    `other_fields` have no name of their own.
    """
    readings, choices, notes = context.grids(source), context.choices, list[str]()
    every = (*fields, *other_fields)
    keys = _fields_by_key(vocabulary, fields) | wanted_keys(every, choices)
    is_numbered = any(one.right[:1].isdigit() and field_of(one.left, required) for one in choices.columns)
    depth = None
    try:
        grid, top = find_header(readings, keys, required, partial(first_field, vocabulary))
        cells = next(islice(grid.rows(), top, None)).cells
        if 2 * sum(map(is_number, cells)) > len(cells):  # a unit named B, say
            raise no_header(readings, keys)
    except NoTableError:
        found = find_by_figures(readings)
        if found is None or not (found[2] or is_numbered):
            raise
        grid, top, depth = found
    body = whole_body(grid, top, notes, choices, max_rows, depth)
    table = _first_table(Table.of(grid, body, every, notes, choices, summed=["vom", "load"]), keys)
    table = _without_summaries(_without_headings(table))
    # A bus may have any name, and one that no line names is refused.
    if vocabulary in ("generators", "storage"):
        table = _without_totals(table, vocabulary)
    if not table.rows:
        raise InputError(f"{table.name}: there are no rows below the header")
    table.refuse_stray_cells()
    vendor, _ = recognise(table, vocabulary)
    return replace(table, format=vendor.name if vendor else "table"), vendor


def fields_named(
    readings: list[Grid], vocabulary: str, fields: tuple[str, ...], required: Collection[str]
) -> set[str]:
    """The fields that the likeliest header names, if there is any."""
    with suppress(InputError):
        return named_fields(
            readings, _fields_by_key(vocabulary, fields), required, partial(first_field, vocabulary)
        )
    return set()


def _fields_by_key(vocabulary: str, fields: tuple[str, ...]) -> dict[str, str]:
    known = {name: found[0].meaning.field for name, found in names(vocabulary, fields).items()}
    usable = [(name, field) for name, field in known.items() if field not in ("", "technology")]
    return dict(sorted(usable, key=lambda pair: fields.index(pair[1])))


def _first_table(table: Table, keys: dict[str, str]) -> Table:
    """Without a table of other things that follows after a blank row."""
    rows = table.rows
    for index in (at for at in range(1, len(rows)) if rows[at].number > rows[at - 1].number + 1):
        header = next((row for row in rows[index : index + 3] if len(row.cells) > 1), None)
        if header is None or any(map(is_number, header.cells)):
            continue
        named = {keys[name] for cell in header.cells if (name := known_key(parse_header(str(cell)), keys))}
        last = rows[index - 1].number
        if named - {"name"}:
            advice = f"join the two, or read only the first, as {own_part(table, last)}"
            raise table.error(rows.index(header), None, f"a second table of the same kind begins; {advice}")
        if sum(map(bool, header.cells)) > 1 and header is not rows[-1]:
            table.doubts.append(other_table(table, rows[index].number, last))
            return table.with_rows(rows[:index])
    return table


def _without_headings(table: Table) -> Table:
    """Rows of one word or phrase head groups if the table begins with one. Else they lack their figures."""

    def is_heading(row: Row) -> bool:
        return len(row.cells) == 1 and isinstance(row.cells[0], str) and not is_number(row.cells[0])

    if len(table.headers) < 2 or not table.rows or not is_heading(table.rows[0]):
        return table
    headings = [row for row in table.rows if is_heading(row)]
    if len(headings) < 2 or 2 * len(headings) > len(table):
        return table
    table.notes.extend(f"{table.name}, row {row.number}: skipped as a heading" for row in headings)
    return table.with_rows([row for row in table.rows if not is_heading(row)])


def _without_summaries(table: Table) -> Table:
    """Without the last rows that are named after a statistic, and hold that of the others."""
    end = len(table)
    while end and len(label := str(table.cell(end - 1, 0))) < _LONGEST_LABEL and key(label) in _STATISTICS:
        end -= 1
    if end < 2 or end == len(table):
        return table
    rows = list(table.rows[:end])
    for at, row in enumerate(table.rows[end:], end):
        if _sums_up(table, at, end):
            table.notes.append(f"{table.name}, row {row.number}: skipped as a summary")
        else:
            rows.append(row)
            before = own_part(table, table.rows[end - 1].number)
            table.doubts.append(
                f"{table.name}: row {row.number} is named like a summary, but is read like the others; "
                f"rename it, or if it does not count, read only {before}"
            )
    return table.with_rows(rows)


def _without_totals(table: Table, vocabulary: str) -> Table:
    """Without the rows that are named like `Total coal`, and hold a sum of the rows above."""
    kept: list[int] = []
    group = 0
    for row, label in enumerate(table.cells(0)):
        is_named = isinstance(label, str) and _TOTAL.search(label)
        is_nameless = label == "" and row == len(table) - 1 > 1
        if not (is_named or is_nameless):
            kept.append(row)
            continue
        number = table.rows[row].number
        is_sum = any(_holds_sum(table, row, rows, vocabulary) for rows in (kept[group:], kept))
        if is_sum and is_named and row > 1:
            table.notes.append(f"{table.name}, row {number}: skipped as a total")
            group = len(kept)
            continue
        kept.append(row)
        if is_sum or is_named:
            table.doubts.append(
                f"{table.name}: row {number} looks like a total, but is read like the others; "
                "give it another name, or take it out"
            )
    return table if len(kept) == len(table) else table.only(kept)


def _holds_sum(table: Table, row: int, rows: list[int], vocabulary: str) -> bool:
    """By its size, or else its first figure above 0, since among all of them one may fit by chance."""
    meant = [next(matches(header, words_of(header.text), vocabulary), None) for header in table.headers]
    sizes = [at for at, match in enumerate(meant) if match and match.meaning.field in _SIZES]
    for at in (*sizes, *range(len(table.headers))):
        cell = table.cell(row, at)
        if is_number(cell) and (total := to_number(cell, mark := table.mark(at) or ".")):
            cells = (table.cell(one, at) for one in rows)
            figures = [to_number(one, mark) for one in cells if is_number(one)]
            return math.isclose(math.fsum(figures), total, rel_tol=_ROUNDED_SUM)
    return False


def _sums_up(table: Table, row: int, count: int) -> bool:
    """Whether each figure of a row is its statistic of the first `count` rows."""
    statistic = _STATISTICS[key(str(table.cell(row, 0)))]
    for at, cell in enumerate(table.rows[row].cells[: len(table.headers)]):
        if is_number(cell):
            mark = table.mark(at) or "."
            figures = [to_number(one, mark) for one in table.cells(at, count) if is_number(one)]
            if not figures or not math.isclose(statistic(figures), to_number(cell, mark), rel_tol=_ROUNDED):
                return False
    return True

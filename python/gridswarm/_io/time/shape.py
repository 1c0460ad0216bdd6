"""Finds a series' header from the block of figures below it, whatever its words."""

import re
from collections.abc import Callable
from itertools import groupby, islice
from typing import Any, NamedTuple

from gridswarm._base.errors import InputError
from gridswarm._io.tables.body import LONGEST_TEXT, NOTHING, is_row_of_heights
from gridswarm._io.tables.grid import Grid, Row
from gridswarm._io.tables.headers import is_unit
from gridswarm._io.tables.layout import NoTableError
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.time.reshape import as_long
from gridswarm._io.time.roles import COUNT, is_time_header
from gridswarm._io.time.stamps import is_stamp

_ROWS_SEEN = 130
_UNFOLDED = 9
"""The fit of a text whose steps run across, which no other delimiter can better."""
_FEWEST_STEPS = 3
_COLUMNS_SEEN = 40
_MOST_HEADER_ROWS = 5
_FIGURE_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]* ?[^\W\d][\w/²]{0,8}|[-+]?\d[\d.,]* ?[%°¢$€£]\S{0,6}")


class Shape(NamedTuple):
    """Where the header is. It takes `depth` rows from `top`; with a depth of 0 there is none."""

    merit: tuple[float, ...]
    grid: Grid
    top: int
    depth: int


def find_shape(readings: list[Grid], fit: Callable[[str], int]) -> Shape:
    """The likeliest sheet or delimiter.

    `fit` says how well a header names a quantity that is sought, or is 0.
    """
    found: list[Shape] = []
    failures: list[InputError] = []
    for grid in readings:
        if grid.delimiter == " " and any(shape.merit[2] > 1 and shape.merit[1] for shape in found):
            continue
        try:
            rows = _first_rows(grid)
            if long := as_long(grid, rows):
                shape = _shape(long, _first_rows(long), fit)
                found += (
                    [shape._replace(merit=(_UNFOLDED if not grid.sheet else max(shape.merit[0], 2), 1, 99))]
                    if shape
                    else []
                )
            elif shape := _shape(grid, rows, fit):
                found.append(shape)
        except InputError as error:  # it may only be the wrong delimiter
            failures.append(error)
    if not found:
        raise next(iter(failures), NoTableError(f"{readings[0].name}: found no rows of figures"))
    return max(found, key=lambda shape: shape.merit)


def _first_rows(grid: Grid) -> list[Row]:
    return [
        Row(number, [cell[:LONGEST_TEXT] if isinstance(cell, str) else cell for cell in cells])
        for number, cells in islice(grid.rows(), _ROWS_SEEN)
    ]


def _kind(cell: Any) -> str:
    """A number, a stamp, text or a blank."""
    if isinstance(cell, str):
        if cell.lower() in NOTHING:
            return "_"
        if not re.search(r"\d", cell):
            return "t"
    if is_number(cell):
        return "n"
    if is_stamp(cell):
        return "s"
    return "n" if COUNT.fullmatch(str(cell)) or _FIGURE_WITH_UNIT.fullmatch(str(cell)) else "t"


def _shape(grid: Grid, rows: list[Row], fit: Callable[[str], int]) -> Shape | None:
    kinds = ["".join(map(_kind, row.cells[:_COLUMNS_SEEN])) for row in rows]
    block = _main_block(rows, kinds)
    if not block:
        return None
    widths = sorted(len(rows[at].cells) for at in block)
    width, pattern = widths[len(widths) // 2], max((kinds[at] for at in block), key=_weight)

    def names(at: int) -> int:
        texts = [cell for cell, kind in zip(rows[at].cells, kinds[at], strict=False) if kind in "tn"]
        return sum(isinstance(text, str) and bool(fit(text) or is_time_header(text)) for text in texts)

    def is_data(at: int) -> bool:
        """Whether a row above the block is one of its rows all the same, with a blank or a fault."""
        own, cells = kinds[at], rows[at].cells
        heads = [cell for cell, mine, usual in zip(cells, own, pattern, strict=False) if mine == "t" != usual]
        if any(fit(text) or is_time_header(text) for text in heads) or _is_numbering(rows[at], own):
            return False
        if rows[at].number == 0 and all(fit(str(cell)) for cell in cells):  # a DataFrame's numbered buses
            return False
        is_alike = own[0] == pattern[0] != "t" or abs(len(cells) - width) <= (own[0] == pattern[0])
        return is_alike and (_weight(own) > 0 or (own == "_" and width == 1))

    start = block[0]
    while (
        start and is_data(start - 1) and (len(kinds[start - 1]) > 1 or width == 1 or "s" in kinds[start - 1])
    ):
        start -= 1
    if not is_data(start) and start + 1 in block:
        start += 1
    above: list[int] = []
    for at in range(start - 1, max(start - 1 - _MOST_HEADER_ROWS, -1), -1):
        if above and is_data(at):
            break
        above.append(at)
    wide = [
        at
        for at in above
        if len(rows[at].cells) >= min(width - pattern.endswith("s"), 2) and not _is_rule(rows[at])
    ]
    plain = [
        at for at in wide if not all(is_unit(str(c)) or str(c).lower() in NOTHING for c in rows[at].cells)
    ]
    full = [at for at in plain or wide if len(rows[at].cells) >= width - ("s" in pattern[-1:])]
    if not wide or not (full or any(map(names, wide))):
        return Shape((0, 0, _weight(pattern)), grid, start, 0)
    top = max(full or wide, key=lambda at: (names(at), at))
    if top and is_row_of_heights(rows[top - 1], rows[top]):
        top -= 1
    if grid.part.has_range:
        top = 0
    if width == 1:  # below the header there is room for a unit, but other words are faulty cells
        start = next((at for at in range(top + 1, start) if not is_unit(str(rows[at].cells[0]))), start)
    while (
        width > 1
        and start > top + 1
        and len(rows[start - 1].cells) == 1
        and not is_unit(str(rows[start - 1].cells[0]))
    ):
        start -= 1  # the heading of the first rows
    if start < len(rows) - 1 and is_row_of_heights(rows[top], rows[start]):
        start += 1
    best = max((fit(str(cell)) for at in range(top, start) for cell in rows[at].cells[:200]), default=0)
    if grid.sheet:
        return Shape((best, 1, (names(top) + 1) / len(rows[top].cells)), grid, top, start - top)
    merit = _weight(pattern) if len(rows[top].cells) >= width - 1 else 0
    return Shape((min(best, 1), 1, merit), grid, top, start - top)


def _weight(kinds: str) -> int:
    return kinds.count("n") + 2 * kinds.count("s")


def _main_block(rows: list[Row], kinds: list[str]) -> list[int]:
    """The run of like rows that holds the most figures. A preamble has some, so the last run counts more."""

    def likeness(at: int) -> tuple[int, int] | None:
        own = kinds[at]
        return (own.find("s"), own[0] == "t") if _weight(own) else None

    runs = [list(run) for like, run in groupby(range(len(kinds)), likeness) if like]
    block = max(
        runs,
        key=lambda run: sum(_weight(kinds[at]) for at in run) * (2 if run is runs[-1] else 1),
        default=[],
    )
    for run in reversed(runs[: runs.index(block)] if block else []):  # its earlier days or pages
        between = range(run[-1] + 1, block[0])
        above = [row.cells for row in rows[: run[0]]]
        are_headings = all(
            len(rows[at].cells) == 1 or rows[at].cells in above or _weight(kinds[at]) for at in between
        )
        is_alike = len(run) >= _FEWEST_STEPS and kinds[run[len(run) // 2]] == kinds[block[len(block) // 2]]
        if is_alike and are_headings and len(between) <= _MOST_HEADER_ROWS + 1:
            block = run + block
    return block


def _is_numbering(row: Row, kinds: str) -> bool:
    """pandas heads nameless columns 0, 1, ... beside a blank for the index."""
    labels = [str(cell).removesuffix(".0") for cell in row.cells[1:]]
    is_heading = kinds[0] == "_" and row.number <= 1
    return is_heading and bool(labels) and all(label.isdigit() for label in labels)


def _is_rule(row: Row) -> bool:
    return not re.search(r"\w", "".join(map(str, row.cells)))

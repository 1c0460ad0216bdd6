"""One CSV file of a folder, as PyPSA writes it or a spreadsheet saves it again."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple, Self

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.numbers import decimal_mark, to_number
from gridswarm._io.tables.text import OLE, ZIP, Text, decode, long_text, read_bytes

_DELIMITERS = ",;\t|"
_MOST_TITLES = 8
_LONGEST_CELL = 2**30
"""The outline of a region or the route of a line passes the limit that Python's reader has by default."""
_NO_FIGURE = re.compile(r"(?i)|[+-]?nan")
_INFINITE = re.compile(r"(?i)=?([+\-−]?)(?:inf|infinity|∞)")
# A spreadsheet saves these in its own language.
_TRUE = "true 1 1.0 1,0 yes wahr vrai verdadero verdadeiro vero waar sand sant sann tosi prawda истина"
_FALSE = "false 0 0.0 0,0 no falsch faux falso onwaar falsk falskt usann epätosi fałsz ложь"
FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)


class Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """Its rows are as wide as its header."""

    path: str
    header: list[str]
    rows: list[Row]
    labels: list[str]
    """The first cell of every row, also of those that were not kept."""
    delimiter: str

    @classmethod
    def read(cls, path: str, notes: list[str], kept: range | None = None) -> Self:
        """A long series need not be held whole: `kept` gives the positions of the rows that are wanted."""
        text = long_text(path, notes) or Text(path, _text(path, notes))
        limit = csv.field_size_limit(_LONGEST_CELL)
        try:
            delimiter, titles = _layout(text)
            lines = islice(_rows(text, delimiter), titles, None)
            header, rows, labels = next(lines, Row(0, [""])).cells, [], []
            for position, row in enumerate(lines):
                if len(row.cells) > len(header):
                    raise InputError(
                        f"{path}, row {row.number}: it has {len(row.cells):,} cells, but the header has "
                        f"{len(header):,}"
                    )
                labels.append(row.cells[0])
                if kept is None or position in kept:
                    rows.append(Row(row.number, row.cells + [""] * (len(header) - len(row.cells))))
        finally:
            csv.field_size_limit(limit)
        return cls(path, header, rows, labels, delimiter)

    def numbers(self, cells: Sequence[str], place: Callable[[int], str]) -> Floats:
        """NaN stands for a blank cell. `place` says where a cell is, for a message."""
        if self.delimiter == ",":
            with suppress(ValueError):
                return np.array([float(cell or "nan") for cell in cells])
        values = np.empty(len(cells))
        for at, cell in enumerate(cells):
            try:
                values[at] = self._number(cell)
            except ValueError as error:
                raise InputError(f"{place(at)}: {error}") from None
        return values

    def _number(self, cell: str) -> float:
        if _NO_FIGURE.fullmatch(cell):
            return math.nan
        if infinite := _INFINITE.fullmatch(cell):
            return math.inf if infinite[1] in ("", "+") else -math.inf
        return to_number(cell, self._decimal)

    @cached_property
    def _decimal(self) -> str | None:
        return decimal_mark(cell for row in self.rows for cell in row.cells[1:])


def flag_of(cell: str, place: str) -> bool:
    if cell.casefold() not in FLAGS:
        raise InputError(f"{place}: {quoted(cell)} is neither True nor False")
    return FLAGS[cell.casefold()]


def _text(path: str, notes: list[str]) -> str:
    data = read_bytes(path)
    if data.startswith((ZIP, OLE)):
        raise InputError(f"{path}: this is a workbook or an archive; save it as CSV")
    return decode(data, path, notes)


def _rows(text: Text, delimiter: str, *, strict: bool = True) -> Generator[Row, None, None]:
    """Those that hold something, without their trailing blank cells."""
    # An accent may be a character of its own in one file, and not in the next.
    lines = chain.from_iterable(io.StringIO(unicodedata.normalize("NFC", piece)) for piece in text.pieces())
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    try:
        for line in reader:
            cells = list(map(str.strip, line))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{text.name}, row {number}: a quote is left open, or text follows it") from None


def _layout(text: Text) -> tuple[str, int]:
    """The delimiter, and how many titles stand above the header. Cells may hold the other delimiters."""
    found = []
    for delimiter in _DELIMITERS:
        with closing(_rows(text, delimiter, strict=False)) as rows:
            head = [row.cells for row in islice(rows, _MOST_TITLES + 2)]
        firsts = [cells[0].casefold() for cells in head]
        if "name" in firsts:  # the header of a table of elements, which may have no other cell
            return delimiter, firsts.index("name")
        widths = [len(cells) for cells in head]
        titles = next((at for at, width in enumerate(widths) if width > 1), None)
        if titles is not None:
            fits = sum(1 < width <= widths[titles] for width in widths[titles:])
            found.append((-fits, titles, -widths[titles], delimiter))
    return (min(found)[3], min(found)[1]) if found else (",", 0)

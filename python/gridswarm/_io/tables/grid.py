"""Any tabular source as rows of cells, before it is known where the header is."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, repeat, zip_longest
from typing import Any, NamedTuple

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.parts import WHOLE, Part, parse_part, split_path
from gridswarm._io.tables.text import OLE, ZIP, Text, decode, long_text, read_bytes, tidy, unpacked
from gridswarm._io.tables.workbook import read_sheets

MAX_ROWS = 1_100_000
"""That are kept. Ten years of five-minute steps fit."""
MAX_COLUMNS = 5_000

Lines = Iterable[tuple[int, Sequence[Any]]]

_MOST_SHARED = 50_000
_INVISIBLE = " \t\n\xa0\u200b\u200e\u200f\u202f\u3000"
# In text aligned with spaces, a unit in brackets belongs to the word before it, and a time to its date.
_WORD = re.compile(
    r'"[^"]*+"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S++|\S++(?>(?: [(\[][^)\]]{0,40}+[)\]]++)*)'
)


class Row(NamedTuple):
    """A row that is not blank, numbered as an editor shows it. Text is trimmed; a blank cell is ""."""

    number: int
    cells: list[Any]


@dataclass(frozen=True)
class Grid:
    """One way to read a source: a sheet, or text split at one delimiter (None where cells are typed)."""

    name: str
    delimiter: str | None
    lines: Callable[[], Lines]
    is_turned: bool = False
    sheet: str | None = None
    text: Text | None = None
    file: str | None = None
    """The path, without any part."""
    part: Part = WHOLE
    is_xls: bool = False
    """Such a workbook does not tell which cells it shows in per cent."""

    def rows(self, lines: Lines | None = None) -> Iterator[Row]:
        """The rows that hold something, without their trailing blank cells."""
        # Labels and dates recur, and one copy of each halves the memory of a long table.
        shared: dict[str, str] | None = {} if self.text and self.text.rest else None
        for number, line in self.lines() if lines is None else lines:
            if self.text is None:
                cells = [cell.strip(_INVISIBLE) if isinstance(cell, str) else cell for cell in line]
            elif shared is None:
                cells = list(map(str.strip, line, repeat(_INVISIBLE)))
            else:
                cells = list(map(shared.setdefault, line, map(str.strip, line, repeat(_INVISIBLE))))
                if len(shared) > _MOST_SHARED:
                    shared.clear()
            while cells and is_blank(cells[-1]):
                cells.pop()
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"{self.name}, row {number}: more than the limit of {MAX_COLUMNS:,} columns")
            if cells:
                yield Row(number, cells)

    def lines_with(self, words: Sequence[str]) -> Lines:
        """At least the lines that hold one of `words`, in lower case. A long text leaves the rest unsplit."""
        is_plain = all(word and word.isascii() and '"' not in word for word in words)
        if not (self.text and self.text.rest and self.delimiter not in (None, " ") and is_plain):
            return self.lines()
        if self.part.has_range:
            return self.lines()
        return _split_where(self.text, str(self.delimiter), words)


def turned(grid: Grid, most_rows: int) -> Grid:
    """A short grid with its rows as columns, and without the titles and notes that fill only one cell."""

    def lines() -> Lines:
        rows = [row.cells for row in islice(grid.rows(), most_rows + 1)]
        wide = [cells for cells in rows if len(cells) > 1] if len(rows) <= most_rows else []
        return enumerate(zip_longest(*wide, fillvalue=""), start=1)

    return replace(grid, lines=lines, is_turned=True, text=None)


def is_blank(cell: object) -> bool:
    """Whether a cell holds nothing."""
    return isinstance(cell, str) and not cell


def is_frame(source: object) -> bool:
    """Whether `source` is a pandas DataFrame, found out without importing pandas."""
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def grids(source: Any, notes: list[str]) -> list[Grid]:
    """The candidate readings of a path, pasted text, open file or DataFrame, likeliest first."""
    if isinstance(source, list) and source and isinstance(source[0], Grid):  # opened already
        return source
    if is_frame(source):
        return [_frame(source)]
    if hasattr(source, "to_frame"):  # a Series, whose name is its header
        return [_frame(source.to_frame())]
    if isinstance(source, str) and "\n" in source:
        return text_grids(Text("pasted text", tidy(source)))
    if hasattr(source, "read"):
        name, data = str(getattr(source, "name", "pasted text")), source.read()
        if isinstance(data, str):
            return text_grids(Text(name, tidy(data)))
        return _of_bytes(data, name, WHOLE, notes)
    file, after = split_path(source) if isinstance(source, str | os.PathLike) else (source, "")
    part, text = parse_part(after, file), long_text(file, notes)
    found = text_grids(text) if text else _of_bytes(read_bytes(file), file, part, notes)
    if part.sheet and not found[0].sheet:
        raise InputError(
            f"{file}: is no workbook, so it has no sheet {quoted(part.sheet)}; rows are written 5:200"
        )
    if part.has_range:
        found = [replace(grid, lines=partial(_within, grid.lines, part)) for grid in found]
    return [replace(grid, file=file, part=part) for grid in found]


def _of_bytes(packed: bytes, name: str, part: Part, notes: list[str]) -> list[Grid]:
    data = unpacked(packed, name)
    if not data.startswith((ZIP, OLE)):
        return text_grids(Text(name, decode(data, name, notes)))
    return [
        Grid(
            sheet.label,
            None,
            partial(enumerate, sheet.rows, 1),
            sheet=sheet.name,
            is_xls=data.startswith(OLE),
        )
        for sheet in read_sheets(data, name, part.sheet)
    ]


def _within(lines: Callable[[], Lines], part: Part) -> Lines:
    for number, cells in lines():
        if part.last is not None and number > part.last:
            return
        if number >= part.first:
            yield number, cells[part.columns]


def too_many_rows(name: str, limit: int = MAX_ROWS) -> InputError:
    """The error for a source that is too long."""
    return InputError(f"{name}: more than the limit of {limit:,} rows; --where HEADER=VALUE keeps only some")


def _frame(frame: Any) -> Grid:
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    # An index says something if it has a name, or holds names or times rather than positions.
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    levels = [level.to_timestamp() if hasattr(level, "to_timestamp") else level for level in levels]
    names = [str(level.name or ("time" if level.dtype.kind in "Mm" else "name")) for level in levels]
    columns = [*(level.to_series() for level in levels), *(frame.iloc[:, at] for at in range(len(header)))]

    def lines() -> Lines:
        yield 0, names + header
        start, count = 0, 200  # the header is looked for in the first rows, which need not wait for the rest
        while start < len(frame):
            parts = [column.iloc[start : start + count] for column in columns]
            cells = [part.astype(object).where(part.notna().to_numpy(), "").tolist() for part in parts]
            yield from enumerate(zip(*cells, strict=True), start + 1)
            start, count = start + count, 50_000

    return Grid("DataFrame", None, lines)


def text_grids(text: Text) -> list[Grid]:
    """The ways to split a text into cells."""
    declared = re.match(r'(?i)"?sep=(.)"?[,; \t]*\n', text.head)  # Excel's way to name the delimiter
    if declared and declared[1] != '"':
        text, delimiters = Text(text.name, text.head[declared.end() - 1 :], text.rest), [declared[1]]
    else:
        delimiters = [delimiter for delimiter in "\t;,|" if delimiter in text.head]
    found = [Grid(text.name, one, partial(_split, text, one), text=text) for one in delimiters]
    aligned: list[Callable[[str], list[str]]] = [partial(re.split, r"\s{2,}"), _words]
    return found + [Grid(text.name, " ", partial(_split_at_spaces, text, one), text=text) for one in aligned]


def _text_lines(text: Text) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, text.pieces()))


def _split_where(text: Text, delimiter: str, words: Sequence[str]) -> Lines:
    """Only the lines that hold one of `words`, which are found without looking at each line in turn."""
    wanted, number = re.compile(f"(?:{'|'.join(map(re.escape, words))})[^\n]*"), 1
    for piece in text.pieces():
        lower, lines, numbers, counted = piece.replace("İ", "i").lower(), [], [], 0  # it keeps its length
        for match in wanted.finditer(lower):
            start = lower.rfind("\n", 0, match.start()) + 1
            number, counted = number + lower.count("\n", counted, start), start
            lines.append(piece[start : match.end()])
            numbers.append(number)
        number += lower.count("\n", counted)
        try:
            yield from zip(
                numbers, csv.reader(lines, delimiter=delimiter, skipinitialspace=True), strict=True
            )
        except (csv.Error, ValueError):
            raise InputError(f"{text.name}, before row {number}: a quote is left open") from None


def _split(text: Text, delimiter: str) -> Lines:
    reader = csv.reader(_text_lines(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    number = 1
    try:
        for cells in reader:
            if cells:
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{text.name}, row {number}: a cell is far too long; is a quote left open?"
        ) from None


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in _WORD.findall(line)]


def _split_at_spaces(text: Text, split: Callable[[str], list[str]]) -> Lines:
    return ((number, split(line.strip())) for number, line in enumerate(_text_lines(text), start=1))

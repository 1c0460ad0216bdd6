"""A table: its headers and rows, and its cells as numbers, with errors that say where."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, Self, cast

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.body import NOTHING, Body, read_body
from gridswarm._io.tables.choices import Choice, Choices, Refusal, either, shell_word
from gridswarm._io.tables.grid import MAX_ROWS, Grid, Row, grids, is_blank, too_many_rows
from gridswarm._io.tables.headers import Header, is_unit, key, megawatts, with_unit
from gridswarm._io.tables.layout import HEADER_WITHIN, NoTableError, find_header, known_key, named_fields
from gridswarm._io.tables.numbers import (
    AmbiguousNumberError,
    Percent,
    decimal_mark,
    is_number,
    plain_numbers,
    to_number,
)
from gridswarm._io.tables.selection import chosen_columns, columns_of, position_of, wanted_keys
from gridswarm._io.tables.workbook import address

Columns = Mapping[str, Sequence[str]]
"""Each field's other names, in any case and punctuation. The field's own name always counts."""

_OTHER_POWER = re.compile(r"(?i)(?<![\d/])(?<!\d )\b(?:[kg]w|kilowatts?|p\.u)\b")
_UNITS_OF_LINES = ("kV", "A", "kA", "km", "ohm")
_ROWS_FOR_MARK = 20_000
_THREE_DECIMALS = re.compile(r"\.\d{3}(?!\d)")
_FIGURE_AND_UNIT = re.compile(r"([^a-zA-Z$€£%°¢]{1,40}?) ?([a-zA-Z$€£%°¢].{0,12})")


@dataclass(frozen=True)
class Table:
    """The data rows of a source. Rows are indexed from 0, and a column is given by its field or position."""

    grid: Grid
    headers: Sequence[Header]
    rows: Sequence[Row]
    notes: list[str] = field(default_factory=list)
    """What was assumed or left out; the user must be told."""
    positions: Mapping[str, int] = field(default_factory=dict)
    above: Sequence[Row] = ()
    below: Sequence[Row] = ()
    chosen: frozenset[int] = frozenset()
    """The columns that the user gave a field."""
    ignored: frozenset[int] = frozenset()
    """The columns that are known not to matter."""
    decimal: str | None = None
    """The decimal mark of the file's format, for figures that show none."""
    format: str = "table"
    doubts: list[str] = field(default_factory=list)
    added: Mapping[int, list[Any]] = field(default_factory=dict)
    """The cells of the columns that `--set` made."""
    _memo: dict[tuple[Any, ...], Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls,
        grid: Grid,
        body: Body,
        fields: Collection[str],
        notes: list[str],
        choices: Choices,
        summed: Collection[str] = (),
    ) -> Self:
        """A table in which only the columns that the user named have a field."""
        positions, ignored, headers = chosen_columns(grid.name, body.headers, fields, choices, summed)
        chosen = frozenset(positions.values())
        return cls(grid, headers, body.rows, notes, positions, body.above, body.below, chosen, ignored)

    def only(self, rows: Sequence[int]) -> Self:
        """The table with only these rows."""
        added = {at: [cells[row] for row in rows] for at, cells in self.added.items()}
        return replace(self, rows=[self.rows[row] for row in rows], added=added, _memo={})

    def with_rows(self, rows: Sequence[Row]) -> Self:
        return replace(self, rows=rows, _memo={})

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def caption(self) -> str:
        """The text above the header."""
        return "\n".join(" ".join(map(str, row.cells))[:2000] for row in self.above)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def position(self, column: str | int) -> int:
        return self.positions[column] if isinstance(column, str) else column

    def header(self, column: str | int) -> Header:
        """The header of a column, with its `text` and `unit`."""
        return self.headers[self.position(column)]

    def title(self, column: str | int) -> str:
        """A column's header, or its number if it has none."""
        return self.header(column).text or f"number {self.position(column) + 1}"

    def label(self, column: str | int) -> str:
        """A column as a message names it."""
        text = self.header(column).text
        return quoted(text) if text else f"number {self.position(column) + 1} (no header)"

    def flag(self, field: str, column: str | int, unit: str = "") -> Choice:
        """The option that gives a column this field, and this unit."""
        position = self.position(column)
        text = self.headers[position].text
        if position in self.added:
            return Choice("--set", field, f"VALUE {unit}".strip())
        names = (re.sub(r" ?[(\[].*", "", text), text)
        fitting = (one for one in names if position_of(one, self.headers) == position and one.isprintable())
        name = next(fitting, str(position + 1))
        return Choice("--column", field, f"{name} [{unit}]" if unit else name)

    def unused(self) -> list[int]:
        """The columns that hold something, and have neither a field nor leave to go."""
        taken = {*self.positions.values(), *self.ignored}
        return [at for at in range(len(self.headers)) if at not in taken and self.is_filled(at)]

    def is_filled(self, position: int) -> bool:
        """Whether any row has a value in a column."""
        if position in self.added:
            return True
        if ("filled", position) not in self._memo:
            cells = (row.cells[position] for row in self.rows if position < len(row.cells))
            is_filled = any(not isinstance(cell, str) or cell.lower() not in NOTHING for cell in cells)
            self._memo["filled", position] = is_filled
        return bool(self._memo["filled", position])

    def note_unused(self, positions: Sequence[int], reason: str = "not understood, so not used") -> None:
        """Tell the user of columns that are left out."""
        if positions:
            noun = "columns" if len(positions) > 1 else "column"
            self.notes.append(f"{self.name}: {noun} {reason}: {', '.join(map(self.label, positions))}")

    def require(self, *columns: str) -> None:
        """Refuse a table that lacks one of `columns`."""
        if missing := [column for column in columns if column not in self]:
            raise NoTableError(
                f"{self.name}: no column for {' or '.join(missing)}; {columns_of(self.headers)}. If one of "
                f"them is meant, add --column {missing[0]}=HEADER",
                [Choice("--column", column, "HEADER") for column in missing],
            )

    def ask(
        self, column: str | int | None, question: str, *answers: Choice, row: int | None = None
    ) -> Refusal:
        """A refusal that any of `answers` would lift. The likeliest comes first."""
        is_clause = re.search(r"(?:\. (?:To|If|For) |; or to |, or to |, or for )[^.;]*$", question)
        verb = " Add" if question.endswith(("?", ".")) else ", add" if is_clause else "; add"
        return Refusal(str(self.error(row, column, f"{question}{verb} {either(*answers)}")), answers[:1])

    def error(self, row: int | None, column: str | int | None, message: str) -> InputError:
        """An error that names the file, and the row and column (a field or a position) if they are given."""
        place = [self.name]
        position = None if column is None else self.position(column)
        if position in self.added:
            return InputError(f"{self.name}, {self.headers[position or 0].text}: {message}")
        down, across = ("column", "row") if self.grid.is_turned else ("row", "column")
        if row is not None and position is not None and self.grid.sheet and not self.grid.is_turned:
            left = self.grid.part.columns.start or 0
            place.append(f"cell {address(self.rows[row].number, left + position)}")
        if row is not None:
            place.append(f"{down} {self.rows[row].number}")
        if position is not None:
            place.append(f"{across} {self.label(position)}")
        return InputError(f"{', '.join(place)}: {message}")

    def cell(self, row: int, column: str | int) -> Any:
        """A cell as stored: text, or from a workbook or DataFrame also a number or a date."""
        cells, position = self.rows[row].cells, self.position(column)
        if position in self.added:
            return self.added[position][row]
        return cells[position] if position < len(cells) else ""

    def cells(self, column: str | int, most: int | None = None) -> list[Any]:
        """A column as stored, by its field or position; or only its first cells."""
        at = self.position(column)
        if at in self.added:
            return self.added[at][:most]
        try:
            return list(map(itemgetter(at), map(itemgetter(1), self.rows[:most])))
        except IndexError:  # some rows end in blanks
            return [cells[at] if at < len(cells) else "" for _, cells in self.rows[:most]]

    def texts(self, column: str | int) -> list[str]:
        """A column as text. A workbook's 7.0 is "7", and the quote that guards a formula is removed."""
        texts = [
            str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
            for cell in self.cells(column)
        ]
        return [text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text for text in texts]

    def is_missing(self, row: int, column: str | int) -> bool:
        """Whether a cell is blank, or holds a dash or `n/a`. A workbook's #N/A is an error instead."""
        cell = self.cell(row, column)
        return isinstance(cell, str) and cell.lower() in NOTHING and not (self.grid.sheet and "#" in cell)

    def number(self, row: int, column: str | int, part: str | None = None) -> float:
        """The finite number in a cell, or in the given `part` of its text."""
        cell = self.cell(row, column) if part is None else part
        if is_blank(cell):
            raise self.error(row, column, "the cell is empty, but a number is needed")
        try:
            return self._value(cell, column)
        except AmbiguousNumberError as error:
            name = column if isinstance(column, str) else "FIELD"
            marks = [self.flag(name, column, f"decimal {mark}") for mark in ("comma", "point")]
            raise self.ask(column, f"{error}.", *marks, row=row) from None
        except ValueError as error:
            raise self.error(row, column, str(error)) from None

    def numbers(self, column: str) -> list[float]:
        """A column in which every cell is a finite number."""
        values = self.optional_numbers(column)
        if None in values:
            self.number(values.index(None), column)  # raises the error that names the cell
        return cast("list[float]", values)

    def optional_numbers(self, column: str) -> list[float | None]:
        """A column with None for each missing cell, and all None if there is no such column."""
        if column not in self:
            return [None] * len(self)
        state = ("numbers", self.positions[column], self.header(column))
        if state not in self._memo:
            self._memo[state] = self._parse(column)
        return list(self._memo[state])

    def _parse(self, column: str) -> list[float | None]:
        cells = self.cells(column)
        filled = cells
        if set(map(type, cells)) <= {str, float} and "" in cells:
            filled = [cell for cell in cells if cell != ""]
        plain: list[Any] | None = plain_numbers(filled)
        # Only a figure such as 1.234 could be meant otherwise, and only among decimal commas.
        is_doubtful = plain and isinstance(filled[0], str) and _THREE_DECIMALS.search(" ".join(filled))
        if plain is not None and (not is_doubtful or self._mark(column, "") == "."):
            values = iter(plain)
            return plain if filled is cells else [None if cell == "" else next(values) for cell in cells]
        known: dict[str, float | None] = {}
        texts = [cell if isinstance(cell, str) else repr(cell) + "\n" for cell in cells]
        for row, text in enumerate(texts):
            if text not in known:
                known[text] = None if self.is_missing(row, column) else self.number(row, column)
        return [known[text] for text in texts]

    def megawatts(self, column: str) -> float:
        """The factor that turns a column of power (or MW/h, or MWh) into MW, by the unit in its header."""
        if column not in self:
            return 1.0
        header = self.header(column)
        unit = header.unit or header.foreign_unit
        if not unit and (other := _OTHER_POWER.search(self.caption)):
            answers = (self.flag(column, column, one) for one in (other[0], "MW"))
            raise self.ask(
                column, f"the text above speaks of {other[0]}, and this header has no unit", *answers
            )
        factor = megawatts(unit) if unit else 1.0
        if factor is None:
            advice = f"give the values in MW; if they are, add {self.flag(column, column, 'MW')}"
            raise self.error(None, column, f"cannot convert {quoted(unit)}; {advice}")
        return factor

    def optional_megawatts(self, column: str) -> list[float | None]:
        """`optional_numbers` of a column of power, in MW."""
        factor, values = self.megawatts(column), self.optional_numbers(column)
        return values if factor == 1 else [None if value is None else value * factor for value in values]

    def ramps(self, column: str) -> list[float | None]:
        """A column of ramp limits as it stands, with None for a cell that is missing or infinite."""
        is_free = [str(cell).lower() in ("inf", "∞", "infinity") for cell in self.cells(column)]
        if not any(is_free):
            return self.optional_numbers(column)
        return [
            None if is_free[row] or self.is_missing(row, column) else self.number(row, column)
            for row in range(len(self))
        ]

    def unit_of_cells(self, position: int) -> str | None:
        """Where the header has no unit, the one typed after the first figure. The others must agree."""
        header = self.headers[position]
        first = next((cell for cell in self.cells(position, 50) if str(cell).lower() not in NOTHING), "")
        if header.unit or header.stated is not None:
            return None
        if isinstance(first, Percent):
            return (
                "%"
                if all(isinstance(cell, Percent | str) or not cell for cell in self.cells(position))
                else None
            )
        typed = _FIGURE_AND_UNIT.fullmatch(first) if isinstance(first, str) and not is_number(first) else None
        if not (typed and is_number(typed[1]) and (is_unit(typed[2]) or typed[2] in _UNITS_OF_LINES)):
            return None
        return typed[2] if typed[2].lower() == "mw" or not any(map(is_number, self.cells(position))) else None

    def refuse_stray_cells(self) -> None:
        """A row longer than the header has had a cell split in two, which shifts every later value."""
        width = len(self.headers)
        index = next((index for index, row in enumerate(self.rows) if len(row.cells) > width), None)
        if index is not None:
            cause = {
                ",": "a decimal comma or a comma in a name needs quotes around the cell",
                ";": "a cell that holds a semicolon needs quotes around it",
                " ": "separate the columns by tabs or commas, or put names with spaces in quotes",
            }.get(self.grid.delimiter or "", "give every column a header")
            raise self.error(
                index, None, f"{len(self.rows[index].cells)} cells under {width} headers; {cause}"
            )

    def _value(self, cell: object, column: str | int) -> float:
        if isinstance(cell, Percent) and self.header(column).is_percent:
            return round(100 * cell, 12)
        try:
            return to_number(cell)
        except AmbiguousNumberError:
            return to_number(cell, self._mark(column, str(cell)))
        except ValueError:
            # A unit typed beside the number is harmless if it is the one the column is in anyway.
            header, typed = self.header(column), _FIGURE_AND_UNIT.fullmatch(str(cell))
            if not (typed and is_number(typed[1])):
                raise
            if with_unit(header, typed[2]).unit != (header.unit or "mw"):
                raise
            return self._value(typed[1], column)

    def mark(self, column: str | int) -> str | None:
        """The decimal mark that a column shows, else the whole table, else its format."""
        position = self.position(column)
        text = self.grid.text
        if self.headers[position].decimal:
            return self.headers[position].decimal
        if self.grid.delimiter == "," and text and not text.rest and '"' not in text.head:
            return "."  # no cell can hold a comma
        if ("mark", position) not in self._memo:
            self._memo["mark", position] = decimal_mark(self.cells(position)) or self._overall_mark()
        return self._memo["mark", position] or self.decimal

    def _mark(self, column: str | int, text: str) -> str | None:
        """With no other sign 1.234 has a decimal point, except between semicolons, where it is in doubt."""
        is_point = self.grid.delimiter == "," or (self.grid.delimiter != ";" and "," not in text)
        return self.mark(column) or ("." if is_point else None)

    def _overall_mark(self) -> str | None:
        if ("mark",) not in self._memo:
            cells = (cell for row in self.rows[:_ROWS_FOR_MARK] for cell in row.cells)
            self._memo["mark",] = decimal_mark(cells)
        return cast("str | None", self._memo["mark",])


def own_part(table: Table, last: int) -> str:
    """A table's rows up to `last`, as a path names them."""
    file = table.grid.file or "FILE"
    sheet = f"{table.grid.sheet}:" if table.grid.sheet and table.grid.name != file else ""
    return shell_word(f"{file}#{sheet}{table.above[-1].number + 1 if table.above else 1}:{last}")


def other_table(table: Table, number: int, last: int) -> str:
    """The doubt about a second table in row `number`, beside one that ends in row `last`."""
    return (
        f"{table.name}: another table begins in row {number}, and is not used; "
        "if it does not count, read only "
        f"{own_part(table, last)}"
    )


def synonyms(names: str) -> list[str]:
    """A list of header names from one comma-separated string."""
    return names.split(", ")


def read_table(
    source: Any,
    columns: Columns,
    *,
    required: Collection[str] = (),
    labels: Collection[str] = ("name",),
    max_rows: int = MAX_ROWS,
    choices: Choices | None = None,
) -> Table:
    """A table whose columns go by their names alone, as those of answers and of runs do.

    The header is the row, under the delimiter or on the sheet, that names the most of `columns`. Two
    columns for one field are an error, except for the fields in `labels`, where the earlier name in
    `columns` wins. Columns that are not understood are named in the table's `notes`.
    """
    notes: list[str] = []
    choices, readings = choices or Choices(), grids(source, notes)
    fields = fields_by_key(columns) | wanted_keys(columns, choices)
    grid, top = find_header(readings, fields, required)
    if grid.sheet and _has_rival(grid, readings, fields, required):
        notes.append(
            f"{grid.name}: several sheets hold such a table; this one was read, and FILE#SHEET reads another"
        )
    table = _named(
        Table.of(grid, whole_body(grid, top, notes, choices, max_rows), columns, notes, choices),
        columns,
        labels,
    )
    table.note_unused(table.unused())
    table.require(*required)
    if not table.rows:
        raise InputError(f"{table.name}: there are no rows below the header")
    table.refuse_stray_cells()
    return table


def whole_body(
    grid: Grid, top: int, notes: list[str], choices: Choices, max_rows: int, depth: int | None = None
) -> Body:
    body = read_body(grid, top, notes, choices, max_rows + HEADER_WITHIN, depth)  # room for totals and notes
    if body.is_cut:
        raise too_many_rows(grid.name, max_rows)
    return body


def fields_by_key(columns: Columns) -> dict[str, str]:
    """The field of each name's key, in order of preference."""
    return {key(name): column for column, names in columns.items() for name in (column, *names)}


def _has_rival(grid: Grid, sheets: list[Grid], fields: Mapping[str, str], required: Collection[str]) -> bool:
    others = [sheet for sheet in sheets if sheet.sheet != grid.sheet]
    try:
        counts = [len(named_fields(some, fields, required, None)) for some in (others, sheets) if others]
    except NoTableError:
        return False
    return len(set(counts)) == 1


def _named(table: Table, columns: Columns, labels: Collection[str]) -> Table:
    """The table with a field for each column whose header is one of its names."""
    fields, positions, headers = fields_by_key(columns), dict(table.positions), list(table.headers)
    preference = {name: rank for rank, name in enumerate(fields)}
    known = [(name, at) for at, header in enumerate(headers) if (name := known_key(header, fields))]
    for name, position in sorted(known, key=lambda entry: preference[entry[0]]):
        column = fields[name]
        if position in table.chosen | table.ignored or column in table:
            continue
        if (first := positions.setdefault(column, position)) != position and column not in labels:
            raise InputError(
                f"{table.name}: the columns {table.label(first)} and {table.label(position)} both mean "
                f"{column}; choose with {either(table.flag(column, first), table.flag(column, position))}"
            )
    for position in [position for column, position in positions.items() if column not in labels]:
        if unit := table.unit_of_cells(position):
            headers[position] = with_unit(headers[position], unit)
        if scale := headers[position].scale:
            raise table.error(
                None, position, f"the header has a scale factor, {scale}; work it into the figures"
            )
    return replace(table, positions=positions, headers=headers)

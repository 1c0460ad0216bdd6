"""The table that terminals, CSV files and reports all show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from gridswarm._base.text import printable


@dataclass(frozen=True, slots=True)
class Cell:
    """A table entry: how it reads, the exact number for CSV, and a tone (best, good, bad or muted)."""

    text: str
    value: float | None = None
    tone: str = ""


@dataclass(frozen=True)
class Table:
    """Rows that are shown rounded and written to CSV in full.

    An entry is text, None for an empty cell, a number, or a `Cell` that says itself how it reads. `formats`
    has a format specification for each column's numbers, "" for text. The `total` row is for terminals only.
    """

    columns: Sequence[str]
    formats: Sequence[str]
    rows: Sequence[Sequence[Any]]
    total: Sequence[Any] | None = None
    name: str = ""  # of its file, when a report is exported
    caption: str = ""

    @classmethod
    def titled(cls, name: str, caption: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Self:
        """A table for a report."""
        return cls(columns, [""] * len(columns), rows, name=name, caption=caption)

    def cells(self) -> list[list[Cell]]:
        return [self._cells(row) for row in self.rows]

    def exact_rows(self) -> list[Sequence[Any]]:
        """The header and the rows, with every digit."""
        return [self.columns, *([_exact(entry) for entry in row] for row in self.rows)]

    def is_numeric(self, column: int) -> bool:
        entries = (row[column] for row in self.rows)
        return bool(self.formats[column]) or any(isinstance(e, Cell) and e.value is not None for e in entries)

    def __str__(self) -> str:
        body = [self._texts(row) for row in self.rows]
        foot = [] if self.total is None else [self._texts(self.total)]
        head = [printable(column) for column in self.columns]
        widths = [max(map(len, column)) for column in zip(head, *body, *foot, strict=True)]
        rule = ["-" * width for width in widths]
        aligns = [str.rjust if self.is_numeric(column) else str.ljust for column in range(len(head))]
        rows = [head, rule, *body]
        if foot:
            rows += [rule, *foot]
        return "\n".join(
            "  ".join(
                align(text, width) for align, text, width in zip(aligns, row, widths, strict=True)
            ).rstrip()
            for row in rows
        )

    def _cells(self, row: Sequence[Any]) -> list[Cell]:
        return [_cell(entry, specification) for entry, specification in zip(row, self.formats, strict=True)]

    def _texts(self, row: Sequence[Any]) -> list[str]:
        return [printable(cell.text) for cell in self._cells(row)]


def _cell(entry: Any, specification: str) -> Cell:
    if isinstance(entry, Cell):
        return entry
    if entry is None or isinstance(entry, str):
        return Cell(entry or "")
    return Cell(format(entry, specification), entry)


def _exact(entry: Any) -> Any:
    if isinstance(entry, Cell):
        return entry.text if entry.value is None else entry.value
    return entry

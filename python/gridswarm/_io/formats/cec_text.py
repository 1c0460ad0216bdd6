"""What the data files of the CEC suites share: lines of plain numbers, in one folder."""

import math
import os
from contextlib import suppress
from pathlib import Path

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.numbers import to_number
from gridswarm._io.tables.text import FilePath, read_text


def require_folder(folder: FilePath, year: int) -> None:
    if not isinstance(folder, str | os.PathLike) or not os.path.isdir(folder):
        shown = os.fspath(folder) if isinstance(folder, os.PathLike) else folder
        raise InputError(f"data must be the folder of the CEC {year} files; {shown!r} is not a folder")


def read_rows(path: Path, most: int | None = None) -> list[list[float]]:
    """The lines of numbers, which must be equally long; only the first `most`, if that is given."""
    rows: list[list[float]] = []
    for line, text in enumerate(read_text(path).split("\n"), start=1):
        row = _row(text.split(), path, line)
        if row and rows and len(row) != len(rows[0]):
            raise InputError(
                f"{path}, line {line}: {len(row)} numbers, but the first line has {len(rows[0])}"
            )
        if row:
            rows.append(row)
        if len(rows) == most:
            break
    if not rows:
        raise InputError(f"{path}: the file holds no numbers")
    return rows


def _row(cells: list[str], path: Path, line: int) -> list[float]:
    with suppress(ValueError):  # the quick way, for files of 100,000 numbers
        if math.isfinite(sum(row := list(map(float, cells)))):
            return row
    return [_number(cell, path, line, column) for column, cell in enumerate(cells, start=1)]


def _number(cell: str, path: Path, line: int, column: int) -> float:
    try:
        # The files never group digits, so a comma can only be a decimal mark.
        return to_number(cell.replace(",", "."), ".")
    except ValueError:
        raise InputError(f"{path}, line {line}, column {column}: {quoted(cell)} is not a number") from None


def require_shape(path: Path, rows: list[list[float]], lines: int, width: int) -> None:
    if (len(rows), len(rows[0])) != (lines, width):
        raise InputError(
            f"{path}: expected {lines} line(s) of {width} numbers, found {len(rows)} of {len(rows[0])}"
        )

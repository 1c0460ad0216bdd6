"""The quick way to take thousands of records that need no conversion."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._base.fields import LARGEST, Record, items


@dataclass(frozen=True)
class Columns:
    """Records that a reader already has as an array for each key. NaN marks a figure that is absent."""

    cells: Mapping[str, Floats | Flags | list[str]]

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())))

    def __iter__(self) -> Iterator[Record]:
        lists = (cells if isinstance(cells, list) else cells.tolist() for cells in self.cells.values())
        for row in zip(*lists, strict=True):
            pairs = zip(self.cells, row, strict=True)
            yield {key: cell for key, cell in pairs if not (isinstance(cell, float) and math.isnan(cell))}

    def plain(self, defaults: Mapping[str, Any]) -> list[list[Any]] | None:
        """As `plain_columns`, for a reader that gives every key that is required."""
        columns = []
        for key, default in defaults.items():
            cells = self.cells.get(key)
            if cells is None or isinstance(cells, list):
                columns.append(cells or [default] * len(self))
            elif (np.abs(cells) > LARGEST).any():
                return None
            elif isinstance(default, float):
                columns.append(np.where(np.isnan(cells), default, cells).tolist())
            else:
                columns.append(cells.tolist())
        return columns


def records_of(value: object, name: str, *, limit: int, may_be_empty: bool = False) -> list[Any] | Columns:
    """`fields.items`, which leaves `Columns` as they are."""
    if isinstance(value, Columns) and 0 < len(value) <= limit:
        return value
    return items(value, name, limit=limit, may_be_empty=may_be_empty)


def plain_columns(records: list[Any] | Columns, defaults: Mapping[str, Any]) -> list[list[Any]] | None:
    """A list for each key, or None unless every record is plainly valid.

    In `defaults`, a type marks a key that is required. Text must be ASCII, and a figure a float that is
    within `LARGEST` or absent.
    """
    if isinstance(records, Columns):
        return records.plain(defaults)
    if set(map(type, records)) != {dict} or not set().union(*records) <= defaults.keys():
        return None
    columns = []
    for key, default in defaults.items():
        kind, given = (
            default if isinstance(default, type) else type(default),
            [own[key] for own in records if key in own],
        )
        if not set(map(type, given)) <= {kind} or (kind is default and len(given) < len(records)):
            return None
        if kind is str and not "".join(given).isascii():
            return None
        if kind is float and not (np.abs(given) <= LARGEST).all():
            return None
        if 0 < len(given) < len(records):
            given = [own.get(key, default) for own in records]
        columns.append(given or [default] * len(records))
    return columns

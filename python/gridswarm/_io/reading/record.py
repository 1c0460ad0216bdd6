"""What was understood of one table: `inspect` shows it, and the readers apply it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from gridswarm._base.errors import quoted
from gridswarm._base.text import plural
from gridswarm._io.tables.headers import Header
from gridswarm._io.tables.selection import listed
from gridswarm._io.tables.table import Table

_MOST_SERIES = 7
"""That an echo describes."""


@dataclass(frozen=True)
class Fate:
    """What becomes of one column."""

    header: Header
    """With the unit in which it is read."""
    label: str
    status: Literal["used", "ignored", "doubt"]
    fields: tuple[str, ...] = ()
    """A used column without any tells the time of a series."""
    reason: str = ""
    cells: tuple[Any, ...] | None = None
    """Of a column that `--set` made."""


@dataclass(frozen=True)
class Field:
    """A column as it was used. The figures are in `unit`; text has none."""

    column: str
    unit: str = ""
    conversion: str = ""
    min: float | None = None
    mean: float | None = None
    max: float | None = None
    missing: int = 0

    @classmethod
    def of(cls, column: str, unit: str, values: Iterable[float | None], conversion: str = "") -> Self:
        figures = np.array(values, dtype=float)
        known = figures[np.isfinite(figures)]
        least, mean, most = (float(f(known)) if len(known) else None for f in (np.min, np.mean, np.max))
        return cls(column, unit, conversion, least, mean, most, len(figures) - len(known))

    def span(self) -> str:
        """The range of the figures, with their unit."""
        if self.min is None:
            return ""
        ends = dict.fromkeys(f"{end:,.6g}" for end in (self.min, self.max))
        return f"{' to '.join(ends)} {self.unit}".rstrip()


@dataclass(frozen=True)
class Span:
    """The time that a series covers. Dates are in ISO 8601, with an offset if the zone is known."""

    start: str | None
    end: str | None
    """Of the last step."""
    step_hours: float
    zone: str | None
    columns: tuple[str, ...]
    stamps: str
    """Whether a stamp is the "start" or the "end" of its step."""

    def __str__(self) -> str:
        text = f"of {self.step_hours * 60:g} min" if self.step_hours < 1 else f"of {self.step_hours:g} h"
        if self.start:
            first, last = (str(end)[:16].replace("T", " ") for end in (self.start, self.end))
            text += f" from {first} to {last}"
        if self.start or self.zone:
            text += f" ({self.zone or 'no zone'})"
        return f"{text}, stamped at their end" if self.stamps == "end" else text


@dataclass(frozen=True)
class Reading:
    """Each column's fate, and the doubts. Once the table is read, `rows`, `fields` and `span` sum it up."""

    name: str
    kind: str
    format: str
    columns: tuple[Fate, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    rows: int = 0
    fields: Mapping[str, Field] = field(default_factory=dict)
    span: Span | None = None

    def applied_to(self, table: Table) -> Table:
        """The table with its columns under their fields."""
        fates = list(enumerate(self.columns))
        added = {at: list(fate.cells) for at, fate in fates if fate.cells is not None}
        return replace(
            table,
            headers=[fate.header for fate in self.columns],
            positions={name: at for at, fate in fates for name in fate.fields},
            ignored=frozenset(at for at, fate in fates if not fate.fields and fate.status != "doubt"),
            chosen=table.chosen.union(added),
            added=added,
        )

    @property
    def unused(self) -> list[str]:
        """The columns that hold something and have no field."""
        return [fate.label for fate in self.columns if fate.status != "used" and fate.reason]

    def extent(self) -> str:
        """How many rows, units or steps there are, and when."""
        if self.span:
            return f"{plural(self.rows, 'step')} {self.span}"
        return plural(self.rows, {"units": "unit", "storage": "store"}.get(self.kind, "row"))

    def echo(self) -> str:
        """All that matters most, in one line."""
        parts, others = [self.extent()], list[str]()
        is_of_network = self.kind in ("lines", "loads")
        for name, one in self.fields.items():
            is_plain = one.column.lower().split(" (")[0].replace(" ", "_") == name and not is_of_network
            if one.conversion and "(" in one.column:
                is_plain = False
            text = name if is_plain else f"{name} = {quoted(one.column)}"
            is_chief = bool(self.span or is_of_network or name in ("p_max", "linear", "power", "energy"))
            if is_chief and one.span():
                text += f": {one.span()}"
            if one.conversion:
                text += f" ({one.conversion})"
            (parts if is_chief else others).append(text)
        if self.span and len(parts) > _MOST_SERIES + 2:
            parts[_MOST_SERIES + 1 :] = [f"{len(parts) - _MOST_SERIES - 1:,} more columns"]
        if others:
            parts.append(f"also {', '.join(others)}")
        return f"{self.name} ({self.kind if is_of_network else self.format}): {'; '.join(parts)}"

    def proposal(self) -> str:
        """Each column's fate in one line, for a table that cannot be read yet."""
        used = [
            f"{name} = {quoted(fate.label)}"
            for fate in self.columns
            if fate.status == "used"
            for name in fate.fields or ["time"]
        ]
        parts = [", ".join(used) or "no column is understood"]
        for status, heading in (("ignored", "not needed"), ("doubt", "in doubt")):
            if labels := [fate.label for fate in self.columns if fate.status == status and fate.reason]:
                parts.append(f"{heading}: {listed(labels)}")
        return f"{self.name}: {'; '.join(parts)}"

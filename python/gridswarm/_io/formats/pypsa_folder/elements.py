"""The active elements of one kind, with the figures of their table and of their series."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import partial

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import LARGEST
from gridswarm._base.text import in_words, plural
from gridswarm._io.formats.pypsa_folder.attributes import Input, Kind, Refused, why_passed_over
from gridswarm._io.formats.pypsa_folder.folder import Folder, resembled
from gridswarm._io.formats.pypsa_folder.sheet import Sheet, flag_of
from gridswarm._io.formats.pypsa_folder.snapshots import Snapshots
from gridswarm._io.reading.record import Field

Figure = float | Floats
"""One for all snapshots, or one for each."""

_FAILED_FORMULA = re.compile(r"#\S+\?")
"""Such as #NAME?, which is what a spreadsheet saves in place of -inf."""


class Element:
    """One row, with its series."""

    def __init__(self, table: "Elements", at: int) -> None:
        self._table, self._at, self.name = table, at, table.names[at]

    def number(self, field: str) -> float:
        return self._table.numbers[field][self._at]

    def figure(self, field: str) -> Figure:
        return self._table.series[field].get(self._at, self.number(field))

    def text(self, field: str) -> str:
        return self._table.texts[field][self._at]

    def flag(self, field: str) -> bool:
        return self._table.flags[field][self._at]

    def error(self, field: str, text: str, where: Flags | bool = True) -> InputError:
        """Of a series, it names the first snapshot `where` something is wrong."""
        table = self._table
        has_series = self._at in table.series.get(field, {})
        file = table.folder.files[f"{table.kind.file}-{field}"] if has_series else table.path
        step = int(np.argmax(where)) if np.ndim(where) else None
        return InputError(f"{table.place(file, field, self._at, step)}: {text}")

    def require_order(self, lower: str, upper: str) -> None:
        is_crossed = self.figure(lower) > self.figure(upper)
        if is_crossed if isinstance(is_crossed, bool) else is_crossed.any():
            if np.ndim(self.figure(upper)):
                raise self.error(upper, f"it is below {lower}", is_crossed)
            raise self.error(lower, f"it is above {upper}", is_crossed)


class Elements:
    """Every figure is within its range, and every attribute that is refused is at its default."""

    def __init__(self, kind: Kind, folder: Folder, snapshots: Snapshots, buses: Collection[str] = ()) -> None:
        self.kind, self.folder, self.snapshots = kind, folder, snapshots
        self._sheet = folder.sheet(kind.file) or Sheet(f"{kind.file}.csv", ["name"], [], [], ",")
        self.path, self._rows = self._sheet.path, self._sheet.rows
        self._columns = self._named_columns()
        self.names = self._cells("name")
        self._require_names()
        self._listed = set(self.names)
        is_active = self._flags("active", True)
        self._rows = [row for row, is_kept in zip(self._rows, is_active, strict=True) if is_kept]
        self.names = self._cells("name")
        for field, rule in kind.refused.items():
            self._refuse(field, rule)
        self.texts = {field: self._cells(field) for field in (*kind.buses, *kind.texts)}
        self.flags = {field: self._flags(field, False) for field in kind.flags}
        self.numbers = {field: self._static(field, own) for field, own in kind.figures.items()}
        self.series = {field: self._series(field) for field in sorted(kind.fields)}
        self._require_buses(buses)
        self._account()

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Element]:
        return (Element(self, at) for at in range(len(self)))

    def place(self, file: str, field: str, at: int, step: int | None = None) -> str:
        when = "" if step is None else f" in snapshot {self.snapshots.labels[step]}"
        return f"{file}, {self.kind.noun} {quoted(self.names[at])}, {field}{when}"

    def _named_columns(self) -> dict[str, int]:
        header, fields, file = self._sheet.header, self.kind.fields, self.kind.file
        if not any(name.islower() for name in header):  # all in capitals, and so none is the user's own
            header = [name.casefold().replace(" ", "_") for name in header]
        if header[0] == "scenario":
            raise InputError(f"{self.path}, column scenario: scenarios are not modelled; export one alone")
        if "name" not in header and header[0] in fields:
            raise InputError(f"{self.path}: its first column must hold the names, but is {header[0]}")
        columns = {"name": header.index("name") if "name" in header else 0}
        for at, name in enumerate(header):
            if name in fields:
                if columns.setdefault(name, at) != at:
                    raise InputError(f"{self.path}: it has the column {name} twice")
                self.folder.used(f"{file}.{name}", f"{file}.{name}")
            elif name and at != columns["name"]:
                reason = why_passed_over(name)
                absent = (field for field in fields.difference(header) if not re.fullmatch(r"bus\d+", field))
                if not reason and (meant := resembled(name, list(absent))):
                    text = f"{self.path}: {quoted(name)} is not read, but is like {meant}; rename it"
                    self.folder.doubt(text, name)
                self.folder.passed_over(f"{file}.{name}", reason)
        for field in self.kind.buses:
            if self._rows and field not in columns:
                raise InputError(f"{self.path}: its header, which begins {quoted(header[0])}, lacks {field}")
        return columns

    def _cells(self, field: str) -> list[str]:
        at = self._columns.get(field)
        return [""] * len(self._rows) if at is None else [row.cells[at] for row in self._rows]

    def _require_names(self) -> None:
        if "" in self.names:
            raise InputError(f"{self.path}, row {self._rows[self.names.index('')].number}: it has no name")
        if len(set(self.names)) < len(self):
            name, count = Counter(self.names).most_common(1)[0]
            raise InputError(f"{self.path}: {count} rows are named {quoted(name)}; give each its own name")

    def _require_buses(self, buses: Collection[str]) -> None:
        for field in self.kind.buses:
            for at, bus in enumerate(self.texts[field]):
                if bus not in buses:
                    fault = f"buses.csv has no bus {quoted(bus)}" if bus else "it is blank"
                    raise InputError(f"{self.place(self.path, field, at)}: {fault}")

    def _flags(self, field: str, default: bool) -> list[bool]:
        return [
            flag_of(cell, self.place(self.path, field, at)) if cell else default
            for at, cell in enumerate(self._cells(field))
        ]

    def _refuse(self, field: str, rule: Refused) -> None:
        if field not in self._columns:
            return
        cells, place = self._cells(field), partial(self.place, self.path, field)
        if isinstance(rule.default, bool):
            is_set = np.array(self._flags(field, False))
        elif isinstance(rule.default, str):
            is_set = np.array([cell not in ("", "nan") for cell in cells])
        else:
            values = self._sheet.numbers(cells, place)
            is_set = ~np.isnan(values) & (values != rule.default)
        if is_set.any():
            at = int(is_set.argmax())
            others = f" (and so for {is_set.sum() - 1:,} more)" if is_set.sum() > 1 else ""
            raise InputError(f"{place(at)}: it is set to {quoted(cells[at])}{others}, but {rule.reason}")

    def _static(self, field: str, own: Input) -> list[float]:
        if field not in self._columns and not own.is_positive:
            return [own.default] * len(self)
        cells, place = self._cells(field), partial(self.place, self.path, field)
        if own.default == -math.inf and (lost := set(filter(_FAILED_FORMULA.fullmatch, cells))):
            self.folder.note(
                f"{self.path}: {min(lost)} in {field} is read as the -inf that a spreadsheet lost"
            )
            cells = ["" if cell in lost else cell for cell in cells]
        values = self._sheet.numbers(cells, place)
        values[np.isnan(values)] = own.default
        _require_range(values, own, place)
        found: list[float] = values.tolist()
        return found

    def _series(self, field: str) -> dict[int, Floats]:
        """Under the position of each element that has one."""
        sheet = self.folder.sheet(f"{self.kind.file}-{field}", self.snapshots.chosen)
        if sheet is None:
            return {}
        self.folder.used(os.path.basename(sheet.path), f"{self.kind.file}.{field}")
        own, columns = self.kind.figures.get(field), self._series_columns(sheet)
        elements, steps = list(columns.values()), len(self.snapshots)
        cells = [row.cells[column] for column in columns for row in sheet.rows]

        def place(at: int) -> str:
            return self.place(sheet.path, field, elements[at // steps], at % steps)

        if own is None or not own.varies:
            if any(cells):
                rule = self.kind.refused.get(field)
                reason = rule.reason if rule else f"{field} must be one figure, in {self.kind.file}.csv"
                raise InputError(
                    f"{place(cells.index(next(filter(None, cells))))}: it is a series, but {reason}"
                )
            return {}
        values = sheet.numbers(cells, place)
        if not math.isnan(own.default) and np.isnan(values).any():
            raise InputError(f"{place(int(np.isnan(values).argmax()))}: it is blank")
        _require_range(values, own, place)
        return dict(zip(elements, values.reshape(-1, steps), strict=True))

    def _series_columns(self, sheet: Sheet) -> dict[int, int]:
        """The active element of each column. Rows go by position, so there is one for each snapshot."""
        names, written = sheet.header[1:], self.snapshots.written
        if sheet.header[0] in self._listed.difference(names):
            raise InputError(
                f"{sheet.path}: its first column must number the snapshots, but is that of {self.kind.noun} "
                f"{quoted(sheet.header[0])}"
            )
        if names and len(sheet.labels) != len(written):
            raise InputError(
                f"{sheet.path}: the series of {in_words(list(map(quoted, names)))} has "
                f"{plural(len(sheet.labels), 'row')}, but the folder has {plural(len(written), 'snapshot')}"
            )
        if names and sheet.labels not in (written, list(map(str, range(len(written))))):
            self.folder.note(f"{sheet.path}: its rows are matched to the snapshots by position, not by label")
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"{sheet.path}: it has the column {quoted(name)} {count} times")
        if strays := [name for name in names if name not in self._listed]:
            self.folder.doubt(
                f"{sheet.path}: {self.kind.file}.csv has no {in_words(list(map(quoted, strays)))}, so that "
                "series is not read; correct the name",
                os.path.basename(sheet.path),
            )
        active = {name: at for at, name in enumerate(self.names)}
        return {column: active[name] for column, name in enumerate(names, start=1) if name in active}

    def _account(self) -> None:
        for field, own in self.kind.figures.items():
            series, name = self.series[field], f"{self.kind.file}.{field}"
            if series:
                varied = np.concatenate(list(series.values()))
                file = f"{self.kind.file}-{field}.csv"
                self.folder.fields[f"{name} (series)"] = Field.of(
                    file, own.unit, varied, f"{len(series):,} series"
                )
            if field in self._columns and len(series) < len(self):
                fixed = [value for at, value in enumerate(self.numbers[field]) if at not in series]
                self.folder.fields[name] = Field.of(f"{self.kind.file}.csv", own.unit, fixed)


def _require_range(values: Floats, own: Input, place: Callable[[int], str]) -> None:
    is_free = (values == own.default) | (np.isinf(values) & own.may_be_infinite)
    faults = {
        f"finite, and at most {LARGEST:g} in size": (np.abs(values) > LARGEST) & ~is_free,
        f"at least {own.at_least:g}": values < own.at_least,
        f"at most {own.at_most:g}": values > own.at_most,
    }
    if own.is_positive:
        faults["above 0"] = values <= 0
    if own.is_whole:
        faults["a whole number"] = values != np.round(values)
    for rule, is_wrong in faults.items():
        if is_wrong.any():
            at = int(is_wrong.argmax())
            raise InputError(f"{place(at)}: it must be {rule}, got {values[at]:g}")

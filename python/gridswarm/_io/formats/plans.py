"""Someone's commitment schedule or site design from a file, or a result that gridswarm wrote."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridswarm._base.errors import InputError
from gridswarm._io.formats.native import is_json, read_answer
from gridswarm._io.tables.body import is_total
from gridswarm._io.tables.figures import Figures, Line, is_count, places_by_name, read_figures
from gridswarm._io.tables.grid import Row
from gridswarm._io.tables.layout import NoTableError
from gridswarm._io.tables.table import read_table

_CAPACITY_NAMES = {"wind_mw": ["wind"], "pv_mw": ["pv", "solar"], "storage_mwh": ["storage", "battery"]}
_UNUSED = ("step", "hour", "time", "load", "curtailed")


def read_schedule(source: Any, names: Sequence[str], hours: int, notes: list[str]) -> Any:
    """MW as ``[unit][hour]``, from a table with a row or a column per unit."""
    if not is_json(source):
        return read_figures(source, lambda figures: _matrix(figures, names, hours, notes), notes)
    found = read_answer(source, notes)
    if not isinstance(found, dict):
        return found
    if set(found) == set(names):
        return [found[name] for name in names]
    for key in ("x", "output"):
        if found.get(key) is not None:
            return found[key]
    raise InputError(f"{source}: found no table of outputs under 'x' or 'output'")


def _label(text: object) -> str:
    """A unit's name as a header gives it."""
    plain = re.sub(r"^'(?=\s*[=+\-@])", "", unicodedata.normalize("NFKC", str(text)))
    return re.sub(r"(?i) ?[(\[]MW[)\]]$", "", plain).strip()


def _labels(headers: Sequence[str]) -> list[str]:
    """Beside a unit's `price (MW)`, the column `price` is no unit's."""
    units = {_label(header).casefold() for header in headers if header.endswith(" (MW)")}
    return [
        _label(header) if header.endswith(" (MW)") or header.casefold() not in units else ""
        for header in headers
    ]


def _matrix(figures: Figures, given: Sequence[str], hours: int, notes: list[str]) -> Any:
    # Letter case counts only where it alone tells two units apart.
    fold = str.casefold if len({name.casefold() for name in given}) == len(given) else str
    names = [fold(_label(f"{name} (MW)")) for name in given]

    def is_sum(line: Line) -> bool:
        return (
            bool(line.cells) and is_total(Row(0, line.words), last=False) and fold(line.words[0]) not in names
        )

    lines = [line for line in figures.lines if not is_sum(line)]
    for at, line in enumerate(lines):
        headers = [fold(label) for label in _labels(line.words)]
        if (
            not line.cells
            and set(names) <= set(headers)
            and (below := [row for row in lines[at:] if row.cells])
        ):
            return _columns_by_name(figures, headers, below, names)
    lines = [line for line in lines if line.cells]
    rows = [figures.values(line) for line in lines]
    shapes = ((len(names), hours), (hours, len(names)))
    for height, width in shapes:
        has_header = len(rows) == height + 1 and (is_count(rows[0]) or is_count(rows[0][1:]))
        body, labels = rows[has_header:], [fold(_label(" ".join(line.words))) for line in lines[has_header:]]
        if all(len(row) == width + 1 for row in body) and is_count([row[0] for row in body]):
            body = [row[1:] for row in body]
        if len(body) != height or any(len(row) != width for row in body):
            continue
        if (height, width) != shapes[0]:
            return np.transpose(body)
        if places := places_by_name(figures.name, labels, names):
            return [body[place] for place in places]
        if height == width > 1:
            notes.append(
                f"{figures.name}: as many units as hours, and no names, so each row is taken as a unit"
            )
        return body
    raise InputError(
        f"{figures.name}: expected MW for {len(names)} units by {hours} hours, a row or column per unit, "
        f"but found {len(rows)} rows of up to {max(map(len, rows), default=0)} numbers"
    )


def _columns_by_name(figures: Figures, headers: list[str], lines: list[Line], names: Sequence[str]) -> Any:
    """Columns are counted from the right, since the first ones may hold words."""
    from_right = {header: at - len(headers) for at, header in enumerate(headers)}
    for line in lines:
        is_whole = len(line.words) + len(line.cells) >= len(headers) and len(line.cells) == len(
            lines[0].cells
        )
        if not is_whole or len(line.cells) < -min(from_right[name] for name in names):
            raise figures.error(line, "a figure is missing or is no number; write 0 for a unit that is off")
    return [[figures.value(line, line.cells[from_right[name]]) for line in lines] for name in names]


def read_design(source: Any, capacities: Sequence[str], flows: Sequence[str], notes: list[str]) -> Any:
    """A list of the `capacities` or, if the file has the `flows` too, a mapping of both."""
    if is_json(source):
        found = read_answer(source, notes)
        if not isinstance(found, dict):
            return found
        schedule = found.get("schedule")
        given = found["x"] if "x" in found else [found.get(name) for name in capacities]
        if not isinstance(given, list) or len(given) != len(capacities) or None in given:
            raise InputError(f"{source}: found no capacities under 'x', or under {', '.join(capacities)}")
        return schedule | dict(zip(capacities, given, strict=True)) if isinstance(schedule, dict) else given
    columns: dict[str, list[str]] = _CAPACITY_NAMES | {name: [] for name in (*flows, *_UNUSED)}
    try:
        table = read_table(source, columns, required=capacities)
    except NoTableError:
        return read_figures(source, _three_figures, notes)
    notes += table.notes
    design: dict[str, Any] = {}
    for name in capacities:
        first, *others = table.numbers(name)
        if any(other != first for other in others):
            raise table.error(None, name, "a capacity must be the same in every row")
        design[name] = first * table.megawatts(name)
    if not any(name in table for name in flows):
        return list(design.values())
    table.require(*flows)
    return design | {name: np.array(table.numbers(name)) * table.megawatts(name) for name in flows}


def _three_figures(figures: Figures) -> list[float]:
    lines = [line for line in figures.lines if line.cells]
    values = [value for line in lines for value in figures.values(line)]
    if len(values) != 3:
        raise InputError(
            f"{figures.name}: expected wind MW, PV MW and storage MWh, but found {len(values)} numbers"
        )
    labels = [" ".join(line.words).lower() for line in lines]
    if len(lines) < 3 or not any(labels):
        return values
    order = [
        next((at for at, label in enumerate(labels) if label.startswith(tuple(words))), None)
        for words in _CAPACITY_NAMES.values()
    ]
    if None in order or any("kw" in label for label in labels):
        raise InputError(f"{figures.name}: label the three rows wind_mw, pv_mw and storage_mwh")
    return [values[at] for at in order if at is not None]

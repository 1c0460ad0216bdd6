"""Loss coefficients from a file: the rows of B, then optional rows for B0, B00 and the base."""

import re
from collections.abc import Sequence
from typing import Any

from gridswarm._errors import InputError
from gridswarm._readers.figures import Figures, Line, is_count, read_figures
from gridswarm._readers.headers import key
from gridswarm._readers.native import is_json, read_json
from gridswarm._readers.text import quoted

_LABELS = {
    **dict.fromkeys(("b0", "b0i", "bi0", "bo", "boi"), "B0"),
    **dict.fromkeys(("b00", "boo", "b00mw"), "B00"),
    **dict.fromkeys(("base", "basemva", "mvabase", "sbase", "sbasemva", "basepower"), "base_mva"),
}
_BASE_IN_TITLE = re.compile(r"(?i)\b(\d{1,6}(?:\.\d{1,6})?)[ -]?MVA\b")
_PER_UNIT = re.compile(r"(?i)\bp\.?u\b|\bper[ -]unit\b")
_FACTOR = re.compile(r"(?i)10 ?(?:\^|\*\*|⁻|[-−]\d)|\b1(?:\.0)?e-\d|\b(?:scale|factor|multipl)")


def read_losses(source: Any, names: Sequence[str], base_mva: float | None, notes: list[str]) -> Any:
    """The record of `B`, `B0`, `B00` and, if they are per unit, `base_mva`, for the units `names`."""
    if is_json(source):
        found = read_json(source, notes)
        return found.get("losses", found) if isinstance(found, dict) else found
    return read_figures(source, lambda figures: _losses(figures, names, base_mva), notes)


def _losses(figures: Figures, names: Sequence[str], base_mva: float | None) -> dict[str, Any]:
    size = len(names)
    found: dict[str, Any] = {}
    matrix: list[Line] = []
    titles: list[str] = []
    column_names: list[str] = []
    pending = None
    for line in figures.lines:
        text = " ".join([*line.words, *map(str, line.cells)])
        label = _LABELS.get(key(" ".join(line.words))) or pending
        if _BASE_IN_TITLE.search(text) or _FACTOR.search(" ".join(line.words)):
            titles.append(text)
        elif not line.cells:
            titles.append(text)
            pending = label  # a label may stand alone above its figures
            column_names = line.words[-size:] if len(line.words) >= size and not matrix else column_names
        elif label:
            if label in found:
                raise figures.error(line, f"{label} is given twice")
            found[label], pending = _entries(figures, line, label, size), None
        elif matrix or size == 1 or not _numbers_the_columns(figures, line):
            matrix.append(line)
    rows = [figures.values(line) for line in matrix[:size]]
    if all(len(row) == size + 1 for row in rows) and is_count([row[0] for row in rows]):
        rows = [row[1:] for row in rows]
    for line, row in zip(matrix, rows, strict=False):
        if len(row) != size:
            found_here = f"{len(row)} after {quoted(line.words[-1])}" if line.words else len(row)
            raise figures.error(line, f"a row of B needs {size} numbers, one per unit, but has {found_here}")
    if len(rows) < size:
        raise InputError(f"{figures.name}: B needs {size} rows, one per unit, but has {len(rows)}")
    for line in matrix[size:]:
        label = "B00" if len(line.cells) == 1 and (size > 1 or "B0" in found) else "B0"
        if label in found or line.words:
            raise figures.error(line, f"B has its {size} rows already; label further rows B0, B00 or base")
        found[label] = _entries(figures, line, label, size)
    found["B"] = rows
    _order_by_name(found, names, [" ".join(line.words) for line in matrix[:size]], column_names)
    return found | _base(figures, " ".join(titles), found.get("base_mva", base_mva))


def _numbers_the_columns(figures: Figures, line: Line) -> bool:
    return len(line.cells) > 1 and is_count(figures.values(line))


def _entries(figures: Figures, line: Line, label: str, size: int) -> float | list[float]:
    values, expected = figures.values(line), size if label == "B0" else 1
    if len(values) != expected:
        raise figures.error(
            line, f"{label} needs {expected} number{'s' * (expected > 1)}, but has {len(values)}"
        )
    return values if label == "B0" else values[0]


def _order_by_name(found: dict[str, Any], names: Sequence[str], rows: list[str], columns: list[str]) -> None:
    """Where rows or columns carry the units' names in another order, follow the names."""
    is_named = [sorted(labels) == sorted(set(names)) for labels in (rows, columns)]
    if not any(is_named):
        return
    down = [(rows if is_named[0] else columns).index(name) for name in names]
    across = [(columns if is_named[1] else rows).index(name) for name in names]
    found["B"] = [[found["B"][i][j] for j in across] for i in down]
    if "B0" in found:
        found["B0"] = [found["B0"][j] for j in across]


def _base(figures: Figures, titles: str, given: float | None) -> dict[str, float]:
    """The base that the titles state. A title that changes the figures' meaning is never just skipped."""
    if _FACTOR.search(titles):
        raise InputError(f"{figures.name}: the text mentions a scale factor; multiply it into the figures")
    stated = _BASE_IN_TITLE.search(titles)
    if stated:
        return {"base_mva": float(stated[1])}
    if given is None and _PER_UNIT.search(titles):
        raise InputError(
            f"{figures.name}: the coefficients are per unit, but on no stated base; add a row `base, 100` "
            "or give --base-mva"
        )
    return {}

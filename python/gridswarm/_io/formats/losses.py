"""Loss coefficients from a file: the rows of B, then optional rows for B0, B00 and the base."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridswarm._base.errors import InputError, quoted
from gridswarm._base.text import plural
from gridswarm._io.formats.native import is_json, read_json
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.figures import Figures, Line, is_count, places_by_name, read_figures
from gridswarm._io.tables.grid import is_blank, text_grids
from gridswarm._io.tables.headers import key
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.text import Text

_LABELS = {
    **dict.fromkeys(("b0", "b0i", "bi0", "bo", "boi"), "B0"),
    **dict.fromkeys(("b00", "boo", "b00mw"), "B00"),
    **dict.fromkeys(("base", "basemva", "mvabase", "sbase", "sbasemva", "basepower"), "base_mva"),
}
_BASE_IN_TITLE = re.compile(r"(?i)\b(\d{1,6}(?:\.\d{1,6})?)[ -]?MVA\b")
_ASSIGNMENT = re.compile(r"(?i)(b[0o]{1,2}|base(?:[ _]?mva)?)(?: ?[=:] ?| )(\[? ?[-+−.]?\d.*)")
_PER_UNIT = re.compile(r"(?i)\bp\.?u\b|\bper[ -]unit\b")
_FACTOR = re.compile(r"(?i)10 ?(?:\^|\*\*|⁻|[-−]\d)|\b1(?:\.0)?e-\d|\b(?:scale|factor|multipl)")
_POWER = r"(?:10 ?\^ ?\(?[-−+]?\d{1,2}\)?|\d{1,9}(?:\.\d{0,12})?(?:[eE][-+]?\d{1,2})?)"
_MATRIX = re.compile(
    r"(?im)^ *(b(?:_?ij"
    rf"|[0o]{{1,2}}i?)?) *= *(?:({_POWER}) *\.?[*×x·] *)?"
    rf"(\[[-+−\d\s.,;e\[\]]*\])(?: *\.?[*×x·] *({_POWER}))? *;? *$"
)
_SCALED = "the text mentions a scale factor; multiply it into the figures"


def read_losses(source: Any, names: Sequence[str], base_mva: float | None, context: Context) -> Any:
    """The record of `B`, `B0`, `B00` and, if they are per unit, `base_mva`, for the units `names`."""
    if is_json(source):
        found = read_json(source, context.notes)
        return found.get("losses", found) if isinstance(found, dict) else found
    readings = context.grids(source)
    factors: dict[str, float] = {}
    if (text := readings[0].text) and not text.rest and not readings[0].part.has_range:
        plain = _without_factors(text.head, factors)
        readings = text_grids(Text(text.name, plain)) if factors else readings
    name, found = read_figures(readings, lambda one: (one.name, _losses(one, names, base_mva)), context.notes)
    context.sheets_read.add(name)
    return found | {
        label: (factor * np.array(found[label])).tolist()
        for label, factor in factors.items()
        if label in found
    }


def _without_factors(text: str, factors: dict[str, float]) -> str:
    """`B = 1e-4 * [...]` and `B = [...] * 10^-4` as bare matrices. Their factors are put in `factors`."""

    def bare(match: re.Match[str]) -> str:
        written = [
            re.sub(r"^10 ?\^ ?\(?([-+]?\d+)\)?", r"1e\1", one.replace("−", "-"))
            for one in (match[2], match[4])
            if one
        ]
        label = _LABELS.get(key(match[1]), "B")
        if written:
            factors[label] = math.prod(map(float, written))
        rows = re.sub(r";\s*|\]\s*,?\s*\[", "\n", match[3]).replace(",", " ").strip("[] \n")
        return f"{match[1]}\n{rows}\n"

    return _MATRIX.sub(bare, text)


def _losses(figures: Figures, names: Sequence[str], base_mva: float | None) -> dict[str, Any]:
    size = len(names)
    found: dict[str, Any] = {}
    matrix: list[Line] = []
    titles: list[str] = []
    column_names: list[str] = []
    pending = None
    for written in figures.lines:
        text = " ".join([*written.words, *map(str, written.cells)])
        line = _words_first(written, text, size)
        label = next(filter(None, (_LABELS.get(key(words)) for words in _spellings(line))), pending)
        titles += filter(_PER_UNIT.search, line.words)
        if _FACTOR.search(" ".join(line.words)):
            raise figures.error(line, _SCALED)
        if _BASE_IN_TITLE.search(text):
            titles.append(text)
        elif not line.cells:
            titles.append(text)
            pending = label  # a label may stand alone above its figures
            column_names = line.words if len(line.words) >= size and not matrix else column_names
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
    _order_by_name(figures, found, names, matrix[:size], column_names)
    return found | _base(figures, " ".join(titles), found.get("base_mva", base_mva))


def _spellings(line: Line) -> list[str]:
    """What a line may be labelled by: all its words, or one of several columns of text."""
    return [" ".join(line.words), *(line.words if line.cells else ())]


def _words_first(line: Line, text: str, size: int) -> Line:
    """A line with any text that follows its figures among its words, and with `B00 = 0.56` taken apart."""
    if assignment := _ASSIGNMENT.fullmatch(text):
        cells = [cell.strip(",") for cell in re.findall(r"[^\s;\[\]]+", assignment[2])]
        is_split = len(line.words) == 1 and line.words[0] == assignment[1]
        line = line if is_split else Line(line.number, [assignment[1]], cells)
    count = max((at + 1 for at, cell in enumerate(line.cells) if is_number(cell)), default=0)
    remarks = [str(cell) for cell in line.cells[count:] if not is_blank(cell)]
    is_labelled = any(key(word) in _LABELS for word in (*line.words, *remarks))
    if count < size and not is_labelled:  # the text stands where a figure should
        return line
    return Line(line.number, line.words + remarks, line.cells[:count])


def _numbers_the_columns(figures: Figures, line: Line) -> bool:
    return len(line.cells) > 1 and is_count(figures.values(line))


def _entries(figures: Figures, line: Line, label: str, size: int) -> float | list[float]:
    values, expected = figures.values(line), size if label == "B0" else 1
    if len(values) != expected:
        raise figures.error(line, f"{label} needs {plural(expected, 'number')}, but has {len(values)}")
    return values if label == "B0" else values[0]


def _order_by_name(
    figures: Figures, found: dict[str, Any], names: Sequence[str], rows: list[Line], header: list[str]
) -> None:
    """Where rows or columns carry the units' names in another order, follow the names."""
    known = set(map(key, names))
    spellings = [[] if "=" in "".join(row.words) else _spellings(row) for row in rows]  # `B =` names no unit
    labels = [next((words for words in row if key(words) in known), "") for row in spellings]
    columns = [word for word in header if key(word) in known]
    by_rows = places_by_name(figures.name, labels, names)
    by_columns = places_by_name(
        figures.name, max(columns[-len(names) :], header[-len(names) :], key=len), names
    )
    down, across = by_rows or by_columns, by_columns or by_rows
    if down is None or across is None:
        return
    found["B"] = [[found["B"][i][j] for j in across] for i in down]
    if "B0" in found:
        found["B0"] = [found["B0"][j] for j in across]


def _base(figures: Figures, titles: str, given: float | None) -> dict[str, float]:
    """The base that the titles state. A title that changes the figures' meaning is never just skipped."""
    if _FACTOR.search(titles):
        raise InputError(f"{figures.name}: {_SCALED}")
    stated = _BASE_IN_TITLE.search(titles)
    if stated:
        return {"base_mva": float(stated[1])}
    if given is None and _PER_UNIT.search(titles):
        raise InputError(
            f"{figures.name}: the coefficients are per unit, but on no stated base; add a row `base, 100` "
            "or give --base-mva"
        )
    return {}

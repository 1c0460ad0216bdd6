"""Someone's dispatch from a file: one column or one row of MW, or a result that gridswarm wrote."""

import re
from collections.abc import Sequence
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._base.text import plural
from gridswarm._io.formats.native import is_json, read_answer
from gridswarm._io.tables.body import is_total
from gridswarm._io.tables.figures import Figures, Line, is_count, places_by_name, read_figures
from gridswarm._io.tables.grid import Row
from gridswarm._io.tables.layout import NoTableError
from gridswarm._io.tables.parts import split_path
from gridswarm._io.tables.table import read_table, synonyms
from gridswarm._io.vocabulary import meanings

_COLUMNS = {
    "name": synonyms(next(row.names for row in meanings("generators") if row.field == "name")),
    "output": synonyms("p, pi, pg, mw, power, power output, generation, dispatch, x, leistung"),
}
# The rows that papers print under a dispatch.
_SUMMARY = re.compile(r"(?i)total|loss|cost|demand|emission|time|mismatch|^p_?[ld]\b")


def read_outputs(source: Any, names: Sequence[str], notes: list[str], what: str = "outputs in MW") -> Any:
    """MW for each of the units `names`. Where the file names the same units, its order does not matter.

    `what` is the messages' word for the figures.
    """
    if is_json(source):
        found = read_answer(source, notes)
        if not isinstance(found, dict):
            return found
        keys = [key for key in ("x", "output", "dispatch", "controls") if found.get(key) is not None]
        if not keys and set(found) != set(names):
            raise InputError(f"{source}: found no list of outputs under 'x', 'output' or 'dispatch'")
        return found[keys[0]] if keys else [found[name] for name in names]
    try:
        table = read_table(source, _COLUMNS, required=["output"])
    except NoTableError:
        labels, outputs = read_figures(source, lambda figures: _bare(figures, names, what), notes)
    else:
        labels = table.texts("name") if "name" in table else []
        while len(labels) > len(names) and _SUMMARY.search(labels[-1]):
            del labels[-1]
            table = table.with_rows(table.rows[:-1])
        outputs = [value * table.megawatts("output") for value in table.numbers("output")]
    places = places_by_name(str(source), labels, names) if len(labels) == len(outputs) else None
    return [outputs[place] for place in places] if places else outputs


def _bare(figures: Figures, names: Sequence[str], what: str) -> tuple[list[str], list[float]]:
    """The labels, if any, and the outputs in a file that has no column headed as outputs."""
    size = len(names)
    lines = [line for line in figures.lines if line.cells and not is_total(Row(0, line.words), last=False)]
    while len(lines) > size and _SUMMARY.search(" ".join(lines[-1].words)):
        del lines[-1]
    rows = [figures.values(line) for line in lines]
    if len(rows) == size + 1 and rows[0] == [0] and not lines[0].words:  # pandas heads a nameless column 0
        lines, rows = lines[1:], rows[1:]
    if len(rows) == size and all(len(row) == 1 for row in rows):
        if size > 2 and is_count([row[0] for row in rows]):
            raise InputError(f"{figures.name}: the only column numbers the units; their outputs are missing")
        return [" ".join(line.words) for line in lines], [row[0] for row in rows]
    if len(rows) == size and all(len(row) == 2 for row in rows) and is_count([row[0] for row in rows]):
        return [], [row[1] for row in rows]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) == size and is_count(rows[0]):
        return [], rows[1]
    if len(rows) == 1 and len(rows[0]) == size:
        return _words_above(figures, lines[0])[-size:], rows[0]
    raise InputError(
        f"{figures.name}: expected one column or one row of {size} {what}, but found "
        f"{plural(sum(map(len, rows)), 'number')} in {plural(len(rows), 'row')}"
    )


def _words_above(figures: Figures, line: Line) -> list[str]:
    position = figures.lines.index(line)
    return figures.lines[position - 1].words if position else []


def read_sheet_outputs(source: Any, names: Sequence[str]) -> list[float] | None:
    """The units' MW in a table of units, lines and buses, as `--out` writes it; None for any other file."""
    if not split_path(source)[0].lower().endswith(".csv"):
        return None
    try:
        table = read_table(
            source, {"element": [], "name": [], "output": []}, required=("element", "name", "output")
        )
    except InputError:  # the reader of other files will say what is wrong
        return None
    rows = [row for row, element in enumerate(table.texts("element")) if element == "unit"]
    labels = table.texts("name")
    places = places_by_name(table.name, [labels[row] for row in rows], names) or range(len(rows))
    return [table.number(rows[place], "output") * table.megawatts("output") for place in places]

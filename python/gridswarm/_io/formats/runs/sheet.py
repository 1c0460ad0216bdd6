"""A sheet of final results, with runs down and functions across, or the other way round."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from pathlib import Path
from statistics import fmean, median
from typing import Any

from gridswarm._base.errors import InputError, quoted
from gridswarm._base.text import plural
from gridswarm._io.formats.runs.record import ForeignRun
from gridswarm._io.formats.runs.table import COLUMNS
from gridswarm._io.formats.runs.words import NO_VALUE, NOT_RUNS, STEP, is_course, is_mean_of, statistic
from gridswarm._io.tables.body import NOTHING
from gridswarm._io.tables.grid import Grid, Row, grids
from gridswarm._io.tables.numbers import decimal_mark, is_number, to_number

_HEADER_WITHIN = 30  # rows
_ROUNDING = 0.01  # share of the largest run by which a statistic of rounded figures may be off
_MOST_STATISTICS = 5  # rows under the runs: best, worst, median, mean and deviation
_CHANCE = 1e-6  # about that of a run which is, on every function, as near to the mean of the others
_FUNCTION = re.compile(r"(?i)(?:(?:cec ?20\d\d|bbob)[ _/-]+f?|(?:f|func|function)[ _]?)\d+|\w+/[\w:=.-]+")
_RUN = re.compile(r"(?i)(?:run|trial|rep|r)[ _#.-]*(\d{1,9})")
_DIM = re.compile(
    r"(?i)(?<![a-z0-9])(?:(?:d|dim|dimensions?)[ _=:-]*(\d{1,7})|(\d{1,7})[ _-]?(?:d|dim))(?![a-z0-9])"
)


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


_FIELDS = {_key(name): column for column, names in COLUMNS.items() for name in (column, *names)}
_FIELDS |= {
    "runs": "run",
    "no": "run",
    "index": "run",
    "unnamed0": "",
    "": "",
    "f": "problem",
    "functions": "problem",
}


@dataclass
class _Series:
    """The runs of one method on one function, and the statistics that the sheet gives of them."""

    problem: str
    method: str | None
    dim: int | None
    cells: list[tuple[int | None, Any, str]] = field(default_factory=list)  # run number, cell and place
    statistics: list[tuple[str, Any, str]] = field(default_factory=list)
    is_labelled: bool = True  # whether the word "run" stands anywhere


def sheet_runs(path: Path, notes: list[str]) -> list[ForeignRun]:
    """Empty if no sheet has this form."""
    sheets: dict[str, list[ForeignRun]] = {}
    refusals: dict[str, InputError] = {}
    own_notes: list[str] = []
    readings = grids(path, own_notes)
    for grid in readings:
        if grid.name not in sheets:  # a text has a reading for each delimiter
            try:
                if series := _series(grid, len({own.name for own in readings}) > 1, own_notes):
                    sheets[grid.name] = list(_runs(str(path), grid, series, own_notes))
            except InputError as error:
                refusals.setdefault(grid.name, error)
    refused = [error for name, error in refusals.items() if name not in sheets]
    if faults := [error for error in refused if not sheets or not isinstance(error, _NotRunsError)]:
        raise faults[0]
    if sheets:
        others = dict.fromkeys(grid.name for grid in readings if grid.name not in sheets)
        notes += [*own_notes, *(f"{name}: holds no runs by functions, so not used" for name in others)]
    return [run for runs in sheets.values() for run in runs]


def has_run_columns(header: Sequence[str]) -> bool:
    return bool(_run_columns(header, [_FIELDS.get(_key(text)) for text in header]))


class _NotRunsError(InputError):
    """A sheet that may stand beside those of the runs."""


def _text(cell: Any) -> str:
    """A label. A workbook's or a program's 7.0 is "7"."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", str(cell))


def _split_dim(text: str) -> tuple[str, int | None]:
    """The text without a dimension such as "D=30" or "10D", and that dimension."""
    found = _DIM.search(text)
    if found is None or ":dim=" in text:
        return text, None
    return (text[: found.start()] + text[found.end() :]).strip(" _-,()[]"), int(found[1] or found[2])


def _series(grid: Grid, has_siblings: bool, notes: list[str]) -> list[_Series]:
    top = list(islice(grid.rows(), _HEADER_WITHIN))
    for at, row in enumerate(top):
        header = [_text(cell) for cell in row.cells]
        fields = [_FIELDS.get(_key(text)) for text in header]
        runs, functions = _run_columns(header, fields), _function_columns(header, fields)
        if not (runs or functions):
            if "problem" in fields or sum(map(is_number, row.cells)) > 1:  # another table has begun
                return []
            continue
        body = [own for own in islice(grid.rows(), at + 1, None) if len(own.cells) > 1 or len(functions) == 1]
        name, dim = _split_dim(grid.sheet or "")
        titles = [" ".join(map(_text, above.cells)) for above in reversed(top[:at])]
        dims = [*(_split_dim(text)[1] for text in titles), dim, _split_dim(Path(grid.file or "").stem)[1]]
        is_method = has_siblings and name and not re.fullmatch(r"(?i)(?:sheet|tabelle|feuil|hoja) ?\d+", name)
        shared = _Series("", name if is_method else None, next(filter(None, dims), None))
        if runs:
            return _runs_across(grid.name, header, fields, runs, body, shared, notes)
        return _functions_across(grid.name, header, fields, functions, body, shared, notes)
    return []


def _counts_up(texts: Sequence[str]) -> bool:
    return any(list(texts) == [str(first + k) for k in range(len(texts))] for first in (0, 1))


def _run_columns(header: Sequence[str], fields: Sequence[str | None]) -> dict[int, int]:
    """The number of the run in each column that holds one."""
    if "run" in fields or not ("problem" in fields or fields[0] == ""):
        return {}
    named = {at: int(found[1]) for at, text in enumerate(header) if (found := _RUN.fullmatch(text))}
    bare = {at: text for at, text in enumerate(header) if text.isdecimal()}
    if len(named) < 2 and len(bare) > 1 and _counts_up(list(bare.values())):
        return {at: int(text) for at, text in bare.items()}
    return named if len(named) > 1 else {}


def _function_columns(header: Sequence[str], fields: Sequence[str | None]) -> list[int]:
    """Beside a column of run numbers, any name may be a function's."""
    if "problem" in fields:
        return []
    plain = [at for at, text in enumerate(header) if _FUNCTION.fullmatch(_split_dim(text)[0])]
    if len(plain) > 1 or (plain and "run" in fields):
        return plain
    if "run" not in fields or not set(fields) <= {None, "", "run", "dim", "method", "seed"}:
        return []
    others = [at for at, own in enumerate(fields) if own is None]
    return [] if any(statistic(header[at]) or STEP.fullmatch(header[at]) for at in others) else others


def _labels(
    name: str, fields: Sequence[str | None], body: Sequence[Row], shared: _Series
) -> Iterator[_Series]:
    """For each row, its function, method and dimension. An empty cell is merged with the one above it."""
    known: dict[str, str] = {}
    for row in body:
        known |= {
            own: _text(cell) for own, cell in zip(fields, row.cells, strict=False) if own and cell != ""
        }
        dim = shared.dim
        if "dim" in known:
            dim = int(known["dim"]) if known["dim"].isdecimal() else _split_dim(known["dim"])[1]
            if dim is None:
                raise InputError(f"{name}, row {row.number}: {quoted(known['dim'])} is no dimension")
        yield _Series(known.get("problem", ""), known.get("method", shared.method), dim)


def _cell(row: Row, at: int) -> Any:
    return row.cells[at] if at < len(row.cells) else ""


def _runs_across(
    name: str,
    header: Sequence[str],
    fields: list[str | None],
    runs: dict[int, int],
    body: Sequence[Row],
    shared: _Series,
    notes: list[str],
) -> list[_Series]:
    if "problem" not in fields:
        fields[0] = "problem"
        if not all(_FUNCTION.fullmatch(_split_dim(_text(row.cells[0]))[0]) for row in body):
            return []
    statistics = {at: kind for at, text in enumerate(header) if (kind := statistic(text))}
    used = {
        *runs,
        *statistics,
        *(at for at, own in enumerate(fields) if own in ("problem", "method", "dim", "")),
    }
    _note_unused(name, header, used, notes)
    found = []
    for row, series in zip(body, _labels(name, fields, body, shared), strict=True):
        series.problem, own_dim = _split_dim(series.problem)
        series.dim, series.is_labelled = own_dim or series.dim, not header[min(runs)].isdecimal()
        places = {at: f"{name}, row {row.number}, column {quoted(header[at])}" for at in (*runs, *statistics)}
        series.cells = [(number, _cell(row, at), places[at]) for at, number in runs.items()]
        series.statistics = [(kind, _cell(row, at), places[at]) for at, kind in statistics.items()]
        if _key(series.problem) in ("mean", "average", "total", "sum"):
            notes.append(f"{name}, row {row.number}: {quoted(series.problem)} is no function, so not used")
        else:
            found.append(series)
    return found


def _functions_across(
    name: str,
    header: Sequence[str],
    fields: Sequence[str | None],
    functions: Sequence[int],
    body: Sequence[Row],
    shared: _Series,
    notes: list[str],
) -> list[_Series]:
    if steps := [text for text in header if STEP.fullmatch(text)]:
        raise _NotRunsError(f"{name}: its rows are steps of {quoted(steps[0])}, not runs. {NOT_RUNS}")
    others = [at for at in range(len(header)) if at not in functions and fields[at] not in ("method", "dim")]
    numbered = next(
        (at for at in others if fields[at] == "run"), next((at for at in others if fields[at] == ""), None)
    )
    kinds = [next(filter(None, (statistic(_cell(row, at)) for at in others)), None) for row in body]
    if numbered is None and 0 in others:
        _refuse_named_rows(name, [row for row, kind in zip(body, kinds, strict=True) if not kind])
    _note_unused(name, header, {*range(len(header))} - {*others} | {numbered}, notes)
    found: dict[tuple[int, str | None, int | None], _Series] = {}
    for row, kind, labels in zip(body, kinds, _labels(name, fields, body, shared), strict=True):
        number = None if kind or numbered is None else _run_number(name, row, numbered)
        for at in functions:
            problem, dim = _split_dim(header[at])
            series = _Series(problem, labels.method, dim or labels.dim, is_labelled="run" in fields)
            series = found.setdefault((at, series.method, series.dim), series)
            place = f"{name}, row {row.number}, column {quoted(header[at])}"
            if kind:
                series.statistics.append((kind, _cell(row, at), place))
            else:
                series.cells.append((number, _cell(row, at), place))
    return list(found.values())


def _refuse_named_rows(name: str, rows: Sequence[Row]) -> None:
    """Runs have numbers. Rows with words for names are methods or statistics."""
    labels = dict.fromkeys(_text(_cell(row, 0)) for row in rows)
    words = [text for text in labels if text and not _RUN.fullmatch(text) and text[0].isalpha()]
    if len(labels) > 1 and any(not re.search(r"\d", text) for text in words):
        raise _NotRunsError(
            f"{name}: its rows are named {', '.join(map(quoted, words[:3]))}, so they are not runs. "
            f"{NOT_RUNS}. If these are methods with a row for each run, head that column method"
        )


def _run_number(name: str, row: Row, at: int) -> int:
    text = _text(_cell(row, at))
    if found := _RUN.fullmatch(text) or re.fullmatch(r"(\d{1,9})(?:st|nd|rd|th|\.)?", text):
        return int(found[1])
    raise _NotRunsError(f"{name}, row {row.number}: {quoted(text)} is not the number of a run. {NOT_RUNS}")


def _note_unused(name: str, header: Sequence[str], used: set[Any], notes: list[str]) -> None:
    if unused := [quoted(text) for at, text in enumerate(header) if at not in used and text]:
        notes.append(f"{name}: not used: {', '.join(unused)}")


def _runs(file: str, grid: Grid, every: Sequence[_Series], notes: list[str]) -> Iterator[ForeignRun]:
    mark = decimal_mark(cell for series in every for _, cell, _ in series.cells)
    mark = mark or (None if grid.delimiter == ";" else ".")

    def figure(cell: Any, place: str) -> float | None:
        if isinstance(cell, str) and (cell.lower() in NOTHING or NO_VALUE.fullmatch(cell)):
            return None
        try:
            return to_number(cell, mark)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None

    samples = courses = 0
    unnumbered: list[list[float]] = []
    for series in every:
        while series.cells and series.cells[-1][1] == "":  # this function had fewer runs
            series.cells.pop()
        if not series.cells:
            notes.append(f"{grid.name}: there are no runs on {quoted(series.problem)}")
        values = [figure(cell, place) for _, cell, place in series.cells]
        given = [value for value in values if value is not None]
        if len(values) > 1 or (values and series.is_labelled):
            samples += 1
        if not series.is_labelled and is_course(given):
            courses += 1
        if len(set(given)) > 1 and series.cells[-1][0] is None:
            unnumbered.append(given)
        for kind, cell, place in series.statistics:
            _require_agreement(kind, figure(cell, place), given, place)
        for (number, _, place), value in zip(series.cells, values, strict=True):
            yield ForeignRun(
                file, place, series.problem, series.method, number, series.dim, value, is_unnamed=True
            )
    if not samples:
        raise _NotRunsError(f"{grid.name} holds statistics, or one figure a function, not runs. {NOT_RUNS}")
    _refuse_unlabelled_mean(grid.name, unnumbered)
    if 2 * courses > samples:
        raise _NotRunsError(
            f"{grid.name}: its figures only fall, like the course of one run. If they are runs, label them so"
        )


def _refuse_unlabelled_mean(name: str, columns: Sequence[list[float]]) -> None:
    """Statistics often stand under the runs, and without a column of labels nothing else marks them."""
    if not columns:
        return
    within = min(0.01, _CHANCE ** (1 / len(columns)))
    for foot in range(1, min(_MOST_STATISTICS, *map(len, columns)) + 1):
        for place in range(1, foot + 1):
            if all(is_mean_of(own[-place], own[:-foot], within) for own in columns):
                raise InputError(
                    f"{name}: its last {plural(foot, 'row')} must be statistics, since one is the mean of "
                    "the rows above. Leave them out, or label all rows in a column run"
                )


def _require_agreement(kind: str, stated: float | None, values: Sequence[float], place: str) -> None:
    if stated is None or not values or kind in ("deviation", "other"):
        return
    # Whether the best is the least depends on a sense that the sheet does not tell.
    own = {"mean": [fmean(values)], "median": [median(values)]}.get(kind, [min(values), max(values)])
    last_digit = 10.0 ** int(Decimal(repr(stated).removesuffix(".0")).as_tuple().exponent)
    if min(abs(stated - value) for value in own) > last_digit + _ROUNDING * max(map(abs, values)) + 1e-8:
        computed = " or ".join(f"{value:.6g}" for value in own)
        raise InputError(f"{place}: the {kind} is given as {stated:.6g}, but that of the runs is {computed}")

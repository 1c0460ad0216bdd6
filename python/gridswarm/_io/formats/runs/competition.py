"""The files of the CEC competitions: a function's errors at the recording points, a column a run."""

import math
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._io.formats.runs.record import ForeignRun
from gridswarm._io.formats.runs.words import NO_VALUE
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.text import read_bytes, read_text

_NAMES = [
    re.compile(rf"(?i)(?P<name>.+?)_{ending}\.(?:txt|dat|csv|tsv|mat)")
    for ending in (
        r"D#?(?P<dim>\d+)_[FS]#?(?P<function>\d+)",
        r"(?P<dim>\d+)D_F?(?P<function>\d+)",
        r"F?#?(?P<function>\d+)_D?#?(?P<dim>\d+)D?",
        r"F?#?(?P<function>\d+)(?:_Min_EV)?",
    )
]
_FORMS = {14: "cec2017", 17: "cec2022", 1000: "cec2024", 1001: "cec2024"}  # by the records of a run
_DIM_2024 = 30
_MOST_RISES = 1 / 3  # of the steps. The best error never rises, and among unrelated figures half do


def _named(path: Path) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(path.name) for pattern in _NAMES)), None)


def is_named_so(path: Path) -> bool:
    return _named(path) is not None


def read_file(path: Path, protocol: str | None, notes: list[str]) -> list[ForeignRun] | None:
    """None if its name or its labels show it to be something else."""
    if (named := _named(path)) is None or (matrix := _matrix(path)) is None:
        return None
    # Only the user can tell a file of 2022 without its last row from one of 2020 or 2021.
    forms = _FORMS | {16: "cec2022"} if protocol == "cec2022" else _FORMS
    records = _by_run(str(path), matrix, forms, notes)
    form, dim = forms[records.shape[1]], named.groupdict().get("dim")
    records, counts = _apart(str(path), records)
    steps = np.diff(records)
    if (steps > 0).mean() > _MOST_RISES:
        raise InputError(
            f"{path}: the figures rise in {(steps > 0).mean():.0%} of the steps, so they are not the best "
            "errors of runs so far. Give final results as a table with a header"
        )
    if (steps > 0).any():
        notes.append(f"{path}: some errors rise in the course of a run; the last one is its result")
    return [
        ForeignRun(
            file=str(path),
            place=f"{path}, run {number + 1}",
            problem=str(int(named["function"])),
            method=named["name"],
            run=number,
            dim=int(dim) if dim else _DIM_2024 if form == "cec2024" else None,
            error=None if math.isnan(errors[-1]) else errors[-1],
            evaluations=int(used) if used > 0 else None,
            form=form,
            recorded=tuple(errors),
        )
        for number, (errors, used) in enumerate(zip(records.tolist(), counts.tolist(), strict=True))
    ]


def _matrix(path: Path) -> Floats | None:
    """NaN stands for every figure that is not finite. Some entries' `.mat` files are plain text."""
    if read_bytes(path, head_only=True).startswith(b"MATLAB"):
        matrix = _matlab_matrix(path)
    else:
        rows = _split(read_text(path))
        figures = [cell for cell in rows[0] if is_number(cell) or NO_VALUE.fullmatch(cell)] if rows else []
        if not figures or figures[0] != rows[0][0] or 2 * len(figures) <= len(rows[0]):
            return None
        if len(rows) > 1 and not any(is_number(row[0]) or NO_VALUE.fullmatch(row[0]) for row in rows[1:]):
            return None  # named rows under the numbers of runs, as pandas writes them
        mark = "," if any("," in cell for row in rows for cell in row) else "."
        matrix = np.array(
            [_numbers(f"{path}, row {at}", row, len(rows[0]), mark) for at, row in enumerate(rows, 1)]
        )
    return np.where(np.isfinite(matrix), matrix, np.nan)


def _matlab_matrix(path: Path) -> Floats:
    from scipy.io import loadmat

    try:
        variables = loadmat(path)
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(
            f"{path}: cannot be read ({error}); in MATLAB, save it with -v7 or as text"
        ) from None
    arrays = (value for value in variables.values() if isinstance(value, np.ndarray))
    matrices = [array for array in arrays if array.ndim == 2 and array.dtype.kind in "fiu" and array.size > 1]
    if len(matrices) != 1:
        raise InputError(f"{path}: it must hold one matrix of errors, and has {len(matrices)}")
    return matrices[0].astype(float)


def _split(text: str) -> list[list[str]]:
    """Cells between blanks, semicolons or commas. A comma is a decimal mark only beside other separators."""
    lines = [line.strip(" \t;,") for line in text.splitlines() if line.strip(" \t;,")]
    has_decimal_commas = "." not in text and any(re.search(r"\d[\s;]+[-\d]", line) for line in lines)
    return [re.split(r"[\s;]+" if has_decimal_commas else r"[\s;,]+", line) for line in lines]


def _numbers(place: str, row: list[str], width: int, mark: str) -> list[float]:
    if len(row) != width:
        raise InputError(f"{place}: {len(row)} numbers, but the first row has {width}")
    try:
        return list(map(float, row))
    except ValueError:
        pass
    try:
        return [math.nan if NO_VALUE.fullmatch(cell) else to_number(cell, mark) for cell in row]
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _by_run(file: str, matrix: Floats, forms: dict[int, str], notes: list[str]) -> Floats:
    """A row for each run, without labels. Where both ways fit, runs lie the way in which the figures fall."""
    readings = []
    for is_turned, records in enumerate([matrix.T, matrix]):
        if len(records) > 2 and np.array_equal(records[:, 0] - records[0, 0], range(len(records))):
            is_label = records[0, 0] in (0, 1) and records.shape[1] - 1 in forms
            records = records[:, 1:] if is_label else records
        if records.shape[1] in forms:
            has_counts = len(records) > 1 and all(a < b for a, b in pairwise(records[0, :-1]))
            records = records[1:] if has_counts else records
            readings.append(((np.diff(records[:, :-1]) > 0).mean(), is_turned, has_counts, records))
    if not readings:
        raise InputError(
            f"{file}: {len(matrix)} rows of {matrix.shape[1]} numbers. A CEC 2017 file has 14 rows, a "
            "CEC 2022 file 17 and a CEC 2024 file 1,000, with a column for each run; give other results as a "
            "table with a header"
        )
    _, is_turned, has_counts, records = min(readings, key=lambda reading: reading[:2])
    if is_turned:
        notes.append("in some files each row, not each column, is taken as a run")
    if has_counts:
        notes.append("in some files the first run only rises, and is taken for the recording points")
    return records


def _apart(file: str, records: Floats) -> tuple[Floats, Floats]:
    """The errors, and each run's evaluations, which are NaN where the file does not give them."""
    last = records[:, -1]
    are_counts = np.isnan(last) | ((last == np.floor(last)) & (last >= 0) & (last < 2**63))
    if records.shape[1] == 17:
        if not are_counts.all():
            run = int(np.argmin(are_counts))
            raise InputError(
                f"{file}, run {run + 1}: the 17th row must hold the evaluations used, got {last[run]:g}"
            )
        return records[:, :-1], last
    # Entries to 2024 add a row either of evaluations at the end, or of first errors at the start.
    is_budget = (last > 0) & (last % 1000 == 0) & (last != records[:, -2])
    if records.shape[1] == 1001 and are_counts.all() and ((last > records[:, -2]) | is_budget).any():
        return records[:, :-1], last
    return records[:, -1000:], np.full(len(records), np.nan)

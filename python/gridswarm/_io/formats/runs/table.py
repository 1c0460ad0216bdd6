"""A table with a row for each run."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.formats.runs.record import ForeignRun
from gridswarm._io.formats.runs.words import LEAST_STEPS, NO_VALUE, NOT_RUNS, STEP, is_mean_of, statistic
from gridswarm._io.tables.choices import Choices
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.table import Table, read_table, synonyms

COLUMNS = {
    "problem": synonyms("function, func, function id, function name, fid, func id, problem name, benchmark"),
    "method": synonyms("algorithm, algo, alg, algorithm id, algorithm name, optimizer, optimiser, solver"),
    "run": synonyms("run id, run number, run no, trial, repetition, repeat, rep, replicate"),
    "fun": synonyms(
        "value, best, best value, final value, fitness, best fitness, objective, fbest, fval, cost"
    ),
    "error": synonyms("err, final error, best error, error value, precision"),
    "dim": synonyms("d, dimension, dimensions, dims"),
    "nfev": synonyms("evaluations, evals, fes, nfe, nfes, function evaluations, evaluations used"),
    "seconds": synonyms("time, runtime, elapsed, cpu time"),
    "seed": (),
    "violation": synonyms("constraint violation, cv"),
    "feasible": (),
    "failed": (),
    "success": (),
}
_FEASIBLE_VIOLATION = 1e-8  # a run's default `constraint_tol`
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_YES, _NO = ("1", "true", "yes", "y", "wahr", "vrai"), ("0", "false", "no", "n", "falsch", "faux")
_EFFORT = re.compile(r"(?i)iter|generation|eval|fes|nfe|time|budget")
_RUN_COUNT = re.compile(r"(?i)(?:n|num|no|number)?[ _.]*(?:of )?(?:runs|trials|repeats|repetitions)")


def open_table(path: Path, choices: Choices) -> Table:
    table = read_table(path, COLUMNS, required=["problem"], labels=(), choices=choices)
    if "fun" not in table and "error" not in table:
        headers = ", ".join(quoted(header.text) for header in table.headers[:20])
        if any(statistic(header.text) == "mean" for header in table.headers):
            raise InputError(
                f"{table.name} holds statistics, not runs: its columns are {headers}. {NOT_RUNS}"
            )
        raise InputError(
            f"{table.name}: no column for fun or error; the columns are {headers}. Give each run a row, "
            "and name the column of its result with --column fun=HEADER or --column error=HEADER"
        )
    return table


def table_runs(file: str, table: Table, notes: list[str]) -> list[ForeignRun]:
    _refuse_rows_of_statistics(table)
    runs = _rows_as_runs(file, table)
    if not _numbers_its_runs(table):
        groups = defaultdict(list)
        for row, run in enumerate(runs):
            groups[run.problem, run.method, run.dim].append(row)
        _refuse_columns_of_statistics(table, is_one_row_each=len(groups) == len(runs))
        _refuse_courses(table, runs, list(groups.values()))
        _refuse_means_among_runs(table, runs, list(groups.values()))
    notes += table.notes
    return runs


def _numbers_its_runs(table: Table) -> bool:
    """A column "runs" that says 30 in each row counts them instead."""
    return any(column in table and len(set(table.texts(column))) > 1 for column in ("run", "seed")) or (
        "run" in table
        and table.texts("run")[0] in ("0", "1")
        and not _RUN_COUNT.fullmatch(table.header("run").text)
    )


def _refuse_rows_of_statistics(table: Table) -> None:
    for position in [*table.unused(), *(table.positions[name] for name in ("run",) if name in table)]:
        named = [statistic(text) for text in table.texts(position)]
        if all(named) and set(named) - {"best", "worst"}:
            cells = ", ".join(map(quoted, list(dict.fromkeys(table.texts(position)))[:4]))
            raise table.error(None, position, f"the rows are statistics ({cells}), not runs. {NOT_RUNS}")


def _refuse_columns_of_statistics(table: Table, is_one_row_each: bool) -> None:
    timing = {table.positions[column] for column in ("seconds", "nfev") if column in table}
    headers = {at: own.text for at, own in enumerate(table.headers) if at not in {*table.ignored, *timing}}
    named = {at: kind for at, text in headers.items() if (kind := statistic(text)) not in (None, "other")}
    # "Best" alone is a run's best, and "max evals" a budget.
    named = {at: kind for at, kind in named.items() if not _EFFORT.search(headers[at])}
    telling = [at for at, kind in named.items() if kind != "best"]
    counts = [at for at, text in headers.items() if _RUN_COUNT.fullmatch(text) and table.texts(at)[0] != "1"]
    if (is_one_row_each and (telling or counts)) or {"mean", "deviation"} <= set(named.values()):
        columns = ", ".join(map(table.label, sorted({*named, *counts})))
        raise InputError(
            f"{table.name}: each row sums up many runs, as the columns {columns} show. {NOT_RUNS}. If each "
            "row is one run after all, number them in a column run"
        )


def _refuse_means_among_runs(table: Table, runs: Sequence[ForeignRun], groups: Sequence[list[int]]) -> None:
    """The word alone may name a variant of a method, so the figure must be the mean too."""
    figures = [run.fun if run.error is None else run.error for run in runs]
    for position in table.unused():
        kinds = [statistic(text) for text in table.texts(position)]
        for rows in groups if "mean" in kinds else ():
            plain = [figure for row in rows if not kinds[row] and (figure := figures[row]) is not None]
            row = next((row for row in rows if kinds[row] == "mean"), None)
            if row is not None and (stated := figures[row]) is not None and is_mean_of(stated, plain):
                raise table.error(row, position, "this row is the mean of runs. Leave out the statistics")


def _refuse_courses(table: Table, runs: Sequence[ForeignRun], groups: Sequence[list[int]]) -> None:
    """A log has a row for each iteration, and no two of them are independent."""
    figures = [run.fun if run.error is None else run.error for run in runs]
    for at in (at for at, header in enumerate(table.headers) if STEP.fullmatch(header.text)):
        steps = [to_number(cell, ".") if is_number(cell) else 0.0 for cell in table.cells(at)]
        pairs = [pair for rows in groups for pair in pairwise(rows)]
        onward = [(before, after) for before, after in pairs if steps[after] > steps[before]]
        changes = [(figures[after] or 0.0) - (figures[before] or 0.0) for before, after in onward]
        is_log = 4 * len(onward) >= 3 * len(pairs) and all(change <= 0 for change in changes)
        if is_log and sum(change < 0 for change in changes) >= LEAST_STEPS:
            raise table.error(
                None, at, "the rows follow runs step by step. Give each run one row, with its final result"
            )


def _rows_as_runs(file: str, table: Table) -> list[ForeignRun]:
    rows = range(len(table))
    problems, methods = _names(table, "problem"), _names(table, "method")
    numbers, dims, evaluations, seeds = (_counts(table, name) for name in ("run", "dim", "nfev", "seed"))
    values, errors, violations = (_values(table, name) for name in ("fun", "error", "violation"))
    seconds, failed = _seconds(table), _verdicts(table, "failed")
    # Elsewhere "success" may mean that a target was reached. Beside these two columns it is ours.
    is_ours = "failed" in table and "violation" in table
    feasible = _verdicts(table, "success" if is_ours and "feasible" not in table else "feasible")

    def is_feasible(row: int) -> bool:
        verdict, violation = feasible[row], violations[row]
        if verdict is not None:
            return verdict
        return "violation" not in table or (violation is not None and violation <= _FEASIBLE_VIOLATION)

    return [
        ForeignRun(
            file=file,
            place=f"{table.name}, row {table.rows[row].number}",
            problem=problems[row] or "",
            method=methods[row],
            run=numbers[row],
            dim=dims[row],
            fun=None if failed[row] else values[row],
            error=None if failed[row] else errors[row],
            evaluations=evaluations[row],
            seconds=seconds[row],
            seed=seeds[row],
            violation=violations[row],
            is_feasible=is_feasible(row),
        )
        for row in rows
    ]


def _names(table: Table, column: str) -> list[str | None]:
    if column not in table:
        return [None] * len(table)
    names = table.texts(column)
    if "" in names:
        raise table.error(names.index(""), column, f"the cell is empty, but each run needs its {column}")
    return list(names)


def _values(table: Table, column: str) -> list[float | None]:
    if column not in table:
        return [None] * len(table)
    return [
        None if table.is_missing(row, column) or NO_VALUE.fullmatch(str(cell)) else table.number(row, column)
        for row, cell in enumerate(table.cells(column))
    ]


def _counts(table: Table, column: str) -> list[int | None]:
    if column not in table:
        return [None] * len(table)

    def count(row: int, text: str) -> int | None:
        if table.is_missing(row, column):
            return None
        digits = re.fullmatch(r"(?i)(?:run|trial|d)?[ _#]?([0-9]{1,19})d?", text)  # a seed needs every digit
        number = int(digits[1]) if digits else table.number(row, column)
        if number != int(number) or not 0 <= number < 2**63:
            raise table.error(row, column, f"{quoted(text)} is not a whole number from 0 to 2^63")
        if column == "nfev" and number < 1000 and re.fullmatch(r"[1-9]\d{0,2}[.,]000", text):
            raise table.error(row, column, f"{quoted(text)} may be thousands; write it in digits alone")
        return int(number)

    return [count(row, text) for row, text in enumerate(table.texts(column))]


def _seconds(table: Table) -> list[float | None]:
    if "seconds" in table:
        header = table.header("seconds")
        bracketed = re.search(r"[(\[](.*)[)\]]", header.text)
        unit = header.unit or (bracketed[1].strip().lower() if bracketed else "")
        cells = enumerate(table.cells("seconds"))
        if unit in _SECONDS and all(
            is_number(cell) or table.is_missing(row, "seconds") for row, cell in cells
        ):
            return [value and value * _SECONDS[unit] for value in _values(table, "seconds")]
        table.notes.append(f"{table.name}: {quoted(header.text)} is not in seconds, so not used")
    return [None] * len(table)


def _verdicts(table: Table, column: str) -> list[bool | None]:
    if column not in table:
        return [None] * len(table)
    words = [text.lower() for text in table.texts(column)]
    for row, word in enumerate(words):
        if word not in _YES + _NO:
            raise table.error(row, column, f"{quoted(word)} is neither true nor false")
    return [word in _YES for word in words]

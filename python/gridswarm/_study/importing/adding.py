"""`import_runs`: all of the files' runs go into the study, or none does."""

import sqlite3
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from shlex import quote
from typing import Any

from gridswarm._base.errors import InputError, unknown
from gridswarm._io.formats.runs import ForeignRun
from gridswarm._io.tables.selection import listed
from gridswarm._study.batch import installed_version
from gridswarm._study.database import transaction, writing
from gridswarm._study.importing.figures import with_named_figures
from gridswarm._study.importing.histories import with_histories
from gridswarm._study.importing.matching import Matcher, with_verified_functions
from gridswarm._study.importing.numbering import in_code_numbers
from gridswarm._study.importing.records import imported_record
from gridswarm._study.methods import checked_label
from gridswarm._study.protocols import CEC_2017, Protocol, protocol_named
from gridswarm._study.results import Study
from gridswarm._study.rows import Record, imported_row
from gridswarm._study.schema import format_of, make_current
from gridswarm._study.stored import Stored
from gridswarm._study.writer import forget_runs, store_method, store_problem, store_runs, store_setting


@dataclass(frozen=True)
class Request:
    runs: Sequence[ForeignRun]
    method: str | None = None  # a label for all the runs
    protocol: str | None = None
    is_renumbered: bool | None = None
    dim: int | None = None  # of the runs whose files do not tell
    figures: str | None = None  # what the sheets and competitions' files hold
    replaced: Sequence[str] = ()
    words: Sequence[str] = ()  # of the command, which the report repeats


def import_runs(request: Request, path: Path, notes: list[str]) -> tuple[list[Record], int]:
    """The runs that were added, and how many were there already."""
    if not path.exists():  # a refusal should leave no empty study behind
        _prepared(request, None, [])
    with writing(path) as connection:
        study = Study(Stored.from_tables(path, connection)) if format_of(connection) else None
        protocol, matcher, records = _prepared(request, study, notes)
        new = _new(records, study, request.replaced)
        if new:
            with transaction(connection):
                _write(connection, request, None if study is None else study._stored, protocol, matcher, new)
    return new, len(records) - len(new)


def _prepared(
    request: Request, study: Study | None, notes: list[str]
) -> tuple[Protocol | None, Matcher, list[Record]]:
    protocol = _protocol(request, None if study is None else study._stored.protocol, notes)
    known = [] if study is None else study._stored.problems.values()
    if study is not None and any(problem.dim is None for problem in known):  # as in format 1
        dims = {run.problem: run.x.size for run in study.runs if run.x.size}
        known = [replace(problem, dim=problem.dim or dims.get(problem.label)) for problem in known]
    matcher = Matcher(known, protocol.name if protocol else None, notes)
    _refuse_merging(request.runs, request.method)
    runs = _settled(request, protocol, matcher, {} if study is None else study._stored.settings, notes)
    records: dict[tuple[str, str, int], Record] = {}
    places: dict[tuple[str, str, int], str] = {}
    counts: Counter[tuple[str, str]] = Counter()
    for run in runs:
        if (label := run.method if request.method is None else request.method) is None:
            raise InputError(f"{run.file}: no column names the method; give its label with --method LABEL")
        problem, method = matcher.problem_of(run), checked_label("method", label)
        number = counts[problem.label, method] if run.run is None else run.run
        counts[problem.label, method] += 1
        if (key := (problem.label, method, number)) in places:
            raise InputError(
                f"{run.place}: this run of {method} on {problem.label} is also at {places[key]}. Give "
                "each run one row, with its final result; a column dim tells dimensions apart, and --where "
                "picks rows"
            )
        places[key], records[key] = run.place, imported_record(run, problem, method, number)
    for label in request.replaced:
        if label not in (methods := dict.fromkeys(method for _, method in counts)):
            raise unknown("label to replace", label, methods)
    if matcher.unknown:
        sense = "" if all(run.sense for run in runs) else " and minimised"
        notes.append(
            f"neither in the study nor built in, so added as new{sense}: {listed(matcher.unknown)}"
            + ("" if protocol or not sense else ". If they are numbers of CEC functions, use --protocol")
        )
    return protocol, matcher, list(records.values())


def _protocol(request: Request, stored: Protocol | None, notes: list[str]) -> Protocol | None:
    given = protocol_named(request.protocol), stored
    sources = {own.name: who for own, who in zip(given, ("--protocol", "the study"), strict=True) if own}
    formats = {run.suite: run.file for run in reversed(request.runs) if run.suite}
    if len(sources | formats) > 1:
        told = " and ".join(f"{who} is of {name}" for name, who in (sources | formats).items())
        raise InputError(f"one study follows one protocol, but {told}")
    for form in dict.fromkeys(run.form for run in request.runs if run.form):
        notes.append(f"the files have the form of {form}, so its functions and recording points are assumed")
    return protocol_named(next(iter(sources | formats), None))


def _settled(
    request: Request,
    protocol: Protocol | None,
    matcher: Matcher,
    settings: Mapping[str, Any],
    notes: list[str],
) -> list[ForeignRun]:
    """The runs, with all that their files leave open decided."""
    if request.dim is not None and (
        other := next((r for r in request.runs if r.dim not in (None, request.dim)), None)
    ):
        raise InputError(f"{other.place}: the dimension is {other.dim}, but --dim says {request.dim}")
    runs = [replace(run, dim=run.dim or request.dim) for run in request.runs]
    runs = in_code_numbers(runs, protocol is CEC_2017, request.is_renumbered, notes)
    runs = with_verified_functions(runs, notes)
    if request.figures == "errors":  # before matching, since a new problem's optimum is then 0
        runs = [replace(run, fun=None, error=run.fun) if run.is_unnamed else run for run in runs]
    runs = with_named_figures(runs, [matcher.problem_of(run) for run in runs], request.figures, notes)
    return with_histories(runs, settings, notes)


def _refuse_merging(runs: Sequence[ForeignRun], label: str | None) -> None:
    if label is not None and len(names := sorted({run.method or "" for run in runs} - {""})) > 1:
        raise InputError(
            f"--method would merge {', '.join(names)} into one; import each by itself, or leave --method out"
        )
    first: dict[tuple[str | None, str, int | None], ForeignRun] = {}
    for run in runs:
        if (other := first.setdefault((run.method, run.problem, run.dim), run)).variant != run.variant:
            raise InputError(
                f"{other.file} and {run.file} both hold {run.method}, with other settings ({other.variant}; "
                f"{run.variant}). Import each by itself, with a label from --method"
            )


def _new(records: list[Record], study: Study | None, replaced: Sequence[str]) -> list[Record]:
    """Without those that the study has. A label is never shared with runs that were made here."""
    if study is None:
        return records
    labels = {run.method for run in records} - set(replaced)

    def refusal(label: str, reason: str) -> InputError:
        return InputError(
            f"{study.path} {reason}. Choose a new label with --method, or replace all its runs with "
            f"--replace {quote(label)}"
        )

    if shared := sorted(labels & set(study.methods) - set(study._stored.imported)):
        raise refusal(shared[0], f"has a method {shared[0]!r} that was run here")
    old = (
        {(run.problem, run.method, run.run): run for run in study.runs if run.method in labels}
        if labels
        else {}
    )
    for run in records:
        twin = old.get((run.problem, run.method, run.run), run)
        if (repr(twin.fun), twin.success, twin.nfev) != (repr(run.fun), run.success, run.nfev):
            raise refusal(
                run.method, f"has another result for run {run.run} of {run.method} on {run.problem}"
            )
    return [run for run in records if (run.problem, run.method, run.run) not in old]


def _write(
    connection: sqlite3.Connection,
    request: Request,
    stored: Stored | None,
    protocol: Protocol | None,
    matcher: Matcher,
    records: list[Record],
) -> None:
    make_current(connection)
    if stored is None:
        for key, value in (("version", installed_version()), ("seed", 0), ("settings", {})):
            store_setting(connection, key, value)
    details = {} if stored is None else stored.method_details
    if protocol is not None and all("imports" in own for own in details.values()):
        store_setting(connection, "settings", {"protocol": protocol.name})
    for problem in matcher.problems.values():
        store_problem(connection, problem)
    order = 1 + max((order for own in details.values() for order, _ in own.get("imports", ())), default=0)
    for label in dict.fromkeys(run.method for run in records):
        earlier = details.get(label, {}).get("imports", [])
        if label in request.replaced:
            forget_runs(connection, "method", label)
            earlier = []
        store_method(connection, label, {}, None, {"imports": [*earlier, [order, list(request.words)]]})
    problems, methods = (
        dict(connection.execute(f"SELECT label, id FROM {of}")) for of in ("problems", "methods")
    )
    keys = [(problems[run.problem], methods[run.method], run.run) for run in records]
    store_runs(connection, list(map(imported_row, keys, records)), None)
    connection.executemany(
        "INSERT INTO plan VALUES (?, ?, ?) "
        "ON CONFLICT (problem_id, method_id) DO UPDATE SET runs = runs + excluded.runs",
        [(*pair, count) for pair, count in Counter(key[:2] for key in keys).items()],
    )

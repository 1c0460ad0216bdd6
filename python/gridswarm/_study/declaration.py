"""Declaring a study in its file: what is asked for, and how that fits what is stored."""

import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._study.database import transaction
from gridswarm._study.identity.objectives import StoredObjective, as_it_was_stored, objective_change
from gridswarm._study.methods import Arguments, Method
from gridswarm._study.problems import Entry
from gridswarm._study.samples import ProblemInfo
from gridswarm._study.schema import format_of, make_current
from gridswarm._study.stored import Stored
from gridswarm._study.writer import forget_runs, missing_runs, store_method, store_problem, store_setting

Caller = Callable[..., Any]  # calls a function where the user's objectives can run


@dataclass(frozen=True)
class Declaration:
    """What the user asked for."""

    version: str
    seed: int
    settings: Arguments
    problems: Sequence[Entry]
    methods: Mapping[str, Method]
    runs: int
    replaced: frozenset[str] = frozenset()  # the labels whose stored runs are to go


def declare(connection: sqlite3.Connection, path: Path | None, wanted: Declaration, call: Caller) -> Stored:
    """Start the study or extend it. A request that clashes with it, or adds nothing, writes nothing."""
    source = path or connection
    fresh = format_of(connection) == 0
    problems: dict[str, ProblemInfo] = {}
    methods: dict[str, Mapping[str, Any]] = {}
    if fresh:
        connection.execute("PRAGMA page_size = 16384")  # several runs a page, so little of it is padding
    else:
        stored = Stored.from_tables(source, connection)
        problems, methods = _Comparison(connection, stored, wanted, call).unchanged()
    # Proving an optimum takes time, so it is done once, and outside the transaction.
    gap = wanted.settings.get("gap")
    infos = [_info(entry, problems.get(entry.label), gap) for entry in wanted.problems]
    is_known = all(p.label in problems and p.optimum == problems[p.label].optimum for p in infos)
    if not fresh and is_known and not wanted.replaced and _has_all(connection, stored, wanted):
        return stored
    with transaction(connection):
        make_current(connection)
        for label in wanted.replaced:
            forget_runs(connection, "problem", label)
            forget_runs(connection, "method", label)
        for key in ("version", "seed", "settings") if fresh else ("seed", "settings"):
            store_setting(connection, key, getattr(wanted, key))
        for old, new in {} if fresh else _adopted(stored, wanted).items():
            connection.execute("UPDATE problems SET label = ? WHERE label = ?", (new, old))
        for info in infos:
            store_problem(connection, info)
        for label, method in wanted.methods.items():
            own = method.identity
            details = {} if own is None else {**methods.get(label, {}), **own.details()}
            store_method(connection, label, method.stored, own.fingerprint if own else None, details)
        connection.executemany(
            "INSERT INTO plan SELECT problems.id, methods.id, ? FROM problems, methods "
            "WHERE problems.label = ? AND methods.label = ? "
            "ON CONFLICT (problem_id, method_id) DO UPDATE SET runs = max(runs, excluded.runs)",
            [(wanted.runs, entry.label, method) for entry in wanted.problems for method in wanted.methods],
        )
    return Stored.from_tables(source, connection)


def _info(entry: Entry, known: ProblemInfo | None, gap: float | None) -> ProblemInfo:
    """The entry as the file will keep it, with what was learnt of it before."""
    if known is None:
        return entry.proven(gap)
    if entry.power:
        return replace(known, dim=entry.info.dim)
    return replace(entry.info, details={**known.details, **entry.info.details})


def _adopted(stored: Stored, wanted: Declaration) -> dict[str, str]:
    """New labels for problems that an import named, and that the request has under another label."""
    imported, labels = stored.imported, {problem.label for problem in stored.problems.values()}
    run_here = {problem for problem, method in stored.plan if stored.labels[method] not in imported}
    asked = {entry.label for entry in wanted.problems}
    new = {entry.info.fingerprint: entry.label for entry in wanted.problems if entry.label not in labels}
    return {
        problem.label: new.pop(problem.fingerprint)
        for number, problem in stored.problems.items()
        if number not in run_here and problem.label not in asked and problem.fingerprint in new
    }


def _has_all(connection: sqlite3.Connection, stored: Stored, wanted: Declaration) -> bool:
    ids = {(stored.problems[p].label, stored.labels[m]): (p, m) for p, m in stored.plan}
    pairs = ((entry.label, method) for entry in wanted.problems for method in wanted.methods)
    return all(pair in ids and not missing_runs(connection, *ids[pair], wanted.runs) for pair in pairs)


@dataclass(frozen=True)
class _Comparison:
    """Sets a request against finished runs. What has only failed so far may be put right."""

    connection: sqlite3.Connection
    stored: Stored
    wanted: Declaration
    call: Caller

    def unchanged(self) -> tuple[dict[str, ProblemInfo], dict[str, Mapping[str, Any]]]:
        """The stored problems, and the details of the methods, that carry over. A clash is refused."""
        stored, finished = self.stored, self._finished()
        if any(stored.labels[method] not in stored.imported for _, method in finished):
            asked = {"seed": self.wanted.seed, **self.wanted.settings}
            if changes := _changes({"seed": stored.seed, **stored.settings}, asked):
                raise InputError(
                    f"{stored.source} holds another study: {'; '.join(changes)}. "
                    "Use the stored settings or a new file"
                )
        methods = {stored.labels[method] for _, method in finished}
        clashes = {
            label: clash
            for label in self.wanted.methods
            if label in methods and (clash := self._method_clash(label))
        }
        problems = {}
        with_runs = {problem for problem, _ in finished}
        for number, entry in self._stored_entries():
            info = stored.problems[number]
            if number not in with_runs:
                if entry.power and entry.info.fingerprint == info.fingerprint:
                    problems[entry.label] = info
            elif clash := self._problem_clash(number, entry):
                clashes[entry.label] = clash
            elif info.fingerprint is not None:
                problems[entry.label] = info
        if clashes:
            self._refuse(clashes)
        return problems, {label: stored.method_details[label] for label in methods}

    def _finished(self) -> list[tuple[int, int]]:
        """The pairs of problem and method that have a result, and are to keep it."""
        query = "SELECT 1 FROM runs WHERE problem_id = ? AND method_id = ? AND NOT failed LIMIT 1"
        return [
            (problem, method)
            for problem, method in self.stored.plan
            if not {self.stored.problems[problem].label, self.stored.labels[method]} & self.wanted.replaced
            and self.connection.execute(query, (problem, method)).fetchone()
        ]

    def _stored_entries(self) -> Iterator[tuple[int, Entry]]:
        numbers = {problem.label: number for number, problem in self.stored.problems.items()}
        return ((numbers[entry.label], entry) for entry in self.wanted.problems if entry.label in numbers)

    def _method_clash(self, label: str) -> str | None:
        method, details = self.wanted.methods[label], self.stored.method_details[label]
        old, new = self.stored.arguments[label], method.stored
        if label in self.stored.imported:
            return f"the runs of the method {label!r} were imported"
        if (method.identity is not None) != ("compiled" in details):
            return f"the method {label!r} was {old['method']} and is now {new['method']}"
        if method.identity is not None:
            if (names := method.identity.edits(details)) is not None:
                where = f" (in {', '.join(names[:5])})" if names else ""
                return f"the method {label!r} has changed since its runs were made: it was edited{where}"
            old = old | {"method": new["method"]}  # its file may have moved
        changes = _changes(old, new)
        return f"in the method {label!r}, {', '.join(changes)}" if changes else None

    def _problem_clash(self, number: int, entry: Entry) -> str | None:
        old, new = self.stored.problems[number], entry.info
        changed = f"the data of the problem {entry.label!r} has changed"
        if old.fingerprint is None:  # only imported runs tell of it
            fits = (
                old.optimum in (None, new.optimum) and old.sense == new.sense and old.dim in (None, new.dim)
            )
            return (
                None if fits else f"the imported runs on {entry.label!r} have another optimum, sense or size"
            )
        if entry.is_objective:
            stored = StoredObjective.read(self.connection, number, old)
            reason = self.call(
                objective_change, entry.problem, as_it_was_stored(entry.problem, new, old), stored
            )
            if reason is not None:
                return f"{changed} ({reason})"
        elif old.fingerprint != new.fingerprint:
            return changed
        if "protocol" in self.wanted.settings and old.optimum != new.optimum:
            return f"the optimum of {entry.label!r}, at which its runs stop, has changed"
        return None

    def _refuse(self, clashes: Mapping[str, str]) -> None:
        from shlex import quote

        labels = list(clashes)
        flags = " ".join(f"--replace {quote(label)}" for label in labels)
        raise InputError(
            f"{self.stored.source} holds another study: {'; '.join(clashes.values())}. To keep the stored "
            "runs, give the new one a new label, as LABEL=NAME, or use a new file. To replace them, add "
            f"{flags} (in Python, replace={json.dumps(labels, ensure_ascii=False)})"
        )


def _changes(old: Arguments, new: Arguments) -> list[str]:
    def flat(arguments: Arguments) -> Arguments:
        options = {f"the option {key}": value for key, value in arguments.get("options", {}).items()}
        return {key: value for key, value in arguments.items() if key != "options"} | options

    old, new = flat(old), flat(new)
    return [
        f"{key} was {old.get(key, 'not set')} and is now {new.get(key, 'not set')}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]

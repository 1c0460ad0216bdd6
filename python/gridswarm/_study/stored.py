"""Reading a study file: its declarations, and its runs page by page."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._engine.own_method import OwnMethod
from gridswarm._study.database import connect, explained
from gridswarm._study.protocols import Protocol, protocol_named, stated_budget
from gridswarm._study.rows import COLUMNS, FORMAT_1_COLUMNS, Key, Record, record
from gridswarm._study.samples import ProblemInfo
from gridswarm._study.schema import format_of

_PAGE = 500  # runs read at a time, so that a reader never keeps a running study waiting


@dataclass(frozen=True)
class Stored:
    """A study's declarations at one moment, and the way to its runs. It keeps no file open."""

    source: Path | sqlite3.Connection
    version: str  # that started the study
    seed: int
    settings: dict[str, Any]
    problems: dict[int, ProblemInfo]
    labels: dict[int, str]
    arguments: dict[str, dict[str, Any]]
    plan: dict[tuple[int, int], int]
    method_details: dict[str, dict[str, Any]]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """One that 0.1.0 pickled has no details."""
        vars(self).update({"method_details": {label: {} for label in state["arguments"]}} | state)

    @property
    def protocol(self) -> Protocol | None:
        return protocol_named(self.settings.get("protocol"))

    @property
    def imported(self) -> list[str]:
        """The labels of the methods whose runs were made elsewhere."""
        return [label for label, details in self.method_details.items() if "imports" in details]

    @property
    def own(self) -> list[str]:
        """The labels of the user's own methods."""
        return [label for label, details in self.method_details.items() if "compiled" in details]

    @property
    def functions(self) -> list[str]:
        """The labels of the own methods that were given as functions, rather than in files."""
        return [label for label in self.own if not OwnMethod.is_meant_by(self.arguments[label]["method"])]

    def budget(self, problem: ProblemInfo) -> int | None:
        """The evaluations of a run made here, where the settings state them."""
        if self.protocol is not None:
            return self.protocol.budget(self.settings, problem.dim or 0)
        return stated_budget(self.settings, problem.dim or 0)

    def limits(self, problem: ProblemInfo) -> dict[str, Any]:
        """What the protocol adds to the arguments of a problem's runs."""
        protocol = self.protocol
        if protocol is None or problem.optimum is None or problem.dim is None:
            return {}
        return protocol.limits(self.settings, problem.dim, problem.optimum)

    @classmethod
    def read(cls, source: Path | sqlite3.Connection) -> "Stored":
        with _reading(source) as connection, connection:
            connection.execute("BEGIN")
            return cls.from_tables(source, connection)

    @classmethod
    def from_tables(cls, source: Path | sqlite3.Connection, connection: sqlite3.Connection) -> "Stored":
        columns, details = [field.name for field in fields(ProblemInfo)], "details"
        if format_of(connection) == 1:
            columns[-2:], details = ["NULL", "NULL"], "NULL"
        problems = connection.execute(f"SELECT id, {', '.join(columns)} FROM problems ORDER BY id")
        methods = connection.execute(
            f"SELECT id, label, arguments, {details} FROM methods ORDER BY id"
        ).fetchall()
        try:
            study = {key: json.loads(value) for key, value in connection.execute("SELECT * FROM study")}
            return cls(
                source,
                study["version"],
                study["seed"],
                study["settings"],
                {
                    # Up to 0.2.0, a case's stated optimum was stored whether or not it was proven.
                    row[0]: replace(ProblemInfo(*row[1:-1]), details=json.loads(row[-1] or "{}")).backed()
                    for row in problems
                },
                {number: label for number, label, _, _ in methods},
                {label: json.loads(arguments) for _, label, arguments, _ in methods},
                {
                    (problem, method): runs
                    for problem, method, runs in connection.execute("SELECT * FROM plan")
                },
                {label: json.loads(details or "{}") for _, label, _, details in methods},
            )
        except (KeyError, ValueError) as error:
            raise InputError(f"{source} is damaged: its settings cannot be read ({error})") from error

    def run_keys(self) -> list[Key]:
        with _reading(self.source) as connection:
            keys = connection.execute("SELECT problem_id, method_id, run FROM runs ORDER BY 1, 2, 3")
            return [key for key in keys if key[:2] in self.plan]

    def records(self, keys: Sequence[Key]) -> Iterator[Record]:
        for start in range(0, len(keys), _PAGE):
            with _reading(self.source) as connection, connection:
                connection.execute("BEGIN")
                # Format 1 has one version for all runs. The file may be migrated between two pages.
                is_old = format_of(connection) == 1
                columns = FORMAT_1_COLUMNS + ", NULL" * 4 if is_old else f"{COLUMNS}, version"
                query = f"SELECT {columns} FROM runs WHERE (problem_id, method_id, run) = (?, ?, ?)"
                rows = [connection.execute(query, key).fetchone() for key in keys[start : start + _PAGE]]
            for row in rows:
                if row is None:
                    raise InputError(f"{self.source} has changed since it was opened; open it again")
                problem, method = self.problems[row[0]].label, self.labels[row[1]]
                yield record(row[:-1], problem, method, self.version if is_old else row[-1])


@contextmanager
def _reading(source: Path | sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    if isinstance(source, Path):
        with explained(source), closing(connect(source)) as connection:
            yield connection
    else:
        yield source

"""Storing probes of objectives, and the state that user code keeps, for when the study is resumed."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gridswarm._study.database import transaction
from gridswarm._study.declaration import Caller, Declaration
from gridswarm._study.identity.behaviour import probe
from gridswarm._study.identity.objectives import StoredObjective
from gridswarm._study.stored import Stored
from gridswarm._study.writer import store_details


@contextmanager
def storing_probes(
    connection: sqlite3.Connection, stored: Stored, wanted: Declaration, call: Caller
) -> Iterator[None]:
    """After the runs, probe each new objective. However they end, note what the code changes in itself."""
    if not isinstance(stored.source, Path):
        yield
        return
    known = {info.label: info.details for info in stored.problems.values()}
    numbers = {info.label: number for number, info in stored.problems.items()}
    probes: dict[str, Any] = {}

    def store() -> None:
        with transaction(connection):
            for entry in (entry for entry in wanted.problems if entry.is_objective):
                details = known[entry.label] | probes.get(entry.label, {})
                if entry.problem._fingerprint() != entry.info.fingerprint:
                    details["keeps_state"] = True
                store_details(connection, "problem", entry.label, details)
            for label, method in wanted.methods.items():
                if method.identity is not None:
                    details = stored.method_details[label]
                    state = sorted(method.identity.state().union(details.get("state", ())))
                    store_details(connection, "method", label, details | {"state": state})

    try:
        yield
        for entry in wanted.problems:
            if not entry.is_objective or "probes" in known[entry.label]:
                continue
            # An objective that has only failed is yet to be mended.
            if best := StoredObjective.read(connection, numbers[entry.label], entry.info).best:
                probes[entry.label] = {"probes": call(probe, entry.problem, best)}
    except BaseException:
        with suppress(sqlite3.Error):  # the first error is the one to tell
            store()
        raise
    store()

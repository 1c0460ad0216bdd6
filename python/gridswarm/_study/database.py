"""The study file: how it is opened, and the lock that keeps a second writer out.

The file keeps SQLite's rollback journal: committed runs are then in the one file, whatever ends the
process, and it works on the network drives of clusters, where a write-ahead log does not.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from gridswarm._base.errors import InputError
from gridswarm._study.schema import APPLICATION_ID, FORMAT_VERSION, format_of

_WAIT_FOR_LOCK = 30.0  # seconds


def connect(path: Path | None, *, create: bool = False) -> sqlite3.Connection:
    """Open a study file, or a study in memory. Anything but a study this version knows is refused."""
    if path is None:
        return sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a study file")
    if not create and not path.exists():
        raise InputError(f"{path}: no such file")
    with explained(path):
        connection = sqlite3.connect(
            path, timeout=_WAIT_FOR_LOCK, isolation_level=None, check_same_thread=False
        )
        try:
            _check_format(connection, path, create)
        except BaseException:
            connection.close()
            raise
    return connection


def _check_format(connection: sqlite3.Connection, path: Path, create: bool) -> None:
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    version = format_of(connection)
    if path.stat().st_size == 0:
        if not create:
            raise InputError(f"{path} is empty: no study has been written to it")
    elif application != APPLICATION_ID:
        raise InputError(f"{path} is not a gridswarm study")
    elif version > FORMAT_VERSION:
        raise InputError(
            f"{path} is a study in format {version}, and this gridswarm reads formats up to "
            f"{FORMAT_VERSION}; install a newer gridswarm"
        )


@contextmanager
def explained(path: Path | None) -> Iterator[None]:
    """Turn SQLite's errors into messages that name the file and the way out."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        resume = "The runs saved so far are safe, and the same command resumes the study"
        explanations = {
            sqlite3.SQLITE_NOTADB: "is not a gridswarm study",
            sqlite3.SQLITE_CORRUPT: "is damaged or was copied only in part",
            sqlite3.SQLITE_CANTOPEN: "cannot be opened: check that its folder exists and may be written",
            sqlite3.SQLITE_READONLY: "may not be written, or was moved while the study ran",
            sqlite3.SQLITE_BUSY: f"is held by another program. {resume}",
            sqlite3.SQLITE_FULL: f"cannot grow: the disk is full. {resume}",
            sqlite3.SQLITE_IOERR: f"met a disk error, as when the disk or a quota is full. {resume}",
        }
        explanation = explanations.get(code, f"cannot be used as a study: {error}")
        raise InputError(f"{path or 'the study in memory'} {explanation}") from error


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def writing(path: Path | None) -> Iterator[sqlite3.Connection]:
    """The only writer's connection to a study file. One in memory stays open, since it is the study."""
    with ExitStack() as stack:
        stack.enter_context(explained(path))
        if path is None:
            yield connect(None)
            return
        if path.exists():
            connect(path, create=True).close()  # nothing is put beside a file that is not ours
        stack.enter_context(sole_writer(path))
        yield stack.enter_context(closing(connect(path, create=True)))


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the writer's lock, which the system frees however the process ends.

    It is SQLite's own lock on an empty file beside the study, so it works wherever SQLite does, and
    readers of the study never wait for it.
    """
    lock = path.with_name(path.name + "-lock")
    with explained(path):
        connection = sqlite3.connect(lock, timeout=0, isolation_level=None)
    with closing(connection):
        try:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise InputError(f"{path} cannot be locked by way of {lock.name}: {error}") from error
            raise InputError(
                f"{path} is being written by another study; wait for it to end, or choose another file"
            ) from None
        try:
            yield
        finally:
            if os.name == "nt":  # Windows removes no open file; elsewhere the lock must outlast its name
                connection.close()
            with suppress(OSError):
                lock.unlink()

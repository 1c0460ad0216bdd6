"""The header of a checkpoint, which says whose evaluations follow, and those evaluations as arrays.

Format 2 has three lines: a title, the call, and the stage, which has a fixed length and is rewritten in
place. Format 1, of release 0.2.0, has the first two, with the version and the budget as parts of the call.
"""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats, file_path
from gridswarm._base.errors import InputError

FORMAT = 2
_TITLE = b"gridswarm checkpoint\n"
_STAGE_BYTES = 160
_DEFAULT_EVALS_PER_DIM = 10_000


@dataclass(frozen=True)
class Stage:
    """What may change between two calls on one file, as the last call had it."""

    version: str
    # None where only the iterations are limited.
    max_evals: int | None
    noisy: bool
    # How many evaluations that call started from. Those that follow are its own, in order.
    earlier: int = 0


@dataclass(frozen=True)
class Layout:
    """Where the records begin, and how many constraints and coordinates each holds."""

    path: Path
    header_bytes: int
    constraints: int
    variables: int


@dataclass(frozen=True)
class Journal:
    """A checkpoint as the engine takes it. `JournalFile` in the core explains the fields."""

    layout: Layout
    is_in_doubt: bool = False
    earlier: int = 0
    stop_after: int | None = None


@dataclass(frozen=True)
class Header:
    call: dict[str, Any]
    code: str | None
    # Format 1 has no stage, and does not say how many constraints its records hold.
    stage: Stage | None
    layout: Layout


class Evaluations(NamedTuple):
    """The points, values and constraints in a checkpoint."""

    x: Floats
    fun: Floats
    constraints: Floats


def budget_of(
    max_evals: int | None, evals_per_dim: int | None, max_iters: int | None, dim: int
) -> int | None:
    if max_evals is not None or (evals_per_dim is None and max_iters is not None):
        return max_evals
    return (evals_per_dim or _DEFAULT_EVALS_PER_DIM) * dim


def write_header(
    path: Path, call: dict[str, Any], code: str | None, stage: Stage, constraints: int, variables: int
) -> Layout:
    """Starts the file afresh. It stays the same file, on which the caller holds the lock."""
    facts = {
        "call": {"format": FORMAT} | call,
        "code": code,
        "constraints": constraints,
        "variables": variables,
    }
    header = _TITLE + json.dumps(facts).encode() + b"\n" + _line_of(stage)
    _write(path, "wb", 0, header)
    return Layout(path, len(header), constraints, variables)


def write_stage(layout: Layout, stage: Stage) -> None:
    _write(layout.path, "r+b", layout.header_bytes - _STAGE_BYTES, _line_of(stage))


def _line_of(stage: Stage) -> bytes:
    return json.dumps(asdict(stage)).encode().ljust(_STAGE_BYTES - 1) + b"\n"


def _write(path: Path, mode: str, offset: int, data: bytes) -> None:
    try:
        with path.open(mode) as file:
            file.seek(offset)
            file.write(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def read_header(path: Path) -> Header | None:
    """None if the file ends within its header, so that there is no evaluation to lose."""
    try:
        with path.open("rb") as file:
            if not _TITLE.startswith(file.read(len(_TITLE))):
                raise InputError(f"{path} is not a checkpoint, and is left as it is; give another file")
            line = file.readline()
            if not line.endswith(b"\n"):
                return None
            return _parsed(path, line, file.read(_STAGE_BYTES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def _parsed(path: Path, line: bytes, following: bytes) -> Header | None:
    try:
        facts, length = json.loads(line), len(_TITLE) + len(line)
        call = dict(facts["call"])
        found = call.pop("format")
        if found == 1:
            return Header(call, facts["code"], None, Layout(path, length, 0, 0))
        if found == FORMAT:
            if len(following) < _STAGE_BYTES:
                return None
            stage = Stage(**json.loads(following))
            layout = Layout(path, length + _STAGE_BYTES, facts["constraints"], facts["variables"])
            counts = (stage.max_evals or 0, stage.earlier, layout.constraints, layout.variables - 1)
            if not all(type(count) is int and count >= 0 for count in counts) or max(counts[2:]) > 10**8:
                raise ValueError
            return Header(call, facts["code"], stage, layout)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"the head of the checkpoint {path} is damaged") from None
    raise InputError(
        f"the checkpoint {path} is in format {found}, and this gridswarm reads formats up to {FORMAT}; "
        "install a newer gridswarm"
    )


def read_evaluations(layout: Layout) -> Evaluations:
    rows = _core.read_records(layout)
    fun, constraints, x = np.split(rows, [1, 1 + layout.constraints], axis=1)
    # The engine's own NaN, for a point at which the objective was not called, must not leak out.
    return Evaluations(x.copy(), np.where(np.isnan(fun), np.nan, fun)[:, 0], constraints.copy())


def read_checkpoint(path: str | os.PathLike[str]) -> Evaluations:
    """The evaluations in a checkpoint, in the order in which they were made. Its run may still be going on.

    Returns
    -------
    x : ndarray, shape (n, dim)
        The points. For a power problem they are in the search's own variables.
    fun : ndarray, shape (n,)
        Their values; NaN where the objective gave none, or was not called.
    constraints : ndarray, shape (n, m)
        The inequalities, which hold at 0 or below, and then the equalities, which hold at 0.

    Examples
    --------
    >>> import tempfile
    >>> import gridswarm as gs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = gs.minimize(sum, [(0, 1)] * 2, max_evals=100, checkpoint=f"{folder}/run")
    ...     stored = gs.read_checkpoint(f"{folder}/run")
    >>> stored.x.shape, bool(stored.fun.min() == result.fun)
    ((100, 2), True)
    """
    file = file_path("path", path)
    if file.exists() and not file.is_file():
        raise InputError(f"the checkpoint {file} is not an ordinary file")
    header = read_header(file)
    if header is None:
        raise InputError(f"the checkpoint {file} ends within its head, and holds no evaluation")
    if header.stage is None:
        raise InputError(
            f"the checkpoint {file} is of gridswarm 0.2.0, and holds values without their points. Repeating "
            "its call with a larger max_evals adds them"
        )
    return read_evaluations(header.layout)

"""Making sure that a checkpoint is this call's, and deciding how the run goes on from it.

The same call replays the file. A larger budget or another release is first tried in a dry run, which
evaluates no new point. If that asks for the stored points in their order, the run replays them too; otherwise
it makes a warm start from them.
"""

import json
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridswarm import _core
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.output import replacing
from gridswarm._engine.checkpoint.file import (
    Evaluations,
    Header,
    Journal,
    Stage,
    budget_of,
    read_evaluations,
    read_header,
    write_header,
    write_stage,
)
from gridswarm._engine.checkpoint.lock import Lock

# The relative difference up to which a value is the same again, as after a change in an order of sums.
_SAME_VALUE = 1e-9
# Noise explains a stored value that lies within so many ranges of a point's fresh values, of which so many
# more may be drawn.
_NOISE_RANGES, _NOISE_DRAWS = 10, 3


@dataclass(frozen=True)
class Subject:
    """What a run is about, as far as a file can say."""

    # Must be the same for a run to go on.
    facts: Mapping[str, Any]
    # Changes with the objective's code, but also with much else, such as a count of its calls. So a
    # change only has one stored point evaluated again. None stands for code that cannot be told apart.
    code: str | None = ""


@dataclass(frozen=True)
class Caller:
    """A run that wants to go on from a file."""

    subject: Subject
    seed: int
    # Whether the file's seed may take its place.
    is_seed_free: bool
    stage: Stage
    # Runs the method on these journals, with this seed and budget and without listeners.
    dry_run: Callable[[tuple[Journal, ...], int, int | None], _core.Snapshot]


class Checkpoint:
    """An open checkpoint, with the `journal` and the `seed` for the engine. It is locked until `close`."""

    def __init__(self, path: Path, native: _core.Problem, caller: Caller, *, gives_way: bool) -> None:
        self._gives_way, self._lock = gives_way, Lock(path, gives_way=gives_way)
        self.seed = caller.seed
        try:
            self.journal = self._journal(path, native, caller)
        except BaseException:
            self.close()
            raise

    @property
    def is_open(self) -> bool:
        return self._lock.is_held

    def close(self) -> None:
        self._lock.release()

    def _journal(self, path: Path, native: _core.Problem, caller: Caller) -> Journal:
        header, subject = read_header(path), caller.subject
        call = json.loads(json.dumps({"seed": caller.seed, **subject.facts}, default=_plain))
        constraints, dim = native.inequalities + native.equalities, len(native.bounds)
        if header is None or path.stat().st_size == header.layout.header_bytes:
            return Journal(write_header(path, call, subject.code, caller.stage, constraints, dim))
        stored = dict(header.call)
        stage = header.stage or _stage_of_format_1(path, stored, dim)
        if caller.is_seed_free and type(stored.get("seed")) is int and 0 <= stored["seed"] < 2**64:
            self.seed = call["seed"] = stored["seed"]
        _require_same_call(path, stored, call, stage.max_evals, caller.stage.max_evals)
        is_in_doubt = not caller.stage.noisy and (subject.code is None or header.code != subject.code)
        if header.stage is None:
            old = Journal(replace(header.layout, constraints=constraints), is_in_doubt)
            if stage.max_evals == caller.stage.max_evals:
                return old
            header = self._with_points(old, call, stage, dim, caller)
        elif (header.layout.constraints, header.layout.variables) != (constraints, dim):
            raise InputError(f"the head of the checkpoint {path} does not fit the problem's variables")
        elif is_in_doubt:
            # Code that is known to have changed is not excused by noise.
            draws = _NOISE_DRAWS if subject.code is None else 0
            _require_same_objective(path, native, read_evaluations(header.layout), draws)
        journal = Journal(header.layout, earlier=stage.earlier)
        if replace(stage, earlier=0) == caller.stage:
            return journal
        count = len(_core.read_records(header.layout))
        if not self._repeats(journal, count, caller):
            journal = replace(journal, earlier=count)
        write_stage(header.layout, replace(caller.stage, earlier=journal.earlier))
        return journal

    def _repeats(self, journal: Journal, count: int, caller: Caller) -> bool:
        """Whether the run asks for all the stored points, in their order."""
        if count == journal.earlier:
            return True
        ended = caller.dry_run((replace(journal, stop_after=count),), self.seed, caller.stage.max_evals)
        # The file has been read and the objective tested, so a refusal now is of a different point.
        if ended.error is not None and not isinstance(ended.error, InputError):
            raise ended.error
        return ended.ending == "requested"

    def _with_points(
        self, old: Journal, call: dict[str, Any], stage: Stage, dim: int, caller: Caller
    ) -> Header:
        """Turns a file of format 1 into format 2, by repeating its run as far as it got."""
        path, count = old.layout.path, len(_core.read_records(old.layout))
        with replacing(path) as scratch:
            layout = write_header(scratch, call, caller.subject.code, stage, old.layout.constraints, dim)
            ended = caller.dry_run(
                (replace(old, stop_after=count), Journal(layout)), self.seed, stage.max_evals
            )
            if ended.error is not None:
                raise ended.error
            if len(_core.read_records(layout)) < count:
                raise InputError(f"the checkpoint {path} is from another run, which went on for longer")
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
            if sys.platform == "win32":  # it replaces no file that is open
                self.close()
        self._lock = Lock(path, gives_way=self._gives_way)
        return Header(call, caller.subject.code, stage, replace(layout, path=path))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else f"<{type(value).__name__}>"


def _stage_of_format_1(path: Path, call: dict[str, Any], dim: int) -> Stage:
    """Takes the version and the budget out of the call."""
    limits = call.pop("max_evals", None), call.pop("evals_per_dim", None), call.get("max_iters")
    if not all(limit is None or type(limit) is int for limit in limits):
        raise InputError(f"the head of the checkpoint {path} is damaged")
    return Stage(str(call.pop("version", None)), budget_of(*limits, dim), noisy=False)


def _require_same_call(
    path: Path, then: dict[str, Any], now: dict[str, Any], old_budget: int | None, budget: int | None
) -> None:
    differences = [_difference(key, then.get(key), now.get(key)) for key in then | now]
    if old_budget is None or budget is None:
        differences.append(_difference("max_evals", old_budget, budget))
    elif budget < old_budget:
        differences.append(f"max_evals was {old_budget} and is now {budget}, but it may only grow")
    if any(differences):
        raise InputError(
            f"the checkpoint {path} is from another call: {'; '.join(filter(None, differences))}. "
            "Repeat that call, or give another file"
        )


def _require_same_objective(path: Path, native: _core.Problem, stored: Evaluations, draws: int) -> None:
    """Evaluates again the first stored point that has a value, and up to `draws` times more if it differs."""
    first = np.flatnonzero(np.isfinite(stored.fun))[:1]
    if len(first) == 0:
        return
    fun, constraints, _ = native.evaluate(stored.x[first])
    if not np.allclose(fun, stored.fun[first], rtol=_SAME_VALUE, atol=0):
        difference = f"objective: a point whose value was {stored.fun[first[0]]} now has {fun[0]}"
    elif not np.allclose(constraints, stored.constraints[first], rtol=_SAME_VALUE, atol=0, equal_nan=True):
        difference = "problem: the constraints of a point have changed"
    else:
        return
    then, fresh = np.append(stored.fun[first], stored.constraints[first]), [np.append(fun, constraints)]
    for _ in range(draws):
        fresh.append(np.append(*native.evaluate(stored.x[first])[:2]))
        low, high = np.fmin.reduce(fresh), np.fmax.reduce(fresh)
        with np.errstate(invalid="ignore"):
            is_within_noise = np.abs(then - low) <= _NOISE_RANGES * (high - low)
        if np.all(is_within_noise | np.isclose(low, then, rtol=_SAME_VALUE, atol=0, equal_nan=True)):
            return
    raise InputError(
        f"the checkpoint {path} is from another {difference}. If that is noise, say so with the option noisy"
    )


def _difference(name: str, then: Any, now: Any) -> str | None:
    """Where two values first differ, in words."""
    if then == now or json.dumps(then) == json.dumps(now):  # NaN differs from itself
        return None
    if isinstance(then, dict) and isinstance(now, dict):
        parts = (_difference(f"{name}[{key!r}]", then.get(key), now.get(key)) for key in then | now)
        return next(filter(None, parts), None)
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        parts = (_difference(f"{name}[{k}]", *pair) for k, pair in enumerate(zip(then, now, strict=True)))
        return next(filter(None, parts), None)
    return f"{name} was {quoted(then)} and is now {quoted(now)}"

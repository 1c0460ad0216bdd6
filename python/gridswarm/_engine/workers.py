"""Evaluating a costly Python objective on several processes."""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats, objective_value, seed_or_fresh
from gridswarm._base.errors import InputError
from gridswarm._base.pool import pickling_error, process_pool
from gridswarm._engine.failures import Failure

# Several shares for each worker even out points that take unequal times.
_SHARES_PER_WORKER = 4


@dataclass(frozen=True)
class PerPoint:
    """An objective of one point. It pickles if `fun` does."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Floats) -> float:
        return objective_value(self.fun(x.copy(), *self.args))


class PerColumn(PerPoint):
    """A vectorized objective, given one point at a time."""

    def __call__(self, x: Floats) -> float:
        return super().__call__(x[:, np.newaxis])


def _reseed(objective: PerPoint) -> None:
    """Each worker has a copy of the objective's random generators, and would repeat the others' draws."""
    from gridswarm._engine.user_code.generators import Generators

    Generators.of(objective.fun, *objective.args).seed(seed_or_fresh(None))


class _Mapped:
    """The objective for a caller's map, which may run it in other processes. It returns its exceptions."""

    def __init__(self, objective: PerPoint) -> None:
        self._objective, self._seeded_in = objective, os.getpid()

    def __call__(self, x: Floats) -> float | Failure:
        try:
            if self._seeded_in != os.getpid():
                self._seeded_in = os.getpid()
                _reseed(self._objective)
            return self._objective(x)
        except Exception as error:
            return Failure(error)


def map_rows(mapper: Callable[..., Iterable[Any]], objective: PerPoint, rows: Floats, values: Floats) -> None:
    answers, count = mapper(_Mapped(objective), list(rows)), 0
    failures = []
    for count, answer in enumerate(answers, start=1):
        if isinstance(answer, Failure):
            failures.append(answer)
            if not isinstance(answers, list):  # the rest is not yet paid for
                break
        elif count <= len(rows):
            values[count - 1] = objective_value(answer)
    if failures:
        raise failures[0].error
    if count != len(rows):
        raise InputError(
            f"what workers returns must be one number for each of the {len(rows)} points, got {count}"
        )


# A worker process receives the objective once, not with every batch.
_received: list[PerPoint | bytes] = []
_installed: list[PerPoint] = []


def install(objective: PerPoint | bytes) -> None:
    _received[:], _installed[:] = [objective], []


def installed() -> PerPoint:
    """Made ready on first use, where a failure can still be sent home."""
    if not _installed:
        objective = pickle.loads(_received[0]) if isinstance(_received[0], bytes) else _received[0]
        _reseed(objective)
        _installed.append(objective)
    return _installed[0]


def evaluate_installed(rows: Floats) -> tuple[list[float], Failure | None]:
    """The values, up to the first failure."""
    values = []
    try:
        objective = installed()
        for row in rows:
            values.append(objective(row))
    except BaseException as error:
        return values, Failure(error)
    return values, None


def for_workers(objective: PerPoint) -> PerPoint | bytes:
    """As `install` takes it. What a spawned process could not import, as from a notebook, goes by value."""
    import multiprocessing

    if multiprocessing.get_start_method() == "fork":
        return objective
    if pickling_error(objective) is None:
        return pickle.dumps(objective)
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(objective))
    except Exception as error:
        raise InputError(
            "fun and args must be sent to worker processes, but they cannot be pickled "
            f"({error}). Define fun at the top level of a module, or pass a thread pool's map as workers"
        ) from None


@contextmanager
def on_processes(objective: PerPoint, workers: int) -> Iterator[Callable[[Floats, Floats], None]]:
    """One pool for a whole run, as a function that sets the values of rows."""
    from concurrent.futures import as_completed

    def fill(rows: Floats, values: Floats) -> None:
        shares = np.array_split(np.arange(len(rows)), min(len(rows), _SHARES_PER_WORKER * workers))
        places = {pool.submit(evaluate_installed, rows[share]): share for share in shares}
        for future in as_completed(places):
            found, failure = future.result()
            values[places[future][: len(found)]] = found
            if failure is not None:
                raise failure.error

    with process_pool(workers, partial(install, for_workers(objective))) as pool:
        yield fill

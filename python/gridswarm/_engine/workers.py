"""Evaluating a costly Python objective on several processes."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats, objective_value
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


def _shielded(objective: PerPoint, x: Floats) -> float | Failure:
    try:
        return objective(x)
    except Exception as error:
        return Failure(error)


def map_rows(mapper: Callable[..., Iterable[Any]], objective: PerPoint, rows: Floats, values: Floats) -> None:
    answers, count = mapper(partial(_shielded, objective), list(rows)), 0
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
_installed: list[PerPoint | bytes] = []


def install(objective: PerPoint | bytes) -> None:
    _installed[:] = [objective]


def installed() -> PerPoint:
    if isinstance(_installed[0], bytes):
        _installed[0] = pickle.loads(_installed[0])
    assert isinstance(_installed[0], PerPoint)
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

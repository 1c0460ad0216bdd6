"""Running a study on a `concurrent.futures` executor or a Dask client. Only this process writes."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._base.pool import pickling_error, process_pool
from gridswarm._study.batch import Batch, installed_version
from gridswarm._study.rows import Row

_BATCH_SECONDS = 0.2  # long enough to hide the trip, short enough to commit a run within a second
_LARGEST_BATCH = 1000
_GUESSED_SLOTS = 32  # of an executor that does not tell

Outcome = tuple[list[Row], float]


def run_batch(batch: Batch, version: str) -> Outcome:
    """On a worker: the rows of the first runs, as many as fit the time, and the seconds they took."""
    if installed_version() != version:
        raise _other_version("a worker", installed_version(), version)
    rows = []
    start = time.perf_counter()
    for run in batch.runs:
        rows.append(batch.row(run, threading.Event()))
        if time.perf_counter() - start > 2 * _BATCH_SECONDS:
            break
    return rows, time.perf_counter() - start


def _other_version(worker: str, theirs: str | None, ours: str) -> InputError:
    found = "no gridswarm" if theirs is None else f"gridswarm {theirs}"
    return InputError(
        f"{worker} has {found}, and this study needs {ours}: install that version on every worker"
    )


def _is_dask(executor: object) -> bool:
    return hasattr(executor, "get_executor") and hasattr(executor, "nthreads")


def check_executor(executor: Any) -> None:
    """Refuse what cannot run a study, before anything is written. `run_batch` checks late joiners."""
    if not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures executor or a Dask client, got {executor!r}")

    def version_there() -> str | None:  # nested, so that it travels as code and needs no gridswarm there
        try:
            return str(import_module("gridswarm._core").__version__)
        except ImportError:
            return None

    with _explained():
        dask = _is_dask(executor)
        versions = (
            executor.run(version_there) if dask else {"in use": executor.submit(installed_version).result()}
        )
    for worker, version in versions.items():
        if version != installed_version():
            raise _other_version(f"the worker {worker}", version, installed_version())


def call_on(executor: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """Calls the function on a worker, which may be the only place where an objective works; or here."""
    if executor is None:
        return function(*arguments)
    with _explained():
        pool = executor.get_executor(pure=False) if _is_dask(executor) else executor
        return pool.submit(function, *arguments).result()


@contextmanager
def own_processes(batches: Sequence[Batch], workers: int) -> Iterator[Executor | None]:
    """A pool for Python code, which holds the GIL. None if there is no need, or it does not pickle."""
    if workers == 1 or not batches or pickling_error([(batch.problem, batch.arguments) for batch in batches]):
        yield None
        return
    with process_pool(workers) as pool:
        check_executor(pool)
        yield pool


class _BatchQueue:
    """Cuts the runs into batches, by how long the latest ones took."""

    def __init__(self, batches: Sequence[Batch]) -> None:
        self.waiting = deque(batches)
        self.size = 1

    def take(self) -> Batch:
        batch = self.waiting.popleft()
        self.put_back(batch, self.size)
        return replace(batch, runs=batch.runs[: self.size])

    def put_back(self, batch: Batch, done: int) -> None:
        if len(batch.runs) > done:
            self.waiting.appendleft(replace(batch, runs=batch.runs[done:]))

    def resize(self, runs: int, seconds: float) -> None:
        self.size = max(1, min(int(_BATCH_SECONDS * runs / max(seconds, 1e-9)), _LARGEST_BATCH))


def run_there(
    batches: Sequence[Batch],
    executor: Any,
    workers: int | None,
    stop: threading.Event,
    keep: Callable[[Row], None],
) -> None:
    pool = executor.get_executor(pure=False) if _is_dask(executor) else executor
    queue, version = _BatchQueue(batches), installed_version()
    running: dict[Future[Outcome], Batch] = {}
    finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
    slots, counted = 0, -float("inf")
    try:
        while (queue.waiting or running) and not stop.is_set():
            with _explained():
                if time.monotonic() - counted > 2.0:  # a cluster grows and shrinks
                    slots, counted = workers or _slots(executor), time.monotonic()
                while queue.waiting and len(running) < 2 * slots:
                    batch = queue.take()
                    future = pool.submit(run_batch, batch, version)
                    running[future] = batch
                    future.add_done_callback(finished.put)
                try:
                    future = finished.get(timeout=0.2)
                except Empty:
                    continue
                for row in _collect(future, running.pop(future), queue):
                    keep(row)
    finally:
        for future in running:
            future.cancel()


def _collect(future: Future[Outcome], batch: Batch, queue: _BatchQueue) -> list[Row]:
    try:
        rows, seconds = future.result()
    except Exception as error:
        if type(error).__name__ != "KilledWorker":
            raise
        # Dask gives up on a batch that has ended several workers. Find the run that does it.
        if len(batch.runs) == 1:
            return [batch.failed_row(batch.runs[0], error, 0.0)]
        queue.waiting.extend(replace(batch, runs=[run]) for run in batch.runs)
        return []
    queue.put_back(batch, len(rows))
    queue.resize(len(rows), seconds)
    return rows


def _slots(executor: Any) -> int:
    if _is_dask(executor):
        return max(1, int(sum(executor.nthreads().values())))
    return int(getattr(executor, "_max_workers", _GUESSED_SLOTS))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        hint = "An objective or method for other processes must be a function at the top of a module. "
        raise InputError(
            f"the executor could not run the study ({type(error).__name__}: {error}). "
            f"{hint if 'pickle' in f'{error!r}'.lower() else ''}"
            "The finished runs are saved, and the same call resumes the study"
        ) from error

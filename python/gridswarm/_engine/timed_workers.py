"""Worker processes with a time limit on each evaluation. A pool cannot end one task, so these are our own."""

from __future__ import annotations

import math
import os
import signal
import time
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from gridswarm._base.arguments import Floats
from gridswarm._base.pool import able_to_start_processes, start_worker
from gridswarm._engine.failures import Failure
from gridswarm._engine.workers import PerPoint, evaluate_installed, for_workers, install, installed

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_LONGEST_WAIT = 0.2  # seconds; an endless wait ignores Ctrl-C on Windows


def _serve(connection: Connection, objective: PerPoint | bytes) -> None:
    """Answers each point as `evaluate_installed` does. A first, empty answer says that it is ready."""
    if hasattr(os, "setsid"):
        os.setsid()  # so that a simulator which the objective starts can be ended with it
    start_worker(partial(install, objective))
    try:
        installed()
    except BaseException as error:
        connection.send(([], Failure(error)))
        return
    connection.send(([], None))
    with suppress(EOFError):
        while (rows := connection.recv()) is not None:
            connection.send(evaluate_installed(rows))


class _Worker:
    def __init__(self, objective: PerPoint | bytes) -> None:
        import multiprocessing

        self.connection, theirs = multiprocessing.Pipe()
        self._process = multiprocessing.Process(target=_serve, args=(theirs, objective))
        with able_to_start_processes():
            self._process.start()
        theirs.close()
        self.is_idle = False
        # The row that it is evaluating, and when that must be done. Starting up has no time limit.
        self.row: int | None = None
        self.deadline = math.inf

    def begin(self, rows: Floats, row: int, seconds: float) -> None:
        self.connection.send(rows[row : row + 1])
        self.is_idle, self.row, self.deadline = False, row, time.monotonic() + seconds

    def collect(self, values: Floats) -> None:
        """Takes its answer, if that has come."""
        is_alive = self._process.is_alive()
        try:
            if not self.connection.poll():
                if is_alive:
                    return
                raise EOFError
            found, failure = self.connection.recv()
        except (EOFError, ConnectionError):
            from concurrent.futures.process import BrokenProcessPool

            self._process.join(_LONGEST_WAIT)
            raise BrokenProcessPool(
                f"a worker process ended with the code {self._process.exitcode}"
            ) from None
        if failure is not None:
            raise failure.error
        if self.row is not None:
            values[self.row] = found[0]
        self.is_idle, self.row, self.deadline = True, None, math.inf

    def end(self) -> None:
        if self.is_idle:  # it may still have output to flush
            with suppress(OSError):
                self.connection.send(None)
            self._process.join(1)
        if self._process.is_alive():
            if hasattr(os, "killpg") and self._process.pid is not None:
                with suppress(ProcessLookupError):  # it has not yet formed its group
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
        self._process.join()
        self.connection.close()


class TimedWorkers:
    """A worker that passes the limit is ended and replaced, and its point has no value."""

    def __init__(self, objective: PerPoint, count: int, seconds: float) -> None:
        self._objective, self._count, self._seconds = for_workers(objective), count, seconds
        self._workers: list[_Worker] = []
        self.timeouts = 0

    def fill(self, rows: Floats, values: Floats) -> None:
        from multiprocessing.connection import wait

        waiting = list(reversed(range(len(rows))))
        while waiting or any(worker.row is not None for worker in self._workers):
            while len(self._workers) < min(self._count, len(waiting)):
                self._workers.append(_Worker(self._objective))
            for worker in self._workers:
                if worker.is_idle and waiting:
                    worker.begin(rows, waiting.pop(), self._seconds)
            busy = [worker for worker in self._workers if not worker.is_idle]
            left = min(worker.deadline for worker in busy) - time.monotonic()
            wait([worker.connection for worker in busy], min(max(left, 0), _LONGEST_WAIT))
            for worker in busy:
                worker.collect(values)
                if worker.row is not None and time.monotonic() >= worker.deadline:
                    values[worker.row] = math.nan
                    self.timeouts += 1
                    worker.end()
                    self._workers.remove(worker)

    def close(self) -> None:
        while self._workers:
            self._workers.pop().end()

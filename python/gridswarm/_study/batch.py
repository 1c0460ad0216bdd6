"""Runs of one method on one problem: the unit of work, here or on another machine."""

import hashlib
import json
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event, RLock
from typing import Any

from gridswarm import _core
from gridswarm._engine.function import FunctionProblem
from gridswarm._engine.problem import Problem
from gridswarm._engine.run import Run
from gridswarm._study.noise import generators_of, seed_all
from gridswarm._study.rows import Row, failed_row, finished_row

_TURN = RLock()


def installed_version() -> str:
    return _core.__version__


def seed_stream(seed: int, problem: str, method: str) -> bytes:
    return json.dumps([seed, problem, method]).encode("ascii")


def run_seed(stream: bytes, run: int) -> int:
    """53 bits, so that a seed survives a spreadsheet or a column of doubles."""
    return int.from_bytes(hashlib.sha256(b"%b%d" % (stream, run)).digest()[:8], "big") >> 11


@dataclass(frozen=True)
class Batch:
    problem_id: int
    method_id: int
    problem: Problem
    arguments: Run
    stream: bytes
    runs: Sequence[int]

    @property
    def users_code(self) -> list[object]:
        """The Python objective and method, if any. They hold the GIL, and may draw random numbers."""
        code: list[object] = [self.problem] if isinstance(self.problem, FunctionProblem) else []
        if self.arguments.own_method is not None:
            code.append(self.arguments.own_method.function)
        return code

    @cached_property
    def _generators(self) -> list[Any]:
        return generators_of(*self.users_code) if self.users_code else []

    def row(self, run: int, stop: Event) -> Row:
        # Threads share NumPy's global generator, from which wrapped optimisers draw. Such runs hold the GIL
        # anyway, so they take turns. A Python objective may wait on other programs, and must not.
        takes_turns = self.arguments.own_method is not None and not isinstance(self.problem, FunctionProblem)
        with _TURN if takes_turns else nullcontext():
            return self._row(run, stop)

    def _row(self, run: int, stop: Event) -> Row:
        seed, started = run_seed(self.stream, run), time.perf_counter()
        seed_all(self._generators, seed)
        try:
            result = self.problem._solve(replace(self.arguments, seed=seed, stop=stop))
        except (Exception, SystemExit) as error:
            return self.failed_row(run, error, time.perf_counter() - started)
        return finished_row((self.problem_id, self.method_id, run), seed, result)

    def failed_row(self, run: int, error: BaseException, seconds: float) -> Row:
        return failed_row((self.problem_id, self.method_id, run), run_seed(self.stream, run), error, seconds)

"""Runs of one method on one problem: the unit of work, here or on another machine."""

import hashlib
import json
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event, RLock

from gridswarm import _core
from gridswarm._engine.function import FunctionProblem
from gridswarm._engine.problem import Problem
from gridswarm._engine.run import Run
from gridswarm._engine.user_code.generators import Generators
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

    @property
    def is_native(self) -> bool:
        """Whether no Python runs, so that threads can share out the runs."""
        own = self.arguments.own_method
        return not isinstance(self.problem, FunctionProblem) and (own is None or own.is_compiled)

    @cached_property
    def _generators(self) -> Generators:
        own = self.arguments.own_method
        if own is not None and own.is_compiled:
            self.problem._validate(self.arguments)  # a worker compiles here, and not in a run's time
        return Generators.of(*self.users_code, is_compiled=own is not None and own.is_compiled)

    @cached_property
    def _takes_turns(self) -> bool:
        """Threads share NumPy's global generator, from which wrapped optimisers draw.

        Such runs hold the GIL anyway. A Python objective may wait on other programs, and must not take turns.
        numba's own threads, where a method uses them, may serve only one caller at a time.
        """
        own = self.arguments.own_method
        if own is None or isinstance(self.problem, FunctionProblem):
            return False
        return not own.is_compiled or own.starts_threads

    def row(self, run: int, stop: Event) -> Row:
        with _TURN if self._takes_turns else nullcontext():
            return self._row(run, stop)

    def _row(self, run: int, stop: Event) -> Row:
        seed = run_seed(self.stream, run)
        if not self.is_native:
            self._generators.seed(seed)
        elif self.users_code:
            self._generators.seed_numba(seed)
        started = time.perf_counter()
        try:
            result = self.problem._solve(
                replace(self.arguments, seed=seed, stop=stop, seeds_generators=False)
            )
        except (Exception, SystemExit) as error:
            return self.failed_row(run, error, time.perf_counter() - started)
        return finished_row((self.problem_id, self.method_id, run), seed, result)

    def failed_row(self, run: int, error: BaseException, seconds: float) -> Row:
        return failed_row((self.problem_id, self.method_id, run), run_seed(self.stream, run), error, seconds)

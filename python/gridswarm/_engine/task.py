"""What a user's own method is handed, and how it is run and ended."""

from __future__ import annotations

import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridswarm import _core
from gridswarm._base.arguments import Floats, floats
from gridswarm._base.errors import InputError

# A method may catch the ending this often, as a library does that tidies up, before it is forced out.
_TOLERATED_ENDINGS = 3


class RunEnded(BaseException):
    """Ends a method. Like KeyboardInterrupt, it passes through ``except Exception``."""


class Task:
    """A problem as your own method sees it: a box, a budget, and values of which lower is always better.

    A method is a function ``method(task, rng, **options)``, given as `method` to any call that takes a
    method's name. It needs no stopping rule, since `evaluate` ends it, and what it returns is ignored.
    ``task(point)`` gives the value of a single point.

    Attributes
    ----------
    lower, upper : ndarray, shape (dim,)
        The box.
    dim : int
        The number of variables.
    integrality : ndarray of bool, shape (dim,)
        Which variables are rounded to whole values.
    budget, left : int
        The evaluations that the method may make, in all and from now on.
    x0 : ndarray of shape (n, dim), or None
        The caller's starting points. They have been evaluated, and the result is no worse than they are.

    Examples
    --------
    >>> import gridswarm as gs
    >>> def random_search(task: gs.Task, rng, batch=100):
    ...     while task.left:
    ...         task.evaluate(rng.uniform(task.lower, task.upper, (batch, task.dim)))
    >>> result = gs.minimize(lambda x: abs(x[0] - 1), [(-5, 5)], method=random_search, seed=1)
    >>> result.method, result.nfev, result.x.round(2)
    ('random_search', 10000, array([1.]))
    """

    __module__ = "gridswarm"

    def __init__(self, engine: _core.SteeredRun, integers: list[int]) -> None:
        self.lower: Floats = np.array(engine.lower)
        self.upper: Floats = np.array(engine.upper)
        self.dim: int = len(self.lower)
        self.integrality: NDArray[np.bool_] = np.zeros(self.dim, dtype=bool)
        self.integrality[integers] = True
        self.budget: int = engine.budget
        self.x0: Floats | None = np.array(engine.starts) if engine.starts else None
        self._engine, self._dim = engine, self.dim
        self._evaluate, self._value = engine.evaluate, engine.value
        # What the method must not be able to hide by catching it: its own bad input, or Ctrl-C.
        self._failure: BaseException | None = None
        self._endings = 0

    @property
    def left(self) -> int:
        """The evaluations that are left; 0 once the run has ended."""
        return self._engine.left if self._failure is None else 0

    def evaluate(self, rows: ArrayLike) -> Floats:
        """The value of each row of shape (n, dim). Feasible points' values are below all others'.

        Points are clamped to the box, rounded and repaired, and written back if `rows` is a writable
        array of doubles. Once the run has met a limit, this raises an exception that ends the method.
        """
        values: Floats = self._ask(self._evaluate, rows, 2)
        return values

    def __call__(self, point: ArrayLike) -> float:
        """The value of one point of shape (dim,)."""
        value: float = self._ask(self._value, point, 1)
        return value

    def _ask(self, engine: Callable[[object], Any], points: ArrayLike, axes: int) -> Any:
        if self._failure is not None:
            self._end()
        try:
            answer = engine(points)
            if answer is NotImplemented:
                copy = self._converted(points, axes)
                answer = engine(copy)
                if isinstance(points, np.ndarray) and points.dtype == copy.dtype and points.flags.writeable:
                    points[...] = copy
        except InputError as error:
            self._failure = error
            raise
        if answer is None:
            self._end()
        return answer

    def _converted(self, points: ArrayLike, axes: int) -> Floats:
        array = floats("the points that a method evaluates", points)
        if array.ndim != axes or array.shape[-1] != self._dim:
            raise InputError(
                f"task.evaluate takes rows of shape (n, {self._dim}) and task(point) one of ({self._dim},); "
                f"{'task.evaluate' if axes == 2 else 'task(point)'} got {array.shape}"
            )
        return array.copy()

    def _end(self) -> NoReturn:
        self._endings += 1
        if self._endings > _TOLERATED_ENDINGS:
            _Eviction.begin(self)
        raise RunEnded("the run has ended")

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a task cannot be copied or sent to another process; pass workers to minimize instead"
        )

    def __repr__(self) -> str:
        return f"<Task of {self.dim} variables, {self.left:,} of {self.budget:,} evaluations left>"


class _Eviction:
    """Forces out a method that catches everything, by raising at each further line that it runs.

    Python drops a trace function once it has raised, so each trap's demise sets the next.
    """

    def __init__(self, frames: list[FrameType]) -> None:
        self._frames, self._tracer = frames, sys.gettrace()
        self._watches: list[weakref.ref[Any]] = []

    @classmethod
    def begin(cls, task: Task) -> None:
        """Does nothing on a thread that the method started itself."""
        frames, frame = [], sys._getframe(1)
        while not (frame.f_code is _call.__code__ and frame.f_locals["task"] is task):
            if frame.f_globals is not globals():
                frames.append(frame)
            if frame.f_back is None:
                return
            frame = frame.f_back
        evictions = frame.f_locals["evictions"]
        if not evictions:
            evictions.append(cls(frames))
        evictions[0]._frames = frames
        evictions[0]._arm()

    def _arm(self, _: object = None) -> None:
        for frame in self._frames:
            if not isinstance(frame.f_trace, partial):
                frame.f_trace = trap = partial(_spring)
                self._watches.append(weakref.ref(trap, self._arm))
        if self._frames:
            sys.settrace(lambda *event: None)

    def end(self) -> None:
        self._frames, self._watches = [], []
        sys.settrace(self._tracer)


def _spring(frame: FrameType, event: str, argument: object) -> None:
    if event == "line":
        raise RunEnded("the run has ended")


@contextmanager
def _noting_ctrl_c(task: Task) -> Iterator[None]:
    """Ctrl-C may strike inside the method's own ``try``, where the engine would never hear of it."""

    def interrupt(*_: object) -> None:
        task._failure = KeyboardInterrupt()
        raise task._failure

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _call(method: Callable[[Task], object], task: Task) -> BaseException | None:
    """Runs the method to its end, and gives the exception with which it failed."""
    evictions: list[_Eviction] = []
    try:
        method(task)
    except BaseException as error:
        # A library may answer the ending with an error of its own.
        is_answer = task._endings > 0 and not isinstance(error, KeyboardInterrupt)
        return None if is_answer else error
    finally:
        for eviction in evictions:
            eviction.end()
    return None


def steer(
    engine: _core.SteeredRun, task: Task, name: str, method: Callable[[Task], object]
) -> _core.Snapshot:
    """Lets the method spend the budget, then finishes the run."""
    error = None
    if task.left:
        with _noting_ctrl_c(task):
            error = _call(method, task)
        if error is None and not engine.was_asked:
            error = InputError(f"the method {name} returned without evaluating any point")
    return engine.finish(error if task._failure is None else task._failure)

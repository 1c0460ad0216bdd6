"""What a user's own method is handed, and how it is run and ended."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridswarm import _core
from gridswarm._base.arguments import Floats, floats
from gridswarm._base.errors import InputError
from gridswarm._engine.ending import ForcedExit, RunEnded

# A method may catch the ending this often, as a library does that tidies up, before it is forced out.
_TOLERATED_ENDINGS = 3


class Task:
    """A problem as your own method sees it: a box, a budget, and values of which lower is always better.

    A method is a function ``method(task, rng, **options)``, given as `method` to any call that takes a
    method's name. It needs no stopping rule, since `evaluate` ends it, and what it returns is ignored.
    ``task(point)`` gives the value of a single point, so the task serves wherever a function does. The
    method may be compiled with ``numba.njit``; the task has the same names there.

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
        self._forced_exit: ForcedExit | None = None
        # What libraries ask of an objective, which they take for a function.
        self.__name__ = self.__qualname__ = "task"
        self.__code__, self.__defaults__, self.__kwdefaults__ = (lambda point: None).__code__, None, None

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
            _force_out(self)
        raise RunEnded

    @property
    def _numba_type_(self) -> object:
        """numba asks for this when a task is passed to a compiled function."""
        from gridswarm._engine.numba_support import require_numba

        require_numba()
        from gridswarm._engine.compiled_method.task_type import TASK

        return TASK

    def _for_compiled_code(self) -> tuple[int, object]:
        """The address of the task's fields as that code reads them, and what keeps them alive."""
        from gridswarm._engine.compiled_method.task_type import packed_fields

        if self._failure is not None or self._engine.has_ended:
            self._end()
        return packed_fields(self, self._engine.addresses, self._dim)

    def __copy__(self) -> Self:
        """A task is its own copy, as a function is. All who hold it share one budget."""
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a task cannot be pickled or sent to another process; pass workers to minimize instead"
        )

    def __repr__(self) -> str:
        return f"<Task of {self.dim} variables, {self.left:,} of {self.budget:,} evaluations left>"


def _force_out(task: Task) -> None:
    """Does nothing on a thread that the method started itself."""
    frames, frame = [], sys._getframe(1)
    while not (frame.f_code is _call.__code__ and frame.f_locals["task"] is task):
        if frame.f_globals is not globals():
            frames.append(frame)
        if frame.f_back is None:
            return
        frame = frame.f_back
    task._forced_exit = task._forced_exit or ForcedExit()
    task._forced_exit.begin(frames)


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
    try:
        method(task)
    except BaseException as error:
        # A library may answer the ending with an error of its own.
        has_ended = task._endings > 0 or task._engine.has_ended
        return None if has_ended and not isinstance(error, KeyboardInterrupt) else error
    finally:
        if task._forced_exit is not None:
            task._forced_exit.end()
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

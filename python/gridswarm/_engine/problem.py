"""What every problem offers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base.arguments import Floats, floats, real
from gridswarm._base.errors import InputError
from gridswarm._engine.result import Check, Result, Violation
from gridswarm._engine.run import Run, in_box, search_box


class Problem(ABC):
    """An objective with its bounds and rules. ``problem(x)`` gives the plain objective of one point.

    Attributes
    ----------
    name : str
        The name under which results and reports show it.
    sense : {"min", "max"}
        Whether lower or higher values are better.
    optimum : float or None
        The optimal value, where the problem's source or a proof gives it. It is for reports; no solver
        reads it.
    best_known : float or None
        Where the optimum is open, the best value that has been found. `describe` says by whom.

    Examples
    --------
    >>> import gridswarm as gs
    >>> def at_centre(problem: gs.Problem) -> float:
    ...     return problem(problem.bounds.mean(axis=-1))
    >>> at_centre(gs.problem("classic/f5", dim=3))
    2.0
    """

    name: str
    sense: Literal["min", "max"] = "min"
    optimum: float | None = None
    best_known: float | None = None
    _source: str = ""

    @property
    @abstractmethod
    def bounds(self) -> Floats:
        """The lower and upper limit of each variable, along the last axis."""

    @abstractmethod
    def evaluate(self, rows: ArrayLike) -> Floats:
        """The plain objective of each row: no penalty, repair, noise or sign flip."""

    def __call__(self, x: ArrayLike) -> float:
        """The plain objective of one point."""
        return float(self.evaluate(floats("x", x)[np.newaxis])[0])

    @abstractmethod
    def check(self, x: ArrayLike | Result, *, tolerance: float = 1e-8) -> Check:
        """The objective of a point or result, and each rule that it breaks by more than `tolerance`."""

    @abstractmethod
    def _solve(self, run: Run) -> Result: ...

    @abstractmethod
    def _validate(self, run: Run) -> None:
        """Raises the InputError that `_solve` would, without evaluating anything."""

    @abstractmethod
    def _fingerprint(self) -> str:
        """Changes whenever the problem's data do."""

    def _identified(self, run: Run) -> Run:
        """The run, able to tell its checkpoint from another call's."""
        if run.checkpoint is None:
            return run
        return run.about({"problem": self.name, "the digest of its data": self._fingerprint()[:16]})

    def _shifted(self, seed: int) -> Problem | None:
        """A copy whose optimum has been moved, where that is possible."""
        return None

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"


def fingerprint(data: Any) -> str:
    """A digest of plain data: records, lists, numbers, text and arrays."""
    import hashlib
    import json

    text = json.dumps(data, sort_keys=True, default=lambda array: array.tolist())
    return hashlib.sha256(text.encode()).hexdigest()


class BoxProblem(Problem):
    """A problem whose variables are the ones that the engine searches."""

    @property
    @abstractmethod
    def _native(self) -> _core.Problem: ...

    @property
    def bounds(self) -> Floats:
        return self._native.bounds

    def _rows(self, rows: ArrayLike) -> Floats:
        points, dim = floats("x", rows), len(self.bounds)
        if points.ndim != 2 or points.shape[1] != dim:
            shape = points.shape[1:] if points.shape[:1] == (1,) else points.shape
            raise InputError(f"{self.name} takes points of {dim} variables, got shape {shape}")
        return points

    def evaluate(self, rows: ArrayLike) -> Floats:
        return self._native.evaluate(self._rows(rows))[0]

    def check(self, x: ArrayLike | Result, *, tolerance: float = 1e-8) -> Check:
        tolerance = real("tolerance", tolerance, minimum=0)
        native, rows = self._native, self._rows(floats("x", x.x if isinstance(x, Result) else x)[np.newaxis])
        (fun,), (constraints,), _ = native.evaluate(rows)
        point, (lower, upper) = rows[0], self.bounds.T
        found = []
        for rule, names, amounts in (
            ("bounds", "x[{}] is outside its bounds", np.maximum(lower - point, point - upper)),
            ("integrality", "x[{}] misses a whole number", _fractions(point, native.integers)),
            ("inequality", "inequality {} is violated", constraints[: native.inequalities]),
            ("equality", "equality {} is violated", np.abs(constraints[native.inequalities :])),
        ):
            for j in np.flatnonzero(~(amounts <= tolerance)):
                found.append(Violation(rule, float(amounts[j]), f"{names.format(j)} by {amounts[j]:.6g}"))
        if not math.isfinite(fun):
            found.append(Violation("objective", math.inf, f"the objective is {fun}"))
        return Check(float(fun), found)

    def _solve(self, run: Run) -> Result:
        return search_box(self._native, self._identified(in_box(run, len(self.bounds))))

    def _validate(self, run: Run) -> None:
        _core.validate(self._native, in_box(run, len(self.bounds)))


def _fractions(point: Floats, integers: list[int]) -> Floats:
    fractions = np.zeros_like(point)
    with np.errstate(invalid="ignore"):
        fractions[integers] = np.abs(point[integers] - np.round(point[integers]))
    return fractions

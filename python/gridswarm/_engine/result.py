"""What a run and a check give back."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from gridswarm._base.arguments import Floats
from gridswarm._base.text import printable

POWER_FLOW = "power flow"
"""The `method` of a result that is only that."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The answer of a run. That of a power problem is a `PowerResult`.

    As in SciPy, ``result["x"]`` is ``result.x``, and ``dict(result)`` holds every field.

    Attributes
    ----------
    x : ndarray
        The best point evaluated. For a power problem, MW or capacities.
    fun : float
        Its objective value, in the problem's own sense and without any penalty.
    fun_error : float or None
        With the option "noisy", `fun` is the mean of fresh evaluations of `x`, and this is its standard
        error.
    success : bool
        Whether `x` is feasible and `fun` finite. It does not claim optimality; `gap` does.
    message : str
        Why the run ended, or why it failed.
    nfev, nit : int
        Evaluations and iterations.
    violation : float
        The summed constraint violations at `x`.
    history : ndarray, shape (n, 2)
        Evaluations and best feasible value, at improvements, thinned to steps of 3 %.
    method : str
        The name of the method that ran.
    seed : int
        The seed that was used, also when none was given.
    seconds : float
        How long the run took.
    bound, gap : float or None
        A proven bound on the optimum, and ``|fun - bound| / max(|fun|, 1e-12)``.
        Set by ``method="exact"`` and ``certify=True``.
    schedule : dict of arrays, or None
        For a power problem, all that is needed to check the answer.

    Examples
    --------
    >>> import gridswarm as gs
    >>> result = gs.solve("classic/f18", method="tfwo", seed=1, max_evals=5000)
    >>> round(result.fun, 6), result.success, result.nfev
    (3.0, True, 5000)
    """

    x: Floats
    fun: float
    fun_error: float | None = None
    success: bool
    message: str
    nfev: int = 0
    nit: int = 0
    violation: float = 0.0
    history: Floats = field(default_factory=lambda: np.empty((0, 2)), repr=False)
    method: str
    seed: int
    seconds: float = 0.0
    bound: float | None = None
    gap: float | None = None
    schedule: dict[str, NDArray[Any]] | None = field(default=None, repr=False)

    def keys(self) -> tuple[str, ...]:
        """The names of the fields."""
        return RESULT_FIELDS

    def __getitem__(self, name: str) -> Any:
        if name not in RESULT_FIELDS:
            raise KeyError(name)
        return getattr(self, name)

    def __contains__(self, name: object) -> bool:
        return name in RESULT_FIELDS

    def get(self, name: str, default: Any = None) -> Any:
        """A field by its name, or `default` if there is none of that name."""
        return getattr(self, name) if name in RESULT_FIELDS else default

    # Otherwise Python would take a result for a sequence, and ask for item 0.
    __iter__ = None


RESULT_FIELDS = tuple(Result.__dataclass_fields__)


def result_fields(result: Result) -> dict[str, Any]:
    """The public fields, by name."""
    return {name: getattr(result, name) for name in RESULT_FIELDS}


_LEFT_ON_EXCEPTIONS: WeakSet[Result] = WeakSet()


def with_result(error: BaseException, result: Result | None) -> BaseException:
    """`error`, with the best point so far as its `result`, unless it has one of its own.

    What an inner or earlier run left there is not its own.
    """
    with suppress(Exception):  # an exception may be frozen
        present = getattr(error, "result", None)
        is_ours = isinstance(present, Result) and present in _LEFT_ON_EXCEPTIONS
        if is_ours or not hasattr(error, "result"):
            error.result = result  # type: ignore[attr-defined]
            _LEFT_ON_EXCEPTIONS.update([result] if result else [])
    return error


def relative_gap(fun: float, bound: float) -> float:
    return abs(fun - bound) / max(abs(fun), 1e-12)


@dataclass(frozen=True)
class Violation:
    """One broken rule: which, by how much, and where. Hours count from 1.

    Attributes
    ----------
    rule : str
        The rule's name, such as "bounds", "p_max" or "balance".
    amount : float
        By how much it is broken.
    message : str
        The same as a sentence, which `str` also gives.
    unit : str or None
        The generating unit, where the rule concerns one.
    hour : int or None
        The hour, where the rule concerns one.

    Examples
    --------
    >>> import gridswarm as gs
    >>> (violation,) = gs.problem("classic/f1", dim=2).check([0, 103]).violations
    >>> violation.rule, violation.amount, str(violation)
    ('bounds', 3.0, 'x[1] is outside its bounds by 3')
    """

    rule: str
    amount: float
    message: str
    unit: str | None = None
    hour: int | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Check:
    """A point's plain objective value, and every rule that it breaks.

    Attributes
    ----------
    fun : float
        The value at the point as it stands, without repair or penalty.
    violations : list of Violation
        The broken rules; the list is empty if the point is feasible.

    Examples
    --------
    >>> import gridswarm as gs
    >>> check = gs.problem("classic/f1", dim=2).check([3, 4])
    >>> check.fun, check.feasible, check.violations
    (25.0, True, [])
    """

    fun: float
    violations: list[Violation]

    @property
    def feasible(self) -> bool:
        """Whether no rule is broken."""
        return not self.violations


def outcome(result: Result, summary: list[str]) -> str:
    """The `summary`, followed by the bound, the effort and the message."""
    lines = list(summary)
    if result.bound is not None and result.gap is not None:
        lines.append(f"Proven bound: {result.bound:,.10g} (gap {result.gap:.2g})")
    if result.method not in ("exact", POWER_FLOW):
        effort = f"seed {result.seed}, {result.nfev:,} evaluations, "
    elif result.seed != 0:
        effort = f"seed {result.seed}, "
    else:
        effort = ""
    lines += [f"Method: {result.method} ({effort}{result.seconds:.3g} s)", result.message]
    return "\n".join(map(printable, lines))

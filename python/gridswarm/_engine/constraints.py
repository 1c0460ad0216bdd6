"""SciPy's constraint objects and dictionaries, as rows of g ≤ 0 and h = 0."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gridswarm._base.arguments import Flags, Floats, accepts, floats
from gridswarm._base.errors import InputError, announce, unknown
from gridswarm._engine.domain import Domain
from gridswarm._engine.margins import LinearMargins
from gridswarm._engine.problem import BoxProblem

_KEYS = ("type", "fun", "args", "jac")
# The points at which an equality's size is measured, if it is below 1 at the first.
_SIZING_POINTS = 5
# An equality's unit is at least this share of its limit, so that its tolerance is above that one's rounding.
_LEAST_UNIT = 1e-4


@dataclass(frozen=True)
class _Limited:
    """lower ≤ values ≤ upper, where `values` maps rows of points to rows of numbers."""

    name: str
    values: Callable[[Floats], Floats]
    lower: Any
    upper: Any
    keep_feasible: Any = False
    matrix: Floats | None = None


@dataclass(frozen=True)
class _Function:
    """A caller's function, whose truth values count as 1 and 0 only if its limits tell them apart."""

    name: str
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Any
    upper: Any

    def __call__(self, x: Floats) -> Floats:
        returned = self.fun(x, *self.args)
        values = floats(f"what {self.name} returns", returned)
        if not isinstance(returned, float) and any(places := _truth_values(returned)):
            self._check_limits(np.array(places))
        return values

    def _check_limits(self, is_truth_value: Flags) -> None:
        lower, upper = (
            floats(f"a limit of {self.name}", limit).ravel() for limit in (self.lower, self.upper)
        )
        if len({len(lower), len(upper), len(is_truth_value)} - {1}) > 1:
            return  # limits of the wrong shape have their own message
        is_limited = np.isfinite(lower) | np.isfinite(upper)
        if (is_truth_value & is_limited & (lower <= 0) & (upper >= 1)).any():
            raise InputError(
                f"{self.name} returns a truth value, but both True and False, as 1 and 0, lie within its "
                "limits. Return a number that says by how much it holds: for x[0] >= 7, that is x[0] - 7"
            )
        if (is_truth_value & (lower <= 0) & (upper >= 0) & (upper < 1)).any():
            announce([f"{self.name} returns a truth value and may not be 1, so it holds where it is False"])


def _truth_values(returned: Any) -> list[bool]:
    """Which of a constraint's values are truth values. NumPy would turn a mixed list into floats."""
    if isinstance(returned, Sequence) and not isinstance(returned, str):
        return [not isinstance(item, float) and any(_truth_values(item)) for item in returned]
    array = np.asarray(returned)
    if array.dtype == object:
        return [isinstance(item, bool | np.bool_) for item in array.flat]
    return [array.dtype == bool]


class Constraints:
    """Maps rows of points to rows of inequalities, then equalities."""

    def __init__(self, given: list[Any], domain: Domain, vectorized: bool) -> None:
        """Calls each constraint inside the box, to learn how many values it has and how large they are."""
        point = domain.inner_point()[np.newaxis]
        self._parts = [
            _read(f"constraints[{k}]", item, point.size, vectorized) for k, item in enumerate(given)
        ]
        first = [part.values(point) for part in self._parts]
        self._sizes = [block.shape[1] for block in first]
        lower, upper, is_kept = np.hstack(
            [_limits(part, size) for part, size in zip(self._parts, self._sizes, strict=True)]
        )
        equal = np.flatnonzero(lower == upper)
        below = np.flatnonzero((lower < upper) & np.isfinite(lower))
        above = np.flatnonzero((lower < upper) & np.isfinite(upper))
        self.inequalities, self.equalities = len(below) + len(above), len(equal)
        self._columns = np.concatenate([below, above, equal])
        self._limits = np.concatenate([lower[below], upper[above], lower[equal]])
        self._signs = np.concatenate([-np.ones(len(below)), np.ones(len(above) + len(equal))])
        # The inequalities outside which the objective is not called.
        self.guards: list[int] = np.flatnonzero(is_kept[self._columns[: self.inequalities]]).tolist()
        self._margins = self._linear_margins(domain)
        self.equality_units = self._units(np.hstack(first)[0, equal] - lower[equal], domain)

    def __call__(self, rows: Floats) -> Floats:
        blocks = [part.values(rows) for part in self._parts]
        for part, block, size in zip(self._parts, blocks, self._sizes, strict=True):
            if block.shape[1] != size:
                raise InputError(f"{part.name} returned {size} values at first and {block.shape[1]} later")
        result: Floats = self._signs * (np.hstack(blocks)[:, self._columns] - self._limits)
        if self._margins is not None:
            self._margins.add(rows, result)
        return result

    def _linear_margins(self, domain: Domain) -> LinearMargins | None:
        normals: list[Floats | None] = []
        for part, size in zip(self._parts, self._sizes, strict=True):
            normals += [None] * size if part.matrix is None else list(part.matrix)
        planes = {
            k: (self._signs[k] * normal, self._signs[k] * self._limits[k])
            for k in range(self.inequalities)
            if (normal := normals[self._columns[k]]) is not None
        }
        return LinearMargins(planes, len(self._columns), domain) if planes else None

    def _units(self, misses: Floats, domain: Domain) -> tuple[float, ...]:
        """1 for each equality, or its size in the box if that is less."""
        sizes = np.nan_to_num(np.abs(misses), nan=0.0)
        if (sizes < 1).any():
            others = self(np.array([domain.inner_point(turn) for turn in range(1, _SIZING_POINTS)]))
            sizes = np.fmax(sizes, np.fmax.reduce(np.abs(others[:, self.inequalities :])))
        units = np.where(sizes > 0, np.minimum(sizes, 1), 1)
        return tuple(np.maximum(units, _LEAST_UNIT * np.abs(self._limits[self.inequalities :])).tolist())


def extra_arguments(fun: Any, args: Any) -> tuple[Any, ...]:
    """What follows x in a call. An array or the like is one argument if `fun` takes one, and else several."""
    if isinstance(args, tuple | list):
        return tuple(args)
    if args is None and (accepts(fun, 1) or not callable(fun)):
        return ()
    if np.iterable(args) and not accepts(fun, 2):
        return tuple(args)
    if isinstance(args, np.ndarray) and args.ndim == 1 and len(args) > 1 and accepts(fun, 1 + len(args)):
        announce(
            ["args is passed as one array; to pass its items one by one, as SciPy does, give tuple(args)"]
        )
    return (args,)


def as_list(constraints: Any) -> list[Any]:
    """One constraint or several, as a list."""
    if isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str):
        return list(constraints)
    return [] if constraints is None else [constraints]


def _read(name: str, item: Any, dim: int, vectorized: bool) -> _Limited:
    call = _per_batch if vectorized else _per_point
    if isinstance(item, BoxProblem):
        native = item._native
        lower = np.zeros(native.inequalities + native.equalities)
        lower[: native.inequalities] = -np.inf
        return _Limited(item.name, partial(_of_problem, item), lower, 0.0)
    if isinstance(item, Mapping):
        if strangers := [key for key in item if key not in _KEYS]:
            raise unknown(f"key of {name}", strangers[0], _KEYS)
        if item.get("type") not in ("ineq", "eq") or not callable(item.get("fun")):
            raise InputError(f"{name} needs 'type' ('ineq' for fun(x) >= 0, or 'eq') and a callable 'fun'")
        upper = np.inf if item["type"] == "ineq" else 0.0
        function = _Function(
            name, item["fun"], extra_arguments(item["fun"], item.get("args", ())), 0.0, upper
        )
        return _Limited(name, partial(call, function), 0.0, upper)
    if not (hasattr(item, "lb") and hasattr(item, "ub")):
        kinds = "a LinearConstraint, a NonlinearConstraint, Bounds or a dictionary"
        raise InputError(f"{name} must be {kinds}, got {item!r}")
    limits = item.lb, item.ub, getattr(item, "keep_feasible", False)
    if hasattr(item, "fun"):
        return _Limited(name, partial(call, _Function(name, item.fun, (), item.lb, item.ub)), *limits)
    if not hasattr(item, "A"):
        return _Limited(name, np.asarray, *limits)
    matrix = np.atleast_2d(floats(f"{name}.A", item.A.toarray() if hasattr(item.A, "toarray") else item.A))
    if matrix.shape[1:] != (dim,) or not np.isfinite(matrix).all():
        raise InputError(f"{name}.A must be finite with {dim} columns, got shape {matrix.shape}")
    return _Limited(name, partial(_linear, matrix), *limits, matrix)


def _limits(part: _Limited, size: int) -> Floats:
    lower, upper = floats(f"{part.name}.lb", part.lower), floats(f"{part.name}.ub", part.upper)
    if not {lower.shape, upper.shape} <= {(), (1,), (size,)}:
        raise InputError(
            f"{part.name} has {size} values, but limits of shapes {lower.shape} and {upper.shape}"
        )
    if not np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf)):
        raise InputError(f"{part.name} needs lb <= ub with room for a finite value, got {lower} and {upper}")
    is_kept = floats(f"{part.name}.keep_feasible", part.keep_feasible)
    if is_kept.shape not in ((), (1,), (size,)):
        raise InputError(f"{part.name} has {size} values, but keep_feasible has shape {is_kept.shape}")
    return np.array([np.broadcast_to(row, size) for row in (lower, upper, is_kept)])


def _of_problem(problem: BoxProblem, rows: Floats) -> Floats:
    return problem._native.evaluate(problem._rows(rows))[1]


def _linear(matrix: Floats, rows: Floats) -> Floats:
    # Not a matrix product: BLAS would round differently from one batch size or machine to the next.
    if len(rows) < len(matrix):
        return np.array([(matrix * row).sum(axis=1) for row in rows])
    return np.array([(rows * coefficients).sum(axis=1) for coefficients in matrix]).reshape(-1, len(rows)).T


def _per_point(function: _Function, rows: Floats) -> Floats:
    # Each answer is copied at once, since a function may reuse the array that it returns.
    return floats(f"what {function.name} returns", [function(row).flatten() for row in rows.copy()])


def _per_batch(function: _Function, rows: Floats) -> Floats:
    name, values = function.name, np.atleast_2d(function(rows.T.copy()))
    if len(rows) == 1:  # the function may have squeezed its answer
        return values.reshape(1, -1)
    if values.ndim != 2 or values.shape[1] != len(rows):
        raise InputError(
            f"with vectorized=True, {name} must return shape (m, {len(rows)}), got {values.shape}"
        )
    return values.T

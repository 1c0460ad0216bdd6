"""Judging an objective by what it returns: stored points are evaluated again, with room for noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.output import plain
from gridswarm._engine.problem import Problem

BEST_POINTS = 4
_SPREAD_POINTS = 4  # over the box, since the runs' best points all lie near an optimum
_ROUNDING = 1e-9  # share of a value by which another machine or batch size may move it
_RESIDUE = 1e-12  # share of a typical value, or of 1, that rounding leaves where the value should be 0
_ROUNDS_TO_SHOW_NOISE = 3
_STORED_DRAWS = 8  # of a noisy objective at each probe
_FRESH_DRAWS = 16
_STANDARD_ERRORS = 6.0  # Student's t with 22 degrees of freedom exceeds this once in 200,000 times
_LUCK = 20.0  # standard deviations by which the best of a run's many draws may beat their mean


@dataclass(frozen=True)
class Probe:
    """A point, and the value and summed violation (columns) of each draw (rows) that was stored for it."""

    x: Floats
    draws: Floats
    is_best: bool = False  # its one draw was the best of a run, and so perhaps a lucky one


def _spread_points(problem: Problem) -> Floats:
    """Irrational strides through the box, which meet no symmetry of a function."""
    lower, upper = problem.bounds.T
    shares = np.outer(np.arange(1, _SPREAD_POINTS + 1), np.sqrt(np.arange(len(lower)) + math.pi)) % 1.0
    points: Floats = lower + shares * (upper - lower)
    integers = problem._native.integers  # type: ignore[attr-defined]
    points[:, integers] = np.round(points[:, integers]).clip(
        np.ceil(lower[integers]), np.floor(upper[integers])
    )
    return points


def probe(problem: Problem, best: Sequence[Probe]) -> list[dict[str, Any]]:
    """Points with fresh draws, as JSON: two each if all pairs agree, and otherwise more."""
    points = [*_spread_points(problem), *(point.x for point in best)]
    draws = [_draws(problem, x, 2) for x in points]
    if any(_varies(own) for own in draws):
        draws = [_draws(problem, x, _STORED_DRAWS, own) for x, own in zip(points, draws, strict=True)]
    return [plain({"x": x, "draws": own}) for x, own in zip(points, draws, strict=True) if len(own)]


def stored_probes(stored: Sequence[dict[str, Any]]) -> list[Probe]:
    return [Probe(np.array(own["x"]), np.array(own["draws"], dtype=float)) for own in stored]


def contradiction(problem: Problem, probes: Sequence[Probe], typical: float) -> str | None:
    """How the objective disagrees with what was stored, if it does. `typical` is a size of its values."""
    slack = _RESIDUE * np.array([min(typical, 1.0), 1.0])
    fresh = [(point, _draws(problem, point.x, 1)) for point in probes]
    fresh = [(point, draws) for point, draws in fresh if len(draws)]
    if probes and not fresh:
        try:
            problem.check(probes[0].x)
        except Exception as error:
            return f"at a stored point it now raises {type(error).__name__}: {error}"
    differing = [pair for pair in fresh if not _agree(pair[0].draws[0], pair[1][0], slack).all()]
    if not differing:
        return None
    repeated = (_draws(problem, point.x, _ROUNDS_TO_SHOW_NOISE, draws) for point, draws in differing)
    if any(_varies(point.draws) for point in probes) or any(map(_varies, repeated)):
        fresh = [(point, _draws(problem, point.x, _FRESH_DRAWS, draws)) for point, draws in fresh]
        return _beyond_noise(fresh, slack, -1.0 if problem.sense == "max" else 1.0)
    point, draws = differing[0]
    column = int(np.argmin(_agree(point.draws[0], draws[0], slack)))
    return _told(column, point.draws[0], draws[0], 12)


def _beyond_noise(fresh: Sequence[tuple[Probe, Floats]], slack: Floats, sign: float) -> str | None:
    """One probe is evidence enough. Best points were picked for their luck, so most of them must agree."""
    widest = np.max([_spread(point.draws, draws) for point, draws in fresh], axis=0)
    unlikely = []
    for point, draws in fresh:
        old, new, spread = _mean(point.draws), _mean(draws), _spread(point.draws, draws)
        spread = np.where(spread > 0, spread, widest)  # rare noise may not have shown at this point
        allowed = _STANDARD_ERRORS * spread * math.sqrt(1 / len(point.draws) + 1 / len(draws))
        if point.is_best:
            allowed = np.where((new - old) * [sign, 1.0] > 0, _LUCK * spread, allowed)
        outside = np.abs(new - old) > allowed + slack + _ROUNDING * np.abs(old)
        if outside.any():
            unlikely.append(f"{_told(int(np.argmax(outside)), old, new, 4)}, which its noise cannot explain")
            if not point.is_best:
                return unlikely[-1]
    return unlikely[0] if 2 * len(unlikely) > len(fresh) else None


def _told(column: int, old: Floats, new: Floats, digits: int) -> str:
    what = ("its value", "the violation of its constraints")[column]
    return f"at a stored point {what} was {old[column]:.{digits}g} and is now {new[column]:.{digits}g}"


def _draws(problem: Problem, x: Floats, count: int, so_far: Floats | None = None) -> Floats:
    """Tops the draws at `x` up to `count`, but for those that raise."""
    draws = [] if so_far is None else so_far.tolist()
    for _ in range(count - len(draws)):
        try:
            check = problem.check(x, tolerance=0.0)
        except Exception:  # a run that meets this error stores it; here it is only no evidence
            continue
        broken = (v.amount for v in check.violations if v.rule in ("inequality", "equality"))
        draws.append([check.fun, sum(broken)])
    found = np.array(draws, dtype=float).reshape(-1, 2)
    return np.where(np.isfinite(found), found, np.nan)


def _agree(old: Floats, new: Floats, slack: Floats) -> Any:
    return np.isclose(new, old, rtol=_ROUNDING, atol=0.0, equal_nan=True) | (np.abs(new - old) <= slack)


def _varies(draws: Floats) -> bool:
    return len(draws) > 1 and not _agree(draws[0], draws, np.zeros(2)).all()


def _mean(draws: Floats) -> Floats:
    counts = np.isfinite(draws).sum(axis=0)
    return np.where(counts > 0, np.nansum(draws, axis=0) / np.maximum(counts, 1), np.nan)


def _spread(old: Floats, new: Floats) -> Floats:
    """The standard deviation within the two samples, pooled."""
    residuals = np.vstack([old - _mean(old), new - _mean(new)])
    return np.asarray(np.sqrt(np.nansum(residuals**2, axis=0) / max(len(residuals) - 2, 1)))

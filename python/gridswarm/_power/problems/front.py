"""The front of a dispatch: each point is checked and certified like any other answer."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.text import numbered
from gridswarm._engine.result import Check, Result
from gridswarm._engine.run import Run
from gridswarm._power.checks.pricing import confirmed, emission_terms
from gridswarm._power.display.front import FrontView
from gridswarm._power.display.view import as_read, with_doubts
from gridswarm._power.model.dispatch import COST, EMISSION
from gridswarm._power.model.fleet import place_of
from gridswarm._power.problems.base import claimed, drawn
from gridswarm._power.problems.dispatch import Dispatch
from gridswarm._power.solving.certificate import Certificate, NoAnswerError, cause, front_verdict
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dispatch.front import Point, Traced, WeightedSums, trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure
else:
    Figure = Any  # so that tools can resolve the signatures without Matplotlib's slow import

MAX_POINTS = 1_000


class Front(list[Result]):
    """Pareto-optimal dispatches, from least cost to least emission.

    Attributes
    ----------
    cost, emission : ndarray
        Each point's totals, per hour and in t/h.
    cost_per_tonne : ndarray
        What each tonne costs that is avoided by the step from the point before; NaN for the first.
    membership : ndarray
        Each point's normalised fuzzy membership.
    compromise : int
        The index of the point with the greatest membership.
    success : bool
        If false, the list holds one result, which says why there is no dispatch.
    message : str
        What has been proven.
    doubts : list of str
        Those of the problem: where its files may have been misread.

    Examples
    --------
    >>> import gridswarm as gs
    >>> points = gs.front("eed6", points=3)
    >>> isinstance(points, gs.Front), points.message
    (True, 'All 3 points are proven to be Pareto-optimal.')
    """

    def __init__(self, name: str, points: list[Result], message: str, unreachable: list[int]) -> None:
        super().__init__(points)
        self.success, self.message = points[0].success, message
        self.cost = np.array([point.fun for point in points])
        self.emission = np.array(
            [(point.schedule or {}).get("emission", np.array(math.nan)).sum() for point in points]
        )
        self.cost_per_tonne = np.append(math.nan, -np.diff(self.cost) / np.diff(self.emission))
        satisfaction = _satisfaction(self.cost) + _satisfaction(self.emission)
        self.membership = satisfaction / satisfaction.sum()
        self.compromise = int(np.argmax(self.membership))
        self._name, self._unreachable = name, unreachable

    @property
    def doubts(self) -> list[str]:
        return list(getattr(self[0], "doubts", []))

    def _view(self) -> FrontView:
        return FrontView(
            self._name, self, self.cost, self.emission, self.cost_per_tonne, self.membership, self.compromise,
            self._unreachable,
        )  # fmt: skip

    def table(self) -> str:
        """The points and the best compromise, as text."""
        text = f"{self._view().text()}\n{self.message}" if self.success else self[0].message
        return with_doubts(text, self.doubts)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The front and the cost of each tonne avoided, saved as PNG, SVG or PDF if given a path."""
        if not self.success:
            raise InputError(f"there is no front to plot. {self.message}")
        return drawn(self._view().draw, path)


def _satisfaction(values: Floats) -> Floats:
    """1 at the best value and 0 at the worst."""
    spread = np.ptp(values)
    return np.asarray((values.max() - values) / spread if spread > 0 else np.ones(len(values)))


def front_of(problem: Dispatch, count: int, run: Run) -> Front:
    if problem._day_ahead:
        raise InputError("a front cannot be traced with outages or shedding")
    for position, unit in enumerate(problem._case.fleet, start=1):
        if unit.emission is None:
            raise InputError(
                f"a front needs the emission of every unit, but {place_of(position, unit.name)} has no "
                "emission coefficients (the columns emission_fixed, emission_linear and emission_quadratic)"
            )
    if run.method not in ("auto", "exact"):
        raise InputError(f"a front is proven by the method 'exact', so it cannot use {run.method!r}")
    gap, run = problem._split(run)
    if run.options:
        raise unknown("option of a front", next(iter(run.options)), ["gap"])
    sums = WeightedSums(problem._case.changed(objective="cost"), Deadline.of(run, gap), count)
    priced = Dispatch._of(sums.case, {"name": problem.name}, "cost")
    priced._doubts = problem._doubts
    try:
        traced = trace(sums, count)
    except NoAnswerError as error:
        failed = priced._finished(priced._failed(error, replace(run, method="exact")))
        return Front(problem.name, [failed], failed.message, [])
    certified = [_certified(priced, point, sums, run) for point in traced.points]
    points, certificates = zip(*certified, strict=True)
    ending = sums.deadline.ending()
    spread = _on_spread(traced, count, cause(ending, "Proofs ended with a gap"))
    verdict = " ".join([front_verdict(certificates, ending), *spread])
    return Front(problem.name, list(points), as_read(verdict, problem.doubts), traced.unreachable)


def _certified(problem: Dispatch, point: Point, sums: WeightedSums, run: Run) -> tuple[Result, Certificate]:
    """If a weighted sum is proven to a gap, no dispatch is better by that share in both objectives."""
    claim, weights, check = point.claim, point.weights, problem.check(point.claim.x)
    emission = confirmed(point.emission, emission_terms(sums.case.fleet, claim.x))
    value = weights.cost * check.fun + weights.emission * emission
    sizes = [float(np.abs(claim.schedule[key]).sum()) for key in ("cost", "emission")]
    turnover = float(np.dot(weights, sizes))
    certificate = Certificate.issue(
        Check(value, check.violations), claim.bound, sense="min", turnover=turnover, has_margin=True
    )
    schedule = claim.schedule | {
        "weights": np.array(weights),
        "weighted_bound": np.array(certificate.bound, dtype=float),
    }
    aim, verdict, bound = f"Least cost at {weights.emission:,.6g} per tonne", certificate.pareto_verdict, None
    if weights == COST:
        aim, verdict, bound = "Least cost", certificate.verdict, certificate.bound
    elif weights == EMISSION:
        aim = "Least emission"
        bound = Certificate.issue(
            check, point.cost_bound, sense="min", turnover=sizes[0], has_margin=True
        ).bound
        schedule |= {key: schedule[key] * math.nan for key in schedule.keys() & {"nodal_price", "line_price"}}
    result = replace(
        claimed(claim, run), fun=check.fun, bound=bound, gap=certificate.gap, schedule=schedule,
        message=f"{aim}. {verdict(sums.gap, claim.ending)}", seconds=sums.seconds.get(claim.x.tobytes(), 0.0),
        history=np.array([[claim.evaluations, check.fun]]),
    )  # fmt: skip
    return problem._finished(result), certificate


def _on_spread(traced: Traced, count: int, why_unfinished: str) -> Iterator[str]:
    if traced.unreachable:
        after = numbered("point", [at + 1 for at in traced.unreachable])
        yield (
            f"The front is not convex after {after}: weighted sums cannot reach the Pareto-optimal "
            "dispatches that may lie there, so the spread is uneven."
        )
    if not traced.is_finished:
        yield f"{why_unfinished} before {count} points were evenly spread."
    elif 1 < len(traced.points) < count:
        yield f"They reach only these {len(traced.points)} of the {count} points that were asked for."

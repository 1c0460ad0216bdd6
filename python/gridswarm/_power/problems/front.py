"""The front of a dispatch: each point is checked and certified like any other answer."""

from __future__ import annotations

import math
import os
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.figures import new_figure, save_figure
from gridswarm._engine.result import Check, Result
from gridswarm._engine.run import Run
from gridswarm._power.checks.dispatch import find_violations
from gridswarm._power.display.front import FrontView
from gridswarm._power.display.view import as_read, with_doubts
from gridswarm._power.model.dispatch import COST, EMISSION, DispatchCase, Weights
from gridswarm._power.model.fleet import place_of
from gridswarm._power.model.limits import NEGLIGIBLE_MW
from gridswarm._power.model.network import in_words
from gridswarm._power.problems.base import PowerResult
from gridswarm._power.problems.dispatch import Dispatch
from gridswarm._power.solving.certificate import OPTIMAL_GAP, Certificate, Claim, NoAnswerError
from gridswarm._power.solving.dispatch_methods import methods_for
from gridswarm._power.solving.front import Point, Traced, trace
from gridswarm._power.solving.watch import Watch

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
        with new_figure() as figure:
            self._view().draw(figure)
            if path is not None:
                save_figure(figure, path)
        return figure


def _satisfaction(values: Floats) -> Floats:
    """1 at the best value and 0 at the worst."""
    spread = np.ptp(values)
    return np.asarray((values.max() - values) / spread if spread > 0 else np.ones(len(values)))


def front_of(problem: Dispatch, count: int, run: Run) -> Front:
    for position, unit in enumerate(problem._case.fleet, start=1):
        if unit.emission is None:
            raise InputError(
                f"a front needs the emission of every unit, but {place_of(position, unit.name)} has no "
                "emission coefficients (the columns emission_fixed, emission_linear and emission_quadratic)"
            )
    if run.method not in ("auto", "exact"):
        raise InputError(f"a front is proven by the method 'exact', so it cannot use {run.method!r}")
    gap, run = problem._split(run)
    for name in run.options:
        raise unknown("option of a front", name, ["gap"])
    oracle = _Oracle(problem._case.changed(objective="cost"), Watch.over(run, gap), count)
    priced = Dispatch._of(oracle.case, {"name": problem.name}, "cost")
    priced._doubts = problem._doubts
    try:
        traced = trace(oracle, count)
    except NoAnswerError as error:
        failed = PowerResult(
            x=np.full(len(oracle.case.fleet), math.nan), fun=math.nan, success=False, message=error.reason,
            violation=error.shortfall, method="exact", seed=run.seed, _problem=priced,
        )  # fmt: skip
        return Front(problem.name, [failed], failed.message, [])
    points: list[Result] = [_certified(priced, point, oracle, run) for point in traced.points]
    verdict = as_read(_verdict(traced, points, count, oracle.watch), problem.doubts)
    return Front(problem.name, points, verdict, traced.unreachable)


class _Oracle:
    """Weighted sums of one case, within one deadline."""

    def __init__(self, case: DispatchCase, watch: Watch, count: int) -> None:
        self.case, self.watch, self.gap, self._count = case, watch, watch.gap, count
        self.seconds: dict[bytes, float] = {}
        """That the proof of each dispatch took."""

    def minimise(self, weights: Weights, gap: float) -> Point:
        case = self.case if weights == COST else replace(self.case, weights=weights)
        # No one proof may use up the time of the others.
        own = Watch(
            self.watch.seconds / min(self._count + 2, 10),
            lambda _: self.watch.poll(),
            gap,
            self.watch.absorbs_ctrl_c,
        )
        claim = methods_for(case).prove(case, own)
        self.watch.halted_by = self.watch.halted_by or own.halted_by
        self.seconds[claim.x.tobytes()] = time.monotonic() - own.started
        return self._point(weights, claim)

    def between(self, left: Point, right: Point, share: float, proof: Point) -> Point | None:
        x = left.claim.x + share * (right.claim.x - left.claim.x)
        if find_violations(self.case, x, 100 * NEGLIGIBLE_MW):
            return None
        schedule = methods_for(self.case).schedule_of(self.case, x)
        return self._point(proof.weights, replace(proof.claim, x=x, schedule=schedule))

    def has_time(self, done: float) -> bool:
        self.watch.progress = done
        return not (self.watch.poll() or self.watch.cause)

    def _point(self, weights: Weights, claim: Claim) -> Point:
        return Point(math.fsum(claim.schedule["cost"]), math.fsum(claim.schedule["emission"]), weights, claim)


def _certified(problem: Dispatch, point: Point, oracle: _Oracle, run: Run) -> PowerResult:
    """If a weighted sum is proven to a share of its terms, no dispatch is better by that share in both."""
    claim, weights, check = point.claim, point.weights, problem.check(point.claim.x)
    value, size = (
        point.weighted(weights),
        weights.cost * abs(point.cost) + weights.emission * abs(point.emission),
    )
    turnover = (
        weights.cost * np.abs(claim.schedule["cost"]).sum()
        + weights.emission * np.abs(claim.schedule["emission"]).sum()
    )
    of_sum = Certificate.issue(
        Check(value, check.violations), claim.bound, sense="min", turnover=turnover, has_margin=True
    )
    gap = None if of_sum.bound is None else (value - of_sum.bound) / max(size, 1e-12)
    certificate = Certificate(check.fun, None if gap is None else check.fun - gap * abs(check.fun))
    aim = {COST: "Least cost", EMISSION: "Least emission"}.get(
        weights, f"Least cost at {weights.emission:,.6g} per tonne"
    )
    no_prices = {
        key: claim.schedule[key] * math.nan for key in ("nodal_price", "line_price") if key in claim.schedule
    }
    return PowerResult(
        x=claim.x,
        fun=check.fun,
        success=True,
        message=as_read(f"{aim}. {certificate.verdict(oracle.gap, claim.hindrance)}", problem.doubts),
        nfev=claim.evaluations,
        nit=claim.nodes,
        history=np.array([[claim.evaluations, check.fun]]),
        method="exact",
        seed=run.seed,
        seconds=oracle.seconds.get(claim.x.tobytes(), 0.0),
        bound=certificate.bound,
        gap=certificate.gap,
        schedule=claim.schedule | (no_prices if weights == EMISSION else {}),
        _problem=problem,
    )


def _verdict(traced: Traced, points: list[Result], count: int, watch: Watch) -> str:
    open_gaps = [
        at for at, point in enumerate(points, start=1) if point.gap is None or point.gap > OPTIMAL_GAP
    ]
    if open_gaps:
        sentences = [
            f"Not proven to be Pareto-optimal: point{'s' * (len(open_gaps) > 1)} {in_words(open_gaps)}."
        ]
    elif len(points) == 1:
        return "One dispatch is proven to be both the cheapest and the cleanest, so the front is that point."
    else:
        sentences = [f"All {len(points)} points are proven to be Pareto-optimal."]
    if traced.unreachable:
        after = in_words([at + 1 for at in traced.unreachable])
        sentences.append(
            f"The front is not convex after point{'s' * (len(traced.unreachable) > 1)} {after}: weighted "
            "sums cannot reach the Pareto-optimal dispatches that may lie there, so the spread is uneven."
        )
    if not traced.is_finished:
        causes = {"time": "The time limit was reached", None: "Proofs ended with a gap"}
        cause = causes.get(watch.cause, "The run was stopped")
        sentences.append(f"{cause} before {count} points were evenly spread.")
    elif len(points) < count:
        sentences.append(f"They reach only these {len(points)} of the {count} points that were asked for.")
    return " ".join(sentences)

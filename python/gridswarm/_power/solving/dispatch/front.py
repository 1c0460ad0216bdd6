"""The front of cost and emission by weighted sums, with weights that spread its points evenly.

Lengths along the front are measured with both objectives scaled to their ranges. A `share` from 0 to 1 is the
weight of the scaled emission, and the rest is that of the scaled cost.
"""

import math
import time
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from gridswarm._power.model.dispatch import COST, EMISSION, DispatchCase, Weights
from gridswarm._power.model.tolerances import (
    CANDIDATE_MW,
    DISPATCH_GAP,
    OPTIMAL_GAP,
    SAME_POINT,
    TIE_GAIN,
    TIE_GAP,
    TIE_SHARE,
    UNCERTAIN,
)
from gridswarm._power.solving.certificate import Claim, NoAnswerError
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dispatch.choice import methods_for

_EVEN = 0.01
"""A point is in place if it is within this share of the spacing from where it should be."""


@dataclass(frozen=True)
class Point:
    """A dispatch, and the `claim` that it minimises the sum with these `weights`."""

    cost: float
    emission: float
    weights: Weights
    claim: Claim
    cost_bound: float | None = None
    """That of the cheapest dispatch, if this is the cleanest and takes its place."""

    def weighted(self, weights: Weights) -> float:
        return weights.cost * self.cost + weights.emission * self.emission

    def is_proven(self, gap: float) -> bool:
        size = self.weights.cost * abs(self.cost) + self.weights.emission * abs(self.emission)
        return self.claim.bound is not None and self.weighted(self.weights) - self.claim.bound <= gap * size


class WeightedSums:
    """The weighted sums of the cost and emission of one case, within one deadline."""

    def __init__(self, case: DispatchCase, deadline: Deadline, count: int) -> None:
        self.case, self.deadline, self.gap, self._count = case, deadline, deadline.gap, count
        self.seconds: dict[bytes, float] = {}
        """That the proof of each dispatch took."""

    def minimise(self, weights: Weights, gap: float) -> Point:
        case = self.case if weights == COST else replace(self.case, weights=weights)
        # No one proof may use up the time of the others.
        own = self.deadline.part(self.deadline.seconds / min(self._count + 2, 10), gap)
        claim = methods_for(case).prove(case, own)
        self.seconds[claim.x.tobytes()] = time.monotonic() - own.started
        return self._point(weights, claim)

    def between(self, left: Point, right: Point, share: float, proof: Point) -> Point | None:
        """The dispatch `share` of the way, under the claim of `proof`, unless a zone or the losses bar it."""
        x = left.claim.x + share * (right.claim.x - left.claim.x)
        if self.case.native.infeasibility(x.tolist()) > CANDIDATE_MW:
            return None
        schedule = methods_for(self.case).schedule_of(self.case, x)
        return self._point(proof.weights, replace(proof.claim, x=x, schedule=schedule))

    def has_time(self, done: float) -> bool:
        self.deadline.progress = done
        return not self.deadline.poll() and self.deadline.remaining() > 0

    def _point(self, weights: Weights, claim: Claim) -> Point:
        return Point(math.fsum(claim.schedule["cost"]), math.fsum(claim.schedule["emission"]), weights, claim)


class _Link(NamedTuple):
    """What is known of the front between two neighbouring points."""

    kind: Literal["open", "smooth", "straight", "unreachable", "undecided"]
    proof: Point | None = None
    """Of a straight link: a minimiser for the weights that are level along it."""


class Traced(NamedTuple):
    points: list[Point]
    unreachable: list[int]
    """The points after which weighted sums skip a stretch."""
    is_finished: bool = True


def trace(sums: WeightedSums, count: int) -> Traced:
    """Up to `count` points, from least cost to least emission."""
    ends = [sums.minimise(weights, sums.gap) for weights in (COST, EMISSION)]
    for end in (0, 1):
        if _lone_point(ends, sums.gap) is None and sums.has_time(0.0):
            ends[end] = _Tracer(sums, *ends).without_ties(end)
    lone = _lone_point(ends, sums.gap)
    return Traced([lone], []) if lone else _Tracer(sums, *ends).spread(count)


def _lone_point(ends: list[Point], gap: float) -> Point | None:
    """The end that is as good as the other in both objectives, if there is one."""
    (cheapest, cleanest), gap = ends, min(max(gap, TIE_GAP), DISPATCH_GAP)
    if cheapest.emission - cleanest.emission <= gap * abs(cleanest.emission):
        return cheapest
    if cleanest.cost - cheapest.cost <= gap * abs(cheapest.cost):
        return replace(cleanest, cost_bound=cheapest.claim.bound)
    return None


class _Tracer:
    def __init__(self, sums: WeightedSums, cheapest: Point, cleanest: Point) -> None:
        self._sums, self._points, self._links = sums, [cheapest, cleanest], [_Link("open")]
        self._cost_range = cleanest.cost - cheapest.cost
        self._emission_range = cheapest.emission - cleanest.emission

    def without_ties(self, end: int) -> Point:
        """Of the dispatches that are as good as an end in its own objective, the best in the other."""
        point = self._points[end]
        other = self._sums.minimise(self._weights(abs(end - TIE_SHARE)), TIE_GAP)
        tied = replace(other, weights=point.weights, claim=replace(other.claim, bound=point.claim.bound))
        return tied if self._length(point, other) > TIE_GAIN and tied.is_proven(self._sums.gap) else point

    def spread(self, count: int) -> Traced:
        while True:
            places = self._places()
            targets, spacing = self._targets(places, count, ("open", "smooth", "straight"))
            misses: dict[int, list[float]] = {}
            for target in targets:
                if abs(places[_nearest(places, target)] - target) > max(_EVEN * spacing, UNCERTAIN):
                    link = bisect_right(places, target) - 1
                    part = (target - places[link]) / (places[link + 1] - places[link])
                    misses.setdefault(link, []).append(part)
            if not misses:
                return self._chosen(places, targets, is_finished=_Link("undecided") not in self._links)
            for link in sorted(misses, reverse=True):  # a new point renumbers the links after it
                if not self._sums.has_time(min(len(self._points) / (2.5 * count), 0.95)):
                    places = self._places()
                    return self._chosen(places, self._targets(places, count, ())[0], is_finished=False)
                try:
                    self._probe(link, min(misses[link], key=lambda part: abs(part - 0.5)))
                except NoAnswerError:  # there are dispatches, so the proof was cut short before its first
                    self._links[link] = _Link("undecided")

    def _chosen(self, places: list[float], targets: list[float], *, is_finished: bool) -> Traced:
        chosen = sorted({_nearest(places, target) for target in targets})
        kinds = [link.kind for link in self._links]
        skips = [at for at, ends in enumerate(pairwise(chosen)) if "unreachable" in kinds[slice(*ends)]]
        return Traced([self._points[at] for at in chosen], skips, is_finished)

    def _places(self) -> list[float]:
        return [0.0, *accumulate(self._length(*pair) for pair in pairwise(self._points))]

    def _targets(
        self, places: list[float], count: int, passable: tuple[str, ...]
    ) -> tuple[list[float], float]:
        """Places on points or `passable` links, as far apart as `count` of them can be, and that distance."""

        def walk(spacing: float) -> list[float]:
            targets = [0.0]
            while len(targets) < count and (wanted := targets[-1] + spacing) <= places[-1]:
                link = bisect_left(places, wanted) - 1
                targets.append(wanted if self._links[link].kind in passable else places[link + 1])
            return targets

        near, far = SAME_POINT, places[-1]
        for _ in range(50):
            middle = 0.5 * (near + far)
            near, far = (middle, far) if len(walk(middle)) == count else (near, middle)
        return [*(walk(near)[:-1] or [0.0]), places[-1]], near

    def _probe(self, at: int, part: float) -> None:
        """Look for the point `part` of the way along a link, and learn what kind of link it is."""
        sums, link, (left, right) = self._sums, self._links[at], self._points[at : at + 2]
        if link.proof is not None:
            found = self._on_line(left, right, part, link.proof)
        elif link.kind == "smooth":  # the direction of a smooth curve turns about evenly along it
            angle = (1 - part) * self._angle(left.weights) + part * self._angle(right.weights)
            found = sums.minimise(self._weights(1 / (1 + 1 / math.tan(angle))), sums.gap)
        else:  # under the weights that are level along the link, a point in reach is better than its ends
            dearer, cleaner = self._steps(left, right)
            found = sums.minimise(self._weights(dearer / (dearer + cleaner)), sums.gap)
        if found is None or not self._is_between(left, found, right):
            self._links[at] = _Link("open") if link.kind == "smooth" else self._closed(at, found)
            return
        if link.proof is None:
            reached = self._length(left, found) / (self._length(left, found) + self._length(found, right))
            is_near = abs(reached - part) < 0.5 * min(part, 1 - part)
            is_fair = is_near if link.kind == "smooth" else 0.2 < reached < 0.8
            link = _Link("smooth" if is_fair else "open")
        self._points.insert(at + 1, found)
        self._links[at : at + 1] = [link, link]

    def _closed(self, at: int, level: Point | None) -> _Link:
        """A link on which the `level` weights found nothing new, or whose straight line has a hole."""
        left, right = self._points[at : at + 2]
        if level is not None and self._links[at].proof is None and self._on_line(left, right, 0.5, level):
            return _Link("straight", level)
        return _Link("unreachable" if level is None or level.is_proven(OPTIMAL_GAP) else "undecided")

    def _on_line(self, left: Point, right: Point, part: float, proof: Point) -> Point | None:
        found = self._sums.between(left, right, part, proof)
        return found if found and found.is_proven(self._sums.gap) else None

    def _is_between(self, left: Point, point: Point, right: Point) -> bool:
        is_apart = min(self._length(left, point), self._length(point, right)) > SAME_POINT
        return is_apart and min(*self._steps(left, point), *self._steps(point, right)) > 0

    def _steps(self, left: Point, right: Point) -> tuple[float, float]:
        """How much dearer and cleaner `right` is, scaled."""
        dearer, cleaner = right.cost - left.cost, left.emission - right.emission
        return dearer / self._cost_range, cleaner / self._emission_range

    def _length(self, left: Point, right: Point) -> float:
        return math.hypot(*self._steps(left, right))

    def _weights(self, share: float) -> Weights:
        """The weight of the emission is then a price per tonne."""
        return Weights(1.0, share / (1 - share) * self._cost_range / self._emission_range)

    def _angle(self, weights: Weights) -> float:
        return math.atan2(weights.emission * self._emission_range, weights.cost * self._cost_range)


def _nearest(places: list[float], target: float) -> int:
    after = min(max(bisect_left(places, target), 1), len(places) - 1)
    return after - (target - places[after - 1] < places[after] - target)

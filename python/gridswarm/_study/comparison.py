"""Methods set against each other: on each problem, and across problems."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._study.ranktests import ALPHA, Friedman, friedman, holm, rank_sums, signed_rank
from gridswarm._study.samples import TOLERANCE, ProblemInfo, Sample, Summary

Pair = tuple[str, str]


@dataclass(frozen=True)
class PairTest:
    """One method against another. `lead` is positive when the first is ahead."""

    p: float
    adjusted_p: float
    effect: float
    lead: float

    @property
    def outcome(self) -> int:
        """1 for a win, 0 for a tie, -1 for a loss."""
        return int(np.sign(self.lead)) if self.adjusted_p < ALPHA else 0


def _pairs(methods: Sequence[str], control: str | None) -> list[Pair]:
    """The family that Holm's correction covers. A winner picked afterwards needs every pair in it."""
    if control is None:
        return list(combinations(methods, 2))
    return [(control, other) for other in methods if other != control and control in methods]


def _pair_tests(pairs: Sequence[Pair], p: Floats, effects: Floats, level: float) -> dict[Pair, PairTest]:
    """Both sides' view of each test; `level` is the effect size of two equal methods."""
    tests = {}
    for (first, second), raw, adjusted, effect in zip(
        pairs, p.tolist(), holm(p).tolist(), effects.tolist(), strict=True
    ):
        tests[first, second] = PairTest(raw, adjusted, effect, effect - level)
        tests[second, first] = PairTest(raw, adjusted, 2 * level - effect, level - effect)
    return tests


@dataclass(frozen=True)
class Contest:
    """Every method's runs on one problem."""

    problem: ProblemInfo
    samples: Mapping[str, Sample]
    control: str | None = None
    tolerance: float = TOLERANCE
    given_target: float | None = None
    holds_errors: bool = False  # rather than values, as under a competition's protocol

    @cached_property
    def reference(self) -> float:
        """The optimum; where it is unknown, the best value that any run found."""
        if self.problem.optimum is not None:
            return 0.0 if self.holds_errors else self.problem.optimum
        best = min(float(sample.losses.min()) for sample in self.samples.values())
        return self.problem.sign * best if math.isfinite(best) else math.nan

    @property
    def scale(self) -> float:
        """What tolerances are shares of. A power problem's value has a unit, in which 1 means nothing."""
        return (abs(self.reference) or 1.0) if self.problem.power else max(1.0, abs(self.reference))

    @property
    def target(self) -> float:
        if self.given_target is not None:
            return self.given_target
        return self.reference + self.problem.sign * self.tolerance * self.scale

    @property
    def proven(self) -> float:
        """What a power problem's gaps count from: its optimum, or else its bound."""
        known = self.problem.bound if self.problem.optimum is None else self.problem.optimum
        return known if self.problem.power and known is not None else math.nan

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        return {
            method: sample.summary(self.reference, self.target, self.proven)
            for method, sample in self.samples.items()
        }

    @cached_property
    def ranks(self) -> dict[str, float]:
        """Each method's rank, best first. Tied methods share the mean of their places."""
        standings = {method: sample.standing for method, sample in self.samples.items()}
        order = sorted(standings.values())
        return {
            method: order.index(standings[method]) + (order.count(standings[method]) + 1) / 2
            for method in sorted(standings, key=standings.__getitem__)
        }

    def summary_rows(self) -> list[dict[str, Any]]:
        return [
            {"problem": self.problem.label, "method": method, "rank": rank} | asdict(self.summaries[method])
            for method, rank in self.ranks.items()
        ]

    @cached_property
    def tests(self) -> dict[Pair, PairTest]:
        """Rank-sum tests, with Vargha and Delaney's A as the effect."""
        pairs = _pairs(list(self.samples), self.control)
        p, effects = rank_sums([(self.samples[a].scores, self.samples[b].scores) for a, b in pairs])
        return _pair_tests(pairs, p, effects, level=0.5)


@dataclass(frozen=True)
class Ranking:
    """Methods across the problems on which every one of them has runs."""

    methods: Sequence[str]
    contests: Sequence[Contest]
    control: str | None = None

    @classmethod
    def of(cls, contests: Sequence[Contest], control: str | None = None) -> "Ranking":
        methods = list(dict.fromkeys(method for contest in contests for method in contest.samples))
        return cls(methods, [c for c in contests if len(c.samples) == len(methods)], control)

    def by_dimension(self) -> dict[int, "Ranking"]:
        dims = sorted({contest.problem.dim for contest in self.contests if contest.problem.dim})
        return {
            dim: replace(self, contests=[c for c in self.contests if c.problem.dim == dim]) for dim in dims
        }

    @property
    def family_size(self) -> int:
        return len(_pairs(self.methods, self.control))

    @cached_property
    def _ranks(self) -> Floats:
        return np.array([[contest.ranks[method] for method in self.methods] for contest in self.contests])

    @cached_property
    def mean_ranks(self) -> dict[str, float]:
        """Best first; empty if no problem has runs of every method."""
        if not self.contests:
            return {}
        means = dict(zip(self.methods, self._ranks.mean(axis=0).tolist(), strict=True))
        return dict(sorted(means.items(), key=lambda item: item[1]))

    @cached_property
    def friedman(self) -> Friedman | None:
        return friedman(self._ranks) if len(self.methods) > 1 and len(self.contests) > 1 else None

    def post_hoc(self, first: str, second: str) -> float:
        if self.friedman is None:
            return math.nan
        return self.friedman.post_hoc(self.methods.index(first), self.methods.index(second))

    @cached_property
    def tests(self) -> dict[Pair, PairTest]:
        """Signed-rank tests, with the rank-biserial correlation as the effect.

        Objective values cannot be compared between problems, so the paired difference on a problem is
        A - 1/2, which has no unit.
        """
        pairs = _pairs(self.methods, self.control)
        tests = [
            signed_rank(np.round([contest.tests[pair].lead for contest in self.contests], 12))
            for pair in pairs
        ]
        p, effects = np.array(tests).reshape(-1, 2).T
        return _pair_tests(pairs, p, effects, level=0.0)

    def record(self, method: str, opponents: Sequence[str]) -> tuple[int, int, int]:
        """Wins, ties and losses of `method` in the rank-sum tests against `opponents`."""
        outcomes = [
            contest.tests[method, other].outcome
            for contest in self.contests
            for other in opponents
            if (method, other) in contest.tests
        ]
        return outcomes.count(1), outcomes.count(0), outcomes.count(-1)

    def mean_of(self, method: str, statistic: Callable[[Summary], float]) -> float:
        return float(np.mean([statistic(contest.summaries[method]) for contest in self.contests]))

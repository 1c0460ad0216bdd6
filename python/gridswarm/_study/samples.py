"""The runs of one method on one problem, and the statistics that describe them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.notation import Notation
from gridswarm._engine.result import relative_gap
from gridswarm._study.rows import Record
from gridswarm._study.shipped_optima import is_shipped_optimum

TOLERANCE = 1e-6  # a run succeeds within this share of max(1, |optimum|)
PROVEN_GAP = 1.01e-6  # the default gap of a proof, and room for an optimum that was printed to nine digits
DIGITS = 12  # values that agree to this many digits tie: the rest is rounding in the objective


@dataclass(frozen=True)
class ProblemInfo:
    """What a study file knows of a problem."""

    label: str
    source: str | None  # the text that builds it again, if it came from a name or a file
    fingerprint: str | None  # None if only imported runs tell of it
    sense: str
    power: bool
    optimum: float | None
    bound: float | None  # the proven bound of a power problem
    shifted_from: str | None
    dim: int | None = None
    details: dict[str, Any] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """One that 0.1.0 pickled has no details."""
        vars(self).update({"details": {}} | state)
        vars(self).update(vars(self.backed()))

    def backed(self) -> Self:
        """Without a power problem's optimum, unless it is proven. The figure stays in `details`.

        A built-in case's is proven, however far the study's own proof got.
        """
        if not self.power or self.optimum is None:
            return self
        if self.bound is not None and relative_gap(self.optimum, self.bound) <= PROVEN_GAP:
            return self
        if is_shipped_optimum(self.fingerprint, self.optimum):
            return self
        return replace(self, optimum=None, details=self.details | {"stated_optimum": self.optimum})

    @property
    def function(self) -> str:
        """Its label without the dimension."""
        return re.sub(r":dim=\d+(?=:|$| \(shifted\))", "", self.label)

    def number_in(self, suite: str) -> int | None:
        """Its number, if it is a function of the suite as the organisers gave it."""
        given = Notation.parse(self.source or self.label)
        found = re.fullmatch(rf"{suite}/f(\d+)", given.name)
        is_plain = self.shifted_from is None and set(given.settings) <= {"dim", "data"}
        return int(found[1]) if found and is_plain else None

    @property
    def sign(self) -> float:
        return -1.0 if self.sense == "max" else 1.0


@dataclass(frozen=True)
class Summary:
    """Statistics of one method on one problem. Values are over the feasible runs, rates over all."""

    runs: int
    failed: int
    feasibility_rate: float
    best: float
    mean: float
    median: float
    worst: float
    deviation: float
    mean_absolute_error: float
    gap: float
    success_rate: float
    evaluations_to_target: float
    evaluations: float
    seconds: float


def rounded(values: Iterable[float]) -> Floats:
    return np.array([float(f"{value:.{DIGITS - 1}e}") for value in values])


class Sample:
    """Runs of one method on one problem. A loss is a value signed so that lower is better."""

    def __init__(self, records: Sequence[Record], sign: float) -> None:
        self.records = records
        self.sign = sign
        self.feasible = np.array([run.success and math.isfinite(run.fun) for run in records], dtype=bool)
        # An infeasible or failed run loses to every feasible one, and beats nothing.
        self.losses: Floats = np.where(self.feasible, sign * np.array([run.fun for run in records]), np.inf)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def is_imported(self) -> bool:
        return self.records[0].imported_from is not None

    @cached_property
    def last_evaluation(self) -> float:
        """The most evaluations that any run is known to have made."""
        return max(run.nfev or float(run.history[:, 0].max(initial=0)) for run in self.records)

    @property
    def values(self) -> Floats:
        """The objective values of the feasible runs."""
        return np.asarray(self.sign * self.losses[self.feasible])

    @cached_property
    def scores(self) -> Floats:
        """The losses as the rank tests see them."""
        return rounded(self.losses)

    @property
    def standing(self) -> tuple[float, float]:
        """What orders methods on a problem: the share of runs without an answer, then the mean loss."""
        mean = _mean(self.losses[self.feasible]) if self.feasible.any() else math.inf
        return float(np.mean(~self.feasible)), float(rounded([mean])[0])

    def errors(self, reference: float) -> Floats:
        """How far each run ended from `reference`: 0 at or beyond it, infinite without an answer."""
        return (self.losses - self.sign * reference).clip(min=0.0)

    @cached_property
    def _progress(self) -> list[tuple[Floats, Floats]]:
        """Per run, evaluation counts and the falling loss reached by each."""
        progress = []
        for run, loss in zip(self.records, self.losses, strict=True):
            counts = np.append(run.history[:, 0], math.inf if run.nfev is None else run.nfev)
            losses = np.append(self.sign * run.history[:, 1], loss)
            # An infeasible point may have a better value than the later, feasible ones: it is no progress.
            losses = np.where(np.isnan(losses), np.inf, losses)
            progress.append((counts, np.maximum.accumulate(losses[::-1])[::-1]))
        return progress

    def losses_at(self, evaluations: Floats) -> Floats:
        """The loss of each run (row) after each number of evaluations (column)."""
        return np.array(
            [
                np.append(np.inf, losses)[np.searchsorted(counts, evaluations, side="right")]
                for counts, losses in self._progress
            ]
        )

    def evaluations_to(self, targets: Floats) -> Floats:
        """The evaluations each run (row) took to reach each target value (column); infinite if never."""
        return np.array(
            [
                np.append(counts, np.inf)[np.searchsorted(-losses, -self.sign * targets, side="left")]
                for counts, losses in self._progress
            ]
        )

    def summary(self, optimum: float, target: float, proven: float = math.nan) -> Summary:
        """Errors count from `optimum`, successes from `target`, and the gap from the `proven` bound."""
        values = self.values if self.feasible.any() else np.array([math.nan])
        best, worst = (values.min(), values.max())[:: int(self.sign)]
        evaluations = np.array([run.nfev for run in self.records], dtype=float)
        reached = self.evaluations_to(np.array([target]))[:, 0]
        successes = int((self.losses <= self.sign * target).sum()) if math.isfinite(target) else 0
        # The expected running time (Hansen et al. 2021) charges the runs that never arrive, too.
        is_timed = all(run.is_timed for run in self.records)
        spent = float(np.minimum(reached, evaluations).sum()) if is_timed else math.nan
        return Summary(
            runs=len(self),
            failed=sum(run.failed for run in self.records),
            feasibility_rate=float(self.feasible.mean()),
            best=float(best),
            mean=_mean(values),
            median=float(np.median(values)),
            worst=float(worst),
            deviation=_deviation(values),
            mean_absolute_error=_mean(np.abs(values - optimum)),
            gap=_mean(np.abs(values - proven) / np.maximum(np.abs(values), 1e-12)),
            success_rate=successes / len(self),
            evaluations_to_target=spent / successes if successes else math.nan,
            evaluations=float(evaluations.mean()),
            seconds=float(np.mean([run.seconds for run in self.records])),
        )


def _scale(values: Floats) -> float:
    """A power of two near the largest value. Dividing by it is exact, and keeps 1e-250 squared above 0."""
    return math.ldexp(1.0, math.frexp(float(np.abs(values).max()))[1] - 1)


def _mean(values: Floats) -> float:
    scale = _scale(values)
    return float(np.mean(values / scale)) * scale


def _deviation(values: Floats) -> float:
    if len(values) < 2:
        return math.nan
    scale = _scale(values)
    return float(np.std(values / scale - values[0] / scale, ddof=1)) * scale

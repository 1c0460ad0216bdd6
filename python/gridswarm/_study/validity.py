"""Two ways in which runs can look valid and not be: they left their budget unspent, or are copies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridswarm._study.comparison import Contest
from gridswarm._study.protocols import SOLVED
from gridswarm._study.rows import Record
from gridswarm._study.samples import Sample
from gridswarm._study.stored import Stored

LEAST_SHARE = 0.9  # of its budget that a run must spend; whole generations seldom fill it exactly
_DEFAULT_EVALS_PER_DIM = 10_000
# How the messages of all releases say that a run met a limit, or had nothing left to try.
_FULL_ENDINGS = ("budget is spent", "limit is reached", "target is reached", "space is exhausted")
_TELLING_HISTORY = 5  # improvements; two independent runs never share so many

Arguments = Mapping[str, Any]


@dataclass(frozen=True)
class Flaws:
    """What is amiss with one method's runs on one problem."""

    problem: str
    method: str
    runs: int
    early_shares: Sequence[float]  # of the budget, for each run that ended early
    distinct: int


def flaws(contests: Sequence[Contest], stored: Stored, methods: Mapping[str, Arguments]) -> list[Flaws]:
    """`methods` has the arguments of each stored label."""
    found, constant = [], _constant_methods(contests)
    for contest in contests:
        for label, sample in contest.samples.items():
            arguments = methods[sample.records[0].method]
            if contest.problem.power and arguments.get("method") in ("exact", "auto"):
                continue  # a proof has no budget, and is the same each time
            early = list(_early_shares(contest, sample, _budget(contest, sample, stored), arguments))
            distinct = 1 if label in constant else _distinct(sample)
            if early or distinct < len(sample):
                found.append(Flaws(contest.problem.label, label, len(sample), early, distinct))
    return found


def _budget(contest: Contest, sample: Sample, stored: Stored) -> float:
    stated = stored.budget(contest.problem)
    longest = max(own.last_evaluation for own in contest.samples.values())
    if sample.is_imported:  # the others may be imported too, and have had as little
        return min(stated or longest, longest)
    if contest.problem.power and "max_evals" not in stored.settings and len(contest.samples) > 1:
        return longest  # its searches have variables of their own, whose number is not stored
    return stated or _DEFAULT_EVALS_PER_DIM * (contest.problem.dim or 0)


def _early_shares(contest: Contest, sample: Sample, budget: float, arguments: Arguments) -> Iterator[float]:
    problem = contest.problem
    # A run made elsewhere may have stopped at an optimum that the study does not know.
    has_goal = problem.optimum is not None or sample.is_imported
    for run, loss in zip(sample.records, sample.losses, strict=True):
        is_solved = has_goal and loss <= problem.sign * contest.target
        if run.failed or is_solved or run.nfev is None or any(end in run.message for end in _FULL_ENDINGS):
            continue
        spent = (
            (run.nfev, budget),
            (run.nit, arguments.get("max_iters")),
            (run.seconds, arguments.get("max_time")),
        )
        shares = [used / limit for used, limit in spent if limit and used is not None]
        if shares and max(shares) < LEAST_SHARE:
            yield max(shares)


def _distinct(sample: Sample) -> int:
    """How many runs are no copy of another. Runs that merely share an optimum differ in their way to it."""
    courses: dict[object, list[Record]] = {}
    for run in sample.records:
        courses.setdefault(_course(run), []).append(run)
    copied = [runs[0] for runs in courses.values() if len(runs) > 1]
    # On a handful of integer points, short runs coincide by chance.
    is_telling = 2 * len(courses) <= len(sample) or any(
        len(run.history) >= _TELLING_HISTORY for run in copied
    )
    return len(courses) if is_telling else len(sample)


def _course(run: Record) -> object:
    """Equal for copies. A run that tells too little of its way is equal to no other."""
    if run.imported_from is not None and len(set(run.history[:, 1].tolist())) < 3:
        return run.run if run.seed is None or run.failed else (run.seed, repr(run.fun))
    if run.imported_from is None and not run.failed and len(run.history) >= _TELLING_HISTORY:
        return run.nfev, run.x.tobytes(), run.history[:, 0].tobytes()  # noise may change the values alone
    return run.run if run.failed else (repr(run.fun), run.nfev, run.x.tobytes(), run.history.tobytes())


def _constant_methods(contests: Sequence[Contest]) -> set[str]:
    """Imported methods whose runs on each problem all have one value, and not always the optimum."""
    varied, unsolved = set(), set()
    for contest in contests:
        for label, sample in contest.samples.items():
            if len(set(sample.losses.tolist())) > 1 or any(len(run.history) > 2 for run in sample.records):
                varied.add(label)
            elif sample.is_imported and len(sample) > 2 and np.isfinite(sample.losses[0]):
                is_known = contest.problem.optimum is not None
                if not is_known or sample.errors(contest.reference)[0] > SOLVED * contest.scale:
                    unsolved.add(label)
    return unsolved - varied

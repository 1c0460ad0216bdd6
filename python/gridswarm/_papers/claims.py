"""A paper's headline claims, and the few kinds of test that judge them all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridswarm._papers.experiment import Outcome
from gridswarm._papers.printed import PrintedRow, last_digit
from gridswarm._papers.verdicts import CUT_BUDGET, Verdict
from gridswarm._report.caveats import uncertain_cases
from gridswarm._report.document import listing, short
from gridswarm._study.comparison import Contest, Ranking
from gridswarm._study.ranktests import ALPHA, holm, rank_sums, signed_rank

Ruling = tuple[Verdict, str]  # and the evidence for it
Test = Callable[[Outcome], Ruling]

COUNT_SLACK = 0.1
_LEAST_RUNS = 5
_FEWER_RUNS = "in fewer runs than the paper's"
DEPENDS_ON_READING = "so the verdict depends on a detail that the paper does not give"

CLAIM_RULE = (
    "A claim that counts problems is reproduced when our count is within a tenth of the number of problems "
    "of the paper's, better above that and not reproduced below it.",
    "A claim of a signed-rank test is tested as the paper did, on the means, at 5 %. It is reproduced when "
    "the conclusion is the same, and better when we find an advantage that the paper did not.",
    "A claim that one method beats others needs a significant rank-sum test (Holm, 5 %) against each of "
    f"them on each problem named, and so at least {_LEAST_RUNS} runs. A claim of first place needs the best "
    "mean rank alone.",
    "A claim to beat quoted results needs our best run to be at least as good as each quoted best value "
    "that a feasible point can have.",
    "With fewer runs than the paper's, a tie or a best run that falls short is not comparable.",
    "Where two readings of an unpublished detail were run, and a claim holds under only one, it is not "
    "comparable. Any other claim that fails names the unpublished details on which that may depend.",
)


@dataclass(frozen=True)
class Claim:
    text: str
    experiment: str
    test: Test
    other_reading: str | None = None  # an experiment that reruns a part of this one under another reading

    def ruling(self, outcome: Outcome, other: Outcome | None = None) -> Ruling:
        verdict, evidence = self.test(outcome)
        if other is not None:
            second, its_evidence = self.test(outcome.with_runs_of(other))
            evidence = f"{evidence} (with {other.experiment.reading}: {its_evidence})"
            if Verdict.NOT_COMPARABLE in (verdict, second):
                return Verdict.NOT_COMPARABLE, evidence
            if (verdict is Verdict.NOT_REPRODUCED) != (second is Verdict.NOT_REPRODUCED):
                verdict, evidence = Verdict.NOT_COMPARABLE, f"{evidence}; {DEPENDS_ON_READING}"
        uncertain = uncertain_cases(contest.problem for contest in outcome.contests.values())
        if uncertain and verdict is not Verdict.NOT_COMPARABLE:
            evidence += f"; the data of {listing(uncertain)} are uncertain"
        if outcome.budget_cut and verdict is not Verdict.NOT_COMPARABLE:
            return Verdict.NOT_COMPARABLE, f"{evidence}; but {CUT_BUDGET}"
        if verdict is Verdict.NOT_REPRODUCED and (doubt := outcome.experiment.doubt()):
            return verdict, f"{evidence}; {doubt}"
        return verdict, evidence


def holds(condition: bool) -> Verdict:
    return Verdict.REPRODUCED if condition else Verdict.NOT_REPRODUCED


def counted(ours: int, printed: int, problems: int) -> Ruling:
    verdict = holds(ours >= printed - COUNT_SLACK * problems)
    return Verdict.BETTER if ours > printed + COUNT_SLACK * problems else verdict, f"on {ours} of {problems}"


def incomparable(reason: str) -> Test:
    return lambda outcome: (Verdict.NOT_COMPARABLE, reason)


def best_on(method: str, printed: int) -> Test:
    """The method has the best mean, alone or tied, on `printed` problems."""

    def test(outcome: Outcome) -> Ruling:
        ours = sum(c.ranks[method] == min(c.ranks.values()) for c in outcome.contests.values())
        return counted(ours, printed, len(outcome.contests))

    return test


def ahead_on(method: str, rival: str, printed: int) -> Test:
    """The method has a better mean than the rival on `printed` problems."""

    def test(outcome: Outcome) -> Ruling:
        ours = sum(contest.ranks[method] < contest.ranks[rival] for contest in outcome.contests.values())
        return counted(ours, printed, len(outcome.contests))

    return test


def ranks_first(methods: Callable[[str], bool] | str) -> Test:
    """Every method with the best mean rank is the one named, or one of those that `methods` accepts."""

    def test(outcome: Outcome) -> Ruling:
        ranks = Ranking.of(list(outcome.contests.values())).mean_ranks
        named = [
            label for label in ranks if (label == methods if isinstance(methods, str) else methods(label))
        ]
        first = [label for label, rank in ranks.items() if rank == min(ranks.values())]
        evidence = f"{listing(first, 3)} first, at a mean rank of {ranks[first[0]]:.2f}"
        if named[0] not in first:
            evidence += f"; {named[0]} at {ranks[named[0]]:.2f}"
        return holds(set(first) <= set(named)), evidence

    return test


def mean_advantages(outcome: Outcome, method: str, rival: str) -> list[float]:
    """By how much the method's mean is better on each problem; infinitely, if it is feasible more often."""
    advantages = []
    for contest in outcome.contests.values():
        ours, theirs = contest.samples[method].standing, contest.samples[rival].standing
        if ours == theirs:
            advantages.append(0.0)
        else:
            same_share = ours[0] == theirs[0]
            advantages.append(
                theirs[1] - ours[1] if same_share else math.copysign(math.inf, theirs[0] - ours[0])
            )
    return advantages


def signed_rank_as_printed(method: str, row: PrintedRow) -> Test:
    """The paper's test of `method` against the row's rival comes to the row's conclusion."""

    def test(outcome: Outcome) -> Ruling:
        advantages = np.array(mean_advantages(outcome, method, row["rival"]))
        p, effect = signed_rank(advantages)
        ours, printed = int(np.sign(effect)) if p < ALPHA else 0, int(float(row["p"]) < ALPHA)
        counts = f"ahead on {(advantages > 0).sum()}, behind on {(advantages < 0).sum()}"
        return Verdict.BETTER if ours > printed else holds(ours == printed), f"p = {short(p, 2)}; {counts}"

    return test


def beats(method: str, rivals: Sequence[str], problem: str | None = None) -> Test:
    """The method is significantly better than each rival, on one problem or on all."""

    def test(outcome: Outcome) -> Ruling:
        contests = [contest for label, contest in outcome.contests.items() if problem in (None, label)]
        pairs = [(c.samples[method].scores, c.samples[rival].scores) for c in contests for rival in rivals]
        if not pairs or len(pairs[0][0]) < _LEAST_RUNS:
            return Verdict.NOT_COMPARABLE, "there are too few runs to test it"
        p, effects = rank_sums(pairs)
        adjusted = np.concatenate([holm(family) for family in p.reshape(len(contests), -1)])
        wins, losses = (int(((adjusted < ALPHA) & side).sum()) for side in (effects > 0.5, effects < 0.5))
        evidence = f"wins {wins}, ties {len(pairs) - wins - losses}, loses {losses}"
        if wins < len(pairs) and not losses and outcome.runs_cut:
            return Verdict.NOT_COMPARABLE, f"{evidence}, {_FEWER_RUNS}"
        return holds(wins == len(pairs)), evidence

    return test


def beats_quoted(method: str, quoted: Sequence[PrintedRow]) -> Test:
    def matches(contest: Contest) -> bool:
        sign, ours = contest.problem.sign, float(contest.samples[method].losses.min())
        figures = [row["best"] for row in quoted if row["problem"] == contest.problem.label]
        ceilings = [sign * float(figure) + last_digit(figure) for figure in figures]
        return all(ours <= ceiling for ceiling in ceilings if ceiling >= sign * contest.reference)

    def test(outcome: Outcome) -> Ruling:
        behind = [label for label, contest in outcome.contests.items() if not matches(contest)]
        if not behind:
            return Verdict.REPRODUCED, "level or ahead on each system"
        if outcome.runs_cut:
            return Verdict.NOT_COMPARABLE, f"behind on {listing(behind)}, {_FEWER_RUNS}"
        return Verdict.NOT_REPRODUCED, f"behind on {listing(behind)}"

    return test

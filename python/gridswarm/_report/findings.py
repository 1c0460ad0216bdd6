"""The report's opening: who won, how sure that is, and what the reader must know before trusting it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gridswarm._base.text import plural
from gridswarm._report.document import listing, short
from gridswarm._study.bias import Bias
from gridswarm._study.comparison import Contest, Ranking
from gridswarm._study.ranktests import ALPHA, rank_sums


def findings(ranking: Ranking) -> tuple[str, list[str]]:
    """The headline, and the sentences that back it."""
    if not ranking.contests:
        return "There is no ranking yet: no problem has runs of every method.", []
    if not any(sample.feasible.any() for contest in ranking.contests for sample in contest.samples.values()):
        return "No method won: no run ended with a feasible answer.", []
    leader, *others = ranking.mean_ranks
    if not others:
        success = ranking.mean_of(leader, lambda summary: summary.success_rate)
        reached = f"It reached the target in {success:.0%} of its runs."
        return f"Only {leader} was run, so there is no winner to name.", [reached]
    level = [method for method in others if ranking.mean_ranks[method] == ranking.mean_ranks[leader]]
    single = len(ranking.contests) == 1
    tests = ranking.contests[0].tests if single else ranking.tests
    tested = [other for other in others if (leader, other) in tests]
    beaten = [other for other in tested if tests[leader, other].outcome == 1]
    open_cases = [other for other in tested if other not in beaten]

    if level:
        headline = f"{listing([leader, *level])} share first place."
    elif beaten == others:
        rivals = others[0] if len(others) == 1 else "every other method"
        headline = f"{leader} wins: it is significantly better than {rivals}."
    elif len(tested) < len(others):
        verdict = "and is" if beaten else "but is not"
        headline = (
            f"{leader} ranks first, {verdict} significantly better than {ranking.control}, the only method "
            "that it was tested against."
        )
    elif beaten:
        headline = (
            f"{leader} ranks first, and is significantly better than {len(beaten)} of {len(others)} others."
        )
    else:
        headline = f"{leader} ranks first, but its lead is not statistically significant."

    test = "rank-sum test on the runs" if single else "signed-rank test across problems"
    lead = [_standing(ranking, leader)]
    if beaten:
        weakest = max(tests[leader, other].adjusted_p for other in beaten)
        bound = "=" if len(beaten) == 1 else "≤"
        lead.append(f"It beats {listing(beaten)} ({test}, Holm's p {bound} {short(weakest, 2)}).")
    if open_cases:
        lead.append(f"The {test} does not show it to be better than {listing(open_cases)} at the 5 % level.")
    if len(tested) < len(others):
        lead.append(f"Only the pairs with the control, {ranking.control}, were tested.")
    needed = math.floor(math.log2(2 * ranking.family_size / ALPHA)) + 1  # n wins in a row have p = 2 / 2^n
    if 1 < len(ranking.contests) < needed:
        lead.append(f"With this many methods, that test needs {needed} problems to show any difference.")
    if tested and not single:
        wins, ties, losses = ranking.record(leader, tested)
        rivals = "the others" if len(tested) > 1 else listing(tested)
        lead.append(
            f"Problem by problem, its rank-sum tests against {rivals} give {plural(wins, 'win')}, "
            f"{plural(ties, 'tie')} and {losses} {'loss' if losses == 1 else 'losses'}."
        )
    return headline, [lead[0], " ".join(lead[1:])]


def _standing(ranking: Ranking, leader: str) -> str:
    if ranking.friedman is None:
        contest = ranking.contests[0]
        summary = contest.summaries[leader]
        return f"On {contest.problem.label}, {leader} has a mean of {short(summary.mean, 8)}."
    verdict = "finds that the methods differ" if ranking.friedman.p < ALPHA else "finds no difference"
    return (
        f"Over {plural(len(ranking.contests), 'problem')}, {leader} has a mean rank of "
        f"{ranking.mean_ranks[leader]:.2f} among {len(ranking.methods)} methods. "
        f"Friedman's test {verdict} (p = {short(ranking.friedman.p, 2)})."
    )


def cautions(
    contests: Sequence[Contest],
    ranking: Ranking,
    biases: Mapping[str, Bias],
    planned: int,
    equal_budgets: bool,
) -> list[str]:
    samples = [sample for contest in contests for sample in contest.samples.values()]
    finished = sum(map(len, samples))
    failed = sum(run.failed for sample in samples for run in sample.records)
    infeasible = sum(int((~sample.feasible).sum()) for sample in samples) - failed
    left_out = sum(contest.problem.shifted_from is None for contest in contests) - len(ranking.contests)
    found = []
    if flagged := [method for method, bias in biases.items() if bias.flagged]:
        found.append(
            f"Centre bias: results of {listing(flagged, 10)} get much worse when the optimum is moved, "
            "so the ranking on centred functions flatters them."
        )
    if finished < planned:
        found.append(f"The study is unfinished: this report has {finished:,} of its {planned:,} runs.")
    if left_out:
        found.append(f"The ranking leaves out {plural(left_out, 'problem')} that not every method has run.")
    if failed:
        found.append(
            f"{plural(failed, 'run')} of {finished:,} failed with an error. A failed run ranks last."
        )
    if infeasible:
        found.append(f"{plural(infeasible, 'run')} of {finished:,} ended infeasible. Such a run ranks last.")
    if not equal_budgets:
        found.append("Iterations or time limited these runs, so the methods' evaluation counts may differ.")
    if ranking.family_size:
        found += _too_few_runs(min(map(len, samples)), ranking.family_size)
    return found


def _too_few_runs(runs: int, family_size: int) -> list[str]:
    (least_p,), _ = rank_sums([(np.arange(runs, dtype=float), np.arange(runs, 2 * runs, dtype=float))])
    if least_p * family_size >= ALPHA:
        return [
            f"With {plural(runs, 'run')} a method and {plural(family_size, 'pair')} to test, even a clear "
            "difference on a problem counts as a tie. Add runs."
        ]
    return [f"With {runs} runs a method, the tests can miss real differences."] if runs < 10 else []

"""What a report says of runs that left their budget unspent, or that are copies of each other."""

from collections.abc import Sequence
from statistics import median

from gridswarm._base.table import Cell, Table
from gridswarm._base.text import plural
from gridswarm._report.document import count, listing, percent
from gridswarm._study.comparison import Contest
from gridswarm._study.validity import LEAST_SHARE, Flaws

_MOST_METHODS = 5  # that get a caution each
_MOST_ROWS = 100


def validity_cautions(found: Sequence[Flaws], contests: Sequence[Contest]) -> list[str]:
    methods = list(dict.fromkeys(flaw.method for flaw in found))
    cautions = []
    for method in methods[:_MOST_METHODS]:
        own = [flaw for flaw in found if flaw.method == method]
        if shares := [share for flaw in own for share in flaw.early_shares]:
            runs = sum(len(contest.samples.get(method, ())) for contest in contests)
            cautions.append(
                f"Unspent budget: {len(shares):,} of the {plural(runs, 'run')} of {method} ended early, "
                f"typically after {percent(median(shares)).text} of the budget. Its results are not those "
                "of an equal budget. Look for a stopping rule of its own, or an error that it catches."
            )
        if copied := [flaw for flaw in own if flaw.distinct < flaw.runs]:
            distinct, runs = sum(flaw.distinct for flaw in copied), sum(flaw.runs for flaw in copied)
            cautions.append(
                f"Identical runs: on {listing([flaw.problem for flaw in copied], 3)}, the {runs:,} runs of "
                f"{method} are copies of {distinct:,}. The tests count each as independent, so their "
                "p-values are too small. Look for a seed that the method sets itself."
            )
    if others := methods[_MOST_METHODS:]:
        cautions.append(f"There are also unspent budgets or identical runs in {listing(others)}.")
    return cautions


def validity_table(found: Sequence[Flaws]) -> Table:
    rows = [
        [
            Cell(flaw.problem),
            Cell(flaw.method),
            count(flaw.runs),
            count(len(flaw.early_shares)),
            percent(median(flaw.early_shares) if flaw.early_shares else float("nan")),
            count(flaw.distinct),
        ]
        for flaw in found[:_MOST_ROWS]
    ]
    caption = (
        f"A run ended early if it spent less than {LEAST_SHARE:.0%} of its budget and did not succeed. Runs "
        "are identical if they improved alike at the same evaluations, or without a history, if all "
        "their results agree."
    )
    if len(found) > _MOST_ROWS:
        caption += f" These are {_MOST_ROWS} of {len(found):,} such pairs."
    header = ["Problem", "Method", "Runs", "Ended early", "Their median share of the budget", "Distinct runs"]
    return Table.titled("doubtful-runs", caption, header, rows)

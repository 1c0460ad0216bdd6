"""The table that papers print: problems down, methods across."""

import math
from collections.abc import Iterator, Sequence

from gridswarm._base.table import Cell, Table
from gridswarm._report.document import NOTHING, number, scientific
from gridswarm._study.comparison import Contest, Ranking

ON_WIDE_PAGE, ON_UPRIGHT_PAGE = 10, 5  # methods that fit side by side
_SIGNS = {1: Cell("(+)", tone="good"), 0: Cell("(=)", tone="muted"), -1: Cell("(−)", tone="bad")}
_BLANK = Cell("")


def overview_tables(ranking: Ranking, dim: int | None, most: int) -> Iterator[Table]:
    """The mean and deviation of every method on every problem, in tables of at `most` so many methods.

    A column without a header holds the sign of the test against the yardstick.
    """
    yardstick = ranking.control or next(iter(ranking.mean_ranks))
    methods = [yardstick, *(method for method in ranking.mean_ranks if method != yardstick)]
    parts = math.ceil(len(methods) / most)
    size = math.ceil(len(methods) / parts)
    what = "errors" if all(contest.holds_errors for contest in ranking.contests) else "values"
    for part in range(parts):
        shown = methods[part * size : (part + 1) * size]
        rows = [row for contest in ranking.contests for row in _rows(contest, shown, yardstick, dim)]
        rows += _totals(ranking, shown, yardstick)
        caption = (
            f"Mean and standard deviation of the final {what}{f' at D = {dim}' if dim else ''}"
            f"{f', part {part + 1} of {parts}' if parts > 1 else ''}. The best mean of all is bold. "
            f"A method is better (+) or worse (−) than {yardstick} by the rank-sum test at 5 % with Holm's "
            "correction, or not shown to differ (=)."
        )
        name = f"results{f'-d{dim}' if dim else ''}{f'-{part + 1}-of-{parts}' if parts > 1 else ''}"
        header = ["Problem", "Of runs", *(text for method in shown for text in (method, ""))]
        yield Table.titled(name, caption, header, rows)


def _rows(contest: Contest, methods: Sequence[str], yardstick: str, dim: int | None) -> list[list[Cell]]:
    means = [Cell(contest.problem.function if dim else contest.problem.label), Cell("mean")]
    deviations = [_BLANK, Cell("SD", tone="muted")]
    for method in methods:
        summary, test = contest.summaries[method], contest.tests.get((method, yardstick))
        tone = "best" if contest.ranks[method] == min(contest.ranks.values()) else ""
        # A value that sits on a large constant needs more digits than an error does.
        mean = scientific(summary.mean, tone) if contest.reference == 0 else number(summary.mean, 7, tone)
        if 0 < summary.feasibility_rate < 1:  # the mean is only of some runs
            mean = Cell(f"{mean.text} ({summary.feasibility_rate:.0%} of runs)", mean.value, tone)
        means += [mean, _BLANK if test is None else _SIGNS[test.outcome]]
        deviations += [scientific(summary.deviation, "muted"), _BLANK]
    return [means, deviations]


def _totals(ranking: Ranking, methods: Sequence[str], yardstick: str) -> list[list[Cell]]:
    records, ranks = [Cell("+ / = / −"), _BLANK], [Cell("Mean rank"), _BLANK]
    for method in methods:
        record = NOTHING if method == yardstick else "/".join(map(str, ranking.record(method, [yardstick])))
        rank = ranking.mean_ranks[method]
        records += [Cell(record), _BLANK]
        ranks += [
            Cell(f"{rank:.2f}", rank, "best" if rank == min(ranking.mean_ranks.values()) else ""),
            _BLANK,
        ]
    return [records, ranks]

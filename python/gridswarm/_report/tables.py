"""The tables of a study's report."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from gridswarm._base.table import Cell, Table
from gridswarm._report.document import NOTHING, count, number, percent, short
from gridswarm._study.bias import Bias
from gridswarm._study.comparison import Contest, PairTest, Ranking

_OUTCOMES = {1: Cell("better", tone="good"), 0: Cell("tie", tone="muted"), -1: Cell("worse", tone="bad")}


def _versus(test: PairTest | None) -> list[Cell]:
    if test is None:
        return [number(None), number(None), Cell(NOTHING, tone="muted")]
    return [number(test.adjusted_p, 2), Cell(f"{test.effect:.2f}", test.effect), _OUTCOMES[test.outcome]]


def _nemenyi(p: float) -> Cell:
    """SciPy integrates the studentised range to about 1e-11."""
    return number(p, 2) if p >= 1e-10 else Cell("<1e-10", p)


def ranking_table(ranking: Ranking, dim: int | None = None) -> Table:
    yardstick = ranking.control or next(iter(ranking.mean_ranks))
    across = ranking.friedman is not None
    rows = []
    for method, rank in ranking.mean_ranks.items():
        own = method == yardstick
        meets_all = ranking.control in (None, method) or len(ranking.methods) == 2
        row = [
            Cell(method),
            Cell(f"{rank:.2f}", rank, "best" if rank == min(ranking.mean_ranks.values()) else ""),
            percent(ranking.mean_of(method, lambda summary: summary.success_rate)),
            percent(ranking.mean_of(method, lambda summary: summary.feasibility_rate)),
            number(ranking.mean_of(method, lambda summary: summary.seconds), 2),
            Cell(" / ".join(map(str, ranking.record(method, ranking.methods))) if meets_all else NOTHING),
            Cell(NOTHING if own else " / ".join(map(str, ranking.record(method, [yardstick])))),
        ]
        if across:
            row.append(number(None) if own else _nemenyi(ranking.post_hoc(method, yardstick)))
            row += _versus(ranking.tests.get((method, yardstick)))
        rows.append(row)
    header = ["Method", "Mean rank", "Success", "Feasible", "Seconds", "All W / T / L", "W / T / L"]
    if across:
        header += ["Nemenyi p", "Signed-rank p", "Effect r", "Outcome"]
    caption = (
        f"Methods by mean rank{f' at D = {dim}' if dim else ''}. "
        "All W / T / L counts wins, ties and losses in the rank-sum tests against "
        f"all others; the columns after it set each method against {yardstick}."
    )
    if ranking.control is not None:
        caption += f" Only {ranking.control}, the control, was tested against all others."
    return Table.titled(f"ranking-d{dim}" if dim else "ranking", caption, header, rows)


def dimensions_table(overall: Ranking, rankings: Mapping[int, Ranking]) -> Table:
    def cell(ranking: Ranking, method: str) -> Cell:
        rank = ranking.mean_ranks[method]
        return Cell(f"{rank:.2f}", rank, "best" if rank == min(ranking.mean_ranks.values()) else "")

    rows = [
        [Cell(method), *(cell(ranking, method) for ranking in (*rankings.values(), overall))]
        for method in overall.mean_ranks
    ]
    header = ["Method", *(f"D = {dim}" for dim in rankings), "All"]
    return Table.titled("ranking-by-dimension", "Mean ranks at each dimension.", header, rows)


def _digits(contest: Contest) -> int:
    """Enough digits to see the differences between methods where they sit on a large constant."""
    return 4 if contest.reference == 0 else 8


def problem_table(contest: Contest) -> Table:
    problem, digits = contest.problem, _digits(contest)
    yardstick = next(
        method for method in (contest.control or "", *contest.ranks) if method in contest.samples
    )
    proven = not math.isnan(contest.proven)
    rows = []
    for method, rank in contest.ranks.items():
        summary = contest.summaries[method]
        first = "best" if rank == min(contest.ranks.values()) and summary.feasibility_rate else ""
        rows.append(
            [
                Cell(method, tone=first),
                number(summary.best, digits),
                number(summary.mean, digits, first),
                number(summary.median, digits),
                number(summary.worst, digits),
                number(summary.deviation, 3),
                number(summary.mean_absolute_error, 3),
                *([number(summary.gap, 2)] if proven else []),
                percent(summary.success_rate),
                percent(summary.feasibility_rate, "" if summary.feasibility_rate == 1 else "bad"),
                count(summary.evaluations_to_target),
                number(summary.seconds, 2),
                *_versus(contest.tests.get((method, yardstick))),
            ]
        )
    header = ["Method", "Best", "Mean", "Median", "Worst", "SD", "MAE", *(["Gap"] if proven else [])]
    header += ["Success", "Feasible", "Evals to target", "Seconds", "p", "A", "Outcome"]
    sense = "maximised" if problem.sense == "max" else "minimised"
    caption = (
        f"{problem.label}, {sense}; {reference_text(contest)}. p, A and outcome are against {yardstick}."
    )
    return Table.titled(f"problem-{problem.label}", caption, header, rows)


def reference_text(contest: Contest) -> str:
    """What a problem's errors and gaps count from."""
    problem = contest.problem
    if problem.details.get("errors"):
        return "errors from an optimum that is not given"
    if problem.optimum is not None and contest.holds_errors:
        return f"errors from the optimum, {short(problem.optimum, 10)}"
    if problem.optimum is not None:
        text = f"the {'proven ' if problem.power else ''}optimum is {short(problem.optimum, 10)}"
    elif math.isnan(contest.reference):
        text = "no run found a feasible point"
    else:
        best = short(contest.reference, 10)
        known = "the study has proven no optimum" if problem.power else "the optimum is unknown"
        text = f"{known}, so errors count from the best value found, {best}"
        if problem.bound is not None:
            text += f", and gaps from the proven bound, {short(problem.bound, 10)}"
    if (stated := problem.details.get("stated_optimum")) is not None:
        text += f". The case gave {short(stated, 10)} as its optimum, which the bound does not confirm"
    return text


def bias_table(biases: Mapping[str, Bias], centred: Ranking, shifted: Ranking) -> Table:
    rows = []
    for method, bias in biases.items():
        decades = sorted(loss.decades for loss in bias.losses)
        middle = (decades[len(decades) // 2] + decades[(len(decades) - 1) // 2]) / 2
        tone = {"centre-biased": "bad", "clear": "good"}.get(bias.verdict, "muted")
        rows.append(
            [
                Cell(method),
                Cell(bias.verdict, tone=tone),
                Cell(f"{bias.hurt} of {len(bias.losses)}", bias.hurt),
                *(number(round(lost, 1)) for lost in (middle, decades[-1])),
                *(number(ranking.mean_ranks.get(method), 3) for ranking in (centred, shifted)),
            ]
        )
    header = ["Method", "Verdict", "Functions hurt", "Median decades lost", "Most decades lost"]
    header += ["Mean rank, centred", "Mean rank, shifted"]
    return Table.titled("centre-bias", "What each method loses when the optimum is moved.", header, rows)


def failures_table(contests: Sequence[Contest], most: int = 100) -> Table | None:
    runs = [run for c in contests for sample in c.samples.values() for run in sample.records if run.failed]
    if not runs:
        return None
    counts = Counter((run.problem, run.method) for run in runs)
    first = {(run.problem, run.method): run for run in reversed(runs)}
    rows = [
        [Cell(problem), Cell(method), count(failures), Cell(first[problem, method].message[:300])]
        for (problem, method), failures in counts.most_common(most)
    ]
    shown = f" These are {most} of the {len(counts)} pairs with failures." if len(counts) > most else ""
    caption = f"Runs that raised an error. Running the study again retries those that were made here.{shown}"
    return Table.titled("failures", caption, ["Problem", "Method", "Failed runs", "First error"], rows)

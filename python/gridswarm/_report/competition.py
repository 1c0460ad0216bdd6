"""What a report adds under a competition's protocol: departures from it, its score, and its tables."""

from collections.abc import Iterator, Sequence

from gridswarm._base.table import Cell, Table
from gridswarm._base.text import plural
from gridswarm._report.document import Block, listing, number, scientific, short
from gridswarm._study.comparison import Contest, Ranking
from gridswarm._study.protocols import CEC_2017, SOLVED, Protocol
from gridswarm._study.scores import WEIGHTS_2017, can_score_2022, scores_2017, scores_2022
from gridswarm._study.stored import Stored


def _is_official(contest: Contest, protocol: Protocol) -> bool:
    problem = contest.problem
    return problem.number_in(protocol.name) in protocol.functions and problem.dim in protocol.budgets


def departures(contests: Sequence[Contest], stored: Stored, protocol: Protocol) -> list[str]:
    """The caution, if the results cannot stand beside the competition's."""
    found = []
    sizes = sorted({len(sample) for contest in contests for sample in contest.samples.values()})
    if sizes and sizes != [protocol.runs]:
        runs = plural(sizes[0], "run") if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]} runs"
        found.append(f"{runs} in place of {protocol.runs}")
    if any(
        stored.budget(c.problem) != protocol.official_budget(c.problem.dim or 0)
        for c in contests
        if c.problem.dim
    ):
        found.append("another budget")
    official = [contest.problem for contest in contests if _is_official(contest, protocol)]
    for dim in sorted({problem.dim or 0 for problem in official}):
        functions = len({problem.number_in(protocol.name) for problem in official if problem.dim == dim})
        if functions < len(protocol.functions):
            found.append(f"{functions} of the {len(protocol.functions)} functions at D = {dim}")
    if others := len(contests) - len(official):
        found.append(f"{plural(others, 'problem')} that the competition does not have")
    return (
        [f"The study departs from the {protocol.title} protocol: it has {listing(found)}."] if found else []
    )


def error_rule(protocol: Protocol) -> str:
    return (
        f"Under the {protocol.title} protocol every figure is an error, the value less the optimum. "
        f"A run ends once its error is below {short(SOLVED)}, and that error counts as "
        f"{short(protocol.solved_counts_as)}."
    )


def _scored(ranking: Ranking, protocol: Protocol) -> list[Contest]:
    """The competition's own functions; in a study that has none, what it has."""
    contests = [contest for contest in ranking.contests if contest.holds_errors and contest.problem.dim]
    contests = [contest for contest in contests if _is_official(contest, protocol)] or contests
    if protocol is CEC_2017:
        return [contest for contest in contests if contest.problem.dim in WEIGHTS_2017]
    return contests


def _points_2022(contests: Sequence[Contest]) -> dict[str, dict[int, float]]:
    """By dimension, for each method that can be scored."""
    dims = sorted({contest.problem.dim or 0 for contest in contests})
    methods = [own for own in contests[0].samples if all(can_score_2022(c.samples[own]) for c in contests)]
    points = {method: dict.fromkeys(dims, 0.0) for method in methods}
    for contest in contests if methods else ():
        for method, own in scores_2022(contest, methods).items():
            points[method][contest.problem.dim or 0] += own
    return points


def other_winner(ranking: Ranking, protocol: Protocol) -> list[str]:
    """A sentence for the verdict, if the competition's score puts another method first."""
    if not (contests := _scored(ranking, protocol)):
        return []
    if protocol is CEC_2017:
        totals = {method: score.total for method, score in scores_2017(contests).items()}
        measure = "also counts the size of the errors"
    else:
        totals = {method: sum(own.values()) for method, own in _points_2022(contests).items()}
        measure = "ranks single runs, and solved ones by their speed"
    leaders = [
        method for method, rank in ranking.mean_ranks.items() if rank == min(ranking.mean_ranks.values())
    ]
    winners = [method for method, total in totals.items() if total == max(totals.values())]
    if len(totals) < 2 or set(winners) == set(leaders):
        return []
    others = [
        f"{method} has {totals[method]:,.1f}" if method in totals else f"{method} cannot be scored"
        for method in leaders
        if method not in winners
    ]
    points = "; ".join([f"{totals[winners[0]]:,.1f} points", *others[:3]])
    return [
        f"The {protocol.title} score puts {listing(winners)} first ({points}). It {measure}, where the "
        "ranking above goes by the order of the mean errors."
    ]


def score_blocks(ranking: Ranking, protocol: Protocol) -> list[Block]:
    contests = _scored(ranking, protocol)
    if not contests:
        return ["There is no score: no problem of the competition's dimensions has runs of every method."]
    dims = sorted({contest.problem.dim or 0 for contest in contests})
    scope = f"over {plural(len(contests), 'problem')} at D = {listing([str(dim) for dim in dims])}"
    if dims != list(protocol.budgets):
        scope += f" (the competition has D = {listing([str(dim) for dim in protocol.budgets])})"
    if protocol is CEC_2017:
        return [_table_2017(contests, scope)]
    return list(_blocks_2022(contests, dims, scope))


def _points(value: float, form: str, is_best: bool = False) -> Cell:
    return Cell(format(value, form), value, "best" if is_best else "")


def _table_2017(contests: Sequence[Contest], scope: str) -> Table:
    scores = scores_2017(contests)
    best = max(score.total for score in scores.values())
    rows = [
        [
            Cell(method),
            _points(score.total, ".2f", score.total == best),
            _points(score.for_errors, ".2f"),
            _points(score.for_ranks, ".2f"),
            number(score.errors),
            _points(score.ranks, ".2f"),
        ]
        for method, score in scores.items()
    ]
    caption = (
        f"The CEC 2017 score {scope}; at most 100. SE sums a method's mean errors and SR its ranks, with "
        "the weights 0.1, 0.2, 0.3 and 0.4 for D = 10, 30, 50 and 100. Each earns 50 points times the least "
        "sum of any method over the method's own."
    )
    return Table.titled("score", caption, ["Method", "Score", "From errors", "From ranks", "SE", "SR"], rows)


def _blocks_2022(contests: Sequence[Contest], dims: Sequence[int], scope: str) -> Iterator[Block]:
    everyone, points = list(contests[0].samples), _points_2022(contests)
    if methods := list(points):
        totals = {method: sum(own.values()) for method, own in points.items()}
        rows = [
            [
                Cell(method),
                _points(totals[method], ".1f", totals[method] == max(totals.values())),
                *(_points(own, ".1f") for own in points[method].values()),
            ]
            for method in sorted(methods, key=lambda method: -totals[method])
        ]
        caption = (
            f"The CEC 2022 score {scope}; higher is better. On each function all runs are ranked, solved "
            "ones by their evaluations and the rest by their error. A method with n runs scores the sum of "
            "their ranks less n(n + 1)/2."
        )
        yield Table.titled("score", caption, ["Method", "Score", *(f"D = {dim}" for dim in dims)], rows)
    if left_out := [method for method in everyone if method not in methods]:
        yield f"The score leaves out {listing(left_out)}: it needs the evaluations at which runs were solved."
    if any(len({len(contest.samples[method]) for method in methods}) > 1 for contest in contests):
        yield "The methods have different numbers of runs, and this score favours those with more."


def method_tables(contests: Sequence[Contest], methods: Sequence[str], protocol: Protocol) -> Iterator[Table]:
    """The table that the organisers ask of each entry, for each dimension."""
    contests = [
        contest for contest in contests if contest.holds_errors and contest.problem.shifted_from is None
    ]
    for dim in sorted({contest.problem.dim or 0 for contest in contests}):
        for method in methods:
            own = [c for c in contests if (c.problem.dim or 0) == dim and method in c.samples]
            rows = [
                [
                    Cell(contest.problem.function),
                    *map(scientific, (s.best, s.worst, s.median, s.mean, s.deviation)),
                ]
                for contest, s in ((contest, contest.summaries[method]) for contest in own)
            ]
            caption = f"Errors of {method}{f' at D = {dim}' if dim else ''}, in the form of {protocol.title}."
            if rows:
                header = ["Function", "Best", "Worst", "Median", "Mean", "SD"]
                yield Table.titled(f"errors-{method}-d{dim}", caption, header, rows)

"""Danso et al. (2026): CWOA-IW on the classical functions and on profit-based unit commitment."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._api import catalog as _catalog
from gridswarm._base.table import Cell, Table
from gridswarm._papers.claims import Claim, Ruling, beats, best_on, counted, signed_rank_as_printed
from gridswarm._papers.experiment import Experiment, Outcome, Trial, named
from gridswarm._papers.paper import Paper
from gridswarm._papers.printed import printed_tables
from gridswarm._papers.quoted_tables import best_run
from gridswarm._power.problems.commitment import Commitment
from gridswarm._report.canvas import COLOURS, GREY, WIDTH
from gridswarm._report.document import Block, Figure, number
from gridswarm._study.samples import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_TABLES = printed_tables("cwoa-iw")
_METHODS = named("cwoa-iw", "woa", "gwo", "pso")
_SETTINGS = {"population": 30, "max_iters": 500}
_FUNCTIONS = ["base/f6-smooth" if number == 6 else f"classic/f{number}" for number in range(1, 24)]
_SYSTEMS = ["pbuc3", "pbuc10", "pbuc54"]


def _incomparable(problem: str, method: str, statistic: str) -> str | None:
    if (problem, method) == ("classic/f1", "gwo"):
        return "the printed column is corrupt: a best of 7e-255 stands beside a mean of 4077"
    return None


def _least(outcome: Outcome, statistic: str, printed: int) -> Ruling:
    def is_least(summaries: dict[str, Summary]) -> bool:
        values = {method: getattr(summary, statistic) for method, summary in summaries.items()}
        return bool(values["cwoa-iw"] == min(values.values()))

    ours = sum(is_least(contest.summaries) for contest in outcome.contests.values())
    return counted(ours, printed, len(outcome.contests))


def _profits(outcome: Outcome) -> Figure:
    def draw(canvas: "Canvas") -> None:
        canvas.set_size_inches(WIDTH, 3.2)
        canvas.set_layout_engine("constrained")
        printed = {(row["problem"], row["method"]): float(row["best"]) for row in _TABLES["Table 11"]}
        panels = canvas.subplots(1, len(outcome.contests), squeeze=False)[0]
        for axes, (label, contest) in zip(panels, outcome.contests.items(), strict=True):
            places = np.arange(len(_METHODS))
            axes.bar(
                places - 0.2, [printed[label, name] for name in _METHODS], 0.4, color=GREY, label="paper"
            )
            ours = [contest.summaries[name].best for name in _METHODS]
            axes.bar(places + 0.2, ours, 0.4, color=COLOURS[0], label="our best run")
            axes.axhline(
                contest.reference, color="black", linestyle="--", linewidth=1, label="proven optimum"
            )
            axes.set_xticks(places, list(_METHODS))
            axes.set(title=label, ylabel="profit, $")
            axes.yaxis.set_major_formatter("{x:,.0f}")
        canvas.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)

    return Figure("profits", "The profits of Figures 26 to 28 beside ours.", draw)


def _schedules(outcome: Outcome) -> Iterator[Block]:
    yield _profits(outcome)
    for table, row in enumerate(_TABLES["Tables 8-10"], start=8):
        if row["problem"] not in outcome.contests:
            continue
        problem = _catalog.problem(row["problem"])
        assert isinstance(problem, Commitment)
        printed, demand = np.array(row["generation"].split(), float), problem._case.demand
        ours = best_run(outcome, row["problem"], "cwoa-iw").x.sum(axis=0)
        over = printed > demand
        columns = {"Demand": demand, "Paper": printed, "Our best cwoa-iw run": ours}
        rows = [
            [
                number(hour + 1),
                *(number(round(float(values[hour]), 1), 6) for values in columns.values()),
                Cell("above demand" if over[hour] else "", tone="bad"),
            ]
            for hour in range(len(demand))
        ]
        caption = (
            f"Table {table}: hourly generation on {row['problem']}, MW. The paper prints no unit schedules, "
            f"so only the demand ceiling can be audited: it is exceeded in {over.sum()} of {len(over)} "
            "hours."
        )
        yield Table.titled(f"table-{table}", caption, ["Hour", *columns, "Paper is"], rows)


PAPER = Paper(
    "cwoa-iw",
    "Danso et al. (2026)",
    [
        Experiment(
            "functions",
            "Tables 6 and 7: 23 functions",
            [Trial(_FUNCTIONS, _METHODS, 30, _SETTINGS, shifted=True)],
            "Table 6",
            [
                "F6 is run without its rounding, since the table has values that the step function cannot "
                "take.",
                "The paper gives no settings for PSO, so its column may come from another variant than ours.",
            ],
            incomparable=_incomparable,
            unpublished={
                "pso": "the settings of PSO",
                "cwoa-iw": "whether CWOA-IW keeps the exploring move, which its last equation omits",
            }
            | {f"classic/f{n}": "F14, F15 and F17 as run, which Table 1 misprints" for n in (14, 15, 17)},
        ),
        Experiment(
            "inertia",
            "Table 6 again: PSO with less inertia",
            [Trial(_FUNCTIONS, named("pso:w_end=0.2"), 30, _SETTINGS)],
            "Table 6",
            [
                "Here PSO's inertia falls from 0.9 to 0.2, where our default ends at 0.4. Both are common, "
                "and this one fits more of the printed means. The claims are judged on both."
            ],
            counted=False,
            reading="PSO's inertia falling to 0.2",
            unpublished={"pso": "the other settings of PSO"},
        ),
        Experiment(
            "profits",
            "Tables 8 to 11: profits",
            [Trial(_SYSTEMS, _METHODS, 30, _SETTINGS)],
            "Table 11",
            [
                "The paper prints one profit for each method, which is set against our best run. It does not "
                "give its encoding or penalties. Ours decodes every candidate to a feasible schedule, so a "
                "higher profit here is owed to the decoder as much as to the method."
            ],
            reduced_runs=5,
            unpublished={"": "the encoding of a schedule, and the penalties"},
        ),
    ],
    [
        Claim(
            "CWOA-IW has the best mean on 19 of 23 functions, ties included.",
            "functions",
            best_on("cwoa-iw", 19),
            "inertia",
        ),
        Claim(
            "CWOA-IW has the least deviation on 16 of 23 functions.",
            "functions",
            lambda outcome: _least(outcome, "deviation", 16),
            "inertia",
        ),
        Claim(
            "CWOA-IW has the least mean absolute error on 16 of 23 functions, ties included.",
            "functions",
            lambda outcome: _least(outcome, "mean_absolute_error", 16),
            "inertia",
        ),
        *(
            Claim(
                f"Table 7: against {row['rival']}, the signed-rank test gives p = {row['p']} "
                f"(ahead on {row['wins']}, behind on {row['losses']}).",
                "functions",
                signed_rank_as_printed("cwoa-iw", row),
                "inertia" if row["rival"] == "pso" else None,
            )
            for row in _TABLES["Table 7"]
        ),
        *(
            Claim(
                f"CWOA-IW earns the most on {system}.",
                "profits",
                beats("cwoa-iw", ["woa", "gwo", "pso"], system),
            )
            for system in _SYSTEMS
        ),
    ],
    exhibits={"profits": _schedules},
)

"""Dong et al. (2026): ICEO on eight functions and on wind-PV-storage sizing."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._api import catalog as _catalog
from gridswarm._engine.result import RESULT_FIELDS, Result
from gridswarm._papers.claims import Claim, Ruling, beats, best_on, holds, incomparable, ranks_first
from gridswarm._papers.experiment import Experiment, Outcome, Trial, named
from gridswarm._papers.paper import Paper
from gridswarm._papers.printed import printed_tables
from gridswarm._papers.quoted_tables import best_run
from gridswarm._papers.verdicts import SOLVED, Finding, Verdict
from gridswarm._power.problems.base import PowerProblem
from gridswarm._report.document import Block, Figure, short

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_TABLES = printed_tables("iceo")
_NO_PGA = "PGA is left out, since neither its paper nor its authors' program could be found"
_NO_CASE = "the paper's profiles, tariff and limits are unpublished, and wps-day is a constructed case"
_PRINTED_DESIGN = [48.62, 50, 65]
_SETTINGS = {"max_evals": 300_000, "population": 50}
_OPEN_SETTINGS = "the population and the methods' other settings"


def _run_in(table: str) -> dict[str, str]:
    return named(*(row["method"] for row in _TABLES[table] if row["method"] != "pga"))


def _incomparable(problem: str, method: str, statistic: str) -> str | None:
    if method == "pga":
        return _NO_PGA
    if problem == "wps-day":
        return _NO_CASE
    if problem == "iceo/f6":
        return "the printed row repeats the pattern of Ackley's function, not Griewank's"
    return None if problem == "iceo/f8" else "the paper's shifts and boxes are unpublished"


def _friedman_ranks(outcome: Outcome) -> Iterator[Finding]:
    """Table 3 ranks the methods within each run, and averages."""
    from scipy.stats import rankdata

    ranks = {
        label: rankdata([contest.samples[method].scores for method in outcome.methods], axis=0).mean(axis=1)
        for label, contest in outcome.contests.items()
    }
    ranks["all"] = np.mean(list(ranks.values()), axis=0)
    reason = "the printed ranks are among ten methods, with PGA, and ours among nine"
    for row in _TABLES["Table 3"]:
        if (problem := row["problem"]) in ranks:
            ours = dict(zip(outcome.methods, ranks[problem].tolist(), strict=True))
            for method in list(row)[1:]:
                figures = row[method], ours.get(method, math.nan)
                yield Finding("Table 3", problem, method, "rank", *figures, Verdict.NOT_COMPARABLE, reason)


def _feasible_shares(outcome: Outcome) -> Iterator[Finding]:
    summaries = outcome.contests["wps-day"].summaries
    for row in _TABLES["Table 6"]:
        ours = 100 * summaries[row["method"]].feasibility_rate if row["method"] in summaries else math.nan
        place = "Table 6, success rate", "wps-day", row["method"], "feasible %"
        yield Finding(*place, row["feasible %"], ours, Verdict.NOT_COMPARABLE, _NO_CASE)


def _always_solves_rastrigin(outcome: Outcome) -> Ruling:
    if "iceo/f7" not in outcome.contests:
        return Verdict.NOT_COMPARABLE, "it was not run"
    solved = outcome.contests["iceo/f7"].samples["iceo"].errors(0.0) <= SOLVED
    return holds(bool(solved.all())), f"in {solved.sum()} of {len(solved)} runs"


def _design(outcome: Outcome) -> Iterator[Block]:
    problem, run = _catalog.problem("wps-day"), best_run(outcome, "wps-day", "iceo")
    assert isinstance(problem, PowerProblem)
    optimum, printed = outcome.contests["wps-day"].reference, problem(_PRINTED_DESIGN)
    wind, pv, storage = run.x
    yield (
        f"Our best ICEO run builds {wind:.2f} MW of wind, {pv:.2f} MW of PV and {storage:.2f} MWh of "
        f"storage, and costs {short(100 * (run.fun / optimum - 1), 2)} % more than the proven optimum of "
        f"{optimum:,.0f} CNY a year. The printed design of 48.62 MW, 50 MW and 65 MWh cannot be audited on "
        f"the paper's own data; on wps-day it would cost {printed:,.0f} CNY."
    )

    def draw(canvas: "Canvas") -> None:
        canvas.set_layout_engine("constrained")
        fields = {name: getattr(run, name) for name in RESULT_FIELDS if hasattr(run, name)}
        problem._view(Result(**fields)).draw(canvas)

    yield Figure("schedule", "Figures 5 and 6 for our best ICEO run: the day's flows, and the storage.", draw)


PAPER = Paper(
    "iceo",
    "Dong et al. (2026)",
    [
        Experiment(
            "functions",
            "Tables 2 and 3: eight functions",
            [Trial([f"iceo/f{n}" for n in range(1, 9)], _run_in("Table 2"), 30, _SETTINGS)],
            "Table 2",
            [
                "The paper moves the optima of F1 to F7 but gives neither shifts nor boxes, so this "
                "comparison is already on shifted functions, and only its trend can be set against the "
                "paper's. The population of 50 is that of its case study.",
                f"{_NO_PGA}.",
            ],
            reduced_runs=5,
            incomparable=_incomparable,
            unpublished={"": _OPEN_SETTINGS}
            | {f"iceo/f{n}": "the shifts and boxes of F1 to F7" for n in range(1, 8)},
        ),
        Experiment(
            "fitted",
            "Table 2 again: four functions in the forms that its figures suggest",
            [Trial([f"iceo/f{n}=fitted/iceo-f{n}" for n in (2, 3, 4, 7)], _run_in("Table 2"), 30, _SETTINGS)],
            "Table 2",
            [
                "Here Schwefel 2.22, Zakharov and Rastrigin are run in ±100, and Tablet has sixth powers in "
                "all variables but the first. These forms are guesses from the printed figures, many of "
                "which lie between the results of the two boxes. The claims are judged on both sets of forms."
            ],
            reduced_runs=5,
            counted=False,
            reading="the fitted forms",
            incomparable=_incomparable,
        ),
        Experiment(
            "sizing",
            "Table 6 and Figures 4 to 6: sizing",
            [Trial(["wps-day"], _run_in("Table 6"), 30, {"max_evals": 2_000_000, "population": 50})],
            "Table 6",
            [
                "Every candidate decodes to a feasible day here, so no method can fail to find one.",
                f"{_NO_PGA}.",
            ],
            reduced_runs=5,
            reduced_budget=0.05,
            incomparable=_incomparable,
            unpublished={"": "the case's profiles, tariff and limits"},
        ),
    ],
    [
        Claim("ICEO ranks first on the functions.", "functions", ranks_first("iceo"), "fitted"),
        Claim("ICEO is the most accurate on all eight functions.", "functions", best_on("iceo", 8), "fitted"),
        *(
            Claim(f"ICEO beats CEO on {name}.", "functions", beats("iceo", ["ceo"], problem), other)
            for problem, name, other in [
                ("iceo/f4", "Zakharov", "fitted"),
                ("iceo/f7", "Rastrigin", "fitted"),
                ("iceo/f8", "Schwefel 2.26", None),
            ]
        ),
        Claim("ICEO solves Rastrigin in every run.", "functions", _always_solves_rastrigin, "fitted"),
        Claim("ICEO finds a design that costs 151,805,080 CNY a year.", "sizing", incomparable(_NO_CASE)),
        Claim(
            "ICEO sizes the plant best of all the methods (tested on wps-day).", "sizing", ranks_first("iceo")
        ),
    ],
    derived={"functions": _friedman_ranks, "sizing": _feasible_shares},
    exhibits={"sizing": _design},
)

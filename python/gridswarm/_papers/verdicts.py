"""The rule that sets a printed figure against our runs."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._papers.experiment import Outcome
from gridswarm._papers.printed import MISSING, PrintedRow, last_digit
from gridswarm._report.caveats import data_doubt, uncertain_cases
from gridswarm._study.samples import Sample

SOLVED = 1e-8
FACTOR = 1.5
COVERAGE = 0.99
LONGEST_MIRROR = 10.0
STANDARD_ERRORS = 3.0
FEW_RUNS = 5
_RESAMPLES = 1000

CUT_BUDGET = "this run has a smaller budget than the paper's"
FEWER_RUNS = "this figure depends on the number of runs, and this run has fewer than the paper"
BEYOND_OPTIMUM = "the printed figure lies beyond the optimum, where no feasible point is"
INFEASIBLE_RUNS = "some of our runs ended infeasible"

FIGURE_RULE = (
    "A figure is judged by its distance from the optimum; a deviation or a mean absolute error is its own "
    f"distance. Distances below {SOLVED:g} count as {SOLVED:g}, and a printed figure stands for anything "
    "within one unit of its last digit.",
    f"Reproduced: the printed distance is within a factor of {FACTOR:g} of the range that holds "
    f"{COVERAGE:.0%} of repeats of the experiment, simulated by resampling our runs. Beyond our best and "
    f"our worst run that range is mirrored, by a factor of at most {LONGEST_MIRROR:g}. With fewer than "
    f"{FEW_RUNS} runs, a mean within {STANDARD_ERRORS:g} standard errors by the printed deviation counts "
    "too.",
    "Better: otherwise, ours is nearer the optimum. Not reproduced: ours is farther, or needs a run that "
    "ended infeasible, or the printed figure lies beyond the optimum.",
    "Not comparable: a reason was written down before the runs, or the budget was cut, or fewer runs than "
    f"the paper's could explain the verdict on a best or worst value, or a deviation has under {FEW_RUNS} "
    "runs.",
)


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    BETTER = "better"
    NOT_REPRODUCED = "not reproduced"
    NOT_COMPARABLE = "not comparable"


# Each takes rows of errors, the runs' distances from the optimum, and gives the figure's distance.
_DISTANCES: Mapping[str, Callable[[Floats], Floats]] = {
    "best": lambda errors: errors.min(axis=-1),
    "mean": lambda errors: errors.mean(axis=-1),
    "median": lambda errors: np.median(errors, axis=-1),
    "worst": lambda errors: errors.max(axis=-1),
    "deviation": lambda errors: errors.std(axis=-1, ddof=1),
    "mean absolute error": lambda errors: errors.mean(axis=-1),
}
_SPREADS = ("deviation", "mean absolute error")


@dataclass(frozen=True)
class Finding:
    """One printed figure beside ours."""

    table: str
    problem: str
    method: str
    statistic: str
    printed: str
    ours: float
    verdict: Verdict
    reason: str = ""


def judge(
    row: PrintedRow, statistic: str, sample: Sample, optimum: float, paper_runs: int
) -> tuple[Verdict, str]:
    """Apply FIGURE_RULE to one figure of a printed row."""
    value, slack = float(row[statistic]), last_digit(row[statistic])
    printed = value if statistic in _SPREADS else sample.sign * (value - optimum)
    if printed + slack < -SOLVED * max(1.0, abs(optimum)):
        return Verdict.NOT_REPRODUCED, BEYOND_OPTIMUM
    if statistic == "deviation" and len(sample) < FEW_RUNS:
        return Verdict.NOT_COMPARABLE, FEWER_RUNS
    errors = sample.errors(optimum)
    with np.errstate(invalid="ignore"):
        ours = float(_DISTANCES[statistic](errors))
    if not math.isfinite(ours):
        return Verdict.NOT_REPRODUCED, INFEASIBLE_RUNS

    ours = max(ours, SOLVED)
    nearest = max(min(max(ours, printed - slack), printed + slack), SOLVED)
    least, most = _plausible_range(statistic, errors[np.isfinite(errors)], ours, paper_runs)
    if least / FACTOR <= nearest <= most * FACTOR:
        return Verdict.REPRODUCED, ""
    if statistic == "mean" and len(errors) < FEW_RUNS and row.get("deviation", MISSING) != MISSING:
        printed_noise = float(row["deviation"]) * math.sqrt(1 / len(errors) + 1 / paper_runs)
        if abs(ours - nearest) <= STANDARD_ERRORS * printed_noise:
            return Verdict.REPRODUCED, ""
    if len(errors) < paper_runs and statistic == ("best" if ours > nearest else "worst"):
        return Verdict.NOT_COMPARABLE, FEWER_RUNS
    return Verdict.NOT_REPRODUCED if ours > nearest else Verdict.BETTER, ""


def _plausible_range(statistic: str, errors: Floats, ours: float, paper_runs: int) -> tuple[float, float]:
    """The distances that the paper could have printed, had its runs come from the same source as ours."""
    rng = np.random.default_rng(0)
    # One draw for the chance in our runs, and a second for the chance in the paper's.
    sources = rng.choice(errors, (_RESAMPLES, len(errors)))
    repeats = np.take_along_axis(sources, rng.integers(len(errors), size=(_RESAMPLES, paper_runs)), axis=1)
    distances = np.maximum(_DISTANCES[statistic](repeats), SOLVED)
    least, most = np.quantile(distances, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]).tolist()
    # No resample gets beyond our extremes, so there the range is mirrored.
    if statistic == "best":
        least = ours / min(most / ours, LONGEST_MIRROR)
    if statistic == "worst":
        most = ours * min(ours / least, LONGEST_MIRROR)
    return min(least, ours), max(most, ours)


def findings(outcome: Outcome, table: str, rows: list[PrintedRow]) -> Iterator[Finding]:
    """A verdict on every figure in `rows` whose problem was run; under a second reading, whose method too."""
    for row in rows:
        problem, method = row["problem"], row["method"]
        if problem not in outcome.contests or (outcome.experiment.reading and method not in outcome.methods):
            continue
        contest = outcome.contests[problem]
        for statistic in row:
            if statistic not in _DISTANCES or row[statistic] == MISSING:
                continue
            ours = getattr(contest.summaries.get(method), statistic.replace(" ", "_"), math.nan)
            written = outcome.experiment.incomparable(problem, method, statistic)
            reason = written or (CUT_BUDGET if outcome.budget_cut else "")
            verdict = (Verdict.NOT_COMPARABLE, reason)
            if not reason:
                sample = contest.samples[method]
                verdict = judge(row, statistic, sample, contest.reference, outcome.paper_runs[problem])
                if verdict == (Verdict.NOT_REPRODUCED, ""):
                    verdict = (Verdict.NOT_REPRODUCED, outcome.experiment.doubt(problem, method))
                reasons = [verdict[1], *map(data_doubt, uncertain_cases([contest.problem]))]
                verdict = (verdict[0], "; ".join(filter(None, reasons)))
            yield Finding(table, problem, method, statistic, row[statistic], ours, *verdict)

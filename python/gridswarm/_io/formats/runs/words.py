"""What the cells and headers of files of runs may say."""

import re
from collections.abc import Sequence
from statistics import fmean, pstdev

NO_VALUE = re.compile(r"(?i)[+-]?(?:nan|inf(?:inity)?|∞)")
STEP = re.compile(r"(?i)(?:iter(?:ation)?|gen(?:eration)?|epoch|step)s?|n?fes?|nfev|eval(?:uation)?s")
NOT_RUNS = "The tests need every run's own result; import the runs that it was made from"
LEAST_STEPS = 5  # that must fall in a row, before figures are taken for the course of one run

_STATISTICS = {
    "mean": "mean avg ave aver average",
    "deviation": "std sd stdev stddev deviation var variance sem iqr",
    "median": "median",
    "best": "best min minimum",
    "worst": "worst max maximum",
    "other": "rank ranking",
}


def statistic(text: object) -> str | None:
    """The statistic that a header or a cell names, as "Mean error" and "stdFitness" do."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(text))}
    return next((name for name, spellings in _STATISTICS.items() if words & set(spellings.split())), None)


def is_course(figures: list[float]) -> bool:
    """Whether the figures only fall, as the best value of one run does."""
    return len(set(figures)) >= LEAST_STEPS and figures == sorted(figures, reverse=True)


def is_mean_of(figure: float, runs: Sequence[float], within: float = 0.01) -> bool:
    """To `within` so many standard deviations. Runs that all agree tell nothing."""
    return len(runs) > 2 and abs(figure - fmean(runs)) < within * pstdev(runs)

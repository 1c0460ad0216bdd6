"""A study's runs as a table in IOHanalyzer's "custom csv format".

IOHanalyzer lays the runs of a method on a function side by side, and freezes each at the first count of
evaluations for which it has no row. So all these runs get rows at the same counts.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.output import replacing, to_csv
from gridswarm._report.document import listing
from gridswarm._study.results import Study
from gridswarm._study.rows import Record
from gridswarm._study.samples import Sample

_HEADER = "evaluations,value,error,function,algorithm,dimension,run\n"
_STEP = (
    1.03  # the resolution of a history. Every run's own counts would make the table grow with runs squared
)


def write_iohanalyzer(study: Study, folder: Path) -> list[str]:
    """Returns notes. One switch there says whether a file is maximised, so each sense gets a file."""
    left_out: dict[str, None] = {}
    for sense, name in (("min", "iohanalyzer.csv"), ("max", "iohanalyzer-maximised.csv")):
        if any(problem.sense == sense for problem in study._stored.problems.values()):
            with replacing(folder / name) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
                file.write(_HEADER)
                file.writelines(_lines(study, sense, left_out))
    if not left_out:
        return []
    return [
        f"The table for IOHanalyzer leaves out runs of {listing(list(left_out))} without a feasible history."
    ]


def _lines(study: Study, sense: str, left_out: dict[str, None]) -> Iterator[str]:
    problems = {problem.label: problem for problem in study._stored.problems.values()}
    functions = [(problem.function, problem.dim) for problem in problems.values()]
    for (label, method), group in groupby(study.runs, lambda run: (run.problem, run.method)):
        problem, every = problems[label], list(group)
        if problem.sense != sense:
            continue
        runs = [run for run in every if run.success and (run.nfev or len(run.history))]
        if len(runs) < len(every):
            left_out[method] = None
        if not runs:
            continue
        function = problem.function if functions.count((problem.function, problem.dim)) == 1 else label
        counts, optimum, sign = _shared_counts(runs), problem.optimum, problem.sign
        for run, values in zip(runs, sign * Sample(runs, sign).losses_at(counts), strict=True):
            labels = to_csv([[function, method, problem.dim or run.x.size or None, run.run + 1]]).rstrip(
                "\r\n"
            )
            yield "".join(
                f"{count:.0f},{value!r},{'' if optimum is None else sign * (value - optimum)},{labels}\n"
                for count, value in zip(counts.tolist(), values.tolist(), strict=True)
            )


def _shared_counts(runs: Sequence[Record]) -> Floats:
    """Each run's end, and the last improvement within each step, from the count at which all have a value."""
    ends = [run.nfev or run.history[-1, 0] for run in runs]
    first = max(run.history[0, 0] if len(run.history) else run.nfev or 0 for run in runs)
    improvements = np.unique(np.concatenate([run.history[:, 0] for run in runs]))
    steps = np.floor(np.log(np.maximum(improvements, 1)) / np.log(_STEP))
    counts = np.union1d(improvements[np.diff(steps, append=np.inf) > 0], [first, *ends])
    return counts[counts >= first]

"""The history of a run in a competition's file, whose count of evaluations is checked against its errors.

Some entries to CEC 2022 give the number of the recording point in place of the evaluations. The errors then
decide, as they did for the organisers: such a run is solved at the first point that shows it so.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from gridswarm._base.text import plural
from gridswarm._io.formats.runs import ForeignRun
from gridswarm._study.protocols import CEC_2017, CEC_2022, SOLVED, stated_budget

LAST_ROW = 17  # a count up to this may be the number of a row
_RECORDS_2024 = 1000
_SLACK = 0.01  # by which a count may be off, since programs record at the end of a generation


def with_histories(
    runs: Sequence[ForeignRun], settings: Mapping[str, Any], notes: list[str]
) -> list[ForeignRun]:
    """`settings` are the study's, whose budget the files may have had."""
    groups = defaultdict(list)
    for at, run in enumerate(runs):
        if run.form and run.dim and run.error is not None:
            groups[run.method, run.form, run.dim].append(at)
    timed = list(runs)
    for (method, form, dim), places in groups.items():
        own = [runs[at] for at in places]
        points = _points(form, _budget(own, form, dim, stated_budget(settings, dim)), dim)
        holds_rows = all((run.evaluations or 0) <= LAST_ROW for run in own) and points[-1] > LAST_ROW
        for at in places:
            timed[at] = _with_history(runs[at], points, holds_rows)
        if corrected := [timed[at] for at in places if timed[at].stated_evaluations is not None]:
            notes.append(
                f"in {plural(len(corrected), 'run')} of {method} at D = {dim}, the last row cannot be the "
                f"evaluations: it says {corrected[0].stated_evaluations:,} in {corrected[0].place}. Under a "
                f"budget of {points[-1]:,}, its errors show {corrected[0].evaluations:,}, and that is taken"
            )
    return timed


@cache
def _points(form: str, budget: int, dim: int) -> tuple[int, ...]:
    if form == "cec2024":
        return tuple(budget * (k + 1) // _RECORDS_2024 for k in range(_RECORDS_2024))
    return (CEC_2022 if form == "cec2022" else CEC_2017).recording_points(budget, dim)


def _budget(runs: Sequence[ForeignRun], form: str, dim: int, of_study: int | None) -> int:
    """The first that fits every run: the competition's, what the unsolved runs used, or the study's."""
    official = (CEC_2022 if form == "cec2022" else CEC_2017).official_budget(dim)
    counts = [
        (run.evaluations, (run.error or 0) > SOLVED) for run in runs if (run.evaluations or 0) > LAST_ROW
    ]
    used = max((count or 0 for count, is_unsolved in counts if is_unsolved), default=None)

    def fits(budget: int) -> bool:
        points = _points(form, budget, dim)
        is_within = all((count or 0) <= budget * (1 + _SLACK) for count, _ in counts)
        return is_within and not any(_is_contradicted(run, points) for run in runs)

    fitting = (budget for budget in (official, used, of_study) if budget and counts and fits(budget))
    return next(fitting, used or official or max((count or 0 for count, _ in counts), default=0))


def _settled_at(run: ForeignRun) -> int:
    """The first record that has the run's result."""
    final = max(run.error or 0.0, SOLVED)
    return next(k for k, error in enumerate(run.recorded) if error <= final)


def _is_contradicted(run: ForeignRun, points: Sequence[int]) -> bool:
    """Whether the run is still short of its result at a point after its stated end."""
    settled = _settled_at(run)
    return (
        run.evaluations is not None and settled > 0 and run.evaluations < points[settled - 1] * (1 - _SLACK)
    )


def _with_history(run: ForeignRun, points: Sequence[int], holds_rows: bool) -> ForeignRun:
    assert run.error is not None
    if run.evaluations is not None and (holds_rows or _is_contradicted(run, points)):
        shown = points[_settled_at(run)] if run.error <= SOLVED else points[-1]
        run = replace(run, evaluations=shown, stated_evaluations=run.evaluations)
    used, final = run.evaluations, run.recorded[-1]
    rows = [(at, error) for at, error in zip(points, run.recorded, strict=True) if not math.isnan(error)]
    if run.form == "cec2024":  # its runs go on to the budget, and most of their records repeat
        rows = [row for before, row in zip([(0, math.nan), *rows], rows, strict=False) if row[1] != before[1]]
        used = used or points[-1]
    if used is not None:
        rows = [*(row for row in rows if row[0] < used), (used, final)]
    return replace(run, evaluations=used, history=tuple(rows))

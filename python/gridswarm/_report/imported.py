"""What a report says of runs that another program made."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from gridswarm._base.table import Cell, Table
from gridswarm._base.text import plural
from gridswarm._report.document import count, listing
from gridswarm._study.comparison import Contest
from gridswarm._study.importing.histories import LAST_ROW
from gridswarm._study.protocols import CEC_2022
from gridswarm._study.rows import Record
from gridswarm._study.stored import Stored

_IS_MISSING: Mapping[str, Callable[[Record], bool]] = {
    "histories": lambda run: not len(run.history),
    "budgets": lambda run: run.nfev is None,
    "times": lambda run: math.isnan(run.seconds),
    "seeds": lambda run: run.seed is None,
    "points": lambda run: not run.x.size,
}


def lacking(runs: Sequence[Record]) -> list[str]:
    """What the files did not tell of all of these runs, or of some."""
    answered = [run for run in runs if not run.failed] or runs
    missing = {what: sum(map(is_missing, answered)) for what, is_missing in _IS_MISSING.items()}
    return [what if runs == len(answered) else f"some {what}" for what, runs in missing.items() if runs]


def marked(contests: Sequence[Contest], stored: Stored) -> list[Contest]:
    """With "(imported)" after those methods' labels, so that every table and figure tells."""
    return (
        [
            replace(
                contest,
                samples={shown_label(method, stored): sample for method, sample in contest.samples.items()},
                control=contest.control and shown_label(contest.control, stored),
            )
            for contest in contests
        ]
        if stored.imported
        else list(contests)
    )


def shown_label(method: str, stored: Stored) -> str:
    label = method
    while method in stored.imported and label in stored.arguments:  # it must not become another's label
        label += " (imported)"
    return label


def _imported_runs(contests: Sequence[Contest]) -> dict[str, list[Record]]:
    runs: dict[str, list[Record]] = defaultdict(list)
    for sample in (sample for contest in contests for sample in contest.samples.values()):
        if sample.is_imported:
            runs[sample.records[0].method] += sample.records
    return runs


def imported_cautions(contests: Sequence[Contest], stored: Stored) -> list[str]:
    runs = _imported_runs(contests)
    if not runs:
        return []
    missing = lacking([run for own in runs.values() for run in own])
    found = [
        f"The runs of {listing(list(runs))} were imported, so gridswarm has not checked them. "
        f"Their files lack {listing(missing)}."
    ]
    unknown = [method for method, own in runs.items() if any(run.nfev is None for run in own)]
    if unknown and len(stored.arguments) > 1:
        found.append(f"Nothing shows that {listing(unknown)} had the same budget as the others.")
    found += _count_cautions(runs, stored)
    beyond = {
        sample.records[0].method
        for contest in contests
        if (budget := stored.budget(contest.problem))
        and not all(s.is_imported for s in contest.samples.values())
        for sample in contest.samples.values()
        if sample.is_imported and sample.last_evaluation > budget
    }
    if beyond:
        found.append(f"{listing(sorted(beyond))} had a larger budget than the methods that were run here.")
    return found


def _count_cautions(runs: Mapping[str, Sequence[Record]], stored: Stored) -> list[str]:
    """Of runs whose evaluations, by which the score of 2022 orders them, are not as their files say."""
    found = []
    for method, own in runs.items():
        if corrected := sum("stated_evaluations" in (run.details or {}) for run in own):
            found.append(
                f"In {plural(corrected, 'run')} of {method}, the file's evaluations contradict its errors. "
                "They are taken from the recording points, which may overstate them."
            )
        elif stored.protocol is CEC_2022 and (few := sum(0 < (run.nfev or 0) <= LAST_ROW for run in own)):
            found.append(
                f"{method} has {plural(few, 'run')} of at most {LAST_ROW} evaluations, which may be "
                "the numbers of rows in its files. Import them again with --replace, which checks that."
            )
    return found


def imported_table(contests: Sequence[Contest]) -> Table | None:
    rows = [
        [
            Cell(method),
            count(len({run.problem for run in runs})),
            count(len(runs)),
            Cell(listing(list(dict.fromkeys(PurePath(run.imported_from or "").name for run in runs)), 3)),
            Cell(", ".join(lacking(runs))),
        ]
        for method, runs in _imported_runs(contests).items()
    ]
    caption = (
        "Runs made elsewhere. A figure that needs what their files do not give is left out. The rows of a "
        "competition's file are taken to be its recording points."
    )
    return (
        Table.titled("imported", caption, ["Method", "Problems", "Runs", "From", "Not given"], rows)
        if rows
        else None
    )

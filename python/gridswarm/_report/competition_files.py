"""A study's runs as the files that the organisers of the CEC competitions ask for."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from gridswarm._base.output import write_text
from gridswarm._study.comparison import Contest
from gridswarm._study.protocols import SOLVED, Protocol
from gridswarm._study.results import Study
from gridswarm._study.samples import Sample


def write_competition_files(study: Study, contests: Sequence[Contest], folder: Path) -> list[str]:
    """`Name_F_D.txt` for each method that was run here, on each function of the suite. Returns notes."""
    stored, protocol = study._stored, study._stored.protocol
    if protocol is None:
        return []
    names, written = _file_names(label for label in study.methods if label not in stored.imported), set()
    for contest in contests:
        problem = contest.problem
        function, budget = problem.number_in(protocol.name), stored.budget(problem)
        if function is None or budget is None or (function, problem.dim) in written:
            continue
        written.add((function, problem.dim))
        points = protocol.recording_points(budget, problem.dim or 0)
        for method in names.keys() & contest.samples.keys():
            text = _competition_text(contest.samples[method], points, protocol)
            write_text(folder / f"{names[method]}_{function}_{problem.dim}.txt", text)
    if names and not written:
        return [f"No file in the organisers' format was written: no problem is of the suite {protocol.name}."]
    return []


def _file_names(labels: Iterable[str]) -> dict[str, str]:
    """Names that every system allows, and that differ also where case does not count."""
    names: dict[str, str] = {}
    for label in labels:
        name = base = re.sub(r"[^A-Za-z0-9_+-]+", "-", label).strip("-")[:80] or "method"
        copies = 1
        while name.lower() in map(str.lower, names.values()):
            copies += 1
            name = f"{base}-{copies}"
        names[label] = name
    return names


def _competition_text(sample: Sample, points: Sequence[int], protocol: Protocol) -> str:
    """A column for each run, of NaN if it has no answer."""
    errors = sample.losses_at(np.array(points, dtype=float)).T
    rows = [[repr(error) if error < math.inf else "NaN" for error in row] for row in errors.tolist()]
    if protocol.records_evaluations:
        solved_at = sample.evaluations_to(np.array([SOLVED]))[:, 0]
        used = [min(at, run.nfev or math.inf) for at, run in zip(solved_at, sample.records, strict=True)]
        rows.append([str(int(count)) if count < math.inf else "NaN" for count in used])
    return "".join(" ".join(row) + "\n" for row in rows)

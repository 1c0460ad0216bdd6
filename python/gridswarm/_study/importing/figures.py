"""Whether a file's figures are values or errors, where it does not say. The optima may tell."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from gridswarm._base.errors import InputError
from gridswarm._io.formats.runs import ForeignRun
from gridswarm._study.importing.records import PRINTED
from gridswarm._study.samples import ProblemInfo

KINDS = ("errors", "values")
_TELLING_PROBLEMS = 3  # on which no run is below the optimum, and one is below twice that


def with_named_figures(
    runs: Sequence[ForeignRun], problems: Sequence[ProblemInfo], kind: str | None, notes: list[str]
) -> list[ForeignRun]:
    """`kind` is what the user has said, if anything."""
    groups = defaultdict(list)
    for at, run in enumerate(runs):
        if run.is_unnamed or run.form:
            groups[run.file if run.is_unnamed else run.method].append(at)
    if kind is not None and not groups:
        raise InputError(
            "--figures is for sheets and competitions' files; these name their figures themselves"
        )
    named = list(runs)
    for places in groups.values():
        own = kind or _kind([(runs[at], problems[at]) for at in places], notes)
        for at in places:
            named[at] = _as(own, runs[at], problems[at])
    return named


def _kind(pairs: Sequence[tuple[ForeignRun, ProblemInfo]], notes: list[str]) -> str:
    first, figures = pairs[0][0], [(run.error if run.form else run.fun, problem) for run, problem in pairs]
    known = [(figure, own.optimum, own) for figure, own in figures if figure is not None and own.optimum]
    can_be_errors = all(figure >= -PRINTED for figure, _ in figures if figure is not None)
    distances = [
        (own.sign * (figure - optimum) / max(1.0, abs(optimum)), own) for figure, optimum, own in known
    ]
    can_be_values = all(distance >= -PRINTED for distance, _ in distances)
    near = {own.label for distance, own in distances if distance < 1}
    is_hit = any(distance <= PRINTED for distance, _ in distances)
    look_like_values = can_be_values and (is_hit or len(near) >= _TELLING_PROBLEMS)
    if first.form:
        if look_like_values:
            raise InputError(
                f"{first.file}: a competition's file holds errors, but no figure of {first.method} is below "
                "the optimum. If they are values, add --figures values; otherwise add --figures errors"
            )
        return "errors"
    if not known:  # the two are the same, or there is no optimum to count errors from
        return "errors" if any(problem.details.get("errors") for _, problem in pairs) else "values"
    if can_be_errors and can_be_values and not look_like_values:
        raise InputError(
            f"{first.file}: are its figures errors or values? Add --figures errors or --figures values"
        )
    kind = "errors" if can_be_errors and not can_be_values else "values"
    notes.append(f"{first.file}: by the functions' optima, its figures are taken to be {kind}")
    return kind


def _as(kind: str, run: ForeignRun, problem: ProblemInfo) -> ForeignRun:
    if run.is_unnamed:
        return replace(run, fun=None, error=run.fun) if kind == "errors" and run.error is None else run
    if kind == "errors" or problem.optimum is None:
        return run
    recorded = tuple(value - problem.optimum for value in run.recorded)
    return replace(run, recorded=recorded, error=None if run.error is None else recorded[-1])

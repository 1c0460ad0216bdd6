"""A run from a file as a study's record. What the file does not tell stays empty."""

import math
from typing import Any

import numpy as np

from gridswarm._base.errors import InputError
from gridswarm._io.formats.runs import ForeignRun
from gridswarm._study.rows import Record
from gridswarm._study.samples import ProblemInfo

PRINTED = 1e-4  # share of max(1, |optimum|) by which a figure rounded to five digits may be off


def imported_record(run: ForeignRun, problem: ProblemInfo, method: str, number: int) -> Record:
    fun, error = _value_and_error(run, problem)
    if run.sense not in (None, problem.sense):
        raise InputError(f"{run.place}: it is {run.sense}imised there, but {problem.label} is not")
    counts, values = [count for count, _ in run.history], [figure for _, figure in run.history]
    details: dict[str, Any] | None = None
    if error is not None:
        details = {"error": error, "errors": values}
        values = [(problem.optimum or 0.0) + problem.sign * own for own in values]
        if run.stated_evaluations is not None:
            details["stated_evaluations"] = run.stated_evaluations
    return Record(
        problem=problem.label,
        method=method,
        run=number,
        seed=run.seed,
        failed=fun is None,
        message="Imported." if fun is not None else "The imported file gives no value for this run.",
        fun=math.nan if fun is None else fun,
        success=fun is not None and run.is_feasible,
        nfev=run.evaluations,
        nit=None,
        violation=math.nan if run.violation is None else run.violation,
        seconds=math.nan if run.seconds is None else run.seconds,
        bound=None,
        gap=None,
        x=np.empty(0),
        history=np.column_stack([counts, values]),
        schedule=None,
        version=None,
        imported_from=run.file,
        details=details,
    )


def _value_and_error(run: ForeignRun, problem: ProblemInfo) -> tuple[float | None, float | None]:
    """The value, and the error if the file gives one. A figure that the optimum contradicts is refused."""
    optimum, where = problem.optimum, f"{run.place}: on {problem.label}"
    if run.error is None and run.fun is not None and problem.details.get("errors"):
        raise InputError(f"{where} the study has errors, and no optimum to turn this value into one")
    if optimum is None:
        if run.fun is None and run.error is not None:
            raise InputError(f"{where} the optimum is not known, so an error does not tell the run's value")
        if run.fun is not None and run.is_feasible and problem.bound is not None:
            _require_within(run, run.fun, problem, problem.bound, "proven bound")
        return run.fun, None
    if run.error is None and run.fun is None:
        return None, None
    slack = PRINTED * max(1.0, abs(optimum))
    fun = optimum + problem.sign * run.error if run.error is not None else run.fun or 0.0
    if (
        run.fun is not None
        and not problem.details.get("errors")
        and abs(run.fun - fun) > slack + PRINTED * abs(fun)
    ):
        raise InputError(
            f"{where} the value {run.fun:g} and the error {run.error:g} do not fit its optimum, {optimum:g}"
        )
    if run.is_feasible:
        _require_within(run, fun, problem, optimum, "optimum")
    return fun, run.error


def _require_within(run: ForeignRun, fun: float, problem: ProblemInfo, limit: float, name: str) -> None:
    if problem.sign * (limit - fun) > PRINTED * max(1.0, abs(limit)):
        flag = "--figures errors" if run.is_unnamed else "--column error=HEADER"
        hint = f"it holds errors (then add {flag}), " if run.error is None else ""
        raise InputError(
            f"{run.place}: on {problem.label} the value {fun:.10g} is better than the {name}, {limit:.10g}. "
            f"Check whether {hint}the run is infeasible, or it was made on another function"
        )

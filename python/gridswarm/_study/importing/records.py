"""A run from a file as a study's record. What the file does not tell stays empty."""

import math

import numpy as np

from gridswarm._base.errors import InputError
from gridswarm._io.formats.runs import ForeignRun
from gridswarm._study.protocols import PROTOCOLS, SOLVED
from gridswarm._study.rows import Record
from gridswarm._study.samples import ProblemInfo

_PRINTED = 1e-4  # share of max(1, |optimum|) by which a figure rounded to five digits may be off


def imported_record(run: ForeignRun, problem: ProblemInfo, method: str, number: int) -> Record:
    fun, error = _value_and_error(run, problem)
    counts, errors = _history(run) if error is not None else ([], [])
    values = [(problem.optimum or 0.0) + problem.sign * own for own in errors]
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
        details=None if error is None else {"error": error, "errors": errors},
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
    slack = _PRINTED * max(1.0, abs(optimum))
    fun = optimum + problem.sign * run.error if run.error is not None else run.fun or 0.0
    if (
        run.fun is not None
        and not problem.details.get("errors")
        and abs(run.fun - fun) > slack + _PRINTED * abs(fun)
    ):
        raise InputError(
            f"{where} the value {run.fun:g} and the error {run.error:g} do not fit its optimum, {optimum:g}"
        )
    if run.is_feasible:
        _require_within(run, fun, problem, optimum, "optimum")
    return fun, run.error


def _require_within(run: ForeignRun, fun: float, problem: ProblemInfo, limit: float, name: str) -> None:
    if problem.sign * (limit - fun) > _PRINTED * max(1.0, abs(limit)):
        hint = "it holds errors (then add --column error=HEADER), " if run.error is None else ""
        raise InputError(
            f"{run.place}: on {problem.label} the value {fun:.10g} is better than the {name}, {limit:.10g}. "
            f"Check whether {hint}the run is infeasible, or it was made on another function"
        )


def _history(run: ForeignRun) -> tuple[list[int], list[float]]:
    """A competition's recording points, which its format fixes, up to the end of the run."""
    if run.suite is None or run.dim is None or run.error is None:
        return [], []
    protocol, used = PROTOCOLS[run.suite], run.evaluations
    budget = used if used is not None and run.error > SOLVED else protocol.official_budget(run.dim)
    points = zip(protocol.recording_points(budget or 0, run.dim), run.recorded, strict=True)
    rows = [(at, error) for at, error in points if not math.isnan(error) and (used is None or at < used)]
    rows += [] if used is None else [(used, run.error)]
    return [at for at, _ in rows], [error for _, error in rows]

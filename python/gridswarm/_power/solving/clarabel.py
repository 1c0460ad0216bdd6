"""Convex quadratic programmes on Clarabel, an interior-point method (Goulart and Chen 2024)."""

import threading

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.programme import Matrix, Programme, Variables, sums
from gridswarm._power.model.tolerances import (
    ACTIVE_SHARE,
    CANDIDATE_MW,
    INTERIOR_POINT_TOLERANCE,
    NEGLIGIBLE_MW,
)
from gridswarm._power.solving.backend import Outcome, Solution, run_until, scale_into
from gridswarm._power.solving.deadline import Deadline

_OUTCOMES = {
    "Solved": Outcome.OPTIMAL,
    "AlmostSolved": Outcome.OPTIMAL,  # callers judge the point and the prices for themselves
    "PrimalInfeasible": Outcome.INFEASIBLE,
    "AlmostPrimalInfeasible": Outcome.INFEASIBLE,
    "CallbackTerminated": Outcome.STOPPED,
}
_SETTINGS = {
    "verbose": False,
    "direct_solve_method": "qdldl",
    "static_regularization_constant": 10 * INTERIOR_POINT_TOLERANCE,  # with the default it stalls near 1e-6
    **dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], INTERIOR_POINT_TOLERANCE),
}
# Rounding can stall any one of these, but seldom all. Only the last may end with less than nine digits.
_PRECISE = dict.fromkeys(["reduced_tol_gap_abs", "reduced_tol_gap_rel", "reduced_tol_feas"], 1e-9)
_ATTEMPTS: tuple[dict[str, float], ...] = (
    _PRECISE | {"equilibrate_enable": False},
    _PRECISE,
    {"max_step_fraction": 0.9, "static_regularization_constant": 1e-8},
)
_SECONDS_AN_ENTRY, _SECONDS_A_PAIR = 1e-6, 3e-8
"""Clarabel orders its matrix before it can be stopped, and that meets each pair of entries in a row."""
_DENSE_ROW = 15
"""Times the root of the matrix's size: the ordering sets longer rows aside."""
_VAST = 1e6
"""Times the usual size. A limit beyond it would drown the others, so it is only checked afterwards."""


def solve_quadratic(programme: Programme, deadline: Deadline, overtime: float = 0.0) -> Solution:
    """Solve until done, Ctrl-C or `overtime` past the deadline. No variable may be an integer."""
    import clarabel
    from scipy import sparse

    is_late = deadline.remaining(overtime) <= 0 or deadline.poll()
    if is_late or not deadline.has_time_for(_SECONDS_AN_ENTRY * programme.size):
        return Solution(Outcome.STOPPED)
    variables, rows, cancel = programme.variable_table(), programme.row_table(), threading.Event()
    size = 1 / scale_into(variables.upper - variables.lower, 1, 1)
    price = 1 / scale_into(variables.cost, 1, 1)
    # Clarabel takes ``A x + s = b``, with s zero in the first rows and not negative in the others.
    lower = np.append(rows.lower, variables.lower) / size
    upper = np.append(rows.upper, variables.upper) / size
    every, shape = np.arange(programme.width), (len(lower), programme.width)
    cells = np.append(rows.rows, programme.height + every), np.append(rows.columns, every)
    stacked = sparse.csr_matrix((np.append(rows.values, np.ones(len(every))), cells), shape)
    is_needed = (np.diff(stacked.indptr) > 0) | (np.maximum(lower, -upper) > NEGLIGIBLE_MW / size)
    equal = np.flatnonzero(is_needed & (lower == upper))
    capped = np.flatnonzero(is_needed & (lower != upper) & (upper < _VAST))
    floored = np.flatnonzero(is_needed & (lower != upper) & (lower > -_VAST))
    source = np.concatenate([equal, capped, floored])
    sign = np.where(np.arange(len(source)) < len(equal) + len(capped), 1.0, -1.0)
    a, b = stacked[source].tocsc(), np.where(sign > 0, upper[source], -lower[source])
    a.data *= sign[a.indices]
    lengths = np.bincount(a.indices).astype(float)
    pairs = np.square(lengths[lengths <= _DENSE_ROW * np.sqrt(sum(a.shape))]).sum()
    if not deadline.has_time_for(_SECONDS_AN_ENTRY * a.nnz + _SECONDS_A_PAIR * pairs):
        return Solution(Outcome.STOPPED)
    hessian = sparse.csc_matrix((2 * variables.quadratic * size / price, every, np.arange(len(every) + 1)))
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(source) - len(equal))]

    def run() -> Solution:
        for attempt in _ATTEMPTS:
            settings = clarabel.DefaultSettings()
            for name, value in (_SETTINGS | attempt).items():
                setattr(settings, name, value)
            solver = clarabel.DefaultSolver(hessian, variables.cost / price, a, b, cones, settings)
            solver.set_termination_callback(lambda _: cancel.is_set() or deadline.remaining(overtime) <= 0)
            found = solver.solve()
            if outcome := _OUTCOMES.get(str(found.status)):
                break
        else:
            return Solution.failure(deadline, "Clarabel", str(found.status))
        if outcome is Outcome.STOPPED:
            return Solution(outcome)
        is_optimal, z = outcome is Outcome.OPTIMAL, np.array(found.z)
        z = price * z * (np.array(found.s) < ACTIVE_SHARE) if is_optimal else z / abs(size * b @ z)
        duals = sums(source, -sign * z, len(lower))[: programme.height]
        if not is_optimal:
            return Solution(outcome, duals=duals)
        values, missed = _onto_bounds(size * np.array(found.x), variables, rows)
        return Solution(outcome, values, size * price * found.obj_val, infeasibility=missed, duals=duals)

    return run_until(deadline, overtime, "Clarabel", run, cancel.set) or Solution(Outcome.STOPPED)


def _onto_bounds(point: Floats, variables: Variables, rows: Matrix) -> tuple[Floats, float]:
    """The point, moved onto the bounds that it all but meets if the rows allow; and its miss of the rows."""
    for reach in (CANDIDATE_MW, NEGLIGIBLE_MW, 0.0):
        values = np.where(point <= variables.lower + reach, variables.lower, point)
        values = np.where(point >= variables.upper - reach, variables.upper, values)
        level = rows.times(values)
        missed = float(np.maximum(rows.lower - level, level - rows.upper).max(initial=0.0))
        if missed <= NEGLIGIBLE_MW:
            break
    return values, missed

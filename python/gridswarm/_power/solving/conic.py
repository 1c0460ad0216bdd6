"""Conic programmes on Clarabel. Only its point and its duals are taken, never its objective."""

import threading
import time
from typing import Any

import numpy as np

from gridswarm._power.formulation.conic import StandardForm
from gridswarm._power.solving.backend import Outcome, Solution, run_until
from gridswarm._power.solving.deadline import Deadline

_SETTINGS = {
    "verbose": False,
    "chordal_decomposition_enable": False,
    "presolve_enable": False,
    "max_threads": 1,
    "static_regularization_constant": 1e-6,  # with the default, most SDPs stall short of their optimum
}
_VAST = 1e3
"""A variable's limit beyond this would drown the others, so only the bound uses it."""


def solve_conic(form: StandardForm, deadline: Deadline) -> Solution:
    """The last iterate, however the solve ended. Only a stop or a failure matters of its outcome."""
    import clarabel
    from scipy import sparse

    if deadline.remaining() <= 0 or deadline.poll():
        return Solution(Outcome.STOPPED)
    variables, cancel = form.variables, threading.Event()
    slopes = np.abs(variables.cost + 2 * variables.quadratic * np.clip(1.0, variables.lower, variables.upper))
    price = float(slopes[slopes > 0].mean()) if slopes.any() else 1.0
    is_limited = np.ones(len(slopes), dtype=bool)
    for columns in form.programme.implied:
        is_limited[columns] = False
    is_fixed = is_limited & (variables.lower == variables.upper)
    floored, capped = (is_limited & ~is_fixed & (np.abs(end) < _VAST) for end in variables[:2])

    # Clarabel takes ``b − A x`` in its cones. The variables' limits come first, and their duals are dropped.
    each = sparse.identity(len(slopes), format="csr")
    linear = np.flatnonzero(form.is_equation), np.flatnonzero(form.is_inequality)
    source = np.concatenate([*linear, *(cones.rows.T.ravel() for cones in form.cones)])
    a = sparse.vstack([each[is_fixed], -each[floored], each[capped], -form.matrix[source]], format="csc")
    limits = [variables.lower[is_fixed], -variables.lower[floored], variables.upper[capped]]
    b = np.concatenate([*limits, -form.offset[source]])
    kinds = [clarabel.ZeroConeT(len(limits[0])), clarabel.NonnegativeConeT(len(limits[1]) + len(limits[2]))]
    kinds += [clarabel.ZeroConeT(len(linear[0])), clarabel.NonnegativeConeT(len(linear[1]))]
    for rows, order in form.cones:
        kind = clarabel.PSDTriangleConeT(order) if order else clarabel.SecondOrderConeT(len(rows))
        kinds += [kind] * rows.shape[1]
    hessian = sparse.diags(2 * variables.quadratic / price, format="csc")
    last_seen = time.monotonic()

    def must_stop(_: Any) -> bool:
        """Already if one more iteration would end too late, since its duals would then be lost."""
        nonlocal last_seen
        before, last_seen = last_seen, time.monotonic()
        return cancel.is_set() or deadline.remaining() <= min(last_seen - before, 0.5 * deadline.seconds)

    def run() -> Solution:
        settings = clarabel.DefaultSettings()
        for name, value in _SETTINGS.items():
            setattr(settings, name, value)
        solver = clarabel.DefaultSolver(hessian, variables.cost / price, a, b, kinds, settings)
        solver.set_termination_callback(must_stop)
        found = solver.solve()
        status, duals = str(found.status), np.zeros(len(source))
        duals[source] = price * np.array(found.z)[len(b) - len(source) :]
        if not np.isfinite(duals).all():
            return Solution.failure(deadline, "Clarabel", status)
        if status == "NumericalError":
            deadline.fail("Clarabel", status)
        outcome = Outcome.STOPPED if status == "CallbackTerminated" else Outcome.OPTIMAL
        return Solution(outcome, np.array(found.x), duals=duals)

    return run_until(deadline, 0.0, "Clarabel", run, cancel.set) or Solution(Outcome.STOPPED)

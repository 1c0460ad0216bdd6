"""The calls that start a run."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack, overload

from gridswarm._api.catalog import as_problem
from gridswarm._engine.problem import Problem
from gridswarm._engine.result import Result
from gridswarm._engine.run import Run
from gridswarm._engine.run_arguments import RunArguments

if TYPE_CHECKING:
    from gridswarm._power.problems.base import PowerProblem, PowerResult


@overload
def solve(problem: PowerProblem[Any], **run: Unpack[RunArguments]) -> PowerResult: ...
# A name or a path may stand for a power problem, and no type checker can tell whether it does.
@overload
def solve(problem: Problem | str | PathLike[str], **run: Unpack[RunArguments]) -> PowerResult | Any: ...
def solve(problem: Problem | str | PathLike[str], **run: Unpack[RunArguments]) -> Result:
    """Solve a problem, given as an object, a name from `problems()` or the path of a JSON case.

    Parameters
    ----------
    method : str or callable, default "auto"
        One of `methods()`. "auto" is "exact" on a power problem, and otherwise a portfolio of the
        strongest general methods. Your own method (see `Task`) is a function or "FILE.py:FUNCTION".
    seed : int, optional
        Fixes every bit of the result. If none is given, the result names the one that was drawn.
    max_evals, max_iters, max_time, target : optional
        The run ends at whichever it meets first. With neither `max_evals` nor `max_iters`, the budget
        is 10,000 evaluations per variable. `max_time` is in seconds.
    evals_per_dim : int, optional
        `max_evals` as a multiple of the number of variables.
    max_eval_time : float, optional
        Seconds. Your own objective then runs in worker processes, and an evaluation that takes longer is
        ended and counts as no value.
    tol : float, optional
        End sooner, once the best value has settled to this relative tolerance and the search has had a
        fair look elsewhere.
    population : int, optional
        The number of points that a search keeps. Each method has its own default.
    options : dict, optional
        The method's own (see `describe`), and "constraint_tol", "penalty", "noisy" and "repair". With
        "noisy", `fun` is the mean of fresh evaluations of the best point, and `fun_error` its standard error.
    x0 : array_like, optional
        A point to start from, or rows of them. They are evaluated first.
    scale : {"linear", "log"}, or one of them for each variable, optional
        Search the logarithms of variables that span many decades. If it is not given, "auto" tries both
        scales where a positive range spans three decades or more.
    polish : bool, default False
        Finish with a local search, inside the budget.
    callback : callable, optional
        Called after each iteration as ``callback(result)`` or ``callback(x, fun, nfev)``. It ends the
        run by returning True or raising StopIteration.
    workers : int or map-like callable, default 1
        Evaluates a costly objective of your own in parallel; -1 uses every core. The result is the same.
    checkpoint : path, optional
        A file of the evaluations so far. The same call again goes on from it, to the result of an
        unbroken run. With a larger `max_evals` it goes further, and pays for no stored point again.
    certify : bool, default False
        Give a search of a power problem its proven `bound` and `gap`.
    gap : float, optional
        The relative gap at which the proof of a power problem may stop. ``describe("exact")`` has the
        defaults. ``options={"gap": ...}`` means the same.

    Returns
    -------
    Result, or PowerResult for a power problem
        A problem without a feasible point gives ``success=False`` and the reason. A KeyboardInterrupt,
        or an exception from your code, has the best point so far as its ``result``.

    Examples
    --------
    >>> import gridswarm as gs
    >>> round(gs.solve("eld3").fun, 4)
    8234.0717
    """
    return as_problem(problem)._solve(Run.parse(run))


def minimize(
    fun: Callable[..., Any] | Any,
    bounds: Any,
    *,
    args: Any = (),
    constraints: Any = (),
    integrality: Any = None,
    vectorized: bool = False,
    **run: Unpack[RunArguments],
) -> Result:
    """Find the least value of a function in a box.

    The arguments mean what they mean to SciPy's `differential_evolution`.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a number. A numba cfunc, a ctypes function or a LowLevelCallable with
        the signature ``double (int n, double *x)`` is called without Python.
    bounds : sequence of (lower, upper), or scipy.optimize.Bounds
        All finite. No point outside them is ever evaluated.
    args : tuple
        Further arguments that `fun` gets after the point.
    constraints : LinearConstraint, NonlinearConstraint, Bounds or dict, or a sequence of them
        Inequalities hold exactly. With ``keep_feasible=True``, `fun` is not called where one fails.
    integrality : array_like of bool, optional
        Which variables take whole values.
    vectorized : bool, default False
        `fun` takes shape ``(dim, n)`` and returns n values; constraints return ``(m, n)``.
    **run
        As for `solve`.

    Returns
    -------
    Result

    Examples
    --------
    >>> import gridswarm as gs
    >>> on_line = {"type": "eq", "fun": lambda x: x[0] + x[1] - 2}
    >>> gs.minimize(lambda x: x @ x, [(-5, 5)] * 2, constraints=on_line, seed=1, max_evals=2000).x.round(3)
    array([1., 1.])
    """
    from gridswarm._engine.function import FunctionProblem

    parts = {"args": args, "constraints": constraints, "integrality": integrality, "vectorized": vectorized}
    return FunctionProblem(fun, bounds, **parts)._solve(Run.parse(run))


def maximize(
    fun: Callable[..., Any] | Any,
    bounds: Any,
    *,
    args: Any = (),
    constraints: Any = (),
    integrality: Any = None,
    vectorized: bool = False,
    **run: Unpack[RunArguments],
) -> Result:
    """Find the greatest value of a function in a box. The arguments are those of `minimize`.

    Examples
    --------
    >>> import gridswarm as gs
    >>> round(gs.maximize(lambda x: 3 - (x[0] - 1) ** 2, [(-5, 5)], seed=1, max_evals=500).fun, 6)
    3.0
    """
    from gridswarm._engine.function import FunctionProblem

    parts = {"args": args, "constraints": constraints, "integrality": integrality, "vectorized": vectorized}
    return FunctionProblem(fun, bounds, maximizes=True, **parts)._solve(Run.parse(run))

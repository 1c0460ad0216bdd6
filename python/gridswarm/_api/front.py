"""The trade-off between the cost and the emission of a dispatch."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

from gridswarm._api.catalog import as_problem
from gridswarm._base.arguments import whole
from gridswarm._base.errors import InputError
from gridswarm._engine.problem import Problem
from gridswarm._engine.run import Run
from gridswarm._power.problems.dispatch import Dispatch
from gridswarm._power.problems.front import MAX_POINTS, Front, front_of


def front(
    problem: Problem | str | PathLike[str],
    points: int = 21,
    *,
    max_time: float | None = None,
    gap: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Front:
    """Proven Pareto-optimal dispatches from least cost to least emission, evenly spread along the curve.

    Each minimises a weighted sum of the two. Where valve points, zones or fuels make the front non-convex,
    weighted sums skip part of it and may reach fewer points than were asked for; the `message` says so.

    Parameters
    ----------
    problem : Dispatch, name or path
        Every unit needs emission coefficients.
    points : int, default 21
        From 2 to 1,000.
    max_time : float, default 60
        Seconds for the whole front.
    gap : float, default 1e-9
        The relative gap to which each point's weighted sum is proven.
    options : dict, optional
        "gap", which means the same.

    Returns
    -------
    Front
        A list of results. Each `fun` is a cost, and each `schedule` has `cost` and `emission` by unit. No
        dispatch is both cheaper and cleaner than a point by more than its `gap`. That is the gap from the sum
        with the schedule's `weights` to its `weighted_bound`. Only the cheapest point has a `bound`.

    Examples
    --------
    >>> import gridswarm as gs
    >>> points = gs.front("eed6", points=3)
    >>> points.cost.round(0), points.emission.round(3), points.compromise
    (array([606., 616., 646.]), array([0.221, 0.201, 0.194]), 1)
    """
    run = Run.parse({"max_time": max_time, "gap": gap, "options": options})
    return trace_front(as_problem(problem), points, run)


def trace_front(problem: Problem, points: object, run: Run) -> Front:
    if not isinstance(problem, Dispatch):
        raise InputError(f"a front needs a dispatch of one hour, but {problem.name} is none")
    return front_of(problem, whole("points", points, 2, MAX_POINTS), run)

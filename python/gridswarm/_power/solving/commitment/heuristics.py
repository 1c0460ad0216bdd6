"""Primal heuristics: a dive from the linear relaxation, and the windows of a fix-and-optimise search."""

from collections.abc import Callable, Iterator

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.commitment.cuts import is_fractional
from gridswarm._power.solving.commitment.programme import Relaxation
from gridswarm._power.solving.highs import Highs

WINDOW_HOURS = 12
_ROUNDED_AT_ONCE = 6
"""One in so many of the undecided units is rounded in each step of a dive."""
_SAME_FRACTION = 0.02


def dive(
    relaxation: Relaxation, solver: Highs, solution: Solution, solve: Callable[[], Solution], steps: int
) -> Floats | None:
    """Round the largest fractions up and `solve` again from the last basis, until every count is whole.

    Each run of so many `steps` has its own largest. A rounding that leaves no solution is tried for one unit
    in one run alone, and then downwards.
    """
    size, case = relaxation.groups.sizes, relaxation.case
    least, most = 1.0 * size * case.held_on, 1.0 * size * ~case.held_off
    run = np.arange(case.hours) // steps
    while solution.values is not None and is_fractional(counts := solution.values[relaxation.units.on]).any():
        fractions = np.where(is_fractional(counts), counts % 1, 0.0)
        largest = np.maximum.reduceat(fractions, np.arange(0, case.hours, steps), axis=1)[:, run]
        rank = np.argsort(np.argsort(-largest, axis=0, kind="stable"), axis=0)
        is_next = (fractions > 0) & (fractions >= largest - _SAME_FRACTION)
        chosen = is_next & (rank <= np.count_nonzero(largest, axis=0) // _ROUNDED_AT_ONCE)
        first = is_next & (rank == 0) & (run == run[largest.max(axis=0).argmax()])
        for low, high in (
            (np.where(chosen, np.ceil(counts), least), most),
            (np.where(first, np.ceil(counts), least), most),
            (least, np.where(first, np.floor(counts), most)),
        ):
            solver.rebound(relaxation.units.on, low, high)
            if (solution := solve()).outcome is not Outcome.INFEASIBLE:
                least, most = low, high
                break
    return solution.values


def windows(shape: tuple[int, ...]) -> Iterator[Flags]:
    """All units' decisions in each of some overlapping runs of hours."""
    hours = np.broadcast_to(np.arange(shape[1]), shape)
    for first in range(0, shape[1] - WINDOW_HOURS // 3, 2 * WINDOW_HOURS // 3):
        yield (first <= hours) & (hours < first + WINDOW_HOURS)

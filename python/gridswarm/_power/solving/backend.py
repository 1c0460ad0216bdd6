"""What the HiGHS and Clarabel back ends share: how a solve ends, and waiting for it."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Floats
from gridswarm._base.exiting import leave_running
from gridswarm._power.solving.deadline import POLL_SECONDS, Deadline

_GRACE_SECONDS = 0.1
"""For a solver to notice its own time limit, and as long again to notice that it is stopped."""


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    STOPPED = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Solution:
    """How a solve ended."""

    outcome: Outcome
    values: Floats | None = None
    """The best feasible point, if there is one."""
    objective: float = math.inf
    bound: float = -math.inf
    """No feasible point costs less. Only HiGHS gives one."""
    infeasibility: float = 0.0
    """The most by which the point misses a row or a bound."""
    duals: Floats | None = None
    """By how much the objective rises with the bound of each row. Where Clarabel finds no point, it is a
    direction in which they raise the Lagrangian bound by 1 without end (a Farkas certificate)."""
    reduced_costs: Floats | None = None
    nodes: int = 0

    @classmethod
    def failure(cls, deadline: Deadline, solver: str, reason: str) -> "Solution":
        deadline.fail(solver, reason)
        return cls(Outcome.FAILED)


def run_until(
    deadline: Deadline,
    overtime: float,
    solver: str,
    run: Callable[[], Solution],
    stop: Callable[[], object],
    on_poll: Callable[[], object] | None = None,
) -> Solution | None:
    """What `run` returns, or None if it heeds neither its clock nor `stop`; it is then left to end by itself.

    Python handles signals only between its own instructions, so the solver gets a thread.
    """
    done, found = threading.Event(), []

    def work() -> None:
        try:
            found.append(run())
        except BaseException as error:  # a solver's panic is no Exception
            found.append(Solution.failure(deadline, solver, f"{type(error).__name__}: {error}"))
        done.set()

    thread = threading.Thread(target=work, name=f"gridswarm-{solver.lower()}", daemon=True)
    try:
        with deadline.catching_ctrl_c():
            thread.start()
            while not done.wait(POLL_SECONDS):
                if on_poll is not None:
                    on_poll()
                if deadline.poll() or deadline.remaining(overtime + _GRACE_SECONDS) <= 0:
                    break
    finally:
        if not done.is_set():
            stop()
            if not done.wait(_GRACE_SECONDS) and thread.is_alive():
                leave_running(thread)
    return found[0] if found else None


def scale_into(figures: ArrayLike, low: float, high: float) -> float:
    """The power of two, which changes no digit, that brings the typical size of `figures` into a range.

    The solvers' tolerances are absolute, so a case of an unusual size is solved in other units.
    """
    sizes = np.abs(np.ravel(figures))
    sizes = np.sort(sizes[(sizes > 0) & (sizes < np.inf)])
    if not len(sizes):
        return 1.0
    typical = sizes[(len(sizes) - 1) // 2]
    return float(2.0 ** np.round(np.log2(np.clip(typical, low, high) / typical)))

"""Steers the Lagrangian relaxation of a commitment, whose ascent and sweeps are Rust's."""

import math
from dataclasses import replace

from gridswarm import _core
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.model.tolerances import LARGE_FLEET_GAP, VERY_LARGE_FLEET_GAP
from gridswarm._power.solving.commitment.fixed import OptimalOutputs
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.proof import Proof

_ASCENT_SHARE = 0.4
"""Of the time that is left: the most that an ascent may take."""
_RESTART_SHARE = 0.7
"""Of the time at the start: after it, a schedule gets its best outputs and prices rather than a rival."""
_SWEPT_UNIT_HOURS, _MOST_ATTEMPTS = 50_000, 16
"""The sweeps are restarted until they have covered so many, since each attempt ends elsewhere."""
_ATTEMPTS_WHILE_OPEN = 4
"""A stall of the sweeps proves nothing, so even the largest case gets so many."""


class LagrangianProof(Proof[Schedule]):
    """It never proves that there is no schedule. Its outputs are feasible, but need not be the best."""

    def __init__(self, case: CommitmentCase, deadline: Deadline, bound: float, scale: float) -> None:
        super().__init__(deadline, bound, scale)
        self._case = case

    def _refine(self) -> None:
        case, deadline = self._case, self.deadline
        restarts = deadline.part(max(_RESTART_SHARE * deadline.remaining(), math.ulp(1.0)))
        lagrangian = _core.CommitmentLagrangian(replace(case, fleet=case.fleet.convexified()))
        prices = lagrangian.ascend(deadline, _ASCENT_SHARE * deadline.remaining())
        if prices is None:
            return
        self.raise_bound(prices.bound)
        usual_attempts = min(_SWEPT_UNIT_HOURS // case.held_on.size, _MOST_ATTEMPTS)
        for attempt in range(max(usual_attempts, _ATTEMPTS_WHILE_OPEN)):
            found = lagrangian.find_schedule(deadline if self.best is None else restarts, prices, attempt)
            if found is not None:
                schedule = OptimalOutputs(*found) if prices.are_optimal else Schedule(*found)
                self.keep(schedule, case.objective(schedule), case.turnover(schedule))
            if attempt == 0 and not self._is_near:
                bound = lagrangian.tighten(deadline, prices, _ASCENT_SHARE * deadline.remaining())
                self.raise_bound(prices.bound if bound is None else bound)
            if self._is_near or (self.is_over and attempt + 1 >= usual_attempts):
                return
            if self.best is None and attempt + 1 >= _ATTEMPTS_WHILE_OPEN:
                return  # the case may be infeasible, which takes the MILP and its time to prove

    @property
    def _is_near(self) -> bool:
        """Whether to spare further attempts. They are cheap, so they go on well within the default gap."""
        gap = self.deadline.gap if self.deadline.gap > VERY_LARGE_FLEET_GAP else LARGE_FLEET_GAP
        return self.best is not None and self.objective - self.bound <= gap * abs(self.objective)

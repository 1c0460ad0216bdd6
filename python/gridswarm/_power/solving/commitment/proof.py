"""A commitment whose units alone meet the load, or sell: by Lagrangian relaxation, and then by the MILP."""

import numpy as np

from gridswarm._base.arguments import Flags
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.solving.commitment.fixed import FixedDispatch, OptimalOutputs
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.milp import Dispatched, MilpProof
from gridswarm._power.solving.commitment.programme import Relaxation
from gridswarm._power.solving.commitment.start import (
    MERIT_ORDER_SECONDS,
    hourly_bound,
    merit_order_commitment,
)
from gridswarm._power.solving.deadline import Deadline, Status

_LAST_SHARE = 0.02
"""Of the time limit: what the MILP of a small fleet leaves for the sweeps."""


class CommitmentProof(MilpProof):
    def __init__(
        self, case: CommitmentCase, deadline: Deadline, money: float = 1.0, start: Schedule | None = None
    ) -> None:
        """The sums of `case` are `money` times the user's. `start` is a feasible schedule."""
        super().__init__(case, deadline, hourly_bound(case), money)
        self._start, self._dispatch = start, FixedDispatch(case, deadline)
        self._keep(self._dispatch.hour_by_hour(self._dispatch.decoder.decode(np.zeros(case.hours))[0]))

    def _relaxation(self, groups: Groups) -> Relaxation:
        return Relaxation(self.case, groups)

    def _offer(self, on: Flags) -> Dispatched | None:
        return self._keep(self._dispatch.best(on))

    def _keep(self, schedule: Schedule | None) -> Dispatched | None:
        if schedule is None:
            return None
        objective = self.case.objective(schedule)
        self.keep(schedule, objective, self.case.turnover(schedule))
        return Dispatched(schedule, objective)

    def _refine(self) -> None:
        case = self.case
        if self._start is not None:
            self._offer(self._start.on)
            if self.deadline.ending().status is not Status.STALLED:  # its dispatch may have been cut short
                self._keep(self._start)
        is_price_taker = case.seeks_profit and case.demand.min() >= case.fleet.p_max.sum()
        if not (is_price_taker or self._is_large):
            self._prove_small()
            return
        if not is_price_taker:  # the time may end before the sweeps do
            self._keep_merit_order()
        self._relax_coupling()
        if is_price_taker and not self.is_closed:  # a unit's programme gives up on ramps near 0
            self._keep_merit_order()
        super()._refine()

    def _keep_merit_order(self) -> None:
        if self.deadline.has_time_for(MERIT_ORDER_SECONDS * self.case.held_on.size):
            self._keep(self._dispatch.hour_by_hour(merit_order_commitment(self.case, self._dispatch.decoder)))

    def _prove_small(self) -> None:
        """A better start slows a small MILP as often as it helps, so the sweeps come last."""
        self._offer(merit_order_commitment(self.case, self._dispatch.decoder))
        with self.deadline.leaving(_LAST_SHARE):
            super()._refine()
            self.ending = self.deadline.ending()
        self._relax_coupling()

    def _relax_coupling(self) -> None:
        """Price the balance and the reserve, so that each unit is solved alone."""
        if self.is_over:
            return
        self._keep(self._by_lagrangian(self.case))
        if self.best is not None and not isinstance(self.best, OptimalOutputs):
            self._keep(self._dispatch.best(self.best.on, near=self.best.output))

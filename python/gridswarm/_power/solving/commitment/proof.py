"""The proof of a commitment whose units alone meet the load, or sell."""

import math

import numpy as np

from gridswarm._base.arguments import Flags
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.solving.commitment.fixed import FixedDispatch
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.milp import Dispatched, MilpProof
from gridswarm._power.solving.commitment.programme import Relaxation
from gridswarm._power.solving.commitment.start import hourly_bound, merit_order_commitment
from gridswarm._power.solving.deadline import Deadline

_LONGEST_UNDIVIDED = 48


class CommitmentProof(MilpProof):
    def __init__(
        self, case: CommitmentCase, deadline: Deadline, money: float = 1.0, start: Flags | None = None
    ) -> None:
        """The sums of `case` are `money` times the user's. `start` is a commitment to try."""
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
            self._offer(self._start)
        self._offer(merit_order_commitment(case, self._dispatch.decoder))
        is_price_taker = case.seeks_profit and case.demand.min() >= case.fleet.p_max.sum()
        if is_price_taker and len(case.fleet) > 1 and case.hours > _LONGEST_UNDIVIDED:
            self._prove_each_unit()
        super()._refine()

    def _prove_each_unit(self) -> None:
        """Where demand never binds the units are independent, and small programmes solve faster."""
        case, deadline, twins = self.case, self.deadline, self._twins
        on, bound = np.zeros(case.held_on.shape, dtype=bool), 0.0
        for group in range(len(twins)):
            seconds = max(deadline.remaining(), math.ulp(1.0)) / (len(twins) - group)
            proof = CommitmentProof(case.take(twins.first[[group]]), deadline.part(seconds))
            proof.run()
            on[twins.group_of == group] = proof.best is not None and proof.best.on
            bound += twins.sizes[group, 0] * proof.bound
            self.nodes += proof.nodes
            deadline.progress = (group + 1) / len(twins)
        self.raise_bound(float(bound))
        self._offer(on)

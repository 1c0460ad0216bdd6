"""A day ahead by row generation, with a MILP only where units switch or a store would waste energy."""

import math
from dataclasses import replace

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation.programme import ABSENT
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.model.day_ahead import DayAheadCase
from gridswarm._power.model.market import Renewable
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.milp import MANY_DECISIONS, Dispatched, MilpProof
from gridswarm._power.solving.commitment.programme import Relaxation
from gridswarm._power.solving.commitment.start import MERIT_ORDER_SECONDS, merit_order_commitment
from gridswarm._power.solving.day_ahead.contingencies import Contingencies
from gridswarm._power.solving.day_ahead.operation import FixedDay, Operated
from gridswarm._power.solving.day_ahead.plain import as_plain_commitment
from gridswarm._power.solving.day_ahead.programme import DayRelaxation, Split
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import Highs

_LEFT_FOR_THE_OUTPUTS = 0.4
"""The share of the time limit that the sweeps leave, since only a programme makes their states an answer."""
_NEARLY_FULL = 0.03
"""After a MILP has broken a limit, those with no more than this share of room are added too."""


class DayAheadProof(MilpProof):
    """`best` is the schedule of the units that the MILP holds, and `operated` the whole answer."""

    _DIVE_STEPS = 168

    def __init__(self, case: DayAheadCase, deadline: Deadline, money: float, start: Flags | None) -> None:
        """The sums of `case` are `money` times the user's. `start` is a commitment to try."""
        self.split, self._start = Split(case), start
        super().__init__(self.split.switched, deadline, money=money)
        self.contingencies = None if case.grid is None else Contingencies(case.grid, deadline)
        self.operated: Operated | None = None
        self.with_overlap: tuple[float, int] | None = None
        """Where no unit switches: the optimum if stores could overlap, and the steps in which they would."""
        self.overlap: Flags = np.zeros(case.stores.power.shape, dtype=bool)
        """The steps in which a store needs a binary."""
        self._is_charging: Flags | None = None
        """The directions that go with the commitment on offer."""

    def _refine(self) -> None:
        split = self.split
        if not split.case.switches.any():
            self._offer(split.running[split.counted])
        elif self._start is not None:
            self._offer(self._start[split.counted])
        if split.case.switches.any() and self._is_large and not self.is_over:
            self._relax_coupling()
        # The time may be up before a large relaxation has been rounded.
        is_large = split.case.switches.sum() * split.case.hours > MANY_DECISIONS
        if is_large and self.best is None and (on := _merit_order(split, self.deadline)) is not None:
            self._offer(on[split.counted])
        super()._refine()

    def _relax_coupling(self) -> None:
        split, plain = self.split, as_plain_commitment(self.split.case)
        if plain is None:
            return
        with self.deadline.leaving(_LEFT_FOR_THE_OUTPUTS):
            found = self._by_lagrangian(plain.case)
        if found is not None:
            on = split.running.copy()
            on[plain.units] &= found.on | ~split.case.switches[plain.units, np.newaxis]
            self._offer(on[split.counted])

    def _relaxation(self, groups: Groups) -> DayRelaxation:
        return DayRelaxation(self.split, groups, self.contingencies)

    def _offer(self, on: Flags) -> Dispatched | None:
        case = self.split.case
        fixed = FixedDay(case, self.split.whole(on), self.contingencies, self.deadline)
        operated = fixed.best(self._is_charging)
        if not case.switches.any():
            self.is_infeasible = fixed.bound == math.inf
            self.raise_bound(-math.inf if self.is_infeasible else fixed.bound)
            self.with_overlap = self.with_overlap or (fixed.bound, fixed.first_overlaps)
        self.overlap |= fixed.overlap
        if operated is None:
            return None
        part, objective = self.split.part(operated.operation), case.objective(operated.operation)
        self.keep(part, objective, case.turnover(operated.operation))
        if self.best is part:
            self.operated = operated
        return Dispatched(part, objective)

    def _solve_linear(self, relaxation: Relaxation) -> None:
        assert isinstance(relaxation, DayRelaxation)
        if len(relaxation.groups):
            super()._solve_linear(relaxation)
        relaxation.day.add_directions(self.overlap)

    def _take(self, relaxation: Relaxation, values: Floats) -> tuple[Dispatched | None, bool]:
        assert isinstance(relaxation, DayRelaxation)
        self._is_charging = relaxation.day.is_charging(values)
        return super()._take(relaxation, values)

    def _tighten(self, relaxation: Relaxation, values: Floats) -> bool:
        assert isinstance(relaxation, DayRelaxation)
        day, overlap = relaxation.day, relaxation.day.overlap(values)
        is_broken = day.add_broken_lines(values)
        if is_broken:
            day.add_broken_lines(values, _NEARLY_FULL)
        if overlap.any():
            self.overlap |= overlap
            is_broken |= day.add_directions(self.overlap)
        return is_broken

    def _suggest(self, solver: Highs, relaxation: Relaxation, schedule: Schedule) -> None:
        assert isinstance(relaxation, DayRelaxation)
        assert self.operated is not None
        charging, is_charging = relaxation.day.charging, self.operated.operation.discharge == 0
        columns, counts = self._counts(relaxation, schedule)
        has_binary = charging != ABSENT
        solver.suggest(np.append(columns, charging[has_binary]), np.append(counts, is_charging[has_binary]))


def _merit_order(split: Split, deadline: Deadline) -> Flags | None:
    """The states that would serve if the stores were idle, and there were no network and no other rule."""
    case, on, (least, most) = split.case, split.running.copy(), split.case.limits
    deadline.require_time_for(MERIT_ORDER_SECONDS * on.size)
    others = Renewable("the other units", least[~case.switches].sum(axis=0), most[~case.switches].sum(axis=0))
    market = replace(case.market, renewables=(*case.market.renewables, others))
    alone = CommitmentCase(case.fleet.take(np.flatnonzero(case.switches)), market, case.strict_ramps)
    on[case.switches] = merit_order_commitment(alone, _core.CommitmentDecoder(alone))
    return on if case.allows(on) else None

"""A commitment by outer approximation, with a MILP for the bound and a QP for each schedule."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation.programme import Columns
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.model.market import MAX_HOURS
from gridswarm._power.model.tolerances import (
    CHECK_TOLERANCE_MW,
    LARGE_FLEET_GAP,
    OPTIMAL_GAP,
    VERY_LARGE_FLEET_GAP,
)
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.commitment.cuts import add_cuts, is_fractional
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.heuristics import WINDOW_HOURS, dive, windows
from gridswarm._power.solving.commitment.lagrangian import LagrangianProof
from gridswarm._power.solving.commitment.programme import Relaxation
from gridswarm._power.solving.commitment.tangents import Tangents
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import Highs, Option
from gridswarm._power.solving.proof import Proof

MANY_DECISIONS = 2500
"""Meeting a load with more on-off decisions than these seldom closes to `OPTIMAL_GAP` in any useful time."""
_MOST_AT_LEAST_COST, _MOST_FOR_PROFIT = 15_000, 50_000
"""With more decisions, the MILP seldom improves on the Lagrangian relaxation."""
_MANY_GROUPS, _MOST_WITH_MANY_GROUPS = 100, 5000
"""With more groups of twins that comes sooner, since the relaxation's gap shrinks as the fleet grows."""
_LINEAR_ROUNDS = 30
_TINY = 200
"""Up to this many on-off decisions, a search for a schedule takes as long as the proof itself."""
_SMALL = 1000
"""Up to this many on-off decisions, branching is quicker than presolve, heuristics and trial branches."""
_PLAIN_BRANCHING: dict[str, Option] = {
    "presolve": "off",
    "mip_pscost_minreliable": 0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}
_CLOSE_GAP = 5e-4
"""Within this gap, branching on everything does better than searching near the best schedule."""
_NEARBY_NODES = 300
_NEARBY_SHARE = 0.12
"""Of the time limit, for one search near the best schedule."""


def default_gap(case: CommitmentCase, groups: int, *, has_lagrangian: bool) -> float:
    """For so many `groups` of twins that switch."""
    decisions = groups * case.hours
    if decisions <= MANY_DECISIONS:
        return OPTIMAL_GAP
    most_decisions = _MOST_FOR_PROFIT if case.seeks_profit else _MOST_AT_LEAST_COST
    if groups > _MANY_GROUPS:
        most_decisions = _MOST_WITH_MANY_GROUPS
    if has_lagrangian and decisions > most_decisions:
        return VERY_LARGE_FLEET_GAP
    return OPTIMAL_GAP if case.seeks_profit else LARGE_FLEET_GAP


class Dispatched(NamedTuple):
    schedule: Schedule
    objective: float


class MilpProof(Proof[Schedule]):
    """Its objective is the costs less any revenue."""

    _DIVE_STEPS = MAX_HOURS
    """A dive rounds in each run of so many steps at once."""

    def __init__(
        self, case: CommitmentCase, deadline: Deadline, bound: float = -math.inf, money: float = 1.0
    ) -> None:
        """The sums of `case` are `money` times the user's."""
        super().__init__(deadline, bound, -money if case.seeks_profit else money)
        self.case, self.is_infeasible = case, False
        self._twins = Groups.of_twins(case)
        self._tangents = Tangents(case, self._twins)

    @abstractmethod
    def _relaxation(self, groups: Groups) -> Relaxation: ...

    @abstractmethod
    def _offer(self, on: Flags) -> Dispatched | None:
        """Dispatch a commitment, and keep it if it is the best so far."""

    def _tighten(self, relaxation: Relaxation, values: Floats) -> bool:
        """Add the rules that the MILP lacks and that its solution breaks. False if there are none."""
        return False

    @property
    def is_over(self) -> bool:
        return self.is_infeasible or super().is_over

    @property
    def _is_large(self) -> bool:
        """Whether the Lagrangian relaxation takes little time beside the MILP."""
        return self.case.held_on.size > MANY_DECISIONS and len(self._twins) * self.case.hours > _SMALL

    def _by_lagrangian(self, case: CommitmentCase) -> Schedule | None:
        """Take the bound of a `case` that has this one's optimum, and return its best schedule."""
        proof = LagrangianProof(case, self.deadline, self.bound, self.scale)
        proof.run()
        self.raise_bound(proof.bound)
        return proof.best

    def _refine(self) -> None:
        # Twins whose ramps can bind are not always interchangeable, and a long proof is too dear to repeat.
        fleet = self.case.fleet
        is_slow = np.minimum(fleet.ramp_up, fleet.ramp_down) < fleet.span
        groups: Groups | None = self._twins.without(is_slow[:, 0] & self.case.strict_ramps)
        while groups is not None and not self.is_over:
            groups = self._prove_with(groups)

    def _prove_with(self, groups: Groups) -> Groups | None:
        """Work on one merging of the twins. Returns a finer one, if merging is what keeps the gap open."""
        relaxation = self._relaxation(groups)
        self._tangents.lay(relaxation)
        for output in (self.case.fleet.p_max, self.case.fleet.output_at(self.case.price)):
            self._add_tangents(np.broadcast_to(output, self.case.held_on.shape), relaxation)
        self._solve_linear(relaxation)
        if relaxation.units.on.size > _SMALL and self.case.hours > WINDOW_HOURS:
            self._fix_and_optimise(relaxation)
        while not self.is_over:
            solution = self._branch(relaxation)
            if solution.outcome is Outcome.INFEASIBLE and self.best is not None:
                self.deadline.fail("HiGHS", "it called a feasible programme infeasible")
            self.is_infeasible = solution.outcome is Outcome.INFEASIBLE and self.best is None
            self.raise_bound(solution.bound)
            if solution.values is None:
                break
            tangent_error = relaxation.tangent_error(solution.values)
            found, is_refined = self._take(relaxation, solution.values)
            if self.is_over or solution.outcome is not Outcome.OPTIMAL:
                break
            if self._tighten(relaxation, solution.values):
                continue
            merging_error = (found.objective if found else math.inf) - solution.objective - tangent_error
            if groups.sizes.max(initial=1) > 1 and merging_error > max(tangent_error, self.allowance / 4):
                if self.case.held_on.size > _TINY:
                    self._split_counts(groups, np.round(solution.values[relaxation.units.on]))
                return groups.without(self._to_separate(groups, found.schedule if found else None))
            if not is_refined:
                break
        return None

    def _add_tangents(self, outputs: Floats, relaxation: Relaxation) -> bool:
        return self._tangents.add(outputs, self.allowance / (8 * self.case.weights.sum()), relaxation)

    def _take(self, relaxation: Relaxation, values: Floats) -> tuple[Dispatched | None, bool]:
        """Offer a solution's commitment. Returns its schedule, and whether it called for new tangents."""
        counts, starts = np.round(values[relaxation.units.on]), np.round(values[relaxation.units.starts])
        found = self._offer(relaxation.groups.assign(self.case, counts, starts))
        tolerance = self.allowance / (8 * counts.sum() + 8) / self.case.weights.max()
        is_refined = self._tangents.add(relaxation.outputs(values), tolerance, relaxation)
        if found:
            self._add_tangents(np.where(found.schedule.on, found.schedule.output, np.nan), relaxation)
        return found, is_refined

    def _solve_linear(self, relaxation: Relaxation) -> None:
        """Add the tangents and cuts that the linear relaxation calls for, and round it to a schedule."""
        solver, last, bounds = Highs(relaxation.programme, relaxed=True), None, [-math.inf] * 3

        def solve() -> Solution:
            while True:
                solver.catch_up()
                solution = solver.solve(self.deadline, overtime=self.deadline.sparing(0.1))
                if solution.values is None or not relaxation.add_broken_rows(solution.values):
                    return solution

        for _ in range(_LINEAR_ROUNDS):
            solution = solve()
            self.raise_bound(solution.bound)
            if solution.values is None:
                break
            last, bounds = solution, [*bounds, solution.bound]
            is_refined = self._add_tangents(relaxation.outputs(solution.values), relaxation)
            is_stalled = bounds[-1] - bounds[-4] < min(self.allowance / 10, 0.01 * (bounds[-1] - bounds[3]))
            is_late = self.is_over or self.deadline.remaining(self.deadline.sparing(0.75)) <= 0
            if is_stalled or is_late or not (add_cuts(relaxation, solution.values) or is_refined):
                break
        if last is None or last.values is None or self.is_over:
            return
        is_worth_it = (
            relaxation.units.on.size > _TINY or not is_fractional(last.values[relaxation.units.on]).any()
        )
        if is_worth_it and (whole := dive(relaxation, solver, last, solve, self._DIVE_STEPS)) is not None:
            self._take(relaxation, whole)

    def _fix_and_optimise(self, relaxation: Relaxation) -> None:
        """Decide some hours of the best schedule again at a time, for as long as that pays."""
        before = math.inf
        while before - self.objective > self.allowance:
            before = self.objective
            for is_open in windows(relaxation.units.on.shape):
                is_close = self.objective - self.bound <= _CLOSE_GAP * abs(self.objective)
                is_late = self.is_over or self.deadline.remaining(self.deadline.sparing(0.25)) <= 0
                if self.best is None or is_close or is_late:
                    return
                self._search_near(relaxation, self.best, is_open)

    def _search_near(self, relaxation: Relaxation, schedule: Schedule, is_open: Flags) -> None:
        """Branch a little on the open decisions alone, with the others as in `schedule`."""
        solver = self._solver(relaxation, int(is_open.sum()))
        kept = relaxation.groups.total(schedule.on)[~is_open]
        solver.configure(
            presolve="on",
            mip_allow_restart=False,
            mip_max_nodes=_NEARBY_NODES,
            mip_rel_gap=self.deadline.gap / 10,
        )
        solver.rebound(relaxation.units.on[~is_open], kept, kept)
        self._suggest(solver, relaxation, schedule)
        solution = solver.solve(self.deadline, seconds=_NEARBY_SHARE * self.deadline.seconds)
        self.nodes += solution.nodes
        if solution.values is not None and solution.objective < self.objective - self.resolution:
            self._take(relaxation, solution.values)

    def _branch(self, relaxation: Relaxation) -> Solution:
        solver = self._solver(relaxation, relaxation.units.on.size)
        if self.best is not None:
            self._suggest(solver, relaxation, self.best)
        solution = solver.solve(self.deadline, follow=self._show)
        self.nodes += solution.nodes
        return solution

    def _show(self, so_far: Solution) -> None:
        objective, bound = min(self.objective, so_far.objective), max(self.bound, so_far.bound)
        self.deadline.closing_in(self.value(objective), self.value(bound))

    def _solver(self, relaxation: Relaxation, decisions: int) -> Highs:
        """Half of the gap is left for the tangents' error."""
        gap = self.deadline.gap / 2 if self.case.fleet.costs.quadratic.any() else self.deadline.gap * 0.99
        solver = Highs(relaxation.programme, mip_rel_gap=gap, mip_abs_gap=self.resolution / 2)
        if decisions <= _SMALL:
            solver.configure(**_PLAIN_BRANCHING)
        return solver

    def _suggest(self, solver: Highs, relaxation: Relaxation, schedule: Schedule) -> None:
        solver.suggest(*self._counts(relaxation, schedule))

    def _counts(self, relaxation: Relaxation, schedule: Schedule) -> tuple[Columns, Floats]:
        """The variables of the units on and starting, and their values in a schedule."""
        counts = [relaxation.groups.total(table) for table in (schedule.on, self.case.starts(schedule.on))]
        return np.stack([relaxation.units.on, relaxation.units.starts]), np.stack(counts)

    def _split_counts(self, groups: Groups, counts: Floats) -> None:
        """Let ramps decide which units make up each group's counts."""
        relaxation = self._relaxation(Groups.of_singles(self.case))
        self._tangents.lay(relaxation)
        for group, count in enumerate(counts):
            members = relaxation.units.on[groups.group_of == group]
            relaxation.programme.constrain("count", (1, members), lower=count, upper=count, shape=count.shape)
        solution = self._solver(relaxation, relaxation.units.on.size).solve(
            self.deadline, overtime=self.deadline.sparing(0.25)
        )
        self.nodes += solution.nodes
        if solution.values is not None:
            self._take(relaxation, solution.values)

    def _to_separate(self, groups: Groups, schedule: Schedule | None) -> Flags:
        """The merged units to take apart: those in a group where a ramp binds, or failing that all."""
        fleet, is_suspect = self.case.fleet, groups.sizes[:, 0] > 1
        if schedule is not None:
            rise = np.diff(schedule.output)
            at_limit = np.maximum(rise - fleet.ramp_up, -rise - fleet.ramp_down) > -CHECK_TOLERANCE_MW
            binds = groups.total(at_limit & schedule.on[:, 1:] & schedule.on[:, :-1]).any(axis=1)
            is_suspect = is_suspect & binds if (is_suspect & binds).any() else is_suspect
        apart: Flags = is_suspect[groups.group_of]
        return apart

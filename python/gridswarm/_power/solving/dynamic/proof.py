"""A dynamic dispatch by sequential quadratic programming, simulated annealing and Lagrangian bounds."""

import heapq
import itertools
import math

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Arrays, Floats
from gridswarm._power.formulation.programme import Rows, read
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.tolerances import BOUND_MARGIN, CHECK_TOLERANCE_MW, DAY_ROUNDINGS, ROUNDING
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.certificate import Claim
from gridswarm._power.solving.clarabel import solve_quadratic
from gridswarm._power.solving.deadline import DEFAULT_PROOF_SECONDS, Deadline, Ending, Status
from gridswarm._power.solving.dynamic.nodes import Node
from gridswarm._power.solving.dynamic.programme import ConvexDay
from gridswarm._power.solving.dynamic.start import feasible_start, hour_by_hour, is_feasible, linearised
from gridswarm._power.solving.prices import marginal_prices
from gridswarm._power.solving.proof import Proof

_CONVEX_ROUNDS = 60
_POLISHING_ROUNDS = 4
_FULL_EFFORT_SECONDS = 120.0
"""A time limit below the default allows its share of this as a share of the search's greatest work."""
_LEFT_FOR_THE_BOUND = 0.45
"""The share of the time limit that the search may not use, even if it has work left."""
_CUT_SHORT = "The clock cut the search short, so another run may end with another answer."
_MOST_FAILURES = 8
"""Nodes in a row on which Clarabel fails. Splitting them proves nothing."""
_HOURLY_GAP = 0.05
"""As a share of the wanted gap: what the hours' own proofs may leave open."""
_MOST_NODES = 3000
_MOST_NONCONVEX_NODES = 40
"""Branching removes the gap that the losses leave, but hardly that of valve points or zones."""


class DynamicProof(Proof[Floats]):
    """It has a schedule from the start, or raises NoAnswerError."""

    best: Floats

    def __init__(self, case: DynamicCase, deadline: Deadline, seed: int) -> None:
        unramped, bound = hour_by_hour(case, _HOURLY_GAP * deadline.gap, deadline)
        super().__init__(deadline, bound)
        self.case, self._seed = case, seed
        self._is_search_cut, self._failures = False, 0
        self.best = feasible_start(case, unramped, deadline)
        self.offer(self.best)

    def offer(self, output: Floats) -> None:
        """Mend a table of outputs, and keep it if it is the best so far."""
        repaired = self.case.native.repaired(output, anchor=self.best)
        # Where every ramp binds, the repair cannot mend the last rounding, and falls back on the anchor.
        cost, repaired_cost = self._cost(output), self._cost(repaired)
        if not cost < repaired_cost - self.allowance / 2:
            output, cost = repaired, repaired_cost
        self.keep(output, cost, DAY_ROUNDINGS * abs(cost))  # no branching could close a finer gap

    def claim(self, x: Floats, schedule: Arrays, remark: str = "") -> Claim:
        if self._is_search_cut and self.ending.status not in (
            Status.TIME,
            Status.REQUESTED,
            Status.INTERRUPTED,
        ):
            remark = f"{_CUT_SHORT} {remark}".strip()
        return super().claim(x, schedule, remark)

    def _cost(self, output: Floats) -> float:
        return float(self.case.costs(output).sum()) if is_feasible(self.case, output) else math.inf

    def _refine(self) -> None:
        native, deadline = self.case.native, self.deadline
        if not (native.is_convex or self.is_over):
            self._anneal()
        rounds = _CONVEX_ROUNDS if native.is_convex else _POLISHING_ROUNDS
        price = self._descend(self.best, rounds, np.zeros(len(self.case.demand)))
        if not (native.is_convex or self.is_over):
            least, target = self.case.least_eigenvalue, self.objective - self.allowance
            bound = native.decomposition_bound(
                self.best, least_eigenvalue=least, target=target, deadline=deadline
            )
            self.raise_bound(bound)
        if self.case.losses is not None and (native.is_convex or (price < 0).any()):
            self._branch(_MOST_NODES if native.is_convex else _MOST_NONCONVEX_NODES)

    def _anneal(self) -> None:
        """The time limit sets the work, so that the outcome does not depend on the clock."""
        deadline, seconds = self.deadline, self.deadline.seconds
        effort = 1.0 if seconds >= DEFAULT_PROOF_SECONDS else seconds / _FULL_EFFORT_SECONDS
        target = self.bound + deadline.gap * abs(self.bound) / (1 + deadline.gap)
        with deadline.leaving(_LEFT_FOR_THE_BOUND):
            annealed = self.case.native.annealed(
                self.best, seed=self._seed, target=target, effort=effort, deadline=deadline
            )
            self._is_search_cut = deadline.remaining() <= 0
        self.offer(annealed)

    def _descend(self, near: Floats, rounds: int, price: Floats) -> Floats:
        """Solve the convex stand-in at the last outputs while its steps shrink or gain; the last prices."""
        widest = last_step = math.inf
        for _ in range(rounds):
            if self.is_over:
                return price
            day, balances, solution = self._solve_near(near, price)
            if solution.values is None or solution.duals is None:
                break
            output = solution.values[day.outputs.output]
            self.offer(output)
            self.raise_bound(self._lagrangian(day, solution.duals, *self.case.limits))
            step, gap = float(np.abs(output - near).max()), self.objective - self.bound
            price = solution.duals[balances]
            if gap >= widest - self.allowance / 100 and not CHECK_TOLERANCE_MW < step < last_step:
                break
            near, widest, last_step = output, gap, step
        # Short steps along ramps that all bind can gain much, and still end a little out of balance.
        if self.case.losses is not None and self.case.costs(near).sum() < self.objective - self.allowance:
            balanced = linearised(self.case, near, self.deadline, elastic=False)
            if balanced is not None:
                self.offer(balanced)
        return price

    def _solve_near(
        self, near: Floats, price: Floats, *, may_miss: bool = False
    ) -> tuple[ConvexDay, Rows, Solution]:
        """The tangent of the losses can cut off every schedule; the balances may then be missed at a cost."""
        day = ConvexDay(self.case, near, price)
        if may_miss:
            day.allow_misses()
        balances = day.balance()
        solution = solve_quadratic(day.programme, self.deadline)
        if solution.outcome is Outcome.INFEASIBLE and not may_miss:
            return self._solve_near(near, price, may_miss=True)
        return day, balances, solution

    def _lagrangian(self, day: ConvexDay, duals: Floats, low: Floats, high: Floats) -> float:
        """With any prices on what joins them, the hours can be proven one by one, from `low` to `high`."""
        costs, constants = day.programme.relaxed(np.concatenate(day.coupling, axis=None), duals)
        surcharge = costs[day.outputs.output]
        size = abs(self.objective) + float(np.abs((surcharge * self.best).sum(axis=0)).sum())
        gap, margin = _HOURLY_GAP * self.allowance / (size or 1.0), BOUND_MARGIN * np.abs(constants).sum()
        try:
            hours = self.case.native.hourly(surcharge, low, high, gap, math.inf, self.deadline)[1]
        except _core.NoDispatchError as error:
            return -math.inf if error.args[0].kind == "undecided" else math.inf
        return float(hours + constants.sum() - margin)

    def _branch(self, most_nodes: int) -> None:
        """Spatial branch and bound. Where tight ramps make a price negative, the losses are not convex."""
        # What a node's ranges leave out is no better than the best schedule, so no bound may pass that.
        order, least_closed = itertools.count(), math.inf
        nodes = [(self.bound, next(order), Node.root(self.case, self.best))]
        while nodes and not self.is_over and self.nodes < most_nodes and self._failures < _MOST_FAILURES:
            bound, _, node = heapq.heappop(nodes)
            bound, node = self._relax(node, bound)
            is_power_of_two = self.nodes.bit_count() == 1  # a descent is dear, so they grow rarer
            if is_power_of_two and bound < self.objective - self.allowance:
                self._descend(node.near, _CONVEX_ROUNDS // 4, node.price)
            if bound < self.objective - self.allowance:
                for child in node.children(self.case):
                    heapq.heappush(nodes, (bound, next(order), child))
            else:
                least_closed = min(least_closed, bound)
            least_open = nodes[0][0] if nodes else math.inf
            self.raise_bound(min(least_open, least_closed, self.objective - ROUNDING * abs(self.objective)))
        if nodes and self.nodes >= most_nodes:
            self.ending = Ending(Status.NODES)

    def _relax(self, node: Node, bound: float) -> tuple[float, Node]:
        """The node's bound, given its parent's; and the node with the solution of its own relaxation."""
        self.nodes += 1
        day = ConvexDay(self.case, node.near, node.price)
        balances = day.relaxed_balance(node.low, node.high)
        day.loss_steps(node.low, node.high, node.least, node.most)
        solution = solve_quadratic(day.programme, self.deadline)
        self._failures = self._failures + 1 if solution.outcome is Outcome.FAILED else 0
        if solution.duals is None:
            return bound, node
        if solution.values is None:  # far enough along the certificate, the bound passes any schedule
            far = 10 * (abs(self.objective) + abs(bound))
            return max(bound, self._lagrangian(day, far * solution.duals, node.low, node.high)), node
        near = np.clip(solution.values[day.outputs.output], node.low, node.high)
        self.offer(near)
        node = node._replace(near=near, price=solution.duals[balances].sum(axis=0))
        own = self._lagrangian(day, solution.duals, node.low, node.high)
        ramp_prices = read(solution.duals, day.coupling[0])
        return max(bound, own), node.reduced(self.case, self.objective - own, ramp_prices)


def hourly_prices(case: DynamicCase, output: Floats, deadline: Deadline) -> Floats:
    """What one more MWh of each hour's demand costs, by small steps from the best `output`."""
    with deadline.limiting_programmes():
        day = ConvexDay(case, output)
        balances = day.balance()
        return marginal_prices(day.programme, day.outputs.point(day.programme, output), balances, deadline)
    return np.full(len(case.demand), np.nan)

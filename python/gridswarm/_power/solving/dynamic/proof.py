"""A dynamic dispatch by sequential quadratic programming, simulated annealing and Lagrangian bounds."""

import heapq
import itertools
import math

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.programme import read
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.tolerances import BOUND_MARGIN, CHECK_TOLERANCE_MW, ROUNDING
from gridswarm._power.solving.backend import Outcome
from gridswarm._power.solving.clarabel import solve_quadratic
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dynamic.nodes import Node
from gridswarm._power.solving.dynamic.programme import ConvexDay
from gridswarm._power.solving.dynamic.start import feasible_start, hour_by_hour, is_feasible
from gridswarm._power.solving.prices import marginal_prices
from gridswarm._power.solving.proof import Proof

_CONVEX_ROUNDS = 60
_POLISHING_ROUNDS = 4
_LEFT_FOR_THE_BOUND = 0.45
"""The share of the time limit that the search may not use."""
_HOURLY_GAP = 0.05
"""As a share of the wanted gap: what the hours' own proofs may leave open."""
_MOST_NODES = 3000


class DynamicProof(Proof[Floats]):
    """It has a schedule from the start, or raises NoAnswerError."""

    best: Floats

    def __init__(self, case: DynamicCase, deadline: Deadline, seed: int) -> None:
        unramped, bound = hour_by_hour(case, _HOURLY_GAP * deadline.gap, deadline)
        super().__init__(deadline, bound)
        self.case, self._seed = case, seed
        self.best = feasible_start(case, unramped, deadline)
        self.offer(self.best)

    def offer(self, output: Floats) -> None:
        """Mend a table of outputs, and keep it if it is the best so far."""
        candidates = (self.case.native.repaired(output, anchor=self.best), output)
        costs = [
            self.case.costs(one).sum() if is_feasible(self.case, one) else math.inf for one in candidates
        ]
        # Where every ramp binds, the repair cannot mend the last rounding, and falls back on the anchor.
        chosen = int(costs[1] < costs[0] - self.allowance / 2)
        # A bound's own margins come to several roundings, so no branching could close a finer gap.
        self.keep(candidates[chosen], float(costs[chosen]), 10 * abs(float(costs[chosen])))

    def _refine(self) -> None:
        native, deadline = self.case.native, self.deadline
        if not (native.is_convex or self.is_over):
            with deadline.leaving(_LEFT_FOR_THE_BOUND):
                target = self.bound + deadline.gap * abs(self.bound) / (1 + deadline.gap)
                self.offer(native.annealed(self.best, seed=self._seed, target=target, deadline=deadline))
        self._descend(self.best, _CONVEX_ROUNDS if native.is_convex else _POLISHING_ROUNDS)
        if native.is_convex and self.case.losses is not None:
            self._branch()
        elif not self.is_over:
            least, target = self.case.least_eigenvalue, self.objective - self.allowance
            bound = native.decomposition_bound(
                self.best, least_eigenvalue=least, target=target, deadline=deadline
            )
            self.raise_bound(bound)

    def _descend(self, near: Floats, rounds: int) -> None:
        """Solve the convex stand-in at the last outputs, for as long as its steps shrink or gain."""
        price, widest, last_step = np.zeros(len(self.case.demand)), math.inf, math.inf
        for _ in range(rounds):
            for may_miss in (False, True):  # the tangent of the losses can cut off every schedule
                if self.is_over:
                    return
                day = ConvexDay(self.case, near, price)
                if may_miss:
                    day.allow_misses()
                balances = day.balance()
                solution = solve_quadratic(day.programme, self.deadline)
                if solution.outcome is not Outcome.INFEASIBLE:
                    break
            if solution.values is None or solution.duals is None:
                return
            output = solution.values[day.outputs.output]
            self.offer(output)
            self.raise_bound(self._lagrangian(day, solution.duals, *self.case.limits))
            step, gap = float(np.abs(output - near).max()), self.objective - self.bound
            if gap >= widest - self.allowance / 100 and not CHECK_TOLERANCE_MW < step < last_step:
                return
            near, price, widest, last_step = output, solution.duals[balances], gap, step

    def _lagrangian(self, day: ConvexDay, duals: Floats, low: Floats, high: Floats) -> float:
        """With any prices on what joins them, the hours can be proven one by one, from `low` to `high`."""
        costs, constants = day.programme.relaxed(np.concatenate(day.coupling, axis=None), duals)
        surcharge = costs[day.outputs.output]
        size = abs(self.objective) + float(np.abs((surcharge * self.best).sum(axis=0)).sum())
        gap, margin = _HOURLY_GAP * self.allowance / (size or 1.0), BOUND_MARGIN * np.abs(constants).sum()
        try:
            return float(
                self.case.native.hourly(surcharge, low, high, gap, self.deadline)[1]
                + constants.sum()
                - margin
            )
        except _core.NoDispatchError as error:
            return -math.inf if error.args[0].kind == "undecided" else math.inf

    def _branch(self) -> None:
        """Spatial branch and bound. Where tight ramps make a price negative, the losses are not convex."""
        # What a node's ranges leave out is no better than the best schedule, so no bound may pass that.
        order, least_closed = itertools.count(), math.inf
        nodes = [(self.bound, next(order), Node.root(self.case, self.best))]
        while nodes and not self.is_over and self.nodes < _MOST_NODES:
            bound, _, node = heapq.heappop(nodes)
            bound, node = self._relax(node, bound)
            if bound < self.objective - self.allowance and self.nodes.bit_count() == 1:  # ever more seldom
                self._descend(node.near, _CONVEX_ROUNDS // 4)
            if bound < self.objective - self.allowance:
                for child in node.children(self.case):
                    heapq.heappush(nodes, (bound, next(order), child))
            else:
                least_closed = min(least_closed, bound)
            least_open = nodes[0][0] if nodes else math.inf
            self.raise_bound(min(least_open, least_closed, self.objective - ROUNDING * abs(self.objective)))

    def _relax(self, node: Node, bound: float) -> tuple[float, Node]:
        """The node's bound, given its parent's; and the node with the solution of its own relaxation."""
        self.nodes += 1
        day = ConvexDay(self.case, node.near, node.price)
        balances = day.relaxed_balance(node.low, node.high)
        day.loss_steps(node.low, node.high, node.least, node.most)
        solution = solve_quadratic(day.programme, self.deadline)
        if solution.duals is None:
            return bound, node
        if solution.values is None:  # far enough along the certificate, the bound passes any schedule
            far = 10 * (abs(self.objective) + abs(bound))
            return max(bound, self._lagrangian(day, far * solution.duals, node.low, node.high)), node
        near = np.clip(solution.values[day.outputs.output], node.low, node.high)
        node = node._replace(near=near, price=solution.duals[balances].sum(axis=0))
        own = self._lagrangian(day, solution.duals, node.low, node.high)
        return max(bound, own), node.reduced(
            self.case, self.objective - own, read(solution.duals, day.coupling[0])
        )


def hourly_prices(case: DynamicCase, output: Floats, deadline: Deadline) -> Floats:
    """What one more MWh of each hour's demand costs, by small steps from the best `output`."""
    day = ConvexDay(case, output)
    balances = day.balance()
    return marginal_prices(day.programme, day.outputs.point(day.programme, output), balances, deadline)

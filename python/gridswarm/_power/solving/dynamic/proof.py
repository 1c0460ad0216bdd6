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
from gridswarm._power.solving.deadline import Deadline, Ending, Status
from gridswarm._power.solving.dynamic.nodes import Node
from gridswarm._power.solving.dynamic.programme import ConvexDay
from gridswarm._power.solving.dynamic.start import feasible_start, hour_by_hour, is_feasible, linearised
from gridswarm._power.solving.prices import marginal_prices
from gridswarm._power.solving.proof import Proof

_CONVEX_ROUNDS = 60
_POLISHING_ROUNDS = 4
_LEFT_FOR_THE_BOUND = 0.45
"""The share of the time limit that the search may not use."""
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
        self.best = feasible_start(case, unramped, deadline)
        self.offer(self.best)

    def offer(self, output: Floats) -> None:
        """Mend a table of outputs, and keep it if it is the best so far."""
        repaired = self.case.native.repaired(output, anchor=self.best)
        # Where every ramp binds, the repair cannot mend the last rounding, and falls back on the anchor.
        cost, repaired_cost = self._cost(output), self._cost(repaired)
        if not cost < repaired_cost - self.allowance / 2:
            output, cost = repaired, repaired_cost
        # A bound's own margins come to several roundings, so no branching could close a finer gap.
        self.keep(output, cost, 10 * abs(cost))

    def _cost(self, output: Floats) -> float:
        return float(self.case.costs(output).sum()) if is_feasible(self.case, output) else math.inf

    def _refine(self) -> None:
        native, deadline = self.case.native, self.deadline
        if not (native.is_convex or self.is_over):
            with deadline.leaving(_LEFT_FOR_THE_BOUND):
                target = self.bound + deadline.gap * abs(self.bound) / (1 + deadline.gap)
                self.offer(native.annealed(self.best, seed=self._seed, target=target, deadline=deadline))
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

    def _descend(self, near: Floats, rounds: int, price: Floats) -> Floats:
        """Solve the convex stand-in at the last outputs while its steps shrink or gain; the last prices."""
        widest = last_step = math.inf
        for _ in range(rounds):
            for may_miss in (False, True):  # the tangent of the losses can cut off every schedule
                if self.is_over:
                    return price
                day = ConvexDay(self.case, near, price)
                if may_miss:
                    day.allow_misses()
                balances = day.balance()
                solution = solve_quadratic(day.programme, self.deadline)
                if solution.outcome is not Outcome.INFEASIBLE:
                    break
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
            self.offer(self.best if balanced is None else balanced)
        return price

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

    def _branch(self, most_nodes: int) -> None:
        """Spatial branch and bound. Where tight ramps make a price negative, the losses are not convex."""
        # What a node's ranges leave out is no better than the best schedule, so no bound may pass that.
        order, least_closed = itertools.count(), math.inf
        nodes = [(self.bound, next(order), Node.root(self.case, self.best))]
        while nodes and not self.is_over and self.nodes < most_nodes:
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
        if solution.duals is None:
            return bound, node
        if solution.values is None:  # far enough along the certificate, the bound passes any schedule
            far = 10 * (abs(self.objective) + abs(bound))
            return max(bound, self._lagrangian(day, far * solution.duals, node.low, node.high)), node
        near = np.clip(solution.values[day.outputs.output], node.low, node.high)
        self.offer(near)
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

"""The exact method: a local optimum, and then bounds until the gap is closed or none is left to try."""

import heapq
import math
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.tolerances import AC_CANDIDATE, OPTIMAL_GAP
from gridswarm._power.model.unit import Unit
from gridswarm._power.solving.ac import infeasible, valves
from gridswarm._power.solving.ac.bounds import Bounds, Form, Relaxed
from gridswarm._power.solving.ac.grid import AcGrid
from gridswarm._power.solving.ac.injections import Curves, Injections
from gridswarm._power.solving.ac.local import LocalAnswer, local_optimum
from gridswarm._power.solving.ac.power_flow import Flow
from gridswarm._power.solving.certificate import Claim
from gridswarm._power.solving.deadline import Deadline, Ending, Status
from gridswarm._power.solving.dispatch import methods as dispatch
from gridswarm._power.solving.proof import Proof

_MOST_RESTARTS = 12
_RESTART_WORK = 4_000
"""Restarts times buses."""
_MOST_DESCENTS = 50
_SETTLED_MW = 1e-4
"""The convex-concave procedure ends once no output moves further."""
_DISPATCH_NODES = 20_000
_BRANCHING_WORK = 3_000
"""Nodes times buses, of the branch and bound on valve points."""
_WORTH_BRANCHING = 0.1
"""A node is split while the envelopes of the ripples account for this share of its gap."""


class _Node(NamedTuple):
    bound: float
    number: int
    output_range: Floats
    outputs: Floats | None


class AcProof(Proof[LocalAnswer]):
    def __init__(self, grid: AcGrid, strength: str, deadline: Deadline, start: Flow | None) -> None:
        """With valve points, the descent also begins from the outputs of a `start`."""
        super().__init__(deadline)
        self.grid, self._bounds = grid, Bounds(grid, strength, deadline)
        self._starts = [] if start is None else [start.point.output[grid.case.running]]
        self._has_valves = grid.case.weights.cost > 0 and any(unit.fuels[0].has_valves for unit in grid.fleet)

    def prove(self) -> Claim:
        """Its schedule is the operating point and, of a local optimum, the prices."""
        self.run()
        if self.best is None:
            raise dispatch.undecided(self.ending)
        grid, point = self.grid, self.grid.operating_point(self.best.state)
        schedule = point._asdict()
        if self.best.is_optimum:
            active, reactive = (grid.by_bus(prices / grid.base, math.nan) for prices in self.best.prices)
            # More load is more generation, but no loss.
            schedule |= {"nodal_price": active - grid.case.weights.loss, "reactive_price": reactive}
        remark = self._bounds.remark
        if not self.best.is_optimum:
            remark = f"{remark} It is feasible, but no local optimum, so it has no prices.".lstrip()
        claim = self.claim(grid.case.controls.at(point), schedule, remark)
        return replace(claim, is_local_optimum=self.best.is_optimum)

    def _refine(self) -> None:
        infeasible.require_capacity(self.grid.case)
        smooth = self._injections(valves.envelopes(self.grid.fleet, self.grid.output_range))
        first = self._best_of_starts(smooth) or self._any_feasible_point(smooth)
        if self._has_valves:
            self._descend_from_dispatches(first)
        else:
            self.keep(first, first.objective)
        root = None
        for relaxed in self._bounds.each(smooth, self.best or first):
            root = relaxed if root is None or relaxed.bound > root.bound else root
            self.raise_bound(relaxed.bound)
            if self.is_over:
                break
        if self._has_valves and root is not None and root.outputs is not None:
            self._branch(root)
        if self._bounds.is_out_of_time:
            self.ending = Ending(Status.TIME)

    def _injections(self, curves: Curves, output_range: Floats | None = None) -> Injections:
        return Injections.of(
            self.grid, curves, self.grid.output_range if output_range is None else output_range
        )

    def _best_of_starts(self, injections: Injections) -> LocalAnswer | None:
        """Scattered starts follow the first if that fails, or for the deviation, which has many optima."""
        answers: list[LocalAnswer] = []
        for attempt in range(1 + min(_MOST_RESTARTS, _RESTART_WORK // self.grid.size)):
            answers += filter(None, [self._solve(injections, attempt)])
            is_done = not injections.deviation and any(answer.is_optimum for answer in answers)
            if is_done or self.deadline.remaining() <= 0:
                break
        return min(answers, key=lambda answer: (not answer.is_optimum, answer.objective), default=None)

    def _solve(self, injections: Injections, attempt: int = 0) -> LocalAnswer | None:
        answer = local_optimum(injections, self.deadline, attempt)
        self.nodes += answer.iterations if answer else 0
        return answer

    def _any_feasible_point(self, injections: Injections) -> LocalAnswer:
        """A point that misses no balance, though it is no optimum. Otherwise the reason is raised."""
        if self.deadline.remaining() <= 0:
            raise dispatch.undecided(self.deadline.ending())
        shortfall = Injections.of_shortfall(self.grid)
        nearest = self._solve(shortfall)
        if nearest is None or nearest.objective > AC_CANDIDATE:
            raise infeasible.explained(shortfall, nearest, self._bounds, self.deadline)
        return nearest._replace(is_optimum=False, objective=injections.objective(nearest.state))

    def _descend_from_dispatches(self, smooth: LocalAnswer) -> None:
        """From the optimum without ripples, and from the best dispatch of its total without a network."""
        grid, output = self.grid, self.grid.base * smooth.state.outputs[0]
        plain = Fleet(
            tuple(Unit(p_min=unit.p_min, p_max=unit.p_max, fuels=unit.fuels) for unit in grid.fleet)
        )
        with self.deadline.catching_ctrl_c(), suppress(dispatch.UndecidedError):
            for start in [output, *self._starts]:
                self._descend(start)
            for _ in range(2):  # the second knows the losses of the first
                total = grid.base * (self.best or smooth).state.outputs[0].sum()
                case = DispatchCase(plain, float(np.clip(total, *grid.output_range.sum(axis=1))))
                part = self.deadline.part(self.deadline.remaining(), OPTIMAL_GAP)
                self._descend(dispatch.prove(case, part, _DISPATCH_NODES).x)
        if self.best is None:
            objective = self._injections(valves.majorants(grid.fleet, output)).objective(smooth.state)
            self.keep(smooth._replace(is_optimum=False), objective)

    def _descend(self, output: Floats) -> None:
        """The convex-concave procedure, which never raises the cost."""
        last = None
        for _ in range(_MOST_DESCENTS):
            answer = self._solve(self._injections(valves.majorants(self.grid.fleet, output)))
            if answer is None:
                break
            before, output = output, self.grid.base * answer.state.outputs[0]
            is_settled = bool(np.abs(output - before).max() <= _SETTLED_MW)
            last = answer._replace(is_optimum=answer.is_optimum and is_settled)
            if is_settled:
                break
        if last is not None:
            self.keep(last, last.objective)

    def _branch(self, root: Relaxed) -> None:
        """Branch and bound on the outputs of the units with valve points, the least bound first."""
        grid, numbers = self.grid, count()
        open_nodes = [_Node(root.bound, next(numbers), grid.output_range, root.outputs)]
        for _ in range(_BRANCHING_WORK // (2 * grid.size)):
            node = open_nodes[0]
            if self.is_over or self._bounds.is_out_of_time or node.outputs is None:
                return
            output = np.clip(node.outputs, *node.output_range)
            errors = grid.case.weights.cost * valves.envelope_errors(grid.fleet, node.output_range, output)
            self._descend(output)
            if errors.sum() <= _WORTH_BRANCHING * (self.objective - node.bound):
                return
            heapq.heappop(open_nodes)
            for side in (0, 1):
                output_range = node.output_range.copy()
                output_range[side, errors.argmax()] = output[errors.argmax()]
                child = self._relax(root.form, output_range)
                heapq.heappush(
                    open_nodes,
                    _Node(max(child.bound, node.bound), next(numbers), output_range, child.outputs),
                )
            self.raise_bound(open_nodes[0].bound)
        self.ending = Ending(Status.NODES)

    def _relax(self, form: Form, output_range: Floats) -> Relaxed:
        injections = self._injections(valves.envelopes(self.grid.fleet, output_range), output_range)
        return self._bounds.solve(form, injections, self.best)

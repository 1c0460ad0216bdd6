"""Costs that are not convex or not quadratic: the native branch and bound, and the lines that it asks for."""

from typing import NamedTuple

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.network import Limits
from gridswarm._power.model.tolerances import PRICE_STEP_MW
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.network.duality import Answer
from gridswarm._power.solving.network.grid import DispatchGrid

_SETTLE_MW, _SETTLE_NODES = 0.5, 50
"""A proven dispatch is searched again this near and this briefly, for the digits that the gap leaves open."""


class _Task(NamedTuple):
    low: Floats
    high: Floats
    buses: list[int]
    balances: Limits
    lines: Limits
    start: Floats | None
    gap: float
    most_nodes: int | None
    seeks_least_overload: bool


class Branching:
    """Searches of one case, which share a pool of lines."""

    def __init__(self, grid: DispatchGrid, low: Floats, high: Floats) -> None:
        self._grid, self._low, self._high = grid, low, high
        self.lines: Integers = np.empty(0, dtype=np.int64)
        self._limits = Limits(np.empty((0, len(low))), np.empty(0), np.empty(0))

    def search(self, deadline: Deadline, start: Floats | None) -> _core.NetworkProof:
        return self._branch(self._task(start, deadline.gap), deadline)

    def least_overload(self, deadline: Deadline) -> _core.NetworkProof:
        return self._branch(self._task(None, deadline.gap)._replace(seeks_least_overload=True), deadline)

    def priced(self, output: Floats, bound: float, deadline: Deadline) -> Answer:
        """A dispatch, made exact nearby, with the prices of small steps from it."""
        grid, overtime = self._grid, deadline.finishing()
        output = np.array(self._branch(self._near(output, _SETTLE_MW, _SETTLE_NODES), overtime).output)
        flow = grid.flows(output)
        step = self._near(output, PRICE_STEP_MW, 1)._replace(start=None)
        duals = np.array(self._branch(step, overtime).duals)
        if not len(duals) or overtime.remaining() <= 0:
            duals = np.full(len(grid.served) + len(self.lines), np.nan)
        island_price, line_price = grid.prices_of(duals, self.lines[: len(duals) - len(grid.served)])
        value = float(grid.case.native.values(output[np.newaxis])[0])
        nodal_price = grid.power_flow.nodal_prices(island_price, line_price)
        return Answer(output, flow, nodal_price, line_price, value, bound)

    def _task(self, start: Floats | None, gap: float) -> _Task:
        buses, balances = self._grid.bus.tolist(), self._grid.balances()
        return _Task(self._low, self._high, buses, balances, self._limits, start, gap, None, False)

    def _near(self, output: Floats, distance: float, most_nodes: int) -> _Task:
        low, high = np.maximum(output - distance, self._low), np.minimum(output + distance, self._high)
        return self._task(output, 0.0)._replace(low=low, high=high, most_nodes=most_nodes)

    def _branch(self, task: _Task, deadline: Deadline) -> _core.NetworkProof:
        return _core.branch_on_network(self._grid.case.native, task, self._overloaded, deadline)

    def _overloaded(self, output: Floats) -> Limits:
        flow = self._grid.flows(output)
        over = self._grid.worst(flow, self.lines)
        limits = self._grid.limits(over, output, flow)
        self.lines, self._limits = np.concatenate([self.lines, over]), self._limits.joined(limits)
        return limits

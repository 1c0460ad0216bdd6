"""Contingency screening: the flows after each outage, by line outage distribution factors (LODF)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.outages import INTACT, NO_LIMITS, FlowLimits
from gridswarm._power.model.grid import Grid
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.network.power_flow import DcPowerFlow

_BLOCK_FLOWS, _BLOCK_OUTAGES = 2_000_000, 64
_KEPT_FACTORS = 25_000_000
"""The LODF are dense. Beyond this many, they are computed again in each round."""
_SECONDS_A_FACTOR, _SECONDS_A_FLOW = 5e-8, 8e-9


class Worst(NamedTuple):
    """For each line and step: the outage that loads it most, that outage's LODF, and the flow after it."""

    outage: Integers
    lodf: Floats
    flow: Floats


class Contingencies:
    """What all the programmes of one case share."""

    def __init__(self, grid: Grid, deadline: Deadline) -> None:
        self.grid, self.power_flow, self._deadline = grid, DcPowerFlow(grid.network), deadline
        self.idle = self.flows(np.zeros(grid.loads.shape))
        """The flows of the loads and phase shifts alone."""
        self.priced = NO_LIMITS
        """The limits that have had a price in some programme, with which the next one starts."""
        self._kept: dict[int, Floats] = {}
        self._seconds_an_outage = len(self.idle) * (_SECONDS_A_FACTOR + _SECONDS_A_FLOW * self.idle.shape[1])
        # The result goes through every outage, and so does its check.
        deadline.make_room_for(2 * len(grid.outages) * self._seconds_an_outage)

    def flows(self, supply: Floats) -> Floats:
        return self.power_flow.flows(supply - self.grid.loads)

    def ptdf(self, limits: FlowLimits) -> Floats:
        """That of each limit's left side, as ``[limit][bus]``."""
        lines, places = np.unique([limits.line, np.maximum(limits.outage, 0)], return_inverse=True)
        ptdf, (own, failed) = self.power_flow.ptdf(lines), places.reshape(2, -1)
        return limits.sign[:, np.newaxis] * (ptdf[own] + limits.lodf[:, np.newaxis] * ptdf[failed])

    def tightest(self, flow: Floats, least_excess: Floats) -> tuple[FlowLimits, Floats]:
        """The worst limit of each line and step, and its excess, where that is above `least_excess`."""
        (lower, upper), emergency = self.grid.flow_range, self.grid.emergency_rating
        worst = self._worst(flow, emergency + least_excess, self._blocks_in_time())
        intact, after = np.maximum(flow - upper, lower - flow), np.abs(worst.flow) - emergency
        after[worst.outage == INTACT] = -np.inf
        excess, is_intact = np.maximum(intact, after), intact >= after
        sign = np.where(np.where(is_intact, flow - upper > lower - flow, worst.flow > 0), 1.0, -1.0)
        limit = np.where(is_intact, np.where(sign > 0, upper, -lower), emergency)
        outage, lodf = np.where(is_intact, INTACT, worst.outage), np.where(is_intact, 0.0, worst.lodf)
        line, step = cells = np.nonzero(excess > least_excess)
        return FlowLimits(line, outage[cells], step, sign[cells], lodf[cells], limit[cells]), excess[cells]

    def worst(self, flow: Floats) -> Worst:
        return self._worst(flow, -1.0, self._blocks())

    def _worst(self, flow: Floats, above: Floats | float, blocks: Iterator[tuple[Integers, Floats]]) -> Worst:
        """Lines whose flow cannot rise `above` that many MW are passed over, and have no worst outage."""
        found = Worst(np.full(flow.shape, INTACT), np.zeros(flow.shape), np.zeros(flow.shape))
        room = (above - np.abs(flow)).min(axis=1)
        for outages, lodf in blocks:
            lost = flow[outages]
            lines = np.flatnonzero((np.abs(lodf) * np.abs(lost).max(axis=1)).max(axis=1) > room)
            after = flow[lines, :, np.newaxis] + lodf[lines, np.newaxis, :] * lost.T
            place = np.abs(after).argmax(axis=2)
            largest = np.take_along_axis(after, place[:, :, np.newaxis], axis=2)[:, :, 0]
            row, step = np.nonzero(
                (np.abs(largest) > np.abs(found.flow[lines])) | (found.outage[lines] == INTACT)
            )
            cells, chosen = (lines[row], step), place[row, step]
            found.outage[cells], found.flow[cells] = outages[chosen], largest[row, step]
            found.lodf[cells] = lodf[lines[row], chosen]
        return found

    def _blocks_in_time(self) -> Iterator[tuple[Integers, Floats]]:
        left = len(self.grid.outages)
        for outages, lodf in self._blocks():
            yield outages, lodf
            left -= len(outages)
            self._deadline.require_time_for(min(left * self._seconds_an_outage, self._deadline.overtime))

    def _blocks(self) -> Iterator[tuple[Integers, Floats]]:
        size = min(max(_BLOCK_FLOWS // max(self.idle.size, 1), 1), _BLOCK_OUTAGES)
        for first in range(0, len(self.grid.outages), size):
            outages = self.grid.outages[first : first + size]
            lodf = self._kept[first] if first in self._kept else self.power_flow.lodf(outages)
            if first * len(lodf) < _KEPT_FACTORS:
                self._kept[first] = lodf
            yield outages, lodf

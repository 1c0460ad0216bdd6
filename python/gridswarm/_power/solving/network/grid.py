"""A dispatch's units and loads on its network."""

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.network import Limits
from gridswarm._power.formulation.programme import sums
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.tolerances import CANDIDATE_MW
from gridswarm._power.solving.network.power_flow import DcPowerFlow

_ROWS_AT_ONCE = 200


class DispatchGrid:
    def __init__(self, case: DispatchCase) -> None:
        network = case.network
        assert network is not None
        self.case, self.network, self.bus = case, network, case.unit_buses
        self._load: Floats = np.array(case.loads)
        self.power_flow = DcPowerFlow(network)
        self.low, self.high = np.array(case.native.bounds()).T.copy()
        """Each unit's lowest and highest allowed output."""
        self.lower, self.upper = network.flow_range
        self.islands = len(self.power_flow.references)
        self.island = network.islands[self.bus]
        """Of each unit."""
        self.island_demand = sums(network.islands, self._load, self.islands)
        self.served = np.unique(self.island)
        """The islands that have units."""

    def injection(self, output: Floats) -> Floats:
        return sums(self.bus, output, len(self._load)) - self._load

    def surplus(self, output: Floats) -> Floats:
        """Generation less demand in each island."""
        return sums(self.island, output, self.islands) - self.island_demand

    def flows(self, output: Floats) -> Floats:
        return self.power_flow.flows(self.injection(output))

    def excess(self, flow: Floats) -> Floats:
        """The MW by which each line is over its limit; negative if it has room."""
        return np.maximum(flow - self.upper, self.lower - flow)

    def worst(self, flow: Floats, known: Integers) -> Integers:
        """The most overloaded lines that are not `known`."""
        excess = self.excess(flow)
        excess[known] = 0.0
        over = np.flatnonzero(excess > CANDIDATE_MW)
        return over[np.argsort(-excess[over], kind="stable")[:_ROWS_AT_ONCE]]

    def balances(self) -> Limits:
        """One rule for each island that is `served`."""
        demand = self.island_demand[self.served]
        return Limits((self.island == self.served[:, np.newaxis]).astype(float), demand, demand)

    def limits(self, lines: Integers, output: Floats, flow: Floats) -> Limits:
        """The limits of some lines as rules on the outputs, exact at an `output` with this `flow`."""
        ptdf = np.empty((len(lines), len(self.bus)))
        for at, row in enumerate(ptdf):  # one by one, since a seed fixes their bits
            row[:] = self.power_flow.ptdf(lines[at : at + 1])[0, self.bus]
        idle = flow[lines] - ptdf @ output
        return Limits(ptdf, self.lower[lines] - idle, self.upper[lines] - idle)

    def prices_of(self, duals: Floats, lines: Integers) -> tuple[Floats, Floats]:
        """Island and line prices from the dual values of the `balances`, followed by those of `lines`."""
        island_price, line_price = np.zeros(self.islands), np.zeros(len(self.lower))
        island_price[self.served], line_price[lines] = duals[: len(self.served)], -duals[len(self.served) :]
        return island_price, line_price

"""A commitment in the units that suit the solvers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.curves import Fuel
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.market import Market, Renewable
from gridswarm._power.model.unit import Unit
from gridswarm._power.solving.backend import scale_into

_USUAL_UNIT_MW = (10.0, np.inf)
"""A large fleet is not shrunk, since its answer must pass the checker at its own size."""
_USUAL_PRICE = (1.0, 1e3)


@dataclass(frozen=True)
class Scale:
    """Factors on every MW and on every price."""

    power: float
    price: float

    @classmethod
    def for_solver(cls, case: CommitmentCase) -> Self:
        fleet = case.fleet
        sizes = np.minimum(fleet.p_max, case.demand.max())
        average_costs = fleet.costs.at(sizes) / np.where(sizes > 0, sizes, np.inf)
        prices = np.append(average_costs, np.abs(case.price).mean())
        return cls(scale_into(sizes, *_USUAL_UNIT_MW), scale_into(prices, *_USUAL_PRICE))

    @property
    def money(self) -> float:
        return self.power * self.price

    def applied(self, case: CommitmentCase) -> CommitmentCase:
        """The case in these units.

        No unit has more capacity than the demand and the reserve could ever use.
        """
        market, power = case.market, self.power
        useful = float((market.demand + market.reserve).max())
        if (power, self.price) == (1, 1) and case.fleet.p_max.max() <= useful:
            return case
        sources = tuple(
            Renewable(one.name, power * one.p_min, power * one.p_max) for one in market.renewables
        )
        price = None if market.price is None else self.price * market.price
        fleet = Fleet(tuple(self._unit(unit, useful) for unit in case.fleet))
        return replace(
            case, fleet=fleet, market=Market(power * market.demand, price, power * market.reserve, sources)
        )

    def _unit(self, unit: Unit, useful: float) -> Unit:
        power, money = self.power, self.money
        limits = ("p_min", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit")
        fuels = (
            Fuel(
                power * fuel.up_to,
                money * fuel.fixed,
                self.price * fuel.linear,
                self.price / power * fuel.quadratic,
            )
            for fuel in unit.fuels
        )
        return replace(
            unit,
            p_max=power * min(unit.p_max, max(useful, unit.p_min, unit.p_initial or 0.0)),
            p_initial=unit.p_initial and power * unit.p_initial,
            fuels=tuple(fuels),
            startup_cost=money * unit.startup_cost,
            cold_starts=tuple((lag, money * cost) for lag, cost in unit.cold_starts),
            shutdown_cost=money * unit.shutdown_cost,
            **{name: power * getattr(unit, name) for name in limits},
        )

"""A commitment in the units that suit the solvers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.curves import Fuel
from gridswarm._power.model.day_ahead import DayAheadCase
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.market import Market, Renewable
from gridswarm._power.model.unit import Unit
from gridswarm._power.solving.backend import scale_into

_USUAL_UNIT_MW = (10.0, np.inf)
"""A large fleet is not shrunk, since its answer must pass the checker at its own size."""
_USUAL_PRICE = (1.0, 1e3)
_STORAGE_COSTS = ("linear", "charge_cost", "holding_cost", "spill_cost")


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

    @classmethod
    def of_prices(cls, case: DayAheadCase) -> Self:
        """Wind may bid next to nothing and a last resort a fortune, so most prices must be out of range."""
        fleet, loads = case.fleet, np.abs(case.loads).sum(axis=0)
        sizes = np.minimum(fleet.p_max, loads.max())
        average_costs = fleet.costs.at(sizes) / np.where(sizes > 0, sizes, np.inf) + case.surcharge
        prices = np.append(np.abs(average_costs).mean(axis=1), np.abs(case.price).mean())
        quartiles = np.quantile(prices[prices > 0], [0.25, 0.75]) if prices.any() else (1.0, 1.0)
        return cls(1.0, scale_into(np.clip(_USUAL_PRICE[0], *quartiles), *_USUAL_PRICE))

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

    def repriced(self, case: DayAheadCase) -> DayAheadCase:
        """The case at these prices."""
        factor, market = self.price, case.market
        if factor == 1:
            return case
        profiles = (p if p.linear is None else p._replace(linear=factor * p.linear) for p in case.profiles)
        costs = {key: factor * getattr(case.stores, key) for key in _STORAGE_COSTS}
        return replace(
            case,
            fleet=Fleet(tuple(self._unit(unit, np.inf) for unit in case.fleet)),
            market=market if market.price is None else replace(market, price=factor * market.price),
            profiles=tuple(profiles),
            stores=replace(case.stores, **costs),
            links=replace(case.links, linear=factor * case.links.linear),
            shedding=case.shedding and factor * case.shedding,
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

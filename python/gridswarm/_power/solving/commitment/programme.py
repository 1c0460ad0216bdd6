"""A commitment as lists of blocks: with the states to be chosen, and with the states given."""

from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation import outer_approximation, switching
from gridswarm._power.formulation.balance import balance, shedding, surplus
from gridswarm._power.formulation.programme import ABSENT, Programme, constants, read
from gridswarm._power.formulation.reserve import cover, reserve, with_reserve
from gridswarm._power.formulation.units import Units, convex_outputs, ramps
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.segments import Segments
from gridswarm._power.model.tolerances import LEAST_COUNT
from gridswarm._power.solving.commitment.groups import Groups


class Relaxation:
    """A mixed-integer programme whose optimum bounds the objective from below.

    Each group of twins has counts of units and a total output, and tangents stand in for a quadratic cost.
    """

    def __init__(self, case: CommitmentCase, groups: Groups, *, elastic: bool = False) -> None:
        """With `elastic`, the last hour may miss its demand and reserve, and those MW are the only cost."""
        self.case = case = replace(case, fleet=case.fleet.take(groups.first).convexified())
        self.groups, self.programme = groups, Programme()
        programme, size = self.programme, groups.sizes
        may_miss = elastic & (np.arange(case.hours) == case.hours - 1)
        units = switching.switched_units(programme, case, size)
        self._curved = np.full(units.on.shape, ABSENT)
        if not elastic:
            self._curved = outer_approximation.fuel_costs(programme, units, case.price)
        self.units = units = with_reserve(programme, units, case)
        switching.minimum_times(programme, units, size)
        switching.capacity(programme, units)
        ramps(programme, units.fleet, units.power, units)
        short, excess = shedding(programme, np.inf, 1, may_miss), surplus(programme, 1, may_miss)
        lacking = programme.variables("lack of reserve", 0, np.inf, 1, where=may_miss)
        self.misses = np.stack([short, excess, lacking])[:, -1]
        balance(programme, case.market.least_supply, case.market.most_supply)
        reserve(programme, units, case, (1, lacking))
        cover(programme, units, case, (1, short), (1, lacking))
        if not elastic:
            switching.switching_costs(programme, units, size)
            outer_approximation.kinks(programme, units, self._curved)

    def add_tangents(self, outputs: Floats) -> None:
        """Add tangents at the `outputs` of a ``[unit][hour]`` table; NaN adds none."""
        outer_approximation.tangents(self.programme, self.units, self._curved, outputs[self.groups.first])

    def outputs(self, values: Floats) -> Floats:
        """The output of each running unit in a solution, ``[unit][hour]``; NaN where its group is off."""
        units = self.units
        count = np.where(values[units.on] > LEAST_COUNT, values[units.on], np.nan)
        output = units.floor + np.clip(values[units.power] / count, 0.0, units.fleet.span)
        return output[self.groups.group_of]

    def tangent_error(self, values: Floats) -> float:
        """By how much the tangents understate the cost of a solution."""
        units, costs = self.units, self.units.fleet.costs
        curved = costs.above_tangent(units.floor, self.outputs(values)[self.groups.first] - units.floor)
        errors = np.nan_to_num(values[units.on] * curved) - read(values, self._curved)
        return float(np.where(costs.quadratic > 0, errors, 0.0).sum())


class FixedStates:
    """The outputs of a given commitment, as a linear or convex quadratic programme."""

    def __init__(self, case: CommitmentCase, on: Flags) -> None:
        fleet, starts, stops = case.fleet.convexified(), case.starts(on), case.stops(on)
        segments = Segments.of([unit.fuels for unit in fleet], fleet.p_min[:, 0], fleet.p_max[:, 0])
        assert segments is not None
        stops_next = np.pad(stops[:, 1:], ((0, 0), (0, 1)))
        most = np.where(starts, case.first_hour_limit, fleet.p_max)
        last_limit = np.minimum(case.last_hour_limit, fleet.p_max)
        self.programme = programme = Programme()
        self.outputs = convex_outputs(
            programme,
            segments.over_hours(on),
            on.shape,
            np.minimum(most, np.where(stops_next, last_limit, np.inf)),
        )
        programme.charge("less the revenue", -case.price, self.outputs.output)
        states = constants(on), constants(starts), constants(stops), np.full(on.shape, ABSENT)
        units = Units(fleet, 0 * fleet.p_min, self.outputs.output, *states, case.first_hour_limit, last_limit)
        units = with_reserve(programme, units, case, on)
        self.has_reserve = bool((units.reserve != ABSENT).any())
        most = np.minimum(most, np.where(stops_next, fleet.shutdown_limit, np.inf))
        programme.constrain(
            "capacity", (1, units.power), (1, units.reserve), upper=most, where=units.reserve != ABSENT
        )
        ramps(programme, units.fleet, units.power, units)
        self.balances = balance(programme, case.market.least_supply, case.market.most_supply)
        reserve(programme, units, case)
        cover(programme, units, case)

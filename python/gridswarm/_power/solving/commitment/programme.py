"""A commitment as lists of blocks: with the states to be chosen, and with the states given."""

from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation import outer_approximation, switching
from gridswarm._power.formulation.balance import balance, sales, shedding, surplus
from gridswarm._power.formulation.fixed_states import fixed_units
from gridswarm._power.formulation.programme import ABSENT, Columns, Programme, Rows, Term, read
from gridswarm._power.formulation.reserve import cover, headroom, reserve, with_reserve
from gridswarm._power.formulation.units import Units, ramps
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.tolerances import LEAST_COUNT
from gridswarm._power.solving.commitment.groups import Groups

_SIZE_IF_CHOSEN, SIZE_IF_GIVEN = 20, 4
"""About the least size of a programme for each unit-hour, by whether the unit's state is chosen or given."""


class Relaxation:
    """A mixed-integer programme whose optimum bounds the objective from below.

    Each group of twins has counts of units and a total output, and tangents stand in for a quadratic cost.
    """

    def __init__(self, case: CommitmentCase, groups: Groups, *, elastic: bool = False) -> None:
        """With `elastic`, the demand and the reserve may be missed, and those MW are the only cost."""
        self.groups, self.programme = groups, Programme(_SIZE_IF_CHOSEN * len(groups) * case.hours)
        case = case.take(groups.first)
        self.case = case = replace(case, fleet=case.fleet.convexified())
        programme, size = self.programme, groups.sizes
        units = switching.switched_units(programme, case, size)
        self._curved = np.full(units.on.shape, ABSENT)
        if not elastic:
            self._curved = outer_approximation.fuel_costs(programme, units, case.surcharge, case.weights)
        self.units = units = with_reserve(programme, units, case)
        switching.minimum_times(programme, units, size)
        switching.capacity(programme, units)
        switching.step_limits(programme, units, *case.limits)
        ramps(programme, units.fleet, units.power, units)
        self.shed: Columns = np.empty((0, case.hours), dtype=np.int64)
        """The load that may go unserved, as ``[bus][step]``."""
        self._meet_demand(elastic)
        if not elastic:
            switching.switching_costs(programme, units, size)
            outer_approximation.kinks(programme, units, self._curved)

    def _meet_demand(self, elastic: bool) -> None:
        """Only the last hour may be missed."""
        programme, case = self.programme, self.case
        if not elastic:
            sales(programme, case.price)
        may_miss = elastic & (np.arange(case.hours) == case.hours - 1)
        short, excess = shedding(programme, np.inf, 1, may_miss), surplus(programme, 1, may_miss)
        lacking = programme.variables("lack of reserve", 0, np.inf, 1, where=may_miss)
        self.misses = np.stack([short, excess, lacking])[:, -1]
        _balance_and_reserve(programme, self.units, case, [(1, short)], [(1, lacking)])

    def add_broken_rows(self, values: Floats) -> bool:
        """Add rows that were left out and that a solution breaks. False if there are none."""
        return False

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
        errors = self.case.weights * (np.nan_to_num(values[units.on] * curved) - read(values, self._curved))
        return float(np.where(costs.quadratic > 0, errors, 0.0).sum())


class FixedStates:
    """The outputs of a given commitment, as a linear or convex quadratic programme."""

    def __init__(self, case: CommitmentCase, on: Flags) -> None:
        self.programme = Programme(SIZE_IF_GIVEN * on.size)
        units, self.outputs = fixed_units(self.programme, case, on)
        self._reserve = units.reserve[units.reserve != ABSENT]
        sales(self.programme, case.price)
        self.balances = _balance_and_reserve(self.programme, units, case, [], [])

    def point(self, output: Floats) -> Floats:
        """The values of the variables at a table of outputs. Each unit holds all the reserve that it can."""
        point = self.outputs.point(self.programme, output)
        if len(self._reserve):
            matrix, most = self.programme.row_table(), np.full(len(point), np.inf)
            np.minimum.at(most, matrix.columns, (matrix.upper - matrix.times(point))[matrix.rows])
            point[self._reserve] = np.maximum(most[self._reserve], 0.0)
        return point


def _balance_and_reserve(
    programme: Programme, units: Units, case: CommitmentCase, short: list[Term], lacking: list[Term]
) -> Rows:
    rows = balance(programme, case.market.least_supply, case.market.most_supply)
    if case.strict_ramps or case.market.renewables:
        reserve(programme, case, *headroom(units, case), *lacking)
    cover(programme, units, case, *short, *lacking)
    return rows

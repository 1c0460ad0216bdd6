"""A day ahead as lists of blocks: with the states given, and with those of some units to be chosen."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation import storage
from gridswarm._power.formulation.balance import balance, island_balances, sales, shedding, surplus
from gridswarm._power.formulation.fixed_states import fixed_units
from gridswarm._power.formulation.links import links
from gridswarm._power.formulation.programme import ABSENT, Programme, Term, read
from gridswarm._power.formulation.reserve import cover, headroom, reserve
from gridswarm._power.formulation.units import energy_limits
from gridswarm._power.model.commitment import Schedule
from gridswarm._power.model.day_ahead import DayAheadCase, Operation
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.market import Renewable
from gridswarm._power.model.tolerances import NEGLIGIBLE_MW
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.programme import Relaxation
from gridswarm._power.solving.day_ahead.contingencies import Contingencies
from gridswarm._power.solving.day_ahead.row_generation import LineRows


class Elastic(Enum):
    """The rules that may be broken, at a cost of 1 for each MW, in place of all other costs."""

    NOTHING = auto()
    LINES = auto()
    BALANCE = auto()


class DayProgramme:
    """The units of `case` in the states `on`, and all else of it. The programme may hold other units."""

    def __init__(
        self,
        programme: Programme,
        case: DayAheadCase,
        on: Flags,
        contingencies: Contingencies | None,
        elastic: Elastic = Elastic.NOTHING,
        other_reserve: tuple[Term, ...] = (),
    ) -> None:
        self.programme, self.case, self.on, weights = programme, case, on, case.weights
        self.units, self.outputs = fixed_units(programme, case, on)
        energy_limits(programme, self.units, case.steps.energy)
        self.storage = storage.storage(programme, case.stores, case.steps.storage, weights, case.store_buses)
        self.link_flow = links(programme, case)
        buses, may_shed = np.arange(len(case.loads))[:, np.newaxis], case.shedding is not None
        self.shed = shedding(
            programme, case.loads, weights * (case.shedding or 0), may_shed & (case.loads > 0), buses
        )
        sales(programme, weights * case.price)
        if elastic is not Elastic.NOTHING:
            programme.drop_costs()

        islands = np.zeros(1, dtype=np.int64) if case.grid is None else case.grid.network.islands
        firsts = np.unique(islands, return_index=True)[1][:, np.newaxis]
        may_miss = np.full((len(firsts), case.hours), elastic is Elastic.BALANCE)
        self.short = shedding(programme, np.inf, 1, may_miss, firsts)
        self.excess = surplus(programme, 1, may_miss, firsts)
        self.lacking = programme.variables("lack of reserve", 0, np.inf, 1, where=may_miss[0])
        if case.grid is None:
            self.balances = balance(programme, case.market.least_supply, case.market.most_supply)
        else:
            self.balances = island_balances(programme, islands, case.loads)
        reserve(programme, case, *headroom(self.units, case), *other_reserve, (1, self.lacking))
        self.lines = None
        if contingencies is not None and elastic is not Elastic.BALANCE:
            self.lines = LineRows(programme, contingencies, elastic=elastic is Elastic.LINES)
        self.one = programme.variables("one", [1], 1)
        """It takes constant costs, and keeps a programme in which nothing runs from being empty."""
        self.charging = np.full(self.storage.charge.shape, ABSENT)
        """The binary direction of a store, in the steps that have one."""

    @property
    def constant(self) -> float:
        """The running costs that the programme leaves out, since no output changes them."""
        case, segments, fleet = self.case, self.outputs.segments, self.units.fleet
        at_minimum = (case.weights * self.on * fleet.costs.at(fleet.p_min)).sum()
        return float(at_minimum - segments.low @ (segments.linear + segments.quadratic * segments.low))

    def add_broken_lines(self, values: Floats, margin: float = 0.0) -> bool:
        return self.lines is not None and self.lines.add_broken(values, margin)

    def overlap(self, values: Floats) -> Flags:
        """Where a store does both at once, and netting the two would change its level or its cost."""
        own, stores = self.storage, self.case.stores
        matters = (own.stored_per_mw != own.drawn_per_mw) | (stores.linear + stores.charge_cost < 0)
        is_overlap: Flags = matters & (np.minimum(values[own.charge], values[own.discharge]) > NEGLIGIBLE_MW)
        return is_overlap

    def is_charging(self, values: Floats) -> Flags:
        """Where a store takes in more energy than it gives."""
        own = self.storage
        return own.stored_per_mw * values[own.charge] > own.drawn_per_mw * values[own.discharge]

    def add_directions(self, steps: Flags) -> bool:
        """Give a binary to those of the `steps` that have none; false if all have."""
        steps = steps & (self.charging == ABSENT)
        if steps.any():
            storage.valid_inequalities(self.programme, self.storage, steps)
            self.charging[steps] = storage.directions(self.programme, self.storage, steps)
        return bool(steps.any())

    def operation(self, values: Floats) -> Operation:
        own = self.storage
        net = values[own.discharge] - values[own.charge]
        return Operation(
            self.on,
            read(values, self.outputs.output) + 0.0,
            charge=np.maximum(-net, 0.0) + 0.0,
            discharge=np.maximum(net, 0.0) + 0.0,
            level=values[own.level] + 0.0,
            spill=read(values, own.spill) + 0.0,
            link_flow=values[self.link_flow] + 0.0,
            shed=read(values, self.shed) + 0.0,
        )


class Split:
    """A case's units in two parts: those whose states a MILP holds, and those that run throughout."""

    def __init__(self, case: DayAheadCase) -> None:
        # A MILP knows a quadratic cost only by the tangents that the first part has.
        is_counted = case.switches | (case.fleet.costs.quadratic[:, 0] > 0)
        self.case, self.counted = case, np.flatnonzero(is_counted)
        self.rest = case.take(np.flatnonzero(~is_counted))
        self.running: Flags = (case.fleet.in_service > 0) & np.ones(case.hours, dtype=bool)
        self.rest_on = self.running[~is_counted]
        own = case.take(self.counted)
        held = zip(own.fleet, case.switches[is_counted], strict=True)
        fleet = Fleet(tuple(unit if switches else replace(unit, must_run=True) for unit, switches in held))
        self.switched = replace(own, fleet=fleet, market=replace(case.market, renewables=self._others()))
        """The first part. Its market has the range of all other feeds but shedding, for the rounding cuts."""

    def _others(self) -> tuple[Renewable, ...]:
        case, (least, most) = self.rest, self.rest.limits
        lost = (1 - case.links.efficiency) * [case.links.p_min, case.links.p_max]
        least = np.vstack([least, -case.stores.charge_power, -lost.max(axis=0)]).sum(axis=0)
        most = np.vstack([most, case.stores.power, -lost.min(axis=0)]).sum(axis=0)
        return (*case.market.renewables, Renewable("the other feeds", least, most))

    def whole(self, on: Flags) -> Flags:
        """The states of all units, from those of the first part."""
        states = self.running.copy()
        states[self.counted] = on
        return states

    def part(self, operation: Operation) -> Schedule:
        return Schedule(operation.on[self.counted], operation.output[self.counted])


class DayRelaxation(Relaxation):
    def __init__(
        self,
        split: Split,
        groups: Groups,
        contingencies: Contingencies | None,
        elastic: Elastic = Elastic.NOTHING,
    ) -> None:
        self._split, self._contingencies, self._elastic = split, contingencies, elastic
        super().__init__(split.switched, groups, elastic=elastic is not Elastic.NOTHING)

    def _meet_demand(self, elastic: bool) -> None:
        programme, split, held = self.programme, self._split, tuple(headroom(self.units, self.case))
        energy_limits(programme, self.units, split.case.steps.energy)
        self.day = day = DayProgramme(
            programme, split.rest, split.rest_on, self._contingencies, self._elastic, held
        )
        self.shed = day.shed
        if len(self.groups):
            cover(programme, self.units, self.case, (1, day.shed), (1, day.short), (1, day.lacking))
        programme.charge("that are constant", 0.0 if elastic else day.constant, day.one)

    def add_broken_rows(self, values: Floats) -> bool:
        return self.day.add_broken_lines(values)

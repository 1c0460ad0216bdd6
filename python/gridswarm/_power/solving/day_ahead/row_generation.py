"""Row generation over many steps: a programme gains the line limits that its solutions break."""

from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.outages import INTACT, NO_LIMITS, FlowLimits, Injections, flow_limits
from gridswarm._power.formulation.programme import Programme, Rows, read
from gridswarm._power.model.tolerances import ACTIVE_MW, CANDIDATE_MW, NEGLIGIBLE_MONEY
from gridswarm._power.solving.day_ahead.contingencies import Contingencies

_ROWS_A_STEP, _LEAST_ROWS = 12, 200
"""How many of the worst limits are added in one round: so many in each step, or so many in all."""


class LineFigures(NamedTuple):
    """Of a solution. The prices still carry the weights of their steps."""

    flow: Floats
    nodal_price: Floats
    line_price: Floats
    """What one more MW of all of a line's limits would save."""
    overload: float
    """The most MW by which the solver's rounding breaks a limit."""


class LineRows:
    """The limits that one programme has. It starts with those that had a price in an earlier one."""

    def __init__(self, programme: Programme, contingencies: Contingencies, *, elastic: bool) -> None:
        """If they are `elastic`, each MW of overload costs 1."""
        self._programme, self._contingencies = programme, contingencies
        self._injections = Injections(programme, contingencies.grid.loads.shape)
        self.overload = programme.variables(
            "overload", np.zeros(contingencies.idle.shape), np.inf, 1, where=elastic
        )
        self.limits, self.rows = NO_LIMITS, np.empty(0, dtype=np.int64)
        self._add(contingencies.priced)

    def flows(self, values: Floats) -> Floats:
        return self._contingencies.flows(self._injections.at(values))

    def add_broken(self, values: Floats, margin: float = 0.0) -> bool:
        """Add the worst limits that a solution breaks, or comes within a `margin` of. False if none."""
        allowed = read(values, self.overload) + CANDIDATE_MW
        if margin:
            allowed -= margin * np.nan_to_num(self._contingencies.grid.rating, posinf=0.0)
        limits, excess = self._contingencies.tightest(self.flows(values), allowed)
        excess -= allowed[limits.line, limits.step]
        new = np.flatnonzero(~np.isin(self._keys(limits), self._keys(self.limits)))
        new = new[np.lexsort([-excess[new], limits.step[new]])]
        rank = np.arange(len(new)) - np.searchsorted(limits.step[new], limits.step[new])
        self._add(limits.take(new[rank < max(_ROWS_A_STEP, _LEAST_ROWS / allowed.shape[1])]))
        return len(new) > 0

    def drop_idle(self, values: Floats) -> Rows:
        """Give up the limits that have room in a solution, and return their rows. A few are all kept."""
        if len(self.rows) <= _LEAST_ROWS:
            return self.rows[:0]
        has_room = self.limits.limit - self.limits.of(self.flows(values)) > ACTIVE_MW
        dropped = self.rows[has_room]
        self.limits, self.rows = self.limits.take(np.flatnonzero(~has_room)), self.rows[~has_room]
        return dropped

    def share_priced(self, duals: Floats) -> None:
        """Let later programmes start with the limits that have a price in this solution."""
        known = self._contingencies.priced
        is_new = ~np.isin(self._keys(self.limits), self._keys(known))
        is_priced = np.abs(duals[self.rows]) > NEGLIGIBLE_MONEY
        self._contingencies.priced = known.joined(self.limits.take(np.flatnonzero(is_new & is_priced)))

    def figures(self, values: Floats, duals: Floats, island_price: Floats) -> LineFigures:
        limits, worth, flow = self.limits, -duals[self.rows], self.flows(values)
        signed, line_price = np.zeros((2, *flow.shape))
        np.add.at(line_price, (limits.line, limits.step), worth)
        np.add.at(signed, (limits.line, limits.step), worth * limits.sign)
        np.add.at(signed, (limits.outage, limits.step), worth * limits.sign * limits.lodf)
        nodal_price = self._contingencies.power_flow.nodal_prices(island_price, signed)
        overload = float((limits.of(flow) - limits.limit).max(initial=0.0))
        return LineFigures(flow, nodal_price, np.abs(line_price), overload)

    def _add(self, limits: FlowLimits) -> None:
        if len(limits.line):
            ptdf, idle = self._contingencies.ptdf(limits), self._contingencies.idle
            rows = flow_limits(self._programme, self._injections, limits, ptdf, idle, self.overload)
            self.limits, self.rows = self.limits.joined(limits), np.append(self.rows, rows)

    def _keys(self, limits: FlowLimits) -> Integers:
        lines, steps = map(int, self.overload.shape)
        return (((limits.outage - INTACT) * lines + limits.line) * steps + limits.step) * 2 + (
            limits.sign > 0
        )

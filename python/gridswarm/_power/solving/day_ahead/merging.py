"""Units that differ only in size, as one. Each column that is saved shortens every dense row of a line."""

from dataclasses import replace

import numpy as np

from gridswarm._power.model.curves import Fuel
from gridswarm._power.model.day_ahead import DayAheadCase, Operation
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.profiles import Profile
from gridswarm._power.model.unit import Unit
from gridswarm._power.solving.commitment.groups import Groups


class Merged:
    """`case` has one unit for those that always run at one bus and one linear cost, with no other rule."""

    def __init__(self, whole: DayAheadCase) -> None:
        fleet, self._whole = whole.fleet, whole
        rules = np.hstack([fleet.ramp_up, fleet.ramp_down, fleet.energy_min, fleet.energy_max])
        is_apart = whole.switches | np.isfinite(rules).any(axis=1) | (whole.grid is None)
        is_apart |= whole.holds_reserve[:, 0] & whole.market.reserve.any()
        is_apart |= np.array(
            [len(u.fuels) > 1 or u.fuels[0].quadratic > 0 or not u.in_service for u in fleet], bool
        )
        prices = fleet.costs.linear + whole.surcharge
        self.groups = Groups.by([row.tobytes() for row in np.hstack([whole.unit_buses, prices])]).without(
            is_apart
        )
        self._least, self._most = (self.groups.total(limit) for limit in whole.limits)
        firsts, fixed = whole.take(self.groups.first), self.groups.total(fleet.costs.fixed)[:, 0]
        units, profiles = list(firsts.fleet), list(firsts.profiles)
        for group in np.flatnonzero(self.groups.sizes > 1):
            profiles[group] = profile = Profile(
                self._least[group], self._most[group], prices[self.groups.first[group]]
            )
            cost = Fuel(0.0, fixed[group], 0.0, 0.0)
            unit = Unit(
                bus=units[group].bus, p_min=0.0, p_max=0.0, fuels=(cost,), must_run=True, initial_hours=1
            )
            units[group] = profile.enveloped(unit)
        self.case = replace(firsts, fleet=Fleet(tuple(units)), profiles=tuple(profiles))

    def shared_out(self, operation: Operation) -> Operation:
        """The units of a group use the same share of their ranges."""
        (least, most), group, room = self._whole.limits, self.groups.group_of, self._most - self._least
        used = (operation.output - self._least) / np.where(room > 0, room, np.inf)
        shared = least + used[group] * (most - least)
        output = np.where(self.groups.sizes[group] > 1, shared, operation.output[group])
        return replace(operation, on=operation.on[group], output=output)

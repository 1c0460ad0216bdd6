"""A day ahead that is a plain commitment but for its wind and sun. The Lagrangian relaxation serves it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Integers
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.day_ahead import DayAheadCase
from gridswarm._power.model.market import Renewable


class PlainCommitment(NamedTuple):
    case: CommitmentCase
    units: Integers
    """Where its units stand in the day ahead. The others have become renewables."""


def as_plain_commitment(case: DayAheadCase) -> PlainCommitment | None:
    """The same problem, if it adds only profiles of units that cost nothing and have no other rule."""
    fleet, (least, most) = case.fleet, case.limits
    has_blocks = len(case.stores) or case.grid is not None or case.shedding is not None
    has_energy_limits = np.isfinite(fleet.energy_min).any() or np.isfinite(fleet.energy_max).any()
    if has_blocks or has_energy_limits or case.seeks_profit or (case.weights != 1).any() or least.min() < 0:
        return None
    has_profile = np.array([bool(profile.record()) for profile in case.profiles])
    has_cost = np.array([any(f.fixed or f.linear or f.quadratic for f in unit.fuels) for unit in fleet])
    has_ramps = np.isfinite(np.minimum(fleet.ramp_up, fleet.ramp_down))[:, 0]
    has_rules = has_cost | has_ramps | case.surcharge.any(axis=1) | case.holds_reserve[:, 0] | case.switches
    if (has_profile & has_rules).any() or has_profile.all():
        return None
    free = Renewable("the profiles", least[has_profile].sum(axis=0), most[has_profile].sum(axis=0))
    market = replace(case.market, renewables=(*case.market.renewables, free))
    units = np.flatnonzero(~has_profile)
    return PlainCommitment(CommitmentCase(fleet.take(units), market, case.strict_ramps), units)

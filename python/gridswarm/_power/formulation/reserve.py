"""Spinning reserve: the MW by which the running units could rise."""

import numpy as np

from gridswarm._base.arguments import Flags
from gridswarm._power.formulation.programme import Programme, Term
from gridswarm._power.formulation.units import Units
from gridswarm._power.model.commitment import CommitmentCase


def with_reserve(
    programme: Programme, units: Units, case: CommitmentCase, can_run: Flags | bool = True
) -> Units:
    """Under strict ramps each unit's reserve is a variable, which its capacity and its ramp then limit."""
    is_held = can_run & case.holds_reserve & case.strict_ramps & (case.market.reserve > 0)
    return units._replace(
        reserve=programme.variables("reserve", np.zeros(units.on.shape), np.inf, where=is_held)
    )


def headroom(units: Units, case: CommitmentCase) -> list[Term]:
    """The reserve that the units hold."""
    if case.strict_ramps:
        return [(1, units.reserve)]
    holds = 1.0 * case.holds_reserve
    return [(holds * (units.fleet.p_max - units.floor), units.on), (-holds, units.power)]


def reserve(programme: Programme, case: CommitmentCase, *held: Term) -> None:
    """The reserves add up to the need."""
    need = case.market.reserve
    programme.constrain("reserve", *held, lower=need, where=need > 0, shape=need.shape)


def cover(programme: Programme, units: Units, case: CommitmentCase, *slack: Term) -> None:
    """The capacity on covers the load and the reserve. It has the counts alone, so a solver can cut on it.

    Where the units alone meet the load, and ramps are not strict, it says all that `reserve` does.
    """
    need = case.market.least_supply + case.market.reserve
    programme.constrain("capacity", (units.fleet.p_max, units.on), *slack, lower=need, shape=need.shape)

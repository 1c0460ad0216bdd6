"""A store that ends where it began, and never charges and discharges at once."""

from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation.programme import Columns, Programme


class Store(NamedTuple):
    """MW at the grid's side, and the MWh above the least level at the end of each step."""

    charge: Columns
    discharge: Columns
    level: Columns
    stored_per_mw: float
    drawn_per_mw: float


def store(
    programme: Programme, power: Floats, energy: float, cost: float, stored_per_mw: float, drawn_per_mw: float
) -> Store:
    """``e[t] = e[t-1] + stored_per_mw c - drawn_per_mw d``, around the cycle. Discharge has the `cost`."""
    charge = programme.variables("charge", 0.0, power)
    discharge = programme.variables("discharge", 0.0, power, cost)
    level = programme.variables("level", np.zeros(power.shape), energy)
    programme.feeds += [(1, discharge), (-1, charge)]
    moves = (-stored_per_mw, charge), (drawn_per_mw, discharge)
    programme.constrain("stored energy", (1, level), (-1, np.roll(level, 1)), *moves, lower=0, upper=0)
    return Store(charge, discharge, level, stored_per_mw, drawn_per_mw)


def valid_inequalities(
    programme: Programme, own: Store, steps: Flags, power: float, energy: float
) -> list[Columns]:
    """Rows that a store obeys if it never does both at once. They tighten the bound where wasting pays.

    Returns the three sums as variables: the first is at most the `power`, and the others the `energy`.
    """
    charge, discharge, before = own.charge[steps], own.discharge[steps], np.roll(own.level, 1)[steps]
    used = []
    for limit, *terms in (
        (power, (1, charge), (1, discharge)),
        (energy, (1, before), (own.stored_per_mw, charge)),
        (energy, (1, before), (-own.drawn_per_mw, discharge)),
    ):
        used.append(programme.variables("storage in use", np.zeros(len(charge)), limit))
        programme.constrain("no overlap", (-1, used[-1]), *terms, lower=0, upper=0)
    return used


def directions(programme: Programme, own: Store, steps: Flags, power: float, energy: float) -> Columns:
    """A binary in each of the `steps`, which is 1 where the store may charge and 0 where it may discharge."""
    charging = programme.variables("charging", np.zeros(steps.sum()), 1, integer=True)
    most_in, most_out = min(power, energy / own.stored_per_mw), min(power, energy / own.drawn_per_mw)
    programme.constrain("charge only if charging", (1, own.charge[steps]), (-most_in, charging), upper=0)
    programme.constrain(
        "discharge only if not", (1, own.discharge[steps]), (most_out, charging), upper=most_out
    )
    return charging

"""Stores, which never charge and discharge at once. The last axis of each table is the step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation.programme import Columns, Programme
from gridswarm._power.model.storage import Stores


class Storage(NamedTuple):
    """MW at the grid's side, and the MWh at the end of each step and before it."""

    charge: Columns
    discharge: Columns
    level: Columns
    spill: Columns
    before: Columns
    stores: Stores
    hours: Floats
    retained: Floats
    """The share of the level before a step that is left after it."""
    stored_per_mw: Floats
    drawn_per_mw: Floats


def storage(
    programme: Programme,
    stores: Stores,
    hours: Floats | float,
    weights: Floats | float = 1.0,
    bus: ArrayLike = 0,
) -> Storage:
    """``e[t] = k e[t-1] + h (charge_efficiency c - d / discharge_efficiency + inflow - spill)``."""
    add, ones = programme.variables, np.ones(stores.power.shape)
    h, w = hours * ones, weights * ones
    charge = add("charge", 0.0, stores.charge_power, w * stores.charge_cost)
    discharge = add("discharge", 0.0, stores.power, w * stores.linear)
    level = add("level", stores.least, stores.most, w * stores.holding_cost)
    spill = add("spill", 0.0, stores.inflow, w * stores.spill_cost, where=ones * stores.inflow > 0)
    is_given = _is_given(stores)
    initial = add("initial level", stores.initial, stores.initial, where=is_given)
    before = np.where(is_given, initial, np.roll(level, 1, axis=-1))
    retained = np.where(is_given, 1.0, (1 - stores.standing_loss) ** h)
    stored, drawn = h * stores.charge_efficiency, h / stores.discharge_efficiency
    moves = (-retained, before), (-stored, charge), (drawn, discharge), (h, spill)
    programme.constrain("stored energy", (1, level), *moves, lower=h * stores.inflow, upper=h * stores.inflow)
    programme.feed(1, discharge, bus)
    programme.feed(-1, charge, bus)
    return Storage(charge, discharge, level, spill, before, stores, h, retained, stored, drawn)


def valid_inequalities(programme: Programme, own: Storage, steps: Flags) -> list[Columns]:
    """Rows that a store obeys if it never does both at once. They tighten the bound where wasting pays.

    Returns their sums as variables: the power in use, and the level if it only charged, or only discharged.
    """
    stores, (_, _, bottom, top) = own.stores, _levels(own)
    charging_share = stores.power / np.where(stores.charge_power > 0, stores.charge_power, np.inf)
    used = []
    for low, high, *terms in (
        (0 * top, stores.power, (charging_share, own.charge), (np.ones(steps.shape), own.discharge)),
        (0 * top, top, (own.retained, own.before), (own.stored_per_mw, own.charge)),
        (bottom, top, (own.retained, own.before), (-own.drawn_per_mw, own.discharge)),
    ):
        used.append(programme.variables("storage in use", low[steps], high[steps]))
        chosen = ((coefficient[steps], columns[steps]) for coefficient, columns in terms)
        programme.constrain("no overlap", (-1, used[-1]), *chosen, lower=0, upper=0)
    return used


def directions(programme: Programme, own: Storage, steps: Flags) -> Columns:
    """A binary in each of the `steps`, which is 1 where the store may charge and 0 where it may discharge."""
    stores, (lowest, highest, bottom, top) = own.stores, _levels(own)
    charging = programme.variables("charging", np.zeros(steps.sum()), 1, integer=True)
    most_in = np.minimum(stores.charge_power, (top - lowest) / own.stored_per_mw)[steps]
    most_out = np.minimum(stores.power, (highest - bottom) / own.drawn_per_mw)[steps]
    programme.constrain("charge only if charging", (1, own.charge[steps]), (-most_in, charging), upper=0)
    programme.constrain(
        "discharge only if not", (1, own.discharge[steps]), (most_out, charging), upper=most_out
    )
    return charging


def _is_given(stores: Stores) -> Flags:
    """The steps whose level before is given: the first of each store that is not cyclic."""
    is_given: Flags = np.isfinite(stores.initial) & (np.indices(stores.power.shape)[-1] == 0)
    return is_given


def _levels(own: Storage) -> tuple[Floats, Floats, Floats, Floats]:
    """The range of the MWh that are carried into each step, and of those after one move but no inflow."""
    stores, is_given = own.stores, _is_given(own.stores)
    lowest, highest = (
        own.retained * np.where(is_given, stores.initial, np.roll(limit, 1, axis=-1))
        for limit in (stores.least, stores.most)
    )
    bottom = np.minimum(stores.least - own.hours * stores.inflow, lowest)
    return lowest, highest, bottom, np.maximum(stores.most, highest)

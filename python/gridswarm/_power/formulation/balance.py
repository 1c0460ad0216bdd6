"""The balance of the feeds with the demand, their sale at a price, and the slacks that let it be missed."""

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.programme import Columns, Programme, Rows


def balance(programme: Programme, least: Floats, most: Floats, shares: ArrayLike | None = None) -> Rows:
    """``least <= sum of the feeds <= most``, in each step or island.

    Of the first feed, only its `shares` reach each balance: 1 less the marginal loss, or 0 off its island.
    """
    (coefficient, columns), *others = ((feed.coefficient, feed.columns) for feed in programme.feeds)
    first = coefficient if shares is None else np.multiply(coefficient, shares), columns
    return programme.constrain("balance", first, *others, lower=least, upper=most, shape=least.shape)


def island_balances(programme: Programme, islands: Integers, loads: Floats) -> Rows:
    """The feeds at the buses of each island equal its load, as ``[island][step]``."""
    demand = np.zeros((islands.max() + 1, loads.shape[1]))
    np.add.at(demand, islands, loads)
    rows = programme.constrain("balance", lower=demand, upper=demand, shape=demand.shape)
    for coefficient, columns, bus in programme.feeds:
        programme.add_to("balance", rows[islands[bus], np.arange(loads.shape[1])], (coefficient, columns))
    return rows


def sales(programme: Programme, price: Floats) -> None:
    """The feeds are sold at each step's price, or bought where they are negative."""
    for coefficient, columns, _ in programme.feeds:
        programme.charge("less the revenue", np.multiply(-price, coefficient), columns)


def shedding(
    programme: Programme, load: ArrayLike, price: ArrayLike, where: ArrayLike = True, bus: ArrayLike = 0
) -> Columns:
    """``0 <= s <= load`` goes unserved, at a price."""
    shed = programme.variables("shed", 0.0, load, price, where=where)
    programme.feed(1, shed, bus)
    return shed


def surplus(programme: Programme, price: ArrayLike, where: ArrayLike, bus: ArrayLike = 0) -> Columns:
    """Supply that nothing takes, at a price."""
    spilt = programme.variables("surplus", 0.0, np.inf, price, where=where)
    programme.feed(-1, spilt, bus)
    return spilt

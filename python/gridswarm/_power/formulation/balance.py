"""The balance of the feeds with the demand, and the slacks that let it be missed."""

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.programme import Columns, Programme, Rows


def balance(programme: Programme, least: Floats, most: Floats, shares: ArrayLike | None = None) -> Rows:
    """``least <= sum of the feeds <= most``, in each step or island.

    Of the first feed, only its `shares` reach each balance: 1 less the marginal loss, or 0 off its island.
    """
    (coefficient, columns), *others = programme.feeds
    first = coefficient if shares is None else np.multiply(coefficient, shares), columns
    return programme.constrain("balance", first, *others, lower=least, upper=most, shape=least.shape)


def shedding(programme: Programme, load: ArrayLike, price: float, where: ArrayLike = True) -> Columns:
    """``0 <= s <= load`` goes unserved, at a price."""
    shed = programme.variables("shed", 0.0, load, price, where=where)
    programme.feeds.append((1, shed))
    return shed


def surplus(programme: Programme, price: float, where: ArrayLike) -> Columns:
    """Supply that nothing takes, at a price."""
    spilt = programme.variables("surplus", 0.0, np.inf, price, where=where)
    programme.feeds.append((-1, spilt))
    return spilt

"""The checkers' own arithmetic: each value as a list of terms, from the figures as the user gave them."""

import math
import weakref
from itertools import accumulate, chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InternalError
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.losses import Losses
from gridswarm._power.model.tolerances import CONTRADICTION

_FIGURES = attrgetter("fixed", "linear", "quadratic", "valve_amplitude", "valve_frequency", "valve_origin")


class _FuelTable(NamedTuple):
    figures: Floats
    """A column for each fuel of each unit."""
    first: Integers
    """The column of each unit's first fuel."""
    several: list[tuple[int, list[float]]]
    """Each unit that has several, and the outputs at which they change."""


_TABLES: dict[int, _FuelTable] = {}
"""By the identity of each living fleet, since hashing one takes longer than making its table."""


def confirmed(value: float, *terms: Floats) -> float:
    """The `value` that the methods' arithmetic gives, once the sum of the checker's `terms` bears it out."""
    total, size = sum(float(part.sum()) for part in terms), sum(float(np.abs(part).sum()) for part in terms)
    if math.isfinite(size) and not abs(value - total) <= CONTRADICTION * size:
        raise InternalError(f"a point is priced at {value:.12g}, but the checker finds {total:.12g}")
    return value


def _fuel_table(fleet: Fleet) -> _FuelTable:
    if id(fleet) not in _TABLES:
        fuels = [unit.fuels for unit in fleet]
        figures = np.fromiter(chain.from_iterable(map(_FIGURES, chain(*fuels))), float).reshape(-1, 6).T
        first = np.array([0, *accumulate(map(len, fuels))])[:-1, np.newaxis]
        several = [(row, [fuel.up_to for fuel in own[:-1]]) for row, own in enumerate(fuels) if len(own) > 1]
        _TABLES[id(fleet)] = _FuelTable(figures.copy(), first, several)
        weakref.finalize(fleet, _TABLES.pop, id(fleet), None)
    return _TABLES[id(fleet)]


def fuel_terms(fleet: Fleet, output: Floats) -> Floats:
    """The four terms of the hourly cost, each as ``[unit][hour]``."""
    figures, first, several = _fuel_table(fleet)
    burnt = first.repeat(output.shape[1], axis=1)
    for row, changes in several:
        burnt[row] += np.searchsorted(changes, output[row])
    fixed, linear, quadratic, amplitude, frequency, origin = figures.take(burnt, axis=1)
    ripple = np.abs(amplitude * np.sin(frequency * (origin - output)))
    return np.array([fixed, linear * output, quadratic * output**2, ripple])


def emission_terms(fleet: Fleet, output: Floats) -> Floats:
    """The four terms of the emission of one hour's outputs. Every unit must have one."""
    curves = [unit.emission for unit in fleet if unit.emission]
    fixed, linear, quadratic, scale, rate = np.array(
        [(e.fixed, e.linear, e.quadratic, e.exp_scale, e.exp_rate) for e in curves]
    ).T
    return np.array([fixed, linear * output, quadratic * output**2, scale * np.exp(rate * output)])


def lost(losses: Losses | None, output: Floats) -> Floats:
    """The MW that Kron's formula loses in each hour."""
    if losses is None:
        return np.zeros(output.shape[1])
    loss: Floats = (output * np.dot(losses.b, output)).sum(axis=0) + np.dot(losses.b0, output) + losses.b00
    return loss

"""A unit's cost and emission as functions of its output."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from typing import NamedTuple, Self, TypeVar

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._power.model.tolerances import COST_DIP, COST_JUMP

MAX_FUELS = 1_000

_QUADRATIC = ("fixed", "linear", "quadratic")
_VALVE = ("valve_amplitude", "valve_frequency", "valve_origin")
_EXPONENTIAL = ("exp_scale", "exp_rate")
_TERMS = (*_QUADRATIC, *_VALVE)
COST_KEYS = ("fuels", *_TERMS)

_Figure = TypeVar("_Figure", float, Floats)


def _polynomial(fixed: _Figure, linear: _Figure, quadratic: _Figure, output: _Figure) -> _Figure:
    return fixed + (linear + quadratic * output) * output


@dataclass(frozen=True, slots=True)
class Fuel:
    """``fixed + linear P + quadratic P² + |amplitude sin(frequency (origin - P))|``, up to an output."""

    up_to: float
    fixed: float
    linear: float
    quadratic: float
    valve_amplitude: float = 0.0
    valve_frequency: float = 0.0
    valve_origin: float = 0.0
    label: str | None = None

    @classmethod
    def of(cls, record: object, start: float) -> Self:
        """The fuel whose range begins at `start`, where by default its valve term is zero."""
        given = fields.record(record, "fuel", ("up_to", *_QUADRATIC), (*_VALVE, "label"))
        if ("valve_amplitude" in given) != ("valve_frequency" in given):
            _refuse_half_a_term(given, "valve_amplitude", "valve_frequency")
        for key, value in given.items():
            if type(value) is not float or not abs(value) <= fields.LARGEST or key == "label":
                given[key] = fields.text(value, key) if key == "label" else fields.number(value, key)
        given.setdefault("valve_origin", start)
        return cls(**given)

    @property
    def has_valves(self) -> bool:
        return self.valve_amplitude != 0 and self.valve_frequency != 0

    def smooth_cost(self, output: float) -> float:
        """The cost without the valve term."""
        return _polynomial(self.fixed, self.linear, self.quadratic, output)

    def record(self) -> Record:
        figures = {key: getattr(self, key) for key in ("up_to", *_QUADRATIC, *_VALVE)}
        return figures if self.label is None else figures | {"label": self.label}


@dataclass(frozen=True, slots=True)
class Emission:
    """``fixed + linear P + quadratic P² + exp_scale exp(exp_rate P)``, in t/h."""

    fixed: float
    linear: float
    quadratic: float
    exp_scale: float = 0.0
    exp_rate: float = 0.0

    @classmethod
    def of(cls, record: object) -> Self:
        given = fields.record(record, "emission", _QUADRATIC, _EXPONENTIAL)
        _refuse_half_a_term(given, *_EXPONENTIAL)
        return cls(**{term: fields.number(value, f"emission {term}") for term, value in given.items()})

    def record(self) -> Record:
        return {term: getattr(self, term) for term in (*_QUADRATIC, *_EXPONENTIAL)}


class Kink(NamedTuple):
    """Where each unit's marginal cost steps up, and by how much."""

    output: Floats
    steepening: Floats


class ConvexCosts:
    """A fleet's hourly costs while on, each one quadratic or piecewise linear, as columns."""

    def __init__(self, curves: Sequence[Sequence[Fuel]]) -> None:
        firsts = np.array([(first.fixed, first.linear, first.quadratic) for first, *_ in curves])
        self.fixed, self.linear, self.quadratic = firsts.reshape(-1, 3).T[:, :, np.newaxis].copy()
        changes = [[(one.up_to, two.linear - one.linear) for one, two in pairwise(fuels)] for fuels in curves]
        layers = zip_longest(*changes, fillvalue=(0.0, 0.0))
        self.kinks = [Kink(*np.array(layer).T[:, :, np.newaxis]) for layer in layers]

    def at(self, output: Floats) -> Floats:
        cost = _polynomial(self.fixed, self.linear, self.quadratic, output)
        for kink in self.kinks:
            cost = cost + kink.steepening * np.maximum(output - kink.output, 0.0)
        return cost

    def above_tangent(self, start: Floats, rise: Floats) -> Floats:
        """By how much the cost at ``start + rise`` exceeds the tangent at `start`, which no kink precedes."""
        kinked = sum(kink.steepening * np.maximum(start + rise - kink.output, 0.0) for kink in self.kinks)
        excess: Floats = self.quadratic * rise**2 + kinked
        return excess

    def output_at(self, price: Floats, low: Floats, high: Floats) -> Floats:
        """The most profitable output from `low` to `high`."""
        slope, wanted = self.linear, best_output(price, self.linear, self.quadratic)
        for kink in self.kinks:
            slope = slope + kink.steepening
            stops_here = (kink.steepening != 0) & (price <= slope)
            wanted = np.where(stops_here, np.minimum(wanted, kink.output), wanted)
        return np.clip(wanted, low, high)


def best_output(price: Floats, linear: Floats, quadratic: Floats) -> Floats:
    """Where the marginal cost meets the price; vast for a linear cost."""
    with np.errstate(over="ignore"):
        output: Floats = (price - linear) / np.maximum(2 * quadratic, np.finfo(float).tiny)
    return output


def is_convex(fuels: Iterable[Fuel]) -> bool:
    """Whether each fuel bends upwards, begins where the last one ends and is no flatter, to rounding."""
    below = None
    for above in fuels:
        if above.has_valves or above.quadratic < 0:
            return False
        if below is not None:
            joint, width = below.up_to, above.up_to - below.up_to
            slope, next_slope = (fuel.linear + 2 * fuel.quadratic * joint for fuel in (below, above))
            size = abs(below.fixed) + abs(below.linear * joint) + abs(above.fixed)
            if abs(above.smooth_cost(joint) - below.smooth_cost(joint)) > COST_JUMP * size:
                return False
            if (slope - next_slope) * width > COST_DIP * (size + abs(slope) * width):
                return False
        below = above
    return True


def fuels_of(given: Record, p_min: float, p_max: float) -> tuple[Fuel, ...]:
    """The cost in a unit's record: a list of `fuels`, or the terms of one."""
    terms = {} if given.keys().isdisjoint(_TERMS) else {key: given[key] for key in _TERMS if key in given}
    if terms and "fuels" in given:
        raise InputError(f"give the cost either in fuels or as {', '.join(terms)}, not both")
    if "fuels" not in given:
        if "linear" not in terms:
            raise InputError(
                "it lacks linear" if terms else "it has no cost; give fixed, linear and quadratic, or fuels"
            )
        return (Fuel.of({"up_to": p_max, "fixed": 0.0, "quadratic": 0.0} | terms, p_min),)
    fuels: list[Fuel] = []
    for position, record in enumerate(fields.items(given["fuels"], "fuels", limit=MAX_FUELS), start=1):
        try:
            fuel = Fuel.of(record, max(p_min, fuels[-1].up_to) if fuels else p_min)
            if fuels and fuel.up_to <= fuels[-1].up_to:
                raise InputError(f"up_to {fuel.up_to:g} is not above that of the fuel before")
        except InputError as error:
            raise fields.placed(f"fuel {position}", error) from None
        fuels.append(fuel)
    return tuple(fuels)


def lower_hull(fuels: tuple[Fuel, ...], p_min: float, p_max: float) -> tuple[Fuel, ...]:
    """The convex hull of straight `fuels` that meet end to end, from `p_min` to `p_max`."""
    pieces: list[Fuel] = []
    starts = [p_min]
    for fuel in fuels:
        end = p_max if fuel is fuels[-1] else min(fuel.up_to, p_max)
        if end <= starts[-1]:
            continue
        piece = replace(fuel, up_to=end)
        while pieces and piece.linear <= pieces[-1].linear:
            del starts[-1]
            first_cost = pieces.pop().smooth_cost(starts[-1])
            slope = (piece.smooth_cost(end) - first_cost) / (end - starts[-1])
            piece = Fuel(end, first_cost - slope * starts[-1], slope, 0.0)
        pieces.append(piece)
        starts.append(end)
    return tuple(pieces) or (next((fuel for fuel in fuels if p_min <= fuel.up_to), fuels[-1]),)


def _refuse_half_a_term(given: Record, *pair: str) -> None:
    for present, absent in (pair, pair[::-1]):
        if absent not in given and present in given and fields.number(given[present], present):
            raise InputError(f"{present} needs {absent} beside it")

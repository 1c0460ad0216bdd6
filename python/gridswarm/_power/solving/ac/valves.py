"""Convex costs above and below a valve-point ripple, for the local method and for the bound."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.model.curves import Fuel
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.solving.ac.injections import Curves


def ripples(fleet: Fleet, output: Floats) -> Floats:
    return np.array([_ripple(unit.fuels[0], p) for unit, p in zip(fleet, output.tolist(), strict=True)])


def majorants(fleet: Fleet, output: Floats) -> Curves:
    """Costs that are nowhere below the true ones, and equal to them at these outputs.

    Minimising them again and again is the convex-concave procedure (Yuille and Rangarajan 2003).
    """
    return [
        _majorant(unit.fuels[0], p) if unit.fuels[0].has_valves else unit.fuels
        for unit, p in zip(fleet, output.tolist(), strict=True)
    ]


def envelopes(fleet: Fleet, output_range: Floats) -> Curves:
    """Costs whose ripple is its convex envelope within these ranges."""
    return [
        _envelope(unit.fuels[0], low, high) if unit.fuels[0].has_valves else unit.fuels
        for unit, (low, high) in zip(fleet, output_range.T.tolist(), strict=True)
    ]


def envelope_errors(fleet: Fleet, output_range: Floats, output: Floats) -> Floats:
    """By how much each unit's envelope is below its cost."""
    errors = ripples(fleet, output)
    for at in np.flatnonzero(errors):
        errors[at] -= np.interp(
            output[at], *np.transpose(_corners(fleet.units[at].fuels[0], *output_range[:, at]))
        )
    return errors


def _ripple(fuel: Fuel, output: float) -> float:
    return abs(fuel.valve_amplitude * math.sin(fuel.valve_frequency * (output - fuel.valve_origin)))


def _arch(fuel: Fuel, output: float) -> tuple[float, float]:
    """The valve points on either side of an output."""
    spacing = math.pi / abs(fuel.valve_frequency)
    first = fuel.valve_origin + spacing * math.floor((output - fuel.valve_origin) / spacing)
    return first, first + spacing


def _majorant(fuel: Fuel, output: float) -> Sequence[Fuel]:
    """The tangent of the output's arch, and beyond its valve points the steepest slope of any."""
    (first, last), steepest = _arch(fuel, output), abs(fuel.valve_amplitude * fuel.valve_frequency)
    slope = steepest * math.cos(abs(fuel.valve_frequency) * (output - first))
    at_first = _ripple(fuel, output) + slope * (first - output)
    return _with_lines(fuel, first, at_first, [(first, -steepest), (last, slope), (math.inf, steepest)])


def _corners(fuel: Fuel, low: float, high: float) -> list[tuple[float, float]]:
    """Of the envelope, which is 0 from the first valve point in the range to the last."""
    inside = sorted({_arch(fuel, low)[1], _arch(fuel, high)[0]})
    return [
        (low, _ripple(fuel, low)),
        *((p, 0.0) for p in inside if low < p < high),
        (high, _ripple(fuel, high)),
    ]


def _envelope(fuel: Fuel, low: float, high: float) -> Sequence[Fuel]:
    corners = _corners(fuel, low, high)
    lines = [
        (end, (b - a) / (end - start) if end > start else 0.0) for (start, a), (end, b) in pairwise(corners)
    ]
    return _with_lines(fuel, *corners[0], lines)


def _with_lines(fuel: Fuel, start: float, value: float, lines: Iterable[tuple[float, float]]) -> list[Fuel]:
    """The fuel with straight lines for its ripple, each an end and a slope. They begin at `value`."""
    pieces = []
    for end, slope in lines:
        pieces.append(Fuel(end, fuel.fixed + value - slope * start, fuel.linear + slope, fuel.quadratic))
        start, value = end, value + slope * (end - start)
    return pieces

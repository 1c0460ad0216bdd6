"""The checker of an AC operating point. It follows each line's currents, and builds and solves no matrix."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridswarm._base.arguments import Floats
from gridswarm._engine.result import Check, Violation
from gridswarm._power.checks.pricing import emission_terms, fuel_terms
from gridswarm._power.model.ac import AcCase, OperatingPoint

Complex = NDArray[np.complex128]


class _Measure(NamedTuple):
    """A kind of figure that has limits."""

    rules: tuple[str, str]
    """That of the lower limit and that of the upper."""
    words: str
    """How a message goes on after the element, with a place for the figure."""
    unit: str


_OUTPUT = _Measure(("p_min", "p_max"), "gives {}", " MW")
_REACTIVE = _Measure(("q_min", "q_max"), "gives {}", " MVAr")
_VOLTAGE = _Measure(("v_min", "v_max"), "is at {}", " pu")
_SHUNT = _Measure(("shunt", "shunt"), "has a shunt of {}", " MVAr")
_TAP = _Measure(("tap", "tap"), "has a tap of {}", "")
_FLOW = _Measure(("line", "line"), "carries {}", " MVA")
_ANGLE = _Measure(("angle", "angle"), "spans {}", "°")


@np.errstate(all="ignore")  # a user's point may be vast
def check(case: AcCase, point: OperatingPoint, tolerance: float, balance_tolerance: float) -> Check:
    """The objective, and every limit and balance that is missed by more than its tolerance, in per unit."""
    if lacking := [key for key, figures in point._asdict().items() if not np.isfinite(figures).all()]:
        return Check(
            math.nan, [Violation("finite", math.inf, f"not every {key} is finite") for key in lacking]
        )
    flows = line_flows(case, point)
    violations = [
        *_unit_limits(case, point, tolerance),
        *_bus_limits(case, point, tolerance),
        *_line_limits(case, point, flows, tolerance),
        *_balances(case, point, flows, balance_tolerance),
    ]
    return Check(float(objective_terms(case, point, flows).sum()), violations)


def line_flows(case: AcCase, point: OperatingPoint) -> Complex:
    """Two rows: the MVA that enter each line at its first and at its second bus."""
    network, live = case.network, case.live_lines
    resistance, reactance, charging = case.of_lines("resistance", "reactance", "charging")[:, live]
    first, second = (point.voltage * np.exp(1j * np.radians(point.angle)))[network.ends[:, live]]
    behind_tap = first / (point.tap[live] * np.exp(1j * network.shift[live]))
    series = (behind_tap - second) / (resistance + 1j * reactance)
    flows = np.zeros((2, len(network.lines)), dtype=complex)
    flows[0, live] = behind_tap * np.conj(series + 0.5j * charging * behind_tap)
    flows[1, live] = second * np.conj(0.5j * charging * second - series)
    flows *= network.base_mva
    return flows


def unit_costs(case: AcCase, point: OperatingPoint) -> Floats:
    costs: Floats = fuel_terms(case.fleet, point.output[:, np.newaxis]).sum(axis=(0, 2))
    if len(case.reactive_fleet):
        priced = point.reactive_output[case.has_reactive_cost, np.newaxis]
        costs[case.has_reactive_cost] += fuel_terms(case.reactive_fleet, priced).sum(axis=(0, 2))
    return costs


def unit_emissions(case: AcCase, point: OperatingPoint) -> Floats:
    """Every unit in service must have an emission."""
    emissions, has_one = np.zeros(len(case.fleet)), [unit.emission is not None for unit in case.fleet]
    emissions[has_one] = emission_terms(case.fleet, point.output[has_one]).sum(axis=0)
    return emissions


def deviations(case: AcCase, point: OperatingPoint) -> Floats:
    return np.abs(point.voltage[case.is_load_bus] - 1)


def objective_terms(case: AcCase, point: OperatingPoint, flows: Complex) -> Floats:
    """They add up to the objective."""
    weights = case.weights
    terms = [weights.loss * flows.real.ravel(), weights.deviation * deviations(case, point)]
    if weights.cost:
        terms.append(weights.cost * unit_costs(case, point))
    if weights.emission:
        terms.append(weights.emission * unit_emissions(case, point))
    return np.concatenate(terms)


def _outside(
    measure: _Measure, name: Callable[[int], str], values: Floats, limits: Floats, tolerance: float
) -> Iterator[tuple[int, Violation]]:
    """Each element that is beyond one of its two `limits`. NaN stands for one that has none."""
    beyond = np.array([limits[0] - values, values - limits[1]])
    for at, side in np.argwhere(tolerance < beyond.T).tolist():
        figure, amount, unit = values[at], float(beyond[side, at]), measure.unit
        message = (
            f"{name(at)} {measure.words.format(f'{figure:.7g}{unit}')}, {amount:.4g}{unit} "
            f"{'above its maximum' if side else 'below its minimum'} of {limits[side, at]:.10g}{unit}"
        )
        yield at, Violation(measure.rules[side], amount, message)


def _unit_limits(case: AcCase, point: OperatingPoint, tolerance: float) -> Iterator[Violation]:
    fleet, names, allowed = case.fleet, case.fleet.names, tolerance * case.network.base_mva
    for measure, values, limits in (
        (_OUTPUT, point.output, np.hstack([fleet.p_min, fleet.p_max]).T),
        (_REACTIVE, point.reactive_output, np.hstack([fleet.q_min, fleet.q_max]).T),
    ):
        for at, found in _outside(measure, lambda at: f"unit {names[at]}", values, limits, allowed):
            yield Violation(found.rule, found.amount, found.message, names[at])
    due = fleet.reactive_ratio.ravel() * point.output
    for at in np.flatnonzero(np.abs(point.reactive_output - due) > allowed).tolist():
        given = point.reactive_output[at]
        message = (
            f"unit {names[at]} gives {given:.7g} MVAr, but its power factor makes that {due[at]:.7g} MVAr"
        )
        yield Violation("power_factor", float(abs(given - due[at])), message, names[at])


def _bus_limits(case: AcCase, point: OperatingPoint, tolerance: float) -> Iterator[Violation]:
    for measure, values, limits, allowed in (
        (_VOLTAGE, point.voltage, case.of_buses("v_min", "v_max"), tolerance),
        (_SHUNT, point.shunt, case.shunt_range, tolerance * case.network.base_mva),
    ):
        live = np.where(case.is_live, values, math.nan)
        for _, found in _outside(measure, lambda at: f"bus {case.buses[at].name}", live, limits, allowed):
            yield found


def _line_limits(
    case: AcCase, point: OperatingPoint, flows: Complex, tolerance: float
) -> Iterator[Violation]:
    network, live = case.network, case.live_lines
    first, second = point.angle[network.ends]
    shift = np.degrees(network.shift)
    across = shift + (first - second - shift + 180) % 360 - 180  # a whole turn of one bus changes nothing
    ratings = np.array([-network.rating, network.rating])
    for measure, values, limits, allowed in (
        (_FLOW, np.abs(flows).max(axis=0), ratings, tolerance * network.base_mva),
        (_ANGLE, across, np.degrees([network.angle_min, network.angle_max]), math.degrees(tolerance)),
        (_TAP, point.tap, case.tap_range, tolerance),
    ):
        breaches = _outside(
            measure, lambda at: f"line {network.lines[live[at]]}", values[live], limits[:, live], allowed
        )
        for _, found in breaches:
            yield found


def _balances(case: AcCase, point: OperatingPoint, flows: Complex, tolerance: float) -> Iterator[Violation]:
    load, reactive_load, conductance = case.of_buses("load", "reactive_load", "conductance")
    surplus = -(load + 1j * reactive_load) - (conductance - 1j * point.shunt) * point.voltage**2
    np.add.at(surplus, case.unit_buses, point.output + 1j * point.reactive_output)
    np.subtract.at(surplus, case.network.ends.ravel(), flows.ravel())
    for rule, unit, missed in (("balance", "MW", surplus.real), ("reactive_balance", "MVAr", surplus.imag)):
        for at in np.flatnonzero(case.is_live & ~(np.abs(missed) <= tolerance * case.network.base_mva)):
            amount, side = float(abs(missed[at])), "too much" if missed[at] > 0 else "too little"
            yield Violation(rule, amount, f"bus {case.buses[at].name} gets {amount:.6g} {unit} {side}")

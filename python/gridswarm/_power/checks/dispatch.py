"""The checker of one hour's dispatch."""

import math
from collections.abc import Iterator

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._engine.result import Check, Violation
from gridswarm._power.checks.pricing import confirmed, emission_terms, fuel_terms, lost
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.tolerances import BALANCE_ROUNDING


@np.errstate(all="ignore")  # a user's point may be vast, or no number
def check(case: DispatchCase, output: Floats, value: float, tolerance: float) -> Check:
    """The `value`, confirmed, and every rule broken by more than `tolerance` MW."""
    if case.objective == "emission":
        confirmed(value, emission_terms(case.fleet, output))
    elif case.objective == "ratio":
        cost = fuel_terms(case.fleet, output[:, np.newaxis])
        confirmed(0.0, emission_terms(case.fleet, output), -value * cost)
    else:
        confirmed(value, fuel_terms(case.fleet, output[:, np.newaxis]))
    return Check(value, find_violations(case, output, tolerance))


def find_violations(case: DispatchCase, output: Floats, tolerance: float) -> list[Violation]:
    names, outputs = case.fleet.names, output.tolist()
    if not all(map(math.isfinite, outputs)):
        lacking = [name for name, p in zip(names, outputs, strict=True) if not math.isfinite(p)]
        return [Violation("finite", math.inf, f"unit {name} has no finite output", name) for name in lacking]
    found = [
        Violation(rule, amount, f"unit {name} is {amount:.6g} MW {words}", name)
        for name, rule, amount, words in _breaches(case.fleet, outputs, tolerance)
    ]
    if case.network is None:
        return found + _balance(case, output, tolerance)
    from gridswarm._power.checks import network

    generation = np.bincount(case.unit_buses, output, len(case.loads)).astype(float)
    return found + network.find_violations(case.network, generation, np.array(case.loads), tolerance)


def _breaches(fleet: Fleet, outputs: list[float], tolerance: float) -> Iterator[tuple[str, str, float, str]]:
    """Each unit with a rule that it breaks, by how many MW, and in which way."""
    for unit, name, p in zip(fleet, fleet.names, outputs, strict=True):
        if unit.p_min - p > tolerance:
            yield name, "p_min", unit.p_min - p, f"below its minimum of {unit.p_min:.10g} MW"
        if p - unit.p_max > tolerance:
            yield name, "p_max", p - unit.p_max, f"above its maximum of {unit.p_max:.10g} MW"
        if unit.p_initial is not None:
            least, most = unit.p_initial - unit.ramp_down, unit.p_initial + unit.ramp_up
            if least - p > tolerance:
                yield name, "ramp_down", least - p, f"below the {least:.10g} MW that it can ramp down to"
            if p - most > tolerance:
                yield name, "ramp_up", p - most, f"above the {most:.10g} MW that it can ramp up to"
        for low, high in unit.zones or ():
            if (depth := min(p - low, high - p)) > tolerance:
                yield name, "zone", depth, f"inside its prohibited zone from {low:.10g} to {high:.10g} MW"


def _balance(case: DispatchCase, output: Floats, tolerance: float) -> list[Violation]:
    needed = case.demand + lost(case.losses, output[:, np.newaxis]).item()
    surplus, rounding = float(output.sum() - needed), BALANCE_ROUNDING * np.abs(output).sum()
    if abs(surplus) <= max(tolerance, rounding) < math.inf:
        return []
    side = "above" if surplus > 0 else "short of"
    what = "the demand" if case.losses is None else "demand and losses"
    message = f"generation is {abs(surplus):.6g} MW {side} {what}, {needed:.10g} MW"
    return [Violation("balance", abs(surplus), message)]

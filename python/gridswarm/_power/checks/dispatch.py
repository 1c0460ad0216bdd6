"""The checker of one hour's dispatch."""

import math
from collections.abc import Iterator

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._engine.result import Check, Violation
from gridswarm._power.checks.pricing import confirmed, emission_terms, fuel_terms, lost
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.tolerances import BALANCE_ROUNDING
from gridswarm._power.model.unit import Unit


@np.errstate(all="ignore")  # a user's point may be vast, or no number
def check(case: DispatchCase, output: Floats, value: float, tolerance: float) -> Check:
    """The `value`, confirmed, and every rule broken by more than `tolerance` MW."""
    if case.objective == "emission":
        confirmed(value, emission_terms(case.fleet, output))
    elif case.objective == "ratio":
        confirmed(
            0.0, emission_terms(case.fleet, output), -value * fuel_terms(case.fleet, output[:, np.newaxis])
        )
    else:
        confirmed(value, fuel_terms(case.fleet, output[:, np.newaxis]))
    return Check(value, find_violations(case, output, tolerance))


def find_violations(case: DispatchCase, output: Floats, tolerance: float) -> list[Violation]:
    names = [case.fleet.names[unit] for unit in np.flatnonzero(~np.isfinite(output))]
    if names:
        return [Violation("finite", math.inf, f"unit {name} has no finite output", name) for name in names]
    found = [
        Violation(rule, amount, f"unit {name} is {amount:.6g} MW {wording.format(*ends)}", name)
        for unit, name, p in zip(case.fleet, case.fleet.names, output.tolist(), strict=True)
        for rule, amount, wording, *ends in _unit_rules(unit, p)
        if amount > tolerance
    ]
    if case.network is None:
        return found + _balance(case, output, tolerance)
    from gridswarm._power.checks import network

    generation = np.bincount(case.unit_buses, output, len(case.loads)).astype(float)
    return found + network.find_violations(case.network, generation, np.array(case.loads), tolerance)


def _unit_rules(unit: Unit, p: float) -> Iterator[tuple[str, float, str, *tuple[float, ...]]]:
    """Each rule, the MW by which `p` breaks it, and its wording with the figures that this names."""
    yield "p_min", unit.p_min - p, "below its minimum of {:.10g} MW", unit.p_min
    yield "p_max", p - unit.p_max, "above its maximum of {:.10g} MW", unit.p_max
    if unit.p_initial is not None:
        least, most = unit.p_initial - unit.ramp_down, unit.p_initial + unit.ramp_up
        yield "ramp_down", least - p, "below the {:.10g} MW that it can ramp down to", least
        yield "ramp_up", p - most, "above the {:.10g} MW that it can ramp up to", most
    for low, high in unit.zones or ():
        yield (
            "zone",
            min(p - low, high - p),
            "inside its prohibited zone from {:.10g} to {:.10g} MW",
            low,
            high,
        )


def _balance(case: DispatchCase, output: Floats, tolerance: float) -> list[Violation]:
    needed = case.demand + lost(case.losses, output[:, np.newaxis]).item()
    surplus, rounding = float(output.sum() - needed), BALANCE_ROUNDING * np.abs(output).sum()
    if abs(surplus) <= max(tolerance, rounding) < math.inf:
        return []
    side, what = (
        "above" if surplus > 0 else "short of",
        "the demand" if case.losses is None else "demand and losses",
    )
    return [
        Violation(
            "balance", abs(surplus), f"generation is {abs(surplus):.6g} MW {side} {what}, {needed:.10g} MW"
        )
    ]

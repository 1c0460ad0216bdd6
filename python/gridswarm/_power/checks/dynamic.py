"""The checker of a dynamic dispatch."""

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._engine.result import Check
from gridswarm._power.checks import hourly
from gridswarm._power.checks.hourly import Excess
from gridswarm._power.checks.pricing import confirmed, fuel_terms, lost
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.fleet import Fleet


def check(case: DynamicCase, output: Floats, value: float, tolerance: float) -> Check:
    """The `value`, confirmed, and every rule broken by more than `tolerance` MW in the order of the hours."""
    fleet = case.fleet
    rise = np.diff(output, prepend=fleet.p_initial)
    rules = [
        *hourly.limits(fleet.p_min, fleet.p_max, output),
        *hourly.ramps(fleet, rise),
        _zones(fleet, output),
        *_balance(case, output),
    ]
    found = hourly.violations(rules, tolerance, fleet.names)
    return Check(confirmed(value, fuel_terms(fleet, output)), hourly.in_order(found))


def _zones(fleet: Fleet, output: Floats) -> Excess:
    depth = np.zeros(output.shape)
    for row, unit in enumerate(fleet):
        for low, high in unit.zones or ():
            depth[row] = np.maximum(depth[row], np.minimum(output[row] - low, high - output[row]))
    return Excess("zone", depth, "is {} MW inside a prohibited zone")


def _balance(case: DynamicCase, output: Floats) -> list[Excess]:
    surplus = output.sum(axis=0) - case.demand - lost(case.losses, output)
    needed = "the demand" if case.losses is None else "demand and losses"
    return [
        Excess("balance", surplus, f"generation is {{}} MW above {needed}"),
        Excess("balance", -surplus, f"generation is {{}} MW short of {needed}"),
    ]

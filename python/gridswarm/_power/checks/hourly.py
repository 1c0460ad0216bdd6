"""What the checkers of schedules over hours share: a unit's rules, and excesses as violations."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._engine.result import Violation
from gridswarm._power.model.fleet import Fleet


class Excess(NamedTuple):
    """By how much a rule is broken, as ``[unit][hour]`` or by hour alone, `where` it applies."""

    rule: str
    amounts: Floats
    wording: str
    where: Flags | bool = True


def limits(least: Floats, most: Floats, output: Floats, where: Flags | bool = True) -> list[Excess]:
    return [
        Excess("p_min", least - output, "is {} MW below p_min", where),
        Excess("p_max", output - most, "is {} MW above p_max", where),
    ]


def ramps(fleet: Fleet, rise: Floats) -> list[Excess]:
    """A rise that is NaN, from an unknown initial output, breaks no rule."""
    return [
        Excess("ramp_up", rise - fleet.ramp_up, "rises {} MW more than ramp_up allows"),
        Excess("ramp_down", -rise - fleet.ramp_down, "falls {} MW more than ramp_down allows"),
    ]


def violations(
    excesses: Iterable[Excess], tolerance: float, names: Sequence[str] = (), noun: str = "hour"
) -> list[Violation]:
    found = []
    for rule, amounts, wording, where in excesses:
        for *unit, hour in np.argwhere(where & (amounts > tolerance)).tolist():
            amount, name = float(amounts[*unit, hour]), names[unit[0]] if unit else None
            words = wording.format(f"{amount:.6g}")
            if name is not None:
                words = f"unit {name} {words}" if name.isdigit() else f"{name} {words}"
            found.append(Violation(rule, amount, f"{noun} {hour + 1}: {words}", name, hour + 1))
    return found


def in_order(found: Iterable[Violation]) -> list[Violation]:
    return sorted(found, key=lambda violation: violation.hour or 0)

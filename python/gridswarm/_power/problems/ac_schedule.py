"""An AC operating point as a schedule, and back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridswarm._base.arguments import Arrays, floats
from gridswarm._base.errors import InputError
from gridswarm._power.checks import ac as checks
from gridswarm._power.model.ac import AcCase, OperatingPoint


def schedule_of(case: AcCase, point: OperatingPoint) -> Arrays:
    """Its prices are NaN, since only a local optimum has any."""
    flows = checks.line_flows(case, point)
    schedule: Arrays = point._asdict() | {
        "cost": checks.unit_costs(case, point),
        "bus": np.array(case.network.buses),
        "nodal_price": np.full(len(case.buses), math.nan),
        "reactive_price": np.full(len(case.buses), math.nan),
        "line": np.array([line.name for line in case.network.lines], dtype=str),
        "flow": flows[0].real.copy(),
        "reactive_flow": flows[0].imag.copy(),
        "apparent_flow": np.abs(flows).max(axis=0),
        "losses": np.array(flows.real.sum()),
        "deviation": np.array(checks.deviations(case, point).sum()),
    }
    if all(unit.emission for unit in case.fleet if unit.in_service):
        schedule["emission"] = checks.unit_emissions(case, point)
    return schedule


def point_of(case: AcCase, schedule: Mapping[str, Any]) -> OperatingPoint:
    """A schedule may leave out the shunts or the taps, if none of them can move."""
    figures: Arrays = {}
    for key, (low, high) in (("shunt", case.shunt_range), ("tap", case.tap_range)):
        if (low == high).all():
            figures[key] = low
    units, buses = (len(case.fleet), "unit"), (len(case.buses), "bus")
    sizes = units, units, buses, buses, buses, (len(case.network.lines), "line")
    for key, (size, element) in zip(OperatingPoint._fields, sizes, strict=True):
        if schedule.get(key) is not None:
            figures[key] = floats(key, schedule[key])
        if key not in figures or figures[key].shape != (size,):
            raise InputError(f"a schedule needs {key!r} with one figure for each {element}, {size:,} in all")
    return OperatingPoint(**figures)

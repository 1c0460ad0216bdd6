"""What the AC optimal power flow leaves out. Each such thing is refused by name."""

import math
from dataclasses import replace

from gridswarm._base.errors import InputError
from gridswarm._power.model.ac_objective import AcWeights
from gridswarm._power.model.curves import is_convex
from gridswarm._power.model.network import Line
from gridswarm._power.model.segments import burnt
from gridswarm._power.model.unit import Unit

_LEAST_IMPEDANCE = 1e-12
"""Per unit. Across a smaller one, double precision cannot tell a flow from the rounding of the voltages."""
_MOST_EXPONENT = 100.0
"""Of an emission's exponential term, so that its square stays finite."""


def require_unit(unit: Unit, weights: AcWeights) -> None:
    if unit.has_zones_within(unit.p_min, unit.p_max):
        raise _not_modelled("prohibited zones")
    if unit.p_initial is not None and min(unit.ramp_up, unit.ramp_down) < math.inf:
        raise _not_modelled("ramps from an initial output")
    fuels = unit.fuels
    smooth = [replace(fuels[0], valve_amplitude=0.0)] if len(fuels) == 1 and fuels[0].has_valves else fuels
    is_smooth = not any(fuel.has_valves for fuel in smooth)
    if weights.cost and not (is_smooth and is_convex(burnt(smooth, unit.p_min, unit.p_max))):
        raise _not_modelled("a cost that is neither convex nor one quadratic with valve points")
    if weights.cost and not is_convex(unit.reactive_cost):
        raise _not_modelled("a reactive cost that is not convex")
    has_reactive_data = unit.reactive_cost or (unit.q_min, unit.q_max) != (-math.inf, math.inf)
    if unit.reactive_ratio is not None and has_reactive_data:
        raise _not_modelled("a fixed power factor beside a reactive cost or reactive limits")
    if weights.emission:
        _require_emission(unit)


def _require_emission(unit: Unit) -> None:
    if unit.emission is None:
        raise InputError("the objective 'emission' needs emission coefficients, but it has none")
    if min(unit.emission.quadratic, unit.emission.exp_scale) < 0:
        raise _not_modelled("an emission with a concave term")
    if max(unit.emission.exp_rate * unit.p_min, unit.emission.exp_rate * unit.p_max) > _MOST_EXPONENT:
        raise InputError("the exponential term of its emission overflows; exp_rate is per MW")


def require_line(line: Line) -> None:
    """Of one that is in service."""
    if math.hypot(line.resistance, line.reactance) < _LEAST_IMPEDANCE:
        raise InputError("it has neither resistance nor reactance; give it an impedance, or merge its buses")
    if line.start == line.end:
        raise InputError("it joins a bus to itself")
    if line.tap < 0:
        raise InputError(f"its tap must be above 0, got {line.tap:g}")
    if line.angle_min > line.angle_max:
        raise InputError(f"angle_min {line.angle_min:g} is above angle_max {line.angle_max:g}")
    if line.limit == 0:
        raise InputError("its limit is 0; leave the limit out if there is none, or take it out of service")


def _not_modelled(what: str) -> InputError:
    return InputError(f"it has {what}, which the AC optimal power flow does not model")

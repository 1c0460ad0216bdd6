"""Units whose states are given, so that only their outputs are chosen."""

import numpy as np

from gridswarm._base.arguments import Flags
from gridswarm._power.formulation.programme import ABSENT, Programme, constants
from gridswarm._power.formulation.reserve import with_reserve
from gridswarm._power.formulation.units import ConvexOutputs, Units, convex_outputs, ramps
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.segments import Segments


def fixed_units(programme: Programme, case: CommitmentCase, on: Flags) -> tuple[Units, ConvexOutputs]:
    """Their limits, ramps and costs. The costs leave out what no output changes."""
    fleet, starts, stops = case.fleet.convexified(), case.starts(on), case.stops(on)
    segments = Segments.of([unit.fuels for unit in fleet], fleet.p_min[:, 0], fleet.p_max[:, 0])
    assert segments is not None
    stops_next, (least, most) = np.pad(stops[:, 1:], ((0, 0), (0, 1))), case.limits
    most = np.where(starts, np.minimum(most, case.first_hour_limit), most)
    last_limit = np.minimum(case.last_hour_limit, fleet.p_max)
    ceiling = np.minimum(most, np.where(stops_next, last_limit, np.inf))
    weighted = segments.over_hours(on, case.weights)
    outputs = convex_outputs(programme, weighted, on.shape, least, ceiling, case.unit_buses)
    programme.charge("of each step", case.weights * case.surcharge, outputs.output)
    states = constants(on), constants(starts), constants(stops), np.full(on.shape, ABSENT)
    units = Units(fleet, 0 * fleet.p_min, outputs.output, *states, case.first_hour_limit, last_limit)
    units = with_reserve(programme, units, case, on)
    most = np.minimum(most, np.where(stops_next, fleet.shutdown_limit, np.inf))
    programme.constrain(
        "capacity", (1, units.power), (1, units.reserve), upper=most, where=units.reserve != ABSENT
    )
    ramps(programme, fleet, units.power, units)
    return units, outputs

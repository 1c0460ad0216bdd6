"""A dispatch of one hour with outages or shedding, as a horizon of one step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._power.model.day_ahead import DayAheadCase
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.grid import Grid, listed_outages
from gridswarm._power.model.unit import Unit


@dataclass(frozen=True, eq=False, kw_only=True)
class OneHourCase(DayAheadCase):
    dispatch: DispatchCase
    """The case without its outages and shedding."""

    @classmethod
    def around(cls, dispatch: DispatchCase, given: Mapping[str, Any]) -> "OneHourCase":
        """With the `outages` and the `shedding` that are `given`."""
        if dispatch.objective != "cost":
            raise InputError(f"outages and shedding need the objective 'cost', not {dispatch.objective!r}")
        record: Record = {
            "demand": [dispatch.demand],
            "losses": dispatch.losses,
            "shedding": given.get("shedding"),
        }
        record["units"] = [_without_energy_limits(unit) for unit in dispatch.fleet]
        grid = None
        if dispatch.network is None:
            record["outages"] = given.get("outages")
        else:
            loads = np.array(dispatch.loads)[:, np.newaxis]
            grid = Grid(dispatch.network, loads, {}, listed_outages(given.get("outages")))
        day = DayAheadCase.of(record, always_on=True, grid=grid)
        return cls(**{field.name: getattr(day, field.name) for field in fields(day)}, dispatch=dispatch)

    def record(self) -> Record:
        outages = None if self.grid is None else self.grid.listed
        return self.dispatch.record() | {"outages": outages, "shedding": self.shedding}


def _without_energy_limits(unit: Unit) -> Unit:
    if (unit.energy_min, unit.energy_max) == (-math.inf, math.inf):
        return unit
    return replace(unit, energy_min=-math.inf, energy_max=math.inf)

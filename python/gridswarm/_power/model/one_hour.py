"""A dispatch of one hour with outages or shedding, as a horizon of one step."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._power.model.day_ahead import DayAheadCase
from gridswarm._power.model.dispatch import DispatchCase


@dataclass(frozen=True, eq=False, kw_only=True)
class OneHourCase(DayAheadCase):
    dispatch: DispatchCase
    """The case without its outages and shedding."""

    @classmethod
    def around(cls, dispatch: DispatchCase, given: Mapping[str, Any]) -> "OneHourCase":
        """With the `outages` and the `shedding` that are `given`."""
        if dispatch.objective != "cost":
            raise InputError(f"outages and shedding need the objective 'cost', not {dispatch.objective!r}")
        record: Record = dispatch.record() | {key: given.get(key) for key in ("outages", "shedding")}
        record["units"] = [unit | {"energy_min": None, "energy_max": None} for unit in record["units"]]
        record["demand"] = [dispatch.demand]
        if dispatch.network is not None:
            record["loads"] = dict(zip(dispatch.network.buses, dispatch.loads, strict=True))
        day = DayAheadCase.of(record, always_on=True)
        return cls(**{field.name: getattr(day, field.name) for field in fields(day)}, dispatch=dispatch)

    def record(self) -> Record:
        outages = None if self.grid is None else self.grid.listed
        return self.dispatch.record() | {"outages": outages, "shedding": self.shedding}

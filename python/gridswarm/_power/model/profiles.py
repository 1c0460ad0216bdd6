"""The limits and costs of units that change from step to step, as those of wind and sun do."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._power.model.steps import Figure, Steps
from gridswarm._power.model.unit import Unit


class Profile(NamedTuple):
    """Each series takes the place of the unit's own figure."""

    p_min: Floats | None = None
    p_max: Floats | None = None
    linear: Floats | None = None

    @classmethod
    def of(cls, given: object, unit: Unit, steps: Steps) -> "Profile":
        """From a record of series, or from a bare one, which is `p_max`."""
        series = fields.record(
            given if isinstance(given, Mapping) else {"p_max": given}, "profile", (), cls._fields
        )
        if "linear" in series and len(unit.fuels) > 1:
            raise InputError("a cost that changes from step to step needs a unit with one fuel")
        ranges = {"p_max": Figure(None, 0 if unit.p_min >= 0 and "p_min" not in series else None)}
        figures = {
            key: steps.figure(value, key, ranges.get(key, Figure(None))) for key, value in series.items()
        }
        if not unit.in_service:
            return cls()
        return cls(**{key: np.zeros(len(steps)) + figure for key, figure in figures.items()})

    def record(self) -> dict[str, Floats]:
        return {key: series for key, series in self._asdict().items() if series is not None}

    def enveloped(self, unit: Unit) -> Unit:
        """The unit with the widest limits that it has in any step."""
        if self.p_min is None and self.p_max is None:
            return unit
        p_min = unit.p_min if self.p_min is None else float(self.p_min.min())
        p_max = unit.p_max if self.p_max is None else float(self.p_max.max())
        return replace(unit, p_min=p_min, p_max=max(p_min, p_max))

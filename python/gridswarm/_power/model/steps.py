"""The steps of a horizon, and figures that may change from one to the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._base.notation import hours_of_step
from gridswarm._base.text import plural
from gridswarm._io.time.index import require_step
from gridswarm._power.model.tolerances import MOMENT

MAX_STEPS = 100_000


class Figure(NamedTuple):
    """A field's default, and the range that it must lie in."""

    default: float | None
    at_least: float | None = None
    at_most: float | None = None
    above: float | None = None

    def number(self, value: object, name: str) -> float:
        return fields.number(value, name, at_least=self.at_least, at_most=self.at_most, above=self.above)

    def series(self, value: Any, name: str) -> Floats:
        if (
            isinstance(value, np.ndarray)
            and value.dtype == float
            and 0 < value.size == len(value) <= MAX_STEPS
        ):
            values = value.flatten()
        else:
            values = np.array(fields.numbers(value, name, limit=MAX_STEPS))
        for at in (values.argmin(), values.argmax()):  # either finds a NaN
            self.number(float(values[at]), f"{name}, entry {at + 1},")
        return values


@dataclass(frozen=True, eq=False)
class Steps:
    """How many hours each step counts for. Only a PyPSA folder tells the three apart."""

    money: Floats
    storage: Floats
    energy: Floats
    """In the units' energy limits."""

    @classmethod
    def of(cls, record: Mapping[str, Any], count: int) -> Self:
        """From a `step`, or from the `weights` that a case file holds."""
        if record.get("weights") is None:
            return cls(*np.full((3, count), hours_of_step(record.get("step"))))
        if record.get("step") is not None:
            raise InputError("the case states the length of its own steps, so it takes no step (--step)")
        given, hourly = fields.record(record["weights"], "weights", (), _WEIGHTS), cls(*np.ones((3, count)))
        weights = (hourly.figure(given.get(key, 1.0), f"the weights of {key}", _POSITIVE) for key in _WEIGHTS)
        return cls(*(np.zeros(count) + weight for weight in weights))

    def record(self) -> Record:
        return {"weights": {key: getattr(self, key) for key in _WEIGHTS}}

    def __len__(self) -> int:
        return len(self.money)

    @property
    def noun(self) -> str:
        return "hour" if (np.array([self.money, self.storage, self.energy]) == 1).all() else "step"

    def figure(self, value: Any, name: str, figure: Figure) -> float | Floats:
        """One figure for all steps, or one for each."""
        if value is None or np.isscalar(value) or getattr(value, "ndim", 1) == 0:
            return figure.number(value, name)
        require_step(value, name, float(self.storage[0]))
        values = figure.series(value, name)
        if len(values) != len(self):
            raise InputError(f"{name} has {plural(len(values), self.noun)}, but the case has {len(self):,}")
        return values

    def table(self, figures: list[Any]) -> Floats:
        """Each element's figure as ``[element][step]``."""
        table = np.empty((len(figures), len(self)))
        for row, figure in zip(table, figures, strict=True):
            row[:] = figure
        return table


_WEIGHTS, _POSITIVE = ("money", "storage", "energy"), Figure(1.0, above=0)


def in_steps(unit: object, step: float) -> object:
    """A unit's record with its ramps and times counted in steps of `step` hours."""
    if step == 1 or not isinstance(unit, Mapping):
        return unit
    converted = {key: value for key, value in unit.items() if value is not None}
    for key in converted.keys() & {"ramp_up", "ramp_down"}:
        if converted[key] != math.inf:
            converted[key] = step * fields.number(converted[key], key, at_least=0)
    for key in converted.keys() & {"min_up", "min_down", "cold_hours"}:
        converted[key] = math.ceil(fields.number(converted[key], key, at_least=0) / step - MOMENT)
    if hours := fields.number(converted.get("initial_hours", 0), "initial_hours"):
        converted["initial_hours"] = math.copysign(max(math.floor(abs(hours) / step + MOMENT), 1), hours)
    if "cold_starts" in converted:
        pairs = fields.items(converted["cold_starts"], "cold_starts", limit=MAX_STEPS, may_be_empty=True)
        starts = (fields.numbers(pair, "a cold start", limit=2) for pair in pairs)
        converted["cold_starts"] = [[math.ceil(lag / step - MOMENT), *cost] for lag, *cost in starts]
    return converted

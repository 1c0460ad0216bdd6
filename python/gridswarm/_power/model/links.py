"""Links between buses whose flow is chosen, such as HVDC cables."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._power.model.steps import Figure, Steps

MAX_LINKS = 10_000

_SERIES = {"p_min": Figure(0.0), "p_max": Figure(None), "efficiency": Figure(1.0, 0), "linear": Figure(0.0)}


@dataclass(frozen=True, eq=False)
class Links:
    """Figures as ``[link][step]``. The flow leaves the first bus, and `efficiency` times it arrives."""

    p_min: Floats
    p_max: Floats
    efficiency: Floats
    linear: Floats
    """Per MWh sent."""
    records: tuple[Record, ...]

    @classmethod
    def of(cls, given: object, steps: Steps) -> Self:
        records = []
        for position, record in enumerate(
            fields.items(given, "links", limit=MAX_LINKS, may_be_empty=True), 1
        ):
            with fields.within(f"link {position}"):
                records.append(_checked(record, f"L{position}", steps))
        tables = {key: steps.table([record[key] for record in records]) for key in _SERIES}
        return cls(**tables, records=tuple(records))

    def __len__(self) -> int:
        return len(self.records)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(record["name"] for record in self.records)


def _checked(record: object, default_name: str, steps: Steps) -> Record:
    given = {"name": default_name} | fields.record(
        record, "link", ("from", "to", "p_max"), ("name", *_SERIES)
    )
    link: Record = {key: fields.text(given[key], key) for key in ("name", "from", "to")}
    link |= {key: steps.figure(given.get(key, own.default), key, own) for key, own in _SERIES.items()}
    if np.any(link["p_min"] > link["p_max"]):
        raise InputError("its p_min is above its p_max")
    if np.any((link["p_min"] < 0) & (link["efficiency"] != 1)):
        raise InputError("it can run backwards with an efficiency other than 1, which would make energy")
    return link

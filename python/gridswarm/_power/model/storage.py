"""Batteries, reservoirs and other stores of energy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._power.model.steps import Figure, Steps

MAX_STORES = 10_000

_SERIES = {
    "power": Figure(None, 0),
    "charge_power": Figure(None, 0),
    "charge_efficiency": Figure(1.0, at_most=1, above=0),
    "discharge_efficiency": Figure(1.0, at_most=1, above=0),
    "soc_min": Figure(0.0, 0, 1),
    "soc_max": Figure(1.0, 0, 1),
    "standing_loss": Figure(0.0, 0, 1),
    "inflow": Figure(0.0, 0),
    "linear": Figure(0.0),
    "charge_cost": Figure(0.0),
    "holding_cost": Figure(0.0),
    "spill_cost": Figure(0.0),
}
_NUMBERS = {"energy": Figure(None, 0), "soc_initial": Figure(None, 0, 1), "soc_final": Figure(None, 0, 1)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Stores:
    """Figures as ``[store][step]``. Power is in MW at the grid's side, and costs are per MWh."""

    power: Floats
    charge_power: Floats
    charge_efficiency: Floats | float
    discharge_efficiency: Floats | float
    least: Floats
    most: Floats
    """The MWh that may be stored at the end of each step."""
    initial: Floats | float = math.nan
    """The MWh before the first step; NaN for a store that ends where it began."""
    standing_loss: Floats | float = 0.0
    """The share of the level that is lost in an hour."""
    inflow: Floats | float = 0.0
    linear: Floats | float = 0.0
    """Per MWh discharged."""
    charge_cost: Floats | float = 0.0
    holding_cost: Floats | float = 0.0
    spill_cost: Floats | float = 0.0
    records: tuple[Record, ...] = ()
    """As the user gave them, with the defaults filled in."""

    @classmethod
    def of(cls, given: object, inflows: Mapping[str, object], steps: Steps) -> Self:
        """Of the `inflows`, a store takes the one under its name."""
        records = []
        listed = fields.items(given, "storage", limit=MAX_STORES, may_be_empty=True)
        for position, record in enumerate(listed, start=1):
            name = record.get("name") if isinstance(record, Mapping) else None
            with fields.within(f"store {position} ({quoted(name)})" if name else f"store {position}"):
                records.append(_checked(record, f"S{position}", inflows, steps))
        tables = {key: steps.table([record[key] for record in records]) for key in (*_SERIES, "energy")}
        energy = tables.pop("energy")
        least, most = energy * tables.pop("soc_min"), energy * tables.pop("soc_max")
        least[:, -1] = np.maximum(least[:, -1], energy[:, -1] * [own.get("soc_final", 0) for own in records])
        initial = energy[:, :1] * np.reshape([own.get("soc_initial", math.nan) for own in records], (-1, 1))
        return cls(**tables, least=least, most=most, initial=initial, records=tuple(records))

    def __len__(self) -> int:
        return len(self.records)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(record["name"] for record in self.records)

    def levels(self, hours: Floats, charge: Floats, discharge: Floats, spill: Floats) -> Floats:
        """Those that the flows lead to. A cyclic store that loses nothing starts as low as it may."""
        gained = hours * (
            self.charge_efficiency * charge - discharge / self.discharge_efficiency + self.inflow - spill
        )
        is_cyclic, retained = np.isnan(np.ravel(self.initial)), (1 - self.standing_loss) ** hours + 0 * charge
        retained[~is_cyclic, 0] = 1.0
        for step in range(1, len(hours)):
            gained[:, step] += retained[:, step] * gained[:, step - 1]
        kept = np.cumprod(retained, axis=1)  # of the first level
        with np.errstate(divide="ignore", invalid="ignore"):
            cyclic = np.where(
                kept[:, -1] < 1, gained[:, -1] / (1 - kept[:, -1]), (self.least - gained).max(axis=1)
            )
        levels: Floats = gained + kept * np.where(is_cyclic, cyclic, np.ravel(self.initial))[:, np.newaxis]
        return levels


def _checked(record: object, default_name: str, inflows: Mapping[str, object], steps: Steps) -> Record:
    given = fields.record(record, "store", ("power", "energy"), ("name", "bus", *_SERIES, *_NUMBERS))
    store: Record = {key: fields.text(given[key], key) for key in ("name", "bus") if key in given}
    store["name"] = store.get("name") or default_name
    if store["name"] in inflows:
        given["inflow"] = inflows[store["name"]]
    given.setdefault("charge_power", given["power"])
    store |= {key: steps.figure(given.get(key, own.default), key, own) for key, own in _SERIES.items()}
    store |= {key: own.number(given[key], key) for key, own in _NUMBERS.items() if key in given}
    if "soc_initial" in store:
        store.setdefault("soc_final", store["soc_initial"])
    elif "soc_final" in store:
        raise InputError("soc_final needs soc_initial beside it; without both, a store ends where it began")
    least, most = steps.table([store["soc_min"], store["soc_max"]])
    if (least > most).any():
        at = (least > most).argmax()
        raise InputError(f"soc_min {least[at]:g} is above soc_max {most[at]:g}")
    if store.get("soc_final", 0) > most[-1]:
        raise InputError(
            f"it must end at soc_final {store['soc_final']:g} (by default, soc_initial) or more, which is "
            f"above soc_max {most[-1]:g}"
        )
    return store

"""Transmission losses by Kron's formula, ``P·B·P + B0·P + B00``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import MAX_UNITS, Record
from gridswarm._base.text import plural
from gridswarm._power.model.fleet import Fleet

MAX_UNITS_WITH_LOSSES = 1_000


@dataclass(frozen=True)
class Losses:
    """Coefficients per MW, in the order of the fleet."""

    b: tuple[tuple[float, ...], ...]
    b0: tuple[float, ...]
    b00: float

    @classmethod
    def of(cls, losses: object, fleet: Fleet, base_mva: object = None, *, demand: float = math.inf) -> Self:
        """From a record of `B`, `B0` and `B00` or a bare B, which are per unit where a base is given.

        Their scale is judged at half load, where no unit counts as larger than the `demand`.
        """
        size = len(fleet)
        if size > MAX_UNITS_WITH_LOSSES:
            raise InputError(
                f"{size:,} units, past the limit of {MAX_UNITS_WITH_LOSSES:,} for a case with losses"
            )
        record = losses if isinstance(losses, Mapping) else {"B": losses}
        given = fields.record(record, "losses", ["B"], ["B0", "B00", "base_mva"])
        stated = [base for base in (base_mva, given.get("base_mva")) if base is not None]
        bases = {fields.number(base, "base_mva", above=0) for base in stated}
        if len(bases) > 1:
            raise InputError(f"two bases are given, {min(bases):g} and {max(bases):g} MVA")
        base = max(bases, default=1.0)
        rows = fields.items(_in_order_of(fleet.names, given["B"]), "B", limit=MAX_UNITS)
        if len(rows) != size:
            raise InputError(
                f"B must be {size} by {size}, a row and a column per unit, but has {plural(len(rows), 'row')}"
            )
        per_base = (_per_unit(row, f"row {at} of B", size) for at, row in enumerate(rows, start=1))
        checked = cls(
            b=tuple(tuple(b / base for b in row) for row in per_base),
            b0=tuple(_per_unit(_in_order_of(fleet.names, given.get("B0", [0.0] * size)), "B0", size)),
            b00=fields.number(given.get("B00", 0.0), "B00") * base,
        )
        checked._refuse_wrong_scale(fleet, abs(demand))
        return checked

    def record(self) -> Record:
        return {"B": [list(row) for row in self.b], "B0": list(self.b0), "B00": self.b00}

    def _refuse_wrong_scale(self, fleet: Fleet, largest: float) -> None:
        """Coefficients per unit that are taken per MW lose a hundred times too much, which no grid does."""
        middle = np.clip([fleet.p_min, fleet.p_max], -largest, largest).mean(axis=0).ravel().tolist()
        loss = sum(p * sum(map(float.__mul__, row, middle)) for p, row in zip(middle, self.b, strict=True))
        output = sum(map(abs, middle))
        if abs(loss) > 0.5 * output > 0:
            raise InputError(
                f"B would lose {loss:.4g} of {output:.4g} MW at half load, so it cannot be per MW; if it is "
                "per unit, state the base (--base-mva, a row `base, 100`, or the key base_mva)"
            )


def _in_order_of(names: Sequence[str], values: Any) -> Any:
    """A DataFrame, Series or matrix as a plain array. Labels that are the units' `names` set the order."""
    from gridswarm._io.tables.figures import places_by_name  # slow to load, and most fleets have no losses

    axes = getattr(values, "axes", ())
    orders = [places_by_name("B", [str(label) for label in axis], names) for axis in axes]
    array = np.asarray(values) if hasattr(values, "__array__") else values
    order = next(filter(None, orders), None)
    if order is None or set(array.shape) != {len(names)}:
        return array
    return array[np.ix_(*(own or order for own in orders))]


def _per_unit(values: object, name: str, size: int) -> list[float]:
    found = fields.numbers(values, name, limit=MAX_UNITS)
    if len(found) != size:
        raise InputError(
            f"{name} must have {plural(size, 'entry', 'entries')}, one per unit, but has {len(found)}"
        )
    return found

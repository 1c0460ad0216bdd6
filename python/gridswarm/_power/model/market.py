"""What a fleet faces in each hour: prices and a ceiling on sales, or a load and its reserve."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._base.text import plural
from gridswarm._io.time.index import require_step

MAX_HOURS = 100_000
MAX_RENEWABLES = 10_000


@dataclass(frozen=True, eq=False)
class Renewable:
    """A source that gives any output between its hourly limits, at no cost and with no reserve."""

    name: str
    p_min: Floats
    p_max: Floats

    @classmethod
    def of(cls, record: object, default_name: str, hours: int) -> Self:
        given = fields.record(record, "renewable", ["p_max"], ["name", "p_min"])
        least, most = (hourly(given.get(limit, 0.0), limit, hours) for limit in ("p_min", "p_max"))
        if (least > most).any():
            hour = int(np.argmax(least > most))
            raise InputError(f"in hour {hour + 1} p_min {least[hour]:g} is above p_max {most[hour]:g}")
        return cls(fields.text(given.get("name", ""), "name") or default_name, least, most)


@dataclass(frozen=True, eq=False)
class Market:
    """`demand` and `reserve` are MW. With a `price` per MWh the demand is a ceiling, and may be infinite."""

    demand: Floats
    price: Floats | None
    reserve: Floats
    renewables: tuple[Renewable, ...] = ()

    @classmethod
    def of(cls, record: Mapping[str, Any], step: float = 1.0, load: Floats | None = None) -> Self:
        """Its series have steps of `step` hours. A `load` takes the place of the record's demand."""
        demand, price = record.get("demand"), record.get("price")
        if price is not None:
            prices = hourly(price, "price", at_least=None, step=step)
            ceiling = (
                np.full(len(prices), math.inf)
                if demand is None
                else hourly(demand, "demand", len(prices), "price", step=step)
            )
            if _reserve(record.get("reserve"), ceiling, step).any() or record.get("renewables"):
                raise InputError(
                    "a reserve and renewables belong to a load that must be met; leave out the price"
                )
            return cls(ceiling, prices, np.zeros(len(prices)))
        if demand is None and load is None:
            raise InputError("give a price to sell at, or a demand in each hour to meet at least cost")
        load, renewables = hourly(demand, "demand") if load is None else load, []
        listed = fields.items(
            record.get("renewables", ()), "renewables", limit=MAX_RENEWABLES, may_be_empty=True
        )
        for position, source in enumerate(listed, start=1):
            with fields.within(f"renewable {position}"):
                renewables.append(Renewable.of(source, f"R{position}", len(load)))
        return cls(load, None, _reserve(record.get("reserve"), load, step), tuple(renewables))

    def record(self) -> Record:
        if self.price is not None:
            return {"demand": self.demand if self.has_ceiling else None, "price": self.price}
        sources = {"renewables": [vars(source) for source in self.renewables]} if self.renewables else {}
        return {"demand": self.demand, "reserve": self.reserve, **sources}

    def first_hours(self, hours: int) -> "Market":
        sources = (Renewable(one.name, one.p_min[:hours], one.p_max[:hours]) for one in self.renewables)
        price = None if self.price is None else self.price[:hours]
        return Market(self.demand[:hours], price, self.reserve[:hours], tuple(sources))

    @property
    def has_ceiling(self) -> bool:
        return bool(np.isfinite(self.demand).all())

    @cached_property
    def least_supply(self) -> Floats:
        """What the fleet must give in each hour."""
        if self.price is not None:
            return np.full(len(self.demand), -math.inf)
        return self.demand - sum(source.p_max for source in self.renewables)

    @cached_property
    def most_supply(self) -> Floats:
        """What the fleet may give in each hour."""
        return self.demand - sum(source.p_min for source in self.renewables)

    def renewable_output(self, supply: Floats) -> Floats:
        """What the renewables add to the fleet's hourly `supply`, ``[source][hour]``.

        They curtail in proportion.
        """
        room = self.most_supply - self.least_supply
        used = np.clip((self.most_supply - supply) / np.where(room > 0, room, np.inf), 0.0, 1.0)
        return np.array([source.p_min + used * (source.p_max - source.p_min) for source in self.renewables])


def hourly(
    series: object,
    name: str,
    hours: int | None = None,
    other: str = "demand",
    at_least: float | None = 0,
    step: float = 1.0,
) -> Floats:
    """A figure for each hour. Where another series has set the `hours`, one figure stands for all."""
    require_step(series, name, step)
    if hours is not None and np.isscalar(series):
        return np.full(hours, fields.number(series, name, at_least=at_least))
    values = np.array(fields.numbers(series, name, limit=MAX_HOURS, at_least=at_least))
    if hours not in (None, len(values)):
        raise InputError(f"{name} has {plural(len(values), 'hour')} but {other} has {hours:,}")
    return values


def _reserve(reserve: object, demand: Floats, step: float) -> Floats:
    """MW in each hour, from figures or from text such as "10%" or "150 MW"."""
    if not isinstance(reserve, str):
        return hourly(0.0 if reserve is None else reserve, "reserve", len(demand), step=step)
    found = re.fullmatch(r"(?i)\s*(\d+(?:\.\d*)?|\.\d+)\s*(%|MW)?\s*", reserve)
    if not found:
        raise InputError(f"reserve must be MW, or a share of the demand such as '10%'; got {quoted(reserve)}")
    figure = fields.number(found[1], "reserve")
    return (
        np.maximum(demand, 0.0) * figure / 100 if found[2] == "%" and figure else np.full(len(demand), figure)
    )

"""A network over a horizon: each step's loads and ratings, and the lines that may fail."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError, quoted, unknown
from gridswarm._base.fields import MAX_BUS_STEPS, Record
from gridswarm._base.text import plural
from gridswarm._power.model.network import MAX_LINES, Network
from gridswarm._power.model.steps import Figure, Steps

MAX_OUTAGE_FLOWS = 2_000_000_000
"""Outages times lines times steps. The checker computes each of these flows."""


@dataclass(frozen=True, eq=False)
class Grid:
    network: Network
    loads: Floats
    """MW as ``[bus][step]``."""
    line_limits: Mapping[int, Floats]
    """The ratings that change from step to step, by the index of the line."""
    listed: str | list[str] | None
    """The lines that may fail, as the user gave them: "all", or their names."""

    def __post_init__(self) -> None:
        lines, (_, steps) = len(self.network.lines), self.loads.shape
        if len(self.outages) * lines * steps > MAX_OUTAGE_FLOWS:
            raise InputError(
                f"{plural(len(self.outages), 'outage')} times {lines:,} lines times {plural(steps, 'step')} "
                f"pass the limit of {MAX_OUTAGE_FLOWS:,} flows; name fewer outages, or choose fewer days"
            )

    @classmethod
    def of(cls, network: Network, shares: Floats, record: Mapping[str, Any], steps: Steps) -> Self:
        """The loads are the record's `loads` by bus, or its `demand` in proportion to the `shares`."""
        if len(shares) * len(steps) > MAX_BUS_STEPS:
            raise InputError(
                f"{len(shares):,} buses over {plural(len(steps), steps.noun)} pass the limit of "
                f"{MAX_BUS_STEPS:,} buses times steps; choose fewer days with --day, or --start and --end"
            )
        loads = np.zeros((len(shares), len(steps)))
        if record.get("loads") is not None:
            for bus, load in _by_name(record["loads"], "loads").items():
                if bus not in network.place:
                    raise unknown("bus of a load", bus, network.buses)
                loads[network.place[bus]] = steps.figure(load, f"the load of bus {quoted(bus)}", Figure(None))
        elif shares.sum() > 0:
            loads += np.outer(shares / shares.sum(), steps.figure(record["demand"], "demand", Figure(None)))
        else:
            raise InputError(
                f"the load cannot be shared among buses whose loads add up to {shares.sum():g} MW"
            )
        series = _by_name(record.get("line_limits") or {}, "line_limits")
        limits, lines = {}, list(network.lines)
        for at, (name, limit) in zip(_places(network, list(series)), series.items(), strict=True):
            limits[at] = np.zeros(len(steps)) + steps.figure(
                limit, f"the limit of line {name}", Figure(None, 0)
            )
            lines[at] = lines[at]._replace(limit=float(limits[at].max()))
        network = replace(network, lines=tuple(lines)) if limits else network
        return cls(network, loads, limits, listed_outages(record.get("outages")))

    def record(self) -> Record:
        network = self.network
        return {
            "network": network.record([0.0] * len(network.buses)),
            "loads": dict(zip(network.buses, self.loads, strict=True)),
            "line_limits": {network.lines[at].name: limit for at, limit in self.line_limits.items()},
            "outages": self.listed,
        }

    @cached_property
    def rating(self) -> Floats:
        """MW as ``[line][step]``."""
        rating = self.network.rating[:, np.newaxis] + np.zeros(self.loads.shape[1])
        for at, limit in self.line_limits.items():
            rating[at] = limit
        return rating

    @cached_property
    def flow_range(self) -> tuple[Floats, Floats]:
        """The least and greatest flow in the intact network."""
        lower, upper = (end[:, np.newaxis] for end in self.network.flow_range)
        return np.maximum(lower, -self.rating), np.minimum(upper, self.rating)

    @cached_property
    def emergency_rating(self) -> Floats:
        """The most that each line may carry after an outage."""
        own = np.reshape([line.emergency_limit for line in self.network.lines], (-1, 1))
        return np.where(own > 0, own, self.rating)

    @cached_property
    def outages(self) -> Integers:
        """The lines that may fail."""
        network = self.network
        if self.listed is None:
            return np.empty(0, dtype=np.int64)
        if isinstance(self.listed, str):
            return np.setdiff1d(np.flatnonzero(network.in_service), network.bridges)
        places = _places(network, self.listed)
        for at in places:
            if not network.lines[at].in_service:
                raise InputError(f"line {network.lines[at]} is out of service already, so it cannot fail")
            if at in network.bridges:
                raise InputError(
                    f"line {network.lines[at]} is a bridge: its loss splits the network, which no dispatch "
                    "can be made secure against"
                )
        return np.unique(np.array(places, dtype=np.int64))


def listed_outages(given: Any) -> str | list[str] | None:
    """From "all", a list of lines' names, or those names in one text with commas between them."""
    if given is None or (isinstance(given, str) and given.strip().lower() == "all"):
        return None if given is None else "all"
    if isinstance(given, str):
        return [name.strip() for name in given.split(",")]
    return [fields.text(name, "an outage") for name in fields.items(given, "outages", limit=MAX_LINES)]


def _by_name(given: object, what: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a series under each name; got {quoted(given)}")
    return {fields.text(name, f"a name in {what}"): series for name, series in given.items()}


def _places(network: Network, names: list[str]) -> list[int]:
    place = {line.name: at for at, line in enumerate(network.lines)}
    counts = Counter(line.name for line in network.lines)
    for name in names:
        if name not in place:
            raise unknown("line", name, place)
        if counts[name] > 1:
            raise InputError(f"{counts[name]} lines are named {quoted(name)}; give each its own name")
    return [place[name] for name in names]

"""The one generating unit. Power is in MW, time in hours, and cost per hour."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gridswarm._base import fields
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._power.model.curves import COST_KEYS, Emission, Fuel, fuels_of

MAX_ZONES = 1_000
MAX_COLD_STARTS = 100


@dataclass(frozen=True, slots=True, kw_only=True)
class Unit:
    """All that any problem knows of a unit. A field at its default sets no rule."""

    name: str | None = None
    bus: str | None = None
    """Where it feeds a network."""
    p_min: float
    p_max: float
    fuels: tuple[Fuel, ...]
    """In order of output."""
    p_initial: float | None = None
    """The output in the hour before the first, from which the ramps count."""
    ramp_up: float = math.inf
    ramp_down: float = math.inf
    zones: tuple[tuple[float, float], ...] | None = None
    """Outputs strictly between the ends of one are prohibited."""
    emission: Emission | None = None
    startup_cost: float = 0.0
    cold_starts: tuple[tuple[int, float], ...] = ()
    """Hours off, and what a start costs after at least as many; both rise."""
    shutdown_cost: float = 0.0
    startup_limit: float = math.inf
    """The most output in the first hour of a run."""
    shutdown_limit: float = math.inf
    """The most output in the last hour before a stop."""
    min_up: int = 1
    """Hours. A minimum time is 0 only for a unit that has just switched, and may switch back at once."""
    min_down: int = 1
    initial_hours: int | None = None
    """Hours on (positive) or off (negative) before the first."""
    initially_on: bool | None = None
    """Needed only beside an `initial_hours` of 0, for a unit that has just switched."""
    must_run: bool = False
    energy_min: float = -math.inf
    energy_max: float = math.inf
    """MWh over the whole horizon."""
    q_min: float = -math.inf
    q_max: float = math.inf
    """MVAr. Only an AC network has reactive power and voltages."""
    reactive_ratio: float | None = None
    """MVAr per MW of a unit with a fixed power factor, which needs no limits on them."""
    reactive_cost: tuple[Fuel, ...] = ()
    p_set: float | None = None
    q_set: float = 0.0
    v_set: float | None = None
    """The set points of a power flow. A unit that holds no voltage gives `q_set`."""
    when_in_service: "Unit | None" = None
    """A unit out of service keeps its place in every problem, at 0 MW and no cost. This is its own data."""

    @staticmethod
    def of(record: object) -> "Unit":
        """The unit that a user's record describes."""
        given = fields.record(record, "unit", ("p_min", "p_max"), _KEYS)
        p_min, p_max = fields.number(given["p_min"], "p_min"), fields.number(given["p_max"], "p_max")
        if p_min > p_max:
            raise InputError(f"p_min {p_min:g} is above p_max {p_max:g}")
        rules = {key: _RULES[key](value, key) for key, value in given.items() if key in _RULES}
        if "cold_startup_cost" in given or "cold_starts" in given:
            rules["cold_starts"] = _cold_starts(
                given, rules.get("startup_cost", 0.0), rules.get("min_down", 1)
            )
        _require_one_state(rules.get("initial_hours"), rules.get("initially_on"))
        if rules.get("initial_hours") == 0:
            key = "min_up" if rules["initially_on"] else "min_down"
            if key in given:
                rules[key] = fields.whole_number(given[key], key)
        unit = Unit(p_min=p_min, p_max=p_max, fuels=fuels_of(given, p_min, p_max), **rules)
        if unit.energy_min > unit.energy_max:
            raise InputError(f"energy_min {unit.energy_min:g} is above energy_max {unit.energy_max:g}")
        if unit.q_min > unit.q_max:
            raise InputError(f"q_min {unit.q_min:g} is above q_max {unit.q_max:g}")
        if "in_service" not in given or _yes_or_no(given["in_service"], "in_service"):
            return unit
        free, clean = Fuel(0.0, 0.0, 0.0, 0.0), Emission(0.0, 0.0, 0.0)
        return Unit(
            name=unit.name,
            bus=unit.bus,
            p_min=0.0,
            p_max=0.0,
            q_min=0.0,
            q_max=0.0,
            fuels=(free,),
            emission=unit.emission and clean,
            when_in_service=unit,
        )

    @property
    def in_service(self) -> bool:
        return self.when_in_service is None

    @property
    def hours_in_state(self) -> int:
        """`initial_hours` or, without it, a unit that is free to switch: on if it has an initial output."""
        if self.initial_hours is not None:
            return self.initial_hours
        is_on = (self.p_initial or 0) > 0 if self.initially_on is None else self.initially_on
        return self.min_up if is_on else -self.min_down

    @property
    def was_on(self) -> bool:
        """The state before the first hour."""
        return self.hours_in_state > 0 or bool(self.initially_on)

    @property
    def hours_owed(self) -> int:
        """For how many of the first hours its minimum time keeps it as it was."""
        return (self.min_up if self.was_on else self.min_down) - abs(self.hours_in_state)

    def has_zones_within(self, low: float, high: float) -> bool:
        return any(max(start, low) < min(end, high) for start, end in self.zones or ())

    def start_cost(self, hours_off: float) -> float:
        return next((cost for lag, cost in reversed(self.cold_starts) if lag <= hours_off), self.startup_cost)

    def record(self) -> Record:
        """What `of` takes, without the fields that are at their defaults."""
        record: Record = {} if self.name is None else {"name": self.name}
        if self.when_in_service is not None:
            return record | self.when_in_service.record() | {"in_service": False}
        record |= {"p_min": self.p_min, "p_max": self.p_max, "fuels": [fuel.record() for fuel in self.fuels]}
        for key, default in _DEFAULTS.items():
            if (value := getattr(self, key)) != default:
                record[key] = value
        if self.zones is not None:
            record["zones"] = [list(zone) for zone in self.zones]
        if self.reactive_cost:
            record["reactive_cost"] = [fuel.record() for fuel in self.reactive_cost]
        rest = max(self.min_down, 1)
        match self.cold_starts:
            case [(lag, cost)] if lag > rest:
                record |= {"cold_startup_cost": cost, "cold_hours": lag - rest - 1}
            case [_, *_]:
                record["cold_starts"] = [list(start) for start in self.cold_starts]
        return record if self.emission is None else record | {"emission": self.emission.record()}


def _limit(value: object, name: str) -> float:
    is_free = isinstance(value, float) and value == math.inf
    return math.inf if is_free else fields.number(value, name, at_least=0)


def _cost(value: object, name: str) -> float:
    return fields.number(value, name, at_least=0)


def _yes_or_no(value: object, name: str) -> bool:
    if not isinstance(value, int | float | np.bool_ | np.number) or value not in (0, 1):
        raise InputError(f"{name} must be true or false, got {quoted(value)}")
    return bool(value)


def _pairs(value: object, name: str, form: str, limit: int) -> list[tuple[float, float]]:
    pairs = []
    for item in fields.items(value, name, limit=limit, may_be_empty=True):
        figures = fields.numbers(item, f"a {name.removesuffix('s')}", limit=limit)
        if len(figures) != 2:
            raise InputError(f"a {name.removesuffix('s')} is {form}, got {quoted(figures)}")
        pairs.append((figures[0], figures[1]))
    return pairs


def _zones(value: object, name: str) -> tuple[tuple[float, float], ...]:
    zones = _pairs(value, name, "[low, high]", MAX_ZONES)
    for low, high in zones:
        if low > high:
            raise InputError(f"a zone is [low, high], got {quoted([low, high])}")
    return tuple(zones)


def _cold_starts(given: Record, hot_cost: float, min_down: int) -> tuple[tuple[int, float], ...]:
    """From the list, or from the cost that applies after more than `min_down + cold_hours` hours off."""
    if "cold_starts" not in given:
        warm = min_down + fields.whole_number(given.get("cold_hours", 0), "cold_hours", at_least=0)
        starts = [(warm + 1, _cost(given["cold_startup_cost"], "cold_startup_cost"))]
    elif "cold_startup_cost" in given:
        raise InputError("give either cold_starts or cold_startup_cost, not both")
    else:
        pairs = _pairs(given["cold_starts"], "cold_starts", "[hours off, cost]", MAX_COLD_STARTS)
        starts = [
            (fields.whole_number(lag, "the hours of a cold start", at_least=1), cost) for lag, cost in pairs
        ]
    for (lag, cost), (longer, dearer) in pairwise([(0, hot_cost), *starts]):
        if longer <= lag:
            raise InputError(f"the hours of the cold starts must rise, but {longer} follows {lag}")
        if dearer < cost:
            raise InputError(f"a cold start, at {dearer:g}, cannot cost less than a hotter one, at {cost:g}")
    return tuple(starts)


def _reactive_cost(value: object, name: str) -> tuple[Fuel, ...]:
    with fields.within(name):
        return fuels_of({"fuels": value}, 0.0, 0.0)


def _least_hours(value: object, name: str) -> int:
    return max(1, fields.whole_number(value, name, at_least=0))


def _require_one_state(hours: int | None, is_on: bool | None) -> None:
    if hours == 0 and is_on is None:
        raise InputError("initial_hours must be positive (hours on) or negative (hours off), not 0")
    if hours and is_on not in (None, hours > 0):
        raise InputError(f"initial_hours {hours} contradicts initially_on")


_RULES: dict[str, Callable[[Any, str], Any]] = {
    "name": fields.text,
    "bus": fields.text,
    "p_initial": fields.number,
    "ramp_up": _limit,
    "ramp_down": _limit,
    "zones": _zones,
    "emission": lambda value, _: Emission.of(value),
    "startup_cost": _cost,
    "shutdown_cost": _cost,
    "startup_limit": _limit,
    "shutdown_limit": _limit,
    "min_up": _least_hours,
    "min_down": _least_hours,
    "initial_hours": fields.whole_number,
    "initially_on": _yes_or_no,
    "must_run": _yes_or_no,
    "energy_min": fields.number,
    "energy_max": lambda value, name: math.inf if value == math.inf else fields.number(value, name),
    "q_min": lambda value, name: -math.inf if value == -math.inf else fields.number(value, name),
    "q_max": lambda value, name: math.inf if value == math.inf else fields.number(value, name),
    "reactive_ratio": fields.number,
    "reactive_cost": _reactive_cost,
    "p_set": fields.number,
    "q_set": fields.number,
    "v_set": lambda value, name: fields.number(value, name, above=0),
}
_KEYS = (*_RULES, *COST_KEYS, "cold_startup_cost", "cold_hours", "cold_starts", "in_service")
_DEFAULTS = {
    key: Unit.__dataclass_fields__[key].default for key in _RULES if key not in ("name", "zones", "emission")
}

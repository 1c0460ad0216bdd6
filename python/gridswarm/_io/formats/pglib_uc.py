"""A case of pglib-uc, the IEEE PES benchmark library for unit commitment, as a commitment's records.

The fields and their rules are those of the library's model (Knueven, Ostrowski and Watson 2020).
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._io.formats.pieces import straight_pieces

_MOST_POINTS = 1_000
_END_ROUNDING = 1e-6
"""As a share of the maximum: a cost curve that ends this close to a limit reaches it."""
_RENAMED = {
    "power_output_minimum": "p_min",
    "power_output_maximum": "p_max",
    "ramp_up_limit": "ramp_up",
    "ramp_down_limit": "ramp_down",
    "ramp_startup_limit": "startup_limit",
    "ramp_shutdown_limit": "shutdown_limit",
    "time_up_minimum": "min_up",
    "time_down_minimum": "min_down",
}
_STATE = ("must_run", "unit_on_t0", "power_output_t0", "time_up_t0", "time_down_t0")


def is_pglib_uc(case: Mapping[str, Any]) -> bool:
    return "thermal_generators" in case


def commitment_of(case: Mapping[str, Any]) -> Record:
    """The units stay in the file's order. An error names the generator and the file's own field."""
    given = fields.record(
        case,
        "pglib-uc case",
        ("time_periods", "demand", "thermal_generators"),
        ("reserves", "renewable_generators"),
    )
    hours = fields.whole_number(given["time_periods"], "time_periods", at_least=1)
    record: Record = {"strict_ramps": True, "units": [], "renewables": []}
    record["demand"] = _series(given, "demand", hours)
    record["reserve"] = _series(given, "reserves", hours) if "reserves" in given else 0
    for name, generator in _generators(given, "thermal_generators").items():
        with fields.within(f"generator {quoted(name)}"):
            record["units"].append({"name": name, **_thermal(generator)})
    for name, generator in _generators(given, "renewable_generators").items():
        with fields.within(f"renewable generator {quoted(name)}"):
            limits = fields.record(generator, "generator", tuple(_RENAMED)[:2], ["name"])
            record["renewables"].append(
                {"name": name}
                | {_RENAMED[key]: _series(limits, key, hours) for key in limits if key != "name"}
            )
    return record


def _generators(given: Record, key: str) -> Mapping[str, Any]:
    generators = given.get(key) or {}
    if not isinstance(generators, Mapping):
        raise InputError(f"{key} must map names to generators, got {quoted(generators)}")
    return generators


def _series(given: Record, key: str, hours: int) -> list[float]:
    values = fields.numbers(given[key], key, limit=10 * hours, at_least=0)
    if len(values) != hours:
        raise InputError(f"{key} has {len(values)} entries, but time_periods is {hours}")
    return values


def _thermal(generator: object) -> Record:
    given = fields.record(
        generator, "generator", (*_RENAMED, *_STATE, "startup", "piecewise_production"), ["name"]
    )
    figures = {
        key: fields.number(given[key] + 0 if isinstance(given[key], bool) else given[key], key, at_least=0)
        for key in (*_RENAMED, *_STATE)
    }
    unit: Record = {ours: figures[theirs] for theirs, ours in _RENAMED.items()}
    for key, slack in (("power_output_minimum", 0.0), ("power_output_t0", _END_ROUNDING)):
        if figures[key] > unit["p_max"] * (1 + slack):
            raise InputError(f"{key} {figures[key]:g} is above power_output_maximum {unit['p_max']:g}")
    if figures["unit_on_t0"] not in (0, 1):
        raise InputError(f"unit_on_t0 must be 0 or 1, got {figures['unit_on_t0']:g}")
    unit["must_run"], unit["initially_on"] = figures["must_run"], figures["unit_on_t0"]
    if unit["initially_on"]:
        unit |= {"initial_hours": figures["time_up_t0"], "p_initial": figures["power_output_t0"]}
    else:
        unit["initial_hours"] = -figures["time_down_t0"]
    (_, unit["startup_cost"]), *unit["cold_starts"] = _points(given, "startup", "lag", "cost")
    return unit | {
        "fuels": _pieces(_points(given, "piecewise_production", "mw", "cost"), unit["p_min"], unit["p_max"])
    }


def _points(given: Record, key: str, along: str, value: str) -> list[tuple[float, float]]:
    """Pairs whose first figure rises. A point that is merely repeated counts once."""
    with fields.within(key):
        entries = (
            fields.record(entry, "entry", (along, value))
            for entry in fields.items(given[key], "the list", limit=_MOST_POINTS)
        )
        points = list(
            dict.fromkeys((fields.number(e[along], along), fields.number(e[value], value)) for e in entries)
        )
        for (earlier, _), (later, _) in pairwise(points):
            if later <= earlier:
                raise InputError(f"{along} must rise, but {later:g} follows {earlier:g}")
    return points


def _pieces(points: list[tuple[float, float]], p_min: float, p_max: float) -> list[Record]:
    if max(points[0][0] - p_min, p_max - points[-1][0]) > _END_ROUNDING * p_max:
        raise InputError(
            f"piecewise_production covers {points[0][0]:g} to {points[-1][0]:g} MW, but the limits are "
            f"{p_min:g} and {p_max:g}"
        )
    return straight_pieces(points) or [
        {"up_to": p_max, "fixed": points[0][1], "linear": 0.0, "quadratic": 0.0}
    ]

"""Checks a user's profiles and equipment, and turns them into arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._base.text import plural
from gridswarm._io.tables.grid import is_frame
from gridswarm._io.time.index import require_step
from gridswarm._power.model.site import (
    KW_PER_MW,
    Site,
    Storage,
    capital_recovery_factor,
    pv_output,
    wind_output,
)
from gridswarm._power.model.steps import Figure
from gridswarm._power.model.tolerances import LARGEST_MW

MAX_CAPACITY = 1e9
"""MW or MWh."""
MAX_STEPS = 110_000
"""A year of five-minute steps fits."""


_SETTINGS = {
    "step_hours": Figure(1, 1 / 3600, 24),
    "days_per_year": Figure(365, at_most=366, above=0),
    "discount_rate": Figure(None, 0, 1),
    "tie_line_mw": Figure(None, 0, LARGEST_MW),
}
# Tables 4 and 5 of Dong et al. 2026, in CNY. The paper gives no noct_c and no power_per_energy.
_EQUIPMENT = {
    "wind": {
        "cut_in": Figure(3, 0),
        "rated_speed": Figure(11.4, above=0),
        "cut_out": Figure(24, above=0),
        "investment_per_kw": Figure(2800, 0),
        "om_per_kwh": Figure(0.05, 0),
        "life_years": Figure(20, above=0),
    },
    "pv": {
        "temperature_coefficient": Figure(-0.0026, -0.02, 0.02),
        "stc_irradiance": Figure(1000, above=0),
        "stc_temperature": Figure(25, -90, 90),
        "noct_c": Figure(45, 0, 100),
        "investment_per_kw": Figure(2400, 0),
        "om_per_kwh": Figure(0.03, 0),
        "life_years": Figure(20, above=0),
    },
    "storage": {
        "charge_efficiency": Figure(0.95, 0.01, 1),
        "discharge_efficiency": Figure(0.95, 0.01, 1),
        "soc_min": Figure(0.2, 0, 1),
        "soc_max": Figure(0.8, 0, 1),
        "power_per_energy": Figure(0.5, at_most=1000, above=0),
        "investment_per_kwh": Figure(2000, 0),
        "om_per_kwh": Figure(0.018, 0),
        "life_years": Figure(10, above=0),
    },
}
# Per technology: its unit of capacity, its unit of investment, and the default limit in peak loads.
_SIZES = {"wind": ("mw", "kw", 10), "pv": ("mw", "kw", 10), "storage": ("mwh", "kwh", 24)}
# Per profile: the range outside which its unit must be wrong.
_PROFILES = {
    "load": (0, LARGEST_MW, "MW"),
    "buy_price": (-1e9, 1e9, "per kWh"),
    "sell_price": (-1e9, 1e9, "per kWh"),
    "wind_speed": (0, 150, "m/s"),
    "irradiance": (-50, 2000, "W/m²"),
    "air_temperature": (-90, 70, "°C"),
    "wind_per_unit": (0, 1.5, "MW per MW"),
    "pv_per_unit": (0, 1.5, "MW per MW"),
}
_REPEATING = ("load", "buy_price", "sell_price")


@dataclass(frozen=True, eq=False)
class SizingCase:
    """A site as the user described it, with every default filled in, and as the arrays that follow."""

    description: Record
    site: Site

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Self:
        case: Record = {
            name: own.number(record.get(name, own.default), name) for name, own in _SETTINGS.items()
        }
        profiles = _checked_profiles(record["profiles"], case["step_hours"])
        peak = float(profiles["load"].max()) or case["tie_line_mw"]
        for technology in _SIZES:
            with fields.within(technology):
                given = record.get(technology)
                stated = {} if given is True else None if given is False else given  # as in a site file
                case[technology] = None if stated is None else _checked_equipment(technology, stated, peak)
        case["profiles"] = profiles
        return cls(case, _site(case))

    def record(self) -> Record:
        return self.description


def _checked_equipment(technology: str, value: object, peak_load: float) -> dict[str, float]:
    unit, _, peaks = _SIZES[technology]
    limit, fixed = f"max_{unit}", f"capacity_{unit}"
    figures = _EQUIPMENT[technology] | {limit: Figure(min(peaks * peak_load, MAX_CAPACITY), 0, MAX_CAPACITY)}
    given = fields.record(value, "equipment", (), (*figures, fixed))
    checked = {key: own.number(given.get(key, own.default), key) for key, own in figures.items()}
    if fixed in given:
        most = checked[limit] if limit in given else MAX_CAPACITY
        checked[fixed] = fields.number(given[fixed], fixed, at_least=0, at_most=most)
        del checked[limit]
    for lower, upper in (("cut_in", "rated_speed"), ("cut_in", "cut_out"), ("soc_min", "soc_max")):
        if lower in checked and checked[lower] >= checked[upper]:
            raise InputError(f"{lower}, {checked[lower]:g}, must be below {upper}, {checked[upper]:g}")
    return checked


def _checked_profiles(value: Any, step_hours: float) -> dict[str, Floats]:
    columns = {name: value[name] for name in value.columns} if is_frame(value) else value
    given = fields.record(columns, "profiles", _REPEATING[:2], tuple(_PROFILES)[2:])
    profiles = {}
    for name, series in given.items():
        require_step(series, name, step_hours)
        least, most, unit = _PROFILES[name]
        listed = [series] if np.isscalar(series) and name in _REPEATING else series
        profiles[name] = values = np.array(fields.numbers(listed, name, limit=MAX_STEPS))
        if (is_outside := (values < least) | (values > most)).any():
            at = is_outside.argmax()
            raise InputError(
                f"{name}, entry {at + 1}, is {values[at]:g}: not from {least:g} to {most:g} {unit}"
            )
    longest = max(profiles, key=lambda name: len(profiles[name]))
    steps = len(profiles[longest])
    for name, values in profiles.items():
        is_day = math.isclose(len(values) * step_hours, 24)
        if len(values) != steps and not (name in _REPEATING and (is_day or np.isscalar(given[name]))):
            raise InputError(
                f"{name} has {plural(len(values), 'step')} but {longest} has {steps:,}; only a load or "
                "price of exactly 24 hours repeats"
            )
        profiles[name] = np.resize(values, steps)
    buy = profiles["buy_price"]
    sell = profiles.setdefault("sell_price", np.minimum(buy, 0.0))
    if (sell > buy).any():
        at = (sell > buy).argmax()
        raise InputError(
            f"in step {at + 1} sell_price, {sell[at]:g}, is above buy_price, {buy[at]:g}, so it would pay to "
            "import and export at once"
        )
    return {name: profiles[name] for name in _PROFILES if name in profiles}


def _site(case: Mapping[str, Any]) -> Site:
    """The arrays of a checked case."""
    profiles = case["profiles"]
    rows = []
    for technology, (unit, kilo_unit, _) in _SIZES.items():
        given = case[technology]
        if given is None:
            rows.append((0.0, 0.0, 0.0, 0.0))
            continue
        fixed = given.get(f"capacity_{unit}")
        recovery = capital_recovery_factor(case["discount_rate"], given["life_years"])
        annuity = KW_PER_MW * given[f"investment_per_{kilo_unit}"] * recovery
        rows.append((fixed or 0.0, given.get(f"max_{unit}", fixed), annuity, given["om_per_kwh"]))
    least, most, annuity, om_per_kwh = np.array(rows).T
    storage = case["storage"] or {key: figure.default for key, figure in _EQUIPMENT["storage"].items()}
    idle = np.zeros(len(profiles["load"]))
    return Site(
        wind_per_unit=_wind_per_unit(profiles, case["wind"]) if most[0] else idle,
        pv_per_unit=_pv_per_unit(profiles, case["pv"]) if most[1] else idle,
        **{name: profiles[name] for name in _REPEATING},
        least=least,
        most=most,
        annuity=annuity,
        om_per_kwh=om_per_kwh,
        storage=Storage(**{key: storage[key] for key in Storage.__annotations__}),
        tie_line_mw=case["tie_line_mw"],
        step_hours=case["step_hours"],
        days_per_year=case["days_per_year"],
    )


def _wind_per_unit(profiles: Mapping[str, Floats], wind: dict[str, float]) -> Floats:
    if "wind_speed" in profiles:
        return wind_output(profiles["wind_speed"], wind["cut_in"], wind["rated_speed"], wind["cut_out"])
    if "wind_per_unit" not in profiles:
        raise InputError("wind needs weather: a profile of wind_speed or wind_per_unit; or leave wind out")
    return profiles["wind_per_unit"]


def _pv_per_unit(profiles: Mapping[str, Floats], pv: dict[str, float]) -> Floats:
    if "irradiance" in profiles and "air_temperature" in profiles:
        return pv_output(profiles["irradiance"], profiles["air_temperature"], pv)
    if "pv_per_unit" not in profiles:
        raise InputError(
            "pv needs weather: profiles of irradiance and air_temperature, or of pv_per_unit; or leave pv out"
        )
    return profiles["pv_per_unit"]

"""The weather in a table, in the units of the model."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import quoted
from gridswarm._io.formats.series_table import SeriesTable
from gridswarm._io.reading import series_units
from gridswarm._io.reading.series import height_of
from gridswarm._io.tables.choices import either
from gridswarm._io.tables.headers import in_symbols, key, megawatts, words_of
from gridswarm._io.time.conventions import settings
from gridswarm._io.time.series import Series
from gridswarm._io.time.zones import DAY, HOUR
from gridswarm._io.vocabulary import measures_in

UNITS = {
    "wind_speed": "m/s",
    "irradiance": "W/m²",
    "air_temperature": "°C",
    "wind_per_unit": "per unit",
    "pv_per_unit": "per unit",
}

_PER_AREA = r" ?(?:/ ?|per | )\(?(?P<area>c?m)(?:\^?-?2|\*\*-?2|\b)"
_MISSING_MARKS = (-99.0, -99.9, -999.0, -999.9, -9900.0, -9999.0, -9999.9, 999.9, 9999.0, 9999.9, 99999.0)
_COLDEST_KELVIN = 180
_HOTTEST_CELSIUS, _WINDIEST_MEAN = 52, 15
"""Beyond these, figures without a unit are as likely in °F, or in km/h."""


@dataclass(frozen=True)
class Weather:
    """The series of a file, by their fields, and what it says about the place."""

    series: dict[str, Series]
    wind_height_m: float | None = None
    longitude: float | None = None
    home: dt.tzinfo | None = None
    """The zone of the place, where the file names it."""


def weather_of_table(source: SeriesTable) -> Weather:
    """The weather in a table whose columns have been picked and whose rows have been timed."""
    table, series = source.table, {}
    for field in [field for field in UNITS if field in table]:
        values = source.values(field, _MISSING_MARKS if field != "irradiance" else _MISSING_MARKS[:7])
        if field == "irradiance" and "diffuse" in table:
            values = values + source.values("diffuse") + source.values("reflected")
        if field == "wind_speed" and "northward" in table:
            values = np.hypot(values, source.values("northward", _MISSING_MARKS))
        convert = _irradiance if field == "irradiance" else _share if field.endswith("unit") else _scalar
        values, conversion = convert(source, field, values)
        series[field] = source.series(field, values, UNITS[field], conversion)
    height = height_of(table, table.positions["wind_speed"]) if "wind_speed" in table else None
    hub = re.search(r"(?i)(?:hub |anemometer |measurement |\")height\D{1,8}(\d+(?:\.\d+)?)", table.caption)
    height = height or (float(hub[1]) if hub else source.said.wind_height_m)
    return Weather(series, height, source.said.longitude, source.clock.home)


def _unit_texts(source: SeriesTable, field: str) -> list[str]:
    """Where a column's unit may stand, in the order of trust."""
    table, header = source.table, source.table.header(field)
    own = [f"({header.stated})"] if header.stated is not None else [header.text, words_of(header.text)]
    texts = [*own, *series_units.nearby_units(table, field), f"({source.said.units.get(field, '')})"]
    return [in_symbols(text) for text in texts]


def _tenths(text: str) -> float:
    return 0.1 if re.search(r"(?<![\d.])0[.,]1 ?(?:m/s|°|deg|graden)|tenths|1/10", text) else 1.0


def _scalar(source: SeriesTable, field: str, values: Floats) -> tuple[Floats, str]:
    """A wind speed in m/s, or a temperature in °C."""
    table, texts = source.table, _unit_texts(source, field)
    # A unit in the preamble is told by its kind. A bare "K" or "F" there could be anything.
    around = [in_symbols(line) for line in table.caption.splitlines() if not settings(table).get("source")]
    for text in (*texts, *(line for line in around if re.search(r"(?:\bin |unit|\()", line))):
        fits = measures_in(
            "speed" if field == "wind_speed" else "temperature", text if text in texts else f"{text} "
        )
        if len(fits) == 1 or (fits and text in texts):
            unit, share = fits[0], _tenths(text)
            name = f"tenths of {unit.name}" if share < 1 else unit.name
            return values * (unit.factor * share) + unit.offset, "" if name == UNITS[
                field
            ] else f"from {name}"
    top, header = np.nan_to_num(values).max(), table.header(field)
    as_share = table.flag("wind_per_unit", field)
    is_stated = header.stated and not re.fullmatch(r"(?:at )?[\d.]+ ?(?:m|ft)", header.stated)
    if (
        is_stated
        or "/" in header.unit
        or re.search(r"[(\[][^)\]]*(?:\w\w/|/\w\w|°\w)", header.text)
        or re.search(r"\b(?:bft|beaufort|[km]wh?|pu|p u)\b|%", " ".join(texts))
    ):
        fault = (
            f"cannot convert this unit to {UNITS[field]}; for an output per unit of capacity, add {as_share}"
        )
        raise table.error(None, field, fault)
    if field == "air_temperature" and np.nan_to_num(values, nan=np.inf).min() > _COLDEST_KELVIN:
        return values - 273.15, "from K, going by the figures"
    if words_of(header.text) == "wind" and table.positions[field] not in table.chosen and 0 < top <= 1:
        raise table.ask(field, "these are too small for speeds. For an output per unit of capacity", as_share)
    is_odd = (
        top > _HOTTEST_CELSIUS
        if field == "air_temperature"
        else np.nan_to_num(values).mean() > _WINDIEST_MEAN
    )
    if is_odd:
        answers = (
            table.flag(field, field, unit)
            for unit in (UNITS[field], "°F" if field == "air_temperature" else "km/h")
        )
        table.doubts.append(
            f"{table.name}: took {table.label(field)}, up to {top:g}, as {UNITS[field]}; "
            f"add {either(*answers)}"
        )
    return values, ""


def _irradiance(source: SeriesTable, field: str, values: Floats) -> tuple[Floats, str]:
    table, line, header = source.table, source.timeline, source.table.header(field)
    conversion = "no unit, so taken as W/m²" if source.said.format == "table" else ""
    pattern = rf"(?<![a-z])(?P<prefix>[km]?)(?P<kind>wh?|j)(?:{_PER_AREA}|(?=/h))"
    accumulated = ["j/m2"] if key(header.text) == "ssrd" else []  # as ERA5 gives it
    for text in (*_unit_texts(source, field), *map(in_symbols, table.caption.splitlines()), *accumulated):
        if found := re.search(pattern, text):
            seconds = {"w": 1, "wh": line.step / HOUR, "j": line.step}[found["kind"]]
            if re.match(r"\)?(?: ?/ ?| per )(?:h|hr|hour)\b", text[found.end() :]):
                seconds = {"wh": 1, "j": HOUR}.get(found["kind"], 1)
            factor = {"": 1, "k": 1e3, "m": 1e6 if found["kind"] == "j" else 1e-3}[found["prefix"]] / seconds
            factor *= 1e4 if found["area"] == "cm" else 1
            values, conversion = values * factor, "" if factor == 1 else f"from {quoted(found[0])}"
            break
    else:
        is_dim = (
            len(values) >= 24 and 0 < np.nan_to_num(values).max() < 5 and np.ptp(np.nan_to_num(values)) > 0
        )
        is_other = re.search(r"\b(?:k?lux|lx|btu|k?cal|ly|langleys?)\b", words_of(header.text))
        if (
            header.unit not in ("", "h")
            or header.stated
            or is_other
            or is_dim
            or np.nan_to_num(values).max() > 1e4
        ):
            answers = (table.flag(field, field, unit) for unit in ("W/m2", "kW/m2", "MJ/m2", "J/m2"))
            raise table.error(None, field, f"cannot tell or convert its unit; add {either(*answers)}")
    if _is_of_preceding_step(source, header.text):
        table.notes.append(
            f"{table.name}: {quoted(header.text)} is the mean of the step before its stamp, and was moved "
            "there; the last step takes the value of the day before"
        )
        last = values[-min(DAY // line.step, len(values))]
        return np.append(values[1:], last if line.seconds >= DAY else values[-1]), conversion
    return values, conversion


def _is_of_preceding_step(source: SeriesTable, header: str) -> bool:
    """Open-Meteo and ERA5 stamp their radiation at the end of its step, beside values of the instant."""
    is_open_meteo = source.said.format == "Open-Meteo" and "instant" not in header
    is_open = not source.clock.is_ending and "time" not in source.roles.forced.values()
    return is_open and (is_open_meteo or words_of(header).split()[:1] == ["ssrd"])


def _share(source: SeriesTable, field: str, values: Floats) -> tuple[Floats, str]:
    """An output per unit of capacity."""
    table, capacity = source.table, source.said.capacity_kw
    for text in _unit_texts(source, field):
        if "%" in text or "percent" in text:
            return values / 100, "from %"
        if ratio := re.search(r"(?<![a-z])([km]?w)h? ?(?:/|per| ) ?([km]?w)p?(?![a-z])", text):
            factor = (megawatts(ratio[1]) or 1) / (megawatts(ratio[2]) or 1)
            factor *= HOUR / source.timeline.step if "wh" in ratio[0] else 1
            return values * factor, "" if factor == 1 else f"from {quoted(ratio[0])}"
        if (power := re.search(r"(?:[(\[]|\bin )([km]?w)\b", text)) and capacity:
            return values * 1e3 * (
                megawatts(power[1]) or 1
            ) / capacity, f"divided by the capacity, {capacity:g} kW"
        if power and np.nan_to_num(values).max() > 1.5:
            break
    if np.nan_to_num(values).max() > 1.5:
        flags = f"{table.flag(field, table.positions[field], 'W/kWp')} or [%]"
        raise table.error(None, field, f"these are not per unit; divide them by the capacity, or add {flags}")
    return values, ""


def at_hub(weather: Weather, measured_m: float, hub_m: float, shear: float) -> Weather:
    """The weather with its wind speed scaled to the hub by the power law."""
    speed = weather.series["wind_speed"]
    scaled = replace(speed, values=speed.values * (hub_m / measured_m) ** shear)
    return replace(weather, series=weather.series | {"wind_speed": scaled})

"""Typical years in the TMY3, EPW and PVGIS formats, through pvlib's readers."""

import datetime as dt
import io
import re
import warnings
from typing import Any

import numpy as np

from gridswarm._base.errors import InputError
from gridswarm._base.text import plural
from gridswarm._io.formats.weather import UNITS, Weather
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.record import Fate, Field, Reading, Span
from gridswarm._io.reading.values import parse_value
from gridswarm._io.tables.choices import Choices
from gridswarm._io.tables.headers import in_symbols, key, parse_header
from gridswarm._io.tables.selection import field_of, read_for
from gridswarm._io.time.series import Series
from gridswarm._io.time.steps import on_steps
from gridswarm._io.time.timeline import typical_year
from gridswarm._io.time.zones import HOUR
from gridswarm._io.vocabulary import measure_in

# Per quantity: pvlib's name, and the range outside which a figure is a code for "missing".
_PVLIB_COLUMNS = {
    "wind_speed": ("wind_speed", 0, 98),
    "irradiance": ("ghi", -50, 2000),
    "air_temperature": ("temp_air", -90, 70),
}
_QUANTITIES = {"wind_speed": "speed", "air_temperature": "temperature"}
_MAST_HEIGHT = 10.0


_PVGIS_EPW = re.compile(r"Irradiance Time Offset|(?m:^LOCATION,unknown,-,unknown,ECMWF/ERA,)|PVGIS")
"""PVGIS has written the first since December 2024. Its older files hold the same rows, in UTC as well."""


def read_typical_year(path: Any, context: Context) -> Weather | None:
    """The weather of a TMY3, EPW or PVGIS file; None if it is no such file, and so a plain table."""
    grid = context.grids(path)[0]
    name, source = grid.name, None if grid.part.has_range else grid.text
    text = source.head.replace("\xa0", " ").strip() + "\n" if source else ""
    kind = _kind(text[:4000])
    if kind is None:
        return None
    try:
        from pvlib import iotools
    except ImportError:
        if kind == "PVGIS" and not text.startswith("{"):
            return None
        raise InputError(
            f'{name}: reading {kind} files needs pvlib; install it with: pip install "gridswarm[weather]"'
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame, wall, zone, longitude = _parse(iotools, kind, text)
            values = {
                field: frame[column].to_numpy(float) for field, (column, _, _) in _PVLIB_COLUMNS.items()
            }
            timeline = typical_year(wall, zone)
    except Exception as error:  # pvlib lets out whatever a damaged file provokes
        if kind == "PVGIS" and not text.startswith("{"):
            return None  # cut short, or saved again by a spreadsheet, it is still a table
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0][:120]}"
        raise InputError(f"{name}: cannot be read as {kind} weather ({cause})") from None
    if (is_odd := np.diff(timeline.wall) != HOUR).any():
        step = int(is_odd.argmax())
        raise InputError(
            f"{name}: not hourly, or a gap: {timeline.when(step + 1)} follows {timeline.when(step)}"
        )

    given = _given(name, context.choices)
    values |= {field: np.full(len(timeline), value) for field, value in given.items()}

    def series(field: str) -> Series:
        _, least, most = _PVLIB_COLUMNS[field]
        known = np.where((least <= values[field]) & (values[field] <= most), values[field], np.nan)
        known, bridged = on_steps(timeline.instants, known, timeline, context.choices.fill, is_ending=False)
        if bridged:
            context.notes.append(
                f"{name}: bridged {plural(bridged, 'missing value')} of {field} by straight lines"
            )
        return Series(
            name,
            timeline,
            known,
            lambda step: InputError(f"{name}: {field} is missing at {timeline.when(step)}"),
        )

    found = {field: series(field) for field in values}
    if kind == "EPW" and longitude is not None:
        context.notes.append(
            f"{name}: PVGIS writes its EPW files in UTC, whatever their header says; read as UTC"
        )
    fields = {
        field: Field.of(
            f"--set {field}" if field in given else _PVLIB_COLUMNS[field][0], UNITS[field], one.values
        )
        for field, one in found.items()
    }
    span = Span(*timeline.ends(), 1.0, str(zone), (), "start" if kind == "PVGIS" else "end")
    used = {one.column: (field,) for field, one in fields.items()}
    fates = [
        Fate(parse_header(text), text, "used", used[text])
        if text in used
        else Fate(parse_header(text), text, "ignored", reason="they are weather that is not needed")
        for text in map(str, frame.columns)
    ]
    layout = f"{kind} typical year"
    context.readings.append(
        Reading(name, "weather", layout, tuple(fates), rows=len(timeline), fields=fields, span=span)
    )
    return Weather(
        found, _MAST_HEIGHT, longitude if longitude is not None and abs(longitude) <= 180 else None
    )


def _given(name: str, choices: Choices) -> dict[str, float]:
    """The weather that `--set` holds constant, in the units of the model."""
    given = {}
    for choice in choices.values:
        if (field := field_of(choice.left, _PVLIB_COLUMNS)) is None:
            choices.miss(choice, read_for(name, _PVLIB_COLUMNS))
            continue
        choices.used.add(choice)
        (value, unit), (_, least, most) = parse_value(choice.right), _PVLIB_COLUMNS[field]
        measure = measure_in(_QUANTITIES.get(field, ""), in_symbols(f"({unit})"))
        if isinstance(value, str) or (unit and not measure and key(unit) != key(UNITS[field])):
            raise InputError(f"{choice}: give a number of {UNITS[field]}")
        given[field] = value * measure.factor + measure.offset if measure else value
        if not least <= given[field] <= most:
            raise InputError(f"{choice}: {field} lies between {least} and {most} {UNITS[field]}")
    return given


def _kind(head: str) -> str | None:
    if re.match(r'"?LOCATION"?[,;]', head):
        return "EPW"
    if "(MM/DD/YYYY)" in head and "Wspd" in head:
        return "TMY3"
    is_tmy = re.match(r"Latitude \(decimal degrees\)", head) and "month,year" in head
    return "PVGIS" if is_tmy or (head.startswith("{") and '"months_selected"' in head) else None


def _parse(iotools: Any, kind: str, text: str) -> tuple[Any, Any, dt.tzinfo, float | None]:
    """The data, each hour's start on the wall clock, its zone, and for PVGIS (in UTC) the longitude."""
    if kind == "PVGIS":
        is_json = text.startswith("{")
        buffer = io.StringIO(text) if is_json else io.BytesIO(text.encode())
        frame, about = iotools.read_pvgis_tmy(buffer, pvgis_format="json" if is_json else "csv")
        place = about["inputs"].get("location", about["inputs"])
        return frame, _wall(frame), dt.UTC, float(place["longitude"])
    if kind == "TMY3":
        frame, about = iotools.read_tmy3(io.StringIO(text), coerce_year=2001, map_variables=True)
        wall = _wall(frame) - HOUR  # stamped at the end of each hour
    else:
        frame, about = iotools.read_epw(io.StringIO(text))
        wall = _wall(frame)
        if _PVGIS_EPW.search(text[:4000]):
            return frame, wall, dt.UTC, float(about["longitude"])
    return frame, wall, dt.timezone(dt.timedelta(hours=float(about["TZ"]))), None


def _wall(frame: Any) -> Any:
    if frame.index.hasnans:
        raise ValueError("a row has no time")
    return frame.index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64)

"""What the format of a market or a weather service leaves unsaid about its series."""

import datetime as dt
import re
from dataclasses import replace

from gridswarm._io.tables.choices import Choices
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.selection import position_of
from gridswarm._io.tables.table import Table
from gridswarm._io.time.conventions import Conventions, figure, settings, stated
from gridswarm._io.time.zones import HOUR, fixed, of_longitude, parse_zone, zones_in
from gridswarm._io.vocabulary import Vendor

_WIDEST_OFFSET = 14 * HOUR


def conventions(table: Table, vendor: Vendor | None, choices: Choices, *, has_format: bool) -> Conventions:
    """What the text around a table says, completed by its vendor's row of `vendors.toml`."""
    said = stated(table)
    if vendor is None:
        return said
    capacity = re.search(vendor.capacity_kw, table.caption) if vendor.capacity_kw else None
    said = replace(
        said,
        format=vendor.name,
        is_vouched=has_format,
        day_first=said.day_first if vendor.day_first is None else vendor.day_first,
        is_ending=said.is_ending or vendor.is_ending,
        is_within_step=vendor.is_within_step,
        missing=said.missing if vendor.missing is None else (*said.missing, vendor.missing),
        capacity_kw=float(capacity[1]) if capacity else None,
        wind_height_m=vendor.wind_height_m,
        units=vendor.units,
    )
    yields_to_user = not has_format and choices.timezone and not choices.is_zone_of_site
    if (
        vendor.zone
        and not yields_to_user
        and (vendor.zone != "UTC" or vendor.is_within_step or vendor.capacity_kw or not said.zones)
    ):
        said = replace(said, zones=(parse_zone(vendor.zone),))
    elif vendor.clock and not yields_to_user:
        clock = parse_zone(vendor.clock)
        said = replace(said, zones=said.zones or (clock,), home=clock, is_clock_assumed=not said.zones)
    match vendor.name:
        case "NASA POWER" if re.search(r"\bin LST\b", table.caption) and said.longitude is not None:
            return replace(said, zones=(of_longitude(said.longitude),))
        case "Open-Meteo":
            return _with_stated_offset(table, said)
        case "ERA5" | "DWD":
            return replace(said, longitude=said.longitude or _longitude_of_rows(table))
    return said


def _with_stated_offset(table: Table, said: Conventions) -> Conventions:
    """All of Open-Meteo's stamps have the one offset of `utc_offset_seconds`, whichever zone is named."""
    values = settings(table)
    offset = figure(values, "utcoffsetseconds")
    named = next((zone for zone in zones_in(values.get("timezone", "")) if zone != dt.UTC), None)
    if offset is None or abs(offset) > _WIDEST_OFFSET:
        return said
    return replace(said, zones=(fixed(offset), *filter(None, [named])), home=named)


def _longitude_of_rows(table: Table) -> float | None:
    position = position_of("longitude", table.headers)
    cell = "" if position is None else table.cell(0, position)
    return (to_number(cell, ".") + 180) % 360 - 180 if is_number(cell) else None

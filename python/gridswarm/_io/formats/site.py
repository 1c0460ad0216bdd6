"""A site file: equipment, and where to find the weather, the load and the prices."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridswarm._base import fields
from gridswarm._base.errors import InputError, quoted, unknown
from gridswarm._io.formats.site_series import EQUIPMENT_CURRENCY, ROLES, TECHNOLOGIES, SiteSeries
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.choices import Choices
from gridswarm._io.tables.text import FilePath, read_text
from gridswarm._io.time.series import Series
from gridswarm._io.time.timeline import in_order
from gridswarm._io.time.zones import HOUR

_CASE_KEYS = ("name", "source", "notes", "currency", "tie_line_mw", "discount_rate", "days_per_year")
_CHOICE_KEYS = ("columns", "where", "timezone", "day_first", "month_first", "values", "fill")
_READING_KEYS = ("price_unit", "step_hours", "start", "end", *_CHOICE_KEYS)
_SERIES_KEYS = ("weather", "load", "prices", "buy_price", "sell_price")
_DISCOUNT_RATE = 0.08


def read_site(path: FilePath, given: Mapping[str, Any], context: Context) -> tuple[dict[str, Any], list[Any]]:
    """A sizing case from a TOML file, and the sources of its series. `given` overrides the file's keys."""
    name, notes = os.fspath(path), context.notes
    try:
        site = tomllib.loads(read_text(path, notes).replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write a Windows path with / or in 'single quotes'" if "\\" in read_text(path) else ""
        raise InputError(f"{name}: not a site file in TOML ({error}){hint}") from None
    known = (*_CASE_KEYS, *_READING_KEYS, *_SERIES_KEYS, *TECHNOLOGIES)
    if (version := site.pop("version", 1)) != 1:
        raise InputError(f"{name}: has format version {quoted(version)}, but this release reads version 1")
    for key in site:
        if key not in known:
            raise InputError(f"{name}: {unknown('key', key, known)}")
    for role in ROLES:
        if isinstance(site.get(role), str):
            site[role] = Path(path).parent / site[role].replace("\\", "/")

    if "day" in given:
        site = {key: value for key, value in site.items() if key not in ("start", "end")}

    case = {"name": Path(path).stem, "discount_rate": _DISCOUNT_RATE}
    case |= {key: site[key] for key in _CASE_KEYS if key in site}
    for technology in TECHNOLOGIES:
        case[technology] = _equipment(site.get(technology, True), technology, name)
    if unlisted := [technology for technology in TECHNOLOGIES if technology not in site]:
        notes.append(
            f"{name}: no table for {' or '.join(unlisted)}, so that of Dong et al. 2026 is on offer, at its "
            f"costs in {EQUIPMENT_CURRENCY}; '{unlisted[0]} = false' leaves a technology out"
        )
    sources = [settings.get(role) for settings in (site, given) for role in ROLES]
    with fields.within(name):
        own = Choices.of(*(site.get(key) for key in _CHOICE_KEYS))
    context.choices = context.choices.over(own)
    return SiteSeries(name, site | dict(given), context).complete(case, {}), sources


def replace_series(case: dict[str, Any], given: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """A valid native case with some of its profiles taken from files instead."""
    step = round(case["step_hours"] * HOUR)
    replaced = {field for role in ROLES if role in given for field in ROLES[role]}
    kept = {
        field: Series(case["name"], replace(in_order(len(values), step), kind="clock"), np.array(values))
        for field, values in case["profiles"].items()
        if field not in replaced
    }
    stale = ("optimum", "fixed_capacity_checks", "source", "notes")
    equipment = {key: value for key, value in case.items() if key not in stale}
    return SiteSeries(case["name"], dict(given), context).complete(equipment, kept)


def _equipment(table: object, technology: str, name: str) -> dict[str, Any] | None:
    if isinstance(table, bool):
        return {} if table else None
    if not isinstance(table, dict):
        raise InputError(
            f"{name}: {technology} must be a table, [{technology}], or false; got {quoted(table)}"
        )
    return dict(table)

"""Reads one file by itself, as whichever kind it seems to be, to show what is understood of it."""

import os
import re
from collections.abc import Callable
from typing import Any

from gridswarm._base.errors import InputError, unknown
from gridswarm._io.formats.lines import read_lines
from gridswarm._io.formats.market import load_series, market_series
from gridswarm._io.formats.network import read_loads
from gridswarm._io.formats.pypsa_folder import is_pypsa
from gridswarm._io.formats.pypsa_folder.case import read_folder
from gridswarm._io.formats.series import open_series, read_series
from gridswarm._io.formats.site_series import ROLES, price_series
from gridswarm._io.formats.storage import read_storage
from gridswarm._io.formats.typical_year import read_typical_year
from gridswarm._io.formats.units.table import read_units
from gridswarm._io.formats.weather import weather_of_table
from gridswarm._io.reading import generators, network, storage
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.opening import fields_named
from gridswarm._io.reading.proposals import Column
from gridswarm._io.reading.record import Reading
from gridswarm._io.reading.refusal import read_or_refuse
from gridswarm._io.reading.series import WEATHER, Wanted
from gridswarm._io.time.series import Period
from gridswarm._io.vocabulary import term

_GLANCE = 20_000
"""Rows, from which the kind of a file is told."""
_FIELDS = {
    "units": ("p_min", "p_max", "linear", "fixed", "quadratic"),
    "storage": ("power", "energy", "duration", *storage.EFFICIENCIES),
    "lines": ("from", "to", "reactance", "limit"),
    "market": ("price", "demand"),
    "prices": ("buy_price", "sell_price"),
    "weather": WEATHER,
    "load": ("load",),
}


def survey(source: Any, kind: str | None, context: Context) -> Reading:
    """The account of a file. It is refused just as a command that solves would refuse it."""
    if kind is not None and kind not in _READERS:
        raise unknown("kind of file", kind, _READERS)
    if is_pypsa(source) and (kind is None or os.path.isdir(source)):  # weather comes as NetCDF too
        if kind is not None:
            raise InputError(f"{source}: a PyPSA folder is read whole, so it takes no --as")
        read_folder(source, context)
    elif kind not in (None, "weather") or not read_typical_year(source, context):
        read = _READERS[kind or _kind(source, context)]
        read_or_refuse(lambda context: read(source, context), context)
    context.finish()
    return context.readings[-1]


def _kind(source: Any, context: Context) -> str:
    for kind, fields in _FIELDS.items():
        if any(choice.left.lower() in fields for choice in context.choices.columns):
            return kind
    readings = context.grids(source)
    of_lines = fields_named(readings, "lines", network.LINE_FIELDS, network.LINE_SIGNS)
    if of_lines >= {"from", "to"} and of_lines & {"reactance", "susceptance"}:
        return "lines"
    named = fields_named(readings, "generators", generators.FIELDS, ("p_min", "p_max"))
    of_stores = fields_named(readings, "storage", storage.STORE_FIELDS, storage.STORE_SIGNS)
    sizes = len(of_stores & {"power", "energy", "duration", "capacity"})
    if not named & {"fuel", "heat_rate"} and sizes:
        own = {*storage.DIRECTIONS, "soc_initial", "soc_max", "charge_power", "standing_loss", "cyclic"}
        has_own = of_stores & own
        if has_own or ("name" in of_stores and "p_min" not in named and _reads_as_stores(source, context)):
            return "storage"
    every = Wanted(["price", "load", *ROLES["prices"], *WEATHER])
    try:
        table, roles, said, vendor, _ = open_series(
            source, every, context.trial(context.choices.with_more([])), _GLANCE
        )
    except InputError:
        if named & {"p_min", "p_max", "capacity"}:
            return "units"
        raise
    has_limits = named & {"p_min", "p_max"} or ("capacity" in named and len(named) > 1)
    if has_limits and (named >= {"p_min", "p_max"} or not roles.positions or len(named) > 3):
        return "units"
    if sizes > 1 and not roles.positions:
        return "storage"
    if not roles.positions and fields_named(readings, "loads", network.LOAD_FIELDS, network.LOAD_SIGNS) >= {
        "bus",
        "load",
    }:
        return "loads"
    texts = [
        table.headers[at].text
        for at in table.unused()
        if at not in roles.positions and Column(table, at).holds_figures
    ]

    def holds(*fields: str) -> bool:
        given = [vendor.columns[field] for field in fields if field in vendor.columns] if vendor else []
        return any(given) if given else any(map(Wanted(fields).fit, texts))

    is_ninja = said.format == "Renewables.ninja"
    found = {
        "prices": holds("sell_price"),
        "market": holds("price"),
        "load": holds("load") and not is_ninja,
        "weather": holds(*WEATHER) or is_ninja,
    }
    kinds = [kind for kind, is_found in found.items() if is_found]
    if not kinds and (
        said.format in ("Nord Pool", "SMARD") or re.search(term("per_energy"), table.caption.lower())
    ):
        return "market"
    if not kinds:
        raise InputError(
            f"{table.name}: its headers do not show what it holds; add --as {'|'.join(_READERS)}"
        )
    if kinds[-1] == "weather" != kinds[0]:
        context.notes.append(f"{table.name}: it may hold weather too, which --as weather shows")
    return kinds[0]


def _reads_as_stores(source: Any, context: Context) -> bool:
    try:
        read_storage(source, context.trial(context.choices.with_more([])))
    except InputError:
        return False
    return True


def _units(source: Any, context: Context) -> None:
    """A commitment reads the most columns, but some tables serve only a dispatch."""
    try:
        read_units(source, "commitment", context.trial(context.choices.with_more([])))
    except InputError as error:
        read_units(source, "dispatch", context)
        context.notes.append(
            f"this is the table as a dispatch reads it, since a commitment stops at: {error}"
        )
    else:
        read_units(source, "commitment", context)


def _prices(source: Any, context: Context) -> None:
    table = read_series(source, "prices", Wanted(ROLES["prices"], ["buy_price"]), context)
    table.place(may_skip_leap_day=True)
    table.narrow(Period.of(**context.period))
    for field in ("buy_price", "sell_price"):
        if field in table.table:
            price_series(table, field, None)
    table.account()


def _weather(source: Any, context: Context) -> None:
    table = read_series(source, "weather", Wanted(WEATHER), context)
    table.place(may_skip_leap_day=True)
    table.narrow(Period.of(**context.period))
    weather = weather_of_table(table)
    if "wind_speed" in weather.series:
        height = f"is at {weather.wind_height_m:g} m" if weather.wind_height_m else "has no height"
        table.table.notes.append(f"{table.table.name}: the wind speed {height}; a site scales it to its hub")
    table.account()


_READERS: dict[str, Callable[[Any, Context], object]] = {
    "units": _units,
    "storage": read_storage,
    "market": market_series,
    "prices": _prices,
    "load": lambda source, context: load_series(source, context, "held"),
    "weather": _weather,
    "lines": lambda source, context: read_lines([source], context),
    "loads": read_loads,
}

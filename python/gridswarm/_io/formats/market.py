"""The hourly series of a fleet: a market's prices and any ceiling on sales, or a load to be met."""

from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._io.formats.series import read_series
from gridswarm._io.formats.series_table import SeriesTable
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.series import Wanted, is_nameless
from gridswarm._io.time.series import Period, Series
from gridswarm._io.time.stamps import duration
from gridswarm._io.time.zones import HOUR

_DEAREST_KWH = 2
"""Prices without a unit that all lie below this are likelier per kWh than per MWh."""


def read_market(source: Any, context: Context) -> Record:
    """The `price` per MWh and the `demand` in MW (or None) of each hour."""
    series = market_series(source, context)
    prices, line = series["price"], series["price"].timeline
    demand = _by_hour(series["demand"]).min(axis=1).tolist() if "demand" in series else None
    price = _by_hour(prices).mean(axis=1).tolist()
    if line.step != HOUR:
        context.notes.append(
            f"{prices.name}: the steps are {duration(line.step)} long; units hold their output for an "
            "hour, so each hour has the mean of its prices" + (" and its least demand" if demand else "")
        )
    return {"price": price, "demand": demand}


def market_series(source: Any, context: Context) -> dict[str, Series]:
    """The `price` and any `demand`, in the file's own steps."""
    market = _placed(read_series(source, "market", Wanted(["price", "demand"], ["price"]), context))
    table = market.table
    values, factor = market.prices("price")
    if factor is None and np.nan_to_num(np.abs(values)).max() < _DEAREST_KWH and not np.isnan(values).all():
        answers = (table.flag("price", "price", unit) for unit in ("$/kWh", "$/MWh"))
        raise table.ask("price", "these look like prices per kWh. To name the unit", *answers)
    conversion = {None: "no unit, so taken as per MWh", 1.0: ""}.get(factor, f"times {factor or 1:g}")
    series = {"price": market.series("price", values * (factor or 1.0), "per MWh", conversion)}
    if "demand" in table:
        series["demand"] = _power(market, "demand")
    else:
        loads = [at for at, header in enumerate(table.headers) if Wanted(["demand"]).fit(header.text)]
        cause = f"{table.flag('demand', loads[0])} is not given" if loads else "no column of demand"
        table.notes.append(f"{table.name}: {cause}, so sales have no ceiling")
    market.account()
    return series


def read_load(source: Any, context: Context, reserve: str | None = None) -> Record:
    """The `demand` in MW of each hour: of finer steps, the mean.

    And any `reserve`, if that is to be "held" and not "replaced" by the user's: of finer steps, the most.
    """
    series = load_series(source, context, reserve)
    load = series["load"]
    if load.timeline.step != HOUR:
        context.notes.append(
            f"{load.name}: the steps are {duration(load.timeline.step)} long; each hour has their mean"
        )
    hourly = {"demand": _by_hour(load).mean(axis=1).tolist()}
    if "reserve" in series:
        hourly["reserve"] = _by_hour(series["reserve"]).max(axis=1).tolist()
    return hourly


def load_series(source: Any, context: Context, reserve: str | None = None) -> dict[str, Series]:
    """The `load` and any `reserve` in MW, in the file's own steps."""
    wanted = Wanted(["reserve", "load"] if reserve else ["load"], ["load"])
    source = _placed(read_series(source, "load", wanted, context))
    table, series = source.table, {"load": _power(source, "load")}
    if "reserve" in table and reserve == "replaced":
        table.notes.append(f"{table.name}: the reserve that is given replaces that of this table")
    elif "reserve" in table and table.header("reserve").is_percent:
        shares = source.values("reserve") / 100
        series["reserve"] = source.series(
            "reserve", shares * series["load"].values, "MW", "from % of the load"
        )
    elif "reserve" in table:
        series["reserve"] = source.power("reserve")
        if (
            series["reserve"].is_assumed
            and 0
            < np.nan_to_num(series["reserve"].values).max()
            < 1
            < np.nan_to_num(series["load"].values).min() / 100
        ):
            source.doubt_megawatts("reserve", None, "", is_usual=False)
    source.account()
    return series


def _power(source: SeriesTable, field: str) -> Series:
    """A load without a unit is in that of its fleet, if their sizes fit."""
    series = source.power(field)
    fleets = [reading for reading in source.context.readings if reading.kind == "units"]
    if series.is_assumed:
        size = sum((fleet.fields["p_max"].mean or 0) * fleet.rows for fleet in fleets)
        is_usual = not is_nameless(source.table.header(field).text) and _is_explained(source, field)
        source.doubt_megawatts(field, size, "the fleet", is_usual=is_usual)
    return series


def _is_explained(source: SeriesTable, field: str) -> bool:
    """Words that are left over in a header may be a unit that is not known. One doubt on them is enough."""
    table = source.table
    if any(table.label(field) in doubt for doubt in source.reading.doubts):
        return True
    return table.positions[field] in table.chosen or Wanted([field]).fit(table.header(field).text) != 2


def _placed(source: SeriesTable) -> SeriesTable:
    source.place()
    source.narrow(Period.of(**source.context.period))
    table, line = source.table, source.timeline
    if line.doubt:
        raise InputError(f"{table.name}: {line.doubt}")
    if line.kind == "rows":
        table.notes.append(f"{table.name}: no column of hours or times, so each row is taken as one hour")
    if line.kind == "dated":
        table.notes.append(f"{table.name}: {line.seconds // HOUR} hours; hour 1 begins at {line.when(0)}")
    return source


def _by_hour(series: Series) -> Floats:
    """The values with a row per hour."""
    timeline = series.timeline
    steps = f"{series.name}: the steps are {duration(timeline.step)} long"
    if HOUR % timeline.step:
        raise InputError(f"{steps}; hours are needed, or steps that divide an hour")
    if timeline.step < HOUR and (timeline.wall[0] % HOUR or timeline.seconds % HOUR):
        raise InputError(
            f"{steps} and do not fill whole hours, from {timeline.when(0)} to {timeline.when(-1)}"
            + ("; choose whole days with --start and --end" if timeline.kind == "dated" else "")
        )
    return series.at(np.arange(len(timeline))).reshape(-1, HOUR // timeline.step)

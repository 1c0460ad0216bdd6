"""The series of a fleet: a market's prices and any ceiling on sales, or a load to be met."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._io.formats.named_series import has_columns_for, megawatts_by_name, read_named
from gridswarm._io.formats.series import read_series
from gridswarm._io.formats.series_table import SeriesTable
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.named_series import Names
from gridswarm._io.reading.series import Wanted, is_nameless
from gridswarm._io.tables.choices import either
from gridswarm._io.time.horizon import Horizon
from gridswarm._io.time.series import Period, Series
from gridswarm._io.time.stamps import duration
from gridswarm._io.time.zones import DAY, HOUR

_DEAREST_KWH = 2
"""Prices without a unit that all lie below this are likelier per kWh than per MWh."""


class Stepped(NamedTuple):
    """Series under the keys of a case, and their steps."""

    record: Record
    horizon: Horizon
    peaks: Floats | None = None
    """The highest load within each step."""


def read_market(
    source: Any, context: Context, step: int | None = HOUR, profiled: Collection[str] = ()
) -> Stepped:
    """The `price` per MWh and the `demand` in MW (or None) in steps of `step` seconds, or in the file's own.

    The columns of those that are `profiled` are left to the reader of profiles.
    """
    series = market_series(source, context, step, profiled)
    prices, own = series["price"], series["price"].timeline.step
    horizon = Horizon.of(prices, step or own)
    demand = horizon.parts(series["demand"]).min(axis=1).tolist() if "demand" in series else None
    least = " and its least demand" if demand else ""
    if own < horizon.step == HOUR:
        context.notes.append(
            f"{prices.name}: the steps are {duration(own)} long; units hold their output for an "
            f"hour, so each hour has the mean of its prices{least}"
        )
    else:
        note_steps(prices, horizon, context)
    return Stepped({"price": horizon.means(prices).tolist(), "demand": demand}, horizon)


def market_series(
    source: Any, context: Context, step: int | None = None, profiled: Collection[str] = ()
) -> dict[str, Series]:
    """The `price` and any `demand`, in the file's own steps."""
    wanted = Wanted(["price", "demand"], ["price"], elsewhere=Names(profiled).fits)
    market = _placed(read_series(source, "market", wanted, context), step)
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


def read_load(
    source: Any,
    context: Context,
    reserve: str | None = None,
    step: int = HOUR,
    profiled: Collection[str] = (),
    buses: Sequence[str] = (),
) -> Stepped:
    """The `demand` in MW or, if the columns name `buses`, their `loads`: of finer steps, the mean.

    And any `reserve`, if that is to be "held" and not "replaced" by the user's: of finer steps, the most.
    """
    if buses and has_columns_for(source, Names(buses), context):
        loads, series = _loads_by_bus(source, context, reserve, step, profiled, buses)
    else:
        loads, series = {}, load_series(source, context, reserve, step, profiled)
    load = series["load"]
    horizon = Horizon.of(load, step)
    note_steps(load, horizon, context)
    record: Record = {"loads": {bus: horizon.means(own) for bus, own in loads.items()}}
    if not loads:
        record = {"demand": horizon.means(load).tolist()}
    if "reserve" in series:
        record["reserve"] = horizon.parts(series["reserve"]).max(axis=1).tolist()
    return Stepped(record, horizon, horizon.parts(load).max(axis=1))


def note_steps(series: Series, horizon: Horizon, context: Context) -> None:
    own, step = series.timeline.step, horizon.step
    if own != step:
        noun = "hour" if step == HOUR else f"step of {duration(step)}"
        effect = (
            f"each {noun} has their mean"
            if own < step
            else f"each value is held in steps of {duration(step)}"
        )
        context.notes.append(f"{series.name}: the steps are {duration(own)} long; {effect}")


def load_series(
    source: Any,
    context: Context,
    reserve: str | None = None,
    step: int | None = None,
    profiled: Collection[str] = (),
) -> dict[str, Series]:
    """The `load` and any `reserve` in MW, in the file's own steps."""
    wanted = Wanted(["reserve", "load"] if reserve else ["load"], ["load"], elsewhere=Names(profiled).fits)
    source = _placed(read_series(source, "load", wanted, context), step)
    return _with_reserve(source, _power(source, "load"), reserve)


def _loads_by_bus(
    source: Any,
    context: Context,
    reserve: str | None,
    step: int,
    profiled: Collection[str],
    buses: Sequence[str],
) -> tuple[dict[str, Series], dict[str, Series]]:
    """Each bus's load; and their sum with any reserve, as `load_series` gives them."""
    names = Names(buses)
    wanted = Wanted(["reserve"] if reserve else [], elsewhere=Names(profiled).fits)
    table = _placed(read_named(source, "load", names, "bus", wanted, context), step)
    loads = megawatts_by_name(table, names)
    first, total = next(iter(loads.values())), np.sum([one.values for one in loads.values()], axis=0)
    for one in loads.values():
        one.at(np.arange(len(total)))  # names the cell of a missing value
    if bare := [names.field_of[bus] for bus, one in loads.items() if one.is_assumed]:
        table.doubt_megawatts(bare, _fleet_size(context), "the fleet", is_usual=True)
    return loads, _with_reserve(table, Series(first.name, first.timeline, total), reserve)


def _with_reserve(source: SeriesTable, load: Series, reserve: str | None) -> dict[str, Series]:
    table, series = source.table, {"load": load}
    if "reserve" in table and reserve == "replaced":
        table.notes.append(f"{table.name}: the reserve that is given replaces that of this table")
    elif "reserve" in table and table.header("reserve").is_percent:
        shares = source.values("reserve") / 100
        series["reserve"] = source.series("reserve", shares * load.values, "MW", "from % of the load")
    elif "reserve" in table:
        held = series["reserve"] = source.power("reserve")
        if (
            held.is_assumed
            and 0 < np.nan_to_num(held.values).max() < 1 < np.nan_to_num(load.values).min() / 100
        ):
            source.doubt_megawatts(["reserve"], None, "", is_usual=False)
    source.account()
    return series


def _power(source: SeriesTable, field: str) -> Series:
    """A load without a unit is in that of its fleet, if their sizes fit."""
    series = source.power(field)
    if series.is_assumed:
        is_usual = not is_nameless(source.table.header(field).text) and _is_explained(source, field)
        source.doubt_megawatts([field], _fleet_size(source.context), "the fleet", is_usual=is_usual)
    return series


def _fleet_size(context: Context) -> float:
    fleets = [reading for reading in context.readings if reading.kind == "units"]
    return sum((fleet.fields["p_max"].mean or 0) * fleet.rows for fleet in fleets)


def _is_explained(source: SeriesTable, field: str) -> bool:
    """Words that are left over in a header may be a unit that is not known. One doubt on them is enough."""
    table = source.table
    if any(table.label(field) in doubt for doubt in source.reading.doubts):
        return True
    return table.positions[field] in table.chosen or Wanted([field]).fit(table.header(field).text) != 2


def _placed(source: SeriesTable, step: int | None) -> SeriesTable:
    """Each row without a time is one `step`."""
    source.place()
    if step not in (None, HOUR):
        source.count_rows_as(step or HOUR)
    source.narrow(Period.of(**source.context.period))
    table, line = source.table, source.timeline
    if line.doubt:
        raise InputError(f"{table.name}: {line.doubt}")
    if line.kind == "rows":
        length = "one hour" if line.step == HOUR else f"one step of {duration(line.step)}"
        taken = f"{table.name}: no column of hours or times, so each row is taken as {length}"
        if line.step != HOUR and len(line) == DAY // HOUR and source.clock.columns:
            at = source.clock.columns[0]
            answers = table.flag("hour", at), table.flag("period", at, duration(line.step))
            table.doubts.append(f"{taken}, though 24 may be the hours of a day; add {either(*answers)}")
        else:
            table.notes.append(taken)
    if line.kind == "dated":
        count, noun = line.seconds // (step or line.step), "hour" if (step or line.step) == HOUR else "step"
        table.notes.append(f"{table.name}: {count} {noun}s; {noun} 1 begins at {line.when(0)}")
    return source

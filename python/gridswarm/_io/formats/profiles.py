"""The most that units can give in each step, and what flows into stores."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.text import in_words
from gridswarm._io.formats.market import note_steps
from gridswarm._io.formats.named_series import megawatts_by_name, read_named
from gridswarm._io.formats.series_table import SeriesTable
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.named_series import SHARE, Names
from gridswarm._io.reading.series import Wanted
from gridswarm._io.reading.unit_columns import text_around
from gridswarm._io.tables.choices import Choice, either
from gridswarm._io.time.horizon import Horizon
from gridswarm._io.time.series import Period, Series
from gridswarm._io.time.zones import DAY

_UNIT_OF_ALL = "profiles"
"""The field by which `--set` gives the unit of the columns that name none."""
_LARGE_UNIT_MW = 2.0
"""Beside a unit of this size, figures up to 1 are likelier capacity factors than MW."""
_SHARES_SAID = re.compile(r"(?i)%|per ?cent|per.unit|\bp\.?u\b|capacity.factor")
_ROUNDING = 1.001
_OVERLOAD = 1.1
"""Plants do give this much of their rating, in cold air or bright sun."""


def read_profiles(
    source: Any, capacities: Mapping[str, float], stores: list[str], horizon: Horizon, context: Context
) -> tuple[dict[str, Floats], list[str] | None]:
    """The MW in each step under the names of units and stores; and the table's own stamps, if it has any."""
    names = Names([*capacities, *stores])
    sheets = {os.path.realpath(grid.name) for grid in context.grids(source)}
    # The load or the prices may stand in the same table.
    earlier = [one for one in context.readings if one.span and os.path.realpath(one.name) in sheets]
    taken = {fate.header.text for reading in earlier for fate in reading.columns}
    table = read_named(
        source, "profiles", names, "unit or store", Wanted([], elsewhere=taken.__contains__), context
    )
    _place(table, horizon)
    series = megawatts_by_name(table, names, capacities, _usual_unit(context))
    profiles = {name: horizon.means(one) for name, one in series.items()}
    for name, one in series.items():
        _refuse_negative(table, names.field_of[name], one, horizon)
    _doubt_sizes(table, names, series, {name: capacities[name] for name in series if name in capacities})
    first = next(iter(series.values()))
    note_steps(first, horizon, context)
    table.account()
    return profiles, horizon.stamps() or Horizon.of(first, horizon.step).stamps()


def _usual_unit(context: Context) -> str | None:
    given = [choice for choice in context.choices.values if choice.left.lower() == _UNIT_OF_ALL]
    context.choices.used.update(given)
    if len(set(given)) > 1:
        raise InputError(f"--set gives {_UNIT_OF_ALL} two values")
    return given[0].right if given else None


def _place(source: SeriesTable, horizon: Horizon) -> None:
    """By their stamps where both series have dates, and else row by row."""
    source.place()
    table, line, own = source.table, source.timeline, horizon.line
    if line.kind == own.kind == "dated":
        start = horizon.start_in(line)
        source.narrow_to(start, start + own.seconds)
        if horizon.assumes_zone_for(line):
            table.notes.append(
                f"{table.name}: only one of it and {horizon.name} names a time zone, so both are taken to "
                "show the same clock; --timezone NAME gives the other its own"
            )
        return
    source.count_rows_as(
        horizon.written_step if len(line) * horizon.written_step == own.seconds else horizon.step
    )
    source.narrow(Period())
    has_clock = line.kind != "rows" and not source.clock.is_counted
    if has_clock and own.kind == "dated" and (line.wall[0] - own.wall[0]) % DAY:
        raise InputError(
            f"{table.name}: its first time of day is not that of {horizon.name}, {own.when(0)}; give it dates"
        )


def _refuse_negative(source: SeriesTable, field: str, series: Series, horizon: Horizon) -> None:
    if (least := horizon.parts(series).min()) < 0:
        row = int(series.timeline.rows[np.flatnonzero(series.values == least)[0]])
        raise source.table.error(
            row, field, "a profile cannot be negative; write 0 where nothing is available"
        )


def _doubt_sizes(
    source: SeriesTable, names: Names, series: Mapping[str, Series], capacities: Mapping[str, float]
) -> None:
    table, small = source.table, []
    speaks_of_shares = _SHARES_SAID.search(text_around(table))
    for name, p_max in capacities.items():
        field, top = names.field_of[name], float(np.nanmax(series[name].values))
        is_bare = series[name].is_assumed
        if is_bare and top > 0 and (speaks_of_shares or (top <= _OVERLOAD and p_max >= _LARGE_UNIT_MW)):
            small.append(name)
        elif top > _ROUNDING * p_max:
            fact = f"{table.name}: {table.label(field)} reaches {top:,.6g} MW, above the p_max of {p_max:g}"
            if (is_bare or SHARE.match(table.header(field).unit)) and top > _OVERLOAD * p_max > 0:
                answers = (table.flag(field, field, unit) for unit in ("MW", "kW", "%"))
                table.doubts.append(f"{fact}, which it replaces; say its unit, with {either(*answers)}")
            else:
                table.notes.append(f"{fact}, which it replaces")
    if small:
        field = names.field_of[small[0]]
        sign, share = "figures up to 1 look like capacity factors", "pu"
        if speaks_of_shares:
            sign = "the text around the table speaks of shares"
            share = "%" if re.search(r"(?i)%|per ?cent", text_around(table)) else "pu"
        table.doubts.append(
            f"{table.name}: took {in_words(list(map(quoted, small)))} as MW, though {sign}; add "
            f"{either(*(Choice('--set', _UNIT_OF_ALL, unit) for unit in (share, 'MW')))}, or for one column "
            f"{table.flag(field, field, share)}"
        )

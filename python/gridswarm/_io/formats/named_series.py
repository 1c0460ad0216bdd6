"""A table with a column of MW for each of some units, stores or buses."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

from gridswarm._base.errors import quoted
from gridswarm._io.formats.series import decided, open_series
from gridswarm._io.formats.series_table import SeriesTable
from gridswarm._io.reading import series_units
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.named_series import SHARE, Names, WantedByName, named_kind
from gridswarm._io.reading.proposals import Column
from gridswarm._io.reading.series import WHOLLY, Wanted
from gridswarm._io.tables.headers import megawatts, parse_header, with_unit
from gridswarm._io.tables.selection import field_of
from gridswarm._io.time.series import Series

_GLANCE = 200
"""Rows, from which the layout of a file is told."""


def has_columns_for(source: Any, buses: Names, context: Context) -> bool:
    """Whether a load has a column for each bus, rather than one for all."""
    given = [choice.left for choice in context.choices.columns]
    if any(field_of(left, ["load"]) for left in given):
        return False
    trial = context.trial(context.choices.with_more([]))
    table, roles, *_ = open_series(source, WantedByName.of(buses, Wanted([])), trial, _GLANCE)
    free = [at for at in table.unused() if at not in roles.positions and Column(table, at).holds_figures]
    named = sum(buses.fits(table.headers[at].text) for at in free)
    named += len(table.positions.keys() & buses.field_of.values())
    # One bus's name beside a column `load` is likelier that of a unit, whose profile the file holds too.
    texts = [table.headers[at].text for at in free]
    has_load = any(Wanted(["load"]).fit(text) == WHOLLY and not buses.fits(text) for text in texts)
    return named > 1 or (named == 1 and not has_load)


def read_named(
    source: Any, name: str, names: Names, noun: str, others: Wanted, context: Context
) -> SeriesTable:
    """The table with its columns decided. `others` are the fields that may stand beside the names."""
    wanted = WantedByName.of(names, others)
    return decided(open_series(source, wanted, context), named_kind(name, noun, wanted), context)


def megawatts_by_name(
    source: SeriesTable, names: Names, capacities: Mapping[str, float] | None = None, usual: str | None = None
) -> dict[str, Series]:
    """A column may be in shares of its name's capacity. One that gives no unit is in the `usual`, if any."""
    table, found = source.table, {}
    around = cache(
        partial(_unit_around, source, next(field for field in table.positions if field != "reserve"))
    )
    for name, field in names.field_of.items():
        if field not in table:
            continue
        header = table.header(field)
        if header.stated is None and names.fits(header.text):  # the whole header is the name
            unit = with_unit(header, usual).unit if usual else around()
        elif header.stated is None and not SHARE.match(header.unit):
            unit = series_units.power_unit(table, field, source.said) or (
                usual and with_unit(header, usual).unit
            )
        else:
            unit = header.unit
        if not unit or megawatts(unit):
            found[name] = source.power_in(field, unit or None)
        elif SHARE.match(unit) and name in (capacities or {}):
            whole = (capacities or {})[name] / (100 if "%" in unit else 1)
            conversion = f"from {'per cent' if '%' in unit else 'shares'} of p_max"
            found[name] = source.series(field, whole * source.values(field), "MW", conversion)
        else:
            fault = f"cannot convert {quoted(header.stated or unit)}; give the values in MW. If they are"
            raise table.ask(field, fault, table.flag(field, field, "MW"))
    return found


def _unit_around(source: SeriesTable, field: str) -> str | None:
    """That which the table gives outside its headers."""
    table = source.table
    headers = list(table.headers)
    headers[table.positions[field]] = parse_header("")
    return series_units.power_unit(replace(table, headers=headers), field, source.said)

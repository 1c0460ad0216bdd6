"""Opens any source of series: a table in any layout, or a document that stands for one."""

from dataclasses import replace
from typing import Any, NamedTuple

from gridswarm._base.errors import InputError
from gridswarm._io.formats.documents import as_tables
from gridswarm._io.formats.series_table import SeriesTable
from gridswarm._io.formats.vendors import conventions
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.decide import decide
from gridswarm._io.reading.named_series import WantedByName
from gridswarm._io.reading.proposals import Kind
from gridswarm._io.reading.series import Wanted, series_kind, several_series
from gridswarm._io.reading.vendors import recognise
from gridswarm._io.tables.body import read_body
from gridswarm._io.tables.choices import Refusal
from gridswarm._io.tables.grid import MAX_ROWS, too_many_rows
from gridswarm._io.tables.headers import parse_header
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.selection import field_of, wanted_keys
from gridswarm._io.tables.table import Table
from gridswarm._io.time import stamps, tidying
from gridswarm._io.time.conventions import Conventions
from gridswarm._io.time.roles import TIME_FIELDS, Roles, find_roles
from gridswarm._io.time.shape import find_shape
from gridswarm._io.vocabulary import Vendor

_NAMED_BY_USER = 4
"""A header's fit, above any that `Wanted.fit` gives."""


class Opened(NamedTuple):
    """A table of steps, in which only the user's choices have a field yet."""

    table: Table
    roles: Roles
    said: Conventions
    vendor: Vendor | None
    is_cut: bool


def read_series(source: Any, name: str, wanted: Wanted, context: Context) -> SeriesTable:
    """The table in a path, pasted text, an open file or a DataFrame, with its columns decided."""
    opened = open_series(source, wanted, context)
    return decided(opened, series_kind(name, wanted, opened.said, opened.vendor), context)


def decided(opened: Opened, kind: Kind, context: Context) -> SeriesTable:
    table, roles, said, _, is_cut = opened
    choices = context.choices
    has_dates = bool(roles.stamps) or "month" in roles.counters
    several = several_series(table, sorted(roles.positions), has_dates=has_dates)
    for choice in choices.where:
        if several and choice not in choices.used:
            raise InputError(f"{several}; {choice} fits no row of it")
    if several or is_cut:
        raise several or too_many_rows(table.name)
    reading = decide(table, kind, context, roles.positions)
    return SeriesTable(reading.applied_to(table), reading, roles, said, context)


def open_series(source: Any, wanted: Wanted, context: Context, most_rows: int = MAX_ROWS) -> Opened:
    choices, notes = context.choices, list[str]()
    named = wanted_keys(wanted.fields, choices)

    def fit(text: str) -> int:
        return wanted.fit(text) if named.keys().isdisjoint(parse_header(text).keys) else _NAMED_BY_USER

    _, grid, top, depth = find_shape(as_tables(context.grids(source)), fit)
    body = read_body(grid, top, notes, choices, most_rows, depth)
    if not body.rows:
        raise InputError(f"{grid.name}: there are no rows below the header")
    surplus = body.rows[0].cells[len(body.headers) :]
    if surplus and all(stamps.is_stamp(cell) and not is_number(cell) for cell in surplus):
        body.headers += [parse_header("")] * len(surplus)  # stamps in a last column without a header
    table = Table.of(grid, body, [*wanted.fields, *TIME_FIELDS], notes, choices)
    for choice in choices.columns:
        is_own = not isinstance(wanted, WantedByName)  # a bus and a unit may share a name
        if is_own and (field := field_of(choice.left, wanted.fields)) and field not in table:
            raise Refusal(f"{choice} does not fit: {choices.misses[choice][-1]}")
    table = tidying.only_steps(tidying.without_footnotes(table), choices)
    vendor, has_format = recognise(table, "vendors")
    said = conventions(table, vendor, choices, has_format=has_format)
    table.refuse_stray_cells()
    if vendor:
        table = tidying.with_usual_rows(
            replace(table, decimal=vendor.decimal, format=vendor.name), vendor.where
        )
    timed = table
    if isinstance(wanted, WantedByName):  # a bus may be called H or SP, as hours and periods are
        own = {at for at, header in enumerate(table.headers) if at and wanted.names.fits(header.text)}
        timed = replace(table, ignored=table.ignored | own)
    roles = find_roles(timed, lambda text: bool(fit(text)))
    for position in roles.stamps:
        table = tidying.with_dates_filled(table, position)
    return Opened(table, roles, said, vendor, body.is_cut)

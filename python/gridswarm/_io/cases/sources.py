"""The keys of a dispatch or a site, from any source that a `read` takes.

The readers of tables are imported when needed, since they would slow the start of every dispatch.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._io.cases.case_file import ABOUT_KEYS
from gridswarm._io.formats.matpower import is_matpower, read_matpower
from gridswarm._io.formats.native import is_json, kind_of_file, read_case, require_kind
from gridswarm._io.formats.pglib_uc import commitment_of, is_pglib_uc
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.refusal import read_or_refuse
from gridswarm._io.tables.choices import Choice, Refusal
from gridswarm._io.tables.grid import is_frame
from gridswarm._io.tables.parts import split_path

_SIZING_REQUIRED = ("profiles", "tie_line_mw", "discount_rate")
_SIZING_OPTIONAL = ("wind", "pv", "storage", "step_hours", "days_per_year")


def file_name(source: object) -> str | None:
    """The path that `source` is, if it is one rather than pasted text, an open file or a DataFrame."""
    is_path = isinstance(source, os.PathLike) or (isinstance(source, str) and "\n" not in source)
    return str(source) if is_path else None


def place(source: object) -> str:
    """A source as an error names it."""
    return file_name(source) or "the table"


def unit_records(units: Any, purpose: str, context: Context, step: float | None = None) -> Any:
    """The `units` that a constructor was given. A DataFrame is read like a file's table."""
    if not is_frame(units):
        return units
    from gridswarm._io.formats.units.table import read_units

    return read_or_refuse(lambda context: read_units(units, purpose, context, step=step), context)


def dispatch_record(source: Any, demand: float | None, quadratic: str | None, context: Context) -> Record:
    """The keys of a dispatch case, with a `demand` of its own unless one is given."""
    if is_matpower(source):
        refuse_quadratic(source, quadratic)
        record = read_matpower(source, demand, context.notes)
    else:
        keys = ("demand", "losses", "objective", "network", "outages", "shedding")
        record = fleet_record(source, "dispatch", quadratic, keys, context)
    if "network" in record:  # its loads are the demand
        return named(source, record)
    if demand is None and "demand" not in record:
        raise Refusal(
            f"{place(source)} gives no demand; add --demand MW (in Python, demand=...)",
            [Choice("--demand", right="MW")],
        )
    return named(source, {"demand": demand} | record)


def site_record(path: str | os.PathLike[str], given: Record, context: Context) -> tuple[Record, list[Any]]:
    """The keys of a site file's case, with the `given` series and period; and the series' sources."""
    from gridswarm._io.formats.site import read_site

    require_kind(os.fspath(path), kind_of_file(path), "sizing")
    record, opened = read_site(path, given, context)
    return _sizing_keys(path, record), opened


def saved_site_record(path: str | os.PathLike[str], notes: list[str]) -> Record:
    """The keys of a sizing case from a case file."""
    return _sizing_keys(path, read_case(path, notes, kind="sizing"))


def with_series(record: Record, given: Record, context: Context) -> Record:
    """A complete sizing case with the `given` series and period in place of its own."""
    from gridswarm._io.formats.site import replace_series

    return replace_series(record, given, context)


def _sizing_keys(path: str | os.PathLike[str], record: Record) -> Record:
    with fields.within(os.fspath(path)):
        if "units" in record:
            raise InputError("this case has units, so it is for `gridswarm dispatch` or `gridswarm commit`")
        return named(path, fields.record(record, "case", _SIZING_REQUIRED, (*_SIZING_OPTIONAL, *ABOUT_KEYS)))


def fleet_record(
    source: Any,
    purpose: str,
    quadratic: str | None,
    keys: tuple[str, ...],
    context: Context,
    *,
    on_network: bool = False,
    step: float | None = None,
) -> Record:
    """The `units` of a table, or those of a case file beside its other `keys`."""
    require_kind(place(source), kind_of_file(file_name(source)), purpose)
    if not is_json(source):
        from gridswarm._io.formats.units.table import read_units

        return {"units": read_units(source, purpose, context, quadratic, on_network=on_network, step=step)}
    refuse_quadratic(source, quadratic)
    case = read_case(source, context.notes, kind=purpose)
    with fields.within(place(source)):
        case = commitment_of(case) if is_pglib_uc(case) else case
        if case.get("storage") and "storage" in keys:
            case.setdefault("units", [])
        return fields.record(case, "case", ["units"], (*keys, *ABOUT_KEYS))


def refuse_quadratic(source: Any, quadratic: str | None) -> None:
    if quadratic is not None:
        raise InputError(f"{place(source)}: this format names its coefficients, so quadratic does not apply")


def named(source: object, record: Mapping[str, Any]) -> Record:
    """A case without a name takes its file's."""
    name = file_name(source)
    return {"name": Path(split_path(name)[0]).stem, **record} if name else dict(record)

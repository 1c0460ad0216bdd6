"""From the files of a problem over hours to the keys of its case: a fleet, and a market or a load."""

from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._io.cases.case_file import ABOUT_KEYS, without_known_values
from gridswarm._io.cases.sources import (
    dispatch_record,
    fleet_record,
    named,
    place,
)
from gridswarm._io.formats.native import is_json, kind_of_case, read_case, require_kind
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.choices import Choice, Refusal

_COMMITMENT_KEYS = ("price", "demand", "reserve", "renewables", "strict_ramps")
_NEEDS = "a market or a load: --market FILE or --load FILE (in Python, market=... or load=...)"
_GIVE_A_LOAD = [Choice("--load", right="FILE")]


def commitment_record(
    source: Any, market: Any, load: Any, reserve: Any, quadratic: str | None, context: Context
) -> Record:
    """The keys of a commitment case. A `market`, a `load` or a `reserve` replaces that of a case file."""
    if market is not None and load is not None:
        raise InputError("give either a market to sell in or a load to meet, not both")
    record = fleet_record(source, "commitment", quadratic, _COMMITMENT_KEYS, context)
    fleet = {key: record[key] for key in ("units", "strict_ramps") if key in record}
    if market is not None:
        from gridswarm._io.formats.market import read_market

        record = fleet | read_market(market, context)
    elif load is not None:
        hourly = _hourly(load, context, reserve="held" if reserve is None else "replaced")
        record = fleet | {key: record[key] for key in ("reserve", "renewables") if key in record} | hourly
    elif not is_json(source):
        raise Refusal(f"a table of units needs {_NEEDS}", _GIVE_A_LOAD)
    else:
        _refuse_period(context)
        if "price" not in record and not isinstance(record.get("demand"), list):
            require_kind(place(source), "dispatch" if "demand" in record else None, "commitment")
            raise InputError(f"{place(source)}: the case lacks price and demand, so it needs {_NEEDS}")
    if reserve is not None:
        record = without_known_values(record) | {"reserve": reserve}
    return named(source, record)


def dynamic_record(source: Any, load: Any, quadratic: str | None, context: Context) -> Record:
    """The keys of a dynamic dispatch. A `load` replaces the demand of a case."""
    if load is not None and not (is_json(source) and kind_of_case(source) == "dynamic_dispatch"):
        record = dispatch_record(source, 0.0, quadratic, context)
        if "network" in record or record.get("objective", "cost") != "cost":
            raise InputError(
                f"{place(source)}: a dynamic dispatch has no network, and no other objective than the cost"
            )
    elif is_json(source):
        case = read_case(source, context.notes, kind="dynamic_dispatch")
        with fields.within(place(source)):
            record = named(source, fields.record(case, "case", ["units", "demand"], ["losses", *ABOUT_KEYS]))
    else:
        raise InputError("a table of units needs a load: --load FILE (in Python, load=...)")
    if load is not None:
        return without_known_values(record) | _hourly(load, context)
    _refuse_period(context)
    return record


def _hourly(load: Any, context: Context, reserve: str | None = None) -> Record:
    """The `demand` in each hour, from a table or as it is given, and any `reserve` beside it."""
    if isinstance(load, str) or any(hasattr(load, name) for name in ("__fspath__", "columns", "read")):
        from gridswarm._io.formats.market import read_load

        return read_load(load, context, reserve)
    _refuse_period(context)
    return {"demand": load}


def _refuse_period(context: Context) -> None:
    if any(value is not None for value in context.period.values()):
        raise InputError("a day or period is chosen from a file of prices or load, but none is given")

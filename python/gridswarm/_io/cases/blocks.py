"""The storage, the profiles and the steps of a case over hours, from tables or as they are given.

The readers of tables are imported when needed, since they would slow the start of a case without any.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sized
from numbers import Real
from typing import Any

import numpy as np

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import MAX_UNITS, Record
from gridswarm._base.notation import hours_of_step
from gridswarm._io.cases.case_file import checked_time
from gridswarm._io.cases.sources import unit_records
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.refusal import read_or_refuse
from gridswarm._io.tables.grid import MAX_ROWS, is_frame
from gridswarm._io.time.horizon import Horizon
from gridswarm._io.time.index import horizon_of
from gridswarm._io.time.series import Series
from gridswarm._io.time.zones import HOUR


def constructed_record(given: Record, purpose: str, context: Context) -> Record:
    """The keys of a case from the arguments of a constructor. A DataFrame is read like a file's table."""
    step, series = (
        seconds_of(given["step"]),
        given["demand"] if given.get("price") is None else given["price"],
    )
    record = given | {"units": unit_records(given["units"], purpose, context, (step or HOUR) / HOUR)}
    for key in ("units", "storage"):  # which are gone through more than once
        if isinstance(record[key], Iterator):
            record[key] = fields.items(record[key], key, limit=MAX_UNITS, may_be_empty=True)
    if is_frame(given["storage"]):
        record["storage"] = read_or_refuse(lambda context: stores_of(given["storage"], context), context)
    is_alone = isinstance(record["units"], Sized) and not len(record["units"])
    if step is None and is_alone and (timed := horizon_of(series, "the prices")):
        step, record["step"] = timed.step, step_for_case(timed.step)
    horizon = horizon_of_figures(
        series, "the demand" if given.get("price") is None else "the price", step or HOUR
    )
    if horizon is not None:
        record["time"] = horizon.stamps()
        if is_frame(given["profiles"]) or isinstance(given["profiles"], Mapping):
            bare = record | {"profiles": None}
            record |= read_or_refuse(
                lambda own: profiles_of(given["profiles"], bare, purpose, horizon, own), context
            )
    return record


def is_table(source: object) -> bool:
    """Whether `source` is a path, pasted text, an open file or a DataFrame, and not figures or records."""
    return isinstance(source, str) or any(hasattr(source, name) for name in ("__fspath__", "columns", "read"))


def stores_of(source: Any, context: Context, *, on_network: bool = False) -> Any:
    if not is_table(source):
        stores = fields.items(source, "storage", limit=MAX_UNITS, may_be_empty=True)
        return [dict(store) if isinstance(store, Mapping) else store for store in stores]
    from gridswarm._io.formats.storage import read_storage

    return read_storage(source, context, on_network=on_network)


def profiles_of(
    source: Any, record: Record, purpose: str, horizon: Horizon | None, context: Context
) -> Record:
    """The `profiles` of the case with those of `source` among them, and the `time` if only those have it."""
    stamps = None
    if (is_table(source) or hasattr(source, "to_frame")) and horizon is not None:
        from gridswarm._io.formats.profiles import read_profiles

        stores = list(_elements(record, "storage", "S"))
        source, stamps = read_profiles(source, _capacities(record, purpose), stores, horizon, context)
    elif isinstance(source, Mapping) and horizon is not None:
        source = laid_on(horizon, source, "the profile of")
    own = record.get("profiles")
    if isinstance(own, Mapping) and isinstance(source, Mapping):
        source = dict(own) | {name: _in_place_of(own.get(name), series) for name, series in source.items()}
    return {"profiles": source, "time": record.get("time") or stamps}


def laid_on(horizon: Horizon, by_name: Mapping[str, Any], what: str) -> dict[str, Any]:
    """Each pandas Series by its stamps, if both it and the `horizon` have any."""
    return {name: _by_stamps(horizon, series, f"{what} {name}") for name, series in by_name.items()}


def _by_stamps(horizon: Horizon, series: Any, name: str) -> Any:
    timed = horizon_of(series, name)
    if timed is None or horizon.line.kind != "dated":
        return series
    return horizon.means(Series(name, timed.line, np.array(fields.numbers(series, name, limit=MAX_ROWS))))


def _in_place_of(profile: object, series: object) -> object:
    """A case's series of minimums and costs stay."""
    return (
        {**profile, "p_max": series}
        if isinstance(profile, Mapping) and not isinstance(series, Mapping)
        else series
    )


def _elements(record: Record, key: str, prefix: str) -> dict[str, Mapping[str, Any]]:
    """The units or the stores, under the names that the case will give them."""
    listed = fields.items(
        () if record.get(key) is None else record[key], key, limit=MAX_UNITS, may_be_empty=True
    )
    pairs = ((at, one) for at, one in enumerate(listed, start=1) if isinstance(one, Mapping))
    return {str(one.get("name") or f"{prefix}{at}"): one for at, one in pairs}


def _capacities(record: Record, purpose: str) -> dict[str, float]:
    units = _elements(record, "units", "G" if purpose == "commitment" else "")
    return {name: fields.number(unit.get("p_max"), f"p_max of unit {name}") for name, unit in units.items()}


def names_of(record: Record, purpose: str) -> list[str]:
    return [*_capacities(record, purpose), *_elements(record, "storage", "S")]


def without_inflows(record: Record) -> Any:
    profiles, stores = record.get("profiles"), _elements(record, "storage", "S")
    if not isinstance(profiles, Mapping):
        return profiles
    return {name: series for name, series in profiles.items() if name not in stores}


def holds_reserve(record: Record) -> bool:
    """A saved case has a 0 for each of its steps."""
    reserve = record.get("reserve")
    return any(reserve) if isinstance(reserve, list) else reserve is not None


def peak_of(loads: Iterable[Any]) -> float:
    """At least the highest sum of some series."""
    return sum(max(map(abs, fields.numbers(load, "the load", limit=MAX_ROWS))) for load in loads)


def with_loads_as_shares(record: Record) -> Record:
    """A case whose load is replaced shares the new one out as the old one was, over all its steps."""
    rest, loads, network = (
        {key: record[key] for key in record if key != "loads"},
        record["loads"],
        record.get("network"),
    )
    if not (
        isinstance(loads, Mapping) and isinstance(network, Mapping) and isinstance(network.get("buses"), list)
    ):
        return rest
    means = {
        bus: float(
            np.mean(fields.numbers([load] if isinstance(load, Real) else load, "a load", limit=MAX_ROWS))
        )
        for bus, load in loads.items()
    }
    buses = [
        {**bus, "load": means.get(bus.get("name"), 0.0)} if isinstance(bus, dict) else bus
        for bus in network["buses"]
    ]
    return rest | {"network": {**network, "buses": buses}}


def seconds_of(step: object) -> int | None:
    return None if step is None else round(hours_of_step(step) * HOUR)


def step_for_case(seconds: int) -> dt.timedelta:
    return dt.timedelta(seconds=seconds)


def step_of_case(record: Record, step: int | None) -> int | None:
    """The seconds in which new series are read for a case. Its `weights` become one figure each, or go."""
    if record.get("weights") is None:
        own = seconds_of(record.pop("step", None))
        return step or own
    weights = _even_weights(record.pop("weights"))
    if weights is None:
        raise InputError("its steps differ in length, so its series cannot be replaced")
    if set(weights.values()) <= {1.0}:
        return step
    record["weights"], own = weights, round(weights.get("storage", 1.0) * HOUR)
    if step not in (None, own) or own < 1:
        raise InputError(
            "the case counts its ramps and times in its own steps, so it takes no other (--step)"
        )
    return own


def _even_weights(given: object) -> dict[str, float] | None:
    weights = {}
    for key, figures in fields.record(given, "weights", (), ("money", "storage", "energy")).items():
        first, *others = fields.numbers(
            [figures] if isinstance(figures, Real) else figures, key, limit=MAX_ROWS
        )
        if any(other != first for other in others):
            return None
        weights[key] = first
    return weights


def horizon_of_figures(series: object, name: str, step: int) -> Horizon | None:
    """That of a list, an array or a pandas Series. Anything else is left for the model to refuse."""
    timed = horizon_of(series, name)
    if timed is not None and timed.step == step:
        return timed
    if (
        timed is not None
        or not isinstance(series, Sized)
        or getattr(series, "ndim", 1) != 1
        or not len(series)
    ):
        return None
    return Horizon.of_stamps(name, None, len(series), step)


def horizon_of_case(name: str, record: Record) -> Horizon:
    """That of a case file's own series."""
    loads = record.get("loads")
    series = [
        record.get("price"),
        record.get("demand"),
        *(loads.values() if isinstance(loads, Mapping) else ()),
    ]
    count = next((len(one) for one in series if isinstance(one, list) and one), None)
    weights = _even_weights(record.get("weights") or {})
    if count is None or weights is None:
        raise InputError("profiles can be added only to a case that has series in steps of one length")
    step = seconds_of(record.get("step") or dt.timedelta(hours=weights.get("storage", 1.0))) or HOUR
    return Horizon.of_stamps(name, checked_time(record, count), count, step)

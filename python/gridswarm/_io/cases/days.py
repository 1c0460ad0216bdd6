"""From the files of a problem over hours to the keys of its case: a fleet, its series, and its blocks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._base.text import in_words
from gridswarm._io.cases import blocks
from gridswarm._io.cases.case_file import ABOUT_KEYS, without_known_values
from gridswarm._io.cases.network import DayNetwork
from gridswarm._io.cases.sources import file_name, fleet_record, named, place, refuse_quadratic
from gridswarm._io.formats.matpower import is_matpower, read_matpower_fleet
from gridswarm._io.formats.native import is_json, kind_of_case, require_kind
from gridswarm._io.formats.pypsa_folder import is_pypsa
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.choices import Choice, Refusal
from gridswarm._io.time.horizon import Horizon
from gridswarm._io.time.index import horizon_of
from gridswarm._io.time.zones import HOUR

_NEEDS = "a market or a load: --market FILE or --load FILE (in Python, market=... or load=...)"
_GIVE_A_LOAD = [Choice("--load", right="FILE")]
_BLOCKS = (
    "storage", "profiles", "shedding", "outages", "network", "loads", "links", "line_limits", "step",
    "weights",
)  # fmt: skip
_KEYS = {
    "commitment": ("price", "demand", "reserve", "renewables", "strict_ramps", *_BLOCKS),
    "dynamic_dispatch": ("demand", "losses", "reserve", *_BLOCKS),
    "dispatch": ("demand", "losses", "objective", "network", "outages", "shedding"),
}
_OF_A_LOAD = ("shedding", "outages", "network", "lines", "loads")


@dataclass(frozen=True, kw_only=True)
class Given:
    """What a `read` takes beside its path. Each replaces, or adds to, that of a case file."""

    market: Any = None
    load: Any = None
    reserve: Any = None
    storage: Any = None
    profiles: Any = None
    shedding: Any = None
    outages: Any = None
    step: Any = None
    network: bool = False
    lines: Any = None
    loads: Any = None
    base_mva: float | None = None
    quadratic: str | None = None

    def flags(self, *names: str) -> list[str]:
        """Those of the `names` that are given."""
        values = {name: getattr(self, name) for name in names}
        return [f"--{name}" for name, value in values.items() if value is not None and value is not False]


class Day(NamedTuple):
    record: Record
    horizon: Horizon | None = None
    peaks: Floats | None = None
    """The highest load within each step."""


def day_record(source: Any, purpose: str, given: Given, context: Context) -> Day:
    """The keys of a "commitment", or of a "dispatch" over many steps."""
    _require_sense(source, given)
    day = (
        Day(_folder(source, purpose, given, context))
        if is_pypsa(source)
        else _files(source, purpose, given, context)
    )
    record = day.record
    if given.flags("reserve", "storage", "profiles", "shedding", "outages", "lines"):
        record = without_known_values(record)
    rules = {"reserve": given.reserve, "shedding": given.shedding, "outages": given.outages}
    record = record | {key: value for key, value in rules.items() if value is not None}
    return day._replace(record=named(source, record) if source is not None else {"name": "storage"} | record)


def _require_sense(source: Any, given: Given) -> None:
    if given.market is not None and given.load is not None:
        raise InputError("give either a market to sell in or a load to meet, not both")
    if given.market is not None and (flags := given.flags(*_OF_A_LOAD)):
        raise InputError(
            f"{in_words(flags)} can only go with a load that must be met (--load), not with --market"
        )
    if source is None and given.storage is None:
        raise InputError(
            "give a case or a table of units, or for stores alone, --storage FILE (in Python, storage=...)"
        )
    if source is None and given.quadratic is not None:
        raise InputError("--quadratic is about a table of units, but none is given")


def _folder(source: Any, purpose: str, given: Given, context: Context) -> Record:
    from gridswarm._io.formats.pypsa_folder.case import read_folder

    if flags := given.flags("market", "load", "storage", "profiles", "step", "lines", "loads", "quadratic"):
        raise InputError(
            f"{place(source)}: a PyPSA folder holds its whole case, so it takes no {in_words(flags)}"
        )
    return read_folder(source, context, outages=given.outages, always_on=purpose == "dispatch")


def _files(source: Any, purpose: str, given: Given, context: Context) -> Day:
    step = blocks.seconds_of(given.step)
    record = _fleet(source, purpose, given, step, context)
    network = DayNetwork.of(
        source, record, given.network, given.lines, given.loads, given.outages, given.base_mva
    )
    if given.storage is not None:
        if record.get("storage"):
            context.notes.append(f"{place(source)}: --storage replaces the stores of the case")
            record["profiles"] = blocks.without_inflows(record)
        record["storage"] = blocks.stores_of(given.storage, context, on_network=network is not None)
    buses = network.read(record, context) if network else []
    day = _series(source, purpose, record, given, step, buses, context)
    record = day.record
    if network:
        network.complete(record, context)
    if is_matpower(source):
        loads = record["loads"].values() if "loads" in record else [record["demand"]]
        peak = blocks.peak_of(loads) if given.load is not None else None
        record["units"] = read_matpower_fleet(source, peak, purpose, context.notes, on_network=given.network)
        if "step" not in record and any(unit.get("must_run") for unit in record["units"]):
            record["weights"] = {}  # which makes it a day ahead, the only commitment whose units may consume
    if given.profiles is not None:
        with fields.within(place(source)):
            horizon = day.horizon or blocks.horizon_of_case(place(source), record)
        record |= blocks.profiles_of(given.profiles, record, purpose, horizon, context)
    return day


def _fleet(source: Any, purpose: str, given: Given, step: int | None, context: Context) -> Record:
    """The `units` of a table, or all of a case file. Those of a MATPOWER case depend on the load."""
    if source is None or is_matpower(source):
        refuse_quadratic(source, given.quadratic)
        return {"units": []}
    kind = purpose
    if (
        purpose == "dispatch"
        and is_json(source)
        and (given.load is None or kind_of_case(source) != "dispatch")
    ):
        kind = "dynamic_dispatch"
    hours, on_network = (step or HOUR) / HOUR, given.lines is not None
    record = fleet_record(
        source, kind, given.quadratic, _KEYS[kind], context, on_network=on_network, step=hours
    )
    if record.pop("objective", "cost") != "cost":
        raise InputError(f"{place(source)}: a dynamic dispatch has no other objective than the cost")
    return record


def _series(
    source: Any,
    purpose: str,
    record: Record,
    given: Given,
    step: int | None,
    buses: list[str],
    context: Context,
) -> Day:
    """The record with the market or the load that is given in place of its own."""
    if given.market is None and given.load is None:
        _require_own_series(source, purpose, record, given, context)
        return Day(record)
    with fields.within(place(source)):
        step = blocks.step_of_case(record, step)
    profiled = (
        blocks.names_of(record, purpose) if blocks.is_table(given.profiles) and _is_one_file(given) else ()
    )
    if given.market is not None:
        from gridswarm._io.formats.market import read_market

        if held := [key for key in ("network", "shedding") if record.get(key) is not None]:
            raise InputError(
                f"{place(source)}: the case has {in_words(held)}, which can only go with a load that must be "
                "met, not with --market"
            )
        is_alone = not record["units"] and not is_matpower(source)
        found = Day(*read_market(given.market, context, step or (None if is_alone else HOUR), profiled))
        stale: tuple[str, ...] = ("reserve", "renewables")
    else:
        reserve = None if purpose == "dispatch" else "held" if given.reserve is None else "replaced"
        found = _load(given.load, context, reserve, step or HOUR, profiled, buses)
        stale = ("price",) if blocks.holds_reserve(record) else ("price", "reserve")
    stale += ("demand", "time", *(ABOUT_KEYS if purpose == "commitment" else ()))
    record = {key: value for key, value in without_known_values(record).items() if key not in stale}
    if record.get("profiles") and given.profiles is None:
        context.notes.append(f"{place(source)}: the profiles of the case are kept, step by step")
    if "loads" in record:
        record = blocks.with_loads_as_shares(record)
    if found.horizon is not None:
        step = found.horizon.step
        if stamps := found.horizon.stamps():
            record["time"] = stamps
    if "weights" not in record and step not in (None, HOUR):
        record["step"] = blocks.step_for_case(step or HOUR)
    return found._replace(record=record | found.record)


def _is_one_file(given: Given) -> bool:
    """Whether the profiles stand beside the load or the prices."""
    other = given.load if given.market is None else given.market
    first, second = file_name(other), file_name(given.profiles)
    if first is None or second is None:
        is_text = isinstance(other, str) and isinstance(given.profiles, str)
        return bool(other == given.profiles) if is_text else other is given.profiles
    return os.path.realpath(first) == os.path.realpath(second)


def _require_own_series(
    source: Any, purpose: str, record: Mapping[str, Any], given: Given, context: Context
) -> None:
    if not is_json(source):
        subject = (
            "storage" if source is None else "a MATPOWER case" if is_matpower(source) else "a table of units"
        )
        if purpose == "dispatch":
            raise InputError(f"{subject} needs a load: --load FILE (in Python, load=...)")
        raise Refusal(f"{subject} needs {_NEEDS}", _GIVE_A_LOAD)
    _refuse_period(context)
    if given.step is not None:
        raise InputError(
            f"{place(source)}: the case has its own steps; --step applies to the series of --load or --market"
        )
    if "price" in record or "loads" in record or isinstance(record.get("demand"), list):
        return
    if purpose == "dispatch":
        raise InputError(f"{place(source)}: the case lacks a demand for each hour, so it needs --load FILE")
    require_kind(place(source), "dispatch" if "demand" in record else None, "commitment")
    raise InputError(f"{place(source)}: the case lacks price and demand, so it needs {_NEEDS}")


def _load(
    load: Any, context: Context, reserve: str | None, step: int, profiled: Sequence[str], buses: list[str]
) -> Day:
    """From a table, or from figures, which are taken as they are."""
    timed = None if blocks.is_table(load) else horizon_of(load, "the load")
    is_chosen = any(value is not None for value in context.period.values())
    if timed is not None and (timed.step != step or is_chosen):
        load = load.to_frame("load (MW)")
    if blocks.is_table(load):
        from gridswarm._io.formats.market import read_load

        return Day(*read_load(load, context, reserve, step, profiled, buses))
    _refuse_period(context)
    if isinstance(load, Mapping) and buses:
        horizon = blocks.horizon_of_figures(next(iter(load.values()), None), "the load", step)
        return Day({"loads": blocks.laid_on(horizon, load, "the load of bus") if horizon else load}, horizon)
    return Day({"demand": load}, blocks.horizon_of_figures(load, "the load", step))


def _refuse_period(context: Context) -> None:
    if any(value is not None for value in context.period.values()):
        raise InputError("a day or period is chosen from a file of prices or load, but none is given")

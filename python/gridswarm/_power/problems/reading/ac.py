"""The file of an AC optimal power flow, and the variants that a case file may offer."""

from dataclasses import replace
from typing import Any

from gridswarm._base import fields
from gridswarm._base.arguments import flag
from gridswarm._base.errors import InputError
from gridswarm._base.fields import MAX_UNITS, Record
from gridswarm._io.cases import case_file, sources
from gridswarm._io.formats.matpower import is_matpower
from gridswarm._io.formats.matpower_ac import read_matpower_ac
from gridswarm._io.formats.native import is_json, read_case
from gridswarm._io.reading.context import Context
from gridswarm._power.display.ac import limits_in_words
from gridswarm._power.model.ac import AcCase
from gridswarm._power.model.ac_objective import AcWeights
from gridswarm._power.model.curves import Fuel
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.problems.reading.loaded import Loaded
from gridswarm._power.problems.reading.network import shared_references

_OPTIONAL = ("objective", "valves", "wide", "best", "published", *case_file.ABOUT_KEYS)


@fields.collector_paused()
def read_ac(
    path: Any, objective: Any, context: Context, *, wide: bool, valves: bool
) -> tuple[Loaded[AcCase], bool]:
    """The case, and whether its file has costs."""
    place, (record, has_costs) = sources.place(path), _record(path, context)
    with fields.within(place):
        own = AcWeights.of(record.get("objective", "cost"))
        case = AcCase.of(record if objective is None else record | {"objective": objective})
        variant, best = [] if case.weights == own else [str(case.weights)], record.get("best")
        if flag("wide", wide):
            wider = fields.record(_offered(record, "wide"), "wide", ["load_v_max"], ["best"])
            case, best = _widened(case, wider["load_v_max"]), wider.get("best")
            variant.append("wide")
        if flag("valves", valves):
            case = _with_valves(case, _offered(record, "valves"))
            variant.append("valves")
        about = case_file.without_known_values(record) if variant else record
        if (known := _best_known(best, case.weights, has_valves=valves)) is not None:
            about = about | {"best_known": known}
    context.notes += [*shared_references(place, case.network, list(case.slack)), *case.notes()]
    context.finish()
    echo = f"{record['name']}: {limits_in_words(case)}"
    return Loaded(case, about, place, (echo,), variant=", ".join(variant)), has_costs


def _record(path: Any, context: Context) -> tuple[Record, bool]:
    if is_matpower(path):
        record, has_costs = read_matpower_ac(path, context)
        return sources.named(path, record), has_costs
    if not is_json(path):
        context.grids(path)  # which names a format of networks that is not read
        raise InputError(
            f"{sources.place(path)}: an AC network is read from a MATPOWER case (.m) or a JSON case only"
        )
    record = read_case(path, context.notes, kind="opf")
    with fields.within(sources.place(path)):
        return sources.named(path, fields.record(record, "case", ("units", "network"), _OPTIONAL)), True


def _offered(record: Record, variant: str) -> Any:
    if variant not in record:
        raise InputError(f"the case has no variant {variant!r}, as opf30 has")
    return record[variant]


def _widened(case: AcCase, load_v_max: object) -> AcCase:
    v_max = fields.number(load_v_max, "load_v_max", at_least=max(bus.v_min for bus in case.buses))
    pairs = zip(case.buses, case.is_load_bus, strict=True)
    return replace(case, buses=tuple(bus._replace(v_max=v_max) if is_load else bus for bus, is_load in pairs))


def _with_valves(case: AcCase, ripples: object) -> AcCase:
    listed = fields.items(ripples, "valves", limit=MAX_UNITS)
    if len(listed) != len(case.fleet):
        raise InputError(f"valves has {len(listed)} entries, but there are {len(case.fleet)} units")
    units = []
    for unit, ripple in zip(case.fleet, listed, strict=True):
        terms = fields.record(ripple, "valves", ("valve_amplitude", "valve_frequency"), ("valve_origin",))
        units.append(
            replace(unit, fuels=tuple(Fuel.of(fuel.record() | terms, unit.p_min) for fuel in unit.fuels))
        )
    return replace(case, fleet=Fleet(tuple(units)))


def _best_known(best: object, weights: AcWeights, *, has_valves: bool) -> object:
    """The value that the file lists for these weights, where "valve_cost" is the cost with valve points."""
    wanted = {
        "valve_cost" if has_valves and name == "cost" else name: own for name, own in weights.record().items()
    }
    entries = best.values() if isinstance(best, dict) else ()
    return next(
        (own.get("value") for own in entries if isinstance(own, dict) and own.get("weights") == wanted), None
    )

"""The files of a dispatch of one hour."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridswarm._base import fields
from gridswarm._base.arguments import flag
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._io.cases import case_file, sources
from gridswarm._io.formats.matpower import is_matpower
from gridswarm._io.formats.pypsa_folder import is_pypsa
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.refusal import read_or_refuse
from gridswarm._power.model.dispatch import OBJECTIVES, DispatchCase
from gridswarm._power.problems.reading.loaded import Loaded, with_losses


@fields.collector_paused()
def read_dispatch(
    path: Any,
    demand: float | None,
    losses: Any,
    context: Context,
    *,
    network: bool,
    lines: Any,
    loads: Any,
    objective: str | None,
    quadratic: str | None,
    base_mva: float | None,
    outages: Any,
    shedding: float | None,
) -> Loaded[DispatchCase]:
    """The case comes without its `outages` and `shedding`, which are among what is said about it."""
    if is_pypsa(path):
        raise InputError(
            f"{sources.place(path)}: a PyPSA folder holds many steps, so it is for `gridswarm commit`, or "
            "`gridswarm dispatch` without options for one hour (in Python, Commitment.read or "
            "DynamicDispatch.read)"
        )
    if base_mva is not None and losses is None and lines is None:
        raise InputError("base_mva (--base-mva) applies only to losses or lines that are given beside it")
    demand = None if demand is None else fields.number(demand, "demand")
    notes = context.notes

    def read(context: Context) -> Record:
        if flag("network", network) or lines is not None or loads is not None:
            from gridswarm._io.cases.network import network_record

            return network_record(
                path, lines, loads, quadratic, base_mva, context, has_outages=outages is not None
            )
        return sources.dispatch_record(path, demand, quadratic, context)

    record = read_or_refuse(read, context)
    with fields.within(sources.place(path)):
        case = own = DispatchCase.of(record)
        changes: dict[str, Any] = {"demand": demand, "objective": objective}
        if changes := {
            key: value for key, value in changes.items() if value not in (None, getattr(own, key))
        }:
            case = own.changed(**changes)
        if case.network is not None and "demand" in changes:
            notes.append(f"every load is scaled by {case.demand / own.demand:.6g}, to meet the given demand")
        about = record | {"optimum": _optima(record.get("optimum"))}
        if "demand" in changes or losses is not None:
            about = case_file.without_known_values(about)
        elif changes:
            about.pop("best_known", None)
        about["time"] = case_file.checked_time(record, 1)
    if rules := {
        key: own for key, own in {"outages": outages, "shedding": shedding}.items() if own is not None
    }:
        about = case_file.without_known_values(about) | rules
    if about.get("outages") is not None and case.network is None:
        from gridswarm._io.cases.network import NEEDS_NETWORK

        raise InputError(NEEDS_NETWORK)
    if losses is not None:
        case = with_losses(case, losses, base_mva, context)
    shown = [f"{value:.10g} MW" if key == "demand" else value for key, value in changes.items()]
    loaded = Loaded(case, about, sources.place(path), context.finish(), variant=", ".join(shown))
    if is_matpower(path):
        from gridswarm._power.problems.reading.network import complete_notes, ignored_network

        complete_notes(path, case, record.get("references", []), notes)
        loaded = replace(loaded, ignored_network=ignored_network(path, case))
    notes += case.notes()
    return loaded


def _optima(optimum: object) -> dict[str, float]:
    """A case's known optimum by objective; a bare number is that of the cost."""
    known = optimum if isinstance(optimum, Mapping) else {"cost": optimum}
    return {
        name: fields.number(value, "optimum")
        for name, value in fields.record(known, "optimum", (), OBJECTIVES).items()
    }

"""Lines and transformers as our lines, and links as our links."""

import math
import tomllib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gridswarm._base.errors import quoted
from gridswarm._base.fields import Record
from gridswarm._base.text import in_words, numbered
from gridswarm._io.formats.pypsa_folder.elements import Element, Elements

_BASE_MVA = 100.0


def network_of(buses: Elements, lines: Elements, transformers: Elements, types: Elements) -> Record:
    """The `network` and the `line_limits` of a case."""
    by_name, per_km = {bus.name: bus for bus in buses}, _ohms_per_km(types)
    branches = [(one, _line(one, by_name[one.text("bus0")], per_km)) for one in lines]
    branches += [(one, _transformer(one)) for one in transformers]
    records, limits, not_ac = [], {}, set()
    for one, record in branches:
        for field in ("bus0", "bus1"):
            carrier = by_name[one.text(field)].text("carrier") or "AC"
            if carrier.upper() == "DC":
                raise one.error(
                    field, f"bus {quoted(one.text(field))} has the carrier DC, and DC grids are not modelled"
                )
            if carrier != "AC":
                not_ac.add(quoted(carrier))
        record |= {"from": one.text("bus0"), "to": one.text("bus1")}
        size, share = one.number("s_nom"), one.figure("s_max_pu")
        if size == math.inf:
            if not np.all(share):
                raise one.error("s_max_pu", "it may be 0 only beside a finite s_nom", share == 0)
        elif isinstance(share, float):
            record["limit"] = size * share
        else:
            limits[record["name"]] = size * share
        records.append(record)
    if not_ac:
        buses.folder.note(
            f"PyPSA's optimum may differ: between buses whose carrier is {in_words(sorted(not_ac))}, and not "
            "'AC', it shares flows by the resistance r. Here they follow the reactance x"
        )
    if closing := _closing_loops(record for record in records if not record["reactance"]):
        buses.folder.note(
            "PyPSA's optimum may cost less: it leaves the flow free around a loop without reactance, as "
            f"that of {numbered('line', closing)}. Here such lines share it as equal ones would; links leave "
            "it free"
        )
    network = {"base_mva": _BASE_MVA, "buses": [{"name": name} for name in buses.names], "lines": records}
    return {"network": network, "line_limits": limits}


def note_circuits(lines: Elements, transformers: Elements, outages: object) -> None:
    """That an outage takes all the circuits of a row. `outages` is as the user gave it."""
    names = [one.name for one in lines if one.number("num_parallel") > 1]
    names += [_transformer_name(one) for one in transformers if one.number("num_parallel") > 1]
    if isinstance(outages, str):
        outages = names if outages.strip().lower() == "all" else map(str.strip, outages.split(","))
    listed = set(map(str, outages)) if isinstance(outages, Iterable) else set()
    if failing := [quoted(name) for name in names if name in listed]:
        lines.folder.note(
            f"num_parallel is above 1 for {numbered('line', failing)}: an outage takes the whole row, which "
            "is harsher than the loss of one circuit"
        )


def link_of(one: Element) -> Record:
    size, efficiency = one.number("p_nom"), one.figure("efficiency")
    if size:
        one.require_order("p_min_pu", "p_max_pu")
    least, most = size * one.figure("p_min_pu"), size * one.figure("p_max_pu")
    if np.any(makes_energy := (least < 0) & (efficiency != 1)):
        raise one.error(
            "efficiency",
            "it is not 1, and p_min_pu lets the link run backwards, which would make energy; give each "
            "direction a link of its own",
            makes_energy,
        )
    link = {"name": one.name, "from": one.text("bus0"), "to": one.text("bus1"), "p_min": least, "p_max": most}
    return link | {"efficiency": efficiency, "linear": one.figure("marginal_cost")}


def _ohms_per_km(types: Elements) -> dict[str, float]:
    standard = tomllib.loads(Path(__file__).with_name("line_types.toml").read_text("utf-8"))
    own = {one.name: one.number("x_per_length") for one in types}
    if changed := [quoted(name) for name, ohms in own.items() if standard.get(name, ohms) != ohms]:
        types.folder.note(
            f"{types.path}: as in PyPSA, the standard figures hold for {in_words(changed)}; to change a "
            "type, give it a name of its own"
        )
    return own | standard


def _line(one: Element, bus: Element, per_km: dict[str, float]) -> Record:
    ohms = one.number("x")
    if line_type := one.text("type"):
        if line_type not in per_km:
            raise one.error("type", f"{quoted(line_type)} is neither a standard type nor in line_types.csv")
        if not one.number("num_parallel"):
            raise one.error("num_parallel", "it is 0; to leave the line out, set active to False")
        ohms = per_km[line_type] * one.number("length") / one.number("num_parallel")
    if not bus.number("v_nom"):
        raise bus.error("v_nom", f"it must be above 0, since line {quoted(one.name)} starts there")
    return {"name": one.name, "reactance": _BASE_MVA * ohms / bus.number("v_nom") ** 2}


def _transformer(one: Element) -> Record:
    if one.number("phase_shift_min") < one.number("phase_shift_max"):
        raise one.error(
            "phase_shift_max",
            "it is above phase_shift_min, but a phase shift is not chosen here; give phase_shift",
        )
    return {
        "name": _transformer_name(one),
        "reactance": _BASE_MVA * one.number("x") / one.number("s_nom"),
        "tap": one.number("tap_ratio"),
        "shift": one.number("phase_shift"),
    }


def _transformer_name(one: Element) -> str:
    """A line may have the same name."""
    return f"transformer {one.name}"


def _closing_loops(lines: Iterable[Record]) -> list[str]:
    """Those whose buses the lines before them have joined already."""
    joined: dict[str, set[str]] = {}
    closing = []
    for line in lines:
        smaller, larger = sorted(
            (joined.setdefault(line[end], {line[end]}) for end in ("from", "to")), key=len
        )
        if smaller is larger:
            closing.append(quoted(line["name"]))
        else:
            larger |= smaller
            joined |= dict.fromkeys(smaller, larger)
    return closing

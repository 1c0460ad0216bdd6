"""The AC data of a MATPOWER case, by the rules of its `runopf` and `runpf`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.columns import Columns
from gridswarm._base.fields import LARGEST, Record
from gridswarm._base.text import numbered, plural
from gridswarm._io.formats import matpower
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.text import FilePath

if TYPE_CHECKING:
    from gridswarm._io.formats.matlab import Matrix, Script

_PQ = 1
_BUS_KEYS = {
    "load": "PD", "reactive_load": "QD", "conductance": "GS", "shunt": "BS", "v_min": "VMIN", "v_max": "VMAX",
    "voltage": "VM", "angle": "VA",
}  # fmt: skip
_GENERATOR = ("GEN_BUS", "GEN_STATUS", "PG", "QG", "QMAX", "QMIN", "VG", "PC1", "PC2")
_EXTENSIONS = {"reserves": "reserves", "if": "limits on interfaces", "softlims": "soft limits"}


def read_matpower_ac(path: FilePath, context: Context) -> tuple[Record, bool]:
    """The `units` and the `network` of an AC case, and whether the file has costs."""
    script, notes = matpower.script_of(path), context.notes
    matrix = matpower.bus_matrix(script, *_BUS_KEYS.values())
    isolated = matpower.isolated_buses(matrix, notes)
    buses, has_costs = _buses(matrix, isolated, notes), script.has("gencost")
    load, conductance, v_max = (np.abs(buses.cells[key]) for key in ("load", "conductance", "v_max"))
    drawn = math.fsum(load + conductance * v_max**2)
    units, _ = matpower.units_of(script, isolated, drawn, notes, is_free=not has_costs)
    generators = script.matrix("gen", _GENERATOR)
    rows = matpower.rows_in_service(generators, isolated)
    _refuse_capability_curves(generators, rows)
    _add_set_points(generators, rows, units, set(matpower.buses_of_type(matrix, _PQ)), notes)
    _add_reactive_limits(generators, rows, units, notes)
    if has_costs:
        _add_reactive_costs(script.matrix("gencost", ("MODEL", "NCOST")), len(generators), rows, units)
    matpower.note_dc_lines(script, notes)
    context.doubts += [
        f"{script.name} has {what} (mpc.{field}), which are not applied, as in MATPOWER until they are "
        "switched on; if they do not matter, take them out of the file"
        for field, what in _EXTENSIONS.items()
        if script.is_struct and script.has(field)
    ]
    network = {
        "base_mva": script.scalar("baseMVA"),
        "slack": matpower.buses_of_type(matrix, matpower.REFERENCE),
        "buses": buses,
        "lines": _lines(script, isolated),
    }
    return {"units": units, "network": network}, has_costs


def _buses(matrix: "Matrix", isolated: set[str], notes: list[str]) -> Columns:
    matpower.note_scaled_loads(matrix, notes)
    names = matpower.bus_labels(matrix.array("BUS_I"))
    kept = [at for at, name in enumerate(names) if name not in isolated]
    figures = {key: matrix.array(column)[kept] for key, column in _BUS_KEYS.items()}
    figures["voltage"] = np.where(figures["voltage"] > 0, figures["voltage"], np.nan)  # it is only a start
    return Columns({"name": [names[at] for at in kept], **figures})


def _lines(script: "Script", isolated: set[str]) -> Columns:
    branches = script.matrix("branch", (*matpower.BRANCH, "BR_R", "BR_B"))
    cells = dict(matpower.lines_of(branches, isolated, has_emergency=False).cells)
    least, most, is_live = (np.asarray(cells[key]) for key in ("angle_min", "angle_max", "in_service"))
    if (is_crossed := is_live & (least > most)).any():
        row = int(is_crossed.argmax())
        raise branches.error(row, f"ANGMIN {least[row]:g} is above ANGMAX {most[row]:g}")
    return Columns(cells | {"resistance": branches.array("BR_R"), "charging": branches.array("BR_B")})


def _refuse_capability_curves(generators: "Matrix", rows: list[int]) -> None:
    if (
        generators.has("PC2")
        and (has_curve := generators.array("PC1") != generators.array("PC2"))[rows].any()
    ):
        raise generators.error(
            rows[int(has_curve[rows].argmax())],
            "PC1 and PC2 differ, but capability curves are not modelled; set both to 0 to keep only QMIN and "
            "QMAX",
        )


def _add_set_points(
    generators: "Matrix", rows: list[int], units: list[Record], pq_buses: set[str], notes: list[str]
) -> None:
    voltages: dict[str, set[float]] = {}
    for row, unit in zip(rows, units, strict=True):
        unit |= {"p_set": generators.number(row, "PG"), "q_set": generators.number(row, "QG")}
        if unit["bus"] not in pq_buses:
            unit["v_set"] = generators.number(row, "VG")
            if unit["v_set"] <= 0:
                raise generators.error(row, f"VG is {unit['v_set']:g}, but a voltage must be above 0")
            voltages.setdefault(unit["bus"], set()).add(unit["v_set"])
    if disputed := [bus for bus, own in voltages.items() if len(own) > 1]:
        notes.append(
            f"{generators.file}: the generators at {numbered('bus', disputed, 'buses')} differ in VG; a "
            "power flow at the set points holds the last, as in MATPOWER"
        )


def _add_reactive_limits(
    generators: "Matrix", rows: list[int], units: list[Record], notes: list[str]
) -> None:
    """A load that may be dispatched keeps its power factor, which the Q limit that is not 0 gives."""
    unsettled = 0
    for row, unit in zip(rows, units, strict=True):
        low, high = (generators.number(row, end, may_be_infinite=True) for end in ("QMIN", "QMAX"))
        if low > high or low > LARGEST or high < -LARGEST:
            raise generators.error(row, f"no reactive output lies between QMIN {low:g} and QMAX {high:g}")
        is_load = unit["p_min"] < 0 == unit["p_max"]
        if is_load and (low == 0) != (high == 0) and abs(low + high) <= LARGEST:
            unit["reactive_ratio"] = (low + high) / unit["p_min"]
            continue
        unsettled += is_load and (low, high) != (0, 0)
        unit |= {key: end for key, end in (("q_min", low), ("q_max", high)) if abs(end) <= LARGEST}
    if unsettled:
        notes.append(
            f"{generators.file}: QMIN and QMAX give no power factor to "
            f"{plural(unsettled, 'dispatchable load')}, whose reactive power is therefore free between them; "
            "MATPOWER would stop"
        )


def _add_reactive_costs(costs: "Matrix", count: int, rows: list[int], units: list[Record]) -> None:
    """They are the second half of the costs, if there is one."""
    if len(costs) == 2 * count:
        for row, unit in zip(rows, units, strict=True):
            fuels = matpower.fuels_of(costs, count + row)
            if any(fuel[term] for fuel in fuels for term in ("fixed", "linear", "quadratic")):
                unit["reactive_cost"] = [{"up_to": 0.0} | fuel for fuel in fuels]

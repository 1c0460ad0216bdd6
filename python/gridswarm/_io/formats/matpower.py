"""Generators, costs, loads and branches from a MATPOWER case file, by the rules of its `rundcopf`."""

import math
import os
from itertools import pairwise
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.columns import Columns
from gridswarm._base.errors import InputError
from gridswarm._base.fields import LARGEST
from gridswarm._io.formats.pieces import straight_pieces
from gridswarm._io.tables.text import FilePath, read_text

if TYPE_CHECKING:
    from gridswarm._io.formats.matlab import Matrix, Script

_COLUMNS = {
    field: {name: number for number, name in enumerate(names.split(), start=1)}
    for field, names in {
        "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
        "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
        "RAMP_AGC RAMP_10 RAMP_30",
        "gencost": "MODEL STARTUP SHUTDOWN NCOST",
        "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
        "dcline": "F_BUS T_BUS BR_STATUS",
    }.items()
}
BRANCH = ("F_BUS", "T_BUS", "BR_X", "RATE_A", "TAP", "SHIFT", "BR_STATUS", "ANGMIN", "ANGMAX")
_RAMPS = ("RAMP_AGC", "RAMP_10", "RAMP_30")
REFERENCE, _ISOLATED = 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_UNLIMITED_RATING = 1e10
"""A `RATE_A` of this many MVA or more sets no limit, nor does one of 0."""
_FULL_TURN = 360.0
IGNORED = "the network is ignored (no line limits, losses or voltages)"


def is_matpower(source: object) -> bool:
    """Whether `source` is the path of a MATLAB file."""
    return isinstance(source, str | os.PathLike) and str(source).lower().endswith(".m")


def read_matpower(path: FilePath, demand: float | None, notes: list[str]) -> dict[str, Any]:
    """A dispatch case of the generators in service. Without `demand`, it is the sum of the bus loads."""
    script, served, later = script_of(path), "", list[str]()
    isolated: set[str] = set()
    if demand is None:
        buses = script.matrix("bus", ("BUS_I", "BUS_TYPE", "PD", "GS"))
        isolated = isolated_buses(buses, later)
        demand = math.fsum(np.asarray(_buses(buses, isolated, later).cells["load"]))
        served = f", and the demand is the sum of the bus loads, {demand:.10g} MW"
    elif script.has("bus"):
        isolated = isolated_buses(script.matrix("bus", ("BUS_I", "BUS_TYPE")), later)
    units, in_service = units_of(script, isolated, demand, later)
    notes += [f"{script.name}: {IGNORED}; {in_service}{served}", *later]
    return {"demand": demand, "units": [{key: unit[key] for key in unit if key != "bus"} for unit in units]}


def read_matpower_network(path: FilePath, notes: list[str], *, has_outages: bool = False) -> dict[str, Any]:
    """A dispatch case with its `network`, and the buses that the file calls `references`."""
    script = script_of(path)
    matrix = bus_matrix(script)
    isolated = isolated_buses(matrix, notes)
    buses = _buses(matrix, isolated, notes)
    units, in_service = units_of(script, isolated, math.fsum(np.abs(np.asarray(buses.cells["load"]))), notes)
    network = _network(script, buses, isolated, f"{in_service}, and ", has_outages, notes)
    return {"units": units, "network": network, "references": buses_of_type(matrix, REFERENCE)}


def read_matpower_grid(path: FilePath, notes: list[str], *, has_outages: bool) -> dict[str, Any]:
    """The `network` alone."""
    script = script_of(path)
    matrix = bus_matrix(script)
    isolated = isolated_buses(matrix, notes)
    return _network(script, _buses(matrix, isolated, notes), isolated, "in service are ", has_outages, notes)


def read_matpower_fleet(
    path: FilePath, peak: float | None, purpose: str, notes: list[str], *, on_network: bool
) -> list[dict[str, Any]]:
    """The units of a "commitment", or of a "dispatch" over hours, whose load is at most `peak` MW."""
    script = script_of(path)
    isolated = (
        isolated_buses(script.matrix("bus", ("BUS_I", "BUS_TYPE")), notes) if script.has("bus") else set()
    )
    units, in_service = units_of(script, isolated, peak, notes)
    notes.append(f"{script.name}: {in_service}" if on_network else f"{script.name}: {IGNORED}; {in_service}")
    rows = rows_in_service(script.matrix("gen", ("GEN_BUS", "GEN_STATUS")), isolated)
    if on_network or purpose == "commitment":
        _add_ramps(script, units, rows, notes)
    else:  # as 0.2.0 read it
        notes.append(
            f"{script.name}: any ramp rates are applied only with --network, or by `gridswarm commit`"
        )
    if purpose == "commitment":
        _add_switching(script, units, rows, notes)
    return units if on_network else [{key: unit[key] for key in unit if key != "bus"} for unit in units]


def _add_ramps(script: "Script", units: list[dict[str, Any]], rows: list[int], notes: list[str]) -> None:
    """Twice `RAMP_30` in an hour, as in MATPOWER's scheduler. 0 is no limit."""
    generators = script.matrix("gen", _RAMPS)
    if not generators.has("RAMP_30"):
        notes.append(f"{script.name}: no RAMP_30, so outputs may change freely")
        return
    per_minute, in_ten, in_thirty = (generators.array(name, may_be_infinite=True)[rows] for name in _RAMPS)
    # Some cases repeat the rate per minute under all three.
    is_repeated = in_thirty.any() and (per_minute == in_thirty).all() and (in_ten == in_thirty).all()
    ramps = 60 * per_minute if is_repeated else 2 * in_thirty
    for unit, ramp in zip(units, ramps.tolist(), strict=True):
        if 0 < ramp < LARGEST:
            unit |= {"ramp_up": ramp, "ramp_down": ramp}
    rule = "60 times RAMP_AGC, which RAMP_10 and RAMP_30 only repeat" if is_repeated else "twice RAMP_30"
    free = sum("ramp_up" not in unit for unit in units)
    if free == len(units):
        notes.append(f"{script.name}: no RAMP_30, so outputs may change freely")
    else:
        rest = f"; {free} generators have none, and no limit" if free else ""
        notes.append(f"{script.name}: the ramp of an hour is {rule}{rest}")


def _add_switching(script: "Script", units: list[dict[str, Any]], rows: list[int], notes: list[str]) -> None:
    """A generator that can consume is a load that may be dispatched, and is never off."""
    costs = script.matrix("gencost", ("STARTUP", "SHUTDOWN"))
    for unit, row in zip(units, rows, strict=True):
        unit |= {"startup_cost": costs.number(row, "STARTUP"), "shutdown_cost": costs.number(row, "SHUTDOWN")}
        unit |= {"initially_on": True, "must_run": unit["p_min"] < 0}
    notes.append(
        f"{script.name}: starts and stops cost STARTUP and SHUTDOWN; every generator begins on, and is free "
        "to switch in any step"
    )


def bus_matrix(script: "Script", *others: str) -> "Matrix":
    """Of a case whose network is kept. `others` are further columns to read."""
    if own := [field for field in ("A", "N") if script.has(field)]:
        raise InputError(
            f"{script.name}: constraints and costs of the user's own ({own[0]}) are not supported"
        )
    return script.matrix("bus", ("BUS_I", "BUS_TYPE", "PD", "GS", *others))


def _network(
    script: "Script", buses: Columns, isolated: set[str], lead: str, has_outages: bool, notes: list[str]
) -> dict[str, Any]:
    try:
        lines = lines_of(script.matrix("branch", (*BRANCH, "RATE_C")), isolated, has_emergency=True)
    except InputError:
        if has_outages:
            raise
        lines = lines_of(script.matrix("branch", BRANCH), isolated, has_emergency=False)
        notes.append(f"{script.name}: RATE_C cannot be read, and holds only after an outage")
    live = np.count_nonzero(lines.cells["in_service"])
    notes.append(
        f"{script.name}: a DC power flow (no losses, voltages or reactive power; `gridswarm opf` has those); "
        f"{lead}{live} of {len(lines)} branches"
    )
    note_dc_lines(script, notes)
    return {"base_mva": script.scalar("baseMVA"), "buses": buses, "lines": lines}


def note_dc_lines(script: "Script", notes: list[str]) -> None:
    if script.has("dcline") and (
        count := sum(map(bool, script.matrix("dcline", ["BR_STATUS"]).numbers("BR_STATUS")))
    ):
        notes.append(
            f"{script.name}: {count} DC line{'s are' if count > 1 else ' is'} ignored, as in MATPOWER"
        )


def script_of(path: FilePath) -> "Script":
    from gridswarm._io.formats.matlab import Script

    return Script(os.fspath(path), read_text(path), _COLUMNS)


def bus_labels(numbers: Floats) -> list[str]:
    """Bus numbers as names."""
    if ((numbers == np.round(numbers)) & (np.abs(numbers) < LARGEST)).all():
        return list(map(str, numbers.astype(np.int64).tolist()))
    return [f"{number:.15g}" for number in numbers]


def buses_of_type(buses: "Matrix", wanted: int) -> list[str]:
    return bus_labels(buses.array("BUS_I")[buses.array("BUS_TYPE") == wanted])


def isolated_buses(buses: "Matrix", notes: list[str]) -> set[str]:
    if isolated := set(buses_of_type(buses, _ISOLATED)):
        notes.append(f"{buses.file}: loads and generators at {len(isolated)} isolated buses are left out")
    return isolated


def note_scaled_loads(buses: "Matrix", notes: list[str]) -> None:
    if "PD" in buses.factors:
        notes.append(
            f"{buses.file}: the loads are multiplied by {buses.factors['PD']:g}, as the file's code says"
        )


def _buses(buses: "Matrix", isolated: set[str], notes: list[str]) -> Columns:
    """A shunt's conductance draws `GS` MW at the nominal voltage, so it is load."""
    note_scaled_loads(buses, notes)
    names = bus_labels(buses.array("BUS_I"))
    loads = buses.array("PD") + (buses.array("GS") if buses.has("GS") else 0.0)
    if isolated:
        kept = [at for at, name in enumerate(names) if name not in isolated]
        names, loads = [names[at] for at in kept], loads[kept]
    return Columns({"name": names, "load": loads})


def lines_of(branches: "Matrix", isolated: set[str], *, has_emergency: bool) -> Columns:
    """One for each row, so that they keep the file's numbers."""
    columns = [
        branches.array(name, may_be_infinite=name.startswith(("RATE", "ANG")))
        if branches.has(name) or not name.startswith("ANG")
        else np.zeros(len(branches))
        for name in BRANCH
    ]
    starts, ends = bus_labels(columns[0]), bus_labels(columns[1])
    reactance, rating, tap, shift, status, least, most = columns[2:]
    if (rating < 0).any():
        row = int((rating < 0).argmax())
        raise branches.error(row, f"RATE_A is {rating[row]:g}, but a rating cannot be negative")
    has_angles = ((least != 0) | (most != 0)) & ((least > -_FULL_TURN) | (most < _FULL_TURN))
    is_live = status != 0
    if isolated:
        is_live &= np.array([isolated.isdisjoint(pair) for pair in zip(starts, ends, strict=True)], bool)
    cells: dict[str, Any] = {
        "from": starts,
        "to": ends,
        "reactance": reactance,
        "limit": np.where((rating > 0) & (rating < _UNLIMITED_RATING), rating, np.nan),
        "tap": np.where(tap != 0, tap, np.nan),
        "shift": np.where(shift != 0, shift, np.nan),
        "angle_min": np.where(has_angles & (np.abs(least) <= _FULL_TURN), least, np.nan),
        "angle_max": np.where(has_angles & (np.abs(most) <= _FULL_TURN), most, np.nan),
        "in_service": is_live,
    }
    if has_emergency:
        emergency = np.minimum(branches.array("RATE_C", may_be_infinite=True), _UNLIMITED_RATING)
        cells["emergency_limit"] = np.where(emergency > 0, emergency, np.nan)
    return Columns(cells)


def rows_in_service(generators: "Matrix", isolated: set[str]) -> list[int]:
    pairs = zip(generators.numbers("GEN_STATUS"), bus_labels(generators.array("GEN_BUS")), strict=True)
    return [row for row, (status, bus) in enumerate(pairs) if status > 0 and bus not in isolated]


def units_of(
    script: "Script", isolated: set[str], demand: float | None, notes: list[str], *, is_free: bool = False
) -> tuple[list[dict[str, Any]], str]:
    """The generators in service, and how many they are in words. With `is_free`, their costs are 0."""
    generators = script.matrix("gen", ("GEN_BUS", "GEN_STATUS", "PMAX", "PMIN"))
    costs = None if is_free else script.matrix("gencost", ("MODEL", "NCOST"))
    # A second half prices reactive power.
    if costs is not None and len(costs) not in (len(generators), 2 * len(generators)):
        raise InputError(f"{script.name}: gencost has {len(costs)} rows, but gen has {len(generators)}")
    buses = bus_labels(generators.array("GEN_BUS"))
    rows = rows_in_service(generators, isolated)
    if not rows:
        raise InputError(f"{script.name}: no generator is in service")
    ranges = _ranges(generators, rows)
    if unlimited := sum(math.isinf(p_min) or math.isinf(p_max) for p_min, p_max in ranges):
        if demand is None:
            raise InputError(
                f"{script.name}: {unlimited} generators have an infinite limit, so sales have none"
            )
        far = math.ceil(
            2 * (abs(demand) + sum(abs(p_min) for p_min, _ in ranges if math.isfinite(p_min))) + 1
        )
        ranges = [[math.copysign(far, end) if math.isinf(end) else end for end in ends] for ends in ranges]
        notes.append(
            f"{script.name}: {unlimited} generators have an infinite limit, which is taken as ±{far:,} MW"
        )
    units, quadratics = [], None if costs is None else _quadratics(costs)
    for row, (p_min, p_max) in zip(rows, ranges, strict=True):
        if p_min > p_max:
            raise generators.error(row, f"PMIN {p_min:g} is above PMAX {p_max:g}")
        if costs is None:
            fuels = [_polynomial([])]
        else:
            fuels = [quadratics[row]] if quadratics else fuels_of(costs, row)
        fuels[-1]["up_to"] = max(p_max, fuels[-1].get("up_to", p_max))
        name = f"gen {row + 1} (bus {buses[row]})"
        units.append({"name": name, "bus": buses[row], "p_min": p_min, "p_max": p_max, "fuels": fuels})
    return units, f"{len(units)} of {len(generators)} generators are in service"


def _ranges(generators: "Matrix", rows: list[int]) -> list[list[float]]:
    """A generator that is out of service may have any limits."""
    first = _COLUMNS["gen"]["PMAX"]
    if not generators.factors and (limits := generators.block(first, 2)) is not None:
        return cast("list[list[float]]", limits[rows, ::-1].tolist())
    return [[generators.number(row, end, may_be_infinite=True) for end in ("PMIN", "PMAX")] for row in rows]


def _quadratics(costs: "Matrix") -> list[dict[str, float]] | None:
    """Each row's cost at once, if all are polynomials with three terms."""
    figures = None if costs.factors else costs.block(1, 7)
    if figures is None or (figures[:, 0] != _POLYNOMIAL).any() or (figures[:, 3] != 3).any():
        return None
    return [{"fixed": c, "linear": b, "quadratic": a} for a, b, c in figures[:, 4:].tolist()]


def fuels_of(costs: "Matrix", row: int) -> list[dict[str, float]]:
    model, count = costs.number(row, "MODEL"), costs.number(row, "NCOST")
    if model not in (_PIECEWISE, _POLYNOMIAL) or not count.is_integer() or count < 0:
        raise costs.error(row, f"MODEL must be 1 or 2, and NCOST a count; got {model:g} and {count:g}")
    size = int(count) * (2 if model == _PIECEWISE else 1)
    figures = costs.run(row, "a cost figure", 5, size)
    try:
        return _segments(figures) if model == _PIECEWISE else [_polynomial(figures)]
    except InputError as error:
        raise costs.error(row, str(error)) from None


def _polynomial(highest_first: list[float]) -> dict[str, float]:
    *higher, quadratic, linear, fixed = [0.0, 0.0, 0.0, *highest_first]
    if any(higher):
        raise InputError(f"the cost has degree {len(highest_first) - 1}; at most 2 is supported")
    return {"fixed": fixed, "linear": linear, "quadratic": quadratic}


def _segments(figures: list[float]) -> list[dict[str, float]]:
    """A piecewise-linear cost as one fuel per segment; the outer ones extend to the limits."""
    points = list(dict.fromkeys(zip(figures[::2], figures[1::2], strict=True)))
    if len(points) < 2 or any(left[0] >= right[0] for left, right in pairwise(points)):
        raise InputError("a piecewise-linear cost needs two or more points in rising order of MW")
    return straight_pieces(points)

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
        "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
        "gencost": "MODEL STARTUP SHUTDOWN NCOST",
        "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
        "dcline": "F_BUS T_BUS BR_STATUS",
    }.items()
}
_BRANCH = ("F_BUS", "T_BUS", "BR_X", "RATE_A", "TAP", "SHIFT", "BR_STATUS", "ANGMIN", "ANGMAX")
_REFERENCE, _ISOLATED = 3, 4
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
    script, served, later = _script(path), "", list[str]()
    isolated: set[str] = set()
    if demand is None:
        buses = script.matrix("bus", ("BUS_I", "BUS_TYPE", "PD", "GS"))
        isolated = _isolated(buses, later)
        demand = math.fsum(np.asarray(_buses(buses, isolated, later).cells["load"]))
        served = f", and the demand is the sum of the bus loads, {demand:.10g} MW"
    elif script.has("bus"):
        isolated = _isolated(script.matrix("bus", ("BUS_I", "BUS_TYPE")), later)
    units, in_service = _units(script, isolated, demand, later)
    notes += [f"{script.name}: {IGNORED}; {in_service}{served}", *later]
    return {"demand": demand, "units": [{key: unit[key] for key in unit if key != "bus"} for unit in units]}


def read_matpower_network(path: FilePath, notes: list[str]) -> dict[str, Any]:
    """A dispatch case with its `network`, and the buses that the file calls `references`."""
    script = _script(path)
    if own := [field for field in ("A", "N") if script.has(field)]:
        raise InputError(
            f"{script.name}: constraints and costs of the user's own ({own[0]}) are not supported"
        )
    matrix = script.matrix("bus", ("BUS_I", "BUS_TYPE", "PD", "GS"))
    isolated = _isolated(matrix, notes)
    buses = _buses(matrix, isolated, notes)
    units, in_service = _units(script, isolated, math.fsum(np.abs(np.asarray(buses.cells["load"]))), notes)
    lines = _lines(script.matrix("branch", _BRANCH), isolated)
    live = np.count_nonzero(lines.cells["in_service"])
    notes.append(
        f"{script.name}: a DC power flow (no losses, voltages or reactive power); {in_service}, and "
        f"{live} of {len(lines)} branches"
    )
    if script.has("dcline") and (
        count := sum(map(bool, script.matrix("dcline", ["BR_STATUS"]).numbers("BR_STATUS")))
    ):
        notes.append(
            f"{script.name}: {count} DC line{'s are' if count > 1 else ' is'} ignored, as in MATPOWER"
        )
    network = {"base_mva": script.scalar("baseMVA"), "buses": buses, "lines": lines}
    return {"units": units, "network": network, "references": _of_type(matrix, _REFERENCE)}


def _script(path: FilePath) -> "Script":
    from gridswarm._io.formats.matlab import Script

    return Script(os.fspath(path), read_text(path), _COLUMNS)


def _labels(numbers: Floats) -> list[str]:
    """Bus numbers as names."""
    if ((numbers == np.round(numbers)) & (np.abs(numbers) < LARGEST)).all():
        return list(map(str, numbers.astype(np.int64).tolist()))
    return [f"{number:.15g}" for number in numbers]


def _of_type(buses: "Matrix", wanted: int) -> list[str]:
    return _labels(buses.array("BUS_I")[buses.array("BUS_TYPE") == wanted])


def _isolated(buses: "Matrix", notes: list[str]) -> set[str]:
    if isolated := set(_of_type(buses, _ISOLATED)):
        notes.append(f"{buses.file}: loads and generators at {len(isolated)} isolated buses are left out")
    return isolated


def _buses(buses: "Matrix", isolated: set[str], notes: list[str]) -> Columns:
    """A shunt's conductance draws `GS` MW at the nominal voltage, so it is load."""
    if "PD" in buses.factors:
        notes.append(
            f"{buses.file}: the loads are multiplied by {buses.factors['PD']:g}, as the file's code says"
        )
    names = _labels(buses.array("BUS_I"))
    loads = buses.array("PD") + (buses.array("GS") if buses.has("GS") else 0.0)
    if isolated:
        kept = [at for at, name in enumerate(names) if name not in isolated]
        names, loads = [names[at] for at in kept], loads[kept]
    return Columns({"name": names, "load": loads})


def _lines(branches: "Matrix", isolated: set[str]) -> Columns:
    """One for each row, so that they keep the file's numbers."""
    columns = [
        branches.array(name, may_be_infinite=name.startswith(("RATE", "ANG")))
        if branches.has(name) or not name.startswith("ANG")
        else np.zeros(len(branches))
        for name in _BRANCH
    ]
    starts, ends = _labels(columns[0]), _labels(columns[1])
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
    return Columns(cells)


def _units(
    script: "Script", isolated: set[str], demand: float, notes: list[str]
) -> tuple[list[dict[str, Any]], str]:
    """The generators in service, and how many they are in words."""
    generators = script.matrix("gen", ("GEN_BUS", "GEN_STATUS", "PMAX", "PMIN"))
    costs = script.matrix("gencost", ("MODEL", "NCOST"))
    if len(costs) not in (len(generators), 2 * len(generators)):  # a second half prices reactive power
        raise InputError(f"{script.name}: gencost has {len(costs)} rows, but gen has {len(generators)}")
    buses = _labels(generators.array("GEN_BUS"))
    rows = [
        row
        for row, status in enumerate(generators.numbers("GEN_STATUS"))
        if status > 0 and buses[row] not in isolated
    ]
    if not rows:
        raise InputError(f"{script.name}: no generator is in service")
    ranges = _ranges(generators, rows)
    if unlimited := sum(math.isinf(p_min) or math.isinf(p_max) for p_min, p_max in ranges):
        far = math.ceil(
            2 * (abs(demand) + sum(abs(p_min) for p_min, _ in ranges if math.isfinite(p_min))) + 1
        )
        ranges = [[math.copysign(far, end) if math.isinf(end) else end for end in ends] for ends in ranges]
        notes.append(
            f"{script.name}: {unlimited} generators have an infinite limit, which is taken as ±{far:,} MW"
        )
    units, quadratics = [], _quadratics(costs)
    for row, (p_min, p_max) in zip(rows, ranges, strict=True):
        if p_min > p_max:
            raise generators.error(row, f"PMIN {p_min:g} is above PMAX {p_max:g}")
        fuels = [quadratics[row]] if quadratics else _fuels(costs, row)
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


def _fuels(costs: "Matrix", row: int) -> list[dict[str, float]]:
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

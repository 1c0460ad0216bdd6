"""From the files of a network to the keys of its case, and what ignoring a network does to an answer."""

import math
from collections import Counter
from typing import Any

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import MAX_UNITS, Record
from gridswarm._base.text import in_words, plural
from gridswarm._io.formats.matpower import IGNORED, is_matpower, read_matpower_network
from gridswarm._io.formats.native import is_json
from gridswarm._io.reading.context import Context
from gridswarm._power.checks.dispatch import find_violations
from gridswarm._power.model.case_file import without_known_values
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.network import Network
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW
from gridswarm._power.problems.reading import sources

_FLAG = "--network (in Python, network=True)"
_ADVICE = f"{_FLAG} keeps the line limits and gives nodal prices"


def network_record(
    source: Any,
    lines: Any,
    loads: Any,
    quadratic: str | None,
    base_mva: float | None,
    context: Context,
) -> Record:
    """The keys of a MATPOWER or JSON case with a network of its own, or of units beside two tables."""
    place = sources.place(source)
    if (lines is None) != (loads is None):
        raise InputError(
            "a network from tables needs both --lines and --loads (in Python, lines= and loads=)"
        )
    if is_matpower(source):
        if lines is not None or quadratic is not None:
            raise InputError(
                f"{place}: a MATPOWER case names its own lines, loads and coefficients; {_FLAG} is enough"
            )
        return sources.named(source, read_matpower_network(source, context.notes))
    record: Record = {}
    if is_json(source):
        record = sources.dispatch_record(source, math.nan, quadratic, context)
    else:
        context.grids(source)  # which names a format of networks that is not read
    if lines is not None:
        record = _with_tables(source, record, lines, loads, quadratic, base_mva, context)
    if "network" not in record:
        raise InputError(f"{place} has no network; give one with --lines FILE and --loads FILE")
    return sources.named(source, record)


def _with_tables(
    source: Any,
    record: Record,
    lines: Any,
    loads: Any,
    quadratic: str | None,
    base_mva: float | None,
    context: Context,
) -> Record:
    from gridswarm._io.formats.lines import bus_label
    from gridswarm._io.formats.network import read_network
    from gridswarm._io.formats.units.table import read_units

    tables = list(lines) if isinstance(lines, list | tuple) else [lines]
    if not tables:
        raise InputError("lines is an empty list; give a table of lines, or several")
    record = record or {"units": read_units(source, "dispatch", context, quadratic, on_network=True)}
    with fields.within(sources.place(source)):
        units = fields.items(record["units"], "units", limit=MAX_UNITS)
    placed = [unit for unit in units if isinstance(unit, dict) and unit.get("bus") is not None]
    for unit in placed:
        unit["bus"] = bus_label(str(unit["bus"]))
    base = None if base_mva is None else fields.number(base_mva, "base_mva", above=0)
    network = read_network(tables, loads, [unit["bus"] for unit in placed], context, base)
    return without_known_values(record) | {"network": network | {"base_mva": base}, "demand": None}


def complete_notes(path: Any, case: DispatchCase, references: list[str], notes: list[str]) -> None:
    """Adds to the notes on a MATPOWER case what takes its model to find out."""
    if case.network is None:
        advice = "The option" if case.losses is None else "Without losses,"
        notes[:] = [f"{note}. {advice} {_ADVICE}" if IGNORED in note else note for note in notes]
    elif len(references) > 1:
        notes += _shared_references(sources.place(path), case.network, references)


def ignored_network(path: Any, case: DispatchCase) -> Record | None:
    """A MATPOWER case with the network that `case` leaves out, if --network would take it."""
    if case.network is not None or case.losses is not None:
        return None
    try:
        return read_matpower_network(path, [])
    except InputError:
        return None  # --network names the fault; without it the network plays no part


def overload_notes(ignored: Record, demand: float, output: Floats) -> list[str]:
    """What a dispatch does to the network that it ignored."""
    try:
        wired = DispatchCase.of(ignored)
        if wired.demand != demand:
            wired = wired.changed(demand=demand)
        violations = find_violations(wired, output, CHECK_TOLERANCE_MW)
    except InputError:
        return []  # as in `ignored_network`
    broken = Counter(violation.rule for violation in violations)
    faults = [f"overloads {plural(broken['line'], 'line')}"]
    if broken["angle"]:
        faults.append(f"breaks the angle limits of {broken['angle']:,}")
    if broken["balance"]:
        faults.append(f"leaves {plural(broken['balance'], 'island')} out of balance")
    return [f"on the network that is ignored, this dispatch {in_words(faults)}; {_ADVICE}"]


def _shared_references(name: str, network: Network, references: list[str]) -> list[str]:
    island_of = {bus: network.islands[network.place[bus]] for bus in references}
    counts = Counter(island_of.values())
    shared = [bus for bus in references if counts[island_of[bus]] > 1]
    note = f"{name}: the reference buses {in_words(shared)} share an island"
    return [f"{note}; MATPOWER would fix all their angles, but here only one is fixed"] if shared else []

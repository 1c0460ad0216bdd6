"""From the files of a network to the keys of its case."""

import math
from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import MAX_UNITS, Record
from gridswarm._io.cases import sources
from gridswarm._io.cases.case_file import without_known_values
from gridswarm._io.formats.matpower import is_matpower, read_matpower_network
from gridswarm._io.formats.native import is_json
from gridswarm._io.reading.context import Context

NETWORK_FLAG = "--network (in Python, network=True)"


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
                f"{place}: a MATPOWER case names its own lines, loads and coefficients; "
                f"{NETWORK_FLAG} is enough"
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

"""From the files of a network to the keys of its case."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import flag
from gridswarm._base.columns import records_of
from gridswarm._base.errors import InputError
from gridswarm._base.fields import MAX_UNITS, Record
from gridswarm._base.text import numbered
from gridswarm._io.cases import sources
from gridswarm._io.cases.case_file import without_known_values
from gridswarm._io.formats.matpower import is_matpower, read_matpower_grid, read_matpower_network
from gridswarm._io.formats.native import is_json
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.grid import MAX_ROWS

NETWORK_FLAG = "--network (in Python, network=True)"
NEEDS_NETWORK = "--outages needs a network: --lines FILE, or --network with a MATPOWER case"


def network_record(
    source: Any,
    lines: Any,
    loads: Any,
    quadratic: str | None,
    base_mva: float | None,
    context: Context,
    *,
    has_outages: bool = False,
) -> Record:
    """The keys of a MATPOWER or JSON case with a network of its own, or of units beside two tables."""
    place = sources.place(source)
    if (lines is None) != (loads is None):
        raise InputError(
            "a network from tables needs both --lines and --loads (in Python, lines= and loads=)"
        )
    if is_matpower(source):
        if lines is not None or quadratic is not None:
            _refuse_tables(source)
        return sources.named(source, read_matpower_network(source, context.notes, has_outages=has_outages))
    record: Record = {}
    if is_json(source):
        record = sources.dispatch_record(source, math.nan, quadratic, context)
    else:
        context.grids(source)  # which names a format of networks that is not read
    if lines is not None:
        record = _with_tables(source, record, lines, loads, quadratic, base_mva, context, has_outages)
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
    has_outages: bool,
) -> Record:
    from gridswarm._io.formats.lines import read_lines
    from gridswarm._io.formats.network import network_of, read_loads
    from gridswarm._io.formats.units.table import read_units

    tables = _tables(lines)
    record = record or {"units": read_units(source, "dispatch", context, quadratic, on_network=True)}
    supplied, base = _buses_of(source, record), _base(base_mva)
    records = read_lines(tables, context, base, has_outages=has_outages or "outages" in record)
    network = network_of(records, read_loads(loads, context), supplied, context)
    return without_known_values(record) | {"network": network | {"base_mva": base}, "demand": None}


def _tables(lines: Any) -> list[Any]:
    tables = list(lines) if isinstance(lines, list | tuple) else [lines]
    if not tables:
        raise InputError("lines is an empty list; give a table of lines, or several")
    return tables


def _base(base_mva: float | None) -> float | None:
    return None if base_mva is None else fields.number(base_mva, "base_mva", above=0)


def _buses_of(source: Any, record: Record) -> dict[str, str]:
    """Those of the units and stores, which are given the spelling of the tables, and what stands at each."""
    from gridswarm._io.formats.lines import bus_label

    supplied: dict[str, str] = {}
    for key, what in (("units", "a unit"), ("storage", "a store")):
        with fields.within(sources.place(source)):
            listed = fields.items(record.get(key, ()), key, limit=MAX_UNITS, may_be_empty=True)
        for one in listed:
            if isinstance(one, dict) and one.get("bus") is not None:
                one["bus"] = bus_label(str(one["bus"]))
                supplied.setdefault(one["bus"], what)
    return supplied


def _refuse_tables(source: Any) -> None:
    raise InputError(
        f"{sources.place(source)}: a MATPOWER case names its own lines, loads and coefficients; "
        f"{NETWORK_FLAG} is enough"
    )


@dataclass
class DayNetwork:
    """The network of a case over hours. `read` comes before its load, and `complete` after."""

    source: Any
    lines: Any
    loads: Any
    base_mva: float | None
    has_outages: bool
    _records: list[Record] = field(default_factory=list)
    _shares: dict[str, float] | None = None

    @classmethod
    def of(
        cls,
        source: Any,
        record: Record,
        network: bool,
        lines: Any,
        loads: Any,
        outages: Any,
        base_mva: float | None,
    ) -> Self | None:
        """None for a case without one."""
        place = sources.place(source)
        if is_matpower(source) and (lines is not None or loads is not None):
            _refuse_tables(source)
        if loads is not None and lines is None:
            raise InputError("--loads shares the load among the buses of --lines, but no lines are given")
        if lines is not None and (record.get("links") or record.get("line_limits")):
            raise InputError(
                f"{place}: the case has links or limits that change, so its lines cannot be replaced"
            )
        if lines is not None or "network" in record or (flag("network", network) and is_matpower(source)):
            return cls(source, lines, loads, _base(base_mva), outages is not None or "outages" in record)
        if network:
            raise InputError(f"{place} has no network; give one with --lines FILE")
        if outages is not None:
            raise InputError(NEEDS_NETWORK)
        return None

    def read(self, record: Record, context: Context) -> list[str]:
        """The names of the buses. The `record` gets the network of a MATPOWER case."""
        if is_matpower(self.source):
            record["network"] = read_matpower_grid(self.source, context.notes, has_outages=self.has_outages)
        if self.lines is None:
            with fields.within(sources.place(self.source)):
                given = fields.record(record["network"], "network", ("buses", "lines"), ("base_mva",))
                buses = records_of(given["buses"], "buses", limit=MAX_ROWS)
            return [str(bus.get("name")) for bus in buses if isinstance(bus, dict)]
        from gridswarm._io.formats.lines import read_lines
        from gridswarm._io.formats.network import read_loads

        self._records = read_lines(_tables(self.lines), context, self.base_mva, has_outages=self.has_outages)
        self._shares = None if self.loads is None else read_loads(self.loads, context)
        linked = [line[end] for line in self._records for end in ("from", "to")]
        return list(dict.fromkeys([*linked, *_buses_of(self.source, record)]))

    def complete(self, record: Record, context: Context) -> None:
        """Give the `record` the network of the tables, now that it is known where the load is."""
        from gridswarm._io.formats.network import network_of

        by_bus = record.get("loads")
        if self.lines is None:
            if by_bus is not None and is_matpower(self.source):
                _note_idle_buses(sources.place(self.source), record["network"]["buses"], by_bus, context)
            return
        if by_bus is not None and self._shares is not None:
            raise InputError(
                "the load has a series for each bus, so there is nothing for --loads to share out"
            )
        if by_bus is None and self._shares is None:
            raise InputError(
                "the load is one series, so --loads FILE (bus, load) must say how the buses share it; or "
                "head a column of the load with the name of each bus"
            )
        load_at = self._shares or {str(bus): float(np.any(load)) for bus, load in dict(by_bus or {}).items()}
        network = network_of(self._records, load_at, _buses_of(self.source, record), context)
        record["network"] = network | {"base_mva": self.base_mva}


def _note_idle_buses(name: str, buses: Iterable[Record], by_bus: Mapping[str, Any], context: Context) -> None:
    if idle := [bus["name"] for bus in buses if bus["load"] and bus["name"] not in by_bus]:
        context.notes.append(
            f"{name}: {numbered('bus', idle, 'buses')} of the case would have a load, but the series give "
            "none there"
        )

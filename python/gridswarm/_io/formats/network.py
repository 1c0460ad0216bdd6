"""A network from tables of lines and one of loads, whose buses are joined by name."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._io.formats import pypsa
from gridswarm._io.formats.lines import buses_in, in_service, ratios
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.decide import decide
from gridswarm._io.reading.network import LOAD_FIELDS, LOAD_SIGNS, loads_kind
from gridswarm._io.reading.opening import open_table
from gridswarm._io.reading.record import Field
from gridswarm._io.tables.choices import IGNORE, Choice
from gridswarm._io.tables.headers import key
from gridswarm._io.tables.selection import listed

_BUSES_LISTED = 8
_LIKENESS = 0.8
"""Of two names that differ by a slip of the keys, as `difflib` measures it."""
_MOST_COMPARISONS = 100_000


def network_of(
    records: list[Record], load_at: Mapping[str, float], supplied: Mapping[str, str], context: Context
) -> Record:
    """The `buses` that the tables name, in natural order, and the `lines` in the tables'.

    `supplied` says what feeds a bus, such as "a unit".
    """
    _join_spellings(records, supplied.keys() | {bus for bus, load in load_at.items() if load}, context)
    linked = {record[end] for record in records for end in ("from", "to")}
    buses = sorted({*linked, *load_at, *supplied}, key=_naturally)
    for bus in buses:
        # A bus with both may be an island. A load or a unit alone shows a name that is spelled two ways.
        if bus not in linked and (bus in supplied) != bool(load_at.get(bus)):
            known = listed(
                sorted(linked, key=lambda one: (_spelling(one) != _spelling(bus), _naturally(one))),
                _BUSES_LISTED,
            )
            what = supplied.get(bus, "a load")
            raise InputError(
                f"bus {quoted(bus)} has {what}, but no line names it; the lines' buses are {known}"
            )
    return {"buses": [{"name": bus, "load": load_at.get(bus, 0.0)} for bus in buses], "lines": records}


def read_loads(source: Any, context: Context) -> dict[str, float]:
    """MW at each bus."""
    table, vendor = open_table(source, "loads", LOAD_FIELDS, LOAD_SIGNS, context)
    context.neighbours += pypsa.neighbours(table)
    reading = decide(table, loads_kind(vendor), context)
    table = reading.applied_to(table)
    buses, parts, loads = buses_in(table, "bus"), dict[str, list[float]](), [0.0] * len(table)
    for column in [column for column in table.positions if column.startswith("load")]:
        factor = table.megawatts(column)
        loads = [load + factor * more for load, more in zip(loads, table.numbers(column), strict=True)]
    for column, plain in (("scaling", 1.0), ("sign", -1.0)):  # to PyPSA, a load with the sign 1 feeds in
        pairs = zip(loads, ratios(table, column), strict=True)
        loads = [load if share is None else load * share * plain for load, share in pairs]
    for bus, load, shunt, is_on in zip(
        buses, loads, table.optional_megawatts("shunt"), in_service(table), strict=True
    ):
        parts.setdefault(bus, []).append(load + (shunt or 0.0) if is_on else 0.0)
    if shared := sum(len(some) > 1 for some in parts.values()):
        table.notes.append(f"{table.name}: added up the rows of one bus ({shared} such)")
    load_at = {bus: math.fsum(some) for bus, some in parts.items()}
    fields = {name: Field(table.header(name).text) for name in table.positions}
    fields["load"] = Field.of(table.header("load").text, "MW", list(load_at.values()))
    context.account(replace(reading, rows=len(table), fields=fields), table)
    return load_at


def _naturally(name: str) -> tuple[list[str], str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


def _spelling(name: str) -> tuple[str, ...]:
    """A name without its case, accents, spacing and leading zeros. 1-2 is not 12."""
    parts = (part.lstrip("0") or "0" if part.isdigit() else key(part) for part in re.split(r"(\d+)", name))
    return tuple(filter(str.isalnum, parts))


def _join_spellings(records: list[Record], occupied: set[str], context: Context) -> None:
    """A junction that is spelled two ways opens the path through it, and nothing else would show that."""
    degree = Counter(record[end] for record in records for end in ("from", "to"))
    spellings: dict[tuple[str, ...], list[str]] = {}
    for bus in sorted(degree, key=lambda bus: (bus not in occupied, -degree[bus])):
        if not context.choices.lets_go(f"bus {bus}"):
            spellings.setdefault(_spelling(bus), []).append(bus)
    joined, alike = {}, []
    for first, *others in spellings.values():
        for bus in others:
            if bus not in occupied and degree[bus] == 1:
                joined[bus] = first
            else:
                alike.append((bus, first))
    for record in records if joined else ():
        record |= {end: joined.get(record[end], record[end]) for end in ("from", "to")}
    dead_ends = [
        some[0]
        for some in spellings.values()
        if len(some) == 1 and degree[some[0]] == 1 and some[0] not in occupied
    ]
    alike += _slips(dead_ends, [some[0] for some in spellings.values()])
    for taken, pairs in (("one bus", list(joined.items())), ("two buses", alike)):
        context.doubts += [
            f"the lines name {quoted(bus)} and {quoted(other)}, which are taken as {taken}; "
            "spell one bus one way, "
            f"or if they are two, add {Choice('--column', IGNORE, f'bus {bus}')}"
            for bus, other in pairs
        ]


def _slips(dead_ends: list[str], buses: list[str]) -> list[tuple[str, str]]:
    """The dead ends whose names nearly are another's.

    Names that end differently, as Mill A and Mill B, are not.
    """

    def frame(name: str) -> tuple[str, ...]:
        return *re.findall(r"\d+", name), *re.findall(r"(?<=[\W_])[^\W\d_]{1,5}$", name.lower())

    kin: dict[tuple[str, ...], list[str]] = {}
    for bus in buses:
        kin.setdefault(frame(bus), []).append(bus)
    found: list[tuple[str, str]] = []
    for bus in dead_ends:
        others = [one for one in kin[frame(bus)] if one != bus and (one, bus) not in found]
        if len(bus) > 4 and len(dead_ends) * len(others) <= _MOST_COMPARISONS:
            found += [(bus, other) for other in get_close_matches(bus, others, 1, _LIKENESS)]
    return found

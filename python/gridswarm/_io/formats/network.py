"""A network from a table of lines and one of loads. The headers include PyPSA's and MATPOWER's."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from gridswarm._base.errors import InputError, quoted
from gridswarm._base.text import plural
from gridswarm._io.tables.choices import Choices
from gridswarm._io.tables.figures import places_by_name
from gridswarm._io.tables.grid import Grid
from gridswarm._io.tables.layout import named_fields
from gridswarm._io.tables.reading import Field, Reading
from gridswarm._io.tables.table import Columns, Table, fields_by_key, read_table, synonyms

_IN_SERVICE = synonyms("status, br status, active, in operation")
_LINES: Columns = {
    "name": synonyms(
        "line, line name, branch, branch name, line id, branch id, uid, line no, branch no, id, no, nr, #"
    ),
    "from": synonyms(
        "from bus, bus from, bus0, f bus, from node, node from, fr bus, sending bus, start, von"
    ),
    "to": synonyms("to bus, bus to, bus1, t bus, to node, node to, receiving bus, end, nach"),
    "reactance": synonyms("x, br x, series reactance, line reactance, x pu, x ohm, reaktanz"),
    "limit": synonyms(
        "s nom, rate a, rating, cont rating, capacity, line limit, flow limit, thermal limit, max flow, "
        "f max, p max, s max, mw limit, mva limit, limit mva, rating mva"
    ),
    "s_max_pu": [],
    "tap": synonyms("tap ratio, ratio, tr ratio"),
    "shift": synonyms("phase shift, shift degree, angle"),
    "angle_min": ["angmin"],
    "angle_max": ["angmax"],
    "in_service": _IN_SERVICE,
}
_LOADS: Columns = {
    "name": synonyms("load name, load id"),
    "bus": synonyms("bus id, bus i, bus no, bus number, node, busbar, knoten, bus name"),
    "load": synonyms("p set, pd, demand, p, mw, mw load, p load, power, active power, last"),
    "shunt": ["gs"],
    "in_service": _IN_SERVICE,
    "time": synonyms("snapshot, hour, period, timestamp, datetime, date"),
}
_SWITCH = dict.fromkeys(("1", "true", "yes", "on", "in", "closed", ""), True) | dict.fromkeys(
    ("0", "false", "no", "off", "out", "open"), False
)
_UNLIMITED = ("inf", "∞", "infinity", "unlimited")
_FULL_TURN = 360.0


class _NetworkReading(Reading):
    """Its `kind` says what the rows are."""

    def extent(self) -> str:
        return plural(self.rows, "row")

    def echo(self) -> str:
        parts = [
            f"{name} = {quoted(one.column)}" + f": {one.span()}" * bool(one.span())
            for name, one in self.fields.items()
        ]
        return f"{self.name} ({self.kind}): {self.extent()}; {'; '.join(parts)}"


def _account_for(table: Table, kind: str, column: str, megawatts: Sequence[Any], choices: Choices) -> None:
    """Tell the user each field's column, and the range of the one that is in MW."""
    fields = {name: Field(table.header(name).text) for name in table.positions}
    fields[column] = Field.of(table.header(column).text, "MW", megawatts)
    choices.account.readings.append(_NetworkReading(table.name, kind, "table", len(table), fields))


def network_kind(readings: list[Grid]) -> str | None:
    """Whether the headers are those of a network's "lines" or "loads"."""
    for kind, columns, telling in (
        ("lines", _LINES, {"from", "to", "reactance"}),
        ("loads", _LOADS, {"bus", "load"}),
    ):
        with suppress(InputError):
            if named_fields(readings, fields_by_key(columns), telling, None) >= telling:
                return kind
    return None


def bus_label(text: str) -> str:
    """A bus's name. A column with a blank in it is saved by pandas as 7.0, where others have 7."""
    return re.sub(r"^(\d+)\.0+$", r"\1", text.strip())


def read_network(
    lines: Any, loads: Any, unit_buses: Iterable[str], notes: list[str], choices: Choices
) -> dict[str, Any]:
    """The `buses` that the tables name, in natural order, and the `lines` in the table's."""
    records, load_at = read_lines(lines, notes, choices), read_loads(loads, notes, choices)
    linked, supplied = {record[end] for record in records for end in ("from", "to")}, set(unit_buses)
    buses = sorted({*linked, *load_at, *supplied}, key=_naturally)
    for bus in buses:
        # A bus with both may be an island. A load or a unit alone shows a name that is spelled two ways.
        if bus not in linked and (bus in supplied) != bool(load_at.get(bus)):
            known = ", ".join(map(quoted, sorted(linked, key=_naturally)[:8])) + ", ..." * (len(linked) > 8)
            what = "a unit" if bus in supplied else "a load"
            raise InputError(
                f"bus {quoted(bus)} has {what}, but no line names it; the lines' buses are {known}"
            )
    return {"buses": [{"name": bus, "load": load_at.get(bus, 0.0)} for bus in buses], "lines": records}


def _naturally(name: str) -> tuple[list[str], str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


def read_lines(source: Any, notes: list[str], choices: Choices) -> list[dict[str, Any]]:
    required = ("from", "to", "reactance", "limit")
    table = read_table(source, _LINES, required=required, labels=("name", "reactance"), choices=choices)
    columns: dict[str, Sequence[Any]] = {
        "name": [name or None for name in table.texts("name")] if "name" in table else [None] * len(table),
        "from": _buses(table, "from"),
        "to": _buses(table, "to"),
        "reactance": table.numbers("reactance"),
        "limit": _limits(table),
        "tap": [tap or None for tap in table.optional_numbers("tap")],
        "shift": [shift or None for shift in _degrees(table, "shift")],
        **_angle_limits(table),
        "in_service": _in_service(table),
    }
    rows = zip(*columns.values(), strict=True)
    records = [
        {key: cell for key, cell in zip(columns, row, strict=True) if cell is not None} for row in rows
    ]
    is_per_unit = bool(
        re.search(r"(?i)p\.?u\b", table.header("reactance").text + table.header("reactance").unit)
    )
    if any(key in record for record in records for key in ("shift", "angle_min", "angle_max")):
        if re.search("(?i)ohm|ω|%", table.header("reactance").text):
            raise table.error(None, "reactance", "beside shifts or angle limits, reactances must be per unit")
        table.notes.append(
            f"{table.name}: for the angles, reactances are per unit on 100 MVA or on --base-mva"
        )
    elif not is_per_unit:
        table.notes.append(
            f"{table.name}: took all reactances as on one base; ohms are, if all lines have one voltage"
        )
    notes += table.notes
    _account_for(table, "lines", "limit", columns["limit"], choices)
    return records


def _buses(table: Table, column: str) -> list[str]:
    names = [bus_label(text) for text in table.texts(column)]
    if "" in names:
        raise table.error(names.index(""), column, "the cell is empty, but a bus is needed")
    return names


def _limits(table: Table) -> list[float | None]:
    """MW, or None for no limit. A DC flow has no reactive power, so MVA are MW."""
    header = table.header("limit")
    factor = {"mva": 1.0, "kva": 1e-3}.get(header.unit) or table.megawatts("limit")
    limits: list[float | None] = []
    for row, (cell, share) in enumerate(
        zip(table.texts("limit"), table.optional_numbers("s_max_pu"), strict=True)
    ):
        limit = (
            None
            if cell.lower() in _UNLIMITED or table.is_missing(row, "limit")
            else table.number(row, "limit")
        )
        if limit == 0 and "ratea" in header.keys:
            limit = None
        elif limit == 0 and "snom" not in header.keys:
            advice = "leave the cell empty for no limit, or give a column `status` to take the line out"
            raise table.error(row, "limit", f"0 means no limit to MATPOWER and no flow to PyPSA; {advice}")
        elif limit is not None and limit < 0:
            raise table.error(row, "limit", "a limit holds in both directions, so it cannot be negative")
        limits.append(None if limit is None else limit * factor * (1.0 if share is None else share))
    return limits


def _degrees(table: Table, column: str) -> list[float | None]:
    is_radians = column in table and table.header(column).unit.startswith("rad")
    return [
        math.degrees(angle) if angle and is_radians else angle for angle in table.optional_numbers(column)
    ]


def _angle_limits(table: Table) -> dict[str, Sequence[float | None]]:
    """As in MATPOWER, two zeros set no limit, nor does a full turn."""
    pairs = list(zip(_degrees(table, "angle_min"), _degrees(table, "angle_max"), strict=True))
    return {
        key: [None if pair == (0, 0) or abs(pair[side] or 0) >= _FULL_TURN else pair[side] for pair in pairs]
        for side, key in enumerate(("angle_min", "angle_max"))
    }


def _in_service(table: Table) -> list[bool]:
    words = [bus_label(text).lower() for text in table.texts("in_service")] if "in_service" in table else []
    for row, word in enumerate(words):
        if word not in _SWITCH:
            raise table.error(row, "in_service", f"{quoted(word)} is neither 1 nor 0, true nor false")
    return [_SWITCH[word] for word in words] or [True] * len(table)


def read_loads(source: Any, notes: list[str], choices: Choices) -> dict[str, float]:
    """MW at each bus."""
    table = read_table(
        source, _LOADS, required=("bus", "load"), labels=("name", "bus", "time"), choices=choices
    )
    if "time" in table and len(set(table.texts("time"))) > 1:
        choice = f"--where {quoted(table.header('time').text + '=' + table.texts('time')[0])}"
        raise table.error(None, "time", f"a dispatch is for one hour; choose it, as with {choice}")
    shunts = table.optional_megawatts("shunt")
    rows = zip(_buses(table, "bus"), table.numbers("load"), shunts, _in_service(table), strict=True)
    factor, parts = table.megawatts("load"), dict[str, list[float]]()
    for bus, load, shunt, is_on in rows:
        parts.setdefault(bus, []).append(load * factor + (shunt or 0.0) if is_on else 0.0)
    if shared := sum(len(loads) > 1 for loads in parts.values()):
        table.notes.append(f"{table.name}: added up the rows of one bus ({shared} such)")
    notes += table.notes
    load_at = {bus: math.fsum(loads) for bus, loads in parts.items()}
    _account_for(table, "loads", "load", list(load_at.values()), choices)
    return load_at


def read_sheet_outputs(source: Any, names: Sequence[str]) -> list[float] | None:
    """The units' MW in a table of units, lines and buses, as `--out` writes it; None for any other file."""
    if not str(source).lower().endswith(".csv"):
        return None
    try:
        table = read_table(
            source, {"element": [], "name": [], "output": []}, required=("element", "name", "output")
        )
    except InputError:  # the reader of other files will say what is wrong
        return None
    rows = [row for row, element in enumerate(table.texts("element")) if element == "unit"]
    labels = table.texts("name")
    places = places_by_name(table.name, [labels[row] for row in rows], names) or range(len(rows))
    return [table.number(rows[place], "output") * table.megawatts("output") for place in places]

"""The rules of operation in a table of units: ramps, prohibited zones, starts and minimum times."""

import math
import re
from typing import Any

from gridswarm._base.errors import quoted
from gridswarm._io.reading.generators import ENERGY, ZONES
from gridswarm._io.reading.measures import hours, share_of_capacity
from gridswarm._io.tables.headers import megawatts
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import listed

_ROUNDING = 1e-9
"""Hours. 90 minutes over 60 may come out a hair above a whole or half hour."""
_ROWS_NAMED = 8
_FIGURE = r"\d(?>(?:[\d']|[.,]\d)*)"
_DASHED_ZONE = re.compile(rf"[\[(]? ?({_FIGURE}) ?(?:[-–—−~:]|to|\.\.) ?({_FIGURE})(?: ?[\])])?")
_BRACKETED_ZONE = re.compile(r"[\[(] ?(-?[\d.]++) ?[,; ] ?(-?[\d.]++) ?[\])]")
_SHARED = {"ramp_up": "ramp", "ramp_down": "ramp", "min_up": "min_time", "min_down": "min_time"}
_WITHOUT = {
    "startup_cost": "starts are free",
    "ramp_up": "output may rise freely",
    "ramp_down": "output may fall freely",
    "min_up": "a unit may run for one hour",
    "min_down": "a unit may rest for one hour",
    "initial_hours": "every unit begins off and free to start",
}


def operating_rules(table: Table, capacities: list[float | None], step: float) -> dict[str, list[Any]]:
    """Each rule's column, in MW and hours, with None for a row that lacks it."""
    rules: dict[str, list[Any]] = {"p_initial": table.optional_megawatts("p_initial")}
    for field in ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"):
        if column := _column_of(table, field):
            rules[field] = _ramps(table, column, capacities)
    for field in ("min_up", "min_down"):
        if column := _column_of(table, field):
            rules[field] = whole_hours(table, column, step)
    for field in ENERGY:
        if field in table:
            rules[field] = _energies(table, field)
    if any(column in table for column in ZONES):
        rules["zones"] = [_zones(table, row) or None for row in range(len(table))]
    return rules


def note_absent_rules(table: Table, rules: dict[str, list[Any]], step: float) -> None:
    """Say what a commitment assumes where a column is missing or a cell is blank."""
    for field, hourly in _WITHOUT.items():
        consequence = hourly if step == 1 else hourly.replace("hour", "step")
        if field == "initial_hours" and "p_initial" in table:
            consequence = "a unit is on if it has an initial output, and is free to switch"
        if field == "initial_hours" and "initially_on" in rules:
            continue
        if field not in rules:
            table.notes.append(f"{table.name}: no column for {field}, so {consequence}")
        elif None in rules[field]:
            rows = [
                str(row.number) for row, value in zip(table.rows, rules[field], strict=True) if value is None
            ]
            where = ", ".join(rows if len(rows) <= _ROWS_NAMED else [*rows[:_ROWS_NAMED], "..."])
            table.notes.append(f"{table.name}, row {where}: no {field}, so there {consequence}")


def whole_hours(table: Table, column: str, step: float) -> list[float | None]:
    """Lengths of time that must be kept to, in whole hours. The model rounds them to any other `step`."""
    given = hours(table, column)
    if step != 1:
        return given
    rounded = [
        value if value is None or value < 0 else float(math.ceil(value - _ROUNDING)) for value in given
    ]
    if any(abs(up - value) > _ROUNDING for up, value in zip(rounded, given, strict=True) if up and value):
        table.notes.append(f"{table.name}: {table.label(column)} is rounded up to whole hours")
    return rounded


def _energies(table: Table, column: str) -> list[float | None]:
    """MWh, or None for a row without a limit."""
    factor, texts = table.megawatts(column), table.texts(column)
    return [
        None
        if text.lower().lstrip("+-") in listed("unlimited") or table.is_missing(row, column)
        else factor * table.number(row, column)
        for row, text in enumerate(texts)
    ]


def _column_of(table: Table, field: str) -> str | None:
    """A field's own column, or else the one that it shares with the other direction."""
    return next((column for column in (field, _SHARED.get(field, "")) if column in table), None)


def _ramps(table: Table, column: str, capacities: list[float | None]) -> list[float | None]:
    """MW per hour, from MW or shares of the capacity, per hour or per minute."""
    header, values = table.header(column), table.ramps(column)
    unit = header.unit_text
    minutes = re.search(r"(?:/|(?<![a-z])per[ _]|w[ _])\s?(\d*) ?min(?:ute)?s?\b", unit)
    factor = 60 / int(minutes[1] or 1) if minutes and minutes[1] != "0" else 1.0
    if minutes:
        table.notes.append(f"{table.name}: {quoted(header.text)} is taken over the 60 minutes of an hour")
    if (shares := share_of_capacity(table, column, values, capacities)) is not None:
        # PyPSA writes 1, the whole capacity, for a start or stop without a limit.
        values = [
            None if share == whole and "limit" in column else share
            for share, whole in zip(shares, capacities, strict=True)
        ]
    elif minutes:
        power = re.search(r"(?<![a-z])([kmg]?w)(?![a-z])", unit)
        factor *= (megawatts(power[1]) if power else None) or 1.0
    else:
        factor = table.megawatts(column)
    return [None if value is None else factor * value for value in values]


def _zones(table: Table, row: int) -> list[Any]:
    zones: list[Any] = []
    for column in ZONES:
        if column not in table or table.is_missing(row, column):
            continue
        cell = table.cell(row, column)
        if isinstance(cell, list | tuple) or getattr(cell, "ndim", 0) > 0:
            zones.extend(cell)
            continue
        text = " ".join(str(cell).split())
        # In "210-240,350-380" the comma parts two zones; in "210,5-240" it is a decimal mark.
        text = re.sub(r"(-\d++),(?=\d++(?:\.\d++)?-)", r"\1;", text)
        pattern = _BRACKETED_ZONE if _BRACKETED_ZONE.search(text) else _DASHED_ZONE
        if not re.fullmatch(r"(?i)(?>(?:[\[\]();,|/& ]|and|mw)*)|0(?:\.0)?", pattern.sub("", text)):
            raise table.error(row, column, f"cannot read {quoted(text)} as zones such as 210-240; 350-380")
        factor = table.megawatts(column)
        for ends in pattern.findall(text):
            low, high = (factor * table.number(row, column, end) for end in ends)
            if low > high:
                raise table.error(row, column, f"the zone {low:g}-{high:g} ends below its start")
            zones.append([low, high])
    return zones

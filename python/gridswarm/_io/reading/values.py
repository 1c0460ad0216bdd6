"""The columns that `--set` makes."""

import re
from collections.abc import Iterator
from typing import Any

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.reading.measures import customary_unit, heat_unit
from gridswarm._io.reading.proposals import Column, Kind
from gridswarm._io.tables.choices import Choice, Choices
from gridswarm._io.tables.headers import Header, key, megawatts, rate, with_unit, words_of
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.selection import field_of, listed, read_for
from gridswarm._io.tables.table import Table

_WITH_UNIT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?[(\[]?([^\d\s.,:;()\[\]–-].*?)?[)\]]?")
_GROUPS = ("fuel", "technology", "name")
"""The fields by which a value may be meant for some rows only, in the order in which they are tried."""
_STAND_INS = {
    "p_max": "capacity",
    "in_service": "status",
    "ramp_up": "ramp",
    "ramp_down": "ramp",
    "min_up": "min_time",
    "min_down": "min_time",
}


def given_columns(table: Table, kind: Kind, choices: Choices) -> Iterator[tuple[str, Header, list[Any]]]:
    """Each field that the user sets. Rows that a value is not meant for keep what the table has."""
    given: dict[str, list[Choice]] = {}
    for choice in sorted(dict.fromkeys(choices.values), key=lambda choice: "." in choice.left):
        if field := field_of(choice.left.partition(".")[0], kind.fields):
            if any(one.left.casefold() == choice.left.casefold() for one in given.get(field, ())):
                raise InputError(f"--set gives {choice.left} two values")
            given.setdefault(field, []).append(choice)
            choices.used.add(choice)
        else:
            choices.miss(choice, read_for(table.name, kind.fields))
    for field, settings in given.items():
        header, cells = _kept(table, field, is_whole="." not in settings[0].left)
        usual = header.unit
        units: list[str | None] = [None if cell in ("", "0") else usual for cell in cells]
        for choice in settings:
            value, unit = parse_value(choice.right, is_text=field in ("name", "bus", "fuel", "from", "to"))
            if (
                not unit
                and not isinstance(value, str)
                and (header.is_percent or (megawatts(usual) or 1) != 1)
            ):
                table.doubts.append(
                    f"{table.name}: took {choice} as in the unit of {quoted(header.text)}; "
                    "if so, write it after the value"
                )
            header = with_unit(header, unit) if unit else header
            usual = usual if "." in choice.left else header.unit
            for row in _rows(table, choice):
                cells[row], units[row] = value, header.unit if unit else usual
        if with_units := [choice for choice in settings if header.unit and parse_value(choice.right)[1]]:
            _require_one_unit(table, with_units[-1], field, header, {usual or None, *units})
        yield field, header, cells


def _source_of(table: Table, field: str) -> str | None:
    """The field so far of the column that would give `field`."""
    if (
        field == "in_service"
        and "status" in table
        and not Column(table, table.positions["status"]).is_yes_or_no
    ):
        return field if field in table else None
    return next((one for one in (field, _STAND_INS.get(field, "")) if one in table), None)


def _kept(table: Table, field: str, *, is_whole: bool) -> tuple[Header, list[Any]]:
    """What the rows have that a value is not meant for."""
    if not is_whole and (source := _source_of(table, field)):
        return table.header(source), list(table.cells(source))
    usual = "" if is_whole else {"in_service": "yes", "out_of_service": "no", "p_min": "0"}.get(field, "")
    return Header(f"--set {field}", (f"set{key(field)}",), ""), [usual] * len(table)


def _require_one_unit(
    table: Table, choice: Choice, field: str, header: Header, units: set[str | None]
) -> None:
    """A column has one unit, so that of one value must not change what the others mean."""
    for other in sorted(units - {None}, key=str):
        if other and _basis(other) != _basis(header.unit):
            raise InputError(f"{choice}: all of {field} must be in one unit, and some is in {other}")
        if not other and not _is_usual(table, field, header.unit):
            raise InputError(
                f"{choice}: all of {field} must be in one unit, and some has none. Give this value as the "
                f"others are, or give them the unit too, as in --column '{field}=HEADER [UNIT]'"
            )


def _is_usual(table: Table, field: str, unit: str) -> bool:
    """Whether a figure without a unit would be taken as in this one."""
    if field == "fuel_price":
        heat = heat_unit(table.header("heat_rate")) if "heat_rate" in table else None
        return _basis(unit) == (
            "mwh" if "heat_rate" not in table and "efficiency" in table else customary_unit(heat)
        )
    _, factor = rate(unit) or (None, megawatts(unit))
    return factor == 1 or unit == "h"


def group_of(table: Table) -> str | None:
    """The field by which the advice to set a value divides the rows."""
    return next((field for field in _GROUPS[:2] if field in table and all(table.texts(field))), None)


def _basis(unit: str) -> str:
    """A unit without its currency, which is never exchanged."""
    return re.sub(r"^(?:[$€£]|eur|usd|gbp)?/", "", unit)


def parse_value(text: str, *, is_text: bool = False) -> tuple[Any, str]:
    """A value and its unit. `$2/GJ` is 2 in `$/GJ`."""
    found = None if is_text else _WITH_UNIT.fullmatch(re.sub(r"^([$€£]) ?([\d.,]+) ?", r"\2 \1", text))
    if found is None or not is_number(found[1]):
        return text, ""
    return to_number(found[1], "."), found[2] or ""


def _rows(table: Table, choice: Choice) -> list[int]:
    """Those of a fuel, which may be named by one word if no other has that: `gas` for `natural gas`."""
    wanted = choice.left.partition(".")[2]
    if not wanted:
        return list(range(len(table)))
    groups = [table.texts(field) for field in _GROUPS if field in table]
    for labels in groups:
        fitting = {label for label in set(labels) if key(label) == key(wanted)}
        partly = {label for label in set(labels) if f" {words_of(wanted)} " in f" {words_of(label)} "}
        if fitting or len(partly) == 1:
            return [row for row, label in enumerate(labels) if label in (fitting or partly)]
    known = f"it has {listed(dict.fromkeys(groups[0]))}" if groups else "add --column fuel=HEADER"
    raise InputError(f"{choice}: {table.name} has not exactly one such fuel; {known}")

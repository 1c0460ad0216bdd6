"""The columns that `--set` makes."""

import re
from collections.abc import Iterator
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._io.reading.proposals import Kind
from gridswarm._io.tables.choices import Choice, Choices
from gridswarm._io.tables.headers import Header, key, with_unit, words_of
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.selection import field_of, listed, read_for
from gridswarm._io.tables.table import Table

_WITH_UNIT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?[(\[]?([^\d\s.,:;()\[\]–-].*?)?[)\]]?")
_GROUPS = ("fuel", "technology", "name")
"""The fields by which a value may be meant for some rows only, in the order in which they are tried."""


def given_columns(table: Table, kind: Kind, choices: Choices) -> Iterator[tuple[str, Header, list[Any]]]:
    """Each field that the user sets. Rows that a value is not meant for keep what the table has."""
    given: dict[str, list[Choice]] = {}
    for choice in sorted(choices.values, key=lambda choice: "." in choice.left):
        if field := field_of(choice.left.partition(".")[0], kind.fields):
            given.setdefault(field, []).append(choice)
            choices.used.add(choice)
        else:
            choices.miss(choice, read_for(table.name, kind.fields))
    for field, settings in given.items():
        is_kept = field in table and "." in settings[0].left
        header = table.header(field) if is_kept else Header(f"--set {field}", (f"set{key(field)}",), "")
        cells = list(table.cells(field)) if is_kept else [""] * len(table)
        for choice in settings:
            value, unit = _parsed(choice.right, is_text=field in ("name", "bus", "fuel", "from", "to"))
            if unit and header.unit and _basis(with_unit(header, unit)) != _basis(header):
                raise InputError(
                    f"{choice}: all of {field} must be in one unit, and some is in {header.unit}"
                )
            if unit:
                header = with_unit(header, unit)
            for row in _rows(table, choice):
                cells[row] = value
        yield field, header, cells


def group_of(table: Table) -> str | None:
    """The field by which the advice to set a value divides the rows."""
    return next((field for field in _GROUPS[:2] if field in table and all(table.texts(field))), None)


def _basis(header: Header) -> str:
    """A unit without its currency, which is never exchanged."""
    return re.sub(r"^(?:[$€£]|eur|usd|gbp)?/", "", header.unit)


def _parsed(text: str, *, is_text: bool) -> tuple[Any, str]:
    found = None if is_text else _WITH_UNIT.fullmatch(text)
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

"""The units of measure that a table of things gives outside its headers."""

import re
from collections.abc import Iterator

from gridswarm._io.reading.proposals import Doubt, Finding, Leave, Restate, Suspect
from gridswarm._io.tables.headers import Header, is_unit, words_of
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import term

_LABELS = ("name", "bus", "time", "from", "to", "fuel", "technology")
_USUAL = {"mw", "mva", "pu", "p.u."}
_OWN_UNIT = re.compile(r"(?i)k?a|amps?|k?v|k?m|miles?|(?:ohms?|ω)(?:/\w+)?")


def has_unit(header: Header) -> bool:
    return bool(header.unit or header.stated is not None or re.search(r"[(\[]", header.text))


def columns_of_units(table: Table) -> Iterator[Finding]:
    """A column such as `Rating unit` gives the unit of the one before it."""
    fields = {at: field for field, at in table.positions.items()}
    for at in table.unused():
        is_of_units = re.search(rf"\b{term('units_column')}$", words_of(table.headers[at].text))
        units = sorted(set(table.texts(at)) - {""}) if is_of_units else []
        if set(units) <= {"A"} and "from" not in table:  # a generating unit's name
            continue
        if not units or not all(is_unit(unit) or _OWN_UNIT.fullmatch(unit) for unit in units):
            continue
        if at - 1 in fields and len(units) == 1 and fields[at - 1] not in _LABELS:
            if not has_unit(table.headers[at - 1]):
                yield Restate(at - 1, units[0])
            yield Leave(at, "they give a unit")
        elif not {unit.lower() for unit in units} <= _USUAL:
            yield Suspect(at, "gives units of measure, which are not applied")


def text_around(table: Table) -> str:
    return " ".join(str(cell) for row in (*table.above, *table.below) for cell in row.cells)


def scale_factors(table: Table) -> list[Finding]:
    for field in table.positions.keys() - _LABELS:
        if scale := table.header(field).scale:
            raise table.error(
                None, field, f"the header has a scale factor, {scale}; work it into the figures"
            )
    return []


def loads_in_amperes(table: Table) -> Iterator[Finding]:
    """The last word of `load_a` may be a place, a phase or a current."""
    for field in ("load", "demand"):
        if field not in table or table.positions[field] in table.chosen or has_unit(table.header(field)):
            continue
        if last := re.search(r" (k?a)$", words_of(table.header(field).text)):
            yield Doubt(
                f"took {table.label(field)} as MW, though it may be in {last[1].replace('a', 'A')}; give a "
                f"current as power, or if it is MW, add {table.flag(field, field, 'MW')}"
            )

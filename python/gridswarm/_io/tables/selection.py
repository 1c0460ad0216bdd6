"""Applies `--column` and `--where` to one table."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.choices import IGNORE, Choice, Choices
from gridswarm._io.tables.headers import Header, key, parse_header, with_unit
from gridswarm._io.vocabulary import aliases

_LISTED = 40
_FIELDS_LISTED = 12
_DECIMAL = re.compile(r",? ?decimal (comma|point)")
_WITH_UNIT = re.compile(r"(.*?) ?(?:\[([^\[\]]*)\]|\(([^()]*)\))")


class Chosen(NamedTuple):
    """The columns that the user gave a field, those that may go, and the headers with their units."""

    positions: dict[str, int]
    ignored: frozenset[int]
    headers: list[Header]


def listed(texts: Collection[str], most: int = _LISTED) -> str:
    """Headers or values as a message lists them."""
    shown = ", ".join(quoted(text) for text in list(texts)[:most])
    return f"{shown} and {len(texts) - most:,} more" if len(texts) > most else shown


def columns_of(headers: Sequence[Header]) -> str:
    """The columns of a table, as a message lists them."""
    texts = [header.text for header in headers if header.text]
    return f"the columns are {listed(texts)}" if texts else f"its {len(headers)} columns have no headers"


def position_of(wanted: str, headers: Sequence[Header]) -> int | None:
    """The one column that a user's word names: by its text, its name, its number or its beginning."""
    name = key(wanted)
    tests: list[Callable[[int, Header], bool]] = [
        lambda _, header: header.text == wanted,
        lambda _, header: header.text.casefold().split() == wanted.casefold().split(),
        lambda at, _: wanted == str(at + 1),
        lambda _, header: name in header.keys,
        lambda _, header: bool(re.match(rf"(?i){re.escape(wanted)} ?[(\[]", header.text)),
    ]
    for test in tests if wanted else ():
        if found := [at for at, header in enumerate(headers) if test(at, header)]:
            return found[0] if len(found) == 1 else None
    return None


def field_of(name: str, fields: Collection[str]) -> str | None:
    """The field among `fields` that a `--column` or `--set` names."""
    plain = re.sub(r"[ -]", "_", name.lower())
    return next((one for one in (plain, *aliases().get(plain, ())) if one in fields), None)


def read_for(name: str, fields: Collection[str]) -> str:
    """Why a file has no use for some other field."""
    shown = ", ".join(list(fields)[:_FIELDS_LISTED])
    return (
        f"{name} is read for {shown}, ..." if len(fields) > _FIELDS_LISTED else f"{name} is read for {shown}"
    )


def wanted_keys(fields: Collection[str], choices: Choices) -> dict[str, str]:
    """The field of each header that the user named, so that a header row in any words can be found."""
    return {
        name: field
        for choice in choices.columns
        if (field := field_of(choice.left, fields))
        for name in parse_header(choice.right).keys[:3]
        if not name.isdigit()
    }


def chosen_columns(
    name: str,
    given: Sequence[Header],
    fields: Collection[str],
    choices: Choices,
    summed: Collection[str] = (),
) -> Chosen:
    """A field that is `summed` may have several columns, as `vom`, `vom 2` and so on."""
    positions: dict[str, int] = {}
    ignored, headers = set(), list(given)
    for choice in choices.columns:
        field, (position, unit) = field_of(choice.left, [*fields, IGNORE]), _column(choice.right, headers)
        if field is None:
            choices.miss(choice, read_for(name, fields))
            continue
        if position is None:
            choices.miss(choice, f"{name} has not exactly one such column; {columns_of(headers)}")
            continue
        choices.used.add(choice)
        if field == IGNORE:
            ignored.add(position)
        elif positions.setdefault(field, position) != position:
            if field not in summed:
                raise InputError(f"{name}: --column gives {field} two columns")
            if position not in positions.values():
                positions[f"{field} {1 + sum(one.startswith(field) for one in positions)}"] = position
        if mark := _DECIMAL.search(unit):
            headers[position] = headers[position]._replace(decimal="," if mark[1] == "comma" else ".")
            unit = _DECIMAL.sub("", unit)
        if unit:
            headers[position] = with_unit(headers[position], unit)
    if both := ignored.intersection(positions.values()):
        raise InputError(f"{name}: --column both uses and ignores {quoted(headers[min(both)].text)}")
    return Chosen(positions, frozenset(ignored), headers)


def _column(wanted: str, headers: Sequence[Header]) -> tuple[int | None, str]:
    """A column, and the unit that the user put after its header."""
    parts = _WITH_UNIT.fullmatch(wanted)
    is_header = any(header.text.casefold() == wanted.casefold() for header in headers)
    if parts and not is_header and (position := position_of(parts[1], headers)) is not None:
        return position, parts[2] or parts[3] or ""
    return position_of(wanted, headers), ""


def conditions(name: str, headers: Sequence[Header], choices: Choices) -> dict[int, list[Choice]]:
    """The `--where` choices by column. Several values for one column are alternatives."""
    found: dict[int, list[Choice]] = {}
    for choice in choices.where:
        position = position_of(choice.left, headers)
        if position is None:
            choices.miss(choice, f"in {name} {columns_of(headers)}")
        else:
            found.setdefault(position, []).append(choice)
    return found


def label(cell: object) -> str:
    """A cell as `--where` compares it: a workbook's 7.0 is 7, and case does not count."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", str(cell).strip().casefold())

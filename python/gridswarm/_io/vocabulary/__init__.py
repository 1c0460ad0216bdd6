"""The words of headers, the units of measure and the vendors' conventions, from the TOML files beside this.

Each row has an example, which the tests hold to its row. `words.toml` describes the rows' keys.
"""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Meaning:
    """What some headers mean: one of `field`, `ignore`, `doubt` and `refuse` is set."""

    example: str
    field: str = ""
    ignore: str = ""
    doubt: str = ""
    refuse: str = ""
    names: str = ""
    plain: str = ""
    words: tuple[str, ...] = ()
    unless: str = ""
    also: str = ""
    lesser: str = ""
    unit: str = ""
    anywhere: bool = False


@dataclass(frozen=True, kw_only=True)
class Measure:
    """A unit of measure. A figure in it, times `factor` plus `offset`, is in the first of its `quantity`."""

    quantity: str
    name: str
    spelled: str
    example: str
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Vendor:
    """How an export is known, and what it leaves unsaid. `vendors.toml` describes the keys."""

    name: str
    sign: str
    example: str
    source: str = ""
    mention: str = ""
    first_row: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    stated: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)
    ignore: str = ""
    others: str = ""
    doubts: Mapping[str, str] = field(default_factory=dict)
    clock: str = ""
    zone: str = ""
    day_first: bool | None = None
    is_ending: bool = False
    is_within_step: bool = False
    decimal: str | None = None
    missing: float | None = None
    capacity_kw: str = ""
    wind_height_m: float | None = None


@cache
def _file(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text("utf-8"))


@cache
def term(name: str) -> str:
    """A pattern of `words.toml`."""
    return f"(?:{_expanded(_file('words')['term'][name][0])})"


@cache
def listed(name: str) -> frozenset[str]:
    """A list of `words.toml`."""
    return frozenset(_file("words")["list"][name].split(", "))


def aliases() -> Mapping[str, list[str]]:
    """The fields that another name stands for, in `--column` and `--set`."""
    found: Mapping[str, list[str]] = _file("words")["alias"]
    return found


def _expanded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_expanded, value))
    if isinstance(value, str):
        return re.sub(r"\{([a-z_]+)\}", lambda match: term(match[1]), value)
    return value


@cache
def meanings(table: str) -> tuple[Meaning, ...]:
    """The headers of one kind of table, in the order in which they are tried."""
    rows = _file(table)["header"]
    return tuple(Meaning(**{key: _expanded(value) for key, value in row.items()}) for row in rows)


@cache
def vendors(table: str) -> tuple[Vendor, ...]:
    return tuple(Vendor(**row) for row in _file(table)["vendor"])


@cache
def measures() -> tuple[Measure, ...]:
    return tuple(
        Measure(quantity=quantity, name=name, **row)
        for quantity, rows in _file("measures").items()
        for name, row in rows.items()
    )


def measures_in(quantity: str, text: str) -> list[Measure]:
    """The units of a quantity that a text in lower case names, the likeliest first."""
    return [one for one in measures() if one.quantity == quantity and re.search(one.spelled, text)]


def measure_in(quantity: str, text: str) -> Measure | None:
    return next(iter(measures_in(quantity, text)), None)

"""The rules for the tables of a network: its lines or transformers, and its loads."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from gridswarm._io.reading.leftovers import UNKNOWN
from gridswarm._io.reading.proposals import Column, Doubt, Finding, Kind, Leave, Restate, Suspect, Use
from gridswarm._io.reading.words import by_first_meaning, matches
from gridswarm._io.tables.choices import IGNORE, Choice, either
from gridswarm._io.tables.headers import Header, megawatts, words_of
from gridswarm._io.tables.selection import position_of
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import Measure, Vendor, measure_in

LINE_FIELDS = (
    "name", "from", "to", "reactance", "limit", "susceptance", "s_max_pu", "tap", "shift", "angle_min",
    "angle_max", "in_service", "out_of_service", "circuits", "length", "voltage", "base_mva",
)  # fmt: skip
LOAD_FIELDS = ("name", "bus", "load", "shunt", "in_service", "out_of_service", "sign", "scaling", "time")
LINE_SIGNS, LOAD_SIGNS = ("from", "to", "reactance"), ("bus", "load")
"""The fields by which each kind of table is known."""

_LINE_LABELS = ("name", "from", "to", "reactance", "length", "voltage")
_LOAD_LABELS = ("name", "bus", "time")
_OHMS_PER_KM = (0.05, 0.6)
"""Between which the reactances of lines and cables lie."""
_MOST_KILOAMPERES = 20


def lines_kind(vendor: Vendor | None) -> Kind:
    return Kind(
        name="lines",
        vocabulary="lines",
        fields=LINE_FIELDS,
        propose=partial(by_first_meaning, vocabulary="lines", fields=LINE_FIELDS, labels=_LINE_LABELS),
        relations=(_ends, _reactance, _limit, _standard_types, _length, _circuits),
        vendor=vendor,
        labels=_LINE_LABELS,
        essential=("limit",),
        stand_ins={"susceptance": "reactance"},
    )


def loads_kind(vendor: Vendor | None) -> Kind:
    return Kind(
        name="loads",
        vocabulary="loads",
        fields=LOAD_FIELDS,
        propose=partial(by_first_meaning, vocabulary="loads", fields=LOAD_FIELDS, labels=_LOAD_LABELS),
        relations=(_loads, _one_hour),
        vendor=vendor,
        labels=_LOAD_LABELS,
        essential=("load",),
        sought=("load",),
    )


def current_unit(header: Header) -> Measure | None:
    """Amperes or kiloamperes, if a rating is in them."""
    is_power = header.unit in ("mva", "kva") or megawatts(header.unit)
    return None if is_power else measure_in("current", words_of(header.unit_text))


def per_length(header: Header) -> Measure | None:
    """The length that a reactance is given for, if not for the whole line."""
    per = re.search(
        r"(?:/|per|ohms?|ω)[ _·]?(k?m\b|kilom\w+|mi\b|miles?|k?ft|1000 ?ft|met\w+)", header.unit_text
    )
    return measure_in("length", words_of(per[1])) if per else None


def _ends(table: Table) -> list[Finding]:
    table.require("from", "to")
    return []


def _reactance(table: Table) -> Iterator[Finding]:
    if "susceptance" not in table:
        table.require("reactance")
    elif "reactance" in table:
        yield Leave("susceptance", "the reactance is given")


def _limit(table: Table) -> Iterator[Finding]:
    if "limit" not in table:
        for at, header in enumerate(table.headers):
            found = next(matches(header, "", "lines"), None)
            if found and found.meaning.field == "limit" and not table.is_filled(at):
                yield Use(at, "limit")  # which is empty, so no line has one
                return
        answers = Choice("--column", "limit", "HEADER"), Choice("--set", "limit", "inf")
        raise table.ask(None, "no column for limit. To name one, or to solve without limits", *answers)
    header = table.header("limit")
    if header.stated is not None or header.unit:
        return
    if re.fullmatch(r"(?i)\w*rating[ _]?a", header.text):
        answers = table.flag("limit", "limit", "MVA"), table.flag("limit", "limit", "A")
        raise table.ask("limit", "is this the first of several ratings in MVA, or one in amperes?", *answers)
    if not current_unit(header) and re.search(r"current|ampacity|^i(?:max)?\b", words_of(header.text)):
        top = max(value or 0.0 for value in table.ramps("limit"))
        yield Restate("limit", "kA" if top < _MOST_KILOAMPERES else "A")


def _standard_types(table: Table) -> Iterator[Finding]:
    """PyPSA works out the reactance of a line that has a `type`, whatever its `x` says."""
    position = position_of("type", table.headers) if table.format == "PyPSA" else None
    if position not in table.unused() or position is None:
        return
    typed = [row for row in range(len(table)) if not table.is_missing(row, position)]
    length = position_of("length", table.headers)
    fault = "overrides the reactance in PyPSA"
    if "reactance" in table and length is not None and not per_length(table.header("reactance")):
        lengths = np.array([table.number(row, length) for row in typed])
        ohms = np.array([table.number(row, "reactance") for row in typed])
        if ((_OHMS_PER_KM[0] * lengths <= ohms) & (ohms <= _OHMS_PER_KM[1] * lengths)).all():
            yield Suspect(position, f"{fault}, and is not used")
            return
    advice = (
        "call calculate_dependent_values before exporting, which writes that under x; "
        "or to use the table's own"
    )
    raise table.ask(position, f"a line's type {fault}; {advice}", table.flag(IGNORE, position))


def _length(table: Table) -> Iterator[Finding]:
    header = table.header("reactance") if "reactance" in table else None
    if header and per_length(header):
        if "length" not in table:
            named = position_of("length", table.headers)
            answer = Choice("--column", "length", "HEADER") if named is None else table.flag("length", named)
            raise table.ask("reactance", "a reactance per length needs the length of each line", answer)
    elif "length" in table:
        yield Leave("length", "the reactance is of the whole line")
        reactances, lengths = (
            len(set(table.texts(one))) if one in table else 0 for one in ("reactance", "length")
        )
        is_open = header and header.stated is None and not re.search(r"p\.?u\b|%", header.unit_text)
        if is_open and 0 < 2 * reactances <= lengths:
            answers = (table.flag("reactance", "reactance", unit) for unit in ("ohm", "ohm/km"))
            yield Doubt(
                f"took {table.label('reactance')} as of the whole line, "
                f"though it repeats at other lengths; add {either(*answers)}"
            )


def _circuits(table: Table) -> Iterator[Finding]:
    if "circuits" not in table or table.positions["circuits"] in table.chosen or table.format != "table":
        return
    says_so = any(re.search("per (?:circuit|ckt)", words_of(header.text)) for header in table.headers)
    if Column(table, table.positions["circuits"]).texts != {"1"} and not says_so:
        yield Doubt(
            f"took each reactance and rating as that of one of the {table.label('circuits')}; add "
            f"{table.flag('circuits', 'circuits')}, or if they are of all together, "
            f"{table.flag(IGNORE, 'circuits')}"
        )


def _loads(table: Table) -> Iterator[Finding]:
    table.require(*LOAD_SIGNS)
    if "sign" in table and table.format != "PyPSA" and table.positions["sign"] not in table.chosen:
        yield Suspect("sign", UNKNOWN)


def _one_hour(table: Table) -> list[Finding]:
    if "time" in table and len(set(times := table.texts("time"))) > 1:
        first = Choice("--where", table.header("time").text, times[0])
        raise table.ask("time", "a dispatch is for one hour. To choose it", first)
    return []

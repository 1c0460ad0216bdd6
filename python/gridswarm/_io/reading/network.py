"""The rules for the tables of a network: its lines or transformers, and its loads."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gridswarm._io.reading.leftovers import UNKNOWN
from gridswarm._io.reading.measures import YES, words_in
from gridswarm._io.reading.proposals import Column, Doubt, Finding, Kind, Leave, Restate, Suspect, Use
from gridswarm._io.reading.unit_columns import columns_of_units, has_unit, loads_in_amperes, text_around
from gridswarm._io.reading.words import by_first_meaning, matches
from gridswarm._io.tables.choices import IGNORE, Choice, either
from gridswarm._io.tables.headers import Header, megawatts, words_of
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.selection import position_of
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import Measure, Vendor, measure_in

LINE_FIELDS = (
    "name", "from", "to", "reactance", "limit", "susceptance", "s_max_pu", "tap", "shift", "angle_min",
    "angle_max", "in_service", "out_of_service", "circuits", "length", "voltage", "base_mva",
    "emergency_limit",
)  # fmt: skip
LOAD_FIELDS = ("name", "bus", "load", "shunt", "in_service", "out_of_service", "sign", "scaling", "time")
LINE_SIGNS, LOAD_SIGNS = ("from", "to", "reactance"), ("bus", "load")
"""The fields by which each kind of table is known."""

_LINE_LABELS = ("name", "from", "to", "reactance", "length", "voltage")
_LOAD_LABELS = ("name", "bus", "time")
_OHMS_PER_KM = (0.05, 0.6)
"""Between which the reactances of lines and cables lie."""
_MOST_KILOAMPERES = 20
_LIKELY_KILOAMPERES = 5
"""Few lines carry more."""
_NO_LIMIT_MVA = 9000
"""Test systems write 9900 or 9999 for no limit."""
_USUAL_RATIOS = {"tap": (0.5, 1.5), "s_max_pu": (0.0, 2.0)}
_BARE_NUMBER = re.compile(r"(?i)#|n[or]?\.?|num(?:ber)?|anzahl|# ?(?:of )?(?:circuit|ckt|line)s?")
_PER_ANY_LENGTH = re.compile(r"per[ _](?:unit[ _])?length|specific|^x[ _]km$")


def lines_kind(vendor: Vendor | None, *, has_outages: bool) -> Kind:
    labels = _LINE_LABELS if has_outages else (*_LINE_LABELS, "emergency_limit")
    return Kind(
        name="lines",
        vocabulary="lines",
        fields=LINE_FIELDS,
        propose=partial(by_first_meaning, vocabulary="lines", fields=LINE_FIELDS, labels=labels),
        excuse=partial(_excuse, has_outages=has_outages),
        knows_unit=_knows_unit,
        relations=(
            _ends,
            columns_of_units,
            _reactance,
            _limit,
            _amperes,
            _emergency_limit,
            _standard_types,
            _length,
            _circuits,
            _bare_numbers,
            _ratios,
            _blank_states,
        ),
        vendor=vendor,
        labels=labels,
        essential=("limit",),
        stand_ins={"susceptance": "reactance"},
    )


def loads_kind(vendor: Vendor | None) -> Kind:
    return Kind(
        name="loads",
        vocabulary="loads",
        fields=LOAD_FIELDS,
        propose=partial(by_first_meaning, vocabulary="loads", fields=LOAD_FIELDS, labels=_LOAD_LABELS),
        relations=(_loads, columns_of_units, loads_in_amperes, _one_hour, _blank_states),
        summed=("load",),
        vendor=vendor,
        labels=_LOAD_LABELS,
        essential=("load",),
        sought=("load",),
    )


def current_unit(header: Header) -> Measure | None:
    """Amperes or kiloamperes, if a rating is in them."""
    is_power = header.unit in ("mva", "kva") or megawatts(header.unit)
    is_bracketed = header.stated is None and re.search(r"[(\[]A(?:[)\],]| rms)", header.text)
    return None if is_power else measure_in("current", "amps" if is_bracketed else words_of(header.unit_text))


def per_length(header: Header) -> Measure | None:
    """The length that a reactance is given for, if not for the whole line."""
    per = re.search(
        r"(?:/|per|ohms?|ω)[ _·]?(10+)? ?(k?m\b|kilom\w+|mi\b|miles?|k?ft|met\w+)", header.unit_text
    )
    unit = measure_in("length", words_of(per[2])) if per else None
    if per and unit:
        return replace(unit, factor=unit.factor * int(per[1] or 1))
    return measure_in("length", "km") if _PER_ANY_LENGTH.search(header.unit_text) else None


def _knows_unit(field: str, header: Header) -> bool:
    return bool(
        current_unit(header) if field.endswith("limit") else field == "reactance" and per_length(header)
    )


def _excuse(column: Column, *, has_outages: bool) -> str | None:
    if not re.search(r"^rat(?:e|ing) ?[bc]\b|emergency|contingency|short term|\b[ls]te\b", column.words):
        return None
    if not has_outages:
        return "they hold only after an outage"
    is_lesser = re.search(r"^rat(?:e|ing) ?b\b|long term|\blte\b", column.words)
    return "another gives emergency_limit" if is_lesser and "emergency_limit" in column.table else None


def _emergency_limit(table: Table) -> Iterator[Finding]:
    """Without a unit of its own, it has that of the limit."""
    if "emergency_limit" not in table or "limit" not in table:
        return
    own, other = table.header("emergency_limit"), table.header("limit")
    if not (has_unit(own) or own.is_percent or (current_unit(own) and own.keys[0] != "ratec")):
        current = current_unit(other)
        yield Restate("emergency_limit", current.name if current else other.unit or "MW")


def _amperes(table: Table) -> Iterator[Finding]:
    """A rating without a unit is in MW, unless the text around it or its size speaks against that."""
    if "limit" not in table or table.format != "table" or table.positions["limit"] in table.added:
        return
    header = table.header("limit")
    if has_unit(header) or current_unit(header) or re.search(r"(?i)mva|mw|rate.?a", header.text):
        return
    currents = []
    if "voltage" in table:
        pairs = zip(table.cells("limit"), table.cells("voltage"), strict=True)
        figures = [[to_number(cell, ".") for cell in pair] for pair in pairs if all(map(is_number, pair))]
        currents = [mva / (math.sqrt(3) * kv) for mva, kv in figures if kv > 0 and mva < _NO_LIMIT_MVA]
    if said := re.search(r"\bkA\b|(?i:\bamp(?:s|eres?)\b)|(?:\bin |[(\[])A\b", text_around(table)):
        sign, unit = "the text around the table speaks of amperes", "kA" if said[0] == "kA" else "A"
    elif currents and np.median(currents) > _LIKELY_KILOAMPERES:
        sign, unit = f"that is some {np.median(currents):.0f} kA at the lines' voltage", "A"
    else:
        return
    answers = (table.flag("limit", "limit", one) for one in (unit, "MW"))
    yield Doubt(f"took {table.label('limit')} as MW, though {sign}; add {either(*answers)}")


def _ratios(table: Table) -> Iterator[Finding]:
    """Figures far from 1 are likelier per cent, or the positions of a tap changer."""
    for field, (least, most) in _USUAL_RATIOS.items():
        if field not in table or table.header(field).is_percent or table.header(field).stated is not None:
            continue
        if any(value and not least <= value <= most for value in table.optional_numbers(field)):
            answers = (*(table.flag(field, field, unit) for unit in ("pu", "%")), table.flag(IGNORE, field))
            yield Doubt(
                f"took {table.label(field)} as a ratio, though it is far from 1; add {either(*answers)}"
            )


def _blank_states(table: Table) -> Iterator[Finding]:
    """Where only the rows in service are marked, a blank may mean the opposite."""
    if "in_service" in table and table.positions["in_service"] not in table.chosen:
        words = set(words_in(table, "in_service"))
        if "" in words and {""} < words <= YES | {""}:
            yield Doubt(
                f"took a blank under {table.label('in_service')} as in service, though no row says no; "
                f"write no where that is meant, or else add {table.flag('in_service', 'in_service')}"
            )


def _ends(table: Table) -> list[Finding]:
    table.require("from", "to")
    return []


def _reactance(table: Table) -> Iterator[Finding]:
    if "susceptance" not in table:
        table.require("reactance")
    elif "reactance" in table:
        yield Leave("susceptance", "the reactance is given")
    elif per_length(table.header("susceptance")):  # which is the line's charging
        table.require("reactance")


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
        question = "the first of several ratings in MVA"
        if table.positions["limit"] not in table.chosen:
            raise table.ask("limit", f"is this {question}, or one in amperes?", *answers)
        yield Restate("limit", "MVA")
        yield Doubt(f"took {table.label('limit')} as {question}, not amperes; add {either(*answers)}")
    elif not current_unit(header) and re.search(r"current|ampacity|^i(?:max)?\b", words_of(header.text)):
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
        is_said = re.search(r"(?i)(?:/ ?|per )(?:km|kilomet|mi\b|mile)", text_around(table))
        if header and (is_said or header.text.endswith(("'", "′"))) and not has_unit(header):
            answers = (table.flag("reactance", "reactance", unit) for unit in ("ohm/km", "ohm"))
            yield Doubt(
                f"took {table.label('reactance')} as of the whole line, "
                "though its prime or the text around the table speaks of figures per length; "
                f"add {either(*answers)}"
            )
        elif is_open and 0 < 2 * reactances <= lengths:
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


def _bare_numbers(table: Table) -> Iterator[Finding]:
    """A `Number` that repeats is no name, and a 2 on the only line between two buses is no second circuit."""
    if "circuits" in table or "from" not in table or "to" not in table or table.format != "table":
        return
    named = [table.positions["name"]] if "name" in table else []
    for at in [*named, *table.unused()]:
        if at in table.chosen or not _BARE_NUMBER.fullmatch(table.headers[at].text):
            continue
        texts = table.texts(at)
        pairs = list(map(frozenset, zip(table.texts("from"), table.texts("to"), strict=True)))
        rows = Counter(pairs)
        is_small = set(texts) <= {"", *"123456"} and len(set(texts)) < len(texts)
        if is_small and any(int(text or 1) > rows[pair] for text, pair in zip(texts, pairs, strict=True)):
            yield Suspect("name" if at in named else at, "may count parallel circuits", ("circuits",))


def _loads(table: Table) -> Iterator[Finding]:
    table.require(*LOAD_SIGNS)
    if "sign" in table and table.format != "PyPSA" and table.positions["sign"] not in table.chosen:
        yield Suspect("sign", UNKNOWN)


def _one_hour(table: Table) -> list[Finding]:
    if "time" in table and len(set(times := table.texts("time"))) > 1:
        first = Choice("--where", table.header("time").text, times[0])
        raise table.ask("time", "a dispatch is for one hour. To choose it", first)
    return []

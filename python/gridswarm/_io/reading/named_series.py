"""The rules for a table of series whose columns go by the names of units, stores or buses."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

import numpy as np

from gridswarm._io.reading.proposals import Column, Finding, Kind, Leave, Restate, Use
from gridswarm._io.reading.series import WHOLLY, Wanted, lengths_of_steps
from gridswarm._io.reading.words import matches
from gridswarm._io.tables.choices import IGNORE, Choice, Refusal, either
from gridswarm._io.tables.headers import key, parse_header, words_of
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.selection import listed
from gridswarm._io.tables.table import Table
from gridswarm._io.time.roles import TIME_FIELDS, is_time_header
from gridswarm._io.vocabulary import term

SHARE = re.compile(rf"{term('share_unit')}$")
_TAKEN = {IGNORE, "reserve", "load", "demand", "price", *TIME_FIELDS}
_UNIT_AFTER = re.compile(
    rf"(?i)(.+?) ?[(\[]([^()\[\]]*)[)\]]|(.+?)(?:[ _]in)?[ _,/]+([kmg]wh?|{term('share_unit')})"
)
_BESIDE = re.compile(rf"(?i)^{term('beside_a_name')}[ _:.-]*|[ _:.-]+{term('beside_a_name')}$")
_NAMES_LISTED = 12
_ROUNDED_SUM = 1e-3
_ROWS_SUMMED = 50


class Names:
    """Each has a field for `--column`, which is its name where that can be."""

    def __init__(self, names: Collection[str]) -> None:
        self.field_of: dict[str, str] = {}
        taken = set(_TAKEN)
        for name in dict.fromkeys(names):
            field = re.sub(r"[ -]", "_", name.lower())
            while field in taken:
                field += "_"
            taken.add(field)
            self.field_of[name] = field
        counts = Counter(map(_spelling, self.field_of))
        self._by_spelling = {_spelling(name): name for name in self.field_of if counts[_spelling(name)] == 1}

    def find(self, header: str) -> tuple[str, str] | None:
        """The name in a header such as `Load West (kW)`, and the unit after it."""
        parts = _UNIT_AFTER.fullmatch(header)
        readings = [(header, "")]
        if parts:
            readings.append((parts[1] or parts[3], parts[2] or parts[4] or ""))
        for text, unit in readings:
            while text:
                if name := text if text in self.field_of else self._by_spelling.get(_spelling(text)):
                    return name, unit
                shorter = _BESIDE.sub("", text, count=1)
                text = shorter if shorter != text else ""
        return None

    def fits(self, header: str) -> bool:
        return bool(self.field_of) and self.find(header) is not None


def _spelling(name: str) -> tuple[str, ...]:
    """Without case, accents and punctuation. 1-2 is not 12, a workbook's 7.0 is 7, and % is a unit."""
    parts = re.findall(r"\d+|[^\W\d_]+|[%$€£]", re.sub(r"^(\d+)\.0$", r"\1", name))
    return tuple(map(key, parts)) or (name,)


@dataclass(frozen=True, kw_only=True)
class WantedByName(Wanted):
    names: Names

    @classmethod
    def of(cls, names: Names, others: Wanted) -> "WantedByName":
        return cls([*others.fields, *names.field_of.values()], elsewhere=others.elsewhere, names=names)

    def fit(self, text: str) -> int:
        return WHOLLY if self.names.fits(text) else 0


def named_kind(name: str, noun: str, wanted: WantedByName) -> Kind:
    """The columns are each of one `noun`, such as a bus."""
    return Kind(
        name=name,
        vocabulary="series",
        fields=wanted.fields,
        propose=lambda _: (),
        excuse=lambda column: "other columns tell the time" if is_time_header(column.header.text) else None,
        knows_unit=lambda field, _: field != "reserve",
        first=(partial(_by_name, wanted=wanted),),
        relations=(
            lengths_of_steps,
            partial(_naming_nothing, noun=noun, names=wanted.names),
        ),
    )


def _by_name(table: Table, wanted: WantedByName) -> Iterator[Finding]:
    fields, chosen = wanted.names.field_of, {at: field for field, at in table.positions.items()}
    for at, header in enumerate(table.headers):
        found = wanted.names.find(header.text)
        if at in table.ignored:
            continue
        if found and found[1] and header.stated is None:
            yield Restate(at, found[1])
        if at in chosen:
            continue
        if found and fields[found[0]] in table:
            yield Leave(at, "--column names another in their place")
        elif found:
            yield Use(at, fields[found[0]])
        elif (
            "reserve" in wanted.fields
            and "reserve" not in table
            and Wanted(["reserve"]).fit(header.text) == WHOLLY
        ):
            yield Use(at, "reserve")
        elif wanted.elsewhere(header.text):
            yield Leave(at, "they are read for another option")


def _naming_nothing(table: Table, noun: str, names: Names) -> Iterator[Finding]:
    """A slip in a header would leave a unit without its profile, or a bus without its load."""
    odd = []
    for at in table.unused():
        column, text = Column(table, at), table.headers[at].text
        is_reserve = noun == "bus" and Wanted(["reserve"]).fit(text)  # a doubt, where none is held
        if not column.holds_figures or column.counts_the_rows or is_time_header(text) or is_reserve:
            continue
        if _is_total(table, at):
            yield Leave(at, "they add up the others")
        else:
            odd.append(at)
    free = {name.lower(): name for name, field in names.field_of.items() if field not in table}
    known = f"the names are {listed(names.field_of, _NAMES_LISTED)}"
    faults, remedy = [], []
    for at in odd:
        likely = [free[one] for one in get_close_matches(table.headers[at].text.lower(), free, 1)]
        answers = [table.flag(names.field_of[name], at) for name in likely] + [_flag_to_ignore(table, at)]
        advice = either(*answers) if likely else either(answers[0], table.flag("NAME", at))
        faults.append(f"{table.name}: the column {table.label(at)} names no {noun}; add {advice}")
        remedy.append(answers[0])
        free = {spelling: name for spelling, name in free.items() if name not in likely}
    if faults:
        raise Refusal("\n".join([*faults[:_NAMES_LISTED], f"{table.name}: {known}"]), remedy)
    if table.positions.keys().isdisjoint(names.field_of.values()):
        raise Refusal(
            f"{table.name}: no column names a {noun}; {known}. Name one with "
            f"{Choice('--column', 'NAME', 'HEADER')}"
        )


def _flag_to_ignore(table: Table, at: int) -> Choice:
    """A bare number would also name the column at that place in every other table."""
    text = table.headers[at].text
    return Choice("--column", IGNORE, f"({text})") if text.isdecimal() else table.flag(IGNORE, at)


def _is_total(table: Table, at: int) -> bool:
    text = table.headers[at].text
    is_load = any(
        match.meaning.field == "load" for match in matches(parse_header(text), words_of(text), "series")
    )
    if not (is_load or re.search(term("summary"), words_of(text))):
        return False
    parts = [position for field, position in table.positions.items() if field != "reserve"]
    rows = [
        [table.number(row, one) for one in (at, *parts)]
        for row in range(min(len(table), _ROWS_SUMMED))
        if all(is_number(table.cell(row, one)) for one in (at, *parts))
    ]
    return bool(rows and parts) and all(
        np.isclose(whole, sum(rest), rtol=_ROUNDED_SUM) for whole, *rest in rows
    )

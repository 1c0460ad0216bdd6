"""Tables of lines and transformers, with their ratings in MW and their reactances on one base."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._io.formats import pypsa
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.decide import decide
from gridswarm._io.reading.measures import NO, YES, words_in
from gridswarm._io.reading.network import LINE_FIELDS, LINE_SIGNS, current_unit, lines_kind, per_length
from gridswarm._io.reading.opening import open_table
from gridswarm._io.reading.record import Field, Reading
from gridswarm._io.tables.choices import IGNORE, Choice, either
from gridswarm._io.tables.headers import words_of
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import listed, measure_in

_DEFAULT_BASE_MVA = 100.0
_FULL_TURN = 360.0
_UNLIMITED_MW = 1e10
_HIGHEST_KV = 1500
_ANGLES = ("shift", "angle_min", "angle_max")
# A breaker is closed in service, and a plant out of it.
_ON = YES | listed("in_service") | listed("running") | {"closed", ""}
_OFF = NO | listed("out_of_service") | listed("resting") | {"open"}


class _Lines(NamedTuple):
    """One table. The reactances of its `records` are still in its own `basis`."""

    table: Table
    reading: Reading
    records: list[Record]
    basis: str
    """"ohm", "pu", "%", or "" if nothing tells."""


def read_lines(
    sources: Sequence[Any], context: Context, base_mva: float | None = None, *, has_outages: bool = False
) -> list[Record]:
    """The lines of all the tables, in their order."""
    tables = [_read(source, context, has_outages) for source in sources]
    _to_one_base(tables, base_mva or _DEFAULT_BASE_MVA)
    for table, reading, records, _ in tables:
        fields = {name: Field(table.header(name).text) for name in table.positions}
        unit = current_unit(table.header("limit"))
        limits = [record.get("limit") for record in records]
        fields["limit"] = Field.of(fields["limit"].column, "MW", limits, f"from {unit.name}" if unit else "")
        context.account(replace(reading, rows=len(table), fields=fields), table)
    return [record for one in tables for record in one.records]


def bus_label(text: str) -> str:
    """A bus's name. A column with a blank in it is saved by pandas as 7.0, where others have 7."""
    return re.sub(r"^(\d+)\.0+$", r"\1", text.strip())


def buses_in(table: Table, column: str) -> list[str]:
    names = [bus_label(text) for text in table.texts(column)]
    if "" in names:
        raise table.error(names.index(""), column, "the cell is empty, but a bus is needed")
    return names


def ratios(table: Table, column: str) -> list[float | None]:
    """A column of factors, which may be in per cent."""
    whole = 100 if column in table and table.header(column).is_percent else 1
    return [None if value is None else value / whole for value in table.optional_numbers(column)]


def in_service(table: Table) -> list[bool]:
    """Whether each line or load is, by either of the two columns that may say so."""
    serves = [True] * len(table)
    for column, on, off in (("in_service", _ON, _OFF), ("out_of_service", NO | {""}, YES)):
        for row, word in enumerate(words_in(table, column) if column in table else ()):
            if word not in on and word not in off:
                raise table.error(row, column, f"{quoted(word)} is neither 1 nor 0, true nor false")
            serves[row] = serves[row] and word in on
    return serves


def _read(source: Any, context: Context, has_outages: bool) -> _Lines:
    table, vendor = open_table(source, "lines", LINE_FIELDS, LINE_SIGNS, context)
    context.neighbours += pypsa.neighbours(table)
    reading = decide(table, lines_kind(vendor, has_outages=has_outages), context)
    table = reading.applied_to(table)
    circuits = [1.0 if count is None else count for count in table.optional_numbers("circuits")]
    for row, count in enumerate(circuits):
        if count < 0:
            raise table.error(row, "circuits", "a number of circuits cannot be negative")
    if has_outages and max(circuits) > 1:
        table.notes.append(
            f"{table.name}: an outage takes all the circuits of a row; give each its own row to lose one"
        )
    columns: dict[str, Sequence[Any]] = {
        "name": [name or None for name in table.texts("name")] if "name" in table else [None] * len(table),
        "from": buses_in(table, "from"),
        "to": buses_in(table, "to"),
        "reactance": [one / (count or 1) for one, count in zip(_reactances(table), circuits, strict=True)],
        "limit": [
            limit and limit * (count or 1) for limit, count in zip(_limits(table), circuits, strict=True)
        ],
        "emergency_limit": [
            limit and limit * (count or 1)
            for limit, count in zip(_emergency_limits(table, has_outages), circuits, strict=True)
        ],
        "tap": [tap or None for tap in ratios(table, "tap")],
        "shift": [shift or None for shift in _degrees(table, "shift")],
        **_angle_limits(table),
        "in_service": [is_on and count > 0 for is_on, count in zip(in_service(table), circuits, strict=True)],
    }
    rows = zip(*columns.values(), strict=True)
    records = [
        {key: cell for key, cell in zip(columns, row, strict=True) if cell is not None} for row in rows
    ]
    return _Lines(table, reading, records, _basis(table))


def _reactances(table: Table) -> list[float]:
    """Of each whole circuit."""
    if "reactance" not in table:
        susceptances = table.numbers("susceptance")
        if 0 in susceptances:
            raise table.error(susceptances.index(0), "susceptance", "a line cannot have a susceptance of 0")
        sign = -1.0 if max(susceptances) < 0 else 1.0  # as in a matrix of admittances
        return [sign / susceptance for susceptance in susceptances]
    per, values = per_length(table.header("reactance")), table.numbers("reactance")
    if per is None:
        return values
    header = table.header("length")
    unit = measure_in("length", words_of(header.unit_text))
    if unit is None and re.search(r"[(\[]", header.unit_text):
        raise table.ask(
            "length", "cannot convert its unit. If it is km", table.flag("length", "length", "km")
        )
    factor = unit.factor / per.factor if unit else 1.0
    return [value * length * factor for value, length in zip(values, table.numbers("length"), strict=True)]


def _basis(table: Table) -> str:
    header = table.header("reactance" if "reactance" in table else "susceptance")
    if re.search(r"(?<![a-z])p\.?u(?![a-z])|per[ _]unit(?![ _]length)", header.unit_text):
        return "pu"
    if header.is_percent:
        return "%"
    if re.search(r"ohm|ω|siemens|[(\[]s[)\]]", header.unit_text) or per_length(header):
        return "ohm"
    if table.format == "PyPSA" and pypsa.is_of_transformers(table):
        return "pu"
    is_of_lines = table.positions.keys().isdisjoint(("tap", *_ANGLES))  # PyPSA's own have neither
    return "ohm" if table.format == "PyPSA" and is_of_lines else ""


def _to_one_base(tables: list[_Lines], base_mva: float) -> None:
    """Flows depend only on the ratios of the reactances, so these stay as given if they share a base."""
    has_angles = any(key in record for one in tables for record in one.records for key in _ANGLES)
    if (
        not has_angles
        and all(one.basis == "ohm" and _has_one_voltage(one.table) for one in tables)
        and len(tables) == 1
    ):
        if "voltage" not in tables[0].table:
            _note_one_voltage(tables[0].table)
        return
    factors = [_factors(one, base_mva, len({other.basis for other in tables}) > 1) for one in tables]
    if has_angles:
        table = tables[0].table
        table.notes.append(
            f"{table.name}: for the angles, reactances are per unit on {base_mva:g} MVA (--base-mva)"
        )
    elif len({factor for some in factors for factor in some}) == 1:
        return
    for one, some in zip(tables, factors, strict=True):
        for record, factor in zip(one.records, some, strict=True):
            record["reactance"] *= factor


def _note_one_voltage(table: Table) -> None:
    """Names and types may tell of several, as in `OHL 110 kV`."""
    taken = f"{table.name}: took all lines as of one voltage"
    cells = " | ".join(cell for row in table.rows for cell in row.cells if isinstance(cell, str))
    voltages = sorted(set(re.findall(r"(?i)(?<![\d.])(\d{1,4}(?:\.\d+)?) ?kv", cells)), key=float)
    voltages = [*voltages[:-1], f"{voltages[-1]} kV"] if voltages else []
    for at, header in enumerate(table.headers):
        if len(voltages) < 2 and re.search("voltage|spannung|tension", words_of(header.text)):
            voltages = sorted(set(table.texts(at)) - {""})
    if len(voltages) > 1:
        table.doubts.append(
            f"{taken}, though the table speaks of {voltages[0]} and {voltages[-1]}; give each line's in a "
            f"column voltage, or if all ohms refer to one, add {Choice('--set', 'voltage', 'VALUE kV')}"
        )
    else:
        table.notes.append(taken)


def _has_one_voltage(table: Table) -> bool:
    if "voltage" in table:
        return len(set(table.texts("voltage")) - {""}) <= 1
    return len(set(pypsa.bus_voltages(table).values())) <= 1


def _factors(lines: _Lines, base_mva: float, is_among_others: bool) -> list[float]:
    """What makes each reactance per unit on `base_mva`."""
    table, column = lines.table, "reactance" if "reactance" in lines.table else "susceptance"
    if lines.basis == "ohm":
        prefix = re.search(r"(?<![a-z])([mk])(?:illi|ilo)?(?:ω|ohm)", table.header(column).unit_text)
        ohms = {"m": 1e-3, "k": 1e3}[prefix[1]] if prefix else 1.0
        reason = (
            "beside angles or other voltages, reactances must be per unit, or else their voltage be known"
        )
        return [ohms * base_mva / kv**2 for kv in _kilovolts(table, column, reason)]
    if not lines.basis and (is_among_others or not _has_one_voltage(table)):
        answers = (table.flag(column, column, unit) for unit in ("pu", "ohm"))
        table.doubts.append(
            f"{table.name}: took {table.label(column)} as per unit, not ohms; add {either(*answers)}"
        )
    share = 0.01 if lines.basis == "%" else 1.0
    return [share * base_mva / own for own in _own_bases(lines, column, base_mva)]


def _own_bases(lines: _Lines, column: str, base_mva: float) -> list[float]:
    """The MVA on which each reactance is per unit. A transformer's plate gives it on its own rating."""
    table, header = lines.table, lines.table.header(column)
    if stated := re.search(r"(\d+(?:\.\d+)?) ?mva", header.unit_text):
        return [float(stated[1]) or base_mva] * len(table)
    if "base_mva" in table:
        return _positive(table, "base_mva", [own or base_mva for own in table.optional_numbers("base_mva")])
    is_own = bool(
        re.search(r"own|rating|rated", header.unit_text)
        or re.match(r"[uv]k\b|short circ", words_of(header.text))
    )
    if table.format == "PyPSA" and pypsa.is_of_transformers(table):
        is_own = header.text == "x"
    about = " ".join([re.split(r"[/\\]", table.name)[-1], table.header("from").text])
    are_transformers = re.search(r"(?i)transformer|trafo|xfmr|(?<![a-z])hv", about)
    if (
        not is_own
        and header.stated is None
        and (are_transformers or (table.format == "PyPSA" and "tap" in table))
    ):
        is_own = lines.basis == "%"
        answers = (
            table.flag(column, column, f"{lines.basis or 'pu'} on {base}")
            for base in ("own rating", f"{base_mva:g} MVA")
        )
        taken = "each transformer's own rating" if is_own else "the system's base"
        table.doubts.append(f"{table.name}: took {table.label(column)} as on {taken}; add {either(*answers)}")
    return _positive(table, "limit", _ratings(table)) if is_own else [base_mva] * len(table)


def _positive(table: Table, column: str, values: Sequence[float | None]) -> list[float]:
    for row, value in enumerate(values):
        if value is None or not 1e-6 < value < 1e12:
            raise table.error(row, column, "a number above 0 is needed, to convert the line's other figures")
    return [value for value in values if value is not None]


def _kilovolts(table: Table, column: str, reason: str) -> list[float]:
    if "voltage" not in table:
        known, starts = pypsa.bus_voltages(table), buses_in(table, "from")
        if not known.keys() >= set(starts):
            answers = Choice("--set", "voltage", "VALUE kV"), Choice("--column", "voltage", "HEADER")
            raise table.ask(column, reason, *answers)
        return _positive(table, "from", [known[bus] for bus in starts])
    values = _positive(table, "voltage", table.optional_numbers("voltage"))
    unit = measure_in("voltage", f"in {words_of(table.header('voltage').unit_text)}")
    factor = unit.factor if unit and unit.name == "kV" else 1e-3 if unit or max(values) > _HIGHEST_KV else 1.0
    return [value * factor for value in values]


def _ratings(table: Table, column: str = "limit") -> list[float | None]:
    """MW, or None for no limit. A DC flow has no reactive power, so MVA are MW."""
    header = table.header(column)
    if current := current_unit(header):
        voltages = _kilovolts(table, column, "a rating in amperes needs the voltage of each line")
        factors = [math.sqrt(3) * kv * current.factor for kv in voltages]
    else:
        factors = [{"mva": 1.0, "kva": 1e-3}.get(header.unit) or table.megawatts(column)] * len(table)
    ratings: list[float | None] = []
    for row, cell in enumerate(table.texts(column)):
        is_free = cell.lower() in listed("unlimited") or table.is_missing(row, column)
        rating = None if is_free else table.number(row, column)
        if rating == 0 and ("ratea" in header.keys or column == "emergency_limit"):
            rating = None
        elif rating == 0 and "snom" not in header.keys:
            advice = "leave the cell empty for no limit, or give a column `status` to take the line out"
            raise table.error(row, column, f"0 means no limit to MATPOWER and no flow to PyPSA; {advice}")
        elif rating is not None and rating < 0:
            raise table.error(row, column, "a limit holds in both directions, so it cannot be negative")
        ratings.append(None if rating is None else rating * factors[row])
    return ratings


def _emergency_limits(table: Table, has_outages: bool) -> list[float | None]:
    """MW after an outage, or None where the limit holds. Only outages need the column to make sense."""
    column = "emergency_limit"
    if column not in table:
        return [None] * len(table)
    limits = _ratings(table)
    try:
        if table.header(column).is_percent or table.header(column).unit in ("pu", "p.u."):
            pairs = zip(limits, ratios(table, column), strict=True)
            found = [limit * share if limit and share else None for limit, share in pairs]
        else:
            found = _ratings(table, column)
    except InputError as error:
        if has_outages:
            raise
        table.notes.append(f"{error}; it holds only after an outage, so the column is not used")
        return [None] * len(table)
    lower = [
        row for row, pair in enumerate(zip(found, limits, strict=True)) if 0 < (pair[0] or 0) < (pair[1] or 0)
    ]
    if has_outages and lower and table.positions[column] not in table.chosen:
        answers = table.flag(column, column), table.flag(column, column, "pu"), table.flag(IGNORE, column)
        fault = f"this is below the line's limit, and is applied as it stands; add {either(*answers)}"
        table.doubts.append(str(table.error(lower[0], column, fault)))
    is_free = (cell.lower() in listed("unlimited") for cell in table.texts(column))
    return [_UNLIMITED_MW if free else limit for limit, free in zip(found, is_free, strict=True)]


def _limits(table: Table) -> list[float | None]:
    pairs = zip(_ratings(table), ratios(table, "s_max_pu"), strict=True)
    return [rating if rating is None or share is None else rating * share for rating, share in pairs]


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

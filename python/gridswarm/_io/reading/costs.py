"""The rules for the columns that give a unit's running cost: coefficients, heat, equations and curves."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.reading.measures import (
    HEAT_TERMS,
    TERMS,
    customary_unit,
    heat_cost,
    heat_prices,
    heat_unit,
    money,
    rate_of,
)
from gridswarm._io.reading.proposals import Column, Doubt, Finding, Leave, Note, Relation, Use
from gridswarm._io.reading.values import group_of
from gridswarm._io.tables.choices import IGNORE, Choice, Refusal, either
from gridswarm._io.tables.headers import rate
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.selection import columns_of
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import term

_HEAT = r"(?=.*(?:heat ?rate|\bhr\b))"
_CURVE_PARTS = {
    "heat_slope": rf"{_HEAT}.*\binc|\bihr\b",
    "heat_average": rf"{_HEAT}.*\b(?:avg|average|net)\b|\bahr\b",
    "cost_slope": r"price|marginal cost|incremental cost|\b(?:mc|bid|offer)\b(?!.*(?:mw|quant))|slope",
    "cost_total": r"\bcost\b",
    "point": r"output|point|\b(?:mw|bp|p|power|block|segment|band|quantity|size|capacity|level)\b",
}
CURVE_FIELDS = tuple(f"{part}_{number}" for number in range(100) for part in _CURVE_PARTS)
_EQUATION = re.compile(r"(?i)(?:\d ?[*·×]? ?[px]|=.*p).*[-+−]|[-+−] ?[\d.,]+ ?[*·×]? ?[px]|^[\d.]+ ?\*? ?p$")
_IN_MONEY = "the cost is given in money"
_ROUNDED = 0.98
"""A marginal cost that is at least this share of the fuel's cost is taken to include it."""
_DEAREST_UPKEEP = 12
"""Per MWh. A cost below this, of units that burn fuel, is likelier their upkeep than all of it."""
_USUAL_HEAT_RATES = ((5, 20), (5000, 20000))
_MOST_FUELS = 20
_SPELLED = {"mmbtu": "MMBtu", "gj": "GJ", "gcal": "Gcal", "mwh": "MWh"}


def relations(quadratic: str | None) -> tuple[Relation, ...]:
    """`quadratic` is the user's word on whether column "a" or "c" is the quadratic one."""
    if quadratic not in (None, "a", "c"):
        raise InputError(f"quadratic must be 'a' or 'c', got {quoted(quadratic)}")
    return (
        _odd_terms,
        _letters_by_units,
        partial(_letters, stated=quadratic),
        _terms_of_heat,
        _equation_of_heat,
        _what_linear_includes,
        _fuel_per_output,
        _efficiency,
        _some_cost,
        _price_of_fuel,
        _carbon,
    )


def letter_relations(quadratic: str | None) -> tuple[Relation, ...]:
    """The rules for the letters alone, which wait for a linear cost that is yet to be set."""
    return _letters_by_units, lambda table: _letters(table, quadratic) if "linear" in table else ()


def is_annual(unit: str) -> bool:
    """Whether a cost is by the year, and so the same whatever a unit does."""
    return bool(re.search(r"[/ ·-](?:yr|year|a)\)?$", unit))


def numbered(table: Table, part: str) -> dict[int, str]:
    """The fields of one part of a curve, by their numbers in rising order."""
    return dict(
        sorted(
            (int(name.rpartition("_")[2]), name) for name in table.positions if name.startswith(f"{part}_")
        )
    )


def equation(table: Table) -> Iterator[Finding]:
    """A column of equations is known by what it holds."""
    for at in [] if "equation" in table or "heat_equation" in table else table.unused():
        column = Column(table, at)
        texts = [cell[:300] for cell in column.sample[:20] if isinstance(cell, str)]
        if re.search(term("equation"), column.words) and any(map(_EQUATION.search, texts)):
            yield Use(at, "equation")
            return


def curve(table: Table) -> Iterator[Finding]:
    """Numbered columns are a curve if there are both points and values."""
    found: dict[str, int] = {}
    for at in sorted(set(range(len(table.headers))) - table.ignored - set(table.positions.values())):
        words = Column(table, at).words
        number = re.fullmatch(r"\D*\b(\d\d?)\b\D*", words)
        if not number or re.search(r"start|co 2|so 2|zone|reserve|fuel", words):
            continue
        part = next((part for part, pattern in _CURVE_PARTS.items() if re.search(pattern, words)), None)
        power, _ = rate(table.headers[at].unit) or (None, 1.0)
        if part == "cost_total" and power != 0:
            part = "cost_slope" if power == 1 else None
        if part and f"{part}_{int(number[1])}" not in table:
            found[f"{part}_{int(number[1])}"] = at
    whole = [*found, *(field for field in table.positions if field in CURVE_FIELDS)]
    points = sum(field.startswith("point") for field in whole)
    if points > 1 and len(whole) - points >= points - 1:
        yield from (Use(at, field) for field, at in found.items())


def _odd_terms(table: Table) -> Iterator[Finding]:
    if "cubic" in table and (any(table.optional_numbers("cubic")) or "fixed" not in table):
        raise table.error(
            None,
            "cubic",
            "a cubic cost is not supported; if the three terms of a quadratic are numbered from 1, name them "
            "fixed, linear and quadratic, here or with --column",
        )
    if "fixed" in table and is_annual(table.header("fixed").unit):
        yield Leave("fixed", "they are the same whatever a unit does")
    if "fuel" in table and table.header("fuel").unit:  # a price, not a label
        yield Leave("fuel", "another gives the price") if "fuel_price" in table else Use("fuel", "fuel_price")


def _letters_by_units(table: Table) -> Iterator[Finding]:
    """Letters stand for other terms than usual where their units say so, as in `a ($/MWh)`, `b ($/MW²h)`."""
    letters = [
        one for one in ("a", "linear", "c") if one in table and table.positions[one] not in table.chosen
    ]
    letters = [
        one for one in letters if len(table.header(one).keys[-1]) == 1 and "/" in table.header(one).unit
    ]
    powers = {one: (rate(table.header(one).unit) or (None,))[0] for one in letters}
    is_unusual = any((power == 1) != (letter == "linear") for letter, power in powers.items())
    if (
        is_unusual
        and None not in powers.values()
        and len(set(powers.values())) == len(powers)
        and (len(powers) > 1 or "linear" not in table)
    ):
        yield from (Use(letter, TERMS[power or 0]) for letter, power in powers.items())


def _letters(table: Table, stated: str | None) -> Iterator[Finding]:
    """Which of the columns `a` and `c` holds the fixed cost, and which the quadratic."""
    letters = [letter for letter in "ac" if letter in table]
    open_terms = [term for term in ("fixed", "quadratic") if term not in table]
    if not letters or table.positions.keys().isdisjoint(("p_max", "capacity")):
        return
    if "linear" not in table and len(letters) == 1:
        raise table.ask(
            letters[0], "no column for linear. If this is the cost per MWh", table.flag("linear", letters[0])
        )
    table.require("linear")
    if len(letters) > len(open_terms):
        raise table.error(None, letters[0], "the fixed and quadratic costs have other columns already")
    if len(open_terms) == 1:
        yield Use(letters[0], open_terms[0])
        return
    by_headers = _quadratic_by_headers(table, letters)
    squared = stated or by_headers or _quadratic_by_magnitudes(table, letters)
    formula = {"a": "a·P² + b·P + c", "c": "a + b·P + c·P²"}
    if squared is None:
        raise Refusal(
            f"{table.name}: cannot tell whether the cost is {formula['a']} or {formula['c']}; "
            "name the quadratic "
            "coefficient with --quadratic a or --quadratic c (in Python, quadratic='a' or 'c'), "
            "or with --column",
            [Choice("--column", "quadratic", "HEADER")],
        )
    if stated is None:
        sign = "headers" if by_headers else "magnitudes; --quadratic overrides this"
        yield Note(
            f"took {squared} as the quadratic coefficient (cost = {formula[squared]}), going by the {sign}"
        )
    yield from (Use(letter, "quadratic" if letter == squared else "fixed") for letter in letters)


def _quadratic_by_headers(table: Table, letters: list[str]) -> str | None:
    votes = set()
    for letter in letters:
        header = table.header(letter)
        power, _ = rate(header.unit) or (None, 1.0)
        words = header.text.lower()
        if power == 2 or "quad" in words:
            votes.add(letter)
        # A bare currency beside every coefficient says nothing; beside one, the other outvotes it or agrees.
        elif (power == 0 and "/" in header.unit) or "const" in words or "fix" in words:
            votes.add("c" if letter == "a" else "a")
    return votes.pop() if len(votes) == 1 else None


def _quadratic_by_magnitudes(table: Table, letters: list[str]) -> str | None:
    """The letter that is plausible as the quadratic coefficient, where the other one plainly is not.

    At full output a real quadratic term is at most a few times the linear one. A fixed cost taken for a
    quadratic coefficient makes it hundreds of times as large.
    """
    linear, p_max = (
        table.numbers("linear"),
        table.optional_numbers("p_max" if "p_max" in table else "capacity"),
    )
    curvature = {"a": 0.0, "c": 0.0}
    for letter in letters:
        rows = zip(table.optional_numbers(letter), linear, p_max, strict=True)
        ratios = [
            abs(value * top / slope) for value, slope, top in rows if value and slope and top is not None
        ]
        if not ratios and any(table.optional_numbers(letter)):
            return None
        curvature[letter] = float(np.median(ratios)) if ratios else 0.0
    if not any(curvature.values()):
        return "c"  # both are zero throughout, so either reading gives the same cost
    small, large = sorted("ac", key=lambda letter: curvature[letter])
    return small if curvature[small] <= 10 and curvature[large] >= max(30, 100 * curvature[small]) else None


def _heat_fields(table: Table) -> list[str]:
    return [field for field in table.positions if "heat" in field or field == "efficiency"]


def _is_per_output(table: Table) -> bool:
    """Whether the cost of fuel is per MWh made, as it is if nothing turns heat into power."""
    power, _ = rate_of(table.header("fuel_price")) or (None, 1.0)
    return power == 1 and not _heat_fields(table) and "equation" not in table


def _fuel_per_output(table: Table) -> Iterator[Finding]:
    if "fuel_price" in table and "linear" not in table and _is_per_output(table):
        yield Use("fuel_price", "linear")


def _terms_of_heat(table: Table) -> Iterator[Finding]:
    """Textbooks head a heat curve a, b, c as they do a cost."""
    headers = {term: table.header(term) for term in TERMS if term in table}
    of_heat = [term for term, header in headers.items() if heat_unit(header)]
    are_letters = all(
        not one.unit and len(one.keys[-1]) <= 5 and one.keys[-1] != "fixed"
        for one in headers.values()
        if one.text != "--set fixed"
    )
    if of_heat and not any(rate(header.unit) for header in headers.values()):
        of_heat = list(headers)
    elif are_letters and {"linear", "fuel_price"} <= table.positions.keys() and "heat_rate" not in table:
        if (
            re.search(r"(?i)heat|btu|input.output|\bH\(", table.caption)
            or table.positions["fuel_price"] in table.added
        ):
            of_heat = list(headers)
        elif set(table.optional_numbers("fuel_price")) != {1.0}:
            answers = (table.flag("linear", "linear", unit) for unit in ("MMBtu/MWh", "$/MWh"))
            question = "are the coefficients heat, to be multiplied by this price, or money already?"
            raise table.ask("fuel_price", question, *answers)
    yield from (Use(term, HEAT_TERMS[term]) for term in of_heat)


def _equation_of_heat(table: Table) -> Iterator[Finding]:
    if "equation" not in table:
        return
    if table.positions.keys() & {*TERMS, *HEAT_TERMS.values()}:
        raise table.error(None, "equation", "other columns give the cost too; keep either them or this one")
    first = f"{table.header('equation').text} {table.cell(0, 'equation')}"
    says_heat = re.search(r"(?i)heat|btu|\bgj\b|input|(?<![a-z/])h_?[i\d]? ?[(=]", first)
    if says_heat or ("fuel_price" in table and not re.search(r"(?i)cost|kost|[$€£]", first)):
        yield Use("equation", "heat_equation")


def _what_linear_includes(table: Table) -> Iterator[Finding]:
    """Beside a cost per MWh, its parts may be given for information, or be meant on top of it."""
    if "linear" not in table:
        return
    parts = [field for field in ("heat_rate", "efficiency", "vom") if field in table]
    parts = [field for field in parts if field == "efficiency" or table.positions[field] not in table.chosen]
    heat = next((field for field in parts if field != "vom"), None)
    if not parts and "fuel_price" not in table:
        return
    linear, fuel, label = money(table, "linear", 1), None, table.label("linear")
    if heat and "fuel_price" in table:
        fuel = heat_cost(table, heat, heat_prices(table), may_lack=True) if _has_prices(table) else None
    elif "fuel_price" in table and _is_per_output(table):
        heat, fuel = "fuel_price", money(table, "fuel_price", 1, may_lack=True)
    is_whole = fuel is not None and (
        bool((linear >= _ROUNDED * fuel).all()) or set(TERMS) <= table.positions.keys()
    )
    if heat:
        on_top = f"{table.flag('vom', 'linear')}"
        includes = f"or if it includes the fuel, {table.flag(IGNORE, heat)}"
        is_low = fuel is None and _is_upkeep(table, heat)
        is_open = fuel is None and table.positions["linear"] not in table.chosen and not _has_fuel(table)
        if (
            fuel is not None
            and not is_whole
            and (heat == "heat_rate" or table.positions["fuel_price"] in table.added)
        ):
            question = f"this is less than the fuel costs; if it is on top, add {on_top}, {includes}"
            raise Refusal(str(table.error(None, "linear", question)), [table.flag("vom", "linear")])
        if fuel is not None and not is_whole:
            yield Doubt(
                f"{label} is less than the fuel costs, which is not counted; if it is on top, "
                f"add {on_top}, {includes}"
            )
        elif is_low or is_open:
            includes = includes if is_low else f"or if it includes the fuel, {table.flag('linear', 'linear')}"
            flags = " ".join(map(str, _prices_to_set(table, heat)))
            yield Doubt(
                f"{label} may lack the fuel, and {table.label(heat)} is not used; "
                f"add {on_top} {flags}, {includes}"
            )
    if "vom" in parts and linear.any() and (upkeep := money(table, "vom", 1, may_lack=True)).any():
        if not (is_whole and fuel is not None and (linear >= _ROUNDED * (fuel + upkeep)).all()):
            question = f"is this on top of {label}, or part of it?"
            raise table.ask("vom", question, table.flag("vom", "vom"), table.flag(IGNORE, "vom"))
    elif "vom" in parts:
        parts.remove("vom")
    yield from (Leave(field, _IN_MONEY) for field in parts)


def _has_prices(table: Table) -> bool:
    """Whether the price of fuel can be set against the heat. One for information need not be."""
    try:
        return not np.isnan(heat_prices(table).values).all()
    except InputError:
        return False


def _has_fuel(table: Table) -> bool:
    """Whether the header of the cost per MWh says that it is the whole, as a coefficient's does."""
    words = Column(table, table.positions["linear"]).words
    return "quadratic" in table or bool(
        re.search(r"marginal|increment|mc\b|total|fuel|grenz|linear|^\w{1,2}\b", words)
    )


def _is_upkeep(table: Table, heat: str) -> bool:
    """Whether the cost per MWh of the units that burn fuel is too low to include it."""
    if re.search(r"marginal|srmc|total|fuel|grenz", Column(table, table.positions["linear"]).words):
        return False
    pairs = zip(money(table, "linear", 1), table.cells(heat), strict=True)
    costs = [cost for cost, cell in pairs if is_number(cell) and to_number(cell, ".") not in (0, 1, 100)]
    return bool(costs) and max(costs) < _DEAREST_UPKEEP


def _has_cost(table: Table) -> bool:
    return bool(
        table.positions.keys() & {"linear", "heat_rate", "equation", "heat_equation"}
        or numbered(table, "point")
    )


def _efficiency(table: Table) -> Iterator[Finding]:
    if "efficiency" in table and _has_cost(table):
        yield Leave("efficiency", "the cost is given otherwise")


def _some_cost(table: Table) -> list[Finding]:
    if not table.positions.keys().isdisjoint(CURVE_FIELDS) and not numbered(table, "point"):
        table.require("point_1")
    if _has_cost(table) or table.positions.keys() & {"efficiency", "a", "c"}:
        return []
    columns = [column for at in table.unused() if (column := Column(table, at)).holds_figures]
    costs = [
        column.position for column in columns if re.search(r"cost|price|^cg?\b|kost|\bbid", column.words)
    ]
    costs += [
        table.positions[field] for field in ("fuel_price",) if field in table and not heat_prices(table).unit
    ]
    answers = [table.flag("linear", at, "$/MWh" if table.headers[at].unit else "") for at in costs[:3]]
    if "vom" in table or "fuel_price" in table:
        heats = [table.flag("heat_rate", column.position) for column in columns if _may_be_heat_rates(column)]
        answers = heats[:1] + answers
    if not answers:
        answers = [Choice("--column", "linear", "HEADER"), Choice("--column", "heat_rate", "HEADER")]
    question = (
        "no column for linear, the cost per MWh with the fuel, or for a heat rate; "
        f"{columns_of(table.headers)}"
    )
    raise Refusal(f"{table.name}: {question}. If one is meant, add {either(*answers)}", answers[:1])


def _may_be_heat_rates(column: Column) -> bool:
    median = np.median([to_number(cell, ".") for cell in column.sample if is_number(cell)] or [0])
    return any(low <= median <= high for low, high in _USUAL_HEAT_RATES)


def _price_of_fuel(table: Table) -> Iterator[Finding]:
    fields = _heat_fields(table)
    if not fields:
        if "fuel_price" in table and table.positions["fuel_price"] in table.added:
            yield Leave("fuel_price", _IN_MONEY)
            yield Doubt(
                "the price of fuel that is set is not counted, "
                "since no heat rate or efficiency is used; leave it "
                "out, or name one with --column heat_rate=HEADER"
            )
        elif "fuel_price" in table:
            yield Leave("fuel_price", _IN_MONEY)
        return
    field = min(fields, key=lambda field: field.endswith("_heat"))
    if lacking := _prices_to_set(table, field):
        advice = "name a column of them with --column fuel_price=HEADER, or give them with --set"
        raise Refusal(str(table.error(None, field, f"heat needs the price of fuel; {advice}")), lacking)
    if field == "efficiency" and heat_prices(table).unit is None:
        taken = "took the price of fuel as per MWh of heat"
        if table.positions["fuel_price"] in table.added:
            yield Note(taken)
        else:
            answers = (table.flag("fuel_price", "fuel_price", unit) for unit in ("per MWh", "per GJ"))
            yield Doubt(f"{taken}; add {either(*answers)}")


def _prices_to_set(table: Table, heat: str) -> list[Choice]:
    """The flags that give a price to each fuel that is burned and has none."""
    unit = "mwh" if heat == "efficiency" else customary_unit(heat_unit(table.header(heat)))
    price = "PRICE" if "fuel_price" in table else f"PRICE per {_SPELLED[unit]}"
    rows = [
        row
        for row, cell in enumerate(table.texts(heat))
        if not table.is_missing(row, heat)
        and cell != "0"
        and ("fuel_price" not in table or table.is_missing(row, "fuel_price"))
    ]
    group = group_of(table)
    labels = table.texts(group) if group else []
    fuels = list(dict.fromkeys(labels[row] for row in rows)) if labels else []
    if 0 < len(fuels) <= _MOST_FUELS:
        return [Choice("--set", f"fuel_price.{fuel}", price) for fuel in fuels]
    return [] if "fuel_price" in table else [Choice("--set", "fuel_price", price)]


def _carbon(table: Table) -> Iterator[Finding]:
    if "carbon_price" not in table or not any(table.optional_numbers("carbon_price")):
        yield from (
            Leave(field, "emissions have no price here")
            for field in ("carbon_price", "carbon_rate")
            if field in table
        )
    elif "carbon_rate" not in table:
        question = "a price of CO₂ needs the tonnes that each unit emits"
        raise table.ask("carbon_price", question, Choice("--column", "carbon_rate", "HEADER"))

"""The running cost of each row: coefficients in money, or heat at the price of fuel, and any additions."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._io.formats.units import curves
from gridswarm._io.formats.units.equation import parse_equation
from gridswarm._io.reading.costs import numbered
from gridswarm._io.reading.measures import (
    HEAT_TERMS,
    TERMS,
    HeatPrices,
    heat_cost,
    heat_prices,
    heat_unit,
    in_mmbtu,
    money,
)
from gridswarm._io.reading.proposals import Column
from gridswarm._io.tables.choices import either
from gridswarm._io.tables.headers import rate
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import measure_in

_EMISSION_UNIT = re.compile(
    r"(?<![a-z])(t|tons?|tonnes?|k?g|lbs?)[ _]?(?:co2e?q?)?[ _]?(?:/|per)[ _]?"
    r"([a-z]+?)[ _(]?(th(?:erm\w*)?|t|fuel)?\b"
)


@dataclass
class Costs:
    """Per row, either the `terms` of one fuel or the `pieces` of a curve."""

    terms: dict[str, list[Any]] = field(default_factory=dict)
    pieces: list[list[dict[str, float]]] = field(default_factory=list)
    heat_prices: HeatPrices | None = None
    is_incremental: bool = False
    """Whether the rows of one unit give only the slopes of one continuous curve."""
    sources: dict[str, str] = field(default_factory=dict)
    """The column that each term chiefly comes from."""


def running_costs(table: Table, limits: dict[str, list[float | None]]) -> Costs:
    """Per hour and MW. A term that no column gives is zero."""
    per_output, per_heat = _carbon(table)
    prices = heat_prices(table)._replace(carbon=per_heat) if "fuel_price" in table else None
    costs, terms = Costs(heat_prices=prices), {term: np.zeros(len(table)) for term in TERMS}
    for power, term in enumerate(TERMS):
        if term in table:
            terms[term] += money(table, term, power, may_lack=term != "linear")
            costs.sources[term] = term
            if blanks := table.optional_numbers(term).count(None):
                table.notes.append(
                    f"{table.name}: {table.label(term)} is taken as 0 where it is blank ({blanks} such)"
                )
        for heat in (HEAT_TERMS[term], "efficiency") if term == "linear" else (HEAT_TERMS[term],):
            if heat in table:
                terms[term] += heat_cost(table, heat, prices)
                costs.sources[term] = heat
    for column in ("equation", "heat_equation"):
        if column in table:
            _add_equations(table, column, terms, costs)
    for column in [column for column in table.positions if column.startswith("vom")]:
        terms["linear"] += money(table, column, 1, may_lack=True)
    terms["linear"] += per_output
    if numbered(table, "point"):
        costs.pieces = _pieces(table, terms, limits, prices)
    elif absent := [term for term in TERMS if term not in costs.sources]:
        table.notes.append(f"{table.name}: no column for the {' or '.join(absent)} cost, so it is taken as 0")
    costs.terms |= {term: values.tolist() for term, values in terms.items()}
    if "heat_rate" in table:
        costs.is_incremental = bool(
            re.search(r"\binc|ihr", Column(table, table.positions["heat_rate"]).words)
        )
    return costs


def _carbon(table: Table) -> tuple[Floats | float, Floats | None]:
    """The price of CO₂ for each MWh made, or else for each MMBtu burned."""
    if "carbon_price" not in table:
        return 0.0, None
    unit, header = table.header("carbon_price").unit, table.header("carbon_rate")
    if unit and not re.fullmatch(r"(?:[^/k]*/ ?)?t(?:on|onne)?(?: ?co2e?)?|[$€£]|eur|usd", unit):
        advice = f"give the price per tonne, as in {table.flag('carbon_price', 'carbon_price', 'EUR/t')}"
        raise table.error(None, "carbon_price", f"cannot convert {quoted(unit)}; {advice}")
    answers = [table.flag("carbon_rate", "carbon_rate", one) for one in ("t/MWh_el", "t/MWh_th")]
    found = _EMISSION_UNIT.search(header.unit_text)
    mass, mmbtu = (measure_in("mass", found[1]), in_mmbtu(found[2])) if found else (None, None)
    if found is None or mass is None or mmbtu is None:
        raise table.ask("carbon_rate", "is this in tonnes per MWh of power, or of fuel?", *answers)
    prices, emitted = (
        np.nan_to_num(np.array(table.optional_numbers(one), float)) for one in ("carbon_price", "carbon_rate")
    )
    cost = prices * emitted * mass.factor
    table.notes.append(
        f"{table.name}: the price of CO₂ times {table.label('carbon_rate')} is added to the cost"
    )
    if found[3] or not found[2].endswith("wh"):
        if "fuel_price" not in table:
            raise table.error(
                None, "carbon_rate", "an emission per unit of fuel needs a heat rate and a price of fuel"
            )
        return 0.0, cost / mmbtu
    if "efficiency" in table and header.stated is None and not re.search(r"(?i)wh[ _]?e", header.text):
        table.doubts.append(
            f"{table.name}: took {table.label('carbon_rate')} as per MWh of power, not of fuel; "
            f"add {either(*answers)}"
        )
    return cost * (1e3 if found[2] == "kwh" else 1.0), None


def _add_equations(table: Table, column: str, terms: dict[str, Floats], costs: Costs) -> None:
    header = table.header(column)
    if column == "heat_equation" and costs.heat_prices:
        factors = costs.heat_prices.of(heat_unit(header))
    else:
        factors = np.full(len(table), (rate(header.unit) or (0, 1.0))[1])
    parsed = [parse_equation(table, row, column) for row in range(len(table))]
    for term in TERMS:
        terms[term] += factors * [one[term] for one in parsed]
        costs.sources[term] = column
    if any("valve_amplitude" in one for one in parsed):
        costs.terms["valve_amplitude"] = (
            factors * [one.get("valve_amplitude", 0.0) for one in parsed]
        ).tolist()
        costs.terms |= {
            name: [one.get(name) for one in parsed] for name in ("valve_frequency", "valve_origin")
        }


def _pieces(
    table: Table, terms: dict[str, Floats], limits: dict[str, list[float | None]], prices: HeatPrices | None
) -> list[list[dict[str, float]]]:
    if terms["quadratic"].any():
        raise InputError(
            f"{table.name}: there is both a piecewise curve and a quadratic cost; ignore one of them"
        )

    def column(name: str) -> list[float | None]:
        given = table.optional_numbers(name)
        if name.startswith("heat"):
            values = heat_cost(table, name, prices, may_lack=True)
            return [None if one is None else value for one, value in zip(given, values.tolist(), strict=True)]
        factor = (rate(table.header(name).unit) or (0, 1.0))[1]
        return [None if one is None else factor * one for one in given]

    points = curves.points_of(table, limits["p_max"])
    slopes, averages, totals = (
        {k: column(name) for kind in kinds for k, name in numbered(table, kind).items()}
        for kinds in (("heat_slope", "cost_slope"), ("heat_average",), ("cost_total",))
    )
    pieces = []
    for row in range(len(table)):
        own_points, own_slopes, own_averages, levels = (
            {k: value for k, values in group.items() if (value := values[row]) is not None}
            for group in (points, slopes, averages, totals)
        )
        levels |= {k: average * own_points[k] for k, average in own_averages.items() if k in own_points}
        p_min, p_max = (
            table.number(row, name) if (mw := limits[name][row]) is None else mw for name in limits
        )
        if not own_points and p_max:
            raise table.error(row, None, "the unit has no points on its curve")
        curve = curves.curve_of(table, row, own_points, own_slopes, levels, p_max)
        pieces.append(
            curves.pieces_of(curve, p_min, p_max, float(terms["fixed"][row]), float(terms["linear"][row]))
        )
    return pieces

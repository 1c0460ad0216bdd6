"""The account of a table of units."""

from typing import Any

from gridswarm._io.formats.units.costs import Costs
from gridswarm._io.reading.measures import TERMS
from gridswarm._io.reading.record import Field
from gridswarm._io.tables.table import Table

_UNITS = {
    **dict.fromkeys(("p_min", "p_max", "p_initial", "startup_limit", "shutdown_limit"), "MW"),
    **dict.fromkeys(("energy_min", "energy_max"), "MWh"),
    **dict.fromkeys(("ramp_up", "ramp_down"), "MW/h"),
    **dict.fromkeys(("min_up", "min_down", "initial_hours"), "h"),
    **{"startup_cost": "per start", "shutdown_cost": "per stop"},
    **dict(zip(TERMS, ("per h", "per MWh", "per MW²h"), strict=True)),
}
_SOURCES = {
    "ramp_up": "ramp",
    "ramp_down": "ramp",
    "min_up": "min_time",
    "min_down": "min_time",
    "startup_cost": "startup_heat",
}


def summary(table: Table, rules: dict[str, list[Any]], costs: Costs) -> dict[str, Field]:
    """Each field with the column that it came from; its figures are those that the problem gets."""
    sources = {field: field if field in table else _SOURCES.get(field, "") for field in rules} | costs.sources
    values = rules | costs.terms
    if costs.pieces:
        values["linear"] = [piece["linear"] for pieces in costs.pieces for piece in pieces]
        sources["linear"] = next(
            (name for name in table.positions if name.startswith(("cost_", "heat_av", "heat_sl"))), ""
        )
    fields = {}
    for field, column in sources.items():
        if field in _UNITS and column in table:
            conversion = "at the price of fuel" if costs.heat_prices and field in TERMS else "converted"
            if _figures(table, column) == values[field]:
                conversion = ""
            fields[field] = Field.of(table.title(column), _UNITS[field], values[field], conversion)
    used = {sources[field] for field in fields}
    for column in [column for column in table.positions if column not in used]:
        header = table.header(column)
        fields[column] = Field.of(
            table.title(column), header.unit, [] if column == "name" else _figures(table, column)
        )
    return fields


def _figures(table: Table, column: str) -> list[float | None]:
    try:
        return table.optional_numbers(column)
    except ValueError:  # words, ranges or infinities
        return []

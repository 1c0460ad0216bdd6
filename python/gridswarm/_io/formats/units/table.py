"""A table of units as plain records, for every problem that has a fleet."""

import math
import re
from dataclasses import replace
from itertools import pairwise, repeat
from typing import Any

import numpy as np

from gridswarm._base.errors import quoted
from gridswarm._base.fields import MAX_UNITS, Record, collector_paused
from gridswarm._io.formats.pypsa import neighbours
from gridswarm._io.formats.units.costs import Costs, running_costs
from gridswarm._io.formats.units.operation import note_absent_rules, operating_rules
from gridswarm._io.formats.units.stores import doubt_stores
from gridswarm._io.formats.units.summary import summary
from gridswarm._io.formats.units.switching import switching_rules
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.costs import CURVE_FIELDS
from gridswarm._io.reading.decide import decide
from gridswarm._io.reading.generators import FIELDS, units_kind
from gridswarm._io.reading.measures import TERMS, share_of_capacity
from gridswarm._io.reading.opening import open_table
from gridswarm._io.tables.headers import rate
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import term


@collector_paused()
def read_units(
    source: Any,
    purpose: str,
    context: Context,
    quadratic: str | None = None,
    *,
    on_network: bool = False,
    step: float | None = None,
) -> list[Record]:
    """The unit records for a "dispatch" or a "commitment". A blank cell leaves its field out.

    Only `on_network` do they have a `bus`, and the table then needs that column. The hours of a `step` are
    None for a dispatch of one hour.
    """
    table, vendor = open_table(
        source,
        "generators",
        FIELDS,
        ("p_min", "p_max"),
        context,
        other_fields=CURVE_FIELDS,
        max_rows=MAX_UNITS,
    )
    context.neighbours += neighbours(table)
    with np.errstate(over="ignore", invalid="ignore"):  # the model refuses what overflows
        is_one_hour, step = step is None and purpose == "dispatch", step or 1.0
        kind = units_kind(purpose, quadratic, vendor, on_network=on_network, is_one_hour=is_one_hour)
        reading = decide(table, kind, context)
        table = reading.applied_to(table)
        capacities = table.optional_megawatts("capacity" if "capacity" in table else "p_max")
        limits = {limit: _limit(table, limit, capacities) for limit in ("p_min", "p_max")}
        costs = running_costs(table, limits)
        rules = limits | operating_rules(table, capacities, step)
        rules |= switching_rules(table, rules, capacities, costs.heat_prices, purpose, step)
    if purpose == "commitment":
        note_absent_rules(table, rules, step)
    doubt_stores(table, rules, context.choices)
    rows = _unit_data(table, rules)
    units = _units(table, _names(table, rows), rows, costs, _fuels(table, costs))
    context.account(replace(reading, rows=len(units), fields=summary(table, rules, costs)), table)
    return units


def _units(
    table: Table, names: list[str], rows: list[Record], costs: Costs, fuels: list[Record]
) -> list[Record]:
    """The units of the rows, each with its name and its fuels."""
    units = []
    for members in _rows_by_unit(table, names, rows):
        first = min(members)
        is_whole = len(members) == 1 and "p_min" in rows[first] and "p_max" in rows[first]
        unit = rows[first] if is_whole else _merged(table, members, rows)
        if names[first]:
            unit["name"] = names[first]
        own: list[Record] = []
        unit["fuels"] = own
        for row in members:
            fuels[row].setdefault("up_to", rows[row].get("p_max", unit["p_max"]))
            own += costs.pieces[row] if costs.pieces else [fuels[row]]
        if costs.is_incremental and not costs.pieces:
            for below, above in pairwise(own):
                above["fixed"] = below["fixed"] + (below["linear"] - above["linear"]) * below["up_to"]
        units.append(unit)
    return units


def _limit(table: Table, column: str, capacities: list[float | None]) -> list[float | None]:
    if column not in table:
        table.notes.append(f"{table.name}: no column for p_min, so every unit can go down to 0 MW")
        return [0.0] * len(table)
    if column == "p_max" and "capacity" not in table:
        return capacities
    shares = share_of_capacity(table, column, table.optional_numbers(column), capacities)
    if shares is None:
        return table.optional_megawatts(column)
    whole = [capacity or 0.0 for capacity in capacities] if column == "p_max" else [0.0] * len(table)
    return [usual if share is None else share for share, usual in zip(shares, whole, strict=True)]


def _names(table: Table, rows: list[Record]) -> list[str]:
    """Each row's unit. Units that are numbered within their plant go by both."""
    names = table.texts("name") if "name" in table else [""] * len(table)
    if not all(names) or len(set(names)) == len(names):
        return names
    ends = {(name, row.get("p_max")) for name, row in zip(names, rows, strict=True)}
    is_chained = "up_to" in table or any(
        (name, row.get("p_min")) in ends for name, row in zip(names, rows, strict=True)
    )
    if not is_chained:
        for position, header in enumerate(table.headers):
            if re.search(term("plant"), header.text.lower()):
                joined = [f"{plant} {name}" for plant, name in zip(table.texts(position), names, strict=True)]
                if len(set(joined)) == len(joined):
                    return joined
    return names


def _per_megawatt(table: Table, column: str) -> list[float | None]:
    """A column of coefficients that is taken as it stands, so its header must not name another basis."""
    unit = table.header(column).unit if column in table else ""
    _, money = rate(unit) or (None, 1.0)
    if money != 1 or re.search(r"[kg]w|p\.?u|deg|°", unit):
        raise table.error(None, column, f"cannot convert {quoted(unit)}; give the values for outputs in MW")
    return table.optional_numbers(column)


def _given(columns: dict[str, list[Any]]) -> list[Record]:
    """Columns as one record per row, without the missing cells."""
    count = len(next(iter(columns.values())))
    blanks = {key: cells.count(None) for key, cells in columns.items()}
    full = [key for key in columns if not blanks[key]]
    rows = zip(*(columns[key] for key in full), strict=True) if full else [()] * count
    records = list(map(dict, map(zip, repeat(full), rows)))
    for key in (key for key in columns if 0 < blanks[key] < count):
        for record, cell in zip(records, columns[key], strict=True):
            if cell is not None:
                record[key] = cell
    return records


def _fuels(table: Table, costs: Costs) -> list[Record]:
    labels = [label or None for label in table.texts("fuel")] if "fuel" in table else [None] * len(table)
    fuels = _given(
        {
            "valve_amplitude": _per_megawatt(table, "valve_amplitude"),
            "valve_frequency": _per_megawatt(table, "valve_frequency"),
            "valve_origin": table.optional_megawatts("valve_origin"),
            "up_to": table.optional_megawatts("up_to"),
            "label": labels,
            **costs.terms,
        }
    )
    for present, absent in (("valve_amplitude", "valve_frequency"), ("valve_frequency", "valve_amplitude")):
        for row, fuel in enumerate(
            fuels if absent in table and None in table.optional_numbers(absent) else ()
        ):
            if fuel.get(present) and absent not in fuel:
                raise table.error(row, absent, f"a number is needed, since the row has a {present}")
    return fuels


def _unit_data(table: Table, rules: dict[str, list[Any]]) -> list[Record]:
    """Per row, all that belongs to a unit rather than to one of its fuels."""
    terms = {name: f"emission_{name}" for name in TERMS}
    absent = {name: 0.0 for name, column in terms.items() if column not in table}
    terms |= {"exp_scale": "exp_scale", "exp_rate": "exp_rate"}
    has_emissions = any(column in table for column in terms.values())
    emissions = (
        [{}] * len(table)
        if not has_emissions
        else _given({name: _per_megawatt(table, column) for name, column in terms.items()})
    )
    columns: dict[str, list[Any]] = {
        **rules,
        **({"bus": [bus or None for bus in table.texts("bus")]} if "bus" in table else {}),
        "emission": [absent | emission if emission else None for emission in emissions],
    }
    rows = _given(columns)
    for row, data in enumerate(rows):
        if data.get("p_min", -math.inf) > data.get("p_max", math.inf):
            raise table.error(
                row,
                "p_min" if "p_min" in table else "p_max",
                f"p_min {data['p_min']:g} is above p_max {data['p_max']:g}",
            )
    return rows


def _rows_by_unit(table: Table, names: list[str], rows: list[Record]) -> list[list[int]]:
    """The rows of each unit, in order of output. Rows with one name are its fuels."""
    if all(names) and len(set(names)) == len(names):
        return [[row] for row in range(len(names))]
    limits = table.optional_megawatts("up_to")
    units: dict[str | int, list[int]] = {}
    current: str | int = 0
    for row, name in enumerate(names):
        # A row without a name goes on from the one above, as under a merged cell, if its range does.
        joins = row > 0 and (
            rows[row].get("p_min", math.nan) == rows[row - 1].get("p_max")
            or (limits[row] is not None and "p_min" not in rows[row])
        )
        if name or not (joins and isinstance(current, str)):
            current = name or row
        units.setdefault(current, []).append(row)
    for key, members in units.items():
        if len(members) == 1:
            continue
        if all(limits[row] is not None for row in members):
            members.sort(key=lambda row: limits[row] or 0.0)
            continue
        members.sort(key=lambda row: rows[row].get("p_min", math.inf))
        for below, above in pairwise(members):
            if rows[below].get("p_max") != rows[above].get("p_min", math.nan):
                raise table.error(
                    above,
                    "name",
                    f"{quoted(key)} is also in row {table.rows[below].number}. Rows with one name are the "
                    "fuels of one unit, each starting where the last ends; separate units need separate "
                    "names",
                )
    several = sum(len(members) > 1 for members in units.values())
    if several:
        table.notes.append(f"{table.name}: took rows of one name as the fuels of one unit ({several} such)")
    return list(units.values())


def _merged(table: Table, members: list[int], rows: list[Record]) -> dict[str, Any]:
    """One unit from its rows. Anything but the limits may be given once or repeated."""
    unit = dict(rows[members[0]])
    for row in members[1:]:
        for key, value in rows[row].items():
            known = unit.setdefault(key, value)
            if key in ("p_min", "p_max"):
                unit[key] = min(known, value) if key == "p_min" else max(known, value)
            elif key == "zones":
                unit[key] = known if known is value else known + value
            elif known != value:
                raise table.error(row, None, f"{key} differs from that in another row of the same unit")
    for limit in ("p_min", "p_max"):
        if limit not in unit:
            table.number(members[0], limit)  # raises the error that names the cell
    return unit

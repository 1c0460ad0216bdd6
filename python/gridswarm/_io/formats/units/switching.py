"""Whether a unit is in service, and the costs and rules of starting and stopping it."""

import math
import re
from itertools import pairwise
from typing import Any

from gridswarm._base.errors import quoted
from gridswarm._io.formats.units.operation import whole_hours
from gridswarm._io.reading.generators import SWITCHING
from gridswarm._io.reading.measures import (
    NO,
    YES,
    HeatPrices,
    heat_cost,
    hours,
    is_yes_or_no,
    words_in,
    yes_or_no,
)
from gridswarm._io.tables.body import NOTHING
from gridswarm._io.tables.choices import Choice
from gridswarm._io.tables.headers import rate
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import listed

Column = list[Any]

_RUNNING, _RESTING = listed("running"), listed("resting")


def switching_rules(
    table: Table,
    rules: dict[str, Column],
    capacities: Column,
    prices: HeatPrices | None,
    purpose: str,
    step: float,
) -> dict[str, Column]:
    """The columns on service, starts and stops. `rules` are the limits and minimum times."""
    found: dict[str, Column] = {}
    yes, no = YES | _RUNNING | listed("in_service"), NO | _RESTING | listed("out_of_service")
    serves = (
        yes_or_no(table, "in_service", blank=None, yes=yes, no=no)
        if "in_service" in table
        else [True] * len(table)
    )
    if "out_of_service" in table:
        serves = [
            one and not out
            for one, out in zip(serves, yes_or_no(table, "out_of_service", blank=False), strict=True)
        ]
    if not all(serves):
        found["in_service"] = [None if one else False for one in serves]
        table.notes.append(
            f"{table.name}: {serves.count(False)} of {len(serves)} rows are out of service, at 0 MW"
        )
    if purpose == "dispatch":
        return found
    if "must_run" in table:
        found["must_run"] = [one or None for one in yes_or_no(table, "must_run", blank=False)]
    if "shutdown_cost" in table:
        found["shutdown_cost"] = _per_start(table, "shutdown_cost", capacities)
    found |= _starts(table, rules.get("min_down", [None] * len(table)), capacities, prices, step)
    found |= _initial_state(table, step)
    if any(always_on := _always_on(table, rules)):
        for name in ("must_run", "initially_on", "initial_hours"):
            found.setdefault(name, [None] * len(table))
        for row in [row for row, is_on in enumerate(always_on) if is_on]:
            found["must_run"][row], found["initially_on"][row], found["initial_hours"][row] = True, True, None
    return found


def _per_start(table: Table, column: str, capacities: Column) -> Column:
    """A column of money for each start or stop, which may be given per MW of capacity."""
    header, values = table.header(column), table.optional_numbers(column)
    unit = re.sub(r" ?[/-] ?(?:start|stop|shut|event).*", "", header.unit) or "$"
    power, factor = rate(unit) or (None, 1.0)
    is_per_mw = re.search(r"(?i)per[ _]mw\b", header.text) and header.stated is None
    is_plain = header.stated is not None or re.search(r"(?i)start|shut|stop", header.text)
    if is_per_mw or (power == 1 and not unit.endswith("h") and is_plain):
        return [
            None if value is None else factor * value * (mw or 0)
            for value, mw in zip(values, capacities, strict=True)
        ]
    if power != 0:
        answers = (table.flag(column, column, unit) for unit in ("$", "$/MW"))
        raise table.ask(
            column, f"cannot convert {quoted(header.unit)}. Is it per start, or per MW?", *answers
        )
    return [None if value is None else factor * value for value in values]


def _starts(
    table: Table, min_down: Column, capacities: Column, prices: HeatPrices | None, step: float
) -> dict[str, Column]:
    """The cost of a hot start, and what starts cost after longer rests."""
    base = _per_start(table, "startup_cost", capacities) if "startup_cost" in table else None
    tiers: dict[str, Column] = {} if base is None else {"hot": base}
    for tier, heat in (("hot", "startup_heat"), ("warm", "warm_heat"), ("cold", "cold_heat")):
        if heat in table:
            fuels = heat_cost(table, heat, prices)
            if re.search(r"(?:/|per[ _])mw\b", table.header(heat).unit_text):
                fuels = fuels * [capacity or 0.0 for capacity in capacities]
            pairs = zip(fuels.tolist(), base or [None] * len(table), strict=True)
            tiers[tier] = [fuel + (other or 0.0) for fuel, other in pairs]
        elif f"{tier}_startup_cost" in table:
            tiers[tier] = _per_start(table, f"{tier}_startup_cost", capacities)
    if len(tiers) < 2:
        return dict(zip(["startup_cost"], tiers.values(), strict=False))
    hottest, *colder = tiers
    lags = {tier: _lags(table, tier, tiers[tier] != tiers[hottest], min_down, step) for tier in colder}
    found: dict[str, Column] = {"startup_cost": [], "cold_starts": []}
    for row, least in enumerate(min_down):
        costs: dict[float, float] = {0: tiers[hottest][row] or 0.0}
        for tier in colder:
            if tiers[tier][row] is not None and (lag := lags[tier][row]) is not None:
                costs[lag if lag > max(least or 0, step) else 0] = tiers[tier][row]
        steps = sorted(costs.items())
        found["startup_cost"].append(steps[0][1])
        later = [[lag, cost] for (_, before), (lag, cost) in pairwise(steps) if cost != before]
        found["cold_starts"].append(later or None)
    return found


def _lags(table: Table, tier: str, matters: bool, min_down: Column, step: float) -> list[float | None]:
    """The hours off from which a start is of this tier."""
    if f"{tier}_time" in table:  # as RTS-GMLC gives it
        return whole_hours(table, f"{tier}_time", step)
    if tier == "cold" and "cold_hours" in table:  # as Kazarlis et al. 1996 do
        pairs = zip(whole_hours(table, "cold_hours", step), min_down, strict=True)
        return [max(least or 0, step) + (extra or 0) + step for extra, least in pairs]
    column = f"{tier}_heat" if f"{tier}_heat" in table else f"{tier}_startup_cost"
    if matters:
        field = "cold_hours" if tier == "cold" else "warm_time"
        answers = Choice("--set", field, "VALUE"), Choice("--column", field, "HEADER")
        raise table.ask(column, f"no column says after how many hours off a start is {tier}", *answers)
    return [None] * len(table)


def _initial_state(table: Table, step: float) -> dict[str, Column]:
    is_pypsa = table.format == "PyPSA"
    if (
        "hours_on" in table
        or "hours_off" in table
        or (is_pypsa and "committable" in table and _is_switch(table))
    ):
        usual = 1.0 if is_pypsa else 0.0  # PyPSA's units have been on for a step, unless it says otherwise
        on = [usual if value is None else value for value in table.optional_numbers("hours_on")]
        off = table.optional_numbers("hours_off")
        signed = [up if up > 0 else -(down or 0) or None for up, down in zip(on, off, strict=True)]
        states = _states(table) if "initial_hours" in table else [up > 0 for up in on]
        fitting = [
            time if time and (time > 0) == state else None for time, state in zip(signed, states, strict=True)
        ]
        return {
            "initial_hours": fitting,
            "initially_on": [None if time else state for time, state in zip(fitting, states, strict=True)],
        }
    if "initial_hours" not in table:
        return {}
    words = set(words_in(table, "initial_hours")) - NOTHING
    is_in_hours = (
        re.search(r"(?i)hour|\bh\b|time", table.header("initial_hours").text)
        and table.positions["initial_hours"] not in table.chosen
    )
    if (
        words <= YES | NO | _RUNNING | _RESTING
        and words != {"1"}
        and not (is_in_hours and words <= {"0", "1"})
    ):
        table.notes.append(
            f"{table.name}: the initial state is only on or off, so each unit is free to switch at once"
        )
        return {"initially_on": list(_states(table))}
    given = hours(table, "initial_hours")
    if 0 in given:
        raise table.error(
            given.index(0), "initial_hours", "give the hours on as a positive number, or off as negative"
        )
    if step != 1:  # the model rounds them
        return {"initial_hours": given}
    return {
        "initial_hours": [value and math.copysign(max(math.floor(abs(value)), 1), value) for value in given]
    }


def _is_switch(table: Table) -> bool:
    return "initial_hours" not in table or is_yes_or_no(table, "initial_hours")


def _states(table: Table) -> list[bool]:
    return yes_or_no(table, "initial_hours", blank=False, yes=YES | _RUNNING, no=NO | _RESTING)


def _always_on(table: Table, rules: dict[str, Column]) -> list[bool]:
    """In PyPSA a unit that is not committable always keeps its minimum, and never pays for a start.

    That is its default, unless the table has rules for switching, which make it a doubt.
    """
    if "committable" in table:
        return [not one for one in yes_or_no(table, "committable", blank=False)]
    has_rules = table.positions.keys() & {*SWITCHING, "fixed"}
    if table.format != "PyPSA" or has_rules or not any(rules["p_min"]):
        return []
    table.notes.append(
        f"{table.name}: no column committable, so as in PyPSA every unit stays on, at its minimum or more; "
        "--set committable=yes lets them stop"
    )
    return [True] * len(table)

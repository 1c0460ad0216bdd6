"""The columns of a table of units as hours, MW, money, heat, or yes and no."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import quoted
from gridswarm._io.tables.body import NOTHING
from gridswarm._io.tables.choices import IGNORE, either
from gridswarm._io.tables.headers import Header, in_symbols, megawatts, rate
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import listed, measure_in, measures

TERMS = ("fixed", "linear", "quadratic")
HEAT_TERMS = {"fixed": "heat_fixed", "linear": "heat_rate", "quadratic": "heat_quadratic"}
YES, NO = listed("yes"), listed("no")

_MONEY_UNITS = ("$/h", "$/MWh", "$/MW2h")
_MONEY_IN_WORDS = ("money per hour", "money per MWh", "money per MW²h")
_MMBTU = {one.name: one.factor for one in measures() if one.quantity == "heat"}
_LARGE_UNIT_MW = 20
"""Beside units of this size, figures that all lie below 1 are likelier shares than MW."""
_PER_KWH_FROM = 1000
"""A heat rate without a unit is in Btu/kWh or kJ/kWh from here on, and else a thousandth of that per MWh."""
_HIGHEST_HEAT_RATIO = 5
"""MWh of heat for one of power."""


def words_in(table: Table, column: str) -> list[str]:
    return [text.casefold().removesuffix(".0") for text in table.texts(column)]


def is_yes_or_no(table: Table, column: str) -> bool:
    return set(words_in(table, column)) <= YES | NO | NOTHING


def yes_or_no(
    table: Table, column: str, *, blank: bool | None, yes: frozenset[str] = YES, no: frozenset[str] = NO
) -> list[bool]:
    """A column of answers. A cell may be blank if that has a meaning."""
    words = words_in(table, column)
    for row, word in enumerate(words):
        if word not in yes and word not in no and (blank is None or word not in NOTHING):
            advice = f"write yes or no, or solve without the column: {table.flag(IGNORE, column)}"
            raise table.error(
                row, column, f"{quoted(table.cell(row, column))} is neither yes nor no; {advice}"
            )
    return [word in yes or (word not in no and bool(blank)) for word in words]


def hours(table: Table, column: str) -> list[float | None]:
    """A column of lengths of time."""
    header = table.header(column)
    unit = measure_in("duration", header.unit_text)
    is_other = table.position(column) in table.added and header.unit[:1] not in "h" and not unit
    if (
        is_other
        or measure_in("foreign_time", header.unit_text)
        or re.search(r"[(\[] ?[km]w[)\]]", header.unit_text)
    ):
        raise table.error(
            None, column, f"give this column in hours; if it is, add {table.flag(column, column, 'h')}"
        )
    return [
        None if value is None else value * (unit.factor if unit else 1)
        for value in table.optional_numbers(column)
    ]


def share_of_capacity(
    table: Table, column: str, values: Sequence[float | None], capacities: Sequence[float | None]
) -> list[float | None] | None:
    """The MW of a column that is per unit or per cent of the capacity; None if it is not."""
    header, text = table.header(column), table.header(column).unit_text
    top = max((abs(value) for value in values if value is not None), default=0.0)
    is_ramp = "ramp" in column or "limit" in column
    is_per_unit = re.search(r"\bp\.?u\b|_pu\b|per unit|fraction|share|factor", text) and (top <= 1 or is_ramp)
    # In a power flow's data, "p.u." is on the base of the system.
    is_of_capacity = header.stated or is_ramp or "p.u" not in text or table.format == "PyPSA"
    if "%" in text and table.grid.is_xls and 0 < top <= 1 and header.stated is None:
        unit = text[text.index("%") + 1 :].strip(")] ") if "%/" in text else ""
        answers = (table.flag(column, column, share + unit) for share in ("pu", "%"))
        question = (
            "a workbook may store 40% as 0.4, and one in .xls does not tell. Are these shares, or per cent?"
        )
        if not is_ramp:
            raise table.ask(column, question, *answers)
        table.doubts.append(str(table.ask(column, f"read as per cent, but {question}", *answers)))
    if "%" in text or (header.is_percent and top > 1):
        factor = 0.01
    elif is_per_unit and is_of_capacity:
        factor = 1.0
    else:
        sizes = [capacity for capacity in capacities if capacity] or [0.0]
        answers = (table.flag(column, column, unit) for unit in ("pu", "MW"))
        if not header.unit and (
            (0 < top < 1 and min(sizes) > _LARGE_UNIT_MW) or (0 < top <= 1 and header.is_percent)
        ):
            raise table.ask(column, "are these shares of the capacity, or MW?", *answers)
        if (
            not header.unit
            and top <= 1
            and any(value % 1 for value in values if value)
            and max(sizes) > _LARGE_UNIT_MW
        ):
            table.doubts.append(
                f"{table.name}: took {table.label(column)} as MW, not shares of the capacity; "
                f"add {either(*answers)}"
            )
        return None
    pairs = zip(values, capacities, strict=True)
    return [None if value is None or whole is None else factor * value * whole for value, whole in pairs]


def rate_of(header: Header) -> tuple[int, float] | None:
    """`rate` of a header's unit, which may also be its last words, as in `cost_per_hour`."""
    per = re.search(r"(?<![a-z])per[ _](h|hr|hour|[km]wh)$", header.unit_text)
    return rate(header.unit) or (rate(f"/{per[1]}") if per else None)


def money(table: Table, column: str, power: int, *, may_lack: bool = False) -> Floats:
    """A column of money per hour and MW to the `power`. If a unit `may_lack` it, a blank is 0."""
    unit = table.header(column).unit or table.header(column).foreign_unit
    stated_power, factor = rate_of(table.header(column)) or _rate_in_caption(table, column, power)
    if unit and (stated_power is None or (stated_power != power and not re.fullmatch(r"[$€£]", unit))):
        fault = f"the {TERMS[power]} cost is in {_MONEY_IN_WORDS[power]}, not {quoted(unit)}"
        if stated_power is None:
            fault = f"cannot convert {quoted(unit)}; give the values in {_MONEY_IN_WORDS[power]}"
        advice = table.flag(column.split()[0], column, _MONEY_UNITS[power])
        raise table.error(None, column, f"{fault}. If the header misleads, add {advice}")
    values = table.optional_numbers(column) if may_lack else table.numbers(column)
    return np.asarray(factor * np.nan_to_num(np.array(values, float)))


def _rate_in_caption(table: Table, column: str, power: int) -> tuple[int | None, float]:
    """The unit that the text above the table gives a cost whose header has none."""
    if table.header(column).unit or not table.above or column not in TERMS:
        return None, 1.0
    words = re.findall(
        r"[^\s,;:(\[]+(?:/| per )[^\s,;)\]]+|\bk[$€£]|\bk(?:eur|usd)\b", in_symbols(table.caption)
    )
    rates = {found for word in words if (found := rate(word.replace(" per ", "/").rstrip(".")))}
    own = {factor for stated, factor in rates if stated == power}
    is_scaled = re.search(r"(?i)\bin (?:thousand|million)s?\b|[$€£] ?1,?000\b", table.caption)
    if len(own) == 1 and not is_scaled:
        return power, own.pop()
    if is_scaled or any(factor != 1 for _, factor in rates):
        advice = table.flag(column, column, _MONEY_UNITS[power])
        raise table.error(
            None, column, f"the text above speaks of another unit of cost; give this column's, as in {advice}"
        )
    return None, 1.0


class HeatPrices(NamedTuple):
    """The price of each row's fuel, per `unit` of heat; None where the header names none."""

    values: Floats
    unit: str | None
    carbon: Floats | None = None
    """The price of what one MMBtu of it emits."""

    def of(self, unit: str | None) -> Floats:
        """The price of one `unit` of heat. A side that names no unit is in the customary one of the other."""
        own = self.unit or customary_unit(unit)
        prices = self.values if unit is None else self.values * (_MMBTU[unit] / _MMBTU[own])
        return prices if self.carbon is None else prices + self.carbon * _MMBTU[unit or own]


def customary_unit(unit: str | None) -> str:
    """That in which fuel is priced where heat is counted in `unit`."""
    ends = {"j": "gj", "cal": "gcal", "wh": "mwh"}
    return next((own for end, own in ends.items() if (unit or "").endswith(end)), "mmbtu")


def in_mmbtu(unit: str) -> float | None:
    found = measure_in("heat", unit)
    return found.factor if found else None


def heat_unit(header: Header) -> str | None:
    """The unit of heat in a header, unless money is per that unit."""
    text = header.unit_text.replace("_", " ")
    unit = measure_in("heat", f" {text}")
    return unit.name if unit and not re.search(rf"(?:/|per) ?(?:{unit.spelled})", text) else None


def heat_prices(table: Table) -> HeatPrices:
    text = table.header("fuel_price").unit_text.replace("_", " ")
    per = re.search(r"(\S*?) ?(?:/|\bper )\s?([a-z]+?)(?:th|t|fuel)?\b", text.replace("therm", "thermth"))
    unit = measure_in("heat", per[2]) if per else None
    if per and unit is None:
        advice = f"give the price per unit of heat, as in {table.flag('fuel_price', 'fuel_price', '$/GJ')}"
        raise table.error(None, "fuel_price", f"cannot convert {quoted(per[0])}; {advice}")
    if per and per[1].lstrip("([").startswith("mill"):
        raise table.error(None, "fuel_price", f"cannot convert {quoted(per[1])}; give whole money or cents")
    _, factor = (rate(per[1].lstrip("([")) if per else None) or (0, 1.0)
    return HeatPrices(
        np.array(table.optional_numbers("fuel_price"), float) * factor, unit.name if unit else None
    )


def heat_cost(table: Table, column: str, prices: HeatPrices | None, *, may_lack: bool = False) -> Floats:
    """A column of heat, per hour, start, MWh or MW²h, in money. A unit with no heat needs no price."""
    assert prices is not None, "a table with heat and no price of fuel is refused when it is decided"
    heat, unit = _heat(table, column, prices)
    price = prices.of(unit)
    is_free = (np.nan_to_num(price) == 0) & (np.isnan(heat) | (heat == 0) | (price == 0))
    may_lack = may_lack or column.endswith(("_heat", "fixed", "quadratic"))
    cost = np.where(is_free | (np.isnan(heat) & may_lack), 0.0, heat * price)
    if np.isnan(cost).any():
        row = int(np.isnan(cost).argmax())
        lacking = "fuel_price" if np.isnan(price[row]) else column
        raise table.error(row, lacking, "a number above 0 is needed, since the unit burns fuel")
    return cost


def _heat(table: Table, column: str, prices: HeatPrices) -> tuple[Floats, str | None]:
    header, given = table.header(column), np.array(table.optional_numbers(column), float)
    top, is_rate = np.nan_to_num(given).max(), column == "heat_rate" or column[-1].isdigit()
    if column == "efficiency":
        return (100 if top > 1 else 1) / np.where(given > 0, given, np.nan), "mwh"
    if unit := heat_unit(header):
        per = re.search(r"(?<![a-z])(?:per)?([kg]?w)(?:hr?|he)?(\^?2)?h?(?![a-z])", header.unit_text)
        return (given / (megawatts(per[1]) or 1) ** (2 if per[2] else 1) if per else given), unit
    if is_rate and prices.unit in ("mwh", "kwh") and top < _HIGHEST_HEAT_RATIO:
        return given, "mwh"
    if header.unit or prices.unit not in (None, "mmbtu", "gj"):
        answers = (table.flag(column, column, unit) for unit in ("MMBtu/MWh", "GJ/MWh"))
        raise table.ask(column, "cannot tell its unit of heat", *answers)
    return given / (_PER_KWH_FROM if is_rate and top >= _PER_KWH_FROM else 1), None

"""The unit of a series' column, wherever it stands: header, column of units, legend, preamble or format."""

import re
from collections.abc import Iterator

from gridswarm._base.errors import quoted
from gridswarm._io.tables.headers import in_symbols, key, megawatts, parse_header, rate, words_of
from gridswarm._io.tables.table import Table
from gridswarm._io.time.conventions import Conventions, legend, remarks, settings
from gridswarm._io.vocabulary import term

_UNITS_COLUMN = re.compile(term("units_column"))
_POWER = re.compile(
    r"(?<![a-z/])(?<!per )(?<!/ )(万kw|[kmg]w(?:h(?:/h)?)?|(?<=[(\[])wh?(?=[)\]])|(?<=\bin )wh?)(?![a-z/])"
)
_NOT_POWER = re.compile(r"\b(?:[km]va|[km]varh?|pu|p u|percent|therms?|ccf|amps?)\b")
_PRICE = re.compile(r"([^\s(\[,;:/_\d]*)(?: ?/ ?|[ _](?:per|pro|par|por|je)[ _]|_)([km])wh")
_CENTS = re.compile(r"\b(?:c|ct|cts|cents?|p|pence|ore|snt|mills?|centavos?|paise|fen)\b")


def units_column(table: Table) -> int | None:
    """The column that gives each row's unit."""
    return next(
        (at for at, one in enumerate(table.headers) if _UNITS_COLUMN.fullmatch(words_of(one.text))), None
    )


def is_unit_given(table: Table, position: int, said: Conventions) -> bool:
    """Whether the header, a column of units, the preamble or the format says anything of a unit."""
    is_above = re.search(r"(?i)wh?\b", table.caption)
    return bool(table.headers[position].unit or said.units or is_above or units_column(table) is not None)


def nearby_units(table: Table, column: str) -> Iterator[str]:
    """What is said of one column's unit outside its header."""
    position = units_column(table)
    if position is not None and (units := [text for text in dict.fromkeys(table.texts(position)) if text]):
        if len(set(map(key, units))) > 1:
            raise table.error(
                None, position, f"the unit changes from {quoted(units[0])} to {quoted(units[1])}"
            )
        yield f"({units[0]})"
    if text := legend(table, table.positions[column]):
        yield text
    if table.above:
        yield from (f"({unit})" for name, unit in settings(table).items() if _UNITS_COLUMN.fullmatch(name))
    for at in sorted(
        set(range(len(table.headers))) - set(table.positions.values())
    ):  # a label of every row, such as "Import (kW)"
        label = str(table.cells(at, 1)[0])
        if re.search(r"\w ?[(\[]", label) and parse_header(label).unit and len(set(table.texts(at))) == 1:
            yield label


def power_unit(table: Table, column: str, said: Conventions) -> str | None:
    """The unit of a column of power or energy, as `megawatts` takes it; None if nothing gives one."""
    header, position = table.header(column), table.positions[column]
    advice = f"give the values in MW or kW; if they are, add {table.flag(column, position, 'MW')} or [kW]"
    unconvertible = table.error(None, column, f"cannot convert this unit; {advice}")
    if header.foreign_unit or (header.scale or "").startswith(("x", "×")):
        raise unconvertible
    aside = re.search(r"[(\[](.*)[)\]]", header.text)
    own = header.unit or (key(aside[1]) if aside else header.keys[0])
    if megawatts(own):
        return own.replace(" ", "")
    if header.stated is not None or _NOT_POWER.search(words_of(header.text)) or rate(own):
        raise unconvertible
    if found := set(_POWER.findall(in_symbols(header.text)) or _POWER.findall(words_of(header.text))):
        if len(found) == 1 and not header.scale:
            return str(found.pop())
        raise unconvertible
    if header.unit or (
        aside and len(own) <= 5 and not re.fullmatch(r"[A-Z]{2}[-A-Z\d]{0,3}|\d+|[Tt]otal", aside[1])
    ):
        raise unconvertible
    for text in nearby_units(table, column):
        if found := set(_POWER.findall(in_symbols(text))):
            return str(found.pop())
        if text.startswith("("):
            raise table.error(None, column, f"cannot convert {quoted(text.strip('()'))}; {advice}")
    if column in said.units:
        return said.units[column]
    around = in_symbols("\n".join(remarks(table)))
    mentions = [
        (match[1], bool(re.search(r"\d ?$", around[: match.start()]))) for match in _POWER.finditer(around)
    ]
    units = {unit for unit, is_figure in mentions if not is_figure}
    if len(units) == 1 and not parse_header(table.caption[:200]).scale:
        return units.pop()
    if doubts := sorted(units | {unit for unit, _ in mentions if unit[0] != "m"}):
        answers = (table.flag(column, position, _spelled(unit)) for unit in dict.fromkeys([*doubts, "mw"]))
        raise table.ask(column, "has no unit, and the text around the table speaks of several", *answers)
    return None


def _spelled(unit: str) -> str:
    return unit.replace("w", "W").replace("m", "M").replace("g", "G")


def power_conversion(unit: str | None) -> str:
    """A unit as the account of a reading gives it."""
    if unit is None:
        return "no unit, so taken as MW"
    if unit.endswith("wh"):
        return f"from {_spelled(unit)} per step"
    return "" if unit == "mw" else f"from {_spelled(unit)}"


def per_mwh(table: Table, column: str, said: Conventions) -> float | None:
    """The factor that makes a column of prices one per MWh; None if nothing gives its unit."""
    header, position = table.header(column), table.positions[column]
    text = header.text if header.stated is None else f"({header.stated})"
    if factor := _price_factor(table, column, text):
        return factor
    power, factor = rate(header.unit) or (None, 1.0)
    is_foreign = len(header.foreign_unit or "") > 2  # a shorter one may name a zone
    if factor != 1 or (header.unit and power is None) or header.scale or is_foreign:
        is_per_energy = header.unit in ("mwh", "kwh") and not header.scale and header.stated is not None
        if is_per_energy:
            return 1e3 if header.unit == "kwh" else 1.0
        raise table.error(
            None,
            column,
            "cannot convert this unit; give the prices in whole currency per MWh or per kWh, and say "
            f"which, as in {table.flag(column, position, 'EUR/MWh')}",
        )
    for nearby in nearby_units(table, column):
        if factor := _price_factor(table, column, nearby):
            return factor
    matches = (match[0] for line in remarks(table) for match in _PRICE.finditer(in_symbols(line)))
    factors = {_price_factor(table, column, match) for match in matches}
    if len(factors) > 1:
        answers = (table.flag(column, position, unit) for unit in ("EUR/MWh", "ct/kWh"))
        raise table.ask(column, "the text around the table speaks of several units of price", *answers)
    return factors.pop() if factors else _price_factor(table, column, said.units.get("price", ""))


def _price_factor(table: Table, column: str, text: str) -> float | None:
    header = parse_header(text)
    if re.search(r"(?i)(?<![a-z])rp\.?[ _]?(?:/|per)[ _]?kwh", text):
        raise table.error(None, column, "Rp may be rupiah or Rappen; give the prices in IDR or CHF")
    spelled = re.search(r"(\w+) (?:per )?([km])wh", words_of(text)) if "/" not in text else None
    found = _PRICE.search(in_symbols(text)) or spelled
    for unit in (header.unit, f"{found[1]}/{found[2]}wh" if found and found[1] else ""):
        power, factor = rate(unit) or (None, 1.0)
        if power == 1 and not header.scale and (factor in (10, 0.01) or not _CENTS.search(words_of(text))):
            return factor
    # Any other currency's code, or none. A word that is not known may be a hundredth of a currency.
    coded = re.search(r"(?:[(\[][A-Z]{3} ?|^[^(\[]*)(?i:(?:/|per)[ _]?([km])wh)", text)
    if coded and not header.scale and not _CENTS.search(words_of(text)):
        return 1e3 if coded[1].lower() == "k" else 1.0
    if found and (found[1] or "/" in found[0]) and not spelled:
        advice = f"say what it is, as in {table.flag(column, table.positions[column], 'ct/kWh')}"
        raise table.error(None, column, f"cannot convert the unit in {quoted(text)}; {advice}")
    return None


def currency(table: Table, column: str, said: Conventions) -> str | None:
    """The currency of a column of prices, if the table names one."""
    header = table.header(column)
    at = next((at for at, one in enumerate(table.headers) if key(one.text) in ("currency", "wahrung")), None)
    for text in (header.stated or header.text, said.units.get("price", ""), table.caption):
        if named := re.search(
            r"[$€£]|(?i:(?<![a-z])(?:eur|usd|gbp|cny)(?![a-z]{2}))|[A-Z]{3}(?=/[kM]Wh)", text
        ):
            return {"€": "EUR", "£": "GBP"}.get(named[0], named[0].upper())
    return None if at is None else next(filter(None, table.texts(at)), None)

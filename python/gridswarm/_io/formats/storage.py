"""A table of stores as plain records, in MW, MWh and shares."""

import math
import re
from dataclasses import replace
from typing import Any

from gridswarm._base.errors import quoted
from gridswarm._base.fields import Record
from gridswarm._io.formats import pypsa
from gridswarm._io.formats.lines import buses_in, in_service
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.decide import decide
from gridswarm._io.reading.measures import hours, money, yes_or_no
from gridswarm._io.reading.opening import open_table
from gridswarm._io.reading.record import Field
from gridswarm._io.reading.storage import (
    DIRECTIONS,
    EFFICIENCIES,
    LEVELS,
    PERIOD,
    STORE_FIELDS,
    STORE_SIGNS,
    is_energy,
    storage_kind,
)
from gridswarm._io.tables.choices import IGNORE, either
from gridswarm._io.tables.selection import field_of
from gridswarm._io.tables.table import Table

Column = list[float | None]

_MAX_ROWS = 10_000
_ROUNDED = 0.01
"""The share by which a figure may miss the one that follows from two others."""
_HOURS_IN = {"h": 1, "d": 24, "w": 168, "m": 730, "y": 8760}
_SOC = re.compile(r"(?i)soc|state.of.charge|ladezustand|share|fraction|[ _]pu$")
_OF_UNITS_TOO = ("name", "linear", "in_service", "out_of_service", "capacity")
_UNITS = {"power": "MW", "charge_power": "MW", "energy": "MWh", "inflow": "MW", "linear": "per MWh"}


def read_storage(source: Any, context: Context, *, on_network: bool = False) -> list[Record]:
    """The records of the stores. A blank cell leaves its field out."""
    context = _without_values_for_units(context)
    table, vendor = open_table(source, "storage", STORE_FIELDS, STORE_SIGNS, context, max_rows=_MAX_ROWS)
    context.neighbours += pypsa.neighbours(table)
    reading = decide(table, storage_kind(vendor, on_network=on_network), context)
    table = reading.applied_to(table)
    columns = _sizes(table)
    columns |= _efficiencies(table) | _levels(table, columns["energy"])
    columns |= {"standing_loss": _standing_loss(table), "inflow": _at_least_zero(table, "inflow")}
    if "linear" in table:
        columns["linear"] = money(table, "linear", 1, may_lack=True).tolist()
    names = table.texts("name") if "name" in table else [""] * len(table)
    records: list[Record] = [{"name": name or f"S{row}"} for row, name in enumerate(names, start=1)]
    if on_network:
        for record, bus in zip(records, buses_in(table, "bus"), strict=True):
            record["bus"] = bus
    for field, cells in columns.items():
        for record, cell in zip(records, cells, strict=True):
            if cell is not None:
                record[field] = cell
    serves = in_service(table)
    for record, is_in_service in zip(records, serves, strict=True):
        if not is_in_service:
            record |= {"power": 0.0, "charge_power": 0.0, "standing_loss": 0.0}
            for level in ("soc_min", "soc_max", "soc_final"):  # which it has no power to reach
                record.pop(level, None)
    if not all(serves):
        table.notes.append(
            f"{table.name}: {serves.count(False)} of {len(serves)} rows are out of service, at 0 MW"
        )
    context.account(replace(reading, rows=len(table), fields=_summary(table, columns)), table)
    return records


def _without_values_for_units(context: Context) -> Context:
    """Beside a table of units, `--set linear=` is meant for those."""
    if all(reading.kind != "units" for reading in context.readings):
        return context
    own = [one for one in context.choices.values if not field_of(one.left.partition(".")[0], _OF_UNITS_TOO)]
    return replace(context, choices=replace(context.choices, values=tuple(own)))


def _at_least_zero(table: Table, column: str) -> Column:
    values = (
        hours(table, column) if column == "duration" and column in table else table.optional_megawatts(column)
    )
    for row, value in enumerate(values):
        if value is not None and value < 0:
            raise table.error(row, column, "this cannot be negative")
    return values


def _sizes(table: Table) -> dict[str, Column]:
    """Any two of the power, the energy and the duration give the third."""
    power, energy, duration = (_at_least_zero(table, column) for column in (*STORE_SIGNS, "duration"))
    for row, (mw, mwh, length) in enumerate(zip(power, energy, duration, strict=True)):
        if mw is not None and mwh is None and length is not None:
            energy[row] = mw * length
        elif mw is None and mwh is not None and length:
            power[row] = mwh / length
        elif mw is None or mwh is None:
            lacking = "power" if mw is None else "energy"
            raise table.error(row, lacking if lacking in table else "duration", "a number above 0 is needed")
        elif length is not None and not math.isclose(mw * length, mwh, rel_tol=_ROUNDED):
            _doubt_rival(table, row, "duration", "the energy over the power")
    charging = _at_least_zero(table, "charge_power")
    shares = zip(table.optional_numbers("p_min_pu"), table.optional_numbers("p_max_pu"), strict=True)
    for row, (least, most) in enumerate(shares):  # of the power, as PyPSA gives them
        if least is None and most is None:
            continue
        least, most, size = -1.0 if least is None else least, 1.0 if most is None else most, power[row] or 0.0
        if least > 0 or most < 0:
            raise table.error(row, "p_min_pu" if least > 0 else "p_max_pu", "a store must be free to rest")
        power[row] = size * most
        if charging[row] is None:
            charging[row] = abs(size * least)
    return {"power": power, "energy": energy, "charge_power": charging}


def _doubt_rival(table: Table, row: int, column: str, expected: str) -> None:
    if not any(table.label(column) in doubt for doubt in table.doubts):
        fault = (
            f"this is not {expected}, and is not used; if it does not count, add {table.flag(IGNORE, column)}"
        )
        table.doubts.append(str(table.error(row, column, fault)))


def _shares(table: Table, column: str, *, is_percent: bool) -> Column:
    values = [value and value / (100 if is_percent else 1) for value in table.optional_numbers(column)]
    for row, value in enumerate(values):
        if value is not None and not 0 <= value <= 1:
            raise table.error(row, column, f"this must be from 0 to {'100 per cent' if is_percent else '1'}")
    return values


def _figures(table: Table, *columns: str) -> list[float]:
    return [value for column in columns for value in table.optional_numbers(column) if value is not None]


def _efficiency(table: Table, column: str) -> Column:
    """No store is 1 % efficient, so the figures show whether they are per cent."""
    if column not in table:
        return [None] * len(table)
    figures, values = _figures(table, column), table.optional_numbers(column)
    is_percent = max(figures, default=0) > 1
    for row, value in enumerate(values):
        if value is not None and value <= 0:
            raise table.error(row, column, "an efficiency must be above 0")
        if is_percent and value is not None and value < 2:
            raise table.error(row, column, "give all efficiencies as shares up to 1, or all in per cent")
    if figures and is_percent != table.header(column).is_percent:
        table.notes.append(
            f"{table.name}: took {table.label(column)} as {'per cent' if is_percent else 'shares of 1'}"
        )
    return _shares(table, column, is_percent=is_percent)


def _efficiencies(table: Table) -> dict[str, Column]:
    charging, discharging, round_trip, one_way = (_efficiency(table, column) for column in EFFICIENCIES)
    for row, whole in enumerate(round_trip):
        first, second = charging[row] or one_way[row], discharging[row] or one_way[row]
        if whole and first and second:
            if not math.isclose(first * second, whole, rel_tol=_ROUNDED):
                _doubt_rival(table, row, "round_trip_efficiency", "the product of the two efficiencies")
        elif whole and (known := first or second):
            if whole > known:
                raise table.error(row, "round_trip_efficiency", "this is above the efficiency of one way")
            first, second = first or whole / known, second or whole / known
        elif whole:
            first = second = math.sqrt(whole)
            table.notes.append(
                f"{table.name}: charging and discharging each have the root of the round trip's efficiency"
            )
        charging[row], discharging[row] = first, second
    found = dict(zip(DIRECTIONS, (charging, discharging), strict=True))
    if lacking := [field for field, values in found.items() if None in values]:
        rows = sum(None in pair for pair in zip(charging, discharging, strict=True))
        where = "" if rows == len(table) else f" in {rows} of {len(table)} rows"
        table.notes.append(f"{table.name}: no {' or '.join(lacking)}{where}, so nothing is lost that way")
    return found


def _levels(table: Table, energy: Column) -> dict[str, Column]:
    """Shares of the energy. The columns that name no unit are taken to share one."""
    given = [column for column in LEVELS if column in table]
    bare = [
        column for column in given if not table.header(column).unit and not table.header(column).is_percent
    ]
    is_percent = max(_figures(table, *bare), default=0) > 1
    if is_percent:
        _question_per_cent(table, bare, energy)
    levels: dict[str, Column] = {column: [None] * len(table) for column in LEVELS}
    for column in given:
        header = table.header(column)
        if is_energy(header):
            levels[column] = _shares_of(table, column, energy)
        elif column in bare or header.is_percent or re.fullmatch(r"p\.?u\.?|share|fraction", header.unit):
            levels[column] = _shares(
                table, column, is_percent=header.is_percent or (is_percent and column in bare)
            )
        else:
            answers = (table.flag(column, column, unit) for unit in ("MWh", "%", "pu"))
            raise table.ask(column, f"cannot convert {quoted(header.unit)}", *answers)
        figures = _figures(table, column)
        if header.is_percent and header.stated is None and 0 < max(figures, default=0) <= 1:
            answers = (table.flag(column, column, unit) for unit in ("pu", "%"))
            table.doubts.append(
                f"{table.name}: took {table.label(column)} as per cent, though it is at most 1; add "
                f"{either(*answers)}"
            )
        elif column in bare and not is_percent and any(figures) and not _SOC.search(header.text):
            answers = (table.flag(column, column, unit) for unit in ("pu", "MWh"))
            table.doubts.append(
                f"{table.name}: took {table.label(column)} as shares of the energy, not MWh; add "
                f"{either(*answers)}"
            )
    _apply_cyclic(table, levels)
    return levels


def _question_per_cent(table: Table, columns: list[str], energy: Column) -> None:
    """Figures above 1 are per cent or MWh."""
    pairs = [
        (value, mwh or 0.0)
        for column in columns
        for value, mwh in zip(table.optional_numbers(column), energy, strict=True)
        if value is not None
    ]
    column = max(columns, key=lambda column: max(_figures(table, column), default=0))
    answers = [table.flag(column, column, unit) for unit in ("%", "MWh")]
    is_soc = all(_SOC.search(table.header(one).text) for one in columns)
    top = max(value for value, _ in pairs)
    if top <= 100 and any(value > mwh for value, mwh in pairs):
        table.notes.append(f"{table.name}: took {', '.join(map(table.label, columns))} as per cent")
    elif top <= 100 and is_soc:
        flags = (" ".join(str(table.flag(one, one, unit)) for one in columns) for unit in ("%", "MWh"))
        table.doubts.append(
            f"{table.name}: took {', '.join(map(table.label, columns))} as per cent, not MWh; add "
            f"{' or '.join(flags)}"
        )
    else:
        raise table.ask(column, "is this MWh, or per cent of the energy?", *answers[::-1])


def _shares_of(table: Table, column: str, energy: Column) -> Column:
    shares: Column = []
    for row, (level, whole) in enumerate(zip(table.optional_megawatts(column), energy, strict=True)):
        if level is not None and not 0 <= level <= (whole or 0.0) * (1 + 1e-9):
            raise table.error(row, column, f"this must be from 0 to the store's energy, {whole:g} MWh")
        shares.append(level and min(level / (whole or 1.0), 1.0))
    return shares


def _apply_cyclic(table: Table, levels: dict[str, Column]) -> None:
    """To PyPSA, a store that is not cyclic starts empty by default, and may end so."""
    is_pypsa = table.format == "PyPSA"
    if "cyclic" not in table and not is_pypsa:
        return
    answers = yes_or_no(table, "cyclic", blank=False) if "cyclic" in table else [False] * len(table)
    initial, final = levels["soc_initial"], levels["soc_final"]
    for row, is_cyclic in enumerate(answers):
        if not is_pypsa and table.is_missing(row, "cyclic"):
            continue
        if is_cyclic:
            if initial[row] is not None:
                table.notes.append(f"{table.name}: a cyclic store starts from the level that suits it best")
            initial[row] = final[row] = None
        elif initial[row] is None and not is_pypsa:
            raise table.error(row, "cyclic", "a store that is not cyclic needs a soc_initial")
        else:
            initial[row], final[row] = initial[row] or 0.0, final[row] or 0.0
            table.notes.append(
                f"{table.name}: a store that is not cyclic may end empty, unless it has a soc_final"
            )


def _standing_loss(table: Table) -> Column:
    """The share that is lost in an hour."""
    if not any(_figures(table, "standing_loss")):
        return [None] * len(table)
    column, header = "standing_loss", table.header("standing_loss")
    period = PERIOD.search(header.unit_text)
    if header.unit and not re.match(r"%|p\.?u|share|1?/", header.unit):
        raise table.ask(
            column, "give the share of the level that is lost. If it is", table.flag(column, column, "pu/h")
        )
    is_hourly = header.keys[-1].startswith("standingloss") and not re.search(r"/|\bper\b", header.unit_text)
    if period is None and not is_hourly:
        share = "%" if header.is_percent else "pu"
        answers = (table.flag(column, column, f"{share}/{length}") for length in ("h", "day", "month"))
        table.doubts.append(
            f"{table.name}: took {table.label(column)} as lost in each hour; add {either(*answers)}"
        )
    length = int(period["count"] or 1) * _HOURS_IN[period["name"][0]] if period else 1
    shares = _shares(table, column, is_percent=header.is_percent)
    return shares if length == 1 else [share and 1 - (1 - share) ** (1 / length) for share in shares]


def _summary(table: Table, columns: dict[str, Column]) -> dict[str, Field]:
    """The power and the energy as the problem gets them, and the other columns by their headers."""
    fields = {}
    for field in STORE_SIGNS:
        column = field if field in table else "duration"
        conversion = "" if table.optional_numbers(column) == columns[field] else "converted"
        fields[field] = Field.of(table.title(column), _UNITS[field], columns[field], conversion)
    for column in [column for column in table.positions if column not in fields]:
        values = columns.get(column, [])
        conversion = "converted" if values and table.optional_numbers(column) != values else ""
        fields[column] = Field.of(table.title(column), _UNITS.get(column, ""), values, conversion)
    return fields

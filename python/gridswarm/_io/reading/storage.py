"""The rules for a table of stores."""

import re
from collections.abc import Iterator
from functools import partial

from gridswarm._io.reading.proposals import (
    Column,
    Doubt,
    Finding,
    Kind,
    Leave,
    Proposal,
    Restate,
    Suspect,
    Use,
)
from gridswarm._io.reading.unit_columns import columns_of_units, scale_factors
from gridswarm._io.reading.words import by_first_meaning
from gridswarm._io.tables.choices import either
from gridswarm._io.tables.headers import Header, megawatts
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import Vendor

DIRECTIONS = ("charge_efficiency", "discharge_efficiency")
EFFICIENCIES = (*DIRECTIONS, "round_trip_efficiency", "one_way_efficiency")
LEVELS = ("soc_min", "soc_max", "soc_initial", "soc_final")
STORE_FIELDS = (
    "name", "bus", "power", "energy", "duration", "charge_power", *EFFICIENCIES, *LEVELS, "standing_loss",
    "inflow", "linear", "cyclic", "in_service", "out_of_service", "capacity", "p_min_pu", "p_max_pu",
)  # fmt: skip
STORE_SIGNS = ("power", "energy")
"""The fields by which the table is known."""
PERIOD = re.compile(
    r"(?:(?P<count>[1-9]\d*) ?|(?<![a-z]))"
    r"(?P<name>h(?:r|ours?|ourly)?|d(?:ays?|aily)?|week(?:s|ly)?|month(?:s|ly)?|y(?:r|ears?))(?![a-z])"
)
"""That of a standing loss."""

_HIGHEST_C_RATE = 4
_LABELS = ("name", "bus")
_SIZES = ("power", "charge_power", "energy", "capacity")


def storage_kind(vendor: Vendor | None, *, on_network: bool) -> Kind:
    return Kind(
        name="storage",
        vocabulary="storage",
        fields=STORE_FIELDS,
        propose=_propose,
        knows_unit=_knows_unit,
        relations=(
            columns_of_units,
            _headed_by_unit,
            _capacity,
            _sizes,
            _rates,
            _efficiencies,
            partial(_bus, on_network=on_network),
            scale_factors,
        ),
        vendor=vendor,
        labels=_LABELS,
        essential=("power", "energy"),
    )


def is_energy(header: Header) -> bool:
    return header.unit.endswith("wh") and megawatts(header.unit) is not None


def _propose(column: Column) -> Iterator[Proposal]:
    """A size is a power or an energy by its unit, whatever its words."""
    unit = column.header.unit or (column.table.unit_of_cells(column.position) or "").lower()
    for found in by_first_meaning(column, "storage", STORE_FIELDS, _LABELS):
        is_open = found.field == "capacity" or (found.field in _SIZES and "capacity" in column.words)
        if is_open and megawatts(unit) and found.field != "charge_power":
            yield found._replace(field="energy" if unit.endswith("wh") else "power")
        elif found.field == "name" and megawatts(unit):  # as in `Battery (MWh)`
            yield Proposal("energy" if unit.endswith("wh") else "power", (9,))
        elif (
            found.field in _LABELS
            or found.field.endswith(("service", "cyclic"))
            or column.holds_figures
            or not column.sample
        ):
            yield found


def _knows_unit(field: str, header: Header) -> bool:
    if field == "standing_loss":
        return bool(PERIOD.search(header.unit_text) or header.is_percent)
    is_share = re.search(r"[(\[](?:share|fraction|0 ?[-–.]+ ?1|-)[)\]]", header.unit_text)
    return (
        bool(is_share)
        if field in (*EFFICIENCIES, *LEVELS)
        else field == "duration" and "min" in header.unit_text
    )


def _headed_by_unit(table: Table) -> Iterator[Finding]:
    for field in _SIZES:
        if field in table and not table.header(field).unit and megawatts(table.header(field).keys[0]):
            yield Restate(field, table.header(field).text)


def _capacity(table: Table) -> Iterator[Finding]:
    if "capacity" not in table:
        return
    header, lacking = table.header("capacity"), [field for field in STORE_SIGNS if field not in table]
    if megawatts(header.unit):
        lacking = [field for field in lacking if (field == "energy") == is_energy(header)]
    if len(lacking) == 2:
        answers = (table.flag(field, "capacity") for field in ("energy", "power"))
        raise table.ask("capacity", "is this MWh or MW?", *answers)
    if lacking and (lacking == ["power"] or "duration" not in table or header.unit):
        yield Use("capacity", lacking[0])
    else:
        yield Suspect("capacity", "may be the power or the energy, but other columns give both", STORE_SIGNS)


def _sizes(table: Table) -> Iterator[Finding]:
    """Two of the power, the energy and the duration are needed."""
    if "capacity" in table:  # which was asked about
        return
    if len(table.positions.keys() & {*STORE_SIGNS, "duration"}) < 2:
        table.require(*STORE_SIGNS)
    sizes = [field for field in _SIZES if field in table and megawatts(table.header(field).unit or "mw")]
    for field in sizes:
        unit, usual = table.header(field).unit, "MWh" if field == "energy" else "MW"
        if unit and is_energy(table.header(field)) != (field == "energy"):
            meant = "an energy" if field == "energy" else "a power"
            raise table.ask(
                field, f"{meant} is needed here. If the header misleads", table.flag(field, field, usual)
            )
        others = [one for one in sizes if megawatts(table.header(one).unit or "mw") != 1]
        if not unit and others:
            prefix = table.header(others[0]).unit[:-1].removesuffix("w").replace("g", "G")
            answers = (table.flag(field, field, one) for one in (prefix + usual[1:], usual))
            yield Doubt(
                f"took {table.label(field)} as {usual}, though {table.label(others[0])} is in another unit; "
                f"add {either(*answers)}"
            )


def _rates(table: Table) -> Iterator[Finding]:
    """An inflow is a power. A small `Charge rate` or `Max charge` may be a share of the energy."""
    if "inflow" in table and is_energy(table.header("inflow")):
        raise table.ask(
            "inflow",
            "a power is needed here. If it is MWh in each hour",
            table.flag("inflow", "inflow", "MW"),
        )
    for field in ("power", "charge_power"):
        if field not in table or table.header(field).unit or table.header(field).stated:
            continue
        may_be_share = re.search(r"\brate\b|charge$", Column(table, table.positions[field]).words)
        if may_be_share and max(mw or 0.0 for mw in table.optional_megawatts(field)) <= _HIGHEST_C_RATE:
            yield Doubt(
                f"took {table.label(field)} as MW, though it may be a share of the energy, such as a C-rate; "
                f"give it in MW, or if it is, add {table.flag(field, field, 'MW')}"
            )


def _efficiencies(table: Table) -> Iterator[Finding]:
    if all(field in table for field in DIRECTIONS) or not table.positions.keys() >= {"round_trip_efficiency"}:
        return
    field = "round_trip_efficiency"
    is_bare = not re.search(r"(?i)round|rte|cycle|overall|gesamt", table.header(field).text)
    if is_bare and table.positions[field] not in table.chosen:
        answers = (table.flag(one, field) for one in EFFICIENCIES[2:])
        yield Doubt(
            f"took {table.label(field)} as that of the round trip, not of each way; add {either(*answers)}"
        )


def _bus(table: Table, *, on_network: bool) -> Iterator[Finding]:
    if on_network and "bus" not in table:
        raise table.error(
            None, None, "on a network each store needs a column bus; --column bus=HEADER names it"
        )
    if "bus" in table and not on_network:
        yield Leave("bus", "there is no network (--lines)")

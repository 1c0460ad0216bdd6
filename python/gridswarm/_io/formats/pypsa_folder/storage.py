"""Storage units and stores, both as our stores."""

import math

import numpy as np

from gridswarm._base.errors import quoted
from gridswarm._base.fields import Record
from gridswarm._base.text import in_words
from gridswarm._io.formats.pypsa_folder.elements import Element, Elements, Figure

_ROUNDING = 1e-9
"""A level may pass p_nom times max_hours by this share, since that product is rounded."""


def stores_of(storage_units: Elements, stores: Elements, generators: Elements) -> list[Record]:
    """In PyPSA each kind has names of its own. Here a name that is taken gets its kind in front."""
    records, taken, renamed = [], set(generators.names), []
    for table in (storage_units, stores):
        for one in table:
            name = one.name
            if name in taken:
                name = f"{table.kind.noun} {name}"
                renamed.append(quoted(name))
            taken.add(name)
            record = _storage_unit(one) if table is storage_units else _store(one, table)
            record |= {"name": name, "bus": one.text("bus"), "linear": one.figure("marginal_cost")}
            record |= {"standing_loss": one.number("standing_loss")}
            records.append(record | {"holding_cost": one.number("marginal_cost_storage")})
    if renamed:
        stores.folder.note(
            f"some storage shares its name with another element, and goes by {in_words(renamed)}"
        )
    return records


def _storage_unit(one: Element) -> Record:
    size, fixed = one.number("p_nom"), one.figure("state_of_charge_set")
    record: Record = {
        "power": size * one.figure("p_max_pu"),
        "charge_power": 0.0 - size * one.figure("p_min_pu"),
    }
    for key, field, power, limit in (
        ("charge_efficiency", "efficiency_store", "charge_power", "p_min_pu"),
        ("discharge_efficiency", "efficiency_dispatch", "power", "p_max_pu"),
    ):
        if one.number(field):
            record[key] = one.number(field)
        elif np.any(record[power]):
            raise one.error(field, f"it may be 0 only where that direction is closed; set {limit} to 0")
    least: Figure = 0.0
    most: Figure = size * one.number("max_hours")
    if np.any(is_above := fixed > most * (1 + _ROUNDING)):
        raise one.error("state_of_charge_set", f"it is above p_nom times max_hours, {most:g} MWh", is_above)
    if not np.isnan(fixed).all():
        least, most = np.nan_to_num(fixed), np.where(np.isnan(fixed), most, fixed)
    initial = None if one.flag("cyclic_state_of_charge") else one.number("state_of_charge_initial")
    record |= {"inflow": one.figure("inflow"), "spill_cost": one.number("spill_cost")}
    return record | _levels(least, most, initial, size * one.number("max_hours"))


def _store(one: Element, stores: Elements) -> Record:
    size = one.number("e_nom")
    if size:
        one.require_order("e_min_pu", "e_max_pu")
    least, most = size * one.figure("e_min_pu"), size * one.figure("e_max_pu")
    initial = None if one.flag("e_cyclic") else one.number("e_initial")
    debt = -min(float(np.min(least)), initial or 0.0, 0.0)
    if debt:  # our levels are never negative, but only their differences matter
        for field in ("standing_loss", "marginal_cost_storage"):
            if one.number(field):
                raise one.error(field, "it is not modelled where e_min_pu or e_initial is negative")
        stores.folder.note(f"{stores.path}: the level of {quoted(one.name)} is counted from {-debt:g} MWh")
    record = _levels(least + debt, most + debt, None if initial is None else initial + debt, size)
    # Only its energy limits its power: it can fill or empty in any one step.
    hours = stores.snapshots.weights["storage"]
    power = record["energy"] / (hours if np.ptp(hours) else float(hours[0]))
    return record | {"power": power, "charge_cost": -one.figure("marginal_cost")}


def _levels(least: Figure, most: Figure, initial: float | None, nominal: float) -> Record:
    """MWh as shares of an energy that holds them all. A store that is not cyclic may end empty."""
    energy = max(nominal, float(np.max(most)), initial or 0.0)
    whole = energy or math.inf
    record = {"energy": energy, "soc_min": least / whole, "soc_max": most / whole}
    return record if initial is None else record | {"soc_initial": initial / whole, "soc_final": 0.0}

"""The checker of a site's design."""

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._engine.result import Check, Violation
from gridswarm._power.checks import hourly
from gridswarm._power.checks.hourly import Excess
from gridswarm._power.checks.pricing import confirmed
from gridswarm._power.model.site import CAPACITIES, FLOWS, KW_PER_MW, Design, Site


def check(site: Site, design: Design, value: float, tolerance: float) -> Check:
    """The `value`, confirmed, and every rule broken by over `tolerance` MW or MWh, step by step."""
    rules, found = [*_supply(site, design), *_storage(site, design), *_signs(design)], []
    for one in hourly.in_order(hourly.violations(rules, tolerance)):
        step, words = (one.hour or 1) - 1, one.message.partition(": ")[2]
        found.append(Violation(one.rule, one.amount, f"{site.when(step)}: {words}", hour=site.hour_of(step)))
    flows = design.flows
    running = site.om_per_kwh[:, np.newaxis] * [flows.wind_used, flows.pv_used, flows.discharge]
    by_step = np.vstack([running, site.buy_price * flows.grid_import, -site.sell_price * flows.grid_export])
    yearly = KW_PER_MW * 24 * site.days_per_year * by_step / len(site.load)
    value = confirmed(value, site.annuity * design.capacities, yearly)
    return Check(value, capacity_violations(site, design.capacities, tolerance) + found)


def capacity_violations(site: Site, capacities: Floats, tolerance: float) -> list[Violation]:
    """The capacities that lie outside their limits."""
    found = []
    for name, capacity, least, most in zip(CAPACITIES, capacities, site.least, site.most, strict=True):
        amount = float(max(least - capacity, capacity - most))
        if amount > tolerance:
            message = f"{name} is {capacity:.6g}, outside its limits of {least:g} and {most:g}"
            found.append(Violation("capacity", amount, message, name))
    return found


def _supply(site: Site, design: Design) -> list[Excess]:
    (wind_mw, pv_mw, _), (wind, pv, charge, discharge, bought, sold, _) = design.capacities, design.flows
    unserved = site.load - (wind + pv + discharge - charge + bought - sold)
    overload = np.maximum(bought, sold) - site.tie_line_mw
    return [
        Excess("unserved", unserved, "{} MW of the load is not served"),
        Excess("balance", -unserved, "{} MW of supply has nowhere to go"),
        Excess("wind", wind - site.wind_per_unit * wind_mw, "wind_used is {} MW more than the turbines give"),
        Excess("pv", pv - site.pv_per_unit * pv_mw, "pv_used is {} MW more than the panels give"),
        Excess("tie_line", overload, "the tie line is overloaded by {} MW"),
    ]


def _storage(site: Site, design: Design) -> list[Excess]:
    storage, energy, flows = site.storage, design.capacities[2], design.flows
    charge, discharge, stored = flows.charge, flows.discharge, flows.stored_mwh
    gained = site.step_hours * (storage.charge_efficiency * charge - discharge / storage.discharge_efficiency)
    beyond = np.maximum(charge, discharge) - storage.power_per_energy * energy
    overlap, drift = np.minimum(charge, discharge), np.abs(stored - np.roll(stored, 1) - gained)
    return [
        Excess("storage_power", beyond, "the storage's power is {} MW past its limit"),
        Excess("exclusive", overlap, "the storage charges and discharges {} MW at once"),
        Excess("stored_energy", drift, "stored_mwh misses its flows by {} MWh"),
        Excess("soc_min", storage.soc_min * energy - stored, "stored_mwh is {} MWh below soc_min"),
        Excess("soc_max", stored - storage.soc_max * energy, "stored_mwh is {} MWh above soc_max"),
    ]


def _signs(design: Design) -> list[Excess]:
    flows = zip(FLOWS[:-1], design.flows, strict=False)
    return [Excess("negative", -flow, f"{name} is {{}} MW below zero") for name, flow in flows]

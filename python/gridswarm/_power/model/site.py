"""A site as arrays, and what a design costs a year."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.model.tolerances import MOMENT


class Flows(NamedTuple):
    """MW in each step, and the MWh that are stored at its end."""

    wind_used: Floats
    pv_used: Floats
    charge: Floats
    discharge: Floats
    grid_import: Floats
    grid_export: Floats
    stored_mwh: Floats


CAPACITIES = ("wind_mw", "pv_mw", "storage_mwh")
FLOWS = Flows._fields
KW_PER_MW = 1000.0


def capital_recovery_factor(rate: float, years: float) -> float:
    """The share of an investment that is paid each year of its life."""
    return rate / -float(np.expm1(-years * np.log1p(rate))) if rate else 1 / years


def wind_output(speed: Floats, cut_in: float, rated_speed: float, cut_out: float) -> Floats:
    """Output per MW installed at the hub's wind speed."""
    partial = (speed**3 - cut_in**3) / (rated_speed**3 - cut_in**3)
    return np.where((speed > cut_in) & (speed < cut_out), np.minimum(partial, 1.0), 0.0)


def pv_output(irradiance: Floats, air_temperature: Floats, pv: dict[str, float]) -> Floats:
    """Output per MW installed, derated by the cells' temperature."""
    cell_temperature = air_temperature + irradiance * (pv["noct_c"] - 20) / 800
    derating = 1 + pv["temperature_coefficient"] * (cell_temperature - pv["stc_temperature"])
    return np.maximum(irradiance, 0.0) / pv["stc_irradiance"] * np.maximum(derating, 0.0)


@dataclass(frozen=True)
class Storage:
    """The storage technology."""

    charge_efficiency: float
    discharge_efficiency: float
    soc_min: float
    soc_max: float
    power_per_energy: float


@dataclass(frozen=True)
class Site:
    """Everything that the methods need. Triples are in the order of `CAPACITIES`; prices are per kWh."""

    wind_per_unit: Floats
    pv_per_unit: Floats
    load: Floats
    buy_price: Floats
    sell_price: Floats
    least: Floats
    most: Floats
    annuity: Floats
    """Annualised investment per MW or MWh."""
    om_per_kwh: Floats
    storage: Storage
    tie_line_mw: float
    step_hours: float
    days_per_year: float

    @property
    def steps(self) -> int:
        """The length of the series."""
        return len(self.load)

    @property
    def annual_kwh_per_mw(self) -> float:
        """The energy a year that one MW during one step of the series stands for."""
        return KW_PER_MW * 24 * self.days_per_year / self.steps

    @property
    def stored_per_mw(self) -> float:
        """MWh stored by one MW of charge in one step."""
        return self.step_hours * self.storage.charge_efficiency

    @property
    def drawn_per_mw(self) -> float:
        """MWh drawn by one MW of discharge in one step."""
        return self.step_hours / self.storage.discharge_efficiency

    @property
    def peak(self) -> float:
        """The size of the site, MW."""
        return float(self.load.max()) or self.tie_line_mw or 1.0

    @property
    def useful_storage(self) -> float:
        """MWh that take in, in one step, all that the load and the tie line can draw in the series."""
        drawn = self.drawn_per_mw * float((self.load + self.tie_line_mw).sum())
        storage = self.storage
        return drawn / min(storage.soc_max - storage.soc_min, storage.power_per_energy * self.stored_per_mw)

    def scaled(self, power: float, money: float = 1.0) -> "Site":
        """The same site with `power` times the MW, at `money` times the prices."""
        sizes = {name: power * getattr(self, name) for name in ("load", "least", "most", "tie_line_mw")}
        prices = {
            name: money * getattr(self, name) for name in ("buy_price", "sell_price", "annuity", "om_per_kwh")
        }
        return replace(self, **sizes, **prices)

    @property
    def days(self) -> Integers:
        """The day, counted from 0, in which each step begins."""
        return ((np.arange(self.steps) * self.step_hours + MOMENT) // 24).astype(np.int64)

    def hour_of(self, step: int) -> int:
        """The hour, counted from 1, in which a step begins."""
        return int(step * self.step_hours + MOMENT) + 1

    def when(self, step: int) -> str:
        """A step, as messages name it."""
        hour = f"hour {self.hour_of(step)}"
        return hour if self.step_hours == 1 else f"{hour} (step {step + 1})"


@dataclass(frozen=True)
class Design:
    """Capacities and their operation."""

    capacities: Floats
    flows: Flows

    def scaled(self, factor: float) -> "Design":
        """The same design, `factor` times as large."""
        return Design(factor * self.capacities, Flows(*(factor * flow for flow in self.flows)))

    def cost_parts(self, site: Site) -> dict[str, float]:
        """The annual cost, split into investments, operation and maintenance, and the grid's bill."""
        flows = self.flows
        wind, pv, storage = site.annuity * self.capacities
        used = [flows.wind_used.sum(), flows.pv_used.sum(), flows.discharge.sum()]
        bill = (site.buy_price * flows.grid_import - site.sell_price * flows.grid_export).sum()
        return {
            "wind_investment": float(wind),
            "pv_investment": float(pv),
            "storage_investment": float(storage),
            "om": float(site.annual_kwh_per_mw * (site.om_per_kwh * used).sum()),
            "grid": float(site.annual_kwh_per_mw * bill),
        }

    def cost(self, site: Site) -> float:
        """The annual cost."""
        return sum(self.cost_parts(site).values())

    def turnover(self, site: Site) -> float:
        """The money that moves either way in a year."""
        flows = self.flows
        trade = np.abs(site.buy_price) @ flows.grid_import + np.abs(site.sell_price) @ flows.grid_export
        parts = self.cost_parts(site) | {"grid": site.annual_kwh_per_mw * float(trade)}
        return sum(parts.values())

    def curtailed(self, site: Site) -> Floats:
        """Wind and PV output that goes unused in each step, MW."""
        available = self.capacities[0] * site.wind_per_unit + self.capacities[1] * site.pv_per_unit
        unused: Floats = np.maximum(available - self.flows.wind_used - self.flows.pv_used, 0.0)
        return unused

    def schedule(self, site: Site) -> dict[str, Floats]:
        """A result's schedule: the flows of each step, then single figures."""
        flows, curtailed = self.flows, self.curtailed(site)
        available = (curtailed + flows.wind_used + flows.pv_used).sum()
        load = site.load.sum()
        figures = {
            **dict(zip(CAPACITIES, self.capacities, strict=True)),
            **self.cost_parts(site),
            "curtailed_share": curtailed.sum() / available if available else 0.0,
            "on_site_share": max(1 - flows.grid_import.sum() / load, 0.0) if load else 1.0,
        }
        steps = {**flows._asdict(), "curtailed": curtailed, "load": site.load}
        return {name: np.array(values) for name, values in (steps | figures).items()}

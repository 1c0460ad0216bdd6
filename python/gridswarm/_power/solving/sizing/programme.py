"""A site as lists of blocks: its operation at given capacities, and capacities and operation together."""

from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation import storage
from gridswarm._power.formulation.balance import balance, shedding
from gridswarm._power.formulation.links import tie_line
from gridswarm._power.formulation.programme import Columns, Programme
from gridswarm._power.formulation.units import outputs
from gridswarm._power.model.site import Design, Flows, Site
from gridswarm._power.model.storage import Stores

_WIND, _PV, _STORAGE = range(3)


class Limit(NamedTuple):
    """Variables that are at most `per_unit` times one of the capacities."""

    columns: Columns
    capacity: int
    per_unit: Floats | float


class SiteProgramme:
    """The operation of the greatest capacities. Costs are in units of ``site.annual_kwh_per_mw``."""

    def __init__(self, site: Site, *, may_shed: bool = False) -> None:
        """If it `may_shed`, the load may go unserved and that is the only cost."""
        self.site, self.programme = site, Programme()
        programme, zero, priced = self.programme, np.zeros(site.steps), float(not may_shed)
        power, band = site.storage.power_per_energy, site.storage.soc_max - site.storage.soc_min
        wind_om, pv_om, storage_om = priced * site.om_per_kwh
        self.wind = outputs(programme, "wind used", zero, site.wind_per_unit * site.most[_WIND], wind_om)
        self.pv = outputs(programme, "PV used", zero, site.pv_per_unit * site.most[_PV], pv_om)
        largest = Stores(
            power=zero + power * site.most[_STORAGE],
            charge_power=zero + power * site.most[_STORAGE],
            charge_efficiency=site.storage.charge_efficiency,
            discharge_efficiency=site.storage.discharge_efficiency,
            least=zero,
            most=zero + band * site.most[_STORAGE],
            linear=storage_om,
        )
        self.store = storage.storage(programme, largest, site.step_hours)
        prices = priced * site.buy_price, priced * site.sell_price
        self.bought, self.sold = tie_line(programme, site.tie_line_mw, *prices)
        shedding(programme, site.load, 1.0, where=may_shed)
        balance(programme, site.load, site.load)
        wasting_pays = priced * site.buy_price < 0
        in_use = storage.valid_inequalities(programme, self.store, wasting_pays)
        of_store = zip([*self.store[:3], *in_use], [power, power, band, power, band, band], strict=True)
        self.limits = [Limit(self.wind, _WIND, site.wind_per_unit), Limit(self.pv, _PV, site.pv_per_unit)]
        self.limits += [Limit(columns, _STORAGE, per_unit) for columns, per_unit in of_store]

    def with_capacities(self, exclusive: Flags) -> tuple[Columns, Columns]:
        """Adds the capacities, and a binary direction in each of the `exclusive` steps; returns both."""
        site, programme = self.site, self.programme
        capacities = programme.variables(
            "capacities", site.least, site.most, site.annuity / site.annual_kwh_per_mw
        )
        for columns, capacity, per_unit in self.limits:
            if site.least[capacity] < site.most[capacity]:
                terms = (1, columns), (-per_unit, capacities[capacity])
                programme.constrain("within capacity", *terms, upper=0, where=per_unit > 0)
        return capacities, storage.directions(programme, self.store, exclusive)

    def design(self, capacities: Floats, values: Floats) -> Design:
        """The design that a solution describes."""
        values, store = np.maximum(values, 0.0), self.store
        net_import = values[self.bought] - values[self.sold]  # at equal prices both may flow
        flows = Flows(
            wind_used=values[self.wind],
            pv_used=values[self.pv],
            charge=values[store.charge],
            discharge=values[store.discharge],
            grid_import=np.maximum(net_import, 0.0),
            grid_export=np.maximum(-net_import, 0.0),
            stored_mwh=values[store.level] + self.site.storage.soc_min * capacities[_STORAGE],
        )
        return Design(capacities, flows)

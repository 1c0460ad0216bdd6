"""A first design for a site, or the proof that there is none; and the capacities worth trying."""

from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.model.site import Design, Site
from gridswarm._power.model.tolerances import SHORTFALL
from gridswarm._power.solving.certificate import NoAnswerError
from gridswarm._power.solving.sizing.genes import cautious_design

_GROWTH = 8.0


def feasible_design(site: Site) -> Design:
    """A design that serves the load, and is not vastly larger than it needs to be.

    If the largest leaves some load unserved, so does every other.
    """
    size = _GROWTH * site.peak * np.array([1.0, 1.0, 2.0])
    while True:
        capacities = np.clip(size, site.least, site.most)
        design, unserved = cautious_design(site, capacities)
        short = np.flatnonzero(unserved > SHORTFALL * site.peak)
        if not len(short):
            return design
        if (capacities == site.most).all():
            raise NoAnswerError(_reason(site, unserved, int(short[0]), len(short)), float(unserved.sum()))
        size *= _GROWTH


def _reason(site: Site, unserved: Floats, first: int, count: int) -> str:
    wind, pv, storage = site.most
    energy = site.step_hours * float(unserved.sum())
    return (
        f"No capacities can serve the load. Even with the largest (wind {wind:g} MW, PV {pv:g} MW, "
        f"storage {storage:g} MWh) and the tie line of {site.tie_line_mw:g} MW, {site.when(first)} is "
        f"{unserved[first]:.6g} MW short of its {site.load[first]:g} MW"
    ) + (f", and {count:,} steps are short by {energy:.6g} MWh in all." if count > 1 else ".")


def least_bill(site: Site) -> float:
    """A bound on the annual bill: the tie line is always full in whichever direction pays."""
    best_trade = np.minimum(site.buy_price, 0.0) - np.maximum(site.sell_price, 0.0)
    return float(site.annual_kwh_per_mw * site.tie_line_mw * best_trade.sum())


def narrowed(site: Site, cost: float) -> Site:
    """The site without the capacities that no design as cheap as `cost` needs.

    Vast limits defeat the solver.
    """
    spare = max(cost - float(site.annuity @ site.least) - least_bill(site), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Twice what can be afforded, so that no rounding cuts the optimum off.
        most = np.fmin(site.most, site.least + 2 * spare / site.annuity)
    most[2] = min(most[2], max(site.useful_storage, site.least[2]))
    return replace(site, most=most)

"""A first bound and a first commitment, both of which take no programme."""

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.model.commitment import CommitmentCase

_BISECTIONS = 30
_MOST_UNIT_HOURS = 2_000_000
"""In all bisections together. A large case soon has the better bound of its ascent."""
MERIT_ORDER_SECONDS = 1e-6
"""For each unit-hour: about what it takes to find and price the commitment by merit order."""
_MARGINS = (0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0)


def hourly_bound(case: CommitmentCase) -> float:
    """A Lagrangian bound on the objective without ramps, starts and reserve, from a price on the supply."""
    fleet, market = case.fleet.convexified(), case.market
    least, most = np.maximum(market.least_supply, 0.0), np.minimum(market.most_supply, fleet.p_max.sum())

    def respond(shadow_price: Floats) -> tuple[Floats, Floats]:
        """The fleet's supply less what the market calls for at this price, and the bound that it gives."""
        output = fleet.output_at(case.price + shadow_price)
        objective = fleet.costs.at(output) - (case.price + shadow_price) * output
        on = case.held_on | (~case.held_off & (objective < 0))
        called_for = np.where(shadow_price > 0, least, most)
        bound = (on * objective).sum(axis=0) + shadow_price * called_for
        return (on * output).sum(axis=0) - called_for, bound

    dearest = np.abs(fleet.costs.at(fleet.p_max) / np.where(fleet.p_max > 0, fleet.p_max, np.inf)).max()
    low = np.minimum(fleet.costs.linear.min() - case.price, 0.0)
    high = np.full(case.hours, 0.0 if case.seeks_profit else 2 * dearest)
    for _ in range(min(_BISECTIONS, _MOST_UNIT_HOURS // case.held_on.size)):
        middle = (low + high) / 2
        too_much = respond(middle)[0] > 0
        low, high = np.where(too_much, low, middle), np.where(too_much, middle, high)
    return float(np.maximum(respond(low)[1], respond(high)[1]).sum())


def merit_order_commitment(case: CommitmentCase, decoder: _core.CommitmentDecoder) -> Flags:
    """In each hour, as many units as earn their keep and find demand; or, to meet a load, as are needed."""
    fleet = case.fleet
    order = np.argsort((fleet.costs.at(fleet.p_max) / np.where(fleet.p_max > 0, fleet.p_max, np.nan)).ravel())
    output = fleet.output_at(case.price if case.seeks_profit else np.full(case.hours, np.inf))
    needed = (np.cumsum(output[order], axis=0) - output[order] / 2 < case.market.most_supply).sum(axis=0)
    earning = (case.price * output > fleet.costs.at(output)).sum(axis=0) if case.seeks_profit else len(fleet)
    # Part-loading more units than demand needs often pays, so several margins are tried.
    genes = (np.minimum(earning, np.outer(_MARGINS, needed)) + 0.5) / (len(fleet) + 1)
    values, shortfalls, _ = decoder.problem().evaluate(genes)
    best = np.lexsort([-values if case.seeks_profit else values, shortfalls.sum(axis=1)])[0]
    return decoder.decode(genes[best])[0]

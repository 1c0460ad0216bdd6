"""Links whose flow is chosen: between two buses, or to a market."""

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.programme import Columns, Programme
from gridswarm._power.model.day_ahead import DayAheadCase


def links(programme: Programme, case: DayAheadCase) -> Columns:
    """The flow leaves the first bus, and `efficiency` times it arrives at the second."""
    own, (start, end) = case.links, case.link_buses
    flow = programme.variables("link flow", own.p_min, own.p_max, case.weights * own.linear)
    programme.feed(-1, flow, start)
    programme.feed(own.efficiency, flow, end)
    return flow


def tie_line(
    programme: Programme, limit: float, buy_price: Floats, sell_price: Floats
) -> tuple[Columns, Columns]:
    """The import and the export, each from 0 to the `limit`."""
    bought = programme.variables("import", 0.0, limit, buy_price)
    sold = programme.variables("export", 0.0, limit, -sell_price)
    programme.feed(1, bought)
    programme.feed(-1, sold)
    return bought, sold

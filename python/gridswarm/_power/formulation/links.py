"""A link to a market, over which power is bought and sold."""

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.programme import Columns, Programme


def tie_line(
    programme: Programme, limit: float, buy_price: Floats, sell_price: Floats
) -> tuple[Columns, Columns]:
    """The import and the export, each from 0 to the `limit`."""
    bought = programme.variables("import", 0.0, limit, buy_price)
    sold = programme.variables("export", 0.0, limit, -sell_price)
    programme.feeds += [(1, bought), (-1, sold)]
    return bought, sold

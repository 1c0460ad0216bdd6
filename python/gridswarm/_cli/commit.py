"""`gridswarm commit`: unit commitment, for profit or at least cost."""

from pathlib import Path
from typing import Annotated

from gridswarm._cli import common, power
from gridswarm._cli.arguments import Argument, Option


def command(
    case: Annotated[
        str | None,
        Argument(
            metavar="CASE",
            help="A case from `gridswarm list`, a table of units, a JSON, pglib-uc or MATPOWER case, or a "
            "PyPSA folder. --storage alone needs none.",
        ),
    ] = None,
    market: Annotated[
        Path | None, Option(metavar="FILE", help="Prices, and any demand: a table or a market's export.")
    ] = None,
    load: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="The load to meet at least cost, with any reserve, in place of a market."
        ),
    ] = None,
    reserve: Annotated[
        str | None, Option(metavar="MW|N%", help="The spinning reserve to hold beside a load.")
    ] = None,
    quadratic: Annotated[
        str | None, Option(metavar="a|c", help="Which column is the quadratic cost.")
    ] = None,
    base_mva: Annotated[
        float | None, Option(metavar="MVA", help="The base on which --lines is per unit.")
    ] = None,
    *,
    blocks: power.Blocks,
    grid: power.Grid,
    meaning: power.Meaning,
    period: power.Period,
    search: common.Search,
    checks: power.Checks,
    output: common.Output,
) -> None:
    """Decide which units to run when, for the most profit or to meet a load at least cost."""
    from gridswarm._power.problems.commitment import Commitment

    run = search.run()
    path = None if case is None else power.locate(case, "commitment")
    with power.reading():
        problem = Commitment.read(
            path,
            market,
            load=load,
            reserve=reserve,
            quadratic=quadratic,
            base_mva=base_mva,
            **vars(blocks),
            **grid.arguments(),
            **vars(period),
            **meaning.arguments(),
        )
    power.answer(
        problem, run, checks, output, [path, market, load, blocks.storage, blocks.profiles, *grid.files]
    )

"""`gridswarm size`: wind-PV-storage sizing."""

from pathlib import Path
from typing import Annotated

from gridswarm._cli import common, power
from gridswarm._cli.arguments import Argument, Option


def command(
    case: Annotated[str, Argument(metavar="SITE", help="wps-day, a site file in TOML, or a JSON case.")],
    weather: Annotated[
        Path | None, Option(metavar="FILE", help="A table, or a weather service's file.")
    ] = None,
    load: Annotated[Path | None, Option(metavar="FILE", help="A table of the load.")] = None,
    prices: Annotated[
        Path | None, Option(metavar="FILE", help="A table of prices, or a market's export.")
    ] = None,
    *,
    meaning: power.Meaning,
    period: power.Period,
    search: common.Search,
    checks: power.Checks,
    output: common.Output,
) -> None:
    """Size wind, PV and storage for the least annual cost."""
    from gridswarm._power.problems.sizing import Sizing

    run = search.run()
    path = power.locate(case, "sizing")
    with power.reading():
        problem = Sizing.read(
            path, weather=weather, load=load, prices=prices, **vars(period), **meaning.arguments()
        )
    power.answer(problem, run, checks, output, [])

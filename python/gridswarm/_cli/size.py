"""`gridswarm size`: wind-PV-storage sizing."""

from pathlib import Path
from typing import Annotated

from gridswarm._cli import common, planning, power
from gridswarm._cli.arguments import Argument, Option
from gridswarm._run import Run


def command(
    case: Annotated[str, Argument(metavar="SITE", help="wps-day, a site file in TOML, or a JSON case.")],
    weather: Annotated[
        Path | None, Option(metavar="FILE", help="A table, or a TMY3, EPW or PVGIS file.")
    ] = None,
    load: Annotated[Path | None, Option(metavar="FILE", help="A table of the load.")] = None,
    prices: Annotated[
        Path | None, Option(metavar="FILE", help="A table of prices, or an ENTSO-E export.")
    ] = None,
    day: planning.Day = None,
    start: planning.Start = None,
    end: planning.End = None,
    method: common.Method = "auto",
    seed: common.Seed = None,
    max_evals: common.MaxEvals = None,
    max_iters: common.MaxIters = None,
    max_time: common.MaxTime = None,
    population: common.Population = None,
    option: common.Options = None,
    certify: power.Certify = False,
    solution: power.Solution = None,
    tolerance: power.Tolerance = None,
    out: common.Out = None,
    plot: common.Plot = None,
    as_json: common.AsJson = False,
) -> None:
    """Size wind, PV and storage for the least annual cost."""
    from gridswarm._power.sizing import Sizing

    limits = {"max_evals": max_evals, "max_iters": max_iters, "max_time": max_time, "population": population}
    run = Run.parse(
        {"method": method, "seed": seed, "options": common.parse_options(option), "certify": certify} | limits
    )
    path = power.locate(case, "sizing")
    problem = Sizing.read(path, weather=weather, load=load, prices=prices, day=day, start=start, end=end)
    power.answer(
        problem,
        run,
        inputs=problem._files,
        solution=solution,
        tolerance=tolerance,
        out=out,
        plot=plot,
        as_json=as_json,
    )

"""`gridswarm commit`: profit-based unit commitment."""

from pathlib import Path
from typing import Annotated

from gridswarm._cli import common, planning, power
from gridswarm._cli.arguments import Argument, Option
from gridswarm._run import Run


def command(
    case: Annotated[
        str, Argument(metavar="CASE", help="pbuc3, pbuc10, pbuc54, a JSON case, or a table of units.")
    ],
    market: Annotated[
        Path | None, Option(metavar="FILE", help="Prices and demand by hour, or an ENTSO-E day-ahead export.")
    ] = None,
    quadratic: Annotated[
        str | None, Option(metavar="a|c", help="Which column is the quadratic cost.")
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
    """Decide which units to run when, for the most profit."""
    from gridswarm._power.commitment import Commitment

    limits = {"max_evals": max_evals, "max_iters": max_iters, "max_time": max_time, "population": population}
    run = Run.parse(
        {"method": method, "seed": seed, "options": common.parse_options(option), "certify": certify} | limits
    )
    path = power.locate(case, "commitment")
    problem = Commitment.read(path, market, quadratic=quadratic, day=day, start=start, end=end)
    power.answer(
        problem,
        run,
        inputs=[path, market],
        solution=solution,
        tolerance=tolerance,
        out=out,
        plot=plot,
        as_json=as_json,
    )

"""`gridswarm dispatch`: the economic dispatch of a shipped case or a user's file."""

import sys
from pathlib import Path
from typing import Annotated

from gridswarm._cli import common, power
from gridswarm._cli.arguments import Argument, Option
from gridswarm._errors import InputError
from gridswarm._power.dispatch import Dispatch
from gridswarm._run import Run


def command(
    case: Annotated[
        str,
        Argument(
            metavar="CASE",
            help="A case from `gridswarm list`, a table of units (CSV, TSV, xlsx, xls, ods), a JSON or "
            "MATPOWER case, or - for a table on standard input.",
        ),
    ],
    demand: Annotated[float | None, Option(metavar="MW", help="The demand; a table needs it.")] = None,
    losses: Annotated[
        Path | None, Option(metavar="FILE", help="Loss coefficients: B, and rows B0 and B00.")
    ] = None,
    base_mva: Annotated[
        float | None, Option(metavar="MVA", help="The base on which --losses is per unit.")
    ] = None,
    objective: Annotated[
        str | None, Option(metavar="NAME", help="cost (the default), emission or ratio.")
    ] = None,
    quadratic: Annotated[str | None, Option(metavar="a|c", help="The column that multiplies P².")] = None,
    method: common.Method = "auto",
    repair: Annotated[
        str | None, Option(metavar="NAME", help="For a search: valve (the default), slack or proportional.")
    ] = None,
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
    """Find and prove a fleet's cheapest dispatch, or check one."""
    options = common.parse_options(option)
    if repair is not None and options.setdefault("repair", repair) != repair:
        raise InputError("--repair and --option repair= name different repairs")
    limits = {"max_evals": max_evals, "max_iters": max_iters, "max_time": max_time, "population": population}
    run = Run.parse({"method": method, "seed": seed, "options": options, "certify": certify, **limits})
    path = None if case == "-" else power.locate(case, "dispatch")
    problem = Dispatch.read(
        path or sys.stdin.buffer, demand, losses, objective=objective, quadratic=quadratic, base_mva=base_mva
    )
    power.answer(
        problem, run, inputs=[path, losses], solution=solution, tolerance=tolerance, out=out, plot=plot,
        as_json=as_json,
    )  # fmt: skip

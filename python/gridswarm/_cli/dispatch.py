"""`gridswarm dispatch`: the economic dispatch of a shipped case or a user's file."""

import sys
from pathlib import Path
from typing import Annotated

from gridswarm._api.catalog import kind_of_shipped
from gridswarm._base.errors import InputError
from gridswarm._base.notation import parse_options
from gridswarm._cli import common, power
from gridswarm._cli.arguments import Argument, Option
from gridswarm._io.formats.native import is_json, kind_of_case
from gridswarm._power.problems.dispatch import Dispatch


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
    load: Annotated[
        Path | None, Option(metavar="FILE", help="The demand hour by hour, to dispatch within the ramps.")
    ] = None,
    losses: Annotated[
        Path | None, Option(metavar="FILE", help="Loss coefficients: B, and rows B0 and B00.")
    ] = None,
    base_mva: Annotated[
        float | None, Option(metavar="MVA", help="The base on which --losses or --lines is per unit.")
    ] = None,
    network: Annotated[
        bool, Option(help="Keep the line limits of a MATPOWER case, and give nodal prices.")
    ] = False,
    lines: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A network's lines or transformers: from, to, reactance, limit. Units need a bus. "
            "Repeatable.",
        ),
    ] = None,
    loads: Annotated[Path | None, Option(metavar="FILE", help="With --lines: each bus and its load.")] = None,
    front: Annotated[
        int | None, Option(metavar="N", help="N proven dispatches from least cost to least emission.")
    ] = None,
    objective: Annotated[
        str | None, Option(metavar="NAME", help="cost (the default), emission or ratio.")
    ] = None,
    quadratic: Annotated[str | None, Option(metavar="a|c", help="The column that multiplies P².")] = None,
    repair: Annotated[
        str | None, Option(metavar="NAME", help="For a search: valve (the default), slack or proportional.")
    ] = None,
    *,
    meaning: power.Meaning,
    period: power.Period,
    search: common.Search,
    checks: power.Checks,
    output: common.Output,
) -> None:
    """Find and prove a fleet's cheapest dispatch, for one hour or for many, or check one."""
    options = parse_options(search.option)
    if repair is not None and options.setdefault("repair", repair) != repair:
        raise InputError("--repair and --option repair= name different repairs")
    run = search.run(options=options)
    if front is not None and (objective or checks.check or checks.tolerance is not None):
        raise InputError(
            "--front weighs both objectives itself; it takes no --objective, --check or --tolerance"
        )
    kind = "dynamic_dispatch" if kind_of_shipped(case) == "dynamic_dispatch" else "dispatch"
    path = None if case == "-" else power.locate(case, kind)
    if load is not None or (path is not None and is_json(path) and kind_of_case(path) == "dynamic_dispatch"):
        from gridswarm._power.problems.dynamic import DynamicDispatch

        unsuited = {
            "demand": demand,
            "network": network or None,
            "lines": lines or None,
            "loads": loads,
            "front": front,
        }
        for flag, value in (unsuited | {"objective": None if objective == "cost" else objective}).items():
            if value is not None:
                raise InputError(f"--{flag} is for the dispatch of one hour, not for a load over many")
        with power.reading():
            day = DynamicDispatch.read(
                path or sys.stdin.buffer,
                load,
                losses,
                quadratic=quadratic,
                base_mva=base_mva,
                **vars(period),
                **meaning.arguments(),
            )
        return power.answer(day, run, checks, output, [path, load, losses])
    if any(vars(period).values()):
        raise InputError("a day or period is chosen from a --load file, but none is given")
    with power.reading():
        problem = Dispatch.read(
            path or sys.stdin.buffer,
            demand,
            losses,
            network=network,
            lines=lines or None,
            loads=loads,
            objective=objective,
            quadratic=quadratic,
            base_mva=base_mva,
            **meaning.arguments(),
        )
    inputs = [path, losses, *(lines or ()), loads]
    if front is None:
        power.answer(problem, run, checks, output, inputs)
    else:
        from gridswarm._cli.front import answer

        answer(problem, front, run, output, inputs)

"""`gridswarm dispatch`: the economic dispatch of a shipped case or a user's file."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from gridswarm._api.catalog import kind_of_shipped
from gridswarm._base.errors import InputError
from gridswarm._base.notation import parse_options
from gridswarm._cli import common, power
from gridswarm._cli.arguments import Argument, Option
from gridswarm._io.formats.native import is_json, kind_of_case
from gridswarm._io.formats.pypsa_folder import is_pypsa
from gridswarm._power.problems.dispatch import Dispatch


def command(
    case: Annotated[
        str,
        Argument(
            metavar="CASE",
            help="A case from `gridswarm list`, a table of units (CSV, TSV, xlsx, xls, ods), a JSON or "
            "MATPOWER case, a PyPSA folder, or - for a table on standard input.",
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
    blocks: power.Blocks,
    grid: power.Grid,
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
    is_day = is_pypsa(path) or (
        path is not None and is_json(path) and kind_of_case(path) == "dynamic_dispatch"
    )
    if load is not None or is_day:
        from gridswarm._power.problems.dynamic import DynamicDispatch

        unsuited = {"demand": demand, "front": front, "objective": None if objective == "cost" else objective}
        if flags := _given(unsuited):
            raise InputError(f"{flags[0]} is for the dispatch of one hour, not for a load over many")
        with power.reading():
            day = DynamicDispatch.read(
                path or sys.stdin.buffer,
                load,
                losses,
                quadratic=quadratic,
                base_mva=base_mva,
                **vars(blocks),
                **grid.arguments(),
                **vars(period),
                **meaning.arguments(),
            )
        return power.answer(
            day, run, checks, output, [path, load, losses, blocks.storage, blocks.profiles, *grid.files]
        )
    if flags := _given(vars(blocks)):
        raise InputError(f"{flags[0]} needs a load over many steps: add --load FILE")
    if any(vars(period).values()):
        raise InputError("a day or period is chosen from a --load file, but none is given")
    with power.reading():
        problem = Dispatch.read(
            path or sys.stdin.buffer,
            demand,
            losses,
            objective=objective,
            quadratic=quadratic,
            base_mva=base_mva,
            **grid.arguments(),
            **meaning.arguments(),
        )
    inputs = [path, losses, *grid.files]
    if front is None:
        power.answer(problem, run, checks, output, inputs)
    else:
        from gridswarm._cli.front import answer

        answer(problem, front, run, output, inputs)


def _given(options: Mapping[str, object]) -> list[str]:
    return [f"--{name}" for name, value in options.items() if value is not None]

"""`gridswarm opf`: the AC optimal power flow of a shipped case or a user's file, or its power flow alone."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

from gridswarm._base.errors import InputError
from gridswarm._base.notation import parse_options, split_pair
from gridswarm._cli import common, power
from gridswarm._cli.arguments import Argument, Exit, Option
from gridswarm._power.problems.ac import OptimalPowerFlow
from gridswarm._power.problems.ac_schedule import point_of


def command(
    case: Annotated[
        str, Argument(metavar="CASE", help="A MATPOWER or JSON case, or opf30, opf57 or opf118.")
    ],
    objective: Annotated[
        str | None,
        Option(
            metavar="NAME", help="cost (the default), loss, emission, deviation, or weights: cost=1,loss=40."
        ),
    ] = None,
    flow: Annotated[
        bool, Option(help="Only the power flow, at the case's set points or at the controls of --check.")
    ] = False,
    bound: Annotated[
        str | None,
        Option(
            metavar="NAME", help="The strongest to try: none, multipliers, soc or sdp; sdp up to 300 buses."
        ),
    ] = None,
    wide: Annotated[bool, Option(help="For opf30: load buses may reach 1.10 per unit.")] = False,
    valves: Annotated[bool, Option(help="For opf30: the costs have valve points.")] = False,
    strict: Annotated[bool, Option(help="Refuse the file if there is any doubt about it.")] = False,
    *,
    search: common.Search,
    checks: power.Checks,
    output: common.Output,
) -> None:
    """Optimise an AC network's outputs and voltages, check them, or solve its power flow."""
    options = parse_options(search.option)
    if bound is not None and options.setdefault("bound", bound) != bound:
        raise InputError("--bound and --option bound= name different bounds")
    has_search = replace(search, option=None) != common.Search()
    if flow and (options or has_search or checks.certify or checks.tolerance is not None):
        raise InputError(
            "--flow optimises nothing, so it takes no option of a method, a bound or a tolerance"
        )
    run, path = search.run(options=options), power.locate(case, "opf")
    with power.reading():
        problem = OptimalPowerFlow.read(path, _objective(objective), wide=wide, valves=valves, strict=strict)
    if flow:
        _power_flow(problem, path, checks.check, output)
    power.answer(problem, run, checks, output, [path])


def _objective(text: str | None) -> Any:
    if text is None or "=" not in text:
        return text
    pairs = [split_pair(pair, "--objective", "NAME=WEIGHT,NAME=WEIGHT") for pair in text.split(",")]
    if len(dict(pairs)) < len(pairs):
        raise InputError("--objective gives one name two weights")
    return dict(pairs)


def _power_flow(problem: OptimalPowerFlow, path: Path, solution: Path | None, output: common.Output) -> None:
    """Exits with 1 only if it does not converge. Finding the limits that are broken is its work."""
    common.require_outputs(output.out, output.plot, power.files_of([path, solution]))
    x = None if solution is None else problem._read_solution(solution)
    if isinstance(x, Mapping):
        x = x.get("x") or problem._case.controls.at(point_of(problem._case, x))
    result = problem.power_flow(x)
    violations = [] if result.schedule is None else problem.check(result).violations
    power.show(problem, result, output, violations=[asdict(violation) for violation in violations])
    raise Exit(1 if result.schedule is None else 0)

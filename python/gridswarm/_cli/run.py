"""`gridswarm run`: one run on a benchmark."""

import sys
from pathlib import Path
from typing import Annotated

from gridswarm._api.catalog import problem as named_problem
from gridswarm._base.figures import literal, new_figure, save_figure
from gridswarm._base.output import to_json
from gridswarm._base.table import Table
from gridswarm._cli import common
from gridswarm._cli.arguments import Argument, Exit, Option
from gridswarm._cli.power import Checks, answer
from gridswarm._engine.convergence import draw_convergence
from gridswarm._engine.problem import Problem
from gridswarm._engine.result import Result, outcome, result_fields
from gridswarm._power.problems.base import PowerProblem

_SHOWN_VARIABLES = 50


def command(
    name: Annotated[
        str, Argument(metavar="PROBLEM", help="A problem from `gridswarm list`, such as classic/f9.")
    ],
    dim: Annotated[int | None, Option(metavar="N", help="Number of variables, where it can vary.")] = None,
    shift: Annotated[int | None, Option(metavar="SEED", help="Move the optimum to a seeded point.")] = None,
    instance: Annotated[
        int | None, Option(metavar="SEED", help="The instance of a BBOB or CEC 2005 function.")
    ] = None,
    data: Annotated[Path | None, Option(metavar="FOLDER", help="The official files of a CEC suite.")] = None,
    polish: Annotated[bool, Option("--polish", help="Finish with a local search.")] = False,
    scale: Annotated[
        str | None,
        Option(metavar="log|linear", help="The scale of all variables, or one for each, with commas."),
    ] = None,
    *,
    search: common.Search,
    output: common.Output,
) -> None:
    """Run one method on one benchmark problem."""
    settings = {"dim": dim, "shift": shift, "instance": instance, "data": data}
    problem = named_problem(name, **{key: value for key, value in settings.items() if value is not None})
    run = search.run(polish=polish, scale=scale.split(",") if scale and "," in scale else scale)
    if isinstance(problem, PowerProblem):
        return answer(problem, run, Checks(), output, [name])
    out, plot = output.out, output.plot
    common.require_outputs(out, plot)
    result = common.solve_with_progress(problem, run)
    try:
        if out is not None:
            common.write_result(out, result, lambda: _table(result))
        if plot is not None:
            _plot(problem, result, plot)
    finally:
        if output.as_json:
            sys.stdout.write(to_json(result_fields(result) | {"doubts": []}))
        else:
            sys.stdout.write(_text(problem, result))
    raise Exit(0 if result.success else 1)


def _table(result: Result, most: int | None = None) -> Table:
    return Table(["variable", "value"], ["d", ".10g"], list(enumerate(result.x[:most].tolist(), start=1)))


def _text(problem: Problem, result: Result) -> str:
    best = f"{problem.name}: best value {result.fun:.12g} (known optimum {problem.optimum:.12g})"
    lines = [outcome(result, [best]), "", *str(_table(result, _SHOWN_VARIABLES)).splitlines()]
    if (hidden := len(result.x) - _SHOWN_VARIABLES) > 0:
        lines.append(f"... and {hidden:,} more; --out writes all")
    return "\n".join(lines) + "\n"


def _plot(problem: Problem, result: Result, path: Path) -> None:
    with new_figure() as figure:
        axes = figure.subplots()
        draw_convergence(axes, result, "Best value")
        axes.set_title(literal(f"{result.method} on {problem.name}, {len(result.x)} variables"))
        save_figure(figure, path)

"""The flow that `dispatch`, `opf`, `commit` and `size` share: solve or check, then print and write."""

import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

import click

from gridswarm._api.catalog import case_files, kind_of_shipped
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.notation import split_pair
from gridswarm._base.output import to_json, write_text
from gridswarm._base.text import printable
from gridswarm._cli.arguments import Exit, Option
from gridswarm._cli.common import Output, require_outputs, solve_with_progress, write_result
from gridswarm._engine.result import relative_gap, result_fields
from gridswarm._engine.run import Run
from gridswarm._io.formats.native import require_kind
from gridswarm._io.reading.context import DoubtWarning
from gridswarm._io.reading.refusal import LAST_LINE
from gridswarm._io.tables.choices import Refusal, shell_word
from gridswarm._io.tables.parts import split_path
from gridswarm._power.display.view import with_doubts
from gridswarm._power.model.tolerances import OPTIMAL_GAP
from gridswarm._power.problems.base import PowerProblem, PowerResult


@dataclass(frozen=True)
class Checks:
    """The options that ask how good an answer is."""

    certify: Annotated[bool, Option(help="Give a search its proven bound and gap.")] = False
    check: Annotated[
        Path | None, Option(metavar="SOLUTION", help="Check and price the solution in this file.")
    ] = None
    tolerance: Annotated[
        float | None,
        Option(metavar="MW", help="With --check: how far rounded figures may break a rule (opf: per unit)."),
    ] = None


@dataclass(frozen=True)
class Blocks:
    """The options that add to a fleet over many steps."""

    storage: Annotated[
        Path | None,
        Option(metavar="FILE", help="Batteries and other stores: name, power, energy, efficiencies."),
    ] = None
    profiles: Annotated[
        Path | None,
        Option(metavar="FILE", help="Wind, sun and inflows: a column of MW under each unit's name."),
    ] = None
    step: Annotated[
        str | None, Option(metavar="LENGTH", help="The length of a step, such as 15min; by default an hour.")
    ] = None


@dataclass(frozen=True)
class Grid:
    """The options on the network, and on load that is not served."""

    network: Annotated[
        bool, Option(help="Keep the line limits of a MATPOWER case, and give nodal prices (DC; opf is AC).")
    ] = False
    lines: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A network's lines or transformers: from, to, reactance, limit. Units need a bus. "
            "Repeatable.",
        ),
    ] = None
    loads: Annotated[
        Path | None,
        Option(metavar="FILE", help="With --lines: each bus and its load, or its share of --load."),
    ] = None
    outages: Annotated[
        str | None,
        Option(metavar="all|NAME,NAME", help="Stay within the limits if any one of these lines fails."),
    ] = None
    shedding: Annotated[
        float | None, Option(metavar="PRICE", help="Let load go unserved, at this price per MWh.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The keywords that a `read` takes."""
        return vars(self) | {"lines": self.lines or None}

    @property
    def files(self) -> list[Path | None]:
        return [*(self.lines or ()), self.loads]


@dataclass(frozen=True)
class Period:
    """The options that choose days from a long series."""

    day: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Use only this day of the series.")] = None
    start: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The first day to use.")] = None
    end: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The last day to use.")] = None


@dataclass(frozen=True)
class Meaning:
    """The options that say what a table leaves open."""

    column: Annotated[
        list[str] | None,
        Option(
            metavar="FIELD=HEADER",
            help="A field's column, by header or number, with an optional [unit]; ignore=HEADER leaves one "
            "out. Repeatable.",
        ),
    ] = None
    where: Annotated[
        list[str] | None, Option(metavar="HEADER=VALUE", help="Keep only the rows that match. Repeatable.")
    ] = None
    values: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="FIELD=VALUE",
            help="A field that the table lacks, with an optional unit; "
            "fuel_price.gas=25 is for one fuel. Repeatable.",
        ),
    ] = None
    fill: Annotated[
        str | None, Option(metavar="LENGTH", help="Bridge gaps in a series up to this long, such as 2h.")
    ] = None
    timezone: Annotated[
        str | None, Option(metavar="NAME", help="The zone of times that name none, such as Europe/Berlin.")
    ] = None
    day_first: Annotated[bool, Option(help="01/02/2024 is 1 February.")] = False
    month_first: Annotated[bool, Option(help="01/02/2024 is 2 January.")] = False
    strict: Annotated[bool, Option(help="Refuse the files if there is any doubt about them.")] = False

    def arguments(self) -> dict[str, Any]:
        """The keywords that a `read`, and `Context.of`, take."""
        if self.day_first and self.month_first:
            raise InputError("give either --day-first or --month-first")
        return {
            "columns": _grouped(self.column, "--column", "FIELD=HEADER"),
            "where": _grouped(self.where, "--where", "HEADER=VALUE"),
            "values": _grouped(self.values, "--set", "FIELD=VALUE"),
            "fill": self.fill,
            "strict": self.strict,
            "timezone": self.timezone,
            "day_first": self.day_first if self.day_first or self.month_first else None,
        }


def _grouped(pairs: list[str] | None, flag: str, form: str) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for left, right in (split_pair(pair, flag, form) for pair in pairs or ()):
        groups.setdefault(left, []).append(right)
    return groups


@contextmanager
def reading() -> Iterator[None]:
    """For a command, which prints its doubts itself, and ends a refusal in the whole command to run."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DoubtWarning)
        try:
            yield
        except Refusal as refusal:
            faults, is_whole, last = str(refusal).rpartition(LAST_LINE)
            if not is_whole:
                raise
            command = " ".join([*map(shell_word, _words_typed()), *map(str, refusal.remedy)])
            raise InputError(f"{faults}\nTo go on, run this{last.partition(':')[0]}:\n  {command}") from None


def _words_typed() -> Iterator[str]:
    context = click.get_current_context()
    yield from ("gridswarm", str(context.info_name))
    for parameter in context.command.params:
        if context.get_parameter_source(str(parameter.name)) != click.core.ParameterSource.COMMANDLINE:
            continue
        given = context.params[str(parameter.name)]
        for value in given if parameter.multiple else [given]:
            if isinstance(parameter, click.Option):
                yield parameter.opts[0]
            if not isinstance(value, bool):
                yield f"{value:.15g}" if isinstance(value, float) else str(value)


def files_of(sources: Iterable[str | os.PathLike[str] | None]) -> list[str]:
    """The files that were read, which no output may replace."""
    return [split_path(source)[0] for source in sources if source]


def locate(case: str, kind: str) -> Path:
    """The file that a command's argument means: a shipped case, or else a path."""
    cases = case_files(kind)
    if case.lower() in cases and not Path(case).is_file():
        return cases[case.lower()]
    if not os.path.exists(split_path(case)[0]) and Path(case).stem == case:
        require_kind(case, kind_of_shipped(case), kind)
        raise unknown("case or file", case, cases)
    return Path(case)


def answer(
    problem: PowerProblem[Any],
    run: Run,
    checks: Checks,
    output: Output,
    inputs: Iterable[str | os.PathLike[str] | None],
) -> None:
    """Solves the problem, or checks a solution. Exits with 1 unless the answer is feasible."""
    solution, tolerance, out, plot = checks.check, checks.tolerance, output.out, output.plot
    run = replace(run, certify=checks.certify)
    require_outputs(out, plot, files_of([*inputs, *problem._files, solution]))
    if solution is not None:
        if plot is not None or (out is not None and out.suffix.lower() != ".json"):
            raise InputError(
                "--check gives a verdict, not a schedule: it takes no --plot, and --out only as .json"
            )
        raise Exit(0 if _check(problem, run, solution, tolerance, out, output.as_json) else 1)
    if tolerance is not None:
        raise InputError("--tolerance applies only to --check")
    proves = run.certify or run.method in ("auto", "exact")
    result = cast(PowerResult, solve_with_progress(problem, run, proves=proves))
    show(problem, result, output)
    raise Exit(0 if result.success else 1)


def show(problem: PowerProblem[Any], result: PowerResult, output: Output, **extra: Any) -> None:
    """Writes the files, and prints the result even if that fails. JSON also gets the `extra` keys."""
    as_json = partial(_as_json, result, extra)
    try:
        _write(problem, result, output, as_json)
    finally:
        echo(problem, output.as_json)
        sys.stdout.write(as_json() if output.as_json else result.table() + "\n")


def echo(problem: PowerProblem[Any], as_json: bool) -> None:
    """Say what was read, above the answer or, where that is JSON, on standard error."""
    for line in problem._echo:
        print("read:", printable(line), file=sys.stderr if as_json else sys.stdout)


def _as_json(result: PowerResult, extra: dict[str, Any]) -> str:
    return to_json(result_fields(result) | {"doubts": result.doubts} | extra)


def _write(
    problem: PowerProblem[Any], result: PowerResult, output: Output, as_json: Callable[[], str]
) -> None:
    for path in filter(None, (output.out, output.plot)):
        if result.schedule is None and path.suffix.lower() != ".json":
            print(f"note: {path} is not written, since there is no feasible schedule", file=sys.stderr)
        elif path.suffix.lower() == ".json":
            write_text(path, as_json())
        elif path is output.out:
            write_result(path, result, problem._acting._view(result).sheet)
        else:
            result.plot(path)


def _check(
    problem: PowerProblem[Any],
    run: Run,
    solution: Path,
    tolerance: float | None,
    out: Path | None,
    as_json: bool,
) -> bool:
    point = problem._acting._read_solution(solution)
    check = problem.check(point) if tolerance is None else problem.check(point, tolerance=tolerance)
    best = solve_with_progress(problem, replace(run, method="exact"), proves=True)
    optimum = best.fun if best.success else None
    verdict = to_json(
        {
            "fun": check.fun,
            "success": check.feasible,
            "feasible": check.feasible,
            "violations": [asdict(violation) for violation in check.violations],
            "optimum": optimum,
            "bound": best.bound,
            "gap": relative_gap(check.fun, best.bound) if check.feasible and best.bound is not None else None,
            "doubts": problem.doubts,
        }
    )
    if out is not None:
        write_text(out, verdict)
    lines = [] if math.isnan(check.fun) else [f"Value: {check.fun:,.10g}"]
    lines.append("Feasible." if check.feasible else "Infeasible:")
    lines += [f"  {violation}" for violation in check.violations]
    if optimum is None:
        lines.append(best.message)
    elif not math.isnan(check.fun):
        is_proven = best.gap is not None and best.gap <= OPTIMAL_GAP
        difference, name = check.fun - optimum, "Optimum" if is_proven else "Best value found"
        side = "above" if difference >= 0 else "below"
        share = relative_gap(optimum, check.fun)
        distance = f"is {abs(difference):,.6g} ({share:.4%}) {side}" if share > 1e-9 else "reaches"
        lines.append(f"{name}: {optimum:,.10g}. This solution {distance} it.")
    echo(problem, as_json)
    sys.stdout.write(
        verdict if as_json else with_doubts("\n".join(map(printable, lines)), problem.doubts) + "\n"
    )
    return check.feasible

"""`gridswarm dispatch --front`: trace the front, then print and write it."""

import os
import sys
from collections.abc import Iterable
from dataclasses import replace

from gridswarm._api.front import trace_front
from gridswarm._base.output import to_json, write_csv, write_text
from gridswarm._base.progress import progress_bar
from gridswarm._base.text import printable
from gridswarm._cli.arguments import Exit
from gridswarm._cli.common import Output, require_outputs
from gridswarm._cli.power import echo, files_of
from gridswarm._engine.result import result_fields
from gridswarm._engine.run import Run
from gridswarm._power.problems.dispatch import Dispatch
from gridswarm._power.problems.front import Front


def answer(
    problem: Dispatch, points: int, run: Run, output: Output, inputs: Iterable[str | os.PathLike[str] | None]
) -> None:
    """Exits with 1 if there is no dispatch."""
    require_outputs(output.out, output.plot, files_of(inputs))
    echo(problem, output.as_json)
    with progress_bar(f"Tracing the front of {problem.name}") as advance:
        front = trace_front(problem, points, replace(run, progress=advance))
    try:
        for path in filter(None, (output.out, output.plot)):
            if path.suffix.lower() == ".json":
                write_text(path, _as_json(front))
            elif not front.success:
                print(f"note: {path} is not written, since there is no feasible schedule", file=sys.stderr)
            elif path is output.out:
                write_csv(path, front._view().sheet(problem._case.fleet.names).exact_rows())
            else:
                front.plot(path)
    finally:
        text = "".join(f"{printable(line)}\n" for line in front.table().split("\n"))
        sys.stdout.write(_as_json(front) if output.as_json else text)
    raise Exit(0 if front.success else 1)


def _as_json(front: Front) -> str:
    totals = ("cost", "emission", "cost_per_tonne", "membership")
    points = [
        result_fields(point) | {key: getattr(front, key)[at] for key in totals}
        for at, point in enumerate(front)
    ]
    verdict = {"success": front.success, "message": front.message, "doubts": front.doubts}
    return to_json({"points": points, "compromise": front.compromise, **verdict})

"""`gridswarm study`"""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from gridswarm._base.errors import InputError
from gridswarm._base.notation import parse_options
from gridswarm._base.table import Table
from gridswarm._base.text import printable
from gridswarm._cli import common
from gridswarm._cli.arguments import INTERRUPTED, Exit, Option

Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Runs at a time; every core if not given.")
]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="URL", help="Run on this Dask scheduler.")]
Replace = Annotated[
    list[str] | None,
    Option("--replace", metavar="LABEL", help="First delete the stored runs of this label. Repeatable."),
]

_CONNECT_SECONDS = 10


def command(
    problems: Annotated[
        list[str],
        Option(
            metavar="LIST", help="Names, patterns or JSON cases, as in 'classic/*:dim=10,eld13,fleet.json'."
        ),
    ],
    methods: Annotated[
        list[str],
        Option(
            metavar="LIST",
            help="Each is [LABEL=]NAME[:K=V]..., as in 'de,tent=ccsa:map=tent,mine.py:my_method'.",
        ),
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The study file; resumed if it exists.")] = Path(
        "study.db"
    ),
    runs: Annotated[
        int | None, Option(metavar="N", help="Runs of each method on each problem; 30, or the protocol's.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Fixes the seed of every run.")] = 0,
    max_evals: common.MaxEvals = None,
    evals_per_dim: common.EvalsPerDim = None,
    protocol: Annotated[
        str | None,
        Option(metavar="NAME", help="cec2017 or cec2022: its runs, budget, error floor and records."),
    ] = None,
    max_iters: common.MaxIters = None,
    max_time: common.MaxTime = None,
    target: Annotated[float | None, Option(metavar="VALUE", help="End a run at this value.")] = None,
    population: common.Population = None,
    option: common.Options = None,
    bias: Annotated[bool, Option("--bias", help="Also run each function with its optimum moved.")] = False,
    replace: Replace = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run methods on problems many times, into a resumable file."""
    from gridswarm._base.text import plural
    from gridswarm._report.tables import dimensions_table
    from gridswarm._report.validity import validity_cautions
    from gridswarm._study import study
    from gridswarm._study.comparison import Ranking
    from gridswarm._study.validity import flaws

    limits = {
        "max_evals": max_evals,
        "evals_per_dim": evals_per_dim,
        "max_iters": max_iters,
        "max_time": max_time,
    }
    settings: dict[str, Any] = limits | {
        "target": target,
        "population": population,
        "options": parse_options(option),
    }
    settings |= {"bias": bias, "protocol": protocol, "replace": replace}
    with resumable(out, " without --replace" if replace else ""), cluster(scheduler) as client:
        done = study(_items(problems), _items(methods), runs, seed, out, workers, client, **settings)
    contests = done._contests()
    ranking = Ranking.of([contest for contest in contests if contest.problem.shifted_from is None])
    if dimensions := done._rankings_by_dimension(ranking):
        print(dimensions_table(ranking, dimensions), end="\n\n")
    else:
        print(Table(["Method", "Mean rank"], ["", ".2f"], list(ranking.mean_ranks.items())), end="\n\n")
    for caution in validity_cautions(flaws(contests, done._stored, done.methods), contests):
        print(printable(caution), end="\n\n")
    say_what_next(f"{plural(len(done.runs), 'run')} are in {out}.", out)


def say_what_next(outcome: str, study_file: Path) -> None:
    print(printable(f"{outcome} For the tests and figures:"))
    print(printable(f"  gridswarm report {shlex.quote(str(study_file))} --out report.html"))


def _items(lists: list[str]) -> list[str]:
    parts = (part for text in lists for part in ([text] if os.path.isfile(text) else text.split(",")))
    return [part.strip() for part in parts if part.strip()]


@contextmanager
def resumable(place: Path, how: str = "") -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(
            printable(f"Interrupted. Finished runs are in {place}; the same command{how} resumes."),
            file=sys.stderr,
        )
        raise Exit(INTERRUPTED) from None


@contextmanager
def cluster(scheduler: str | None) -> Iterator[Any]:
    """A client of the scheduler, or None to run here."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'gridswarm[cluster]'") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            print("note: the scheduler has no workers yet; waiting for one", file=sys.stderr)
        yield client

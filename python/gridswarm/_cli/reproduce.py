"""`gridswarm reproduce`"""

import sys
from pathlib import Path
from typing import Annotated

from gridswarm._base.arguments import whole
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.output import write_csv
from gridswarm._base.pool import core_count
from gridswarm._base.text import plural, printable
from gridswarm._cli.arguments import Argument, Option
from gridswarm._cli.study import Scheduler, Workers, cluster, resumable
from gridswarm._engine.run import MAX_WORKERS
from gridswarm._papers import PAPERS, paper_named


def command(
    name: Annotated[str, Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}.")],
    full: Annotated[bool, Option("--full", help="The paper's protocol, not a reduced run.")] = False,
    tiny: Annotated[bool, Option("--tiny", help="A few seconds' run that only checks the command.")] = False,
    runs: Annotated[
        list[str] | None,
        Option(metavar="[EXPERIMENT=]N", help="At most this many runs, in all experiments or in one."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where the runs and the report go; resumed if it exists.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Rerun a paper's experiments, and set its figures beside ours."""
    from gridswarm._papers.experiment import Outcome, RunSize
    from gridswarm._papers.paper import Reproduction
    from gridswarm._papers.report import reproduction_document, verdict_rows
    from gridswarm._report.export import make_folder, write_document

    paper = paper_named(name)
    if full and tiny:
        raise InputError("--full and --tiny exclude each other")
    size = "full" if full else "tiny" if tiny else "reduced"
    protocol = RunSize(size, _run_caps(runs or [], [experiment.name for experiment in paper.experiments]))
    cores = core_count() if workers in (None, -1) else whole("workers", workers, 1, MAX_WORKERS)
    folder = out or Path(f"reproduce-{paper.name}-{size}")
    outcomes = {}
    with resumable(folder), cluster(scheduler) as client:
        make_folder(folder)
        if full:
            seconds = {each.name: protocol.seconds_left(each, folder) for each in paper.experiments}
            _say_expected(seconds, max(1, sum(client.nthreads().values())) if client else cores)
        for experiment in paper.experiments:
            print(experiment.title, file=sys.stderr)
            trials = protocol.trials(experiment)
            outcomes[experiment.name] = Outcome.of(
                experiment, trials, folder, workers=workers, executor=client
            )
        words = ["gridswarm reproduce", paper.name, *([f"--{size}"] if full or tiny else [])]
        words += [f"--runs {f'{key}=' if key else ''}{cap}" for key, cap in protocol.run_caps.items()]
        done = Reproduction(paper, size, outcomes, " ".join(words))
        document = reproduction_document(done)
        write_csv(folder / "verdicts.csv", verdict_rows(done))
        write_document(document, folder / "report.html")
    for line in (document.headline, *document.lead, *document.cautions, f"Wrote {folder / 'report.html'}."):
        print(printable(line))


def _run_caps(texts: list[str], experiments: list[str]) -> dict[str, int]:
    caps = {}
    for text in texts:
        experiment, _, number = text.rpartition("=")
        if experiment and experiment not in experiments:
            raise unknown("experiment", experiment, experiments)
        if not number.isdecimal() or int(number) < 1:
            raise InputError(f"--runs takes a count of at least 1, or EXPERIMENT=count; got {text!r}")
        caps[experiment] = int(number)
    return caps


def _say_expected(core_seconds: dict[str, float], cores: int) -> None:
    def duration(seconds: float) -> str:
        if seconds < 90:
            return f"{seconds:.0f} s"
        return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"

    parts = ", ".join(f"{name} {duration(seconds / cores)}" for name, seconds in core_seconds.items())
    total = duration(sum(core_seconds.values()) / cores)
    print(f"Expected time: about {total} on {plural(cores, 'core')} ({parts}).", file=sys.stderr)

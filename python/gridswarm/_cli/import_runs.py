"""`gridswarm import`"""

import glob
import re
from collections import defaultdict
from pathlib import Path
from typing import Annotated

from gridswarm._base.arguments import whole
from gridswarm._base.errors import InputError, announce, unknown
from gridswarm._base.notation import split_pair
from gridswarm._base.table import Table
from gridswarm._cli.arguments import Argument, Option
from gridswarm._cli.study import Replace, say_what_next


def command(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="Tables or sheets of runs, CEC files, or folders of those or of IOHprofiler.",
        ),
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The study file; made if it does not exist.")] = Path(
        "study.db"
    ),
    method: Annotated[str | None, Option(metavar="LABEL", help="The label of these runs' method.")] = None,
    protocol: Annotated[
        str | None, Option(metavar="NAME", help="cec2017 or cec2022: the suite that F1, F2... belong to.")
    ] = None,
    renumbered: Annotated[
        bool, Option(help="The CEC 2017 functions are numbered 1 to 29, so that 2 stands for F3.")
    ] = False,
    not_renumbered: Annotated[
        bool, Option(help="They have the numbers of the organisers' code, even in files of CEC 2024.")
    ] = False,
    dim: Annotated[
        int | None, Option(metavar="N", help="The dimension, where the files do not tell.")
    ] = None,
    figures: Annotated[
        str | None, Option(metavar="errors|values", help="What a sheet or a competition's file holds.")
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="FIELD=HEADER", help="A field's column, by header or number. Repeatable."),
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="HEADER=VALUE", help="Keep only the rows that match. Repeatable.")
    ] = None,
    replace: Replace = None,
) -> None:
    """Add runs that another program made to a study."""
    from gridswarm._base.text import plural
    from gridswarm._io.formats.runs import read_runs
    from gridswarm._io.tables.choices import Choices
    from gridswarm._report.imported import lacking
    from gridswarm._study.importing.adding import Request, import_runs
    from gridswarm._study.importing.figures import KINDS
    from gridswarm._study.results import study_path

    choices = Choices.of(
        _grouped(column, "--column", "FIELD=HEADER"), _grouped(where, "--where", "HEADER=VALUE")
    )
    if renumbered and not_renumbered:
        raise InputError("--renumbered and --not-renumbered exclude each other")
    if figures not in (None, *KINDS):
        raise unknown("kind of figures", figures, KINDS)
    if dim is not None:
        whole("dim", dim, 1)
    notes: list[str] = []
    runs = [
        run
        for path in _paths(files, notes)
        for run in read_runs(path, choices, notes, protocol and protocol.lower())
    ]
    choices.finish()
    flags = {"--method": [method], "--protocol": [protocol], "--column": column, "--where": where}
    flags |= {"--dim": [str(dim) if dim else None], "--figures": [figures], "--replace": replace}
    words = [word for flag, own in flags.items() for value in own or () if value for word in (flag, value)]
    words = [*files, *words]
    numbering = None
    if renumbered or not_renumbered:
        numbering = renumbered
        words.append("--renumbered" if renumbered else "--not-renumbered")
    request = Request(runs, method, protocol, numbering, dim, figures, replace or (), words)
    added, present = import_runs(request, study_path(out), notes)
    announce(list(dict.fromkeys(notes)))

    by_method = defaultdict(list)
    for run in added:
        by_method[run.method].append(run)
    rows = [
        (label, len({run.problem for run in own}), len(own), ", ".join(lacking(own)))
        for label, own in by_method.items()
    ]
    if rows:
        print(Table(["Method", "Problems", "Runs", "Not given"], ["", ",", ",", ""], rows), end="\n\n")
    already = f", which already had the other {present:,}" if present else ""
    say_what_next(f"Imported {plural(len(added), 'run')} into {out}{already}.", out)


def _paths(patterns: list[str], notes: list[str]) -> list[Path]:
    """Windows' shells, and quotes, leave a pattern to the program."""
    from gridswarm._io.formats.runs import files_in

    paths: list[Path] = []
    for pattern in patterns:
        matches = [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern)) or [pattern]
        for path in map(Path, matches):
            paths += files_in(path, notes) if path.is_dir() else [path]
    return sorted(dict.fromkeys(paths), key=_in_order_of_numbers)


def _in_order_of_numbers(path: Path) -> list[str]:
    """So that F3 comes before F10 in the report."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def _grouped(pairs: list[str] | None, flag: str, form: str) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for left, right in (split_pair(pair, flag, form) for pair in pairs or ()):
        groups[left].append(right)
    return groups

"""Runs that another program made: tables, sheets, the CEC competitions' files and IOHprofiler's folders."""

from pathlib import Path

from gridswarm._base.errors import InputError
from gridswarm._io.formats.runs import competition, ioh
from gridswarm._io.formats.runs.record import ForeignRun
from gridswarm._io.formats.runs.sheet import has_run_columns, sheet_runs
from gridswarm._io.formats.runs.table import open_table, table_runs
from gridswarm._io.tables.choices import Choices
from gridswarm._io.tables.selection import listed

__all__ = ["ForeignRun", "files_in", "read_runs"]

_TABLES = (".csv", ".tsv", ".txt", ".mat", ".xlsx", ".xls", ".ods")


def files_in(folder: Path, notes: list[str]) -> list[Path]:
    """The files of runs in a folder and below it, as far as their names tell."""
    files = [path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(".")]
    found = [path for path in files if ioh.is_index(path)] or list(filter(competition.is_named_so, files))
    if not found:
        raise InputError(
            f"the folder {folder} has no file of IOHprofiler's, and none named as Name_F_D.txt; name its "
            f"tables, as in {folder / '*.csv'}"
        )
    others = sorted(path.name for path in set(files) - set(found) if path.suffix.lower() in _TABLES)
    if others:
        notes.append(f"{folder}: not used, unless you name them: {listed(others)}")
    return found


def read_runs(
    path: Path, choices: Choices, notes: list[str], protocol: str | None = None
) -> list[ForeignRun]:
    if ioh.is_index(path):
        return ioh.read_index(path, notes)
    if (runs := competition.read_file(path, protocol, notes)) is not None:
        return runs
    is_plain = not (choices.columns or choices.where)  # which only a table of one run a row can follow
    try:
        table = open_table(path, choices)
    except InputError:
        if is_plain and (runs := sheet_runs(path, notes)):
            return runs
        raise
    # A column "Best" may stand beside those of the runs.
    if (
        is_plain
        and has_run_columns([header.text for header in table.headers])
        and (runs := sheet_runs(path, notes))
    ):
        return runs
    return table_runs(str(path), table, notes)

"""What `--check` takes of a day ahead beside the units' outputs."""

import os
from collections.abc import Sequence

from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._io.formats.native import is_json, read_answer
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.figures import places_by_name
from gridswarm._io.tables.table import read_table
from gridswarm._io.tables.text import FilePath


def saved_schedule_in(path: FilePath) -> Record | None:
    """The schedule in a JSON file, alone or in a whole result; None for any other file."""
    with Context() as context:
        found = read_answer(path, context.notes) if is_json(path) else None
    schedule = found.get("schedule", found) if isinstance(found, dict) else None
    return schedule if isinstance(schedule, dict) and "output" in schedule else None


def shed_in(path: FilePath, buses: Sequence[str]) -> list[float]:
    """The MW that are shed at each bus, in a table of units, lines and buses as `--out` writes it."""
    columns = ("element", "name", "shed")
    try:
        table = read_table(path, {column: [] for column in columns}, required=columns)
    except InputError:
        raise InputError(
            f"{os.fspath(path)} does not say what is shed at each bus; give the file that --out wrote"
        ) from None
    rows = [row for row, element in enumerate(table.texts("element")) if element == "bus"]
    labels = table.texts("name")
    places = places_by_name(table.name, [labels[row] for row in rows], buses) or range(len(rows))
    return [table.number(rows[place], "shed") * table.megawatts("shed") for place in places]

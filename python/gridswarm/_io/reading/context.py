"""The one object that all the readers of a problem share."""

import os
import warnings
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

from gridswarm._base.arguments import flag
from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.choices import IGNORE, Choice, Choices, shell_word
from gridswarm._io.tables.grid import Grid, grids
from gridswarm._io.tables.numbers import is_number

if TYPE_CHECKING:
    from gridswarm._io.reading.record import Reading
    from gridswarm._io.tables.table import Table

_ROWS_SEEN = 200


class DoubtWarning(UserWarning):
    """A doubt, for the caller who does not look at `doubts`."""


@dataclass
class Context:
    """What the user says about their files, and what the readers have to tell them.

    At the end of a `with` block the notes become warnings, since they may explain an error too.
    """

    choices: Choices = field(default_factory=Choices)
    period: dict[str, object] = field(default_factory=dict)
    """The day, start and end to choose from a series."""
    strict: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    readings: list["Reading"] = field(default_factory=list)
    """Of the tables that have been read."""
    decided: list["Reading"] = field(default_factory=list)
    """Of all tables whose columns have been looked at."""
    neighbours: list[str] = field(default_factory=list)
    """The files that belong to the same case as one that was read."""
    sheets_read: set[str] = field(default_factory=set)
    """By the names of their grids."""
    _opened: dict[object, tuple[list[Grid], list[str]]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        *,
        columns: object = None,
        where: object = None,
        values: object = None,
        fill: object = None,
        timezone: object = None,
        day_first: object = None,
        month_first: object = None,
        strict: object = False,
        day: object = None,
        start: object = None,
        end: object = None,
    ) -> Self:
        """From the keywords of a `read`."""
        choices = Choices.of(columns, where, timezone, day_first, month_first, values, fill)
        return cls(choices, {"day": day, "start": start, "end": end}, flag("strict", strict))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        for note in dict.fromkeys(self.notes):
            warnings.warn(note, UserWarning, stacklevel=3)
        for doubt in self.doubts if error is None else ():
            warnings.warn(doubt, DoubtWarning, stacklevel=3)

    def trial(self, choices: Choices) -> "Context":
        """A fresh context for the same files, which need not be opened again."""
        return Context(choices, self.period, _opened=self._opened)

    def grids(self, source: Any) -> list[Grid]:
        """The candidate readings of a source. Sheets that no other table was found on come first."""
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else id(source)
        if name not in self._opened:
            notes: list[str] = []
            self._opened[name] = grids(source, notes), notes
        found, notes = self._opened[name]
        self.notes += notes
        return sorted(found, key=lambda grid: bool(grid.sheet) and grid.name in self.sheets_read)

    def account(self, reading: "Reading", table: "Table") -> None:
        """Record a table that has been read, with what came up in reading it."""
        notes, doubts = (*table.notes, *reading.notes), (*reading.doubts, *table.doubts)
        self.readings.append(replace(reading, notes=notes, doubts=doubts))
        self.notes += notes
        self.doubts += doubts

    def unread_sheets(self) -> list[str]:
        """A sentence for each workbook that has figures on sheets which nothing reads."""
        taken, found = self.sheets_read, []
        named = {sheets[0].name for sheets, _ in self._opened.values() if len(sheets) == 1}
        for sheets, _ in self._opened.values():
            read = [grid for grid in sheets if grid.sheet and grid.name in taken]
            read.sort(key=lambda grid: grid.name in named)
            left = [
                str(grid.sheet) for grid in sheets if read and grid.name not in taken and has_figures(grid)
            ]
            if left := [name for name in left if not self.choices.lets_go(name)]:
                own, file = read[0], read[0].file or "FILE"
                found.append(
                    f"{own.name} was read, "
                    f"but there are figures on {', '.join(map(quoted, left))} too; name the "
                    f"sheet, as in {shell_word(f'{file}#{own.sheet}')} or {shell_word(f'{file}#{left[0]}')}"
                )
        return found

    def unread_files(self) -> list[str]:
        """A sentence for the neighbours that nothing reads."""
        opened = {os.path.abspath(found[0].file) for found, _ in self._opened.values() if found[0].file}
        left = [path for path in dict.fromkeys(self.neighbours) if os.path.abspath(path) not in opened]
        names = [name for name in map(os.path.basename, left) if not self.choices.lets_go(name)]
        if not names:
            return []
        flags = " ".join(str(Choice("--column", IGNORE, name)) for name in names)
        return [
            f"the same PyPSA folder holds {', '.join(names)}, which may change the answer, unread; to solve "
            f"without, add {flags}, or to read it all, give the folder: gridswarm commit "
            f"{shell_word(os.path.dirname(left[0]) or '.')}"
        ]

    def finish(self) -> tuple[str, ...]:
        """What was understood, a line for each table.

        It refuses a choice without a use, and what `strict` does.
        """
        self.doubts[:] = dict.fromkeys([*self.doubts, *self.unread_sheets(), *self.unread_files()])
        self.choices.finish()
        if self.strict and self.doubts:
            lines = "".join(f"\n  {doubt}" for doubt in self.doubts)
            raise InputError(f"--strict (in Python, strict=True) allows no doubt about the files:{lines}")
        return tuple(reading.echo() for reading in self.readings)


def has_figures(grid: Grid) -> bool:
    """Whether a sheet has two rows with figures, or one with several. A cover may have a year on it."""
    counts = [sum(map(is_number, row.cells)) for row in islice(grid.rows(), _ROWS_SEEN)]
    return sum(counts) > 1

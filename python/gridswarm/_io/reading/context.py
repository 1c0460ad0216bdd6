"""The one object that all the readers of a problem share."""

import warnings
from dataclasses import dataclass, field
from typing import Self

from gridswarm._io.tables.choices import Choices


class DoubtWarning(UserWarning):
    """A doubt, for the caller who does not look at `doubts`."""


@dataclass
class Context:
    """What the user says about their files, and what the readers have to tell them.

    At the end of a `with` block the notes and doubts become warnings, since they may explain an error too.
    """

    choices: Choices = field(default_factory=Choices)
    period: dict[str, object] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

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
        period = {"day": day, "start": start, "end": end}
        return cls(Choices.of(columns, where, timezone, day_first, month_first), period)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for note in dict.fromkeys(self.notes):
            warnings.warn(note, UserWarning, stacklevel=3)
        for doubt in self.doubts:
            warnings.warn(doubt, DoubtWarning, stacklevel=3)

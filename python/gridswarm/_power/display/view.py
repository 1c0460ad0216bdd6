"""What the display of every power problem offers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gridswarm._base.table import Table
from gridswarm._base.text import printable
from gridswarm._engine.result import Result, outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class View(ABC):
    """A result that has a schedule, beside the case that it answers."""

    result: Result

    @abstractmethod
    def sheet(self) -> Table:
        """The schedule in full, as `--out` writes it and `--check` reads it."""

    @abstractmethod
    def printed(self) -> Table | str:
        """The schedule for a terminal."""

    @abstractmethod
    def summary(self) -> list[str]:
        """The problem's own lines under the table."""

    @abstractmethod
    def draw(self, figure: "Figure") -> None: ...

    def text(self) -> str:
        return f"{self.printed()}\n\n{outcome(self.result, self.summary())}"


def shortened(name: str, longest: int) -> str:
    """A name that fits beside an axis."""
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def bus_name(name: str) -> str:
    return name if name.lower().startswith("bus") else f"bus {name}"


def as_read(verdict: str, doubts: Sequence[str]) -> str:
    """A verdict that claims no more than is known: with doubts, a proof holds for the files as read."""
    if not doubts:
        return verdict
    return re.sub(r"\b(is|are) proven\b(?! for the files)", r"\1 proven for the files as read", verdict)


def with_doubts(text: str, doubts: Sequence[str]) -> str:
    """A text that ends in a verdict, with the doubts directly under it."""
    return "\n".join([text, *(f"doubt: {printable(doubt)}" for doubt in doubts)])

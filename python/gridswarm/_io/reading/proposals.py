"""What a rule sees, and what it may say. No rule changes anything; `decide` weighs what they say."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from gridswarm._io.tables.body import NOTHING
from gridswarm._io.tables.headers import Header, words_of
from gridswarm._io.tables.numbers import is_number
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import Vendor, listed

_SAMPLE = 200
_MOST_TEXTS = 100_000
_FIGURE = re.compile(r"[-+\[($€£]?\d[\d.,]*(?: ?[^\d:/-][^\d:]{0,9}2?)?|\d+(?:\.\d+)? ?- ?\d+(?:\.\d+)?")


def is_figure(cell: object) -> bool:
    """Whether a cell is a number, perhaps with its unit, or a range."""
    return is_number(cell) or bool(_FIGURE.fullmatch(str(cell)))


@dataclass(frozen=True)
class Column:
    """A header, and a sample of its cells."""

    table: Table
    position: int

    @property
    def header(self) -> Header:
        return self.table.headers[self.position]

    @cached_property
    def words(self) -> str:
        """The header's words without its unit, after those of any merged cell above a header such as `Up`."""
        header, above = self.header, self.table.above
        bare = re.sub(
            r"\([^()]*\)|\[[^\[\]]*\]",
            lambda aside: " " if re.search(r"[/$€£%]|(?i:w\b|\bh|btu|min|p\.u)", aside[0]) else aside[0],
            header.text,
        )
        words, unit = words_of(bare), words_of(header.unit)
        if unit and "(" not in header.text and not words.endswith(f" per {unit}"):
            words = words.removesuffix(f" {unit}")
        if re.fullmatch(r"h(?:rs?|ours?)?", unit) and re.search(r"cold|start|\bini", words):
            words += " h"
        if (
            above
            and len(above[-1].cells) > 1
            and re.fullmatch(r"up|down|hot|warm|cold|on|off|hours?|cost|time", words)
        ):
            group = next(
                (str(cell) for cell in reversed(above[-1].cells[: self.position + 1]) if str(cell)), ""
            )
            words = f"{words_of(group)} {words}".strip()
        return words

    @cached_property
    def sample(self) -> list[Any]:
        """The first cells that hold something."""
        at = self.position
        cells = (row.cells[at] for row in self.table.rows if at < len(row.cells))
        return list(islice((cell for cell in cells if str(cell).lower() not in NOTHING), _SAMPLE))

    @cached_property
    def texts(self) -> frozenset[str]:
        """The different cells, in lower case; of a long series, those of rows spread over it."""
        cells = self.table.cells(self.position)
        spread = set(map(str, cells[:: 1 + len(cells) // _MOST_TEXTS]))
        return frozenset(text.casefold().removesuffix(".0") for text in spread) - NOTHING

    @property
    def holds_figures(self) -> bool:
        return 2 * sum(map(is_figure, self.sample[:20])) >= len(self.sample[:20]) > 0

    @property
    def is_yes_or_no(self) -> bool:
        return self.texts <= listed("yes") | listed("no")

    @property
    def counts_the_rows(self) -> bool:
        """Whether this is only an index, as pandas writes one.

        It may be of rows that were chosen or shuffled.
        """
        if self.position or len(self.table.headers) == 1:
            return False
        texts = self.table.texts(0)
        if not all(map(str.isdecimal, texts)):
            return False
        if not self.header.text:
            return len(set(texts)) == len(texts)
        return any(texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1))


class Proposal(NamedTuple):
    """A field that a column may be. The lowest `rank` wins."""

    field: str
    rank: tuple[float, ...]
    is_sure: bool = True
    gives_way: bool = False
    """Whether it plainly is not needed if another wins, as a forecast or the wind at another height."""
    is_named: bool = False
    """Whether the whole header is a name of the field."""


class Use(NamedTuple):
    """A column, by its position or its field so far, is this field."""

    column: int | str
    field: str


class Restate(NamedTuple):
    """A column is in this unit."""

    column: int | str
    unit: str


class Leave(NamedTuple):
    """A column cannot change the answer. The `reason` follows "since"."""

    column: int | str
    reason: str


class Suspect(NamedTuple):
    """A column is not used, but may change the answer, for instance as one of `fields`."""

    column: int | str
    reason: str
    fields: tuple[str, ...] = ()


class Doubt(NamedTuple):
    text: str


class Note(NamedTuple):
    text: str


Finding = Use | Restate | Leave | Suspect | Doubt | Note
Relation = Callable[[Table], Iterable[Finding]]
"""A rule that looks at several columns, under the fields that they have so far. It may raise a `Refusal`."""


@dataclass(frozen=True, kw_only=True)
class Kind:
    """The rules for one kind of table, as one problem reads it."""

    name: str
    vocabulary: str
    fields: Sequence[str]
    """In the order in which they take their columns."""
    propose: Callable[[Column], Iterable[Proposal]]
    excuse: Callable[[Column], str | None] = lambda _: None
    """Why a column that is left cannot matter, if the vocabulary need not be asked."""
    knows_unit: Callable[[str, Header], bool] = lambda _field, _header: False
    """Whether a field's header names a unit of measure that only this kind of table has."""
    summed: Collection[str] = ()
    """The fields that `--column` may give several columns."""
    first: Sequence[Relation] = ()
    """These come before the proposals, and `relations` after them."""
    before_values: Sequence[Relation] = ()
    """These find the columns that `--set` replaces, where the headers alone do not tell."""
    relations: Sequence[Relation] = ()
    vendor: Vendor | None = None
    purpose: str = ""
    labels: Collection[str] = ()
    """The fields for which any of several columns will do."""
    essential: Collection[str] = ()
    """The fields between whose equal columns only the user can choose."""
    sought: Collection[str] = ()
    """The fields that the file was given for. Any unknown column of figures is their rival."""
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    """The fields that count only where another is lacking."""

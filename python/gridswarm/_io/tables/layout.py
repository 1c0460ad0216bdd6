"""Where a table is: on which sheet or at which delimiter, under which row, and which way round."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from gridswarm._base.errors import InputError
from gridswarm._io.tables.choices import Refusal
from gridswarm._io.tables.grid import Grid, Row, turned
from gridswarm._io.tables.headers import Header, parse_header, words_of
from gridswarm._io.tables.numbers import is_number

HEADER_WITHIN = 60  # rows from the top

Guess = Callable[[str], str | None]
"""The field, if any, that the words of a header suggest."""


class NoTableError(Refusal):
    """The source has no header, or lacks a column that is needed."""


class _Candidate(NamedTuple):
    """The row of a grid that looks most like a header, and the fields that it names."""

    score: float
    named: set[str]
    top: int
    grid: Grid


def known_key(header: Header, fields: Mapping[str, str]) -> str | None:
    """The fullest of a header's keys that `fields` has."""
    return next((name for name in header.keys if name in fields), None)


def find_header(
    readings: list[Grid], fields: Mapping[str, str], required: Collection[str], guess: Guess | None = None
) -> tuple[Grid, int]:
    """The grid, and the index of its row, that names the most of `fields`, which maps keys to fields."""
    best, *_ = _ranked(readings, fields, required, guess)
    return best.grid, best.top


def find_by_figures(readings: list[Grid]) -> tuple[Grid, int, int] | None:
    """Where no header is known: the grid with the most figures, its header's row, and 0 if that is none."""

    def figures(row: Row) -> int:
        return sum(map(is_number, row.cells))

    heads = [(grid, list(islice(grid.rows(), HEADER_WITHIN))) for grid in readings]
    grid, rows = max(heads, key=lambda head: sum(map(figures, head[1])))
    first = next((at for at, row in enumerate(rows) if figures(row)), None)
    if first is None:
        return None
    if first and len(rows[first - 1].cells) >= len(rows[first].cells):
        return grid, first - 1, 1
    return grid, first, 0


def no_header(readings: list[Grid], fields: Mapping[str, str]) -> NoTableError:
    wanted = ", ".join(islice(dict.fromkeys(fields.values()), 6))
    return NoTableError(
        f"{readings[0].name}: found no header row with columns such as {wanted}; --column FIELD=HEADER names "
        "those that are headed otherwise, and --column FIELD=NUMBER those of a table without headers"
    )


def named_fields(
    readings: list[Grid], fields: Mapping[str, str], required: Collection[str], guess: Guess | None
) -> set[str]:
    """The fields that the likeliest header names."""
    best, *_ = _ranked(readings, fields, required, guess)
    return best.named


def _ranked(
    readings: list[Grid], fields: Mapping[str, str], required: Collection[str], guess: Guess | None
) -> list[_Candidate]:
    """Headers are looked for by their names; failing that also by their words, and down the first column."""

    def is_whole(candidate: _Candidate) -> bool:
        return len(candidate.named) > 1 and candidate.named.issuperset(required)

    failures: list[InputError] = []
    found = list(_candidates(readings, fields, failures))
    if not any(map(is_whole, found)):
        if failures and not any(candidate.grid.delimiter != " " for candidate in found):
            raise failures[0]
        found = list(_candidates(readings, fields, [], guess)) if guess else found
    # Rows named Min and Max do not turn a table that has only a maximum.
    is_upright = any(len(one.named) > 2 and one.named & {"p_max", "capacity"} for one in found)
    if not (is_upright or any(map(is_whole, found))):
        most = max((len(candidate.named) for candidate in found), default=0)
        sideways = _candidates((turned(grid, HEADER_WITHIN) for grid in readings), fields, [], guess)
        fuller = [one for one in sideways if one.top == 0 and len(one.named) > 1]
        partly = [
            one for one in fuller if len(one.named) > max(most, 2) and one.named & {*required, "capacity"}
        ]
        found = list(filter(is_whole, fuller)) or (partly if guess else []) or found
    if not found:
        raise no_header(readings, fields)
    return sorted(found, key=lambda candidate: -candidate.score)


def _candidates(
    readings: Iterable[Grid],
    fields: Mapping[str, str],
    failures: list[InputError],
    guess: Guess | None = None,
) -> Iterator[_Candidate]:
    is_delimited = False
    for grid in readings:
        if grid.delimiter == " " and is_delimited:  # the words of a long header may name fields too
            continue
        try:
            rows = list(islice(grid.rows(), HEADER_WITHIN))
        except InputError as error:  # it may only be the wrong delimiter
            failures.append(error)
            continue
        possible = rows[:1] if grid.part.has_range else rows
        scored = [_score(row, grid.delimiter, fields, guess) for row in possible]
        scores = [score for score, _ in scored]
        widths = [len(row.cells) for row in rows]
        is_delimited |= grid.delimiter in (";", "\t") and sum(width > 2 for width in widths) > 1
        is_delimited |= grid.delimiter == "," and len(set(widths)) == 1 < len(widths) and widths[0] > 2
        if max(scores, default=0) <= 0:
            continue
        # Of like rows the last is the header: the one above is a title.
        top = scores.index(max(scores))
        while scores[top + 1 : top + 2] == [scores[top]] and scores[top] <= 1:
            top += 1
        width = len(rows[top].cells)
        is_delimited |= width > 1 and [len(row.cells) for row in rows[top + 1 : top + 2]] == [width]
        yield _Candidate(*scored[top], top, grid)


def _score(
    row: Row, delimiter: str | None, fields: Mapping[str, str], guess: Guess | None
) -> tuple[float, set[str]]:
    """How much a row looks like the header, and the fields that it names."""
    words = [cell for cell in row.cells[:200] if isinstance(cell, str) and re.search(r"[^\d\s.,+-]", cell)]
    keys = [known_key(parse_header(word), fields) for word in words]
    named = {fields[name] for name in keys if name}
    if guess and not any(map(is_number, row.cells[:200])):
        named |= {
            field
            for word, name in zip(words, keys, strict=True)
            if not name and (field := guess(words_of(word)))
        }
    # A delimiter that the row holds is likelier than spaces, and one that it lacks less likely.
    handicap = 0.2 if delimiter == " " else 0.3 if delimiter and len(row.cells) == 1 else 0.0
    # Of two rows that name as much, a title such as "Demand in 2024" has more left over.
    return len(named) - keys.count(None) / 1000 - handicap, named

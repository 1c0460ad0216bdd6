"""The rule that knows a header by the vocabulary."""

import re
from collections.abc import Collection, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from gridswarm._io.reading.proposals import Column, Proposal, is_figure
from gridswarm._io.tables.headers import Header, is_unit, key, megawatts, words_of
from gridswarm._io.vocabulary import Meaning, listed, meanings

PLAIN, NAME, WORDS, UNIT = range(4)
"""How a header fits a meaning, from the best to the worst."""

_OF_WORDS = ("status", "in_service", "out_of_service", "must_run", "initial_hours", "bus", "from", "to")


class Match(NamedTuple):
    meaning: Meaning
    level: int
    is_sure: bool
    preference: int = 0
    """The place of the name in its list."""


@cache
def names(vocabulary: str, fields: tuple[str, ...] = ()) -> dict[str, list[Match]]:
    """What each whole header means, by its key. The `fields` that have no row go by their own names alone."""
    rows = list(meanings(vocabulary))
    rows += [
        Meaning(field=field, example=field) for field in fields if all(row.field != field for row in rows)
    ]
    found: dict[str, list[Match]] = {}
    for row in rows:
        spellings = [(PLAIN, name) for name in row.plain.split(", ")]
        spellings += [(NAME, name) for name in (row.field, *row.names.split(", "))]
        for preference, (level, name) in enumerate(spellings):
            if name:
                found.setdefault(key(name), []).append(Match(row, level, True, preference))
    return found


def matches(header: Header, words: str, vocabulary: str, fields: tuple[str, ...] = ()) -> Iterator[Match]:
    """The meanings that a header fits: by its names, the fullest first, and then by its `words`."""
    known = names(vocabulary, fields)
    for name in (*header.keys, re.sub(r"per[km]wh$", "", header.keys[0])):
        for match in known.get(name, ()):
            is_sure = name == header.keys[0] or not odd_remark(header, match.meaning.field, vocabulary)
            yield match._replace(is_sure=is_sure)
    yield from _by_words(f"{header.text} [{header.unit}]".lower(), words, vocabulary)


@lru_cache(maxsize=4096)
def _by_words(with_unit: str, words: str, vocabulary: str) -> tuple[Match, ...]:
    found = []
    for row in meanings(vocabulary):
        if not (row.words and (row.unit or re.search(row.words[0], words))):
            continue
        if row.unless and re.search(row.unless, words):
            continue
        if all(re.search(pattern, words) for pattern in row.words):
            is_sure = row.anywhere or are_explained(words, [*row.words, row.also, row.lesser])
            found.append(Match(row, WORDS, is_sure))
        elif row.unit and re.search(row.unit, with_unit):
            found.append(Match(row, UNIT, False))
    return tuple(found)


def first_field(vocabulary: str, words: str) -> str | None:
    """The field that some words suggest, for finding the row of headers."""
    found = next(matches(Header(words, ("",), ""), words, vocabulary), None)
    return found.meaning.field if found else None


def by_first_meaning(
    column: Column, vocabulary: str, fields: tuple[str, ...], labels: Collection[str]
) -> Iterator[Proposal]:
    """The rule for tables in which a header has one meaning: the first that suits its cells."""
    for match in matches(column.header, column.words, vocabulary, fields):
        field, is_named = match.meaning.field, match.level < WORDS
        if not field:
            return
        if is_named or _suits(column, field):
            rank = (match.level, match.preference if field in labels else not match.is_sure)
            yield Proposal(field, rank, match.is_sure or field in labels, is_named=is_named)
            return


def _suits(column: Column, field: str) -> bool:
    """A field of figures is not given to a column of words, nor a yes or no to one of anything else."""
    if field in ("in_service", "out_of_service"):
        states = ("yes", "no", "running", "resting", "in_service", "out_of_service")
        return column.texts <= frozenset().union(*map(listed, states))
    if field == "status" and megawatts(column.header.unit):
        return False
    return field in _OF_WORDS or any(
        is_figure(cell) or str(cell).lower() in listed("unlimited") for cell in column.sample
    )


def odd_remark(header: Header, field: str, vocabulary: str) -> str | None:
    """What stands in a header's brackets, unless it is a unit or repeats it, as in `b (linear)`."""
    own = [row for row in meanings(vocabulary) if row.field == field]
    spellings = {key(name) for row in own for name in (row.field, *row.names.split(", "))}
    patterns = [pattern for row in own for pattern in (*row.words, row.also, row.lesser)]
    if header.keys[0] in spellings:
        return None
    for remark in re.findall(r"[(\[]([^()\[\]]*)[)\]]", header.text):
        if not (is_unit(remark) or key(remark) in spellings or are_explained(words_of(remark), patterns)):
            return str(remark)
    return None


def are_explained(words: str, patterns: list[str]) -> bool:
    """Whether each word is found by a pattern, or is a filler, a figure or a unit."""
    spans = [found.span() for pattern in patterns if pattern for found in re.finditer(pattern, words)]
    return all(
        any(start < word.end() and word.start() < end for start, end in spans)
        or word[0] in listed("fillers")
        or word[0].isdigit()
        or is_unit(word[0])
        for word in re.finditer(r"\S+", words)
    )

"""Text for messages and terminals."""

from collections.abc import Sequence

_MOST_NAMED = 6


def printable(text: str) -> str:
    """`text` on one line and without control characters, which a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def plural(amount: int, noun: str, several: str = "") -> str:
    """An amount with its noun. `several` is the plural, where that does not just add an s."""
    return f"{amount:,} {noun if amount == 1 else several or noun + 's'}"


def in_words(names: Sequence[object]) -> str:
    """The first few of some names, as a sentence lists them."""
    shown = [str(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def numbered(noun: str, names: Sequence[object], several: str = "") -> str:
    """Such as "point 3", or "points 3 and 4"."""
    return f"{noun if len(names) == 1 else several or noun + 's'} {in_words(names)}"

"""The rows of a table of units that are plainly batteries or other stores."""

import re
from typing import Any

from gridswarm._base.errors import quoted
from gridswarm._base.text import in_words
from gridswarm._io.reading.proposals import Column
from gridswarm._io.reading.words import matches
from gridswarm._io.tables.choices import IGNORE, Choice, Choices
from gridswarm._io.tables.table import Table
from gridswarm._io.vocabulary import term

_CONSENT = "stores as units"


def doubt_stores(table: Table, rules: dict[str, list[Any]], choices: Choices) -> None:
    """A row is known by its fuel or technology or, if it has none, by its name."""
    is_allowed, kinds = choices.lets_go(_CONSENT), []
    for at, header in enumerate(table.headers):
        found = next(matches(header, "", "generators"), None)
        if found and found.meaning.field in ("fuel", "technology") and not Column(table, at).holds_figures:
            kinds.append(table.texts(at))
    names = table.texts("name") if "name" in table else [""] * len(table)
    labels = [" ".join(cells).strip() or name for name, *cells in zip(names, *kinds, strict=True)]
    pattern = re.compile(term("store"))
    if is_allowed or not pattern.search("\n".join(labels).lower()):
        return
    serves = rules.get("in_service", [None] * len(table))
    stores = [
        quoted(names[row]) if names[row] else f"row {table.rows[row].number}"
        for row, label in enumerate(labels)
        if pattern.search(label.lower()) and rules["p_max"][row] and serves[row] is not False
    ]
    if stores:
        table.doubts.append(
            f"{table.name}: took {in_words(stores)} as generating without ever charging; a store belongs in "
            f"a table for --storage FILE, or if this is meant, add {Choice('--column', IGNORE, _CONSENT)}"
        )

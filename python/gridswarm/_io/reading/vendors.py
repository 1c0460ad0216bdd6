"""The rule that knows a vendor's export, and what that says of its columns."""

import re
from collections.abc import Iterator

from gridswarm._io.reading.leftovers import sets_no_rule
from gridswarm._io.reading.proposals import Column, Finding, Kind, Leave, Restate, Suspect, Use
from gridswarm._io.tables.headers import key
from gridswarm._io.tables.selection import position_of
from gridswarm._io.tables.table import Table
from gridswarm._io.time.conventions import remarks
from gridswarm._io.vocabulary import Vendor, vendors

_HEADERS_SEEN = 200


def recognise(table: Table, vocabulary: str) -> tuple[Vendor | None, bool]:
    """The vendor, if any, and whether the file has its format rather than only its name."""
    headers = " ".join(key(header.text) for header in table.headers[:_HEADERS_SEEN] if header.text)
    text = f" {headers} \n" + "".join(f"{line.lower()}\n" for line in remarks(table))
    first_row = " ".join(map(str, table.rows[0].cells)) if table.rows else ""
    for vendor in vendors(vocabulary):
        if re.search(vendor.sign, text) and re.search(vendor.first_row, first_row):
            return vendor, True
    named = (vendor for vendor in vendors(vocabulary) if vendor.mention and re.search(vendor.mention, text))
    return next(named, None), False


def by_format(table: Table, kind: Kind) -> Iterator[Finding]:
    """What a format says of the columns that the user is silent on."""
    if kind.vendor is None:
        return
    vendor, free = kind.vendor, set(table.unused())
    for at, header in enumerate(table.headers):
        for text, unit in vendor.stated.items():
            if key(text) == key(header.text) and header.stated is None:
                yield Restate(at, unit)
    for field, headers in vendor.columns.items():
        found = (position_of(header, table.headers) for header in headers.split("|"))
        position = next((position for position in found if position in free), None)
        if position is not None and field in kind.fields and field not in table:
            free.remove(position)
            yield Use(position, field)
    ignored = set(map(key, vendor.ignore.split(", "))) - {""}
    doubts = {key(text): reason for text, reason in vendor.doubts.items()}
    for at in sorted(free):
        name = key(table.headers[at].text)
        if name in ignored or (name in doubts and sets_no_rule(Column(table, at))):
            yield Leave(at, f"they do not matter here in the format of {vendor.name}")
        elif name in doubts:
            yield Suspect(at, doubts[name])

"""What a series says of itself outside its cells: in the text around the table, or by its format."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from gridswarm._io.tables.headers import key
from gridswarm._io.tables.numbers import is_number, to_number
from gridswarm._io.tables.table import Table
from gridswarm._io.time.zones import HOUR, fixed, zones_in

_ENDING = re.compile(
    r"(?i)(?:hour|interval|period|time)[ -]ending|\bends? (?:of )?(?:the |each |its |their )?(?:averaging "
    r"|measurement |time )?(?:interval|period|hour|step)|(?:preceding|previous) (?:hour|interval)"
    r"|intervallende|ende des (?:mess)?(?:intervalls|zeitraums)"
    r"|fin (?:de l'|du |del |de la )(?:interv|pas|p[eé]r)"
)
# A remark on the file itself, whose zone is not that of the rows.
_ABOUT_THE_FILE = re.compile(
    r"(?i)generated|created|updated|exported|download|retrieved|printed|published|issued|erstellt|stand:"
)
_MISSING = re.compile(
    r"(?i)(?:missing|no ?data|fill ?value|fehl|manquant|invalid).*?(?<![\w.-])(-?9{2,}(?:\.\d+)?)\b"
)
_ORDERS = {
    True: r"(?i)\b(?:dd?|day|tt|jj)[-/.](?:mm?|month)\b",
    False: r"(?i)(?<![-/.\w])(?:mm?|month)[-/.](?:dd?|day)\b",
}


@dataclass(frozen=True)
class Conventions:
    """Whatever a header says comes first."""

    format: str = "table"
    is_vouched: bool = False
    """Whether the format is known, so that its other columns do not matter."""
    zones: tuple[dt.tzinfo, ...] = ()
    """Of stamps that name none; any second one is tried if the first does not fit the rows."""
    home: dt.tzinfo | None = None
    """The zone of the place, where the stamps are in another."""
    is_clock_assumed: bool = False
    """Whether only the format tells that `zones` is the clock of a market."""
    longitude: float | None = None
    wind_height_m: float | None = None
    day_first: bool | None = None
    is_ending: bool = False
    is_within_step: bool = False
    """Whether an hourly stamp, such as 10 past, stands for the hour that it lies in."""
    missing: tuple[float, ...] = ()
    capacity_kw: float | None = None
    """Of the plant whose output the file gives."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of a field whose column names none."""


def stated(table: Table) -> Conventions:
    """What the text above and below a table says."""
    lines, values = remarks(table), settings(table)
    text = "\n".join(lines)
    zones = next(filter(None, (zones_in(line) for line in lines if not _ABOUT_THE_FILE.search(line))), ())
    own = _zone(values.get("timezone") or values.get("datatimezone", ""))
    local = _zone(values.get("localtimezone") or values.get("sitetimezone", ""))
    longitude = re.search(r"(?i)\b(?:longitude|lon|lng)\b[^\d\n-]{0,30}(-?\d+(?:\.\d+)?)°? ?(W\b)?", text)
    east = figure(values, "longitude", "lon")
    if east is None and longitude:
        east = -abs(float(longitude[1])) if longitude[2] else float(longitude[1])
    return Conventions(
        zones=(own,) if own else zones,
        home=local,
        longitude=east if east is not None and abs(east) <= 180 else None,
        day_first=order_in(text),
        is_ending=bool(_ENDING.search(text)),
        missing=tuple(map(float, _MISSING.findall(text))),
    )


def remarks(table: Table) -> list[str]:
    """The lines above and below a table."""
    return [" ".join(map(str, row.cells))[:2000] for row in (*table.above, *table.below)]


def settings(table: Table) -> dict[str, str]:
    """The values above a table by the keys of their names, which stand beside or above them."""
    found = {}
    for row in table.above:
        beside = row.cells if len(row.cells) == 2 else re.split("[:=]", str(row.cells[0]), maxsplit=1)
        if len(beside) == 2:
            found[key(str(beside[0]))] = str(beside[1]).strip()
        pairs = zip(row.cells[::2], row.cells[1::2], strict=False)  # as in "Longitude,-100,Latitude,35"
        found |= {
            key(name): str(value) for name, value in pairs if isinstance(name, str) and is_number(value)
        }
    for names, values in pairwise(table.above):
        if len(names.cells) > 2 and not any(map(is_number, names.cells)):
            found |= {
                key(str(name)): str(value) for name, value in zip(names.cells, values.cells, strict=False)
            }
    return found


def figure(values: Mapping[str, str], *names: str) -> float | None:
    """The first of these settings that is a number."""
    return next((to_number(values[name], ".") for name in names if is_number(values.get(name))), None)


def legend(table: Table, position: int) -> str:
    """What the text around a table says of one column, as in `T2M  Temperature (C)` or `power in kW`."""
    header = table.headers[position].text
    if not header or not (table.above or table.below):
        return ""
    values = settings(table)
    if unit := values.get(key(f"{header} units")) or values.get(key(f"{header} unit")):
        return f"({unit})"
    name = re.escape(header)
    for pattern in (rf"(?<!\w){name} (?:is |are )?(in [\w/²°$€£%+:-]+)", rf"^\W*{name}(?: ?[:=]| )(.+)"):
        for line in remarks(table):
            if found := re.search(pattern, line):
                return found[1]
    return ""


def order_in(text: str) -> bool | None:
    """Whether a pattern such as DD/MM/YYYY puts the day first."""
    orders = [day_first for day_first, pattern in _ORDERS.items() if re.search(pattern, text)]
    return orders[0] if len(orders) == 1 else None


def _zone(text: str) -> dt.tzinfo | None:
    if is_number(text):
        return fixed(to_number(text, ".") * HOUR) if abs(to_number(text, ".")) <= 14 else None
    # Windows writes a zone as "(UTC+01:00) Amsterdam", which the remarks are searched for anyway.
    return next(iter(zones_in(text)), None) if re.match(r"\w+/|UTC", text) else None

"""Series that come as JSON, as XML or as bare records, laid out as the tables that they stand for."""

import json
import re
from functools import partial
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._io.tables.grid import Grid
from gridswarm._io.time.zones import fixed

Rows = list[list[Any]]

_WATT_HOURS, _DELIVERED = "72", "1"  # Green Button's codes for a unit and for a direction of flow
_NOT_READ = (
    (r"(?s)<.{0,600}_MarketDocument", "an XML document of ENTSO-E's API; download the same data as CSV"),
    (r"(?s)<.{0,600}OASIS", "an XML report of CAISO's OASIS; ask for resultformat=6, which is CSV"),
    (
        r"(?is)<.{0,600}<(?:html|table)",
        "a web page, whatever its name; open it in a spreadsheet and save it as CSV",
    ),
    (r"<[?\w]", "XML; export the series as CSV"),
    (
        r"100,NEM1[23]|200,\w{10},",
        "a NEM12 meter file; ask the retailer for a plain CSV, or convert it with nemreader",
    ),
    (r"UNA:|UNB\+", "an EDIFACT message (MSCONS); ask the meter's operator for CSV"),
    (r" ?\d{5} [A-Z].{20,30} [NS] +\d+ +\d+ [EW] ", "a TMY2 file; use the TMY3 or EPW file of the place"),
)


def as_tables(readings: list[Grid]) -> list[Grid]:
    """`readings`, unless they are of a document that holds a series in another form."""
    text, name = readings[0].text, readings[0].name
    head = text.head.lstrip()[:4000] if text else ""
    rows = None
    if text and re.match(r'\{\s*"|\[\s*[{\[]', head):
        rows = _of_json("".join(text.pieces()), name)
    elif text and head.startswith("<") and "IntervalBlock" in text.head:
        rows = _of_green_button("".join(text.pieces()), name)
    elif text and head.startswith("MARGINALPDBC"):
        rows = _of_omie(text.head)
    elif text and re.match(r"C,.*\nI,", head):
        rows = _of_aemo(readings, name)
    for sign, advice in _NOT_READ if rows is None else ():
        if re.match(sign, head):
            raise InputError(f"{name}: this is {advice}")
    return readings if rows is None else [Grid(name, None, partial(enumerate, rows, 1))]


def _of_omie(text: str) -> Rows:
    """Year, month, day and period, then the Portuguese and the Spanish price."""
    lines = [line.split(";") for line in text.splitlines()[1:] if line.strip() not in ("", "*")]
    return [["year", "month", "day", "period", "Precio marginal Portugal", "Precio marginal España"], *lines]


def _of_aemo(readings: list[Grid], name: str) -> Rows:
    """A report of the MMS has tables, each a row marked I and then rows marked D."""
    rows = [row.cells for row in next(grid for grid in readings if grid.delimiter == ",").rows()]
    headers = [cells for cells in rows if cells[0] == "I" and {"RRP", "TOTALDEMAND"}.intersection(cells)]
    if not headers:
        raise InputError(f"{name}: this report of AEMO has no table with RRP or TOTALDEMAND")
    header = max(headers, key=lambda cells: "RRP" in cells)
    return [header[4:], *(cells[4:] for cells in rows if cells[0] == "D" and cells[1:4] == header[1:4])]


def _of_green_button(text: str, name: str) -> Rows:
    """NAESB's ESPI feed: readings that start at Unix times, in a unit that their ReadingType gives."""
    from xml.etree import ElementTree

    if "<!ENTITY" in text:
        raise InputError(f"{name}: XML that defines entities is not read")
    try:
        root = ElementTree.fromstring(text.strip())
        kinds = {
            tuple(
                kind.findtext(f"{{*}}{tag}", usual)
                for tag, usual in (("uom", ""), ("powerOfTenMultiplier", "0"), ("flowDirection", "1"))
            )
            for kind in root.iterfind(".//{*}ReadingType")
            if len(kind)
        }
        if len(kinds) != 1 or next(iter(kinds))[::2] != (_WATT_HOURS, _DELIVERED):
            raise InputError(
                f"{name}: this Green Button feed is not one channel of delivered Wh; download it as CSV"
            )
        factor = 10.0 ** int(next(iter(kinds))[1])
        rows = [
            [int(one.findtext("{*}timePeriod/{*}start", "")), factor * float(one.findtext("{*}value", ""))]
            for one in root.iterfind(".//{*}IntervalReading")
        ]
        offset = root.findtext(".//{*}tzOffset")
        has_summer_time = root.findtext(".//{*}dstOffset", "0").strip() != "0"
        zone = None if offset is None else _local_zone(int(offset), has_summer_time)
    except (ElementTree.ParseError, ValueError, OverflowError) as error:
        raise (
            error
            if isinstance(error, InputError)
            else InputError(f"{name}: a damaged Green Button feed ({error})")
        ) from None
    return [
        ["Green Button"],
        *([[f"Local time zone: {zone}"]] if zone else []),
        ["start (UTC)", "usage (Wh)"],
        *rows,
    ]


def _local_zone(offset: int, has_summer_time: bool) -> str:
    cities = {-5: "New_York", -6: "Chicago", -7: "Denver", -8: "Los_Angeles", -4: "Halifax", -9: "Anchorage"}
    city = cities.get(offset // 3600) if has_summer_time else None
    return f"America/{city}" if city else str(fixed(offset))


def _of_json(text: str, name: str) -> Rows:
    try:
        document = json.loads(text)
        rows = _of_weather_service(document) or _of_records(document)
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise InputError(f"{name}: cannot be read as a series in JSON ({error})") from None
    if not rows:
        raise InputError(f"{name}: this JSON holds no one list of records; export the series as CSV")
    return [
        ["" if cell is None else str(cell) if isinstance(cell, list | dict) else cell for cell in row]
        for row in rows
    ]


def _of_weather_service(document: Any) -> Rows | None:
    if not isinstance(document, dict):
        return None
    if "utc_offset_seconds" in document:  # Open-Meteo
        part = next(
            part for part in ("minutely_15", "hourly", "daily") if part in document or part == "daily"
        )
        about = ["latitude", "longitude", "utc_offset_seconds", "timezone"]
        headers = [f"{name} ({document[f'{part}_units'][name]})" for name in document[part]]
        return [
            about,
            [document[name] for name in about],
            headers,
            *map(list, zip(*document[part].values(), strict=True)),
        ]
    if "hourly" in document.get("outputs", ()):  # PVGIS
        inputs, records = document["inputs"], document["outputs"]["hourly"]
        peak = inputs.get("pv_module", {}).get("peak_power")
        about = ["PVGIS", f"Longitude: {inputs['location']['longitude']}"]
        if peak:
            about.append(f"Power (kWp): {peak}")
        return [*([line] for line in about), *(_of_records(records) or [])]
    if "parameter" in document.get("properties", ()):  # NASA POWER
        series, header = document["properties"]["parameter"], document["header"]
        about = [
            f"NASA/POWER in {header['time_standard']}",
            f"Longitude {document['geometry']['coordinates'][0]}",
        ]
        headers = [f"{name} ({document['parameters'][name]['units']})" for name in series]
        rows = [[time, *(values[time] for values in series.values())] for time in next(iter(series.values()))]
        return [*([line] for line in about), ["time", *headers], *rows]
    return None


def _of_records(document: Any) -> Rows | None:
    """A list of records, or columns of one length; either may stand under a key, beside single settings."""
    if isinstance(document, list):
        if not document or not all(isinstance(record, dict) for record in document):
            return None
        headers = list(dict.fromkeys(name for record in document for name in record))
        return [headers, *([record.get(name) for name in headers] for record in document)]
    about = [[f"{name}: {value}"] for name, value in document.items() if isinstance(value, str)]
    lists = {name: value for name, value in document.items() if isinstance(value, list) and value}
    tables = [table for value in lists.values() if (table := _of_records(value))]
    if tables:
        return about + tables[0] if len(tables) == 1 else None
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
        return [*about, list(lists), *map(list, zip(*lists.values(), strict=True))]
    return None

"""Someone's answer to an AC optimal power flow: its controls, or all that gridswarm wrote of it."""

from collections.abc import Mapping, Sequence
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._base.text import plural
from gridswarm._io.formats.native import is_json, read_answer
from gridswarm._io.formats.outputs import read_outputs
from gridswarm._io.tables.figures import places_by_name
from gridswarm._io.tables.table import read_table

_SHEET = {
    "unit": {"output": "output_mw", "reactive_output": "reactive_output_mvar"},
    "bus": {"voltage": "voltage_pu", "angle": "angle_degrees", "shunt": "shunt_mvar"},
    "line": {"tap": "tap"},
}
"""For each kind of row that `--out` writes, the header of each key of a schedule."""


def read_operating_point(
    source: Any, controls: Sequence[str], names: Mapping[str, Sequence[str]], notes: list[str]
) -> Any:
    """A list of the `controls`, or a schedule of the units, buses and lines that have these `names`."""
    if is_json(source):
        found = read_answer(source, notes)
        if isinstance(found, dict) and isinstance(found.get("schedule"), dict):
            return found["schedule"] | {"x": found.get("x")}
        if isinstance(found, dict) and "voltage" in found:
            return found
    elif (schedule := _read_sheet(source, names)) is not None:
        return schedule
    return read_outputs(source, controls, notes, "controls (MW but the slack's, voltages, shunts, taps)")


def _read_sheet(source: Any, names: Mapping[str, Sequence[str]]) -> dict[str, list[float]] | None:
    """None for a file without a column `element`."""
    columns = {key: [header] for headers in _SHEET.values() for key, header in headers.items()}
    try:
        table = read_table(source, {"element": [], "name": [], **columns}, required=("element", "name"))
    except InputError:  # the reader of controls will say what is wrong
        return None
    table.require(*columns)
    schedule: dict[str, list[float]] = {}
    elements, labels = table.texts("element"), table.texts("name")
    for element, keys in _SHEET.items():
        rows = [row for row, own in enumerate(elements) if own == element]
        if len(rows) != len(names[element]):
            raise InputError(
                f"{table.name}: {plural(len(rows), 'row')} of the element {element!r}, but the case has "
                f"{len(names[element]):,}"
            )
        places = places_by_name(table.name, [labels[row] for row in rows], names[element]) or range(len(rows))
        schedule |= {key: [table.number(rows[place], key) for place in places] for key in keys}
    return schedule

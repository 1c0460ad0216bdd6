"""What the other files of a PyPSA folder mean for one of its tables that is read alone.

Source: PyPSA's documentation of `export_to_csv_folder`, and its tables of attributes.
"""

import re
from pathlib import Path

from gridswarm._io.tables.table import Table, read_table

_COMPONENTS = (
    "generators|loads|lines|transformers|links|storage_units|stores|shunt_impedances|global_constraints"
)
_RESULTS = r"[pq]\d?|mu_\w+|status|start_up|shut_down|state_of_charge|e|spill|p_dispatch|p_store|q_set"
"""The series that an optimisation or a power flow leaves behind, or that a DC flow does not read."""


def neighbours(table: Table) -> list[str]:
    """The files of the same case that could change its answer."""
    file = _own_file(table)
    if file is None:
        return []
    inputs = re.compile(rf"(?:{_COMPONENTS})(?:-(?!(?:{_RESULTS})\.csv)\w+)?\.csv")
    return sorted(
        str(path) for path in file.parent.iterdir() if inputs.fullmatch(path.name) and _has_rows(path)
    )


def is_of_transformers(table: Table) -> bool:
    """Their reactance is per unit on their own rating, and that of a line in ohms."""
    is_named = Path(table.grid.file or "").name.startswith("transformers")
    return is_named or any(header.text == "model" for header in table.headers)


def bus_voltages(table: Table) -> dict[str, float]:
    """Each bus's kV, if the folder tells them."""
    file = _own_file(table)
    if file is None or not file.with_name("buses.csv").is_file():
        return {}
    buses = read_table(file.with_name("buses.csv"), {"name": [], "v_nom": []}, required=["name"])
    return {
        name: 1.0 if kv is None else kv
        for name, kv in zip(buses.texts("name"), buses.optional_numbers("v_nom"), strict=True)
    }


def _own_file(table: Table) -> Path | None:
    file = Path(table.grid.file or "")
    return file if table.format == "PyPSA" and re.fullmatch(rf"(?:{_COMPONENTS})\.csv", file.name) else None


def _has_rows(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(file.readline() and file.readline().strip())
    except OSError:
        return True  # it is there, and nothing shows it to be empty

"""From a PyPSA folder to the record of a day ahead."""

import os

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import MAX_BUS_STEPS, Record
from gridswarm._base.text import numbered, plural
from gridswarm._io.formats.pypsa_folder.attributes import BUSES, KINDS
from gridswarm._io.formats.pypsa_folder.branches import link_of, network_of, note_circuits
from gridswarm._io.formats.pypsa_folder.elements import Elements
from gridswarm._io.formats.pypsa_folder.folder import Folder
from gridswarm._io.formats.pypsa_folder.generators import units_of
from gridswarm._io.formats.pypsa_folder.snapshots import Snapshots
from gridswarm._io.formats.pypsa_folder.storage import stores_of
from gridswarm._io.reading.context import Context


def read_folder(
    path: str | os.PathLike[str], context: Context, *, outages: object = None, always_on: bool = False
) -> Record:
    """The keys of its case. With `always_on` it is for a dispatch, which refuses a committable generator."""
    path = os.fspath(path)
    if not os.path.isdir(path):
        raise _no_folder(path)
    folder = Folder(path, context)
    snapshots = Snapshots.of(folder)
    buses = Elements(BUSES, folder, snapshots)
    if not len(buses):
        raise InputError(f"{buses.path}: it has no bus")
    if len(buses) * len(snapshots) > MAX_BUS_STEPS:  # before the series, which take long to read
        raise InputError(
            f"{path}: {len(buses):,} buses over {plural(len(snapshots), 'snapshot')} pass the limit of "
            f"{MAX_BUS_STEPS:,} buses times steps; choose fewer days with --day, or --start and --end"
        )
    others = [Elements(kind, folder, snapshots, set(buses.names)) for kind in KINDS if kind is not BUSES]
    types, lines, transformers, links, generators, storage_units, stores, loads = others
    if not len(generators) + len(storage_units) + len(stores):
        raise InputError(f"{path}: it has no active generator, storage unit or store")
    if always_on:
        _refuse_committables(generators)
    name = os.path.basename(os.path.abspath(path))
    record: Record = {"name": name, "source": f"PyPSA folder {name}", "weights": snapshots.weights}
    record |= network_of(buses, lines, transformers, types)
    record |= {"loads": _by_bus(loads, buses.names[0]), "links": list(map(link_of, links))}
    record["storage"] = stores_of(storage_units, stores, generators)
    record["units"], record["profiles"] = units_of(generators, _intake(record))
    if snapshots.labels != ["now"]:
        record["time"] = snapshots.labels
    if outages is not None:
        record["outages"] = outages
        note_circuits(lines, transformers, outages)
    if snapshots.is_part:
        _note_part(folder, record)
    folder.note(
        "rules that were added to PyPSA's model in Python, as by extra_functionality, are not in a folder, "
        "and so do not hold here"
    )
    counts = (
        plural(len(table), table.kind.noun, table.kind.file.replace("_", " "))
        for table in (buses, *others)
        if len(table)
    )
    folder.account(f"{', '.join(counts)}; {snapshots}", len(snapshots))
    return record


def _no_folder(path: str) -> InputError:
    if not os.path.exists(path):
        return InputError(f"{path}: no such file or folder")
    return InputError(
        f"{path}: a PyPSA network is read as a folder of CSV files. Write one with "
        f"pypsa.Network({path!r}).export_to_csv_folder('FOLDER'), and give that folder"
    )


def _refuse_committables(generators: Elements) -> None:
    for one in generators:
        if one.flag("committable"):
            raise one.error(
                "committable",
                "a dispatch does not switch units; use `gridswarm commit` (in Python, Commitment.read)",
            )


def _by_bus(loads: Elements, first_bus: str) -> dict[str, Floats]:
    """One bus has a series in any case, since a case takes the number of its steps from the loads."""
    none = np.zeros(len(loads.snapshots))
    by_bus = {first_bus: none}
    for one in loads:
        by_bus[one.text("bus")] = by_bus.get(one.text("bus"), none) + one.figure("p_set")
    return by_bus


def _intake(record: Record) -> float:
    """The most MW that the loads, the stores and the links' losses can take at once."""
    figures = [
        *record["loads"].values(),
        *(own.get("charge_power", own["power"]) for own in record["storage"]),
    ]
    figures += [link["p_max"] for link in record["links"]]
    return sum(float(np.max(figure, initial=0.0)) for figure in figures)


def _note_part(folder: Folder, record: Record) -> None:
    """What the folder says of its whole horizon holds for the chosen part, as in PyPSA."""
    units = record["units"]
    if record["storage"] or any("p_initial" in unit or not unit.get("must_run") for unit in units):
        folder.note(
            "the folder's initial levels, states and outputs are taken to hold just before "
            f"{record['time'][0]}, and cyclic storage closes its cycle within the chosen snapshots"
        )
    if limited := [quoted(unit["name"]) for unit in units if "energy_min" in unit or "energy_max" in unit]:
        folder.note(
            f"e_sum_min and e_sum_max of {numbered('generator', limited)} hold for the chosen snapshots as "
            "they stand, as in PyPSA; they are not scaled down"
        )

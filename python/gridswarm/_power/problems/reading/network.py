"""What a MATPOWER case's network, or ignoring it, does to an answer."""

from collections import Counter
from typing import Any

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._base.text import in_words, plural
from gridswarm._io.cases import sources
from gridswarm._io.cases.network import NETWORK_FLAG
from gridswarm._io.formats.matpower import IGNORED, read_matpower_network
from gridswarm._power.checks.dispatch import find_violations
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.network import Network
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW

_ADVICE = f"{NETWORK_FLAG} keeps the line limits and gives nodal prices"


def complete_notes(path: Any, case: DispatchCase, references: list[str], notes: list[str]) -> None:
    """Adds to the notes on a MATPOWER case what takes its model to find out."""
    if case.network is None:
        advice = "The option" if case.losses is None else "Without losses,"
        notes[:] = [f"{note}. {advice} {_ADVICE}" if IGNORED in note else note for note in notes]
    elif len(references) > 1:
        notes += shared_references(sources.place(path), case.network, references)


def ignored_network(path: Any, case: DispatchCase) -> Record | None:
    """A MATPOWER case with the network that `case` leaves out, if --network would take it."""
    if case.network is not None or case.losses is not None:
        return None
    try:
        return read_matpower_network(path, [])
    except InputError:
        return None  # --network names the fault; without it the network plays no part


def overload_notes(ignored: Record, demand: float, output: Floats) -> list[str]:
    """What a dispatch does to the network that it ignored."""
    try:
        wired = DispatchCase.of(ignored)
        if wired.demand != demand:
            wired = wired.changed(demand=demand)
        violations = find_violations(wired, output, CHECK_TOLERANCE_MW)
    except InputError:
        return []  # as in `ignored_network`
    broken = Counter(violation.rule for violation in violations)
    faults = [f"overloads {plural(broken['line'], 'line')}"]
    if broken["angle"]:
        faults.append(f"breaks the angle limits of {broken['angle']:,}")
    if broken["balance"]:
        faults.append(f"leaves {plural(broken['balance'], 'island')} out of balance")
    return [f"on the network that is ignored, this dispatch {in_words(faults)}; {_ADVICE}"]


def shared_references(name: str, network: Network, references: list[str]) -> list[str]:
    island_of = {bus: network.islands[network.place[bus]] for bus in references}
    counts = Counter(island_of.values())
    shared = [bus for bus in references if counts[island_of[bus]] > 1]
    note = f"{name}: the reference buses {in_words(shared)} share an island"
    return [f"{note}; MATPOWER would fix all their angles, but here only one is fixed"] if shared else []

"""The checker of line outages. It tests every one of them in every step."""

from collections.abc import Iterator

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InternalError
from gridswarm._engine.result import Violation
from gridswarm._power.checks.power_flow import PowerFlow
from gridswarm._power.model.grid import Grid
from gridswarm._power.model.network import Network
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW, CONTRADICTION

_FLOWS_AT_ONCE, _MOST_AT_ONCE = 1_000_000, 64
_CONFIRMED = 10
"""So many of the worst outages are computed again, from a network that lacks their line."""


def find_violations(
    grid: Grid, power_flow: PowerFlow, injection: Floats, flow: Floats, tolerance: float, noun: str
) -> Iterator[Violation]:
    """For each line and step, the outage that overloads it most. A step is called a `noun`."""
    network, outages, rating = grid.network, grid.outages, grid.emergency_rating
    if grid.listed == "all":
        _confirm_bridges(network, outages)
    size = int(np.clip(_FLOWS_AT_ONCE // max(flow.size, 1), 1, _MOST_AT_ONCE))
    worst, culprit, severity = np.full(flow.shape, tolerance), np.full(flow.shape, -1), np.empty(len(outages))
    for first in range(0, len(outages), size):
        failed = outages[first : first + size]
        excess = np.abs(_after(network, power_flow, injection, flow, failed))
        excess -= rating
        severity[first : first + size] = excess.max(axis=(1, 2))
        for at in np.flatnonzero(severity[first : first + size] > tolerance):
            culprit[excess[at] > worst] = failed[at]
            worst = np.maximum(worst, excess[at])
    if np.isnan(severity).any():
        raise InternalError(
            f"the flows without line {network.lines[outages[np.isnan(severity)][0]]} are unknown"
        )
    confirmed = outages[np.argsort(-severity, kind="stable")[:_CONFIRMED]]
    for line, after in zip(confirmed, _after(network, power_flow, injection, flow, confirmed), strict=True):
        allowed = CHECK_TOLERANCE_MW / 10 + CONTRADICTION * np.abs(after).max()
        if not np.abs(power_flow.without(line).flows(injection) - after).max() <= allowed:
            raise InternalError(f"two ways to compute the flows without line {network.lines[line]} disagree")
    for line, step in np.argwhere(culprit >= 0).tolist():
        amount, failed_line = float(worst[line, step]), network.lines[culprit[line, step]]
        message = (
            f"{noun} {step + 1}: after the outage of line {failed_line}, line {network.lines[line]} carries "
            f"{rating[line, step] + amount:.10g} MW, {amount:.6g} MW above its emergency limit"
        )
        yield Violation("outage", amount, message, hour=step + 1)


def _after(
    network: Network, power_flow: PowerFlow, injection: Floats, flow: Floats, failed: Integers
) -> Floats:
    """``[outage][line][step]``. To the others, a lost line is one whose phase shift stops its flow."""
    loops = power_flow.loop_flows(failed).T
    with np.errstate(all="ignore"):  # what is no number is refused later
        shares = loops / -loops[np.arange(len(failed)), failed, np.newaxis]
        after: Floats = shares[:, :, np.newaxis] * flow[failed, np.newaxis]
    after += flow
    if network.couplers is not None:  # the loop flow through a coupler has too few digits
        for at in np.flatnonzero(network.couplers.is_coupler[failed]):
            after[at] = power_flow.without(failed[at]).flows(injection)
    return after


def _confirm_bridges(network: Network, outages: Integers) -> None:
    """The lines that are left out are all bridges if, and only if, each makes one more island."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    ends, left_out = network.ends[:, outages].astype(np.int32), network.in_service.sum() - len(outages)
    kept = coo_matrix((np.ones(len(outages)), ends), (len(network.buses),) * 2)
    if connected_components(kept, directed=False)[0] != network.islands.max() + 1 + left_out:
        raise InternalError("a line that is no bridge is missing from the outages")

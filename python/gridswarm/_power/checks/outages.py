"""The checker of line outages. It tests every one of them in every step."""

from collections.abc import Iterator
from dataclasses import replace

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
        _confirm_bridges(network, np.setdiff1d(np.flatnonzero(network.in_service), outages))
    size = int(np.clip(_FLOWS_AT_ONCE // max(flow.size, 1), 1, _MOST_AT_ONCE))
    worst, culprit, severity = np.full(flow.shape, tolerance), np.full(flow.shape, -1), np.empty(len(outages))
    for first in range(0, len(outages), size):
        failed = outages[first : first + size]
        excess = np.abs(_after(power_flow, flow, failed))
        excess -= rating
        severity[first : first + size] = excess.max(axis=(1, 2))
        for at in np.flatnonzero(severity[first : first + size] > tolerance):
            culprit[excess[at] > worst] = failed[at]
            worst = np.maximum(worst, excess[at])
    if np.isnan(severity).any():
        raise InternalError(
            f"the flows without line {network.lines[outages[np.isnan(severity)][0]]} are unknown"
        )
    for line in outages[np.argsort(-severity, kind="stable")[:_CONFIRMED]].tolist():
        _confirm(network, line, injection, _after(power_flow, flow, np.array([line]))[0])
    for line, step in np.argwhere(culprit >= 0).tolist():
        amount, failed_line = float(worst[line, step]), network.lines[culprit[line, step]]
        message = (
            f"{noun} {step + 1}: after the outage of line {failed_line}, line {network.lines[line]} carries "
            f"{rating[line, step] + amount:.10g} MW, {amount:.6g} MW above its emergency limit"
        )
        yield Violation("outage", amount, message, hour=step + 1)


def _after(power_flow: PowerFlow, flow: Floats, failed: Integers) -> Floats:
    """``[outage][line][step]``. To the others, a lost line is one whose phase shift stops its flow."""
    loops = power_flow.loop_flows(failed).T
    after: Floats = (loops / -loops[np.arange(len(failed)), failed, np.newaxis])[:, :, np.newaxis] * flow[
        failed, np.newaxis
    ]
    after += flow
    return after


def _without(network: Network, lines: list[int]) -> Network:
    kept = list(network.lines)
    for at in lines:
        kept[at] = kept[at]._replace(in_service=False)
    return replace(network, lines=tuple(kept))


def _confirm(network: Network, line: int, injection: Floats, flow: Floats) -> None:
    rest = _without(network, [line])
    is_same = rest.islands.max() == network.islands.max()
    allowed = CHECK_TOLERANCE_MW / 10 + CONTRADICTION * np.abs(flow).max()
    if not (is_same and np.abs(PowerFlow(rest).flows(injection) - flow).max() <= allowed):
        raise InternalError(f"two ways to compute the flows without line {network.lines[line]} disagree")


def _confirm_bridges(network: Network, left_out: Integers) -> None:
    """Each line that is taken out makes one more island if, and only if, all of them are bridges."""
    if _without(network, left_out.tolist()).islands.max() != network.islands.max() + len(left_out):
        raise InternalError("a line that is no bridge is missing from the outages")

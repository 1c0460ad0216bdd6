"""The checker of a network in one step."""

from collections.abc import Iterator

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._engine.result import Violation
from gridswarm._power.checks.power_flow import PowerFlow
from gridswarm._power.model.network import Network
from gridswarm._power.model.tolerances import BALANCE_ROUNDING


def find_violations(network: Network, generation: Floats, load: Floats, tolerance: float) -> list[Violation]:
    """Every balance, rating and angle limit that the MW at each bus break by over `tolerance` MW."""
    flow = PowerFlow(network).flows((generation - load)[:, np.newaxis])[:, 0]
    return violations_of(network, generation, load, flow, network.rating, tolerance)


def violations_of(
    network: Network, generation: Floats, load: Floats, flow: Floats, rating: Floats, tolerance: float
) -> list[Violation]:
    return [
        *_balances(network, generation, load, flow, tolerance),
        *_ratings(network, flow, rating, tolerance),
        *_angle_limits(network, flow, tolerance),
    ]


def _balances(
    network: Network, generation: Floats, load: Floats, flow: Floats, tolerance: float
) -> Iterator[Violation]:
    (start, end), islands = network.ends, network.islands
    surplus = generation - load - np.bincount(start, flow, len(load)) + np.bincount(end, flow, len(load))
    rounding = BALANCE_ROUNDING * np.bincount(islands, np.abs(generation) + np.abs(load))
    for bus in np.flatnonzero(~(np.abs(surplus) <= np.maximum(tolerance, rounding[islands]))):
        where = f" in {network.island_name(islands[bus])}" if islands.any() else ""
        amount, side = float(abs(surplus[bus])), "above" if surplus[bus] > 0 else "short of"
        demand = load[islands == islands[bus]].sum()
        yield Violation(
            "balance", amount, f"generation{where} is {amount:.6g} MW {side} the demand, {demand:.10g} MW"
        )


def _ratings(network: Network, flow: Floats, rating: Floats, tolerance: float) -> Iterator[Violation]:
    over = np.abs(flow) - rating
    for at in np.flatnonzero(over > tolerance):
        message = (
            f"line {network.lines[at]} carries {abs(flow[at]):.10g} MW, {over[at]:.6g} MW above its limit"
        )
        yield Violation("line", float(over[at]), message)


def _angle_limits(network: Network, flow: Floats, tolerance: float) -> Iterator[Violation]:
    live = np.flatnonzero(network.in_service)
    b, shift = network.susceptance[live], network.shift[live]
    apart = flow[live] / b  # beyond the shift, which would drown a coupler's angle
    beyond = np.maximum(
        apart - (network.angle_max[live] - shift), network.angle_min[live] - shift - apart
    ) * np.abs(b)
    for at in np.flatnonzero(beyond > tolerance):
        line = network.lines[live[at]]
        message = (
            f"line {line} spans {np.degrees(apart[at] + shift[at]):.6g}°, outside its angle limits of "
            f"{line.angle_min:g}° to {line.angle_max:g}° by as much as {beyond[at]:.6g} MW"
        )
        yield Violation("angle", float(beyond[at]), message)

"""The checker of a network. It solves for flows and angles together, with a matrix of its own."""

from collections.abc import Iterator

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._engine.result import Violation
from gridswarm._power.model.network import SINGULAR, Network
from gridswarm._power.model.tolerances import BALANCE_ROUNDING


def find_violations(network: Network, generation: Floats, load: Floats, tolerance: float) -> list[Violation]:
    """Every balance, rating and angle limit that the MW at each bus break by over `tolerance` MW."""
    flow = _power_flow(network, generation - load)
    return [
        *_balances(network, generation, load, flow, tolerance),
        *_ratings(network, flow, tolerance),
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


def _ratings(network: Network, flow: Floats, tolerance: float) -> Iterator[Violation]:
    over = np.abs(flow) - network.rating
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


def _power_flow(network: Network, injection: Floats) -> Floats:
    """The flow on each line. Each island's last bus takes its imbalance.

    A line's row is ``flow / b - angle at start + angle at end = -shift``, and a bus's row its balance.
    """
    from scipy.sparse import block_diag, csc_matrix, diags, identity
    from scipy.sparse.linalg import splu

    live, size = np.flatnonzero(network.in_service), len(injection)
    (start, end), count = network.ends[:, live], len(live)
    last = size - 1 - np.unique(network.islands[::-1], return_index=True)[1]
    is_balanced = np.ones(size)
    is_balanced[last] = 0.0
    line, one = np.arange(count), np.ones(count)
    entries = [
        (line, line, 1 / network.susceptance[live]),
        (line, count + start, -one),
        (line, count + end, one),
        (count + start, line, is_balanced[start]),
        (count + end, line, -is_balanced[end]),
        (count + last, count + last, np.ones(len(last))),
    ]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    matrix = csc_matrix((values, (rows.astype(np.int32), columns.astype(np.int32))), (count + size,) * 2)
    wanted = np.append(-network.shift[live], injection * is_balanced)
    if network.couplers is not None:
        # Rows in MW let the strongest coupler be the pivot, which keeps the digits of its angle.
        weights = np.append(network.susceptance[live], np.ones(size))
        matrix = (
            diags(weights) @ (matrix @ block_diag([identity(count), network.couplers.to_angles]))
        ).tocsc()
        wanted[:count] = -(network.susceptance * network.couplers.shift)[live]
    try:
        factors = splu(matrix, relax=1, panel_size=1)
    except RuntimeError:
        raise InputError(SINGULAR) from None
    solution = factors.solve(wanted)
    solution += factors.solve(wanted - matrix @ solution)
    flow = np.zeros(len(network.lines))
    flow[live] = solution[:count]
    return flow

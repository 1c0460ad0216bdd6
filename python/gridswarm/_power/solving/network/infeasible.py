"""Why a network has no dispatch: the island or the lines at fault, and by how many MW."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.text import in_words, plural
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.segments import Segments
from gridswarm._power.model.tolerances import (
    AT_FAULT,
    DEMAND_ROUNDING,
    NEGLIGIBLE_MW,
    OVERLOAD_PRECISION,
    SMALL_OVERLOAD_MW,
)
from gridswarm._power.solving.certificate import NoAnswerError, at_least
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dispatch.methods import feasible_point
from gridswarm._power.solving.network.duality import appraise
from gridswarm._power.solving.network.grid import DispatchGrid
from gridswarm._power.solving.network.interior import Iterate, iterates

_MOST_ISLANDS, _MOST_QUESTIONED = 5, 20


class Island(NamedTuple):
    """Units that share a balance, as a case of their own, and outputs that keep it."""

    units: list[int]
    native: _core.DispatchCase
    anchor: list[float]


def balanced_islands(grid: DispatchGrid, deadline: Deadline) -> list[Island]:
    """The islands that have units. Raises NoAnswerError unless every island can meet its own demand."""
    short, spare = -grid.surplus(grid.high), grid.surplus(grid.low)
    misses = np.maximum(short, spare)
    faulty = np.flatnonzero(misses > NEGLIGIBLE_MW + DEMAND_ROUNDING * np.abs(grid.island_demand))
    if len(faulty):
        reasons = [_out_of_range(grid, island) for island in faulty[:_MOST_ISLANDS]]
        more = len(faulty) - _MOST_ISLANDS
        if more > 0:
            reasons.append(f"{plural(more, 'more island fails', 'more islands fail')} too")
        raise NoAnswerError(f"Infeasible: {'. And '.join(reasons)}.", float(misses[faulty].sum()))
    return [_island(grid, island, deadline) for island in grid.served]


def _out_of_range(grid: DispatchGrid, island: int) -> str:
    demand, members = grid.island_demand[island], grid.island == island
    least, most = grid.low[members].sum(), grid.high[members].sum()
    name = grid.network.island_name(island) if grid.islands > 1 else "the network"
    supply = f"its units give {least:.10g} to {most:.10g} MW" if members.any() else "it has no unit"
    miss = f"{demand - most:.6g} MW too little" if demand > most else f"{least - demand:.6g} MW too much"
    return f"{name} needs {demand:.10g} MW; {supply}, which is {miss}"


def _island(grid: DispatchGrid, island: int, deadline: Deadline) -> Island:
    case, units = grid.case, np.flatnonzero(grid.island == island).tolist()
    if grid.islands == 1:
        return Island(units, case.native, feasible_point(case, deadline))
    fleet = Fleet(tuple(replace(case.fleet.units[unit], name=case.fleet.names[unit]) for unit in units))
    own = DispatchCase(fleet, float(grid.island_demand[island]), None, case.objective, weights=case.weights)
    try:
        return Island(units, own.native, feasible_point(own, deadline))
    except NoAnswerError as error:
        reason = f"{error.reason} That is in {grid.network.island_name(island)}."
        raise type(error)(reason, error.shortfall) from None


def refuse_overload(grid: DispatchGrid, low: Floats, high: Floats, deadline: Deadline) -> None:
    """Raises NoAnswerError if prices prove that all outputs from `low` to `high` overload some line."""
    if np.isinf(grid.network.flow_range).all():
        return
    segments = Segments(np.arange(len(low)), low, high, np.zeros(len(low)), np.zeros(len(low)))

    def proven_by(prices: Iterate) -> float:
        scale = max(1.0, np.abs(prices.line_price).max())  # a MW of overload counts once
        answer = appraise(grid, segments, prices.output, prices.island_price, prices.line_price, 0.0)
        return float(answer.bound / scale)

    flow = grid.flows(low)  # all there is to know if no unit can move
    best = Iterate(low, np.zeros(grid.islands), 1.0 * (flow > grid.upper) - (flow < grid.lower), 0)
    least = proven_by(best)
    for iterate in iterates(grid, segments, 1.0, deadline):
        if (bound := proven_by(iterate)) > least:
            best, least = iterate, bound
        if iterate.complementarity <= 0.1 * OVERLOAD_PRECISION * max(least, SMALL_OVERLOAD_MW):
            break
    if least <= NEGLIGIBLE_MW:
        return
    weight = np.abs(best.line_price)
    causes = np.flatnonzero(weight > AT_FAULT)
    causes = causes[np.argsort(-weight[causes].round(4), kind="stable")]
    # A line that only repeats the limit of a unit behind it can have a price without being a cause.
    for line in causes.tolist() if len(causes) <= _MOST_QUESTIONED else ():
        without = max(_without(grid, best, line), key=proven_by)
        if proven_by(without) >= least * (1 - OVERLOAD_PRECISION):
            best, causes = without, causes[causes != line]
    raise overloaded(grid, causes, least)


def _without(grid: DispatchGrid, prices: Iterate, line: int) -> Iterator[Iterate]:
    """The prices without that of one line, such that the nodal price at its one end or its other stays."""
    own = np.where(np.arange(len(prices.line_price)) == line, prices.line_price, 0.0)
    congestion = grid.power_flow.nodal_prices(np.zeros(grid.islands), own)
    for bus in grid.network.ends[:, line]:
        is_its_island = np.arange(grid.islands) == grid.network.islands[bus]
        island_price = prices.island_price + congestion[bus] * is_its_island
        yield prices._replace(island_price=island_price, line_price=prices.line_price - own)


def overloaded(grid: DispatchGrid, lines: Integers, least: float) -> NoAnswerError:
    """The answer that `lines`, the most to blame first, are over their limits by `least` MW or more."""
    names = in_words([grid.network.lines[line] for line in lines])
    subject = f"line {names} is" if len(lines) == 1 else f"lines {names} are"
    return NoAnswerError(
        f"Infeasible: no dispatch meets the line limits: {subject} overloaded by at least "
        f"{at_least(least)} MW{' in all' if len(lines) > 1 else ''}.",
        least,
    )

"""The native interior-point method: for the optimum where many lines are full, and for the least overload."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._power.formulation.programme import sums
from gridswarm._power.model.segments import Segments
from gridswarm._power.model.tolerances import INTERIOR_POINT_TOLERANCE
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.network.duality import Answer, appraise, better
from gridswarm._power.solving.network.grid import DispatchGrid

_MOST_STEPS = 200
_PENALTY = 1e6
"""The price of an overload, in typical incremental costs. A dearer line is left to row generation."""
_WORTH_APPRAISING = 1e-9
"""An iterate whose complementarity is above this share of the cost is not near enough."""
_WEAKENED = 100.0
"""The susceptance that a coupler keeps, as a multiple of the least that makes it one."""
_PATIENCE = 6
"""Iterates that are appraised in vain before the method is given up."""


class Iterate(NamedTuple):
    output: Floats
    island_price: Floats
    line_price: Floats
    complementarity: float
    """What the duality gap would be if the equations held."""


class _Model(NamedTuple):
    """Buses are numbered in the order of elimination, and a fill counts from the lower end of its segment."""

    injection: list[float]
    references: list[int]
    can_move: list[bool]
    start: Integers
    end: Integers
    susceptance: Floats
    lower: Floats
    upper: Floats
    flow: Floats
    bus: Integers
    width: Floats
    slope: Floats
    quadratic: Floats
    fill: Floats
    penalty: float


def by_interior_point(grid: DispatchGrid, segments: Segments, deadline: Deadline) -> Answer | None:
    """The best feasible answer, or else the one that came nearest. None if it took no step."""
    slopes = np.abs(segments.marginal_cost(segments.high))
    penalty = _PENALTY * (float(slopes.max()) or 1.0)
    best, nearest, in_vain = None, None, 0
    for iterate in iterates(grid, segments, penalty, deadline):
        output, island_price, line_price, complementarity = iterate
        if nearest is None or complementarity < nearest.complementarity:
            nearest = iterate
        turnover = np.abs(segments.marginal_cost(segments.parts(output)) * output[segments.cell]).sum()
        if complementarity <= _WORTH_APPRAISING * max(turnover, 1.0):
            answer = appraise(grid, segments, output, island_price, line_price)
            best = better(best, answer)
            in_vain += best is not answer
        is_settled = best is not None and best.gap <= INTERIOR_POINT_TOLERANCE
        if is_settled or in_vain == _PATIENCE or np.abs(line_price).max(initial=0.0) > 0.5 * penalty:
            break
    if best is None and nearest is not None:
        return appraise(grid, segments, *nearest[:3])
    return best


def iterates(grid: DispatchGrid, segments: Segments, penalty: float, deadline: Deadline) -> Iterator[Iterate]:
    """Ever better points when each MW of overload costs `penalty`, until rounding or time ends them."""
    moves = segments.low < segments.high
    low = segments.low[np.searchsorted(segments.cell, np.arange(len(grid.bus)))]
    if not moves.any():
        return
    method = _core.InteriorPoint(_model(grid, segments, moves, low, penalty))
    for _ in range(_MOST_STEPS):
        complementarity = method.advance()
        if not 0 < complementarity < math.inf:
            return
        output = low + sums(segments.cell[moves], method.fills(), len(low))
        yield Iterate(output, method.reference_prices(), method.line_prices(), complementarity)
        if deadline.poll() or deadline.remaining() <= 0:
            return


def _model(grid: DispatchGrid, segments: Segments, moves: Flags, low: Floats, penalty: float) -> _Model:
    """It starts with the units of each island evenly loaded.

    Its angles cannot carry a coupler, so those are weakened. The answers are judged on the true network.
    """
    network, place = grid.network, grid.power_flow.elimination_order
    unit, width = segments.cell[moves], (segments.high - segments.low)[moves]
    island, strongest = grid.island[unit], _WEAKENED * network.coupler_susceptance
    room = np.bincount(island, width, grid.islands)
    fill = width * np.clip(-grid.surplus(low)[island] / room[island], 0.1, 0.9)
    return _Model(
        injection=np.bincount(place, grid.injection(low)).tolist(),
        references=place[grid.power_flow.references].tolist(),
        can_move=(room > 0).tolist(),
        start=place[network.ends[0]],
        end=place[network.ends[1]],
        susceptance=np.clip(network.susceptance, -strongest, strongest),
        lower=grid.lower,
        upper=grid.upper,
        flow=grid.flows(low + sums(unit, fill, len(low))),
        bus=place[grid.bus[unit]],
        width=width,
        slope=segments.marginal_cost(segments.low)[moves],
        quadratic=segments.quadratic[moves],
        fill=fill,
        penalty=penalty,
    )

"""The Lagrangian bound that any prices give on a convex dispatch."""

import math
from dataclasses import dataclass

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._engine.result import relative_gap
from gridswarm._power.model.curves import best_output
from gridswarm._power.model.segments import Segments
from gridswarm._power.model.tolerances import BALANCE_ROUNDING, BOUND_MARGIN, CANDIDATE_MW, NEGLIGIBLE_MW
from gridswarm._power.solving.network.grid import DispatchGrid


@dataclass(frozen=True)
class Answer:
    """Outputs, with prices that bound the optimum."""

    output: Floats
    flow: Floats
    nodal_price: Floats
    line_price: Floats
    """Positive at the upper end of a line's range, negative at the lower."""
    value: float
    bound: float
    is_feasible: bool = True

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound) if self.is_feasible else math.inf


def appraise(
    grid: DispatchGrid,
    segments: Segments,
    output: Floats,
    island_price: Floats,
    line_price: Floats,
    value: float | None = None,
) -> Answer:
    """The cost of `output`, unless its `value` is given, and the Lagrangian at these prices.

    That is the cost, less what each segment could gain at its nodal price, plus prices times residuals.
    """
    output = np.clip(output, grid.low, grid.high)
    flow, surplus = grid.flows(output), grid.surplus(output)
    limit = np.where(line_price > 0, grid.upper, grid.lower)
    line_price = np.where(np.isfinite(limit), line_price, 0.0)
    nodal_price = grid.power_flow.nodal_prices(island_price, line_price)
    price, used = nodal_price[grid.bus][segments.cell], segments.parts(output)
    best = np.clip(best_output(price, segments.linear, segments.quadratic), segments.low, segments.high)
    value = float(grid.case.native.values(output[np.newaxis])[0]) if value is None else value
    terms = np.concatenate([
        [value, -segments.jumps],
        (best - used) * (segments.marginal_cost((best + used) / 2) - price),
        line_price * (flow - np.where(line_price == 0, flow, limit)),
        -island_price * surplus,
    ])  # fmt: skip
    size = sum(np.abs(money).sum() for money in (terms, nodal_price[grid.bus] * output, line_price * flow))
    is_balanced = np.abs(surplus).max() <= NEGLIGIBLE_MW + BALANCE_ROUNDING / 2 * np.abs(output).sum()
    is_feasible = bool(is_balanced and grid.excess(flow).max(initial=0.0) <= CANDIDATE_MW)
    bound = terms.sum() - BOUND_MARGIN * size
    return Answer(output, flow, nodal_price, line_price, value, bound, is_feasible)


def better(best: Answer | None, other: Answer | None) -> Answer | None:
    """The feasible answer with the narrower gap."""
    return other if other and other.is_feasible and (best is None or other.gap <= best.gap) else best

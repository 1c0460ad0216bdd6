"""Convex costs as stretches of output, which is how a programme takes them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._power.model.curves import Fuel, is_convex


class Segments(NamedTuple):
    """From `low` to `high` MW, the marginal cost in a `cell` of a table is ``linear + 2 quadratic P``."""

    cell: Integers
    low: Floats
    high: Floats
    linear: Floats
    quadratic: Floats
    jumps: float = 0.0
    """The money by which rounded figures keep the pieces of the costs from meeting, in all."""

    @classmethod
    def of(cls, curves: Sequence[Sequence[Fuel]], low: Floats, high: Floats) -> "Segments | None":
        """Each unit's fuels from `low` to `high`, cut at each change; None unless they are convex."""
        rows, jumps = [], 0.0
        for unit, (fuels, start, top) in enumerate(zip(curves, low.tolist(), high.tolist(), strict=True)):
            own = burnt(fuels, start, top)
            if not is_convex(own):
                return None
            for below, above in pairwise(own):
                rows.append((unit, start, below.up_to, below.linear, below.quadratic))
                start = below.up_to
                jumps += abs(above.smooth_cost(start) - below.smooth_cost(start))
            rows.append((unit, start, top, own[-1].linear, own[-1].quadratic))
        units, lows, highs, linear, quadratic = np.array(rows).reshape(-1, 5).T.copy()
        return cls(units.astype(np.int64), lows, highs, linear, quadratic, jumps)

    def over_hours(self, on: Flags, weights: Floats) -> "Segments":
        """A fleet's segments in each cell of a ``[unit][hour]`` table that is `on`, with costs by weight."""
        segment, hour = np.nonzero(on[self.cell])
        cell = self.cell[segment] * on.shape[1] + hour
        linear, quadratic = weights[hour] * self.linear[segment], weights[hour] * self.quadratic[segment]
        return Segments(cell, self.low[segment], self.high[segment], linear, quadratic)

    def parts(self, output: Floats) -> Floats:
        """How far a table of outputs reaches into each segment."""
        return np.clip(output.ravel()[self.cell], self.low, self.high)

    def marginal_cost(self, parts: Floats) -> Floats:
        return self.linear + 2 * self.quadratic * parts


def burnt(fuels: Sequence[Fuel], low: float, high: float) -> Sequence[Fuel]:
    """The fuels that some output from `low` to `high` burns. The last of several ends at `high`."""
    if len(fuels) == 1:
        return fuels
    first = sum(fuel.up_to < low for fuel in fuels[:-1])
    last = sum(fuel.up_to < high for fuel in fuels[:-1])
    return [*fuels[first:last], replace(fuels[last], up_to=high)]

"""A dynamic dispatch as lists of blocks. In each, the losses are their tangent at the outputs `near`."""

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.balance import balance, shedding, surplus
from gridswarm._power.formulation.programme import Programme, Rows
from gridswarm._power.formulation.units import convex_outputs, outputs, ramps, zones
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.segments import Segments

_MISS_WEIGHT = 1e5
"""How many MW of distance, or how many MWh at the dearest marginal cost, a MW out of balance is worth."""


class ConvexDay:
    """A quadratic programme whose costs are convex, nowhere below the true ones, and exact at `near`."""

    def __init__(self, case: DynamicCase, near: Floats, price: Floats | float = 0.0) -> None:
        """The last estimate of the `price` weighs the curvature of the losses, as in sequential QP."""
        self.case, self.near, self.programme = case, near, Programme()
        cell, (low, high, linear, quadratic) = case.native.segments(near)
        damping = (case.loss_curvature * np.maximum(price, 0.0) + np.zeros(near.shape)).ravel()[cell]
        segments = Segments(cell, low, high, linear - 2 * damping * near.ravel()[cell], quadratic + damping)
        self.outputs = convex_outputs(self.programme, segments, case.shape)
        self.coupling = [ramps(self.programme, case.fleet, self.outputs.output)]
        """The rows that join one hour to the next."""

    def allow_misses(self) -> None:
        segments, everywhere = self.outputs.segments, np.ones(len(self.case.demand), dtype=bool)
        penalty = _MISS_WEIGHT * (np.abs(segments.marginal_cost(segments.parts(self.near))).max() or 1.0)
        shedding(self.programme, np.inf, penalty, everywhere)
        surplus(self.programme, penalty, everywhere)

    def balance(self) -> Rows:
        shares, total = self.case.linear_balance(self.near)
        return balance(self.programme, total, total, shares)

    def relaxed_balance(self, low: Floats, high: Floats) -> Rows:
        self.programme.constrain("window", (1, self.outputs.output), lower=low, upper=high)
        return _enclosed_balance(self.programme, self.case, self.near, low, high)

    def loss_steps(self, low: Floats, high: Floats, least: Floats, most: Floats) -> None:
        """From one hour to the next the losses grow by ``rise · y``, where ``y = B (P[t] + P[t-1])``.

        Each product lies within its McCormick envelope, which is exact where the unit's ramp binds.
        """
        case, b, output = self.case, self.case.loss_matrix, self.outputs.output
        assert case.losses is not None
        middle, half = ((ends[:, 1:] + ends[:, :-1]) / 2 for ends in (high + low, high - low))
        most = np.minimum(most, high[:, 1:] - low[:, :-1])
        least = np.maximum(least, low[:, 1:] - high[:, :-1])
        is_rising = np.diff(self.near) > (most + least) / 2
        limit = np.where(is_rising, most, least)
        for side in (1, -1):
            y = b @ middle + side * np.where(is_rising, 1, -1) * (np.abs(b) @ half)
            shares, spread = 1 - np.array(case.losses.b0)[:, np.newaxis] - y, b @ limit
            terms = (side * (shares - spread), output[:, 1:]), (-side * (shares + spread), output[:, :-1])
            step = side * (np.diff(case.demand) - (limit * y).sum(axis=0))
            self.coupling.append(self.programme.constrain("loss step", *terms, lower=step, shape=step.shape))


class FeasibleDay:
    """The rules of as many hours as `near` has, without the costs. Zones need binaries."""

    def __init__(self, case: DynamicCase, near: Floats) -> None:
        self.case, self.near, self.programme = case, near, Programme()
        self.output = outputs(self.programme, "output", *case.limits)
        ramps(self.programme, case.fleet, self.output)
        zones(self.programme, case.fleet, self.output)

    def stay_near(self, *, elastic: bool) -> None:
        """Meet the balance at the least distance from `near`, so that repeating this settles the losses."""
        programme, (shares, total) = self.programme, self.case.linear_balance(self.near)
        shedding(programme, np.inf, _MISS_WEIGHT, np.full(total.shape, elastic))
        surplus(programme, _MISS_WEIGHT, np.full(total.shape, elastic))
        balance(programme, total, total, shares)
        up, down = programme.variables("distance", np.zeros((2, *self.near.shape)), np.inf, 1.0)
        terms = (1, self.output), (-1, up), (1, down)
        programme.constrain("distance", *terms, lower=self.near, upper=self.near)

    def miss_least(self) -> None:
        """Allow every loss that the tangent leaves open, and let the last hour miss its balance at a cost."""
        is_last = np.arange(len(self.case.demand)) == len(self.case.demand) - 1
        short, excess = shedding(self.programme, np.inf, 1, is_last), surplus(self.programme, 1, is_last)
        self.misses = np.array([short[-1], excess[-1]])
        _enclosed_balance(self.programme, self.case, self.near, *self.case.limits)


def _enclosed_balance(
    programme: Programme, case: DynamicCase, near: Floats, low: Floats, high: Floats
) -> Rows:
    """For outputs from `low` to `high`, the losses lie within secants of their tangent."""
    shares, total = case.linear_balance(near)
    slope, offset = low + high - 2 * near, near**2 - low * high  # of the secant of (P - near)²
    below, above = min(case.least_eigenvalue, 0.0), case.loss_curvature
    free = np.full(total.shape, np.inf)
    enough = balance(programme, total + below * offset.sum(axis=0), free, shares - below * slope)
    no_more = balance(programme, -free, total + (above * offset).sum(axis=0), shares - above * slope)
    return np.stack([enough, no_more])

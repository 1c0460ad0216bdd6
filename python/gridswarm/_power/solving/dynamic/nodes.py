"""The nodes of the spatial branch and bound on a day with losses."""

from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.tolerances import NEGLIGIBLE_MW


class Node(NamedTuple):
    """Outputs from `low` to `high` that rise by `least` to `most`, with the last outputs and prices."""

    low: Floats
    high: Floats
    least: Floats
    most: Floats
    near: Floats
    price: Floats

    @classmethod
    def root(cls, case: DynamicCase, near: Floats) -> "Node":
        fleet, steps = case.fleet, np.ones(case.shape)[:, 1:]
        down, up = (steps * np.minimum(ramp, fleet.span) for ramp in (fleet.ramp_down, fleet.ramp_up))
        return cls(*case.limits, -down, up, near, np.zeros(len(case.demand)))

    def reduced(self, case: DynamicCase, room: float, ramp_duals: Floats) -> "Node":
        """A schedule within `room` of the bound has little slack on a ramp whose price is high."""
        up, down = (room / np.where(price > 0, price, np.nan) for price in (-ramp_duals, ramp_duals))
        least = np.fmax(self.least, case.fleet.ramp_up - up)
        most = np.fmin(self.most, down - case.fleet.ramp_down)
        return self._replace(least=least, most=most)

    def children(self, case: DynamicCase) -> list["Node"]:
        """It is cut where a secant of the losses is weakest, in an hour that is left unbalanced."""
        low, high, near = self.low, self.high, self.near
        imbalance = np.abs(near.sum(axis=0) - case.demand - case.loss(near)) + NEGLIGIBLE_MW
        error = imbalance * case.loss_curvature * ((near - low) * (high - near) + (high - low) ** 2 / 100)
        is_cut = np.arange(near.size).reshape(near.shape) == error.argmax()
        cut = (2 * near + low + high) / 4
        halves = (
            self._within(low, np.where(is_cut, cut, high)),
            self._within(np.where(is_cut, cut, low), high),
        )
        return [half for half in halves if (half.low <= half.high).all()]

    def _within(self, low: Floats, high: Floats) -> "Node":
        """The limits on the rises carry each hour's range to the others."""
        low, high = low.copy(), high.copy()
        least, most = self.least - NEGLIGIBLE_MW, self.most + NEGLIGIBLE_MW
        for hour in range(least.shape[1]):
            low[:, hour + 1] = np.maximum(low[:, hour + 1], low[:, hour] + least[:, hour])
            high[:, hour + 1] = np.minimum(high[:, hour + 1], high[:, hour] + most[:, hour])
        for hour in reversed(range(least.shape[1])):
            low[:, hour] = np.maximum(low[:, hour], low[:, hour + 1] - most[:, hour])
            high[:, hour] = np.minimum(high[:, hour], high[:, hour + 1] - least[:, hour])
        return self._replace(low=low, high=high, near=np.clip(self.near, low, high))

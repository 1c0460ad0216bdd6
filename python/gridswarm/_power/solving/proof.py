"""What every exact method keeps: its incumbent, its bound, and how the two have moved."""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from gridswarm._base.arguments import Arrays, Floats
from gridswarm._power.model.tolerances import ROUNDING
from gridswarm._power.solving.certificate import Claim
from gridswarm._power.solving.deadline import Deadline, Ending, Status

T = TypeVar("T")


class Proof(ABC, Generic[T]):
    """A minimisation whose best answer and bound are valid whenever it stops."""

    def __init__(self, deadline: Deadline, bound: float = -math.inf, scale: float = 1.0) -> None:
        """The objective is the user's value times `scale`, which is negative for a profit."""
        self.deadline, self.bound, self.scale = deadline, bound, scale
        self.best: T | None = None
        self.objective = math.inf
        self.nodes = 0
        self.resolution = 0.0
        """Objectives that differ by less cannot be told apart."""
        self.ending = Ending(Status.STALLED)
        self._history: list[float] = []

    @abstractmethod
    def _refine(self) -> None:
        """Work until the proof `is_over`, or nothing is left to try."""

    def run(self) -> None:
        with self.deadline.catching_ctrl_c(), self.deadline.limiting_programmes():
            self._refine()
        self.ending = self.deadline.ending(Status.CLOSED if self.is_closed else self.ending.status)

    @property
    def allowance(self) -> float:
        """How far the bound may lie below the objective."""
        return max(
            self.deadline.gap * abs(self.bound if self.best is None else self.objective), self.resolution
        )

    @property
    def is_closed(self) -> bool:
        return self.best is not None and self.objective - self.bound <= self.allowance

    @property
    def is_over(self) -> bool:
        return self.is_closed or self.deadline.remaining() <= 0

    def keep(self, candidate: T | None, objective: float, turnover: float = 0.0) -> None:
        """Count a candidate, which is None if it was infeasible, and keep it if it is the best so far."""
        if candidate is not None and objective < self.objective:
            self.best, self.objective, self.resolution = candidate, objective, ROUNDING * turnover
        if self.best is not None:
            self._history.append(self.value(self.objective))
        self.raise_bound(-math.inf)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.deadline.closing_in(self.value(self.objective), self.value(self.bound))

    def value(self, objective: float) -> float:
        """An objective in the user's terms."""
        return objective / self.scale + 0.0

    def claim(self, x: Floats, schedule: Arrays, remark: str = "") -> Claim:
        improved = np.flatnonzero(np.diff(self._history, prepend=np.nan) != 0)
        return Claim(
            x=x,
            schedule=schedule,
            bound=self.value(self.bound) if math.isfinite(self.bound) else None,
            ending=self.ending,
            remark=remark,
            evaluations=len(self._history) or self.nodes,
            nodes=self.nodes,
            history=np.column_stack([improved + 1.0, np.array(self._history)[improved]]),
        )

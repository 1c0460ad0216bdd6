"""A fleet and the demand that it must meet hour after hour."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._base.text import plural
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.losses import Losses
from gridswarm._power.model.market import hourly

MAX_UNITS = 2_000
MAX_HOURS = 1_000
MAX_UNIT_HOURS = 200_000


@dataclass(frozen=True, eq=False)
class DynamicCase:
    """Every unit runs in every hour, so the rules and costs of starting and stopping play no part."""

    fleet: Fleet
    demand: Floats
    losses: Losses | None = None
    native: _core.DynamicCase = field(init=False, repr=False)

    def __post_init__(self) -> None:
        units, hours = self.shape
        if hours > MAX_HOURS or units * hours > MAX_UNIT_HOURS:
            raise InputError(
                f"{hours:,} hours of {plural(units, 'unit')} pass the limits of a dynamic dispatch, "
                f"{MAX_HOURS:,} hours and {MAX_UNIT_HOURS:,} unit-hours; choose fewer days with --day, or "
                "--start and --end"
            )
        native = _core.DynamicCase(fleet=self.fleet, demand=self.demand.tolist(), losses=self.losses)
        object.__setattr__(self, "native", native)

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Self:
        fleet = Fleet.of(record["units"], MAX_UNITS)
        demand = hourly(record["demand"], "demand", at_least=None)
        peak = float(np.abs(demand).max())
        losses = None if record.get("losses") is None else Losses.of(record["losses"], fleet, demand=peak)
        return cls(fleet, demand, losses)

    def record(self) -> Record:
        record = {"demand": self.demand, "units": [unit.record() for unit in self.fleet]}
        return record if self.losses is None else record | {"losses": self.losses.record()}

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fleet), len(self.demand)

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """`p_min` and `p_max` as ``[unit][hour]``."""
        return self.fleet.p_min + np.zeros(self.shape), self.fleet.p_max + np.zeros(self.shape)

    @cached_property
    def loss_matrix(self) -> Floats:
        """The symmetric part of B, which alone counts."""
        b = np.zeros((len(self.fleet),) * 2) if self.losses is None else np.array(self.losses.b)
        return (b + b.T) / 2

    @cached_property
    def least_eigenvalue(self) -> float:
        """Of the loss matrix. It is negative where the losses are not convex."""
        return 0.0 if self.losses is None else float(np.linalg.eigvalsh(self.loss_matrix)[0])

    @cached_property
    def loss_curvature(self) -> Floats:
        """A column d for which ``x'Bx <= sum of d x²``."""
        return np.array(np.abs(self.loss_matrix).sum(axis=1, keepdims=True))

    def costs(self, output: Floats) -> Floats:
        """What each unit costs in each hour."""
        return self.native.costs(output)

    def loss(self, output: Floats) -> Floats:
        """The MW that are lost in each hour."""
        if self.losses is None:
            return np.zeros(output.shape[1])
        lost: Floats = (output * (self.loss_matrix @ output)).sum(axis=0) + np.dot(self.losses.b0, output)
        return lost + self.losses.b00

    def linear_balance(self, output: Floats) -> tuple[Floats, Floats]:
        """With the losses as their tangent at `output`: each MW's weight, and each hour's weighted sum."""
        if self.losses is None:
            return np.ones(output.shape), self.demand
        weights = 1 - np.array(self.losses.b0)[:, None] - 2 * self.loss_matrix @ output
        return weights, self.demand + self.loss(output) - ((1 - weights) * output).sum(axis=0)

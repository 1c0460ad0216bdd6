"""A fleet and the demand that it must meet in one hour."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from gridswarm import _core
from gridswarm._base import fields
from gridswarm._base.arguments import Integers
from gridswarm._base.errors import InputError, quoted, unknown
from gridswarm._base.fields import Record
from gridswarm._power.model.fleet import Fleet, place_of
from gridswarm._power.model.losses import Losses

if TYPE_CHECKING:
    from gridswarm._power.model.network import Network

OBJECTIVES = ("cost", "emission", "ratio")


class Weights(NamedTuple):
    """Of a sum of cost and emission; neither is negative."""

    cost: float
    emission: float


COST, EMISSION = Weights(1.0, 0.0), Weights(0.0, 1.0)


@dataclass(frozen=True)
class DispatchCase:
    """Every unit runs, so the rules and costs of starting and stopping play no part."""

    fleet: Fleet
    demand: float
    losses: Losses | None = None
    objective: str = "cost"
    network: "Network | None" = None
    loads: tuple[float, ...] = ()
    """MW at each bus of the network."""
    weights: Weights | None = None
    """In place of the objective, on the way to a point of the front. No case file holds them."""
    native: _core.DispatchCase = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.objective, str) or self.objective not in OBJECTIVES:
            raise unknown("objective", self.objective, OBJECTIVES)
        for position, unit in enumerate(self.fleet if self.objective != "cost" else (), start=1):
            if unit.emission is None:
                raise InputError(
                    f"the objective {self.objective!r} needs emission coefficients, but unit {position} has "
                    "none"
                )
        if self.network is not None:
            self._require_fit(self.network)
        # The core has limits of its own, which are better met now than at the first solve.
        native = _core.DispatchCase(
            fleet=self.fleet,
            demand=self.demand,
            losses=self.losses,
            objective=self.objective,
            weights=self.weights,
        )
        object.__setattr__(self, "native", native)

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Self:
        fleet = Fleet.of(record["units"])
        network, demand = None, record.get("demand")
        loads: tuple[float, ...] = ()
        if record.get("network") is not None:
            from gridswarm._power.model.network import network_and_loads

            network, loads = network_and_loads(record["network"])
            total = math.fsum(loads)
            if demand is not None and not math.isclose(fields.number(demand, "demand"), total):
                raise InputError(f"demand is {demand}, but the buses' loads add up to {total:.10g} MW")
            demand = total
        demand = fields.number(demand, "demand")
        losses = None if record.get("losses") is None else Losses.of(record["losses"], fleet, demand=demand)
        return cls(fleet, demand, losses, record.get("objective", "cost"), network, loads)

    def record(self) -> Record:
        record: Record = {"demand": self.demand} if self.network is None else {}
        record |= {"units": [unit.record() for unit in self.fleet]}
        record |= {} if self.objective == "cost" else {"objective": self.objective}
        record |= {} if self.network is None else {"network": self.network.record(self.loads)}
        return record if self.losses is None else record | {"losses": self.losses.record()}

    def changed(self, demand: float | None = None, objective: str | None = None) -> Self:
        """The case with another demand or objective. On a network, all loads are scaled alike."""
        loads = self.loads
        if self.network is not None and demand is not None:
            if not self.demand or demand / self.demand < 0:
                raise InputError(
                    f"loads of {self.demand:.10g} MW in all cannot be scaled to {demand:.10g} MW"
                )
            loads = tuple(load * (demand / self.demand) for load in loads)
            demand = math.fsum(loads)
        demand = self.demand if demand is None else demand
        return replace(
            self, demand=demand, objective=self.objective if objective is None else objective, loads=loads
        )

    def _require_fit(self, network: "Network") -> None:
        if self.losses is not None:
            raise InputError(
                "loss coefficients cannot be used with a network, since no bus would carry the losses"
            )
        if self.objective == "ratio":
            raise InputError("the objective 'ratio' cannot be used with a network; the front (--front N) can")
        for position, unit in enumerate(self.fleet, start=1):
            if unit.bus not in network.place:
                fault = "it needs a bus" if unit.bus is None else f"there is no bus {quoted(unit.bus)}"
                raise InputError(f"{place_of(position, unit.name)}: {fault}")

    @cached_property
    def unit_buses(self) -> Integers:
        """The index of each unit's bus; without a network, 0."""
        place = {} if self.network is None else self.network.place
        return np.array([place.get(unit.bus or "", 0) for unit in self.fleet], dtype=np.int64)

    def notes(self) -> list[str]:
        """What the user may expect to matter, though it does not."""
        ramping = [unit for unit in self.fleet if min(unit.ramp_up, unit.ramp_down) < math.inf]
        idle = sum(unit.p_initial is None for unit in ramping)
        notes = [] if self.network is None else self.network.notes()
        if idle:
            notes.append(
                f"ramps apply only from an initial output, p_initial, which {idle} of the units lack"
            )
        if any(unit.energy_min > -math.inf or unit.energy_max < math.inf for unit in self.fleet):
            notes.append("energy limits apply over a horizon, so they play no part in one hour's dispatch")
        return notes

    @property
    def has_valves(self) -> bool:
        return any(fuel.has_valves for unit in self.fleet for fuel in unit.fuels)

    def without_valves(self) -> "DispatchCase":
        """The case on the smooth fuel curves that lie under the valve-point ripple."""
        units = (
            replace(unit, fuels=tuple(replace(fuel, valve_amplitude=0.0) for fuel in unit.fuels))
            for unit in self.fleet
        )
        return replace(self, fleet=Fleet(tuple(units)))

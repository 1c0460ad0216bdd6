"""The units' P and Q as injections with convex costs, which the local method and the relaxations share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.errors import InternalError
from gridswarm._power.formulation.programme import sums
from gridswarm._power.model.curves import Emission, Fuel
from gridswarm._power.model.segments import Segments, burnt
from gridswarm._power.model.tolerances import AC_CANDIDATE
from gridswarm._power.solving.ac.grid import AcGrid, State

Curves = Sequence[Sequence[Fuel]]

NO_UNIT = -1
_FREE = (Fuel(math.inf, 0.0, 0.0, 0.0),)
_CLEAN = Emission(0.0, 0.0, 0.0)


class Rows(NamedTuple):
    """Injections in per unit. Each costs ``linear x + quadratic x² + exp_scale exp(exp_rate x)``."""

    unit: Integers
    origin: Floats
    """The output from which it counts. A first segment is the output itself, and later ones add to it."""
    bus: Integers
    direction: Floats
    """The P and the Q that each per unit gives to the bus."""
    range: Floats
    polynomial: Floats
    exponential: Floats

    @classmethod
    def joined(cls, *parts: "Rows") -> "Rows":
        return cls(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))

    def take(self, which: Flags) -> "Rows":
        return Rows._make(column[..., which] for column in self)

    def costs(self, values: Floats) -> Floats:
        (linear, quadratic), (scale, rate) = self.polynomial, self.exponential
        return np.asarray((linear + quadratic * values) * values + scale * np.exp(rate * values))


@dataclass(frozen=True)
class Injections:
    """The objective is their costs and the `constant`, and terms in the voltages."""

    grid: AcGrid
    rows: Rows
    """Those that can move."""
    fixed: Rows
    constant: float
    voltage_cost: Floats
    """Per squared magnitude of each bus."""
    deviation: float
    jumps: float = 0.0
    """The money by which rounded figures keep the pieces of the costs from meeting."""

    @classmethod
    def of(cls, grid: AcGrid, curves: Curves, output_range: Floats) -> Self:
        """With these convex `curves` in place of the units' costs.

        The lines lose what is generated, less what the loads and the shunts' conductances draw.
        """
        weights, base = grid.case.weights, grid.base
        active, for_active, jumps = _active(grid, curves, output_range)
        reactive, for_reactive, more_jumps = _reactive(grid)
        rows = Rows.joined(active, reactive)
        moves = rows.range[1] - rows.range[0] > AC_CANDIDATE
        fixed = rows.take(~moves)
        constant = for_active + for_reactive + fixed.costs(fixed.range[0]).sum()
        constant -= weights.loss * base * grid.buses.load[0].sum()
        voltage_cost = -weights.loss * base * grid.buses.conductance
        return cls(
            grid, rows.take(moves), fixed, constant, voltage_cost, weights.deviation, jumps + more_jumps
        )

    @classmethod
    def of_shortfall(cls, grid: AcGrid) -> Self:
        """The units cost nothing, and any bus may miss either balance, either way, at a cost of 1."""
        free = cls.of(grid, [_FREE] * len(grid.fleet), grid.output_range)
        units = free.rows._replace(polynomial=0 * free.rows.polynomial, exponential=0 * free.rows.exponential)
        bus, ways = np.tile(np.arange(grid.size), 4), np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]])
        zeros, ones = np.zeros(len(bus)), np.ones(len(bus))
        misses = Rows(
            np.full(len(bus), NO_UNIT),
            zeros,
            bus,
            ways.repeat(grid.size, axis=1),
            range=np.array([zeros, math.inf * ones]),
            polynomial=np.array([ones, zeros]),
            exponential=np.array([zeros, zeros]),
        )
        rows = Rows.joined(units, misses)
        return replace(
            free, rows=rows, constant=0.0, voltage_cost=np.zeros(grid.size), deviation=0.0, jumps=0.0
        )

    @property
    def demand(self) -> Floats:
        """The P and the Q that each bus needs from the injections that can move."""
        given = self.fixed.direction * self.fixed.range[0]
        at_buses: Floats = np.array([sums(self.fixed.bus, part, self.grid.size) for part in given])
        return self.grid.buses.load - at_buses

    def values(self, state: State) -> Floats:
        """Those of the injections at a state. For a Q that several units share, it is the first one's."""
        rows = self.rows
        output = np.where(rows.direction[0] != 0, *state.outputs[:, rows.unit])
        return np.asarray(np.clip(output - rows.origin, *rows.range))

    def objective(self, state: State) -> float:
        deviation = np.abs(state.magnitude - 1)[self.grid.buses.is_load_bus].sum()
        of_voltages = self.voltage_cost @ state.magnitude**2 + self.deviation * deviation
        return float(self.constant + self.rows.costs(self.values(state)).sum() + of_voltages)

    def outputs(self, values: Floats) -> Floats:
        """Each unit's P and Q, where the injections have these values."""
        grid, rows = self.grid, Rows.joined(self.rows, self.fixed)
        is_own, given = rows.unit != NO_UNIT, rows.direction * np.append(values, self.fixed.range[0])
        p, q = (sums(rows.unit[is_own], part[is_own], len(grid.fleet)) for part in given)
        is_pooled = _is_pooled(grid)
        offset, share = grid.reactive_sharing(is_pooled)
        together = sums(grid.unit_buses, q * is_pooled, grid.size)[grid.unit_buses]
        return np.array([p, np.where(is_pooled, offset / grid.base + share * together, q)])


def _is_pooled(grid: AcGrid) -> Flags:
    """The units whose Q is free of cost. Those at one bus are one injection, shared out afterwards."""
    is_priced = grid.case.has_reactive_cost[grid.case.running] & (grid.case.weights.cost > 0)
    is_pooled: Flags = ~(is_priced | grid.has_fixed_factor)
    return is_pooled


def _active(grid: AcGrid, curves: Curves, output_range: Floats) -> tuple[Rows, float, float]:
    weights, base, count = grid.case.weights, grid.base, len(grid.fleet)
    direction = np.array([np.ones(count), grid.reactive_ratio])
    curves = curves if weights.cost else [_FREE] * count
    rows, constant, jumps = _segments(grid, np.arange(count), direction, curves, output_range)
    rows.polynomial[0] += weights.loss * base
    if weights.emission:
        emissions = [unit.emission or _CLEAN for unit in grid.fleet]
        terms = np.array([(own.linear, own.quadratic, own.exp_scale, own.exp_rate) for own in emissions])
        (linear, quadratic, scale, rate), origin = terms[rows.unit].T, base * rows.origin
        rows.polynomial[0] += weights.emission * (linear + 2 * quadratic * origin) * base
        rows.polynomial[1] += weights.emission * quadratic * base**2
        rows.exponential[:] = weights.emission * scale * np.exp(rate * origin), rate * base
        is_later = np.diff(rows.unit, prepend=-1) == 0
        constant += (
            weights.emission * sum(own.fixed for own in emissions) - rows.exponential[0, is_later].sum()
        )
    return rows, constant, jumps


def _reactive(grid: AcGrid) -> tuple[Rows, float, float]:
    is_pooled, bus = _is_pooled(grid), grid.unit_buses
    pooled, priced = np.flatnonzero(is_pooled), np.flatnonzero(~is_pooled & ~grid.has_fixed_factor)
    leaders = pooled[np.unique(bus[pooled], return_index=True)[1]]
    totals = np.array(
        [sums(bus[pooled], end[pooled], grid.size)[bus[leaders]] for end in grid.reactive_range]
    )
    units, limits = np.append(leaders, priced), np.hstack([totals, grid.reactive_range[:, priced]])
    curves = [*[_FREE] * len(leaders), *(grid.fleet.units[at].reactive_cost for at in priced)]
    return _segments(grid, units, np.tile([[0.0], [1.0]], len(units)), curves, limits)


def _segments(
    grid: AcGrid, units: Integers, direction: Floats, curves: Curves, limits: Floats
) -> tuple[Rows, float, float]:
    """The rows of these units' costs, their constant, and their jumps."""
    weight, base = grid.case.weights.cost, grid.base
    if (found := Segments.of(curves, *limits)) is None:
        raise InternalError("a cost that was admitted as convex is not")
    origin = np.where(np.diff(found.cell, prepend=-1) > 0, 0.0, found.low)
    rows = Rows(
        unit=units[found.cell],
        origin=origin / base,
        bus=grid.unit_buses[units[found.cell]],
        direction=direction[:, found.cell],
        range=np.array([found.low - origin, found.high - origin]) / base,
        polynomial=weight * np.array([found.marginal_cost(origin) * base, found.quadratic * base**2]),
        exponential=np.zeros((2, len(origin))),
    )
    fixed = sum(burnt(fuels, *ends)[0].fixed for fuels, ends in zip(curves, limits.T.tolist(), strict=True))
    return rows, weight * fixed, weight * found.jumps

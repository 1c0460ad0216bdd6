"""The AC optimal power flow in the products of its voltages. All of it is convex there but the rank of W.

The nodes are the buses and, for each tap that can move, the voltage behind it.
"""

import math
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.conic import ConicProgramme
from gridswarm._power.formulation.programme import Columns, Rows, Term
from gridswarm._power.solving.ac.grid import AcGrid, State
from gridswarm._power.solving.ac.injections import NO_UNIT, Injections
from gridswarm._power.solving.ac.products import Products


class Nodes(NamedTuple):
    voltage: Floats
    """The limits of each."""
    ends: Integers
    """Of each branch."""
    ratio: Floats
    """By which each branch scales the voltage of its first end."""
    tapped: Integers
    """The branches whose tap can move."""
    links: Integers
    """The ends of the branches, and then the two sides of those taps."""
    admittance: Floats
    """Of each link."""

    @classmethod
    def of(cls, grid: AcGrid) -> "Nodes":
        (low, high), ends = grid.branches.tap, grid.branches.ends.copy()
        tapped = np.flatnonzero(low < high)
        buses, behind = ends[0, tapped], grid.size + np.arange(len(tapped))
        voltage = np.hstack([grid.buses.voltage, grid.buses.voltage[:, buses] / [high[tapped], low[tapped]]])
        ends[0, tapped] = behind
        admittance = np.append(grid.admittance, grid.admittance[tapped])
        links = np.hstack([ends, [buses, behind]])
        return cls(voltage, ends, np.where(low < high, 1.0, 1 / low), tapped, links, admittance)


class Relaxation:
    """Without any cone on the rank, which `products` adds. It is tight at the point that it is `near`."""

    def __init__(
        self, injections: Injections, near: State | None, nodes: Nodes, cliques: list[list[int]]
    ) -> None:
        self.grid, self.nodes, self.programme = injections.grid, nodes, ConicProgramme()
        self.injections = injections
        self.products = Products(self.programme, nodes.voltage, nodes.links, nodes.admittance, cliques)
        self.injected = self._add_injections(near)
        self.switched = np.flatnonzero(self.grid.buses.shunt[0] < self.grid.buses.shunt[1])
        shunts, self.shunt_rows = self._add_shunts()
        self.balances = self._add_balances(shunts)
        self.rated = np.flatnonzero(np.isfinite(self.grid.branches.rating))
        self.rating_rows = [self._add_ratings(end) for end in (0, 1)]
        low, high = self.grid.branches.angle
        self.narrow = np.flatnonzero(high - low <= math.pi)
        self.angle_rows = self._add_angle_limits()
        self._add_taps()
        if injections.deviation:
            self._add_deviation(injections.deviation)

    def _add_injections(self, near: State | None) -> Columns:
        """An exponential term becomes a parabola that touches it there, and is nowhere above it."""
        injections, rows, programme = self.injections, self.injections.rows, self.programme
        (linear, quadratic), (scale, rate), (low, high) = (
            rows.polynomial,
            rows.exponential,
            _ranges(injections),
        )
        programme.constant = injections.constant - injections.jumps
        if scale.any():
            x = low if near is None else injections.values(near)
            x, least = np.where(scale > 0, x, 0.0), np.where(scale > 0, np.where(rate > 0, low, high), 0.0)
            value, bend = scale * np.exp(rate * x), 0.5 * rate**2 * scale * np.exp(rate * least)
            linear, quadratic = linear + rate * value - 2 * bend * x, quadratic + bend
            programme.constant += float((value - rate * value * x + bend * x**2).sum())
        programme.charge(
            "of the shunts' conductance", injections.voltage_cost, self.products.w[: self.grid.size]
        )
        return programme.variables("injections", low, high, linear, quadratic)

    def _add_shunts(self) -> tuple[Columns, list[Rows]]:
        """A shunt that can move gives any Q from ``low w`` to ``high w``."""
        limits, w = self.grid.buses.shunt[:, self.switched], self.products.w[self.switched]
        reach = np.abs(limits).max(axis=0) * self.grid.buses.voltage[1, self.switched] ** 2
        q = self.programme.variables("shunts", -reach, reach)
        self.programme.implied.append(q)
        sides = zip((1.0, -1.0), limits, strict=True)
        return q, [
            self.programme.constrain("shunts", (sign, q), (-sign * end, w), lower=0.0) for sign, end in sides
        ]

    def _flow(self, flow: int, branches: Integers | slice = slice(None), sign: float = 1.0) -> list[Term]:
        """One of the four flows of these branches."""
        (a, b), ratio, products = self.nodes.ends[:, branches], self.nodes.ratio[branches], self.products
        table = sign * self.grid.flow_tables[flow][:, branches]
        return [
            (table[0] * ratio**2, products.w[a]),
            (table[1], products.w[b]),
            (table[2] * ratio, products.real(a, b)),
            products.imaginary(a, b, table[3] * ratio),
        ]

    def _add_balances(self, shunts: Columns) -> Rows:
        grid, programme, injections = self.grid, self.programme, self.injections
        demand = injections.demand
        low, high = grid.buses.shunt
        given = np.array([-grid.buses.conductance, np.where(low < high, 0.0, low)])
        own = given, self.products.w[: grid.size]
        rows = programme.constrain("balances", own, lower=demand, upper=demand, shape=demand.shape)
        programme.add_to("balances", rows[:, injections.rows.bus], (injections.rows.direction, self.injected))
        programme.add_to("balances", rows[1, self.switched], (1.0, shunts))
        for flow in range(4):
            for term in self._flow(flow, sign=-1.0):
                programme.add_to("balances", rows[flow % 2, grid.branches.ends[flow // 2]], term)
        return rows

    def _add_ratings(self, end: int) -> Rows:
        constant = np.outer([1.0, 0.0, 0.0], self.grid.branches.rating[self.rated])
        p, q = (self._flow(2 * end + k, self.rated) for k in (0, 1))
        return self.programme.second_order("ratings", len(self.rated), [], p, q, constant=constant)

    def _add_angle_limits(self) -> list[Rows]:
        """The rows of the lower and the upper limits. Two lifted cuts follow (Coffrin and others 2017)."""
        (a, b), (low, high) = self.nodes.ends[:, self.narrow], self.grid.branches.angle[:, self.narrow]
        programme, products, c = self.programme, self.products, self.products.real(a, b)
        rows = [
            programme.constrain(
                "angle limits",
                (-sign * np.sin(end), c),
                products.imaginary(a, b, sign * np.cos(end)),
                lower=0.0,
            )
            for sign, end in ((1.0, low), (-1.0, high))
        ]
        middle, e = 0.5 * (high + low), np.cos(0.5 * (high - low))
        of_a, of_b = self.nodes.voltage[:, a], self.nodes.voltage[:, b]
        t_a, t_b, k = of_a.sum(axis=0), of_b.sum(axis=0), of_a[0] * of_b[0] - of_a[1] * of_b[1]
        for x_a, x_b, sign in zip(of_a, of_b, (-1.0, 1.0), strict=True):
            programme.constrain(
                "lifted cuts",
                (t_a * t_b * np.cos(middle), c),
                products.imaginary(a, b, t_a * t_b * np.sin(middle)),
                (-e * x_b * t_b, products.w[a]),
                (-e * x_a * t_a, products.w[b]),
                lower=sign * e * x_a * x_b * k,
            )
        return rows

    def _add_taps(self) -> None:
        """The voltage behind a tap is r times that of its bus, with ``(r − least) (most − r) ≥ 0``."""
        tapped, products = self.nodes.tapped, self.products
        bus, behind = self.grid.branches.ends[0, tapped], self.nodes.ends[0, tapped]
        most, least = 1 / self.grid.branches.tap[:, tapped]
        self.programme.constrain("a tap turns nothing", products.imaginary(bus, behind), lower=0.0, upper=0.0)
        terms = (
            (least + most, products.real(bus, behind)),
            (-1.0, products.w[behind]),
            (-least * most, products.w[bus]),
        )
        self.programme.constrain("range of a tap", *terms, lower=0.0)

    def _add_deviation(self, weight: float) -> None:
        """``D = ||V| − 1|`` has ``w ≥ (1 − D)²`` and ``D (v_max + 1) ≥ w − 1``."""
        buses = np.flatnonzero(self.grid.buses.is_load_bus)
        w, (low, high) = self.products.w[buses], self.grid.buses.voltage[:, buses]
        d = self.programme.variables("deviations", 0.0, np.maximum(high - 1, 1 - low), weight)
        self.programme.constrain("deviation above 1", (high + 1, d), (-1.0, w), lower=-1.0)
        entries = [(1.0, w)], [(1.0, w)], [(-2.0, d)]
        self.programme.second_order(
            "deviation below 1", len(buses), *entries, constant=[[1.0], [-1.0], [2.0]]
        )


def _ranges(injections: Injections) -> Floats:
    """Those of the injections, made finite where that cuts off no feasible point.

    The only unlimited Q of a bus is held by its balance, and its last segment counts from an origin that may
    lie far outside that reach. A shortfall is 0 at any feasible point.
    """
    grid, rows = injections.grid, injections.rows
    is_open = np.isinf(rows.range).any(axis=0) & (rows.unit != NO_UNIT)
    is_alone = np.bincount(grid.unit_buses[np.unique(rows.unit[is_open])], minlength=grid.size)[rows.bus] == 1
    finite = np.abs(np.where(np.isinf(rows.range), 0.0, rows.range)).max(axis=0) + np.abs(rows.origin)
    reach = np.where(is_alone, 2 * grid.reactive_reach[rows.bus] / grid.base + finite, math.inf)
    reach = np.where(rows.unit == NO_UNIT, 1.0, reach)
    return np.asarray(np.where(np.isinf(rows.range), np.copysign(reach, rows.range), rows.range))

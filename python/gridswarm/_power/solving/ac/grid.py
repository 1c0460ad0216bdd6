"""The live part of an AC case, in per unit and radians, with its buses in an order of elimination."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._power.formulation.programme import sums
from gridswarm._power.model.ac import AcCase, OperatingPoint


class Buses(NamedTuple):
    """Here and below, a pair is two rows: P and Q, or a lower and an upper limit."""

    load: Floats
    conductance: Floats
    shunt: Floats
    voltage: Floats
    is_load_bus: Flags
    is_reference: Flags


class Branches(NamedTuple):
    ends: Integers
    impedance: Floats
    charging: Floats
    tap: Floats
    shift: Floats
    rating: Floats
    angle: Floats


class State(NamedTuple):
    """An operating point in the grid's own terms."""

    outputs: Floats
    """P and Q of each unit in service."""
    magnitude: Floats
    angle: Floats
    shunt: Floats
    tap: Floats


class AcGrid:
    def __init__(self, case: AcCase) -> None:
        network, lines, live = case.network, case.live_lines, np.flatnonzero(case.is_live)
        self.case, self.base = case, network.base_mva
        links = np.searchsorted(live, network.ends[:, lines]).T.tolist()
        self.order = live[[clique[0] for clique in _core.elimination_cliques(len(live), links)]]
        """The case's number of each bus."""
        self.place = np.full(len(case.buses), -1)
        self.place[self.order] = np.arange(len(live))
        self.buses = Buses(
            load=case.of_buses("load", "reactive_load")[:, self.order] / self.base,
            conductance=case.of_buses("conductance")[0, self.order] / self.base,
            shunt=case.shunt_range[:, self.order] / self.base,
            voltage=case.of_buses("v_min", "v_max")[:, self.order],
            is_load_bus=case.is_load_bus[self.order],
            is_reference=case.references[network.islands[self.order]] == self.order,
        )
        self.branches = Branches(
            ends=self.place[network.ends[:, lines]],
            impedance=case.of_lines("resistance", "reactance")[:, lines],
            charging=case.of_lines("charging")[0, lines],
            tap=case.tap_range[:, lines],
            shift=network.shift[lines],
            rating=network.rating[lines] / self.base,
            angle=np.array([network.angle_min[lines], network.angle_max[lines]]),
        )
        self.native = _core.AcGrid(self.base, self.buses, self.branches)
        self.fleet = case.fleet if len(case.running) == len(case.fleet) else case.fleet.take(case.running)
        self.unit_buses = self.place[case.unit_buses[case.running]]
        self.output_range = np.hstack([self.fleet.p_min, self.fleet.p_max]).T
        self.reactive_range = np.hstack([self.fleet.q_min, self.fleet.q_max]).T
        """These two are in MW and MVAr, as costs are."""
        self.has_fixed_factor = ~np.isnan(self.fleet.reactive_ratio.ravel())
        self.reactive_ratio = np.where(self.has_fixed_factor, self.fleet.reactive_ratio.ravel(), 0.0)

    @property
    def size(self) -> int:
        return len(self.order)

    @cached_property
    def flow_tables(self) -> Floats:
        """``[flow][product][branch]``: P and Q into either end, per u², v², u v cos δ and u v sin δ."""
        return self.native.flow_tables().reshape(-1, 4, 4).transpose(1, 2, 0)

    @cached_property
    def admittance(self) -> Floats:
        """The magnitude of each branch's series admittance."""
        resistance, reactance = self.branches.impedance
        return np.asarray(1 / np.sqrt(resistance * resistance + reactance * reactance))

    @cached_property
    def reactive_reach(self) -> Floats:
        """MVAr that no unit without a limit passes, if it is the only one: all that its bus could take."""
        buses, branches = self.buses, self.branches
        highest = buses.voltage[1, branches.ends] / [branches.tap[0], np.ones(len(self.admittance))]
        through = highest * (
            self.admittance * (highest[0] + highest[1]) + np.abs(branches.charging) * highest
        )
        own = np.abs(buses.load[1]) + np.abs(buses.shunt).max(axis=0) * buses.voltage[1] ** 2
        limits = np.where(
            np.isinf(self.reactive_range), self.reactive_ratio * self.output_range, self.reactive_range
        )
        of_units = sums(self.unit_buses, np.abs(limits).max(axis=0), self.size)
        of_lines = sums(branches.ends.ravel(), through.ravel(), self.size)
        return np.asarray(self.base * (own + of_lines) + of_units)

    def reactive_sharing(self, is_sharing: Flags) -> tuple[Floats, Floats]:
        """An offset in MVAr and a share, by which these units split the Q that they give to a bus together.

        All then stand at the same fraction of their ranges, so they keep their limits if their sum does.
        """
        bus, (low, high) = (
            self.unit_buses,
            np.where(is_sharing & ~self.has_fixed_factor, self.reactive_range, 0.0),
        )
        if np.isinf(high - low).any():
            reach = self.reactive_reach[bus]
            low, high = np.maximum(low, -reach), np.minimum(high, reach)
        weight = np.where(sums(bus, high - low, self.size)[bus] > 0, high - low, is_sharing)
        total = sums(bus, weight, self.size)[bus]
        share = weight / np.where(total > 0, total, 1.0)
        return low - share * sums(bus, low, self.size)[bus], share

    def flows(self, state: State) -> Floats:
        """Four rows: P and Q into each branch's first end, and into its second."""
        first, second = self.branches.ends
        u, v = state.magnitude[first] / state.tap, state.magnitude[second]
        across = state.angle[first] - state.angle[second]
        products = np.array([u * u, v * v, u * v * np.cos(across), u * v * np.sin(across)])
        return np.asarray((self.flow_tables * products).sum(axis=1))

    def by_bus(self, values: Floats, if_dead: float | Floats = 0.0) -> Floats:
        """In the order of the case."""
        return np.where(self.case.is_live, values[self.place], if_dead)

    def operating_point(self, state: State) -> OperatingPoint:
        case = self.case
        outputs, tap = np.zeros((2, len(case.fleet))), case.of_lines("tap")[0]
        outputs[:, case.running], tap[case.live_lines] = self.base * state.outputs, state.tap
        angle = self.by_bus(np.degrees(state.angle))
        angle -= angle[case.references[case.network.islands]]
        shunt = self.by_bus(self.base * state.shunt, case.shunt_range[0])
        shunt = np.where(case.shunt_range[0] < case.shunt_range[1], shunt, case.shunt_range[0])
        return OperatingPoint(outputs[0], outputs[1], self.by_bus(state.magnitude), angle, shunt, tap)

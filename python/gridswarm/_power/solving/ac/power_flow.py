"""The power flow of a point's controls or of a case's set points, and the decoder of a search."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.errors import InputError
from gridswarm._power.formulation.programme import sums
from gridswarm._power.model.ac import OperatingPoint
from gridswarm._power.model.ac_objective import AcWeights
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.tolerances import AC_CANDIDATE
from gridswarm._power.solving.ac.grid import AcGrid, State
from gridswarm._power.solving.certificate import NoAnswerError

DIVERGED = (
    "The power flow does not converge within 10 iterations of Newton's method. The network may be unable to "
    "carry these injections at these voltages."
)


class Flow(NamedTuple):
    """A power flow that has converged."""

    point: OperatingPoint
    value: float
    violation: float
    """The sum of every excess over a limit, in per unit."""
    iterations: int


class _Rules(NamedTuple):
    """Which buses hold their voltage, and each unit's Q: ``ratio P + offset + share (the rest)``."""

    holds_voltage: Flags
    ratio: Floats
    offset: Floats
    share: Floats


class _Setup(NamedTuple):
    """What the native decoder reads."""

    holds_voltage: Flags
    ratio: Floats
    offset: Floats
    share: Floats
    fleet: Fleet
    bus: Integers
    is_slack: Flags
    reactive_limits: Floats
    is_priced: Flags
    reactive_fleet: Fleet
    voltage_buses: Integers
    shunt_buses: Integers
    tap_branches: Integers
    bounds: Floats
    weights: AcWeights
    start: Floats
    """Two rows: magnitudes and angles."""


class PowerFlows:
    """No start depends on an earlier power flow, so the same controls always give the same bits."""

    def __init__(self, grid: AcGrid) -> None:
        self.grid, self.case = grid, grid.case
        islands = self.case.network.islands
        for island in np.unique(islands[grid.order]).tolist():
            if island not in self.case.slack_units:
                name = self.case.network.island_name(island)
                raise NoAnswerError(f"There is no power flow: no unit can take up the balance of {name}.")

    def of_controls(self, x: Floats) -> Flow | None:
        """With every voltage of x held. None if it converges from no start."""
        if self._from_typical is not None and (flow := self._solve(self._from_typical, x)):
            return flow
        return self._from_first_of(chain(self._starts_for(x), [self._own_start]), self._holding_all, x)

    def values(self, rows: Floats) -> Floats:
        """The objective of `of_controls` for each row, or NaN."""
        values = np.full(len(rows), np.nan)
        if self._from_typical is not None:
            values = self._from_typical.problem().evaluate(rows)[0]
        for at in np.flatnonzero(np.isnan(values)):
            if np.isfinite(rows[at]).all() and (flow := self.of_controls(rows[at])):
                values[at] = flow.value
        return values

    def of_set_points(self) -> Flow | None:
        """By the rules of MATPOWER's `runpf`, and from the case's own voltages if it converges from there."""
        if self._set_points is None:
            raise InputError("the case has no set points (each unit's p_set), so a power flow needs controls")
        rules, x = self._set_points
        return self._from_first_of(chain([self._own_start], self._starts_for(x)), rules, x)

    @cached_property
    def for_search(self) -> _core.AcDecoder:
        """A bus whose units cannot vary their Q holds no voltage, or no point would ever be feasible."""
        (low, high), start = self.grid.reactive_range, self._typical_start
        rules = self._holding((low < high) & ~self.grid.has_fixed_factor)
        return self._decoder(rules, _no_load_start(self.grid.native) if start is None else start)

    def of_search(self, x: Floats) -> Flow | None:
        return self._solve(self.for_search, x)

    def _from_first_of(self, starts: Iterable[Floats], rules: _Rules, x: Floats) -> Flow | None:
        return next(filter(None, (self._solve(self._decoder(rules, start), x) for start in starts)), None)

    @cached_property
    def _from_typical(self) -> _core.AcDecoder | None:
        return None if self._typical_start is None else self._decoder(self._holding_all, self._typical_start)

    @cached_property
    def _holding_all(self) -> _Rules:
        return self._holding(np.ones(len(self.grid.fleet), dtype=bool))

    def _holding(self, can_hold: Flags, otherwise: Floats | None = None) -> _Rules:
        """The buses of these units hold their voltage. Elsewhere units give `otherwise`, or their fixed Q."""
        grid, bus = self.grid, self.grid.unit_buses
        holds_voltage = np.bincount(bus[can_hold | self._is_slack], minlength=grid.size) > 0
        has_free_unit = np.bincount(bus[~grid.has_fixed_factor], minlength=grid.size) > 0
        is_sharing = holds_voltage[bus] & ~(grid.has_fixed_factor & has_free_unit[bus])
        offset, share = grid.reactive_sharing(is_sharing)
        given = grid.reactive_range[0] if otherwise is None else otherwise
        offset = np.where(is_sharing | grid.has_fixed_factor, offset, given)
        return _Rules(holds_voltage, grid.reactive_ratio, offset, share)

    @cached_property
    def _is_slack(self) -> Flags:
        return np.isin(self.case.running, list(self.case.slack_units.values()))

    @cached_property
    def _set_points(self) -> tuple[_Rules, Floats] | None:
        case, units = self.case, self.grid.fleet.units
        if any(case.fleet.units[at].p_set is None for at in case.controls.units):
            return None
        voltage, shunt = case.of_buses("voltage", "shunt")
        for unit, bus in zip(units, case.unit_buses[case.running], strict=True):
            voltage[bus] = unit.v_set or voltage[bus]
        output = np.array([unit.p_set or 0.0 for unit in case.fleet])
        can_hold = np.array([unit.v_set is not None for unit in units])
        rules = self._holding(can_hold, np.array([unit.q_set for unit in units]))
        return rules, case.controls.of(output, voltage, shunt, case.of_lines("tap")[0])

    @property
    def _own_start(self) -> Floats:
        magnitude, angle = self.case.of_buses("voltage", "angle")[:, self.grid.order]
        return np.array([magnitude, angle * (np.pi / 180)])

    def _starts_for(self, x: Floats) -> Iterator[Floats]:
        """Without load, and then with it. The second is worked out only once the first has failed."""
        magnitude, angle = no_load = self._start_holding(x)
        yield no_load
        yield np.array([magnitude, angle + self._loaded_angles(x)])

    def _loaded_angles(self, x: Floats) -> Floats:
        """Those of a linear flow in which the loads of each island share any surplus of the units of x.

        From no load, Newton's first step knows no losses and sends the surplus to the slack, however weak.
        """
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        grid, case = self.grid, self.case
        buses, island = grid.place[case.unit_buses[case.controls.units]], case.network.islands[grid.order]
        given = sums(buses, case.controls.split(x)[0], grid.size) / grid.base - grid.buses.load[0]
        size = np.abs(grid.buses.load[0]) + AC_CANDIDATE
        given -= np.maximum(sums(island, given, 0), 0.0)[island] * size / sums(island, size, 0)[island]
        links = sparse.csr_matrix((grid.admittance, grid.branches.ends), (grid.size,) * 2)
        links += links.T
        own = links @ np.ones(grid.size) + grid.buses.is_reference
        given[grid.buses.is_reference] -= sums(island, given, 0)[island[grid.buses.is_reference]]
        return np.asarray(spsolve((sparse.diags(own) - links).tocsc(), given))

    def _start_holding(self, x: Floats) -> Floats:
        """Where little current flows while the voltages of x are held, however stiff their lines are."""
        grid, controls, limits = self.grid, self.case.controls, self.grid.buses.voltage.copy()
        limits[:, grid.place[controls.buses]] = controls.split(x)[1]
        return _no_load_start(_core.AcGrid(grid.base, grid.buses._replace(voltage=limits), grid.branches))

    @cached_property
    def _typical_start(self) -> Floats | None:
        """The voltages of a typical operating point, which save an iteration; None if it has no flow."""
        rules = self._holding(~self.grid.has_fixed_factor)
        for start in (_no_load_start(self.grid.native), self._own_start):
            if solved := self._decoder(rules, start).solve(self._typical_controls(start).tolist()):
                return np.array([solved[0]["magnitude"], solved[0]["angle"]])
        return None

    def _typical_controls(self, start: Floats) -> Floats:
        """Each island's units are evenly loaded to meet its load, and the voltages are those of the start."""
        case, islands = self.case, self.case.network.islands
        low, high, island = case.fleet.p_min.ravel(), case.fleet.p_max.ravel(), islands[case.unit_buses]
        count = islands.max() + 1
        wanted = sums(islands, case.of_buses("load")[0], count) - sums(island, low, count)
        room = sums(island, high - low, count)
        loading = np.clip(wanted / np.where(room > 0, room, 1.0), 0, 1)[island]
        shunt, tap = (0.5 * (ends[0] + ends[1]) for ends in (case.shunt_range, case.tap_range))
        return case.controls.of(low + loading * (high - low), self.grid.by_bus(start[0]), shunt, tap)

    def _decoder(self, rules: _Rules, start: Floats) -> _core.AcDecoder:
        grid, case = self.grid, self.case
        setup = _Setup(
            *rules,
            fleet=grid.fleet,
            bus=grid.unit_buses,
            is_slack=self._is_slack,
            reactive_limits=grid.reactive_range,
            is_priced=case.has_reactive_cost[case.running],
            reactive_fleet=case.reactive_fleet,
            voltage_buses=grid.place[case.controls.buses],
            shunt_buses=grid.place[case.controls.shunts],
            tap_branches=np.searchsorted(case.live_lines, case.controls.taps),
            bounds=case.control_range,
            weights=case.weights,
            start=start,
        )
        return _core.AcDecoder(grid.native, setup)

    def _solve(self, decoder: _core.AcDecoder, x: Floats) -> Flow | None:
        if (solved := decoder.solve(x.tolist())) is None:
            return None
        (found, value, violation, iterations), grid, controls = solved, self.grid, self.case.controls
        outputs = found["outputs"].reshape(-1, 2).T / grid.base
        state = State(outputs, found["magnitude"], found["angle"], grid.buses.shunt[0], grid.branches.tap[0])
        point = grid.operating_point(state)
        point.output[controls.units], _, point.shunt[controls.shunts], point.tap[controls.taps] = (
            controls.split(x)
        )
        return Flow(point._replace(angle=(point.angle + 180) % 360 - 180), value, violation, iterations)


def _no_load_start(grid: _core.AcGrid) -> Floats:
    found = grid.no_load_voltages()
    return np.array([found["magnitude"], found["angle"]])

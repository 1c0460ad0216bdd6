"""The AC optimal power flow: its data, its power flow, its check, and the two ways to solve it."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base.arguments import Arrays, Floats, floats, real
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.fields import Record
from gridswarm._base.text import plural
from gridswarm._engine.result import POWER_FLOW, Check, Result, Violation
from gridswarm._engine.run import Run, search
from gridswarm._io.cases.solutions import operating_point_in
from gridswarm._io.reading.context import Context
from gridswarm._power.checks import ac as checks
from gridswarm._power.checks.pricing import confirmed
from gridswarm._power.display.ac import AcView
from gridswarm._power.model.ac import AcCase
from gridswarm._power.model.tolerances import AC_CANDIDATE, AC_CHECK_TOLERANCE
from gridswarm._power.problems.ac_schedule import point_of, schedule_of
from gridswarm._power.problems.base import PowerProblem, PowerResult, unrepaired
from gridswarm._power.problems.reading.ac import read_ac
from gridswarm._power.solving.ac.bounds import STRENGTHS
from gridswarm._power.solving.ac.grid import AcGrid
from gridswarm._power.solving.ac.power_flow import DIVERGED, Flow, PowerFlows
from gridswarm._power.solving.ac.proof import AcProof
from gridswarm._power.solving.certificate import Claim, NoAnswerError
from gridswarm._power.solving.deadline import Deadline


class OptimalPowerFlow(PowerProblem[AcCase]):
    """Choose the outputs, voltages, shunts and taps of an AC network. Power is in MW and MVAr.

    A point `x` is the controls: the MW of each unit but the slack, the voltage at each bus that has a unit,
    the MVAr of each bus with a `shunt_range`, and the ratio of each line with a `tap_range`. A power flow
    gives the rest. The exact method finds a local optimum with its prices, and then proves a bound. Its
    option "bound" names the strongest to try: "none", "multipliers", "soc" or "sdp".

    Parameters
    ----------
    units : sequence of records
        As for `Dispatch`, each with its `bus`. Optional: `q_min`, `q_max`, `reactive_cost`, `reactive_ratio`,
        and the set points `p_set`, `q_set` and `v_set`.
    network : record
        `buses`, each with `name`, `v_min` and `v_max` and optionally `load`, `reactive_load`, `conductance`,
        `shunt` and `shunt_range`; `lines`, each with `from`, `to` and `reactance` and optionally
        `resistance`, `charging`, `limit`, `tap`, `tap_range`, `shift`, `angle_min` and `angle_max`;
        `base_mva`; and the `slack` bus.
    objective : {"cost", "loss", "emission", "deviation"}, or a dict of weights for them
        The deviation is the sum of ``||V| − 1|`` over the buses without a unit.

    Examples
    --------
    >>> import gridswarm as gs
    >>> units = [{"bus": "Plant", "p_min": 0, "p_max": 200, "linear": 20}]
    >>> buses = [{"name": "Plant", "v_min": 0.95, "v_max": 1.05},
    ...          {"name": "Town", "v_min": 0.95, "v_max": 1.05, "load": 100, "reactive_load": 30}]
    >>> lines = [{"from": "Plant", "to": "Town", "resistance": 0.02, "reactance": 0.1}]
    >>> result = gs.solve(gs.OptimalPowerFlow(units, {"buses": buses, "lines": lines}))
    >>> result.schedule["output"].round(2), result.schedule["nodal_price"].round(2), result.message
    (array([102.2]), array([20.  , 20.83]), 'The optimum is proven.')
    """

    name = _kind = "opf"
    _search_options = _proof_options = ("bound",)
    _has_costs = True

    def __init__(
        self, units: Any, network: Mapping[str, Any], *, objective: str | Mapping[str, float] = "cost"
    ) -> None:
        with Context() as context:
            self._case = AcCase.of({"units": units, "network": network, "objective": objective})
            context.notes += self._case.notes()

    @staticmethod
    def _case_of(record: Mapping[str, Any]) -> AcCase:
        return AcCase.of(record)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        objective: str | Mapping[str, float] | None = None,
        *,
        wide: bool = False,
        valves: bool = False,
        strict: bool = False,
    ) -> Self:
        """An AC optimal power flow from a MATPOWER case or a native JSON case.

        What had to be assumed is reported as a `UserWarning`. What may have been misread is in `doubts` too.

        Parameters
        ----------
        path : path
        objective : {"cost", "loss", "emission", "deviation"}, or a dict of weights for them, optional
            By default that of the case file, or else the cost.
        wide : bool, default False
            The variant of `opf30` in which load buses may reach 1.10 per unit, and not only 1.05.
        valves : bool, default False
            The variant of `opf30` whose costs have valve points.
        strict : bool, default False
            Refuse the file if there is any doubt about it.

        Examples
        --------
        >>> import gridswarm as gs
        >>> round(gs.solve(gs.problem("opf30", objective="loss"), options={"bound": "none"}).fun, 4)
        3.0839
        """
        with Context.of(strict=strict) as context:
            loaded, has_costs = read_ac(path, objective, context, wide=wide, valves=valves)
        problem = cls._of_files(loaded, context, "")
        problem._has_costs = has_costs
        return problem

    def __getstate__(self) -> Record:
        return {key: value for key, value in super().__getstate__().items() if key not in ("_grid", "_flows")}

    @cached_property
    def _grid(self) -> AcGrid:
        return AcGrid(self._case)

    @cached_property
    def _flows(self) -> PowerFlows:
        return PowerFlows(self._grid)

    @property
    def bounds(self) -> Floats:
        """The lower and upper limit of each control."""
        return self._case.control_range.T.copy()

    def _controls(self, name: str, given: ArrayLike, ndim: int = 1) -> Floats:
        x, sizes = floats(name, given), [len(part) for part in self._case.controls]
        if x.ndim != ndim or x.shape[-1] != sum(sizes):
            parts = ", ".join(map(plural, sizes, ("output", "voltage", "shunt", "tap")))
            shape = x.shape[1:] if ndim == 2 and x.shape[:1] == (1,) else x.shape
            raise InputError(f"{name} must be {plural(sum(sizes), 'control')} ({parts}); got shape {shape}")
        return x

    def evaluate(self, rows: ArrayLike) -> Floats:
        """The objective of each row of controls, whatever limits it breaks; NaN without a power flow."""
        points = self._controls("x", rows, 2)
        try:
            return self._flows.values(points)
        except NoAnswerError:
            return np.full(len(points), math.nan)

    def power_flow(self, x: ArrayLike | Result | None = None) -> PowerResult:
        """The power flow at these controls or, without them, at the case's set points. No limit is enforced.

        Returns
        -------
        PowerResult
            It has a `schedule` if the power flow converges, and is a `success` if it also keeps all limits.
            ``check(result)`` lists those that it breaks.

        Examples
        --------
        >>> import gridswarm as gs
        >>> problem = gs.problem("opf30")
        >>> flow = problem.power_flow(problem.bounds.mean(axis=1))
        >>> round(float(flow.schedule["losses"]), 3), problem.check(flow).violations[0].rule
        (7.451, 'q_min')
        """
        started, run = time.perf_counter(), Run(seed=0, method=POWER_FLOW)
        controls = None if x is None else self._controls("x", x.x if isinstance(x, Result) else x)
        if controls is not None and not np.isfinite(controls).all():
            raise InputError("every control of a power flow must be a finite number")
        try:
            flow = self._flow_at(controls)
        except NoAnswerError as error:
            return self._finished(replace(self._failed(error, run), seconds=time.perf_counter() - started))
        check = self._check_flow(flow, AC_CHECK_TOLERANCE)
        limits = (
            f"breaks {plural(len(check.violations), 'limit')}" if check.violations else "keeps every limit"
        )
        result = Result(
            x=self._case.controls.at(flow.point) if controls is None else controls.copy(),
            fun=check.fun,
            success=check.feasible,
            message=f"The power flow converges in {plural(flow.iterations, 'iteration')}, and {limits}.",
            nfev=1,
            nit=flow.iterations,
            violation=math.fsum(violation.amount for violation in check.violations),
            method=run.method,
            seed=run.seed,
            schedule=schedule_of(self._case, flow.point),
            seconds=time.perf_counter() - started,
        )
        return self._finished(result)

    def _flow_at(self, x: Floats | None) -> Flow:
        if x is not None and self._case.controls.split(x)[1].min() <= 0:
            raise NoAnswerError("There is no power flow: every voltage among the controls must be above 0.")
        flow = self._flows.of_set_points() if x is None else self._flows.of_controls(x)
        if flow is None:
            raise NoAnswerError(DIVERGED)
        return flow

    def _check_flow(self, flow: Flow, tolerance: float) -> Check:
        """A power flow's balances hold only to its own tolerance, however little a caller allows."""
        point = flow.point
        confirmed(flow.value, checks.objective_terms(self._case, point, checks.line_flows(self._case, point)))
        return checks.check(self._case, point, tolerance, max(tolerance, AC_CHECK_TOLERANCE))

    def check(
        self, x: ArrayLike | Mapping[str, Any] | Result, *, tolerance: float = AC_CHECK_TOLERANCE
    ) -> Check:
        """The objective of controls, a schedule or a result, and each rule broken by over `tolerance` pu.

        Controls first get their power flow, and break "power_flow" if they have none. The other rules are
        "p_min", "p_max", "q_min", "q_max", "power_factor", "v_min", "v_max", "shunt", "tap", "line", "angle",
        "balance", "reactive_balance" and "finite". Amounts are in MW, MVAr, MVA, per unit or degrees.

        Examples
        --------
        >>> import gridswarm as gs
        >>> wide = gs.solve(gs.problem("opf30", wide=True), options={"bound": "none"})
        >>> [violation.rule for violation in gs.problem("opf30").check(wide.x).violations].count("v_max")
        24
        """
        tolerance = real("tolerance", tolerance, minimum=0)
        given = (x.schedule or {}) | {"x": x.x} if isinstance(x, Result) else x
        if isinstance(given, Mapping):
            # A schedule stands for its x only while the two agree.
            point = point_of(self._case, given) if "voltage" in given or given.get("x") is None else None
            controls = None if given.get("x") is None else self._controls("x", given["x"])
            if point is not None and (
                controls is None or np.allclose(controls, self._case.controls.at(point), 0, 1e-9)
            ):
                return checks.check(self._case, point, tolerance, tolerance)
            given = given["x"]
        controls = self._controls("x", given)
        if not np.isfinite(controls).all():
            return Check(math.nan, [Violation("finite", math.inf, "not every control is a finite number")])
        try:
            return self._check_flow(self._flow_at(controls), tolerance)
        except NoAnswerError as error:
            return Check(math.nan, [Violation("power_flow", math.inf, error.reason)])

    def _take_bound(self, run: Run) -> tuple[str, Run]:
        """The strongest bound to try, and the run without that option, once the rest is known to fit."""
        if self._case.weights.cost and not self._has_costs:
            raise InputError(
                f"{self.name} has no generator costs (gencost), so it can have a power flow (--flow) or its "
                "losses minimised (--objective loss)"
            )
        if run.x0 is not None:
            self._controls("x0", run.x0)
        strength, run = run.take_option("bound", STRENGTHS[0])
        if not isinstance(strength, str) or strength not in STRENGTHS:
            raise unknown("bound", strength, STRENGTHS)
        return strength, run

    def _prove(self, run: Run, deadline: Deadline) -> Claim:
        strength, run = self._take_bound(run)
        start = None if run.x0 is None else self._flows.of_controls(run.x0)
        claim = AcProof(self._grid, strength, deadline, start).prove()
        return replace(claim, schedule=self._completed(claim.schedule))

    def _completed(self, schedule: Arrays) -> Arrays:
        return schedule_of(self._case, point_of(self._case, schedule)) | schedule

    def _fitness(self, run: Run) -> tuple[_core.Problem, Run]:
        _, run = self._take_bound(run)
        tolerance = 0.0 if run.constraint_tol is None else run.constraint_tol
        return self._flows.for_search.problem(), replace(run, constraint_tol=tolerance)

    def _validate_search(self, run: Run) -> None:
        try:
            _core.validate(*self._fitness(run))
        except NoAnswerError:
            return  # an answer, not bad input

    def _search(self, run: Run) -> Result:
        result = search(*self._fitness(run))
        flow = self._flows.of_search(result.x)
        if flow is None:
            message = "The search found no point whose power flow converges. The exact method needs none."
            return replace(result, fun=math.nan, success=False, message=message)
        x = np.clip(self._case.controls.at(flow.point), *self._case.control_range)
        # An answer that breaks a limit by more could pass the bound.
        check = self._check_flow(flow, AC_CANDIDATE)
        if not check.feasible:
            return unrepaired(result, result.x, check)
        return replace(result, x=x, schedule=schedule_of(self._case, flow.point))

    def _turnover(self, result: Result) -> float:
        """Beside the value's terms, it counts the worth of 1 pu at each bus, whose balance may be off."""
        case, point = self._case, point_of(self._case, result.schedule or {})
        terms = float(np.abs(checks.objective_terms(case, point, checks.line_flows(case, point))).sum())
        generated = max(float(np.abs(point.output).sum()) / case.network.base_mva, AC_CHECK_TOLERANCE)
        # A loss and a deviation are differences, which may vanish while their rounding does not.
        cancelled = case.weights.loss * case.network.base_mva * generated
        cancelled += case.weights.deviation * int(case.is_load_bus.sum())
        return terms * (1 + len(case.buses) / generated) + cancelled

    def _view(self, result: Result) -> AcView:
        violations = [] if result.success else self.check(result).violations
        return AcView(self._case, self.name, result, violations)

    def _read_solution(self, path: str | os.PathLike[str]) -> Any:
        network = self._case.network
        names = {
            "unit": self._case.fleet.names,
            "bus": network.buses,
            "line": [line.name for line in network.lines],
        }
        return operating_point_in(path, self._case.control_names(), names)

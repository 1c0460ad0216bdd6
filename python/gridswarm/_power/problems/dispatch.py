"""The dispatch problem: its data, its check, and the two ways to solve it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base import fields
from gridswarm._base.arguments import Floats, floats, real
from gridswarm._base.errors import InputError, announce
from gridswarm._base.fields import Record
from gridswarm._base.text import plural
from gridswarm._engine.problem import fingerprint
from gridswarm._engine.result import Check, Result
from gridswarm._engine.run import Run, search
from gridswarm._io.cases.solutions import outputs_in
from gridswarm._io.cases.sources import unit_records
from gridswarm._io.reading.context import Context
from gridswarm._power.checks import dispatch as checks
from gridswarm._power.display.dispatch import DispatchView
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.tolerances import (
    CANDIDATE_MW,
    CHECK_TOLERANCE_MW,
    DISPATCH_GAP,
    NEGLIGIBLE_MW,
    ROUNDING,
)
from gridswarm._power.problems.base import Case, PowerProblem, PowerResult, take_repair, unrepaired
from gridswarm._power.problems.reading.dispatch import read_dispatch
from gridswarm._power.solving.certificate import Claim, NoAnswerError
from gridswarm._power.solving.deadline import Deadline, Status
from gridswarm._power.solving.dispatch import methods as solving
from gridswarm._power.solving.dispatch.choice import methods_for

if TYPE_CHECKING:
    from gridswarm._power.problems.one_hour import OneHour

REPAIRS = ("valve", "slack", "proportional")


class Dispatch(PowerProblem[DispatchCase]):
    """Share a demand among generating units at least cost. Power is in MW and cost per hour.

    Parameters
    ----------
    units : sequence of records, or DataFrame
        Each with `p_min`, `p_max` and either `fixed`, `linear`, `quadratic` (with optional
        `valve_amplitude` and `valve_frequency`) or a list of `fuels`. Optional: `name`, `p_initial`,
        `ramp_up`, `ramp_down`, `zones` and `emission`. A DataFrame is read like a file's table. Every
        unit runs, so the fields of a `Commitment` on starting and stopping play no part.
    demand : float
    losses : record or array, optional
        ``{"B": ..., "B0": ..., "B00": ...}`` per MW, or per unit with ``"base_mva"``; or B alone.
    objective : {"cost", "emission", "ratio"}
        The ratio is total emission over total cost.

    Examples
    --------
    >>> import gridswarm as gs
    >>> units = [
    ...     {"p_min": 10, "p_max": 100, "fixed": 50, "linear": 8, "quadratic": 0.01},
    ...     {"p_min": 10, "p_max": 100, "fixed": 40, "linear": 9, "quadratic": 0.01},
    ... ]
    >>> result = gs.solve(gs.Dispatch(units, 120))
    >>> result.x.round(6), round(result.fun, 6), result.gap <= 1e-9
    (array([85., 35.]), 1169.5, True)
    """

    name = _kind = "dispatch"
    _default_gap = DISPATCH_GAP
    _bound_has_margin = True
    _search_options = ("repair",)
    _ignored_network: Record | None = None
    """The MATPOWER case with its network, where that was read without it."""

    def __init__(self, units: Any, demand: float, losses: Any = None, *, objective: str = "cost") -> None:
        with Context() as context:
            units = unit_records(units, "dispatch", context)
            self._case = DispatchCase.of(
                {"units": units, "demand": demand, "losses": losses, "objective": objective}
            )
            context.notes += self._case.notes()
        self._doubts = tuple(context.doubts)

    @staticmethod
    def _case_of(record: Mapping[str, Any]) -> Case:
        case = DispatchCase.of(record)
        if record.get("outages") is None and record.get("shedding") is None:
            return case
        from gridswarm._power.model.one_hour import OneHourCase

        return OneHourCase.around(case, record)

    @property
    def _day_ahead(self) -> OneHour | None:
        if isinstance(self._case, DispatchCase):
            return None
        from gridswarm._power.problems.one_hour import OneHour

        return OneHour(self)

    def _fingerprint(self) -> str:
        """Emergency limits matter only with outages, and stored studies know a case without them."""
        record = self._case.record()
        for line in record["network"]["lines"] if "network" in record and not record.get("outages") else ():
            line.pop("emergency_limit", None)
        return fingerprint(record)

    @classmethod
    def read(
        cls,
        path: Any,
        demand: float | None = None,
        losses: Any = None,
        *,
        network: bool = False,
        lines: Any = None,
        loads: Any = None,
        outages: str | Sequence[str] | None = None,
        shedding: float | None = None,
        objective: str | None = None,
        quadratic: str | None = None,
        base_mva: float | None = None,
        columns: Mapping[str, Any] | None = None,
        where: Mapping[str, Any] | None = None,
        timezone: Any = None,
        day_first: bool | None = None,
        month_first: bool | None = None,
        values: Mapping[str, Any] | None = None,
        fill: str | None = None,
        strict: bool = False,
    ) -> Self:
        """A dispatch from a table, a workbook, a native JSON case or a MATPOWER case.

        What had to be assumed is reported as a `UserWarning`. What may have been misread is in `doubts` too.

        Parameters
        ----------
        path : path, pasted text, open file or DataFrame
        demand : float, optional
            MW. A table needs it; it replaces the demand of a case. On a network, all loads are scaled to it.
        losses : path, pasted text, record or array, optional
        network : bool, default False
            Keep the line limits of a MATPOWER case, by a DC power flow. The schedule then has `flow` and
            `line_price` for each `line`, and `nodal_price` for each `bus`.
        lines, loads : path, pasted text, open file or DataFrame, optional
            A network as two tables: `from`, `to`, `reactance` and `limit`; `bus` and `load`. The units then
            need a column `bus`. `lines` may be a list of tables, such as lines and transformers.
        outages : "all" or list of str, optional
            The lines, of which any one may fail without putting another above its `emergency_limit`.
        shedding : float, optional
            The price of a MWh of load that is not served. Without it, all must be served.
        objective : {"cost", "emission", "ratio"}, optional
        quadratic : {"a", "c"}, optional
            Which of these two columns multiplies P², where the table leaves that in doubt.
        base_mva : float, optional
            The base on which `losses`, or the reactances of `lines`, are per unit.
        columns : mapping, optional
            The header, or number from 1, of a field's column, as in ``{"linear": "cost"}``. It may end in
            a unit. Under ``"ignore"`` stand the columns that may be left out.
        where : mapping, optional
            Keeps the rows with these values, as in ``{"carrier": "gas"}``, in each table with such a column.
        timezone : str, optional
            Such as "Europe/Berlin", for times that name no zone.
        day_first, month_first : bool, optional
            For dates such as 01/02/2024, where the file leaves the order open.
        values : mapping, optional
            A field that the table lacks, for all rows, as in ``{"fuel_price.gas": 25}``. A unit may follow.
        fill : str, optional
            Gaps in a series up to this long, such as ``"2h"``, are bridged by straight lines.
        strict : bool, default False
            Refuse the files if there is any doubt about them.

        Examples
        --------
        >>> import gridswarm as gs
        >>> table = '''Unit; Pmin; Pmax; Fixed; Linear; Quadratic
        ... North; 10; 100; 50; 8; 0,01
        ... South; 10; 100; 40; 9; 0,01'''
        >>> round(gs.solve(gs.Dispatch.read(table, demand=120)).fun, 6)
        1169.5
        """
        with Context.of(
            columns=columns, where=where, values=values, fill=fill, strict=strict, timezone=timezone,
            day_first=day_first, month_first=month_first,
        ) as context:  # fmt: skip
            loaded = read_dispatch(
                path, demand, losses, context, network=network, lines=lines, loads=loads,
                objective=objective, quadratic=quadratic, base_mva=base_mva, outages=outages,
                shedding=shedding,
            )  # fmt: skip
        problem = cls._of_files(loaded, context, loaded.case.objective)
        problem._ignored_network = loaded.ignored_network
        if loaded.about.get("outages") is not None or loaded.about.get("shedding") is not None:
            from gridswarm._power.model.one_hour import OneHourCase

            with fields.within(loaded.place):
                problem._case = cast(DispatchCase, OneHourCase.around(loaded.case, loaded.about))
            problem._ignored_network = None
        return problem

    @property
    def bounds(self) -> Floats:
        """Each unit's lowest and highest allowed output in MW, given its limits and ramps."""
        if self._day_ahead:
            return self._day_ahead.bounds
        return np.array(self._case.native.bounds())

    def evaluate(self, rows: ArrayLike) -> Floats:
        """The objective of each row of MW per unit, as given: nothing is repaired or penalised."""
        if self._day_ahead:
            return self._day_ahead.evaluate(rows)
        outputs = floats("x", rows)
        if outputs.ndim != 2 or outputs.shape[1] != len(self._case.fleet):
            shape = outputs.shape[1:] if outputs.shape[:1] == (1,) else outputs.shape
            raise InputError(
                f"a dispatch is {plural(len(self._case.fleet), 'output')}, one per unit; got shape {shape}"
            )
        return self._case.native.values(outputs)

    def check(
        self, x: ArrayLike | Mapping[str, Any] | Result, *, tolerance: float = CHECK_TOLERANCE_MW
    ) -> Check:
        """The objective of outputs, a schedule or a result, and each rule broken by over `tolerance` MW.

        The rules are "p_min", "p_max", "ramp_down", "ramp_up", "zone" and "balance", and on a network
        "line", "angle" and "outage"; an output that is not a finite number breaks "finite".

        Examples
        --------
        >>> import gridswarm as gs
        >>> for violation in gs.problem("eld3").check([300, 410, 139]).violations:
        ...     print(violation)
        unit 2 is 10 MW above its maximum of 400 MW
        generation is 1 MW short of the demand, 850 MW
        """
        if self._day_ahead:
            return self._day_ahead.check(x, tolerance=tolerance)
        tolerance = real("tolerance", tolerance, minimum=0)
        given = x.get("output") if isinstance(x, Mapping) else x
        output = floats("x", given.x if isinstance(given, Result) else given)
        return checks.check(self._case, output, self(output), tolerance)

    def _solve(self, run: Run) -> PowerResult:
        result = super()._solve(run)
        # A run with a stop event is one of a study's many.
        if self._ignored_network is not None and result.success and run.stop is None:
            from gridswarm._power.problems.reading.network import overload_notes

            announce(overload_notes(self._ignored_network, self._case.demand, result.x))
        return result

    def _take_repair(self, run: Run) -> tuple[str, Run]:
        """The repair, and the run without that option, once its `x0` is known to fit."""
        if run.x0 is not None and run.x0.shape != (len(self._case.fleet),):
            raise InputError(
                f"x0 must be {plural(len(self._case.fleet), 'output')}, one per unit; "
                f"got shape {run.x0.shape}"
            )
        return take_repair(run, REPAIRS)

    def _prove(self, run: Run, deadline: Deadline) -> Claim:
        self._take_repair(run)
        methods, start = methods_for(self._case), self._feasible_start(run)
        try:
            claim = methods.prove(self._case, deadline)
        except solving.UndecidedError:
            if start is None:
                raise
            schedule, ending = methods.schedule_of(self._case, start), deadline.ending(Status.STALLED)
            return Claim(x=start, schedule=schedule, bound=None, ending=ending)
        if start is None or claim.ending.status is Status.CLOSED or self(claim.x) <= self(start):
            return claim
        return replace(claim, x=start, schedule=methods.schedule_of(self._case, start))

    def _feasible_start(self, run: Run) -> Floats | None:
        """The run's `x0`, unless it breaks a rule by more than rounding, and so could lie below the bound."""
        if run.x0 is None:
            return None
        rounding = min(NEGLIGIBLE_MW, ROUNDING * np.abs(self.bounds).max(axis=1).sum())
        return run.x0.copy() if self.check(run.x0, tolerance=rounding).feasible else None

    def _fitness(self, run: Run) -> tuple[_core.Problem, Run]:
        repair, run = self._take_repair(run)
        deadline = replace(Deadline.of(run, 0.0), absorbs_ctrl_c=False)
        return methods_for(self._case).fitness(self._case, repair, deadline), run

    def _validate_search(self, run: Run) -> None:
        try:
            _core.validate(*self._fitness(run))
        except NoAnswerError:
            return  # an answer, not bad input

    def _search(self, run: Run) -> Result:
        result = search(*self._fitness(run))
        # The repair snaps x0 like any other point, which must not lose a start that was better as it stood.
        if (start := self._feasible_start(run)) is not None and self(start) < result.fun:
            result = replace(result, x=start)
        # An answer that overloads a line by more could pass the bound.
        check = self.check(result.x, tolerance=CANDIDATE_MW) if self._case.network else None
        if check is not None and not check.feasible:
            return unrepaired(result, result.x, check)
        return replace(result, schedule=methods_for(self._case).schedule_of(self._case, result.x))

    def _turnover(self, result: Result) -> float:
        if self._case.objective == "ratio":
            return abs(self(result.x))
        return float(np.abs((result.schedule or {})[self._case.objective]).sum())

    def _view(self, result: Result) -> DispatchView:
        if self._case.network is None:
            return DispatchView(self._case, self.name, result, solving.price_without_valves)
        from gridswarm._power.display.network import NetworkView

        return NetworkView(self._case, self.name, result, solving.price_without_valves, self._case.network)

    def _read_solution(self, path: str | os.PathLike[str]) -> list[float]:
        return outputs_in(path, self._case.fleet.names)

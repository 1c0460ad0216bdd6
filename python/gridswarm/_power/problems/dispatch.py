"""The dispatch problem: its data, its check, and the two ways to solve it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base import fields
from gridswarm._base.arguments import Floats, flag, floats, real
from gridswarm._base.errors import InputError, announce, unknown
from gridswarm._base.fields import MAX_UNITS, Record
from gridswarm._base.text import plural
from gridswarm._engine.result import Check, Result
from gridswarm._engine.run import Run, search
from gridswarm._io.formats.matpower import is_matpower
from gridswarm._io.tables.choices import Choices
from gridswarm._power.checks.dispatch import find_violations
from gridswarm._power.display.dispatch import DispatchView
from gridswarm._power.model import case_file
from gridswarm._power.model.dispatch import OBJECTIVES, DispatchCase
from gridswarm._power.model.limits import CHECK_TOLERANCE_MW, NEGLIGIBLE_MW
from gridswarm._power.problems import sources
from gridswarm._power.problems.base import PowerProblem, PowerResult, unrepaired
from gridswarm._power.solving import dispatch as solving
from gridswarm._power.solving.certificate import ROUNDING, Claim, NoAnswerError
from gridswarm._power.solving.dispatch_methods import methods_for
from gridswarm._power.solving.watch import Watch

REPAIRS = ("valve", "slack", "proportional")
_SEARCH_OVERLOAD_MW = 1e-7
"""A search's answer that overloads a line by more is a failure, since it could pass the bound."""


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
    _case_type = DispatchCase
    _default_gap = solving.DEFAULT_GAP
    _bound_has_margin = True
    _search_options = ("repair",)
    _ignored_network: Record | None = None
    """The MATPOWER case with its network, where that was read without it."""

    def __init__(self, units: Any, demand: float, losses: Any = None, *, objective: str = "cost") -> None:
        notes: list[str] = []
        units = sources.unit_records(units, "dispatch", notes)
        self._case = DispatchCase.of(
            {"units": units, "demand": demand, "losses": losses, "objective": objective}
        )
        announce(notes + self._case.notes())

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
        objective: str | None = None,
        quadratic: str | None = None,
        base_mva: float | None = None,
        columns: Mapping[str, Any] | None = None,
        where: Mapping[str, Any] | None = None,
        timezone: Any = None,
        day_first: bool | None = None,
        month_first: bool | None = None,
    ) -> Self:
        """A dispatch from a table, a workbook, a native JSON case or a MATPOWER case.

        What had to be assumed, and any column that is not used, is reported as a `UserWarning`.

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
            need a column `bus`.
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

        Examples
        --------
        >>> import gridswarm as gs
        >>> table = '''Unit; Pmin; Pmax; Fixed; Linear; Quadratic
        ... North; 10; 100; 50; 8; 0,01
        ... South; 10; 100; 40; 9; 0,01'''
        >>> round(gs.solve(gs.Dispatch.read(table, demand=120)).fun, 6)
        1169.5
        """
        if base_mva is not None and losses is None and lines is None:
            raise InputError("base_mva (--base-mva) applies only to losses or lines that are given beside it")
        demand = None if demand is None else fields.number(demand, "demand")
        choices = Choices.of(columns, where, timezone, day_first, month_first)
        notes: list[str] = []
        try:
            if flag("network", network) or lines is not None or loads is not None:
                from gridswarm._power.problems.network_sources import network_record

                record = network_record(path, lines, loads, quadratic, base_mva, notes, choices)
            else:
                record = sources.dispatch_record(path, demand, quadratic, notes, choices)
            echo = choices.finish()
            with fields.within(sources.place(path)):
                case = own = DispatchCase.of(record)
                changes: dict[str, Any] = {"demand": demand, "objective": objective}
                if changes := {
                    key: value for key, value in changes.items() if value not in (None, getattr(own, key))
                }:
                    case = own.changed(**changes)
                if case.network is not None and "demand" in changes:
                    notes.append(
                        f"every load is scaled by {case.demand / own.demand:.6g}, to meet the given demand"
                    )
                optima = _optima(record.get("optimum"))
                about = record | {"optimum": optima}
                if "demand" in changes or losses is not None:
                    about = case_file.without_known_values(about)
                elif changes:
                    about.pop("best_known", None)
                problem = cls._of(case, about, case.objective)
            if losses is not None:
                problem._case = sources.with_losses(case, losses, base_mva, notes)
            if is_matpower(path):
                from gridswarm._power.problems.network_sources import complete_notes, ignored_network

                complete_notes(path, problem._case, record.get("references", []), notes)
                problem._ignored_network = ignored_network(path, problem._case)
            notes += case.notes()
        finally:
            announce(notes)  # they may be the cause of an error, too
        problem._echo = echo
        if changes:
            shown = [f"{value:.10g} MW" if key == "demand" else value for key, value in changes.items()]
            problem.name += f" ({', '.join(shown)})"
        return problem

    @property
    def bounds(self) -> Floats:
        """Each unit's lowest and highest allowed output in MW, given its limits and ramps."""
        return np.array(self._case.native.bounds())

    def evaluate(self, rows: ArrayLike) -> Floats:
        """The objective of each row of MW per unit, as given: nothing is repaired or penalised."""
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
        "line" and "angle"; an output that is not a finite number breaks "finite".

        Examples
        --------
        >>> import gridswarm as gs
        >>> for violation in gs.problem("eld3").check([300, 410, 139]).violations:
        ...     print(violation)
        unit 2 is 10 MW above its maximum of 400 MW
        generation is 1 MW short of the demand, 850 MW
        """
        tolerance = real("tolerance", tolerance, minimum=0)
        given = x.get("output") if isinstance(x, Mapping) else x
        output = floats("x", given.x if isinstance(given, Result) else given)
        return Check(self(output), find_violations(self._case, output, tolerance))

    def _solve(self, run: Run) -> PowerResult:
        result = super()._solve(run)
        # A run with a stop event is one of a study's many.
        if self._ignored_network is not None and result.success and run.stop is None:
            from gridswarm._power.problems.network_sources import overload_notes

            announce(overload_notes(self._ignored_network, self._case.demand, result.x))
        return result

    def _take_repair(self, run: Run) -> tuple[str, Run]:
        """The repair, and the run without that option, once its `x0` is known to fit."""
        if run.x0 is not None and run.x0.shape != (len(self._case.fleet),):
            raise InputError(
                f"x0 must be {plural(len(self._case.fleet), 'output')}, one per unit; "
                f"got shape {run.x0.shape}"
            )
        repair, run = run.take_option("repair", REPAIRS[0])
        if not isinstance(repair, str) or repair not in REPAIRS:
            raise unknown("repair", repair, REPAIRS)
        return repair, run

    def _prove(self, run: Run, watch: Watch) -> Claim:
        self._take_repair(run)
        return methods_for(self._case).prove(self._case, watch)

    def _fitness(self, run: Run) -> tuple[_core.Problem, Run]:
        repair, run = self._take_repair(run)
        watch = replace(Watch.over(run, 0.0), absorbs_ctrl_c=False)
        return methods_for(self._case).fitness(self._case, repair, watch), run

    def _validate_search(self, run: Run) -> None:
        try:
            _core.validate(*self._fitness(run))
        except NoAnswerError:
            return  # an answer, not bad input

    def _search(self, run: Run) -> Result:
        result = search(*self._fitness(run))
        # The repair snaps x0 like any other point, which must not lose a start that was better as it stood.
        if run.x0 is not None:
            # A start that is out of balance by more than rounding could lie below the bound.
            rounding = min(NEGLIGIBLE_MW, ROUNDING * np.abs(self.bounds).max(axis=1).sum())
            start = self.check(run.x0, tolerance=rounding)
            if start.feasible and start.fun < result.fun:
                result = replace(result, x=run.x0.copy())
        check = self.check(result.x, tolerance=_SEARCH_OVERLOAD_MW) if self._case.network else None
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
        from gridswarm._io.formats.network import read_sheet_outputs
        from gridswarm._io.formats.outputs import read_outputs

        notes: list[str] = []
        names = self._case.fleet.names
        found = read_sheet_outputs(path, names) or read_outputs(path, names, notes)
        announce(notes)
        with fields.within(os.fspath(path)):
            outputs = fields.numbers(found, "the list of outputs", limit=MAX_UNITS)
            if len(outputs) != len(self._case.fleet):
                raise InputError(
                    f"{plural(len(outputs), 'output')} for {plural(len(self._case.fleet), 'unit')}"
                )
        return outputs


def _optima(optimum: object) -> dict[str, float]:
    """A case's known optimum by objective; a bare number is that of the cost."""
    known = optimum if isinstance(optimum, Mapping) else {"cost": optimum}
    return {
        name: fields.number(value, "optimum")
        for name, value in fields.record(known, "optimum", (), OBJECTIVES).items()
    }

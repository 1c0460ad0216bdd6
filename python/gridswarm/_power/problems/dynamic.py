"""The dynamic dispatch problem: its data, its check, and the two ways to solve it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base import fields
from gridswarm._base.arguments import Floats, floats, real
from gridswarm._base.fields import Record
from gridswarm._engine.result import Check, Result, relative_gap
from gridswarm._engine.run import Run
from gridswarm._io.cases.blocks import constructed_record
from gridswarm._io.cases.case_file import about
from gridswarm._io.cases.days import Given
from gridswarm._io.cases.solutions import hourly_outputs_in
from gridswarm._io.reading.context import Context
from gridswarm._power.checks import dynamic as checks
from gridswarm._power.display.dynamic import DynamicView
from gridswarm._power.model.day_ahead import DayAheadCase, dynamic_case
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.tolerances import (
    CHECK_TOLERANCE_MW,
    DISPATCH_GAP,
    NON_CONVEX_DAY_GAP,
    OPTIMAL_GAP,
)
from gridswarm._power.problems.base import PowerProblem, hourly_table, no_schedule, search_genes, take_repair
from gridswarm._power.problems.day_ahead import DayAhead
from gridswarm._power.problems.reading.days import read_dynamic
from gridswarm._power.solving.certificate import Claim, NoAnswerError, on_prices
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dynamic.proof import DynamicProof, hourly_prices
from gridswarm._power.solving.dynamic.start import feasible_start, hour_by_hour, is_feasible

REPAIRS = ("valve", "slack")


class DynamicDispatch(PowerProblem[DynamicCase]):
    """Share each hour's demand among generating units at least cost, within their ramps.

    A point is MW as ``[unit][hour]``, and its value is the cost of all the hours.

    Parameters
    ----------
    units : sequence of records, or DataFrame
        As for `Dispatch`, with `ramp_up` and `ramp_down` in MW per hour. The first hour ramps from
        `p_initial` where a unit has one, and is otherwise free.
    demand : array_like
        MW in each hour.
    losses : record or array, optional
        As for `Dispatch`.
    storage, profiles, shedding, step
        As for `Commitment`. With any of them, or with energy limits, the costs must be convex, and there can
        be no zones or losses.

    Examples
    --------
    >>> import gridswarm as gs
    >>> slow = {"p_min": 0, "p_max": 100, "linear": 10, "ramp_up": 20}
    >>> peaker = {"p_min": 0, "p_max": 100, "linear": 30}
    >>> result = gs.solve(gs.DynamicDispatch([slow, peaker], [50, 100]))
    >>> result.x.round(6), round(result.fun, 4)
    (array([[50., 70.],
           [ 0., 30.]]), 2100.0)
    """

    name, _kind = "dynamic dispatch", "dynamic_dispatch"
    _case_of = staticmethod(dynamic_case)
    _bound_has_margin = True
    _search_options = ("repair",)

    def __init__(
        self,
        units: Any,
        demand: ArrayLike,
        losses: Any = None,
        *,
        storage: Any = None,
        profiles: Any = None,
        shedding: float | None = None,
        step: str | None = None,
    ) -> None:
        blocks = {"storage": storage, "profiles": profiles, "shedding": shedding, "step": step}
        with Context() as context:
            given = {"units": units, "demand": demand, "losses": losses, **blocks}
            record = constructed_record(given, "dispatch", context)
        self._case = cast(DynamicCase, dynamic_case(record))
        self._about, self._doubts = about(record), tuple(context.doubts)

    @property
    def _day_ahead(self) -> DayAhead | None:
        return DayAhead(self) if isinstance(self._case, DayAheadCase) else None

    @property
    def _default_gap(self) -> float:  # type: ignore[override]
        return DISPATCH_GAP if self._case.native.is_convex else NON_CONVEX_DAY_GAP

    @classmethod
    def read(
        cls,
        path: Any,
        load: Any = None,
        losses: Any = None,
        *,
        storage: Any = None,
        profiles: Any = None,
        shedding: float | None = None,
        step: str | None = None,
        network: bool = False,
        lines: Any = None,
        loads: Any = None,
        outages: str | Sequence[str] | None = None,
        quadratic: str | None = None,
        base_mva: float | None = None,
        day: Any = None,
        start: Any = None,
        end: Any = None,
        columns: Mapping[str, Any] | None = None,
        where: Mapping[str, Any] | None = None,
        timezone: Any = None,
        day_first: bool | None = None,
        month_first: bool | None = None,
        values: Mapping[str, Any] | None = None,
        fill: str | None = None,
        strict: bool = False,
    ) -> Self:
        """Read a JSON case, a PyPSA folder, or a fleet with its load. What was assumed comes as warnings.

        Parameters
        ----------
        path : path, pasted text, open file or DataFrame
            A table of units, or a case; that of a `Dispatch` lends its units, losses and network.
        load : path, pasted text, DataFrame or array_like, optional
            MW in each hour. It replaces the demand of a case.
        losses, quadratic, base_mva
            As for `Dispatch.read`.
        storage, profiles, shedding, step, network, lines, loads, outages
            As for `Commitment.read`.
        day, start, end, columns, where, timezone, day_first, month_first, values, fill, strict
            As for `Commitment.read`.

        Examples
        --------
        >>> import gridswarm as gs
        >>> units = "p_min,p_max,fixed,linear,quadratic,ramp\\n0,100,0,10,0,20\\n0,100,0,30,0,100\\n"
        >>> round(gs.solve(gs.DynamicDispatch.read(units, load=[50, 100])).fun, 4)
        2100.0
        """
        with Context.of(
            columns=columns, where=where, values=values, fill=fill, strict=strict, timezone=timezone,
            day_first=day_first, month_first=month_first, day=day, start=start, end=end,
        ) as context:  # fmt: skip
            given = Given(
                load=load, storage=storage, profiles=profiles, shedding=shedding, step=step, network=network,
                lines=lines, loads=loads, outages=outages, base_mva=base_mva, quadratic=quadratic,
            )  # fmt: skip
            loaded = read_dynamic(path, losses, given, context)
        return cls._of_files(loaded, context, "cost")

    @property
    def bounds(self) -> Floats:
        """`p_min` and `p_max` for each unit and hour, shape (units, hours, 2)."""
        if self._day_ahead:
            return self._day_ahead.bounds
        return np.stack(self._case.limits, axis=-1)

    def evaluate(self, rows: ArrayLike) -> Floats:
        """The cost of each table of outputs, as given: nothing is repaired or penalised."""
        if self._day_ahead:
            return self._day_ahead.evaluate(rows)
        return np.array([self._case.costs(self._table(x)).sum() for x in np.atleast_1d(floats("x", rows))])

    def check(
        self, x: ArrayLike | Mapping[str, Any] | Result, *, tolerance: float = CHECK_TOLERANCE_MW
    ) -> Check:
        """The cost of outputs, a schedule or a result, and each rule broken by over `tolerance` MW.

        Examples
        --------
        >>> import gridswarm as gs
        >>> problem = gs.DynamicDispatch([{"p_min": 0, "p_max": 90, "linear": 3, "ramp_up": 30}], [20, 60])
        >>> print(*problem.check([[20, 60]]).violations)
        hour 2: unit 1 rises 10 MW more than ramp_up allows
        """
        if self._day_ahead:
            return self._day_ahead.check(x, tolerance=tolerance)
        tolerance = real("tolerance", tolerance, minimum=0)
        if isinstance(x, Result) and x.schedule is None:
            return no_schedule(x)
        given = x.get("output") if isinstance(x, Mapping) else x
        output = self._table(given.x if isinstance(given, Result) else given)
        return checks.check(self._case, output, float(self._case.costs(output).sum()), tolerance)

    def _table(self, x: Any, name: str = "x") -> Floats:
        return hourly_table(name, x, self._case.shape)

    def _start(self, run: Run) -> Floats | None:
        return None if run.x0 is None else self._table(run.x0, "x0")

    def _prove(self, run: Run, deadline: Deadline) -> Claim:
        start, proof = self._start(run), DynamicProof(self._case, deadline, run.seed)
        if start is not None:
            proof.offer(start)
        proof.run()
        if self._case.native.is_convex and relative_gap(proof.objective, proof.bound) > OPTIMAL_GAP:
            return proof.claim(
                proof.best, self._arrays(proof.best), "Only an optimum has prices, so there are none."
            )
        prices = hourly_prices(self._case, proof.best, finishing := deadline.finishing())
        schedule = self._arrays(proof.best) | {"marginal_price": prices}
        return proof.claim(proof.best, schedule, on_prices(prices, finishing.ending()))

    def _fitness(self, run: Run) -> tuple[_core.Problem, Run, Floats | None]:
        """The case as a search sees it, the run without the option `repair`, and its flat `x0`."""
        case, start = self._case, self._start(run)
        deadline = replace(Deadline.of(run, 0.0), absorbs_ctrl_c=False)
        repair, run = take_repair(run, REPAIRS)
        # The anchor is chosen without regard to cost, so that a search is not handed the optimum.
        fleet = case.fleet
        hour_by_hour(case, 1.0, deadline)
        even = fleet.p_min + fleet.span * np.clip(
            (case.demand - fleet.p_min.sum()) / (fleet.span.sum() or 1), 0, 1
        )
        native = case.native.fitness(anchor=feasible_start(case, even, deadline), snaps=repair == "valve")
        return native, run, None if start is None else np.clip(start, fleet.p_min, fleet.p_max).ravel()

    def _validate_search(self, run: Run) -> None:
        try:
            native, run, x0 = self._fitness(run)
        except NoAnswerError:
            return  # an answer, not bad input
        _core.validate(native, replace(run, x0=x0))

    def _search(self, run: Run) -> Result:
        case, start = self._case, self._start(run)
        result = search_genes(*self._fitness(run), lambda genes: genes.reshape(case.shape))
        best = result.x.reshape(case.shape)
        # The repair snaps x0 like any other point, which must not lose a start that was better as it stood.
        if start is not None and is_feasible(case, start) and self(start) < self(best):
            best = start.copy()
        return replace(result, x=best, schedule=self._arrays(best))

    def _arrays(self, output: Floats) -> Record:
        """A result's schedule."""
        return {
            "output": output.copy(),
            "cost": self._case.costs(output).sum(axis=0),
            "loss": self._case.loss(output),
            "marginal_price": np.full(output.shape[1], np.nan),
        }

    def _turnover(self, result: Result) -> float:
        return float(np.abs(self._case.costs(result.x)).sum())

    def _view(self, result: Result) -> DynamicView:
        return DynamicView(self._case, self.name, result)

    def _read_solution(self, path: str | os.PathLike[str]) -> Floats:
        outputs = hourly_outputs_in(path, self._case.fleet.names, len(self._case.demand))
        with fields.within(os.fspath(path)):
            return self._table(outputs, "the schedule")

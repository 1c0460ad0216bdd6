"""The commitment problem: its data, its check, and the two ways to solve it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base import fields
from gridswarm._base.arguments import Floats, floats, real
from gridswarm._base.fields import Record
from gridswarm._engine.result import Check, Result
from gridswarm._engine.run import Run
from gridswarm._io.cases.blocks import constructed_record
from gridswarm._io.cases.case_file import about
from gridswarm._io.cases.days import Given
from gridswarm._io.cases.solutions import schedule_in
from gridswarm._io.reading.context import Context
from gridswarm._power.checks import commitment as checks
from gridswarm._power.display.commitment import CommitmentView
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.model.day_ahead import DayAheadCase, commitment_case
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW, IDLE_MW
from gridswarm._power.problems.base import (
    PowerProblem,
    finished,
    hourly_table,
    no_schedule,
    search_genes,
    unrepaired,
)
from gridswarm._power.problems.day_ahead import DayAhead
from gridswarm._power.problems.reading.days import read_commitment
from gridswarm._power.solving.certificate import Claim, NoAnswerError, on_prices
from gridswarm._power.solving.commitment.fixed import FixedDispatch, hourly_prices
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.infeasible import first_impossible_hour, require_possible
from gridswarm._power.solving.commitment.milp import default_gap
from gridswarm._power.solving.commitment.proof import CommitmentProof
from gridswarm._power.solving.commitment.scaling import Scale
from gridswarm._power.solving.deadline import Deadline


class Commitment(PowerProblem[CommitmentCase]):
    """Unit commitment: which units to run in each hour, and how hard.

    With a `price` the fleet sells for the most profit. Without one it meets the demand at least cost. A point
    is MW as ``[unit][hour]``, with 0 for off, and its value is the profit or the cost.

    Parameters
    ----------
    units : records or DataFrame
        `p_min`, `p_max` (MW) and `linear` (per MWh). Optional: `name`, `fixed` (per hour on), `quadratic`
        (per MW²h), `startup_cost`, `cold_startup_cost` with `cold_hours`, `shutdown_cost`, `ramp_up` and
        `ramp_down` (MW/h), `startup_limit` and `shutdown_limit` (MW), `min_up` and `min_down` (hours),
        `initial_hours` (positive on, negative off; by default off and free to start), `p_initial` (MW),
        `must_run`, `in_service`, and `energy_min` and `energy_max` (MWh over the horizon). A list
        of straight `fuels` gives a convex, piecewise-linear cost.
    demand : array_like, float or None
        MW in each hour. With a price it is the most that can be sold, and None sets no ceiling.
    price : array_like, optional
        Per MWh, for each hour.
    reserve : float, array_like or str, default 0
        Without a price: the MW that the running units must have to spare, or a share such as ``"10%"``.
    storage : records or DataFrame, optional
        `power` (MW) and `energy` (MWh). Optional: `name`, `charge_power`, `charge_efficiency`,
        `discharge_efficiency`, `soc_min`, `soc_max`, `soc_initial` and `soc_final` (shares of the energy),
        `standing_loss` (a share per hour), `inflow` (MW) and `linear` (per MWh discharged). A point then has
        a row of discharge less charge for each store, below those of the units.
    profiles : mapping or DataFrame, optional
        Under a unit's name, its `p_max` in each step; under a store's, its inflow.
    shedding : float, optional
        The price of a MWh of load that is not served. Without it, all must be served.
    step : str, optional
        The length of a step, such as ``"15min"``, where it is not an hour. Ramps and times stay in hours.

    Examples
    --------
    >>> import gridswarm as gs
    >>> unit = {"p_min": 20, "p_max": 100, "linear": 30, "startup_cost": 500, "min_up": 2}
    >>> result = gs.solve(gs.Commitment([unit], demand=None, price=[20, 50, 25, 10]))
    >>> result.x, result.fun
    (array([[  0., 100.,  20.,   0.]]), 1400.0)
    >>> gs.solve(gs.Commitment([unit, unit | {"linear": 40}], demand=[80, 95], reserve="10%")).x
    array([[80., 75.],
           [ 0., 20.]])
    """

    name = _kind = "commitment"
    _case_of = staticmethod(commitment_case)

    def __init__(
        self,
        units: Any,
        demand: ArrayLike | None,
        price: ArrayLike | None = None,
        *,
        reserve: ArrayLike | str = 0,
        storage: Any = None,
        profiles: Any = None,
        shedding: float | None = None,
        step: str | None = None,
    ) -> None:
        market = {"demand": demand, "price": price, "reserve": reserve, "step": step}
        blocks = {"storage": storage, "profiles": profiles, "shedding": shedding}
        with Context() as context:
            record = constructed_record({"units": units, **market, **blocks}, "commitment", context)
        self._case, self._about, self._doubts = commitment_case(record), about(record), tuple(context.doubts)

    @property
    def _day_ahead(self) -> DayAhead | None:
        return DayAhead(self) if isinstance(self._case, DayAheadCase) else None

    @property
    def sense(self) -> Literal["min", "max"]:  # type: ignore[override]
        return "max" if self._case.seeks_profit else "min"

    @property
    def _default_gap(self) -> float:  # type: ignore[override]
        return default_gap(self._case, len(Groups.of_twins(self._case)), has_lagrangian=True)

    @classmethod
    def read(
        cls,
        path: Any = None,
        market: Any = None,
        *,
        load: Any = None,
        reserve: ArrayLike | str | None = None,
        storage: Any = None,
        profiles: Any = None,
        shedding: float | None = None,
        step: str | None = None,
        network: bool = False,
        lines: Any = None,
        loads: Any = None,
        outages: str | Sequence[str] | None = None,
        base_mva: float | None = None,
        quadratic: str | None = None,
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
        """Read a JSON or pglib-uc case, a PyPSA folder, or units with their market or their load.

        What had to be assumed comes as warnings. What may have been misread is in `doubts` too.

        Parameters
        ----------
        path : path, pasted text or DataFrame, optional
            A case, a folder, a table of units or a MATPOWER case. Stores alone need none.
        market : path, pasted text or DataFrame
            A table of prices and, optionally, demand, such as a market operator's export. It replaces the
            market of a JSON case.
        load : path, pasted text, DataFrame or array_like
            In place of a market: the MW to meet in each hour, at least cost. On a network it may have a
            column for each bus.
        reserve : float, array_like or str, optional
            MW, or a share of the load such as ``"10%"``.
        storage : path, pasted text, DataFrame or records, optional
            A row for each store, with its `power` and `energy`. It replaces the stores of a case.
        profiles : path, pasted text, DataFrame or mapping, optional
            A series under the name of each unit whose `p_max` varies, or of a store with an inflow.
        shedding : float, optional
            The price of a MWh of load that is not served.
        step : str, optional
            Such as ``"15min"``. Without it the series are merged to hours, unless there are no units.
        network, lines, loads, outages, base_mva
            As for `Dispatch.read`. The buses share a load of one column in proportion to their `loads`.
        quadratic : {"a", "c"}, optional
            Which of the columns `a` and `c` is the quadratic coefficient.
        day, start, end : date or text such as "2024-03-31", optional
            One day of the market or load, or its first and last day.
        columns, where, timezone, day_first, month_first, values, fill, strict
            As for `Dispatch.read`.

        Examples
        --------
        >>> import gridswarm as gs
        >>> market = "hour,demand,price\\n1,500,11\\n2,550,12\\n"
        >>> gs.problem("pbuc3", market=market).bounds.shape
        (3, 2, 2)
        """
        with Context.of(
            columns=columns, where=where, values=values, fill=fill, strict=strict, timezone=timezone,
            day_first=day_first, month_first=month_first, day=day, start=start, end=end,
        ) as context:  # fmt: skip
            given = Given(
                market=market, load=load, reserve=reserve, storage=storage, profiles=profiles,
                shedding=shedding, step=step, network=network, lines=lines, loads=loads, outages=outages,
                base_mva=base_mva, quadratic=quadratic,
            )  # fmt: skip
            loaded = read_commitment(path, given, context)
        return cls._of_files(loaded, context, "profit" if loaded.case.seeks_profit else "cost")

    @property
    def bounds(self) -> Floats:
        """0 and `p_max` for each unit and hour, shape (units, hours, 2)."""
        if self._day_ahead:
            return self._day_ahead.bounds
        most = np.broadcast_to(self._case.fleet.p_max, self._shape)
        return np.stack([np.zeros(self._shape), most], axis=-1)

    def evaluate(self, rows: ArrayLike) -> Floats:
        """The profit or cost of each schedule, whether or not it is feasible.

        Examples
        --------
        >>> import gridswarm as gs
        >>> problem = gs.Commitment([{"p_min": 0, "p_max": 9, "linear": 3}], None, [5, 4])
        >>> problem.evaluate([[[9, 1]], [[0, 2]]])
        array([19.,  2.])
        """
        if self._day_ahead:
            return self._day_ahead.evaluate(rows)
        return np.array([self._case.value(self._schedule(x)) for x in np.atleast_1d(floats("x", rows))])

    def check(
        self, x: ArrayLike | Mapping[str, Any] | Result, *, tolerance: float = CHECK_TOLERANCE_MW
    ) -> Check:
        """The value of a schedule or result, and each rule that it breaks by more than `tolerance` MW.

        Examples
        --------
        >>> import gridswarm as gs
        >>> problem = gs.Commitment([{"p_min": 20, "p_max": 90, "linear": 3, "ramp_up": 30}], None, [5, 4])
        >>> print(*problem.check([[20, 60]]).violations)
        hour 2: G1 rises 10 MW more than ramp_up allows
        """
        if self._day_ahead:
            return self._day_ahead.check(x, tolerance=tolerance)
        tolerance = real("tolerance", tolerance, minimum=0)
        if isinstance(x, Result) and x.schedule is None:
            return no_schedule(x)
        schedule = self._schedule(x.schedule if isinstance(x, Result) else x, tolerance)
        return checks.check(self._case, schedule, self._case.value(schedule), tolerance)

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._case.fleet), self._case.hours

    def _schedule(self, x: Any, tolerance: float = CHECK_TOLERANCE_MW, name: str = "x") -> Schedule:
        """From a table of outputs, or a mapping that may also have `on` and `renewable_output`."""
        case, given = self._case, x if isinstance(x, Mapping) else {"output": x}
        output = hourly_table(name, given.get("output"), self._shape)
        on = output > np.where(case.fleet.p_min > tolerance, tolerance, 0.0)
        if "on" in given:
            on = hourly_table("on", given["on"], self._shape) != 0
        if not case.market.renewables or "renewable_output" not in given:
            return Schedule(on, output)
        shape = (len(case.market.renewables), case.hours)
        return Schedule(on, output, hourly_table("renewable_output", given["renewable_output"], shape))

    def _start(self, run: Run) -> Schedule | None:
        return None if run.x0 is None else self._schedule(run.x0, name="x0")

    def _prove(self, run: Run, deadline: Deadline) -> Claim:
        case, start = self._case, self._start(run)
        require_possible(case)
        scale = Scale.for_solver(case)
        usable = None
        if start is not None and self.check(start.output).feasible:
            usable = Schedule(start.on, scale.power * start.output)
        proof = CommitmentProof(scale.applied(case), deadline, scale.money, usable)
        proof.run()
        if proof.is_infeasible:
            raise first_impossible_hour(case, deadline)
        if proof.best is None:
            raise NoAnswerError.undecided(proof.ending)
        best = replace(proof.best, output=proof.best.output / scale.power)
        return proof.claim(_x(best), *self._arrays(best, deadline.finishing()))

    def _validate_search(self, run: Run) -> None:
        self._start(run)
        _core.validate(_core.CommitmentDecoder(self._case).problem(), replace(run, x0=None))

    def _search(self, run: Run) -> Result:
        self._validate_search(run)
        require_possible(self._case)
        case, start = self._case, self._start(run)
        deadline = Deadline(on_poll=lambda _: run.poll(1.0))
        dispatch = FixedDispatch(case, deadline)
        decoder = dispatch.decoder
        x0 = None if start is None else (start.on.sum(axis=0) + 0.5) / (len(case.fleet) + 1)
        result = search_genes(decoder.problem(), run, x0, lambda genes: _x(Schedule(*decoder.decode(genes))))
        found = Schedule(*decoder.decode(result.x))
        # The genes cannot express every commitment, so a start may stay the best.
        schedules = [dispatch.best(found.on)]
        if start is not None and (own := dispatch.best(start.on)) and self.check(_x(own)).feasible:
            schedules.append(own)
        best = min(filter(None, schedules), key=case.objective, default=None)
        if failure := deadline.ending().failure:
            result = replace(
                result, message=f"{result.message} Its outputs may not be the best, since {failure}."
            )
        if best is None:
            return unrepaired(result, _x(found), self.check(_x(found)))
        arrays, remark = self._arrays(best, Deadline())
        return finished(replace(result, message=f"{result.message} {remark}".rstrip()), _x(best), arrays)

    def _arrays(self, found: Schedule, deadline: Deadline) -> tuple[Record, str]:
        """A result's schedule, and a sentence if the `deadline` left it without prices."""
        case, schedule = self._case, Schedule(found.on, _x(found))
        arrays: Record = {"on": schedule.on, "output": schedule.output, **case.accounts(schedule)}
        if case.market.renewables or case.strict_ramps:
            supply = case.market.renewable_output(schedule.output.sum(axis=0))
            arrays["renewable_output"] = supply.reshape(-1, case.hours)
        if case.seeks_profit:
            return arrays, ""
        prices = hourly_prices(case, found, deadline)
        arrays |= {"reserve": checks.reserve_held(case, schedule), "marginal_price": prices}
        return arrays, on_prices(prices, deadline.ending())

    def _turnover(self, result: Result) -> float:
        return self._case.turnover(self._schedule(result.x))

    def _view(self, result: Result) -> CommitmentView:
        return CommitmentView(self._case, self.name, result, self._schedule(result.x))

    def _read_solution(self, path: str | os.PathLike[str]) -> Any:
        found = schedule_in(path, self._case.fleet.names, self._case.hours)
        with fields.within(os.fspath(path)):
            self._schedule(found, name="the schedule")
        return found


def _x(schedule: Schedule) -> Floats:
    return np.where(schedule.on, np.maximum(schedule.output, IDLE_MW), 0.0)

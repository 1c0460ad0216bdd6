"""The work that a commitment or a dispatch hands on when its case is a day ahead."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base import fields
from gridswarm._base.arguments import Flags, Floats, floats, real
from gridswarm._base.errors import InputError
from gridswarm._engine.result import Check, Result
from gridswarm._engine.run import Run
from gridswarm._io.cases.operations import saved_schedule_in
from gridswarm._io.cases.solutions import hourly_outputs_in
from gridswarm._power.checks import day_ahead as checks
from gridswarm._power.checks.commitment import reserve_held, unit_violations
from gridswarm._power.display.day_ahead import DayAheadView, row_labels
from gridswarm._power.display.view import View
from gridswarm._power.model.commitment import Schedule
from gridswarm._power.model.day_ahead import BESIDE_BLOCKS, DayAheadCase, Operation
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW
from gridswarm._power.problems.base import PowerProblem, hourly_table, no_schedule
from gridswarm._power.solving.certificate import Claim
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.milp import default_gap
from gridswarm._power.solving.day_ahead import methods
from gridswarm._power.solving.day_ahead.plain import as_plain_commitment
from gridswarm._power.solving.deadline import Deadline


class DayAhead(PowerProblem[DayAheadCase]):
    """A point has a row of MW for each unit and, below them, of discharge less charge for each store."""

    _case_of = staticmethod(DayAheadCase.of)

    def __init__(self, owner: PowerProblem[Any]) -> None:
        self._case, self.name, self.sense = owner._case, owner.name, owner.sense
        self._is_commitment, self._search_options = owner._kind == "commitment", owner._search_options
        self._is_from_pypsa = owner._source.startswith("PyPSA folder")

    @property
    def _default_gap(self) -> float:  # type: ignore[override]
        case = self._case
        groups = len(Groups.of_twins(case.take(np.flatnonzero(case.switches))))
        return default_gap(case, groups, has_lagrangian=groups > 0 and as_plain_commitment(case) is not None)

    @property
    def bounds(self) -> Floats:
        case, (least, most) = self._case, self._case.limits
        least = np.vstack([np.where(case.switches[:, np.newaxis], 0.0, least), -case.stores.charge_power])
        return np.stack([least, np.vstack([most, case.stores.power])], axis=-1)

    def evaluate(self, rows: ArrayLike) -> Floats:
        return np.array([self._case.value(self._operation(x)) for x in np.atleast_1d(floats("x", rows))])

    def check(
        self, x: ArrayLike | Mapping[str, Any] | Result, *, tolerance: float = CHECK_TOLERANCE_MW
    ) -> Check:
        tolerance = real("tolerance", tolerance, minimum=0)
        if isinstance(x, Result) and x.schedule is None:
            return no_schedule(x)
        operation = self._operation(x.schedule if isinstance(x, Result) else x, tolerance)
        return checks.check(self._case, operation, self._case.value(operation), tolerance)

    def _operation(self, x: Any, tolerance: float = CHECK_TOLERANCE_MW) -> Operation:
        """From a schedule or, where that settles the rest, from a point."""
        case, stores = self._case, self._case.stores
        given = dict(x) if isinstance(x, Mapping) else self._split_point(x)
        lacking = [key for key in ("output", *self._needed()) if given.get(key) is None]
        if lacking:
            raise InputError(
                f"this case needs {', '.join(lacking)} to price a schedule: give the whole result, its "
                "schedule, or the file that --out wrote"
            )

        def table(key: str, rows: int, is_used: bool = True) -> Floats:
            if given.get(key) is None or not (rows and is_used):
                return np.zeros((rows, case.hours))
            return hourly_table(key, given[key], (rows, case.hours))

        output = table("output", len(case.fleet))
        on = self._states(output, tolerance)
        if given.get("on") is not None and self._is_commitment:
            on = table("on", len(case.fleet)) != 0
        flows = {key: table(key, len(stores)) for key in ("charge", "discharge", "spill")}
        return Operation(
            on,
            output,
            table("renewable_output", len(case.market.renewables)) if "renewable_output" in given else None,
            **flows,
            level=table("level", len(stores))
            if "level" in given
            else stores.levels(case.steps.storage, **flows),
            link_flow=table("link_flow", len(case.links)),
            shed=table("shed", len(case.loads), case.shedding is not None),
        )

    def _states(self, output: Floats, tolerance: float) -> Flags:
        is_running = output > np.where(self._case.limits[0] > tolerance, tolerance, 0.0)
        return np.where(self._case.switches[:, np.newaxis], is_running, self._case.fleet.in_service > 0)

    def _needed(self) -> list[str]:
        """The keys of a schedule, beside the outputs, without which it says too little."""
        case = self._case
        is_needed = {
            "charge": len(case.stores) > 0,
            "discharge": len(case.stores) > 0,
            "spill": np.any(case.stores.inflow),
            "link_flow": len(case.links) > 0,
            "shed": case.shedding is not None,
        }
        return [key for key, needed in is_needed.items() if needed]

    def _split_point(self, x: Any, name: str = "x") -> dict[str, Any]:
        output, net = np.split(
            hourly_table(name, x, (len(self._case.names), self._case.hours)), [len(self._case.fleet)]
        )
        return {"output": output, "charge": np.maximum(-net, 0.0), "discharge": np.maximum(net, 0.0)}

    def _rank(self, x: Floats) -> tuple[float, float]:
        return 0.0, 0.0  # a point alone may not have a price, so the first is taken

    def _prove(self, run: Run, deadline: Deadline) -> Claim:
        claim = methods.prove(self._case, deadline, self._start(run), is_from_pypsa=self._is_from_pypsa)
        schedule = dict(claim.schedule)
        if not self._is_commitment:
            schedule = {
                key: own for key, own in schedule.items() if key not in ("on", "fuel", "startup", "shutdown")
            }
            schedule["loss"] = np.zeros(self._case.hours)
        elif not self._case.seeks_profit:
            schedule["reserve"] = reserve_held(self._case, self._operation(schedule))
        return replace(claim, schedule=schedule)

    def _start(self, run: Run) -> Flags | None:
        """The commitment of the run's `x0`, if it keeps the minimum times and the initial states."""
        if run.x0 is None:
            return None
        output = self._split_point(run.x0, "x0")["output"]
        start = Schedule(self._states(output, CHECK_TOLERANCE_MW), output)
        return (
            start.on
            if self._case.allows(start.on) and not unit_violations(self._case, start, math.inf)
            else None
        )

    def _validate_search(self, run: Run) -> NoReturn:
        raise InputError(f"{BESIDE_BLOCKS} is solved by the method 'exact', not by a search")

    _search = _validate_search

    def _turnover(self, result: Result) -> float:
        return self._case.turnover(self._operation(result.schedule))

    def _view(self, result: Result) -> View:
        return DayAheadView(self._case, self.name, result, self._operation(result.schedule))

    def _read_solution(self, path: str | os.PathLike[str]) -> Any:
        case, found = self._case, saved_schedule_in(path)
        if found is None:
            labels = row_labels(case)
            keys = [key for key in labels if key in ("x", *self._needed())]
            names = [name for key in keys for name in labels[key]]
            with fields.within(os.fspath(path)):
                rows = hourly_table(
                    "the schedule", hourly_outputs_in(path, names, case.hours), (len(names), case.hours)
                )
            tables = dict(
                zip(keys, np.split(rows, np.cumsum([len(labels[key]) for key in keys])[:-1]), strict=True)
            )
            found = self._split_point(tables.pop("x")) | tables
        with fields.within(os.fspath(path)):
            self._operation(found)
        return found

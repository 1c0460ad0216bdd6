"""A dispatch of one hour with outages or shedding: a day ahead of one step, whose arrays are flat."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Floats
from gridswarm._engine.result import Result
from gridswarm._engine.run import Run
from gridswarm._io.cases.operations import saved_schedule_in, shed_in
from gridswarm._io.cases.solutions import outputs_in
from gridswarm._power.display.dispatch import DispatchView
from gridswarm._power.display.network import NetworkView
from gridswarm._power.display.view import View
from gridswarm._power.model.one_hour import OneHourCase
from gridswarm._power.problems.day_ahead import DayAhead
from gridswarm._power.solving.certificate import Claim
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dispatch import methods

_FLATTENED = ("flow", "nodal_price", "line_price", "worst_outage", "flow_after_outage", "shed")


class OneHour(DayAhead):
    _case: OneHourCase

    @property
    def bounds(self) -> Floats:
        return np.array(self._case.dispatch.native.bounds())

    def _prove(self, run: Run, deadline: Deadline) -> Claim:
        claim = super()._prove(run, deadline)
        x, own = claim.x[:, 0], claim.schedule
        schedule = methods.schedule_of(self._case.dispatch, x)
        schedule |= {key: own[key] for key in ("bus", "line", "bridges") if key in own}
        schedule |= {key: own[key][:, 0] for key in _FLATTENED if key in own}
        schedule |= {key: np.array(own[key][0]) for key in ("marginal_price", "shedding_cost") if key in own}
        return replace(claim, x=x, schedule=schedule)

    def _view(self, result: Result) -> View:
        case = self._case.dispatch
        if case.network is None:
            return DispatchView(case, self.name, result, methods.price_without_valves)
        return NetworkView(
            case, self.name, result, methods.price_without_valves, case.network, self._case.grid
        )

    def _read_solution(self, path: str | os.PathLike[str]) -> Any:
        case, found = self._case.dispatch, saved_schedule_in(path)
        if found is None:
            found = {"output": outputs_in(path, case.fleet.names)}
            if self._case.shedding is not None and case.network is not None:
                found["shed"] = shed_in(path, case.network.buses)
            elif self._case.shedding is not None:
                found["shed"] = [min(max(case.demand - sum(found["output"]), 0.0), case.demand)]
        with fields.within(os.fspath(path)):
            self._operation(found)
        return found

"""The dispatch of a fixed commitment, and the prices that go with it."""

from dataclasses import replace

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation.programme import Programme, read
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW, NEGLIGIBLE_MW, VERTEX_REACH
from gridswarm._power.solving.backend import Solution
from gridswarm._power.solving.clarabel import solve_quadratic
from gridswarm._power.solving.commitment.programme import FixedStates
from gridswarm._power.solving.deadline import OVERTIME_SECONDS, Deadline
from gridswarm._power.solving.highs import PRECISE, Highs
from gridswarm._power.solving.prices import marginal_prices


class FixedDispatch:
    """Dispatches commitments of one case. Each must keep the minimum times."""

    def __init__(self, case: CommitmentCase, deadline: Deadline) -> None:
        self.case, self.deadline, self.decoder = case, deadline, _core.CommitmentDecoder(case)

    def hour_by_hour(self, on: Flags) -> Schedule | None:
        """Each hour's best outputs within the ramps from the hour before, if that leads to a schedule."""
        output, missed = self.decoder.dispatch(on, ramps=True)
        return Schedule(on, output) if self.case.allows(on) and not missed else None

    def best(self, on: Flags) -> Schedule | None:
        """The best schedule of a commitment, if it has one. It takes a programme only if a ramp binds."""
        greedy, unramped = self.hour_by_hour(on), self.decoder.dispatch(on, ramps=False)[0]
        if greedy is not None and np.abs(greedy.output - unramped).max() <= NEGLIGIBLE_MW:
            return Schedule(on, unramped)
        if not (self.case.allows(on) and on.any()):
            return None
        model, found = FixedStates(self.case, on), [greedy]
        solution = solve_convex(model.programme, self.deadline)
        if solution.values is not None and solution.infeasibility <= CHECK_TOLERANCE_MW / 2:
            found.append(Schedule(on, read(solution.values, model.outputs.output)))
        return min(filter(None, found), key=self.case.objective, default=None)


def hourly_prices(case: CommitmentCase, schedule: Schedule, deadline: Deadline) -> Floats:
    """What one more MWh of each hour's demand costs while the commitment stays as it is."""
    model = FixedStates(case, schedule.on)
    if model.has_reserve:  # a schedule does not say which units hold it
        point = solve_convex(model.programme, deadline).values
    else:
        point = model.outputs.point(model.programme, schedule.output)
    if point is None:
        return np.full(case.hours, np.nan)
    return marginal_prices(model.programme, point, model.balances, deadline)


def solve_convex(programme: Programme, deadline: Deadline) -> Solution:
    """A linear or convex quadratic programme, whose point becomes an answer."""
    variables = programme.variable_table()
    if not variables.quadratic.any():
        return Highs(programme, **PRECISE).solve(deadline, overtime=OVERTIME_SECONDS)
    found = solve_quadratic(programme, deadline, OVERTIME_SECONDS)
    if found.values is None or found.infeasibility <= NEGLIGIBLE_MW:
        return found
    # An interior point keeps the rows only to a share of their size. A vertex close to it keeps them in MW.
    solver = Highs(programme, tangent_at=found.values, **PRECISE)
    reach = VERTEX_REACH * found.infeasibility
    box = (np.clip(found.values + step, variables.lower, variables.upper) for step in (-reach, reach))
    solver.rebound(np.arange(programme.width), *box)
    vertex = solver.solve(deadline, overtime=OVERTIME_SECONDS)
    return found if vertex.values is None else replace(vertex, duals=found.duals)

"""The dispatch of a fixed commitment, and the prices that go with it."""

from dataclasses import replace

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation.programme import Programme, read
from gridswarm._power.model.commitment import CommitmentCase, Schedule
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW, NEGLIGIBLE_MW, VERTEX_REACH
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.clarabel import solve_quadratic
from gridswarm._power.solving.commitment.programme import FixedStates
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import PRECISE, Highs
from gridswarm._power.solving.infeasible import known_feasible
from gridswarm._power.solving.prices import marginal_prices


class OptimalOutputs(Schedule):
    """A schedule whose outputs are the best that its states allow."""


class FixedDispatch:
    """Dispatches commitments of one case. Each must keep the minimum times."""

    def __init__(self, case: CommitmentCase, deadline: Deadline) -> None:
        self.case, self.deadline, self.decoder = case, deadline, _core.CommitmentDecoder(case)

    def hour_by_hour(self, on: Flags) -> Schedule | None:
        """Each hour's best outputs within the ramps from the hour before, if that leads to a schedule."""
        output, missed = self.decoder.dispatch(on, ramps=True)
        return Schedule(on, output) if self.case.allows(on) and not missed else None

    def best(self, on: Flags, near: Floats | None = None) -> Schedule | None:
        """The best schedule of a commitment, if it has one. It takes a programme only if a ramp binds.

        Feasible outputs that are `near` the best make that quicker.
        """
        greedy, unramped = self.hour_by_hour(on), self.decoder.dispatch(on, ramps=False)[0]
        if greedy is not None and np.abs(greedy.output - unramped).max() <= NEGLIGIBLE_MW:
            return OptimalOutputs(on, unramped)
        if not (self.case.allows(on) and on.any()):
            return None
        solution = Solution(Outcome.STOPPED)
        with self.deadline.limiting_programmes():
            model = FixedStates(self.case, on)
            solution = solve_convex(
                model.programme, self.deadline, None if near is None else model.point(near)
            )
        if solution.values is None or solution.infeasibility > CHECK_TOLERANCE_MW / 2:
            return greedy
        best = OptimalOutputs(on, read(solution.values, model.outputs.output))
        return best if greedy is None else min([greedy, best], key=self.case.objective)


def hourly_prices(case: CommitmentCase, schedule: Schedule, deadline: Deadline) -> Floats:
    """What one more MWh of each hour's demand costs while the commitment stays as it is."""
    with deadline.limiting_programmes():
        model = FixedStates(case, schedule.on)
        if isinstance(schedule, OptimalOutputs) or not schedule.on.any():
            point: Floats | None = model.point(schedule.output)
        else:
            point = known_feasible(solve_convex(model.programme, deadline), deadline).values
        if point is not None:
            return marginal_prices(model.programme, point, model.balances, deadline)
    return np.full(case.hours, np.nan)


def solve_convex(programme: Programme, deadline: Deadline, near: Floats | None = None) -> Solution:
    """A linear or convex quadratic programme, whose point becomes an answer."""
    variables = programme.variable_table()
    if not variables.quadratic.any():
        solver = Highs(programme, **PRECISE)
        if near is not None:  # presolve drops what is held at its bounds, and the basis then suits the whole
            room = np.minimum(near - variables.lower, variables.upper - near)
            held = np.flatnonzero((room <= NEGLIGIBLE_MW) & np.isfinite(variables.upper))
            solver.rebound(held, near[held], near[held])
            solver.solve(deadline, overtime=deadline.overtime)
            solver.rebound(held, variables.lower[held], variables.upper[held])
        return solver.solve(deadline, overtime=deadline.overtime)
    found = solve_quadratic(programme, deadline, deadline.overtime)
    if found.values is None or found.infeasibility <= NEGLIGIBLE_MW:
        return found
    # An interior point keeps the rows only to a share of their size. A vertex close to it keeps them in MW.
    solver = Highs(programme, tangent_at=found.values, **PRECISE)
    reach = VERTEX_REACH * found.infeasibility
    box = (np.clip(found.values + step, variables.lower, variables.upper) for step in (-reach, reach))
    solver.rebound(np.arange(programme.width), *box)
    vertex = solver.solve(deadline, overtime=deadline.overtime)
    return found if vertex.values is None else replace(vertex, duals=found.duals)

"""A first feasible dynamic dispatch, or the first hour that has none, with the rule and the shortfall."""

from dataclasses import replace

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.tolerances import BALANCE_ROUNDING, DAY_ROUNDINGS, NEGLIGIBLE_MW
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.certificate import NO_SCHEDULE, NoAnswerError
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dynamic.programme import FeasibleDay
from gridswarm._power.solving.highs import PRECISE, Highs
from gridswarm._power.solving.infeasible import first_miss, known_feasible

_LINEARISATIONS, _RESTARTS = 20, 30


def is_feasible(case: DynamicCase, output: Floats) -> bool:
    """Whether a candidate keeps the rules closely enough to be compared with a bound."""
    rounding = max(NEGLIGIBLE_MW, BALANCE_ROUNDING / 2 * float(np.abs(case.demand).max()))
    return case.native.infeasibility(output) <= DAY_ROUNDINGS * rounding


def hour_by_hour(case: DynamicCase, gap: float, deadline: Deadline) -> tuple[Floats, float]:
    """Each hour's own optimum without the ramps between the hours, and the sum of their bounds."""
    try:
        return case.native.hourly(np.zeros(case.shape), *case.limits, gap, deadline.remaining() / 2, deadline)
    except _core.NoDispatchError as error:
        raise _hour_obstacle(case, error.args[0], vars(error)["hour"], deadline) from None


def _hour_obstacle(
    case: DynamicCase, obstacle: _core.Obstacle, hour: int, deadline: Deadline
) -> NoAnswerError:
    demand = float(case.demand[hour])
    miss = min(abs(demand - end) for end in (obstacle.low, obstacle.high))
    net = "" if case.losses is None else " net of losses"
    if not np.isnan(case.fleet.p_initial).all():
        net += " within the ramps from the initial outputs"
    if obstacle.kind == "undecided":
        return NoAnswerError.undecided(deadline.ending())
    wanted = f"the demand of {demand:,.10g} MW is {miss:,.6g} MW"
    if obstacle.unit is not None:
        name = case.fleet.names[obstacle.unit]
        reason = f"unit {name} cannot ramp from its initial output to an allowed one"
    elif obstacle.kind == "range" and demand > obstacle.high:
        reason = f"{wanted} above the capacity of {obstacle.high:,.10g} MW{net}"
    elif obstacle.kind == "range":
        reason = f"{wanted} below the least output of {obstacle.low:,.10g} MW{net}"
    else:
        reason = f"no outputs outside the prohibited zones meet the demand of {demand:,.10g} MW"
        if obstacle.kind == "gap":
            reason += f"; the nearest miss it by {miss:,.6g} MW"
    return NoAnswerError(f"{NO_SCHEDULE}: in hour {hour + 1} {reason}.", miss)


def feasible_start(case: DynamicCase, near: Floats, deadline: Deadline) -> Floats:
    """A feasible table close to `near`, whose hours each balance but may break the ramps."""
    mended = case.native.repaired(near, anchor=near)
    if is_feasible(case, mended):
        return mended
    _require_possible_steps(case)
    if (found := linearised(case, near, deadline, elastic=False)) is not None:
        return found
    error = first_miss(len(case.demand), lambda hours: _least_miss(case, near[:, :hours], deadline), deadline)
    if error is not None:
        raise error
    # A tangent of the losses that is taken far away can cut off every schedule, or lead to a local minimum.
    rng = np.random.default_rng(0)
    for _ in range(_RESTARTS if case.losses else 0):
        if (found := linearised(case, near, deadline, elastic=True)) is not None:
            return found
        if deadline.remaining(deadline.overtime) <= 0:
            break
        near = case.fleet.p_min + case.fleet.span * rng.random((len(case.fleet), 1)) + np.zeros(case.shape)
    raise NoAnswerError.undecided(deadline.ending())


def linearised(case: DynamicCase, near: Floats, deadline: Deadline, *, elastic: bool) -> Floats | None:
    """A feasible table by successive linear programming, if that leads to one."""
    for _ in range(_LINEARISATIONS):
        solution = Solution(Outcome.STOPPED)
        with deadline.limiting_programmes():
            day = FeasibleDay(case, near)
            day.stay_near(elastic=elastic)
            solver = Highs(day.programme, mip_feasibility_tolerance=NEGLIGIBLE_MW, **PRECISE)
            solver.configure(mip_rel_gap=0.1 if elastic else 1.0)
            solution = solver.solve(deadline, overtime=deadline.overtime)
        if solution.values is None:
            break
        before, near = near, solution.values[day.output]
        mended = case.native.repaired(near, anchor=near)
        if is_feasible(case, mended):
            return mended
        if np.abs(near - before).max() <= NEGLIGIBLE_MW:
            break
    return near if is_feasible(case, near) else None  # where every ramp binds, nothing can be mended


def _require_possible_steps(case: DynamicCase) -> None:
    """Without losses, the demand cannot move by more than all the ramps together."""
    if case.losses is not None:
        return
    fleet, step = case.fleet, np.diff(case.demand)
    up, down = (float(np.minimum(ramp, fleet.span).sum()) for ramp in (fleet.ramp_up, fleet.ramp_down))
    excess = np.maximum(step - up, -step - down)
    is_too_steep = excess > NEGLIGIBLE_MW * len(fleet)
    if is_too_steep.any():
        hour = int(is_too_steep.argmax())
        way, possible = ("rises", up) if step[hour] > 0 else ("falls", down)
        raise NoAnswerError(
            f"{NO_SCHEDULE}: from hour {hour + 1} to hour {hour + 2} the demand {way} by "
            f"{abs(step[hour]):,.10g} MW, "
            f"{excess[hour]:,.6g} MW more than the {possible:,.10g} MW that the ramps allow.",
            float(excess[hour]),
        )


def _least_miss(case: DynamicCase, near: Floats, deadline: Deadline) -> tuple[Solution, str]:
    hours = near.shape[1]
    day = FeasibleDay(replace(case, demand=case.demand[:hours]), near)
    day.miss_least()
    solution = Highs(day.programme).solve(deadline)
    if solution.values is None:  # hour 1 has been solved on its own
        return known_feasible(solution, deadline) if hours == 1 else solution, ""
    short, excess = solution.values[day.misses]
    limit, miss = ("at most", "short of") if short > excess else ("at least", "above")
    supply, amount = case.demand[hours - 1] - short + excess, max(short, excess)
    reason = f"the ramps let the fleet give {limit} {supply:,.10g} MW, {amount:,.6g} MW {miss} the demand"
    return solution, f"in hour {hours} {reason}"

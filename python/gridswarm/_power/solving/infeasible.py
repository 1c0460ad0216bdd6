"""What to make of a programme that is called infeasible: the first hour at fault, or a solver's failure."""

from collections.abc import Callable

from gridswarm._power.model.tolerances import NEGLIGIBLE_MW
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.certificate import NO_SCHEDULE, NoAnswerError
from gridswarm._power.solving.deadline import Deadline


def known_feasible(solution: Solution, deadline: Deadline) -> Solution:
    """What HiGHS gave for a programme that has a point. If that is "infeasible", it has failed."""
    if solution.outcome is Outcome.INFEASIBLE:
        return Solution.failure(deadline, "HiGHS", "it called a feasible programme infeasible")
    return solution


def first_miss(
    horizon: int, attempt: Callable[[int], tuple[Solution, str]], deadline: Deadline
) -> NoAnswerError | None:
    """The first hour that must be missed, by bisection; None if there is none, or no time to find it.

    `attempt` solves the first so many hours with the least miss in the last, which is the proof, and words
    it.
    """
    met, unmet = 0, horizon
    while met < unmet:
        hours = (met + unmet + 1) // 2
        solution, reason = Solution(Outcome.STOPPED), ""
        with deadline.limiting_programmes():
            solution, reason = attempt(hours)
        if solution.values is not None and solution.bound > NEGLIGIBLE_MW:
            return NoAnswerError(f"{NO_SCHEDULE}: {reason}.", solution.bound)
        if solution.outcome is Outcome.INFEASIBLE and hours == 1:
            return NoAnswerError(f"{NO_SCHEDULE}: {reason}.")
        if solution.outcome not in (Outcome.OPTIMAL, Outcome.INFEASIBLE) or deadline.remaining() <= 0:
            break
        met, unmet = (hours, unmet) if solution.outcome is Outcome.OPTIMAL else (met, hours - 1)
    return None

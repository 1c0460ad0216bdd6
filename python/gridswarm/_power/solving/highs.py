"""Linear and mixed-integer programmes on HiGHS, with a time limit, Ctrl-C and progress.

Every solve has its own HiGHS instance and one thread, so callers may run several at once, and a solve that
is not cut short always gives the same answer.
"""

import math
import threading
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InternalError
from gridswarm._power.formulation.programme import Columns, Matrix, Programme, Rows
from gridswarm._power.model.tolerances import NEGLIGIBLE_MONEY, NEGLIGIBLE_MW
from gridswarm._power.solving.backend import Outcome, Solution, run_until
from gridswarm._power.solving.deadline import Deadline

Option = float | str | bool

PRECISE: dict[str, Any] = {
    "primal_feasibility_tolerance": NEGLIGIBLE_MW,
    "dual_feasibility_tolerance": NEGLIGIBLE_MONEY,
}
"""Options for a linear programme whose point becomes an answer."""
DENSE_ROWS: dict[str, Any] = {
    "small_matrix_value": 1e-12,  # dropped factors would add up to overloads on a large fleet
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 2,
}
"""Options for a linear programme that gains the rows of lines: no scaling, and steepest-edge pricing."""
_OUTCOMES = {
    "kOptimal": Outcome.OPTIMAL,
    "kInfeasible": Outcome.INFEASIBLE,
    "kUnboundedOrInfeasible": Outcome.INFEASIBLE,
    "kTimeLimit": Outcome.STOPPED,
    "kInterrupt": Outcome.STOPPED,
    "kSolutionLimit": Outcome.STOPPED,
}


class Highs:
    """A programme in HiGHS. Solving again after `rebound` starts from the last basis."""

    def __init__(
        self,
        programme: Programme,
        *,
        relaxed: bool = False,
        tangent_at: Floats | None = None,
        **options: Option,
    ) -> None:
        """With `relaxed`, integer variables may take fractions. A quadratic cost needs `tangent_at`."""
        import highspy

        variables, rows = programme.variable_table(), programme.row_table()
        if tangent_at is None and variables.quadratic.any():
            raise InternalError("a quadratic programme was given to HiGHS")
        cost = variables.cost if tangent_at is None else variables.cost + 2 * variables.quadratic * tangent_at
        integer = variables.integer & (not relaxed)
        self._programme, self._height, self._integer = programme, programme.height, bool(integer.any())
        self._rows = np.arange(programme.height)
        """The programme's number of each row in HiGHS."""
        self._highs = highspy.Highs()
        # The instance is in a reference cycle of its own, which would keep a large model alive.
        weakref.finalize(self, self._highs.clear).atexit = False
        self.configure(output_flag=False, threads=1, **options)
        size = (programme.width, programme.height, len(rows.values))
        form = (int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0)
        ranges = (variables.lower, variables.upper, rows.lower, rows.upper)
        status = self._highs.passModel(*size, *form, cost, *ranges, *_sparse(rows), integer.astype(np.int32))
        self._accepted = status != highspy.HighsStatus.kError
        self._is_left = False
        """Whether a solve ignored its limit. It may still be running, so the instance takes no changes."""

    def catch_up(self) -> None:
        """Take in the rows that the programme has gained. The next solve starts from the last basis."""
        if self._programme.height > self._height and not self._is_left:
            rows = self._programme.row_table(self._height)
            status = self._highs.addRows(
                len(rows.lower), rows.lower, rows.upper, len(rows.values), *_sparse(rows)
            )
            self._accepted &= status.name != "kError"
            self._rows = np.append(self._rows, np.arange(self._height, self._programme.height))
            self._height = self._programme.height

    def forget(self, rows: Rows) -> None:
        """Leave out some rows of the programme from now on. If they have room, the basis stays."""
        places = np.flatnonzero(np.isin(self._rows, rows))
        self._highs.deleteRows(len(places), places.astype(np.int32))
        self._rows = np.delete(self._rows, places)

    def configure(self, **options: Option) -> None:
        """Set options of HiGHS."""
        for name, value in options.items():
            if self._highs.setOptionValue(name, value).name == "kError":
                raise InternalError(f"HiGHS refuses {value!r} for its option {name}")

    def rebound(self, columns: Columns, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of some variables."""
        index, low, high = (table.ravel() for table in np.broadcast_arrays(columns, lower, upper))
        if not self._is_left:
            self._highs.changeColsBounds(len(index), index.astype(np.int32), low * 1.0, high * 1.0)

    def suggest(self, columns: Columns, values: ArrayLike) -> None:
        """Offer all the integer variables of a known solution; HiGHS completes it."""
        index, value = (table.ravel() for table in np.broadcast_arrays(columns, values))
        self._highs.setSolution(len(index), index.astype(np.int32), value * 1.0)

    def solve(
        self,
        deadline: Deadline,
        *,
        overtime: float = 0.0,
        seconds: float = math.inf,
        follow: Callable[[Solution], None] | None = None,
    ) -> Solution:
        """Solve until done, Ctrl-C or `overtime` past the deadline, and for at most `seconds`.

        `follow` is shown the best point and bound of a search a few times a second.
        """
        if not self._accepted:
            return Solution.failure(deadline, "HiGHS", "it refused the programme")
        seconds = min(seconds, deadline.remaining(overtime))
        if seconds <= 0 or deadline.poll() or self._is_left:
            return Solution(Outcome.STOPPED)
        # The limit of HiGHS counts the time of the instance's earlier solves too.
        self.configure(time_limit=self._highs.getRunTime() + seconds)
        cancel, latest = threading.Event(), [Solution(Outcome.STOPPED)]
        if self._integer:
            self._follow(cancel, latest)

        def run() -> Solution:
            status = self._highs.run()
            self._highs.resetGlobalScheduler(False)  # or the thread's exit can deadlock on Windows
            return self._solution(deadline, has_erred=status.name == "kError")

        def stop() -> None:
            cancel.set()
            self.configure(time_limit=0.0)

        on_poll = None if follow is None else lambda: follow(latest[0])
        solution = run_until(deadline, overtime, "HiGHS", run, stop, on_poll)
        self._is_left = solution is None
        return solution or latest[0]

    def _follow(self, cancel: threading.Event, latest: list[Solution]) -> None:
        """Let `cancel` end the branching, and keep its best point in `latest` in case it does not listen."""
        import highspy

        kinds, width = highspy.cb.HighsCallbackType, self._highs.getNumCol()

        def poll(kind: Any, _message: str, state: Any, answer: Any, _data: Any) -> None:
            if int(kind) == int(kinds.kCallbackMipInterrupt):
                answer.user_interrupt = cancel.is_set()
                latest[0] = replace(latest[0], bound=max(latest[0].bound, state.mip_dual_bound))
            elif len(state.mip_solution) == width:
                values, objective = np.array(state.mip_solution), state.objective_function_value
                latest[0] = replace(latest[0], values=values, objective=objective)

        self._highs.setCallback(poll, None)
        self._highs.startCallback(kinds.kCallbackMipInterrupt)
        self._highs.startCallback(kinds.kCallbackMipImprovingSolution)

    def _solution(self, deadline: Deadline, *, has_erred: bool) -> Solution:
        status = self._highs.getModelStatus()
        outcome = _OUTCOMES.get(status.name)
        if outcome is None or (has_erred and outcome is not Outcome.STOPPED):
            reason = "Error" if outcome else self._highs.modelStatusToString(status)
            return Solution.failure(deadline, "HiGHS", reason.lower())
        if outcome is Outcome.INFEASIBLE or (outcome is Outcome.STOPPED and not self._integer):
            return Solution(outcome)
        info, point = self._highs.getInfo(), self._highs.getSolution()
        objective, missed = info.objective_function_value, info.max_primal_infeasibility
        if not self._integer:
            values, reduced_costs = np.array(point.col_value), np.array(point.col_dual)
            duals = np.zeros(self._height)
            duals[self._rows] = point.row_dual
            return Solution(outcome, values, objective, objective, missed, duals, reduced_costs)
        bound, nodes = info.mip_dual_bound, max(info.mip_node_count, 0)
        if not math.isfinite(objective) or not point.value_valid:
            return Solution(outcome, bound=bound if math.isfinite(bound) else -math.inf, nodes=nodes)
        return Solution(outcome, np.array(point.col_value), objective, bound, missed, nodes=nodes)


def _sparse(rows: Matrix) -> tuple[Any, Any, Floats]:
    starts = np.searchsorted(rows.rows, np.arange(len(rows.lower)))
    return starts.astype(np.int32), rows.columns.astype(np.int32), rows.values

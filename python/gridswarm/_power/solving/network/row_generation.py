"""A convex dispatch by row generation: the programme gains the PTDF rows of the lines that it overloads."""

import numpy as np

from gridswarm._base.arguments import Integers
from gridswarm._power.formulation.balance import balance
from gridswarm._power.formulation.network import line_limits
from gridswarm._power.formulation.programme import Programme, read
from gridswarm._power.formulation.units import convex_outputs
from gridswarm._power.model.segments import Segments
from gridswarm._power.solving.backend import Solution
from gridswarm._power.solving.clarabel import solve_quadratic
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import PRECISE, Highs
from gridswarm._power.solving.network.duality import Answer, appraise
from gridswarm._power.solving.network.grid import DispatchGrid


class RowGeneration:
    """It can be left when rows pile up, and taken up again."""

    def __init__(self, grid: DispatchGrid, segments: Segments) -> None:
        self._grid, self._segments, self._programme = grid, segments, Programme()
        self._output = convex_outputs(self._programme, segments, (len(grid.bus), 1)).output
        islands = grid.balances()
        self._rows = balance(self._programme, islands.lower, islands.upper, islands.coefficients.T)
        self._highs = None
        if not segments.quadratic.any():
            # Dropped factors, times the outputs of a large fleet, would add up to overloads.
            self._highs = Highs(self._programme, small_matrix_value=1e-12, presolve="off", **PRECISE)
        self.lines: Integers = np.empty(0, dtype=np.int64)
        """Those that have a row."""
        self.is_crowded = False
        self.rounds = 0

    def run(self, deadline: Deadline, most_rows: float = np.inf) -> Answer | None:
        """The last answer: when it overloads no line, or when there would be more than `most_rows`."""
        grid = self._grid
        while True:
            solution = self._solve(deadline)
            if solution.values is None or solution.duals is None:
                return None
            self.rounds += 1
            prices = grid.prices_of(read(solution.duals, self._rows), self.lines)
            answer = appraise(grid, self._segments, solution.values[self._output[:, 0]], *prices)
            over = grid.worst(answer.flow, self.lines)
            self.is_crowded = len(self.lines) + len(over) > most_rows
            if self.is_crowded or not len(over):
                return answer
            rows = line_limits(self._programme, self._output, grid.limits(over, answer.output, answer.flow))
            self._rows, self.lines = np.append(self._rows, rows), np.append(self.lines, over)

    def _solve(self, deadline: Deadline) -> Solution:
        if self._highs is None:
            return solve_quadratic(self._programme, deadline)
        self._highs.catch_up()
        return self._highs.solve(deadline)

"""A convex dispatch by row generation: the programme gains the PTDF rows of the lines that it overloads."""

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.balance import balance
from gridswarm._power.formulation.network import line_limits
from gridswarm._power.formulation.programme import Programme, read
from gridswarm._power.formulation.units import convex_outputs
from gridswarm._power.model.segments import Segments
from gridswarm._power.model.tolerances import FIRST_SECANT_MW
from gridswarm._power.solving.backend import Solution
from gridswarm._power.solving.clarabel import solve_quadratic
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import DENSE_ROWS, PRECISE, Highs
from gridswarm._power.solving.network.duality import Answer, appraise
from gridswarm._power.solving.network.grid import DispatchGrid

_SECANT_ENDS = np.append(FIRST_SECANT_MW * 4.0 ** np.arange(12), np.inf)
"""MW from an output. Each secant is four times as long as the one before."""


class RowGeneration:
    def __init__(self, grid: DispatchGrid, segments: Segments, near: Answer | None = None) -> None:
        """`near` an answer, it starts with the lines that have a price, and with secants for the costs.

        The programme is then linear, so that each solve can start from the last.
        """
        self._grid, self._segments, self._programme = grid, segments, Programme()
        costs = segments if near is None else _secants(segments, near.output)
        self._output = convex_outputs(self._programme, costs, (len(grid.bus), 1)).output
        islands = grid.balances()
        self._rows = balance(self._programme, islands.lower, islands.upper, islands.coefficients.T)
        self._highs = None if costs.quadratic.any() else Highs(self._programme, **DENSE_ROWS, **PRECISE)
        self._lines: Integers = np.empty(0, dtype=np.int64)
        self.rounds = 0
        if near is not None and near.line_price.any():
            self._add(np.flatnonzero(near.line_price), near)

    def run(self, deadline: Deadline, most_rows: float = np.inf) -> Answer | None:
        """The last answer: when it overloads no line, or when there would be more than `most_rows`."""
        grid = self._grid
        while True:
            solution = self._solve(deadline)
            if solution.values is None or solution.duals is None:
                return None
            self.rounds += 1
            prices = grid.prices_of(read(solution.duals, self._rows), self._lines)
            answer = appraise(grid, self._segments, solution.values[self._output[:, 0]], *prices)
            over = grid.worst(answer.flow, self._lines)
            if not len(over) or len(self._lines) + len(over) > most_rows:
                return answer
            self._add(over, answer)

    def _add(self, lines: Integers, at: Answer) -> None:
        rows = line_limits(self._programme, self._output, self._grid.limits(lines, at.output, at.flow))
        self._rows, self._lines = np.append(self._rows, rows), np.append(self._lines, lines)

    def _solve(self, deadline: Deadline) -> Solution:
        if self._highs is None:
            return solve_quadratic(self._programme, deadline)
        self._highs.catch_up()
        return self._highs.solve(deadline)


def _secants(segments: Segments, output: Floats) -> Segments:
    """Linear pieces in place of each quadratic cost, which are shortest around `output`."""
    reach = np.where(segments.quadratic[:, np.newaxis] > 0, _SECANT_ENDS, np.inf)
    ends = segments.parts(output)[:, np.newaxis] + np.hstack([-reach[:, ::-1], reach])
    ends = np.clip(ends, segments.low[:, np.newaxis], segments.high[:, np.newaxis])
    is_piece = np.diff(ends) > 0
    is_piece[segments.low == segments.high, 0] = True
    own, piece = np.nonzero(is_piece)
    low, high = ends[own, piece], ends[own, piece + 1]
    slope = segments.linear[own] + segments.quadratic[own] * (low + high)
    return Segments(segments.cell[own], low, high, slope, np.zeros(len(own)))

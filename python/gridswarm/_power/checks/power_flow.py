"""The checkers' own DC power flow. It solves for flows and angles together, with a matrix of its own."""

import copy
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError
from gridswarm._power.model.network import SINGULAR, Network


class PowerFlow:
    """A line's row is ``flow / b - angle at start + angle at end = -shift``, and a bus's row its balance.

    Each island's last bus takes its imbalance.
    """

    def __init__(self, network: Network) -> None:
        from scipy.sparse import block_diag, csc_matrix, diags, identity

        self._lines, self._live = len(network.lines), np.flatnonzero(network.in_service)
        live, size = self._live, len(network.buses)
        (start, end), count = network.ends[:, live], len(live)
        last = size - 1 - np.unique(network.islands[::-1], return_index=True)[1]
        self._is_balanced = is_balanced = np.ones(size)
        is_balanced[last] = 0.0
        line, one = np.arange(count), np.ones(count)
        entries = [
            (line, line, 1 / network.susceptance[live]),
            (line, count + start, -one),
            (line, count + end, one),
            (count + start, line, is_balanced[start]),
            (count + end, line, -is_balanced[end]),
            (count + last, count + last, np.ones(len(last))),
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        matrix = csc_matrix((values, (rows.astype(np.int32), columns.astype(np.int32))), (count + size,) * 2)
        self._shifts = -network.shift[live]
        if network.couplers is not None:
            # Rows in MW let the strongest coupler be the pivot, which keeps the digits of its angle.
            weights = diags(np.append(network.susceptance[live], np.ones(size)))
            matrix = (weights @ (matrix @ block_diag([identity(count), network.couplers.to_angles]))).tocsc()
            self._shifts = -(network.susceptance * network.couplers.shift)[live]
        self._matrix, self._factors = matrix, _factorised(matrix)

    def without(self, line: int) -> "PowerFlow":
        """A new factorisation, in which the row of a line that is no bridge reads ``flow = 0``."""
        other, row = copy.copy(self), np.searchsorted(self._live, line)
        other._matrix, other._shifts = self._matrix.copy(), self._shifts.copy()
        entries = np.flatnonzero(other._matrix.indices == row)
        other._matrix.data[entries], other._shifts[row] = 0.0, 0.0
        other._matrix.data[entries[0]] = 1.0  # the flows come first among the columns
        other._factors = _factorised(other._matrix)
        return other

    def flows(self, injection: Floats) -> Floats:
        """``[line][step]``, from the MW that each bus puts in, as ``[bus][step]``."""
        shifts = self._shifts[:, np.newaxis] + np.zeros(injection.shape[1])
        wanted = np.vstack([shifts, injection * self._is_balanced[:, np.newaxis]])
        solution = self._factors.solve(wanted)
        return self._by_line(solution + self._factors.solve(wanted - self._matrix @ solution))

    def loop_flows(self, lines: Integers) -> Floats:
        """For each of some lines, a column with the flows that a phase shift in it would drive."""
        wanted = np.zeros((self._matrix.shape[0], len(lines)), order="F")
        wanted[np.searchsorted(self._live, lines), np.arange(len(lines))] = 1.0
        return self._by_line(self._factors.solve(wanted))

    def _by_line(self, solution: Floats) -> Floats:
        flow = np.zeros((self._lines, solution.shape[1]))
        flow[self._live] = solution[: len(self._live)]
        return flow


def _factorised(matrix: Any) -> Any:
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix, relax=1, panel_size=1)
    except RuntimeError:
        raise InputError(SINGULAR) from None

"""The DC power flow and its PTDF, from one sparse factorisation of a network's susceptance matrix."""

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError
from gridswarm._power.formulation.programme import sums
from gridswarm._power.model.network import SINGULAR, Network


class DcPowerFlow:
    """It knows no loads. The first bus of each island is its reference, and takes any imbalance.

    The unknowns are the angles or, where there are couplers, those of `Couplers`.
    """

    def __init__(self, network: Network) -> None:
        from scipy.sparse import coo_matrix, diags
        from scipy.sparse.linalg import splu

        self.network, self._couplers, size = network, network.couplers, len(network.buses)
        self.references = np.unique(network.islands, return_index=True)[1]
        self._is_free = np.ones(size, dtype=bool)
        self._is_free[self.references] = False
        (start, end), b = network.ends, network.susceptance
        if self._couplers is None:
            rows, columns = np.concatenate([start, end, start, end]), np.concatenate([start, end, end, start])
            entries = np.concatenate([b, b, -b, -b])
        else:
            full = (self._couplers.incidence.T @ diags(b) @ self._couplers.incidence).tocoo()
            rows, columns, entries = full.row, full.col, full.data
        kept = self._is_free[rows] & self._is_free[columns]
        cells = [np.append(index[kept], self.references).astype(np.int32) for index in (rows, columns)]
        matrix = coo_matrix((np.append(entries[kept], np.ones(len(self.references))), cells), (size, size))
        try:
            # SuperLU's dense blocks only cost time on a matrix as sparse as a grid's.
            self._lu = splu(
                matrix.tocsc(), "MMD_AT_PLUS_A", 0.01, relax=1, panel_size=1, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise InputError(SINGULAR) from None

    @property
    def elimination_order(self) -> Integers:
        """Each bus's place in an order that keeps factors sparse."""
        return np.asarray(self._lu.perm_c, dtype=np.int64)

    def flows(self, injection: Floats) -> Floats:
        """MW on each line, from the MW that each bus puts in."""
        b, shift = self.network.susceptance, self.network.shift
        if self._couplers is not None:
            injection, shift = self._couplers.to_angles.T @ injection, self._couplers.shift
        flow = -b * shift
        for _ in range(2):  # the second pass removes the rounding of the first
            flow = flow + b * self._across(self._solve(injection - self._leaving(flow)))
        return flow

    def ptdf(self, line: int) -> Floats:
        """The flow on a line for each MW that each bus sends to its reference."""
        (start, end), b = self.network.ends[:, line], self.network.susceptance[line]
        if self._couplers is not None:
            return self._angles(self._solve(b * self._couplers.incidence[line].toarray()[0]))
        sent = np.zeros(len(self._is_free))
        sent[start] += b
        sent[end] -= b
        return self._solve(sent)

    def nodal_prices(self, island_price: Floats, line_price: Floats) -> Floats:
        """From the price at each reference, and line prices that are positive at an upper limit."""
        b, congestion = self.network.susceptance, np.zeros(len(self._is_free))
        for _ in range(2):
            congestion += self._solve(self._leaving(b * (line_price - self._across(congestion))))
        return island_price[self.network.islands] - self._angles(congestion)

    def _across(self, unknowns: Floats) -> Floats:
        """The angle across each line."""
        if self._couplers is not None:
            return np.asarray(self._couplers.incidence @ unknowns)
        return np.asarray(unknowns[self.network.ends[0]] - unknowns[self.network.ends[1]])

    def _leaving(self, by_line: Floats) -> Floats:
        """The transpose of `_across`: what the lines take from each bus."""
        if self._couplers is not None:
            return np.asarray(self._couplers.incidence.T @ by_line)
        (start, end), size = self.network.ends, len(self._is_free)
        return sums(start, by_line, size) - sums(end, by_line, size)

    def _angles(self, unknowns: Floats) -> Floats:
        return unknowns if self._couplers is None else np.asarray(self._couplers.to_angles @ unknowns)

    def _solve(self, injection: Floats) -> Floats:
        return np.asarray(self._lu.solve(injection * self._is_free))

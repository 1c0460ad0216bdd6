"""The DC power flow, PTDF and LODF, from one sparse factorisation of a network's susceptance matrix."""

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._base.errors import InputError
from gridswarm._power.model.network import SINGULAR, Network


class DcPowerFlow:
    """It knows no loads. The first bus of each island is its reference, and takes any imbalance.

    The unknowns are the angles or, where there are couplers, those of `Couplers`.
    """

    def __init__(self, network: Network) -> None:
        from scipy.sparse import coo_matrix, csc_matrix, diags
        from scipy.sparse.linalg import splu

        self.network, self._couplers, size = network, network.couplers, len(network.buses)
        self.references = np.unique(network.islands, return_index=True)[1]
        self._is_free = np.ones(size, dtype=bool)
        self._is_free[self.references] = False
        (start, end), b = network.ends, network.susceptance
        one_each = np.arange(len(b) + 1)
        self._starts, self._ends = (
            csc_matrix((np.ones(len(b)), bus, one_each), (size, len(b))) for bus in (start, end)
        )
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
        """MW on each line, from the MW that each bus puts in. Each column of a table is one step."""
        b, shift = self.network.susceptance[:, np.newaxis], self.network.shift
        sent = injection.reshape(len(injection), -1)
        if self._couplers is not None:
            sent, shift = self._couplers.to_angles.T @ sent, self._couplers.shift
        flow = -b * shift[:, np.newaxis]
        for _ in range(2):  # the second pass removes the rounding of the first
            flow = flow + b * self._across(self._solve(sent - self._leaving(flow)))
        return flow if injection.ndim == 2 else flow[:, 0]

    def ptdf(self, lines: Integers) -> Floats:
        """The flow on some lines for each MW that each bus sends to its reference, as ``[line][bus]``."""
        return self._angles(self._solve(self._transfers(lines) * self.network.susceptance[lines])).T

    def lodf(self, outages: Integers) -> Floats:
        """The share of a failed line's flow that each line takes over, as ``[line][outage]``."""
        (start, end), columns = self.network.ends, np.arange(len(outages))
        flow = self.network.susceptance[:, np.newaxis] * self._across(self._solve(self._transfers(outages)))
        flow[outages, columns] = 0.0
        # Of a MW sent between a line's ends, this takes other ways. 1 less its own flow would lose digits.
        detour = (self._starts @ flow - self._ends @ flow)[start[outages], columns]
        detour[start[outages] == end[outages]] = 1.0
        if not detour.all():
            raise InputError(f"without line {self.network.lines[outages[detour == 0][0]]}, {SINGULAR}")
        flow /= detour
        flow[outages, columns] = -1.0
        return flow

    def nodal_prices(self, island_price: Floats, line_price: Floats) -> Floats:
        """From the price at each reference, and line prices that are positive at an upper limit."""
        b = self.network.susceptance[:, np.newaxis]
        prices = line_price if line_price.ndim == 2 else line_price[:, np.newaxis]
        congestion = np.zeros((len(self._is_free), prices.shape[1]))
        for _ in range(2):
            congestion += self._solve(self._leaving(b * (prices - self._across(congestion))))
        at_reference = island_price[self.network.islands]
        return at_reference - self._angles(congestion).reshape(at_reference.shape)

    def _transfers(self, lines: Integers) -> Floats:
        """For each of some lines, a column with 1 MW into its first bus and out of its second."""
        if self._couplers is not None:
            return np.asarray(self._couplers.incidence[lines].toarray().T)
        sent, columns = np.zeros((len(self._is_free), len(lines))), np.arange(len(lines))
        sent[self.network.ends[0, lines], columns] += 1
        sent[self.network.ends[1, lines], columns] -= 1
        return sent

    def _across(self, unknowns: Floats) -> Floats:
        """The angle across each line."""
        if self._couplers is not None:
            return np.asarray(self._couplers.incidence @ unknowns)
        return np.asarray(unknowns[self.network.ends[0]] - unknowns[self.network.ends[1]])

    def _leaving(self, by_line: Floats) -> Floats:
        """The transpose of `_across`: what the lines take from each bus."""
        if self._couplers is not None:
            return np.asarray(self._couplers.incidence.T @ by_line)
        return np.asarray(self._starts @ by_line - self._ends @ by_line)

    def _angles(self, unknowns: Floats) -> Floats:
        return unknowns if self._couplers is None else np.asarray(self._couplers.to_angles @ unknowns)

    def _solve(self, injection: Floats) -> Floats:
        return np.asarray(self._lu.solve(injection * self._is_free[:, np.newaxis]))

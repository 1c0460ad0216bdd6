"""Line limits over many steps, in the intact network and after an outage, as rows on the feeds."""

from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.programme import ABSENT, Columns, Programme, Rows
from gridswarm._power.model.tolerances import NEGLIGIBLE_FACTOR

INTACT = -1
"""In place of an outage: none."""


class FlowLimits(NamedTuple):
    """``sign (f[line] + lodf f[outage]) <= limit`` in a step, for some such limits."""

    line: Integers
    outage: Integers
    step: Integers
    sign: Floats
    lodf: Floats
    limit: Floats

    def take(self, chosen: Integers) -> "FlowLimits":
        return FlowLimits._make(column[chosen] for column in self)

    def joined(self, other: "FlowLimits") -> "FlowLimits":
        return FlowLimits._make(map(np.concatenate, zip(self, other, strict=True)))

    def of(self, flow: Floats) -> Floats:
        """The left side of each limit, for a ``[line][step]`` table of flows."""
        return self.sign * (flow[self.line, self.step] + self.lodf * flow[self.outage, self.step])


NO_LIMITS = FlowLimits(*np.empty((3, 0), dtype=np.int64), *np.empty((3, 0)))


class Injections:
    """What the feeds of a programme put in at each bus."""

    def __init__(self, programme: Programme, shape: tuple[int, ...]) -> None:
        from scipy.sparse import csr_matrix

        self._buses, self._steps = shape
        entries = []
        for coefficient, columns, bus in programme.feeds:
            *tables, present = np.broadcast_arrays(
                coefficient, np.arange(self._steps) * self._buses + bus, columns, columns != ABSENT
            )
            entries.append([table[present] for table in tables])
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        self._matrix = csr_matrix(
            (1.0 * values, (rows, columns)), (self._steps * self._buses, programme.width)
        )

    def at(self, values: Floats) -> Floats:
        """MW as ``[bus][step]``."""
        return np.asarray(self._matrix @ values[: self._matrix.shape[1]]).reshape(self._steps, -1).T

    def weighted(self, factors: Floats, steps: Integers) -> tuple[Integers, Columns, Floats]:
        """The rows, columns and values of ``factors[row] · injection[:, steps[row]]``."""
        from scipy.sparse import csr_matrix

        row, bus = np.nonzero(np.abs(factors) > NEGLIGIBLE_FACTOR)
        cells = row, steps[row] * self._buses + bus
        product = csr_matrix((factors[row, bus], cells), (len(steps), self._matrix.shape[0])) @ self._matrix
        product.sort_indices()
        entries = product.tocoo()
        return entries.row, entries.col, entries.data


def flow_limits(
    programme: Programme,
    injections: Injections,
    limits: FlowLimits,
    ptdf: Floats,
    idle: Floats,
    slack: Columns,
) -> Rows:
    """`ptdf` is that of each limit's left side, and `idle` the flow of the loads and phase shifts alone.

    The `slack` of a line in a step lifts all its limits there.
    """
    lifted = -1, slack[limits.line, limits.step]
    rows = programme.constrain("flow", lifted, upper=limits.limit - limits.of(idle))
    row, columns, values = injections.weighted(ptdf, limits.step)
    programme.add_to("flow", rows[row], (values, columns))
    return rows

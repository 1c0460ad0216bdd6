"""Bus couplers: lines of so little reactance that the angles at their ends cannot tell their flow.

The angle across each coupler of a spanning forest becomes an unknown of its own, in place of the angle at one
of its buses. It then keeps all its digits, however small it is. The strongest couplers are taken first.
"""

from collections import defaultdict
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers


class Couplers(NamedTuple):
    is_coupler: Flags
    closing: Integers
    """The couplers that are not in the forest. Each closes a loop of couplers."""
    to_angles: Any
    """Sparse, ``[bus][unknown]``. The first bus of each tree keeps its angle as its unknown."""
    incidence: Any
    """Sparse, ``[line][unknown]``: the angle across each line."""
    shift: Floats
    """Radians: phase shifts with the same flows as the lines' own, and none in the forest."""

    @classmethod
    def of(
        cls, size: int, ends: Integers, susceptance: Floats, shift: Floats, is_coupler: Flags
    ) -> "Couplers":
        from scipy.sparse import csr_matrix

        neighbours = defaultdict(list)
        for line in np.flatnonzero(is_coupler).tolist():
            for bus, other in (ends[:, line].tolist(), ends[::-1, line].tolist()):
                neighbours[bus].append((-abs(susceptance[line]), other, bus, line))
        paths: dict[int, list[int]] = {}
        forest, shifted = [], np.zeros(size)
        for root in sorted(neighbours):  # Prim's algorithm
            frontier = [(0.0, root, root, -1)]
            while frontier:
                _, bus, parent, line = heappop(frontier)
                if bus in paths:
                    continue
                paths[bus] = [*paths.get(parent, []), bus]
                if bus != root:
                    forest.append(line)
                    shifted[bus] = shift[line] if ends[0, line] == bus else -shift[line]
                for edge in neighbours[bus]:
                    heappush(frontier, edge)
        cells = np.array([(bus, on) for bus in range(size) for on in paths.get(bus, [bus])], dtype=np.int32)
        to_angles = csr_matrix((np.ones(len(cells)), cells.T), (size, size))
        incidence = to_angles[ends[0]] - to_angles[ends[1]]
        closing = np.setdiff1d(np.flatnonzero(is_coupler), forest)
        return cls(is_coupler, closing, to_angles, incidence, shift - incidence @ shifted)

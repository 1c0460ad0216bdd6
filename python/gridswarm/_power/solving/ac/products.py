"""The voltages' products ``W = V V*`` as variables, and the cones that relax the rank of W from 1.

A pair of nodes ``a < b`` has ``c + j s = V_a conj(V_b)``, and a node has ``w = |V|²``.
"""

from collections import defaultdict
from itertools import combinations, product

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.formulation.conic import ConicProgramme, triangle
from gridswarm._power.formulation.programme import ABSENT, Columns, Term


def maximal_cliques(size: int, links: Integers) -> list[list[int]]:
    """Of the chordal graph that a minimum-degree elimination makes of these links."""
    cliques = _core.elimination_cliques(size, links.T.tolist())
    turn = {clique[0]: at for at, clique in enumerate(cliques)}
    covered = set()
    for _, *later in cliques:
        if later and len(cliques[parent := min(map(turn.__getitem__, later))]) == len(later):
            covered.add(parent)
    return [clique for at, clique in enumerate(cliques) if at not in covered and len(clique) > 1]


class Products:
    def __init__(
        self,
        programme: ConicProgramme,
        voltage: Floats,
        links: Integers,
        admittance: Floats,
        cliques: list[list[int]],
    ) -> None:
        """Of nodes with these `voltage` limits, for the pairs that are linked or share a clique."""
        self._programme, self._size, self._cliques = programme, voltage.shape[1], cliques
        filled = np.array([pair for clique in cliques for pair in combinations(clique, 2)], dtype=np.int64)
        self._keys = np.unique(self._key(*np.hstack([links, filled.reshape(-1, 2).T])))
        self.pairs = np.array(np.divmod(self._keys, self._size))
        self._admittance = np.bincount(self._pair(*links), admittance, len(self._keys))
        reach = voltage[1, self.pairs].prod(axis=0)
        self.w = programme.variables("w", *voltage**2)
        self.c, self.s = (programme.variables(name, -reach, reach) for name in "cs")
        programme.implied += [self.c, self.s]

    def _key(self, a: Integers, b: Integers) -> Integers:
        return np.asarray(np.minimum(a, b) * self._size + np.maximum(a, b))

    def _pair(self, a: Integers, b: Integers) -> Integers:
        """Any valid place where the two nodes are one."""
        return np.minimum(np.searchsorted(self._keys, self._key(a, b)), len(self._keys) - 1)

    def real(self, a: Integers, b: Integers) -> Columns:
        return np.where(a == b, self.w[a], self.c[self._pair(a, b)])

    def imaginary(self, a: Integers, b: Integers, coefficient: Floats | float = 1.0) -> Term:
        return coefficient * np.sign(b - a), self.s[self._pair(a, b)]

    def add_second_order_cones(self) -> None:
        """``c² + s² ≤ w_a w_b`` (Jabr 2006), for each pair that no larger clique holds.

        It is written as ``p q ≥ (w_a − w_b)² + 4 s²``, where p and q are scaled to be of one size.
        """
        larger = [pair for clique in self._cliques if len(clique) > 2 for pair in combinations(clique, 2)]
        is_alone = np.ones(len(self._keys), dtype=bool)
        is_alone[self._pair(*np.array(larger, dtype=np.int64).reshape(-1, 2).T)] = False
        both, c, s = self.w[self.pairs[:, is_alone]], self.c[is_alone], self.s[is_alone]
        k = np.sqrt(self._admittance[is_alone])
        self._programme.second_order(
            "rank of a pair",
            len(k),
            [(1 / k + k, both), (2 * (1 / k - k), c)],
            [(1 / k - k, both), (2 * (1 / k + k), c)],
            [(2.0, both[0]), (-2.0, both[1])],
            [(4.0, s)],
        )

    def add_semidefinite_cones(self) -> None:
        """Each larger clique's part of W is positive semidefinite (Jabr 2012).

        Neighbouring voltages are nearly equal, so the basis is one of them and their scaled differences.
        """
        by_size = defaultdict(list)
        for clique in self._cliques:
            if len(clique) > 2:
                by_size[len(clique)].append(clique)
        for cliques in by_size.values():
            self._add_hermitian(self._differences(np.array(cliques).T))

    def _differences(self, nodes: Integers) -> list[tuple[Integers, Floats]]:
        """A basis along each clique's maximum spanning tree, by Prim's method, as two weighted nodes each."""
        size, each = len(nodes), np.arange(nodes.shape[1])
        strength = np.maximum(self._admittance[self._pair(nodes[:, np.newaxis], nodes[np.newaxis])], 1.0)
        parent, scale = nodes.copy(), np.ones(nodes.shape)
        in_tree = np.zeros(nodes.shape, dtype=bool)
        in_tree[0] = True
        for _ in range(size - 1):
            crossing = np.where(in_tree[:, np.newaxis] & ~in_tree[np.newaxis], strength, 0.0)
            old, new = np.divmod(crossing.reshape(size * size, -1).argmax(axis=0), size)
            parent[new, each], scale[new, each] = nodes[old, each], np.sqrt(strength[old, new, each])
            in_tree[new, each] = True
        return [(nodes, scale), (parent, np.where(parent == nodes, 0.0, -scale))]

    def _add_hermitian(self, basis: list[tuple[Integers, Floats]]) -> None:
        """``X + j Y`` in that basis as the real ``[[X + D, E − Y], [E + Y, X − D]]``.

        D and E are symmetric, and 0 at any true point. Leaving them free makes the duals unique.
        """
        (size, count), programme = basis[0][0].shape, self._programme
        rows, columns, _ = triangle(2 * size)
        i, j = rows % size, columns % size
        is_real = ((rows < size) == (columns < size))[:, np.newaxis]
        terms: list[Term] = []
        for (a, left), (b, right) in product(basis, repeat=2):
            weight = left[i] * right[j]
            terms.append((weight, np.where(is_real, self.real(a[i], b[j]), ABSENT)))
            terms.append(self.imaginary(a[i], b[j], np.where(is_real, 0.0, -weight)))
        free = programme.variables("D and E", np.zeros((2, size * (size + 1) // 2, count)), 0.0)
        programme.implied.append(free)
        cell = np.maximum(i, j) * (np.maximum(i, j) + 1) // 2 + np.minimum(i, j)
        sign = np.where(rows >= size, -1.0, 1.0)[:, np.newaxis]
        terms.append((sign, np.where(is_real, free[0, cell], free[1, cell])))
        programme.semidefinite("rank of a clique", 2 * size, count, terms)

"""A programme with second-order and semidefinite cones, and the rigorous bound that any duals give it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._power.formulation.programme import Columns, Programme, Rows, Term
from gridswarm._power.model.tolerances import CONIC_MARGIN


class Cones(NamedTuple):
    """Cones of one kind and size."""

    rows: Rows
    """As ``[entry][cone]``."""
    order: int = 0
    """That of a semidefinite matrix, whose entries are its `triangle`; 0 for a second-order cone."""


def triangle(order: int) -> tuple[Integers, Integers, Floats]:
    """The rows and columns of a symmetric matrix's entries in a cone, and the factor of each."""
    columns, rows = np.tril_indices(order)
    return rows, columns, np.where(rows == columns, 1.0, math.sqrt(2))


class ConicProgramme(Programme):
    """A row is an equation or has only a lower limit. Less that limit, it may be an entry of a cone."""

    def __init__(self) -> None:
        super().__init__()
        self.constant = 0.0
        self.cones: list[Cones] = []
        self.implied: list[Columns] = []
        """Variables whose ranges hold at every true point. They serve the bound, and not the solver."""

    def second_order(
        self, name: str, count: int, *entries: Sequence[Term], constant: ArrayLike = 0.0
    ) -> Rows:
        """Cones in which the first entry is at least the norm of the others. Each entry is a sum of terms."""
        rows = self.constrain(name, lower=np.negative(constant), shape=(len(entries), count))
        for own, terms in zip(rows, entries, strict=True):
            for term in terms:
                self.add_to(name, own, term)
        self.cones.append(Cones(rows))
        return rows

    def semidefinite(self, name: str, order: int, count: int, terms: Iterable[Term]) -> None:
        """Matrices whose `triangle`, without its factors, is a sum of terms as ``[entry][matrix]``."""
        factors = triangle(order)[2][:, np.newaxis]
        scaled = [(factors * np.asarray(coefficient), columns) for coefficient, columns in terms]
        self.cones.append(Cones(self.constrain(name, *scaled, lower=0.0, shape=(len(factors), count)), order))


@dataclass(frozen=True)
class Lagrangian:
    """``constant + Σ (slope x + quadratic x²)``, which at no feasible point is above the objective."""

    constant: float
    slope: Floats
    quadratic: Floats
    lower: Floats
    upper: Floats
    constant_size: float
    slope_size: Floats
    """These two are the summed sizes of the terms, by which their rounding is measured."""

    def minimum(self) -> float:
        """Over the variables' ranges, less a margin for rounding."""
        with np.errstate(all="ignore"):
            vertex = np.where(self.slope == 0, 0.0, -self.slope / (2 * np.abs(self.quadratic)))
        x = np.clip(vertex, self.lower, self.upper)
        if not np.isfinite(x).all():
            return -math.inf
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper))
        reach = np.where(np.isfinite(reach), reach, np.abs(x))
        size = self.constant_size + float(self.slope_size @ reach + self.quadratic @ x**2)
        return self.constant + float((self.slope + self.quadratic * x) @ x) - CONIC_MARGIN * size


class StandardForm:
    """A finished programme as ``matrix x − offset`` in a product of cones."""

    def __init__(self, programme: ConicProgramme) -> None:
        from scipy import sparse

        self.programme, self.variables, rows = programme, programme.variable_table(), programme.row_table()
        shape = programme.height, programme.width
        self.matrix: Any = sparse.csr_matrix((rows.values, (rows.rows, rows.columns)), shape)
        self.offset = rows.lower
        self.is_equation: Flags = rows.lower == rows.upper
        self.cones = [cones for cones in programme.cones if cones.rows.size]

    @cached_property
    def is_inequality(self) -> Flags:
        is_inequality = ~self.is_equation
        for cones in self.cones:
            is_inequality[cones.rows] = False
        return is_inequality

    def lagrangian(self, duals: Floats) -> Lagrangian:
        """For any finite duals, which are first moved into the dual cone. No solver has to be trusted."""
        duals, variables = np.where(self.is_inequality, np.maximum(duals, 0.0), duals), self.variables
        for rows, order in self.cones:
            duals[rows] = _into_semidefinite(duals[rows], order) if order else _into_second_order(duals[rows])
        constants = np.append(duals * self.offset, self.programme.constant)
        return Lagrangian(
            constant=math.fsum(constants),
            slope=variables.cost - self.matrix.T @ duals,
            quadratic=variables.quadratic,
            lower=variables.lower,
            upper=variables.upper,
            constant_size=float(np.abs(constants).sum()),
            slope_size=np.abs(variables.cost) + abs(self.matrix).T @ np.abs(duals),
        )


def _into_second_order(entries: Floats) -> Floats:
    entries[0] = np.maximum(entries[0], (1 + CONIC_MARGIN) * np.linalg.norm(entries[1:], axis=0))
    return entries


def _into_semidefinite(entries: Floats, order: int) -> Floats:
    rows, columns, factors = triangle(order)
    matrices = np.zeros((entries.shape[1], order, order))
    matrices[:, rows, columns] = entries.T / factors
    eigenvalues = np.linalg.eigvalsh(matrices, UPLO="U")
    entries[rows == columns] += np.maximum(
        CONIC_MARGIN * np.abs(eigenvalues).max(axis=1) - eigenvalues[:, 0], 0.0
    )
    return entries

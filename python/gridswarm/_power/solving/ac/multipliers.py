"""Two Lagrangian bounds that need no solver. That of a local optimum's own multipliers often proves it.

At any multipliers the Lagrangian is a constant, each unit's cost less its earnings, and ``V* A V``, where A
is Hermitian and has the shape of the grid. If ``A + shift I`` is positive definite, the last term is at least
``−shift Σ |V|²``.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.conic import StandardForm
from gridswarm._power.model.curves import best_output
from gridswarm._power.model.tolerances import CONIC_MARGIN
from gridswarm._power.solving.ac.injections import Injections
from gridswarm._power.solving.ac.local import LocalAnswer
from gridswarm._power.solving.ac.relaxation import Relaxation

_GAPS = (1e-10, 1e-9, 1e-8, 1e-7, 5e-7, 1e-5, 1e-3)
"""The shifts that are tried cost these shares of the objective."""
_BISECTIONS = 40


def lagrangian_bound(relaxation: Relaxation, answer: LocalAnswer) -> float:
    form = StandardForm(relaxation.programme)
    return max(_at_multipliers(relaxation, form, answer), _at_one_price(relaxation, form, answer))


def _at_one_price(relaxation: Relaxation, form: StandardForm, answer: LocalAnswer) -> float:
    """Where every bus has the same price, the lines add that price times their losses, which are left out.

    It is weak, but always there. With a negative resistance the price must be 0.
    """
    grid, products = relaxation.grid, relaxation.products
    duals = np.zeros(relaxation.programme.height)
    if grid.branches.impedance[0].min(initial=0.0) >= 0:
        duals[relaxation.balances[0]] = _clearing_price(relaxation.injections, answer.prices[0].max())
    lagrangian = form.lagrangian(duals)
    slope = lagrangian.slope.copy()
    slope[products.c] = slope[products.s] = 0.0
    slope[products.w] = form.variables.cost[products.w]
    slope[products.w[: grid.size]] += duals[relaxation.balances[0]] * grid.buses.conductance
    return replace(lagrangian, slope=slope).minimum()


def _clearing_price(injections: Injections, highest: float) -> float:
    """From 0 to `highest`, the price at which the units would meet the load. Bisection finds it."""
    rows = injections.rows.take(injections.rows.direction[0] > 0)
    (linear, quadratic), load, low, high = rows.polynomial, injections.demand[0].sum(), 0.0, max(highest, 0.0)
    for _ in range(_BISECTIONS):
        price = 0.5 * (low + high)
        supply = np.clip(best_output(np.asarray(price), linear, quadratic), *rows.range).sum()
        low, high = (price, high) if supply < load else (low, price)
    return low


def _at_multipliers(relaxation: Relaxation, form: StandardForm, answer: LocalAnswer) -> float:
    from scipy import sparse

    grid, nodes, products, state = relaxation.grid, relaxation.nodes, relaxation.products, answer.state
    voltage = state.magnitude * np.exp(1j * state.angle)
    voltage = np.append(voltage, voltage[grid.branches.ends[0, nodes.tapped]] / state.tap[nodes.tapped])
    lagrangian = form.lagrangian(_duals(relaxation, answer, np.abs(voltage)))
    slope, (a, b) = lagrangian.slope.copy(), products.pairs
    upper = sparse.csc_matrix(
        (0.5 * (slope[products.c] + 1j * slope[products.s]), (a, b)), (len(voltage),) * 2
    )
    beside = upper + upper.conj().T
    # The multipliers of the voltage limits take up the rest of the diagonal, so that A V vanishes.
    diagonal = -(beside @ voltage / voltage).real
    rounding = CONIC_MARGIN * (np.abs(diagonal) + abs(beside) @ np.ones(len(voltage)))

    def is_enough(shift: float) -> bool:
        return _is_positive_definite(beside + sparse.diags(diagonal + shift))

    shifts = [gap * abs(answer.objective) / (nodes.voltage[1] ** 2).sum() for gap in _GAPS]
    if not is_enough(shifts[-1]):
        return -math.inf
    slope[products.c] = slope[products.s] = 0.0
    slope[products.w] -= diagonal + next(filter(is_enough, shifts)) + rounding
    return replace(lagrangian, slope=slope).minimum()


def _duals(relaxation: Relaxation, answer: LocalAnswer, magnitude: Floats) -> Floats:
    """Of the relaxation's rows. A rating becomes its tangent plane at the answer."""
    duals, multipliers = np.zeros(relaxation.programme.height), answer.multipliers
    duals[relaxation.balances] = answer.prices
    for rows, sign in zip(relaxation.shunt_rows, (-1.0, 1.0), strict=True):
        duals[rows] = sign * answer.prices[1, relaxation.switched]
    rated, narrow = relaxation.rated, relaxation.narrow
    loading = relaxation.grid.flows(answer.state)[:, rated] / relaxation.grid.branches.rating[rated]
    for end, rows in enumerate(relaxation.rating_rows):
        duals[rows[1:]] = -multipliers.rating[end, rated] * loading[2 * end : 2 * end + 2]
    for rows, sign in zip(relaxation.angle_rows, (-1.0, 1.0), strict=True):
        duals[rows] = (
            sign * multipliers.angle[narrow] / magnitude[relaxation.nodes.ends[:, narrow]].prod(axis=0)
        )
    return duals


def _is_positive_definite(matrix: Any) -> bool:
    """Whether a sparse Hermitian matrix has only positive pivots on its diagonal, as in Cholesky's method."""
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True, "Equil": False})
    except RuntimeError:  # a pivot of 0
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal().real > 0).all())

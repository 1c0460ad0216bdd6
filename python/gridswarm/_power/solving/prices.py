"""The cost of one more MWh in each hour of a solved programme.

That is the dual of the hour's balance. Where limits meet, as for a lone unit at its minimum, many duals
satisfy the KKT conditions, and a solver returns any of them. The greatest is the cost of one more MWh. A
linear programme over the directions in which the solution can move finds it.
"""

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._power.formulation.programme import Matrix, Programme, Rows, Variables, sums
from gridswarm._power.model.tolerances import ACTIVE_MW, ACTIVE_SHARE, NEGLIGIBLE_MW
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import Highs
from gridswarm._power.solving.infeasible import known_feasible

_REACH = 1e3
"""MW by which any output may move for one MWh. Without a limit, rounded costs would be unbounded."""
_UNAVAILABLE = 1e5
"""The price of a MWh that cannot be had, as a multiple of the greatest marginal cost."""


def marginal_prices(programme: Programme, point: Floats, balances: Rows, deadline: Deadline) -> Floats:
    """Where no more can be had, it is the saving of one MWh less; NaN if neither, or if the solver stops."""
    variables, matrix = programme.variable_table(), programme.row_table()
    near = np.clip(ACTIVE_SHARE * np.abs(point).max(initial=0.0), NEGLIGIBLE_MW, ACTIVE_MW)
    level, gradient = matrix.times(point), variables.cost + 2 * variables.quadratic * point
    lower = np.where(level <= matrix.lower + near, 0.0, -np.inf)
    upper = np.where(level >= matrix.upper - near, 0.0, np.inf)
    least = np.where(point <= variables.lower + near, 0.0, -_REACH)
    most = np.where(point >= variables.upper - near, 0.0, _REACH)
    is_active = (lower == 0) | (upper == 0)
    kept = is_active[matrix.rows] & (least < most)[matrix.columns] & (matrix.values != 0)
    rows, columns, values = matrix.rows[kept], matrix.columns[kept], matrix.values[kept]

    # A variable that is free to move either way, and is in one open row alone, settles that row's dual.
    duals, is_open, is_free = np.zeros(len(level)), is_active, (least < 0) & (most > 0)
    while is_open[balances].any():
        settles = (is_free & (np.bincount(columns, minlength=len(point)) == 1))[columns]
        if not settles.any():
            break
        votes = np.bincount(rows[settles], minlength=len(level))
        voted = sums(rows[settles], gradient[columns[settles]] / values[settles], len(level))
        duals, is_open = duals + voted / np.maximum(votes, 1), is_open & (votes == 0)
        gradient = gradient - sums(columns, values * duals[rows], len(point))
        rows, columns, values = rows[is_open[rows]], columns[is_open[rows]], values[is_open[rows]]
    asked = balances[is_open[balances]]
    if len(asked):
        moves = Variables(least, most, variables.integer, gradient, variables.quadratic)
        duals[asked] = _greatest_duals(moves, Matrix(lower, upper, rows, columns, values), asked, deadline)
    return duals[balances] + 0.0


def _greatest_duals(moves: Variables, cone: Matrix, asked: Rows, deadline: Deadline) -> Floats:
    """Rows that no variable joins do not affect each other, so one solve serves a row of each such group."""
    group = _groups(cone, len(moves.cost))
    is_needed: Flags = np.isin(group, group[asked])
    is_used = sums(cone.columns, is_needed[cone.rows].astype(float), len(moves.cost)) > 0
    programme, penalty = Programme(), _UNAVAILABLE * (np.abs(moves.cost).max(initial=0.0) or 1.0)
    move = programme.variables("move", moves.lower, moves.upper, moves.cost, where=is_used)
    demand = programme.variables("more demand", np.zeros(len(asked)), 0.0)
    short, spare = programme.variables("miss", np.zeros((2, len(asked))), 1.0, penalty)
    lower, upper = cone.lower, cone.upper
    rows = programme.constrain("active", lower=lower, upper=upper, where=is_needed, shape=group.shape)
    programme.add_to("active", rows[cone.rows], (cone.values, move[cone.columns]))
    programme.add_to("active", rows[asked], ([[-1], [1], [-1]], np.stack([demand, short, spare])))
    solver, prices = Highs(programme), np.full(len(asked), np.nan)
    for change in (1.0, -1.0):
        waiting = np.flatnonzero(np.isnan(prices))
        while len(waiting):
            turn = waiting[np.unique(group[asked[waiting]], return_index=True)[1]]
            waiting, is_turn = np.setdiff1d(waiting, turn), np.isin(np.arange(len(asked)), turn)
            solver.rebound(demand, change * is_turn, change * is_turn)
            reduced_costs = known_feasible(solver.solve(deadline), deadline).reduced_costs
            if reduced_costs is None:
                return prices
            found = reduced_costs[demand[turn]]
            prices[turn] = np.where(np.abs(found) < penalty / 2, found, np.nan)
    return prices


def _groups(matrix: Matrix, width: int) -> Integers:
    """For each row, the first of the rows that shared variables connect it to."""
    group = np.arange(len(matrix.lower))
    while True:
        by_column, joined = np.full(width, len(group)), group.copy()
        np.minimum.at(by_column, matrix.columns, group[matrix.rows])
        np.minimum.at(joined, matrix.rows, by_column[matrix.columns])
        if np.array_equal(joined, group):
            return group
        group = joined[joined]

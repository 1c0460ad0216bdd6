"""The best operation of a day ahead whose commitment is given, with its prices and its Lagrangian bound."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation.programme import Programme
from gridswarm._power.model.curves import best_output
from gridswarm._power.model.day_ahead import DayAheadCase, Operation
from gridswarm._power.model.tolerances import BOUND_MARGIN, CHECK_TOLERANCE_MW
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.commitment.fixed import solve_convex
from gridswarm._power.solving.commitment.programme import SIZE_IF_GIVEN
from gridswarm._power.solving.day_ahead.contingencies import Contingencies
from gridswarm._power.solving.day_ahead.programme import DayProgramme
from gridswarm._power.solving.day_ahead.row_generation import LineFigures
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import DENSE_ROWS, PRECISE, Highs

_DROPPING_ROUNDS = 40
"""After these, a limit that has room stays, so that the rounds must end."""


class Operated(NamedTuple):
    """An operation that keeps every rule, with the programme and the solution that it came from."""

    operation: Operation
    day: DayProgramme
    values: Floats
    duals: Floats
    lines: LineFigures | None


class FixedDay:
    """A linear or convex quadratic programme that gains line limits, and closes directions of the stores."""

    def __init__(
        self, case: DayAheadCase, on: Flags, contingencies: Contingencies | None, deadline: Deadline
    ) -> None:
        self.day = DayProgramme(Programme(SIZE_IF_GIVEN * on.size), case, on, contingencies)
        self._deadline, self._is_cut_short = deadline, False
        self._highs = None
        if not self.day.outputs.segments.quadratic.any():
            self._highs = Highs(
                self.day.programme, **PRECISE, **({} if contingencies is None else DENSE_ROWS)
            )
        self.bound = -math.inf
        """On the objective, whatever the directions, if no unit switches. Infinite if none is feasible."""
        self.overlap: Flags = np.zeros(self.day.charging.shape, dtype=bool)
        """Where a store has done both at once."""
        self._duals: Floats | None = None
        """Those of the last round that ended."""
        self.first_overlaps = 0
        """The steps in which one did before any direction was closed."""

    def best(self, is_charging: Flags | None = None) -> Operated | None:
        """Where a store does both at once, it is held to `is_charging`, or else to its greater move."""
        idle = self._with_idle_stores()
        if self._is_cut_short:  # its last rows may lack terms, and so forbid what is allowed
            return None
        with self._deadline.limiting_programmes():
            return self._with_stores(is_charging) or idle
        return idle

    def _with_stores(self, is_charging: Flags | None) -> Operated | None:
        day, own, solution = self.day, self.day.storage, self._secure()
        if solution.outcome is Outcome.INFEASIBLE:
            self.bound = math.inf
        elif self._duals is not None and not day.case.switches.any():
            self.bound = day.constant + _lagrangian(day, self._duals)
        if solution.values is not None:
            self.first_overlaps = int(day.overlap(solution.values).any(axis=0).sum())
        while solution.values is not None and (overlap := day.overlap(solution.values) & ~self.overlap).any():
            charges = day.is_charging(solution.values) if is_charging is None else is_charging
            closed = np.where(charges, own.discharge, own.charge)
            day.programme.constrain("closed direction", (1, closed), upper=0, where=overlap)
            self.overlap |= overlap
            solution = self._secure()
        return self._operated(solution)

    def _with_idle_stores(self) -> Operated | None:
        """On a network this finds most full lines, and cheaply, since a pivot touches one step alone."""
        own, moves = self.day.storage, np.stack([self.day.storage.charge, self.day.storage.discharge])
        if self._highs is None or self.day.lines is None or not moves.size:
            return None
        self._highs.rebound(moves, 0.0, 0.0)
        solution = self._secure()
        self._highs.rebound(moves, 0.0, np.stack([own.stores.charge_power, own.stores.power]))
        return self._operated(solution)

    def _operated(self, solution: Solution) -> Operated | None:
        day, values, duals = self.day, solution.values, solution.duals
        if values is None or duals is None:
            return None
        lines = None if day.lines is None else day.lines.figures(values, duals, duals[day.balances])
        missed = max(solution.infeasibility, lines.overload if lines else 0.0)
        if missed > CHECK_TOLERANCE_MW / 2:
            self._deadline.fail("The solver", f"its answer misses a rule by {missed:.2g} MW")
            return None
        if day.lines is not None:
            day.lines.share_priced(duals)
        return Operated(day.operation(values), day, values, duals, lines)

    def _secure(self) -> Solution:
        """Solve until no line is overloaded."""
        with self._deadline.limiting_programmes():
            for round_ in itertools.count(1):
                solution, lines = self._solve(), self.day.lines
                if solution.values is not None:
                    self._duals = solution.duals
                if solution.values is None or lines is None or not lines.add_broken(solution.values):
                    return solution
                if self._highs is not None and round_ <= _DROPPING_ROUNDS:
                    self._highs.forget(lines.drop_idle(solution.values))
        self._is_cut_short = True
        return Solution(Outcome.STOPPED)

    def _solve(self) -> Solution:
        if self._highs is None:
            return solve_convex(self.day.programme, self._deadline)
        self._highs.catch_up()
        return self._highs.solve(self._deadline, overtime=self._deadline.overtime)


def _lagrangian(day: DayProgramme, duals: Floats) -> float:
    """The least of the objective with every row priced in. It is a bound for any duals."""
    variables = day.programme.variable_table()
    surcharge, constants = day.programme.relaxed(np.arange(len(duals)), duals)
    # Only a unit's reserve has no upper bound, and none needs more than the whole system does.
    upper = np.where(np.isinf(variables.upper), day.case.market.reserve.max(), variables.upper)
    cost = variables.cost + surcharge
    best = np.clip(best_output(np.zeros(1), cost, variables.quadratic), variables.lower, upper)
    terms = np.append(constants, (cost + variables.quadratic * best) * best)
    return float(terms.sum() - BOUND_MARGIN * np.abs(terms).sum())

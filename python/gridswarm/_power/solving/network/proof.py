"""The proof of a dispatch on a network: which method gets the case, and when."""

import math
from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.model.curves import Fuel
from gridswarm._power.model.dispatch import COST, EMISSION, DispatchCase, Weights
from gridswarm._power.model.segments import Segments
from gridswarm._power.model.tolerances import CANDIDATE_MW, NEGLIGIBLE_MW, RANGE_MARGIN, ROUNDING
from gridswarm._power.model.unit import Unit
from gridswarm._power.solving.deadline import Deadline, Ending, native_status
from gridswarm._power.solving.dispatch import methods as dispatch
from gridswarm._power.solving.network import infeasible
from gridswarm._power.solving.network.branching import Branching
from gridswarm._power.solving.network.duality import Answer, better
from gridswarm._power.solving.network.grid import DispatchGrid
from gridswarm._power.solving.network.interior import by_interior_point
from gridswarm._power.solving.network.row_generation import RowGeneration
from gridswarm._power.solving.proof import Proof

MOST_ROWS = 100
"""Rows of lines are dense. Past this many, the sparse formulation in angles is the faster."""
MOST_ENTRIES = 5000
"""The same for rows times units under quadratic costs, since Clarabel cannot start from its last answer."""
_MOST_CENTRES = 20
_SHARE_WITHOUT_LINES = 0.25
"""Of the time, for a first proof that ignores the lines."""


class NetworkProof(Proof[Answer]):
    """It raises NoAnswerError where it proves that there is no dispatch."""

    def __init__(self, grid: DispatchGrid, deadline: Deadline) -> None:
        super().__init__(deadline)
        self.grid = grid

    def _refine(self) -> None:
        infeasible.balanced_islands(self.grid, self.deadline)
        self._low, self._high = _narrowed(self.grid)
        segments = convex_objective(self.grid.case, self._low, self._high)
        if segments is not None:
            self._solve_convex(segments)
        # Branching also closes what a slope that dips by rounding leaves open.
        if segments is None or not self.is_over:
            self._branch()

    def _adopt(self, answer: Answer | None) -> None:
        """An answer goes with the prices that bound it, so the best is the one with the narrowest gap."""
        if answer is not None and better(self.best, answer) is answer:
            self.best, self.objective, self.bound = answer, answer.value, answer.bound
            self.resolution = ROUNDING * np.nansum(np.abs(answer.nodal_price[self.grid.bus] * answer.output))
            self.raise_bound(answer.bound)

    def _solve_convex(self, segments: Segments) -> None:
        grid, deadline, rows = self.grid, self.deadline, RowGeneration(self.grid, segments)
        most_rows = min(MOST_ROWS, MOST_ENTRIES / len(grid.bus)) if segments.quadratic.any() else MOST_ROWS
        near = rows.run(deadline, most_rows)
        self.nodes = rows.rounds
        self._adopt(near)
        if not self.is_over:
            near = by_interior_point(grid, segments, deadline) or near
            self._adopt(near)
        if self.best is None:
            infeasible.refuse_overload(grid, self._low, self._high, deadline)
        # Couplers and rounding can stall the interior point just short. Secants around it finish the work.
        for _ in range(_MOST_CENTRES):
            if near is None or self.is_over:
                break
            rows = RowGeneration(grid, segments, near)
            found = rows.run(deadline)
            self.nodes += rows.rounds
            self._adopt(found)
            near = found if found and (found.gap < near.gap or found.value < near.value) else None

    def _branch(self) -> None:
        grid, deadline, branching = self.grid, self.deadline, Branching(self.grid, self._low, self._high)
        start, bound = (self.best.output, self.bound) if self.best else self._without_lines()
        value = math.inf if start is None else float(grid.case.native.values(start[np.newaxis])[0])
        if start is None or value - bound > deadline.gap * abs(value):
            proof = branching.search(deadline, start)
            self.nodes, self.ending = self.nodes + proof.nodes, Ending(native_status(proof.ending))
            start, bound = None if proof.output is None else np.array(proof.output), max(bound, proof.bound)
        if start is not None:
            answer, self.best = branching.priced(start, bound, deadline), None
            self._adopt(answer)
            return
        infeasible.refuse_overload(grid, self._low, self._high, deadline)
        if bound == math.inf:
            least = branching.least_overload(deadline).bound
            raise infeasible.overloaded(grid, np.sort(branching.lines), max(least, NEGLIGIBLE_MW))

    def _without_lines(self) -> tuple[Floats | None, float]:
        """The best dispatch if there were no lines, provided that it overloads none, and its bound."""
        grid, deadline = self.grid, self.deadline
        claim = dispatch.prove(grid.case, replace(deadline, seconds=_SHARE_WITHOUT_LINES * deadline.seconds))
        self.nodes += claim.nodes
        is_balanced = len(grid.served) == 1 or np.abs(grid.surplus(claim.x)).max() <= NEGLIGIBLE_MW
        fits = is_balanced and grid.excess(grid.flows(claim.x)).max(initial=0.0) <= CANDIDATE_MW
        return claim.x if fits else None, -math.inf if claim.bound is None else claim.bound


def convex_objective(case: DispatchCase, low: Floats, high: Floats) -> Segments | None:
    """The objective for outputs from `low` to `high`, or None unless it is convex and quadratic."""
    weights = case.weights or (COST if case.objective == "cost" else EMISSION)
    for unit, start, end in zip(case.fleet, low.tolist(), high.tolist(), strict=True):
        if (unit.zones and unit.has_zones_within(start, end)) or (
            weights.emission and unit.emission and unit.emission.exp_scale
        ):
            return None
    return Segments.of([_weighted(unit, weights) for unit in case.fleet], low, high)


def _weighted(unit: Unit, weights: Weights) -> tuple[Fuel, ...]:
    """A sum of a unit's cost and of the polynomial part of its emission, as if it were a cost."""
    if weights == COST or (emission := unit.emission) is None:
        return unit.fuels
    return tuple(
        replace(
            fuel,
            fixed=weights.cost * fuel.fixed + weights.emission * emission.fixed,
            linear=weights.cost * fuel.linear + weights.emission * emission.linear,
            quadratic=weights.cost * fuel.quadratic + weights.emission * emission.quadratic,
            valve_amplitude=weights.cost * fuel.valve_amplitude,
        )
        for fuel in unit.fuels
    )


def _narrowed(grid: DispatchGrid) -> tuple[Floats, Floats]:
    """Each unit's range, cut to well beyond what its island's balance leaves it, so that none is vast."""
    low, high, island = grid.low, grid.high, grid.island
    most, least = low - grid.surplus(low)[island], high - grid.surplus(high)[island]

    def margin(end: Floats, others: Floats) -> Floats:
        return 1.0 + np.abs(end) + RANGE_MARGIN * np.bincount(island, np.abs(others))[island]

    return np.maximum(low, least - margin(least, high)), np.minimum(high, most + margin(most, low))

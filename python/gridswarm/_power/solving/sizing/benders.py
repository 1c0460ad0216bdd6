"""Benders decomposition (Benders 1962), which sizes a long series far faster than one large programme.

The subproblem operates given capacities. Its cost is convex in them, and so is the unserved load, so each
solve gives an optimality cut or a feasibility cut. The master's optimum is a bound, and the next to try.
"""

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._power.formulation.programme import Columns, Programme
from gridswarm._power.model.site import Site
from gridswarm._power.model.tolerances import BOX_MARGIN
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import PRECISE, Highs
from gridswarm._power.solving.sizing.programme import SiteProgramme


class Subproblem:
    """The best operation of given capacities. They are mere bounds here, so solving again is quick."""

    def __init__(self, site: Site, *, may_shed: bool = False) -> None:
        self.model = SiteProgramme(site, may_shed=may_shed)
        self._solver = Highs(self.model.programme, **PRECISE)

    def solve(
        self, capacities: Floats, deadline: Deadline, barred: Flags | None = None, overtime: float = 0.0
    ) -> Solution:
        """`barred` has two rows: the steps in which the store may not charge, and may not discharge."""
        for columns, capacity, per_unit in self.model.limits:
            self._solver.rebound(columns, 0.0, per_unit * capacities[capacity])
        if barred is not None:
            flows = np.stack([self.model.store.charge, self.model.store.discharge])
            self._solver.rebound(flows[barred], 0.0, 0.0)
        return self._solver.solve(deadline, overtime=overtime)

    def slope(self, reduced_costs: Floats) -> Floats:
        """How the last objective changes with each capacity; by convexity it never falls faster."""
        slope = np.zeros(3)
        for columns, capacity, per_unit in self.model.limits:
            slope[capacity] += (np.minimum(reduced_costs[columns], 0.0) * per_unit).sum()
        return slope


class Master:
    """Benders cuts ``offset + slope · capacities`` below the annual cost and below the unserved load."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._cost: list[Floats] = []
        self._unserved: list[Floats] = []

    def add_optimality_cut(self, capacities: Floats, cost: float, slope: Floats) -> None:
        """Record the annual cost and its slope at `capacities`."""
        self._cost.append(np.append(slope, cost - slope @ capacities) / self._site.annual_kwh_per_mw)

    def add_feasibility_cut(self, capacities: Floats, unserved: float, slope: Floats) -> None:
        """Record the unserved load and its slope at `capacities`."""
        self._unserved.append(np.append(slope, unserved - slope @ capacities))

    def lowest(self, deadline: Deadline) -> tuple[Floats, float] | None:
        """The capacities that the cuts make cheapest, and that cost: a bound on the true one."""
        programme, capacities = self._programme(np.zeros(3), np.inf, 1.0)
        solution = Highs(programme, **PRECISE).solve(deadline, overtime=np.inf)
        if solution.values is None:
            return None
        lowest = np.clip(solution.values[capacities], self._site.least, self._site.most)
        return lowest, solution.objective * self._site.annual_kwh_per_mw

    def box(self, cost: float, deadline: Deadline) -> tuple[Floats, Floats]:
        """The least and greatest capacities that any design as cheap as `cost` can have."""
        least, most = self._site.least.copy(), self._site.most.copy()
        for index, direction in enumerate(np.eye(3) if self._cost else []):
            for sign, ends in ((1, least), (-1, most)):
                programme, _ = self._programme(sign * direction, cost / self._site.annual_kwh_per_mw, 0.0)
                solution = Highs(programme, **PRECISE).solve(deadline)
                if solution.outcome is Outcome.OPTIMAL:
                    ends[index] = sign * (solution.objective - BOX_MARGIN * self._site.most[index])
        return np.maximum(least, self._site.least), np.minimum(most, self._site.most)

    def _programme(self, weights: Floats, most_cost: float, cost_weight: float) -> tuple[Programme, Columns]:
        programme = Programme()
        capacities = programme.variables("capacities", self._site.least, self._site.most, weights)
        cost = programme.variables("cost", -np.inf, most_cost, cost_weight)
        for name, cuts, weight in ("optimality", self._cost, -1), ("feasibility", self._unserved, 0):
            table = np.reshape(cuts, (-1, 4)).T
            terms = (weight, cost), (table[:3], capacities[:, None])
            programme.constrain(f"{name} cuts", *terms, upper=-table[3], shape=(len(cuts),))
        return programme, capacities

"""A sizing by a linear programme, and binaries only where the storage would waste energy."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._engine.result import relative_gap
from gridswarm._power.model.site import Design, Site
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW, INTEGRALITY, NEGLIGIBLE_MW, OPERATION_GAP
from gridswarm._power.solving.backend import scale_into
from gridswarm._power.solving.certificate import Certificate
from gridswarm._power.solving.deadline import DEFAULT_PROOF_SECONDS, Deadline
from gridswarm._power.solving.highs import PRECISE, Highs
from gridswarm._power.solving.infeasible import known_feasible
from gridswarm._power.solving.proof import Proof
from gridswarm._power.solving.sizing.benders import Master, Subproblem
from gridswarm._power.solving.sizing.genes import USUAL_PEAK_MW, cautious_design
from gridswarm._power.solving.sizing.programme import SiteProgramme
from gridswarm._power.solving.sizing.start import least_bill, narrowed

_LONGEST_WHOLE = 200
"""Up to this many steps one programme is quicker than Benders decomposition."""
_MOST_CUTS = 300
_MASTER_GAP = 1e-4
"""Times the wanted gap. The cost is flat near its minimum, and the last cuts come cheap."""
_USUAL_PRICE = (1e-2, 1e2)


class _Relaxed(NamedTuple):
    """A design whose storage may charge and discharge at once, and the MW by which it misses other rules."""

    design: Design
    infeasibility: float


class SizingProof(Proof[Design]):
    """It works on a site of a usual size and usual prices."""

    best: Design

    def __init__(self, site: Site, start: Design, deadline: Deadline) -> None:
        """`start` is any feasible design."""
        self._power = scale_into(site.peak, *USUAL_PEAK_MW)
        prices = [np.abs(site.buy_price).mean(), *site.annuity / (site.annual_kwh_per_mw * site.steps)]
        money = scale_into(prices, *_USUAL_PRICE)
        scale, cost = self._power * money, start.cost(site)
        self._site = narrowed(site.scaled(self._power, money), scale * cost)
        bound = float(self._site.annuity @ self._site.least) + least_bill(self._site)
        super().__init__(deadline, bound, scale)
        self.keep(start, scale * cost, scale * start.turnover(site))
        self._subproblem, self._master = Subproblem(self._site), Master(self._site)

    def _refine(self) -> None:
        site = self._site
        exclusive = np.zeros(site.steps, dtype=bool)
        if site.steps > _LONGEST_WHOLE or (site.least == site.most).all():
            relaxed = self._decompose()
            if relaxed is not None:
                exclusive = self._offer(relaxed)
            if self.is_closed:
                return
            least, most = self._master.box(self.objective, self.deadline)
            site = replace(site, least=least, most=most)
        while self.deadline.remaining() > 0:
            if exclusive.any():
                exclusive |= site.buy_price < 0
            relaxed = self._solve_whole(site, exclusive)
            overlap = exclusive if relaxed is None else self._offer(relaxed)
            if self.is_closed or not (overlap & ~exclusive).any():
                return
            exclusive |= overlap

    def _decompose(self) -> _Relaxed | None:
        """Solve without the rule against charging and discharging at once."""
        site, subproblem, master, deadline = self._site, self._subproblem, self._master, self.deadline
        shedding = Subproblem(site, may_shed=True) if site.load.max() > site.tie_line_mw else None
        capacities, best, least_cost = site.most, None, np.inf
        for _ in range(_MOST_CUTS):
            shed = shedding.solve(capacities, deadline) if shedding and best else None
            if shedding and shed and shed.reduced_costs is not None and shed.objective > NEGLIGIBLE_MW:
                master.add_feasibility_cut(capacities, shed.objective, shedding.slope(shed.reduced_costs))
            else:
                solution = subproblem.solve(capacities, deadline)
                if solution.values is None or solution.reduced_costs is None:
                    break
                cost = float(site.annuity @ capacities) + site.annual_kwh_per_mw * solution.objective
                slope = site.annuity + site.annual_kwh_per_mw * subproblem.slope(solution.reduced_costs)
                master.add_optimality_cut(capacities, cost, slope)
                if cost < least_cost:
                    design = subproblem.model.design(capacities, solution.values)
                    best, least_cost = _Relaxed(design, solution.infeasibility), cost
                    self._keep(best)
            lowest = master.lowest(deadline)
            if lowest is None:
                break
            self.raise_bound(lowest[1])
            gap = relative_gap(least_cost, lowest[1])
            is_close = lowest[1] >= least_cost or gap <= _MASTER_GAP * deadline.gap
            if is_close or np.array_equal(lowest[0], capacities):
                break
            capacities = lowest[0]
        return best

    def _solve_whole(self, site: Site, exclusive: Flags) -> _Relaxed | None:
        model = SiteProgramme(site)
        capacities, charging = model.with_capacities(exclusive)
        solver = Highs(model.programme, **PRECISE)
        solver.configure(
            mip_rel_gap=self.deadline.gap / 2, mip_abs_gap=0.0, mip_feasibility_tolerance=INTEGRALITY
        )
        if exclusive.any():
            solver.suggest(charging, self._power * self.best.flows.discharge[exclusive] <= NEGLIGIBLE_MW)
        solution = known_feasible(solver.solve(self.deadline), self.deadline)
        self.nodes += solution.nodes
        self.raise_bound(solution.bound * site.annual_kwh_per_mw)
        if solution.values is None:
            return None
        built = np.clip(solution.values[capacities], site.least, site.most)
        return _Relaxed(model.design(built, solution.values), solution.infeasibility)

    def _offer(self, relaxed: _Relaxed) -> Flags:
        """Hold the storage to its net direction wherever it does both, and return where that was."""
        capacities = relaxed.design.capacities
        first_overlap = overlap = _overlap(relaxed.design) > NEGLIGIBLE_MW
        barred = np.zeros((2, len(overlap)), dtype=bool)
        while overlap.any():
            level = relaxed.design.flows.stored_mwh
            is_rising = level > np.roll(level, 1)
            barred |= overlap & np.stack([~is_rising, is_rising])
            solution = self._subproblem.solve(capacities, self.deadline, barred, self.deadline.overtime)
            if solution.values is None:
                return first_overlap
            design = self._subproblem.model.design(capacities, solution.values)
            relaxed = _Relaxed(design, solution.infeasibility)
            overlap = (_overlap(relaxed.design) > NEGLIGIBLE_MW) & ~barred.any(axis=0)
        self._keep(relaxed)
        return first_overlap

    def _keep(self, relaxed: _Relaxed) -> None:
        # The checker's tolerance is absolute too, so the design must keep the rules at both sizes.
        design, missed = relaxed.design, max(relaxed.infeasibility, _overlap(relaxed.design).max())
        is_feasible = missed <= CHECK_TOLERANCE_MW / 2 * min(self._power, 1.0)
        candidate = design.scaled(1 / self._power) if is_feasible else None
        self.keep(candidate, design.cost(self._site), design.turnover(self._site))


class Operated(NamedTuple):
    design: Design
    serves_load: bool
    caveat: str = ""
    """Unless the operation is proven to be the best: why not, and how far from it it can be."""


def best_operation(
    site: Site,
    capacities: Floats,
    tolerance: float,
    start: Design | None = None,
    on_poll: Callable[[float], bool] = lambda done: False,
) -> Operated:
    """The best operation of these capacities, or the one that sheds least if none serves the load."""
    built = np.maximum(capacities, 0.0)
    cautious, unserved = cautious_design(site, built)
    if unserved.max() > tolerance or capacities.min() < -tolerance:
        return Operated(cautious, serves_load=False)
    # A shortfall within the tolerance is taken from the grid, or the programme would be infeasible.
    fixed = replace(site, least=built, most=built, tie_line_mw=site.tie_line_mw + unserved.max())
    proof = SizingProof(fixed, start or cautious, Deadline(DEFAULT_PROOF_SECONDS, on_poll, OPERATION_GAP))
    proof.run()
    if proof.is_closed:
        return Operated(proof.best, True)
    certificate = Certificate(proof.value(proof.objective), proof.value(proof.bound))
    return Operated(proof.best, True, certificate.verdict(OPERATION_GAP, proof.ending))


def _overlap(design: Design) -> Floats:
    """The MW that the storage charges and discharges at once."""
    return np.minimum(design.flows.charge, design.flows.discharge)

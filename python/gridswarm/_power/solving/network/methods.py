"""What a problem needs of a network: the proof, the fitness for a search, and the schedule."""

import math

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Arrays, Flags, Floats
from gridswarm._base.errors import InputError
from gridswarm._power.formulation.network import Limits
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.tolerances import NEGLIGIBLE_MW
from gridswarm._power.solving.certificate import Claim, on_prices
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dispatch import methods as dispatch
from gridswarm._power.solving.network import infeasible
from gridswarm._power.solving.network.duality import Answer
from gridswarm._power.solving.network.grid import DispatchGrid
from gridswarm._power.solving.network.proof import NetworkProof

MAX_PTDFS = 20_000_000
"""Limited lines times units: each evaluation multiplies by that many numbers."""


def prove(case: DispatchCase, deadline: Deadline) -> Claim:
    proof = NetworkProof(DispatchGrid(case), deadline)
    proof.run()
    if proof.best is None:
        raise dispatch.undecided(proof.ending)
    output, remark = proof.best.output, on_prices(proof.best.nodal_price, deadline.ending(), "bus")
    return proof.claim(output, _schedule(proof.grid, output, proof.best), remark)


def schedule_of(case: DispatchCase, x: Floats) -> Arrays:
    return _schedule(DispatchGrid(case), x, None)


def _schedule(grid: DispatchGrid, output: Floats, answer: Answer | None) -> Arrays:
    """Without an `answer` there are no prices; nor are there in an island where no unit can move."""
    network = grid.network
    nodal_price, line_price = np.full(len(network.buses), math.nan), np.full(len(network.lines), math.nan)
    if answer is not None:
        can_move = np.isin(network.islands, grid.island[grid.low < grid.high])
        nodal_price = np.where(can_move, _for_one_more(grid, answer), math.nan)
        line_price = np.abs(answer.line_price)
    return dispatch.schedule_of(grid.case, output) | {
        "bus": np.array(network.buses),
        "line": np.array([line.name for line in network.lines], dtype=str),
        "flow": (grid.flows(output) if answer is None else answer.flow) + 0.0,
        "nodal_price": nodal_price,
        "line_price": line_price,
    }


def _for_one_more(grid: DispatchGrid, answer: Answer) -> Floats:
    """Where no unit of an island is free, its prices could all be higher. They rise to the next MWh's."""
    if grid.case.objective != "cost" or grid.case.weights is not None:
        return answer.nodal_price + 0.0
    more, less = grid.case.native.incremental_costs(answer.output.tolist()) - answer.nodal_price[grid.bus]
    rise, fall = np.full((2, grid.islands), math.nan)
    np.fmin.at(rise, grid.island, more)
    np.fmax.at(fall, grid.island, less)
    change = np.where(np.isnan(rise), np.fmin(fall, 0.0), np.fmax(rise, 0.0))
    return answer.nodal_price + change[grid.network.islands]


def fitness(case: DispatchCase, repair: str, deadline: Deadline) -> _core.Problem:
    """The case as a search sees it: each island is repaired, and an overload is a violation."""
    grid = DispatchGrid(case)
    islands = infeasible.balanced_islands(grid, deadline)
    lines = np.flatnonzero(np.isfinite(grid.lower) | np.isfinite(grid.upper))
    if len(lines) * len(grid.bus) > MAX_PTDFS:
        raise InputError(
            f"{len(lines):,} limited lines times {len(grid.bus):,} units are past the limit of "
            f"{MAX_PTDFS:,} for a search; the method 'exact' has no such limit"
        )
    output = np.empty(len(grid.bus))
    for island in islands:
        output[island.units] = island.anchor
    ptdf, lower, upper = grid.limits(lines, output, grid.flows(output))
    # A line that must be exactly full would otherwise be broken by rounding alone.
    limits = Limits(ptdf, lower - NEGLIGIBLE_MW, upper + NEGLIGIBLE_MW)
    is_at_risk = _can_break(limits, grid)
    return _core.network_fitness(islands, Limits(*(part[is_at_risk] for part in limits)), repair)


def _can_break(limits: Limits, grid: DispatchGrid) -> Flags:
    """Which limits some outputs within the units' ranges would break."""
    middle = limits.coefficients @ (0.5 * (grid.low + grid.high))
    swing = np.abs(limits.coefficients) @ (0.5 * (grid.high - grid.low))
    is_at_risk: Flags = (middle + swing >= limits.upper) | (middle - swing <= limits.lower)
    return is_at_risk

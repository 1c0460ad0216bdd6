"""Why a day ahead has no schedule: a unit, a store, a balance or the lines. The cheapest tests come first."""

import math
from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InternalError
from gridswarm._base.text import in_words, plural
from gridswarm._power.formulation import storage
from gridswarm._power.formulation.outages import INTACT
from gridswarm._power.formulation.programme import Programme, read
from gridswarm._power.formulation.units import energy_limits
from gridswarm._power.model.day_ahead import DayAheadCase
from gridswarm._power.model.market import Market
from gridswarm._power.model.storage import Stores
from gridswarm._power.model.tolerances import (
    BALANCE_ROUNDING,
    CANDIDATE_MW,
    NEGLIGIBLE_MW,
    OVERLOAD_PRECISION,
)
from gridswarm._power.solving.backend import Outcome, Solution
from gridswarm._power.solving.certificate import NO_SCHEDULE, NoAnswerError, at_least, cause
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.programme import Relaxation
from gridswarm._power.solving.day_ahead.contingencies import Contingencies
from gridswarm._power.solving.day_ahead.programme import DayProgramme, DayRelaxation, Elastic, Split
from gridswarm._power.solving.day_ahead.proof import DayAheadProof
from gridswarm._power.solving.deadline import Deadline, Status
from gridswarm._power.solving.highs import DENSE_ROWS, PRECISE, Highs

_SHEDDING = "--shedding PRICE (in Python, shedding=...)"


def require_possible(case: DayAheadCase) -> None:
    """Raise the first obstacle that the limits prove by themselves."""
    _require_possible_units(case)
    if not case.seeks_profit:
        _require_enough(case)


def _require_possible_units(case: DayAheadCase) -> None:
    fleet, (least, most), hours = case.fleet, case.limits, case.steps.energy
    is_torn = case.held_on & (case.held_off | (least > most))
    if is_torn.any():
        step, unit = np.argwhere(is_torn.T)[0]
        why = f"its profile allows {most[unit, step]:g} MW, less than its p_min of {least[unit, step]:g} MW"
        if case.held_off[unit, step]:
            why = "its minimum down time keeps it off"
        raise NoAnswerError(
            f"{NO_SCHEDULE}: in {case.step_name} {step + 1} {fleet.names[unit]} must run, but {why}."
        )
    lowest, highest = (limit @ hours for limit in _output_range(case))
    misses = np.maximum(fleet.energy_min[:, 0] - highest, lowest - fleet.energy_max[:, 0])
    if (misses > NEGLIGIBLE_MW * case.hours).any():
        unit = int(misses.argmax())
        raise NoAnswerError(
            f"{NO_SCHEDULE}: {fleet.names[unit]} gives {lowest[unit]:,.10g} to {highest[unit]:,.10g} MWh "
            f"within its limits, which misses its energy limit by {misses[unit]:,.6g} MWh.",
            float(misses[unit]),
        )


def _output_range(case: DayAheadCase) -> tuple[Floats, Floats]:
    least, most = case.limits
    return least * case.held_on, most * ~case.held_off


def _require_enough(case: DayAheadCase) -> None:
    """Each island's load must lie within the range of its feeds, in each step."""
    islands = np.zeros(1, dtype=np.int64) if case.grid is None else case.grid.network.islands
    links, (start, end), loads = case.links, case.link_buses, case.loads
    buses = np.arange(len(loads))[:, np.newaxis]
    least, most = np.zeros((2, islands.max() + 1, case.hours))
    sheddable = np.maximum(loads, 0.0) * (case.shedding is not None)
    for bus, low, high in (
        (case.unit_buses, *_output_range(case)),
        (case.store_buses, -case.stores.charge_power, case.stores.power),
        (start, -links.p_max, -links.p_min),
        (end, links.efficiency * links.p_min, links.efficiency * links.p_max),
        (buses, 0 * loads, sheddable),
    ):
        np.add.at(least, islands[bus[:, 0]], low)
        np.add.at(most, islands[bus[:, 0]], high)
    demand = np.zeros(least.shape)
    np.add.at(demand, islands, loads)
    for source in case.market.renewables:
        least, most = least + source.p_min, most + source.p_max
    misses = np.maximum(demand - most, least - demand)
    is_missed = misses > NEGLIGIBLE_MW + BALANCE_ROUNDING * np.abs(loads).sum(axis=0)
    if is_missed.any():
        step, island = np.argwhere(is_missed.T)[0]
        cell, where = (island, step), _island(case, island)
        if demand[cell] > most[cell]:
            fault = f"{misses[cell]:,.6g} MW above the {most[cell]:,.10g} MW that can be had"
            if case.shedding is None:
                fault += f"; {_SHEDDING} leaves the rest unserved"
        else:
            fault = f"{misses[cell]:,.6g} MW below the {least[cell]:,.10g} MW that must be given"
        reason = f"in {case.step_name} {step + 1} the load{where} of {demand[cell]:,.10g} MW is {fault}"
        raise NoAnswerError(f"{NO_SCHEDULE}: {reason}.", float(misses[cell]))


def _island(case: DayAheadCase, island: int) -> str:
    if case.grid is None or not case.grid.network.islands.any():
        return ""
    return f" in {case.grid.network.island_name(island)}"


def obstacle(proof: DayAheadProof) -> NoAnswerError:
    """For a proof without a schedule: the least by which the balances, or else the lines, must be missed.

    A case that misses by less than a solver's tolerance may have left the proof undecided.
    """
    split, contingencies, deadline = proof.split, proof.contingencies, proof.deadline
    if not proof.is_infeasible and proof.ending.status not in (Status.STALLED, Status.SOLVER_FAILED):
        return NoAnswerError.undecided(proof.ending)
    with deadline.limiting_programmes():
        for elastic in (Elastic.BALANCE, Elastic.LINES) if contingencies else (Elastic.BALANCE,):
            day, solution = _least_miss(split, contingencies, elastic, deadline)
            if solution.outcome is Outcome.INFEASIBLE and (
                error := _at_odds_with_itself(split.case, deadline)
            ):
                return error
            if solution.values is not None and solution.bound > NEGLIGIBLE_MW:
                if contingencies is not None and elastic is Elastic.LINES:
                    return _overloaded(day, contingencies, solution.values, solution.bound)
                return _unbalanced(day, solution.values, solution.bound)
    if not proof.is_infeasible:
        return NoAnswerError.undecided(proof.ending)
    if deadline.ending().status is Status.STALLED:
        raise InternalError("the programme has no solution, yet no rule is at fault")
    return NoAnswerError(f"{NO_SCHEDULE}. {cause(deadline.ending())} before the rule at fault was found.")


def _least_miss(
    split: Split, contingencies: Contingencies | None, elastic: Elastic, deadline: Deadline
) -> tuple[DayProgramme, Solution]:
    """Every round's optimum is a bound, so the last one that ended serves if the time is up."""
    relaxation = DayRelaxation(split, Groups.of_singles(split.switched), contingencies, elastic)
    day, last = relaxation.day, Solution(Outcome.STOPPED)
    options = DENSE_ROWS if day.lines else {}
    linear, is_whole = Highs(day.programme, relaxed=True, **PRECISE, **options), False
    while True:
        solver = Highs(day.programme, mip_rel_gap=OVERLOAD_PRECISION) if is_whole else linear
        solver.catch_up()
        solution = solver.solve(deadline)
        if solution.values is None:
            return day, solution if solution.outcome is Outcome.INFEASIBLE else last
        if solution.bound >= last.bound - NEGLIGIBLE_MW:
            last = solution
        if day.add_broken_lines(solution.values):
            continue
        has_new_binaries = day.add_directions(day.overlap(solution.values))
        if not has_new_binaries and (is_whole or not split.case.switches.any()):
            return day, last
        is_whole = True


def _unbalanced(day: DayProgramme, values: Floats, least: float) -> NoAnswerError:
    case = day.case
    short, excess, lacking = (read(values, columns) for columns in (day.short, day.excess, day.lacking))
    misses = np.stack([short, excess])
    misses[0, 0] += lacking  # a MW less of output is a MW more of reserve, so the two cannot be told apart
    step, kind, island = np.argwhere(misses.transpose(2, 0, 1) > min(CANDIDATE_MW, misses.max() / 2))[0]
    miss, where = ("short of the load", "above the load")[kind], _island(case, island)
    if kind == 0 and case.market.reserve[step]:
        miss, where = "short of the load and the reserve", ""
    reason = (
        f"the limits, ramps, minimum times and stored energy leave a miss of at least {at_least(least)} MW, "
        f"summed over the {case.step_name}s. In the nearest schedule, {case.step_name} {step + 1} is the "
        f"first to fail: {misses[kind, island, step]:,.6g} MW {miss}{where}"
    )
    advice = (
        f"; {_SHEDDING} may help" if kind != 1 and case.shedding is None and not case.seeks_profit else ""
    )
    return NoAnswerError(f"{NO_SCHEDULE}: {reason}{advice}.", least)


def _overloaded(
    day: DayProgramme, contingencies: Contingencies, values: Floats, least: float
) -> NoAnswerError:
    """The total is the least there can be. Its split among the lines is one of several."""
    assert day.lines is not None
    case, lines, flow = day.case, contingencies.grid.network.lines, day.lines.flows(values)
    limits, excess = contingencies.tightest(
        flow, np.full(flow.shape, min(CANDIDATE_MW, least / flow.size / 2))
    )
    worst: dict[str, str] = {}
    for at in np.argsort(-excess, kind="stable").tolist():
        name, outage = lines[limits.line[at]].name, limits.outage[at]
        when = f" in {case.step_name} {limits.step[at] + 1}" if case.hours > 1 else ""
        state = "with no outage" if outage == INTACT else f"after the outage of {lines[outage].name}"
        worst.setdefault(name, f"{name} by {excess[at]:,.6g} MW{when} {state}")
    subject = f"line {in_words([*worst])} is" if len(worst) == 1 else f"lines {in_words([*worst])} are"
    total = " in all" if len(excess) > 1 else ""
    if len(steps := np.unique(limits.step)) > 1:
        total += f", over {plural(len(steps), case.step_name)}"
    verdict = "is secure" if len(contingencies.grid.outages) else "meets the line limits"
    advice = f"; {_SHEDDING} may help" if case.shedding is None else ""
    return NoAnswerError(
        f"Infeasible: no dispatch {verdict}: {subject} overloaded by at least {at_least(least)} MW"
        f"{total}{advice}. The nearest dispatch overloads {in_words([*worst.values()])}.",
        least,
    )


def _at_odds_with_itself(case: DayAheadCase, deadline: Deadline) -> NoAnswerError | None:
    """The first store or unit that cannot keep its own rules, whatever the others do."""
    for record in case.stores.records:
        programme = Programme()
        storage.storage(programme, Stores.of([record], {}, case.steps), case.steps.storage)
        if Highs(programme).solve(deadline).outcome is Outcome.INFEASIBLE:
            return NoAnswerError(
                f"{NO_SCHEDULE}: the store {record['name']} cannot keep its level from soc_min to soc_max "
                "and end as it must, with its power, its inflow and its standing loss."
            )
    free = Market(np.full(case.hours, math.inf), np.zeros(case.hours), np.zeros(case.hours))
    for unit in np.flatnonzero(case.held_on.any(axis=1) | (case.fleet.energy_min[:, 0] > 0)):
        alone = replace(case.take(np.array([unit])), market=free)
        relaxation = Relaxation(alone, Groups.of_singles(alone), elastic=True)
        energy_limits(relaxation.programme, relaxation.units, case.steps.energy)
        if Highs(relaxation.programme).solve(deadline).outcome is Outcome.INFEASIBLE:
            return NoAnswerError(
                f"{NO_SCHEDULE}: {case.fleet.names[unit]} cannot keep its own limits, ramps, minimum times "
                "and energy limits together."
            )
    return None

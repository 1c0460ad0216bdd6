"""Why a commitment has no schedule: the first hour, the rule and the shortfall.

The cheapest tests come first.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Flags
from gridswarm._base.errors import InternalError
from gridswarm._base.text import in_words
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.tolerances import NEGLIGIBLE_MW
from gridswarm._power.solving.backend import Solution
from gridswarm._power.solving.certificate import NO_SCHEDULE, NoAnswerError, cause
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.programme import Relaxation
from gridswarm._power.solving.deadline import Deadline, Status
from gridswarm._power.solving.highs import Highs
from gridswarm._power.solving.infeasible import first_miss

_MISSES = ("short of the demand", "above the demand", "short of the reserve")


def require_possible(case: CommitmentCase) -> None:
    """Raise the first obstacle that the limits and the initial states prove by themselves."""
    fleet, market = case.fleet, case.market
    is_torn = (case.held_on & case.held_off).any(axis=1)
    if is_torn.any():
        name, until = fleet.names[is_torn.argmax()], fleet.units[is_torn.argmax()].hours_owed
        reason = f"{name} must run, but its minimum down time keeps it off until the end of hour {until}"
        raise NoAnswerError(f"{NO_SCHEDULE}: in hour 1 {reason}.", float(until))
    descent = np.fmax(fleet.p_min, fleet.p_initial - np.arange(1, case.hours + 1) * fleet.ramp_down)
    least = (case.held_on * descent).sum(axis=0)
    there = np.full(case.hours, np.inf)
    if not case.seeks_profit:
        there = (~case.held_off * fleet.p_max).sum(axis=0) + market.demand - market.least_supply
    is_over = least > market.most_supply + NEGLIGIBLE_MW
    is_short = there < market.demand + market.reserve - NEGLIGIBLE_MW * (1 + len(fleet))
    hour = int((is_over | is_short).argmax())
    if is_over[hour]:
        raise _too_much(case, hour, float(least[hour]))
    if is_short[hour]:
        raise _too_little(case, hour, float(there[hour]))


def _too_much(case: CommitmentCase, hour: int, least: float) -> NoAnswerError:
    fleet, market, held = case.fleet, case.market, case.held_on[:, hour]
    causes, excess = [], float(least - market.most_supply[hour])
    if held.any():
        is_owed = (fleet.initially_on & (hour < fleet.hours_owed))[held].all()
        rule = "the minimum up time" if is_owed else "must_run or the initial state"
        until = case.held_on[held].sum(axis=1).min()
        causes.append(
            f"{rule} keeps {_listed(fleet.names, held)} running until the end of hour {until}, "
            f"at {least:g} MW or more"
        )
    if free := market.demand[hour] - market.most_supply[hour]:
        causes.append(f"the renewables give at least {free:g} MW")
    reason = f"{', and '.join(causes)}, {excess:g} MW above the demand of {market.demand[hour]:g} MW"
    return NoAnswerError(f"{NO_SCHEDULE}: in hour {hour + 1} {reason}.", excess)


def _too_little(case: CommitmentCase, hour: int, there: float) -> NoAnswerError:
    needed, resting = float(case.demand[hour] + case.market.reserve[hour]), case.held_off[:, hour]
    rule = "the demand and the reserve need" if case.market.reserve[hour] else "the demand needs"
    reason = f"{rule} {needed:,.10g} MW, but the capacity is {there:,.10g} MW, {needed - there:,.6g} MW short"
    if resting.any():
        reason += f"; {_listed(case.fleet.names, resting)} cannot run then"
    return NoAnswerError(f"{NO_SCHEDULE}: in hour {hour + 1} {reason}.", needed - there)


def _listed(names: Sequence[str], chosen: Flags) -> str:
    return in_words([names[unit] for unit in np.flatnonzero(chosen).tolist()])


def first_impossible_hour(case: CommitmentCase, deadline: Deadline) -> NoAnswerError:
    """For an infeasible programme: the first hour that no schedule of the earlier ones can meet."""

    def attempt(hours: int) -> tuple[Solution, str]:
        beginning = replace(case, market=case.market.first_hours(hours))
        relaxation = Relaxation(beginning, Groups.of_singles(case), elastic=True)
        solution = Highs(relaxation.programme).solve(deadline)
        if solution.values is None:
            return solution, "in hour 1 a unit that must run cannot start within its startup_limit"
        misses = zip(solution.values[relaxation.misses], _MISSES, strict=True)
        amounts = " and ".join(f"{mw:,.6g} MW {miss}" for mw, miss in misses if mw > NEGLIGIBLE_MW)
        return solution, f"the ramps, minimum times and least outputs leave hour {hours} at best {amounts}"

    found = first_miss(case.hours, attempt, deadline)
    if found is not None:
        return found
    if deadline.ending().status is Status.STALLED:
        raise InternalError("the programme has no solution, yet no hour is at fault")
    why = cause(deadline.ending())
    return NoAnswerError(f"{NO_SCHEDULE}. {why} before the first hour at fault was found.")

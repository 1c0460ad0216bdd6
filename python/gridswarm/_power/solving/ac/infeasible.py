"""Why there is no operating point: a proof if there is one, and the limits at fault."""

from collections.abc import Iterator

import numpy as np

from gridswarm._base.text import in_words
from gridswarm._power.formulation.programme import sums
from gridswarm._power.model.ac import AcCase
from gridswarm._power.model.tolerances import AC_CHECK_TOLERANCE
from gridswarm._power.solving.ac.bounds import Bounds
from gridswarm._power.solving.ac.injections import NO_UNIT, Injections
from gridswarm._power.solving.ac.local import LocalAnswer
from gridswarm._power.solving.certificate import NoAnswerError, cause
from gridswarm._power.solving.deadline import Deadline, Status

_AT_FAULT = 0.01
"""A limit is a cause if its multiplier is this share of the largest, and that is this large at least."""


def require_capacity(case: AcCase) -> None:
    """Each island's units must cover its load, unless a negative resistance or conductance could help."""
    (load, conductance), islands = case.of_buses("load", "conductance"), case.network.islands
    if conductance.min() < 0 or case.of_lines("resistance")[0, case.live_lines].min(initial=0.0) < 0:
        return
    needed = sums(islands, load, 0)
    most = sums(islands[case.unit_buses], case.fleet.p_max.ravel(), len(needed))
    island = int((needed - most).argmax())
    if (short := needed[island] - most[island]) > AC_CHECK_TOLERANCE * case.network.base_mva:
        where = case.network.island_name(island) if islands.any() else "the network"
        raise NoAnswerError(
            f"Infeasible: {where} needs {needed[island]:.10g} MW before any losses, but its units give "
            f"at most {most[island]:.10g} MW.",
            float(short),
        )


def explained(
    shortfall: Injections, nearest: LocalAnswer | None, bounds: Bounds, deadline: Deadline
) -> NoAnswerError:
    """From the `nearest` point, which has the least `shortfall` that the local method could find."""
    proof = None
    with deadline.catching_ctrl_c():
        relaxed = bounds.each(shortfall, nearest)
        proof = next((own.form for own in relaxed if own.bound > AC_CHECK_TOLERANCE), None)
    if proof is not None:
        verdict = f"Infeasible: {proof.value} proves that no operating point keeps every limit."
    else:
        ending = deadline.ending(Status.TIME if bounds.is_out_of_time else Status.STALLED)
        why = cause(ending, "")
        verdict = f"{why}. No" if why else "No"
        verdict += " feasible point was found. That does not prove that there is none."
    if nearest is None:
        return NoAnswerError(verdict)
    amount = shortfall.grid.base * nearest.objective
    verdict += f" At the nearest point found, {in_words(list(_misses(shortfall, nearest)))}."
    if limits := _limits_at_fault(shortfall, nearest):
        verdict += f" The limits that stand in the way are {in_words(limits)}."
    return NoAnswerError(verdict, amount)


def _misses(shortfall: Injections, nearest: LocalAnswer) -> Iterator[str]:
    """The balances that are missed, the worst first."""
    grid, rows = shortfall.grid, shortfall.rows
    missed = np.where(rows.unit == NO_UNIT, nearest.injections, 0.0)
    for at in np.argsort(-missed, kind="stable")[: np.count_nonzero(missed > _AT_FAULT**2 * missed.max())]:
        (p, q), name = rows.direction[:, at], grid.case.buses[grid.order[rows.bus[at]]].name
        amount = f"{grid.base * missed[at]:.4g} {'MW' if p else 'MVAr'}"
        yield f"bus {name} lacks {amount}" if p + q > 0 else f"bus {name} has {amount} too much"


def _limits_at_fault(shortfall: Injections, nearest: LocalAnswer) -> list[str]:
    """Those whose giving way would lower the shortfall, the most effective first."""
    grid, rows, multipliers = shortfall.grid, shortfall.rows, nearest.multipliers
    case, found = grid.case, {}
    for at in np.flatnonzero((rows.unit != NO_UNIT) & (np.abs(multipliers.injection) > _AT_FAULT**2)):
        side = "maximum" if multipliers.injection[at] > 0 else "minimum"
        unit, bus = case.fleet.names[case.running[rows.unit[at]]], case.buses[grid.order[rows.bus[at]]].name
        what = f"output of unit {unit}" if rows.direction[0, at] else f"reactive output at bus {bus}"
        found[f"the {side} {what}"] = abs(multipliers.injection[at])
    for bus, multiplier in zip(grid.order, multipliers.voltage, strict=True):
        side = "maximum" if multiplier > 0 else "minimum"
        found[f"the {side} voltage at bus {case.buses[bus].name}"] = abs(multiplier)
    for line, rating, angle in zip(
        case.live_lines, multipliers.rating.sum(axis=0), multipliers.angle, strict=True
    ):
        found[f"the rating of line {case.network.lines[line]}"] = rating
        found[f"the angle limit of line {case.network.lines[line]}"] = abs(angle)
    least = _AT_FAULT * max(_AT_FAULT, *found.values())
    return sorted((name for name in found if found[name] >= least), key=found.__getitem__, reverse=True)

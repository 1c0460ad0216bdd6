"""The native proof of a dispatch, and its obstacles in a user's words."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Arrays, Floats
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.model.tolerances import DISPATCH_GAP
from gridswarm._power.model.unit import Unit
from gridswarm._power.solving.certificate import Claim, NoAnswerError
from gridswarm._power.solving.deadline import Deadline, Ending, Status, native_status

_PRICE_WORK = 2_000_000
"""Nodes times units, for the proof behind a printed price."""


class UndecidedError(NoAnswerError):
    """The method ended before it had a dispatch, or a proof that there is none."""


def undecided(ending: Ending) -> BaseException:
    """Ctrl-C is passed on, since there is no best so far to answer it with."""
    return KeyboardInterrupt() if ending.status is Status.INTERRUPTED else UndecidedError.undecided(ending)


def prove(case: DispatchCase, deadline: Deadline, most_nodes: int | None = None) -> Claim:
    with _explained(case, deadline):
        proof = case.native.prove(deadline.gap, most_nodes, deadline)
    x, ending = np.array(proof.output), deadline.ending(native_status(proof.ending))
    schedule, nodes = schedule_of(case, x), proof.nodes
    return Claim(x=x, schedule=schedule, bound=proof.bound, ending=ending, evaluations=nodes, nodes=nodes)


def fitness(case: DispatchCase, repair: str, deadline: Deadline) -> _core.Problem:
    """The case as a search sees it."""
    return case.native.fitness(repair, feasible_point(case, deadline))


def feasible_point(case: DispatchCase, deadline: Deadline) -> list[float]:
    """Allowed outputs that meet the demand, chosen without regard to the objective or to any lines."""
    with _explained(case, deadline):
        return case.native.feasible_point(deadline)


def schedule_of(case: DispatchCase, x: Floats) -> Arrays:
    output = x.tolist()
    accounts, price = case.native.by_unit(output), case.native.marginal_price(output)
    labels = [unit.fuels[k].label or str(k + 1) for unit, k in zip(case.fleet, accounts.fuel, strict=True)]
    schedule = {"output": x.copy(), "cost": np.array(accounts.cost), "fuel": np.array(labels)}
    if all(unit.emission for unit in case.fleet):
        schedule["emission"] = np.array(accounts.emission)
    return schedule | {
        "loss": np.array(case.native.loss(output)),
        "marginal_price": np.array(math.nan if price is None else price),
    }


def price_without_valves(case: DispatchCase) -> float:
    """The marginal price on the smooth fuel curves, or NaN. A slope inside a ripple holds only nearby."""
    try:
        claim = prove(case.without_valves(), Deadline(gap=DISPATCH_GAP), _PRICE_WORK // len(case.fleet))
    except NoAnswerError:
        return math.nan
    return float(claim.schedule["marginal_price"]) if claim.ending.status is Status.CLOSED else math.nan


@contextmanager
def _explained(case: DispatchCase, deadline: Deadline) -> Iterator[None]:
    try:
        yield
    except _core.NoDispatchError as error:
        obstacle: _core.Obstacle = error.args[0]
        if obstacle.kind == "undecided":
            raise undecided(deadline.ending()) from None
        if obstacle.unit is not None:
            name, unit = case.fleet.names[obstacle.unit], case.fleet.units[obstacle.unit]
            raise NoAnswerError(_stuck(name, unit)) from None
        miss = min(abs(case.demand - end) for end in (obstacle.low, obstacle.high))
        raise NoAnswerError(_unmet(case, obstacle), miss) from None


def _stuck(name: str, unit: Unit) -> str:
    """Why a unit has no allowed output."""
    rules = [f"its limits are {unit.p_min:.10g} to {unit.p_max:.10g} MW"]
    ways = {"up": unit.ramp_up, "down": unit.ramp_down}
    ramps = [f"{ramp:.10g} MW {way}" for way, ramp in ways.items() if ramp < math.inf]
    if unit.p_initial is not None and ramps:
        rules.append(f"from {unit.p_initial:.10g} MW it can ramp {' and '.join(ramps)}")
    rules += [f"{low:.10g} to {high:.10g} MW is prohibited" for low, high in (unit.zones or ())[:10]]
    return f"Infeasible: unit {name} has no allowed output ({'; '.join(rules)})."


def _unmet(case: DispatchCase, obstacle: _core.Obstacle) -> str:
    """Why no outputs that are allowed add up to the demand."""
    wanted, has_losses = f"the demand of {case.demand:.12g} MW", case.losses is not None
    if obstacle.kind == "range":
        served = f"{obstacle.low:.12g} to {obstacle.high:.12g} MW{' net of losses' if has_losses else ''}"
        return f"Infeasible: {wanted} is outside what the fleet can serve, {served}."
    if obstacle.kind == "gap":
        return (
            f"Infeasible: {wanted} falls between prohibited zones. The nearest demands that the fleet can "
            f"serve are {obstacle.low:.12g} and {obstacle.high:.12g} MW."
        )
    return (
        f"Infeasible: no outputs within the limits and ramps and outside the prohibited zones meet "
        f"{wanted}{' and their own losses' if has_losses else ''}; every combination is ruled out."
    )

"""A local optimum, by the native interior-point method."""

from typing import NamedTuple

from gridswarm import _core
from gridswarm._base.arguments import Floats, Integers
from gridswarm._power.solving.ac.grid import State
from gridswarm._power.solving.ac.injections import Injections
from gridswarm._power.solving.deadline import Deadline


class Multipliers(NamedTuple):
    """What the objective gains per unit by which a limit gives way. Upper limits have positive ones."""

    voltage: Floats
    injection: Floats
    rating: Floats
    """A row for each end of the branches."""
    angle: Floats


class LocalAnswer(NamedTuple):
    """A feasible point, in the terms of the grid."""

    state: State
    injections: Floats
    objective: float
    allowance: float
    """What the point gains by missing its balances and limits within their tolerance."""
    prices: Floats
    """The multipliers of the balances of P and of Q."""
    multipliers: Multipliers
    is_optimum: bool
    iterations: int


class _Model(NamedTuple):
    bus: Integers
    direction: Floats
    range: Floats
    polynomial: Floats
    exponential: Floats
    demand: Floats
    constant: float
    voltage_cost: Floats
    deviation: float
    attempt: int


def local_optimum(injections: Injections, deadline: Deadline, attempt: int = 0) -> LocalAnswer | None:
    """Or else the last iterate that was feasible, if there was one. Each `attempt` has a start of its own."""
    _, _, *columns = injections.rows
    others = injections.demand, injections.constant, injections.voltage_cost, injections.deviation, attempt
    model = _Model._make([*columns, *others])
    method = _core.AcInteriorPoint(injections.grid.native, model)
    progress, last, iterations = "", None, 0
    with deadline.catching_ctrl_c():
        while progress not in ("converged", "failed") and deadline.remaining() > 0 and not deadline.poll():
            progress, iterations = method.advance(), iterations + 1
            if progress in ("feasible", "converged"):
                last = method.solution(), progress == "converged"
    if last is None:
        return None
    (found, objective, allowance), is_optimum = last
    outputs = injections.outputs(found["injections"])
    state = State(outputs, found["magnitude"], found["angle"], found["shunt"], found["tap"])
    multipliers = Multipliers(
        voltage=found["voltage_multipliers"],
        injection=found["injection_multipliers"],
        rating=found["rating_multipliers"].reshape(-1, 2).T,
        angle=found["angle_multipliers"],
    )
    prices = found["prices"].reshape(-1, 2).T
    return LocalAnswer(
        state, found["injections"], objective, allowance, prices, multipliers, is_optimum, iterations
    )

"""What a problem needs of a day ahead: the proof, and the schedule with its flows and prices."""

import numpy as np

from gridswarm._base.arguments import Arrays, Flags, Floats
from gridswarm._base.text import in_words, numbered, plural
from gridswarm._power.formulation.programme import read
from gridswarm._power.model.day_ahead import DayAheadCase, Operation
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW, CONTRADICTION, IDLE_MW
from gridswarm._power.solving.certificate import Claim, on_prices
from gridswarm._power.solving.commitment.scaling import Scale
from gridswarm._power.solving.day_ahead.contingencies import Contingencies
from gridswarm._power.solving.day_ahead.infeasible import obstacle, require_possible
from gridswarm._power.solving.day_ahead.merging import Merged
from gridswarm._power.solving.day_ahead.operation import Operated
from gridswarm._power.solving.day_ahead.proof import DayAheadProof
from gridswarm._power.solving.day_ahead.row_generation import LineFigures
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.prices import marginal_prices

_MOST_STEPS_PRICED_EXACTLY = 200
"""Where several prices fit a step, finding the greatest takes a programme for each step."""


def prove(case: DayAheadCase, deadline: Deadline, start: Flags | None, *, is_from_pypsa: bool) -> Claim:
    require_possible(case)
    merged = Merged(case)
    scale, start = Scale.of_prices(merged.case), None if start is None else start[merged.groups.first]
    proof = DayAheadProof(scale.repriced(merged.case), deadline, scale.money, start)
    proof.run()
    if proof.operated is None:
        raise obstacle(proof)
    operation, finishing = merged.shared_out(proof.operated.operation), deadline.finishing()
    # In a bare table of outputs 0 means off.
    output = np.where(
        operation.on & case.switches[:, np.newaxis], np.maximum(operation.output, IDLE_MW), operation.output
    )
    schedule: Arrays = {
        "on": operation.on,
        "output": output,
        **case.accounts(operation),
        **_blocks(case, operation),
    }
    remarks, weights = [_on_shedding(case, operation.shed)], scale.price * case.weights
    if proof.operated.lines is not None and proof.contingencies is not None:
        schedule |= _network(proof.operated.lines, weights, proof.contingencies)
        remarks.append(_on_outages(proof.contingencies))
    elif not case.seeks_profit:
        prices = _system_prices(proof.operated, finishing) / weights
        if case.shedding is not None:  # where all is shed, so would one more MWh be
            prices = np.where(case.demand < 0, prices, np.minimum(prices, case.shedding))
        schedule["marginal_price"] = prices
        remarks.append(on_prices(schedule["marginal_price"], finishing.ending()))
    if is_from_pypsa:
        remarks.append(_on_overlap(proof))
    x = np.vstack([output, operation.discharge - operation.charge])
    return proof.claim(x, schedule, " ".join(filter(None, remarks)))


def _blocks(case: DayAheadCase, operation: Operation) -> Arrays:
    keys = ["charge", "discharge", "level", "spill"] if len(case.stores) else []
    if len(case.links):
        keys.append("link_flow")
    if case.shedding is not None:
        keys.append("shed")
    arrays = {key: getattr(operation, key) for key in keys}
    if case.market.renewables:
        arrays["renewable_output"] = case.market.renewable_output(case.supply(operation))
    return arrays


def _system_prices(operated: Operated, deadline: Deadline) -> Floats:
    day = operated.day
    if day.case.hours > _MOST_STEPS_PRICED_EXACTLY:
        return read(operated.duals, day.balances) + 0.0
    with deadline.limiting_programmes():
        return marginal_prices(day.programme, operated.values, day.balances, deadline)
    return np.full(day.case.hours, np.nan)


def _network(lines: LineFigures, weights: Floats, contingencies: Contingencies) -> Arrays:
    grid, (flow, nodal_price, line_price, _) = contingencies.grid, lines
    names = np.array([line.name for line in grid.network.lines], dtype=str)
    arrays: Arrays = {"bus": np.array(grid.network.buses), "line": names, "flow": flow + 0.0}
    arrays |= {"nodal_price": nodal_price / weights + 0.0, "line_price": line_price / weights}
    if grid.listed is not None:
        worst = contingencies.worst(flow)
        arrays |= {"bridges": names[grid.network.bridges], "worst_outage": np.append(names, "")[worst.outage]}
        arrays["flow_after_outage"] = worst.flow + 0.0
    return arrays


def _on_shedding(case: DayAheadCase, shed: Floats) -> str:
    is_shed = shed > CHECK_TOLERANCE_MW
    if not is_shed.any():
        return ""
    words = f"{shed.sum(axis=0) @ case.steps.energy:,.6g} MWh of the load are shed"
    if case.grid is not None:
        most_first = np.argsort(-shed.sum(axis=1), kind="stable")[: is_shed.any(axis=1).sum()]
        words += f" at {numbered('bus', [case.grid.network.buses[at] for at in most_first], 'buses')}"
    if case.hours > 1:
        words += f", in {numbered(case.step_name, (np.flatnonzero(is_shed.any(axis=0)) + 1).tolist())}"
    return f"{words}."


def _on_overlap(proof: DayAheadProof) -> str:
    rule = "PyPSA lets a store charge and discharge at once, which is not allowed here"
    if proof.with_overlap is None:
        steps = int(proof.overlap.any(axis=0).sum())
        return (
            f"{rule}. That would pay in {plural(steps, 'step')}, so its cost may be lower." if steps else ""
        )
    cost, steps = proof.with_overlap
    if not steps or proof.objective - cost <= CONTRADICTION * abs(cost):
        return ""
    return f"{rule}. It does so in {plural(steps, 'step')}, and its cost is {proof.value(cost):,.2f}."


def _on_outages(contingencies: Contingencies) -> str:
    grid, network = contingencies.grid, contingencies.grid.network
    if grid.listed != "all" or not len(network.bridges):
        return ""
    names = in_words([network.lines[at].name for at in network.bridges])
    return (
        f"It is secure against {plural(len(grid.outages), 'outage')}, but not against the loss of "
        f"{plural(len(network.bridges), 'bridge')}, which would split the network: {names}."
    )

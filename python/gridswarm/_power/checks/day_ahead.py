"""The checker of a day ahead."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._engine.result import Check, Violation
from gridswarm._power.checks import commitment, hourly, network, outages
from gridswarm._power.checks.hourly import Excess
from gridswarm._power.checks.power_flow import PowerFlow
from gridswarm._power.checks.pricing import confirmed, fuel_terms
from gridswarm._power.model.day_ahead import DayAheadCase, Operation
from gridswarm._power.model.grid import Grid


def check(case: DayAheadCase, operation: Operation, value: float, tolerance: float) -> Check:
    """The `value`, confirmed, and every rule broken by over `tolerance` MW or MWh, step by step."""
    supply, noun, grid = _supply(case, operation), case.step_name, case.grid
    buses = () if grid is None else [f"bus {name}" for name in grid.network.buses]
    found = [
        *commitment.unit_violations(case, operation, tolerance),
        *_energy_limits(case, operation, tolerance),
        *hourly.violations(_storage(case, operation), tolerance, case.stores.names, noun),
        *hourly.violations(
            _links(case, operation), tolerance, [f"link {name}" for name in case.links.names], noun
        ),
        *hourly.violations(_shedding(case, operation), tolerance, buses, noun),
        *commitment.reserve_violations(case, operation, tolerance),
    ]
    if grid is None:
        found += commitment.demand_violations(case, operation, supply[0], tolerance)
    else:
        found += _network(grid, supply, tolerance, noun)
    costs = [*(case.steps.money * terms for terms in _running_costs(case, operation))]
    costs.append(commitment.switching_costs(case, operation.on))
    if case.market.price is None:
        return Check(confirmed(value, *costs), hourly.in_order(found))
    sold = np.vstack([operation.output, operation.discharge, -operation.charge])
    revenue = case.steps.money * case.market.price * sold
    return Check(confirmed(value, revenue, *map(np.negative, costs)), hourly.in_order(found))


def _supply(case: DayAheadCase, operation: Operation) -> Floats:
    """The MW that are put in, as ``[bus][step]``."""
    supply, (start, end) = operation.shed.copy(), case.link_buses
    np.add.at(supply, case.unit_buses[:, 0], operation.output)
    np.add.at(supply, case.store_buses[:, 0], operation.discharge - operation.charge)
    np.add.at(supply, start[:, 0], -operation.link_flow)
    np.add.at(supply, end[:, 0], case.links.efficiency * operation.link_flow)
    return supply


def _running_costs(case: DayAheadCase, operation: Operation) -> list[Floats]:
    """The terms of the money per hour."""
    stores, fuel = case.stores, fuel_terms(case.fleet, operation.output)
    for unit, profile in enumerate(case.profiles):
        if profile.linear is not None:
            fuel[1, unit] = profile.linear * operation.output[unit]
    return [
        operation.on * fuel,
        stores.linear * operation.discharge,
        stores.charge_cost * operation.charge,
        stores.holding_cost * operation.level,
        stores.spill_cost * operation.spill,
        case.links.linear * operation.link_flow,
        (case.shedding or 0.0) * operation.shed,
    ]


def _energy_limits(case: DayAheadCase, operation: Operation, tolerance: float) -> Iterator[Violation]:
    given = (case.steps.energy * operation.output).sum(axis=1).tolist()
    for unit, name, energy in zip(case.fleet, case.fleet.names, given, strict=True):
        for rule, amount, side in (
            ("energy_min", unit.energy_min - energy, "below"),
            ("energy_max", energy - unit.energy_max, "above"),
        ):
            if amount > tolerance:
                yield Violation(
                    rule, amount, f"{name} gives {energy:.10g} MWh, {amount:.6g} MWh {side} {rule}", name
                )


def _storage(case: DayAheadCase, operation: Operation) -> list[Excess]:
    stores, hours = case.stores, case.steps.storage
    charge, discharge, level, spill = operation.charge, operation.discharge, operation.level, operation.spill
    carried = np.roll(level, 1, axis=1) * (1 - stores.standing_loss) ** hours
    carried[:, :1] = np.where(np.isnan(stores.initial), carried[:, :1], stores.initial)
    moved = (
        stores.charge_efficiency * charge - discharge / stores.discharge_efficiency + stores.inflow - spill
    )
    return [
        Excess("storage_power", charge - stores.charge_power, "charges {} MW past its limit"),
        Excess("storage_power", discharge - stores.power, "discharges {} MW past its limit"),
        Excess("negative", -np.minimum(charge, discharge), "has a charge or discharge {} MW below zero"),
        Excess("exclusive", np.minimum(charge, discharge), "charges and discharges {} MW at once"),
        Excess("spill", np.maximum(-spill, spill - stores.inflow), "spills {} MW outside 0 to its inflow"),
        Excess(
            "stored_energy",
            np.abs(level - carried - hours * moved),
            "has a level that misses its flows by {} MWh",
        ),
        Excess("soc_min", stores.least - level, "holds {} MWh less than it must"),
        Excess("soc_max", level - stores.most, "holds {} MWh more than it may"),
    ]


def _links(case: DayAheadCase, operation: Operation) -> list[Excess]:
    outside = np.maximum(case.links.p_min - operation.link_flow, operation.link_flow - case.links.p_max)
    return [Excess("link", outside, "carries {} MW outside its limits")]


def _shedding(case: DayAheadCase, operation: Operation) -> list[Excess]:
    outside = np.maximum(-operation.shed, operation.shed - np.maximum(case.loads, 0.0))
    if case.grid is None:
        return [Excess("shed", outside[0], "what is shed lies {} MW outside 0 to the load")]
    return [Excess("shed", outside, "sheds {} MW outside 0 to its load")]


def _network(grid: Grid, supply: Floats, tolerance: float, noun: str) -> Iterator[Violation]:
    power_flow, injection = PowerFlow(grid.network), supply - grid.loads
    flow = power_flow.flows(injection)
    for step, columns in enumerate(zip(supply.T, grid.loads.T, flow.T, grid.rating.T, strict=True), start=1):
        for violation in network.violations_of(grid.network, *columns, tolerance):
            yield replace(violation, message=f"{noun} {step}: {violation.message}", hour=step)
    if grid.listed is not None:
        yield from outages.find_violations(grid, power_flow, injection, flow, tolerance, noun)

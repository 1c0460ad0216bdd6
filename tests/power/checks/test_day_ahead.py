"""Every rule of a day ahead, with a breach of known size."""

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.checks import outages
from gridswarm._power.checks.power_flow import PowerFlow
from gridswarm._power.model.day_ahead import DayAheadCase
from gridswarm._power.model.network import Network
from power.plain_day import problem_of, random_day

STORE = {"name": "S", "power": 10, "charge_power": 8, "energy": 100, "soc_initial": 0.5, "soc_final": 0}
UNIT = {"name": "U", "p_min": 0, "p_max": 100, "linear": 10}
STILL = {"output": [], "charge": [[0, 0]], "discharge": [[0, 0]], "spill": [[0, 0]]}


def faults(record, schedule):
    found = problem_of(record).check(schedule).violations
    return [(fault.rule, fault.hour, pytest.approx(fault.amount), fault.unit) for fault in found]


@pytest.mark.parametrize(
    ("store", "schedule", "found"),
    [
        ({}, {"charge": [[8, 0]], "discharge": [[0, 10]]}, []),
        ({}, {"charge": [[0, 11]]}, [("storage_power", 2, 3)]),
        ({}, {"discharge": [[14, 0]]}, [("storage_power", 1, 4)]),
        ({}, {"charge": [[0, -2]]}, [("negative", 2, 2)]),
        ({}, {"discharge": [[-3, 0]]}, [("negative", 1, 3)]),
        ({}, {"charge": [[0, 5]], "discharge": [[0, 2]]}, [("exclusive", 2, 2)]),
        ({"inflow": 4}, {"spill": [[4, 7]]}, [("spill", 2, 3)]),
        ({"inflow": 4}, {"spill": [[-1, 0]]}, [("spill", 1, 1)]),
        ({}, {"level": [[50, 53]]}, [("stored_energy", 2, 3)]),
        ({}, {"level": [[48, 48]]}, [("stored_energy", 1, 2)]),
        ({"charge_efficiency": 0.5}, {"charge": [[8, 0]], "level": [[58, 58]]}, [("stored_energy", 1, 4)]),
        (
            {"discharge_efficiency": 0.5},
            {"discharge": [[0, 5]], "level": [[50, 45]]},
            [("stored_energy", 2, 5)],
        ),
        ({"standing_loss": 0.1}, {"level": [[50, 50]]}, [("stored_energy", 2, 5)]),
        ({"inflow": 4}, {"spill": [[4, 1]], "level": [[50, 50]]}, [("stored_energy", 2, 3)]),
        ({"soc_min": 0.45}, {"discharge": [[7, 0]], "charge": [[0, 7]]}, [("soc_min", 1, 2)]),
        ({"soc_max": 0.55}, {"charge": [[0, 8]]}, [("soc_max", 2, 3)]),
        ({"soc_final": None}, {"discharge": [[6, 0]]}, [("soc_min", 2, 6)]),
        ({"soc_initial": None, "soc_final": None}, {"discharge": [[6, 0]], "charge": [[0, 6]]}, []),
        ({"soc_initial": None, "soc_final": None}, {"discharge": [[6, 0]]}, [("stored_energy", 1, 6)]),
        ({"soc_initial": None, "soc_final": None, "standing_loss": 0.1}, {"charge": [[8, 0]]}, []),
    ],
)
def test_the_rules_of_a_store(store, schedule, found):
    record = {"units": [], "price": [1, 1], "storage": [STORE | store]}
    assert faults(record, STILL | schedule) == [(*fault, "S") for fault in found]


def test_a_step_scales_the_level_and_its_loss():
    record = {"units": [], "price": [1, 1], "storage": [STORE | {"standing_loss": 0.19}], "step": "30min"}
    problem = problem_of(record)
    assert problem.check(STILL | {"charge": [[8, 0]], "level": [[54, 48.6]]}).feasible
    (found,) = problem.check(STILL | {"charge": [[8, 0]], "level": [[54, 54]]}).violations
    assert str(found) == "step 2: S has a level that misses its flows by 5.4 MWh"


@pytest.mark.parametrize(
    ("record", "schedule", "found"),
    [
        ({"profiles": {"U": [60, 45]}}, {}, [("p_max", 2, 5, "U")]),
        ({"profiles": {"U": {"p_min": [53, 0]}}}, {}, [("p_min", 1, 3, "U")]),
        ({"units": [UNIT | {"energy_max": 96}]}, {}, [("energy_max", None, 4, "U")]),
        ({"units": [UNIT | {"energy_min": 57}], "step": "30min"}, {}, [("energy_min", None, 7, "U")]),
        ({"units": [UNIT | {"energy_max": 100 - 1e-5}]}, {}, [("energy_max", None, 1e-5, "U")]),
        ({"shedding": 9}, {"output": [[44, 50]], "shed": [[6, 0]]}, []),
        ({"shedding": 9}, {"output": [[44, 50]], "shed": [[2, 0]]}, [("demand", 1, 4, None)]),
        ({"shedding": 9}, {"shed": [[0, 3]]}, [("demand", 2, 3, None)]),
        ({"shedding": 9}, {"output": [[52, 50]], "shed": [[-2, 0]]}, [("shed", 1, 2, None)]),
        (
            {"shedding": 9, "storage": [STORE]},
            STILL | {"output": [[0, 50]], "shed": [[55, 0]], "charge": [[5, 0]]},
            [("shed", 1, 5, None)],
        ),
        ({"storage": [STORE]}, STILL | {"output": [[45, 50]], "shed": [[5, 0]]}, [("demand", 1, 5, None)]),
        ({"shedding": 9, "reserve": [50, 56]}, {"shed": [[0, 0]]}, [("reserve", 2, 6, None)]),
        ({"profiles": {"U": [99, 99]}, "reserve": [0, 7]}, {}, [("reserve", 2, 7, None)]),
    ],
)
def test_the_rules_of_units_and_shedding(record, schedule, found):
    assert faults({"units": [UNIT], "demand": [50, 50]} | record, {"output": [[50, 50]]} | schedule) == found


def test_a_store_counts_against_a_ceiling_on_sales():
    record = {"units": [UNIT], "price": [1, 1], "demand": [50, 50], "storage": [STORE]}
    schedule = STILL | {"output": [[45, 55]], "discharge": [[9, 0]], "charge": [[0, 5]]}
    assert faults(record, schedule) == [("demand", 1, 4, None)]


def ring(first=(), **more):
    """90 MW from A to C split 60 to 30 between the direct line and the way through B."""
    ends = {"AC": "AC", "AB": "AB", "BC": "BC"}
    lines = [
        {"name": name, "from": a, "to": b, "reactance": 0.1, "limit": 100} for name, (a, b) in ends.items()
    ]
    network = {"buses": [{"name": bus} for bus in "ABCD"], "lines": [lines[0] | dict(first), *lines[1:]]}
    return {"units": [UNIT | {"bus": "A"}], "network": network, "loads": {"C": [30, 90]}} | more


LINK = {"name": "K", "from": "A", "to": "D", "p_min": 2, "p_max": 8, "efficiency": 0.5}


@pytest.mark.parametrize(
    ("record", "schedule", "found"),
    [
        (ring(outages="all"), {}, []),
        (ring({"limit": 56}), {}, [("line", 2, 4, None)]),
        (ring(line_limits={"AC": [17, 99]}), {}, [("line", 1, 3, None)]),
        (ring({"angle_max": np.degrees(0.055)}), {}, [("angle", 2, 5, None)]),
        (ring(), {"output": [[30, 94]]}, [("balance", 2, 4, None)]),
        (ring({"limit": 83}, outages="all"), {}, [("outage", 2, 7, None)]),
        (ring({"limit": 65, "emergency_limit": 88}, outages=["BC"]), {}, [("outage", 2, 2, None)]),
        (ring({"limit": 83}, outages=["AC"]), {}, []),
        (ring({"limit": 90 - 1e-5}, outages=["AB"]), {}, [("outage", 2, 1e-5, None)]),
        (ring({"limit": 28}, loads={"B": [30, 90]}), {}, [("line", 2, 2, None)]),
        (ring(loads={"B": [-5, 0], "C": [35, 90]}), {}, []),
        (ring({"limit": 43, "reactance": 0.2}), {}, [("line", 2, 2, None)]),
        (ring({"limit": 47, "shift": np.degrees(0.03)}), {}, [("line", 2, 3, None)]),
        (ring({"limit": 88, "reactance": 0}), {}, [("line", 2, 2, None)]),
        (ring({"limit": 72, "reactance": 0, "shift": np.degrees(0.03)}), {}, [("line", 2, 3, None)]),
        (
            ring({"reactance": 0}, outages=["AC"], line_limits={"AB": [99, 86]}),
            {},
            [("outage", 2, 4, None)],
        ),
        (ring({"limit": 83, "shift": 1}, outages=["AB"]), {}, [("outage", 2, 7, None)]),
        (ring(outages=["AB"], line_limits={"AC": [26, 99]}), {}, [("outage", 1, 4, None)]),
        (
            ring(shedding=9),
            {"output": [[27, 90]], "shed": [[0, 0], [3, 0], [0, 0], [0, 0]]},
            [("shed", 1, 3, "bus B")],
        ),
        (ring(links=[LINK], loads={"D": [1, 4]}), {"output": [[2, 8]], "link_flow": [[2, 8]]}, []),
        (
            ring(links=[LINK], loads={"D": [1, 5]}),
            {"output": [[2, 10]], "link_flow": [[2, 10]]},
            [("link", 2, 2, "link K")],
        ),
        (
            ring(links=[LINK], loads={"D": [0.5, 4]}),
            {"output": [[1, 8]], "link_flow": [[1, 8]]},
            [("link", 1, 1, "link K")],
        ),
        (
            ring(links=[LINK], loads={"D": [2, 4]}),
            {"output": [[2, 8]], "link_flow": [[2, 8]]},
            [("balance", 1, 1, None)],
        ),
        (
            ring({"limit": 56}, storage=[STORE | {"bus": "C"}]),
            STILL | {"output": [[30, 84]], "discharge": [[0, 6]]},
            [],
        ),
    ],
)
def test_the_rules_of_a_network(record, schedule, found):
    assert faults(record, {"output": [[30, 90]]} | schedule) == found


def test_a_violation_names_the_step_the_outage_the_line_and_the_mw():
    (found,) = problem_of(ring({"limit": 83}, outages=["BC"])).check([[30, 90]]).violations
    assert str(found) == (
        "hour 2: after the outage of line BC (B to C), line AC (A to C) carries 90 MW, "
        "7 MW above its emergency limit"
    )


def test_of_several_outages_the_worst_is_named():
    lines = [
        {"name": name, "from": "A", "to": "C", "reactance": x, "limit": limit}
        for name, x, limit in (("Thin", 0.2, 28), ("Weak", 0.2, 99), ("Strong", 0.1, 99))
    ]
    lines.append({"name": "Far", "from": "D", "to": "E", "reactance": 0.1})
    network = {"buses": [{"name": bus} for bus in "FACDE"], "lines": lines}
    (found,) = problem_of(ring(network=network, outages="all")).check([[30, 90]]).violations
    assert "outage of line Strong (A to C), line Thin (A to C) carries 45 MW" in found.message


@pytest.mark.parametrize("seed", range(4))
def test_every_outage_is_tested_in_every_step(seed, monkeypatch):
    monkeypatch.setattr(outages, "_MOST_AT_ONCE", 5)
    record = random_day(seed, switching=False, buses=12) | {"outages": "all"}
    grid = DayAheadCase.of(record).grid
    network, injection = grid.network, np.random.default_rng(seed).normal(0, 60, grid.loads.shape)
    worst = np.zeros(grid.rating.shape)
    for failed in grid.outages:
        lines = tuple(
            line._replace(in_service=line.in_service and at != failed)
            for at, line in enumerate(network.lines)
        )
        worst = np.maximum(
            worst, np.abs(PowerFlow(Network(network.buses, lines)).flows(injection)) - grid.emergency_rating
        )
    power_flow = PowerFlow(network)
    found = list(
        outages.find_violations(grid, power_flow, injection, power_flow.flows(injection), 1e-6, "hour")
    )
    assert len(found) > 5
    assert [fault.amount for fault in found] == pytest.approx(worst[worst > 1e-6])


def test_a_line_that_is_wrongly_called_a_bridge_is_noticed(monkeypatch):
    monkeypatch.setattr(Network, "bridges", np.array([1]))
    with pytest.raises(gs.InternalError, match="no bridge is missing"):
        problem_of(ring(outages="all")).check([[30, 90]])


@pytest.mark.parametrize(
    ("factor", "words"),
    [(1.00001, "line AC .* disagree"), (0.99999, "line AC .* disagree"), (np.nan, "unknown")],
)
def test_wrong_flows_after_the_worst_outage_are_noticed(factor, words, monkeypatch):
    loop_flows = PowerFlow.loop_flows
    monkeypatch.setattr(outages, "_CONFIRMED", 1)
    monkeypatch.setattr(PowerFlow, "loop_flows", lambda *given: loop_flows(*given) * [[1], [factor], [1]])
    with pytest.raises(gs.InternalError, match=words):
        problem_of(ring({"limit": 200}, outages="all")).check([[30, 90]])


def test_revenue_has_its_price_and_a_unit_that_is_off_costs_nothing():
    record = {"units": [UNIT | {"fixed": 7}], "price": [30, 50], "step": "30min"}
    assert problem_of(record).check([[0, 4]]).fun == pytest.approx((200 - 47) / 2)


def test_every_term_is_priced_with_its_weight(monkeypatch):
    store = STORE | {
        "bus": "A",
        "inflow": 9,
        "linear": 2,
        "charge_cost": 3,
        "holding_cost": 0.1,
        "spill_cost": 5,
    }
    unit = UNIT | {"bus": "A", "fixed": 7, "startup_cost": 11}
    record = ring(units=[unit], storage=[store], links=[LINK | {"linear": 4}], shedding=100)
    record |= {"profiles": {"U": {"linear": [10, 20]}}, "weights": {"money": [2, 3]}}
    schedule = {
        "output": [[1, 2]],
        "charge": [[4, 0]],
        "discharge": [[0, 6]],
        "level": [[50, 40]],
        "spill": [[1, 0]],
    }
    schedule |= {"link_flow": [[2, 3]], "shed": [[0, 0], [0, 0], [0, 8], [0, 0]]}
    first, second = 17 + 12 + 5 + 5 + 8, 47 + 12 + 4 + 12 + 800
    assert problem_of(record).check(schedule).fun == pytest.approx(11 + 2 * first + 3 * second)
    monkeypatch.setattr(DayAheadCase, "value", lambda *_: 11 + 2 * first + 3 * second + 0.01)
    with pytest.raises(gs.InternalError, match="the checker finds"):
        problem_of(record).check(schedule)

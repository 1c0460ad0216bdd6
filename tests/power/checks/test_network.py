import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.solving.network.grid import DispatchGrid
from power.networks import edited, problem_of, read

CHEAPEST_WITHOUT_LINES = [40, 170, 190, 0, 600]


def faults(problem, output, **options):
    return [(fault.rule, round(fault.amount, 4)) for fault in problem.check(output, **options).violations]


def test_an_overload_is_named_and_measured():
    problem = read("case5")
    (fault,) = problem.check(CHEAPEST_WITHOUT_LINES).violations
    assert str(fault) == "line 6 (4 to 5) carries 282.8403312 MW, 42.8403 MW above its limit"
    assert faults(problem, CHEAPEST_WITHOUT_LINES, tolerance=43) == []


def test_a_watt_too_much_is_found():
    problem = read("case5")
    best = gs.solve(problem).x
    assert faults(problem, best, tolerance=1e-9) == []
    assert [rule for rule, _ in faults(problem, best + np.array([0, 0, -1e-5, 0, 1e-5]))] == ["line"]


def test_each_island_has_its_own_balance(tmp_path):
    problem = read(edited(tmp_path, "case5", ("branch", 4, "BR_STATUS", 0), ("branch", 5, "BR_STATUS", 0)))
    violations = problem.check([40, 170, 310, 200, 280]).violations
    assert sorted(map(str, violations)) == [
        "generation in the island of bus 3 is 10 MW above the demand, 300 MW",
        "generation in the island of buses 1, 2, 4 and 5 is 10 MW short of the demand, 700 MW",
    ]


def test_an_angle_limit_is_tested_on_the_angles(tmp_path):
    problem = read(edited(tmp_path, "case5", ("branch", 1, "ANGMIN", -3.5), ("branch", 1, "ANGMAX", 3.5)))
    allowed = 100 / 0.0281 * np.radians(3.5)
    assert faults(problem, gs.solve(read("case5")).x) == [("angle", round(249.716765 - allowed, 4))]


def two_buses(*lines, load=100):
    """Bus a has no load, and each bus has a unit without limits."""
    units = [{"bus": bus, "p_min": -1e15, "p_max": 1e15, "linear": 1} for bus in "ab"]
    lines = [{"from": "a", "to": "b", "reactance": 1} | line for line in lines]
    buses = [{"name": "a"}, {"name": "b", "load": load}]
    return problem_of({"units": units, "network": {"buses": buses, "lines": lines}})


PER_DEGREE = 100 * np.pi / 180
ANGLES = {"angle_min": -10, "angle_max": 20}


@pytest.mark.parametrize(
    ("lines", "sent", "rule", "amount"),
    [
        ([{"limit": 50}], 53, "line", 3),
        ([{"limit": 50}], -54, "line", 4),
        ([{"limit": 50, "reactance": 0}], 52, "line", 2),
        (
            [{"in_service": False, "limit": 0, "angle_min": 1}, {"limit": 50}, {"reactance": 3}],
            80,
            "line",
            10,
        ),
        ([{"limit": 50, "reactance": 1e-12}, {"reactance": 3e-12}, {}], 80, "line", 10),
        ([{"limit": 50}, {"shift": 10}], 100, "line", 5 * PER_DEGREE),
        ([{"limit": 5}, {"shift": 10, "reactance": 0}], 100, "line", 10 * PER_DEGREE - 5),
        ([{"angle_max": 6}, {"shift": 10, "reactance": 0}], 100, "angle", 4 * PER_DEGREE),
        ([ANGLES], 23 * PER_DEGREE, "angle", 3 * PER_DEGREE),
        ([ANGLES], -12 * PER_DEGREE, "angle", 2 * PER_DEGREE),
        ([ANGLES | {"shift": 5}], 19 * PER_DEGREE, "angle", 4 * PER_DEGREE),
        ([ANGLES | {"shift": 5}], -17 * PER_DEGREE, "angle", 2 * PER_DEGREE),
        ([ANGLES | {"reactance": -1}], 13 * PER_DEGREE, "angle", 3 * PER_DEGREE),
    ],
)
def test_each_limit_of_a_line_has_its_amount(lines, sent, rule, amount):
    problem, output = two_buses(*lines), [sent, 100 - sent]
    assert faults(problem, output, tolerance=0.999 * amount) == [(rule, round(amount, 4))]
    assert faults(problem, output, tolerance=1.001 * amount) == []


def test_a_first_bus_without_lines_and_a_last_bus_without_units():
    units = [{"bus": bus, "p_min": 0, "p_max": 90, "linear": 1} for bus in "ab"]
    buses = [{"name": "a", "load": 5}, {"name": "b"}, {"name": "c"}, {"name": "d", "load": 60}]
    lines = [{"from": "d", "to": "c", "reactance": 1}, {"from": "c", "to": "b", "reactance": 1, "limit": 50}]
    problem = problem_of({"units": units, "network": {"buses": buses, "lines": lines}})
    assert faults(problem, [5, 60]) == [("line", 10)]


def test_a_miss_of_just_the_tolerance_passes():
    assert faults(two_buses({"limit": 50}), [52, 50], tolerance=2) == []
    assert faults(two_buses({"angle_max": 0}), [25, 75], tolerance=25) == []


def test_the_words_of_a_violation():
    found = two_buses(ANGLES | {"shift": 5}).check([19 * PER_DEGREE, 103 - 19 * PER_DEGREE]).violations
    assert [(fault.rule, str(fault)) for fault in found] == [
        ("balance", "generation is 3 MW above the demand, 100 MW"),
        (
            "angle",
            "line 1 (a to b) spans 24°, outside its angle limits of -10° to 20° by as much as 6.98132 MW",
        ),
    ]


def test_a_vast_balance_may_miss_by_its_rounding_alone():
    problem = two_buses({}, load=-1e12)
    assert faults(problem, [-1e12 + 0.035, 0]) == []
    assert faults(problem, [-1e12 + 0.046875, 0]) == [("balance", 0.0469)]


def test_the_units_own_rules_still_hold():
    assert faults(read("case5"), [50, 160, 400, 0, 390]) == [("p_max", 10)]


def test_a_solver_with_wrong_flows_is_caught(monkeypatch):
    flows = DispatchGrid.flows
    monkeypatch.setattr(DispatchGrid, "flows", lambda grid, output: 0.8 * flows(grid, output))
    with pytest.raises(gs.InternalError, match="fails its own check: line 6"):
        gs.solve(read("case5"))


@pytest.mark.parametrize(("output", "side"), [(100.5, "above"), (99.5, "short of")])
def test_a_small_imbalance_is_named_on_its_own_side(output, side):
    (fault,) = two_buses({}).check([output, 0]).violations
    assert str(fault) == f"generation is 0.5 MW {side} the demand, 100 MW"


def test_reactances_that_cancel_are_refused():
    with pytest.raises(gs.InputError, match="reactances of the lines cancel"):
        two_buses({}, {"reactance": -1}).check([100, 0])

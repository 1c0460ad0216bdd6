"""The AC checker, on a point of two buses that is worked out by hand."""

import cmath
import math

import pytest

import gridswarm as gs
from power.ac_cases import build, two_buses

# 0.8 − 0.6j pu of current flows through 0.02 + 0.1j into a town at 1 pu, so 2 MW and 10 MVAr are lost.
AT_PLANT = 1 + (0.02 + 0.1j) * (0.8 - 0.6j)
ACROSS = math.degrees(cmath.phase(AT_PLANT))
POINT = {"output": [82.0], "reactive_output": [70.0], "voltage": [abs(AT_PLANT), 1.0], "angle": [ACROSS, 0.0]}
TOWN = {"load": 80.0, "reactive_load": 60.0}


def check(point=(), town=(), objective="cost", tolerance=1e-6, **changes):
    problem = build(two_buses(town=TOWN | dict(town), **changes), objective)
    return problem.check(POINT | dict(point), tolerance=tolerance)


def test_the_point_is_feasible_and_has_each_objective():
    emission = {"fixed": 1, "linear": 0.5, "quadratic": 0, "exp_scale": 2, "exp_rate": 0.01}
    priced = {"reactive_cost": [{"up_to": 0, "fixed": 1, "linear": 2, "quadratic": 0.5}]}
    assert (check().feasible, check().fun) == (True, pytest.approx(1640))
    assert check(objective="loss").fun == pytest.approx(2)
    assert check(objective="emission", unit={"emission": emission}).fun == pytest.approx(
        42 + 2 * math.exp(0.82)
    )
    assert check({"voltage": [1.07, 0.97]}, objective="deviation").fun == pytest.approx(0.03)
    assert check(objective={"cost": 2, "loss": 30}, unit=priced).fun == pytest.approx(2 * (1640 + 2591) + 60)


@pytest.mark.parametrize(
    ("changes", "rule", "amount", "words"),
    [
        ({"unit": {"p_max": 80}}, "p_max", 2, "unit 1 gives 82 MW, 2 MW above its maximum of 80 MW"),
        ({"unit": {"p_min": 85}}, "p_min", 3, "below its minimum of 85 MW"),
        ({"unit": {"q_max": 66}}, "q_max", 4, "70 MVAr"),
        ({"unit": {"q_min": 75}}, "q_min", 5, "70 MVAr"),
        ({"unit": {"reactive_ratio": 0.5}}, "power_factor", 29, "41 MVAr"),
        ({"town": {"v_max": 0.98}}, "v_max", 0.02, "bus Town is at 1 pu"),
        ({"town": {"v_min": 1.03}}, "v_min", 0.03, "bus Town is at 1 pu"),
        ({"town": {"load": 81}}, "balance", 1, "bus Town gets 1 MW too little"),
        ({"town": {"reactive_load": 57}}, "reactive_balance", 3, "3 MVAr too much"),
        ({"plant": {"conductance": 5}}, "balance", 5 * abs(AT_PLANT) ** 2, "Plant gets 5.8"),
        ({"plant": {"shunt": 5}}, "reactive_balance", 5 * abs(AT_PLANT) ** 2, "too much"),
        ({"town": {"shunt_range": [2, 5]}, "point": {"shunt": [0, 0]}}, "shunt", 2, "bus Town has a shunt"),
        ({"line": {"tap_range": [0.9, 0.95]}, "point": {"tap": [1]}}, "tap", 0.05, "has a tap of 1"),
        ({"line": {"limit": 104}}, "line", math.hypot(82, 70) - 104, "line 1 (Plant to Town) carries"),
        ({"line": {"limit": 104, "from": "Town", "to": "Plant"}}, "line", math.hypot(82, 70) - 104, "MVA"),
        ({"line": {"angle_max": 3}}, "angle", ACROSS - 3, "above its maximum of 3°"),
        ({"line": {"angle_min": 5}}, "angle", 5 - ACROSS, "below its minimum of 5°"),
        ({"point": {"angle": [math.nan, 0]}}, "finite", math.inf, "angle"),
    ],
)
def test_a_breach_of_known_size(changes, rule, amount, words):
    (violation,) = check(**changes).violations
    assert (violation.rule, violation.amount) == (rule, pytest.approx(amount))
    assert words in violation.message


def test_a_transformer_scales_and_turns_the_first_voltage_and_charging_feeds_both_ends():
    point = {"voltage": [0.95 * abs(AT_PLANT), 1], "angle": [ACROSS + 150 - 360, 0]}
    point["reactive_output"] = [70 - 10 * abs(AT_PLANT) ** 2]
    line = {"tap": 0.95, "shift": 150, "charging": 0.2, "angle_min": 150, "angle_max": 160}
    assert check(point, {"reactive_load": 70}, line=line).violations == []


@pytest.mark.parametrize(
    "changes",
    [
        lambda miss: {"unit": {"p_max": 82 - 100 * miss}},
        lambda miss: {"town": {"load": 80 + 100 * miss}},
        lambda miss: {"town": {"v_max": 1 - miss}},
        lambda miss: {"line": {"limit": math.hypot(82, 70) - 100 * miss}},
        lambda miss: {"line": {"angle_max": ACROSS - math.degrees(miss)}},
    ],
)
def test_the_tolerance_is_per_unit(changes):
    assert [check(**changes(miss)).feasible for miss in (0.9e-6, 1.1e-6)] == [True, False]
    assert check(**changes(0.9e-3), tolerance=1e-3).feasible


def test_a_schedule_must_fit_the_case():
    with pytest.raises(gs.InputError, match="'voltage' with one figure for each bus, 2 in all"):
        check({"voltage": [1.0]})
    with pytest.raises(gs.InputError, match="'tap'"):
        check(line={"tap_range": [0.9, 1.1]})

import math

import numpy as np
import pytest

import gridswarm as gs

UNIT = {"p_min": 20, "p_max": 100, "linear": 10}
SLACK = {"name": "slack", "p_min": -1000, "p_max": 1000, "linear": 0}
RAMPED = {"p_initial": 50, "ramp_up": 10, "ramp_down": 15}
ZONED = {"zones": [[25, 28], [40, 60]]}


def faults(rules, output, **options):
    check = gs.Dispatch([UNIT | rules, SLACK], 100).check([output, 100 - output], **options)
    return [(fault.rule, fault.amount, fault.unit, fault.message) for fault in check.violations]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("rules", "output", "rule", "amount", "words"),
    [
        ({}, 17, "p_min", 3, "below its minimum of 20 MW"),
        ({}, 104, "p_max", 4, "above its maximum of 100 MW"),
        (RAMPED, 33, "ramp_down", 2, "below the 35 MW that it can ramp down to"),
        (RAMPED, 65, "ramp_up", 5, "above the 60 MW that it can ramp up to"),
        (ZONED, 43, "zone", 3, "inside its prohibited zone from 40 to 60 MW"),
        (ZONED, 58, "zone", 2, "inside its prohibited zone from 40 to 60 MW"),
    ],
)
def test_each_rule_is_found_with_its_amount(rules, output, rule, amount, words):
    assert faults(rules, output, tolerance=0.999 * amount) == [
        (rule, amount, "1", f"unit 1 is {amount} MW {words}")
    ]
    assert faults(rules, output, tolerance=amount) == []


@pytest.mark.filterwarnings("ignore")
def test_a_ramp_needs_an_initial_output_and_the_default_tolerance_is_a_watt():
    assert faults({"ramp_up": 1, "ramp_down": 1}, 70) == faults({}, 100 + 9e-7) == []
    assert len(faults({}, 100 + 1.1e-6)) == 1


@pytest.mark.parametrize(
    ("losses", "output", "amount", "words"),
    [
        (None, [50, 53], 3, "3 MW above the demand, 100 MW"),
        (None, [50, 46], 4, "4 MW short of the demand, 100 MW"),
        # 2.5 + 0.6 + 7.2 by B, 0.5 - 1.2 by B0, and 0.4
        ({"B": [[1e-3, 3e-4], [-1e-4, 2e-3]], "B0": [0.01, -0.02], "B00": 0.4}, [50, 60], 0, ""),
        ({"B": [[0, 0], [0, 0]], "B00": 2}, [50, 50], 2, "2 MW short of demand and losses, 102 MW"),
    ],
)
def test_the_balance(losses, output, amount, words):
    problem = gs.Dispatch([UNIT, UNIT], 100, losses)
    found = [(fault.rule, fault.amount, str(fault)) for fault in problem.check(output).violations]
    assert found == ([("balance", amount, f"generation is {words}")] if amount else [])
    assert problem.check(output, tolerance=amount or 1e-12).feasible


def test_a_vast_balance_may_miss_by_its_rounding_alone():
    vast = {"p_min": -1e15, "p_max": 1e15, "linear": 1}
    problem = gs.Dispatch([vast, vast], 0, [[0, 0], [0, 0]])
    assert problem.check([1e12, -1e12 + 0.035]).feasible
    assert not problem.check([1e12, -1e12 + 0.045]).feasible
    assert "balance" in [fault.rule for fault in problem.check([1.7e308, -1e308]).violations]


@pytest.mark.parametrize("figure", [math.nan, math.inf])
def test_an_output_must_be_a_number(figure):
    (fault,) = gs.Dispatch([UNIT, SLACK], 100).check([50, figure]).violations
    assert (fault.rule, fault.amount, fault.unit) == ("finite", math.inf, "slack")
    assert str(fault) == "unit slack has no finite output"


@pytest.mark.parametrize(
    ("rules", "output", "rule", "hour", "amount"),
    [
        ({}, [20, 17, 20], "p_min", 2, 3),
        ({}, [20, 20, 104], "p_max", 3, 4),
        (RAMPED, [50, 50, 64], "ramp_up", 3, 4),
        (RAMPED, [50, 32, 32], "ramp_down", 2, 3),
        (RAMPED, [62, 62, 62], "ramp_up", 1, 2),
        (RAMPED, [30, 30, 30], "ramp_down", 1, 5),
        (ZONED, [25, 26, 28], "zone", 2, 1),
        (ZONED, [40, 60, 57], "zone", 3, 3),
    ],
)
def test_each_rule_of_a_day(rules, output, rule, hour, amount):
    problem, table = gs.DynamicDispatch([SLACK, UNIT | rules], [100] * 3), [100 - np.array(output), output]
    (fault,) = problem.check(table, tolerance=0.999 * amount).violations
    assert (fault.rule, fault.hour, fault.amount, fault.unit) == (rule, hour, amount, "2")
    assert str(fault).startswith(f"hour {hour}: unit 2 ")
    assert problem.check(table, tolerance=amount).feasible


def test_the_balance_of_a_day():
    found = gs.DynamicDispatch([UNIT], [50, 60, 70]).check([[48, 60, 73]]).violations
    assert [(fault.rule, fault.amount, fault.unit, str(fault)) for fault in found] == [
        ("balance", 2, None, "hour 1: generation is 2 MW short of the demand"),
        ("balance", 3, None, "hour 3: generation is 3 MW above the demand"),
    ]
    (fault,) = gs.DynamicDispatch([UNIT], [50, 90], [[1e-3]]).check([[50, 100]]).violations
    assert str(fault) == "hour 1: generation is 2.5 MW short of demand and losses"


@pytest.mark.parametrize(("output", "side"), [(50.5, "above"), (49.5, "short of")])
def test_a_small_imbalance_is_named_on_its_own_side(output, side):
    (fault,) = gs.Dispatch([UNIT], 50).check([output]).violations
    assert str(fault) == f"generation is 0.5 MW {side} the demand, 50 MW"

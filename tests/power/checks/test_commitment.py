import numpy as np
import pandas as pd
import pytest

import gridswarm as gs
from gridswarm._power.model.commitment import CommitmentCase

UNIT = {"p_min": 20, "p_max": 100, "fixed": 7, "linear": 10, "quadratic": 0.01, "startup_cost": 90}
RULES = UNIT | {"ramp_up": 30, "ramp_down": 40, "min_up": 2, "min_down": 3, "initial_hours": 1}


@pytest.mark.parametrize(
    ("output", "rule", "hour", "amount"),
    [
        ([20, 15, 20, 20], "p_min", 2, 5),
        ([104, 90, 90, 90], "p_max", 1, 4),
        ([20, 60, 60, 60], "ramp_up", 2, 10),
        ([90, 90, 90, 45], "ramp_down", 4, 5),
        ([0, 0, 0, 0], "min_up", 1, 1),
        ([20, 0, 20, 20], "min_down", 3, 2),
        ([90, 90, 98, 90], "demand", 3, 3),
        ([20, -2, 0, 0], "off", 2, 2),
    ],
)
def test_each_rule_is_found_with_its_hour_and_amount(output, rule, hour, amount):
    (found,) = gs.Commitment([RULES], [200, 200, 95, 200], [30] * 4).check([output]).violations
    assert (found.rule, found.hour, found.amount) == (rule, hour, amount)
    assert found.unit == (None if rule == "demand" else "G1")


def faults(case, output, **schedule):
    """Of a case file's record. A unit whose output is 0 is off."""
    problem = gs.Commitment._of(CommitmentCase.of(case), {}, "cost")
    found = problem.check({"output": output} | schedule).violations
    return [(fault.rule, fault.hour, fault.amount, fault.unit) for fault in found]


@pytest.mark.parametrize(
    ("rules", "is_strict", "output", "found"),
    [
        ({"startup_limit": 45}, False, [0, 50, 90], [("startup_limit", 2, 5)]),
        ({"startup_limit": 45}, False, [45, 90, 0], []),
        ({"shutdown_limit": 45}, False, [90, 52, 0], [("shutdown_limit", 3, 7)]),
        ({"shutdown_limit": 45, "p_initial": 48}, False, [0, 0, 90], [("shutdown_limit", 1, 3)]),
        ({"must_run": True}, False, [50, 0, 50], [("must_run", 2, 1)]),
        ({"in_service": False}, False, [0, 6, 0], [("in_service", 2, 6)]),
        ({"ramp_up": 30, "p_initial": 25}, False, [60, 60, 60], [("ramp_up", 1, 5)]),
        ({"ramp_down": 30, "p_initial": 99}, False, [60, 60, 60], [("ramp_down", 1, 9)]),
        ({"ramp_up": 30, "ramp_down": 40}, False, [0, 90, 0], []),
        ({"ramp_up": 0, "ramp_down": 0}, False, [0, 50, 50], []),
        ({"ramp_up": 30, "ramp_down": 40}, True, [0, 63, 0], [("ramp_up", 2, 13), ("ramp_down", 3, 3)]),
        ({"ramp_up": 30, "ramp_down": 40}, True, [50, 82, 40], [("ramp_up", 2, 2), ("ramp_down", 3, 2)]),
        ({"min_up": 2, "min_down": 2}, False, [50, 50, 0], []),
        ({"min_up": 3, "min_down": 2}, False, [50, 0, 50], [("min_up", 2, 2), ("min_down", 3, 1)]),
        ({"min_down": 5, "initial_hours": -2}, False, [0, 50, 50], [("min_down", 2, 2)]),
        ({"min_up": 3, "initial_hours": 2}, False, [50, 0, 0], []),
        ({"min_down": 1, "initial_hours": 0, "initially_on": False}, False, [50] * 3, [("min_down", 1, 1)]),
        ({"min_down": 0, "initial_hours": 0, "initially_on": False}, False, [50] * 3, []),
    ],
)
def test_the_rules_of_starting_and_stopping(rules, is_strict, output, found):
    case = {"units": [UNIT, UNIT | rules], "price": [30] * 3, "strict_ramps": is_strict}
    assert faults(case, [[0, 0, 0], output]) == [(*fault, "G2") for fault in found]


def test_a_unit_out_of_service_gives_nothing_even_if_called_on():
    case = {"units": [UNIT | {"in_service": False}], "price": [30]}
    assert faults(case, [[-2]], on=[[True]]) == [("in_service", 1, 2, "G1")]


def test_a_load_must_be_met_exactly():
    found = faults({"units": [UNIT], "demand": [50, 50, 50]}, [[47, 50, 54]])
    assert found == [("demand", 1, 3, None), ("demand", 3, 4, None)]


def test_the_limits_of_a_renewable():
    sources = [{"name": "sun", "p_max": 0}, {"name": "wind", "p_min": 10, "p_max": 30}]
    case = {"units": [UNIT], "demand": [70] * 3, "renewables": sources}
    found = faults(case, [[62, 50, 35]], renewable_output=[[0, 0, 0], [8, 20, 35]])
    assert found == [("renewable", 1, 2, "wind"), ("renewable", 3, 5, "wind")]
    assert faults(case, [[62, 50, 35]]) == [("demand", 1, 2, None), ("demand", 3, 5, None)]
    assert faults(case, [[50, 15, 50]]) == [("p_min", 2, 5, "G1"), ("demand", 2, 25, None)]


@pytest.mark.parametrize(
    ("rules", "is_strict", "held"),
    [
        ({"ramp_up": 40, "startup_limit": 55}, False, [0, 60, 50, 70, 0]),
        ({}, True, [0, 60, 50, 70, 0]),
        ({"ramp_up": 25}, True, [0, 5, 15, 45, 0]),
        ({"startup_limit": 44}, True, [0, 4, 50, 70, 0]),
        ({"shutdown_limit": 36}, True, [0, 60, 50, 6, 0]),
        ({"startup_limit": 38}, True, [0, 0, 50, 70, 0]),  # an output beyond a limit takes no reserve away
    ],
)
def test_the_reserve(rules, is_strict, held):
    output = [0, 40, 50, 30, 0]
    case = {"units": [UNIT | rules], "demand": output, "reserve": 100, "strict_ramps": is_strict}
    short = [amount for rule, _, amount, _ in faults(case, [output]) if rule == "reserve"]
    assert short == [100 - mw for mw in held]


def test_the_words_of_a_violation():
    found = gs.Commitment([RULES | {"must_run": True}], [0, 20], reserve=90).check([[0, 20]]).violations
    assert list(map(str, found)) == [
        "hour 1: G1 is off, but must run",
        "hour 1: G1 stops 1 h before min_up allows",
        "hour 1: the reserve is 90 MW short",
        "hour 2: G1 starts 2 h before min_down allows",
        "hour 2: the reserve is 10 MW short",
    ]


def test_hot_and_cold_starts_and_stops_are_priced():
    unit = {"p_min": 1, "p_max": 1, "linear": 0, "startup_cost": 1, "cold_starts": [[2, 10], [4, 100]]}
    problem = gs.Commitment([unit | {"shutdown_cost": 1000, "initial_hours": -3}], None, [0] * 8)
    assert problem.check([[0, 1, 0, 1, 0, 0, 1, 1]]).fun == -(100 + 1000 + 1 + 1000 + 10)


def test_a_start_is_paid_once():
    profit = 2 * (30 * 50 - 7 - 10 * 50 - 25) - 90
    assert gs.Commitment([UNIT], None, [30] * 3)([[0, 50, 50]]) == profit


@pytest.mark.parametrize(
    ("change", "demand", "price", "cause"),
    [
        ({"p_min": 120}, None, [1], "unit 1: p_min 120 is above p_max"),
        ({"quadratic": -1}, None, [1], "quadratic must be at least 0"),
        ({"min_up": 1.5}, None, [1], "min_up must be a whole number"),
        ({"initial_hours": 0}, None, [1], "initial_hours must be positive"),
        ({"startup": 1}, None, [1], "did you mean 'startup_cost'"),
        ({}, [1, 2], [1], "demand has 2 hours but price has 1"),
        ({}, [-1], [1], "demand, entry 1, must be at least 0"),
        ({}, None, [1, np.nan], "price, entry 2, must be finite"),
        ({}, None, [], "price is empty"),
        (
            {},
            None,
            pd.Series(1.0, pd.date_range("2025-10-01", periods=8, freq="15min")),
            "step of 15 minutes",
        ),
    ],
)
def test_bad_input_names_its_cause(change, demand, price, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.Commitment([UNIT | change], demand, price)


def test_units_may_be_a_data_frame():
    framed = gs.Commitment(pd.DataFrame([RULES]), 90, [30])
    assert framed._fingerprint() == gs.Commitment([RULES], [90], [30])._fingerprint()

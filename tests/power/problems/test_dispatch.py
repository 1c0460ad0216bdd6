import json
import pickle

import numpy as np
import pytest

import gridswarm as gs

UNIT = {"p_min": 10, "p_max": 100, "linear": 10}
FUEL = {"up_to": 100, "fixed": 0, "linear": 10, "quadratic": 0}


def test_check_names_each_rule_unit_and_amount():
    units = [
        UNIT | {"name": "low"},
        UNIT | {"p_initial": 50, "ramp_up": 10, "ramp_down": 5},
        UNIT | {"p_initial": 50, "ramp_up": 10, "ramp_down": 5},
        UNIT | {"zones": [[20, 30], [30, 40]]},
    ]
    problem = gs.Dispatch(units, 200)
    check = problem.check([8, 101, 41, 23])
    assert (check.fun, check.feasible) == (1730, False)
    assert [(v.rule, v.unit, v.amount) for v in check.violations] == [
        ("p_min", "low", 2),
        ("p_max", "2", 1),
        ("ramp_up", "2", 41),
        ("ramp_down", "3", 4),
        ("zone", "4", 3),
        ("balance", None, 27),
    ]
    assert problem.check([65, 60, 45, 30]).feasible
    assert not problem.check([65, 60.01, 45, 30]).feasible
    assert problem.check([65, 60.01, 45, 30], tolerance=0.02).feasible
    assert [v.rule for v in problem.check([np.nan, 60, 45, 30]).violations] == ["finite"]
    assert problem.bounds.tolist() == [[10, 100], [45, 60], [45, 60], [10, 100]]


def test_the_schedule_is_enough_to_check_the_answer():
    result = gs.solve("eed6")
    schedule = result.schedule
    assert schedule["output"].sum() - schedule["loss"] == pytest.approx(283.4, abs=1e-9)
    assert schedule["cost"].sum() == pytest.approx(result.fun)
    assert schedule["emission"].sum() == pytest.approx(0.220729322, rel=1e-6)


@pytest.mark.parametrize(("name", "objective"), [("eld15", "cost"), ("eld10mf", "cost"), ("eed6", "ratio")])
def test_a_case_survives_saving_and_pickling(tmp_path, name, objective):
    problem = gs.problem(name, objective=objective)
    problem.save(tmp_path / "case.json")
    result = pickle.loads(pickle.dumps(gs.solve(problem)))
    for copy in (gs.problem(tmp_path / "case.json"), pickle.loads(pickle.dumps(problem))):
        assert (copy._fingerprint(), copy.name, copy.optimum) == (
            problem._fingerprint(),
            problem.name,
            problem.optimum,
        )
        assert gs.solve(copy).fun == result.fun
    assert "Total" in result.table()


def test_another_demand_is_another_problem():
    usual, other = gs.problem("eld13"), gs.problem("eld13", demand=1800)
    assert (other.name, other.optimum) == ("eld13 (1800 MW)", None)
    assert other._fingerprint() == gs.problem("eld13_1800")._fingerprint() != usual._fingerprint()


def test_changing_the_records_afterwards_changes_nothing():
    units = [dict(UNIT)]
    problem = gs.Dispatch(units, 50)
    units[0]["linear"] = 99
    assert pickle.loads(pickle.dumps(problem))([50]) == 500


def test_ramps_without_an_initial_output_are_reported():
    with pytest.warns(UserWarning, match="ramps apply only from an initial output"):
        gs.Dispatch([UNIT | {"ramp_up": 5}], 50)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"units": []}, "units is empty"),
        ({"units": [UNIT | {"p_min": 101}]}, "unit 1: p_min 101 is above p_max 100"),
        (
            {"units": [UNIT, UNIT | {"name": "B", "linear": float("nan")}]},
            r"unit 2 \('B'\): .*linear must be finite",
        ),
        ({"units": [UNIT | {"pmin": 1}]}, "unknown unit key 'pmin'; did you mean 'p_min'"),
        ({"units": [{"p_min": 1, "p_max": 2}]}, "no cost"),
        ({"units": [UNIT | {"fuels": [FUEL]}]}, "not both"),
        ({"units": [{"p_min": 1, "p_max": 2, "fuels": [FUEL, FUEL]}]}, "fuel 2: up_to 100 is not above"),
        ({"units": [UNIT | {"valve_amplitude": 5}]}, "valve_amplitude needs valve_frequency"),
        ({"units": [UNIT | {"valve_amplitude": 5, "valve_frequency": 1e9}]}, "limit of 2000000 valve points"),
        ({"units": [UNIT | {"zones": [[30, 20]]}]}, r"a zone is \[low, high\]"),
        ({"units": [UNIT | {"p_initial": 5, "ramp_up": -1}]}, "ramp_up must be at least 0"),
        ({"units": [UNIT] * 100_001}, "limit of 100,000"),
        ({"units": [UNIT] * 1001, "losses": {"B": []}}, "limit of 1,000 for a case with losses"),
        ({"demand": "lots"}, "demand must be a number"),
        ({"losses": {"B": [[1e-5, 0]]}}, "row 1 of B must have 1 entry"),
        ({"losses": {"B": [[1e-5], [0]]}}, "B must be 1 by 1"),
        ({"losses": {"B": [[1e-5]], "B0": [0, 0]}}, "B0 must have 1 entry"),
        ({"objective": "emision"}, "did you mean 'emission'"),
        ({"objective": "ratio"}, "needs emission coefficients"),
    ],
)
def test_bad_input_names_the_cause_in_python_and_in_a_file(tmp_path, change, message):
    case = {"units": [UNIT], "demand": 50} | change
    with pytest.raises(gs.InputError, match=message):
        gs.Dispatch(**case)
    (tmp_path / "case.json").write_text(json.dumps(case), encoding="utf-8")
    with pytest.raises(gs.InputError, match=f"case.json: .*{message}"):
        gs.Dispatch.read(tmp_path / "case.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 2}', "format version 2"),
        ('{"units": [], "demnad": 1}', "did you mean 'demand'"),
        ('{"units": [], "units": []}', "appears twice"),
        ('{"units": []}', "gives no demand"),
        ('{"units": [}', "line 1, column 12: not JSON"),
        ("[1]", "one JSON object"),
    ],
)
def test_a_bad_json_file(tmp_path, text, message):
    (tmp_path / "case.json").write_text(text, encoding="utf-8")
    with pytest.raises(gs.InputError, match=message):
        gs.Dispatch.read(tmp_path / "case.json")


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ({"options": {"repair": "slak"}}, "did you mean 'slack'"),
        ({"method": "de", "options": {"repair": 1}}, "unknown repair"),
        ({"options": {"gaps": 1}}, "did you mean 'gap'"),
        ({"method": "de", "x0": [1, 2]}, "x0 must be 3 outputs"),
        ({"method": "de", "x0": [1, 400, 150]}, "x0"),
    ],
)
def test_bad_run_arguments(run, message):
    with pytest.raises(gs.InputError, match=message):
        gs.solve("eld3", **run)


@pytest.mark.parametrize("name", ["eld6", "pbuc3", "wps-day"])
def test_a_schedule_alone_is_enough_to_check_an_answer(name):
    problem = gs.problem(name)
    result = gs.solve(problem)
    check = problem.check(result.schedule)
    assert (check.feasible, check.fun) == (True, result.fun)
    with pytest.raises(gs.InputError, match="x0 must be"):
        gs.solve(problem, x0=[1, 2])


def test_the_gap_is_a_keyword_or_an_option():
    loose = [gs.solve("eld40", **given).gap for given in ({"gap": 0.01}, {"options": {"gap": 0.01}})]
    assert 1e-6 < loose[0] == loose[1] <= 0.01
    assert gs.front("eed6", 2, gap=0.01)[0].gap > 1e-9
    with pytest.raises(gs.InputError, match="gap is given twice"):
        gs.solve("eld3", gap=0.01, options={"gap": 0.02})
    with pytest.raises(gs.InputError, match="gap needs a dispatch, commitment or sizing"):
        gs.solve("classic/f1", gap=0.01)

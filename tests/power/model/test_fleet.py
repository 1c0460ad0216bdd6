"""One fleet serves every problem, and a case file says whom it is for."""

import json
import warnings
from dataclasses import FrozenInstanceError

import pytest

import gridswarm as gs
from gridswarm._power.model.fleet import Fleet

MARKET = "hour,price\n1,40\n2,40\n3,0\n"
TABLE = """name,p_min,p_max,linear,ramp (MW/min),p_initial,startup_cost,min_up,min_down,initial_hours
Ash,10,200,20,1,50,100,1,1,4
Elm,0,100,30,,0,500,2,2,-2
"""
UNIT = {"p_min": 10, "p_max": 200, "linear": 20}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def told(read, *arguments):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        problem = read(*arguments)
    return problem._case.fleet.units[0], " ".join(str(note.message) for note in notes)


def test_one_table_serves_both_problems():
    assert gs.solve(gs.Dispatch.read(TABLE, 150)).x.tolist() == pytest.approx([110, 40])
    result = gs.solve(gs.Commitment.read(TABLE, MARKET))
    assert result.x.tolist() == [[110, 170, 0], [100, 100, 0]]
    assert result.fun == 280 * 20 + 200 * 10 - 500


def test_one_list_of_records_serves_both_problems():
    units = [UNIT | {"p_initial": 50, "ramp_up": 60, "startup_cost": 9, "min_up": 2}]
    units[0]["emission"] = {"fixed": 1, "linear": 0, "quadratic": 0}
    assert gs.Dispatch(units, 100).bounds.tolist() == [[10, 110]]
    assert gs.solve(gs.Commitment(units, None, [40, 40])).x.tolist() == [[110, 170]]


def test_a_bare_initial_keeps_its_meaning_in_each_problem_and_says_so():
    table = "p_min,p_max,linear,ramp,initial\n0,100,20,50,8\n"
    unit, notes = told(gs.Dispatch.read, table, 30)
    assert (unit.p_initial, unit.initial_hours) == (8, None)
    assert "took 'initial' as p_initial" in notes
    unit, notes = told(gs.Commitment.read, table, MARKET)
    assert (unit.p_initial, unit.initial_hours) == (None, 8)
    assert "took 'initial' as initial_hours" in notes


@pytest.mark.parametrize(
    ("header", "p_initial"), [("initial (MW)", 8), ("Initial [h]", None), ("init (kW)", 0.008)]
)
def test_a_unit_of_measure_settles_initial_for_both(header, p_initial):
    table = f"p_min,p_max,linear,ramp,{header}\n0,100,20,50,8\n"
    assert told(gs.Dispatch.read, table, 30)[0].p_initial == p_initial
    assert told(gs.Commitment.read, table, MARKET)[0].p_initial == p_initial


def test_columns_that_cannot_matter_may_hold_anything():
    table = "p_min,p_max,linear,startup cost,hot start cost,min_up\n0,100,20,ask,,two\n"
    assert "cannot change a dispatch" in told(gs.Dispatch.read, table, 30)[1]
    table = "p_min,p_max,linear,alpha,gamma,emission_linear\n0,100,20,1,1,high\n"
    assert "cannot change a commitment" in told(gs.Commitment.read, table, MARKET)[1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"valve_amplitude": 50, "valve_frequency": 0.1}, "valve points"),
        ({"zones": [[50, 60]]}, "prohibited zones"),
        (
            {
                "linear": None,
                "fuels": [{"up_to": p, "fixed": 0, "linear": p, "quadratic": 0} for p in (50, 200)],
            },
            "several fuels",
        ),
        ({"p_initial": 0, "ramp_up": 5, "initial_hours": 3}, "cannot ramp from p_initial 0"),
    ],
)
def test_a_commitment_refuses_what_would_change_its_answer(change, cause):
    with pytest.raises(gs.InputError, match=f"unit 1: .*{cause}"):
        gs.Commitment([UNIT | change], None, [30])


@pytest.mark.parametrize("method", ["exact", "de"])
def test_an_initial_output_limits_the_fall_to_a_low_demand(method):
    unit = UNIT | {"p_initial": 200, "ramp_down": 50, "min_up": 3, "initial_hours": 1}
    options = {"method": method, "seed": 0, "max_evals": 200}
    assert gs.solve(gs.Commitment([unit], [200, 100, 200], [0, 0, 0]), **options).x.tolist() == [
        [150, 100, 0]
    ]
    stuck = gs.solve(gs.Commitment([unit], [200, 90, 200], [0, 0, 0]), **options)
    assert (stuck.success, stuck.violation) == (False, 10)
    assert [v.rule for v in gs.Commitment([unit], None, [0] * 3).check([[100, 100, 0]]).violations] == [
        "ramp_down"
    ]


def test_a_fleet_is_frozen():
    fleet = Fleet.of([UNIT])
    with pytest.raises(FrozenInstanceError):
        fleet.units[0].p_max = 1
    with pytest.raises(ValueError, match="read-only"):
        fleet.p_max[0] = 1


COMMANDS = {"eld3": "dispatch", "pbuc3": "commit", "wps-day": "size"}


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize("says_its_kind", [True, False])
def test_a_case_in_the_wrong_hands_names_its_command(tmp_path, name, says_its_kind):
    path, problem = tmp_path / "case.json", gs.problem(name)
    problem.save(path)
    case = json.loads(path.read_text())
    assert case["kind"] == type(problem).__name__.lower()
    path.write_text(json.dumps({key: value for key, value in case.items() if says_its_kind or key != "kind"}))
    assert gs.problem(path)._fingerprint() == problem._fingerprint()
    for other in {gs.Dispatch, gs.Commitment, gs.Sizing} - {type(problem)}:
        with pytest.raises(gs.InputError, match=f"for `gridswarm {COMMANDS[name]}`"):
            other.read(path)


def test_an_unknown_kind_is_named(tmp_path):
    (tmp_path / "case.json").write_text('{"kind": "comitment"}')
    with pytest.raises(gs.InputError, match="did you mean 'commitment'"):
        gs.problem(tmp_path / "case.json")


def test_a_commitment_refuses_a_cost_that_flattens():
    fuels = [
        {"up_to": 50, "fixed": 0, "linear": 20, "quadratic": 0},
        {"up_to": 100, "fixed": 50, "linear": 19, "quadratic": 0},
    ]
    with pytest.raises(gs.InputError, match="no convex, piecewise-linear curve"):
        gs.Commitment([{"p_min": 0, "p_max": 100, "fuels": fuels}], [60])

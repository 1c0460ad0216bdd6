import datetime as dt

import numpy as np
import pandas as pd
import pytest

import gridswarm as gs
from gridswarm._power.model import day_ahead, grid
from gridswarm._power.model.day_ahead import DayAheadCase
from gridswarm._power.model.network import Line, Network
from power.plain_day import bridges, problem_of

UNIT = {"name": "U", "bus": "A", "p_min": 0, "p_max": 100, "linear": 10}
STORE = {"power": 10, "energy": 20}
LINES = [{"name": name, "from": name[0], "to": name[1], "reactance": 0.1} for name in ("AB", "BA", "BC")]
NETWORK = {"buses": [{"name": "A"}, {"name": "B", "load": 3}, {"name": "C", "load": 1}], "lines": LINES}
LINK = {"from": "A", "to": "B", "p_max": 5}


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ({"storage": [{"power": 1}]}, "store 1: store lacks energy"),
        (
            {"storage": [STORE | {"name": "B", "charge_efficiency": 95}]},
            r"store 1 \('B'\): charge_efficiency must be at most 1",
        ),
        ({"storage": [STORE | {"soc_min": 0.6, "soc_max": [1, 0.5]}]}, "soc_min 0.6 is above soc_max 0.5"),
        ({"storage": [STORE | {"soc_final": 0.5}]}, "soc_final needs soc_initial"),
        ({"storage": [STORE | {"soc_initial": 1, "soc_max": 0.9}]}, "above soc_max 0.9"),
        ({"storage": [STORE | {"name": "U"}]}, "2 units or stores are named 'U'"),
        ({"storage": [STORE | {"inflow": [1, 2, 3]}]}, "inflow has 3 hours, but the case has 2"),
        ({"profiles": {"V": [1, 2]}}, "unknown unit or store of a profile 'V'"),
        ({"profiles": {"U": [1, -2]}}, "p_max, entry 2, must be at least 0"),
        ({"profiles": {"U": np.array([1, np.nan])}}, "entry 2, must be finite"),
        ({"profiles": [[1, 2]]}, "under the name of each unit"),
        ({"shedding": -1}, "shedding must be at least 0"),
        ({"shedding": 9, "price": [1, 2]}, "leave out the price"),
        ({"network": NETWORK, "price": [1, 2]}, "leave out the price"),
        ({"outages": "all"}, "need a network"),
        ({"step": "quarter"}, "such as '15min'"),
        ({"step": 15}, "such as '15min'"),
        ({"step": "15min", "weights": {}}, "takes no step"),
        ({"units": [], "shedding": 1}, "no storage either"),
        ({"units": [UNIT | {"energy_min": 5, "energy_max": 4}]}, "energy_min 5 is above energy_max 4"),
        ({"units": [UNIT | {"valve_amplitude": 1, "valve_frequency": 1}], "shedding": 9}, "valve points"),
        ({"units": [UNIT | {"zones": [[5, 9]]}], "shedding": 9}, "prohibited zones"),
        ({"units": [UNIT | {"p_min": -5}], "shedding": 9}, "p_min must be at least 0"),
        ({"losses": [[1e-5]], "shedding": 9}, "loss coefficients"),
        ({"network": NETWORK, "storage": [STORE]}, "store 'S1': it needs a bus"),
        ({"network": NETWORK, "units": [UNIT | {"bus": "Z"}]}, "there is no bus 'Z'"),
        ({"network": NETWORK, "loads": {"Z": [1, 2]}}, "unknown bus of a load 'Z'"),
        ({"network": NETWORK | {"buses": [{"name": bus} for bus in "ABC"]}}, "cannot be shared"),
        ({"network": NETWORK, "renewables": [{"p_max": 1}]}, "the renewables have no bus"),
        ({"network": NETWORK, "outages": "AB, BC"}, r"BC \(B to C\) is a bridge"),
        ({"network": NETWORK, "outages": ["XY"]}, "unknown line 'XY'"),
        ({"network": NETWORK | {"lines": LINES + LINES[:1]}, "outages": ["AB"]}, "2 lines are named 'AB'"),
        (
            {"network": NETWORK | {"lines": [*LINES[:2], LINES[2] | {"in_service": False}]}, "outages": "BC"},
            "out of service",
        ),
        ({"network": NETWORK, "links": [LINK | {"p_min": -5, "efficiency": 0.9}]}, "make energy"),
        ({"network": NETWORK, "links": [LINK | {"p_min": 6}]}, "p_min is above its p_max"),
    ],
)
def test_bad_input_is_refused_by_name(record, words):
    with pytest.raises(gs.InputError, match=words):
        problem_of({"units": [UNIT], "demand": [10, 20]} | record)


@pytest.mark.parametrize(
    ("module", "limit", "size"),
    [(day_ahead, "MAX_ELEMENT_STEPS", 2), (grid, "MAX_BUS_STEPS", 6), (grid, "MAX_OUTAGE_FLOWS", 12)],
)
def test_a_case_past_a_limit_is_refused_at_once(module, limit, size, monkeypatch):
    record = {"units": [UNIT], "demand": [10, 20], "network": NETWORK, "outages": "all"}
    monkeypatch.setattr(module, limit, size)
    problem_of(record)
    monkeypatch.setattr(module, limit, size - 1)
    with pytest.raises(gs.InputError, match=f"pass the limit of {size - 1}"):
        problem_of(record)


def test_one_load_is_shared_in_proportion():
    case = DayAheadCase.of({"units": [UNIT], "demand": [8, 20], "network": NETWORK})
    assert case.loads.tolist() == [[0, 0], [6, 15], [2, 5]]


@pytest.mark.parametrize("seed", range(40))
def test_bridges_are_the_lines_whose_loss_splits_an_island(seed):
    rng = np.random.default_rng(seed)
    buses = [str(bus) for bus in range(rng.integers(1, 14))]
    lines = [
        Line(str(at), *rng.choice(buses, 2).tolist(), 0.1, in_service=rng.random() < 0.9)
        for at in range(rng.integers(16))
    ]
    live = [line.record() for line in lines if line.in_service]
    assert [str(at) for at in Network(tuple(buses), tuple(lines)).bridges] == bridges(buses, live)


@pytest.mark.parametrize(
    ("rules", "switches"),
    [
        ({}, False),
        ({"initial_hours": -1, "energy_max": 5}, False),
        ({"p_min": 1, "must_run": True, "initial_hours": 1}, False),
        ({"p_min": 1, "must_run": True}, True),
        *(
            ({key: 2}, True)
            for key in ("p_min", "fixed", "startup_cost", "shutdown_cost", "min_up", "min_down")
        ),
        *(
            ({key: 2}, True)
            for key in ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "cold_startup_cost")
        ),
        ({"initial_hours": 0, "initially_on": False}, True),
    ],
)
def test_only_a_unit_whose_state_matters_switches(rules, switches):
    assert DayAheadCase.of({"units": [UNIT | rules], "demand": [1]}).switches.tolist() == [switches]


@pytest.mark.parametrize("step", ["15min", "15 minutes", "0.25h", 0.25, dt.timedelta(minutes=15)])
def test_ramps_and_times_are_counted_in_steps(step):
    rules = {"ramp_up": 40, "min_up": 2, "min_down": 0.6, "initial_hours": -1.3, "cold_starts": [[3, 9]]}
    first, second = gs.Commitment([UNIT | rules, UNIT | {"name": "V"}], [1], step=step)._case.fleet
    assert (first.ramp_up, first.min_up, first.min_down, first.initial_hours) == (10, 8, 3, -5)
    assert (first.cold_starts, second.min_up, second.min_down) == (((12, 9),), 1, 1)


def test_a_quarter_hour_above_the_capacity_is_infeasible():
    units, load = [UNIT | {"p_max": 300}], [270, 330, 280, 280]
    assert (
        "in step 2 the load of 330 MW is 30 MW above"
        in gs.solve(gs.DynamicDispatch(units, load, step="15min")).message
    )
    assert gs.solve(gs.DynamicDispatch(units, load, step="15min", shedding=100)).fun == pytest.approx(
        2825 + 750
    )


def test_a_series_with_its_own_times_must_have_the_step():
    load = pd.Series([1.0, 2.0], pd.date_range("2030-01-01", periods=2, freq="30min"))
    assert gs.solve(gs.Commitment([UNIT], load, step="30min")).fun == pytest.approx(15)
    with pytest.raises(gs.InputError, match="steps of 15 minutes are expected"):
        gs.Commitment([UNIT], load, step="15min")


def test_without_a_block_the_case_is_as_before():
    case = gs.Commitment([UNIT], [1], storage=[], profiles={}, step="1h")._case
    assert case.record() == gs.Commitment([UNIT], [1])._case.record()

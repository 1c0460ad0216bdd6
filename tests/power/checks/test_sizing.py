import numpy as np
import pandas as pd
import pytest

import gridswarm as gs
from gridswarm._power.model.site import CAPACITIES, FLOWS
from power.planning_cases import wps_day


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"grid_import": -1}, "unserved"),
        ({"grid_import": 1}, "balance"),
        ({"wind_used": 1}, "wind"),
        ({"pv_used": 1}, "pv"),
        ({"charge": 40}, "storage_power"),
        ({"charge": 1, "discharge": 1}, "exclusive"),
        ({"stored_mwh": 1}, "stored_energy"),
        ({"stored_mwh": -50}, "soc_min"),
        ({"stored_mwh": 50}, "soc_max"),
        ({"grid_import": 40, "grid_export": 40}, "tie_line"),
        ({"grid_export": -1}, "negative"),
    ],
)
def test_each_rule_is_found_with_its_hour(changes, rule):
    schedule = gs.solve("wps-day").schedule
    for name, change in changes.items():
        schedule[name][1] += change
    assert (rule, 2) in {
        (found.rule, found.hour) for found in gs.problem("wps-day").check(schedule).violations
    }


def faults(capacities=(10, 20, 40), tolerance=1e-6, **changes):
    """Of a site of half-hours that imports its 5 MW, with changes. Its store holds 10 to 30 MWh."""
    storage = {"charge_efficiency": 0.5, "discharge_efficiency": 0.25, "power_per_energy": 0.1}
    site = gs.Sizing(
        {"load": [5] * 4, "buy_price": 1, "wind_per_unit": [0.3] * 4, "pv_per_unit": [0.1] * 4},
        wind={"capacity_mw": 10}, pv={"max_mw": 20}, storage=storage | {"soc_min": 0.25, "soc_max": 0.75},
        tie_line_mw=12, discount_rate=0.05, step_hours=0.5,
    )  # fmt: skip
    flows = dict.fromkeys(FLOWS, 0) | {"grid_import": 5, "stored_mwh": 20} | changes
    schedule = dict(zip(CAPACITIES, capacities, strict=True)) | {k: np.zeros(4) + v for k, v in flows.items()}
    found = site.check(schedule, tolerance=tolerance).violations
    return [(fault.rule, fault.hour, fault.amount) for fault in found]


@pytest.mark.parametrize(
    ("changes", "rule", "hour", "amount"),
    [
        ({"grid_import": [5, 5, 3, 5]}, "unserved", 2, 2),
        ({"grid_import": [5, 8, 5, 5]}, "balance", 1, 3),
        ({"wind_used": [0, 0, 0, 5], "grid_import": [5, 5, 5, 0]}, "wind", 2, 2),
        ({"pv_used": [0, 0, 0, 5], "grid_import": [5, 5, 5, 0]}, "pv", 2, 3),
        ({"grid_import": [14, 5, 5, 5], "grid_export": [9, 0, 0, 0]}, "tie_line", 1, 2),
        ({"grid_export": [0, 0, 0, -2], "grid_import": [5, 5, 5, 3]}, "negative", 2, 2),
        ({"wind_used": [-3, 0, 0, 0], "grid_import": [8, 5, 5, 5]}, "negative", 1, 3),
        (
            {"charge": [6, 2, 0, 0], "discharge": [0, 0, 1, 0], "grid_import": [11, 7, 4, 5],
             "stored_mwh": [21.5, 22, 20, 20]},
            "storage_power", 1, 2,
        ),
        ({"charge": [4, 0, 0, 0], "discharge": [0.5, 0, 0, 0], "grid_import": [8.5, 5, 5, 5]},
         "exclusive", 1, 0.5),
        ({"capacities": (7, 20, 40)}, "capacity", None, 3),
        ({"capacities": (10, 22, 40)}, "capacity", None, 2),
    ],
)  # fmt: skip
def test_each_rule_has_its_amount(changes, rule, hour, amount):
    assert faults(**changes, tolerance=0.999 * amount) == [(rule, hour, amount)]
    assert faults(**changes, tolerance=amount) == []


def test_the_level_and_its_limits():
    assert faults(stored_mwh=[20, 20, 23, 23]) == [("stored_energy", 1, 3), ("stored_energy", 2, 3)]
    assert faults(stored_mwh=8)[0] == ("soc_min", 1, 2)
    assert faults(stored_mwh=33)[0] == ("soc_max", 1, 3)


def test_discharge_and_export_have_limits_too():
    found = faults(discharge=[19, 0, 0, 0], grid_import=[0, 5, 5, 5], grid_export=[14, 0, 0, 0])
    assert found == [("tie_line", 1, 2), ("storage_power", 1, 15), ("stored_energy", 1, 38)]


def test_a_capacity_past_its_limit():
    (found,) = gs.problem("wps-day").check([0, 230, 0]).violations
    assert (found.rule, found.unit, found.amount) == ("capacity", "pv_mw", 30)


@pytest.mark.parametrize(
    ("profiles", "settings", "cause"),
    [
        ({"load": [1] * 23}, {}, "load has 23 steps but"),
        ({"sell_price": 0.5}, {}, "step 1 sell_price, 0.5, is above buy_price"),
        ({"air_temperature": [290] * 24}, {}, "air_temperature, entry 1, is 290"),
        ({"wind_speed": None}, {}, "wind needs weather"),
        ({"lod": [1]}, {}, "did you mean 'load'"),
        ({"load": pd.Series(1.0, pd.date_range("2025", periods=24, freq="15min"))}, {}, "step of 15 minutes"),
        ({}, {"discount_rate": 8}, "discount_rate must be at most 1"),
        ({}, {"storage": {"soc_min": 0.9}}, "storage: soc_min, 0.9, must be below soc_max"),
        ({}, {"wind": {"max_mw": 5, "capacity_mw": 9}}, "capacity_mw must be at most 5"),
        ({}, {"pv": {"investment": 1}}, "did you mean 'investment_per_kw'"),
    ],
)
def test_bad_input_names_its_cause(profiles, settings, cause):
    with pytest.raises(gs.InputError, match=cause):
        wps_day(profiles, **settings)


def test_the_words_of_a_violation():
    site = gs.Sizing(
        {"load": [5], "buy_price": 1, "wind_per_unit": [0], "pv_per_unit": [0]},
        tie_line_mw=12, discount_rate=0.05,
    )  # fmt: skip
    flows = {name: [2 if name == "grid_import" else 0] for name in FLOWS}
    (fault,) = site.check(dict.fromkeys(CAPACITIES, 0) | flows).violations
    assert str(fault) == "hour 1: 3 MW of the load is not served"

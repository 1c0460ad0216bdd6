import pickle

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.solving.sizing import proof as exact
from power.planning_cases import shipped, stormy_weather, wps_day

CASE = shipped("wps-day")
OPTIMUM = 146_372_190.52


def solved(problem):
    result = gs.solve(problem)
    assert result.success
    assert problem.check(result).violations == []
    assert result.gap <= 1e-6
    assert problem(result.x) == pytest.approx(result.fun, rel=1e-6)
    return result


def negative_mornings(days=1):
    prices = {name: [-0.3] * 6 + CASE["profiles"][name][6:] for name in ("buy_price", "sell_price")}
    return {name: np.tile(values, days) for name, values in (CASE["profiles"] | prices).items()}


def test_the_shipped_day():
    result = solved(gs.problem("wps-day"))
    assert result.fun == pytest.approx(OPTIMUM, rel=1e-9)
    assert result.x == pytest.approx([153.2494, 77.1694, 62.9740], abs=1e-4)
    for part, cost in CASE["optimum"]["cost_parts"].items():
        assert result.schedule[part] == pytest.approx(cost, rel=1e-8)
    assert result.schedule["on_site_share"] == pytest.approx(1 - 265.333 / 864, abs=1e-5)
    assert result.schedule["curtailed"].sum() == pytest.approx(97.231903 - 96.597526, abs=1e-5)
    assert "constructed" in result.table()


@pytest.mark.parametrize("known", CASE["fixed_capacity_checks"].values())
def test_fixed_capacities(known):
    *x, cost = known.values()
    assert gs.problem("wps-day")(x) == pytest.approx(cost, rel=1e-9)
    fixed = wps_day(wind={"capacity_mw": x[0]}, pv={"capacity_mw": x[1]}, storage={"capacity_mwh": x[2]})
    assert solved(fixed).fun == pytest.approx(cost, rel=1e-9)


def test_negative_prices_never_make_the_storage_charge_and_discharge_at_once():
    result = solved(wps_day(negative_mornings()))
    assert result.fun == pytest.approx(103_070_887.81, rel=1e-6)
    assert np.minimum(result.schedule["charge"], result.schedule["discharge"]).max() < 1e-9


def test_cutting_planes_hand_over_to_binaries(monkeypatch):
    monkeypatch.setattr(exact, "_LONGEST_WHOLE", 0)
    assert solved(wps_day(negative_mornings())).fun == pytest.approx(103_070_887.81, rel=1e-6)


@pytest.mark.parametrize("tie_line_mw", [50, 30, 10])
def test_cutting_planes_agree_with_one_programme(tie_line_mw, monkeypatch):
    site = wps_day(stormy_weather(np.random.default_rng(3), 10), tie_line_mw=tie_line_mw, storage={})
    by_planes = solved(site)
    monkeypatch.setattr(exact, "_LONGEST_WHOLE", 1000)
    assert by_planes.fun == pytest.approx(gs.solve(site).fun, rel=1e-8)


def test_finer_steps_and_repeated_days_change_nothing():
    profiles = CASE["profiles"].items()
    quarters = wps_day({name: np.repeat(values, 4) for name, values in profiles}, step_hours=0.25)
    month = wps_day({name: np.tile(values, 30) for name, values in profiles if name != "load"})
    assert [solved(quarters).fun, solved(month).fun] == pytest.approx([OPTIMUM] * 2, rel=1e-8)


@pytest.mark.parametrize("factor", [1e-5, 1e3])
def test_the_cost_scales_with_the_site(factor):
    load = factor * np.array(CASE["profiles"]["load"])
    site = wps_day({"load": load}, tie_line_mw=50 * factor, wind={}, pv={}, storage={})
    assert solved(site).fun == pytest.approx(factor * OPTIMUM, rel=1e-8)


@pytest.mark.parametrize(("index", "technology"), list(enumerate(["wind", "pv", "storage"])))
def test_a_technology_may_be_left_out(index, technology):
    result = solved(wps_day(**{technology: None}))
    assert result.x[index] == 0
    assert result.fun > OPTIMUM


def test_a_single_step_and_no_technology():
    site = gs.Sizing({"load": 2, "buy_price": 0.5}, tie_line_mw=5, discount_rate=0)
    assert solved(site).fun == 2000 * 8760 * 0.5


def test_the_turbine_curve():
    speeds = [3, 7.2, 11.4, 23.9, 24, 30]
    site = gs.Sizing(
        {"load": 1, "buy_price": 1, "wind_speed": speeds}, wind={}, tie_line_mw=1, discount_rate=0
    )
    assert site._site.wind_per_unit == pytest.approx([0, 346.248 / 1454.544, 1, 1, 0, 0])


@pytest.mark.parametrize("method", ["exact", "iceo"])
def test_a_load_that_nothing_can_serve_gives_the_hour_and_the_shortfall(method):
    site = gs.Sizing(
        {"load": [1, 1, 19, 1], "buy_price": 1}, storage={"max_mwh": 8}, tie_line_mw=10, discount_rate=0
    )
    result = gs.solve(site, method=method)
    assert not result.success
    assert "hour 3 is 5 MW short" in result.message


def test_cut_short_there_is_a_checked_design_and_a_true_bound():
    site = wps_day(negative_mornings(days=20))
    result = gs.solve(site, max_time=1e-3)
    assert site.check(result).feasible
    assert result.bound <= 103_070_887.81 <= result.fun
    assert "time limit" in result.message


def test_problems_and_results_pickle_and_save(tmp_path):
    problem = wps_day(wind=None, pv={"capacity_mw": 20}, storage={})
    result = gs.solve(pickle.loads(pickle.dumps(problem)))
    assert pickle.loads(pickle.dumps(result)).table() == result.table()
    problem.save(tmp_path / "case.json")
    assert gs.problem(tmp_path / "case.json")._fingerprint() == problem._fingerprint()

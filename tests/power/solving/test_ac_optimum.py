"""The local optimum and its prices. Reference values agree with Ipopt's."""

import copy

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.solving.ac import proof
from power.ac_cases import build, local, random_grid, read, record, scaled, side_by_side, two_buses


@pytest.mark.parametrize(
    ("name", "cost", "prices", "iterations"),
    [
        ("case5", 17551.8909, {"1": 16.9351, "2": 26.5499, "3": 30, "4": 39.7121, "5": 10}, 11),
        ("case9Q", 5301.1048, {"1": 24.7336, "9": 24.9552}, 7),
        ("case30pwl", 5835.06658, {"1": 43.6247, "8": 64.8997}, 10),
        ("case_RTS_GMLC", 231536.185, {"122": 35.0476, "307": 44.9729}, 15),
        ("case89pegase", 5819.80613, {"8581": -1.2939, "8964": 1.0408}, 12),
        ("case300", 719725.099, {"176": 37.1916, "528": 46.7638}, 15),
        ("case1354pegase", 74069.3546, {"1265": 1.1248, "7881": 0.9933}, 23),
    ],
)
def test_matpowers_cases(name, cost, prices, iterations):
    problem = read(name)
    result = local(problem)
    found = dict(zip(result.schedule["bus"], result.schedule["nodal_price"], strict=True))
    assert result.fun == pytest.approx(cost, rel=2e-8)
    assert {bus: found[bus] for bus in prices} == pytest.approx(prices, abs=2e-4)
    assert result.nit <= iterations + 1
    assert result.message == "This is a local optimum. There is no bound on the best possible."
    assert problem.check(result, tolerance=1e-8).feasible
    by_power_flow = problem.check(result.x)
    assert (by_power_flow.feasible, by_power_flow.fun) == (True, pytest.approx(cost, rel=2e-8))


def test_the_schedule_of_case5():
    schedule = local(read("case5")).schedule
    assert schedule["output"] == pytest.approx([40, 170, 324.498, 0, 470.694], abs=1e-3)
    assert schedule["angle"] == pytest.approx([2.804, -0.735, -0.56, 0, 3.59], abs=1e-3)
    assert schedule["flow"] == pytest.approx(
        [252.378, 187.869, -230.246, -49.206, -24.951, -238.502], abs=2e-3
    )
    assert schedule["reactive_price"] == pytest.approx([0.357, 0.3674, 0.1051, 0, 0], abs=1e-3)
    assert (schedule["losses"], schedule["apparent_flow"][5]) == pytest.approx((5.192, 240), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "settings", "value"),
    [
        ("opf30", {}, 800.411101),
        ("opf30", {"objective": "loss"}, 3.08388272),
        ("opf30", {"objective": "emission"}, 0.204817163),
        ("opf30", {"objective": {"cost": 1, "loss": 22, "emission": 19, "deviation": 21}}, 964.116955),
        ("opf30", {"valves": True}, 832.069002),
        ("opf30", {"wide": True}, 798.915212),
        ("opf57", {"objective": "deviation"}, 0.583084351),
        ("opf118", {}, 134928.979),
    ],
)
def test_the_literatures_systems(name, settings, value):
    problem = gs.problem(name, **settings)
    result = local(problem)
    assert (result.fun, problem.best_known, problem.optimum) == (pytest.approx(value, rel=2e-7), value, None)
    assert result.message.startswith("This is a local optimum")


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_price_is_what_more_load_adds_to_the_objective(seed):
    case, step = random_grid(seed), 0.02
    schedule = local(build(case)).schedule
    for load, price in (("load", "nodal_price"), ("reactive_load", "reactive_price")):
        values = []
        for change in (step, -step):
            changed = copy.deepcopy(case)
            changed["network"]["buses"][2][load] += change
            values.append(local(build(changed)).fun)
        assert schedule[price][2] == pytest.approx((values[0] - values[1]) / (2 * step), rel=2e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "factor", "cost"), [("case14", 1.9, 17883.3966), ("case30", 1.03, 622.464927)]
)
def test_a_load_just_short_of_infeasible(name, factor, cost):
    assert local(scaled(name, factor)).fun == pytest.approx(cost, rel=1e-7)


def test_a_load_with_a_fixed_power_factor():
    case = record("case9")
    case["units"].append({"bus": "5", "p_min": -100, "p_max": 0, "linear": 28, "reactive_ratio": 0.5})
    problem = build(case)
    result, search = gs.solve(problem), gs.solve(problem, method="l-shade", max_evals=3000, seed=0)
    assert (result.fun, result.gap <= 1e-4) == (pytest.approx(5243.38731, rel=1e-8), True)
    assert search.fun == pytest.approx(result.fun, rel=1e-4)
    assert problem.check(search.x).feasible  # the bus cannot hold a voltage, so the search has written it


def test_islands_add_up_and_a_dead_one_has_no_voltage():
    case = side_by_side(record("case9"), record("case14"))
    case["network"]["buses"] += [{"name": name, "v_min": 0.9, "v_max": 1.1, "shunt": 5} for name in "AB"]
    case["network"]["lines"] += [{"from": "A", "to": "B", "reactance": 0.1, "charging": 0.2}]
    case["units"].insert(0, {"bus": "A", "p_min": 5, "p_max": 9, "linear": 1, "in_service": False})
    with pytest.warns(UserWarning, match="no load or unit is connected to buses A and B"):
        problem = gs.OptimalPowerFlow(case["units"], case["network"])
    result = gs.solve(problem)
    assert (result.fun, result.message) == (pytest.approx(5296.6862 + 8081.52474), "The optimum is proven.")
    assert result.schedule["voltage"][-2:].tolist() == [0, 0]
    assert np.isnan(result.schedule["nodal_price"]).tolist() == [False] * 23 + [True] * 2
    assert problem.check(result.x).feasible
    assert "in 2 islands" in result.table()


def test_a_dead_bus_is_printed_without_a_price():
    case = two_buses()
    case["network"]["buses"].append({"name": "Ruin", "v_min": 0.9, "v_max": 1.1})
    assert "nan" not in local(build(case)).table()


def test_one_bus_and_a_voltage_without_a_range():
    alone = two_buses(plant={"load": 50, "conductance": 10})
    alone["network"] = {"buses": alone["network"]["buses"][:1], "lines": []}
    result = gs.solve(build(alone))
    assert (result.fun, result.gap <= 1e-6) == (pytest.approx(20 * (50 + 10 * 0.9**2)), True)
    feeder = gs.solve(read("case33bw"))  # Baran and Wu 1989 give 202.68 kW of losses
    assert (feeder.schedule["losses"], feeder.gap <= 1e-6) == (pytest.approx(0.20268, abs=1e-5), True)


def test_valve_points_on_a_larger_fleet_are_no_worse_than_a_search():
    case = record("opf57")
    for unit in case["units"]:
        unit["fuels"][0] |= {"valve_amplitude": 300, "valve_frequency": 0.06}
    problem = build(case)
    result, search = local(problem), gs.solve(problem, method="l-shade", max_evals=20_000, seed=0)
    assert search.success
    assert result.fun <= search.fun


def test_thirteen_units_with_valve_points_behind_a_lossless_line_reach_their_proven_optimum():
    case = two_buses(town={"load": 2520}, line={"resistance": 0, "reactance": 0.005})
    case["units"] = [unit | {"bus": "Plant"} for unit in gs.problem("eld13")._case.record()["units"]]
    assert local(build(case)).fun == pytest.approx(24169.9177, rel=1e-7)


def test_a_search_is_feasible_where_a_unit_cannot_vary_its_q():
    case = record("case9")
    case["units"][2] |= {"q_min": 5, "q_max": 5}
    result = gs.solve(build(case), method="de", max_evals=1000, seed=0)
    assert result.schedule["reactive_output"][2] == pytest.approx(5)


def test_a_feasible_point_is_kept_if_no_start_reaches_an_optimum(monkeypatch):
    monkeypatch.setattr(proof.AcProof, "_best_of_starts", lambda *_: None)
    result = gs.solve(read("case9"))
    assert result.success
    assert result.bound <= 5296.6862 < result.fun
    assert result.message.endswith("It is feasible, but no local optimum, so it has no prices.")
    assert np.isnan(result.schedule["nodal_price"]).all()


def test_units_that_are_paid_to_run_do_not_stop_at_a_saddle_point():
    case = random_grid(0)
    for unit in case["units"]:
        unit["fuels"] = [{"up_to": 150, "fixed": 0, "linear": -10, "quadratic": 0}]
    assert local(build(case)).fun < -1200  # the saddle is at -1196.6

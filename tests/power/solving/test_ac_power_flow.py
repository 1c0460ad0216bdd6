"""The power flow, and the decoder that is built on it. Reference values are those of PYPOWER's runpf."""

import math

import numpy as np
import pytest

import gridswarm as gs
from power.ac_cases import build, local, published, random_grid, read, record, scaled, side_by_side, two_buses
from power.networks import edited


@pytest.mark.parametrize(
    ("name", "slack_bus", "slack_mw", "losses", "lowest", "at_bus"),
    [
        ("case30", "1", 25.973803, 2.443803, 0.960624, "8"),
        ("case118", "69", 513.862872, 132.862872, 0.943, "76"),
        ("case300", "7049", 455.946477, 408.315582, 0.928799, "9033"),
        ("case1888rte", "1320", 0.323138, 980.733138, 0.842826, "649"),
    ],
)
def test_the_set_points_of_matpowers_cases(name, slack_bus, slack_mw, losses, lowest, at_bus):
    problem = read(name)
    flow = problem.power_flow()
    schedule, is_at_slack = flow.schedule, [unit.bus == slack_bus for unit in problem._case.fleet]
    assert schedule["output"][is_at_slack].sum() == pytest.approx(slack_mw, abs=1e-5)
    assert schedule["losses"] == pytest.approx(losses, abs=1e-5)
    assert schedule["voltage"].min() == pytest.approx(lowest, abs=1e-6)
    assert schedule["bus"][schedule["voltage"].argmin()] == at_bus
    assert schedule["angle"][schedule["bus"] == slack_bus] == 0
    assert flow.nit <= (2 if name == "case1888rte" else 5)  # from the file's voltages, and quadratically
    check = problem.check(flow)
    assert flow.success == check.feasible
    assert not [violation for violation in check.violations if "balance" in violation.rule]


@pytest.mark.parametrize(
    ("number", "slack", "cost", "deviation", "outside", "worst"),
    [
        (0, 177.312797, 798.943154, 1.883976, 24, {"v_max": 0.042892}),
        (1, 131.091604, 831.299817, 0.093122, 0, {"q": 32.337}),
        (2, 117.675487, 835.642554, 3.34942, 24, {"v_max": 0.140153, "q": 29.8919, "line": 12.2068}),
        (5, 177.322292, 800.692576, 0.773344, 0, {}),
        (6, 198.7232, 803.302922, 1.205571, 12, {"v_max": 0.022745}),
    ],
)
def test_published_controls(number, slack, cost, deviation, outside, worst):
    problem, x = gs.problem("opf30"), published("opf30")[number]
    flow, found = problem.power_flow(x), {}
    figures = flow.schedule["output"][0], flow.fun, problem(x), flow.schedule["deviation"]
    assert figures == pytest.approx((slack, cost, cost, deviation), abs=1e-5)
    violations = problem.check(x).violations
    for violation in sorted(violations, key=lambda violation: violation.amount):
        found["q" if violation.rule[0] == "q" else violation.rule] = violation.amount
    assert found == pytest.approx(worst, rel=2e-5)
    assert sum(violation.rule == "v_max" for violation in violations) == outside


def test_a_point_gets_the_same_bits_in_any_batch_and_beside_one_that_diverges():
    problem, rng = gs.problem("opf57"), np.random.default_rng(0)
    rows = rng.uniform(*problem.bounds.T, (23, 33))
    rows[[2, 9], 0], rows[13] = 1e5, math.nan
    decoder, order = problem._flows.for_search.problem(), rng.permutation(23)
    values, violations, _ = decoder.evaluate(rows)
    assert (
        np.flatnonzero(np.isnan(values)).tolist()
        == np.flatnonzero(np.isinf(violations)).tolist()
        == [2, 9, 13]
    )
    shuffled = decoder.evaluate(rows[order])
    np.testing.assert_array_equal(shuffled[0], values[order])
    np.testing.assert_array_equal(shuffled[1], violations[order])
    np.testing.assert_array_equal([problem(row) for row in rows], values)


def test_the_decoders_value_and_violation_are_the_checkers():
    per_unit, seen = {"v_min": 1, "v_max": 1, "angle": math.pi / 180}, set()
    for seed in range(15):
        problem = build(random_grid(seed))
        rows = np.random.default_rng(seed).uniform(*problem.bounds.T, (3, len(problem.bounds)))
        values, violations, _ = problem._flows.for_search.problem().evaluate(rows)
        for row, value, (violation,) in zip(rows, values, violations, strict=True):
            check = problem.check(row, tolerance=1e-12)
            excess = sum(own.amount * per_unit.get(own.rule, 0.01) for own in check.violations)
            is_exact = all(own.rule != "angle" for own in check.violations)  # an angle's is of first order
            assert value == pytest.approx(check.fun, rel=1e-12)
            assert violation == pytest.approx(excess, rel=1e-9 if is_exact else 5e-3)
            seen |= {own.rule for own in check.violations}
    assert seen == {"p_min", "q_min", "q_max", "v_min", "v_max", "line", "angle"}


def test_a_flow_that_does_not_converge_is_no_number():
    problem = scaled("case9", 4)
    flow, x = problem.power_flow(), problem.bounds.mean(axis=1)
    assert (flow.success, flow.schedule, math.isnan(flow.fun), math.isnan(problem(x))) == (
        False,
        None,
        True,
        True,
    )
    assert "does not converge" in flow.table()
    assert [violation.rule for violation in problem.check(x).violations] == ["power_flow"]
    assert (
        "no point whose power flow converges" in gs.solve(problem, method="de", max_evals=40, seed=0).message
    )


def test_a_generator_at_a_pq_bus_gives_its_q_and_a_slack_without_one_is_replaced(tmp_path):
    schedule = (
        read(edited(tmp_path, "case9", ("bus", 3, "BUS_TYPE", 1), ("gen", 3, "QG", 20))).power_flow().schedule
    )
    assert schedule["reactive_output"][2] == pytest.approx(20)
    assert schedule["voltage"][:2] == pytest.approx([1.04, 1.025])
    assert schedule["voltage"][2] > 1.05
    schedule = read(edited(tmp_path, "case9", ("gen", 1, "GEN_STATUS", 0))).power_flow().schedule
    assert schedule["output"] == pytest.approx([315 - 85 + schedule["losses"], 85])


@pytest.mark.parametrize(
    "ranges",
    [
        [(-10, 30), (0, 120), (5, 5)],
        [(-math.inf, math.inf)] * 2 + [(-5, 5)],
        [(0, math.inf), (-math.inf, 0), (1, 2)],
    ],
)
def test_units_at_one_bus_stand_at_the_same_fraction_of_their_ranges(ranges):
    case = two_buses(town={"reactive_load": 40})
    case["units"] = [case["units"][0] | {"q_min": low, "q_max": high} for low, high in ranges]
    problem = build(case)
    for result in (problem.power_flow([30, 30, 1.05]), gs.solve(problem)):
        assert result.success
        if np.isfinite(ranges).all():
            first, second, third = result.schedule["reactive_output"]
            assert ((first + 10) / 40, third) == pytest.approx((second / 120, 5))
    assert result.message == "The optimum is proven."


def test_each_island_has_its_own_slack():
    both = build(side_by_side(record("case9"), record("case14"))).power_flow().schedule
    apart = [read(name).power_flow().schedule for name in ("case9", "case14")]
    for key in ("output", "reactive_output", "voltage", "angle", "flow"):
        assert both[key] == pytest.approx(np.concatenate([own[key] for own in apart]), abs=1e-6)


def test_what_a_power_flow_cannot_start_from():
    with pytest.raises(gs.InputError, match="no set points"):
        gs.problem("opf30").power_flow()
    with pytest.raises(gs.InputError, match=r"24 controls \(5 outputs, 6 voltages, 9 shunts, 4 taps\)"):
        gs.problem("opf30").power_flow([1.0] * 25)
    flow = build(two_buses(line={"in_service": False})).power_flow([1.0])
    assert "no unit can take up the balance of the island of bus Town" in flow.message


def test_a_weak_slack_does_not_keep_the_controls_of_an_optimum_from_their_flow():
    case = record("case300")
    network = case["network"]
    network["lines"].append({"from": "Weak", "to": network["slack"][0], "reactance": 5.0})
    network["buses"].append({"name": "Weak", "v_min": 0.9, "v_max": 1.1})
    network |= {"slack": "Weak", "buses": [bus | {"voltage": 1.0, "angle": 0.0} for bus in network["buses"]]}
    case["units"].append({"bus": "Weak", "p_min": 0, "p_max": 1, "linear": 0})
    problem = build(case)
    assert problem.check(local(problem).x).feasible


def test_a_negative_voltage_is_not_taken_for_its_size():
    case = two_buses(plant={"load": 50})
    case["network"] = {"buses": case["network"]["buses"][:1], "lines": []}
    assert [build(case).check([voltage]).feasible for voltage in (1.0, -1.0)] == [True, False]


def test_a_line_that_rounding_defeats_is_named():
    case = two_buses(line={"resistance": 0, "reactance": 1e-9})
    with pytest.warns(UserWarning, match=r"impedance of line 1 \(Plant to Town\) is below"):
        gs.OptimalPowerFlow(case["units"], case["network"])


def test_the_decoder_writes_the_voltage_of_a_bus_that_cannot_hold_one():
    case = two_buses()
    case["units"].append({"bus": "Town", "p_min": 0, "p_max": 50, "linear": 1, "q_min": 3, "q_max": 3})
    problem, seen = build(case), []
    gs.solve(problem, method="de", max_evals=100, seed=0, callback=lambda result: seen.append(result.x))
    assert problem.power_flow(seen[-1]).schedule["reactive_output"][1] == pytest.approx(3)

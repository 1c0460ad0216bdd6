"""Convex costs on a network. The figures for MATPOWER's cases are those of its `rundcopf`, release 8.1."""

import numpy as np
import pytest
from scipy.optimize import linprog

import gridswarm as gs
from gridswarm._power.model.segments import Segments
from gridswarm._power.solving.network import proof
from power.networks import awkward, edited, problem_of, read


def assert_solved(problem, cost, lowest, highest, full):
    result = gs.solve(problem)
    prices, flow = result.schedule["nodal_price"], result.schedule["flow"]
    lower, upper = problem._case.network.flow_range
    assert result.fun == pytest.approx(cost, rel=1e-8)
    assert result.bound < result.fun <= result.bound * (1 + 1e-9)
    assert (prices.min(), prices.max()) == pytest.approx((lowest, highest), abs=1e-5)
    is_full = np.minimum(upper - flow, flow - lower) < 1e-4
    assert is_full.sum() == full
    assert not result.schedule["line_price"][~is_full].any()


@pytest.fixture(params=["row generation", "interior point", "branching"])
def each_method(request, monkeypatch):
    """Sends a convex case to one method, and fails if it needs a later one."""
    if request.param == "branching":
        monkeypatch.setattr(Segments, "of", lambda *_: None)
        return
    monkeypatch.setattr(proof.NetworkProof, "_branch", None)
    if request.param == "interior point":
        monkeypatch.setattr(proof.RowGeneration, "run", lambda _self, _deadline, _most_rows: None)
    else:
        monkeypatch.setattr(proof, "by_interior_point", lambda *_: None)


# The cost, the lowest and the highest nodal price, and the number of full lines.
VALUES = {
    "case5": (17479.896925, 10.0, 39.942736, 1),
    "case9": (5216.026608, 24.04419, 24.04419, 0),
    "case24_ieee_rts": (61001.240312, 49.673952, 49.673952, 0),
    "case30": (565.205966, 3.789196, 3.789196, 0),
    "case30pwl": (5732.8, 44.0, 44.0, 0),
    "case_RTS_GMLC": (225806.071583, 34.009286, 34.009286, 0),
    "case118": (125947.881418, 39.381368, 39.381368, 0),
    "case300": (706292.324244, 40.026163, 40.026163, 0),
    "case_ACTIVSg500": (70791.711218, 4.541693, 39.226051, 1),
    "case2383wp": (1796340.101086, 61.4, 665.731902, 5),
    "case3120sp": (2087900.556173, -20.003745, 1234.889863, 10),
    "case_ACTIVSg10k": (2436631.226031, 20.737729, 20.737729, 0),
}
VARIANTS = {
    "no_limit": ([("branch", 6, "RATE_A", 0), ("branch", 1, "RATE_A", 0)], 14810.0, 30.0, 30.0, 0),
    "tap": ([("branch", 6, "TAP", 1.1)], 16702.793586, 10.0, 39.942736, 1),
    "shift": ([("branch", 6, "SHIFT", -1)], 15577.117479, 10.0, 39.942736, 1),
    "shunt": ([("bus", 2, "GS", 20)], 18007.586116, 10.0, 39.942736, 1),
    "negative_reactance": ([("branch", 4, "BR_X", -0.005)], 16962.210511, 10.0, 40.0, 2),
    "branch_out": ([("branch", 2, "BR_STATUS", 0)], 22098.013245, 10.0, 43.112583, 1),
    "generator_out": ([("gen", 2, "GEN_STATUS", 0)], 17816.047925, 10.0, 39.942736, 1),
    "isolated_bus": ([("bus", 3, "BUS_TYPE", 4)], 7491.25, 10.0, 38.75, 1),
    "two_islands": (
        [("branch", 4, "BR_STATUS", 0), ("branch", 5, "BR_STATUS", 0), ("bus", 3, "BUS_TYPE", 3)],
        16491.25,
        10.0,
        38.75,
        1,
    ),
    "island_without_reference": (
        [("branch", 4, "BR_STATUS", 0), ("branch", 5, "BR_STATUS", 0)],
        16491.25,
        10.0,
        38.75,
        1,
    ),
    "angle_limit": (
        [("branch", 1, "ANGMIN", -3.5), ("branch", 1, "ANGMAX", 3.5)],
        17781.718692,
        10.0,
        34.324043,
        2,
    ),
    "angle_limit_with_shift": (
        [("branch", 1, "ANGMIN", -3.5), ("branch", 1, "ANGMAX", 3.5), ("branch", 1, "SHIFT", -0.5)],
        17364.714794,
        10.0,
        34.324043,
        2,
    ),
    "angle_both_zero": (
        [("branch", 1, "ANGMIN", 0), ("branch", 1, "ANGMAX", 0)],
        17479.896925,
        10.0,
        39.942736,
        1,
    ),
    "angle_one_zero": (
        [("branch", 4, "ANGMIN", 0), ("branch", 4, "ANGMAX", 30)],
        17484.681599,
        10.0,
        40.0,
        2,
    ),
    "dispatchable_load": (
        [("gen", 1, "PMAX", 0), ("gen", 1, "PMIN", -50), ("gencost", 1, "COST", 25)],
        17197.859219,
        10.0,
        39.942736,
        1,
    ),
}


@pytest.mark.parametrize("name", VALUES)
def test_matpowers_cases(name):
    assert_solved(read(name), *VALUES[name])


@pytest.mark.parametrize("name", VARIANTS)
def test_each_rule_of_the_format(name, tmp_path, each_method):
    edits, *values = VARIANTS[name]
    assert_solved(read(edited(tmp_path, "case5", *edits)), *values)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("case24_ieee_rts", (67149.153173, 1.673876, 84.324748, 2)),
        ("case_RTS_GMLC", (230404.187643, 23.538559, 192.101194, 3)),
    ],
)
def test_quadratic_and_piecewise_costs_under_congestion(name, values, tmp_path, each_method):
    derating = "mpc.branch(:, RATE_A) = mpc.branch(:, RATE_A) * 0.6;"
    assert_solved(read(edited(tmp_path, name, code=derating)), *values)


def test_the_schedule_of_case5():
    schedule = gs.solve(read("case5")).schedule
    assert schedule["output"] == pytest.approx([40, 170, 323.494846, 0, 466.505154])
    assert schedule["flow"] == pytest.approx(
        [249.716765, 186.788389, -226.505154, -50.283235, -26.788389, -240]
    )
    assert schedule["line_price"] == pytest.approx([0, 0, 0, 0, 0, 62.322042])
    assert schedule["nodal_price"] == pytest.approx([16.977359, 26.38446, 30, 39.942736, 10])
    assert (schedule["bus"].tolist(), schedule["line"].tolist()) == (list("12345"), list("123456"))


def test_lines_keep_the_files_rows_and_isolated_buses_are_left_out(tmp_path):
    schedule = gs.solve(read(edited(tmp_path, "case5", ("bus", 3, "BUS_TYPE", 4)))).schedule
    assert schedule["bus"].tolist() == list("1245")
    assert (schedule["flow"] == 0).tolist() == [False, False, False, True, True, False]


def least_by_angles(record, overload=False):
    """The least cost, or the least overload, as one dense linear programme."""
    network = record["network"]
    lines, size = network["lines"], len(network["buses"])
    units, count = record["units"], len(record["units"])
    # The variables are outputs, their costs, angles and overloads.
    output, cost, angle, over = np.split(
        np.eye(2 * count + size + len(lines)), [count, 2 * count, 2 * count + size]
    )
    balances, loads = np.zeros((size, output.shape[1])), [bus["load"] for bus in network["buses"]]
    rows = []
    for at, unit in enumerate(units):
        balances[int(unit["bus"])] += output[at]
        rows += [(fuel["linear"] * output[at] - cost[at], -fuel["fixed"]) for fuel in unit["fuels"]]
    for line, excess in zip(lines, over, strict=True):
        start, end, b = int(line["from"]), int(line["to"]), 100 / line["reactance"]
        apart, shifted = b * (angle[start] - angle[end]), b * np.radians(line.get("shift", 0))
        for bus, sign in ((start, 1), (end, -1)):
            balances[bus], loads[bus] = balances[bus] - sign * apart, loads[bus] - sign * shifted
        if "limit" in line:
            rows += [(sign * apart - excess, line["limit"] + sign * shifted) for sign in (1, -1)]
        if "angle_max" in line:
            rows += [(apart - excess, b * np.radians(line["angle_max"]))]
            rows += [(-apart - excess, -b * np.radians(line["angle_min"]))]
    bounds = [(unit["p_min"], unit["p_max"]) for unit in units] + [(None, None)] * (count + size)
    bounds += [(0, None if overload else 0)] * len(lines)
    return linprog(
        (over if overload else cost).sum(axis=0), *zip(*rows, strict=True), balances, loads, bounds
    ).fun


def test_random_grids_agree_with_a_formulation_in_angles(each_method):
    outcomes = []
    for seed in range(30):
        record = awkward(seed, quadratic=False)
        result, cost = gs.solve(problem_of(record)), least_by_angles(record)
        outcomes.append(
            "congested" if result.success and result.schedule["line_price"].any() else result.success
        )
        if cost is not None:
            assert (result.fun, result.gap) == (pytest.approx(cost, rel=1e-8), pytest.approx(0, abs=1e-9)), (
                seed
            )
        elif (overload := least_by_angles(record, overload=True)) is not None:
            assert ("overloaded" in result.message, result.violation) == (True, pytest.approx(overload)), seed
        else:
            assert " needs " in result.message, seed
    assert outcomes.count("congested") > 10
    assert outcomes.count(False) > 2


def test_a_price_lies_between_the_slopes_of_the_cost_on_either_side(each_method):
    step, tried = 0.01, 0
    for seed in range(8):
        record = awkward(seed)
        result = gs.solve(problem_of(record))
        if not result.success:
            continue
        prices, network = result.schedule["line_price"], record["network"]
        bus, line = int(np.nanargmax(result.schedule["nodal_price"])), int(prices.argmax())
        changes = [(network["buses"], bus, "load", result.schedule["nodal_price"][bus])]
        if abs(result.schedule["flow"][line]) == pytest.approx(network["lines"][line].get("limit")):
            changes.append((network["lines"], line, "limit", -prices[line]))
        for table, at, key, slope in changes:
            own, costs = table[at], []
            for change in (-step, step):
                table[at] = own | {key: own[key] + change}
                costs.append(np.nan_to_num(gs.solve(problem_of(record)).fun, nan=np.inf))
            table[at], tried = own, tried + 1
            assert (result.fun - costs[0]) / step - 1e-4 <= slope <= (costs[1] - result.fun) / step + 1e-4, (
                seed
            )
    assert tried > 8


@pytest.mark.parametrize(("name", "share", "full"), [("case2383wp", 0.1, 20), ("case_ACTIVSg500", 0.1, 20)])
def test_the_interior_point_method_takes_over_where_rows_pile_up(name, share, full, monkeypatch):
    """The first has linear costs, and the second quadratic ones."""
    from network_peers import derated

    problem = derated(read(name), share)
    sparse = gs.solve(problem)
    monkeypatch.setattr(proof, "MOST_ROWS", np.inf)
    monkeypatch.setattr(proof, "MOST_ENTRIES", np.inf)
    monkeypatch.setattr(proof, "by_interior_point", None)
    dense = gs.solve(problem)
    assert (sparse.nit, np.count_nonzero(sparse.schedule["line_price"]) > full) == (1, True)
    assert max(sparse.gap, dense.gap) <= 1e-9
    assert sparse.fun == pytest.approx(dense.fun, rel=1e-11)
    assert np.median(np.abs(sparse.schedule["nodal_price"] - dense.schedule["nodal_price"])) < 1e-6


def test_a_slope_that_dips_by_rounding_is_still_proven():
    fuels = [
        {"up_to": 100, "fixed": 0, "linear": 20, "quadratic": 0},
        {"up_to": 200, "fixed": 0.1, "linear": 19.999, "quadratic": 0},
    ]
    units = [{"bus": "a", "p_min": 0, "p_max": 200, "fuels": fuels}]
    result = gs.solve(
        problem_of({"units": units, "network": {"buses": [{"name": "a", "load": 150}], "lines": []}})
    )
    assert (result.fun, result.gap) == (pytest.approx(2999.95, rel=1e-12), pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize(
    ("name", "edits", "message", "megawatts"),
    [
        (
            "case5",
            [("branch", 1, "BR_STATUS", 0), ("branch", 5, "BR_STATUS", 0)],
            "the island of buses 2 and 3 needs 600 MW; its units give 0 to 520 MW, which is 80 MW too little",
            80,
        ),
        (
            "case5",
            [("branch", 1, "BR_STATUS", 0), ("branch", 4, "BR_STATUS", 0)],
            "the island of bus 2 needs 300 MW; it has no unit",
            300,
        ),
        (
            "case5",
            [("branch", 1, "RATE_A", 100), ("branch", 4, "RATE_A", 150)],
            "lines 1 (1 to 2) and 4 (2 to 3) are overloaded by at least 50 MW in all",
            50,
        ),
        ("case9target", [], "lines 3 (5 to 6) and 7 (8 to 2) are overloaded by at least 9.1175", 9.11754),
    ],
)
def test_an_infeasible_network_names_the_fault(name, edits, message, megawatts, tmp_path):
    result = gs.solve(read(edited(tmp_path, name, *edits)))
    assert (result.success, result.schedule, result.bound) == (False, None, None)
    assert message in result.message
    assert result.violation == pytest.approx(megawatts)


def test_units_that_cannot_move_set_no_price_and_can_overload_a_line():
    line = {"from": "a", "to": "b", "reactance": 0.1, "limit": 50}
    network = {"buses": [{"name": "a"}, {"name": "b", "load": 50}], "lines": [line]}
    record = {"units": [{"bus": "a", "p_min": 50, "p_max": 50, "linear": 9}], "network": network}
    result = gs.solve(problem_of(record))
    assert (result.fun, np.isnan(result.schedule["nodal_price"]).all()) == (450, True)
    line["limit"] = 45
    assert "line 1 (a to b) is overloaded by at least 5 MW." in gs.solve(problem_of(record)).message


def test_reactances_that_cancel_are_refused():
    lines = [{"from": "a", "to": "b", "reactance": x} for x in (0.1, -0.1)]
    network = {"buses": [{"name": "a"}, {"name": "b", "load": 5}], "lines": lines}
    problem = problem_of({"units": [{"bus": "a", "p_min": 0, "p_max": 50, "linear": 9}], "network": network})
    for attempt in (lambda: gs.solve(problem), lambda: problem.check([5])):
        with pytest.raises(gs.InputError, match="cancel each other"):
            attempt()

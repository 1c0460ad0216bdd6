"""The bounds of an AC optimal power flow, its proofs of infeasibility, and the words for both."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._engine.result import Check
from gridswarm._power.formulation.conic import ConicProgramme, StandardForm
from gridswarm._power.model.curves import Fuel
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.unit import Unit
from gridswarm._power.solving.ac import bounds, multipliers, proof, valves
from gridswarm._power.solving.ac.injections import Injections
from gridswarm._power.solving.ac.products import Products
from gridswarm._power.solving.ac.relaxation import Nodes, Relaxation
from gridswarm._power.solving.certificate import Certificate
from gridswarm._power.solving.deadline import Ending, Status
from power.ac_cases import build, random_grid, read, record, scaled, side_by_side, two_buses


@pytest.fixture
def relaxed(monkeypatch):
    """Every bound as it was computed, before the certificate sees it."""
    found, solve = [], bounds.Bounds.solve
    monkeypatch.setattr(
        bounds.Bounds, "solve", lambda *arguments: found.append(solve(*arguments)) or found[-1]
    )
    return found


@pytest.mark.parametrize("name", ["case9", "case24_ieee_rts", "case30", "case30pwl", "case57"])
def test_the_multipliers_alone_prove_some_optima(name):
    result = gs.solve(read(name), options={"bound": "multipliers"})
    assert (result.gap <= 1e-7, result.message) == (True, "The optimum is proven.")


@pytest.mark.parametrize("limit", [{"angle_max": 3, "angle_min": -30}, {"limit": 60}])
@pytest.mark.parametrize("ends", [{}, {"from": "Town", "to": "Plant", "angle_min": -3, "angle_max": 30}])
def test_they_do_so_with_a_binding_limit_and_a_shunt(limit, ends):
    case = two_buses(town={"reactive_load": 30, "shunt_range": [0, 5]}, line=limit | ends)
    case["units"].append({"bus": "Town", "p_min": 0, "p_max": 99, "linear": 50, "q_min": 0, "q_max": 0})
    result = gs.solve(build(case), options={"bound": "multipliers"})
    assert result.schedule["output"][1] > 10
    assert result.gap <= 1e-7


@pytest.mark.parametrize(
    ("name", "settings", "strength", "bound", "within"),
    [
        ("case5", {}, "soc", 14999.7156, 1e-6),
        ("case5", {}, "auto", 16635.7811, 1e-6),
        ("case9Q", {}, "auto", 5299.10186, 1e-6),
        ("case300", {}, "soc", 718654.289, 1e-6),
        ("opf30", {}, "soc", 800.094348, 1e-6),
        ("opf30", {}, "auto", 800.397398, 9e-6),
        ("opf30", {"objective": "loss"}, "soc", 2.92180355, 1e-5),
        ("opf30", {"objective": "emission"}, "soc", 0.20476688, 1e-5),
        ("opf30", {"objective": "deviation"}, "soc", 0.080014316, 1e-5),
    ],
)
def test_the_relaxations_reach_their_known_values(name, settings, strength, bound, within):
    problem = gs.problem(name, **settings) if name.startswith("opf") else read(name)
    assert gs.solve(problem, options={"bound": strength}).bound == pytest.approx(bound, rel=within)


@pytest.mark.parametrize(("resistance", "bound"), [(0.02, 20 * (100 + 10 * 0.9**2)), (-0.02, 0)])
def test_the_bound_without_lines_counts_on_their_losses_only_if_they_lose(resistance, bound, monkeypatch):
    monkeypatch.setattr(multipliers, "_at_multipliers", lambda *_: -math.inf)
    problem = build(two_buses(town={"conductance": 10}, line={"resistance": resistance}))
    assert gs.solve(problem, options={"bound": "multipliers"}).bound == pytest.approx(bound, abs=1e-4)


def test_an_sdp_that_is_too_large_is_left_out_and_named(monkeypatch):
    monkeypatch.setattr(bounds, "LARGEST_CLIQUE", 2)
    result = gs.solve(read("case5"))
    assert (result.bound, "The SDP is left out" in result.message) == (pytest.approx(14999.7156), True)


def test_angle_limits_cut_the_relaxation():
    case = record("case5")
    for line in case["network"]["lines"]:
        line |= {"angle_min": -2.0, "angle_max": 2.5}
    result = gs.solve(build(case), options={"bound": "soc"})
    assert 16635.8 < result.bound < result.fun


def test_the_lifted_cuts_keep_the_relaxation_from_burning_power():
    """A unit that is paid to run would feed losses that no voltages can cause."""
    result = gs.solve(build(two_buses(unit={"linear": -20}, line={"angle_min": 3, "angle_max": 9})))
    assert result.gap < 0.08


def test_an_angle_range_of_over_half_a_turn_gives_no_row():
    line = {"from": "Town", "to": "Plant", "reactance": 0.3, "angle_min": -100, "angle_max": 170}
    result = gs.solve(build(two_buses(line=line)), gap=0)
    assert (result.schedule["angle"][1] < -10, result.gap < 1e-6) == (True, True)


def test_the_sdp_is_the_default_only_up_to_its_size(monkeypatch):
    monkeypatch.setattr(bounds, "SDP_BUSES", 4)
    found = [gs.solve(read("case5"), options={"bound": name}).bound for name in ("auto", "sdp")]
    assert found == pytest.approx([14999.7156, 16635.7811])


def test_the_shift_that_makes_the_multipliers_matrix_definite_is_paid_for(monkeypatch):
    monkeypatch.setattr(multipliers, "_GAPS", (1e4,))
    assert gs.solve(read("case5"), options={"bound": "multipliers"}).bound < 16635.8


def test_a_bound_that_is_built_around_a_poor_point_holds_at_the_optimum(monkeypatch):
    monkeypatch.setattr(proof.AcProof, "_best_of_starts", lambda *_: None)
    result = gs.solve(gs.problem("opf30", objective="emission"), options={"bound": "soc"})
    assert 0.19 < result.bound < 0.204817 < result.fun


def test_the_ranges_of_the_products_hold_all_that_the_voltages_allow():
    programme, limits = ConicProgramme(), np.array([[0.9, 0.8], [1.1, 1.2]])
    Products(programme, limits, np.array([[1], [0]]), np.ones(1), [])
    lower, upper, *_ = programme.variable_table()
    assert [*lower, *upper] == pytest.approx([0.81, 0.64, -1.32, -1.32, 1.21, 1.44, 1.32, 1.32])


def test_no_bound_passes_a_checked_answer_on_random_grids(relaxed):
    gaps = []
    for seed in range(25):
        relaxed.clear()
        problem = build(random_grid(seed))
        result = gs.solve(problem, gap=0)
        if result.success:
            assert problem.check(result.x).feasible
            assert max(own.bound for own in relaxed) <= result.fun * (1 + 1e-10), seed
            gaps.append(result.gap)
    assert len(gaps) >= 20
    assert np.median(gaps) < 1e-4


def test_duals_that_are_wrong_only_weaken_the_bound(relaxed, monkeypatch):
    rng, solve = np.random.default_rng(0), bounds.solve_conic

    def disturbed(form, deadline):
        solution = solve(form, deadline)
        noise = 1e-3 * np.abs(solution.duals).mean() * rng.normal(size=len(solution.duals))
        return replace(solution, duals=1.01 * solution.duals + noise)

    monkeypatch.setattr(bounds, "solve_conic", disturbed)
    assert gs.solve(read("case9"), gap=0).success
    assert len(relaxed) > 2
    assert all(-math.inf < own.bound < 5296 for own in relaxed[1:])


@pytest.mark.parametrize("kind", ["inequality", "second order", "semidefinite"])
def test_a_dual_outside_its_cone_is_moved_into_it(kind):
    """Each row holds x at 0.5 at most, and −x is least there. A dual outside the cone would claim more."""
    programme = ConicProgramme()
    x, one = programme.variables("x", [0.0], 0.5, -1.0), programme.variables("one", [1.0], 1.0)
    if kind == "inequality":
        programme.constrain(kind, (1.0, x), lower=-3.0)
    elif kind == "second order":
        programme.second_order(kind, 1, [(1.0, one)], [(2.0, x)])
    else:
        programme.semidefinite(kind, 2, 1, [(np.array([[1], [0], [1]]), one), (np.array([[0], [2], [0]]), x)])
    form, rng = StandardForm(programme), np.random.default_rng(1)
    found = [form.lagrangian(rng.normal(size=programme.height)).minimum() for _ in range(200)]
    assert -0.52 < max(found) < -0.5


def test_the_stand_ins_of_a_ripple_lie_on_their_sides_of_it():
    fuel, rng = Fuel(300.0, 5.0, 2.0, 0.01, 40.0, -0.05, 20.0), np.random.default_rng(2)
    fleet = Fleet((Unit(p_min=20.0, p_max=300.0, fuels=(fuel,)),))

    def cost(fuels, p):
        return next((own for own in fuels if p <= own.up_to), fuels[-1]).smooth_cost(p)

    for low, at, high in np.sort(rng.uniform(20, 300, (40, 3))):
        (above,), (below,) = (
            valves.majorants(fleet, np.array([at])),
            valves.envelopes(fleet, np.array([[low], [high]])),
        )
        for p in [*np.linspace(low, high, 20), at]:
            true = fuel.smooth_cost(p) + abs(40 * math.sin(0.05 * (p - 20)))
            assert cost(below, p) - 1e-9 <= true <= cost(above, p) + 1e-9
            assert cost(below, p) == pytest.approx(true) or p not in (low, high)
        assert cost(above, at) == pytest.approx(true)
        error = valves.envelope_errors(fleet, np.array([[low], [high]]), np.array([at]))
        assert error == pytest.approx(true - cost(below, at), abs=1e-9)


def test_branching_on_valve_points_narrows_the_gap(relaxed):
    result = gs.solve(gs.problem("opf30", valves=True), options={"bound": "soc"})
    assert relaxed[1].bound < 823 < 830 < result.bound < 832.069


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: read("case9target"), "Infeasible: "),
        (lambda: scaled("case14", 2), "Infeasible: "),
        (lambda: scaled("case30", 1.05), "the rating of line 10 (6 to 8)"),
        (
            lambda: scaled("case9", 3),
            "the network needs 945 MW before any losses, but its units give at most 820",
        ),
        (lambda: build(two_buses(unit={"p_max": 101})), "the maximum output of unit 1"),
        (lambda: build(two_buses(unit={"q_max": 1})), "the maximum reactive output at bus Plant"),
        (lambda: build(two_buses(town={"v_min": 1.09})), "the minimum voltage at bus Town"),
        (lambda: build(two_buses(line={"angle_min": -2, "angle_max": 2})), "the angle limit of line 1"),
        (lambda: build(two_buses(unit={"p_min": 150}, line={"limit": 120})), "MW too much"),
        (
            lambda: build(two_buses(line={"limit": 5, "charging": 0.5})),
            "Infeasible: the SOC relaxation proves",
        ),
        (
            lambda: build(side_by_side(record("case9"), two_buses(unit={"p_max": 70}))),
            "island of buses Plant' and",
        ),
    ],
)
def test_infeasible_cases_are_proven_so(make, words):
    result = gs.solve(make())
    assert (result.success, result.schedule, result.violation > 0) == (False, None, True)
    assert result.message.startswith("Infeasible: ")
    assert words in result.message


def test_a_feasible_case_is_never_called_infeasible(monkeypatch):
    assert gs.solve(build(two_buses(unit={"p_max": 90}, town={"conductance": -30}))).success
    monkeypatch.setattr(proof, "local_optimum", lambda *_: None)
    assert (
        gs.solve(read("case9")).message
        == "No feasible point was found. That does not prove that there is none."
    )


def test_without_a_proof_the_word_is_not_used():
    result = gs.solve(scaled("case30", 1.05), options={"bound": "none"})
    assert result.message.startswith("No feasible point was found. That does not prove that there is none.")
    assert "bus 8 lacks" in result.message
    assert "nfeasible" not in result.message


@pytest.mark.parametrize(
    ("fun", "bound", "status", "words"),
    [
        (100, 100 - 0.9e-4, Status.CLOSED, "The optimum is proven."),
        (100, 99.755, Status.STALLED, "This is a local optimum, at most 0.25 % above the best possible."),
        (100, 80.1, Status.STALLED, "This is a local optimum, at most 25 % above the best possible."),
        (0.5, -0.115, Status.STALLED, "This is a local optimum, at most 0.62 above the best possible."),
        (100, 99, Status.TIME, "at most 1.1 % above the best possible. The time limit is reached."),
        (100, None, Status.INTERRUPTED, "This is a local optimum. Interrupted before there was a bound."),
    ],
)
def test_the_verdict_on_a_local_optimum(fun, bound, status, words):
    certificate = Certificate.issue(Check(fun, []), bound, sense="min", turnover=100.0)
    assert certificate.local_verdict(1e-6, Ending(status)).endswith(words)


def test_the_time_limit_ends_the_bound_and_keeps_the_answer():
    problem, started = read("case89pegase"), time.monotonic()
    result = gs.solve(problem, max_time=1)  # its SDP takes many times as long
    assert time.monotonic() - started < 3
    assert result.fun == pytest.approx(5819.80613)
    assert "The time limit is reached" in result.message


def test_ctrl_c_ends_the_bound_and_keeps_the_answer(monkeypatch):
    def interrupted(form, deadline):
        raise KeyboardInterrupt

    monkeypatch.setattr(bounds, "solve_conic", interrupted)
    result = gs.solve(read("case5"))
    assert result.fun == pytest.approx(17551.8909)
    assert result.message.endswith(" % above the best possible. Interrupted.")
    assert result.bound == pytest.approx(14810)  # the cost without a network


def test_a_failure_of_clarabel_is_named(monkeypatch):
    monkeypatch.setattr("clarabel.DefaultSolver", lambda *_: 1 / 0)
    result = gs.solve(read("case5"))
    assert (result.success, result.bound) == (True, pytest.approx(14810))
    assert "Clarabel failed (ZeroDivisionError" in result.message


@pytest.mark.parametrize("knee", [-100, 100])
def test_an_unlimited_q_whose_cost_bends_far_from_what_its_bus_can_take(knee, relaxed):
    flat = {"up_to": knee, "fixed": 0, "linear": 0, "quadratic": 0}
    rising = {"up_to": 200, "fixed": -knee, "linear": 1, "quadratic": 0}
    case = two_buses(unit={"reactive_cost": [flat, rising]}, plant={"load": 50, "reactive_load": 10})
    case["network"] = {"buses": case["network"]["buses"][:1], "lines": []}
    gs.solve(build(case), gap=0)
    assert relaxed[1].bound == pytest.approx(1000 + max(10 - knee, 0))


def test_an_objective_that_vanishes_is_proven():
    alone = two_buses(plant={"load": 50})
    alone["network"] = {"buses": alone["network"]["buses"][:1], "lines": []}
    for problem in (build(two_buses(), "deviation"), build(alone, "loss")):
        assert gs.solve(problem).message == "The optimum is proven."


@pytest.mark.parametrize(
    ("town", "objective"),
    [
        ({"v_min": 0.5, "v_max": 1.0, "reactive_load": 60}, "deviation"),
        ({"shunt_range": [-40, 1], "reactive_load": -60}, "loss"),
        ({"shunt_range": [-1, 40], "reactive_load": 60}, "loss"),
    ],
)
def test_ranges_that_are_lopsided_cut_nothing_off(town, objective, relaxed):
    result = gs.solve(build(two_buses(plant={"v_max": 1.0}, town=town), objective), gap=0)
    assert relaxed[1].bound == pytest.approx(result.fun, rel=1e-5)


def test_a_negative_resistance_may_cover_what_the_units_cannot():
    assert gs.solve(build(two_buses(unit={"p_max": 99}, line={"resistance": -0.02}))).success


def test_a_reactive_load_that_no_line_reaches_is_not_dropped():
    case = two_buses(town={"load": 0, "reactive_load": 5}, line={"in_service": False})
    assert "bus Town lacks 5 MVAr" in gs.solve(build(case)).message


def test_a_relaxation_that_could_not_be_set_up_in_time_is_not_begun(monkeypatch, relaxed):
    monkeypatch.setattr(bounds, "_SETUP_RATIO", 1e9)
    assert gs.solve(read("case5")).message.endswith("The time limit is reached.")
    assert len(relaxed) == 1


def test_a_bound_allows_for_what_an_answer_gains_by_its_tolerances(monkeypatch):
    problem, found, solve = read("case5"), [], proof.local_optimum
    monkeypatch.setattr(proof, "local_optimum", lambda *given: found.append(solve(*given)) or found[-1])
    plain = gs.solve(problem, options={"bound": "soc"}).bound
    assert 0 < found[0].allowance < 1e-3
    monkeypatch.setattr(proof, "local_optimum", lambda *_: found[0]._replace(allowance=7.0))
    assert gs.solve(problem, options={"bound": "soc"}).bound == pytest.approx(plain - 7)


def test_the_range_of_a_shunt_holds_all_that_it_can_give_or_take():
    grid = build(two_buses(town={"shunt_range": [-40, 1]}))._grid
    programme = Relaxation(Injections.of_shortfall(grid), None, Nodes.of(grid), []).programme
    assert programme.variable_table().lower[programme.implied[-1]] == pytest.approx([-0.4 * 1.1**2])

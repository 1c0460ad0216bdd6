"""A solver that fails is named, and what it left open is never handed out as proven."""

import re
from dataclasses import replace
from types import SimpleNamespace

import clarabel
import highspy
import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.formulation.programme import Programme
from gridswarm._power.solving.commitment.fixed import FixedDispatch, solve_convex
from gridswarm._power.solving.commitment.proof import CommitmentProof
from gridswarm._power.solving.deadline import Deadline, Ending, Status
from gridswarm._power.solving.highs import Highs
from gridswarm._power.solving.sizing.programme import SiteProgramme
from power.networks import read
from power.planning_cases import smooth_day
from power.solving.test_dynamic_losses import steep_day

OPTIMA = {"uc10": 563937.6875, "pbuc10": 109361.26364, "wps-day": 146372190.5}
SITE, BEST_OPERATION = [48.62, 50, 65], 180697116.73
RAMPED = {"p_min": 10, "p_max": 100, "linear": 10, "quadratic": 0.01, "ramp_up": 20, "ramp_down": 20}


def crash(*_):
    raise MemoryError("bad_alloc")


@pytest.fixture(params=["status", "exception", "error", "refusal"])
def failing_highs(request, monkeypatch):
    name, stand_in = {
        "status": ("getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError),
        "exception": ("run", crash),
        "error": ("run", lambda _: highspy.HighsStatus.kError),
        "refusal": ("passModel", lambda *_: highspy.HighsStatus.kError),
    }[request.param]
    monkeypatch.setattr(highspy.Highs, name, stand_in)


@pytest.fixture(params=["status", "exception"])
def failing_clarabel(request, monkeypatch):
    solve = crash if request.param == "exception" else lambda: SimpleNamespace(status="NumericalError")
    solver = SimpleNamespace(set_termination_callback=lambda _: None, solve=solve)
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *_: solver)


def assert_owned_up(result, solver):
    found = re.match(
        rf"{solver} failed \(.+\); the best answer found is proven to be within (.+?) %", result.message
    )
    assert found, result.message
    assert 1e-6 < result.gap <= float(found[1]) / 100
    assert f"(gap {result.gap:.2g})" in result.table()


@pytest.mark.parametrize("name", OPTIMA)
def test_a_failure_of_highs_is_named_beside_the_gap(name, failing_highs):
    result = gs.solve(name)
    assert_owned_up(result, "HiGHS")
    assert min(result.fun, result.bound) <= OPTIMA[name] <= max(result.fun, result.bound)


def test_a_failure_in_one_step_is_the_whole_runs():
    deadline = Deadline()
    deadline.part(1.0).fail("HiGHS", "why")
    assert deadline.ending() == Ending(Status.SOLVER_FAILED, "HiGHS failed (why)")


def test_a_false_infeasible_is_a_failure_too(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kInfeasible)
    for name in OPTIMA:
        assert_owned_up(gs.solve(name), "HiGHS")


@pytest.mark.parametrize("ask", [lambda site: site(SITE), lambda site: site.check(SITE).fun])
def test_an_operation_that_is_not_proven_comes_with_a_warning(ask, failing_highs):
    with pytest.warns(UserWarning, match=r"may be too high. HiGHS failed .* within \d+ % of the optimum"):
        assert ask(gs.problem("wps-day")) > 1.1 * BEST_OPERATION


@pytest.mark.filterwarnings("error")
def test_a_proven_operation_comes_with_none():
    assert gs.problem("wps-day")(SITE) == pytest.approx(BEST_OPERATION)


def test_a_search_says_what_a_failure_did_to_its_last_step_and_its_bound(failing_highs):
    result = gs.solve("wps-day", method="de", max_evals=300, seed=0, certify=True)
    assert re.search(
        "operation may not be the best. HiGHS failed.*bound is weak, since HiGHS", result.message
    )


def test_no_schedule_is_not_called_infeasible_after_a_failure(failing_highs):
    slow = {"p_min": 0, "p_max": 100, "linear": 30, "ramp_up": 10}
    result = gs.solve(gs.DynamicDispatch([{"p_min": 0, "p_max": 100, "linear": 10}, slow], [100, 110, 160]))
    assert not result.success
    assert re.fullmatch(
        r"HiGHS failed \(.+\) before a schedule was found\. That does not prove .*", result.message
    )


def test_missing_prices_are_explained(failing_highs):
    result = gs.solve(gs.DynamicDispatch([RAMPED], [10]))
    assert np.isnan(result.schedule["marginal_price"]).all()
    assert re.fullmatch(
        r"The optimum is proven\. HiGHS failed \(.+\) before every hour had its price\.", result.message
    )


def test_a_false_infeasible_neither_refuses_a_day_nor_takes_its_prices_in_silence(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kInfeasible)
    slow = {"p_min": 0, "p_max": 100, "linear": 30, "ramp_up": 10}
    result = gs.solve(gs.DynamicDispatch([{"p_min": 0, "p_max": 100, "linear": 10}, slow], [100, 110, 160]))
    assert re.match(r"HiGHS failed \(it called a feasible .*That does not prove", result.message)
    assert re.search("HiGHS failed .* had its price", gs.solve(gs.DynamicDispatch([RAMPED], [10])).message)


def test_nodes_without_a_relaxation_are_not_split_for_long(failing_clarabel):
    result = gs.solve(steep_day(1, 3, 4)[0])
    assert_owned_up(result, "Clarabel")
    assert 0 < result.nit < 10


def test_outputs_that_miss_their_rows_are_not_taken_however_cheap(monkeypatch):
    def short_of_demand(*arguments):
        found = solve_convex(*arguments)
        return replace(found, values=found.values - 1e-3, infeasibility=1e-3)

    units = [RAMPED, {"p_min": 0, "p_max": 99, "linear": 30}]
    case, on = gs.Commitment(units, [30, 90])._case, np.ones((2, 2), dtype=bool)
    monkeypatch.setattr("gridswarm._power.solving.commitment.fixed.solve_convex", short_of_demand)
    assert FixedDispatch(case, Deadline()).best(on).output.sum(axis=0) == pytest.approx([30, 90], abs=1e-9)


@pytest.mark.parametrize("ask", [lambda site: site(SITE), lambda site: site.check(SITE)])
def test_the_operation_of_given_capacities_is_checked(ask, monkeypatch):
    def halved(*given):
        found = design(*given)
        return replace(found, flows=found.flows._replace(grid_import=found.flows.grid_import / 2))

    design = SiteProgramme.design
    monkeypatch.setattr(SiteProgramme, "design", halved)
    with pytest.raises(gs.InternalError, match=r"fails its own check: .* of the load is not served"):
        ask(gs.problem("wps-day"))


@pytest.mark.parametrize("capacities", [SITE, [1e12, 1e12, 1e12], [-1e-7, 0, 1e-9]])
def test_rounding_in_an_operation_is_no_fault(capacities):
    check = gs.problem("wps-day").check(capacities, tolerance=1e-7 if capacities[0] < 0 else 0)
    assert np.isfinite(check.fun)
    assert {violation.rule for violation in check.violations} <= {"capacity"}


def test_a_failure_of_clarabel_is_named(failing_clarabel, monkeypatch):
    units = [RAMPED | {"linear": linear} for linear in (10, 10.3)] + [{"p_min": 0, "p_max": 99, "linear": 30}]
    assert gs.solve(gs.DynamicDispatch(units, [61.3, 170.7, 97.1, 43.9])).message.startswith(
        "Clarabel failed"
    )
    monkeypatch.setattr(CommitmentProof, "_relax_coupling", lambda _: None)  # which needs no Clarabel
    assert_owned_up(gs.solve(gs.Commitment([RAMPED | {"must_run": True}], None, [0, 90, 90])), "Clarabel")
    search = gs.solve(gs.Commitment([RAMPED], None, [0, 90, 90, 11]), method="de", seed=0, max_evals=99)
    assert "Its outputs may not be the best, since Clarabel failed" in search.message


@pytest.mark.parametrize(("name", "cost"), [("case5", 17479.896925), ("case30", 565.205966)])
def test_a_network_has_other_methods_to_fall_back_on(name, cost, failing_highs, failing_clarabel):
    result = gs.solve(read(name))
    assert (result.fun, result.message) == (pytest.approx(cost), "The optimum is proven.")


def test_a_misspelt_option_is_our_fault():
    programme = Programme()
    programme.constrain("one", (1, programme.variables("x", [0], 1)), lower=1)
    with pytest.raises(gs.InternalError, match="option presolv"):
        Highs(programme, presolv="off")


def test_only_rounding_is_called_rounding():
    result = gs.solve(smooth_day("ded5"), gap=0)
    assert 0 < result.gap < 1e-9
    assert result.message.startswith("Rounding keeps the gap from closing further; the best answer found is")

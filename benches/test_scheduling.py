"""Dynamic dispatch and commitment at least cost: what the exact method reaches, and how it grows.

The pglib-uc rows need that library's JSON files, in the folder that the variable PGLIB_UC names, and
`pip install gridx-egret`.
"""

import os
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from power.planning_cases import smooth_day

GAP_GOALS = {"ded5": 0.3, "ded5_loss": 1, "ded10": 0.1, "ded10_basu": 0.1, "ded30": 0.1}  # per cent
PROVEN = 1e-6  # both sides stop at this gap, so a smaller one is no better
PGLIB_DAYS = sorted(Path(os.environ["PGLIB_UC"]).glob("*.json")) if "PGLIB_UC" in os.environ else []


def solved_once(race, problem, **settings):
    """The result and its CPU seconds."""
    results = []
    (seconds,) = race(lambda: results.append(gs.solve(problem, **settings)), rounds=1)
    assert results[0].success
    return results[0], seconds


@pytest.mark.parametrize("name", GAP_GOALS)
def test_days_with_valve_points(race, report, name):
    problem = gs.problem(name)
    result, seconds = solved_once(race, problem)
    distance = 100 * (result.fun / problem.best_known - 1)
    detail = f"{result.fun:,.2f} $, {distance:+.4f} % from our best cost, in {seconds:.0f} s"
    report(f"`{name}`: proven gap in %", 100 * result.gap, detail, at_most=GAP_GOALS[name])


def test_a_convex_week_of_a_hundred_units(race, report):
    week, day = smooth_day("ded10", copies=10, days=7), smooth_day("ded10")
    long, short = race(lambda: gs.solve(week), lambda: gs.solve(day), rounds=2)
    detail = f"{long:.1f} s against {short:.2f} s, to a gap of {gs.solve(week).gap:.0e}"
    report("Convex dynamic dispatch: 100 units over a week ÷ 10 over a day", long / short, detail)


def test_the_copies_of_uc10(race, report):
    problems = [gs.problem(f"uc{size}") for size in (10, 20, 40, 60, 80, 100)]

    def prove(problem):
        result = gs.solve(problem)
        assert result.gap <= 1e-6
        assert result.fun == pytest.approx(problem.optimum, rel=1e-6)

    seconds = race(*(lambda one=one: prove(one) for one in problems), rounds=1)
    detail = ", ".join(f"`{one.name}` {spent:.1f} s" for one, spent in zip(problems, seconds, strict=True))
    report("Least-cost commitment to a gap of 1e-6: `uc100` ÷ `uc10`", seconds[-1] / seconds[0], detail)


def egret_gap(path, seconds):
    """The gap of Egret's tight formulation after HiGHS has had `seconds`. Building its model is free."""
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.appsi.solvers import Highs

    model = create_tight_unit_commitment_model(
        create_ModelData(str(path)), network_constraints="copperplate_power_flow"
    )
    solver = Highs()
    solver.config.time_limit, solver.config.mip_gap, solver.config.load_solution = seconds, PROVEN, False
    solver.highs_options = {"threads": 1}
    found = solver.solve(model)
    if found.best_feasible_objective is None:
        return np.inf
    return 1 - found.best_objective_bound / found.best_feasible_objective


@pytest.mark.parametrize("path", PGLIB_DAYS, ids=lambda path: path.stem)
def test_pglib_days_against_egret(race, report, path):
    pytest.importorskip("egret")
    problem = gs.Commitment.read(path)
    first, waited = solved_once(race, problem, options={"gap": 0.5})
    last = gs.solve(problem, options={"gap": PROVEN}, max_time=60)
    theirs = egret_gap(path, 60)
    detail = (
        f"{100 * theirs:.2g} % against {100 * last.gap:.2g} %; "
        f"our first schedule has {100 * first.gap:.2g} % after {waited:.1f} s"
    )
    report(
        f"pglib-uc {path.stem}, gap after 60 s: Egret on HiGHS ÷ ours",
        max(theirs, PROVEN) / max(last.gap, PROVEN),
        detail,
        at_least=1,
    )

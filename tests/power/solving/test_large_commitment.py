"""The Lagrangian relaxation of a commitment, against the MILP, and as a user meets it on large cases."""

from dataclasses import replace

import numpy as np
import pytest

import gridswarm as gs
from gridswarm import _core
from gridswarm._power.solving.commitment.fixed import FixedDispatch
from gridswarm._power.solving.commitment.milp import MilpProof
from gridswarm._power.solving.commitment.proof import CommitmentProof
from gridswarm._power.solving.day_ahead.plain import as_plain_commitment
from gridswarm._power.solving.deadline import Deadline
from power.days import random_day
from power.planning_cases import mixed_fleet, random_market, wavy_prices, weekly_load
from power.solving.test_least_cost import written


def with_every_rule(units, rng):
    extras = [
        {"shutdown_cost": 150},
        {"cold_startup_cost": 900, "cold_hours": 1},
        {"must_run": True, "initial_hours": 2},
        {"in_service": False},
        {"startup_limit": 90, "shutdown_limit": 85},
        {},
    ]
    return [unit | extras[rng.integers(len(extras))] for unit in units]


def small_problem(kind, seed, folder):
    rng = np.random.default_rng(seed)
    if kind == "strict":
        return written(random_day(rng, 5, 7), folder)
    units, demand, price = random_market(rng, 4, 7)
    units = with_every_rule(units, rng)
    held = sum(unit["p_min"] for unit in units if unit.get("must_run"))
    if kind == "load":
        peaker = {"p_min": 5, "p_max": demand.max() + held + 50, "linear": 70, "fixed": 400}
        return gs.Commitment([*units, peaker], demand + held + 5, reserve=20)
    return gs.Commitment(units, demand + held if kind == "ceiling" else None, price)


def by_the_milp(problem, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(CommitmentProof, "_relax_coupling", lambda _: None)
        return gs.solve(problem)


def without_the_milp(problem, monkeypatch, **settings):
    monkeypatch.setattr(MilpProof, "_prove_with", lambda *_: pytest.fail("the MILP was needed"))
    return gs.solve(problem, **settings)


@pytest.mark.parametrize("kind", ["load", "strict", "ceiling"])
def test_the_proven_optimum_lies_between_the_bound_and_each_schedule(kind, tmp_path, monkeypatch):
    below, above = [], []
    for seed in range(20):
        problem = small_problem(kind, seed, tmp_path)
        if not (result := by_the_milp(problem, monkeypatch)).success:
            continue
        case, sign, deadline = problem._case, 1 if problem.sense == "min" else -1, Deadline()
        lagrangian = _core.CommitmentLagrangian(replace(case, fleet=case.fleet.convexified()))
        prices, size = lagrangian.ascend(deadline, np.inf), abs(result.fun) + 1
        bound = max(prices.bound, lagrangian.tighten(deadline, prices, np.inf) or -np.inf)
        below.append((sign * result.fun - bound) / size)
        found = filter(None, (lagrangian.find_schedule(deadline, prices, attempt) for attempt in range(3)))
        checks = [problem.check({"on": on, "output": output}) for on, output in found]
        assert [check.violations for check in checks] == [[]] * len(checks)
        above.append(min([sign * (check.fun - result.bound) / size for check in checks], default=np.inf))
    assert len(below) >= 10
    assert min(below + above) >= -1e-9
    assert np.median(below) < 0.05
    assert np.median(above) < 0.005


@pytest.mark.parametrize("seed", range(12))
def test_a_price_taker_needs_no_milp_and_has_its_optimum(seed, tmp_path, monkeypatch):
    problem = small_problem("price", seed, tmp_path)
    milp, result = by_the_milp(problem, monkeypatch), without_the_milp(problem, monkeypatch)
    assert result.message == "The optimum is proven."
    assert milp.fun - 1e-7 <= result.fun <= milp.bound + 1e-7


def test_a_price_takers_year(monkeypatch):
    problem = gs.Commitment(mixed_fleet(1), None, wavy_prices(8760))
    result = without_the_milp(problem, monkeypatch)
    assert (result.gap <= 1e-12, result.nfev <= 3) == (True, True)


def test_covering_sets_tighten_the_bound_of_a_few_units():
    case, deadline = gs.Commitment(mixed_fleet(1), weekly_load(168), reserve="10%")._case, Deadline()
    lagrangian = _core.CommitmentLagrangian(case)
    prices = lagrangian.ascend(deadline, np.inf)
    assert lagrangian.tighten(deadline, prices, np.inf) > 1.005 * prices.bound


def test_a_long_horizon_stops_at_its_default_gap(monkeypatch):
    problem = gs.Commitment(mixed_fleet(1), weekly_load(1200), reserve="10%")
    assert without_the_milp(problem, monkeypatch).gap <= 3e-3


@pytest.fixture(scope="module")
def large():
    """A day of 130 units, and its result."""
    problem = gs.Commitment(mixed_fleet(10), 10 * weekly_load(48), reserve="10%")
    with pytest.MonkeyPatch.context() as patch:
        return problem, without_the_milp(problem, patch)


def test_a_large_fleet_stops_by_itself_and_says_how_near_it_is(large):
    _, result = large
    assert result.gap <= 1e-3
    assert result.message.startswith("This answer is proven to be within 0.0")
    assert result.message.endswith("% of the optimum.")


def test_its_prices_are_the_marginal_costs_of_the_units_that_are_free_to_move(large):
    problem, result = large
    fleet, output = problem._case.fleet, result.x
    rise = np.abs(np.diff(output, prepend=output[:, :1], append=output[:, -1:])) < fleet.ramp_up - 1
    is_free = (fleet.p_min + 1 < output) & (output < fleet.p_max - 1) & rise[:, 1:] & rise[:, :-1]
    errors = fleet.costs.linear + 2 * fleet.costs.quadratic * output - result.schedule["marginal_price"]
    assert is_free.any(axis=0).sum() > 40
    assert np.abs(errors[is_free]).max() < 1e-3


def test_it_prints_a_screenful_whose_totals_are_whole(large):
    problem, result = large
    lines = result.table().splitlines()
    assert len(lines) <= 50
    assert "... and 120 more units" in lines
    (total,) = (line.split() for line in lines if line.startswith("total"))
    assert (total[1], total[-1]) == (f"{problem._case.demand.sum():,.1f}", f"{result.fun:,.2f}")
    first = next(line.split() for line in lines if line.startswith("1-2"))
    assert first[1] == f"{result.schedule['marginal_price'][:2].mean():,.2f}"
    assert len(problem._view(result).sheet().rows) == 48


def test_a_long_horizon_is_printed_in_runs_of_hours():
    unit = {"p_min": 0, "p_max": 9, "linear": 3}
    for problem in (gs.Commitment([unit], None, [5] * 1000), gs.DynamicDispatch([unit], [5] * 1000)):
        assert "961-1000" in (text := gs.solve(problem).table())
        assert len(text.splitlines()) <= 35


def test_a_large_fleet_under_a_ceiling_on_sales(monkeypatch):
    problem = gs.Commitment(mixed_fleet(9), 9 * weekly_load(48), wavy_prices(48))
    result = without_the_milp(problem, monkeypatch)
    assert result.gap <= 1e-3
    assert (result.x.sum(axis=0) > problem._case.demand - 1e-6).any()


@pytest.mark.parametrize(
    ("copies", "hours", "at_least_cost", "for_profit"),
    [
        (8, 24, 1e-6, 1e-6),
        (16, 24, 1e-4, 1e-6),
        (17, 24, 3e-3, 3e-3),
        (1, 1200, 3e-3, 1e-6),
        (1, 4000, 3e-3, 3e-3),
    ],
)
def test_a_case_that_the_milp_may_prove_keeps_its_fine_default_gap(copies, hours, at_least_cost, for_profit):
    units, load = mixed_fleet(copies), copies * weekly_load(hours)
    assert gs.Commitment(units, load)._default_gap == at_least_cost
    assert gs.Commitment(units, load, wavy_prices(hours))._default_gap == for_profit


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(MilpProof, "_is_large", True)


def stalling(monkeypatch, attempts):
    """Makes the first so many attempts of the sweeps stall. Returns the list of all attempts."""
    made, real = [], _core.CommitmentLagrangian

    class Stalling:
        def __init__(self, case):
            self.real = real(case)
            self.ascend, self.tighten = self.real.ascend, self.real.tighten

        def find_schedule(self, deadline, prices, attempt):
            made.append(attempt)
            return None if attempt < attempts else self.real.find_schedule(deadline, prices, attempt)

    monkeypatch.setattr(_core, "CommitmentLagrangian", Stalling)
    return made


def test_sweeps_that_stall_are_restarted(as_if_large, monkeypatch):
    made = stalling(monkeypatch, 2)
    assert without_the_milp(gs.problem("uc40"), monkeypatch, gap=0.004).gap <= 0.004
    assert made == [0, 1, 2]


def test_sweeps_that_always_stall_leave_the_work_to_the_milp(as_if_large, monkeypatch):
    made = stalling(monkeypatch, np.inf)
    assert gs.solve("uc10").fun == pytest.approx(563937.6875, rel=1e-6)
    assert made == [0, 1, 2, 3]


def test_the_milp_starts_from_the_sweeps_schedule_and_their_bound(as_if_large, monkeypatch):
    gaps = []
    monkeypatch.setattr(
        MilpProof, "_prove_with", lambda proof, _: gaps.append(1 - proof.bound / proof.objective)
    )
    gs.solve("uc40")
    assert 0 < gaps[0] < 0.004


def test_a_day_that_only_the_ramps_make_infeasible_is_still_proven_so(as_if_large):
    slow = {"p_min": 0, "p_max": 100, "linear": 10, "ramp_up": 10, "p_initial": 50, "must_run": True}
    result = gs.solve(gs.Commitment([slow], [50, 55, 90]))
    assert result.message.startswith("No schedule is feasible: the ramps")


def test_a_small_fleet_that_the_milp_leaves_open_ends_with_the_sweeps(monkeypatch):
    monkeypatch.setattr(MilpProof, "_prove_with", lambda *_: None)
    assert gs.solve("uc40").gap < 0.004


def test_outputs_that_start_at_their_limits_may_leave_them():
    slow = {"p_min": 0, "p_max": 100, "linear": 10, "ramp_up": 30, "ramp_down": 30}
    case = gs.Commitment([slow, {"p_min": 0, "p_max": 100, "linear": 50}], [100, 20, 100])._case
    near = np.array([[0.0, 0, 0], [100, 20, 100]])
    best = FixedDispatch(case, Deadline()).best(np.ones((2, 3), dtype=bool), near)
    assert best.output[0] == pytest.approx([50, 20, 50])


def test_prices_under_strict_ramps_need_no_second_dispatch(tmp_path, monkeypatch):
    solved = (written(random_day(np.random.default_rng(seed), 5, 7), tmp_path) for seed in range(12))
    pairs = [(problem, result) for problem in solved if (result := gs.solve(problem)).success]
    assert len(pairs) >= 6
    for problem, result in pairs:
        # A plain schedule is dispatched afresh, and its reserves come from the solver.
        again = problem._arrays(problem._schedule(result.schedule), Deadline())[0]["marginal_price"]
        assert result.schedule["marginal_price"] == pytest.approx(again, abs=1e-6, nan_ok=True)


WIND = {"name": "wind", "p_min": 0, "p_max": 900, "linear": 0}


def windy_day(copies, wind=(), **blocks):
    profiles = {"wind": copies * (450 + 400 * np.cos(np.arange(24) / 3))} | blocks.pop("profiles", {})
    units = [*mixed_fleet(copies), WIND | dict(wind)]
    return gs.Commitment(units, copies * weekly_load(24), reserve="5%", profiles=profiles, **blocks)


def test_free_wind_with_a_profile_does_not_keep_a_large_fleet_from_the_method(monkeypatch):
    assert without_the_milp(windy_day(17), monkeypatch).gap <= 2e-3


def test_the_plain_commitment_of_a_windy_day_has_its_optimum():
    problem = windy_day(1)
    plain = gs.Commitment._of(as_plain_commitment(problem._case).case, {}, "cost")
    assert gs.solve(plain).fun == pytest.approx(gs.solve(problem).fun, rel=2e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"storage": [{"power": 9, "energy": 9}]},
        {"shedding": 500},
        {"step": "30min"},
        {"wind": {"linear": -5}},
        {"wind": {"p_min": 10}},
        {"wind": {"ramp_up": 50, "must_run": True, "initial_hours": 1}},
        {"wind": {"energy_max": 900}},
        {"profiles": {"wind": {"p_max": [9] * 24, "linear": [-1] * 24}}},
        {"profiles": {"wind": {"p_min": [0] * 24}}},
        {"profiles": {"G1": [800] * 24}},
    ],
)
def test_any_other_day_ahead_is_left_to_the_milp(changes):
    assert as_plain_commitment(windy_day(1, **changes)._case) is None


def test_no_solver_is_blamed_where_no_unit_runs():
    result = gs.solve(gs.Commitment([{"p_min": 10, "p_max": 100, "linear": 10}], [0, 0]))
    assert result.message == "The optimum is proven."

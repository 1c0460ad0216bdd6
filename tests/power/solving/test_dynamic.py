"""The exact method of a dynamic dispatch."""

import itertools
import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

import gridswarm as gs
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dynamic.proof import DynamicProof
from power.planning_cases import smooth_day

UNIT = {"p_min": 0, "p_max": 100, "linear": 10}


def random_unit(rng):
    """Limits and ramps on no grid; some with valve points, a zone, two fuels or an initial output."""
    low, span = rng.uniform(0, 30), rng.uniform(40, 100)
    ends = [low + span * rng.uniform(0.3, 0.7)] * (rng.random() < 0.4) + [low + span]
    fuels = [
        {
            "up_to": end,
            "fixed": rng.uniform(0, 80),
            "linear": rng.uniform(5, 12),
            "quadratic": rng.uniform(-0.005, 0.03),
        }
        | {
            "valve_amplitude": rng.choice([0, 60, 150]),
            "valve_frequency": rng.uniform(0.05, 0.2),
            "valve_origin": low,
        }
        for end in ends
    ]
    unit = {"p_min": low, "p_max": low + span, "fuels": fuels}
    unit |= {ramp: span * rng.uniform(0.15, 0.5) for ramp in ("ramp_up", "ramp_down")}
    if rng.random() < 0.5:
        unit["zones"] = [np.add(low + span * rng.uniform(0.1, 0.7), [0, rng.uniform(1, 8)]).tolist()]
    return unit | ({"p_initial": low + span * rng.uniform(0.4, 0.6)} if rng.random() < 0.3 else {})


def plain_cost(unit, p):
    """Infinite where the output is not allowed."""
    cost = np.full(p.shape, np.inf)
    for fuel in unit["fuels"][::-1]:
        ripple = np.abs(
            fuel["valve_amplitude"] * np.sin(fuel["valve_frequency"] * (fuel["valve_origin"] - p))
        )
        cost = np.where(
            p <= fuel["up_to"], fuel["fixed"] + fuel["linear"] * p + fuel["quadratic"] * p**2 + ripple, cost
        )
    is_barred = (p < unit["p_min"]) | sum((low < p) & (p < high) for low, high in unit.get("zones", []))
    return np.where(is_barred, np.inf, cost)


def enumerated(units, demand, b):
    """The cheapest path over a fine grid of all units but the last, which balances. No bound may pass it."""
    points = {2: 900, 3: 36}[len(units)]
    grids = [np.linspace(unit["p_min"], unit["p_max"], points) for unit in units[:-1]]
    free = np.array(list(itertools.product(*grids))).T
    before, paths = np.array([[unit.get("p_initial", np.nan)] for unit in units]), np.zeros(1)
    for load in demand:
        outputs = np.vstack([free, load - free.sum(axis=0)])
        for _ in range(30):
            outputs[-1] = load + (outputs * (b @ outputs)).sum(axis=0) - free.sum(axis=0)
        cost = sum(plain_cost(unit, p) for unit, p in zip(units, outputs, strict=True))
        outputs, cost = outputs[:, cost < np.inf], cost[cost < np.inf]
        steps = np.tile(paths[:, None], len(cost))
        for unit, then, now in zip(units, before, outputs, strict=True):
            rise = now - then[:, None]
            steps[(rise > unit["ramp_up"]) | (-rise > unit["ramp_down"])] = np.inf
        before, paths = outputs, steps.min(axis=0, initial=np.inf) + cost
    return paths.min(initial=np.inf)


@pytest.mark.parametrize("seed", range(36))
def test_no_bound_passes_an_enumerated_schedule(seed):
    rng = np.random.default_rng(seed)
    units = [random_unit(rng) for _ in range(2 + seed % 2)]
    units[-1] = units[0] if seed % 6 == 5 else units[-1]
    least, most = (sum(unit[limit] for unit in units) for limit in ("p_min", "p_max"))
    demand = least + (most - least) * (0.5 + np.cumsum(rng.uniform(-0.17, 0.17, 4)))
    b = rng.uniform(-1e-4, 3e-4, (len(units),) * 2) * (seed % 3 == 0)
    problem, best = gs.DynamicDispatch(units, demand, b if b.any() else None), enumerated(units, demand, b)
    result = gs.solve(problem, seed=0)
    if math.isinf(best):
        assert result.success or result.message.startswith("No schedule is feasible")
        return
    assert sum(
        plain_cost(unit, p.clip(unit["p_min"], unit["p_max"])).sum()
        for unit, p in zip(units, result.x, strict=True)
    ) == pytest.approx(result.fun)
    assert result.fun <= best * (1 + 1e-4)
    # The method stops early once the other bounds suffice, so this one is tried by itself too.
    least_eigenvalue = np.linalg.eigvalsh(b + b.T)[0] / 2
    shared = problem._case.native.decomposition_bound(
        result.x, least_eigenvalue=least_eigenvalue, target=0.998 * result.fun, deadline=Deadline()
    )
    assert 0.95 * result.fun < shared <= min(best, result.fun)
    assert result.bound <= best


@pytest.mark.parametrize(("name", "cost"), [("ded5", 39660.2538), ("ded10", 1002055.51)])
def test_the_optima_without_valve_points(name, cost):
    result = gs.solve(smooth_day(name))
    assert (result.fun, result.message) == (pytest.approx(cost, abs=0.005), "The optimum is proven.")
    assert result.gap <= 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_convex_days_are_proven(seed):
    """With linear and piecewise-linear units, fixed ones, ramps of zero, initial outputs and losses."""
    rng = np.random.default_rng(seed)
    units, walk = [], []
    for _ in range(rng.integers(2, 7)):
        span, ramp = (
            rng.choice([0, 50, 200], p=[0.1, 0.5, 0.4]),
            rng.choice([0, 8, 20, np.inf], p=[0.1, 0.4, 0.4, 0.1]),
        )
        unit = {"p_min": 10, "p_max": 10 + span, "ramp_up": ramp, "ramp_down": ramp * rng.choice([0.5, 1])}
        slope, steps = rng.uniform(5, 30), rng.uniform(-0.5, 1, 7) * min(ramp, span)
        kinked = [
            {"up_to": 35 + 500 * k, "fixed": -35 * 6 * k, "linear": slope + 6 * k, "quadratic": 0}
            for k in (0, 1)
        ]
        walk.append(
            list(
                itertools.accumulate(
                    steps, lambda p, step, span=span: np.clip(p + step, 10, 10 + span), initial=10 + span / 2
                )
            )
        )
        unit |= (
            {"fuels": kinked} if rng.random() < 0.3 else {"linear": slope, "quadratic": rng.choice([0, 0.02])}
        )
        units.append(unit | ({"p_initial": walk[-1][0]} if rng.random() < 0.4 else {}))
    walk, b = np.array(walk)[:, 1:], (np.eye(len(units)) + 0.3) * 1e-4 * (seed % 3 == 0)
    problem = gs.DynamicDispatch(
        units, walk.sum(axis=0) - (walk * (b @ walk)).sum(axis=0), b if b.any() else None
    )
    result = gs.solve(problem)
    assert result.bound <= result.fun <= problem(walk) + 1e-6
    assert result.gap <= 1e-9


def test_a_convex_day_agrees_with_slsqp():
    units = [
        UNIT | {"quadratic": 0.05, "ramp_up": 15, "ramp_down": 10},
        UNIT | {"linear": 25, "quadratic": 0.01},
    ]
    demand = np.array([40, 120, 130, 30])
    problem = gs.DynamicDispatch(units, demand)
    rules = {
        "type": "ineq",
        "fun": lambda p: np.r_[15 - np.diff(p), 10 + np.diff(p), demand - p, 100 - demand + p],
    }
    found = minimize(
        lambda p: problem([p, demand - p]),
        np.array([35.0, 50, 50, 30]),
        bounds=[(0, 100)] * 4,
        constraints=rules,
    )
    assert gs.solve(problem).fun == pytest.approx(found.fun, rel=1e-6)


def test_five_units_reach_the_best_known_cost_within_a_proven_half_per_cent():
    result = gs.solve("ded5", seed=0, options={"gap": 5e-3})
    assert result.fun == pytest.approx(42524.28, rel=1e-4)
    assert 41628.9 < result.bound < 42524.28  # above the sum of the hours' own optima
    assert re.fullmatch(
        r"This answer is proven to be within 0\.[34]\d* % of the optimum\.|.* 0\.5 %.*", result.message
    )


def test_the_answer_is_the_same_every_time_and_a_seed_of_ones_own_is_shown():
    case = gs.problem("ded5")._case.record()
    problem = gs.DynamicDispatch(case["units"], case["demand"][:5])
    for seed in (3, None):
        first, second = (gs.solve(problem, seed=seed, gap=0.01) for _ in range(2))
        assert (first.x.tolist(), first.bound, first.seed) == (second.x.tolist(), second.bound, seed or 0)
        assert ("seed" in first.table()) == bool(seed)


@pytest.mark.parametrize("seconds", [1e-4, 0.3])
def test_a_day_cut_short_has_a_checked_schedule_and_a_true_gap(seconds):
    result = gs.solve("ded30", max_time=seconds)
    assert gs.problem("ded30").check(result).feasible
    assert result.bound is None or result.bound < 3045543.87
    assert "time limit" in result.message


def changed(name, hour, megawatts):
    case = gs.problem(name)._case.record()
    return case["units"], np.where(np.arange(24) == hour - 1, megawatts, case["demand"])


@pytest.mark.parametrize(
    ("case", "words", "shortfall"),
    [
        (changed("ded5", 12, 930), "in hour 12 the demand of 930 MW is 5 MW above the capacity of 925 MW", 5),
        (
            changed("ded5", 3, 140),
            "in hour 3 the demand of 140 MW is 10 MW below the least output of 150 MW",
            10,
        ),
        (
            changed("ded10", 2, 1526),
            "from hour 1 to hour 2 the demand rises by 490 MW, 10 MW more than the 480",
            10,
        ),
        (
            ([UNIT, UNIT | {"ramp_up": 10}], [0, 100, 200]),
            "in hour 3 the ramps let the fleet give at most 120 MW, 80 MW short",
            80,
        ),
        (([UNIT | {"zones": [[20, 60]]}], [10, 30]), "in hour 2 no outputs outside the prohibited zones", 10),
        (
            ([UNIT | {"p_initial": 10, "ramp_up": 5}], [15, 22]),
            "in hour 2 the demand of 22 MW is 2 MW above",
            2,
        ),
    ],
)
@pytest.mark.parametrize("method", ["exact", "de"])
def test_an_infeasible_day_names_the_hour_the_rule_and_the_shortfall(case, words, shortfall, method):
    result = gs.solve(gs.DynamicDispatch(*case), method=method)
    assert not result.success
    assert words in result.message
    assert result.violation == pytest.approx(shortfall)


def test_the_time_limit_sets_the_work_of_the_search_and_a_cut_by_the_clock_is_named(monkeypatch):
    """The clock stands still but for one jump, so the machine's speed plays no part."""
    now = [0.0]
    monkeypatch.setattr("gridswarm._power.solving.deadline.time", SimpleNamespace(monotonic=lambda: now[0]))

    def searched(seconds, jump=0.0):
        def on_poll(_):
            now[0] = jump
            return False

        now[0] = 0.0
        proof = DynamicProof(gs.problem("ded10")._case, Deadline(seconds, on_poll, 1e-3, started=0.0), 0)
        proof._anneal()
        return proof.objective, proof.claim(proof.best, {}).remark

    (short, remark), (longer, _) = searched(0.1), searched(0.5)
    assert (searched(0.1), remark) == ((short, ""), "")
    assert longer != short
    assert searched(60, jump=40)[1].startswith("The clock cut the search short")

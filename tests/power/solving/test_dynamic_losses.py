"""Days with losses that need nearly all of their ramps. Negative prices make them non-convex."""

import numpy as np
import pytest
from scipy.optimize import minimize

import gridswarm as gs
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dynamic.nodes import Node
from gridswarm._power.solving.dynamic.proof import DynamicProof


def steep_day(seed, size, hours):
    """The problem, and a schedule in which every unit moves by all but 1 MW of its ramp."""
    rng = np.random.default_rng(seed)
    low, ramp = rng.uniform(10, 100, size), rng.uniform(20, 80, size)
    high, known = low + rng.uniform(150, 400, size), [low + rng.uniform(0, 150, size)]
    for _ in range(hours - 1):
        known.append(np.clip(known[-1] + rng.choice([-1, 1]) * (ramp - 1), low, high))
    known, mixing = np.array(known).T, rng.uniform(-1, 1, (size, size))
    b = np.diag(rng.uniform(5e-5, 3e-4, size)) + [0, 2e-5, -1e-4][seed % 3] * mixing @ mixing.T / size
    units = [
        {
            "p_min": p,
            "p_max": q,
            "linear": rng.uniform(10, 40),
            "quadratic": 0.01,
            "ramp_up": r,
            "ramp_down": r,
        }
        for p, q, r in zip(low, high, ramp, strict=True)
    ]
    losses = {"B": b, "B0": rng.uniform(-0.01, 0.01, size), "B00": 0.3}
    demand = known.sum(axis=0) - (known * (b @ known)).sum(axis=0) - losses["B0"] @ known - 0.3
    return gs.DynamicDispatch(units, demand, losses), known


def local_optimum(problem, start):
    case = problem._case

    def rules(x):
        rise = np.diff(x.reshape(start.shape))
        return np.append(case.fleet.ramp_up - rise, case.fleet.ramp_down + rise)

    def balance(x):
        return x.reshape(start.shape).sum(axis=0) - case.demand - case.loss(x.reshape(start.shape))

    def balance_slopes(x):
        weights, _ = case.linear_balance(x.reshape(start.shape))
        return np.hstack([np.diag(row) for row in weights])

    rule_slopes = np.transpose([rules(step) - rules(0 * step) for step in np.eye(start.size)])
    constraints = [
        {"type": "ineq", "fun": rules, "jac": lambda x: rule_slopes},
        {"type": "eq", "fun": balance, "jac": balance_slopes},
    ]
    return minimize(
        lambda x: problem(x) / 1e3,
        start.ravel(),
        bounds=problem.bounds.reshape(-1, 2),
        constraints=constraints,
        tol=1e-11,
    ).x


@pytest.mark.parametrize("seed", range(30))
def test_a_steep_day_is_proven_and_no_local_optimum_passes_its_bound(seed):
    problem, known = steep_day(seed, 2 + seed % 2, 2 + seed % 4)
    result = gs.solve(problem, gap=1e-7)
    assert result.message == "The optimum is proven."
    assert result.gap <= 1e-7
    rng = np.random.default_rng(seed)
    starts = [known, *(rng.uniform(*np.moveaxis(problem.bounds, -1, 0)) for _ in range(2))]
    checks = [problem.check(x, tolerance=1e-9) for x in (known, *(local_optimum(problem, x) for x in starts))]
    assert result.bound <= min(check.fun for check in checks if check.feasible)


def holds(node, output):
    ranges = (node.low, output, node.high), (node.least, np.diff(output), node.most)
    return all(((low - 1e-6 <= value) & (value <= high + 1e-6)).all() for low, value, high in ranges)


@pytest.mark.parametrize("seed", range(12))
def test_no_cut_or_branch_loses_a_schedule_that_beats_the_incumbent(seed):
    problem, known = steep_day(seed, 2 + seed % 2, 2 + seed % 4)
    proof = DynamicProof(problem._case, Deadline(), 0)
    proof.offer = lambda output: None
    for output in (known, gs.solve(problem).x):
        node, proof.objective = Node.root(proof.case, proof.best), problem(output) + 0.01
        for _ in range(10):
            bound, node = proof._relax(node, -np.inf)
            assert bound <= problem(output) + 1e-5
            node, *_ = [child for child in node.children(proof.case) if holds(child, output)]


@pytest.mark.parametrize("seed", range(3))
def test_a_node_that_is_closed_within_a_wide_gap_still_holds_the_bound_down(seed):
    problem, known = steep_day(seed, 2, 2)
    proof = DynamicProof(problem._case, Deadline(gap=0.01), 0)
    optimum = gs.solve(problem).fun
    proof.offer = lambda output: None
    proof.best, proof.objective, proof.bound = known, 1.005 * optimum, 0.0
    proof._branch(100)
    assert 0.99 * proof.objective <= proof.bound <= optimum


def test_valve_points_do_not_keep_the_losses_from_being_branched_on():
    ripple = {"quadratic": 0.007, "valve_amplitude": 100, "valve_frequency": 0.05}
    units = [
        {"p_min": low, "p_max": high, "linear": linear, "ramp_up": ramp, "ramp_down": ramp} | ripple
        for low, high, linear, ramp in ((38, 269, 19, 58), (21, 404, 33, 16))
    ]
    b, known = (
        np.array([17e-5, 23e-5]),
        np.array([[136, 78.6, 136.6, 84.5, 38], [148, 132.2, 148.2, 133, 119]]),
    )
    problem = gs.DynamicDispatch(units, known.sum(axis=0) - b @ known**2, np.diag(b))
    result = gs.solve(problem)
    assert 0.98 * result.fun <= result.bound <= problem(known)
    assert result.message.startswith("The limit on nodes is reached; ")


def test_linear_costs_are_proven_where_every_ramp_binds():
    rows = (52, 400, 24, 44), (52, 260, 35, 23), (53, 369, 18, 43), (89, 283, 12, 19)
    units = [
        {"p_min": low, "p_max": high, "linear": linear, "ramp_up": ramp, "ramp_down": ramp}
        for low, high, linear, ramp in rows
    ]
    first, ramps = np.array([[140.0], [220], [326], [92]]), np.array(rows)[:, 3:]
    b, known = np.array([23e-5, 6e-5, 19e-5, 5e-5]), np.hstack([first, first + 0.999 * ramps])
    result = gs.solve(gs.DynamicDispatch(units, known.sum(axis=0) - b @ known**2, np.diag(b)))
    assert result.gap <= 1e-9


@pytest.mark.parametrize("seed", range(30))
def test_a_long_steep_day_has_a_schedule(seed):
    problem, known = steep_day(seed, 3 + seed % 4, 8 + seed % 17)
    result = gs.solve(problem, method="de", max_evals=1, seed=0)
    assert problem.check(known).feasible
    assert problem.check(result).feasible


def test_the_default_gap_holds_where_the_tangent_cuts_off_every_schedule():
    units = [
        {"p_min": low, "p_max": high, "linear": linear, "quadratic": 0.01, "ramp_up": ramp, "ramp_down": ramp}
        for low, high, linear, ramp in ((30, 350, 18, 70), (90, 420, 19, 40), (60, 450, 38, 30))
    ]
    b, known = np.array([24e-5, 19e-5, 9e-5]), np.array([[324.0, 255], [149, 110], [430, 401]])
    result = gs.solve(gs.DynamicDispatch(units, known.sum(axis=0) - b @ known**2, np.diag(b)))
    assert result.fun == pytest.approx(43112.3716)
    assert result.gap <= 1e-9

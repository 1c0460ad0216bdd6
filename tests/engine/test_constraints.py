from collections import deque

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import gridswarm as gs

BOX = [(-3, 3)] * 2


def distance(x):
    return (x[0] - 2) ** 2 + (x[1] - 1) ** 2


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (LinearConstraint([1, 1], ub=1), [1, 0]),
        (LinearConstraint(sparse.csr_array([[1, 1], [1, -1]]), [1, -9], [1, 0]), [0.5, 0.5]),
        (NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, 0.5, 1.25), [1, 0.5]),
        (NonlinearConstraint(lambda x: [x[0], x[1]], [-1, 2], [0, 2]), [0, 2]),
        (Bounds([-1, -1], [0.5, 2]), [0.5, 1]),
        ({"type": "ineq", "fun": lambda x, a: a - x[0], "args": (-1,)}, [-1, 1]),
        ([{"type": "eq", "fun": lambda x: x[0] - x[1]}, LinearConstraint([0, 1], lb=2)], [2, 2]),
        (NonlinearConstraint(lambda x: x[0], -np.inf, np.inf), [2, 1]),
    ],
)
def test_scipys_forms(constraints, expected, vectorized):
    box = Bounds([-3, -3], [3, 3])
    result = gs.minimize(
        distance, box, constraints=constraints, vectorized=vectorized, seed=1, max_evals=2000
    )
    assert result.success
    assert result.x == pytest.approx(expected, abs=1e-3)
    assert result.fun == pytest.approx(distance(expected), abs=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_polish_agrees_with_slsqp_on_convex_problems(seed):
    rng = np.random.default_rng(seed)
    dim = rng.integers(2, 9)
    root, centre, inside = rng.normal(size=(dim, dim)), rng.normal(0, 3, dim), rng.uniform(-1, 1, dim)
    planes = rng.normal(size=(4, dim))
    constraints = [
        LinearConstraint(planes[:3], ub=planes[:3] @ inside + rng.uniform(0, 1, 3)),
        LinearConstraint(planes[3:], planes[3] @ inside, planes[3] @ inside),
        NonlinearConstraint(lambda x: x @ x, -np.inf, inside @ inside + 1),
    ]

    def fun(x):
        return np.sum((root @ (x - centre)) ** 2) + np.exp(x).sum()

    box, x0 = [(-2, 2)] * dim, rng.uniform(-2, 2, dim)
    oracle = optimize.minimize(fun, inside, method="SLSQP", bounds=box, constraints=constraints, tol=1e-11)
    result = gs.minimize(
        fun, box, constraints=constraints, x0=x0, method="woa", population=1, max_iters=0, polish=True, seed=0
    )
    assert result.success
    assert result.fun == pytest.approx(oracle.fun, rel=1e-6)


def test_the_shrinking_tolerance_solves_an_equality():
    circle = {"type": "eq", "fun": lambda x: x[0] ** 2 + x[1] ** 2 - 1.25}
    result = gs.minimize(distance, BOX, constraints=circle, vectorized=True, method="de", seed=1)
    assert result.success
    assert result.fun == pytest.approx(1.25, abs=1e-6)
    assert result.history[-1, 1] == result.fun


def test_a_weak_penalty_is_no_success_and_not_part_of_fun():
    left = {"type": "ineq", "fun": lambda x: -x[0]}
    result = gs.minimize(distance, BOX, constraints=left, options={"penalty": 1}, method="de", seed=1)
    assert not result.success
    assert (result.x[0], result.violation, result.fun) == pytest.approx((1.5, 1.5, 0.25), abs=1e-6)


def test_constraint_tol_widens_what_is_feasible():
    left = {"type": "ineq", "fun": lambda x: -x[0]}
    result = gs.minimize(
        distance, BOX, constraints=left, options={"constraint_tol": 0.5}, method="de", seed=1
    )
    assert result.success
    assert result.x[0] == pytest.approx(0.5)


def test_a_nan_constraint_is_violated():
    undefined = {"type": "ineq", "fun": lambda x: np.nan if x[0] > 0 else 1.0}
    assert gs.minimize(distance, BOX, constraints=undefined, seed=1, max_evals=2000).x[0] <= 0
    never = {"type": "ineq", "fun": lambda x: np.nan}
    assert not gs.minimize(distance, BOX, constraints=never, seed=1, max_evals=200).success


def test_a_knapsack():
    values, weights = np.array([60, 100, 120, 30, 75]), [10, 20, 30, 5, 25]
    limit = LinearConstraint(weights, ub=55)
    result = gs.maximize(
        values.dot, [(0, 1)] * 5, integrality=True, constraints=limit, seed=1, max_evals=2000
    )
    assert (result.x.tolist(), result.fun) == ([0, 1, 1, 1, 0], 250)


@pytest.mark.parametrize(
    ("constraints", "cause"),
    [
        (lambda x: x[0], "must be a LinearConstraint"),
        ({"type": "less", "fun": sum}, "needs 'type'"),
        ({"type": "eq", "fun": sum, "arg": 1}, "did you mean 'args'"),
        (LinearConstraint([1, 2, 3], 0, 1), "2 columns"),
        (NonlinearConstraint(sum, 1, 0), "lb <= ub"),
        (NonlinearConstraint(lambda x: x, [0, 0, 0], 1), "has 2 values"),
        ({"type": "ineq", "fun": lambda x: None}, r"what constraints\[0\] returns"),
        ({"type": "ineq", "fun": lambda x: x[x > 0]}, r"constraints\[0\]"),
    ],
)
def test_a_bad_constraint_is_named(constraints, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.minimize(distance, BOX, constraints=constraints, seed=1)


@pytest.mark.parametrize("dim", [30, 400])
def test_a_portfolio_of_many_shares(dim):
    risks = np.linspace(1, 10, dim)
    rules = [LinearConstraint(np.ones(dim), 1, 1), LinearConstraint(np.arange(dim) < 10, ub=0.01)]
    result = gs.minimize(
        lambda x: risks @ x**2,
        [(0, 1)] * dim,
        constraints=rules,
        vectorized=True,
        seed=1,
        max_evals=200 * dim,
    )
    # Each of the two groups spreads its total in inverse proportion to risk.
    assert result.success
    assert result.fun == pytest.approx(
        0.01**2 / sum(1 / risks[:10]) + 0.99**2 / sum(1 / risks[10:]), rel=1e-5
    )


@pytest.mark.parametrize("seed", range(12))
def test_inequalities_hold_exactly_however_they_are_summed(seed):
    rng = np.random.default_rng(seed)
    dim = rng.integers(2, 7)
    planes, limits = np.vstack([np.ones(dim), rng.uniform(0, 2, (2, dim))]), np.array([1, 1.1, 1.2])
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 0.6)
    rules, centre = [LinearConstraint(planes, ub=limits), ball], rng.uniform(0, 2, dim)
    call = {"fun": lambda x: ((x - centre) ** 2).sum(), "bounds": [(0, 1)] * dim, "constraints": rules}
    result = gs.minimize(**call, seed=seed, max_evals=3000 if seed % 2 else 40 * dim)
    x = result.x
    assert (result.success, result.violation) == (True, 0)
    assert x @ x <= 0.6
    assert np.all(planes @ x <= limits)
    assert all(
        np.subtract.reduce([limit, *(plane * x)]) >= 0 for plane, limit in zip(planes, limits, strict=True)
    )
    oracle = optimize.minimize(**call, x0=np.zeros(dim), method="SLSQP", tol=1e-12)
    assert result.fun == pytest.approx(oracle.fun, rel=1e-7)


def test_points_that_lie_exactly_on_a_plane_are_feasible():
    call = {"fun": distance, "bounds": BOX, "max_evals": 1}
    assert gs.minimize(**call, x0=[0.25, 0.25], constraints=LinearConstraint([3, 1], ub=1)).success
    whole = LinearConstraint([0.1, 0.2], ub=0.5)
    assert gs.minimize(**call, x0=[1, 2], constraints=whole, integrality=True).success
    opposite = LinearConstraint([[0.7, 3], [-0.7, -3]], ub=[1, -1])
    result = gs.minimize(distance, BOX, constraints=opposite, seed=1, max_evals=1000)
    assert (result.success, result.fun) == (True, pytest.approx(3.4**2 / 9.49))


@pytest.mark.parametrize("method", ["auto", "de"])
@pytest.mark.parametrize("kind", ["eq", "ineq"])
@pytest.mark.parametrize("unit", [1e-30, 1e-9, 1e9, 1e15])
def test_a_constraints_unit_does_not_matter(unit, kind, method):
    circle = {"type": kind, "fun": lambda x: unit * (np.pi - x[0] ** 2 - x[1] ** 2)}
    result = gs.minimize(
        distance, BOX, constraints=circle, vectorized=True, method=method, polish=True, seed=1, max_evals=3000
    )
    assert result.success
    assert result.fun == pytest.approx((5**0.5 - np.pi**0.5) ** 2, abs=1e-6)


def test_a_wide_box_does_not_loosen_an_equality():
    circle = {"type": "eq", "fun": lambda x: x @ x - 1.25}
    result = gs.minimize(distance, [(-1e6, 1e6)] * 2, constraints=circle, seed=1, max_evals=2000)
    assert result.success
    assert abs(result.x @ result.x - 1.25) <= 1e-8


def test_a_strong_penalty_ends_inside():
    left = {"type": "ineq", "fun": lambda x: 0.3 - x[0] * 0.7}
    for seed in range(5):
        result = gs.minimize(
            distance, BOX, constraints=left, vectorized=True, options={"penalty": 6}, method="de", seed=seed,
            max_evals=4000,
        )  # fmt: skip
        assert (result.success, result.x[0]) == (True, pytest.approx(3 / 7))


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"vectorized": True},
        {"workers": map},
        {"options": {"constraint_tol": 0.1}},
        {"options": {"penalty": 9}},
    ],
)
def test_keep_feasible_guards_only_its_own_values(arguments):
    seen = []

    def fun(x):
        seen.extend(np.reshape(x, (2, -1)).T)
        return distance(x)

    rules = NonlinearConstraint(
        lambda x: [x[0] ** 2 + x[1] ** 2, x[1]], -np.inf, [1.25, 2 / 3], keep_feasible=[True, False]
    )
    result = gs.minimize(fun, BOX, constraints=rules, seed=1, max_evals=3000, **arguments)
    assert max(x[0] ** 2 + x[1] ** 2 for x in seen) <= 1.25
    assert max(x[1] for x in seen) > 2 / 3
    assert (result.nfev, result.fun) == (len(seen), pytest.approx(1.25, abs=1e-4))


def test_keep_feasible_without_a_feasible_point_makes_no_call():
    never = LinearConstraint([1, 1], lb=7, keep_feasible=True)
    result = gs.minimize(lambda x: pytest.fail("called"), BOX, constraints=never, seed=1, max_evals=500)
    assert (result.success, result.nfev, result.violation) == (False, 0, pytest.approx(1, abs=0.01))
    assert "No feasible point" in result.message


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x: x[0] >= 2.5},
        {"type": "ineq", "fun": lambda x: x >= 2.5},
        {"type": "ineq", "fun": lambda x: [x[1] + 9, x[0] >= 2.5]},
        {"type": "ineq", "fun": lambda x: deque([x[1] + 9, x[0] >= 2.5])},
        NonlinearConstraint(lambda x: (x[0] >= 2.5, x[1]), [0, -9], [1, 0]),
    ],
)
def test_a_truth_value_that_could_never_fail_is_refused(constraints, vectorized):
    with pytest.raises(gs.InputError, match=r"constraints\[0\] returns a truth value.*x\[0\] - 7"):
        gs.minimize(distance, BOX, constraints=constraints, vectorized=vectorized, seed=1)


def test_a_truth_value_that_comes_only_later_is_refused_too():
    late = {"type": "ineq", "fun": lambda x: False if x[0] > 1.5 else 1.0}
    with pytest.raises(gs.InputError, match="truth value"):
        gs.minimize(distance, BOX, constraints=late, seed=1)


def test_a_truth_value_that_its_limits_tell_apart_is_a_constraint():
    call = {"fun": distance, "bounds": BOX, "seed": 1, "max_evals": 500}
    rule = NonlinearConstraint(lambda x: [x[0] >= 2.5, x[1]], [1, -9], [1, 9])
    assert gs.minimize(**call, constraints=rule).x[0] >= 2.5
    for lower in (0, -np.inf):
        rule = NonlinearConstraint(lambda x: x[0] < 2.5, lower, 0)
        with pytest.warns(UserWarning, match="holds where it is False"):
            assert gs.minimize(**call, constraints=rule).x[0] >= 2.5

"""`auto` on the kinds of problem that each of its members is there for.

A count of seeds is one that the success rate on 100 to 200 other seeds misses less than once in 10,000 times.
That rate is above 99 % unless a comment gives it. So no test rests on its seeds or on the BLAS.
"""

import nist
import numpy as np
import pytest

import gridswarm as gs
from seeded import at_least


def solved(problem, budget, tolerance, seeds=10):
    """Whether each seed reaches the optimum."""
    target = problem.optimum + (tolerance if problem.sense == "min" else -tolerance) / 2
    results = (gs.solve(problem, seed=seed, max_evals=budget, target=target) for seed in range(seeds))
    return (result.success and abs(result.fun - problem.optimum) <= tolerance for result in results)


@pytest.mark.parametrize("name", [name for name in gs.problems() if name.startswith("fractional/")])
def test_fractional_programmes(name):
    assert at_least(8, solved(gs.problem(name), 20_000, 1e-5))


@pytest.mark.parametrize("name", [name for name in gs.problems() if name.startswith("reliability/")])
def test_reliability_systems(name):
    assert at_least(6, solved(gs.problem(name), 200_000, 1e-8))  # the bridge: 97 %


@pytest.mark.parametrize(
    ("name", "budget"),
    [
        ("classic/f9", 6000),
        ("classic/f5", 20_000),
        ("classic/f4", 20_000),
        ("classic/f6", 5000),
        ("tfwo/f12", 20_000),
    ],
    ids=["separable", "curved", "kinked", "stepped", "ill-conditioned"],
)
def test_ten_variables(name, budget):
    problem = gs.problem(name, dim=10, **({} if name.startswith("tfwo") else {"shift": 3}))
    assert at_least(8, solved(problem, budget, 1e-8))


def test_a_thousand_variables():
    assert gs.solve(gs.problem("classic/f9", dim=1000, shift=1), seed=0, max_evals=400_000).fun < 1e-6


def test_the_centre_is_not_favoured():
    # Two equal narrow wells, one at the centre and the origin: each must be found about as often.
    other = np.array([0.55, -0.45])

    def wells(x):
        return np.minimum(np.minimum(np.hypot(*x), np.hypot(*(x.T - other).T)), 0.15)

    found = [
        gs.minimize(wells, [(-1, 1)] * 2, vectorized=True, seed=seed, target=0.1).x for seed in range(400)
    ]
    assert 0.4 < np.mean(np.linalg.norm(found, axis=1) < 0.2) < 0.6


@pytest.mark.parametrize("unit", [1e-30, 1e-12, 1e12])
def test_the_objectives_unit_does_not_matter(unit):
    valley = gs.problem("classic/f5", dim=3)
    result = gs.minimize(
        lambda x: unit * valley.evaluate(x.T), valley.bounds, vectorized=True, seed=1, max_evals=5000
    )
    assert result.x == pytest.approx([1, 1, 1], abs=1e-2)


def turned(dim, seed=0):
    """A map from columns of points to coordinates that are turned and centred on a random point."""
    rng = np.random.default_rng(seed)
    rotation, centre = np.linalg.qr(rng.normal(size=(dim, dim)))[0], rng.uniform(-2, 2, (dim, 1))
    return lambda x: rotation @ (x - centre)


def rastrigin(z):
    return np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z), axis=0)


def rosenbrock(z):
    return np.sum(100 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2, axis=0)


def successes(objective, dim, budget, target, seeds=10, **run):
    call = {"vectorized": True, "max_evals": budget, "target": target} | run
    return (gs.minimize(objective, [(-5, 5)] * dim, seed=seed, **call).fun <= target for seed in range(seeds))


@pytest.mark.parametrize(("condition", "budget"), [(1e2, 200), (1e6, 400)])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_turned_bowl_takes_few_evaluations(condition, budget, unit):
    turn, weights = turned(10), unit * np.geomspace(1, condition, 10)
    assert at_least(8, successes(lambda x: weights @ turn(x) ** 2, 10, budget, 1e-6 * unit))


def test_a_wrinkled_and_ill_conditioned_bowl_takes_few_evaluations():
    problem = gs.problem("bbob/f10", dim=10, instance=40)
    assert at_least(
        28, successes(lambda x: problem.evaluate(x.T) - problem.optimum, 10, 600, 1e-6, 60)
    )  # 74 %


def test_separable_ripples_take_few_evaluations():
    centre = np.linspace(-3, 3.5, 10)[:, None]
    assert at_least(8, successes(lambda x: rastrigin(x - centre), 10, 500, 1e-6))


def test_ripples_behind_a_linear_map_are_mostly_separated_and_only_by_the_conjugate_lines():
    inner, outer = turned(10), turned(10, seed=1)
    stretch = np.linspace(1, 2, 10)[:, None]

    def ripples(x):
        return rastrigin(outer(stretch * inner(x)) - outer(0 * x))

    assert at_least(10, successes(ripples, 10, 10_000, 1e-6, 20))  # 88 %; in 20 variables it is about half
    without_lines = successes(ripples, 10, 10_000, 1e-6, options={"conjugate_lines": False})
    assert at_least(7, (not is_solved for is_solved in without_lines))


def test_a_large_budget_goes_to_one_long_run():
    # A hybrid function, on which short runs of any member end above 100.
    pytest.importorskip("minionpy")
    problem = gs.problem("cec2017/f19", dim=30)
    assert at_least(1, solved(problem, 300_000, 10, seeds=4))  # 20 seeds of 20


@pytest.mark.parametrize("dim", [3, 5, 8, 10, 17])
@pytest.mark.parametrize("shape", [rastrigin, rosenbrock])
@pytest.mark.parametrize("is_turned", [False, True])
def test_batches_keep_eight_workers_busy(dim, shape, is_turned):
    sizes, turn = [], turned(dim) if is_turned else lambda x: x

    def objective(x):
        sizes.append(x.shape[1])
        return shape(turn(x))

    gs.minimize(objective, [(-5, 5)] * dim, vectorized=True, seed=0, max_evals=100 * dim)
    assert sum(sizes) >= 5 * np.ceil(np.divide(sizes, 8)).sum()


ROUNDINGS = {
    "single value": lambda f, x: np.float32(f(x)),
    "single point": lambda f, x: f(x.astype(np.float32).astype(float)),
    "six digits": lambda f, x: np.array([float(f"{value:.6g}") for value in f(x)]),
    "four decimals": lambda f, x: f(x).round(4),
    "inexact solver": lambda f, x: f(x) * (1 + 1e-7 * np.sin(1e6 * np.sin(1e12 * x.sum(axis=0)))),
}


@pytest.mark.parametrize("rounded", ROUNDINGS.values(), ids=ROUNDINGS)
def test_differences_are_sized_for_the_noise(rounded):
    turn, weights = turned(10), np.geomspace(1, 10, 10)
    assert at_least(7, successes(lambda x: rounded(lambda x: 1 + weights @ turn(x) ** 2, x), 10, 500, 1.001))


def test_noise_does_not_stop_a_descent_under_a_constraint():
    turn, rule = turned(10), {"type": "ineq", "fun": lambda x: turn(x)[0] - 1}
    outcomes = successes(
        lambda x: np.float32(1 + np.sum(turn(x) ** 2, axis=0)), 10, 600, 2.001, constraints=rule
    )
    assert at_least(6, outcomes)  # 96 %


@pytest.mark.parametrize(
    ("name", "seeds", "least"), [("MGH10", 8, 5), ("Bennett5", 8, 4), ("Lanczos3", 8, 4), ("Gauss3", 12, 1)]
)
def test_the_hardest_of_nists_fits(name, seeds, least):
    """Gauss3 is solved in about 60 % of the seeds, and the others in over 95 %."""
    fit = nist.FITS[name]
    call = {"vectorized": True, "evals_per_dim": 2000, "target": fit.target}
    results = (gs.minimize(fit, fit.bounds, seed=seed, **call) for seed in range(seeds))
    assert at_least(least, (result.fun <= fit.target for result in results))


@pytest.mark.parametrize("fit", nist.FITS.values(), ids=nist.FITS)
def test_a_fit_has_its_certified_sum_of_squares(fit):
    assert fit(fit.certified[:, None]) == pytest.approx(fit.rss, rel=1e-6)

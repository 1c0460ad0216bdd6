"""The five families against bands from independent prototypes of the papers: medians of seeded runs."""

import math

import numpy as np
import pytest

import gridswarm as gs
from seeded import assert_median_within

SPHERE, SCHWEFEL_12, ROSENBROCK, SCHWEFEL_226, RASTRIGIN = (f"classic/f{k}" for k in (1, 3, 5, 8, 9))
ANY = -math.inf


def shifted(name, dim=30):
    upper = gs.problem(name, dim=dim).bounds[:, 1]
    return gs.problem(name, dim=dim, shift=0.8 * upper * np.sin(np.arange(1, dim + 1)))


def assert_in_band(low, high, problem, method, runs=11, **run):
    """Where single runs often leave their band, more runs keep the median's false alarms below 1 in 1,000."""
    assert_median_within(low, high, lambda seed: gs.solve(problem, method=method, seed=seed, **run).fun, runs)


@pytest.mark.parametrize(
    ("method", "problem", "low", "high"),
    [
        ("woa", SPHERE, 1e-86, 1e-70),
        ("woa", ROSENBROCK, 27, 28.9),
        ("woa", SCHWEFEL_226, ANY, -8000),
        ("woa", RASTRIGIN, 0, 1e-12),
        ("woa", shifted(SPHERE), 1500, 7000),
        ("woa", shifted(RASTRIGIN), 200, 380),
        ("cwoa-iw", SPHERE, 1e-265, 1e-240),
        ("cwoa-iw", ROSENBROCK, 27.3, 28.5),
        ("cwoa-iw", SCHWEFEL_226, ANY, -11_500),
        ("cwoa-iw", RASTRIGIN, 0, 1e-12),
        ("cwoa-iw", shifted(SPHERE), 18_000, 42_000),
        ("cwoa-iw", shifted(RASTRIGIN), 300, 420),
        ("gwo", SPHERE, 1e-30, 1e-25),
        ("gwo", ROSENBROCK, 25.8, 28.2),
        ("gwo", SCHWEFEL_226, -7400, -4800),
        ("gwo", RASTRIGIN, 0, 10),
        ("gwo", shifted(SPHERE), 200, 4500),
        ("gwo", shifted(RASTRIGIN), 65, 160),
    ],
)
def test_whales_and_wolves(method, problem, low, high):
    assert_in_band(low, high, problem, method, 31, max_evals=15_030)


@pytest.mark.parametrize(
    ("variant", "problem", "low", "high"),
    [
        ("released", SPHERE, 1e-44, 1e-37),
        ("released", RASTRIGIN, 0, 1e-8),
        ("released", SCHWEFEL_12, 1e-12, 1e-8),
        ("released", SCHWEFEL_226, ANY, -12_300),
        ("paper", SPHERE, 1e-42, 1e-36),
        ("paper", SCHWEFEL_12, 1e-11, 1e-7),
    ],
)
def test_turbulent_flow(variant, problem, low, high):
    assert_in_band(low, high, problem, "tfwo", max_iters=3000, options={"variant": variant})


@pytest.mark.parametrize(
    ("method", "problem", "low", "high"),
    [
        ("ceo", shifted(SPHERE), 0, 1e-24),
        ("ceo", shifted(RASTRIGIN), 0, 3),
        ("ceo", SCHWEFEL_226, ANY, -12_300),
        ("ceo", ROSENBROCK, 10, 20),
        ("iceo", shifted(SPHERE), 0, 1e-24),
        ("iceo", shifted(RASTRIGIN), 0, 3),
        ("iceo", SCHWEFEL_226, ANY, -12_150),
        ("iceo", ROSENBROCK, 0, 1e-4),
    ],
)
def test_chaotic_evolution(method, problem, low, high):
    assert_in_band(low, high, problem, method, 31 if problem == ROSENBROCK else 11, max_evals=300_000)


@pytest.mark.parametrize(
    ("method", "options", "low", "high"),
    [
        ("csa", {}, 0, 2e-3),
        ("ccsa", {"variant": "I"}, 2e-3, 0.3),
        ("ccsa", {"variant": "II"}, 0, 2e-3),
        ("ccsa", {"variant": "III"}, 1e-4, 5e-3),
        ("ccsa", {"variant": "IV"}, 0, 2e-3),
    ],
)
def test_crows_on_a_shifted_sphere(method, options, low, high):
    assert_in_band(low, high, shifted(SPHERE, 10), method, max_evals=20_000, options=options)


@pytest.mark.parametrize(
    ("method", "options", "first_band", "third_band"),
    [
        ("ccsa", {"x0": 0.7}, (0, 1e-6), (0, 1e-12)),
        ("csa", {}, (0, 1e-6), (0, 1e-12)),
        ("csa", {"reject": True}, (1e-5, 5e-3), (1e-6, 1e-3)),
    ],
)
def test_crows_on_fractional_programmes(method, options, first_band, third_band):
    # The prototypes searched P1 in [0, 50]², under a penalty.
    first = [
        gs.maximize(
            lambda x: (4 * x[0] + 2 * x[1] + 10) / (x[0] + 2 * x[1] + 5),
            [(0, 50)] * 2,
            constraints={"type": "ineq", "fun": lambda x: [30 - x[0] - 3 * x[1], 5 + x[0] - 2 * x[1]]},
            vectorized=True,
            method=method,
            seed=seed,
            max_evals=3000,
            options=options | {"penalty": 1e6},
        ).fun
        for seed in range(11)
    ]
    assert first_band[0] <= abs(np.median(first) - 26 / 7) <= first_band[1]
    run = {"method": method, "max_evals": 3000, "options": options}
    third = [gs.solve("fractional/p3", seed=seed, **run).fun for seed in range(11)]
    assert third_band[0] <= abs(np.median(third) - 1 / 3) <= third_band[1]


@pytest.mark.parametrize(("method", "low", "high"), [("jaya", 100, 350), ("cjaya", 1, 6), ("mp-cjaya", 1, 6)])
def test_jayas_absolute_value_keeps_it_from_negative_coordinates(method, low, high):
    problem = shifted(SPHERE, 10)
    assert_in_band(low, high, problem, method, max_iters=1000)
    assert_in_band(ANY, 1e-20, problem, method, max_iters=1000, options={"abs": False})


@pytest.mark.parametrize(
    ("method", "start", "step"),
    [("woa", 30, 30), ("jaya", 50, 50), ("mp-cjaya", 50, 100), ("ceo", 50, 1000), ("ccsa", 20, 20)],
)
def test_an_iteration_costs_what_the_papers_say(method, start, step):
    assert gs.solve(SPHERE, method=method, seed=1, max_iters=9).nfev == start + 9 * step


def test_a_rejected_move_spends_budget_without_a_call():
    calls = []
    result = gs.minimize(
        lambda x: calls.append(x) or x.sum(),
        [(0, 1)] * 3,
        method="csa",
        options={"reject": True},
        seed=1,
        max_evals=1020,
    )
    assert len(calls) == result.nfev < 1020
    assert result.nit == 50

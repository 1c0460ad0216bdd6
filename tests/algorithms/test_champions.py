"""jSO and L-SRTDE: their own rules, and their errors on CEC 2017 in 30 variables."""

import numpy as np
import pytest

import gridswarm as gs


def generations(method, dim, fun, **run):
    """The points of each batch."""
    batches = []

    def record(x):
        batches.append(x.T.copy())
        return fun(x)

    gs.minimize(record, [(-1, 1)] * dim, method=method, seed=0, vectorized=True, **run)
    return batches


def sphere(x):
    return np.sum(x * x, axis=0)


@pytest.mark.parametrize(("method", "dim", "first"), [("jso", 1, 10), ("jso", 10, 182), ("l-srtde", 10, 200)])
def test_the_population_shrinks_linearly_to_four(method, dim, first):
    sizes = np.array([len(batch) for batch in generations(method, dim, sphere, max_evals=20_000)][:-1])
    assert sizes[0] == first
    assert sizes[1:] == pytest.approx(first + (4 - first) * np.cumsum(sizes)[:-1] / 20_000, abs=0.51)


def test_jso_holds_its_crossover_rate_up_at_first():
    """On a flat function every trial is kept and nothing is learned, so CR is N(0.8 or 0.9, 0.1), limited."""
    batches = generations("jso", 400, lambda x: np.zeros(x.shape[1]), population=4, max_iters=400)
    crossed = (np.diff(batches, axis=0) != 0).mean(axis=2)
    assert crossed[:40].mean() == pytest.approx(0.825, abs=0.02)
    assert crossed[:40].min() > 0.63


def test_l_srtde_draws_a_stray_coordinate_afresh():
    """The optimum is a corner, so clamped or halved steps would soon all lie near it."""
    late = np.concatenate(generations("l-srtde", 2, lambda x: x.sum(axis=0), max_evals=4000)[30:50])
    assert np.median(late) < -0.99
    assert np.all(late > -1)
    assert np.mean(late > 0) > 0.005


# Bands that hold the published means (Bujok 2024; Stanovov's runs for CEC 2024). Resampled from 25 other
# seeds, a mean of so many runs leaves its band less than once in 10,000 times.
@pytest.mark.parametrize(
    ("method", "number", "least", "most", "runs"),
    [
        ("jso", 1, 0, 1e-8, 5),
        ("jso", 5, 5, 13, 8),
        ("jso", 13, 6, 25, 5),
        ("jso", 15, 0.3, 4, 5),
        ("jso", 30, 1940, 2020, 5),
        ("l-srtde", 1, 0, 1e-8, 5),
        ("l-srtde", 5, 0.5, 5, 8),
        ("l-srtde", 10, 5, 700, 5),
        ("l-srtde", 12, 0.05, 10, 8),
        ("l-srtde", 26, 450, 780, 20),
    ],
)
def test_errors_are_near_the_published_ones(method, number, least, most, runs):
    problem = gs.problem(f"cec2017/f{number}", dim=30)
    errors = [
        gs.solve(problem, method=method, seed=s, max_evals=300_000).fun - problem.optimum for s in range(runs)
    ]
    assert least <= np.mean(errors) <= most

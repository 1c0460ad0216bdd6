import numpy as np
import pytest

import gridswarm as gs
from gridswarm._api.catalog import case_files
from power.fleets import fleet
from power.plain import assert_sound
from seeded import assert_median_within

SEARCHES = [method for method in gs.methods() if method not in ("auto", "exact")]
FAMILIES = ["cwoa-iw", "mp-cjaya", "iceo", "tfwo", "ccsa"]
REPAIRS = ["valve", "slack", "proportional"]


@pytest.mark.parametrize("name", case_files("dispatch"))
def test_every_method_gives_a_feasible_answer_above_the_bound(name):
    problem = gs.problem(name)
    bound = gs.solve(problem).bound
    for seed, method in enumerate(SEARCHES):
        options = {"repair": REPAIRS[seed % 3]}
        result = gs.solve(problem, method=method, seed=seed, max_evals=1500, options=options)
        assert_sound(problem, result)
        assert bound <= result.fun == problem(result.x) == result.history[-1, 1]


@pytest.mark.parametrize("kind", ["zones", "fuels", "losses", "ties", "fixed", "lowest", "highest"])
@pytest.mark.parametrize("seed", range(3))
def test_each_family_comes_within_two_percent_and_never_below_the_bound(kind, seed):
    problem = fleet(kind, seed)
    for method in FAMILIES:
        result = gs.solve(problem, method=method, seed=seed, max_evals=50_000, certify=True)
        assert_sound(problem, result)
        assert result.bound <= result.fun <= 1.02 * result.bound, method
        assert result.gap == (result.fun - result.bound) / result.fun


@pytest.mark.parametrize(("method", "at_most"), [("jaya", 24_400), ("cjaya", 24_320), ("mp-cjaya", 24_290)])
def test_the_jaya_family_on_13_units(method, at_most):
    settings = {"method": method, "population": 50, "max_iters": 3000, "options": {"repair": "proportional"}}
    problem = gs.problem("eld13")
    assert_median_within(24_169.9, at_most, lambda seed: gs.solve(problem, seed=seed, **settings).fun, 30)


def test_mp_cjaya_on_40_units():
    costs = [
        gs.solve("eld40", method="mp-cjaya", population=100, max_iters=5000, seed=seed).fun
        for seed in range(10)
    ]
    assert 121_412.5355 <= np.mean(costs) <= 121_450


@pytest.mark.parametrize("objective", ["emission", "ratio"])
def test_a_search_minimises_the_other_objectives(objective):
    problem = gs.problem("eed6", objective=objective)
    result = gs.solve(problem, method="de", seed=0, max_evals=20_000, certify=True)
    assert_sound(problem, result)
    assert result.gap < 1e-5


def test_x0_and_the_callback_are_in_megawatts():
    problem, seen = gs.problem("eld13"), []
    best = gs.solve(problem)
    result = gs.solve(
        problem, method="jaya", seed=0, max_iters=2, x0=best.x, callback=lambda r: seen.append(r.x)
    )
    assert result.fun <= best.fun + 1e-9
    assert seen
    assert all(problem.check(x).feasible for x in seen)


@pytest.mark.parametrize("repair", REPAIRS)
def test_an_import_without_a_real_limit_still_balances(repair):
    units = [*gs.problem("eld3")._case.record()["units"], {"p_min": 0, "p_max": 1e12, "linear": 50}]
    problem = gs.Dispatch(units, 1234.567)
    result = gs.solve(problem, method="de", seed=0, max_evals=3000, options={"repair": repair}, certify=True)
    assert_sound(problem, result)
    assert result.bound <= result.fun
    assert gs.solve(problem).gap <= 1e-9

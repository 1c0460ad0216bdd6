"""Spending few evaluations: `tol`, `scale`, and the memory of integer points."""

import nist
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, differential_evolution, least_squares, rosen

import gridswarm as gs

BOX = [(-5, 5)] * 5
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
BOWLS = {
    "round": lambda x: 1 + ((x - 1) ** 2).sum(),
    "turned": lambda x: 1 + np.logspace(0, 2, 5) @ (TURN @ (x - 1)) ** 2,
    "steep": lambda x: np.cosh(x - 1).mean(),
}


@pytest.mark.parametrize("bowl", BOWLS.values(), ids=BOWLS)
def test_tol_stops_on_a_bowl_sooner_than_scipy_and_as_accurately(bowl):
    peer = differential_evolution(bowl, BOX, seed=1, tol=0.01)
    for seed in range(5):
        result = gs.minimize(bowl, BOX, tol=1e-8, seed=seed)
        assert "converged" in result.message
        assert result.nfev < max(peer.nfev, 1400)
        assert result.fun <= peer.fun + 1e-13


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-20, 0), (1e20, 0), (-1, 1e3)])
def test_tol_is_relative_and_copes_with_an_optimum_of_zero(unit, offset):
    optimise = gs.minimize if unit > 0 else gs.maximize
    result = optimise(lambda x: unit * (BOWLS["turned"](x) - 1) + offset, BOX, tol=1e-8, seed=1)
    assert result.nfev < 3000
    assert result.x == pytest.approx(np.ones(5), abs=1e-4)


@pytest.mark.parametrize("name", ["classic/f9", "classic/f10", "classic/f18", "classic/f21"])
def test_tol_looks_beyond_the_first_valley(name):
    problem = gs.problem(name, **({"dim": 4, "shift": 1} if name[-2:] in ("f9", "10") else {}))
    results = [gs.solve(problem, tol=1e-8, seed=seed, max_evals=10**6) for seed in range(20)]
    assert all("converged" in result.message for result in results)
    assert np.median([result.nfev for result in results]) < 20_000
    assert (
        sum(result.fun < problem.optimum + 1e-4 for result in results) >= 17
    )  # on other seeds, at least 199 of 200


@pytest.mark.parametrize("name", ["Bennett5", "MGH10"])
@pytest.mark.parametrize(
    "call",
    [
        {},
        {"method": "de"},
        {"method": "cma-es", "constraints": {"type": "ineq", "fun": lambda x: 1e9 - x[0]}},
    ],
    ids=["auto", "de", "constrained"],
)
def test_tol_says_converged_only_where_least_squares_gains_nothing(name, call):
    fit, converged = nist.FITS[name], 0
    for seed in range(2):
        result = gs.minimize(fit, fit.bounds, vectorized=True, tol=1e-6, seed=seed, max_evals=300_000, **call)
        if "converged" in result.message:
            converged += 1
            settings = {"bounds": fit.bounds.T, "x_scale": "jac", "max_nfev": 300}
            oracle = least_squares(lambda x: fit.residuals(x[:, None])[:, 0], result.x, **settings)
            assert result.fun <= 1.001 * 2 * oracle.cost
    assert converged


@pytest.mark.parametrize("seed", range(3))
def test_tol_looks_past_the_stairs_of_rounded_values(seed):
    def idle(task, rng):
        """It leaves all the work to the test of convergence."""
        while True:
            task.evaluate(np.full((200, 4), -2.0))

    call = {"vectorized": True, "method": idle, "tol": 1e-4, "seed": seed, "max_evals": 200_000}
    result = gs.minimize(lambda x: np.float32(1 + rosen(x)), [(-5, 5)] * 4, **call)
    assert "converged" in result.message
    assert result.fun < 1 + 1e-4


def test_tol_is_not_met_on_a_plateau_at_once_or_without_a_feasible_point():
    assert gs.minimize(lambda x: 1.0, BOX[:2], tol=1e-3, seed=1).nfev > 2000
    never = LinearConstraint([1, 1], lb=11)
    assert gs.minimize(sum, BOX[:2], constraints=never, tol=1e-3, seed=1, max_evals=5000).nfev == 5000


VOLTS = np.linspace(0.1, 0.7, 25)
DIODE, DIODE_BOX = np.array([3e-11, 1.4, 2e5]), [(1e-15, 1e-3), (1, 2), (1, 1e9)]


def diode_misfit(parameters):
    def current(saturation, ideality, shunt):
        return saturation * np.expm1(VOLTS / (0.02585 * ideality)) + VOLTS / shunt

    return np.sum(np.log(current(*parameters) / current(*DIODE)) ** 2)


@pytest.mark.parametrize("scale", [None, "log", ["log", "linear", "log"]])
def test_a_diode_is_fitted_across_its_decades(scale):
    for seed in range(5):
        result = gs.minimize(diode_misfit, DIODE_BOX, scale=scale, seed=seed, max_evals=1000)
        assert result.x == pytest.approx(DIODE, rel=1e-4)
        assert result.fun == diode_misfit(result.x)
    assert gs.minimize(diode_misfit, DIODE_BOX, scale="linear", seed=0, max_evals=300).fun > 1e-3


def test_a_bound_that_only_avoids_zero_does_no_harm():
    wanted = np.linspace(-0.3, 0.8, 6)
    result = gs.minimize(lambda x: ((x - wanted) ** 2).sum(), [(1e-9, 1)] * 6, seed=1, max_evals=1000)
    assert result.x == pytest.approx(np.maximum(wanted, 0), abs=1e-6)


def test_whole_numbers_on_a_log_scale():
    seen = []
    result = gs.minimize(
        lambda x: seen.append(x[0]) or abs(x[0] - 37), [(1, 10**9)], integrality=True, scale="log",
        method="de", seed=1, max_evals=400,
    )  # fmt: skip
    assert result.x == [37]
    assert len(set(seen)) == len(seen)
    assert np.array_equal(np.round(seen), seen)


def test_an_own_method_sees_logarithms():
    def method(task, rng):
        assert (task.lower[0], task.x0[0, 0]) == pytest.approx(np.log([1e-6, 0.3]))
        task(task.lower)

    assert gs.minimize(sum, [(1e-6, 1)], scale="log", x0=[0.3], method=method).x == [1e-6]


def test_noise_turns_the_memory_off():
    call = {"bounds": [(0, 1)] * 3, "integrality": True, "seed": 1, "max_evals": 200}
    assert gs.minimize(sum, **call).nfev == 8
    assert gs.minimize(sum, **call, options={"noisy": True}).nfev == 200


def test_a_method_that_only_repeats_itself_ends():
    def stuck(task, rng):
        while task.left:
            task(task.upper)

    result = gs.minimize(sum, [(0, 99)] * 3, integrality=True, method=stuck, max_evals=500)
    assert (result.nfev, "only repeats" in result.message) == (1, True)
    result = gs.minimize(sum, [(0, 4)] * 3 + [(0.5, 0.5)], integrality=[1, 1, 1, 0], method=stuck)
    assert (result.nfev, result.fun, "exhausted" in result.message) == (125, 0.5, True)


def test_a_full_memory_starts_again():
    def twice_round(task, rng):
        points = np.arange(1e6).reshape(-1, 50_000, 1)
        for rows in [*points, points[-1], points[0]]:
            task.evaluate(rows)

    result = gs.minimize(
        lambda x: x[0], [(0, 1e9)], integrality=True, vectorized=True, method=twice_round, max_evals=10**7
    )
    assert result.nfev == 1_050_000

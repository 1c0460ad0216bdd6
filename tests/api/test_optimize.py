import gc
import os
import pickle
import subprocess
import sys
import weakref

import numpy as np
import pytest

import gridswarm as gs


def sphere(x):
    return x @ x


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": [(1, 0)]}, r"bounds\[0\] are reversed"),
        ({"bounds": [(0, 1), (0, np.inf)]}, r"bounds\[1\] must be finite"),
        ({"bounds": [(np.nan, 1)]}, "finite"),
        ({"bounds": [(None, 1)]}, "bounds must be real numbers"),
        ({"bounds": [0, 1]}, "pair per variable"),
        ({"bounds": np.empty((0, 2))}, "1 to 1000000 variables"),
        ({"bounds": [(0.2, 0.8)], "integrality": [True]}, "no whole number"),
        ({"integrality": [True] * 3}, "one flag for each"),
        ({"x0": [0, 2]}, r"x0\[1\] = 2 is outside"),
        ({"x0": [0, np.nan]}, r"x0\[1\]"),
        ({"x0": [0]}, "x0 has 1 values for 2"),
        ({"x0": [[[0, 0]]]}, "x0 must be one point or rows"),
        ({"x0": [[0, 0], [0, 2]]}, r"x0\[1\]\[1\] = 2 is outside"),
        ({"max_evals": 10, "evals_per_dim": 5}, "either max_evals or evals_per_dim"),
        ({"method": "cwoa_iw"}, "did you mean 'cwoa-iw'"),
        ({"method": "exact"}, "needs a dispatch"),
        ({"certify": True}, "needs a dispatch"),
        ({"maxevals": 5}, "did you mean 'max_evals'"),
        ({"max_evals": 0}, "max_evals must be at least 1"),
        ({"max_evals": 1.5}, "whole number"),
        ({"max_evals": np.inf}, "whole number"),
        ({"max_time": -1}, "positive"),
        ({"target": np.nan}, "target"),
        ({"tol": -1}, "tol must be at least 0"),
        ({"scale": "log"}, r"positive bounds, but bounds\[0\]"),
        ({"scale": "lg"}, "did you mean 'log'"),
        ({"scale": ["log"]}, "one for each of the 2 variables"),
        ({"checkpoint": 3}, "path of a file"),
        ({"options": {"noisy": 0.1}}, "noisy must be True or False"),
        ({"seed": "a"}, "seed"),
        ({"workers": 0}, "workers"),
        ({"polish": "yes"}, "polish"),
        ({"callback": lambda a, b, c, d: None}, "one argument"),
        ({"method": "de", "population": 10**9}, "limit of"),
        ({"method": "ceo", "population": 10**6, "options": {"samples": 10**6}}, "limit of"),
        ({"method": "tfwo", "options": {"whirlpool": 3}}, "did you mean 'whirlpools'"),
        ({"method": "tfwo", "options": {"variant": "x"}}, "one of released, paper"),
        ({"method": "de", "options": {"cr": 2}}, "cr of de must be a number from 0 to 1"),
        ({"method": "de", "options": {"cr": [1]}}, "option cr"),
        ({"options": {"repair": "valve"}}, "unknown auto option 'repair'"),
        ({"options": {"penalty": -1}}, "penalty"),
        ({"fun": 3}, "callable"),
        ({"fun": lambda x: None}, "what fun returns"),
        ({"fun": lambda x: 1j}, "real numbers"),
        ({"fun": lambda x: x}, "one number"),
        ({"fun": lambda x: np.zeros((2, 2)), "vectorized": True}, "one number for each"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.minimize(**{"fun": sphere, "bounds": [(-1, 1)] * 2} | arguments)


@pytest.mark.parametrize("wrap", [int, np.float32, np.array, lambda value: [value]])
def test_any_single_number_may_be_returned(wrap):
    assert gs.minimize(lambda x: wrap(2), [(0, 1)], max_evals=5).fun == 2


def test_args_and_the_default_budget():
    result = gs.minimize(lambda x, a, b: (x[0] - a) ** 2 + b, [(-5, 5)], args=(2, 3), method="de", seed=1)
    assert (result.x[0], result.fun, result.nfev) == (pytest.approx(2), pytest.approx(3), 10_000)


def test_the_reported_seed_repeats_the_run():
    first = gs.solve("classic/f7", max_evals=500)
    assert gs.solve("classic/f7", max_evals=500, seed=first.seed).fun == first.fun
    assert gs.solve("classic/f7", max_evals=500).fun != first.fun


def test_a_callback_may_take_three_arguments_or_raise():
    def stop(x, fun, nfev):
        assert fun == sphere(x)
        if nfev >= 200:
            raise StopIteration

    assert gs.minimize(sphere, [(-1, 1)] * 2, method="de", callback=stop).nfev == 200
    with pytest.raises(ZeroDivisionError):
        gs.minimize(sphere, [(-1, 1)] * 2, callback=lambda now: 1 / 0)


def test_history_is_thin_and_improves():
    history = gs.solve("classic/f1", method="tfwo", seed=1, max_evals=10**6).history
    assert len(history) < 450
    assert np.all(np.diff(history[:, 0]) > 0)
    assert np.all(np.diff(history[:, 1]) < 0)


@pytest.mark.parametrize("seed", range(10))
def test_polish_finishes_a_poor_search(seed):
    problem = gs.problem("classic/f5", dim=3)  # with more variables it has a second minimum
    run = {"method": "woa", "seed": seed, "max_iters": 20}
    assert gs.solve(problem, **run, polish=True).fun < 1e-12 < 1e-9 < gs.solve(problem, **run).fun


def test_results_pickle():
    result = gs.solve("classic/f1", seed=1, max_evals=300)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.fun, copy.x.tolist(), copy.seed) == (result.fun, result.x.tolist(), 1)


def test_the_objective_is_released():
    def fun(x):
        return 0.0

    alive = weakref.ref(fun)
    gs.minimize(fun, [(0, 1)], max_evals=10)
    del fun
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("method", ["de", lambda task, rng: task(task.lower)], ids=["built-in", "own"])
def test_an_objective_that_keeps_its_own_failure_is_released(method):
    class Model:
        def __call__(self, x):
            raise KeyError

    model = Model()
    try:
        gs.minimize(model, [(0, 1)], method=method)
    except KeyError as error:
        model.failure, alive = error, weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


EVERY_PATH = """
import hashlib, gridswarm as gs
def show(label, *arrays):
    print(label, hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest())
print(gs._core.simd_path())
show("levy", gs.levy(1001, seed=1))
griewank = gs.problem("classic/f11", dim=7, shift=1)
for method in gs.methods()[:-1]:
    result = gs.solve(griewank, method=method, seed=2, max_evals=5000, polish=True)
    show(method, result.x, result.history)
for name in gs.problems():
    result = gs.solve(name, method="de", seed=2, max_evals=300)
    show(name, result.x, result.history)
"""


def test_the_baseline_path_gives_the_same_bits():
    def lines(simd):
        environment = os.environ | {"GRIDSWARM_SIMD": simd}
        return subprocess.check_output(
            [sys.executable, "-c", EVERY_PATH], env=environment, text=True
        ).splitlines()

    vector, baseline = lines("on"), lines("off")
    assert baseline[0] == "baseline"
    assert vector[1:] == baseline[1:]

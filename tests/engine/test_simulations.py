"""Objectives that are simulations: they are noisy, draw random numbers, and hang."""

import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest

import gridswarm as gs
from engine.test_checkpoint import bits, own

BOX = [(-5, 5)] * 3
NOISY = {"options": {"noisy": True}, "seed": 1, "max_evals": 1000}
needs_fork = pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="needs fork")


class Noisy:
    def __init__(self):
        self.rng, self.points, self.values = np.random.default_rng(0), [], []

    def __call__(self, x):
        self.points.append(x)
        self.values.append(x @ x + self.rng.normal(0, 10))
        return self.values[-1]


@pytest.mark.parametrize("method", ["auto", "woa", own])
@pytest.mark.parametrize("optimise", [gs.minimize, gs.maximize])
def test_a_noisy_value_is_the_mean_of_fresh_draws_within_the_budget(method, optimise):
    fun = Noisy()
    result = optimise(fun, BOX, method=method, **NOISY)
    assert len(fun.values) == result.nfev == 1000
    assert np.all(np.array(fun.points[-32:]) == result.x)
    assert result.fun == pytest.approx(np.mean(fun.values[-32:]))
    assert result.fun_error == pytest.approx(np.std(fun.values[-32:], ddof=1) / 32**0.5)
    assert "standard error" in result.message


def test_noise_leaves_a_seed_its_points():
    plain, noisy = Noisy(), Noisy()
    assert gs.minimize(plain, BOX, method="woa", seed=1, max_evals=1000).fun_error is None
    gs.minimize(noisy, BOX, method="woa", **NOISY)
    assert np.array_equal(noisy.points[:968], plain.points[:968])


@pytest.mark.parametrize(
    "ending",
    [{"max_time": 0.05, "max_evals": 10**9}, {"target": 0}, {"callback": lambda now: True}, {"max_evals": 3}],
    ids=["time", "target", "callback", "tiny"],
)
def test_every_ending_of_a_noisy_run_has_its_mean(ending):
    fun = Noisy()
    result = gs.minimize(fun, BOX, **NOISY | ending)
    assert result.fun_error > 0
    assert np.all(np.array(fun.points[-2:]) == result.x)
    assert result.nfev == len(fun.points)


def test_a_target_is_not_said_to_be_reached_by_the_mean():
    result = gs.minimize(Noisy(), BOX, target=-12, **NOISY)
    assert result.history[-1, 1] <= -12 < result.fun
    assert "reached by a single draw" in result.message


def test_draws_without_a_value_stay_out_of_the_mean():
    calls = []
    result = gs.minimize(lambda x: calls.append(x) or (np.nan if len(calls) % 2 else 7.0), BOX, **NOISY)
    assert (result.fun, result.fun_error, result.success) == (7, 0, True)


def test_a_noisy_run_that_was_stopped_resumes_and_an_optimizer_asks_for_the_draws(tmp_path):
    call = {"fun": sum, "bounds": BOX, "method": "de"} | NOISY
    gs.minimize(**call, checkpoint=tmp_path / "run", callback=lambda now: now.nit == 2)
    expected = gs.minimize(**call)
    assert bits(gs.minimize(**call, checkpoint=tmp_path / "run")) == bits(expected)
    optimizer = gs.Optimizer("de", BOX, **NOISY)
    while not optimizer.done:
        optimizer.tell([sum(row) for row in optimizer.ask()])
    assert (bits(optimizer.result), optimizer.result.fun_error) == (bits(expected), 0)


DRAWS = """
import multiprocessing, random, sys, numpy as np, gridswarm as gs
shared = np.random.default_rng(1)
def simulate(x, given):
    with open(sys.argv[2], "a") as file:
        file.write(f"{np.random.random()} {random.random()} {shared.random()} {given.random()} ")
    return x[0]
if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    np.random.seed(1)
    call = {"args": (np.random.default_rng(2),), "method": "de", "max_evals": 100, "seed": 1}
    gs.minimize(simulate, [(0, 1)], workers=2, **call)
    gs.minimize(simulate, [(0, 1)], workers=2, max_eval_time=60, **call)
    with multiprocessing.Pool(2) as pool:
        gs.minimize(simulate, [(0, 1)], workers=pool.map, **call)
"""


@pytest.mark.parametrize("start", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_workers_do_not_repeat_each_others_draws(start, tmp_path):
    (tmp_path / "script.py").write_text(DRAWS, encoding="utf-8")
    subprocess.run(
        [sys.executable, tmp_path / "script.py", start, tmp_path / "draws"], check=True, timeout=120
    )
    draws = (tmp_path / "draws").read_text().split()
    assert len(set(draws)) == len(draws) == 1200


def hanging(x):
    if x[0] > 3:
        time.sleep(600)
    return float(x @ x)


@pytest.mark.parametrize("workers", [1, 3])
def test_an_evaluation_that_hangs_counts_as_no_value(workers):
    run = {"bounds": BOX, "method": "de", "population": 4, "max_evals": 12, "seed": 1, "x0": [4, 0, 0]}
    late = []
    expected = gs.minimize(lambda x: late.append(x) or np.nan if x[0] > 3 else x @ x, **run)
    result = gs.minimize(hanging, workers=workers, max_eval_time=0.5, **run)
    assert bits(result)[:-1] == bits(expected)[:-1]
    assert f"{len(late)} of the evaluations passed max_eval_time" in result.message
    assert not multiprocessing.active_children()


SIMULATOR = """
import multiprocessing, subprocess, sys, gridswarm as gs
def simulate(x):
    if x[0] == 1:
        subprocess.run([sys.executable, "-c", "import time; time.sleep(100)"])
    return x[0]
if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    print(gs.minimize(simulate, [(0, 1)], x0=[[1], [0]], max_evals=2, max_eval_time=0.5).fun)
"""


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_program_that_the_objective_started_is_ended_with_it(start, tmp_path):
    (tmp_path / "script.py").write_text(SIMULATOR, encoding="utf-8")
    # The output ends only when the simulator, which shares it, has ended.
    assert subprocess.check_output([sys.executable, tmp_path / "script.py", start], timeout=60) == b"0.0\n"


@needs_fork
def test_a_failure_under_a_time_limit_is_still_a_failure():
    with pytest.raises(ZeroDivisionError):
        gs.minimize(lambda x: 1 / 0, BOX, max_eval_time=60)
    with pytest.raises(BrokenProcessPool, match="code 3"):
        gs.minimize(lambda x: os._exit(3), BOX, max_eval_time=60)
    assert not multiprocessing.active_children()


def test_a_time_limit_that_cannot_be_kept_is_refused():
    with pytest.raises(gs.InputError, match="workers as a count"):
        gs.minimize(sum, BOX, workers=map, max_eval_time=1)
    with pytest.raises(gs.InputError, match="no max_eval_time"):
        gs.Optimizer("de", BOX, max_eval_time=1)
    with pytest.raises(gs.InputError, match="positive"):
        gs.minimize(sum, BOX, max_eval_time=0)

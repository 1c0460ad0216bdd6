"""An exception arrives as it was raised, with the best point so far, also from another process."""

import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest

import gridswarm as gs

BOX = [(0, 1)] * 2
RUN = {"method": "de", "seed": 1, "max_evals": 5000}
needs_fork = pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="needs fork")


def raising(error, below=1e-4):
    """The function fails in a corner that every run reaches."""

    def fun(x):
        if x.sum() < below:
            raise error
        return x.sum()

    return fun


def caught(kind, *arguments, **keywords):
    with pytest.raises(kind) as raised:
        gs.minimize(*arguments, **RUN | keywords)
    return raised.value


def test_a_callback_a_constraint_and_a_method_leave_the_best_point():
    def method(task, rng):
        task([0.25, 0.5])
        raise KeyError

    assert caught(KeyError, sum, BOX, method=method).result.fun == 0.75
    assert caught(ZeroDivisionError, sum, BOX, callback=lambda now: 1 / 0).result.nfev == 100
    best = caught(KeyError, sum, BOX, constraints={"type": "ineq", "fun": raising(KeyError())}).result
    assert best.fun == best.x.sum() < 0.5
    assert caught(KeyError, raising(KeyError(), 9), BOX).result is None


def test_an_exception_keeps_a_result_of_its_own_but_not_an_inner_runs():
    @dataclass(frozen=True)
    class FrozenError(Exception):
        pass

    error = KeyError()
    error.result = "mine"
    assert caught(KeyError, raising(error), BOX).result == "mine"
    assert isinstance(caught(FrozenError, raising(FrozenError()), BOX), FrozenError)

    def outer(x):
        return gs.minimize(raising(KeyError(), 2 * (x[0] > 0.5)), BOX, x0=[1, 1], max_evals=20, seed=1).fun

    assert caught(KeyError, outer, [(0, 1)], x0=[0.1]).result.x.shape == (1,)


def test_ctrl_c_leaves_the_best_point_of_a_native_run():
    problem = gs.problem("classic/f9")
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        gs.solve(problem, method="de", max_evals=10**12, max_time=60)
    best = raised.value.result
    assert (best.fun, best.message) == (pytest.approx(problem(best.x)), "The run was interrupted.")


@needs_fork
def test_an_exception_that_does_not_pickle_comes_home():
    class SolverError(OSError):
        def __init__(self, text, code):
            super().__init__(f"{text} ({code})")
            self.code, self.lock = code, threading.Lock()

    error = caught(SolverError, raising(SolverError("mesh too coarse", 3)), BOX, workers=2)
    assert (str(error), error.code) == ("mesh too coarse (3)", 3)
    assert "in fun" in str(error.__cause__)
    assert error.result.fun == error.result.x.sum()


def test_a_map_keeps_the_exception_and_what_was_finished():
    error = KeyError()
    expected = caught(KeyError, raising(error), BOX).result
    assert caught(KeyError, raising(error), BOX, workers=map).result.nfev == expected.nfev
    with ThreadPoolExecutor(2) as pool:
        assert caught(KeyError, raising(error), BOX, workers=pool.map) is error


NOTEBOOK = """
import multiprocessing, gridswarm as gs
multiprocessing.set_start_method("spawn")
class Diverged(Exception):
    def __init__(self, text, step): super().__init__(text); self.step = step
offset = 3
def fun(x):
    if x[0] < 1e-6: raise Diverged("too near", 7)
    return x[0] + offset
try:
    gs.minimize(fun, [(0, 1)], method="auto", x0=[0.5], seed=2, workers=2)
except Diverged as error:
    print(error, error.step, 3 < error.result.fun < 4)
"""


def test_an_objective_that_no_worker_could_import():
    printed = subprocess.check_output([sys.executable, "-"], input=NOTEBOOK, text=True, timeout=120)
    assert printed.strip() == "too near 7 True"


NESTED = """
import multiprocessing, gridswarm as gs
def work(workers):
    return gs.minimize(sum, [(0, 1)] * 2, method="de", seed=1, max_evals=200, workers=workers).fun
with multiprocessing.Pool(1) as pool:
    print(pool.map(work, [2]) == [work(1)])
"""
ORPHANED = """
import os, gridswarm as gs
gs.minimize(sum, [(0, 1)], method="de", workers=2, callback=lambda now: os._exit(0))
"""


@needs_fork
def test_workers_run_inside_another_pool_and_end_with_their_parent():
    assert subprocess.check_output([sys.executable, "-c", NESTED], text=True, timeout=120).strip() == "True"
    # The output ends only when the workers, which share it, have ended.
    assert subprocess.check_output([sys.executable, "-c", ORPHANED], timeout=120) == b""

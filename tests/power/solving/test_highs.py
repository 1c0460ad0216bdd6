import _thread
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._engine.run import Run
from gridswarm._power.formulation.programme import Programme
from gridswarm._power.solving.backend import Outcome, run_until
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import Highs
from power.planning_cases import repeated


def market_split():
    """A small programme on which branching takes hours."""
    weights, programme = np.random.default_rng(0).integers(100, size=(50, 6)), Programme()
    chosen = programme.variables("chosen", np.zeros((50, 1)), 1, integer=True)
    half = weights.sum(axis=0) // 2
    programme.constrain("half", (weights, chosen), lower=half, upper=half, shape=(6,))
    return Highs(programme)


def ctrl_c_at_poll(number):
    polls = []

    def poll(done):
        polls.append(done)
        if len(polls) == number:
            _thread.interrupt_main()
        return False

    return poll


def test_ctrl_c_reaches_the_caller_while_highs_runs():
    with pytest.raises(KeyboardInterrupt):
        market_split().solve(Deadline(on_poll=ctrl_c_at_poll(3)))


def test_the_deadline_ends_a_solve():
    assert market_split().solve(Deadline(0.1)).outcome is Outcome.STOPPED


def test_the_exit_waits_for_a_solver_that_was_left_running(monkeypatch):
    at_exit, release, ended = [], Event(), []
    monkeypatch.setattr("atexit.register", lambda *call: at_exit.append(call))
    monkeypatch.setattr("gridswarm._power.solving.backend._GRACE_SECONDS", 0.01)

    def deaf():
        release.wait()
        time.sleep(0.05)
        ended.append(True)

    assert run_until(Deadline(0.01), 0.0, "HiGHS", deaf, lambda: None) is None
    release.set()
    ((wait, seconds),) = at_exit
    wait(seconds)
    assert ended


def test_an_interrupted_proof_keeps_its_best_schedule():
    week = repeated("pbuc54", days=7)
    result = week._solve(replace(Run.parse({}), progress=ctrl_c_at_poll(5)))
    assert result.message.startswith("Interrupted")
    assert week.check(result).feasible
    assert result.bound > result.fun


def test_another_thread_can_stop_a_proof():
    stop = Event()
    stop.set()
    result = gs.problem("pbuc54")._solve(replace(Run.parse({}), stop=stop))
    assert result.message.startswith("Stopped on request")


def test_threads_get_the_answers_of_a_lone_caller():
    names = ["pbuc3", "wps-day"] * 3
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(gs.solve, names))
    alone = [gs.solve(name) for name in names[:2]] * 3
    assert [result.x.tolist() for result in together] == [result.x.tolist() for result in alone]

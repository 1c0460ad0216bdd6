"""No large step begins once the time is too short for it. The clock is the tests' own."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.formulation.programme import Programme
from gridswarm._power.solving import deadline as deadline_module
from gridswarm._power.solving.backend import Outcome
from gridswarm._power.solving.clarabel import solve_quadratic
from gridswarm._power.solving.deadline import Deadline, Status
from gridswarm._power.solving.highs import Highs
from power.networks import read
from power.planning_cases import mixed_fleet, smooth_day, weekly_load

STORE = [{"power": 100, "energy": 400}]


@pytest.fixture
def clock(monkeypatch):
    """It stands still, unless a test moves `now`."""
    clock = SimpleNamespace(now=deadline_module.time.monotonic() + 0.1)
    monkeypatch.setattr(deadline_module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.mark.parametrize(("limit", "tolerance"), [(0.1, 1), (10, 1), (60, 6)])
def test_the_last_steps_end_well_within_a_second_or_a_tenth(limit, tolerance, clock):
    deadline = Deadline(limit, started=clock.now)
    clock.now += limit
    assert 0 < deadline.overtime < deadline.finishing().seconds <= tolerance / 2
    assert deadline.finishing().overtime == 0
    clock.now += tolerance / 2
    assert deadline.finishing().seconds < 1e-9


def grown(size):
    programme = Programme()
    programme.constrain("sum", (1, programme.variables("x", np.zeros(size), 1, 1, 1)), upper=1)
    return programme


def test_a_programme_is_dropped_once_it_is_too_large_for_the_time_left(clock):
    deadline, built = Deadline(1e-3, started=clock.now), []
    for size in (1000, 600_000):
        with deadline.limiting_programmes():
            built.append(grown(size).size)
        assert deadline.ending().status is (Status.STALLED if size == 1000 else Status.TOO_LITTLE_TIME)
    assert (built, grown(600_000).size) == ([2000], 1_200_000)


def test_one_that_was_built_in_time_is_not_handed_over_too_late(clock):
    deadline, programme = Deadline(1e-3, started=clock.now), grown(600_000)
    assert solve_quadratic(programme, deadline).outcome is Outcome.STOPPED
    with deadline.limiting_programmes():
        Highs(programme, tangent_at=np.zeros(programme.width))
        pytest.fail("it was handed over")


@pytest.mark.parametrize(
    "build",
    [
        lambda units, load: gs.Commitment(units, load, reserve="10%"),
        lambda units, load: gs.Commitment(units, load, storage=STORE),
        lambda units, load: gs.DynamicDispatch([unit | {"p_min": 0} for unit in units], load, storage=STORE),
        lambda *_: smooth_day("ded10", copies=40, days=8),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_nothing_large_is_built_after_the_time_is_up(build, clock, monkeypatch):
    problem, sizes, grow = build(mixed_fleet(30), 30 * weekly_load(200)), [0], Programme._grow
    monkeypatch.setattr(Programme, "_grow", lambda own, more: (sizes.append(own.size), grow(own, more)))
    clock.now += 1e6
    result = gs.solve(problem, max_time=1)
    assert max(sizes) < 100_000
    assert result.message.startswith("The time limit is reached")
    if result.success:
        assert np.isnan(result.schedule.get("marginal_price", np.nan)).all()
        assert "price" in result.message
    else:
        assert result.message.endswith("That does not prove that there is none.")


def test_long_rows_count_for_the_time_that_clarabel_needs_to_start(clock):
    programme = Programme()
    output = programme.variables("x", np.zeros((2000, 20)), 1, 1, 1)
    programme.constrain("balance", (1, output), lower=9, upper=9, shape=(20,))
    assert solve_quadratic(programme, Deadline(1, started=clock.now)).outcome is Outcome.STOPPED


def test_a_day_with_many_outages_leaves_time_to_check_them(monkeypatch):
    problem = read("case118", outages="all", shedding=1000)
    assert gs.solve(problem, max_time=30).success
    monkeypatch.setattr("gridswarm._power.solving.day_ahead.contingencies._SECONDS_A_FACTOR", 1e-3)
    assert gs.solve(problem, max_time=30).message.startswith("The time limit cuts the work short before a")


def test_a_command_does_not_wait_for_a_solver_that_ignores_its_limit():
    script = """
import atexit, sys, threading
from gridswarm._base.exiting import leave_running
from gridswarm._cli import main
thread = threading.Thread(target=threading.Event().wait, daemon=True)
thread.start()
leave_running(thread)
atexit.register(print, "waiting", flush=True)
sys.argv[1:] = ["--version"]
main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == f"gridswarm {gs.__version__}\n"


def test_a_start_is_kept_if_there_is_no_time_to_dispatch_it(clock):
    slow = {"p_min": 0, "p_max": 100, "linear": 10, "ramp_up": 10, "must_run": True, "initial_hours": 1}
    units = [slow | {"linear": 20, "ramp_up": 50}, {"p_min": 0, "p_max": 100, "linear": 10}]
    units.append({"p_min": 0, "p_max": 100, "linear": 900})
    problem, start = gs.Commitment(units, [100, 200]), [[50, 100], [50, 100], [0, 0]]
    clock.now += 1e6
    assert gs.solve(problem, x0=start, max_time=1).fun <= 4500

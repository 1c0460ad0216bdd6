"""An own method that numba compiles. Compiling takes seconds, so the tests share a few methods."""

import json
import os
import random
import signal
import subprocess
import sys
import threading
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._engine import numba_support
from gridswarm._engine.own_method import OwnMethod
from study_tools import bits, command

numba = pytest.importorskip("numba")

EXAMPLE = Path(__file__).parents[2] / "examples" / "my_method.py"
BOX = [(-5, 3), (1, 4), (-2, 2)]
SPREAD = 1.0


def bowl(x):
    return float(((x - 1.5) ** 2).sum())


def run(method, fun=bowl, **arguments):
    return gs.minimize(fun, BOX, **{"method": method, "seed": 1, "max_evals": 100} | arguments)


def outcome(result):
    return result.fun, result.nfev, result.nit, result.message, result.x.tolist(), result.history.tolist()


def move(objective, x, step):
    """A helper without a decorator, which takes the task for its objective, as papers' codes do."""
    trial = x.copy()
    for j in range(len(x)):
        trial[j] += step[j] * np.random.normal(0.0, SPREAD) * random.random()
    return trial, objective(trial)


@numba.njit
def climb(task, rng, *, width=0.1):
    x, best = task.lower + rng.random(task.dim) * (task.upper - task.lower), np.inf
    while True:
        trial, value = move(task, x, width * (task.upper - task.lower))
        if value <= best:
            x, best = trial, value


@pytest.mark.parametrize("name", ["classic/f7", "eld13", "pbuc3", "reliability/series"])
def test_it_gives_the_same_bits_as_in_python(name):
    compiled, plain = (gs.solve(name, method=own, seed=3, max_evals=300) for own in (climb, climb.py_func))
    assert outcome(compiled) == outcome(plain)
    assert (compiled.nfev, compiled.method) == (300, "climb")


@pytest.mark.parametrize(
    "limit",
    [
        {"max_evals": 1},
        {"max_iters": 7},
        {"target": 3.0},
        {"callback": lambda now: now.nit == 3},
        {"polish": True, "x0": [1, 2, 0]},
        {"integrality": [True, False, False], "options": {"width": 0.5}},
        {"constraints": {"type": "ineq", "fun": lambda x: -x[0]}},
    ],
)
def test_it_ends_like_any_other(limit):
    assert outcome(run(climb, **limit)) == outcome(run(climb.py_func, **limit))


def test_it_compiles_once_and_before_the_clock_starts():
    assert "time" in gs.solve("classic/f1", method=climb, max_evals=2**62, max_time=0.01).message
    run(climb, options={"width": 0.3})
    run(partial(climb, width=0.2))
    assert len(climb.signatures) == 1


IN_A_FILE = """
import numba
from steps import shrunk
@numba.njit(cache=True)
def method(task, rng):
    x = task.upper
    while True:
        x[0] = shrunk(x[0])
        task(x)
"""


def test_a_command_compiles_a_file_with_its_modules_as_they_now_are(tmp_path, capsys):
    (tmp_path / "fast.py").write_text(IN_A_FILE, encoding="utf-8")
    for factor, best in ((0.5, 12.5), (0.1, 0.1)):
        (tmp_path / "steps.py").write_text(f"def shrunk(x): return {factor} * x", encoding="utf-8")
        method = f"--method={tmp_path / 'fast.py'}:method"
        assert command("run", "classic/f1", "--dim=1", method, "--max-evals=3", "--json") == 0
        assert json.loads(capsys.readouterr().out)["fun"] == pytest.approx(best**2)
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_value_that_changed_after_compiling_is_refused(monkeypatch):
    run(climb)
    for name, value in (("SPREAD", 2.0), ("move", lambda *given: None)):
        with monkeypatch.context() as patch:
            patch.setitem(globals(), name, value)
            with pytest.raises(gs.InputError, match=f"{name} has changed since numba compiled"):
                run(climb)
    assert run(climb).success


@pytest.mark.parametrize(
    ("trial", "fault"),
    [
        (numba_support._TRIAL, None),
        ("from numba.core.callconv import GONE", "ImportError: cannot import name 'GONE'"),
        ("import os; os._exit(139)", "ended with the status 139"),
    ],
    ids=["sound", "renamed", "crashing"],
)
def test_another_numba_must_pass_a_trial(monkeypatch, trial, fault):
    monkeypatch.setattr(numba, "__version__", "1.0.0rc1")
    monkeypatch.setattr(numba_support, "_TRIAL", trial)
    monkeypatch.setattr(numba_support, "_fault_in_trial", cache(numba_support._fault_in_trial.__wrapped__))
    if fault is None:
        assert run(climb).success
    else:
        with pytest.raises(gs.InputError, match=f"numba 1.0 cannot compile a method.*{fault}"):
            run(climb)


def test_a_study_has_the_same_runs_on_any_workers_and_resumes(tmp_path):
    study = partial(gs.study, ["classic/f9", (bowl, BOX)], runs=3, max_evals=200)
    plain = bits(study(climb.py_func))
    assert bits(study(climb, workers=2)) == plain
    study(climb, runs=1, path=tmp_path / "s.db")
    assert bits(study(climb, path=tmp_path / "s.db")) == plain
    assert len(climb.signatures) == 1


def test_errors_of_the_objective_arrive_and_runs_may_nest():
    with pytest.raises(ZeroDivisionError):
        run(climb, lambda x: 1 / 0)
    inner = partial(run, climb, max_evals=20, callback=lambda now: None)
    assert run("de", lambda x: inner().fun, max_evals=3).fun == inner().fun
    quiet = partial(gs.solve, "classic/f1", method=climb, max_evals=10**12, max_time=0.12)
    assert run("de", lambda x: quiet().fun, max_evals=1).success
    optimizer = gs.Optimizer(climb, BOX, max_evals=5)
    while not optimizer.done:
        optimizer.tell([bowl(row) for row in optimizer.ask()])
    assert optimizer.result.nfev == 5


@numba.njit
def swallows(task, rng):
    x = task.lower.copy()
    while True:
        try:  # noqa: SIM105
            task(x)
        except Exception:
            pass


def wraps(task, rng):
    while True:
        try:  # noqa: SIM105
            swallows(task, rng)
        except BaseException:
            pass


@pytest.mark.parametrize("method", [swallows, wraps])
def test_ctrl_c_and_the_budget_end_one_that_catches_everything(method):
    assert run(method).nfev == 100
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        gs.solve("classic/f1", method=method, max_evals=10**12, max_time=30)
    assert raised.value.result.seconds < 20


def test_compiled_code_that_python_calls_lets_other_threads_run():
    kernel = numba.njit(swallows.py_func)
    run(lambda task, rng: kernel(task, rng))
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        gs.solve("classic/f1", method=lambda task, rng: kernel(task, rng), max_evals=10**12, max_time=30)
    assert raised.value.result.seconds < 20


@numba.njit
def fails(task, kind):
    if kind == 1:
        raise KeyError("mine")
    if kind == 2:
        with numba.objmode():
            int("mine")
    return np.ones(3)


@numba.njit
def tour(task, rng, seen, mistake=0):
    far = np.array([[9.0, 2.4, -np.inf], [9.0, 2.4, -np.inf]])
    turned = np.asfortranarray(far)
    seen[0] = task.evaluate(turned)[1]
    seen[1] = task([9, 2, -7]) + task.evaluate([far[0], far[1]])[0] + len(task.evaluate(far[:0]))
    seen[2], seen[3], seen[4] = turned[1, 0], turned[1, 1], turned[1, 2]  # a slice takes seconds to compile
    seen[5], seen[6], seen[7] = task.budget, task.left, task.integrality.sum()
    seen[8] = -1.0 if task.x0 is None else task.x0[0, 1]
    task(fails(task, mistake))
    if mistake == 3:
        task(np.zeros(2))
    if mistake == 4:
        task.evaluate(far * np.nan)


def test_the_task_has_the_same_names():
    seen = np.zeros(9)
    result = run(tour, options={"seen": seen}, integrality=[False, True, False], x0=[0, 3, 0])
    assert seen.tolist() == [14.75, 29.5, 3, 2, -2, 100, 94, 1, 3]
    assert "returned" in result.message
    run(tour, options={"seen": seen})
    assert seen[8] == -1


@pytest.mark.parametrize(
    ("mistake", "kind", "cause"),
    [
        (1, KeyError, "mine"),
        (2, ValueError, "invalid literal"),
        (3, gs.InputError, "has 3 variables, and the method handed over 2"),
        (4, gs.InputError, "NaN, as variable 0 of row 0"),
    ],
)
def test_its_mistakes_arrive_with_the_best_point(mistake, kind, cause):
    with pytest.raises(kind, match=cause) as raised:
        run(tour, options={"seen": np.zeros(9), "mistake": mistake})
    assert raised.value.result.nfev >= 5


def test_what_numba_cannot_compile_is_refused_before_a_study_starts(tmp_path):
    flat = numba.njit(lambda task, rng: task.evaluate(task.lower))
    with pytest.raises(gs.InputError, match=r"(?s)numba cannot compile.*rows of shape \(n, dim\)"):
        gs.study("classic/f1", flat, path=tmp_path / "s.db")
    assert not list(tmp_path.iterdir())
    with pytest.raises(gs.InputError, match="the option width of the compiled method climb"):
        run(climb, options={"width": {}})


@pytest.mark.parametrize(
    ("population", "count", "replace", "p"),
    [
        (7, 9, True, None),
        (30, 6, False, None),
        (20_000, 500, False, None),
        (5, 6, True, [0.1, 0.0, 0.5, 0.15, 0.25]),
        (5, 4, False, [0.1, 0.0, 0.5, 0.15, 0.25]),
    ],
)
def test_choice_takes_the_positions_that_numpy_takes(population, count, replace, p):
    """Without compiling, which would take seconds for each case."""
    from gridswarm._engine.compiled_method.random_draws import _positions

    for seed in range(20):
        ours = _positions(np.random.default_rng(seed), population, count, replace, p)
        assert ours.tolist() == np.random.default_rng(seed).choice(population, count, replace, p).tolist()


def test_the_added_draws_are_numpys():
    def draws(task, rng):
        low, high = task.lower, task.upper
        task(rng.uniform(low, high))
        task(rng.normal(low, high))
        task(np.random.uniform(low, high))
        task(np.random.normal(low, high))
        low[0], low[1], low[2] = rng.integers(3), rng.choice(4), rng.choice(30, 2, False)[1] / 30
        task(low)

    def points(method):
        seen = []
        for seed in range(5):
            run(method, lambda x: seen.append(x.tolist()) or 0.0, seed=seed)
        return seen

    assert points(numba.njit(draws)) == points(draws)


COUNT_ARRAYS = """
import numba, numpy as np, gridswarm as gs
from numba.core.runtime import rtsys
def each(task, x):
    values = np.empty(len(x))
    for i in range(len(x)):
        values[i] = task(x[i])
    return values
@numba.njit
def method(task, rng):
    x = rng.random((7, task.dim))
    while True:
        each(task, x)
        task.evaluate(x)
        task(x[:, 0].repeat(5)[::-1][:30])
for budget in range(1, 30):
    gs.solve("classic/f1", method=method, max_evals=budget)
counts = rtsys.get_allocation_stats()
print(counts.mi_alloc > 29, counts.mi_alloc - counts.mi_free)
"""


def test_a_run_that_ends_frees_its_arrays():
    environment = os.environ | {"NUMBA_NRT_STATS": "1"}
    printed = subprocess.check_output([sys.executable, "-c", COUNT_ARRAYS], env=environment, timeout=300)
    assert printed.split() == [b"True", b"0"]


def test_a_plain_method_does_not_load_numba():
    code = f"import sys, gridswarm as gs; gs.study('classic/f1', {f'{EXAMPLE}:my_method'!r}, 1, max_evals=50)"
    subprocess.run([sys.executable, "-c", f"{code}; sys.exit('numba' in sys.modules)"], check=True)
    assert not OwnMethod.of(numba.jit(forceobj=True)(climb.py_func)).is_compiled

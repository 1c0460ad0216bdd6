"""A user's own method: what it may do, what it cannot, and how it ends."""

import copy
import inspect
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial, wraps
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._engine.own_method import OwnMethod
from gridswarm._engine.run import Run

EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'my_method.py'}:my_method"
BOX = [(-5, 3), (1, 4), (-2, 2)]


def bowl(x):
    return float(((x - 1.5) ** 2).sum())


def scatter(task, rng, batch=7):
    while True:
        task.evaluate(rng.uniform(task.lower - 1, task.upper + 1, (batch, task.dim)))


def run(method, fun=bowl, **arguments):
    return gs.minimize(fun, BOX, **{"method": method, "seed": 1, "max_evals": 100} | arguments)


@pytest.mark.parametrize("budget", [1, 7, 100])
def test_it_keeps_to_the_budget_and_the_box(budget):
    seen = []
    result = run(scatter, lambda x: seen.append(x) or bowl(x), max_evals=budget)
    assert len(seen) == result.nfev == budget
    assert np.array_equal(np.clip(seen, *np.transpose(BOX)), seen)
    assert result.fun == min(map(bowl, seen)) == bowl(result.x) == result.history[-1, 1]
    assert (result.method, result.message) == ("scatter", "The evaluation budget is spent.")


def test_moved_points_are_written_back_where_that_is_possible():
    def method(task, rng):
        far, moved = [[9.0, 2.4, -np.inf]] * 2, [[3, 2, -2]] * 2
        for rows in (np.array(far), np.asfortranarray(far), np.repeat(far, 2, axis=1)[:, ::2]):
            assert task.evaluate(rows).tolist() == [14.75, 14.75]
            assert rows.tolist() == moved
        frozen = np.broadcast_to(far[0], (2, 3))
        assert task.evaluate(frozen)[0] == task.evaluate(far)[0] == task(np.float32(far[0])) == 14.75
        assert frozen.tolist() == far
        assert task(point := np.array(far[0])) == 14.75
        assert (point.tolist(), task.integrality.tolist()) == (moved[0], [False, True, False])
        assert (task.budget, task.left, len(task.evaluate(np.empty((0, 3))))) == (100, 88, 0)
        task.lower[:] = -1e9
        assert task([-1e9, 2, 0]) == bowl(np.array([-5, 2, 0]))
        return -1e9

    result = run(method, integrality=[False, True, False])
    assert (result.fun, result.nfev) == (14.75, 13)
    assert "returned" in result.message


def test_values_order_all_points_of_a_run():
    def method(task, rng):
        values = [task([x]) for x in (2, 1, 3 + 1e-6, 3.1, 4, 0)]
        assert values[:2] == [-2e9, -1e9]
        assert values == sorted(set(values))
        assert values[-1] == np.inf

    below = {"type": "ineq", "fun": lambda x: 3 - x[0]}
    assert gs.maximize(lambda x: 1e9 * x[0] or np.nan, [(0, 4)], constraints=below, method=method).x == [2]


def swallows(task, rng):
    while True:
        try:  # noqa: SIM105
            task(task.lower.copy())
        except:  # noqa: E722
            pass


def swallows_in_layers(task, rng):
    def safely(x):
        try:
            return task(x)
        except BaseException:
            return np.inf

    while True:
        try:
            while True:
                try:
                    safely(task.upper.copy())
                except:  # noqa: E722
                    continue
        except:  # noqa: E722
            continue


def asks_for_nothing(task, rng):
    while True:
        task.evaluate(np.ones((min(task.left, 30), task.dim)))


def translates(task, rng):
    try:
        scatter(task, rng)
    except BaseException as error:
        raise RuntimeError("the objective failed") from error


@pytest.mark.parametrize("method", [swallows, swallows_in_layers, asks_for_nothing, translates])
def test_one_that_will_not_stop_is_stopped(method):
    tracer = sys.gettrace()
    assert run(method).nfev == 100
    assert "time" in run(method, max_evals=10**12, max_time=0.01).message
    with pytest.raises(ZeroDivisionError):
        run(method, lambda x: 1 / 0)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(run, method).result().nfev == 100
    assert sys.gettrace() is tracer


def test_ctrl_c_cannot_be_swallowed():
    def deaf(task, rng):
        while True:
            try:
                if task.left == 90:
                    signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                pass
            task(task.lower.copy())

    with pytest.raises(KeyboardInterrupt):
        run(deaf)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda task: task.evaluate([[0, 2, 0], [0, np.nan, 0]]), "NaN, as variable 1 of row 1"),
        (lambda task: task.evaluate(np.diag([0, np.nan, 0])), "NaN, as variable 1 of row 1"),
        (lambda task: task.evaluate(np.zeros(3)), r"shape \(n, 3\) .*evaluate got \(3,\)"),
        (lambda task: task.evaluate(np.zeros((3, 2))), r"got \(3, 2\)"),
        (lambda task: task(np.zeros((1, 3))), r"task\(point\) got \(1, 3\)"),
        (lambda task: task("best"), "real numbers"),
    ],
)
def test_bad_points_fail_the_run_even_if_the_error_is_caught(mistake, cause):
    def stubborn(task, rng):
        while True:
            try:  # noqa: SIM105
                mistake(task)
            except Exception:
                pass

    for method in (stubborn, lambda task, rng: mistake(task)):
        with pytest.raises(gs.InputError, match=cause):
            run(method, lambda x: pytest.fail("the objective was called"))


def test_its_own_exception_arrives_unchanged():
    error = KeyError("mine")

    def fragile(task, rng):
        task(task.lower)
        raise error

    with pytest.raises(KeyError) as caught:
        run(fragile)
    assert caught.value is error
    assert caught.traceback[-1].name == "fragile"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": lambda task, rng: 0.0}, "returned without evaluating"),
        ({"method": lambda task: 0.0}, r"is called as <lambda>\(task, rng"),
        ({"method": lambda task, rng, size: 0.0}, "missing a required argument: 'size'"),
        ({"method": scatter, "options": {"bach": 3}}, "did you mean 'batch'"),
        ({"method": scatter, "population": 3}, "unknown scatter option 'population'"),
        ({"method": f"{EXAMPLE}:population=5", "population": 6}, "given twice"),
        ({"method": f"{EXAMPLE}s"}, "did you mean 'my_method'"),
        ({"method": EXAMPLE.removesuffix(":my_method")}, "FILE.py:FUNCTION"),
        ({"method": "absent.py:f"}, "cannot read absent.py"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(gs.InputError, match=cause):
        run(**arguments)


def test_limits_callback_starts_and_polish():
    seen = []
    assert run(scatter, callback=lambda now: seen.append(now.nfev) or now.nit == 3).nfev == 28
    assert seen == [14, 21, 28]
    assert run(scatter, max_iters=2).nfev == 21
    assert "target" in run(scatter, target=5).message
    assert run(scatter, max_evals=None, evals_per_dim=11).nfev == 33
    assert run(scatter, x0=[[0, 1, 0], [1.5, 1.5, 1.5]]).fun == 0
    assert run(lambda task, rng: task.evaluate(task.x0 + 0.5), x0=[1, 1, 1]).fun == 0
    assert run(scatter, max_evals=300, polish=True).fun < 1e-12 < 1e-3 < run(scatter, max_evals=300).fun


def test_an_equality_is_met():
    line = {"type": "eq", "fun": lambda x: x.sum() - 3}
    result = run(EXAMPLE, constraints=line, max_evals=1500)
    assert (result.success, result.fun) == (True, pytest.approx(0.75))


@pytest.mark.parametrize("name", ["eld13", "pbuc3", "wps-day", "reliability/series", "classic/f7"])
def test_every_kind_of_problem_gives_the_same_bits_on_any_thread(name):
    problem = gs.problem(name)
    solve = partial(gs.solve, problem, method=EXAMPLE, seed=3, max_evals=900)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: solve(), range(2))
    assert first.fun == second.fun == solve().fun
    assert (first.success, first.nfev) == (True, 900)
    assert problem.check(first).feasible
    with pytest.raises(gs.InputError, match="did you mean 'weight'"):
        problem._validate(Run.parse({"method": EXAMPLE, "options": {"wieght": 1}}))


def test_workers_and_vectorized_change_nothing():
    expected = run(EXAMPLE).fun
    assert run(EXAMPLE, workers=2).fun == run(EXAMPLE, workers=map).fun == expected
    assert run(EXAMPLE, lambda x: [bowl(point) for point in x.T], vectorized=True).fun == expected


def test_an_optimizer_runs_it_and_leaves_no_thread():
    optimizer = gs.Optimizer(EXAMPLE, BOX, seed=1, max_evals=100, x0=[0, 1, 0])
    while not optimizer.done:
        optimizer.tell([bowl(row) for row in optimizer.ask()])
        assert optimizer.result.fun == bowl(optimizer.result.x)
    assert optimizer.result.fun == run(EXAMPLE, x0=[0, 1, 0]).fun
    with pytest.raises(ZeroDivisionError):
        gs.Optimizer(lambda task, rng: 1 / 0, BOX).ask()
    others = set(threading.enumerate())
    optimizer = gs.Optimizer(swallows, BOX)
    (thread,) = set(threading.enumerate()) - others
    del optimizer
    thread.join(30)
    assert not thread.is_alive()


def test_a_function_may_share_a_name_with_a_method_or_an_option():
    def exact(task, rng, gap=1, penalty=2):
        assert (gap, penalty) == (-3, -4)
        scatter(task, rng)

    result = gs.solve("eld3", method=exact, options={"gap": -3, "penalty": -4}, max_evals=20)
    assert (result.method, result.nfev, result.bound) == ("own-exact", 20, None)


def test_a_task_cannot_be_used_from_inside_or_after_its_run():
    tasks = []

    def keeps(task, rng):
        tasks.append(task)
        task(task.lower)

    with pytest.raises(gs.InputError, match="from its own objective"):
        run(keeps, lambda x: tasks[-1](x))
    run(keeps)
    assert tasks[-1].left == 0
    with pytest.raises(BaseException, match="has ended"):
        tasks[-1](np.ones(3))


def test_a_method_from_a_file_travels_without_the_file(tmp_path):
    path = tmp_path / "a=b" / "mine.py"
    path.parent.mkdir()
    path.write_text("def f(task, rng, at=1):\n    task(task.lower + at)\n", encoding="utf-8")
    assert run(f"{path}:f:at=2").x.tolist() == [-3, 3, 0]
    pickled = pickle.dumps(OwnMethod.of(f"{path}:f"))
    path.write_text("import os\n\nos.nothing\n", encoding="utf-8")
    with pytest.raises(gs.InputError, match="line 3: AttributeError"):
        run(f"{path}:f")
    path.unlink()
    code = "import pickle, sys, gridswarm as gs; "
    code += "print(gs.minimize(sum, [(3, 9)], method=pickle.load(sys.stdin.buffer)).fun)"
    assert subprocess.check_output([sys.executable, "-c", code], input=pickled).strip() == b"4.0"


HELD = np.random.default_rng(0)


def published(task, rng):
    while True:
        task(random.random() * HELD.random() * np.random.uniform(task.lower, task.upper))


def test_a_seed_also_fixes_the_generators_that_published_methods_use():
    def noisy(x):
        return bowl(x) + np.random.random()

    def states():
        return np.random.get_state()[1].tolist(), random.getstate(), HELD.bit_generator.state

    before = states()
    for stored in gs.study((noisy, BOX), published, runs=2, max_evals=100, x0=[0, 1, 0]).runs:
        assert run(published, noisy, seed=stored.seed, x0=[0, 1, 0]).fun == stored.fun
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda seed: run(published, seed=seed, max_evals=3000), range(6)))
    assert states() == before


def of_globals(task, rng):
    while True:
        task(random.random() * np.random.uniform(task.lower, task.upper))


def after_seeding(fun=bowl, **arguments):
    np.random.seed(0)
    random.seed(0)
    return run(of_globals, fun, **arguments)


def test_without_a_seed_the_global_generators_are_the_callers():
    np.random.seed(0)
    random.seed(0)
    lower, upper = np.transpose(BOX)
    points = [np.clip(random.random() * np.random.uniform(lower, upper), lower, upper) for _ in range(20)]
    unused = np.random.RandomState(0).random()
    assert after_seeding(seed=None, max_evals=20).fun == min(map(bowl, points))
    assert np.random.random() != unused  # so that the next call draws other points


def test_a_larger_budget_replays_a_checkpoint_that_rests_on_the_callers_seeding(tmp_path):
    calls = []

    def counted(x):
        calls.append(x)
        return bowl(x)

    after_seeding(seed=None, max_evals=20, checkpoint=tmp_path / "c")
    longer = after_seeding(counted, seed=None, max_evals=40, checkpoint=tmp_path / "c")
    assert longer.history.tolist() == after_seeding(seed=None, max_evals=40).history.tolist()
    assert len(calls) == 21  # one tests the objective


@pytest.mark.parametrize("seed", [None, 4])
def test_a_checkpoint_of_0_2_0_resumes_with_the_callers_seeding(tmp_path, seed):
    """That release wrote the file with seed 4, and was stopped after 10 of 20 evaluations."""
    path = tmp_path / "c"
    stored = Path(__file__).with_name("own-method-0.2.0.checkpoint").read_bytes()
    path.write_bytes(stored)
    expected = after_seeding(seed=None, max_evals=20).fun
    assert after_seeding(seed=seed, max_evals=20, checkpoint=path).fun == expected
    for _ in range(2):
        longer = after_seeding(seed=seed, max_evals=40, checkpoint=path)
        assert (longer.nfev, longer.fun <= expected) == (40, True)


def test_the_time_limit_holds_when_quick_calls_give_way_to_slow_ones():
    """Counted in steps, not in seconds. A compiled method hears Ctrl-C at the same moments."""
    for quick in (3000, 3128):
        steps = []

        def surrogate(task, rng, quick=quick, steps=steps):
            for _ in range(quick):
                task(task.lower)
            while True:
                time.sleep(0.1)
                steps.append(task(task.lower))

        assert "time" in gs.solve("classic/f1", method=surrogate, max_time=0.2).message
        assert len(steps) <= 6


def test_a_task_serves_as_a_function():
    def library(task, rng):
        assert (task.__name__, task.__code__.co_argcount) == ("task", 1)
        assert inspect.getfullargspec(task).args == ["point"]
        wrapped = wraps(task)(lambda x: task(x))
        for objective in (copy.copy(task), copy.deepcopy({"f": task})["f"], wrapped):
            objective(task.lower)
        np.apply_along_axis(task, 1, np.zeros((2, 3)))

    assert run(library).nfev == 5

"""Faults that users of other optimisers report. Every search method, present and future, runs through all."""

import re
import signal
import threading
import time

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import gridswarm as gs

pytestmark = pytest.mark.parametrize("method", [name for name in gs.methods() if name != "exact"])

BOX = np.array([(-5.0, 3.0), (1.0, 4.0), (-100.0, -90.0), (0.0, 1e-3), (-2.0, 2.0)])
CENTRE = np.array([1.0, 5.0, -93.0, 2e-4, -0.5])  # outside the box in one coordinate


def bowl(x):
    # Called millions of times, and NumPy is slow to sum five numbers.
    return sum(offset * offset for offset in (x - CENTRE[: len(x)]).tolist())


def total(x):
    return sum(x.tolist())


class Recorder:
    def __init__(self, fun=bowl):
        self.fun, self.points = fun, []

    def __call__(self, x):
        self.points.append(x)
        return self.fun(x)

    def stayed_in(self, box):
        (lower, upper), points = np.transpose(box), np.array(self.points)
        return bool(np.all((lower <= points) & (points <= upper)))


def run(method, fun=bowl, box=BOX, **arguments):
    return gs.minimize(fun, box, **{"method": method, "seed": 5, "max_evals": 1500} | arguments)


def same(a, b):
    return (a.fun, a.nfev, a.nit) == (b.fun, b.nfev, b.nit) and np.array_equal(a.x, b.x)


@pytest.mark.parametrize("polish", [False, True])
@pytest.mark.parametrize("budget", [1, 101, 1013])
def test_calls_equal_nfev_and_keep_to_the_budget(method, budget, polish):
    recorder = Recorder()
    result = run(method, recorder, max_evals=budget, polish=polish)
    assert len(recorder.points) == result.nfev <= budget
    assert polish or result.nfev == budget
    assert result.fun == bowl(result.x) == min(map(bowl, recorder.points)) == result.history[-1, 1]
    assert recorder.stayed_in(BOX)


@pytest.mark.parametrize(
    "box",
    [[(-5, 3), (2, 2), (-100, -90)], [(1, 1), (2, 2)], [(-3, 8)], [(-1e300, 1e300)] * 2, [(0, 1e-300)] * 2],
    ids=["one fixed", "all fixed", "one dimension", "vast", "tiny"],
)
def test_degenerate_boxes(method, box):
    recorder = Recorder(lambda x: max(abs(value - 1) for value in x.tolist()))
    result = run(method, recorder, box, polish=True)
    assert result.success
    assert recorder.stayed_in(box)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_bad_part_of_the_box_is_left(method, bad):
    recorder = Recorder(lambda x: bad if x[0] > -1 else bowl(x))
    result = run(method, recorder, polish=True)
    assert result.success
    assert result.fun == bowl(result.x)
    assert recorder.stayed_in(BOX)


def test_nan_everywhere_is_no_success(method):
    recorder = Recorder(lambda x: np.nan)
    result = run(method, recorder)
    assert not result.success
    assert "finite" in result.message
    assert recorder.stayed_in(BOX)


@pytest.mark.parametrize("constant", [0.0, -7.0, 1e308])
def test_a_constant_keeps_every_point_finite(method, constant):
    recorder = Recorder(lambda x: constant)
    assert run(method, recorder, max_evals=4000).fun == constant
    assert recorder.stayed_in(BOX)


def test_overwriting_or_keeping_the_argument_changes_nothing(method):
    def vandal(x):
        value = bowl(x)
        x[:] = np.nan
        return value

    seen = []
    keeper = Recorder(lambda x: seen.append(x.copy()) or bowl(x))
    assert same(run(method, vandal), run(method))
    assert same(run(method, keeper), run(method))
    assert np.array_equal(keeper.points, seen)


def test_maximize_mirrors_minimize_on_negative_values(method):
    low = run(method, lambda x: bowl(x) - 1000)
    high = gs.maximize(lambda x: 1000 - bowl(x), BOX, method=method, seed=5, max_evals=1500)
    assert high.fun == -low.fun > 950
    assert np.array_equal(high.x, low.x)
    assert np.array_equal(high.history, low.history * [1, -1])


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), StopIteration()])
def test_the_objectives_exception_arrives_unchanged(method, error):
    def fragile(x):
        if len(recorder.points) > 300:
            raise error
        return bowl(x)

    recorder = Recorder(fragile)
    with pytest.raises(type(error)) as caught:
        run(method, recorder)
    assert caught.value is error
    assert (error.result.nfev, error.result.fun) == (300, min(map(bowl, recorder.points[:300])))


def test_ctrl_c_ends_a_native_run(method):
    problem = gs.problem("classic/f9", dim=200)
    threading.Timer(0.03, signal.raise_signal, [signal.SIGINT]).start()
    started = time.process_time()
    with pytest.raises(KeyboardInterrupt):
        gs.solve(problem, method=method, max_evals=10**12, max_time=60)
    assert time.process_time() - started < 1


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 6, 7, 13, 51])
def test_a_small_or_odd_population_runs_or_names_the_minimum(method, size):
    problem, refusal = gs.problem("classic/f1", dim=3), None
    try:
        assert gs.solve(problem, method=method, population=size, seed=1, max_evals=3000).nfev == 3000
    except gs.InputError as error:
        refusal = str(error)
    if refusal is not None:
        minimum = int(re.search(r"at least (\d+)", refusal)[1])
        assert gs.solve(problem, method=method, population=minimum, seed=1, max_evals=3000).success


def test_the_callback_sees_the_best_and_can_stop(method):
    seen = []
    result = run(method, max_evals=10**5, callback=lambda now: seen.append(now) or len(seen) == 3)
    assert [now.nit for now in seen] == [1, 2, 3]
    assert all(now.fun == bowl(now.x) for now in seen)
    assert same(seen[-1], result)


def test_limits_other_than_evaluations(method):
    problem = gs.problem("classic/f1", dim=4, shift=1)
    assert gs.solve(problem, method=method, seed=1, max_iters=7).nit == 7
    assert "time" in gs.solve(problem, method=method, max_evals=10**12, max_time=0.01).message
    reached = gs.solve(problem, method=method, seed=1, target=3000)
    assert reached.fun <= 3000
    assert reached.nfev < 40_000


def test_x0_is_evaluated_first(method):
    recorder, x0 = Recorder(), np.clip(CENTRE, *BOX.T)
    assert np.array_equal(run(method, recorder, x0=x0).x, x0)
    assert np.array_equal(recorder.points[0], x0)


def test_vectorized_and_ask_tell_give_the_same_bits(method):
    expected = run(method, polish=True)
    assert same(run(method, lambda x: [bowl(point) for point in x.T], vectorized=True, polish=True), expected)
    optimizer = gs.Optimizer(method, BOX, seed=5, max_evals=1500, polish=True)
    while not optimizer.done:
        optimizer.tell([bowl(row) for row in optimizer.ask()])
    assert same(optimizer.result, expected)
    assert np.array_equal(optimizer.result.history, expected.history)


def test_integers_are_whole_and_inside(method):
    box = [(-2.5, 3.7), (0, 1), (-95.2, -94.1)]
    recorder = Recorder()
    result = run(method, recorder, box, integrality=[True, False, True], polish=True)
    assert recorder.stayed_in(box)
    assert np.all(np.array(recorder.points)[:, [0, 2]] % 1 == 0)
    assert result.x[[0, 2]].tolist() == [1, -95]


def test_an_equality_and_an_inequality_are_met(method):
    constraints = [{"type": "eq", "fun": lambda x: x @ x - 4}, {"type": "ineq", "fun": lambda x: x[0] - 0.5}]
    result = run(method, total, [(-3, 3)] * 2, constraints=constraints, max_evals=3000)
    assert result.success
    assert abs(result.x @ result.x - 4) <= 1e-8
    assert result.x[0] >= 0.5


def test_contradictory_constraints_give_the_least_violation(method):
    apart = {"type": "ineq", "fun": lambda x: [x[0] - 1, -x[0]]}
    result = run(method, total, [(-3, 3)] * 2, constraints=apart)
    assert not result.success
    assert result.violation == pytest.approx(1)


def test_rows_of_x0_are_evaluated_first_also_on_a_log_scale(method):
    box, starts = [(1e-9, 3)] * 2, np.random.default_rng(0).uniform(0.1, 3, (80, 2))
    for count in (2, 80):
        recorder = Recorder()
        result = run(method, recorder, box, x0=starts[:count], scale="log", max_evals=300)
        assert np.array_equal(recorder.points[:count], starts[:count])
        assert recorder.stayed_in(box)
        assert result.fun == bowl(result.x) == min(map(bowl, recorder.points))


def test_tol_ends_a_run_only_at_the_optimum(method):
    problem = gs.problem("classic/f1", dim=3, shift=1)
    result = gs.solve(problem, method=method, seed=1, tol=1e-8, max_evals=200_000)
    assert "converged" in result.message
    assert result.fun < 1e-12


def test_an_integer_point_is_paid_for_once(method):
    recorder = Recorder()
    result = run(method, recorder, [(-20, 20)] * 4, integrality=True, max_evals=300)
    assert len(np.unique(recorder.points, axis=0)) == len(recorder.points) == result.nfev <= 300
    result = run(method, box=[(-2, 2)] * 3, integrality=True, max_evals=10**9)
    assert (result.nfev, result.x.tolist(), "exhausted" in result.message) == (125, [1, 2, -2], True)


def test_the_objective_is_not_called_outside_a_constraint_to_be_kept(method):
    recorder = Recorder(total)
    disc = NonlinearConstraint(lambda x: x @ x, 0, 2, keep_feasible=True)
    result = run(method, recorder, [(-3, 3)] * 2, constraints=disc, polish=True, max_evals=600)
    assert max(x @ x for x in recorder.points) <= 2
    assert (result.nfev, result.fun) == (len(recorder.points), pytest.approx(-2, abs=1e-6))


def test_a_checkpoint_leads_to_the_same_bits(method, tmp_path):
    call = {"max_evals": 400, "polish": True, "checkpoint": tmp_path / "run"}
    run(method, callback=lambda now: True, **call)
    assert same(run(method, **call), run(method, max_evals=400, polish=True))

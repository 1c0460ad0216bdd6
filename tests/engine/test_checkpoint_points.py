"""What the points in a checkpoint allow: reading them, a larger budget, a later release. And its lock."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import gridswarm as gs
from engine.test_checkpoint import BOX, RUN, bits, bowl, own
from released import programs

SEEN = []


def logged(x):
    SEEN.append(tuple(x))
    return rosen(x)


def paid_by(**call):
    """A run's result, and the points that it paid for."""
    SEEN.clear()
    return gs.minimize(**{"fun": logged, "bounds": BOX, "seed": 1} | call), list(SEEN)


def new_ones(paid, path, count):
    """Without a first call that tests whether the objective is the same."""
    stored = gs.read_checkpoint(path)
    return paid[1:] if paid[:1] == [tuple(stored.x[:count][np.isfinite(stored.fun[:count])][0])] else paid


def grid(task, rng):
    """Its points depend on the budget, and a finer grid holds many of a coarser one's."""
    side = round(task.budget ** (1 / 3))
    for point in np.ndindex(side, side, side):
        task(task.lower + (task.upper - task.lower) * np.array(point[::-1]) / side)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def test_the_evaluations_come_back_in_order_also_during_the_run(path):
    rules = [LinearConstraint([1, 0, 0], 1, 1), NonlinearConstraint(sum, -np.inf, 2, keep_feasible=True)]
    counts, call = [], RUN | {"constraints": rules, "checkpoint": path}
    result, paid = paid_by(callback=lambda now: counts.append(len(gs.read_checkpoint(path).x)), **call)
    x, fun, constraints = gs.read_checkpoint(path)
    was_called = x.sum(axis=1) <= 2
    assert np.array_equal(x[was_called], paid)
    assert np.array_equal(fun, np.where(was_called, [rosen(row) for row in x], np.nan), equal_nan=True)
    assert constraints == pytest.approx(np.column_stack([x.sum(axis=1) - 2, x[:, 0] - 1]))
    assert (counts[:2], result.nfev) == ([100, 150], was_called.sum())


def test_what_holds_no_points_is_named(path):
    old = Path(programs.__file__).with_name("0.2.0") / "auto.checkpoint"
    path.write_bytes(b"")
    for file, cause in [
        (old, "0.2.0"),
        (path, "no evaluation"),
        (path.parent, "ordinary"),
        ("none", "cannot read"),
    ]:
        with pytest.raises(gs.InputError, match=cause):
            gs.read_checkpoint(file)


@pytest.mark.parametrize("method", ["de", "cma-es", own])
def test_a_method_that_ignores_its_budget_goes_on_as_if_it_had_had_the_larger_one(path, method):
    paid_by(method=method, max_evals=333, checkpoint=path)
    result, paid = paid_by(method=method, evals_per_dim=300, checkpoint=path)
    assert bits(result) == bits(paid_by(method=method, max_evals=900)[0])
    assert len(new_ones(paid, path, 333)) == 900 - 333


VARIANTS = {
    "plain": {},
    "integers": {"bounds": [(-50, 50)] * 3, "integrality": True},
    "some integers": {"integrality": [True, False, False]},
    "log scale": {"bounds": [(1e-4, 9)] * 3, "scale": "log"},
    "scale left open": {"bounds": [(1e-4, 9)] * 3},
    "constraints": {
        "constraints": LinearConstraint([[1, 1, 1], [1, 0, 0]], [-9, 0.5], [2, 0.5]),
        "polish": True,
    },
    "tol": {"tol": 1e-8, "x0": [0, 1, 2]},
}


@pytest.mark.parametrize(
    "call",
    [
        *({"method": method} for method in gs.methods() if method != "exact"),
        *(
            {"method": method} | variant
            for method in ("auto", "l-shade", own)
            for variant in VARIANTS.values()
        ),
    ],
)
def test_a_larger_budget_pays_for_no_stored_point_and_loses_none(path, call):
    before, _ = paid_by(max_evals=250, checkpoint=path, **call)
    stored = gs.read_checkpoint(path)
    result, paid = paid_by(max_evals=600, checkpoint=path, **call)
    paid = new_ones(paid, path, len(stored.x))
    assert result.nfev == before.nfev + len(paid) <= 600
    is_replayed = bits(result) == bits(paid_by(max_evals=600, **call)[0])  # such a run may repeat itself
    assert is_replayed or not set(paid) & set(map(tuple, stored.x))
    assert result.fun <= before.fun or not before.success
    assert result.fun == rosen(result.x)
    assert np.array_equal(gs.read_checkpoint(path).x, [*stored.x, *paid])
    again, paid = paid_by(max_evals=600, checkpoint=path, **call)
    assert (bits(again), new_ones(paid, path, len(stored.x))) == (bits(result), [])


def test_stored_points_that_are_asked_for_again_cost_no_budget(path):
    _, coarse = paid_by(method=grid, max_evals=27, checkpoint=path)
    result, paid = paid_by(method=grid, max_evals=216, checkpoint=path)
    assert sorted(coarse + new_ones(paid, path, 27)) == sorted(paid_by(method=grid, max_evals=216)[1])
    assert result.nfev == 216


def test_a_method_that_asks_only_for_a_stored_point_ends(path):
    def stuck(task, rng):
        while True:
            task(task.lower if task.budget > 10 or task.left < 5 else task.upper)

    paid_by(method=stuck, max_evals=10, checkpoint=path)
    assert paid_by(method=stuck, max_evals=500, checkpoint=path)[0].nfev == 10


def test_a_warm_start_builds_on_the_best_points(path):
    call = {"fun": bowl, "bounds": BOX, "method": "l-shade", "seed": 1}
    before = gs.minimize(max_evals=1500, checkpoint=path, **call).fun
    after = gs.minimize(max_evals=2000, checkpoint=path, **call).fun
    assert after < before
    assert np.median(gs.read_checkpoint(path).fun[1500:]) < 0.01 * gs.minimize(max_evals=100, **call).fun


@pytest.mark.parametrize("method", ["auto", "woa"])
def test_a_warm_start_that_is_broken_ends_as_an_unbroken_one(path, tmp_path, method):
    paid_by(method=method, max_evals=300, checkpoint=path)
    copy = shutil.copy(path, tmp_path / "copy")
    expected, _ = paid_by(method=method, max_evals=900, checkpoint=copy)
    paid_by(method=method, max_evals=900, checkpoint=path, callback=lambda now: now.nfev > 500)
    assert 500 < len(gs.read_checkpoint(path).x) < 900
    assert bits(paid_by(method=method, max_evals=900, checkpoint=path)[0]) == bits(expected)


def test_another_release_replays_the_same_points_and_starts_from_different_ones(path, monkeypatch):
    def changed(task, rng):
        own(task, rng if gs._core.__version__ == gs.__version__ else np.random.default_rng(5))

    for method, is_same in [("woa", True), (changed, False)]:
        file, call = path.with_suffix(f".{is_same}"), {"method": method, "max_evals": 300}
        unbroken, _ = paid_by(**call)
        before, _ = paid_by(checkpoint=file, callback=lambda now: now.nfev > 100, **call)
        with monkeypatch.context() as later:
            later.setattr(gs._core, "__version__", "9.0.0")
            result, paid = paid_by(checkpoint=file, **call)
        assert (result.nfev, len(new_ones(paid, file, before.nfev))) == (300, 300 - before.nfev)
        assert result.fun <= before.fun
        assert (bits(result) == bits(unbroken)) == is_same


@pytest.mark.parametrize("name", programs.CHECKPOINTED)
def test_a_file_of_0_2_0_gets_its_points_when_its_budget_grows(path, name):
    shutil.copyfile(Path(programs.__file__).with_name("0.2.0") / f"{name}.checkpoint", path)
    call, calls = programs.CHECKPOINTED[name] | {"max_evals": 10_000, "checkpoint": path}, []
    old = path.read_bytes()
    if name != "auto-noisy":
        with pytest.raises(gs.InputError, match="another objective"):
            programs.minimised(lambda x: programs.valley(x) + 1, **call)
    assert (path.read_bytes(), os.listdir(path.parent)) == (old, [path.name])
    result = programs.minimised(lambda x: calls.append(x) or programs.valley(x), **call)
    stored = gs.read_checkpoint(path)
    assert len(calls) <= result.nfev - programs.STORED_EVALUATIONS + 1
    assert stored.fun.tolist() == [programs.valley(x) for x in stored.x]
    assert len(stored.x) == result.nfev


@pytest.mark.parametrize("budget", [3000, 3100])
@pytest.mark.parametrize("name", ["auto", "auto-constrained"])
def test_a_file_of_0_2_0_is_not_refused_for_noise_that_was_never_declared(path, name, budget):
    shutil.copyfile(Path(programs.__file__).with_name("0.2.0") / f"{name}.checkpoint", path)
    rng, call = np.random.default_rng(0), programs.CHECKPOINTED[name] | {"checkpoint": path}
    call["max_evals"] = budget if name == "auto" else budget - 1500
    call["callback"] = lambda now: now.nfev > 200
    with pytest.raises(gs.InputError, match="another objective"):
        programs.minimised(lambda x: programs.valley(x) + 1e3 + rng.normal(), **call)
    assert programs.minimised(lambda x: programs.valley(x) + rng.normal(), **call).nfev > 200


def test_noise_excuses_a_value_only_where_the_code_cannot_be_compared(path):
    def simulate(x, rng, shift):
        return bowl(x) + shift + rng.normal()

    call = {"bounds": BOX, "checkpoint": path} | RUN
    before = gs.minimize(simulate, args=(np.random.default_rng(1), 0), **call)
    assert bits(gs.minimize(simulate, args=(np.random.default_rng(2), 0), **call)) == bits(before)
    with pytest.raises(gs.InputError, match="another objective"):
        gs.minimize(simulate, args=(np.random.default_rng(3), 1e3), **call)
    with pytest.raises(gs.InputError, match="another objective"):
        gs.minimize(lambda x: bowl(x) + np.random.normal(), **call)


def test_a_changed_constraint_is_refused(path):
    gs.minimize(bowl, BOX, constraints=LinearConstraint([1, 1, 1], ub=2), checkpoint=path, **RUN)
    with pytest.raises(gs.InputError, match="constraints of a point have changed"):
        gs.minimize(bowl, BOX, constraints=LinearConstraint([1, 1, 1], ub=3), checkpoint=path, **RUN)


def test_a_damaged_point_is_not_handed_out(path):
    gs.minimize(bowl, BOX, checkpoint=path, **RUN)
    point = gs.read_checkpoint(path).x[5]
    path.write_bytes(path.read_bytes().replace(point.tobytes(), (point / 2).tobytes(), 1))
    with pytest.raises(gs.InputError, match="damaged at evaluation 6"):
        gs.read_checkpoint(path)


def test_a_warm_start_ends_at_once_where_a_stored_point_meets_the_target(path):
    call = {"method": "woa", "target": 1, "checkpoint": path}
    before, _ = paid_by(max_evals=3000, **call)
    result, paid = paid_by(max_evals=9000, **call)
    assert (result.fun, result.message) == (before.fun, "The target is reached.")
    assert new_ones(paid, path, before.nfev) == []


def test_a_noisy_warm_start_takes_no_stored_draw_for_a_fresh_one(path):
    call = {"method": grid, "options": {"noisy": True}, "checkpoint": path}
    _, coarse = paid_by(max_evals=27, **call)
    _, paid = paid_by(max_evals=216, **call)
    assert set(coarse[:9]) <= set(paid[:108])


def test_a_power_problem_and_an_optimizer_take_a_larger_budget(path, tmp_path):
    first, second = (
        gs.solve("eld13", method="woa", seed=1, max_evals=n, checkpoint=path) for n in (300, 700)
    )
    assert (600 < second.nfev <= 700, second.success, second.fun <= first.fun) == (True, True, True)
    told = 0
    for budget in (100, 250):
        optimizer = gs.Optimizer("woa", BOX, seed=1, max_evals=budget, checkpoint=tmp_path / "told")
        while not optimizer.done:
            rows = optimizer.ask()
            optimizer.tell([bowl(row) for row in rows])
            told += len(rows)
    assert told == optimizer.result.nfev == 250


SECOND = "import sys, gridswarm as gs; gs.minimize(sum, [(0, 1)], max_evals=20, checkpoint=sys.argv[1])"


def test_a_second_run_is_refused_while_the_first_is_under_way(path):
    refusals = []

    def fun(x):
        if not refusals:
            refusals.append(
                subprocess.run([sys.executable, "-c", SECOND, path], capture_output=True, text=True)
            )
            with pytest.raises(gs.InputError, match="in use by another run"):
                gs.minimize(bowl, BOX, checkpoint=path, **RUN)
        return bowl(x)

    gs.minimize(fun, BOX, checkpoint=path, **RUN)
    assert "in use by another run" in refusals[0].stderr
    assert len(gs.read_checkpoint(path).x) == 300


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_of_the_objective_does_not_keep_the_lock(path):
    children, (started, say_started), (ended, say_ended) = [], os.pipe(), os.pipe()

    def fun(x):
        if not children:
            children.append(os.fork())
            if children == [0]:
                os.write(say_started, b".")
                os.read(ended, 1)
                os._exit(0)
            os.read(started, 1)
        return bowl(x)

    try:
        gs.minimize(fun, BOX, checkpoint=path, **RUN)
        assert gs.minimize(bowl, BOX, checkpoint=path, **RUN).nfev == 300
    finally:
        os.write(say_ended, b".")
        os.waitpid(children[0], 0)


def test_an_optimizer_gives_way_to_a_later_one_of_its_process_alone(path):
    first = gs.Optimizer("de", BOX, seed=1, checkpoint=path)
    rows = first.ask()
    assert subprocess.run([sys.executable, "-c", SECOND, path], capture_output=True).returncode == 1
    second = gs.Optimizer("de", BOX, seed=1, checkpoint=path)
    with pytest.raises(gs.InputError, match="taken over"):
        first.tell(np.zeros(len(rows)))
    second.tell(np.ones(len(second.ask())))
    assert gs.read_checkpoint(path).fun.tolist() == [1] * 50

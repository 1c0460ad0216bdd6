"""A run goes on from its checkpoint to the bits of an unbroken one, and from no other call's."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import gridswarm as gs

BOX = [(-5, 5)] * 3
RUN = {"method": "de", "seed": 1, "max_evals": 300}


def bowl(x):
    return float(((x - 1) ** 2).sum())


class Counted:
    def __init__(self, fun=bowl, fails_at=None):
        self.fun, self.fails_at, self.calls = fun, fails_at, 0

    def __call__(self, x):
        self.calls += 1
        if self.calls == self.fails_at:
            raise KeyboardInterrupt
        return self.fun(x)


def bits(result):
    return result.x.tolist(), result.fun, result.nfev, result.nit, result.history.tolist(), result.message


def own(task, rng):
    while True:
        task.evaluate(rng.uniform(task.lower, task.upper, (9, task.dim)))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "auto", "tol": 1e-6, "max_evals": 2000},
        {"method": own, "polish": True, "x0": [[0, 0, 0], [2, 2, 2]]},
        {"integrality": True},
        {"workers": map},
        {"method": "auto", "bounds": [(1e-4, 10)] * 3},
        {
            "constraints": [
                LinearConstraint([1, 1, 1], ub=2, keep_feasible=True),
                LinearConstraint([1, 0, 0], 1, 1),
            ]
        },
    ],
    ids=["tol", "own", "integers", "workers", "scales", "constraints"],
)
def test_a_run_broken_again_and_again_pays_for_each_point_once(path, arguments):
    call = {"bounds": BOX} | RUN | arguments
    unbroken, paid, breaks = gs.minimize(bowl, **call), 0, 0
    while True:
        objective = Counted(fails_at=38)
        try:
            result = gs.minimize(objective, checkpoint=path, **call)
            break
        except KeyboardInterrupt:
            paid, breaks = paid + 37, breaks + 1
    assert bits(result) == bits(unbroken)
    assert breaks > 1
    assert paid + objective.calls == unbroken.nfev


def test_a_file_cut_anywhere_goes_on(path):
    expected = bits(gs.minimize(bowl, BOX, checkpoint=path, **RUN))
    whole = path.read_bytes()
    for torn in [*(whole[:size] for size in range(0, len(whole), 311)), whole[:-100] + bytes(300)]:
        path.write_bytes(torn)
        assert bits(gs.minimize(bowl, BOX, checkpoint=path, **RUN)) == expected
        assert path.read_bytes() == whole


KILLED = """
import os, sys, gridswarm as gs
calls = 0
def fun(x):
    global calls
    calls += 1
    if calls == int(sys.argv[2]):
        os._exit(9)
    return float(((x - 1) ** 2).sum())
result = gs.minimize(fun, [(-5, 5)] * 3, method="de", max_evals=300, checkpoint=sys.argv[1])
print(result.seed, result.fun.hex(), calls)
"""


def test_a_killed_process_without_a_seed_repeats_at_most_its_batch(path):
    assert subprocess.run([sys.executable, "-c", KILLED, path, "180"]).returncode == 9
    seed, fun, calls = subprocess.check_output([sys.executable, "-c", KILLED, path, "0"], text=True).split()
    assert float.fromhex(fun) == gs.minimize(bowl, BOX, **RUN | {"seed": int(seed)}).fun
    assert 121 <= int(calls) <= 150


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"method": "pso", "max_evals": 200}, "method was 'de' and is now 'pso'; max_evals was 300"),
        ({"fun": Counted(lambda x: bowl(x) + 1), "max_evals": 400}, "another objective"),
        ({"options": {"f": 0.7}}, r"options\['f'\] was None and is now 0.7"),
        ({"bounds": [(-5, 5), (-5, 6), (-5, 5)]}, r"bounds\[1\]\[1\] was 5.0 and is now 6.0"),
        ({"integrality": True}, "integer variables"),
        ({"constraints": LinearConstraint([1, 1, 1], ub=1)}, "number of inequalities"),
        ({"fun": Counted(lambda x: bowl(x) + 1)}, "another objective"),
    ],
)
def test_another_call_is_refused_and_the_file_left_whole(path, change, difference):
    gs.minimize(Counted(), BOX, checkpoint=path, **RUN)
    path.write_bytes(torn := path.read_bytes()[:-5])
    with pytest.raises(gs.InputError, match=difference):
        gs.minimize(**{"fun": Counted(), "bounds": BOX, "checkpoint": path} | RUN | change)
    assert path.read_bytes() == torn


def test_changed_data_are_noticed_and_noise_can_be_declared(path):
    centre = [1.0]

    def fun(x):
        return float(((x - centre) ** 2).sum())

    expected = gs.minimize(fun, BOX, checkpoint=path, **RUN).fun
    centre[0] += 0.01
    with pytest.raises(gs.InputError, match="option noisy"):
        gs.minimize(fun, BOX, checkpoint=path, **RUN)
    result = gs.minimize(fun, BOX, checkpoint=path, options={"noisy": True}, **RUN)
    assert (result.fun, result.fun_error, "single draw" in result.message) == (expected, None, True)


def test_a_method_that_its_seed_does_not_fix_is_refused(path):
    call = RUN | {"method": lambda task, rng: own(task, np.random.default_rng()), "checkpoint": path}
    gs.minimize(bowl, BOX, **call)
    with pytest.raises(gs.InputError, match="evaluation 1 was at a different point"):
        gs.minimize(bowl, BOX, **call)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data.replace(b'"format": 2', b'"format": 3', 1), "in format 3.*install a newer"),
        (lambda data: data.replace(b'"earlier": 0', b'"earlier":-1', 1), "head of the checkpoint"),
        (lambda data: data[:-968] + bytes(8) + data[-960:], "damaged at evaluation 280"),
        (lambda data: data[:-976] + bytes(8) + data[-968:], "damaged at evaluation 280"),
        (lambda data: data.replace(b'{"call"', b'["call"'), "head of the checkpoint"),
        (lambda data: b"hour,load\n1,700\n", "not a checkpoint"),
    ],
)
def test_other_files_are_refused_and_left_whole(path, spoil, cause):
    gs.minimize(bowl, BOX, checkpoint=path, **RUN)
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    with pytest.raises(gs.InputError, match=cause):
        gs.minimize(bowl, BOX, checkpoint=path, **RUN)
    assert path.read_bytes() == spoilt


def test_a_place_that_cannot_be_written_is_refused_before_any_call(path):
    for place in (path.parent, path / "below"):
        with pytest.raises(gs.InputError, match=r"cannot write|not an ordinary file"):
            gs.minimize(lambda x: pytest.fail("called"), BOX, checkpoint=place)


@pytest.mark.parametrize("method", ["auto", own])
def test_an_optimizer_goes_on_where_it_was_left(path, method):
    told = 0
    while not (optimizer := gs.Optimizer(method, BOX, seed=1, max_evals=120, checkpoint=path)).done:
        rows = optimizer.ask()
        optimizer.tell([bowl(row) for row in rows])
        told += len(rows)
    assert told == 120
    assert bits(optimizer.result) == bits(gs.minimize(bowl, BOX, method=method, seed=1, max_evals=120))


def test_a_noisy_benchmark_goes_on(path):
    gs.solve("classic/f7", checkpoint=path, callback=lambda now: now.nit == 2, **RUN)
    assert bits(gs.solve("classic/f7", checkpoint=path, **RUN)) == bits(gs.solve("classic/f7", **RUN))
    with pytest.raises(gs.InputError, match="digest of its data"):
        gs.solve(gs.problem("classic/f7", shift=1), checkpoint=path, **RUN)

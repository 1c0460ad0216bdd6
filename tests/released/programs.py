"""Small programs whose results a release records, and which later versions must repeat."""

import contextlib
import hashlib
import io
import random

import gridswarm as gs
from gridswarm._cli import main

# The command that takes each kind of case.
CASES = {
    "dispatch": "dispatch",
    "losses": "dispatch",
    "network": "dispatch",
    "day": "dispatch",
    "profit": "commit",
    "least-cost": "commit",
    "size": "size",
}
BENCHMARKS = {
    "classic/f9": {"dim": 10, "shift": 1},
    "classic/f7": {"dim": 3},  # noisy
    "bbob/f15": {"dim": 5},
    "fractional/p1": {},
    "engineering/pressure-vessel-discrete": {},
}
POWER_METHODS = ["de", "mp-cjaya", "tfwo"]
SHIPPED = ["eld13", "eld15", "eld10mf", "eed6", "ded5", "ded5_loss", "pbuc3", "uc10", "wps-day"]
POWER_CHECKPOINTED = ["eld13", "ded5", "pbuc3", "uc10", "wps-day"]
# The parts of the engine that every method shares.
ENGINE_RUNS = {
    "polish": {"polish": True},
    "tol": {"tol": 1e-6, "max_evals": 20_000},
    "integers": {"integrality": True},
    "log scale": {"bounds": [(1e-3, 9)] * 3, "scale": "log"},
    "starts": {"x0": [[0, 0, 0], [2, 2, 2]]},
    "equality": {"constraints": {"type": "eq", "fun": lambda x: x[0] + x[1] * x[2] - 1}},
    "noisy": {"options": {"noisy": True}, "integrality": True},
}


def published(task, rng):
    """It draws from a global generator, which the program seeds."""
    while task.left:
        task([random.uniform(low, high) for low, high in zip(task.lower, task.upper, strict=True)])


CHECKPOINTED = {
    "auto": {"max_evals": 3000},
    "auto-constrained": {"constraints": {"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]}},
    "auto-integers": {"integrality": [True, False, True]},
    "auto-scales": {"bounds": [(1e-4, 9)] * 3},
    "auto-tol": {"tol": 1e-6, "max_evals": 9000},
    "auto-noisy": {"options": {"noisy": True}},
    "de-tol": {"method": "de", "tol": 1e-6, "max_evals": 9000},
    "tfwo": {"method": "tfwo", "polish": True},
    "own": {"method": published, "max_evals": 300},
}
STORED_EVALUATIONS = 150


def printed(*words):
    """The output of a command, which must succeed."""
    with contextlib.redirect_stdout(io.StringIO()) as text:
        try:
            main([str(word) for word in words])
        except SystemExit as ending:
            if ending.code:
                raise AssertionError(f"{words} ended with {ending.code}: {text.getvalue()}") from None
    return text.getvalue()


def valley(x):
    """Sums and products alone, which every machine rounds alike."""
    a, b, c = x
    return float(30 * (b - a * a) * (b - a * a) + 9 * (c - b * b) * (c - b * b) + (1.3 - a) * (1.3 - a) + 1)


def minimised(objective=valley, **call):
    random.seed(0)
    return gs.minimize(objective, **{"bounds": [(-9, 9)] * 3, "seed": 7, "max_evals": 1500} | call)


def digest(result):
    """It changes with any bit of the best point, and with the evaluations at which the run gained."""
    data = result.x.tobytes() + result.history[:, 0].tobytes() + str(result.nfev).encode()
    return hashlib.sha256(data).hexdigest()[:12]


def digest_of_points(points):
    return hashlib.sha256(b"".join(x.tobytes() for x in points)).hexdigest()[:12]


def on_benchmarks(method):
    problems = [gs.problem(name, **settings) for name, settings in BENCHMARKS.items()]
    return " ".join(digest(gs.solve(problem, method=method, seed=3, max_evals=3000)) for problem in problems)


def trace(result):
    """The value, and the evaluations at which the run gained. Its last bits may be NumPy's or HiGHS's."""
    return [result.fun, hashlib.sha256(result.history[:, 0].tobytes()).hexdigest()[:12]]


def on_power_problem(problem, method, **run):
    return gs.solve(problem, method=method, seed=3, max_evals=600, **run)


def sampler(task, rng):
    while task.left:
        task.evaluate(task.lower + rng.random((10, task.dim)) * (task.upper - task.lower))


def study(path):
    problems = ["classic/f9:dim=3", "engineering/spring", "eld3"]
    return gs.study(problems, ["de", "tent=ccsa:map=tent", sampler], runs=2, max_evals=200, path=path)

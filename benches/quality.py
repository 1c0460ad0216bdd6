"""How good the answers of `auto` are: prints the tables of docs/choosing.md.

Usage: python benches/quality.py [bbob] [peers] [constrained] [large]
"""

import os
import sys
import time
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import ioh
import numpy as np
import peers
from scipy import optimize

import gridswarm as gs

TARGETS = np.logspace(2, -8, 51)
INSTANCES = range(16, 31)  # auto was tuned on 1 to 15
SETTINGS = [(10, 50_000), (5, 25_000), (20, 100_000), (10, 5_000)]


class Finished(Exception):
    """The budget is spent or the last target reached."""


class Referee:
    """Counts evaluations and keeps the best value, so that every solver is held to the same budget."""

    def __init__(self, function, instance, dim, budget):
        self.problem, self.left, self.error = ioh.get_problem(function, instance, dim), budget, np.inf

    def __call__(self, points):
        if self.left <= 0 or self.error <= TARGETS[-1]:
            raise Finished
        values = self.problem(points)
        self.error = min(self.error, min(values[: self.left]) - self.problem.optimum.y)
        self.left -= len(points)
        return values


def gridswarm(method):
    return lambda batch, dim, budget, seed: gs.minimize(
        lambda x: batch(x.T.tolist()),
        [(-5, 5)] * dim,
        vectorized=True,
        method=method,
        max_evals=budget,
        seed=seed,
    )


def minionpy(algorithm):
    return lambda batch, dim, budget, seed: peers.minion(algorithm, batch, dim, 5, budget, seed)


def scipy_de(batch, dim, budget, seed):
    """Its defaults, but with no tolerance to stop it early and with room for its polish."""
    optimize.differential_evolution(
        lambda x: batch(np.reshape(x.T, (-1, dim)).tolist()),
        [(-5, 5)] * dim,
        maxiter=int(0.9 * budget) // (15 * dim) - 1,
        tol=0,
        seed=seed,
        vectorized=True,
        updating="deferred",
    )


def pycma(batch, dim, budget, seed):
    """Active CMA-ES with IPOP restarts."""
    import cma

    rng = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "seed": seed, "verbose": -9}
    cma.fmin2(None, lambda: rng.uniform(-4, 4, dim), 2, options, restarts=20,
              parallel_objective=lambda points: list(batch(np.array(points).tolist())))  # fmt: skip


OURS = {f"`{method}`": gridswarm(method) for method in ("auto", "l-shade", "cma-es", "de")}
FAMILIES = {f"`{method}`": gridswarm(method) for method in ("iceo", "tfwo", "ccsa", "mp-cjaya", "cwoa-iw")}
PEERS = {f"minionpy {name}": minionpy(name) for name in ("LSHADE", "ARRDE", "BIPOP_aCMAES")}
PEERS |= {"SciPy `differential_evolution`": scipy_de, "pycma IPOP": pycma}


def share_of_targets(solver, dim, budget, instances):
    shares = []
    for function in range(1, 25):
        for instance in instances:
            referee = Referee(function, instance, dim, budget)
            try:
                solver(referee, dim, budget, 1000 * function + instance)
            except (Finished, RuntimeError) as ending:  # minionpy rewraps an objective's exception
                if "Finished" not in repr(ending):
                    raise
            shares.append(np.mean(referee.error <= TARGETS))
    return np.mean(shares)


def bbob(solvers):
    print("| Method |", " | ".join(f"D = {dim}, {budget:,}" for dim, budget in SETTINGS), "|")
    print("|---|" + "--:|" * len(SETTINGS))
    for name, solver in solvers.items():
        # Outside the first column pycma, which is slow, gets one instance, and the five families none.
        others = INSTANCES[:1] if solver is pycma else [] if name in FAMILIES else INSTANCES
        cells = [
            f"{share_of_targets(solver, *setting, instances):.3f}" if instances else ""
            for setting, instances in zip(SETTINGS, [INSTANCES, others, others, others], strict=True)
        ]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def solves_cec2006(number, seed):
    import pygmo

    problem = pygmo.problem(pygmo.cec2006(number))
    best = problem.fitness(pygmo.cec2006(number).best_known())[0]
    lower = [0] * problem.get_nec() + [-np.inf] * problem.get_nic()
    limits = optimize.NonlinearConstraint(lambda x: problem.fitness(x)[1:], lower, 0)
    target, box = best + 1e-3 * abs(best), np.transpose(problem.get_bounds())
    result = gs.minimize(
        lambda x: problem.fitness(x)[0], box, constraints=limits, seed=seed, max_evals=100_000, target=target
    )
    return result.success and result.fun <= target


def constrained():
    for prefix, budget, tolerance in [("fractional/", 20_000, 1e-5), ("reliability/", 200_000, 1e-8)]:
        solved = []
        for problem in [gs.problem(name) for name in gs.problems() if name.startswith(prefix)]:
            results = [gs.solve(problem, seed=seed, max_evals=budget) for seed in range(100)]
            solved.append(sum(r.success and abs(r.fun - problem.optimum) <= tolerance for r in results))
        print(f"{prefix}*, seeds of 100:", *solved, flush=True)
    print(
        "cec2006 1 to 13, seeds of 11:",
        *(sum(solves_cec2006(k, seed) for seed in range(11)) for k in range(1, 14)),
    )


def large():
    import resource

    for name in ("classic/f1", "classic/f5", "classic/f9", "classic/f10"):
        started = time.process_time()
        result = gs.solve(gs.problem(name, dim=1000, shift=1), seed=1, max_evals=10**6)
        print(
            f"{name}, D = 1,000, 10⁶ evaluations: {result.fun:.3g} in {time.process_time() - started:.1f} s"
        )
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "large": large,
        "bbob": lambda: bbob(OURS | FAMILIES),
        "peers": lambda: bbob(PEERS),
        "constrained": constrained,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()

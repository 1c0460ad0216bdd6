"""How good the answers of `auto` are: prints the tables of docs/choosing.md.

Usage: python benches/quality.py [small] [bbob] [unaided] [peers] [cec] [fits] [constrained] [large] [workers]
"""

import os
import sys
import time
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import champions
import ioh
import nist
import numpy as np
import peers
from scipy import optimize

import gridswarm as gs

TARGETS = np.logspace(2, -8, 51)
INSTANCES = range(16, 31)  # auto was tuned on 1 to 15
SETTINGS = [(10, 50_000), (5, 25_000), (20, 100_000), (10, 5_000)]
SMALL_SETTINGS = [(5, 100), (10, 200), (10, 500), (10, 1_000)]
CEC_SETTINGS = [("cec2017", 30, 300_000), ("cec2022", 10, 200_000), ("cec2022", 20, 1_000_000)]
CEC_SEEDS = range(1, 5)
SLEEP = 0.1  # seconds that a costly evaluation takes
FIT_SEEDS = range(100, 120)  # auto was tuned on seeds 0 to 19 of the four hardest fits
FIT_EFFORT = 2000  # evaluations per variable
UNAIDED = "auto:conjugate_lines=false"
TIE = 1e-3  # mean errors within this share of each other are a tie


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
    """The error of one of our methods on the native function, which has the values of ioh's."""

    def error(function, instance, dim, budget, seed):
        problem = gs.problem(f"bbob/f{function}", dim=dim, instance=instance)
        target = problem.optimum + TARGETS[-1] / 2
        return (
            gs.solve(problem, method=method, max_evals=budget, seed=seed, target=target).fun - problem.optimum
        )

    return error


def refereed(solver):
    """The error of a peer, which is called with a batch objective, the dimension, the budget and a seed."""

    def error(function, instance, dim, budget, seed):
        referee = Referee(function, instance, dim, budget)
        try:
            solver(referee, dim, budget, seed)
        except (Finished, RuntimeError) as ending:  # minionpy rewraps an objective's exception
            if "Finished" not in repr(ending):
                raise
        return referee.error

    return error


def minionpy(algorithm):
    return refereed(lambda batch, dim, budget, seed: peers.minion(algorithm, batch, dim, 5, budget, seed))


@refereed
def slsqp(batch, dim, budget, seed):
    """From the centre, and then from random points."""
    rng, start = np.random.default_rng(seed), np.zeros(dim)
    while True:
        options = {"ftol": 1e-12, "maxiter": budget}
        optimize.minimize(
            lambda x: batch([x.tolist()])[0], start, method="SLSQP", bounds=[(-5, 5)] * dim, options=options
        )
        start = rng.uniform(-5, 5, dim)


@refereed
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


@refereed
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
    errors = [solver(f, i, dim, budget, 1000 * f + i) for f in range(1, 25) for i in instances]
    return np.mean(np.less_equal.outer(errors, TARGETS))


def print_header(settings):
    print("| Method |", " | ".join(f"D = {dim}, {budget:,}" for dim, budget in settings), "|")
    print("|---|" + "--:|" * len(settings))


def small():
    print_header(SMALL_SETTINGS)
    for name, solver in [("`auto`", gridswarm("auto")), ("`cma-es`", gridswarm("cma-es")), ("SLSQP", slsqp)]:
        cells = [f"{share_of_targets(solver, *setting, INSTANCES):.3f}" for setting in SMALL_SETTINGS]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def bbob(solvers):
    print_header(SETTINGS)
    for name, solver in solvers.items():
        # Outside the first column pycma, which is slow, gets one instance, and the five families none.
        others = INSTANCES[:1] if solver is pycma else [] if name in FAMILIES else INSTANCES
        cells = [
            f"{share_of_targets(solver, *setting, instances):.3f}" if instances else ""
            for setting, instances in zip(SETTINGS, [INSTANCES, others, others, others], strict=True)
        ]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def mean_error(problem, method, budget):
    values = [gs.solve(problem, method=method, max_evals=budget, seed=seed).fun for seed in CEC_SEEDS]
    return champions.errors(problem, values).mean()


def record(ours, theirs):
    """The functions won, tied and lost."""
    is_tie = np.isclose(ours, theirs, rtol=TIE, atol=0)
    return f"{np.sum((ours < theirs) & ~is_tie)}, {np.sum(is_tie)}, {np.sum((ours > theirs) & ~is_tie)}"


def cec():
    for suite, dim, budget in CEC_SETTINGS:
        numbers = np.array(list(champions.PUBLISHED) if suite == "cec2017" else range(1, 13))
        problems = [gs.problem(f"{suite}/f{number}", dim=dim) for number in numbers]
        ours = np.array([mean_error(problem, "auto", budget) for problem in problems])
        for method in champions.METHODS:
            theirs = np.array([mean_error(problem, method, budget) for problem in problems])
            print(f"{suite}, D = {dim}, against {method}:", record(ours, theirs), flush=True)
            if suite == "cec2017":
                is_even = numbers % 2 == 0
                print("  the even functions:", record(ours[is_even], theirs[is_even]))
                peer = np.array(
                    [champions.peer_errors(problem, method, runs=2).mean() for problem in problems]
                )
                print("  against minionpy's:", record(ours, peer), flush=True)


def fits_by(method):
    def solves(fit, seed):
        run = {"method": method, "seed": seed, "evals_per_dim": FIT_EFFORT, "target": fit.target}
        return gs.minimize(fit, fit.bounds, vectorized=True, **run).fun <= fit.target

    return solves


def fits_by_scipy(fit, seed):
    """Its defaults, but with no tolerance and with a tenth of the budget left for its polish."""
    run = {"maxiter": int(0.9 * FIT_EFFORT) // 15 - 1, "tol": 0, "vectorized": True, "updating": "deferred"}

    def misfit(x):
        return np.nan_to_num(fit(np.reshape(x, (len(x), -1))), nan=1e300, posinf=1e300)

    return optimize.differential_evolution(misfit, fit.bounds, seed=seed, **run).fun <= fit.target


def fits():
    solvers = {f"`{method}`": fits_by(method) for method in ("auto", "l-shade", "cma-es")}
    others = [fit for name, fit in nist.FITS.items() if name not in nist.HARDEST]
    print("| Method |", " | ".join(nist.HARDEST), f"| the other {len(others)} |\n|---|" + "--:|" * 5)
    for name, solves in (solvers | {"SciPy `differential_evolution`": fits_by_scipy}).items():
        hardest = [sum(solves(nist.FITS[name], seed) for seed in FIT_SEEDS) for name in nist.HARDEST]
        rest = sum(solves(fit, seed) for fit in others for seed in FIT_SEEDS[:5])
        print(f"| {name} |", *(f"{count} |" for count in [*hardest, rest]), flush=True)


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
    solved = []
    for problem in [gs.problem(name) for name in gs.problems() if name.startswith("engineering/")]:
        target = problem.optimum * (1 + 1e-6)
        results = [gs.solve(problem, seed=seed, max_evals=50_000, target=target) for seed in range(100)]
        solved.append(sum(r.success and r.fun <= target for r in results))
    print("engineering/*, seeds of 100:", *solved, flush=True)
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


def sleepy_rosenbrock(x):
    time.sleep(SLEEP)
    return optimize.rosen(x)


def workers():
    for dim in (5, 10):
        started = time.perf_counter()
        result = gs.minimize(sleepy_rosenbrock, [(-5, 5)] * dim, seed=1, max_evals=500, workers=8)
        ratio = result.nfev * SLEEP / (time.perf_counter() - started)
        print(f"D = {dim}: 8 workers are {ratio:.1f} times as fast as the calls in a row", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "large": large,
        "small": small,
        "bbob": lambda: bbob(OURS | FAMILIES),
        "unaided": lambda: bbob({f"`{UNAIDED}`": gridswarm(UNAIDED)}),
        "fits": fits,
        "peers": lambda: bbob(PEERS),
        "cec": cec,
        "constrained": constrained,
        "workers": workers,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()

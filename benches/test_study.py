"""What a study adds to its runs, and how it grows with cores and with runs."""

import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import pytest

import gridswarm as gs
from gridswarm._engine.own_method import OwnMethod

RUNS = 1000
GROWTH = """
import re, sys, time, gridswarm as gs
started = time.perf_counter()
gs.study("classic/f[1-5]", ["de", "woa"], int(sys.argv[1]) // 10, path=sys.argv[2], max_evals=300)
with open("/proc/self/status", encoding="ascii") as status:  # getrusage would report the parent's peak
    print(time.perf_counter() - started, int(re.search("VmHWM:(.*)kB", status.read())[1]) / 1024)
"""


@pytest.fixture
def stored_study(tmp_path):
    files = (tmp_path / f"{number}.db" for number in count())

    def run(workers, runs=RUNS, max_evals=15_000):
        return gs.study("classic/f9", "de", runs, path=next(files), workers=workers, max_evals=max_evals)

    return run


def test_two_workers(race, report, stored_study):
    two, one = race(lambda: stored_study(2), lambda: stored_study(1), rounds=3, clock=time.perf_counter)
    report("Study: speed of two workers / one", one / two, f"{two:.2f} s, {one:.2f} s", at_least=1.8)


def test_overhead(race, report, stored_study):
    problem = gs.problem("classic/f9")

    def bare():
        for seed in range(RUNS):
            gs.solve(problem, method="de", seed=seed, max_evals=15_000)

    # CPU time charges the study for its writer thread, which wall time would hide on a second core.
    ours, solves = race(lambda: stored_study(1), bare, rounds=3)
    detail = f"{ours:.2f} s, {solves:.2f} s for {RUNS} runs of 15,000 evaluations"
    report("Study: time with storage / bare solves", ours / solves, detail, at_most=1.1)


def test_one_writer(race, report, stored_study):
    from gridswarm._study import database, rows, writer

    study = stored_study(1, runs=1)
    row = rows.finished_row((1, 1, 0), 0, gs.solve("classic/f9", method="de", seed=0, max_evals=15_000))
    connection, numbers = database.connect(study.path), count(1)

    def store():
        with writer.recording(connection, None, lambda runs: None) as keep:
            for _ in range(10 * RUNS):
                keep((1, 1, next(numbers), *row[3:]))

    storing, solving = race(store, lambda: stored_study(1), rounds=3, clock=time.perf_counter)
    connection.close()
    detail = f"{10 * RUNS / storing:,.0f} and {RUNS / solving:,.0f} runs a second"
    report("Study: runs one writer stores / one core solves", 10 * solving / storing, detail)


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory comes from /proc")
def test_growth(report, tmp_path):
    def measure(runs):
        command = [sys.executable, "-c", GROWTH, str(runs), str(tmp_path / f"{runs}.db")]
        return map(float, subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())

    (small_time, small_memory), (large_time, large_memory) = measure(10_000), measure(100_000)
    detail = f"{large_time:.1f} s, {small_time:.1f} s"
    report("Study: time of 100,000 runs / 10,000", large_time / small_time, detail, at_most=10)
    detail = f"{large_memory:.0f} MB, {small_memory:.0f} MB"
    report("Study: peak memory of 100,000 runs / 10,000", large_memory / small_memory, detail, at_most=10)


def test_report(race, report, tmp_path):
    """29 problems × 10 methods × 51 runs should take under 30 s. The peer is the drawing of its figures."""
    from gridswarm._cli.report import command
    from gridswarm._report.canvas import rendered
    from gridswarm._report.document import Figure
    from gridswarm._report.study_report import study_document

    methods = ["l-shade", "jso", "de", "pso", "gwo", "woa", "cwoa-iw", "tfwo", "ccsa", "mp-cjaya"]
    study = gs.study("cec2017/*:dim=10", methods, path=tmp_path / "s.db", protocol="cec2017", max_evals=3000)
    figures = [b for b in study_document(study, study._contests()).blocks() if isinstance(b, Figure)]
    whole, drawing = race(
        lambda: command(study.path, tmp_path / "report.html"),
        lambda: [rendered(figure, "svg") for figure in figures],
        rounds=1,
    )
    detail = f"{whole:.1f} s, {drawing:.1f} s for 29 problems, 10 methods and 51 runs"
    report("Study: time of a report / drawing its figures", whole / drawing, detail)


@pytest.fixture(scope="module")
def with_loops():
    pytest.importorskip("numba")
    return OwnMethod.of(f"{Path(__file__).parents[1] / 'examples' / 'with_loops.py'}:with_loops").function


def test_compiled_method(nanoseconds, report, with_loops):
    def run(method, budget):
        return gs.solve("classic/f9", method=method, seed=1, max_evals=budget)

    assert run(with_loops, 10_000).fun == run(with_loops.py_func, 10_000).fun
    compiled, plain = nanoseconds(
        lambda: run(with_loops, 300_000).nfev, lambda: run(with_loops.py_func, 10_000).nfev, rounds=3
    )
    detail = f"{compiled:.0f} ns and {plain / 1000:.1f} µs an evaluation of 30-D Rastrigin"
    report("Own method with loops: speed compiled / not", plain / compiled, detail, at_least=50)


def test_call_from_compiled_code(nanoseconds, report):
    """The peer is the same function on the same points, in batches."""
    numba = pytest.importorskip("numba")

    @numba.njit
    def ask(task, rng, in_batches):
        x = rng.uniform(task.lower, task.upper, (256, task.dim))
        while True:
            if in_batches:
                task.evaluate(x)
            else:
                for i in range(len(x)):
                    task(x[i])

    def run(in_batches):
        return gs.solve("classic/f1", method=ask, options={"in_batches": in_batches}, max_evals=10**6).nfev

    single, batched = nanoseconds(lambda: run(False), lambda: run(True))
    detail = f"{single:.0f} ns for all of a call on the 30-D sphere; {batched:.0f} ns a point in batches"
    report(
        "Own method: µs that a compiled task(point) adds to the evaluation",
        (single - batched) / 1000,
        detail,
        at_most=0.2,
    )


def test_cec_2022_compiled_and_not(race, report, with_loops):
    """One of the protocol's 30 runs compiled, and a hundredth of that run's budget in Python."""
    pytest.importorskip("minionpy")
    spent = {}

    def run(method, share):
        for dim, budget in ((10, 200_000), (20, 1_000_000)):
            problems, limit = f"cec2022/*:dim={dim}", int(budget * share)
            done = gs.study(problems, {"de": method}, 1, workers=1, protocol="cec2022", max_evals=limit)
            spent[share, dim] = sum(run.nfev for run in done.runs)

    run(with_loops, 0.001)
    compiled, plain = race(lambda: run(with_loops, 1), lambda: run(with_loops.py_func, 0.01), rounds=1)
    plain *= (spent[1, 10] + spent[1, 20]) / (spent[0.01, 10] + spent[0.01, 20])
    detail = f"{30 * compiled / 60:.1f} min and {30 * plain / 3600:.1f} h on one core, scaled to 30 runs"
    report("Own method with loops: speed of the CEC 2022 protocol, compiled / not", plain / compiled, detail)

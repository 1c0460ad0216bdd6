"""The AC power flow and its optimum against other tools, without reading. A missing peer is skipped."""

import time

import numpy as np
import pytest
from network_peers import matpower_case

import gridswarm as gs
from power import ac_cases

pytestmark = pytest.mark.filterwarnings("ignore")
FAMILIES = ["cwoa-iw", "mp-cjaya", "iceo", "tfwo", "ccsa", "l-shade"]


@pytest.mark.parametrize(
    ("name", "count"), [("case_ieee30", 2000), ("case118", 800), ("case1354pegase", 100)]
)
def test_power_flows_against_lightsim2grid(name, count, nanoseconds, report):
    """We decode, solve and test points that differ; it solves one point again and again, its model kept."""
    network = pytest.importorskip("lightsim2grid.network")
    problem, model = ac_cases.read(name), network.init_from_matpower(matpower_case(name))
    flow = problem.power_flow()
    rows = flow.x * (1 + 0.002 * np.random.default_rng(0).normal(size=(count, len(flow.x))))
    flat = np.ones(len(flow.schedule["bus"]), dtype=complex)
    assert np.abs(model.ac_pf(flat.copy(), 10, 1e-8)) == pytest.approx(flow.schedule["voltage"], abs=1e-6)

    def ours():
        assert np.isfinite(problem.evaluate(rows)).all()
        return count

    def theirs():
        for _ in range(count // 4):
            model.ac_pf(flat.copy(), 10, 1e-8)
        return count // 4

    own, other = nanoseconds(ours, theirs)
    detail = f"{other / 1e3:,.0f} and {own / 1e3:,.1f} µs; {model.get_algo_type().name}"
    report(f"lightsim2grid over a batch of power flows, {name}", other / own, detail, at_least=5)


@pytest.mark.parametrize("name", ["case118", "case1354pegase"])
def test_the_local_optimum_against_pypower(name, race, report):
    pypower = pytest.importorskip("pypower.api")
    cost, fresh = ac_cases.local(ac_cases.read(name)).fun, [ac_cases.read(name) for _ in range(5)]
    (ours,) = race(lambda: ac_cases.local(fresh.pop()))
    case = matpower_case(name)
    case["branch"][case["branch"][:, 5] == 0, 5] = 9900  # it fails if no line has a rating
    started = time.process_time()
    solved = pypower.runopf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0))
    theirs = time.process_time() - started
    assert (solved["success"], solved["f"]) == (True, pytest.approx(cost, rel=1e-6))
    report(
        f"PYPOWER's `runopf` over the local optimum, {name}",
        theirs / ours,
        f"{theirs:.3g} s, {ours:.3g} s",
        at_least=100,
    )


@pytest.mark.parametrize(("name", "goal"), [("case300", 20), ("case3120sp", 10), ("case_ACTIVSg10k", None)])
def test_the_optimum_with_its_bound(name, goal, report):
    problem, started = ac_cases.read(name), time.process_time()
    result = gs.solve(problem)
    report(
        f"`exact` with its bound, {name}, seconds",
        time.process_time() - started,
        f"gap {result.gap:.2g}",
        at_most=goal,
    )


@pytest.mark.parametrize("method", FAMILIES)
def test_the_families_on_opf30(method, report):
    problem = gs.problem("opf30")
    bound, started = gs.solve(problem).bound, time.process_time()
    runs = [gs.solve(problem, method=method, max_evals=30_000, seed=seed) for seed in range(10)]
    costs = np.array([run.fun if run.success else np.inf for run in runs])
    detail = (
        f"best {costs.min():.3f}, median {np.median(costs):.3f}, worst {costs.max():.3f}; bound {bound:.3f}; "
        f"{(time.process_time() - started) / 10:.2f} s a run"
    )
    goal = 100 * (800.42 / bound - 1) if method == "l-shade" else None
    report(
        f"`{method}` on `opf30`, median in % above the bound",
        100 * (np.median(costs) / bound - 1),
        detail,
        at_most=goal,
    )

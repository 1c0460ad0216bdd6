"""A day ahead against PyPSA. Both sides use HiGHS on one thread, and count building but not reading.

Our time includes the check. The data are other people's, so variables of the environment name them. A row
whose variable is not set is skipped, but for the battery, which then trades at synthetic prices.

SCIGRID_DE  the folder examples/networks/scigrid-de/scigrid-de of PyPSA's repository
CASE118     pglib_opf_case118_ieee.m of pglib-opf; MATPOWER's own case118 has no ratings
RTS_DAY     a PyPSA folder of the first 24 hours of pglib-uc's rts_gmlc/2020-07-06, on RTS-GMLC's network
SMARD_YEAR  SMARD's export of the hourly day-ahead prices of 2024
"""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._io.formats.pypsa_folder.case import read_folder
from gridswarm._io.reading.context import Context

pytestmark = pytest.mark.filterwarnings("ignore")

HIGHS = {"threads": 1, "output_flag": False}
SHEDDING = 1000


@pytest.fixture
def pypsa():
    pypsa = pytest.importorskip("pypsa")
    pypsa.options.general.allow_network_requests = False  # or it looks for a newer release on reading
    return pypsa


def data(variable):
    if variable not in os.environ:
        pytest.skip(f"{variable} is not set")
    return os.environ[variable]


def timed(call):
    """What it returns, and its CPU seconds."""
    started = time.process_time()
    return call(), time.process_time() - started


def solved(record, kind=gs.Commitment, **settings):
    result = gs.solve(kind._of(kind._case_of(record), {}, "cost"), **settings)
    assert result.success
    return result


def optimum(network, solve=None, **arguments):
    _, ending = (solve or network.optimize)(solver_options=HIGHS | arguments, io_api="direct")
    assert ending == "optimal"
    return network.objective


def test_scigrid(pypsa, report):
    record, network = read_folder(data("SCIGRID_DE"), Context()), pypsa.Network(data("SCIGRID_DE"))
    result, ours = timed(lambda: solved(record))
    cost, theirs = timed(lambda: optimum(network))
    assert result.fun == pytest.approx(cost, rel=1e-6)
    report(
        "PyPSA over `exact`, scigrid-de, 24 hours", theirs / ours, f"{theirs:.3g} s, {ours:.3g} s", at_least=4
    )
    result, secure = timed(lambda: solved(record | {"outages": "all", "shedding": SHEDDING}))
    assert result.gap <= 1e-6
    detail = f"{theirs:.3g} s, {secure:.3g} s; a cost of {result.fun:,.0f}"
    report(
        "PyPSA without outages over `exact` with every outage, scigrid-de",
        theirs / secure,
        detail,
        at_least=2,
    )


def test_case118_with_every_outage(pypsa, race, report):
    case = gs.Dispatch.read(data("CASE118"), network=True)._case
    record = case.record() | {"outages": "all", "shedding": SHEDDING}
    grid, fleet, loads, network = case.network, case.fleet, np.array(case.loads), pypsa.Network()
    buses, lines = np.array(grid.buses), np.arange(len(grid.lines)).astype(str)
    start, end = buses[grid.ends]
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=loads)
    network.add("Line", lines, bus0=start, bus1=end, x=1e4 / grid.susceptance, s_nom=grid.rating)
    units = {"p_min_pu": fleet.p_min.ravel(), "p_max_pu": fleet.p_max.ravel(), "p_nom": 1.0}
    units |= {"bus": buses[case.unit_buses], "marginal_cost": fleet.costs.linear.ravel()}
    network.add("Generator", list(fleet.names), **units)
    network.add("Generator", buses, suffix=" shed", bus=buses, p_nom=loads, marginal_cost=SHEDDING)
    outages = np.delete(lines, grid.bridges).tolist()

    def secure(**arguments):
        return network.optimize.optimize_security_constrained(branch_outages=outages, **arguments)

    cost, theirs = timed(lambda: optimum(network, secure))
    assert solved(record, gs.Dispatch).fun == pytest.approx(cost, rel=1e-6)
    (ours,) = race(lambda: solved(record, gs.Dispatch))
    work = f"PyPSA's `optimize_security_constrained` over `exact`, case118 with {len(outages)} outages"
    report(work, theirs / ours, f"{theirs:.3g} s, {ours:.3g} s", at_least=40)


def test_a_commitment_on_its_network(pypsa, report):
    record, network = read_folder(data("RTS_DAY"), Context()), pypsa.Network(data("RTS_DAY"))
    result, ours = timed(lambda: solved(record, gap=1e-4))
    assert result.gap <= 1e-4

    def their_gap():
        """Its search alone gets three times our time. If it is stopped, the true ratio is higher."""
        model = network.optimize.create_model()
        model.solve("highs", io_api="direct", mip_rel_gap=1e-4, time_limit=3 * ours, **HIGHS)
        return model.solver_model.getInfo().mip_gap

    gap, theirs = timed(their_gap)
    ending = "reached it" if gap <= 1e-4 else f"was stopped at a gap of {gap:.2g}"
    detail = f"{theirs:.3g} s, {ours:.3g} s; PyPSA {ending}"
    report("PyPSA over `exact`, RTS-GMLC on its network to a gap of 1e-4", theirs / ours, detail, at_least=3)
    result, secure = timed(lambda: solved(record | {"outages": "all"}, gap=1e-4))
    assert result.gap <= 1e-4
    report("the same with every outage ÷ without", secure / ours, f"{secure:.3g} s, {ours:.3g} s", at_most=3)


def year_of_prices():
    if "SMARD_YEAR" in os.environ:
        problem = gs.problem("pbuc3", market=data("SMARD_YEAR"), columns={"price": "Deutschland/Luxemburg"})
        return problem._case.price, "German prices"
    rng, hours = np.random.default_rng(0), np.arange(8784)
    sun = np.maximum(-np.cos(2 * np.pi * hours / 24), 0) * (1.2 - np.cos(2 * np.pi * hours / len(hours)))
    wind = np.convolve(rng.normal(size=len(hours)), np.ones(36) / 6, "same")
    return (95 - 40 * sun - 28 * wind + rng.normal(0, 8, len(hours))).round(2), "synthetic prices"


def test_a_battery_over_a_year(pypsa, report):
    price, label = year_of_prices()
    battery = {"power": 10, "energy": 20, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    record = {"units": [], "price": price, "storage": [battery | {"soc_initial": 0}]}
    network = pypsa.Network(snapshots=range(len(price)))
    network.add("Bus", "Site")
    network.add("Generator", "Market", bus="Site", p_nom=10, p_min_pu=-1, marginal_cost=price)
    losses = {"efficiency_store": 0.95, "efficiency_dispatch": 0.95}
    network.add("StorageUnit", "Battery", bus="Site", p_nom=10, max_hours=2, **losses)

    def forbid_overlap(network, snapshots):
        """Only a negative price can make it pay."""
        model, hours = network.model, {"snapshot": snapshots[price < 0]}
        charge, discharge = (model[f"StorageUnit-{name}"].sel(hours) for name in ("p_store", "p_dispatch"))
        is_charging = model.add_variables(binary=True, coords=charge.coords, name="charging")
        model.add_constraints(charge - 10 * is_charging <= 0)
        model.add_constraints(discharge + 10 * is_charging <= 10)

    def with_binaries(**arguments):
        return network.optimize(extra_functionality=forbid_overlap, **arguments)

    result, ours = timed(lambda: solved(record, gap=1e-6))
    cost, theirs = timed(lambda: optimum(network, with_binaries, mip_rel_gap=1e-6))
    assert (result.gap <= 1e-6, result.fun) == (True, pytest.approx(-cost, rel=2e-6))
    detail = f"{theirs:.3g} s, {ours:.3g} s; {label}, {np.count_nonzero(price < 0)} of them negative"
    work = f"PyPSA with binaries over `exact`, a battery over {len(price):,} hours to a gap of 1e-6"
    report(work, theirs / ours, detail, at_least=1)


@pytest.mark.parametrize("days", [1, 10])
def test_growth_with_the_horizon(days, report):
    """scigrid-de's day repeated, with loads moved by up to 5 %. A child process gives the memory."""
    program = f"""
import time, numpy as np, gridswarm as gs
from gridswarm._io.formats.pypsa_folder.case import read_folder
from gridswarm._io.reading.context import Context
record, days = read_folder({data("SCIGRID_DE")!r}, Context()), {days}
factors = np.repeat(1 + 0.05 * np.sin(np.arange(days)), 24)
loads = {{bus: factors * np.tile(load, days) for bus, load in record["loads"].items()}}
profiles = {{unit: {{k: np.tile(own[k], days) for k in own}} for unit, own in record["profiles"].items()}}
record |= {{"loads": loads, "profiles": profiles, "weights": {{}}, "shedding": {SHEDDING}}}
started = time.process_time()
result = gs.solve(gs.Commitment._of(gs.Commitment._case_of(record), {{}}, "cost"), max_time=600)
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
print(time.process_time() - started, peak, result.gap)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True, text=True)
    seconds, megabytes, gap = map(float, done.stdout.split())
    assert gap <= 1e-6
    report(f"scigrid-de with shedding over {24 * days} hours, seconds", seconds, f"{megabytes:,.0f} MB")

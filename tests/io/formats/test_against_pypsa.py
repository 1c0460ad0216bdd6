"""PyPSA solves seeded random networks and exports them, with its results.

It takes seconds to build a model of any size, so a network is several separate systems. With
PYPSA_NETWORKS=16 in the environment, 64 systems are tried.
"""

import csv
import math
import os
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridswarm as gs
from gridswarm._io.formats.pypsa_folder.attributes import KINDS, why_passed_over
from gridswarm._io.formats.pypsa_folder.case import read_folder
from gridswarm._io.reading.context import Context
from power.plain_day import bridges
from pypsa_folders import read, write

pytestmark = [
    pytest.mark.filterwarnings("ignore"),
    pytest.mark.skipif(not find_spec("pypsa"), reason="PyPSA is not installed"),
]

STEPS, SYSTEMS = 5, "abcd"
OPTIONS = {"solver_options": {"output_flag": False, "mip_rel_gap": 1e-8}, "io_api": "direct"}
BUSES = {"1": 380, "2": 380, "3": 380, "4": 220, "5": 220, "Isle": 110}
TYPES = ["Ours", "Al/St 240/40 4-bundle 380.0", "490-AL1/64-ST1A 220.0"]


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def __call__(self, low, high):
        return round(self.rng.uniform(low, high), 3)

    def series(self, low, high):
        return self.rng.uniform(low, high, STEPS).round(3)

    def varying(self, low, high):
        return self.series(low, high) if self.rng.random() < 0.5 else self(low, high)

    def some(self, chance=0.5, **figures):
        return {key: figure for key, figure in figures.items() if self.rng.random() < chance}

    def pick(self, choices):
        return list(choices)[self.rng.integers(len(choices))]


def buses_and_loads(dice):
    for bus, kv in BUSES.items():
        yield "Bus", bus, {"v_nom": kv}
        # A dear source and a dear sink keep every system feasible.
        yield "Generator", f"{bus} up", {"bus": bus, "p_nom": 900, "marginal_cost": dice(200, 300)}
        sink = {"bus": bus, "p_nom": 900, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": dice(-90, -60)}
        yield "Generator", f"{bus} down", sink
    for number in range(7):
        load = {"bus": dice.pick(BUSES), "p_set": dice.varying(20, 140)}
        yield "Load", number, load | dice.some(0.1, active=False)


def branches(dice):
    for number, (start, end) in enumerate(["12", "23", "13", "45", "12"], start=1):
        line = {
            "bus0": start,
            "bus1": end,
            "x": dice(10, 40),
            "s_nom": dice(80, 250),
            "length": dice(40, 150),
        }
        line |= dice.some(type=dice.pick(TYPES), num_parallel=2, s_max_pu=dice.varying(0.6, 1))
        yield "Line", number, line | dice.some(0.1, active=False)
    for number, (start, end) in enumerate(["24", "53"], start=1):
        own = dice.some(tap_ratio=dice(0.9, 1.1), phase_shift=dice(-2, 2), s_max_pu=dice.varying(0.6, 1))
        own |= {"bus0": start, "bus1": end, "x": dice(0.05, 0.2), "s_nom": dice(80, 300)}
        yield "Transformer", number, own
    lossy = {"bus0": "Isle", "bus1": "5", "p_nom": 60, "marginal_cost": dice.varying(-2, 4)}
    yield "Link", "Out", lossy | dice.some(efficiency=dice.varying(0.7, 1.2), p_max_pu=dice.varying(0.5, 1))
    both = {"bus0": "1", "bus1": dice.pick(["4", "Isle"]), "p_nom": 40, "p_min_pu": dice.varying(-1, 0)}
    yield "Link", "Both", both


def generators(dice, *, switching, quadratic):
    for number in range(4):
        size, least = dice(80, 200), dice(0.05, 0.3)
        unit = {"bus": dice.pick(BUSES), "p_nom": size, "p_min_pu": least / 3}
        unit |= {"marginal_cost": dice.varying(10, 90)} | dice.some(p_max_pu=dice.varying(0.6, 1.1))
        unit |= dice.some(
            stand_by_cost=dice(0, 900), start_up_cost=dice(0, 900), p_init=size * dice(0.3, 0.5)
        )
        unit |= dice.some(ramp_limit_up=dice(0.2, 0.5), ramp_limit_down=dice(0.3, 0.5))
        unit |= dice.some(0.2, e_sum_min=size * 0.1, e_sum_max=size * dice(2.5, 4))
        if quadratic:
            unit["marginal_cost_quadratic"] = dice(0.01, 0.3)
        if switching:
            unit |= {"committable": True, "p_min_pu": least}
            unit |= dice.some(min_up_time=3, min_down_time=dice.pick([2, 3]), shut_down_cost=dice(0, 300))
            unit |= dice.some(up_time_before=dice.pick([0, 2]), down_time_before=dice.pick([0, 1, 4]))
            # Within these limits PyPSA's ramp rows ask no more of a start or a stop than ours.
            if "ramp_limit_up" in unit or "ramp_limit_down" in unit:
                unit |= {"ramp_limit_start_up": least + dice(0, 0.2)}
                unit |= {"ramp_limit_shut_down": least + dice(0, 0.2)}
        yield "Generator", f"G{number}", unit
    wind = {"p_nom": 300, "p_max_pu": dice.series(0, 1), "marginal_cost": dice.pick([0, -15])}
    market = {"p_nom": 70, "p_min_pu": dice.varying(-1, -0.5), "marginal_cost": dice.varying(-10, 80)}
    yield "Generator", "Wind", wind | {"bus": dice.pick(BUSES)}
    yield "Generator", "Market", market | {"bus": dice.pick(BUSES)}


def storage(dice, names):
    for name in names:
        unit = {"bus": dice.pick(BUSES), "p_nom": dice(20, 60), "max_hours": dice(1, 4)}
        unit |= dice.some(efficiency_store=dice(0.7, 1), efficiency_dispatch=dice(0.7, 1), standing_loss=0.03)
        unit |= dice.some(p_min_pu=dice.varying(-1, -0.5), p_max_pu=dice.varying(0.5, 1))
        unit |= dice.some(inflow=dice.varying(0, 60), spill_cost=dice(0, 5))
        unit |= dice.some(marginal_cost=dice.varying(0, 9), marginal_cost_storage=0.7)
        unit |= dice.some(state_of_charge_initial=dice(0, 20), cyclic_state_of_charge=True)
        unit |= dice.some(0.3, state_of_charge_set=np.array([math.nan] * 3 + [dice(5, 10), math.nan]))
        yield "StorageUnit", name, unit
    store = {"bus": dice.pick(BUSES), "e_nom": dice(50, 120)} | dice.some(
        e_initial=dice(0, 50), e_cyclic=True
    )
    store |= dice.some(e_max_pu=dice.varying(0.7, 1.2), marginal_cost=dice.varying(-5, 9))
    losses = dice.some(standing_loss=0.02, marginal_cost_storage=1)
    yield "Store", "Tank", store | losses | dice.some(e_min_pu=dice.varying(0 if losses else -0.3, 0.2))


def random_network(seed):
    """Every fourth has quadratic costs, which HiGHS takes only without binaries."""
    import pypsa

    dice, n, is_quadratic, tables = Dice(seed), pypsa.Network(), seed % 4 == 2, defaultdict(dict)
    n.set_snapshots(pd.date_range("2030-05-06", periods=STEPS, freq="h"))
    for name in n.snapshot_weightings:
        n.snapshot_weightings[name] = dice.rng.choice([0.25, 1.0, 2.0], STEPS)
    n.add("LineType", "Ours", x_per_length=dice(0.2, 0.4))
    for system in SYSTEMS:
        for kind, name, own in (
            *buses_and_loads(dice),
            *branches(dice),
            *generators(dice, switching=system < "c" and not is_quadratic, quadratic=is_quadratic),
            *storage(dice, [] if is_quadratic else ["Pumped", "G1"]),
        ):
            buses = {key: system + own[key] for key in own if key.startswith("bus")}
            tables[kind][f"{system}{name}"] = own | buses
    for kind, rows in tables.items():
        add(n, kind, rows)
    return n


def add(n, kind, rows):
    component, columns = n.components[kind], {}
    for key in sorted({key for own in rows.values() for key in own}):
        default = component.defaults.at[key, "default"]
        columns[key] = [default if np.ndim(own.get(key)) else own.get(key, default) for own in rows.values()]
    n.add(kind, list(rows), **columns)
    for key in columns:
        if series := {name: own[key] for name, own in rows.items() if np.ndim(own.get(key))}:
            component.dynamic[key] = pd.DataFrame(series, n.snapshots).rename_axis(columns="name")


def forbid_overlap(n, _):
    if len(n.storage_units):
        charge, discharge = n.model["StorageUnit-p_store"], n.model["StorageUnit-p_dispatch"]
        is_charging = n.model.add_variables(binary=True, coords=charge.coords, name="charging")
        n.model.add_constraints(charge - 60 * is_charging <= 0)
        n.model.add_constraints(discharge + 60 * is_charging <= 60)


def outages(n, systems):
    """The branches of these systems that are no bridges."""
    rows = n.passive_branches().iterrows()
    lines = [{"name": name, "from": own.bus0, "to": own.bus1} for name, own in rows]
    spared = bridges(list(n.buses.index), lines)
    return [line["name"] for line in lines if line["from"][0] in systems and line["name"] not in spared]


@pytest.mark.parametrize("seed", range(int(os.environ.get("PYPSA_NETWORKS", "1"))))
def test_a_random_network_costs_the_same(seed, tmp_path):
    n, is_all = random_network(seed), seed % 4 == 3
    n.export_to_csv_folder(tmp_path / "unsolved")
    n.remove("Line", n.lines.index[~n.lines.active])  # PyPSA's outage factors fail beside an inactive line
    failing = outages(n, SYSTEMS if is_all else "a")
    _, ending = n.optimize.optimize_security_constrained(
        branch_outages=pd.MultiIndex.from_tuples(failing), extra_functionality=forbid_overlap, **OPTIONS
    )
    assert ending == "optimal"
    n.export_to_csv_folder(tmp_path / "solved", export_standard_types=True)
    names = [name if kind == "Line" else f"transformer {name}" for kind, name in failing]
    problem, context = read(tmp_path / "unsolved", outages="all" if is_all else names, strict=True)
    assert not any("PyPSA's optimum" in note for note in context.notes)
    assert gs.solve(problem, gap=1e-8).fun == pytest.approx(n.objective, rel=1e-7)
    again, _ = read(tmp_path / "solved", outages="all" if is_all else names, strict=True)
    assert again._fingerprint() == problem._fingerprint()


def pypsas_table(name):
    with Path(find_spec("pypsa").origin).with_name("data").joinpath(name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.file)
def test_every_attribute_is_read_refused_or_known_not_to_matter(kind):
    known = {**kind.figures, **kind.refused}
    for row in pypsas_table(f"component_attrs/{kind.file}.csv")[1:]:
        name, default = row["attribute"], row["default"]
        assert name in kind.fields or why_passed_over(name), name
        if name in known and row["type"] != "string":
            theirs = float({"n/a": "nan", "False": "0"}.get(default, default))
            assert float(known[name].default) == pytest.approx(theirs, nan_ok=True), name


def test_the_standard_line_types(tmp_path):
    types = {row["name"]: float(row["x_per_length"]) for row in pypsas_table("standard_types/line_types.csv")}
    lines = "name,bus0,bus1,length,type\n" + "".join(f"{name},A,B,0.01,{name}\n" for name in types)
    folder = write(tmp_path, {"buses": "name\nA\nB\n", "generators": "name,bus\nG,A\n", "lines": lines})
    found = read_folder(folder, Context())["network"]["lines"]
    assert {line["name"]: line["reactance"] for line in found} == pytest.approx(types)

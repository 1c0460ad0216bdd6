"""A day ahead written out plainly, and random ones. It shares no code with the package.

Every unit and store has a binary in every step, and every outage a copy of the network with its angles.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

import gridswarm as gs

INF = math.inf


def problem_of(record):
    return gs.Commitment._of(gs.Commitment._case_of(record), {}, "cost")


class Model:
    def __init__(self):
        self.columns, self.rows, self.binaries = [], [], []

    def variable(self, low, high, cost=0.0):
        self.columns.append((low, high, cost))
        return len(self.columns) - 1

    def binary(self, low=0, high=1, cost=0.0):
        self.binaries.append(self.variable(low, high, cost))
        return self.binaries[-1]

    def row(self, low, terms, high):
        self.rows.append((low, terms, high))

    def solve(self, fixed=None):
        """The least cost, which is infinite if nothing is feasible. `fixed` gives every binary."""
        low, high, cost = np.array(self.columns, dtype=float).T
        whole = np.zeros(len(cost))
        if fixed is None:
            whole[self.binaries] = 1
        else:
            low[self.binaries] = high[self.binaries] = fixed
        cells = [(at, column, value) for at, row in enumerate(self.rows) for value, column in row[1]]
        at, column, value = np.array(cells).T
        matrix = coo_matrix(
            (value, (at.astype(np.int32), column.astype(np.int32))), (len(self.rows), len(cost))
        )
        rules = LinearConstraint(matrix.tocsc(), [row[0] for row in self.rows], [row[2] for row in self.rows])
        found = milp(
            cost,
            integrality=whole,
            bounds=Bounds(low, high),
            constraints=rules,
            options={"mip_rel_gap": 1e-9},
        )
        assert found.status in (0, 2), found.message
        return found.fun if found.status == 0 else INF

    def enumerate(self):
        choices = [range(self.columns[at][0], self.columns[at][1] + 1) for at in self.binaries]
        return min((self.solve(fixed) for fixed in itertools.product(*choices)), default=INF)


def at(figure, step):
    return figure[step] if np.ndim(figure) else figure


def plain(record, *, overlap=False, elastic=False, extra=None):
    """The costs less the revenue; if `elastic`, the overloads. `extra` is a bus, a step and MW put in."""
    model, feeds, spare = Model(), defaultdict(list), defaultdict(list)
    steps = len(record.get("price") or record.get("demand") or next(iter(record["loads"].values())))
    weights = {key: record.get("weights", {}).get(key, [1] * steps) for key in ("money", "storage", "energy")}
    for unit in record["units"]:
        _unit(model, unit, record.get("profiles", {}).get(unit["name"], {}), weights, feeds, spare)
    for store in record.get("storage", []):
        _store(model, store, weights, feeds, overlap)
    for link, t in itertools.product(record.get("links", []), range(steps)):
        flow = model.variable(link["p_min"], link["p_max"], weights["money"][t] * link["linear"])
        feeds[link["from"], t].append((-1, flow))
        feeds[link["to"], t].append((link["efficiency"], flow))
    loads = record.get("loads") or {None: record.get("demand")}
    for t, w in enumerate(weights["money"]):
        for bus, load in loads.items() if record.get("shedding") is not None else ():
            feeds[bus, t].append((1, model.variable(0, max(load[t], 0), w * record["shedding"])))
        if at(record.get("reserve", 0), t):
            model.row(at(record["reserve"], t), spare[t], INF)
    if extra:
        feeds[extra[:2]].append((1, model.variable(extra[2], extra[2])))
    if elastic:
        model.columns = [(low, high, 0.0) for low, high, _ in model.columns]
    for t, w in enumerate(weights["money"]):
        if "price" in record:
            sold = model.variable(-INF, at(record.get("demand", INF), t), -w * record["price"][t])
            model.row(0, [*feeds[None, t], (-1, sold)], 0)
        elif "network" in record:
            _network(model, record, feeds, t, elastic)
        else:
            model.row(record["demand"][t], feeds[None, t], record["demand"][t])
    return model


def _unit(model, unit, profile, weights, feeds, spare):
    hours, big = unit.get("initial_hours", -99), 1e4
    was_on, up, down = int(hours > 0), unit.get("min_up", 1), unit.get("min_down", 1)
    initial = unit.get("p_initial") if was_on else 0
    on_before, before = (
        model.variable(was_on, was_on),
        None if initial is None else model.variable(initial, initial),
    )
    starts, stops, energy = [], [], []
    for t, w in enumerate(weights["money"]):
        low, high, linear = (at(profile.get(key, unit[key]), t) for key in ("p_min", "p_max", "linear"))
        is_held = t < (up if was_on else down) - abs(hours)
        is_forced = unit.get("must_run", False) or (is_held and was_on)
        on = model.binary(int(is_forced), int(not is_held or was_on), w * unit.get("fixed", 0))
        power = model.variable(-INF, INF, w * linear)
        start, stop = (
            model.variable(0, 1, unit.get("startup_cost", 0)),
            model.variable(0, 1, unit.get("shutdown_cost", 0)),
        )
        starts, stops, energy = (
            [*starts, (1, start)],
            [*stops, (1, stop)],
            [*energy, (weights["energy"][t], power)],
        )
        model.row(0, [(1, power), (-low, on)], INF)
        model.row(-INF, [(1, power), (-high, on)], 0)
        model.row(0, [(1, on), (-1, on_before), (-1, start), (1, stop)], 0)
        model.row(-INF, [*starts[-up:], (-1, on)], 0)
        model.row(-INF, [*stops[-down:], (1, on)], 1)
        model.row(-INF, [(1, power), (big, start)], unit.get("startup_limit", big) + big)
        if before is not None:
            model.row(-INF, [(1, power), (-1, before), (-big, start)], unit.get("ramp_up", INF))
            model.row(-INF, [(1, before), (-1, power), (-big, stop)], unit.get("ramp_down", INF))
            model.row(-INF, [(1, before), (big, stop)], unit.get("shutdown_limit", big) + big)
        feeds[unit.get("bus"), t].append((1, power))
        if "p_max" not in profile:
            spare[t] += [(high, on), (-1, power)]
        on_before, before = on, power
    model.row(unit.get("energy_min", -INF), energy, unit.get("energy_max", INF))


def _store(model, store, weights, feeds, overlap):
    size, steps = store["energy"], len(weights["money"])

    def figure(key, default=0):
        return at(store.get(key, default), t)

    levels = []
    for t in range(steps):
        w = weights["money"][t]
        levels.append(
            model.variable(size * figure("soc_min"), size * figure("soc_max", 1), w * figure("holding_cost"))
        )
    for t, w, h in zip(range(steps), weights["money"], weights["storage"], strict=True):
        most_in, most_out = figure("charge_power", store["power"]), figure("power")
        charge, discharge = (
            model.variable(0, most_in, w * figure("charge_cost")),
            model.variable(0, most_out, w * figure("linear")),
        )
        spill, gained = model.variable(0, figure("inflow"), w * figure("spill_cost")), h * figure("inflow")
        terms = [(1, levels[t]), (h, spill)]
        terms += [
            (-h * figure("charge_efficiency", 1), charge),
            (h / figure("discharge_efficiency", 1), discharge),
        ]
        if t == 0 and "soc_initial" in store:
            gained += size * store["soc_initial"]
        else:
            terms.append((-((1 - figure("standing_loss")) ** h), levels[t - 1]))
        model.row(gained, terms, gained)
        if not overlap:
            charging = model.binary()
            model.row(-INF, [(1, charge), (-most_in, charging)], 0)
            model.row(-INF, [(1, discharge), (most_out, charging)], most_out)
        feeds[store.get("bus"), t] += [(1, discharge), (-1, charge)]
    model.row(size * store.get("soc_final", store.get("soc_initial", 0)), [(1, levels[-1])], INF)


def bridges(buses, lines):
    """By taking each line out."""

    def islands(kept):
        ends = np.array(
            [[buses.index(line["from"]), buses.index(line["to"])] for line in kept], dtype=np.int32
        ).reshape(-1, 2)
        return connected_components(
            coo_matrix((np.ones(len(ends)), ends.T), (len(buses),) * 2), directed=False
        )[0]

    return [
        line["name"]
        for line in lines
        if islands([other for other in lines if other is not line]) > islands(lines)
    ]


def _network(model, record, feeds, t, elastic):
    buses = [bus["name"] for bus in record["network"]["buses"]]
    lines = [line for line in record["network"]["lines"] if line.get("in_service", True)]
    outages = record.get("outages") or []
    if outages == "all":
        outages = {line["name"] for line in lines} - set(bridges(buses, lines))
    slack = {line["name"]: model.variable(0, INF if elastic else 0, 1) for line in lines}
    for outage in [None, *sorted(outages)]:
        angle, terms = (
            {bus: model.variable(-INF, INF) for bus in buses},
            {bus: [*feeds[bus, t]] for bus in buses},
        )
        for line in (line for line in lines if line["name"] != outage):
            limit = at(record.get("line_limits", {}).get(line["name"], line.get("limit", INF)), t)
            limit = line.get("emergency_limit", limit) if outage else limit
            flow, shift = model.variable(-INF, INF), math.radians(line.get("shift", 0))
            model.row(
                -shift,
                [(line["reactance"] / 100, flow), (-1, angle[line["from"]]), (1, angle[line["to"]])],
                -shift,
            )
            for sign in (1, -1):
                model.row(-INF, [(sign, flow), (-1, slack[line["name"]])], limit)
            terms[line["from"]].append((-1, flow))
            terms[line["to"]].append((1, flow))
        for bus in buses:
            load = record["loads"].get(bus, [0] * (t + 1))[t]
            model.row(load, [*terms[bus], (0, angle[bus])], load)


def random_day(seed, *, switching, buses=0, steps=4, market=False):
    """A record with every block now and then. Some are infeasible."""
    rng = np.random.default_rng(seed)

    def draw(low, high, count=None):
        return np.round(rng.uniform(low, high, count), 2).tolist()

    def some(chance, **figures):
        return {key: figure for key, figure in figures.items() if rng.random() < chance}

    names = [f"B{at}" for at in range(buses)]

    def placed(record):
        return record | {"bus": str(rng.choice(names))} if buses else record

    units, profiles = [], {}
    for number in range(3):
        low, high = draw(5, 30), draw(60, 120)
        unit = {
            "name": f"U{number}",
            "p_min": low,
            "p_max": high,
            "linear": draw(10, 60),
            "fixed": draw(0, 300),
        }
        unit |= some(0.4, ramp_up=draw(20, 60), ramp_down=draw(20, 60), p_initial=draw(low, high))
        unit |= some(0.15, energy_min=draw(20, 100), energy_max=draw(110, 250))
        if switching:
            unit |= {"initial_hours": int(rng.choice([-3, -1, 1, 3])), "startup_cost": draw(0, 500)}
            unit |= some(0.4, min_up=2, min_down=3, shutdown_cost=draw(0, 200), startup_limit=draw(35, 60))
            unit |= some(0.3, shutdown_limit=draw(35, 60))
        else:
            unit |= {"must_run": True, "initial_hours": 1, "p_min": low / 2}
        profiles[unit["name"]] = some(0.15, p_max=draw(25, high, steps), linear=draw(-5, 70, steps))
        units.append(placed(unit))
    if rng.random() < 0.4:
        units.append(placed(units[0] | {"name": "Twin"}))
    units.append(placed({"name": "Wind", "p_min": 0, "p_max": 150, "linear": float(rng.choice([0, -20]))}))
    profiles["Wind"] = {"p_max": draw(0, 150, steps)}
    storage = []
    for number in range(rng.integers(3)):
        store = {"name": f"S{number}", "power": draw(10, 50), "energy": draw(10, 80)}
        store |= some(0.8, charge_efficiency=draw(0.6, 1), discharge_efficiency=draw(0.6, 1))
        store |= some(
            0.4, charge_power=draw(10, 50), soc_min=0.1, soc_max=draw(0.6, 1, steps), soc_initial=0.5
        )
        store |= some(0.25, standing_loss=0.05, inflow=draw(0, 30, steps), linear=draw(-3, 5))
        storage.append(placed(store | some(0.15, charge_cost=-2, holding_cost=0.5, spill_cost=3)))
    record = {"units": units, "profiles": profiles, "storage": storage}
    record |= some(
        0.3, weights={key: rng.choice([0.5, 1, 2], steps).tolist() for key in ("money", "storage", "energy")}
    )
    if market:
        return record | {"price": draw(-40, 80, steps)} | some(0.4, demand=draw(60, 250, steps))
    record |= some(0.5, shedding=draw(50, 500)) | some(0.3, reserve=draw(0, 40, steps))
    if not buses:
        return record | {"demand": draw(50, 300, steps)}
    pairs = [(at, int(rng.integers(at))) for at in range(1, buses) if rng.random() < 0.95]
    pairs += [rng.choice(buses, 2, replace=False) for _ in range(buses - 1)]
    lines = []
    for number, (start, end) in enumerate(pairs):
        line = {"name": f"L{number}", "from": names[start], "to": names[end], "reactance": draw(0.05, 0.3)}
        line |= some(0.9, limit=draw(30, 130)) | some(0.4, emergency_limit=draw(100, 160))
        lines.append(line | some(0.1, shift=draw(-2, 2)) | some(0.04, in_service=False))
    link = {"from": names[0], "to": names[-1], "p_min": 0, "p_max": 30, "efficiency": 0.9, "linear": 1}
    record |= some(0.6, outages="all") | some(0.3, links=[link], line_limits={"L1": draw(30, 130, steps)})
    loads = {name: draw(-5, 280 / buses, steps) for name in names}
    return record | {"network": {"buses": [{"name": name} for name in names], "lines": lines}, "loads": loads}

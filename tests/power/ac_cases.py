"""AC networks for tests: MATPOWER's cases, two buses that can be worked by hand, and small random grids."""

import json
import warnings
from pathlib import Path

import numpy as np

import gridswarm as gs
from power.networks import DATA

NO_BOUND = {"bound": "none"}


def read(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return gs.OptimalPowerFlow.read(DATA / f"{path}.m" if isinstance(path, str) else path, **options)


def record(name):
    return (gs.problem(name) if name.startswith("opf") else read(name))._case.record()


def build(record, objective=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        objective = objective or record.get("objective", "cost")
        return gs.OptimalPowerFlow(record["units"], record["network"], objective=objective)


def local(problem):
    return gs.solve(problem, options=NO_BOUND)


def published(name):
    path = Path(gs.__file__).parent / "data" / "opf" / f"{name}.json"
    return [entry["controls"] for entry in json.loads(path.read_text(encoding="utf-8"))["published"]]


def scaled(name, factor):
    """With every P and Q load multiplied."""
    case = record(name)
    for bus in case["network"]["buses"]:
        bus |= {key: factor * bus[key] for key in ("load", "reactive_load") if key in bus}
    return build(case)


def two_buses(unit=(), plant=(), town=(), line=()):
    """A plant that feeds a town, with changes to any of the four records."""
    limits = {"v_min": 0.9, "v_max": 1.1}
    buses = [
        {"name": "Plant", **limits, **dict(plant)},
        {"name": "Town", **limits, "load": 100.0, **dict(town)},
    ]
    lines = [{"from": "Plant", "to": "Town", "resistance": 0.02, "reactance": 0.1, **dict(line)}]
    units = [{"bus": "Plant", "p_min": 0.0, "p_max": 200.0, "linear": 20.0, **dict(unit)}]
    return {"units": units, "network": {"buses": buses, "lines": lines}}


def side_by_side(first, second):
    """One case of two islands. The names of the second end in a prime."""

    def primed(items, *keys):
        return [item | {key: f"{item[key]}'" for key in keys if key in item} for item in items]

    one, other = first["network"], second["network"]
    network = {
        "slack": [*one.get("slack", []), *(f"{bus}'" for bus in other.get("slack", []))],
        "buses": one["buses"] + primed(other["buses"], "name"),
        "lines": one["lines"] + primed(other["lines"], "name", "from", "to"),
    }
    return {"units": first["units"] + primed(second["units"], "name", "bus"), "network": network}


def random_grid(seed):
    """A meshed grid of four to seven buses that has, by chance, any of the model's features."""
    rng = np.random.default_rng(seed)
    size, uniform = int(rng.integers(4, 8)), lambda low, high: float(rng.uniform(low, high))

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    buses = [
        {"name": str(bus), "v_min": uniform(0.9, 0.96), "v_max": uniform(1.03, 1.1)}
        | {"load": uniform(5, 40), "reactive_load": uniform(-5, 15)}
        | sometimes(0.3, conductance=uniform(0, 5), shunt=uniform(-5, 10))
        | sometimes(0.3, shunt_range=[uniform(-10, 0), uniform(1, 15)])
        for bus in range(size)
    ]
    pairs = [(bus, (bus + 1) % size) for bus in range(size)] + [rng.permutation(size)[:2] for _ in range(3)]
    lines = [
        {"from": str(a), "to": str(b), "resistance": uniform(0.01, 0.06), "reactance": uniform(0.08, 0.3)}
        | {"charging": uniform(0, 0.06)}
        | sometimes(0.5, limit=uniform(30, 70))
        | sometimes(0.4, angle_min=uniform(-9, -3), angle_max=uniform(3, 9))
        | sometimes(0.2, tap=uniform(0.96, 1.04), shift=uniform(-3, 3))
        | sometimes(0.15, tap_range=[0.93, 1.06])
        for a, b in pairs
    ]
    units = []
    for bus in [0, *rng.integers(size, size=3)]:
        slope, square = uniform(10, 40), uniform(0, 0.1)
        first = {"up_to": 30.0, "fixed": 50.0, "linear": slope, "quadratic": square}
        second = {"up_to": 150.0, "fixed": -100.0, "linear": slope + 5, "quadratic": square}
        emission = {
            "fixed": 0.04,
            "linear": -5e-4,
            "quadratic": 6e-6,
            "exp_scale": 2e-4,
            "exp_rate": uniform(0, 0.04),
        }
        units.append(
            {"bus": str(bus), "p_min": uniform(0, 10), "p_max": 150.0, "emission": emission}
            | {"fuels": [first, second] if rng.random() < 0.4 else [first]}
            | sometimes(0.7, q_min=uniform(-40, -10), q_max=uniform(30, 80))
            | sometimes(0.2, reactive_cost=[{"up_to": 0.0, "fixed": 3.0, "linear": 0.1, "quadratic": 0.02}])
        )
    objectives = [
        "cost",
        "cost",
        "loss",
        {"cost": 1, "emission": 9000},
        {"cost": 1, "loss": 9, "deviation": 900},
    ]
    return {"units": units, "network": {"buses": buses, "lines": lines}, "objective": objectives[seed % 5]}

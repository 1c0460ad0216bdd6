"""Generated fleets and sites for the tests and benches of commitment and sizing."""

import json

import numpy as np

import gridswarm as gs
from gridswarm._api.catalog import case_files


def shipped(name):
    kind = "sizing" if name == "wps-day" else "commitment"
    return json.loads(case_files(kind)[name].read_text(encoding="utf-8"))


def repeated(name, copies=1, days=1, **changes):
    """A shipped fleet several times over, for several days, with `changes` made to every unit."""
    case = shipped(name)
    units = [
        unit | changes | {"name": f"{unit['name']}.{k}"} for k in range(copies) for unit in case["units"]
    ]
    return gs.Commitment(units, np.tile(case["demand"], days) * copies, np.tile(case["price"], days))


def random_market(rng, size, hours):
    """Units with tight ramps, some linear and some twins, under erratic demand and prices of either sign."""
    units = []
    for _ in range(size):
        p_min, span = rng.choice([0, 10, 40, 80]), rng.choice([0, 40, 100, 200], p=[0.1, 0.3, 0.3, 0.3])
        unit = {
            "p_min": p_min,
            "p_max": p_min + span,
            "fixed": rng.uniform(0, 300),
            "linear": rng.choice([10, 15, 20]),
            "quadratic": rng.choice([0, rng.uniform(0.001, 0.05)], p=[0.3, 0.7]),
            "startup_cost": rng.uniform(0, 500),
            "ramp_up": span * rng.choice([0, 0.1, 0.3, 2]),
            "ramp_down": span * rng.choice([0, 0.1, 0.3, 2]),
            "min_up": rng.integers(1, 5),
            "min_down": rng.integers(1, 5),
            "initial_hours": rng.choice([-4, -2, -1, 1, 2, 4]),
        }
        units.append(units[-1] if units and rng.random() < 0.4 else unit)
    owed = [
        sum(unit["p_min"] for unit in units if 0 < unit["initial_hours"] < unit["min_up"] - hour)
        for hour in range(hours)
    ]
    spare = sum(unit["p_max"] for unit in units) * rng.random(hours) * (rng.random(hours) > 0.1)
    return units, owed + spare, rng.uniform(-10, 60, hours)


def wps_day(profiles=(), **changes):
    """The shipped site with some profiles and settings changed."""
    case = shipped("wps-day")
    keys = ("wind", "pv", "storage", "tie_line_mw", "discount_rate")
    return gs.Sizing(case["profiles"] | dict(profiles), **{key: case[key] for key in keys} | changes)


def stormy_weather(rng, days):
    """Drifting wind with a storm past cut-out every other day, and sun behind passing clouds."""
    hours = np.arange(24 * days)
    speed = np.abs(7 + 3 * np.convolve(rng.normal(size=len(hours) + 8), np.ones(9) / 3, "valid"))
    for start in range(0, len(hours), 48):
        speed[start + rng.integers(20) :][:4] = rng.uniform(25, 32)
    sun = (
        900
        * np.maximum(np.sin((hours % 24 - 6) * np.pi / 12), 0)
        * np.repeat(rng.uniform(0.3, 1, 4 * days), 6)
    )
    return {"wind_speed": speed, "irradiance": sun, "air_temperature": 15 + sun / 80}


def moved(name, copies, seed, share=0.02):
    """A shipped fleet several times over, with each unit's sizes and costs moved by up to `share`."""
    case, rng = shipped(name), np.random.default_rng(seed)
    figures = ("p_min", "p_max", "fixed", "linear", "quadratic", "startup_cost", "ramp_up", "ramp_down")
    units = [
        unit
        | {key: unit[key] * (1 + rng.uniform(-share, share)) for key in figures}
        | {"name": f"{unit['name']}.{k}"}
        for k in range(copies)
        for unit in case["units"]
    ]
    return gs.Commitment(units, np.multiply(case["demand"], copies), case["price"])


def smooth_day(name, copies=1, days=1):
    """A shipped dynamic dispatch without its valve points. Copies of a unit differ in their linear cost."""
    case, rng = gs.problem(name)._case.record(), np.random.default_rng(0)
    units = [
        unit
        | {
            "fuels": [
                fuel | {"valve_amplitude": 0, "linear": fuel["linear"] * rng.uniform(0.9, 1.1) ** (k > 0)}
            ]
        }
        for k in range(copies)
        for unit in case["units"]
        for fuel in unit["fuels"]
    ]
    return gs.DynamicDispatch(units, np.tile(case["demand"], days) * copies, case.get("losses"))


_MIXED_KEYS = [
    "p_min",
    "p_max",
    "fixed",
    "linear",
    "quadratic",
    "ramp_up",
    "startup_cost",
    "min_up",
    "min_down",
    "initial_hours",
]
_MIXED = [
    (700, 950, 4000, 9.5, 0, 60, 90000, 24, 24, 200),
    (200, 600, 2500, 34, 0.004, 150, 45000, 8, 8, 30),
    (200, 600, 2500, 35, 0.004, 150, 45000, 8, 8, 30),
    (300, 750, 3000, 24, 0.003, 120, 60000, 12, 10, 50),
    (160, 420, 3200, 52, 0.01, 300, 18000, 4, 3, 5),
    (160, 420, 3200, 53, 0.01, 300, 18000, 4, 3, -5),
    (150, 400, 3100, 55, 0.012, 300, 17000, 4, 3, -9),
    (40, 120, 900, 41, 0.03, 60, 4000, 6, 4, 12),
    (10, 90, 700, 95, 0.08, 90, 1500, 1, 1, -20),
    (10, 90, 700, 96, 0.08, 90, 1500, 1, 1, -20),
    (10, 110, 800, 99, 0.07, 110, 1700, 1, 1, -20),
    (0, 500, 0, 18, 0.02, 500, 0, 1, 1, 3),
    (0, 40, 100, 180, 0, 40, 200, 1, 1, -50),
]


def mixed_fleet(copies):
    """Thirteen invented units, from base load to peakers. Each copy is half a per cent dearer."""
    units = [dict(zip(_MIXED_KEYS, row, strict=True)) for row in _MIXED]
    return [
        unit | {"ramp_down": unit["ramp_up"], "linear": unit["linear"] * (1 + 0.005 * copy)}
        for copy in range(copies)
        for unit in units
    ]


def weekly_load(hours):
    """For one copy of `mixed_fleet`: a daily wave with an evening peak, and a lower weekend."""
    hour = np.arange(hours) % 168
    evening = 300 * np.exp(-((hour % 24 - 18.0) ** 2) / 4)
    return np.round(3000 + 550 * np.sin((hour - 8) * np.pi / 12) + evening - 300 * (hour >= 120))


def wavy_prices(hours):
    hour = np.arange(hours)
    noise = np.random.default_rng(1).normal(0, 10, hours)
    return 45 + 25 * np.sin((hour - 8) * np.pi / 12) + 10 * np.sin(hour / 500) + noise

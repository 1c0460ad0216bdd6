"""Small generated days in the format of pglib-uc, and their optimum by plain enumeration."""

import itertools

import numpy as np
from scipy.optimize import linprog


def random_generator(rng):
    low, span = float(rng.choice([0, 10, 40])), float(rng.choice([0, 30, 90], p=[0.1, 0.4, 0.5]))
    high, is_on = low + span, int(rng.random() < 0.5)
    mw = np.unique(np.linspace(low, high, rng.integers(2, 5)))
    costs = rng.uniform(0, 300) + np.cumsum([0, *np.diff(mw) * np.sort(rng.uniform(10, 40, len(mw) - 1))])
    lags = np.sort(rng.choice(6, rng.integers(1, 4), replace=False)) + 1
    return {
        "must_run": int(rng.random() < 0.1),
        "power_output_minimum": low,
        "power_output_maximum": high,
        **{f"ramp_{way}_limit": span * rng.choice([0.3, 0.6, 2]) for way in ("up", "down")},
        **{f"ramp_{way}_limit": low + span * rng.choice([0, 0.5, 1]) for way in ("startup", "shutdown")},
        "time_up_minimum": int(rng.integers(1, 4)),
        "time_down_minimum": int(rng.integers(1, 4)),
        "unit_on_t0": is_on,
        "power_output_t0": is_on * (low + span * rng.choice([0, 0.4, 1])),
        "time_up_t0": is_on * int(rng.integers(4)),
        "time_down_t0": (1 - is_on) * int(rng.integers(6)),
        "startup": [{"lag": int(lag), "cost": 100.0 * (k + 1) ** 2} for k, lag in enumerate(lags)],
        "piecewise_production": [{"mw": x, "cost": y} for x, y in zip(mw, costs, strict=True)],
    }


def random_day(rng, size, hours):
    """Some generators are twins. Wind that may be curtailed makes most days feasible."""
    generators = []
    for _ in range(size):
        generators.append(generators[-1] if generators and rng.random() < 0.3 else random_generator(rng))
    capacity = sum(generator["power_output_maximum"] for generator in generators)
    demand = capacity * rng.uniform(0.5, 0.9, hours)
    wind = demand * rng.uniform(0.4, 1.1, hours)
    return {
        "time_periods": hours,
        "demand": demand.tolist(),
        "reserves": (capacity * rng.choice([0, 0.04], hours)).tolist(),
        "thermal_generators": {f"T{k}": generator for k, generator in enumerate(generators)},
        "renewable_generators": {
            "wind": {"power_output_minimum": (0.1 * wind).tolist(), "power_output_maximum": wind.tolist()}
        },
    }


def patterns(generator, hours):
    """Every on-off pattern that a generator may follow, with the cost of its starts."""
    for on in itertools.product([0, 1], repeat=hours):
        state, cost = generator["unit_on_t0"], 0.0
        length = generator["time_up_t0" if state else "time_down_t0"]
        is_allowed = min(on) >= generator["must_run"]
        for now in on:
            if now != state:
                is_allowed &= length >= generator["time_up_minimum" if state else "time_down_minimum"]
                tiers = [tier for tier in generator["startup"] if tier["lag"] <= length]
                cost += now * (tiers or generator["startup"][:1])[-1]["cost"]
                state, length = now, 0
            length += 1
        if generator["unit_on_t0"] > on[0]:
            is_allowed &= generator["power_output_t0"] <= generator["ramp_shutdown_limit"]
        if is_allowed:
            yield on, cost


def production_cost(day, on):
    """The least cost of a commitment, over each generator's output above its minimum, reserve and cost."""
    generators, hours = list(day["thermal_generators"].values()), day["time_periods"]
    count = len(generators) * hours
    above, reserve, cost = np.eye(3 * count).reshape(3, len(generators), hours, -1)
    rows, bounds, floor = [], np.zeros((3, len(generators), hours, 2)), np.zeros(hours)
    for g, (unit, u) in enumerate(zip(generators, on, strict=True)):
        low, states = unit["power_output_minimum"], [unit["unit_on_t0"], *u, 1]
        mw, money = np.array([[point["mw"], point["cost"]] for point in unit["piecewise_production"]]).T
        for t in range(hours):
            before, carried = (above[g, t - 1], 0) if t else (0, states[0] * (unit["power_output_t0"] - low))
            rows.append((above[g, t] + reserve[g, t] - before, unit["ramp_up_limit"] + carried))
            rows.append((before - above[g, t], unit["ramp_down_limit"] - carried))
            if u[t]:
                limits = [unit["power_output_maximum"]]
                limits += [unit["ramp_startup_limit"]] * (1 - states[t]) + [unit["ramp_shutdown_limit"]] * (
                    1 - states[t + 2]
                )
                rows.append((above[g, t] + reserve[g, t], min(limits) - low))
                for x, y, slope in zip(mw, money, [*np.diff(money) / np.diff(mw)] or [0], strict=False):
                    rows.append((slope * above[g, t] - cost[g, t], slope * (x - low) - y))
                bounds[:, g, t, 1], floor[t] = np.inf, floor[t] + low
    wind = day["renewable_generators"]["wind"]
    for t in range(hours):
        left = day["demand"][t] - floor[t]
        rows.append((above[:, t].sum(axis=0), left - wind["power_output_minimum"][t]))
        rows.append((-above[:, t].sum(axis=0), wind["power_output_maximum"][t] - left))
        rows.append((-reserve[:, t].sum(axis=0), -day["reserves"][t]))
    matrix, limits = zip(*rows, strict=True)
    found = linprog(cost.sum(axis=(0, 1)), matrix, limits, bounds=bounds.reshape(-1, 2))
    return found.fun if found.success else np.inf


def enumerated(day):
    """The least cost of a day; infinity if it has no schedule."""
    generators, best = list(day["thermal_generators"].values()), np.inf
    most = np.array([generator["power_output_maximum"] for generator in generators])
    no_load = np.array([generator["piecewise_production"][0]["cost"] for generator in generators])
    needed = np.subtract(day["demand"], day["renewable_generators"]["wind"]["power_output_maximum"])
    least = np.array([generator["power_output_minimum"] for generator in generators])
    room = np.subtract(day["demand"], day["renewable_generators"]["wind"]["power_output_minimum"])
    choices = itertools.product(*(patterns(generator, day["time_periods"]) for generator in generators))
    priced = [(sum(cost for _, cost in choice), np.array([on for on, _ in choice])) for choice in choices]
    for starts, on in sorted(priced, key=lambda choice: choice[0] + (no_load @ choice[1]).sum()):
        can_serve = (most @ on >= needed + day["reserves"] - 1e-6).all() and (least @ on <= room + 1e-6).all()
        if can_serve and starts + (no_load @ on).sum() < best:
            best = min(best, starts + production_cost(day, on))
    return best

"""The headers of a table of units, and which field each one means."""

from typing import Literal

from gridswarm._io.tables.names import Columns, synonyms

Purpose = Literal["dispatch", "commitment"]
"""The problem that a table is read for."""


ZONE_COLUMNS = {f"zone{n}": [f"poz {n}", f"prohibited zone {n}"] for n in range(1, 7)}
_SWITCHING: Columns = {
    "startup_cost": synonyms(
        "startup, start cost, hot start, hot start cost, hot startup cost, hsc, suc, su, sc, st, startkosten"
    ),
    "min_up": synonyms(
        "min up time, minimum up time, minimum up, up time, mut, ut, mu, t up, t on, min on, min on time"
    ),
    "min_down": synonyms(
        "min down time, minimum down time, minimum down, down time, mdt, dt, md, t down, t off, min off, "
        "min off time"
    ),
    **{
        field: [] for field in ("shutdown_cost", "startup_limit", "shutdown_limit", "must_run", "committable")
    },
    **{
        field: []
        for field in ("cold_startup_cost", "cold_hours", "warm_startup_cost", "hours_on", "hours_off")
    },
    **{
        field: []
        for field in ("startup_heat", "warm_heat", "cold_heat", "hot_time", "warm_time", "cold_time")
    },
    "min_time": synonyms("min up down, min up down time, minimum up down time, mut mdt, ut dt"),
    "initial_hours": synonyms(
        "initial status, initial state, init status, ini state, ini status, init state, is, initial "
        "condition, initial time, anfangszustand"
    ),
}
_EMISSION: Columns = {
    "emission_fixed": synonyms("emission constant"),
    "emission_linear": [],
    "emission_quadratic": [],
    "exp_scale": synonyms("emission exp scale, zeta, xi, eta"),
    "exp_rate": synonyms("emission exp rate, lambda, delta"),
}
COLUMNS: Columns = {
    "name": synonyms(
        "unit name, generator name, gen uid, unit, units, generator, gen, unit id, gen id, generator "
        "id, unit no, "
        "gen no, generator no, unit number, generator number, plant, block, einheit, kraftwerk, unidad, id, "
        "no, nr, s no, sl no, sr no, number, #, i"
    ),
    "bus": synonyms("bus id, bus name, bus no, bus number, bus i, gen bus, node, busbar, knoten"),
    "p_min": synonyms(
        "min, minimum, pi min, pg min, pgi min, min p, min power, minimum power, min output, minimum output, "
        "min generation, min capacity, minimum capacity, min load, lower limit, mindestleistung, "
        "min gen, minimum generation, mw min, lower bound, lb"
    ),
    "p_max": synonyms(
        "max, maximum, pi max, pg max, pgi max, max p, max power, maximum power, max output, maximum output, "
        "max generation, max capacity, maximum capacity, max load, upper limit, nennleistung, "
        "max gen, maximum generation, mw max, upper bound, ub"
    ),
    "fixed": synonyms(
        "fixed cost, constant, const, constant cost, no load, no load cost, c0, cp0, a0, fixkosten"
    ),
    "linear": synonyms("linear cost, marginal cost, variable cost, incremental cost, b, cost b, c1, cp1, a1"),
    "quadratic": synonyms("quadratic cost, quad, c2, cp2, a2, quadratisch"),
    "a": ["cost a"],
    "c": ["cost c"],
    "cubic": synonyms("cubic cost, c3, a3"),
    "valve_amplitude": synonyms("amplitude, valve e, valve point amplitude"),
    "valve_frequency": synonyms("frequency, valve f, valve point frequency"),
    "valve_origin": [],
    **{letter: [] for letter in ("d", "e", "f", "alpha", "beta", "gamma")},
    "p_initial": synonyms("p0, pi0, pg0, p init, initial output, initial power, previous output"),
    "initial": [],
    "init": [],
    "ramp_up": synonyms("ur, ru, up ramp, ramp up rate, ramp up limit, up rate, rup"),
    "ramp_down": synonyms("dr, rd, down ramp, ramp down rate, ramp down limit, down rate, rdn"),
    "ramp": synonyms("ramps, ramp up down, ramp rate, ramp limit, ramp up down rate, ur dr, ru rd"),
    "zones": synonyms("zone, poz, pozs, prohibited zone, prohibited zones, prohibited operating zones"),
    **ZONE_COLUMNS,
    "fuel": ["fuel type"],
    "up_to": synonyms("fuel limit"),
    "capacity": ["p nom"],
    **{field: [] for field in ("in_service", "out_of_service", "status", "equation", "vom", "fuel_price")},
    **{field: [] for field in ("heat_rate", "heat_fixed", "heat_quadratic", "efficiency")},
    **{field: [] for field in ("carbon_price", "carbon_rate")},
    **_EMISSION,
    **_SWITCHING,
}
BESIDE_THE_POINT: dict[Purpose, tuple[str, ...]] = {
    "dispatch": tuple(_SWITCHING),
    "commitment": tuple(_EMISSION),
}
"""The fields that cannot change a problem's answer. Their cells are not read, so they may hold anything."""

"""Storage, profiles, shedding, networks and outages, against the model written out plainly."""

import math

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.formulation.programme import Programme
from gridswarm._power.solving.day_ahead import contingencies, row_generation
from gridswarm._power.solving.day_ahead.operation import FixedDay
from gridswarm._power.solving.day_ahead.programme import Split
from gridswarm._power.solving.day_ahead.proof import DayAheadProof
from power.plain_day import plain, problem_of, random_day

KINDS = {"load": {}, "market": {"market": True}, "network": {"buses": 4}}
BASE = {"name": "Base", "p_min": 50, "p_max": 100, "linear": 10, "fixed": 100, "initial_hours": 1}
PEAK = {"name": "Peak", "p_min": 20, "p_max": 40, "linear": 50, "fixed": 300, "startup_cost": 200}
STORE = {"name": "Store", "power": 30, "energy": 60, "charge_efficiency": 0.8, "discharge_efficiency": 0.9}


def objective(record, result):
    if not result.success:
        return math.inf
    return -result.fun if "price" in record else result.fun


def assert_optimal(record, expected):
    result = gs.solve(problem_of(record))
    assert objective(record, result) == pytest.approx(expected, rel=1e-6)
    if result.success:
        assert result.message.startswith("The optimum is proven.")
    else:
        assert result.message.startswith(("No schedule is feasible: ", "Infeasible: "))
    return result


@pytest.mark.parametrize("switching", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_random_days_reach_the_plain_optimum(seed, kind, switching):
    record = random_day(seed, switching=switching, **KINDS[kind])
    result = assert_optimal(record, plain(record).solve())
    if "overloaded" in result.message:
        assert result.violation == pytest.approx(plain(record, elastic=True).solve(), rel=1e-6)


# Each would be called infeasible, or get too high a bound, if the units alone had to meet the load.
TRAPS = {
    "a store covers a peak": {"units": [BASE], "demand": [60, 60, 120], "storage": [STORE]},
    "a store takes a minimum": {
        "units": [BASE | {"must_run": True}],
        "demand": [30, 80, 80],
        "storage": [STORE],
    },
    "a store spares a start": {"units": [BASE, PEAK], "demand": [60, 110], "storage": [STORE]},
    "a store frees a reserve": {"units": [BASE], "demand": [55, 95], "reserve": [0, 20], "storage": [STORE]},
    "shedding spares a start": {"units": [BASE, PEAK], "demand": [60, 103, 150], "shedding": 200},
    "shedding holds a reserve": {"units": [BASE], "demand": [60, 95], "reserve": 20, "shedding": 200},
    "wind bids below zero": {
        "units": [BASE, {"name": "Wind", "p_min": 0, "p_max": 90, "linear": -30}],
        "profiles": {"Wind": {"p_max": [90, 20, 70]}},
        "demand": [80, 110, 75],
    },
    "a profile is below a minimum": {
        "units": [BASE, PEAK],
        "profiles": {"Base": {"p_max": [100, 40, 100]}},
        "demand": [80, 30, 75],
    },
    "twins differ in a profile": {
        "units": [PEAK, PEAK | {"name": "Twin"}],
        "profiles": {"Peak": {"linear": [80, 20]}},
        "demand": [30, 30],
    },
    "twins each have an energy limit": {
        "units": [PEAK | {"energy_max": 30}, PEAK | {"name": "Twin", "energy_max": 30}],
        "demand": [25, 35],
        "shedding": 900,
    },
    "a profile is out of reach from the initial output": {
        "units": [BASE | {"p_initial": 100, "ramp_down": 10}, PEAK],
        "profiles": {"Base": {"p_max": [60, 60, 60]}},
        "demand": [30, 55, 60],
    },
    "nothing is worth running": {"units": [PEAK], "price": [5, 5], "weights": {"money": [2, 2]}},
    "wasting would pay": {"units": [], "price": [-50, -50, -40, 20], "storage": [STORE | {"energy": 20}]},
    "only wasting would be feasible": {
        "units": [BASE | {"must_run": True}],
        "demand": [48, 48],
        "storage": [STORE | {"energy": 1}],
    },
    "overlap would earn without a loss": {
        "units": [],
        "price": [10, 10],
        "storage": [{"power": 5, "energy": 5, "linear": -3}],
    },
    "the level must fall faster than it may rise": {
        "units": [],
        "price": [-50, -60, -70, -40],
        "storage": [STORE | {"soc_max": [1, 0.6, 0.2, 1], "soc_initial": 0.9, "soc_final": 0, "inflow": 5}],
    },
}


@pytest.mark.parametrize("record", TRAPS.values(), ids=TRAPS)
def test_against_enumeration(record):
    assert_optimal(record, plain(record).enumerate())


def test_twins_at_different_buses_are_told_apart():
    lines = [{"name": "L", "from": "A", "to": "B", "reactance": 0.1, "limit": 5}]
    record = {
        "units": [PEAK | {"bus": "A"}, PEAK | {"name": "Twin", "bus": "B"}],
        "network": {"buses": [{"name": "A"}, {"name": "B"}], "lines": lines},
        "loads": {"A": [30, 0], "B": [0, 30]},
    }
    assert assert_optimal(record, 4000).schedule["on"].tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize("seed", range(6))
def test_rounding_cuts_keep_the_optimum_beside_storage_and_shedding(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(30, 45, 6).round()
    units = [PEAK | {"name": f"U{at}", "p_max": size, "fixed": 600 + 9 * at} for at, size in enumerate(sizes)]
    record = {"units": units, "demand": rng.uniform(40, 200, 3).round().tolist(), "reserve": 10}
    record |= {"shedding": 120} if seed % 2 else {"storage": [STORE | {"power": 12}]}
    assert_optimal(record, plain(record).solve())


@pytest.mark.parametrize("buses", [0, 4])
@pytest.mark.parametrize("seed", range(4))
def test_a_price_lies_between_those_of_a_little_more_and_less(seed, buses):
    record = random_day(seed, switching=False, buses=buses, steps=2) | {"shedding": 300}
    record["storage"] = [
        store | {"charge_efficiency": 1, "discharge_efficiency": 1, "linear": 1}
        for store in record["storage"]
    ]
    record["storage"] = [
        {key: own for key, own in store.items() if key != "charge_cost"} for store in record["storage"]
    ]
    result, model = gs.solve(problem_of(record)), {"overlap": True}
    prices = result.schedule["nodal_price"] if buses else [result.schedule["marginal_price"]]
    for bus, row in zip(result.schedule["bus"].tolist() if buses else [None], prices, strict=True):
        for step, price in enumerate(row):
            weight = record.get("weights", {}).get("money", [1, 1])[step]
            more, less = (plain(record, **model, extra=(bus, step, mw)).solve() for mw in (0.01, -0.01))
            assert (result.fun - more) / 0.01 - 1e-3 <= weight * price <= (less - result.fun) / 0.01 + 1e-3


def test_a_line_price_is_the_worth_of_its_limit_after_an_outage():
    def solved(limit):
        lines = [
            {"from": "A", "to": "B", "reactance": x, "limit": 100, "emergency_limit": limit}
            for x in (0.1, 0.2)
        ]
        units = [
            {"name": bus, "bus": bus, "p_min": 0, "p_max": 200, "linear": cost}
            for bus, cost in (("A", 10), ("B", 35))
        ]
        network = {
            "buses": [{"name": "A"}, {"name": "B"}],
            "lines": [lines[0] | {"emergency_limit": 130}, lines[1]],
        }
        return gs.solve(
            problem_of({"units": units, "network": network, "loads": {"B": [150]}, "outages": "all"})
        )

    schedule = solved(110).schedule
    assert solved(110).fun - solved(111).fun == pytest.approx(25)
    assert schedule["line_price"] == pytest.approx(np.array([[0], [25]]))
    assert schedule["nodal_price"] == pytest.approx(np.array([[10], [35]]))
    assert schedule["worst_outage"].tolist() == [["2"], ["1"]]
    assert schedule["flow_after_outage"] == pytest.approx(np.array([[110], [110]]))


def test_a_lone_unit_at_its_minimum_gives_the_cost_of_one_more_mwh():
    result = gs.solve(gs.Commitment([BASE], [50, 70], shedding=900))
    assert result.schedule["marginal_price"] == pytest.approx([10, 10])


@pytest.mark.parametrize("name", ["uc10", "pbuc3"])
def test_an_empty_store_leaves_the_optimum_of_quadratic_costs(name):
    record = gs.problem(name)._case.record() | {"storage": [{"power": 0, "energy": 0}]}
    result = gs.solve(problem_of(record))
    assert result.fun == pytest.approx(gs.problem(name).optimum, rel=1e-6)
    assert result.gap <= 1e-6


def test_a_store_levels_quadratic_costs():
    unit = {"p_min": 0, "p_max": 200, "fixed": 5, "linear": 10, "quadratic": 0.1}
    result = gs.solve(gs.DynamicDispatch([unit], [40, 120], storage=[{"power": 99, "energy": 99}]))
    assert result.x == pytest.approx(np.array([[80, 80], [-40, 40]]), abs=1e-5)
    assert (result.fun, result.bound) == pytest.approx((2890, 2890), rel=1e-9)
    assert result.schedule["marginal_price"] == pytest.approx([26, 26], abs=1e-4)


def test_a_quadratic_cost_beside_a_store_that_would_waste():
    # The unit would like to give 50 MW. Alone, the store can take 10 MW in one hour and give back 2.5.
    unit = {"p_min": 0, "p_max": 200, "linear": -100, "quadratic": 1}
    store = {"power": 10, "energy": 50, "charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    result = gs.solve(gs.DynamicDispatch([unit], [20, 20], storage=[store]))
    assert result.fun == pytest.approx(30**2 + 17.5**2 - 4750, rel=1e-6)
    assert result.gap <= 1e-6


def test_piecewise_costs_and_renewables_beside_a_store():
    fuels = [
        {"up_to": 60, "fixed": 100, "linear": 10, "quadratic": 0},
        {"up_to": 100, "fixed": -1100, "linear": 30, "quadratic": 0},
    ]
    for rules in ({"must_run": True, "initial_hours": 1}, {}):
        record = {"units": [{"p_min": 20, "p_max": 100, "fuels": fuels} | rules], "demand": [50, 90]}
        record |= {"renewables": [{"p_max": [5, 5]}], "storage": [{"power": 10, "energy": 10}]}
        assert assert_optimal(record, 650 + 1150).schedule["renewable_output"].tolist() == [[5, 5]]


@pytest.mark.parametrize("seed", range(4))
def test_strict_ramps_give_the_same_optimum_beside_an_empty_store(seed):
    units = [
        {key: own for key, own in unit.items() if "energy" not in key}
        for unit in random_day(seed, switching=True)["units"]
    ]
    record = {"units": units, "demand": [120, 150, 190, 130], "reserve": 25, "strict_ramps": True}
    expected = objective(record, gs.solve(problem_of(record)))
    assert_optimal(record | {"storage": [{"power": 0, "energy": 0}]}, expected)


@pytest.mark.parametrize("reactance", [0, 1e-12, 1e-8])
def test_a_coupler_can_fail(reactance):
    def record(x):
        pairs = [
            ("A", "B", x),
            ("A", "C", 0.1),
            ("B", "C", 0.2),
            ("B", "D", x),
            ("B", "D", 2 * x),
            ("C", "D", 0.1),
        ]
        lines = [
            {"name": f"L{at}", "from": a, "to": b, "reactance": own, "limit": 60}
            for at, (a, b, own) in enumerate(pairs)
        ]
        units = [
            {"name": bus, "bus": bus, "p_min": 0, "p_max": 200, "linear": cost}
            for bus, cost in (("A", 10), ("D", 35))
        ]
        network = {"buses": [{"name": bus} for bus in "ABCD"], "lines": lines}
        return {"units": units, "network": network, "loads": {"D": [150], "C": [20]}, "outages": "all"}

    assert_optimal(record(reactance), plain(record(1e-6)).solve())


@pytest.mark.parametrize("seed", range(4))
def test_small_blocks_and_few_rows_a_round_change_nothing(seed, monkeypatch):
    record = random_day(seed, switching=False, buses=9, steps=2) | {"outages": "all", "shedding": 400}
    expected = objective(record, gs.solve(problem_of(record)))
    for module, name in ((contingencies, "_BLOCK_OUTAGES"), (contingencies, "_KEPT_FACTORS")):
        monkeypatch.setattr(module, name, 3)
    for name in ("_ROWS_A_STEP", "_LEAST_ROWS"):
        monkeypatch.setattr(row_generation, name, 1)
    assert_optimal(record, expected)


@pytest.mark.parametrize(("power", "price"), [(1e-4, 1), (1e3, 1e3), (1, 1e-5), (1, 1e-9)])
@pytest.mark.parametrize("seed", range(3))
def test_other_sizes_and_currencies(seed, power, price):
    def record(power, price):
        rng, units = np.random.default_rng(seed), []
        for unit in (BASE, PEAK):
            scales = {
                "p_min": power,
                "p_max": power,
                "linear": price,
                "fixed": power * price,
                "startup_cost": power * price,
            }
            units.append(unit | {key: unit[key] * scale for key, scale in scales.items() if key in unit})
        store = STORE | {"power": 30 * power, "energy": 60 * power}
        return {
            "units": units,
            "storage": [store],
            "demand": power * rng.uniform(40, 150, 6),
            "shedding": 300 * price,
        }

    assert_optimal(
        record(power, price),
        power * price * plain(record(1, 1) | {"demand": record(1, 1)["demand"].tolist()}).solve(),
    )


def test_a_vast_unit_of_last_resort_leaves_the_bound_tight():
    record = random_day(1, switching=False, buses=4) | {"shedding": None}
    last = [
        {
            "name": f"Last {at}",
            "bus": f"B{at}",
            "p_min": 0,
            "linear": 1e4,
            "must_run": True,
            "initial_hours": 1,
        }
        for at in range(4)
    ]
    expected = plain(record | {"units": record["units"] + [unit | {"p_max": 999} for unit in last]}).solve()
    assert_optimal(record | {"units": record["units"] + [unit | {"p_max": 1e9} for unit in last]}, expected)


@pytest.mark.parametrize(
    ("record", "words", "amount"),
    [
        (
            {"demand": [60, 135], "storage": [STORE]},
            "in hour 2 the load of 135 MW is 5 MW above the 130 MW",
            5,
        ),
        ({"demand": [15, 60], "storage": [STORE]}, "in hour 1 the load of 15 MW is 5 MW below the 20 MW", 5),
        (
            {"demand": [100, 110], "storage": [STORE]},
            "hour 2 is the first to fail: 10 MW short of the load",
            10,
        ),
        ({"demand": [90], "reserve": 14, "storage": [STORE]}, "4 MW short of the load and the reserve", 4),
        (
            {"demand": [60, 60], "profiles": {"Base": [60, 45]}},
            "in hour 2 Base must run, but its profile allows 45",
            math.inf,
        ),
        (
            {"demand": [60, 60], "unit": {"energy_min": 207}},
            "100 to 200 MWh within its limits, which misses",
            7,
        ),
        (
            {"demand": [99, 60], "unit": {"p_initial": 99, "ramp_down": 1}, "profiles": {"Base": [99, 60]}},
            "Base cannot keep",
            math.inf,
        ),
        (
            {"demand": [60], "storage": [STORE | {"soc_initial": 0, "soc_final": 1}]},
            "the store Store cannot keep",
            math.inf,
        ),
    ],
)
def test_the_rule_at_fault_is_named(record, words, amount):
    unit = BASE | {"must_run": True} | record.get("unit", {})
    result = gs.solve(problem_of(record | {"units": [unit]}))
    assert (result.success, result.schedule) == (False, None)
    assert words in result.message
    assert result.violation == pytest.approx(amount)


def test_an_insecure_network_names_its_lines_and_their_outages():
    lines = [
        {"name": name, "from": "A", "to": "B", "reactance": 0.1, "limit": limit}
        for name, limit in (("N", 70), ("S", 90))
    ]
    network = {"buses": [{"name": "A"}, {"name": "B"}], "lines": lines}
    record = {"units": [BASE | {"bus": "A"}], "network": network, "loads": {"B": [60, 82]}, "outages": "all"}
    result = gs.solve(problem_of(record))
    assert result.violation == pytest.approx(12)
    assert "no dispatch is secure: line N is overloaded by at least 12 MW; --shedding" in result.message
    assert "N by 12 MW in hour 2 after the outage of S." in result.message
    shed = gs.solve(problem_of(record | {"shedding": 100}))
    assert shed.message == "The optimum is proven. 12 MWh of the load are shed at bus B, in hour 2."


def test_a_solver_that_fails_is_named(monkeypatch):
    monkeypatch.setattr("highspy.Highs.run", lambda _: 1 / 0)
    result = gs.solve(gs.Commitment([BASE], [60, 70], storage=[STORE]))
    assert not result.success
    assert result.message.startswith("HiGHS failed (ZeroDivisionError")
    assert "does not prove that there is none" in result.message


def test_the_bound_does_not_trust_the_solver(monkeypatch):
    relaxed = Programme.relaxed
    monkeypatch.setattr(Programme, "relaxed", lambda self, rows, duals: relaxed(self, rows, 0.9 * duals))
    monkeypatch.setattr("gridswarm._power.solving.commitment.milp.MilpProof._refine", lambda _: None)
    result = gs.solve(gs.DynamicDispatch([BASE], [60, 70], storage=[STORE]))
    assert (result.fun, result.bound) == pytest.approx((1500, 1470))


def test_a_folder_of_pypsa_is_told_what_overlap_would_earn():
    record = {
        "units": [{"name": "Wind", "p_min": 0, "p_max": 50, "linear": -10}],
        "demand": [10, 10],
        "storage": [STORE | {"energy": 1}],
    }
    problem = gs.Commitment._of(gs.Commitment._case_of(record), {"source": "PyPSA folder"}, "cost")
    assert (
        f"It does so in 2 steps, and its cost is {plain(record, overlap=True).solve():,.2f}."
        in gs.solve(problem).message
    )
    assert "PyPSA" not in gs.solve(problem_of(record)).message


def test_a_run_that_is_cut_short_keeps_the_schedule_with_idle_stores(monkeypatch):
    record = random_day(2, switching=False, buses=4) | {"shedding": 300, "storage": [STORE | {"bus": "B1"}]}
    optimum, with_idle_stores = plain(record).solve(), FixedDay._with_idle_stores

    def then_out_of_time(self):
        found, self._deadline.seconds = with_idle_stores(self), -9.0
        return found

    monkeypatch.setattr(FixedDay, "_with_idle_stores", then_out_of_time)
    result = gs.solve(problem_of(record))
    assert result.message.startswith(
        "The time limit is reached; the best answer found is proven to be within"
    )
    assert result.fun == pytest.approx(plain(record | {"storage": []}).solve())
    assert result.bound <= optimum * (1 + 1e-9) < result.fun


@pytest.mark.parametrize("seed", range(6))
def test_like_units_at_a_bus_are_merged_and_shared_out(seed):
    record = random_day(seed, switching=seed % 2, buses=3) | {"shedding": 300}
    like = {"bus": "B1", "p_min": 0, "p_max": 20, "linear": 15}
    record["units"] += [
        like | {"name": "A"},
        like | {"name": "B", "p_max": 30},
        like | {"name": "C", "p_min": 2, "fixed": 9, "must_run": True, "initial_hours": 1},
        like | {"name": "Elsewhere", "bus": "B2"},
        like | {"name": "Limited", "energy_max": 11},
        like | {"name": "Dearer"},
    ]
    record["profiles"] |= {"B": {"p_max": [30, 5, 0, 12]}, "Dearer": {"linear": [15, 15, 90, 15]}}
    assert_optimal(record, plain(record).solve())


def test_a_cyclic_store_leaves_a_single_step_its_price():
    result = gs.solve(gs.DynamicDispatch([BASE], [70], storage=[STORE | {"soc_min": 0.1, "inflow": 4}]))
    assert result.schedule["marginal_price"] == pytest.approx([10])
    unit = BASE | {"quadratic": 0.1}
    result = gs.solve(gs.DynamicDispatch([unit], [70], storage=[{"power": 5, "energy": 9}]))
    assert result.schedule["marginal_price"] == pytest.approx([24])


def test_one_more_mwh_costs_no_more_than_to_shed_it():
    result = gs.solve(gs.DynamicDispatch([BASE | {"p_min": 0}], [60, 130], shedding=4))
    assert result.schedule["marginal_price"] == pytest.approx([4, 4])


def test_the_milp_cannot_stop_a_unit_that_does_not_switch():
    # The bound of a case without switching is that of whatever commitment is dispatched.
    unit = {"p_min": 0, "p_max": 50, "linear": 10, "quadratic": 0.1}
    case = gs.Commitment([unit, PEAK], [30, 30], storage=[STORE])._case
    assert Split(case).switched.held_on.tolist() == [[True, True], [False, False]]


@pytest.mark.parametrize("rules", [{"must_run": True}, {}])
def test_a_miss_within_the_solvers_tolerances_is_named(rules):
    store = {"power": 30, "energy": 20, "soc_initial": 1, "soc_final": 0}
    result = gs.solve(gs.Commitment([BASE | rules], [110, 110 + 5e-8], storage=[store]))
    assert result.message.startswith("No schedule is feasible: ")
    assert result.violation == pytest.approx(5e-8, rel=1e-3)


@pytest.mark.parametrize("currency", [1e-7, 1e7])
@pytest.mark.parametrize("kind", KINDS)
def test_costs_and_prices_come_in_any_currency(kind, currency):
    def converted(given, key=""):
        if isinstance(given, dict):
            return {key: converted(own, key) for key, own in given.items()}
        if isinstance(given, list):
            return [converted(own, key) for own in given]
        is_money = key in ("linear", "quadratic", "fixed", "price", "shedding") or key.endswith("_cost")
        return currency * given if is_money else given

    record = random_day(4, switching=True, steps=3, **KINDS[kind])
    record["units"][1]["quadratic"] = 0.05
    record["storage"] = [STORE | {"bus": "B1", "linear": 1, "charge_cost": 2, "holding_cost": 0.1}]
    record |= {} if kind == "market" else {"shedding": 90}
    usual = gs.solve(problem_of(record))
    result = assert_optimal(converted(record), currency * objective(record, usual))
    for key in usual.schedule.keys() & {"marginal_price", "nodal_price"}:
        assert result.schedule[key] / currency == pytest.approx(usual.schedule[key], abs=1e-3)


def test_a_long_horizon_has_a_schedule_before_its_relaxation_is_solved(monkeypatch):
    monkeypatch.setattr("gridswarm._power.solving.commitment.milp.MilpProof._refine", lambda _: None)
    wind, load = {"name": "Wind", "p_min": 0, "p_max": 30, "linear": 0}, np.tile([20, 90, 140, 140], 330)
    day = gs.Commitment([BASE, PEAK | {"min_up": 2}, wind], load, profiles={"Wind": 0 * load + 30})
    assert gs.solve(day).success


@pytest.mark.parametrize("seed", range(3))
def test_a_dive_in_several_runs_of_steps_keeps_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(DayAheadProof, "_DIVE_STEPS", 2)
    monkeypatch.setattr("gridswarm._power.solving.commitment.milp._TINY", 0)
    record = random_day(seed, switching=True, steps=5) | {"shedding": 300}
    assert_optimal(record, plain(record).solve())

"""An hour's price is the cost of one more MWh, also where limits meet."""

import numpy as np
import pytest

import gridswarm as gs
from power.networks import problem_of

UNIT = {"p_min": 20, "p_max": 100, "linear": 30, "quadratic": 0.05}
KINKED = [
    {"up_to": 50, "fixed": 0, "linear": 10, "quadratic": 0},
    {"up_to": 100, "fixed": -350, "linear": 17, "quadratic": 0},
]


def on_a_bus(units, demand):
    buses = [{"name": "a", "load": demand}]
    return problem_of(
        {"units": [unit | {"bus": "a"} for unit in units], "network": {"buses": buses, "lines": []}}
    )


@pytest.mark.parametrize(
    ("units", "demand", "price"),
    [
        ([UNIT], 20, 32),
        ([UNIT], 100, 40),  # there is no more, so it is the saving of one less
        ([UNIT, UNIT | {"linear": 60}], 120, 62),
        ([{"p_min": 10, "p_max": 100, "fuels": KINKED}], 50, 17),
        ([UNIT | {"p_min": 100}], 100, np.nan),
    ],
)
def test_every_problem_gives_the_next_megawatt_hour(units, demand, price):
    running = [unit | {"must_run": True} for unit in units]
    prices = [
        gs.solve(gs.Dispatch(units, demand)).schedule["marginal_price"],
        *gs.solve(on_a_bus(units, demand)).schedule["nodal_price"],
        *gs.solve(gs.DynamicDispatch(units, [demand] * 2)).schedule["marginal_price"],
        *gs.solve(gs.Commitment(running, [demand] * 2)).schedule["marginal_price"],
    ]
    assert prices == pytest.approx([price] * 6, nan_ok=True)


def round_day(seed):
    """Round figures make limits meet. The last unit is dear and quick, so that one more MWh can be had."""
    rng = np.random.default_rng(seed)
    units = [
        {"p_min": 10, "p_max": 100, "must_run": True, "ramp_up": ramp, "ramp_down": ramp}
        | ({"fuels": KINKED} if kind == 0 else {"linear": rng.uniform(5, 30), "quadratic": 0.02 * (kind - 1)})
        for kind, ramp in zip(rng.integers(3, size=3), rng.choice([10, 20, 100], 3), strict=True)
    ]
    demand = 30 + np.abs(np.cumsum(rng.choice([-30, -10, 0, 20, 40, 60], 5))).clip(0, 270.0)
    return [*units, {"p_min": 0, "p_max": 500, "linear": 80, "must_run": True}], demand


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["dynamic", "losses", "commitment"])
def test_prices_are_the_slopes_of_the_least_cost(kind, seed, monkeypatch):
    (units, demand), step = round_day(seed), 1e-3

    def solved(demand):
        if kind == "commitment":
            return gs.solve(gs.Commitment(units, demand), gap=1e-9)
        return gs.solve(
            gs.DynamicDispatch(units, demand, 1e-4 * np.eye(4) if kind == "losses" else None), gap=1e-9
        )

    result = solved(demand)
    monkeypatch.setattr("gridswarm._power.solving.dynamic.proof._MOST_NODES", 0)  # the costs need no proof
    slopes = [(solved(demand + more).fun - result.fun) / step for more in step * np.eye(len(demand))]
    assert result.schedule["marginal_price"] == pytest.approx(slopes, abs=5e-3)


def test_a_ramp_can_make_a_price_negative():
    slow, peaker = (
        {"p_min": 0, "p_max": 100, "linear": 10, "ramp_up": 20},
        {"p_min": 0, "p_max": 100, "linear": 30},
    )
    result = gs.solve(gs.DynamicDispatch([slow, peaker], [50, 100]))
    assert result.schedule["marginal_price"] == pytest.approx([10 + 10 - 30, 30])
    assert result.table().splitlines()[2].endswith("-10.00")


def test_curtailed_wind_makes_an_hour_free(tmp_path):
    case = '{"units": [{"p_min": 20, "p_max": 100, "linear": 30, "must_run": true}], "demand": [50, 50, 50], '
    (tmp_path / "wind.json").write_text(case + '"renewables": [{"p_max": [40, 30, 10]}]}')
    result = gs.solve(gs.Commitment.read(tmp_path / "wind.json"))
    assert result.schedule["marginal_price"].tolist() == [0, 30, 30]


def test_a_day_that_is_not_optimal_has_no_prices():
    problem = gs.DynamicDispatch(*round_day(0))
    assert np.isnan(gs.solve(problem, method="de", max_evals=50, seed=0).schedule["marginal_price"]).all()


def test_a_proof_that_is_cut_short_gives_no_prices(monkeypatch):
    monkeypatch.setattr("gridswarm._power.solving.dynamic.proof.DynamicProof._refine", lambda proof: None)
    slow, peaker = UNIT | {"linear": 10, "ramp_up": 20}, UNIT
    result = gs.solve(gs.DynamicDispatch([slow, peaker], [50, 120]))
    assert result.gap > 1e-3
    assert np.isnan(result.schedule["marginal_price"]).all()


def test_a_corner_that_is_not_optimal_has_no_price():
    problem = gs.Dispatch([UNIT, UNIT | {"linear": 60}], 120)
    prices = [problem._case.native.marginal_price(output) for output in ([100, 20], [20, 100])]
    assert prices == [pytest.approx(62), None]


def test_the_table_of_a_day_with_valve_points_says_how_far_its_prices_hold():
    rippled = UNIT | {"valve_amplitude": 50, "valve_frequency": 0.1}
    assert "for a small step only" in gs.solve(gs.DynamicDispatch([rippled], [40, 60])).table()
    assert "small step" not in gs.solve(gs.DynamicDispatch([UNIT], [40, 60])).table()


def test_prices_that_a_chain_of_ramps_settles_take_no_programme(monkeypatch):
    monkeypatch.setattr("gridswarm._power.solving.prices.Highs", None)
    slow = {"p_min": 0, "p_max": 100, "linear": 10, "ramp_up": 20}
    result = gs.solve(gs.DynamicDispatch([slow, {"p_min": 0, "p_max": 100, "linear": 30}], [30, 90, 120]))
    assert result.schedule["marginal_price"] == pytest.approx([3 * 10 - 2 * 30, 30, 30])

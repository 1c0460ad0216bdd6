"""Days so small that their answers can be worked out by hand."""

import pytest

import gridswarm as gs
from power.plain_day import problem_of

CHEAP = {"name": "Cheap", "bus": "A", "p_min": 0, "p_max": 200, "linear": 10}
DEAR = CHEAP | {"name": "Dear", "bus": "B", "linear": 35}
LINE = {"from": "A", "to": "B", "reactance": 0.1, "limit": 100}


def two_buses(*lines, **rest):
    network = {"buses": [{"name": "A"}, {"name": "B"}], "lines": list(lines)}
    return problem_of({"units": [CHEAP, DEAR], "network": network, "loads": {"B": [150]}} | rest)


def test_an_emergency_limit_holds_even_below_the_limit():
    line = LINE | {"emergency_limit": 60}
    assert gs.solve(two_buses(line, line, outages="all")).x[:, 0] == pytest.approx([60, 90])


def test_the_price_of_a_line_is_per_mwh_in_a_short_step():
    assert gs.solve(two_buses(LINE, step="15min")).schedule["line_price"].item() == pytest.approx(25)


def test_the_price_of_a_step_is_the_mean_by_load():
    result = gs.solve(two_buses(LINE, loads={"A": [50], "B": [150]}))
    assert result.table().splitlines()[2].split()[-2] == "28.75"


def test_the_cost_of_a_link_is_weighted_like_any_other():
    link = {"from": "A", "to": "B", "p_max": 200, "linear": 24}
    assert gs.solve(two_buses(links=[link], step="15min")).fun == pytest.approx(150 * 34 / 4)


def test_a_link_alone_may_feed_an_island():
    link = {"from": "A", "to": "B", "p_max": 200, "efficiency": 0.75}
    assert gs.solve(two_buses(links=[link], units=[CHEAP])).fun == pytest.approx(2000)


def test_like_units_at_one_bus_hold_their_reserve():
    problem = two_buses(LINE, units=[DEAR, DEAR | {"name": "Twin"}], reserve=240)
    assert gs.solve(problem).fun == pytest.approx(150 * 35)


def test_nothing_is_shed_where_the_load_is_negative():
    problem = two_buses(LINE, loads={"A": [-20], "B": [150]}, shedding=99)
    (fault,) = problem.check({"output": [[0], [125]], "shed": [[5], [0]]}).violations
    assert (fault.rule, fault.unit, fault.amount) == ("shed", "bus A", 5)


def test_a_given_first_level_loses_nothing_in_the_first_step():
    store = {"power": 10, "energy": 10, "soc_initial": 1, "soc_final": 0, "standing_loss": 0.5}
    assert gs.Commitment([], None, [7], storage=[store]).check([[10]]).feasible


def test_an_empty_store_passes_its_inflow_on_where_wasting_would_pay():
    store = {"power": 10, "energy": 0, "inflow": 5, "spill_cost": 100, "discharge_efficiency": 0.5}
    result = gs.solve(gs.Commitment([], None, [-10], storage=[store | {"charge_efficiency": 0.5}]))
    assert (result.fun, result.bound) == pytest.approx((-25, -25))

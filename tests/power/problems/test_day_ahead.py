"""A day ahead keeps the contract of the other problems: points, checks, files, pickles, tables and plots."""

import pickle

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._base.output import to_json, write_csv
from gridswarm._engine.result import result_fields
from power.networks import read
from power.plain_day import problem_of, random_day

UNITS = [
    {"name": "Coal", "p_min": 40, "p_max": 100, "linear": 20, "startup_cost": 100},
    {"name": "Wind", "p_min": 0, "p_max": 90, "linear": 0},
]
BLOCKS = {
    "storage": [{"name": "Battery", "power": 20, "energy": 30, "charge_efficiency": 0.8}],
    "profiles": {"Wind": [90, 0, 10]},
}
LOAD = [50, 115, 60]


def secured(**given):
    case = read("case30")._case.record() | given
    return gs.Dispatch._of(gs.Dispatch._case_of(case), {}, "cost")


def feasible_days():
    for seed, kinds in enumerate([{}, {"market": True}, {"buses": 4}] * 3):
        yield problem_of(
            random_day(seed, switching=seed % 2, **kinds) | ({} if "market" in kinds else {"shedding": 300})
        )


PROBLEMS = [
    gs.Commitment(UNITS, LOAD, **BLOCKS),
    gs.DynamicDispatch(UNITS, LOAD, **BLOCKS, shedding=200, step="30min"),
    secured(outages="all", shedding=100),
    secured(network=None, demand=400, shedding=100),
    *feasible_days(),
]


def test_a_point_has_a_row_for_each_unit_and_then_each_store():
    problem = gs.Commitment(UNITS, LOAD, **BLOCKS)
    result = gs.solve(problem)
    assert result.x == pytest.approx(np.array([[0, 99, 50], [70, 0, 10], [-20, 16, 0]]))
    assert problem.bounds[:, 1].tolist() == [[0, 100], [0, 0], [-20, 20]]
    assert (problem(result.x), problem.check(result.x).feasible) == (pytest.approx(3080), True)
    assert result.schedule["on"].tolist() == [[False, True, True], [True] * 3]
    assert np.diff(result.schedule["level"]) == pytest.approx(np.array([[-16, 0]]))


def test_the_schedule_gains_a_key_only_with_its_block():
    usual = gs.solve(gs.Commitment(UNITS, [50])).schedule.keys()
    assert gs.solve(gs.Commitment(UNITS, [50], step="30min")).schedule.keys() == usual
    assert gs.solve(gs.Commitment(UNITS, [50], shedding=9)).schedule.keys() - usual == {
        "shed",
        "shedding_cost",
    }
    assert gs.solve(PROBLEMS[0]).schedule.keys() - usual == {
        "charge",
        "discharge",
        "level",
        "spill",
        "storage_cost",
    }
    assert gs.solve(gs.DynamicDispatch(UNITS, [50], step="30min")).schedule.keys() == {
        "output",
        "cost",
        "loss",
        "marginal_price",
    }


def test_one_hour_keeps_its_flat_arrays():
    result, usual = gs.solve(PROBLEMS[2]), gs.solve(read("case30"))
    shapes = {key: table.shape for key, table in result.schedule.items()}
    assert shapes.items() >= {key: table.shape for key, table in usual.schedule.items()}.items()
    assert (result.x.shape, shapes["shed"], shapes["worst_outage"]) == ((6,), (30,), (41,))
    assert result.schedule["bridges"].tolist() == ["13", "16", "34"]
    assert "secure against 38 outages, but not against the loss of 3 bridges" in result.message


def test_a_point_alone_is_too_little_where_load_may_be_shed():
    with pytest.raises(gs.InputError, match=r"needs shed .* the whole result"):
        PROBLEMS[1].check(gs.solve(PROBLEMS[1]).x)


@pytest.mark.parametrize("problem", PROBLEMS[:3])
def test_a_search_or_a_front_is_refused(problem):
    with pytest.raises(gs.InputError, match="solved by the method 'exact'"):
        gs.solve(problem, method="tfwo")
    if isinstance(problem, gs.Dispatch):
        with pytest.raises(gs.InputError, match="outages or shedding"):
            gs.front(problem)


def test_a_start_is_tried_unless_it_breaks_a_minimum_time(monkeypatch):
    monkeypatch.setattr("gridswarm._power.solving.commitment.milp.MilpProof._refine", lambda _: None)
    problem = gs.Commitment([UNITS[0] | {"min_up": 3}, UNITS[1]], [50, 60, 10], shedding=500)
    assert gs.solve(problem, x0=[[0, 0, 0], [50, 60, 10]]).fun == 0
    assert not gs.solve(problem, x0=[[50, 0, 0], [0, 60, 10]]).success


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_result_survives_its_files_and_a_pickle(problem, tmp_path):
    result = gs.solve(problem)
    assert result.success, result.message
    write_csv(tmp_path / "out.csv", problem._acting._view(result).sheet().exact_rows())
    (tmp_path / "out.json").write_text(to_json(result_fields(result)), encoding="utf-8")
    for name in ("out.csv", "out.json"):
        check = problem.check(problem._acting._read_solution(tmp_path / name))
        assert (check.violations, check.fun) == ([], pytest.approx(result.fun))
    copy = pickle.loads(pickle.dumps(result))
    assert copy.table() == result.table()
    assert copy._problem._fingerprint() == problem._fingerprint()


@pytest.mark.parametrize("steps", [24, 96, 1000])
def test_the_terminal_shows_a_screenful_at_any_size(steps):
    record = random_day(3, switching=False, buses=20, steps=steps) | {"shedding": 300, "outages": "all"}
    record["units"] = [
        {key: own for key, own in unit.items() if "energy" not in key} for unit in record["units"]
    ]
    record["units"] = [unit | {"p_min": 0, "p_initial": None} for unit in record["units"]]
    record["loads"] = {bus: np.abs(load) for bus, load in record["loads"].items()}
    record["storage"] = [{"bus": "B1", "power": 5, "energy": 9}]
    result = gs.solve(problem_of(record))
    text = result.table()
    assert len(text.splitlines()) <= 46
    for words in (
        f"cost {result.fun:,.2f}",
        "Curtailed: ",
        "Shed: ",
        "After the outage of",
        "Nodal prices: ",
    ):
        assert words in text


def test_the_table_says_what_is_curtailed_and_stored():
    lines = gs.solve(PROBLEMS[0]).table().splitlines()
    assert lines[0].split() == [
        "hour",
        "demand",
        "Coal",
        "Wind",
        "Battery",
        "curtailed",
        "stored",
        "(MWh)",
        "price",
        "cost",
    ]
    assert lines[2].split()[:6] == ["1", "50.00", "0.00", "70.00", "-20.00", "20.00"]
    assert "Curtailed: 20.00 MWh; Charged: 20.00 MWh; Discharged: 16.00 MWh" in lines


def test_the_plot_stacks_sources_and_storage_under_the_load_with_the_price_below():
    stamps = ["2030-05-06 10:00+02:00", "2030-05-06 11:00+02:00", "2030-05-06 12:00+02:00"]
    problem = gs.Commitment(UNITS, LOAD, **BLOCKS)
    problem._about = {"time": stamps}
    result = gs.solve(problem)
    stack, price, level, states = result.plot().axes
    labels = [text.get_text() for text in stack.get_legend().get_texts()]
    assert labels == ["demand", "charge", "curtailed", "discharge", "Wind", "Coal"]
    assert stack.get_ylim()[0] <= -20
    assert (price.get_ylabel(), level.get_ylabel()) == ("price per MWh", "stored (MWh)")
    assert [label.get_text() for label in states.get_xticklabels()] == ["10:00\n2030-05-06", "11:00", "12:00"]
    assert result.schedule["time"].tolist() == stamps
    assert "2030-05-06 11:00 " in result.table()


def test_a_long_horizon_is_summed_in_its_table_and_averaged_in_its_plot():
    result = gs.solve(gs.Commitment([], None, [10, 30] * 480, storage=[{"power": 2, "energy": 2}]))
    header, _, first, *_ = result.table().splitlines()
    assert header.split() == ["hours", "charge", "(MWh)", "discharge", "(MWh)", "mean", "price", "profit"]
    assert first.split() == ["1-48", "48.000", "48.000", "20.00", "960.00"]
    stack = result.plot().axes[0]
    assert stack.get_ylabel() == "output (MW), means of 24 hours"
    assert [set(band.get_data().values) for band in stack.patches] == [{1.0}, {-1.0}]


def test_one_hour_shows_the_lines_that_an_outage_fills():
    result = gs.solve(PROBLEMS[2])
    sheet = PROBLEMS[2]._acting._view(result).sheet()
    limited = [row[1] for row in sheet.rows if row[sheet.columns.index("limited_by")] == "outage"]
    assert limited
    assert all(f"\n{name} " in result.table() for name in limited)
    heights = [bar.get_height() for bar in result.plot().axes[0].patches]
    assert heights[: len(limited)] == [100] * len(limited)

"""Profiles, loads by bus, steps and stamps, from tables, pandas objects and saved cases."""

import json

import numpy as np
import pandas as pd
import pytest

import gridswarm as gs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNITS = "name,p_min,p_max,linear\nGas,0,100,50\nWind farm,0,40,0\n"
LOAD = "time,load (MW)\n2030-05-06 10:00,50\n2030-05-06 11:00,50\n"
PLACED = "name,bus,p_max,linear\nA,1,300,10\nB,3,300,30\n"
LINES = "name,from,to,x,limit\na,1,2,0.1,200\nb,2,3,0.1,200\nc,1,3,0.1,80\n"
STORE = "name,power,energy\nB,10,10\n"
CASE = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 25 0 0 0 1 1 0 110 1 1.1 0.9; 2 1 75 0 0 0 1 1 0 110 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 {p_max} 0 0 0 0 0 0 0 {agc} {agc} {ramp} 0 0;
           2 0 0 0 0 1 100 1 200 20 0 0 0 0 0 0 0 0 0 0 0];
mpc.branch = [1 2 0 0.1 0 50 0 60 0 0 1 -360 360; 1 2 0 0.1 0 50 0 60 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 700 {stop} 2 30 0];
"""


def rows(header, *lines):
    return "\n".join([header, *lines, ""])


def with_column(table, header, *cells):
    return "".join(f"{row},{cell}\n" for row, cell in zip(table.splitlines(), (header, *cells), strict=True))


def wind(profiles, load=LOAD, **said):
    problem = gs.Commitment.read(UNITS, load=load, profiles=profiles, **said)
    return problem.bounds[1, :, 1].tolist(), problem.doubts


def notes_of(read):
    with pytest.warns(UserWarning, match="each hour has their mean") as heard:
        read()
    return " ".join(str(one.message) for one in heard)


@pytest.mark.parametrize(
    "profiles",
    [
        "Wind farm\n10\n30\n",
        "hour;WIND_FARM (kW)\n1;10000\n2;30000\n",
        "hour,wind_farm_mw\n2,30\n1,10\n",
        "hour,Wind farm forecast [%]\n1,25\n2,75\n",
        "hour,Wind farm (%)\n1,25\n2,75\n",
        "hour,Wind farm\n,%\n1,25\n2,75\n",
        "hour,Wind farm (p.u.),remark\n1,0.25,calm\n2,0.75,\n",
        "All in kW\nhour,Wind farm\n1,10000\n2,30000\n",
        rows(
            "time,Wind farm",
            *(f"2030-05-06 {at:02}:00,{mw}" for at, mw in [(7, ""), (9, 1), (10, 10), (11, 30)]),
        ),
        rows(
            "time,Wind farm (MWh)",
            *(f"2030-05-06 {10 + at // 2}:{at % 2 * 30:02},{mwh}" for at, mwh in enumerate([4, 6, 15, 15])),
        ),
        pd.DataFrame({"Wind farm": [10, 30]}),
        pd.DataFrame({"Wind farm": [5, 10, 30]}, pd.date_range("2030-05-06 09:00", periods=3, freq="h")),
        {"Wind farm": pd.Series([5, 10, 30], pd.date_range("2030-05-06 09:00", periods=3, freq="h"))},
        {"Wind farm": [10, 30]},
        pd.Series([10, 30], name="Wind farm"),
    ],
)
def test_a_profile_however_it_is_written(profiles):
    assert wind(profiles) == (pytest.approx([10, 30]), [])


def test_a_profile_in_utc_beside_a_local_day_of_23_hours():
    utc = pd.date_range("2024-03-30", periods=72, freq="h", tz="UTC")
    profile = pd.DataFrame({"Wind farm": np.arange(72) / 2}, utc).to_csv()
    load = pd.DataFrame({"load (MW)": 50}, utc.tz_convert("Europe/Berlin")).to_csv()
    assert wind(profile, load, day="2024-03-31") == (list(np.arange(23, 46) / 2), [])
    stamps = gs.solve(gs.Commitment.read(UNITS, load=load, day="2024-03-31")).schedule["time"]
    assert list(stamps[1:3]) == ["2024-03-31 01:00+01:00", "2024-03-31 03:00+02:00"]


def test_the_load_and_the_profiles_may_share_a_file(tmp_path):
    both = with_column(LOAD, "Wind farm", 10, 30)
    assert wind(both, both) == ([10, 30], [])
    (tmp_path / "day.csv").write_text(both)
    assert wind(tmp_path / "day.csv", f"{tmp_path}/./day.csv") == ([10, 30], [])


@pytest.mark.parametrize(
    ("profiles", "words"),
    [
        (
            "hour,Wind fram\n1,10\n2,30\n",
            "'Wind fram' names no unit or store; add --column 'wind_farm=Wind fram'",
        ),
        ("hour,Wind farm,Sun\n1,10,1\n2,30,2\n", "'Sun' names no unit"),
        ("hour,Wind farm\n1,10\n2,30\n3,5\n", "has 3 steps of 1 h, but"),
        ("hour,Wind farm\n1,10\n2,-3\n", "row 3.*cannot be negative"),
        ("hour,Wind farm\n1,10\n2,\n", "row 3.*missing"),
        ("hour,Wind farm (m/s)\n1,10\n2,8\n", "cannot convert 'm/s'"),
        ("hour,Wind farm,wind farm (kW)\n1,10,1\n2,8,1\n", "already"),
        ("time,Wind farm\n2030-05-06 11:00,10\n2030-05-06 12:00,30\n", "choose days that both cover"),
        ("time,Wind farm\n2030-05-06 09:00,10\n2030-05-06 10:00,30\n", "choose days that both cover"),
        ("time,Wind farm\n00:00,10\n01:00,30\n", "first time of day"),
    ],
)
def test_a_profile_that_does_not_fit_is_refused(profiles, words):
    with pytest.raises(gs.InputError, match=words):
        wind(profiles)


def test_capacity_factors_and_outsized_profiles_are_doubts():
    factors, large = "hour,Wind farm\n1,0.25\n2,0.75\n", "hour,Wind farm\n1,10000\n2,30000\n"
    assert "--set profiles=pu" in wind(factors)[1][0]
    assert wind(factors, values={"profiles": "pu"}) == ([10, 30], [])
    assert wind(factors, values={"profiles": "MW"}) == ([0.25, 0.75], [])
    assert "above the p_max of 40" in wind(large)[1][0]
    assert wind(large, columns={"Wind farm": "Wind farm [kW]"}) == ([10, 30], [])
    assert "reaches 3,000 MW" in wind("hour,Wind farm (pu)\n1,25\n2,75\n")[1][0]
    titled = "Capacity factors in %\nhour,Wind farm\n1,25\n2,35\n"
    assert "speaks of shares" in wind(titled)[1][0]
    assert wind(titled, values={"profiles": "%"}) == ([10, 14], [])
    assert wind("hour,W1\n1,10\n2,30\n", columns={"Wind farm": "W1"}) == ([10, 30], [])


def test_a_stores_profile_is_its_inflow():
    problem = gs.Commitment.read(storage=STORE, market="price\n10\n30\n", profiles="B\n2\n3\n")
    assert gs.solve(problem).fun == pytest.approx(10 * 30 - 5 * 10)


@pytest.mark.parametrize(
    ("load", "said"),
    [
        ("hour,1,2,3\n1,0,0,150\n2,0,0,60\n", {}),
        ("hour,Bus 3 (kW)\n1,150000\n2,60000\n", {}),
        ("hour,load_2,load_3,Total\n1,0,150,150\n2,0,60,60\n", {}),
        ("hour,Town\n1,150\n2,60\n", {"columns": {"3": "Town"}}),
        ("hour,load\n1,150\n2,60\n", {"loads": "bus,load\n3,7\n"}),
        (pd.DataFrame({2: [0, 0], 3: [150, 60]}), {}),
        ({"3": [150, 60]}, {}),
    ],
)
def test_a_load_on_a_network(load, said):
    problem = gs.DynamicDispatch.read(PLACED, load, lines=LINES, **said)
    assert (gs.solve(problem).fun, problem.doubts) == (pytest.approx(120 * 10 + 30 * 30 + 600), [])


def test_a_column_that_names_no_bus_is_refused():
    load = "hour,2,3,4\n1,5,150,9\n2,5,60,9\n"
    with pytest.raises(gs.InputError, match=r"'4' names no bus; add --column .ignore=\(4\)"):
        gs.DynamicDispatch.read(PLACED, load, lines=LINES)
    problem = gs.DynamicDispatch.read(PLACED, load, lines=LINES, columns={"ignore": "(4)"})
    assert problem._case.demand.tolist() == [155, 65]
    with pytest.raises(gs.InputError, match="cannot convert '%'"):
        gs.DynamicDispatch.read(PLACED, "hour,2,3 (%)\n1,5,50\n2,5,60\n", lines=LINES)


@pytest.mark.parametrize("bus", ["H", "SP", "Block"])
def test_a_bus_may_be_named_like_a_time(bus):
    lines, load = f"from,to,x,limit\n1,3,0.1,90\n3,{bus},0.1,90\n", f"hour,3,{bus}\n1,5,20\n2,6,30\n"
    assert gs.DynamicDispatch.read(PLACED, load, lines=lines)._case.demand.tolist() == [25, 36]


def test_the_series_of_buses_are_matched_by_their_stamps():
    hours = pd.date_range("2030-05-06", periods=3, freq="h")
    load = {"2": pd.Series([1, 2], hours[1:]), "3": pd.Series([10, 20, 30], hours)}
    assert gs.DynamicDispatch.read(PLACED, load, lines=LINES)._case.demand.tolist() == [21, 32]


def test_a_store_on_a_network_needs_a_known_bus():
    for storage, words in ((STORE, "needs a column bus"), (with_column(STORE, "bus", 9), "'9' has a store")):
        with pytest.raises(gs.InputError, match=words):
            gs.DynamicDispatch.read(PLACED, "hour,3\n1,5\n2,6\n", lines=LINES, storage=storage)


def test_a_reserve_beside_the_buses_in_quarter_hours():
    load = rows("time,2,3,reserve (%)", "2030-05-06 10:00,50,50,10", "2030-05-06 10:15,50,150,20")
    assert list(gs.Commitment.read(PLACED, load=load, lines=LINES, step="15min")._case.market.reserve) == [
        10,
        40,
    ]
    assert "reserve" in gs.DynamicDispatch.read(PLACED, load, lines=LINES, step="15min").doubts[0]


@pytest.mark.parametrize(
    ("header", "cells", "most"),
    [
        ("Emergency rating", (250, 250, 100), 100),
        ("Emergency rating (%)", (125, 125, 125), 100),
        ("rate_c", (0, 0, 0), 80),
        ("emergency_limit", ("", "", "inf"), 120),
    ],
)
def test_an_emergency_limit(header, cells, most):
    lines = with_column(LINES, header, *cells)
    result = gs.solve(gs.Dispatch.read(PLACED, lines=lines, loads="bus,load\n3,150\n", outages="all"))
    assert (result.x[0], result.doubts) == (pytest.approx(most), [])


def test_each_circuit_has_the_emergency_limit():
    lines = "from,to,x,limit,emergency_limit,circuits\n1,3,0.1,50,60,2\n1,3,0.1,200,200,1\n"
    result = gs.solve(gs.Dispatch.read(PLACED, lines=lines, loads="bus,load\n3,150\n", outages="all"))
    assert result.x[0] == pytest.approx(120)


def test_ratings_after_an_outage_matter_only_with_outages():
    def read(lines, **said):
        return gs.Dispatch.read(PLACED, lines=lines, loads="bus,load\n3,150\n", **said)

    odd, lesser = (
        with_column(LINES, "emergency rating", 250, "ask", 90),
        with_column(LINES, "rate_b", 250, 250, 90),
    )
    for lines in (odd, lesser, with_column(LINES, "emergency rating", 250, 250, 90)):
        assert (read(lines)._fingerprint(), read(lines).doubts) == (read(LINES)._fingerprint(), [])
    assert "after an outage" in read(lesser, outages="all").doubts[0]
    with pytest.raises(gs.InputError, match="row 3"):
        read(odd, outages="all")


def test_limits_on_energy():
    units = with_column(UNITS, "Max energy (GWh)", "", 0.05)
    assert gs.solve(gs.DynamicDispatch.read(units, LOAD)).fun == pytest.approx(50 * 50)
    assert gs.solve(
        gs.Commitment.read(with_column(UNITS, "energy_min", 70, ""), load=LOAD)
    ).fun == pytest.approx(3500)
    assert "only a problem over hours" in gs.Dispatch.read(units, 50).doubts[0]
    assert (
        "whole horizon"
        in gs.Commitment.read(with_column(UNITS, "Max energy (MWh/day)", "", 5), load=LOAD).doubts[0]
    )
    assert (
        "no output at all" in gs.Commitment.read(with_column(UNITS, "energy_max", 0, 5), load=LOAD).doubts[0]
    )
    idle = gs.Commitment.read(
        with_column(with_column(UNITS, "e_sum_max", "inf", ""), "e_sum_min", 0, 0), load=LOAD
    )
    assert idle._fingerprint() == gs.Commitment.read(UNITS, load=LOAD)._fingerprint()


def test_a_step_keeps_fractions_of_hours_and_holds_hourly_series():
    units = "name,p_min,p_max,linear,ramp,min_up (min),initial_hours,start cost,cold start cost,cold hours\n"
    units += "A,10,100,5,40,30,-0.75,1,2,0.5\n"
    case = gs.Commitment.read(units, load=LOAD, step="15min")._case
    (unit,) = case.fleet
    assert (unit.ramp_up, unit.min_up, unit.min_down, unit.initial_hours) == (10, 2, 1, -3)
    assert (unit.cold_starts, list(case.demand)) == (((4, 2),), [50] * 8)
    assert wind("hour,Wind farm\n1,10\n2,30\n", step="30min")[0] == [10, 10, 30, 30]
    assert wind("Wind farm\n10\n30\n", "load\n50\n50\n", step="15min")[0] == [10, 30]


def test_a_matpower_case_over_hours(tmp_path):
    def value(kind, load, p_max=200, ramp=0, stop=0, agc=0, **said):
        (tmp_path / "two.m").write_text(CASE.format(p_max=p_max, ramp=ramp, stop=stop, agc=agc))
        return gs.solve(kind.read(tmp_path / "two.m", load=load, **said)).fun

    assert value(gs.DynamicDispatch, [200], network=True) == pytest.approx(150 * 10 + 50 * 30)
    assert value(gs.DynamicDispatch, [200], network=True, outages="all") == pytest.approx(110 * 10 + 90 * 30)
    assert value(gs.DynamicDispatch, [60, 120], ramp=10, network=True) == pytest.approx(100 * 10 + 80 * 30)
    for agc, rise in ((1, 60), (0.1, 2)):  # only the first repeats RAMP_AGC under RAMP_30
        assert value(gs.DynamicDispatch, [30, 120], ramp=1, agc=agc, network=True) == pytest.approx(
            150 * 30 - (10 + 10 + rise) * 20
        )
    assert value(gs.DynamicDispatch, [500], p_max="Inf") == pytest.approx(480 * 10 + 20 * 30)
    assert value(gs.Commitment, [100], stop=50) == pytest.approx(1000 + 50)
    assert value(gs.Commitment, [100, 200], network=True) == pytest.approx(
        800 + 600 + 3000
    )  # a start is dearer
    assert value(gs.Commitment, "hour,2\n1,130\n", network=True) == pytest.approx(1000 + 900)


def test_a_matpower_generator_that_consumes_stays_on(tmp_path):
    (tmp_path / "two.m").write_text(
        CASE.format(p_max=200, ramp=0, stop=0, agc=0).replace("200 20 ", "0 -20 ")
    )
    assert gs.solve(gs.Commitment.read(tmp_path / "two.m", load=[100])).x[:, 0] == pytest.approx([120, -20])


def test_pandas_objects_in_the_constructors():
    times = pd.date_range("2030-05-06 10:00", periods=2, freq="15min", tz="Europe/Berlin")
    stores = pd.DataFrame({"Power (kW)": [8000], "Energy (MWh)": [20]}, index=["B"])
    result = gs.solve(gs.Commitment([], None, pd.Series([10, 30], times), storage=stores))
    assert (result.fun, list(result.schedule["time"])) == (
        40,
        ["2030-05-06 10:00+02:00", "2030-05-06 10:15+02:00"],
    )
    units = [{"name": "A", "p_min": 0, "p_max": 9, "linear": 0}, {"p_min": 0, "p_max": 9, "linear": 4}]
    profiles = pd.DataFrame({"A": [1, 2]}, times)
    result = gs.solve(gs.DynamicDispatch(units, [5, 5], profiles=profiles, step="15min"))
    assert (result.fun, result.schedule["time"][0]) == (pytest.approx(7), "2030-05-06 10:00+02:00")
    load = pd.Series(50.0, pd.date_range("2030-05-06", periods=8, freq="15min"))
    assert list(gs.solve(gs.Commitment.read(UNITS, load=load)).schedule["time"]) == [
        "2030-05-06 00:00",
        "2030-05-06 01:00",
    ]


@pytest.mark.parametrize(
    "read",
    [
        lambda: gs.Commitment.read(
            storage=STORE, market="time,price\n2030-05-06 10:00,5\n2030-05-06 10:15,9\n"
        ),
        lambda: gs.Commitment.read(UNITS, load=LOAD),
        lambda: gs.Commitment.read(
            PLACED, load=LOAD, lines=LINES, loads="bus,load\n3,1\n", outages=["c"], reserve=5
        ),
        lambda: gs.DynamicDispatch.read(
            UNITS, LOAD, profiles="Wind farm\n10\n30\n", storage=STORE, step="30min"
        ),
        lambda: gs.Dispatch.read(PLACED, lines=LINES, loads="bus,load\n3,450\n", outages="all", shedding=99),
    ],
)
def test_a_saved_case_reads_back(read, tmp_path):
    problem = read()
    problem.save(tmp_path / "case.json")
    again = gs.problem(tmp_path / "case.json")
    assert (type(again), again._fingerprint()) == (type(problem), problem._fingerprint())
    assert again._about.get("time") == problem._about.get("time")


def test_arguments_add_to_a_saved_case_or_replace_its_series(tmp_path):
    path = tmp_path / "case.json"
    gs.Commitment.read(UNITS, load=LOAD, step="30min").save(path)
    profiles = rows("time,Wind farm", "2030-05-06 09:00,0", "2030-05-06 10:00,10", "2030-05-06 11:00,30")
    assert gs.solve(gs.problem(path, profiles=profiles)).fun == pytest.approx(60 * 50)
    assert gs.solve(gs.problem(path, shedding=7)).fun == pytest.approx(20 * 7)
    undated = gs.solve(gs.problem(path, load="hour,load\n1,60\n2,60\n3,60\n"))
    assert (undated.fun, undated.x.shape, "time" in undated.schedule) == (pytest.approx(3000), (2, 6), False)
    gs.DynamicDispatch.read(PLACED, "hour,3\n1,10\n2,30\n", lines=LINES).save(path)
    assert gs.solve(gs.problem(path, load=[150])).fun == pytest.approx(2100)
    gs.Commitment.read(PLACED, load="hour,3\n1,10\n2,30\n", lines=LINES).save(path)
    with pytest.raises(gs.InputError, match="not with --market"):
        gs.problem(path, market="price\n10\n30\n")
    gs.Dispatch.read(PLACED, lines=LINES, loads="bus,load\n3,1\n", outages="all").save(path)
    assert gs.solve(gs.problem(path, load=[150])).fun == pytest.approx(800 + 70 * 30)


def test_stamps_are_counted_and_leave_the_fingerprint_alone(tmp_path):
    dated = gs.Commitment.read(UNITS, load=LOAD)
    assert dated._fingerprint() == gs.Commitment.read(UNITS, load=[50, 50])._fingerprint()
    dated.save(path := tmp_path / "case.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"time": ["noon"]}))
    with pytest.raises(gs.InputError, match="time has 1 stamp, but the case has 2 steps"):
        gs.problem(path)


def test_a_peak_that_the_fleet_can_serve_has_no_note():
    def load(peak):
        return rows("time,load (MW)", "2030-05-06 10:00,50", f"2030-05-06 10:30,{peak}")

    assert "hides" not in notes_of(lambda: gs.DynamicDispatch.read(UNITS, load(140)))
    assert "hides a peak of 141 MW" in notes_of(lambda: gs.DynamicDispatch.read(UNITS, load(141)))
    assert "hides" in notes_of(lambda: gs.DynamicDispatch.read(UNITS, load(140), profiles="Wind farm\n20\n"))
    assert "hides" not in notes_of(lambda: gs.DynamicDispatch.read(UNITS, load(150), storage=STORE))

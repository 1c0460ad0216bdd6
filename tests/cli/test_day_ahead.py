"""A day ahead from tables. PyPSA 1.4.0, given the rules that it lacks, has the same costs and prices."""

import json
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from pypsa_folders import GRID, changed, write


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


QUARTERS = [f"2030-05-06 {10 + at // 4}:{at % 4 * 15:02}" for at in range(24)]
QUARTERS_PRICES = [40, 55, 22, 8, -12, -45, -70, -30, -95, -140, -85, -20, -65, -38, -110, -8, 18, 64, 35, 96]
FILES = {
    "battery.csv": """name,power,energy,charge_efficiency,discharge_efficiency,soc_min,soc_initial,linear
Battery,10,20,0.92,0.9,0.1,0.5,2
""",
    "prices.csv": table("hour,price", range(1, 13), [62, 48, 15, -35, -80, -120, -60, -5, 70, 145, 110, 66]),
    "quarters.csv": table("time,price", QUARTERS, [*QUARTERS_PRICES, 150, 88, 132, 71]),
    "windy.csv": """name,p_min,p_max,linear,ramp,p_initial,energy_max
Coal,80,300,24,60,150,
Gas,0,120,70,,,
Hydro,0,90,1,,,190
Wind,0,250,-8,,,
Sun,0,150,0,,,
""",
    "windy-load.csv": table("hour,load", range(1, 9), [260, 240, 300, 390, 470, 640, 560, 380]),
    "wind-sun.csv": table(
        "hour,Wind,Sun", range(1, 9), [230, 240, 180, 120, 60, 35, 50, 140], [0, 20, 90, 140, 110, 40, 0, 0]
    ),
    "placed.csv": """name,bus,p_min,p_max,linear
Hydro,North,0,400,12
Coal,West,30,200,27
Gas,City,0,82,58
Diesel,Cape,0,25,140
""",
    "lines.csv": """name,from,to,reactance,limit,emergency_limit
NW1,North,West,0.20,110,130
NW2,North,West,0.24,110,130
NC,North,City,0.10,170,205
WH,West,Harbour,0.05,230,260
HC,Harbour,City,0.06,150,
Spur,Harbour,Cape,0.08,45,
""",
    "loads.csv": "bus,load\nWest,50\nHarbour,70\nCity,200\nCape,30\n",
    "secure.csv": """name,bus,p_min,p_max,fixed,linear,ramp,startup_cost,min_up,min_down,initial_hours
Lignite,North,90,300,500,18,80,4000,4,4,6
Twin north,North,30,110,260,36,,600,2,2,-3
Twin city,City,30,110,260,36,,600,2,2,-3
Turbine,Harbour,10,70,120,72,,90,1,1,-3
Wind,West,0,160,0,0,,0,1,1,
""",
    "ring.csv": """name,from,to,reactance,limit,emergency_limit
NW,North,West,0.10,200,240
NC,North,City,0.12,190,230
WH,West,Harbour,0.05,220,250
HC,Harbour,City,0.05,160,190
""",
    "by-bus.csv": """hour,West,Harbour,City
1,40,50,120
2,38,46,108
3,45,58,150
4,55,74,215
5,62,86,268
6,60,82,252
7,52,68,190
8,44,55,135
""",
    "wind.csv": table("hour,Wind", range(1, 9), [120, 135, 90, 60, 25, 30, 70, 110]),
    "pumped.csv": """name,bus,power,charge_power,energy,charge_efficiency,discharge_efficiency
Pumped,City,30,25,70,0.88,0.91
""",
    "flat.csv": table("time,load (MW)", ["2030-10-27T02:00+02:00", "2030-10-27T02:00+01:00"], [350, 350]),
    "peak.csv": table("time,load (MW)", QUARTERS[:8], [200, 200, 200, 200, 250, 330, 250, 250]),
    "odd.csv": "name,p_min,p_max,linear\nshed,0,200,10\nPrice,0,100,50\n",
    "pair.csv": "name,p_min,p_max,linear\nA,0,200,10\nB,0,100,50\n",
}
BATTERY = "commit --storage battery.csv --market prices.csv"
WINDY = "dispatch windy.csv --load windy-load.csv --profiles wind-sun.csv --shedding 3000"
HOUR = "dispatch placed.csv --lines lines.csv --loads loads.csv"
SECURE = "commit secure.csv --load by-bus.csv --lines ring.csv --profiles wind.csv"
SECURE += " --storage pumped.csv --reserve 25%"


@pytest.fixture
def answer(run):
    """The result of a command that ends well, and has no doubts."""
    for name, text in FILES.items():
        Path(name).write_text(text)

    def result(line):
        code, printed, complaints = run(f"{line} --json")
        assert code == 0, complaints
        assert json.loads(printed)["doubts"] == []
        return json.loads(printed)

    return result


@pytest.mark.parametrize(
    ("line", "value", "prices"),
    [
        (BATTERY, 3922.904348, {}),
        (BATTERY.replace("prices", "quarters"), 3013.131208, {}),
        (HOUR, 5703.75, {"Cape": 33.875, "City": 42.125, "North": 12, "West": 27}),
        (f"{HOUR} --outages all", 10086, {"Cape": 140, "City": 140, "North": 12, "West": 12}),
        (f"{HOUR} --outages NW1,NC", 7425, {"Cape": 27, "City": 58, "North": 12, "West": 27}),
        (f"{HOUR} --outages all --demand 455 --shedding 1000", 89971, {"City": 1000, "West": 27}),
        (f"{HOUR} --outages all --load flat.csv", 2 * 10086, {"City": [140, 140], "West": [12, 12]}),
        (SECURE, 40263.618182, {"City": [18, 0, 18, 36, 36, 36, 36, 18]}),
    ],
)
def test_the_value_and_the_prices(answer, line, value, prices):
    result = answer(line)
    assert result["fun"] == pytest.approx(value, rel=1e-8)
    for bus, price in prices.items():
        schedule = result["schedule"]
        assert schedule["nodal_price"][schedule["bus"].index(bus)] == pytest.approx(price, abs=1e-6)


def test_wind_and_shedding(answer):
    result = answer(WINDY)
    assert (result["fun"], np.sum(result["schedule"]["shed"])) == pytest.approx((215370, 55))
    assert np.take(result["schedule"]["marginal_price"], [0, 1, 3, 4, 5]) == pytest.approx(
        [-8, -8, 0, 70, 3000]
    )


def test_a_secure_commitment(answer):
    result = answer(f"{SECURE} --outages all --shedding 2000")
    assert result["fun"] == pytest.approx(44114.618182, rel=1e-8)
    states = ["".join(str(int(on)) for on in row) for row in result["schedule"]["on"][:4]]
    assert states == ["11111111", "00000000", "00011110", "00001100"]


def test_no_dispatch_is_secure(answer, run):
    code, printed, _ = run(f"{HOUR} --outages all --demand 455")
    assert (code, "at least 129 MW" in printed) == (1, True)


@pytest.mark.parametrize(
    "line",
    [
        BATTERY.replace("prices", "quarters"),
        f"{HOUR} --outages all --demand 455 --shedding 1000",
        f"{HOUR} --load flat.csv --shedding 100",
        "commit pair.csv --load peak.csv",
        "dispatch odd.csv --load peak.csv",
        "dispatch odd.csv --load peak.csv --shedding 20",
    ],
)
@pytest.mark.parametrize("out", ["out.csv", "out.json"])
def test_what_was_written_can_be_checked(answer, line, out):
    value, verdict = answer(f"{line} --out {out}")["fun"], answer(f"{line} --check {out}")
    assert (verdict["feasible"], verdict["fun"]) == (True, pytest.approx(value))


def test_stamps_keep_their_offsets(answer):
    stamps = ["2030-10-27 02:00+02:00", "2030-10-27 02:00+01:00"]
    assert answer(f"{HOUR} --load flat.csv --out out.csv")["schedule"]["time"] == stamps
    assert [row.split(",")[1] for row in Path("out.csv").read_text().splitlines()[1:3]] == stamps
    assert "time" not in answer(WINDY)["schedule"]


def test_a_site_has_its_stamps(answer, run):
    hours = [f"2030-05-06 {hour:02}:00" for hour in range(24)]
    Path("dated.csv").write_text(table("time,load (MW)", hours, [10] * 24))
    assert answer("size wps-day --load dated.csv --out out.csv")["schedule"]["time"] == hours
    assert hours[5] in Path("out.csv").read_text()
    assert answer("size wps-day --load dated.csv --check out.csv")["feasible"]


def test_a_quarter_hour_above_the_fleet(answer, run):
    code, _, notes = run("commit pair.csv --load peak.csv")
    assert code == 0
    assert "hides a peak of 330 MW (2030-05-06 11:00), above the 300 MW" in notes
    assert "--step 15min" in notes
    assert run("commit pair.csv --load peak.csv --step 15min")[0] == 1
    result = answer("commit pair.csv --load peak.csv --step 15min --shedding 1000")
    assert result["fun"] == pytest.approx((8 * 200 * 10 + 250 * 50 + 30 * 1000) / 4)


def test_a_folder(answer, run, tmp_path, monkeypatch):
    folder = write(tmp_path, GRID)
    assert gs.solve(gs.problem(folder)).fun == pytest.approx(32657.159797)
    assert answer(f"dispatch {folder.name} --outages all")["fun"] == pytest.approx(68023.5)
    assert "PyPSA folder" in run(f"inspect {folder.name}")[1]
    odd = write(tmp_path, changed(GRID, "generators", "Gas", p_nom_extendable=True))
    monkeypatch.chdir(folder)
    assert answer("commit .")["fun"] == pytest.approx(32657.159797)
    for line, words in [
        ("commit . --out buses.csv", "it is an input"),
        ("commit . --load buses.csv", "takes no --load"),
        (f"commit ../{odd.name}", "p_nom_extendable"),
    ]:
        code, _, complaints = run(line)
        assert (code, words in complaints) == (2, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("commit", "give a case or a table of units"),
        ("commit --storage battery.csv", "storage needs a market or a load"),
        (f"{BATTERY} --shedding 5", "--shedding can only go with a load"),
        (f"{BATTERY} --out battery.csv", "it is an input"),
        (f"{SECURE} --out wind.csv", "it is an input"),
        (f"{SECURE} --out ring.csv", "it is an input"),
        (f"{SECURE} --loads loads.csv", "nothing for --loads to share"),
        (f"{SECURE} --outages XY", "unknown line 'XY'"),
        (f"{WINDY} --outages all", "--outages needs a network"),
        (f"{WINDY} --loads loads.csv", "no lines are given"),
        (f"{WINDY} --network", "has no network"),
        (f"{WINDY} --step soon", "step must be a length"),
        (f"{HOUR} --storage battery.csv", "--storage needs a load"),
        (f"{HOUR} --outages Spur", "is a bridge"),
        ("dispatch placed.csv --lines lines.csv --load flat.csv", "must say how the buses share it"),
        ("dispatch eld3 --outages all", "--outages needs a network"),
        ("commit pbuc3 --step 15min", "has its own steps"),
        ("commit case4.m --load flat.csv --lines lines.csv", "names its own lines"),
    ],
)
def test_flags_that_make_no_sense_together(answer, run, line, words):
    code, _, complaints = run(line)
    assert code == 2
    assert words in complaints


def test_inspect_knows_a_table_of_stores(answer):
    for name, energy in (("battery.csv", 20), ("pumped.csv", 70)):
        found = answer(f"inspect {name}")
        assert (found["kind"], found["fields"]["energy"]["max"]) == ("storage", energy)
    assert answer("inspect windy.csv")["kind"] == "units"

import datetime as dt
import sys
import warnings
from pathlib import Path

import numpy as np
import pvlib
import pytest

import gridswarm as gs
from gridswarm._io.formats.site import read_site
from gridswarm._io.reading.context import Context

EXAMPLES = Path(__file__).parents[3] / "examples"
SITE = 'tie_line_mw = 50\nprice_unit = "kWh"\nbuy_price = 0.7\n'
DAILY_LOAD = f"load = {list(range(24))}\n"


@pytest.fixture
def read(tmp_path):
    """Writes a site file and its series, and gives the profiles, the step and the notes."""

    def run(settings, **files):
        for role, text in files.items():
            (tmp_path / role).write_text(text, encoding="utf-8")
        (tmp_path / "site.toml").write_text(settings, encoding="utf-8")
        notes = []
        case, _ = read_site(
            tmp_path / "site.toml",
            {role: tmp_path / role for role in files},
            Context(notes=notes, doubts=notes),
        )
        return case["profiles"] | {"step": case["step_hours"], "notes": " ".join(notes)}

    return run


def stamped(header, start, values, minutes=60):
    first = dt.datetime.fromisoformat(start)
    rows = [
        f"{first + dt.timedelta(minutes=minutes * k):%Y-%m-%d %H:%M},{value}"
        for k, value in enumerate(values)
    ]
    return "\n".join([header, *rows]) + "\n"


def typical_hours():
    """Each hour of a year whose months come from different years, and an irradiance that names it."""
    for k in range(8760):
        time = dt.datetime(2001, 1, 1) + dt.timedelta(hours=k)
        yield time.replace(year=2005 + 2 * time.month % 7 * 2), k % 1000


def pvgis_csv():
    head = "Latitude (decimal degrees): 45.000\nLongitude (decimal degrees): 8.000\nElevation (m): 250.0\n"
    head += "Irradiance Time Offset (h): 0.1761\nmonth,year\n" + "".join(f"{m},2010\n" for m in range(1, 13))
    rows = "".join(f"{time:%Y%m%d:%H%M},12.0,{sun},4.0\n" for time, sun in typical_hours())
    return f"{head}time(UTC),T2m,G(h),WS10m\n{rows}\nT2m: 2-m air temperature (degree Celsius)\n"


def epw(comment):
    head = [
        "LOCATION,x,-,x,x,x,45.0,8.0,1,250",
        *["DESIGN CONDITIONS,0"] * 5,
        f"COMMENTS 2,{comment}",
        "DATA PERIODS",
    ]
    rows = [
        f"{time.year},{time.month},{time.day},{time.hour + 1},0,?,12{',0' * 6},{sun}{',0' * 7},4{',0' * 13}"
        for time, sun in typical_hours()
    ]
    return "\n".join(head + rows) + "\n"


def test_the_example_site_is_the_shipped_day():
    with warnings.catch_warnings(action="error"):
        site = gs.Sizing.read(EXAMPLES / "site.toml")
    assert site._fingerprint() == gs.problem("wps-day")._fingerprint()


def test_both_pvgis_formats_are_utc_and_follow_the_local_day(read):
    from_csv = read(SITE + DAILY_LOAD, weather=pvgis_csv())
    from_epw = read(SITE + DAILY_LOAD, weather=epw("Irradiance Time Offset (h):-0.8239"))
    for name in ("irradiance", "wind_speed", "air_temperature", "load"):
        assert from_csv[name].tolist() == from_epw[name].tolist()
    assert from_csv["irradiance"][:3].tolist() == [759, 0, 1]  # local midnight is 23:00 UTC
    assert from_csv["wind_speed"][0] == pytest.approx(4 * 10**0.2)
    assert read(SITE + DAILY_LOAD, weather=epw(""))["irradiance"][:3].tolist() == [0, 1, 2]


def test_a_pvgis_file_cut_to_two_days_is_still_read(read):
    found = read(SITE + DAILY_LOAD + 'timezone = "UTC"', weather="\n".join(pvgis_csv().splitlines()[:66]))
    assert found["irradiance"].tolist() == list(range(48))


def test_a_daily_load_follows_summer_time(read):
    load = read(SITE + DAILY_LOAD + 'timezone = "Europe/Rome"', weather=pvgis_csv())["load"]
    assert (load[0], load[180 * 24], len(load)) == (0, 1, 8760)


def test_a_typical_year_is_laid_on_dated_series(read):
    load = stamped("time (UTC+2),load (kW)", "2024-01-02 00:00", [1000] * 48)
    found = read(SITE, weather=pvgis_csv(), load=load)
    assert found["irradiance"].tolist() == list(range(22, 70))
    assert found["load"].tolist() == [1] * 48


def test_tmy3_gives_the_day_that_is_shipped():
    weather = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    with pytest.warns(UserWarning, match="wind scaled|taken to be in"):
        site = gs.Sizing.read(EXAMPLES / "site.toml", weather=weather, day="2023-08-11")
    for name, values in gs.problem("wps-day")._case.record()["profiles"].items():
        assert site._case.record()["profiles"][name] == pytest.approx(values, abs=0.005)


def test_tmy3_with_hard_spaces_is_still_tmy3(read):
    lines = (Path(pvlib.__file__).parent / "data" / "723170TYA.CSV").read_text("utf-8").splitlines()
    text = "\n".join(lines[:50])
    plain, hard = (read(SITE + DAILY_LOAD, weather=form) for form in (text, text.replace(" ", "\xa0")))
    assert hard["wind_speed"].tolist() == plain["wind_speed"].tolist()


def test_without_pvlib_the_message_gives_the_install_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    with pytest.raises(gs.InputError, match=r'pip install "gridswarm\[weather\]"'):
        read(SITE + DAILY_LOAD, weather=epw(""))


def test_series_in_different_zones_meet_at_the_same_instant(read):
    weather = stamped("time (UTC),pv per unit", "2024-06-01 00:00", np.arange(96) / 100)
    load = stamped("time (CET/CEST),load (MW)", "2024-06-01 00:00", range(96))
    site = SITE + "wind = false\n"
    found = read(site + "start = 2024-06-02\nend = 2024-06-03", weather=weather, load=load)
    assert (found["load"][0], found["pv_per_unit"][0], len(found["load"])) == (24, 0.22, 48)
    with pytest.raises(gs.InputError, match=r"runs from 2024-06-01 00:00 .*start and end"):
        read(site, weather=weather, load=load)


def test_the_finest_step_wins_unless_the_site_sets_one(read):
    files = {
        "load": stamped("time,load (kWh)", "2024-06-01 00:00", [250, 500] * 96, minutes=15),
        "prices": stamped("time,price (EUR/MWh)", "2024-06-01 00:00", range(48)),
    }
    fine = read(SITE, **files)
    assert (fine["step"], fine["load"][:2].tolist()) == (0.25, [1, 2])
    assert fine["buy_price"][3:5].tolist() == [0, 0.001]
    assert "prices are in EUR but equipment costs are in CNY" in fine["notes"]
    assert read(SITE + "step_hours = 1", **files)["load"].tolist() == [1.5] * 48


def test_weather_units_and_heights_are_read_from_the_header(read):
    weather = "wind_speed_50m (km/h),GHI (kW/m²),temp (°F)\n" + "36,0.5,50\n" * 24
    found = read(SITE + DAILY_LOAD + "[wind]\nhub_height_m = 200\nshear_exponent = 0.5", weather=weather)
    assert [found[name][0] for name in ("wind_speed", "irradiance", "air_temperature")] == pytest.approx(
        [20, 500, 10]
    )


@pytest.mark.parametrize(
    ("header", "mw"), [("Load (K W)", 0.005), ("kW", 0.005), ("load_kw", 0.005), ("power", 5)]
)
def test_the_unit_of_the_load_is_read_or_its_lack_is_told(read, header, mw):
    found = read(SITE, load=f"hour,{header}\n1,5\n2,5\n")
    assert (found["load"][0], "taken as MW" in found["notes"]) == (mw, mw == 5)


def test_day_first_settles_a_doubtful_date(read):
    load = "time,load\n01/02/2024 00:00,1\n01/02/2024 01:00,1\n"
    assert "from 2024-01-02 00:00" in read(SITE + "day_first = false", load=load)["notes"]


@pytest.mark.parametrize(
    ("settings", "files", "cause"),
    [
        (DAILY_LOAD, {"prices": "price\n" + "80\n" * 24}, "per kWh or per MWh"),
        (DAILY_LOAD + "buy_price = 80", {}, "per kWh or per MWh"),
        (
            SITE + "wind = false",
            {"load": "load\n" + "1\n" * 47, "weather": "pv pu\n" + "1\n" * 48},
            "covers 47 h",
        ),
        (
            SITE + "wind = false",
            {"load": "load\n" + "1\n" * 48, "weather": "pv pu\n" + "1\n" * 24},
            "only a load or tariff",
        ),
        (
            SITE,
            {"load": "hour,load\n1,5\n2,\n3,5\n"},
            "row 3, column 'load': the value for hour 2 is missing",
        ),
        (SITE, {}, "no load"),
        (SITE, {"load": "load (MVA)\n5\n"}, "cannot convert this unit"),
        (SITE + "tie_line = 3", {}, "did you mean 'tie_line_mw'"),
        (SITE + DAILY_LOAD + 'timezone = "Mars/Base"', {}, "unknown time zone"),
        (SITE + DAILY_LOAD + "start = 2024-01-01", {}, "no series has dates"),
        ("load = ", {}, "not a site file in TOML"),
        (SITE + DAILY_LOAD, {"weather": "LOCATION,x\nnothing\n"}, "cannot be read as EPW"),
    ],
)
def test_a_doubtful_site_is_refused_with_its_cause(read, settings, files, cause):
    with pytest.raises(gs.InputError, match=cause):
        read(settings, **files)

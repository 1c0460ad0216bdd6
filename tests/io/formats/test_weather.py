"""Weather as its services write it, laid on a site's clock."""

import datetime as dt
import json
import sys
from dataclasses import replace

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._io.formats.site import read_site
from gridswarm._io.reading.context import Context

SITE = f'tie_line_mw = 50\nprice_unit = "kWh"\nbuy_price = 0.7\nload = {list(range(24))}\n'
SUN = [0] * 7 + [200, 400, 600, 800, 1000, 1000, 800, 600, 400, 200] + [0] * 7  # by the local hour


@pytest.fixture
def read(tmp_path):
    """Gives the profiles of a site whose load is the local hour, and the notes."""

    def run(settings=SITE, said=None, **files):
        (tmp_path / "site.toml").write_text(settings, encoding="utf-8")
        notes = []
        case, _ = read_site(
            tmp_path / "site.toml", files, replace(Context.of(**said or {}), notes=notes, doubts=notes)
        )
        return case["profiles"] | {"notes": " ".join(notes)}

    return run


def table(header, form, ahead=0, scale=1, start="2024-01-16", hours=48):
    """`form` is given each hour's start and end, and its sun. The site is hours `ahead` of the stamps."""
    times = [dt.datetime.fromisoformat(start) + dt.timedelta(hours=k) for k in range(hours + 1)]
    rows = (form.format(times[k], times[k + 1], scale * SUN[(k + ahead) % 24]) for k in range(hours))
    return "\n".join([header, *rows]) + "\n"


NASA = (
    "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\nDates (month/day/year): "
    "01/16/2024 through "
    "01/17/2024 in {}\nLocation: latitude  35.0   longitude 135.0\nThe value for missing source data: -999\n"
    "parameter(s):\nALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({})\n"
    "T2M    MERRA-2 Temperature at 2 Meters (C)\nWS10M    MERRA-2 Wind Speed at 10 Meters (m/s)\n"
    "WS50M    MERRA-2 Wind Speed at 50 Meters (m/s)\n-END HEADER-\n"
    "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,CLRSKY_SFC_SW_DWN,T2M,T2MDEW,WS10M,WS50M"
)
PVGIS = "Latitude (decimal degrees):\t35.000\nLongitude (decimal degrees):\t135.000\n\nSlope: 30 deg.\n"
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n35,135,9,{}\n\n"
AT_HUB = 10 * 0.5**0.2  # at 50 m, this is 10 m/s at 100 m

# Each is at 20 °C, with 10 m/s at the hub.
SERVICES = {
    "NASA POWER in solar time": table(
        NASA.format("LST", "Wh/m^2"), f"{{0:%Y,%m,%d,%H}},{{2}},1,20,1,1,{AT_HUB}"
    ),
    "NASA POWER in MJ": table(
        NASA.format("UTC", "MJ/hr"), f"{{0:%Y,%m,%d,%H}},{{2}},1,20,1,1,{AT_HUB}", 9, 0.0036
    ),
    "NSRDB": table(
        "Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone,GHI Units,Temperature "
        "Units,Wind Speed Units\n"
        "NSRDB,1,33,-100,0,-6,w/m2,c,m/s\nYear,Month,Day,Hour,Minute,Clearsky GHI,DNI,GHI,Dew "
        "Point,Temperature,Wind Speed",
        "{0:%Y,%m,%d,%H},30,1,1,{2},1,20,10",
        -6,
    ),
    "PVGIS in parts": table(
        PVGIS + "time,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int",
        f"{{0:%Y%m%d:%H}}10,{{2}},{{2}},0,9,20,{10 * 0.1**0.2},0",
        9,
        0.5,
    ),
    "Open-Meteo in local time": table(
        METEO.format("32400,Asia/Tokyo,JST")
        + (
            "time,temperature_2m (°F),apparent_temperature (°F),wind_speed_10m (mp/h),wind_speed_100m "
            "(kn),wind_gusts_10m (kn),direct_radiation (W/m²),shortwave_radiation (W/m²)"
        ),
        f"{{0:%FT%H:%M}},68,1,1,{36000 / 1852},1,1,{{2}}",
        -1,
    ),
    "Open-Meteo in JSON": json.dumps(
        {
            "latitude": 35,
            "longitude": 135,
            "utc_offset_seconds": 0,
            "timezone": "GMT",
            "hourly_units": {
                "time": "iso8601",
                "temperature_2m": "°C",
                "wind_speed_100m": "km/h",
                "shortwave_radiation": "W/m²",
            },
            "hourly": {
                "time": [f"2024-01-16T{h:02}:00" for h in range(24)],
                "temperature_2m": [20] * 24,
                "wind_speed_100m": [36] * 24,
                "shortwave_radiation": [SUN[(h + 8) % 24] for h in range(24)],
            },
        }
    )
    + "\n",
    "Solcast": table(
        "air_temp,clearsky_ghi,dni,ghi,gti,wind_speed_100m,wind_speed_10m,period_end,period",
        "20,1,1,{2},1,10,1,{1:%FT%T}+10:00,PT60M",
    ),
    "Solcast in UTC": table(
        "PeriodEnd,PeriodStart,Period,AirTemp,Dhi,Ghi,WindSpeed100m",
        "{1:%FT%T}Z,{0:%FT%T}Z,PT60M,20,1,{2},10",
        10,
    ),
    "ERA5": table(
        "valid_time,latitude,longitude,t2m,ssrd,u100,v100",
        "{0},35,135,293.15,{2},6,-8",
        8,
        3600,
    ),
    "Visual Crossing": table(
        ("name,datetime,temp (C),feelslike,dew,windgust,windspeed (kph),winddir,solarradiation,solarenergy"),
        "Oslo,{0:%FT%T},20,1,1,1,36,1,{2},1",
    ),
    "a mast": table(
        (
            "Date/Time,Spd 40m Avg [m/s],Spd 100m Avg [m/s],Spd 100m Max [m/s],Dir 100m [°],Temp 3m "
            "[°C],GHI [kW/m2]"
        ),
        "{0},1,10,1,1,20,{2}",
        0,
        0.001,
    ),
    "German": table(
        ("Datum;Uhrzeit (MEZ);Lufttemperatur [°C];Globalstrahlung [J/cm²];Windgeschwindigkeit [m/s]"),
        "{0:%d.%m.%Y;%H:%M};20;{2};10",
        0,
        0.36,
    ),
    "PVWatts": table(
        (
            "Month,Day,Hour,Beam Irradiance (W/m2),Ambient Temperature (C),Wind Speed (m/s),Plane of Array "
            "Irradiance (W/m2),Cell Temperature (C)"
        ),
        "{0:%m,%d,%H},1,20,10,{2},1",
    ),
}


@pytest.mark.parametrize("name", SERVICES)
def test_the_sun_stands_where_the_sites_clock_says(read, name, monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    found = read(weather=SERVICES[name])
    assert found["irradiance"] == pytest.approx([SUN[int(hour)] for hour in found["load"]])
    at_hub = 10 * (100 / 2) ** 0.2 if name == "NSRDB" else 10  # whose wind is at 2 m
    assert (found["air_temperature"], found["wind_speed"]) == (pytest.approx(20), pytest.approx(at_hub))


def test_renewables_ninja_gives_its_output_per_unit(read):
    header = (
        "# Renewables.ninja Solar PV (Point API)\n# Units: time in UTC, local_time in Asia/Tokyo, "
        "electricity in kW\n"
        '"# {""params"": {""capacity"": ""2000"", ""tilt"": ""35""}}"\n'
        "time,local_time,electricity,irradiance_direct,temperature"
    )
    found = read(SITE + "wind = false", weather=table(header, "{0},{0},{2},1,20", 9, 2))
    assert found["pv_per_unit"] == pytest.approx([SUN[int(hour)] / 1000 for hour in found["load"]])


def test_the_wind_nearest_to_the_hub_is_taken(read):
    weather = table("time,ws_10m,ws_80m,ws_120m", "{0},1,8,12")
    assert read(SITE + "pv = false\n[wind]\nhub_height_m = 80", weather=weather)["wind_speed"][0] == 8


LOCAL_LOAD = table("time,load (MW)", "{0},{2}")
IN_UTC = table("time (UTC),pv per unit", "{0},{2}", 9, 0.001, "2024-01-15", 96)
DAYS = (
    'tie_line_mw = 900\nprice_unit = "kWh"\nbuy_price = 0.7\nwind = false\nstart = 2024-01-16\nend = '
    "2024-01-17\n"
)


def test_weather_in_utc_beside_a_local_load_is_aligned_or_refused(read):
    with pytest.raises(gs.InputError, match=r"name no zone.*in UTC; add --timezone"):
        read(DAYS, weather=IN_UTC, load=LOCAL_LOAD)
    found = read(DAYS, {"timezone": "Asia/Tokyo"}, weather=IN_UTC, load=LOCAL_LOAD)
    assert found["pv_per_unit"] == pytest.approx(found["load"] / 1000)


def test_weather_whose_sun_shines_at_night_is_not_taken_for_local(read):
    weather, said = IN_UTC.replace("time (UTC)", "time"), {"timezone": "Asia/Tokyo"}
    with pytest.raises(gs.InputError, match=r"highest at 3:00.*--column 'time=time \[UTC\]'"):
        read(SITE + "wind = false", said, weather=weather)
    found = read(SITE + "wind = false", said | {"columns": {"time": "time [UTC]"}}, weather=weather)
    assert found["pv_per_unit"] == pytest.approx([SUN[int(hour)] / 1000 for hour in found["load"]])


def test_a_daily_profile_follows_offsets_that_change(read):
    times = [dt.datetime(2024, 3, 30, tzinfo=dt.UTC) + dt.timedelta(hours=k) for k in range(48)]
    rows = [time.astimezone(dt.timezone(dt.timedelta(hours=1 + (k > 24)))) for k, time in enumerate(times)]
    prices = "time,price (EUR/kWh)\n" + "".join(f"{row.isoformat()},{row.hour}\n" for row in rows)
    found = read(prices=prices)
    assert found["buy_price"].tolist() == found["load"].tolist()


def test_a_year_without_its_leap_day(read):
    rows = table("Year,Month,Day,Hour,pv pu", "{0:%Y,%m,%d,%H},{2}", 0, 0.001, "2024-02-28", 72).splitlines()
    assert len(read(SITE + "wind = false", weather="\n".join(rows[:25] + rows[49:]))["load"]) == 48


def test_energy_without_times_follows_the_step_of_the_others(read):
    weather = "time,pv pu\n" + "".join(f"{k // 4:02}:{k % 4 * 15:02},0\n" for k in range(96))
    found = read(SITE + "wind = false", weather=weather, load="kWh\n" + "250\n" * 96)
    assert found["load"] == pytest.approx(np.ones(96))


def test_a_site_file_can_make_the_choices(read):
    load = (
        "time,meter,P\n01/02/2024 00:00,A,1\n01/02/2024 00:00,B,500\n01/02/2024 01:00,A,1\n01/02/2024 "
        "01:00,B,700\n"
    )
    found = read(SITE + 'month_first = true\n[columns]\nload = "P [kW]"\n[where]\nmeter = "B"', load=load)
    assert (found["load"].tolist(), "from 2024-01-02" in found["notes"]) == (pytest.approx([0.5, 0.7]), True)


def test_a_load_that_dwarfs_its_site_is_announced(read):
    assert "A THOUSAND TIMES TOO LARGE" in read(load="hour,load\n1,30000\n2,31000\n")["notes"]
    assert "THOUSAND" not in read(load="hour,load\n1,30\n2,31\n")["notes"]


@pytest.mark.parametrize(
    ("weather", "message"),
    [
        ("hour,ghi,wind speed\n1,5,5\n", r"^pasted text: no column for air_temperature, which pv needs"),
        ("hour,ghi,temp,wind speed\n1,5,-999,5\n", r"row 2, column 'temp'.*missing"),
        ("hour,ghi,temp,wind (MW)\n1,5,5,5\n", "--column wind_per_unit=wind"),
        ("hour,ghi,temp,wind speed A,wind speed B\n1,5,5,5,5\n", "--column 'wind_speed=wind speed A'"),
    ],
)
def test_doubtful_weather_is_blamed_on_its_own_file(read, weather, message):
    with pytest.raises(gs.InputError, match=message):
        read(weather=weather)

import datetime as dt
import warnings
from pathlib import Path

import pandas as pd
import pytest

import gridswarm as gs
from gridswarm._io.formats.market import read_market
from gridswarm._io.formats.units.table import read_units
from gridswarm._io.reading.context import Context

EXAMPLES = Path(__file__).parents[3] / "examples"


def market(text, **period):
    return read_market(text, Context.of(**period)).record


def entsoe(day, hours, minutes=60):
    """An export for one day; `hours` pairs each hour on the wall clock with its price."""
    lines = ['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|XX"']
    for hour, price in hours:
        for minute in range(0, 60, minutes):
            start = dt.datetime.fromisoformat(day) + dt.timedelta(hours=hour, minutes=minute)
            end = start + dt.timedelta(minutes=minutes)
            cell = price + minute if minute else price
            lines.append(f'"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}","{cell}","EUR"')
    return "\n".join(lines) + "\n"


def test_the_example_files_are_pbuc3():
    problem = gs.Commitment.read(EXAMPLES / "fleet.csv", EXAMPLES / "market.csv")
    assert problem._fingerprint() == gs.problem("pbuc3")._fingerprint()


def test_a_table_pasted_from_a_paper():
    text = (
        "Gen No.\tPmin (MW)\tPmax (MW)\ta ($/h)\tb ($/MWh)\tc ($/MW²h)\tStartup cost ($)\t"
        "ramp up/down (MW/min)\tmin up/down time(h)\tInitial status (h)\n"
        "G1\t150\t455\t1000\t16.19\t0.00048\t4500\t2\t8\t-5\n"
    )
    (unit,) = read_units(text, "commitment", Context())
    assert unit == {
        "name": "G1", "p_min": 150, "p_max": 455, "startup_cost": 4500, "ramp_up": 120, "ramp_down": 120,
        "min_up": 8, "min_down": 8, "initial_hours": -5,
        "fuels": [{"up_to": 455, "fixed": 1000, "linear": 16.19, "quadratic": 0.00048}],
    }  # fmt: skip


def test_what_a_unit_table_lacks_is_told():
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        gs.Commitment.read("pmin,pmax,linear,colour\n1,2,3,red\n", "price\n5\n")
    told = " ".join(str(note.message) for note in notes)
    assert all(word in told for word in ("colour", "startup_cost", "initial_hours", "no ceiling", "one hour"))


def test_the_day_the_clocks_go_forward_has_23_hours():
    text = entsoe("2024-03-31", [(hour, "" if hour == 2 else hour) for hour in range(24)])
    assert market(text, day="2024-03-31") == {"price": [0, 1, *range(3, 24)], "demand": None}


def test_the_day_the_clocks_go_back_has_25_hours():
    text = entsoe("2024-10-27", zip([0, 1, 2, *range(2, 24)], range(25), strict=True))
    assert market(text, day="2024-10-27")["price"] == list(range(25))


def test_a_missing_price_is_an_error_only_inside_the_period():
    text = entsoe("2024-10-03", [(hour, "-" if hour == 30 else hour) for hour in range(72)])
    assert market(text, day="2024-10-03")["price"] == list(range(24))
    assert market(text, start="2024-10-05")["price"] == list(range(48, 72))
    with pytest.raises(gs.InputError, match=r"row 32, .*2024-10-04 06:00 is missing"):
        market(text, start="2024-10-03", end="2024-10-04")
    with pytest.raises(gs.InputError, match="does not cover"):
        market(text, day="2024-10-06")


def test_quarter_hours_are_averaged_and_named():
    notes, text = [], entsoe("2025-10-01", [(hour, 100 * hour) for hour in range(24)], minutes=15)
    assert read_market(text, Context(notes=notes)).record["price"] == [
        100 * hour + 22.5 for hour in range(24)
    ]
    assert any("15 min" in note for note in notes)


def test_an_export_that_turns_to_quarter_hours_is_read_on_either_side_and_whole():
    hourly = entsoe("2025-09-30", [(hour, 50) for hour in range(24)])
    text = hourly + entsoe("2025-10-01", [(hour, 50) for hour in range(24)], minutes=15).partition("\n")[2]
    assert market(text, day="2025-09-30")["price"] == [50] * 24
    assert market(text, day="2025-10-01")["price"] == [72.5] * 24
    assert market(text)["price"] == [50] * 24 + [72.5] * 24


def test_the_newer_export_with_two_auctions():
    rows = [
        f"01/02/2025 0{hour}:00 - 01/02/2025 0{hour + 1}:00,XX,Sequence {auction},{10 * auction + hour}"
        for hour in range(3)
        for auction in (1, 2)
    ]
    text = "\n".join(["MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh)", *rows])
    assert market(text)["price"] == [10, 11, 12]


@pytest.mark.parametrize(
    "text",
    [
        "hour,price\n1,20\n2,30\n",
        "hour,price\n2,30\n1,20\n",
        "Stunde;Preis (ct/kWh)\n0;2,0\n1;3,0\n",
        "time,price per kWh\n00:00-01:00,0.02\n01:00-02:00,0.03\n",
        "date,hour ending,LMP\n1/13/2024,24,20\n1/14/2024,1,30\n",
        "time,price\n2024-03-31T01:00+01:00,20\n2024-03-31T03:00+02:00,30\n",
        "time,price (PLN/MWh)\n5 Jan 2024 11:00 AM,20\n5 Jan 2024 12:00 PM,30\n",
        "time,price\n45292,20\n45292.041667,30\n",
        "hour,price\n0,10\n0.5,30\n1,30\n1.5,30\n",
        pd.DataFrame({"price": [20, 30]}, pd.date_range("2024-10-27 00:00", periods=2, freq="h", tz="UTC")),
    ],
)
def test_ways_to_write_two_hours(text):
    assert market(text)["price"] == pytest.approx([20, 30])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hour,price\n1,5\n2,5\n4,5\n5,5\n", "row 4: a gap: hour 4 follows hour 2"),
        ("hour,price\n1,5\n2,5\n2,5\n3,5\n", "hour 2 appears twice"),
        ("time,price\n01/02/2024 00:00,5\n01/02/2024 01:00,5\n", "row 2, .*day and month are ambiguous"),
        ("time,price\n2024-03-31 00:00,5\n2024-03-31 01:00,5\n2024-03-31 03:00,5\n", "name the zone"),
        ("time,price\n00:00,5\n00:15,5\n00:30,5\n", "15 min long and do not fill whole hours"),
        ("hour,price\n1,0.05\n2,0.06\n", "look like prices per kWh"),
        ("hour,demand\n1,5\n", "no column for price"),
        ("time,price\nsoon,5\n", "'soon' is not a date"),
    ],
)
def test_a_doubtful_market_is_refused_with_its_cause(text, cause):
    with pytest.raises(gs.InputError, match=cause):
        market(text)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        *(
            (cents, 10)
            for cents in ("¢ per kWh", "c€/kWh", "EURc/kWh", "US cents/kWh", "paise/kWh", "øre/kWh")
        ),
        *((whole, 1000) for whole in ("per kWh", "XOF/kWh", "EUR/kWh, net")),
        ("kr/MWh", 1),
    ],
)
def test_hundredths_of_a_currency_are_converted(unit, factor):
    assert market(f'hour,"Price ({unit})"\n1,5\n')["price"] == [pytest.approx(5 * factor)]


@pytest.mark.parametrize("unit", ["mills/kWh", "centavos per kWh", "kPLN/kWh x 10", "cents", "Rp/kWh"])
def test_a_price_in_an_unknown_unit_is_refused(unit):
    with pytest.raises(gs.InputError, match="column 'Price"):
        market(f"hour,Price ({unit})\n1,5\n")


@pytest.mark.parametrize(
    "text",
    [
        "Time (h),Forecasted Load (MW),Forecasted market price (Rs/MWh)\n1,170,10.5\n2,250,9\n",
        "Hour,1,2\nSystem load,170,250\nPrice,10.5,9\n",
        "hour,load (average kW),price\n1,170000,10.5\n2,250000,9\n",
    ],
)
def test_markets_as_papers_print_them(text):
    assert market(text) == {"price": [10.5, 9], "demand": [170, 250]}


def test_a_series_of_prices_is_a_market():
    assert market(pd.Series([10.5, 9], name="price"))["price"] == [10.5, 9]


def test_a_table_shows_units_of_a_few_kilowatts():
    problem = gs.Commitment([{"p_min": 0.005, "p_max": 0.03, "linear": 50}], 0.02, [100])
    assert " 0.02000" in gs.solve(problem).table()

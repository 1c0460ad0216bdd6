"""Series whose rows are not exactly one to a step, and what is said of their time."""

import datetime as dt
import random

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._io.formats.market import read_load, read_market
from gridswarm._io.formats.survey import survey
from gridswarm._io.reading.context import Context
from series_files import DAY, lines, read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TIMES = [dt.datetime(2024, 5, 16) + dt.timedelta(hours=hour) for hour in range(48)]
MIDNIGHT = f"{DAY}T00:00:00"
# Each layout's headers, and its cells for the step that begins at a time and has a number from 0.
LAYOUTS = {
    "stamp": ("time", lambda time, _: f"{time}"),
    "ending": ("hour ending", lambda time, _: f"{time + dt.timedelta(hours=1)}"),
    "parts from 1": ("year,month,day,hour", lambda time, _: f"{time:%Y,%m,%d},{time.hour + 1}"),
    "parts from 0": ("YEAR,MO,DY,HR", lambda time, _: f"{time:%Y,%m,%d},{time.hour}"),
    "date and hour": ("date,hour", lambda time, _: f"{time:%F},{time.hour + 1}"),
    "date and HE": ("date,HE", lambda time, _: f"{time:%F},{time.hour + 1}"),
    "date and time": ("date,time", lambda time, _: f"{time:%F},{time:%H:%M}"),
    "date and period": ("date,period", lambda time, _: f"{time:%F},{time.hour + 1}"),
    "day and hour": ("day,hour", lambda time, _: f"{time.day - 15},{time.hour + 1}"),
    "hours through": ("hour", lambda _, step: f"{step + 1}"),
    "periods through": ("period", lambda _, step: f"{step + 1}"),
    "t": ("t", lambda _, step: f"{step}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_rows_in_any_order_give_the_same_series(layout):
    rng, (header, cells) = random.Random(layout), LAYOUTS[layout]
    loads = [rng.randrange(100, 999) for _ in TIMES]
    rows = [f"{cells(time, step)},{loads[step]}" for step, time in enumerate(TIMES)]
    in_order = read(read_load, lines(f"{header},load (MW)", rows))
    assert in_order[0] == loads
    assert in_order[1] in (MIDNIGHT, None)
    strides = [[row for first in range(stride) for row in rows[first::stride]] for stride in (2, 5, 24)]
    for order in (rows[::-1], *strides, *(rng.sample(rows, len(rows)) for _ in range(6))):
        assert read(read_load, lines(f"{header},load (MW)", order)) == in_order


def by_day(row, before="", after=""):
    days = (TIMES[:24], TIMES[24:])
    return "".join(
        before.format(day[0])
        + "".join(f"{row.format(time, time.hour + 1)},{time.day}\n" for time in day)
        + after.format(day[0], 24 * day[0].day)
        for day in days
    )


AMONG_THE_ROWS = {
    "headings": "date,hour,load (MW)\n" + by_day("{0:%F},{1}", '"{:%b %d, %Y}",,\n'),
    "pages": by_day("{0:%F},{1}", "date,hour,load (MW)\n"),
    "weekdays": "hour,load (MW)\n" + by_day("{1}", "{:%A}\n"),
    "dates above times": "time,load (MW)\n" + by_day("{0:%H:%M}", "{:%F}\n"),
    "totals": "date,hour,load (MW)\n" + by_day("{0:%F},{1}", after="{:%F},Total,{}\n"),
    "dated totals": "time,load (MW)\n" + by_day("{0}", after="Total {:%F},{}\nAverage,5\n"),
    "statistics": "time,load (MW)\n" + by_day("{0}", after="Median,5\nStd dev,1\nLoad factor,1\n"),
    "nameless totals": "date,hour,load (MW)\n" + by_day("{0:%F},{1}", after=",,{1}\n"),
    "a summary": "date,hour,load (MW)\n"
    + by_day("{0:%F},{1}")
    + f"Date,Summary,Load\n{DAY},Max,17\n{DAY},Avg,16\n",
}


@pytest.mark.parametrize("name", AMONG_THE_ROWS)
def test_headings_and_summaries_need_no_flag(name):
    problem = gs.Commitment.read("p_max,linear\n99,1\n", load=AMONG_THE_ROWS[name], strict=True)
    assert problem._case.record()["demand"].tolist() == [16] * 24 + [17] * 24


def test_a_heading_that_may_begin_another_series_is_a_doubt():
    text = "hour,load (MW)\n" + by_day("{1}", "Plant {:%d}\n")
    (doubt,) = gs.Commitment.read("p_max,linear\n99,1\n", load=text).doubts
    assert doubt.endswith(("ignore=Plant 17'", 'ignore=Plant 17"'))


def test_a_row_with_figures_and_no_time_is_skipped_only_when_told():
    text = "hour,load (MW)\n1,5\n2,6\nspare,9\n3,7\n"
    with pytest.raises(gs.InputError, match="row 4"):
        read(read_load, text)
    assert read(read_load, text, columns={"ignore": "spare"})[0] == [5, 6, 7]


@pytest.mark.parametrize(("header", "factor"), [("load (MW)", 1), ("load (MWh)", 2)])
def test_blank_rows_between_the_steps_are_no_steps(header, factor):
    rows = [f"{DAY} {k // 4:02}:{k % 4 * 15:02},{'' if k % 2 else k // 4}" for k in range(16)]
    assert read(read_load, lines(f"time,{header}", rows)) == ([0, factor, 2 * factor, 3 * factor], MIDNIGHT)
    rows[6] = f"{DAY} 01:30,"
    with pytest.raises(gs.InputError, match="01:30 is missing"):
        read(read_load, lines(f"time,{header}", rows))


@pytest.mark.parametrize(
    ("header", "loads"),
    [
        ("time,load (MW)", [4, 4, 0.25 * 4 + 0.75 * 8, 4, 4]),
        ("interval end,load (MW)", [4, 4, 4, 0.25 * 8 + 0.75 * 4, 4]),
        ("time,load (MWh)", [4, 4, 12, 4, 4]),
        ("interval end,load (MWh)", [4, 4, 4, 12, 4]),
    ],
)
def test_a_reading_between_the_steps_is_weighted_by_its_time(header, loads):
    rows = [f"{DAY} 0{hour}:00,4" for hour in range(1, 6)] + [f"{DAY} 03:15,8"]
    assert read(read_load, lines(header, rows))[0] == pytest.approx(loads)


def test_a_logger_that_does_not_keep_to_the_clock_is_read_with_fill():
    text = lines(
        "time,load (MW)", (f"{TIMES[0] + dt.timedelta(seconds=600 * k + k * 37 % 50)},5" for k in range(18))
    )
    with pytest.raises(gs.InputError, match=r"uneven|gap"):
        read(read_load, text)
    assert read(read_load, text, fill="10min") == (pytest.approx([5, 5, 5]), MIDNIGHT)


@pytest.mark.parametrize("gap", ["absent", "", "-999"])
@pytest.mark.parametrize("layout", ["stamp", "ending", "date and hour", "hours through", "periods through"])
def test_fill_bridges_short_gaps_and_says_how_many(layout, gap):
    header, cells = LAYOUTS[layout]
    rows = [f"{cells(time, step)},{gap if step in (23, 24) else 3 * step}" for step, time in enumerate(TIMES)]
    text = lines(f"{header},load (MW)", (row for row in rows if "absent" not in row))
    for said in ({}, {"fill": "1h"}):
        with pytest.raises(gs.InputError, match="--fill 2h"):
            read(read_load, text, **said)
    context = Context.of(fill="2h")
    assert read_load(text, context).record["demand"] == pytest.approx(3 * np.arange(48))
    assert any("bridged 2 missing values" in note for note in context.notes)
    if layout == "stamp":
        assert read(read_load, text, day=DAY, fill="2h")[0] == pytest.approx(3 * np.arange(24))
        assert read(read_load, text, day="2024-05-17", fill="2h")[0] == pytest.approx(3 * np.arange(24, 48))


def test_fill_invents_no_end():
    with pytest.raises(gs.InputError, match=r"hour 3 is missing; fill it in$"):
        read(read_load, "hour,load (MW)\n1,5\n2,6\n3,\n", fill="6h")


def test_hours_across_may_end_in_zero():
    hours = [*range(1, 24), 0]
    text = lines("Load (MW)\ndate," + ",".join(map(str, hours)), [f"{DAY}," + ",".join(map(str, range(24)))])
    assert read(read_load, text) == (list(range(24)), MIDNIGHT)


@pytest.mark.parametrize(
    ("head", "row", "height"),
    [
        ("name,wind_speed,wind_speed\nheight,10,80", "{},3,7", 80),
        ("time,WS,WS\n,m/s,m/s\nHub height,80,10", "{},7,3", 80),
        ("time,wind speed,wind speed\n,10 m,80 m", "{},3,7", 80),
        (
            "1,Site,XX\nAbout it\nTemperature,Pressure,Direction,Speed\nC,atm,degrees,m/s\n50,50,50,50",
            "9,0.9,270,7",
            50,
        ),
        ("time,Spd40mN,Spd40mNStd,Dir38mN", "{},7,1,270", 40),
        ("time,WindSpeed60ma", "{},7", 60),
    ],
)
def test_the_height_of_the_wind_wherever_it_stands(head, row, height):
    context = Context()
    found = survey(lines(head, (row.format(time) for time in TIMES)), "weather", context)
    assert (found.rows, found.fields["wind_speed"].mean, context.doubts) == (48, 7, [])
    assert any(f"is at {height} m" in note for note in context.notes)


def test_a_flag_for_summer_time_names_no_market():
    text = lines("Timestamp,DST Flag,Load (kW)", (f"13/02/2024 0{hour}:00,N,5" for hour in range(2)))
    assert read(read_load, text, timezone="Europe/London")[1] == "2024-02-13T00:00:00+00:00"


def test_the_users_zone_comes_before_a_vendors_name_and_is_weighed_against_its_format():
    prices = f"time,price (EUR/MWh)\n{DAY} 00:00,5\n{DAY} 01:00,5\n"
    assert read(read_market, "From Nord Pool\n" + prices)[1] == f"{MIDNIGHT}+02:00"
    assert (
        read(read_market, "From Nord Pool\n" + prices, timezone="Europe/Helsinki")[1] == f"{MIDNIGHT}+03:00"
    )
    for zone, count in (("Europe/Helsinki", 1), ("Europe/Berlin", 0)):
        context = Context.of(timezone=zone)
        assert survey("Elspot prices\n" + prices, None, context).span.start == f"{MIDNIGHT}+02:00"
        assert len(context.doubts) == count
    said = {"timezone": "Europe/Helsinki", "columns": {"time": "time [Europe/Helsinki]"}, "strict": True}
    assert read(read_market, "Elspot prices\n" + prices, **said)[1] == f"{MIDNIGHT}+03:00"


@pytest.mark.parametrize(
    ("reader", "head", "row", "expected"),
    [
        (
            read_market,
            "REGION,SETTLEMENTDATE,RRP",
            "SA1,2024/05/16 {}:00:00,50",
            ([50, 50], f"{DAY}T09:00:00+10:00"),
        ),
        (
            read_load,
            "Courbe de charge\nHorodate;Valeur (W)",
            DAY + "T{}:00:00Z;2000000",
            ([2, 2], f"{DAY}T09:00:00+00:00"),
        ),
        (
            read_market,
            "value_inc_vat,valid_from",
            "21," + DAY + "T{}:00:00Z",
            ([210, 210], f"{DAY}T10:00:00+00:00"),
        ),
    ],
    ids=["AEMO's stamps end their step", "so do Enedis's", "Octopus's prices are in pence"],
)
def test_what_only_the_format_tells(reader, head, row, expected):
    assert read(reader, lines(head, (row.format(hour) for hour in (10, 11)))) == expected


def test_an_hour_has_its_least_demand_and_its_greatest_reserve():
    rows = [f"{DAY} 00:00,50,300", f"{DAY} 00:30,70,200"]
    assert read_market(lines("time,price,demand (MW)", rows), Context()).record == {
        "price": [60],
        "demand": [200],
    }
    found = read_load(lines("time,reserve (MW),load (MW)", rows), Context(), "held").record
    assert found == {"demand": [250], "reserve": [70]}


@pytest.mark.parametrize(
    ("header", "cells"), [("Reserve (MW)", (75, 90)), ("Spinning reserve (%)", (50, 50))]
)
def test_a_reserve_beside_the_load_is_held(header, cells):
    units = "p_min,p_max,linear,startup cost\n50,200,10,100\n20,100,50,100\n"
    load = "Hour,Load (MW),{}\n1,150,{}\n2,180,{}\n".format(header, *cells)
    assert gs.solve(gs.Commitment.read(units, load=load, strict=True)).fun == pytest.approx(5100)
    assert gs.solve(gs.Commitment.read(units, load=load, reserve=0)).fun == pytest.approx(3400)
    assert gs.Commitment.read(units, load=load.replace(f",{cells[0]}\n", ",\n", 1), reserve=0).doubts == []
    assert "reserve" in gs.DynamicDispatch.read(units, load).doubts[0]


@pytest.mark.parametrize("times", ["22:00 23:00 00:00 01:00", "23 24 1 2", "22 23 0 1"])
def test_a_night_without_dates_runs_across_midnight(times):
    rows = (f"{time},{load}" for load, time in enumerate(times.split(), 5))
    assert read(read_load, lines("hour,load (MW)", rows))[0] == [5, 6, 7, 8]


@pytest.mark.parametrize(
    ("header", "extra", "loads"),
    [
        ("time", ["02:30"], [4, 6, 4, 4]),
        ("interval end", ["02:30"], [4, 4, 6, 4]),
        ("time", ["01:15", "02:15"], [7, 7, 4, 4]),
    ],
)
def test_a_short_series_may_have_readings_between_its_steps(header, extra, loads):
    rows = [f"{DAY} 0{hour}:00,4" for hour in range(1, 5)] + [f"{DAY} {time},8" for time in extra]
    assert read(read_load, lines(f"{header},load (MW)", rows))[0] == pytest.approx(loads)


def test_half_hours_with_as_many_gaps_as_extra_readings_are_not_taken_for_hours():
    with pytest.raises(gs.InputError, match="a gap"):
        read(read_load, lines("time,load (MW)", (f"{DAY} 0{t},4" for t in ("0:00", "0:30", "1:00", "2:00"))))


def test_a_reserve_in_per_cent_is_of_its_own_hours_load():
    assert read_load("hour,load (MW),reserve (%)\n1,100,10\n2,200,10\n", Context(), "held").record[
        "reserve"
    ] == [
        10,
        20,
    ]


@pytest.mark.parametrize("stamp", ["2024-05-16T0{}:00Z", "2024-05-16 0{}:00:00 Z"])
def test_a_first_row_in_utc_is_no_row_of_heights(stamp):
    rows = (f"{stamp.format(hour)},{10 * hour}" for hour in (1, 2, 3))
    assert read(read_market, lines("time,price", rows))[0] == [10, 20, 30]


@pytest.mark.parametrize("place", ["Western Hub", "Z"])
def test_the_first_row_of_a_hub_is_no_row_of_heights(place):
    rows = (f"{place},{hour},{10 * hour}" for hour in (1, 2, 3))
    assert read(read_market, lines("node,hour,price", rows))[0] == [10, 20, 30]

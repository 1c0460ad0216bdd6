"""Days on which the clocks change, and series that leave something to the user."""

import gzip
import zipfile

import pytest

import gridswarm as gs
from gridswarm._io.formats.market import read_load, read_market
from series_files import DAY, lines, read, stamped


def days(header, form, *labelled):
    """Days of rows with these labels, whose prices count up from 10."""
    rows = [(day, label) for day, labels in labelled for label in labels]
    return lines(header, (form.format(day, label, 10 + k) for k, (day, label) in enumerate(rows)))


WHOLE = range(1, 25)
ENDS = [f"{hour:02}:00" for hour in WHOLE]
STARTS = ["00:00", *ENDS[:-1]]
CHANGES = {
    "ERCOT's flag": (
        days(
            "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point Price",
            "{},{},{}",
            ("11/03/2024", [f"{end},{'NY'[at == 2]}" for at, end in enumerate(ENDS[:2] + ENDS[1:])]),
        ),
        "2024-11-03",
        25,
    ),
    "ERCOT's DST": (
        days(
            "Hour Ending,price",
            "{} {},{}",
            ("11/03/2024", [*ENDS[:2], "02:00 DST", *ENDS[2:]]),
            ("11/04/2024", ENDS),
        ),
        "2024-11-03",
        25,
    ),
    "ERCOT in spring": (
        days(
            "Delivery Date,Hour Ending,Settlement Point Price",
            "{},{},{}",
            ("03/10/2024", ENDS[:2] + ENDS[3:]),
            ("03/11/2024", ENDS),
        ),
        "2024-03-10",
        23,
    ),
    "02X": (
        days(
            "Date,Hr_End,DA_LMP",
            "{},{},{}",
            ("2024-11-03", ["01", "02", "02X", *range(3, 25)]),
            ("2024-11-04", WHOLE),
        ),
        "2024-11-03",
        25,
    ),
    "25 hours": (
        days("Data;Ora;PUN", "{};{};{}", ("20241027", range(1, 26)), ("20241028", WHOLE)),
        "2024-10-27",
        25,
    ),
    "25 hours alone": (days("Data;Ora;PUN", "{};{};{}", ("20241027", range(1, 26))), "2024-10-27", 25),
    "a 25th hour amid the others": (
        days("Date,Hour,LMP", "{},{},{}", ("2024-11-03", [1, 2, 25, *range(3, 25)])),
        "2024-11-03",
        25,
    ),
    "23 hours": (
        days("Data;Ora;PUN", "{};{};{}", ("20240331", range(1, 24)), ("20240401", WHOLE)),
        "2024-03-31",
        23,
    ),
    "23 hours alone": (days("Data;Ora;PUN", "{};{};{}", ("20240331", range(1, 24))), "2024-03-31", 23),
    "2A and 2B": (
        days("Zeit;Preis", "{} {};{}", ("27.10.2024", [*STARTS[:2], "2A:00", "2B:00", *STARTS[3:]])),
        "2024-10-27",
        25,
    ),
    "a bare repeat": (
        days("time,price", "{} {},{}", ("2024-10-27", STARTS[:3] + STARTS[2:])),
        "2024-10-27",
        25,
    ),
    "a bare skip": (
        days("time,price", "{} {},{}", ("2024-03-31", STARTS[:2] + STARTS[3:]), ("2024-04-01", STARTS)),
        "2024-03-31",
        23,
    ),
    "a column of zones": (
        days(
            "Time Stamp,Time Zone,price",
            "{} {},{}",
            (
                "2024-11-03",
                [f"{start},{'EDT' if at < 2 else 'EST'}" for at, start in enumerate(STARTS[:2] + STARTS[1:])],
            ),
        ),
        "2024-11-03",
        25,
    ),
    "3A and 3B across": (
        "# Prices - EPEX Spot\nDelivery day,Hour 1,Hour 2,Hour 3A,Hour 3B,"
        + ",".join(f"Hour {h}" for h in range(4, 25))
        + ",Minimum,Baseload\n"
        + "28/10/2024,1,1,1,,"
        + "1," * 22
        + "1\n27/10/2024,"
        + ",".join(map(str, range(10, 37)))
        + "\n",
        "2024-10-27",
        25,
    ),
    "a 25th column": (
        "Date,"
        + ",".join(map(str, range(1, 26)))
        + "\n2024-10-26,"
        + "1," * 24
        + "\n2024-10-27,"
        + ",".join(map(str, range(10, 35)))
        + "\n",
        "2024-10-27",
        25,
    ),
    "days across": (
        "EUR/MWh,17-05-2024,16-05-2024\n"
        + "".join(f"{h:02} - {(h + 1) % 24:02},1,{10 + h}\n" for h in range(24))
        + "Min,1,10\n",
        "2024-05-16",
        24,
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_day_has_as_many_hours_as_its_clock_gives_it(name):
    source, day, hours = CHANGES[name]
    assert read(read_market, source, day)[0] == list(range(10, 10 + hours))


@pytest.mark.parametrize("text", ["Prices, 15 min\nprice\n4\n6\n4\n6\n", "price,step\n4,PT30M\n6,PT30M\n"])
def test_rows_without_times_take_the_step_that_the_file_names(text):
    assert read(read_market, text)[0] == [5]


@pytest.mark.parametrize("labels", [("Base", "Peak"), ("Total", "Total")])
def test_a_label_is_not_taken_for_a_summary(labels):
    assert read(read_market, "kind,hour,price\n{},1,5\n{},2,6\n".format(*labels))[0] == [5, 6]


def test_settlement_periods_run_to_50():
    text = days(
        "SettlementDate,SettlementPeriod,Price",
        "{},{},{}",
        ("2024-10-27", range(1, 51)),
        ("2024-10-28", range(1, 49)),
    )
    assert read(read_market, text)[0] == [10.5 + 2 * hour for hour in range(49)]


def test_a_day_of_a_file_in_utc_is_that_of_the_place():
    text = stamped("utc,local,price", "{0},{1},{2}", "2024-01-15 23:00", range(10, 58))
    assert read(read_market, text, "2024-01-16")[0] == list(range(10, 34))
    assert read(read_market, text, "2024-01-17", timezone="Asia/Tokyo")[0] == list(range(26, 50))


LONG = lines(
    "time,zone,market,price",
    (
        f"{DAY} 0{h}:00,{z},{m},{10 + h + 10 * len(z + m)}"
        for h in (0, 1)
        for z in ("N", "SW")
        for m in ("DA", "REAL")
    ),
)
MISO = (
    "Day Ahead Market ExPost LMPs\n05/16/2024\n\n,,,All Hours-Ending are Eastern Standard Time "
    "(EST)\nNode,Type,Value,HE 1,HE "
    "2\nHUB,Hub,LMP,50,60\nHUB,Hub,MCC,1,2\nGEN,Gennode,LMP,5,6\nGEN,Gennode,MCC,1,2\n"
)
OMIE = "MARGINALPDBC;\n2024;05;16;1;40.5;50;\n2024;05;16;2;41.5;60;\n*\n"


@pytest.mark.parametrize(
    ("text", "message", "said", "prices"),
    [
        (
            LONG,
            "'N', 'SW'.*--where zone=N --where market=DA",
            {"where": {"zone": "sw", "market": "DA"}},
            [50, 51],
        ),
        (MISO, "--where Node=HUB --where Value=LMP", {"where": {"Node": "HUB", "Value": "LMP"}}, [50, 60]),
        (
            "hour;price\n1;5,125\n",
            r"'price=price \[decimal comma\]'",
            {"columns": {"price": "2 [ct/kWh, decimal comma]"}},
            [51.25],
        ),
        (OMIE, "--column 'price=Precio marginal España'", {"columns": {"price": 6}}, [50, 60]),
        (
            "hour,DE,FR\n1,50,7\n2,60,7\n",
            "--column price=DE or --column price=FR",
            {"columns": {"price": "DE"}},
            [50, 60],
        ),
        (
            "hour,DA price,RT price\n1,50,7\n2,60,7\n",
            "2 columns may hold",
            {"columns": {"price": "da_price"}},
            [50, 60],
        ),
        ("zone,hour,price\nA,1,5\nA,2,6\nB,1,7\nB,2,8\n", "--where zone=A", {"where": {"zone": "B"}}, [7, 8]),
        ("node,price\nA,5\nA,6\nB,7\nB,8\n", "--where node=A", {"where": {"node": "B"}}, [7, 8]),
        (
            "time,price\n01/02/2024 00:00,5\n01/02/2024 01:00,6\n",
            "--day-first or --month-first",
            {"month_first": True},
            [5, 6],
        ),
        (
            "when,price\n2024-W20-4 00:00,5\n2024-W20-4 00:15,6\n",
            "--column ignore=when",
            {"columns": {"ignore": "when"}},
            [5, 6],
        ),
        (
            "hour,price\n1,0.05\n2,0.06\n",
            r"--column 'price=price \[\$/kWh\]'",
            {"columns": {"price": "price [$/kWh]"}},
            [50, 60],
        ),
        (
            lines("Period,price", (f"{k + 1},{5 + k // 4}" for k in range(96))),
            r"'period=Period \[15 min\]'",
            {"columns": {"period": "Period [15 min]"}},
            list(range(5, 29)),
        ),
    ],
)
def test_what_a_file_leaves_open_is_refused_with_the_flag_that_settles_it(text, message, said, prices):
    with pytest.raises(gs.InputError, match=message):
        read(read_market, text)
    assert read(read_market, text, **said)[0] == pytest.approx(prices)


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_load, "hour,Ouessant\n1,5\n2,6\n", r"nothing gives its unit"),
        (read_load, "hour,load (kW)\n1,5\n2,-999\n", r"row 3.*missing \(-999"),
        (read_load, "hour,usage,units\n1,5,therms\n2,6,therms\n", "cannot convert 'therms'"),
        (
            read_load,
            lines("hour,Meter reading (kWh)", (f"{h},{900 + h}" for h in range(5))),
            "running totals",
        ),
        (
            read_market,
            "hour,temperature\n1,5\n2,6\n",
            "if it is 'temperature', add --column price=temperature",
        ),
        (read_market, "elapsed,price\n0,5\n0.25,5\n0.5,5\n0.75,5\n", "looks like time"),
        (read_load, "hour,PV (kW)\n1,5\n2,6\n", "no column for load"),
        (read_load, "100,NEM12,202405,A,B\n200,4100000000,E1\n", "NEM12"),
        (read_market, "<?xml version='1.0'?>\n<Publication_MarketDocument>\n", "ENTSO-E.*as CSV"),
        (read_market, "date,price\n2024-05-16,5\n2024-05-17,6\n", "hourly|hours are needed"),
        (read_market, "time,price\n2024-05-16 00:00,5\nsoon,6\n2024-05-16 02:00,6\n", "row 3.*'soon'"),
        (read_market, "time,price\nsoon,6\n2024-05-16 01:00,5\n2024-05-16 02:00,6\n", "row 2.*'soon'"),
        (read_market, "hour,price\n1,oops\n2,5\n3,6\n", "row 2.*'oops'"),
        (read_market, "price\noops\n5\n6\n", "row 2.*'oops'"),
        (read_market, "price\nn/a\n5\n6\n", "row 2.*missing"),
        (read_market, "hour,price\n1,5\n2,6\n3,oops\n", "row 4.*'oops'"),
        (read_market, "price\n5\n6\nn/a\n", "row 4.*missing"),
    ],
)
def test_a_series_that_cannot_be_trusted_is_refused(reader, text, message):
    with pytest.raises(gs.InputError, match=message):
        read(reader, text)


def test_a_choice_that_fits_no_file_is_an_error():
    with pytest.raises(gs.InputError, match=r"--where zone=E fits no (file|row)"):
        read(read_market, LONG, where={"zone": "E", "market": "DA"})
    with pytest.raises(gs.InputError, match=r"price=SYS does not fit.*the columns are 'hour', 'price'"):
        read(read_market, "hour,price\n1,5\n", columns={"price": "SYS"})


def test_compressed_files(tmp_path):
    text = "hour,price\n1,50\n2,60\n"
    (tmp_path / "p.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "p.zip", "w") as archive:
        archive.writestr("p.csv", text)
    assert [read(read_market, tmp_path / name)[0] for name in ("p.csv.gz", "p.zip")] == [[50, 60]] * 2

import json
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

import gridswarm as gs
from gridswarm._io.tables import choices

PRICES = "Time Stamp,Name,Price (ct/kWh),Volume\n" + "".join(
    f"01/02/2024 00:{minute:02},{name},{price},9\n"
    for minute, price in ((0, 4), (15, 5), (30, 6), (45, 9))
    for name in ("EAST", "WEST")
)
FLAGS = "--where Name=WEST --day-first --timezone Europe/Berlin"


def test_a_series_as_json(run):
    Path("prices.csv").write_text(PRICES)
    code, out, _ = run(f"inspect prices.csv {FLAGS} --json")
    found = json.loads(out)
    assert (code, found["kind"], found["rows"], found["step_hours"]) == (0, "market", 4, 0.25)
    assert (found["start"], found["end"]) == ("2024-02-01T00:00:00+01:00", "2024-02-01T01:00:00+01:00")
    price = found["fields"]["price"]
    assert [price[key] for key in ("column", "min", "mean", "max")] == ["Price (ct/kWh)", 40, 60, 90]
    assert found["unused"] == ["Name", "Volume"]
    as_prices = json.loads(run(f"inspect prices.csv {FLAGS} --as prices --json")[1])
    assert as_prices["fields"]["buy_price"]["mean"] == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("file", "kind", "field"),
    [
        ("units.csv", "units", "valve_amplitude"),
        ("fleet.csv", "units", "min_up"),
        ("market.csv", "market", "demand"),
        ("load.csv", "load", "load"),
        ("tariff.csv", "market", "price"),
        ("weather.csv", "weather", "irradiance"),
    ],
)
def test_the_kind_of_a_file_is_recognised(run, file, kind, field):
    code, out, _ = run(f"inspect {file}")
    assert (code, out.splitlines()[0]) == (0, f"{file}: {kind}, table")
    assert f"\n{field} " in out


def test_what_was_read_stands_above_the_answer_or_beside_its_json(run):
    Path("prices.csv").write_text(PRICES)
    code, out, _ = run(f"commit fleet.csv --market prices.csv {FLAGS}")
    units, prices = out.splitlines()[:2]
    assert (code, units[:36]) == (0, "read: fleet.csv (table): 3 units; p_")
    assert "4 steps of 15 min from 2024-02-01 00:00" in prices
    assert "price = 'Price (ct/kWh)': 40 to 90 per MWh" in prices
    _, out, err = run(f"commit fleet.csv --market prices.csv {FLAGS} --json")
    assert json.loads(out)["success"]
    assert prices in err


def test_a_demand_that_dwarfs_the_fleet_is_announced(run):
    Path("kw.csv").write_text("hour,demand,price\n1,500000,30\n")
    assert "--column 'demand=demand [kW]'" in run("commit fleet.csv --market kw.csv")[1]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("inspect load.csv --as tides", "unknown kind of file 'tides'"),
        ("inspect site.toml", "gridswarm size"),
        ("inspect load.csv --column load", "--column takes FIELD=HEADER"),
        ("inspect load.csv --day-first --month-first", "either"),
        ("inspect load.csv --timezone Mars/Base", "unknown time zone"),
        ("dispatch units.csv --demand 900 --where owner=me", "--where owner=me fits no file"),
        ("dispatch units.csv --demand 900 --column colour=1", "--column colour=1 fits no file"),
        ("dispatch eld3 --column linear=b", "no table was read"),
    ],
)
def test_bad_choices_exit_with_2(run, command, cause):
    code, out, err = run(command)
    assert (code, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize(
    ("table", "kind", "field"),
    [
        ("name,bus0,bus1,x,s_nom\nL1,a,b,0.1,100\nL2,b,c,0.2,300\n", "lines", "limit"),
        ("name,bus,p_set\nTown,a,100\nMill,b,300\n", "loads", "load"),
        ("bus,load (GW)\n4,0.1\n7,0.3\n", "loads", "load"),
        ("time,node,load (MW)\n2024-02-01 00:00,a,100\n2024-02-01 01:00,a,300\n", "load", "load"),
    ],
)
def test_a_networks_tables_are_told_from_a_series(run, table, kind, field):
    Path("table.csv").write_text(table)
    found = json.loads(run("inspect table.csv --json")[1])
    assert (found["kind"], found["fields"][field]["mean"]) == (kind, 200)


@pytest.mark.parametrize(("name", "command"), [("uc10", "commit"), ("ded5", "dispatch"), ("wps-day", "size")])
def test_a_json_case_is_not_taken_for_a_series(run, name, command):
    gs.problem(name).save("case.json")
    code, _, err = run("inspect case.json")
    assert (code, f"is a whole case, not a table; `gridswarm {command}`" in err) == (2, True)


def test_each_column_has_a_fate(run):
    Path("mine.csv").write_text("p_max,linear,Year built,Zorblax\n100,10,1999,3\n")
    found = json.loads(run("inspect mine.csv --json")[1])
    assert [column["fate"] for column in found["columns"]] == ["used", "used", "ignored", "doubt"]
    assert (
        run("inspect mine.csv")[1].splitlines()[-1]
        == f"doubt: {found['doubts'][0].removeprefix('mine.csv: ')}"
    )
    assert run("inspect mine.csv --strict")[0] == 2


def test_doubts_are_printed_once_under_the_verdict_and_in_every_json(run):
    Path("mine.csv").write_text("p_max,linear,emission_linear,Zorblax\n100,10,0.9,3\n100,20,0.4,4\n")
    Path("answer.json").write_text("[100, 20]")
    command = "dispatch mine.csv --demand 120"
    code, out, err = run(f"{command} --out result.json")
    (doubt,) = json.loads(Path("result.json").read_text())["doubts"]
    assert (code, "Zorblax" in err) == (0, False)
    assert out.splitlines()[-2:] == ["The optimum is proven for the files as read.", f"doubt: {doubt}"]
    for more in ("", "--front 3", "--check answer.json"):
        assert json.loads(run(f"{command} {more} --json")[1])["doubts"] == [doubt]
        assert run(f"{command} {more}")[1].endswith(f"doubt: {doubt}\n")


def test_one_refusal_asks_everything_and_ends_in_a_command_that_works(run):
    Path("my fleet.csv").write_text("fuel,p_max,Min power,heat rate,VOM\ncoal,400,0.25,9,2\n")
    rows = "".join(f"01/02/2024 0{hour}:00,{price},1\n" for hour, price in enumerate([30, "", 50]))
    Path("prices.csv").write_text("time,A,B\n" + rows)
    code, _, err = run(shlex.split("commit 'my fleet.csv' --market prices.csv --max-time 5 --json"))
    assert code == 2
    for words in ("price of fuel", "shares", "2 columns", "ambiguous", "missing", "heat_rate = 'heat rate'"):
        assert words in err
    assert "ignore" not in err
    command = err.splitlines()[-1].strip().removeprefix("gridswarm ").replace("PRICE", "2")
    code, out, _ = run(shlex.split(command))
    assert (code, json.loads(out)["fun"]) == (0, pytest.approx(400 * (10 + 20 + 30)))


def test_lines_may_be_repeated_and_no_part_of_an_input_is_written_over(run):
    Path("mine.csv").write_text("bus,p_max,linear\nN,400,10\nS,400,50\n\nbus,load\nS,300\n")
    for name in ("a", "b"):
        Path(f"{name}.csv").write_text("from,to,x,limit\nN,S,0.1,100\n")
    command = "dispatch mine.csv#1:3 --lines a.csv --lines b.csv --loads mine.csv#5:6 --strict --json"
    assert json.loads(run(command)[1])["x"] == pytest.approx([200, 100])
    assert "is an input" in run(f"{command} --out mine.csv")[2]


def test_advice_is_quoted_for_the_shell_at_hand(monkeypatch):
    choice = choices.Choice("--column", "load", "Total load [kW]")
    for system, quote in (("nt", '"'), ("posix", "'")):
        monkeypatch.setattr(choices, "os", SimpleNamespace(name=system))
        assert str(choice) == f"--column {quote}load=Total load [kW]{quote}"

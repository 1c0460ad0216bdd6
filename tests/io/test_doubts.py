"""Each column of figures is used, is known not to matter, or is a doubt; and a doubt's flags settle it."""

import pickle
import random
import re
import shlex

import pytest

import gridswarm as gs
from series_files import lines

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TABLES = {
    "units": "name,bus,p_min,p_max,linear\nA,N,0,400,10\nB,S,0,400,50\n",
    "lines": "from,to,x (pu),rating (MW)\nN,S,0.1,100\nN,S,0.2,100\n",
    "loads": "bus,load (MW)\nN,20\nS,300\n",
    "load": "hour,load (MW)\n1,300\n2,350\n",
    "market": "time,price (EUR/MWh),demand (MW)\n2024-05-16 00:00,30,300\n2024-05-16 01:00,60,500\n",
    "ENTSO-E": "MTU (UTC),Day-ahead Price [EUR/MWh],Sequence\n16.05.2024 00:00,30,1\n16.05.2024 01:00,60,1\n",
    "weather": lines("hour,wind speed 100m (m/s)", (f"{hour},{5 + hour % 4}" for hour in range(24))),
}
UNITS = TABLES["units"]
SITE = 'tie_line_mw=20\nload=5\nbuy_price=0.6\nprice_unit="kWh"\npv=false\nstorage=false\n[wind]\n'


def problem(kind, text, tmp_path=None, **said):
    if kind == "weather":
        (tmp_path / "site.toml").write_text(SITE)
        return gs.Sizing.read(tmp_path / "site.toml", weather=text, **said)
    if kind in ("load", "market", "ENTSO-E"):
        return gs.Commitment.read(UNITS, **{"load" if kind == "load" else "market": text}, **said)
    tables = TABLES | {kind: text}
    return gs.Dispatch.read(tables["units"], lines=tables["lines"], loads=tables["loads"], **said)


def columns_in(flag):
    """The `columns` that a `--column` option stands for."""
    field, _, header = shlex.split(flag)[1].partition("=")
    return {field: header}


def flags_in(doubt):
    return re.findall(r"--column (?:'[^']*'|[^\s,]+)", doubt)


@pytest.mark.parametrize("kind", TABLES)
def test_an_unknown_column_leaves_the_answer_and_is_exactly_one_doubt(kind, tmp_path):
    rng, clean = random.Random(kind), problem(kind, TABLES[kind], tmp_path)
    assert clean.doubts == []
    for most in (0, *[900] * 9):
        name = "".join(rng.choice("bdfgjklmqrvz") + rng.choice("aiou") for _ in range(4)).title()
        header = name + rng.choice(["", "", " (MW)", "_2", " [%]"])
        rows = [line.split(",") for line in TABLES[kind].splitlines()]
        at = rng.randrange(len(rows[0]) + 1)
        for number, row in enumerate(rows):
            row.insert(at, f"{rng.uniform(most / 450, most):.{rng.choice([0, 2])}f}" if number else header)
        text = "".join(",".join(row) + "\n" for row in rows)
        read = problem(kind, text, tmp_path)
        (doubt,) = read.doubts
        assert (read._fingerprint(), repr(header) in doubt) == (clean._fingerprint(), True), text
        assert problem(kind, text, tmp_path, columns=columns_in(flags_in(doubt)[-1])).doubts == []
        with pytest.raises(gs.InputError, match=f"(?s)strict.*{name}"):
            problem(kind, text, tmp_path, strict=True)


@pytest.mark.parametrize(
    ("kind", "header", "cell"),
    [
        ("units", "Commissioning year", 1999),
        ("units", "Qmax (MVAr)", 50),
        ("units", "EIA ID", 7),
        ("units", "Forced outage rate", 0.04),
        ("units", "Start cost", 500),
        ("lines", "R (pu)", 0.01),
        ("lines", "Rate B", 150),
        ("lines", "Length (km)", 80),
        ("lines", "Ckt", 2),
        ("loads", "Qd", 30),
        ("load", "Load forecast (MW)", 280),
        ("load", "Temperature", 12),
        ("market", "Volume (MWh)", 900),
        ("weather", "Wind direction", 270),
        ("weather", "wind speed 10m (m/s)", 3),
    ],
)
def test_an_unmistakable_header_is_no_doubt(kind, header, cell, tmp_path):
    first, *rows = TABLES[kind].splitlines()
    read = problem(kind, lines(f"{first},{header}", (f"{row},{cell}" for row in rows)), tmp_path, strict=True)
    assert read._fingerprint() == problem(kind, TABLES[kind], tmp_path)._fingerprint()


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        (
            "load",
            "hour,Campus [MW],Library load\n1,300,5\n2,350,5\n",
            "'Library load' as load rather than 'Campus",
        ),
        ("load", "hour,load (MW),EV load (MW)\n1,300,5\n2,350,5\n", "'EV load .* may be the load too"),
        ("load", "hour,load (MW),Wind (MW)\n1,300,5\n2,350,5\n", "looks like generation"),
        ("load", "hour,value\n1,300\n2,350\n", "no unit, so it is taken as MW"),
        ("load", "hour,load\n1,300000\n2,350000\n", "THOUSAND TIMES"),
        (
            "market",
            "hour,NORTH,Offer price\n1,30,45\n2,60,46\n",
            "'Offer price' as price rather than 'NORTH'",
        ),
        (
            "market",
            "date,period,price\n2024-05-16,1,30\n2024-05-16,2,60\n",
            "each period is taken as an hour",
        ),
        ("units", UNITS.replace("p_min", "Min load last winter"), "only partly"),
        ("units", "bus,p_max,linear,ramp\nN,400,10,0.5\nS,400,50,1\n", "not shares of the capacity"),
        ("lines", "from,to,x,rating,circuits\nN,S,0.1,100,2\n", "one of the 'circuits'"),
        ("lines", "from,to,x,rating,kV\nN,S,12,100,110\nN,S,48,100,220\n", "per unit, not ohms"),
        ("weather", TABLES["weather"].replace(" 100m", ""), "has no height"),
    ],
)
def test_a_guess_is_a_doubt_that_either_of_its_flags_settles(kind, text, words, tmp_path):
    (doubt,) = problem(kind, text, tmp_path).doubts
    assert re.search(words, doubt)
    flags = [flag for flag in flags_in(doubt) if "HEADER" not in flag]
    assert flags
    for flag in flags:
        assert problem(kind, text, tmp_path, columns=columns_in(flag)).doubts == [], flag


@pytest.mark.parametrize(
    ("kind", "header"),
    [("units", "p_max"), ("lines", "rating (MW)"), ("loads", "load (MW)"), ("load", "load (MW)")],
)
def test_a_unit_that_is_not_known_never_passes_for_the_usual_one(kind, header):
    def with_unit(unit):
        return TABLES[kind].replace(header, f"{header.split()[0]} ({unit})")

    for unit in ("hp", "MVAr", "TJ"):
        with pytest.raises(gs.InputError, match="cannot convert"):
            problem(kind, with_unit(unit))
    (doubt,) = problem(kind, with_unit("furlongs")).doubts
    assert "'furlongs'" in doubt


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("load", "load (MW)", "load_hp"),
        ("load", "load (MW)", "Load in horsepower"),
        ("load", "load (MW)", "load_x1000"),
        ("loads", "load (MW)", "load_tj"),
        ("lines", "rating (MW)", "rating_gva"),
        ("units", "p_max", "capacity_amps"),
        ("units", "p_max", "Pmax (MWth)"),
        ("units", "linear", "marginal cost per day"),
        ("market", "price (EUR/MWh)", "price (p/therm)"),
        ("weather", "(m/s)", "(furlongs/fortnight)"),
    ],
)
def test_another_unit_is_refused_without_brackets_too(kind, old, new, tmp_path):
    with pytest.raises(gs.InputError, match="cannot convert"):
        problem(kind, TABLES[kind].replace(old, new), tmp_path)


@pytest.mark.parametrize("kind", ["load", "loads"])
def test_a_word_left_over_may_be_a_unit(kind):
    assert len(problem(kind, TABLES[kind].replace("load (MW)", "load_zork")).doubts) == 1
    assert problem(kind, TABLES[kind].replace("load (MW)", "Zork load (MW)")).doubts == []
    assert problem(kind, TABLES[kind].replace("load (MW)", "load (HP) [MW]")).doubts == []


def test_an_answer_without_the_fuel_is_never_silent():
    units = "p_max,efficiency,variable cost\n100,0.4,2\n100,0.5,3\n"
    (doubt,) = gs.Dispatch.read(units, 50).doubts
    assert "may lack the fuel" in doubt
    with pytest.raises(gs.InputError, match=r"To go on, add: --column .vom=variable cost.$"):
        gs.Dispatch.read(units, 50, values={"fuel_price": 20})
    dear = units.replace(",2\n", ",52\n")
    (doubt,) = gs.Dispatch.read(dear, 50).doubts
    assert gs.Dispatch.read(dear, 50, columns=columns_in(flags_in(doubt)[-1])).doubts == []
    assert "ignore=" not in doubt
    assert gs.Dispatch.read(dear.replace("variable", "marginal"), 50).doubts == []
    (doubt,) = gs.Dispatch.read("p_max,marginal cost\n100,30\n", 50, values={"fuel_price": 20}).doubts
    assert "not counted" in doubt


@pytest.mark.parametrize(
    ("cells", "field", "doubts"),
    [("40.5,0", "p_initial", 1), ("5,6", "initial_hours", 1), ("5,-6", "initial_hours", 0)],
)
def test_a_bare_initial_goes_by_its_figures(cells, field, doubts):
    read = gs.Commitment.read(
        lines("p_max,linear,initial", (f"100,9,{one}" for one in cells.split(","))), load=[50]
    )
    assert (field in read._case.record()["units"][0], len(read.doubts)) == (True, doubts)


@pytest.mark.parametrize("order", [("load", "wind"), ("wind", "load")])
def test_another_table_in_the_file_is_a_doubt(order):
    counts = {"load": 140 if order[0] == "load" else 24, "wind": 24}
    text = "\n".join(lines(f"hour,{name} (MW)", (f"{h},5" for h in range(counts[name]))) for name in order)
    read = problem("load", text)
    (doubt,) = read.doubts
    assert ("another table" in doubt, read._case.record()["demand"].tolist()) == (True, [5] * counts["load"])


def test_doubts_stand_under_a_verdict_that_owns_up_to_them():
    text = "p_max,linear,emission_linear,Zorblax\n100,10,0.9,3\n100,20,0.4,4\n"
    with pytest.warns(UserWarning, match="Zorblax"):
        read = gs.Dispatch.read(text, 120)
    (doubt,) = read.doubts
    for answer in (pickle.loads(pickle.dumps(gs.solve(read))), gs.front(read, points=3)):
        *_, verdict, last = answer.table().splitlines()
        assert (answer.doubts, last) == ([doubt], f"doubt: {doubt}")
        assert "proven for the files as read" in verdict
    settled = gs.solve(gs.Dispatch.read(text, 120, columns={"ignore": "Zorblax"}))
    assert (settled.doubts, settled.message) == ([], "The optimum is proven.")


def test_a_problem_that_was_pickled_before_there_were_doubts_has_none():
    state = gs.problem("eld3").__getstate__()
    del state["_doubts"]
    old = gs.Dispatch.__new__(gs.Dispatch)
    old.__setstate__(state)
    assert gs.solve(old).doubts == []


def test_no_column_is_lost_among_many_doubts():
    names = [f"Zor{letter}x" for letter in "bcdfgjklmnpqrs"]
    doubts = gs.Dispatch.read(f"p_max,linear,{','.join(names)}\n100,9{',7' * len(names)}\n", 50).doubts
    assert [name for name in names if f"ignore={name}" not in " ".join(doubts)] == []


def test_naming_a_plain_column_does_not_excuse_the_unknown_ones():
    text = "hour,load (MW),Zorblax\n1,300,5\n2,350,6\n"
    assert len(problem("load", text, columns={"load": "load"}).doubts) == 1


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("linear,efficiency,fuel price (EUR/MWh)", "15,0.5,20", "less than the fuel costs"),
        ("efficiency,fuel price (EUR/MWh),CO2 (t/MWh),CO2 price", "0.5,20,0.2,80", "of power, not of fuel"),
    ],
)
def test_a_cost_that_may_be_too_low_is_a_doubt(headers, cells, words):
    (doubt,) = gs.Dispatch.read(f"p_max,{headers}\n100,{cells}\n", 50).doubts
    assert words in doubt


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [("wind speed 100m", "25", "km/h"), ("wind speed 100m (m/s),wind cf", "7,0.4", "worked out from")],
)
def test_weather_that_may_be_meant_otherwise_is_a_doubt(headers, cells, words, tmp_path):
    text = lines(f"hour,{headers}", (f"{hour},{cells}" for hour in range(24)))
    (doubt,) = problem("weather", text, tmp_path).doubts
    assert words in doubt

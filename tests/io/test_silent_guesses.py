"""What stands beside a figure may change its meaning: then it is heeded, doubted or refused."""

from pathlib import Path

import pytest

import gridswarm as gs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNITS = "name,pmax,marginal cost\nA,100,10\nB,100,20\n"
BURNERS = "name,fuel,pmax,heat rate (GJ/MWh)\nA,coal,100,10\nB,gas,100,8\n"
PLACED = "name,bus,pmax,marginal cost\nA,1,300,10\nB,3,300,30\n"
LINES = "from,to,x,limit\n1,2,0.1,200\n2,3,0.1,200\n1,3,0.1,80\n"
LOADS = "bus,load\n3,150\n"
AMPERES = "1,2,0.1,1050{0},110\n2,3,0.1,1050{0},110\n1,3,0.1,419.891{0},110\n"
PER_KM = "1,2,0.2,200,10\n2,3,0.4,200,5\n1,3,0.1,80,20\n"


def dispatch(units, **said):
    return gs.solve(gs.Dispatch.read(units, demand=150, **said))


def flow(lines=LINES, loads=LOADS, **said):
    return gs.solve(gs.Dispatch.read(PLACED, lines=lines, loads=loads, **said))


def with_column(table, header, *cells):
    return "".join(f"{row},{cell}\n" for row, cell in zip(table.splitlines(), (header, *cells), strict=True))


@pytest.mark.parametrize(
    ("units", "values"),
    [
        (UNITS, {"p_max.A": "90000 kW"}),
        (UNITS, {"linear.B": "0.03 $/kWh"}),
        (BURNERS, {"fuel_price.coal": 2, "fuel_price.gas": "30 EUR/MWh"}),
        (BURNERS, {"fuel_price.coal": "2 EUR/GJ", "fuel_price.gas": "30 EUR/MWh"}),
        (with_column(BURNERS, "fuel price", 2, ""), {"fuel_price.gas": "30 EUR/MWh"}),
    ],
)
def test_the_unit_of_one_value_does_not_change_the_others(units, values):
    with pytest.raises(gs.InputError, match="must be in one unit"):
        dispatch(units, values=values)


@pytest.mark.parametrize(
    ("units", "values", "cost"),
    [
        (UNITS, {"p_max.A": "90 MW"}, 2100),
        (UNITS.replace("pmax", "capacity"), {"p_max.A": 90}, 2100),
        (BURNERS, {"fuel_price": "$2/GJ"}, 2600),
        (BURNERS, {"fuel_price.coal": 2, "fuel_price.gas": "3 EUR/GJ"}, 3200),
        (with_column(UNITS, "p0,ramp", "50,20", "80,50"), {"ramp_up.B": 60}, 2300),
        (UNITS + "C,100,30\n", {"in_service.A": "no"}, 3500),
        (with_column(UNITS + "C,100,30\nD,100,1\n", "status", 1, 1, 1, 0), {"in_service.A": "no"}, 3500),
    ],
)
def test_a_value_for_some_rows_leaves_the_others_as_they_were(units, values, cost):
    assert dispatch(units, values=values).fun == pytest.approx(cost)


def test_a_field_cannot_be_set_twice():
    with pytest.raises(gs.InputError, match="two values"):
        dispatch(BURNERS, values={"fuel_price": [2, 3]})


@pytest.mark.parametrize(
    "header",
    [
        "FOM ($/MWh)",
        "Maintenance rate ($/MWh)",
        "Cycling cost ($/MWh)",
        "CO2 adder (EUR/MWh)",
        "Carbon levy",
        "Annual derate (MW)",
        "Hot weather limit (MW)",
        "Cold reserve (MW)",
        "Cold weather penalty",
        "Startup adder",
        "Committed MW",
        "Committed output",
        "Run time cost",
        "Combined cycle cost",
        "Thermal rating",
        "Units",
    ],
)
def test_one_harmless_word_does_not_excuse_a_cost_or_a_limit(header):
    (doubt,) = dispatch(with_column(UNITS, header, 30, 40)).doubts
    assert header in doubt


def test_figures_under_fuel_are_labels_only_if_they_are_whole():
    assert [len(dispatch(with_column(UNITS, "fuel", 1, one)).doubts) for one in (2, 2.5)] == [0, 1]


@pytest.mark.parametrize(
    "header",
    [
        "Average cost ($/MWh)",
        "FOM ($/kW-yr)",
        "Reactive limit (MVAr)",
        "Start lead time",
        "RampStartUpMaximum",
    ],
)
def test_what_cannot_bind_stays_excused(header):
    assert dispatch(with_column(UNITS, header, 30, 40)).doubts == []


@pytest.mark.parametrize(
    "units",
    [
        UNITS + "Average,100,15\n",
        UNITS + "Fleet total,200,15\n",
        UNITS + "Total thermal,200,15\nAll units,200,\n",
        UNITS + "Min,100,10\nMax,100,20\n",
        "name,pmax,marginal cost\nCoal,,\nA,100,10\nSubtotal,100,\nGas,,\nB,100,20\nSubtotal,100,\n",
    ],
)
def test_summaries_and_headings_are_no_units(units):
    result = dispatch(units)
    assert (len(result.x), result.fun, result.doubts) == (2, 2000, [])


def test_a_unit_that_is_only_named_like_a_summary_counts():
    result = dispatch(UNITS + "Max,100,5\n")
    assert result.fun == 1000
    assert "named like a summary" in result.doubts[0]


@pytest.mark.parametrize("row", ["Total Energies,70,50", ",200,50"])
def test_a_row_that_may_be_a_total_is_a_doubt(row):
    result = dispatch(f"{UNITS}{row}\n")
    assert (len(result.x), "looks like a total" in result.doubts[0]) == (3, True)


def test_a_total_is_told_by_its_size_and_not_by_its_minimum():
    result = dispatch("name,p_min,p_max,linear\nA,10,100,10\nB,10,150,20\nTotal Antwerp,20,120,15\n")
    assert (len(result.x), "looks like a total" in result.doubts[0]) == (3, True)


def test_the_units_of_a_fleet_may_stand_in_columns_or_a_footnote():
    result = dispatch("name,capacity,unit,marginal cost,cost unit\nA,1e5,kW,1,ct/kWh\nB,1e5,kW,2,ct/kWh\n")
    assert (result.fun, result.doubts) == (pytest.approx(2000), [])
    assert "footnote" in dispatch(UNITS + "\nNote: all capacities are in kW\n").doubts[0]


@pytest.mark.parametrize(
    "lines",
    [
        "from,to,x,rating,voltage\n,,ohm,A,kV\n" + AMPERES.format(""),
        "from,to,x (pu),rating,rating unit,kV\n" + AMPERES.format(",A"),
        "from,to,x (ohm/100km),limit,length\n" + PER_KM,
        "from,to,x (ohm/mi),limit,length\n" + PER_KM,
        "from,to,x per unit length,limit,length\n" + PER_KM,
        with_column(LINES, "tap (%)", "", "", 100),
    ],
)
def test_the_units_of_lines_are_heeded_wherever_they_stand(lines):
    result = flow(lines)
    assert (result.fun, result.doubts) == (pytest.approx(2100), [])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("Ratings in amperes\n" + LINES, "amperes"),
        (LINES + "\nNote: ratings are in A\n", "amperes"),
        (with_column(LINES, "kV", 11, 11, 11), "kA at the lines' voltage"),
        ("Reactances in ohm/km\nfrom,to,x,limit,length\n" + PER_KM, "per length"),
        (
            with_column(LINES.replace("x", "x (ohm)"), "Type", "OHL 110 kV", "OHL 220 kV", ""),
            "110 and 220 kV",
        ),
        ("from,to,X',limit,length\n" + PER_KM, "per length"),
        (with_column(LINES.replace("x", "x (ohm)"), "Voltage level", "HV", "HV", "EHV"), "EHV and HV"),
        (with_column(LINES, "Type", "AC", "AC", "HVDC"), "direct current"),
        (with_column(LINES, "Circuit", "single", "single", "double"), "several circuits"),
        (with_column(LINES, "State", "closed", "open", "closed"), "not connected"),
        (with_column(LINES, "In service", "x", "", "x"), "a blank"),
        (with_column(LINES, "tap", "", "", 9), "far from 1"),
        (with_column(LINES, "derating factor", 100, 100, 80), "far from 1"),
    ],
)
def test_signs_against_the_reading_of_lines_are_doubts(lines, words):
    (doubt,) = flow(lines).doubts
    assert words in doubt


@pytest.mark.parametrize(
    ("loads", "columns"),
    [
        ("bus,load,scaling (%)\n3,300,50\n", None),
        ("bus,load,unit\n3,150000,kW\n", None),
        ("bus,homes (kW),works\n3,100000,50\n", {"load": ["homes", "works"]}),
    ],
)
def test_loads_in_parts_and_other_units(loads, columns):
    result = flow(loads=loads, columns=columns)
    assert (result.fun, result.doubts) == (pytest.approx(2100), [])


@pytest.mark.parametrize("header", ["Zone B", "Meter 2", "Pump load (MW)", "Peak shaving (MW)"])
def test_what_may_add_to_a_load_is_a_doubt(header):
    (doubt,) = gs.Commitment.read(UNITS, load=f"hour,load (MW),{header}\n1,150,7\n2,150,9\n").doubts
    assert header in doubt


@pytest.mark.parametrize(("price", "doubts"), [("Price", 1), ("Total price", 0)])
def test_a_fee_is_part_only_of_a_total(price, doubts):
    market = f"hour,{price} (EUR/MWh),Network fee (EUR/MWh)\n1,15,7\n2,15,9\n"
    assert len(gs.Commitment.read(UNITS, market).doubts) == doubts


def test_a_value_can_be_set_in_a_typical_year(tmp_path):
    weather = Path(pytest.importorskip("pvlib").__file__).parent / "data" / "723170TYA.CSV"
    site = tmp_path / "site.toml"
    site.write_text('tie_line_mw=20\nload=5\nbuy_price=0.6\nprice_unit="kWh"\nwind=false\n[pv]\n')
    problem = gs.Sizing.read(site, weather=weather, values={"temperature": "77 °F"})
    assert "'--set air_temperature': 25 °C" in problem._echo[0]
    with pytest.raises(gs.InputError, match="a number of °C"):
        gs.Sizing.read(site, weather=weather, values={"temperature": "25 Pa"})


def test_a_file_that_is_no_case_is_not_an_unknown_problem(tmp_path):
    (tmp_path / "grid.raw").write_text("0, 100.00, 33, 0, 0, 60.00 / PSS(R)E-33.0\n")
    (tmp_path / "units.csv").write_text(UNITS)
    for name, words in (("grid.raw", "PSS/E"), ("units.csv", "gridswarm dispatch")):
        with pytest.raises(gs.InputError, match=words):
            gs.problem(tmp_path / name)


def test_milliohms_at_two_voltages_beside_per_unit():
    lines = "from,to,x (mohm),limit,kV\n1,2,10000,200,100\n2,3,40000,200,200\n"
    assert flow([lines, "from,to,x (pu),limit\n1,3,0.1,80\n"]).fun == pytest.approx(2100)


def test_two_spellings_that_both_have_lines_stay_two_buses():
    lines = "from,to,x,limit\n1,Mid,0.1,200\n1,Mid,0.1,200\nmid,3,0.1,200\nmid,3,0.1,200\n1,3,0.1,80\n"
    result = flow(lines)
    assert result.fun == pytest.approx(80 * 10 + 70 * 30)
    assert "taken as two buses" in result.doubts[0]


def test_a_range_ends_at_its_last_column(tmp_path):
    (tmp_path / "units.csv").write_text(with_column(UNITS, "p_min", 0, 80))
    assert dispatch(f"{tmp_path / 'units.csv'}#A1:C3").fun == 2000


def test_a_gap_one_step_longer_than_fill_is_named_as_a_gap():
    load = "hour,load (MW)\n1,100\n2,100\n5,100\n6,100\n7,100\n"
    with pytest.raises(gs.InputError, match="hour 5 follows hour 2"):
        gs.Commitment.read(UNITS, load=load, fill="1h")
    assert gs.solve(gs.Commitment.read(UNITS, load=load, fill="2h")).fun == 7000


@pytest.mark.parametrize(("unit", "rate"), [("GJ/GWh", 8000), ("kJ/Wh", 8), ("MJ/kWh", 8), ("GJ/MWh", 8)])
def test_a_heat_rate_is_per_the_energy_that_it_names(unit, rate):
    assert dispatch(f"pmax,heat rate ({unit}),fuel price ($/GJ)\n200,{rate},2\n").fun == pytest.approx(2400)


@pytest.mark.parametrize(
    ("header", "values"), [("min up (half-hours)", None), ("year", {"min_up": "2 moons"})]
)
def test_another_length_of_time_does_not_pass_for_hours(header, values):
    with pytest.raises(gs.InputError, match="in hours"):
        gs.Commitment.read(with_column(UNITS, header, 4, 4), load=[50], values=values)


@pytest.mark.parametrize(
    ("load", "words", "columns"),
    [
        ("hour,load_a\n1,50\n2,60\n", "may be in A", {"load": "load_a [MW]"}),
        ("hour,Load kA\n1,50\n2,60\n", "may be in kA", {"load": "Load kA [MW]"}),
        ("hour,Hours,load\n1,4,50\n2,8,60\n3,12,70\n", "how long each row lasts", {"ignore": "Hours"}),
        ("hour,Hours,load\n1,6,50\n2,6,60\n", "how long each row lasts", {"ignore": "Hours"}),
        ("load\n20\n30\n45\n95\n", "sum of the others", {"load": "load"}),
        (
            "time,load\n2024-01-01 00:40,99\n"
            + "".join(f"2024-01-01 0{hour}:00,50\n" for hour in range(1, 9)),
            "before 2024-01-01 01:00 fills no whole step",
            {"ignore": "early readings"},
        ),
    ],
)
def test_a_load_that_may_mean_more_is_a_doubt(load, words, columns):
    (doubt,) = gs.DynamicDispatch.read(UNITS, load).doubts
    assert words in doubt
    assert gs.DynamicDispatch.read(UNITS, load, columns=columns).doubts == []


@pytest.mark.parametrize("hours", [(1, 1, 1), (0, 1, 2)])
def test_hours_that_only_repeat_the_time_are_no_doubt(hours):
    load = with_column("hour,load\n1,50\n2,60\n3,70\n", "Hours", *hours)
    assert gs.DynamicDispatch.read(UNITS, load).doubts == []


def test_a_load_at_a_bus_may_be_a_current():
    assert "may be in kA" in flow(loads="bus,load_ka\n3,150\n").doubts[0]


@pytest.mark.parametrize("header", ["Number", "# circuit", "No."])
def test_a_bare_number_may_count_circuits(header):
    (doubt,) = flow(with_column(LINES, header, 1, 1, 2)).doubts
    assert "may count parallel circuits" in doubt
    assert flow(with_column(LINES, header, 1, 1, 2), columns={"circuits": header}).fun == pytest.approx(1500)
    assert flow(with_column(LINES, header, 1, 2, 3)).doubts == []
    assert flow(with_column(LINES + "1,3,0.1,80\n", header, 1, 1, 1, 2)).doubts == []

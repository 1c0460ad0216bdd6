"""Any table can be read by flags alone: a part of a file, columns by number, and values that it lacks."""

import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

import gridswarm as gs
from series_files import lines

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNITS = [["name", "Pmin (MW)", "Pmax (MW)", "linear"], ["A", 0, 200, 10], ["B", 0, 100, 30]]
LOAD = [["Hour", "Load (MW)"], [1, 150], [2, 220]]
COST = 10 * (150 + 200) + 30 * 20


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def solved(units, load, **said):
    result = gs.solve(gs.Commitment.read(units, load=load, **said))
    return pytest.approx(result.fun), result.doubts


@pytest.mark.parametrize("order", [1, -1])
def test_each_table_is_found_on_its_own_sheet(tmp_path, order):
    sheets = dict([("About", [["Fleet", 2024]]), ("Fleet", UNITS), ("Profile", LOAD)][::order])
    book = workbook(tmp_path / "book.xlsx", **sheets)
    assert solved(book, book) == (COST, [])


def test_several_fitting_sheets_are_listed_until_one_is_named(tmp_path):
    book = workbook(tmp_path / "book.xlsx", Fleet=UNITS, Summer=[LOAD[0], [1, 10]], Winter=LOAD)
    cost, (doubt,) = solved(book, book)
    assert (cost, re.findall("#(Summer|Winter)", doubt)) == (100, ["Winter"])
    assert solved(f"{book}#Fleet", f"{book}#winter") == solved(f"{book}#1", f"{book}#3") == (COST, [])
    with pytest.raises(gs.InputError, match="no sheet 'Spring'; its sheets are 'Fleet', 'Summer', 'Winter'"):
        solved(book, f"{book}#Spring")


def test_rows_and_ranges(tmp_path):
    rows = [
        ["Study 7"],
        [],
        *(["", *left, "", *right] for left, right in zip(UNITS, LOAD, strict=True)),
        ["", "C", 0, 9, 1],
    ]
    book = workbook(tmp_path / "book.xlsx", Cover=[["Notes"]], Data=rows)
    text = tmp_path / "both #1.csv"
    text.write_text("".join(";".join(map(str, row)) + "\n" for row in rows))
    assert solved(f"{book}#Data:B3:E5", f"{book}#Data:G3:H5") == (COST, [])
    assert solved(f"{text}#B3:E5", f"{text}#G3:H") == (COST, [])
    with pytest.raises(gs.InputError, match=r"cell E4, .*not a number"):
        solved(f"{workbook(book, Data=[*rows[:3], ['', 'A', 0, 9, 'ten']])}#B3:E4", [5])
    text.write_text("".join(",".join(map(str, row)) + "\n" for row in [*UNITS, [], *LOAD]))
    assert solved(f"{text}#1:3", f"{text}#5:") == (COST, [])


@pytest.mark.parametrize(
    ("part", "message"), [("9:2", "no part"), ("C1:A5", "no part"), (":", "no part"), ("Data", "no workbook")]
)
def test_a_bad_part_is_named(tmp_path, part, message):
    (tmp_path / "units.csv").write_text("p_max,linear\n9,1\n")
    with pytest.raises(gs.InputError, match=message):
        gs.Dispatch.read(f"{tmp_path}/units.csv#{part}", 5)


@pytest.mark.parametrize("header", ["", "Alaraja,Yläraja,Hinta\n"])
def test_columns_by_number_need_no_known_header(header):
    columns = {"p_min": 1, "p_max": 2, "linear": 3}
    assert solved(header + "0,200,10\n0,100,30\n", [150, 220], columns=columns) == (COST, [])


FUELS = (
    "name,fuel,p_max,efficiency,emission factor,additional cost\nA,hard "
    "coal,100,0.4,0.3,1\nB,natural gas,100,0.5,0.2,3\n"
)


def slopes(text, **said):
    return [unit["fuels"][0]["linear"] for unit in gs.Dispatch.read(text, 50, **said)._case.record()["units"]]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"fuel_price": 20}, [51, 43]),
        ({"fuel_price.coal": 10, "fuel_price.Natural Gas": "25 EUR/MWh"}, [26, 53]),
        ({"fuel_price": {"gas": 25, "A": 10}}, [26, 53]),
        ({"fuel_price.gas": 10, "fuel_price": "5 $/GJ"}, [46, 75]),
        ({"fuel_price": 20, "vom": 0}, [50, 40]),
    ],
)
def test_the_price_of_fuel_can_be_set(values, expected):
    assert slopes(FUELS, values=values) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("unit", "added"),
    [
        ("t/MWh_el", [30, 20]),
        ("t/MWh_th", [75, 40]),
        ("kg/MWh_el", [0.03, 0.02]),
        ("g/kWh_el", [0.03, 0.02]),
        ("kg/GJ", [0.27, 0.144]),
    ],
)
def test_carbon_is_priced_by_the_unit_of_its_rate(unit, added):
    said = {
        "values": {"fuel_price": 20, "carbon_price": 100},
        "columns": {"carbon_rate": f"emission factor [{unit}]"},
    }
    assert slopes(FUELS, **said) == pytest.approx([51 + added[0], 43 + added[1]])


def test_a_value_for_one_fuel_keeps_the_tables_others():
    text = "fuel,p_max,heat rate,fuel price ($/MMBtu)\ncoal,100,10,2\ngas,100,7,\n"
    assert slopes(text, values={"fuel_price.gas": 4}) == [20, 28]
    with pytest.raises(gs.InputError, match=r"with your own PRICE: --set fuel_price.gas=PRICE$"):
        slopes(text)


def test_several_costs_may_be_added():
    assert slopes("p_max,linear,wear,water\n100,10,2,3\n", columns={"vom": ["wear", "water"]}) == [15]


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ({"values": {"fuel_price.peat": 1}}, "not exactly one such fuel; it has 'hard coal', 'natural gas'"),
        ({"values": {"fuel_price": 1, "colour": 2}}, "--set colour=2 fits no file"),
        ({"values": {"fuel_price": "PRICE"}}, "--set fuel_price: 'PRICE' is not a number"),
        ({"values": {"fuel_price": "1 $/GJ", "fuel_price.gas": "2 $/MWh"}}, "in one unit"),
        ({"values": 3}, "values must be a mapping"),
        ({"fill": "soon"}, "fill must be a length of time"),
        ({"strict": "yes"}, "strict"),
    ],
)
def test_a_bad_value_is_named(said, message):
    with pytest.raises(gs.InputError, match=message):
        slopes(FUELS, **said)


def test_a_temperature_is_needed_only_where_it_has_an_effect(tmp_path):
    def temperature(more, **said):
        site = 'tie_line_mw=9\nload=5\nbuy_price=1\nprice_unit="kWh"\nwind=false\n'
        (tmp_path / "site.toml").write_text(site + more)
        weather = lines("hour,ghi", (f"{hour},{500 * (8 < hour < 16)}" for hour in range(24)))
        found = gs.Sizing.read(tmp_path / "site.toml", weather=weather, strict=True, **said)
        return set(found._case.record()["profiles"]["air_temperature"])

    with pytest.raises(gs.InputError, match=r"--set .temperature=VALUE"):
        temperature("")
    assert temperature("", values={"temperature": 12}) == temperature("[values]\ntemperature=12") == {12}
    assert temperature("", values={"temperature": "300 K"}) == {300 - 273.15}
    assert temperature("[pv]\ntemperature_coefficient=0") == {25}


def test_blank_cells_of_a_cost_that_may_be_absent_are_zero():
    units = gs.Dispatch.read("p_max,linear,NoLoadCost,c2\n100,10,,\n100,20,7,\n", 50)._case.record()["units"]
    assert [(unit["fuels"][0]["fixed"], unit["fuels"][0]["quadratic"]) for unit in units] == [(0, 0), (7, 0)]


def minimums(path):
    return [unit["p_min"] for unit in gs.Dispatch.read(path, 250)._case.record()["units"]]


@pytest.mark.parametrize("header", ["Pmin (%)", "Pmin", "p_min_pu", "Min load pct"])
@pytest.mark.parametrize("form", ["0%", "0.0 %"])
def test_a_cell_that_is_shown_in_per_cent_is_read_as_it_is_shown(tmp_path, header, form):
    book = openpyxl.Workbook()
    for row in (["Pmax (MW)", header, "linear"], [200, 0.4, 10], [200, 0.005, 30]):
        book.active.append(row)
    for cell in book.active["B"][1:]:
        cell.number_format = form
    book.save(tmp_path / "units.xlsx")
    assert minimums(tmp_path / "units.xlsx") == pytest.approx([80, 1])
    for cell in book.active["B"][1:]:
        cell.number_format = '0.0"%"'  # which is mere text
    book.active["B1"] = "Pmin (%)"
    book.save(tmp_path / "units.xlsx")
    assert minimums(tmp_path / "units.xlsx") == pytest.approx([0.8, 0.01])


def test_per_cent_in_an_open_document(tmp_path):
    plain = io.BytesIO()
    pd.DataFrame({"p_max": [200], "Pmin (%)": [0.4], "linear": [3]}).to_excel(
        plain, engine="odf", index=False
    )
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "units.ods", "w") as copy:
        for part in source.namelist():
            content = re.sub(
                rb'<[^>]*"0\.4"[^>]*>', lambda tag: tag[0].replace(b"float", b"percentage"), source.read(part)
            )
            copy.writestr(part, content)
    assert minimums(tmp_path / "units.ods") == [80]


def test_an_old_workbook_does_not_tell_and_so_is_asked(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Units")
    for at, (header, cell) in enumerate({"p_max": 200, "Pmin (%)": 0.4, "linear": 3}.items()):
        sheet.write(0, at, header)
        sheet.write(1, at, cell)
    book.save(tmp_path / "units.xls")
    with pytest.raises(gs.InputError, match=r"shares, or per cent\? Add --column .p_min=Pmin \[pu\]"):
        minimums(tmp_path / "units.xls")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("case.raw", "0, 100.00, 33, 0, 0, 60.00\ntitle\n\n1,'A',132.0,3\n", "PSS/E.*psse2mpc"),
        ("case.txt", "0, 100.00, 33, 0, 0, 60.00 / PSS(R)E-33.0\n\n\n1,'A',132.0,3\n", "PSS/E.*savecase"),
        ("net.json", '{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}', "pandapower.*to_mpc"),
    ],
)
@pytest.mark.parametrize("network", [False, True])
def test_other_formats_of_networks_are_refused_by_name(tmp_path, name, text, words, network):
    (tmp_path / name).write_text(text)
    with pytest.raises(gs.InputError, match=words):
        gs.Dispatch.read(tmp_path / name, network=network)


@pytest.mark.parametrize("headers", ["a,b,c", "alpha,beta,gamma"])
@pytest.mark.parametrize(
    ("values", "first", "second"),
    [
        ({"fixed.A": 5}, [5, 10, 0.001], [200, 20, 0.002]),
        ({"linear.B": 7}, [100, 10, 0.001], [200, 7, 0.002]),
        ({"quadratic": 0}, [100, 10, 0], [200, 20, 0]),
    ],
)
def test_a_term_can_be_set_beside_letters(headers, values, first, second):
    text = f"name,capacity,{headers}\nA,100,100,10,0.001\nB,100,200,20,0.002\n"
    units = gs.Dispatch.read(text, 50, values=values, strict=True)._case.record()["units"]
    terms = [[unit["fuels"][0][term] for term in ("fixed", "linear", "quadratic")] for unit in units]
    assert terms == [first, second]


@pytest.mark.parametrize(
    ("column", "value", "minimums", "doubts"),
    [("year", "30 MW", [0, 30], 0), ("Pmin (%)", 30, [10, 60], 1), ("Pmin (%)", "30 %", [10, 60], 0)],
)
def test_a_bare_value_in_a_column_of_another_unit_is_a_doubt(column, value, minimums, doubts):
    text = f"name,p_max,linear,{column}\nA,200,9,5\nB,200,9,5\n"
    read = gs.Dispatch.read(text, 99, values={"p_min.B": value})
    assert ([unit["p_min"] for unit in read._case.record()["units"]], len(read.doubts)) == (minimums, doubts)


def test_a_refusal_says_which_of_its_flags_are_guesses():
    load = "time,north (MW),south (MW)\n01/02/2024 00:00,5,6\n01/02/2024 01:00,5,6\n"
    with pytest.raises(gs.InputError, match=r"guess. Check it: --column load=north --day-first\nTo go on"):
        gs.Commitment.read(FUELS, load=load)


def test_a_word_that_two_fuels_share_names_neither():
    with pytest.raises(gs.InputError, match="not exactly one such fuel"):
        slopes(FUELS.replace("natural gas", "brown coal"), values={"fuel_price.coal": 10})

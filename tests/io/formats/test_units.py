"""A table of units gives the same case however it was saved, or a message that names the cause."""

import io
import re

import pandas as pd
import pytest

import gridswarm as gs
from gridswarm._io.tables.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HEADER = ["name", "p_min", "p_max", "fixed", "linear", "quadratic", "valve_amplitude", "valve_frequency"]
ROWS = [
    ["Süd 1", 100, 1600, 1561.5, 7.92, 0.001562, 300, 0.0315],
    ["Süd 2", 100, 400, 310, 7.85, 0.00194, 200, 0.042],
    ["Süd 3", 50, 200, 78, 7.97, 0.00482, 150, 0.063],
]
UNITS = gs.Dispatch([dict(zip(HEADER, row, strict=True)) for row in ROWS], 850)._case.record()["units"]


def table(delimiter=",", header=HEADER, rows=ROWS, show=str):
    lines = [header, *([cell if isinstance(cell, str) else show(cell) for cell in row] for row in rows)]
    return "".join(delimiter.join(line) + "\n" for line in lines)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def read(source, **options):
    return gs.Dispatch.read(source, 850, **options)._case.record()["units"]


def notes(source, **options):
    with pytest.warns(UserWarning, match=r"\w") as caught:
        read(source, **options)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    (tmp_path / "units.CSV").write_bytes(table().replace("\n", newline).encode(encoding))
    assert read(tmp_path / "units.CSV") == UNITS


VARIANTS = {
    "tabs": table("\t"),
    "spaces after commas": table(", "),
    "aligned": table("   "),
    "semicolons and decimal commas": table(";", show=german),
    "quoted decimal commas": table(show=lambda value: f'"{german(value)}"'),
    "quoted thousands": table(show=lambda value: f'"{value:,}"'),
    "exponents": table(show="{:.6E}".format),
    "sep line": "sep=;\n" + table(";"),
    "title, blank rows, total": "Fleet; name, 2024\n\n"
    + table().replace("\n", "\n,,,\n")
    + "Total,250,2200,,,,,\n",
    "footnote": table() + "\nSource: Sinha et al. 2003\n",
    "comments": "# units, p_min and so on\n" + table().replace("Süd 2", "# checked in May\nSüd 2"),
    "trailing delimiters": table().replace("\n", ",,\n"),
    "markdown": "```\n|" + table(" | ").replace("\n", "|\n|---|---:|\n|", 1).replace("\nS", "\n|S") + "```\n",
    "row of units": table().replace("\n", "\n,MW,MW,$/h,$/MWh,$/MW²h,$/h,rad/MW\n", 1),
    "group names": ",Limits,,Cost,,,,\n" + table(),
    "reversed columns": table(header=HEADER[::-1], rows=[row[::-1] for row in ROWS]),
    "synonyms": table(header=["UNIT", "Pmin (MW)", "P_max [MW]", "No-load cost", "b", "c2", "e", "f"]),
    "d and e": table(header=[*HEADER[:6], "d", "e"]),
    "greek": table(header=[*HEADER[:3], "α", "β", "γ", "e", "f"]),
    "MW in the cells": table(rows=[[name, f"{low} MW", *rest] for name, low, *rest in ROWS]),
    "sideways": "Fleet\n"
    + table(header=[HEADER[0], *(row[0] for row in ROWS)], rows=list(zip(HEADER, *ROWS, strict=True))[1:]),
    "subscripts and accents": table(header=["S.No", "Pmín", "Pj max", "a_j", "b_j", "c_j", "e_j", "f_j"]),
    "long names": table(
        header=["Gen", "Min Gen", "Max Gen", "Fixed costs", "Linear term", "Quadratic coeff.", "coef_e", "f"]
    ),
    "other currencies": table(header=[*HEADER[:3], "a (KRW/h)", "b (kr/MWh)", "c (₦ MW⁻² h⁻¹)", "e", "f"]),
    "a price of fuel": table(header=[*HEADER, "Fuel ($/MBtu)"], rows=[[*row, 1.1] for row in ROWS]),
    "no ramp limits": table(header=[*HEADER, "UR", "DR"], rows=[[*row, "Inf", "NaN"] for row in ROWS]),
    "kilowatts in words": table(
        header=["name", "Pmin (kilowatts)", *HEADER[2:]], rows=[[n, 1000 * p, *r] for n, p, *r in ROWS]
    ),
    "kilowatts": table(
        header=["name", "Pmin (kW)", *HEADER[2:]], rows=[[n, 1000 * p, *r] for n, p, *r in ROWS]
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_text_as_people_save_or_paste_it(variant):
    assert read(VARIANTS[variant]) == read(io.StringIO(VARIANTS[variant])) == UNITS


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_the_sheet_with_the_table_is_found(tmp_path, suffix):
    path = tmp_path / f"units.{suffix}"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"name": ["Cover"]}).to_excel(book, sheet_name="About")
        pd.DataFrame(ROWS, columns=HEADER).to_excel(
            book, sheet_name="Units", startrow=3, startcol=2, index=False
        )
    assert read(path) == UNITS


def test_old_excel_with_numbers_stored_as_text(tmp_path):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Units")
    for i, row in enumerate([HEADER, *ROWS]):
        for j, cell in enumerate(row):
            sheet.write(i, j, german(cell) if (i, j) == (1, 4) else cell)
    book.save(tmp_path / "units.xls")
    assert read(tmp_path / "units.xls") == UNITS


def test_a_data_frame_with_its_names_in_a_column_or_the_index():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    assert (
        gs.Dispatch(frame, 850)._case.record()["units"]
        == read(frame.set_index("name"))
        == read(frame.to_csv())
        == UNITS
    )
    frame["zones"] = [[(210, 240)], None, "60-70"]
    assert [unit.get("zones") for unit in read(frame)] == [[[210, 240]], None, [[60, 70]]]


def test_a_column_that_is_not_understood_is_named():
    assert "'Owner'" in notes(
        table(header=[*HEADER, "Owner"], rows=[[*row, "Total"] for row in ROWS[:2]] + ROWS[2:])
    )


@pytest.mark.parametrize("squared", "ac")
def test_the_quadratic_letter_follows_headers_then_magnitudes(squared):
    letters = ["c", "b", "a"] if squared == "a" else ["a", "b", "c"]
    bare = table(header=[*HEADER[:3], *letters, "e", "f"])
    assert read(bare) == UNITS
    assert re.search(f"took {squared} as the quadratic.*magnitudes", notes(bare))
    assert read(bare, quadratic=letters[0])[0]["fuels"][0]["quadratic"] == 1561.5

    unclear = "p_min,p_max,{},{},{}\n0.05,0.5,10,200,100\n"
    with pytest.raises(gs.InputError, match="--quadratic a or --quadratic c"):
        read(unclear.format(*letters))
    with_units = unclear.format(f"{letters[0]} ($/h)", "b", f"{squared} ($/MW²h)")
    assert read(with_units) == read(unclear.format(*letters), quadratic=squared)
    assert read(with_units)[0]["fuels"][0]["quadratic"] == 100


def test_a_first_row_with_units_in_its_cells_is_data():
    units = read("name,p_min,p_max,b ($/MWh)\nA,0 MW,900 MW,7 $/MWh\nB,0 MW,900 MW,8 $/MWh\n")
    assert [unit["fuels"][0]["linear"] for unit in units] == [7, 8]
    prices = read_table(
        "time,price,currency\n01.01.2024 00:00,-,EUR\n01.01.2024 01:00,5,EUR\n", {"price": []}
    )
    assert prices.optional_numbers("price") == [None, 5]


def test_prices_per_kilowatt_hour_are_converted():
    assert read("p_min,p_max,linear (ct/kWh)\n0,900,4.5\n")[0]["fuels"][0]["linear"] == pytest.approx(45)


@pytest.mark.parametrize(
    "zones",
    [
        "210-240; 350-380",
        "210–240, 350–380",
        "210-240,350-380",
        "[210 240] [350 380]",
        "[[210, 240], [350, 380]]",
    ],
)
def test_zones_and_ramps(zones):
    (unit,) = read(f'Pmin,Pmax,b,P0,UR,DR,POZ\n100,500,7,440,80,120,"{zones}"\n')
    assert (unit["zones"], unit["p_initial"], unit["ramp_up"], unit["ramp_down"]) == (
        [[210, 240], [350, 380]],
        440,
        80,
        120,
    )


def test_zones_with_decimal_commas_and_in_several_columns():
    (unit,) = read("Pmin;Pmax;b;Zone 1;Zone 2\n100;500;7,5;210,5-240,5;350-380\n")
    assert unit["zones"] == [[210.5, 240.5], [350, 380]]


@pytest.mark.parametrize(
    "text",
    [
        "unit,p_min,p_max,b,e,f\nA,100,196,1,2,3\nA,196,250,4,5,6\nB,0,9,7,,\n",
        "unit,p_min,p_max,b,e,f\nA,196,250,4,5,6\nB,0,9,7,-,-\nA,100,196,1,2,3\n",
        "unit,p_min,p_max,b,e,f\nA,100,196,1,2,3\n,196,250,4,5,6\nB,0,9,7,0,0\n",
        "unit,p_min,p_max,up_to,b,e,f\nA,100,250,196,1,2,3\nA,100,250,250,4,5,6\nB,0,9,,7,,\n",
        "unit,p_min,p_max,up_to,b,e,f\nA,100,250,196,1,2,3\n,,,250,4,5,6\nB,0,9,,7,,\n",
    ],
)
def test_several_fuels_are_several_rows(text):
    first, second = read(text)
    assert (first["p_min"], first["p_max"], second["name"], len(second["fuels"])) == (100, 250, "B", 1)
    assert [(f["up_to"], f["linear"], f["valve_origin"]) for f in first["fuels"]] == [
        (196, 1, 100),
        (250, 4, 196),
    ]


def test_units_named_like_columns_do_not_turn_the_table():
    units = read("name,p_min,p_max,b\n" + "".join(f"{name},0,200,7\n" for name in "ABCDEF"))
    assert [unit["name"] for unit in units] == list("ABCDEF")


def test_emission_columns():
    (unit,) = read("p_min,p_max,b,alpha,beta,gamma,zeta,lambda\n5,50,2,0.04,-5e-4,6e-6,2e-4,0.03\n")
    assert unit["emission"] == {
        "fixed": 0.04,
        "linear": -5e-4,
        "quadratic": 6e-6,
        "exp_scale": 2e-4,
        "exp_rate": 0.03,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table().replace("7.85", "n/a"), r"row 3, column 'linear': 'n/a' is not a number"),
        (table().replace("7.85", ""), r"row 3, column 'linear': the cell is empty"),
        (table().replace("7.85", "7,85"), r"row 3: 9 cells under 8 headers; a decimal comma"),
        (table().replace("100,400", "500,400"), r"row 3, column 'p_min': p_min 500 is above p_max 400"),
        (table().replace("100,400", ",400"), r"row 3, column 'p_min': the cell is empty"),
        (table().replace(",0.042", ","), r"row 3, column 'valve_frequency': a number is needed"),
        (table().replace("Süd 2", "Süd 1"), r"separate units need separate names"),
        (table().replace("p_max", "top"), r"no column for p_max; the columns are 'name', 'p_min', 'top'"),
        (table().replace("valve_frequency", "omega"), r"no column for valve_frequency"),
        (table().replace("fixed", "Pmin"), r"2 columns may hold the p_min: 'p_min', 'Pmin'"),
        (table().replace("p_min", "p_min (p.u.)"), r"cannot convert 'p.u.'"),
        (table().replace("linear", "linear ($/h)"), r"the linear cost is in money per MWh"),
        (table().replace("linear", "linear (MBtu/MWh)"), r"heat needs the price of fuel"),
        (table().replace("quadratic", "c2 (×10⁻³)"), r"scale factor, ×10−3"),
        (table().replace("quadratic", "c2 x 10^-3"), r"scale factor"),
        (table().replace("p_min", "p_min (100 MW)"), r"scale factor"),
        (table().replace("fixed", "fixed ($1000)"), r"scale factor"),
        (table().replace("fixed", "fixed ($/day)"), r"cannot convert '\$/day'"),
        (table().replace("valve_frequency", "f (degrees)"), r"cannot convert 'degrees'"),
        (table().replace("p_max", "p_max (kVA)"), r"cannot convert 'kva'"),
        (",Limits (kW),,Cost\n" + table(), r"the text above speaks of kW"),
        (table().replace("fixed,linear,quadratic", "c1,c2,c3"), r"numbered from 1"),
        ("unit,A,B\np_min,0,x\np_max,9,9\nb,1,1\n", r"column 3, row 'p_min': 'x' is not a number"),
        (table(rows=[]), r"no rows below the header"),
        ("1,2,3\n4,5,6\n", r"found no header row"),
        ("p_min;p_max;b\n0;1.500;7\n", r"row 2, column 'p_max': '1.500' could be 1.5 or 1500"),
        ("p_min,p_max,b,zones\n0,900,7,210 or so\n", r"cannot read '210 or so' as zones"),
        ("p_min,p_max,b,d,e,f\n0,900,7,1,2,3\n", r"valve and for emission terms"),
        ("p_min,p_max,b,alpha,beta,gamma\n0,900,7,4.1,-5.5,6.5\n", r"whether alpha or gamma"),
    ],
)
def test_a_bad_table_names_the_cause(text, message):
    with pytest.raises(gs.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (bytes(range(9)) * 99, "not a text"),
    ],
)
def test_a_file_that_is_no_table(tmp_path, content, message):
    (tmp_path / "units.xlsx").write_bytes(content)
    with pytest.raises(gs.InputError, match=f"units.xlsx: .*{message}"):
        read(tmp_path / "units.xlsx")


def test_size_limits_are_stated(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(2001 * 2**20)
    with pytest.raises(gs.InputError, match="limit of 2,000 MB"):
        read(tmp_path / "huge.csv")
    with pytest.raises(gs.InputError, match="limit of 100,000"):
        read("p_min,p_max,b\n" + "0,1,2\n" * 200_000)
    with pytest.raises(gs.InputError, match="limit of 5,000 columns"):
        read("p_min,p_max,b\n" + "1," * 6000 + "\n")

"""Tables of units as models, textbooks and utilities keep them: each rule is modelled, or stops the run."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

import gridswarm as gs
from gridswarm._io.formats.units.table import read_units
from gridswarm._io.reading.context import Context

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def read(text, purpose="dispatch", **said):
    return read_units(text, purpose, Context.of(**said))


def cost(unit, output):
    fuel = next(fuel for fuel in unit["fuels"] if output <= fuel["up_to"])
    return fuel["fixed"] + fuel["linear"] * output + fuel["quadratic"] * output**2


# Each is a unit of 20 to 100 MW, and its hourly cost at 50 MW.
COSTS = {
    "a heat rate in Btu/kWh": (
        ("Unit,Min MW,Max MW,Heat Rate (Btu/kWh),Fuel Price ($/MMBtu),VO&M ($/MWh)\nA,20,100,9000,3,2\n"),
        1450,
    ),
    "a bare heat rate": ("Unit,Pmin,Pmax,Heat rate,Fuel cost\nA,20,100,9000,3\n", 1350),
    "GJ": (
        (
            "Unit,Min Stable Level,Max Capacity,Heat Rate (GJ/MWh),Fuel Price (€/GJ),Variable "
            "O&M\nA,20,100,8,5,1\n"
        ),
        2050,
    ),
    "kJ beside MMBtu": (
        ("Unit,Pmin,Pmax,Heat rate (kJ/kWh),Fuel price ($/MMBtu)\nA,20,100,10550.5585262,3\n"),
        1500,
    ),
    "no-load heat": (
        (
            "Unit,Pmin,Pmax,No-load heat (MMBtu/h),Incremental heat rate (MMBtu/MWh),Fuel price "
            "($/MMBtu)\nA,20,100,100,8,2\n"
        ),
        1000,
    ),
    "an efficiency": (
        (
            "Kraftwerk;Mindestlast (MW);Nettoleistung (MW);Wirkungsgrad (%);Brennstoffpreis "
            "(€/MWh_th)\nA;20;100;40;20\n"
        ),
        2500,
    ),
    "carbon": (
        (
            "name,pmin,pmax,efficiency,fuel price (EUR/MWh),CO2 price (EUR/t),CO2 "
            "(t/MWh)\nA,20,100,0.5,20,80,0.4\n"
        ),
        3600,
    ),
    "fuel and VOM": ("name,pmin,pmax,Fuel cost ($/MWh),VOM ($/MWh)\nA,20,100,18,2\n", 1000),
    "a marginal cost beside its parts": (
        ("name,pmin,pmax,marginal cost,heat rate,fuel price,VOM\nA,20,100,29,9,3,2\n"),
        1450,
    ),
    "a heat curve": (
        (
            "Unit,Pmin,Pmax,a (MBtu/h),b (MBtu/MWh),c (MBtu/MW2h),Fuel cost "
            "($/MBtu)\n1,20,100,500,7,0.002,1.1\n"
        ),
        940.5,
    ),
    "an equation": ("Unit,Pmin,Pmax,Cost function ($/h)\n1,20,100,0.002P² + 7P + 500\n", 855),
    "with subscripts": ("Unit,Pmin,Pmax,Cost\n1,20,100,C1(P1) = 500 + 7*P1 + 2e-3*P1**2 $/h\n", 855),
    "from a PDF": ("Unit;Pmin;Pmax;Fuel cost\n1;20;100;500 + 7 P1 + 0,002 P12\n", 855),
    "a heat equation": (
        ("Unit,Pmin,Pmax,Input-output curve (MBtu/h),Fuel cost (R/MBtu)\n1,20,100,H = 500+7P+0.002P^2,2\n"),
        1710,
    ),
    "offers": ("name,pmin,pmax,no load cost,MW1,Price1,MW2,Price2\nA,20,100,100,40,10,100,20\n", 700),
    "blocks": (
        ("name,pmin,pmax,Block 1 (MW),Block 1 price,Block 2 (MW),Block 2 price\nA,20,100,40,10,60,20\n"),
        600,
    ),
    "points": (
        (
            "name,pmin,pmax,P1 (MW),Cost 1 ($/h),P2 (MW),Cost 2 ($/h),P3 (MW),Cost 3 "
            "($/h)\nA,20,100,20,300,60,700,100,1500\n"
        ),
        600,
    ),
    "bands": (
        (
            "Generator Name,Min Stable Level (MW),Max Capacity (MW),Heat Rate Base (MMBTU/hr),Heat Rate Inc "
            "Band 1 (BTU/kWh),Heat Rate Inc Band 2 (BTU/kWh),Load Point Band 1 (MW),Load Point Band 2 "
            "(MW),Fuel Price ($/MMBTU),VO&M Charge ($/MWh)\nA,20,100,50,8000,9000,40,100,2,1\n"
        ),
        970,
    ),
    "rows of slopes": ("name,pmin,pmax,incremental heat rate,fuel price\nA,20,40,8,2\nA,40,100,9,2\n", 820),
    "Spanish": (
        (
            "Unidad;Potencia mínima (MW);Potencia máxima (MW);Coste fijo (€/h);Coste variable "
            "(€/MWh)\nA;20;100;100;10\n"
        ),
        600,
    ),
    "French": ("Centrale;Puissance min (MW);Puissance max (MW);Coût marginal (€/MWh)\nA;20;100;10\n", 500),
    "German": (
        ("Name;Pmin [MW];Installierte Leistung [MW];Grenzkosten [€/MWh];Baujahr\nA;20;100;10;1999\n"),
        500,
    ),
    "Chinese": ("机组,最小出力(MW),最大出力(MW),a,b,c\nA,20,100,0.002,7,500\n", 855),
    "pandapower": (
        ",name,bus,p_mw,vm_pu,min_p_mw,max_p_mw,min_q_mvar,max_q_mvar,scaling,slack,in_service,controllable,cp0_eur,cp1_eur_per_mw,cp2_eur_per_mw2\n0,A,1,40,1.02,20,100,-9,9,1.0,False,True,True,500,7,0.002\n",
        855,
    ),
    "PyPSA": (
        "name,bus,p_nom,p_min_pu,p_max_pu,marginal_cost,marginal_cost_quadratic,efficiency,capital_cost,p_nom_extendable,build_year\nA,n,200,0.1,0.5,7,0.002,0.4,9e4,False,2001\n",
        355,
    ),
    "units in words": ("name,min_output,max_output,cost_per_hour,cost_per_mwh\nA,20,100,100,10\n", 600),
    "C for cost": ("id,p_min,p_max,c_var,c_fix\nA,20,100,10,100\n", 600),
    "Alfa": ("Pmin,Pmax,Alfa,Beta,Gamma\n20,100,500,7,0.002\n", 855),
    "a share": ("name,Capacity (MW),Minimum load (%),Cost ($/MWh)\nA,100,20,10\n", 500),
    "per cent in the cells": (
        ("name,Capacity (MW),Min stable generation,Variable cost\nA,100,20%,$10.00\n"),
        500,
    ),
    "a title's units": ("Power in kW and costs in ct/kWh\nname,pmin,pmax,linear\nA,20000,100000,1\n", 500),
    "a dash among the units": ("name,pmin,pmax,linear\n-,kW,kW,-\nA,20000,100000,10\n", 500),
    "an average beside a heat rate": (
        "pmin,pmax,No-load cost,Full load ave. cost (R/MWh),Incremental heat rate (Btu/kWh),Fuel "
        "cost\n20,100,200,22,10000,2\n",
        1200,
    ),
    "an accountant": ("name,pmin,pmax,fixed,linear\nA,20,100,(3),10\n", 497),
    "a nameplate": (
        "name,pmin,pmax,capacity,linear,Zone,Owner,Latitude,FOR,Commissioned\nA,20,100,110,10,North,Acme,51.2,0.04,1999\n",
        500,
    ),
    "long words": (
        (
            "Generator,Minimum Power Output (MW),Maximum Power Output (MW),Fixed Cost Coefficient "
            "($/h),Linear Cost Coefficient ($/MWh),Quadratic Cost Coefficient ($/MW²h)\n"
            "A,20,100,500,7,0.002\n"
        ),
        855,
    ),
}


@pytest.mark.parametrize("name", COSTS)
@pytest.mark.parametrize("purpose", ["dispatch", "commitment"])
def test_a_cost_needs_no_flags(name, purpose):
    text, at_50 = COSTS[name]
    (unit,) = read(text, purpose)
    assert (unit["p_min"], unit["p_max"], cost(unit, 50)) == pytest.approx((20, 100, at_50))


@pytest.mark.parametrize(
    ("headers", "cells", "rules"),
    [
        ("In Service", "No", {"in_service": False}),
        ("Status", "Out of service", {"in_service": False}),
        ("Retired", "yes", {"in_service": False}),
        ("status", "-4", {"initial_hours": -4}),
        ("Must-Run?", "Y", {"must_run": True}),
        ("Shutdown Cost ($),Start-Up Cost (k$)", "70,2", {"shutdown_cost": 70, "startup_cost": 2000}),
        ("Start cost ($/MW)", "7", {"startup_cost": 700}),
        ("Min Run Time (min),Min Down Time Hr", "90,4.5", {"min_up": 2, "min_down": 5}),
        (
            "Mindestlaufzeit (h),Mindeststillstandszeit (h),Anfahrkosten (€)",
            "3,2,9",
            {"min_up": 3, "min_down": 2, "startup_cost": 9},
        ),
        ("最小运行时间,最小停机时间,启动成本", "3,2,9", {"min_up": 3, "min_down": 2, "startup_cost": 9}),
        ("Ramp rate (%/min)", "0.5", {"ramp_up": 30, "ramp_down": 30}),
        ("Max Ramp Up (MW/min),Max Ramp Down (MW/min)", "1,2", {"ramp_up": 60, "ramp_down": 120}),
        ("Ramp (kW/min)", "500", {"ramp_up": 30, "ramp_down": 30}),
        ("Min down (weeks)", "1", {"min_down": 168}),
        ("SU (MW),SD (MW)", "30,40", {"startup_limit": 30, "shutdown_limit": 40}),
        ("Initial state", "OFF", {"initially_on": False}),
        (
            "Hot start cost,Cold start cost,Cold start hours,Min down",
            "5,9,4,2",
            {"startup_cost": 5, "cold_starts": [[7, 9]], "min_down": 2},
        ),
        ("HSC,CSC,Tcold,MDT", "5,9,0,1", {"startup_cost": 5, "cold_starts": [[2, 9]], "min_down": 1}),
        ("Max up time,Reserve (MW)", "1000000,0", {}),
    ],
)
def test_a_rule_is_modelled(headers, cells, rules):
    (unit,) = read(f"p_min,p_max,linear,{headers}\n20,100,10,{cells}\n", "commitment")
    assert {key: value for key, value in unit.items() if key not in ("p_min", "p_max", "fuels")} == rules


PLAIN = "p_min,p_max,linear\n20,100,10\n"


def beside(header, cell):
    return f"p_min,p_max,linear,{header}\n20,100,10,{cell}\n"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Availability", "0.9"),
        ("Available capacity (MW)", "80"),
        ("Number of units", "3"),
        ("VOM", "2"),
        ("Must run (MW)", "30"),
        ("Status", "Standby"),
        ("p_nom_extendable", "True"),
        ("Notes", "offline until May"),
    ],
)
@pytest.mark.parametrize("purpose", ["dispatch", "commitment"])
def test_a_column_without_which_the_answer_is_wrong_stops_the_run(header, cell, purpose):
    with pytest.raises(gs.InputError, match=f"--column .?ignore={header.split(' (')[0]}"):
        read(beside(header, cell), purpose)
    assert read(beside(header, cell), purpose, columns={"ignore": header}) == read(PLAIN, purpose)


@pytest.mark.parametrize(
    ("header", "cell", "may_change_a_dispatch"),
    [
        ("Spinning reserve (MW)", "10", True),
        ("CO2 cost ($/MWh)", "4", True),
        ("Penalty factor", "1.04", True),
        ("Tc", "5", True),
        ("Käynnistyskustannus", "900", True),
        ("Owner's share", "0.5", True),
        ("Max starts per day", "2", False),
        ("Max up time", "12", False),
        ("Start-up time (h)", "3", False),
    ],
)
@pytest.mark.parametrize("purpose", ["dispatch", "commitment"])
def test_a_rule_that_is_not_modelled_is_a_doubt(header, cell, may_change_a_dispatch, purpose):
    context, settled = Context(), Context.of(columns={"ignore": header})
    for one in (context, settled):
        assert read_units(beside(header, cell), purpose, one) == read(PLAIN, purpose)
    expected = [True] if purpose == "commitment" or may_change_a_dispatch else []
    assert ([repr(header) in doubt for doubt in context.doubts], settled.doubts) == (expected, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pmin,pmax,a,b,c,Fuel cost\n20,100,500,7,0.002,1.1\n", r"--column 'linear=b \[MMBtu/MWh\]'"),
        ("pmin,pmax,variable cost,heat rate,fuel price\n20,100,2,9,3\n", "--column 'vom=variable cost'"),
        ("pmin,pmax,heat rate\n20,100,9\n", "needs the price of fuel"),
        ("pmin,pmax,heat rate,fuel price ($/t)\n20,100,9,80\n", "price per unit of heat"),
        ("pmin,pmax,cost\n20,100,9\n", "--column linear=cost"),
        ("Min power,pmax,linear\n0.4,100,9\n", "shares of the capacity"),
        ("pmin,pmax,cost\n20,100,1 + 2P + 3P^3\n", "cannot read"),
        ("pmin,pmax,cost\n20,100,2P + __import__('os')\n", "cannot read"),
        (
            "pmin,pmax,linear,status\n20,100,9,1\n",
            "--column in_service=status or --column initial_hours=status",
        ),
        ("pmin,pmax,linear,hot start cost,cold start cost\n20,100,9,5,9\n", "--column cold_hours="),
        (
            "name,pmin,pmax,linear\nA,20,100,9\n\nname,min up,min down\nA,2,2\n",
            "a second table of the same kind",
        ),
    ],
)
def test_what_a_table_leaves_open_is_refused(text, message):
    with pytest.raises(gs.InputError, match=message):
        read(text, "commitment")


RTS = (
    "GEN UID,Bus ID,Gen ID,Unit Type,Fuel,MW Inj,V Setpoint p.u.,PMax MW,PMin MW,QMax MVAR,Min Down Time Hr,"
    "Min Up Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,"
    "Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,"
    "Non Fuel Shutdown Cost $,FOR,MTTF Hr,Scheduled Maint Weeks,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,"
    "Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3,VOM,Fuel Sulfur Content %,"
    "Emissions CO2 Lbs/MMBTU,Damping Ratio,Inertia MJ/MW,Base MVA,Unit X p.u.,Pump Load MW,"
    "Storage Roundtrip Efficiency\n"
    "1_ST_1,1,1,ST,Coal,50,1,100,40,9,3.5,8,2,12,6,2,90,60,30,5,7,0.02,900,2,2,0.4,0.7,1,NA,12000,8000,9000,NA,"
    "1,Unit-specific,210,0,3,120,0.3,0,0\n"
    "2_HY_1,2,1,HY,Hydro,50,1,50,0,9,0,0,50,0,0,0,0,0,0,0,0,0.01,900,2,0,1,0,0,0,3412,0,0,0,0,0,0,0,3,53,0.3,0,0\n"
    "3_SC_1,3,1,SC,Sync,0,1,0,0,200,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,50,85\n"
)


def test_rts_gmlc():
    steam, hydro, condenser = read(RTS, "commitment")
    assert [cost(steam, mw) for mw in (40, 70, 100)] == pytest.approx([1000, 1510, 2080])
    assert (steam["name"], steam["min_down"], steam["ramp_up"], steam["shutdown_cost"]) == (
        "1_ST_1",
        4,
        120,
        7,
    )
    assert (steam["startup_cost"], steam["cold_starts"]) == (65, [[6, 125], [12, 185]])
    assert (cost(hydro, 50), condenser["p_max"]) == (0, 0)
    assert gs.solve(gs.Dispatch.read(RTS, 135)).fun == pytest.approx(1795)
    assert gs.solve(gs.Commitment.read(RTS, "price\n30\n")).fun == pytest.approx(4500 - 2080 - 65)


def test_pypsa_commits_by_its_own_conventions():
    text = (
        "name,p_nom,p_min_pu,marginal_cost,committable,start_up_cost,min_up_time,up_time_before,down_time_before,"
        "ramp_limit_up,ramp_limit_start_up,stand_by_cost,active\n"
        "A,100,0.2,9,True,50,3,0,5,0.3,0.4,7,True\nB,50,0.5,9,False,0,0,1,0,,1.0,0,False\n"
    )
    first, second = read(text, "commitment")
    assert (first["initial_hours"], first["ramp_up"], first["startup_limit"], cost(first, 0)) == (
        -5,
        30,
        40,
        7,
    )
    assert (second["must_run"], second["in_service"], "startup_limit" in second) == (True, False, False)


def test_genx_gives_its_limits_and_starts_per_megawatt():
    text = (
        "Resource,Existing_Cap_MW,Max_Cap_MW,Var_OM_Cost_per_MWh,Heat_Rate_MMBTU_per_MWh,Fuel,Cap_Size,"
        "Start_Cost_per_MW,Start_Fuel_MMBTU_per_MW,Ramp_Up_Percentage,Min_Power\nA,0,-1,3,7,NG,200,90,2,0.5,0.4\n"
    )
    (unit,) = read(text, "commitment", values={"fuel_price.NG": 4})
    assert (unit["p_min"], unit["p_max"], unit["ramp_up"], cost(unit, 100)) == (80, 200, 100, 3100)
    assert unit["startup_cost"] == 200 * (90 + 2 * 4)


def test_merged_cells_complete_the_headers():
    text = ",,,Start-up cost,,Ramp,,\npmin,pmax,b,Hot,Cold,Up,Down,cold hours\n20,100,9,5,8,30,40,1\n"
    (unit,) = read(text, "commitment")
    assert (unit["startup_cost"], unit["cold_starts"], unit["ramp_up"], unit["ramp_down"]) == (
        5,
        [[3, 8]],
        30,
        40,
    )


def test_a_data_frame_obeys_the_rules_of_a_file():
    frame = pd.DataFrame({"p_min": 0, "p_max": 100, "linear": [20, 30], "in_service": [False, True]})
    assert gs.solve(gs.Dispatch(frame, 80)).x.tolist() == [0, 80]
    (doubt,) = gs.Dispatch(frame.assign(reserve=5), 80).doubts
    assert doubt.endswith("ignore=reserve")


def test_where_keeps_units_and_passes_over_a_table_that_it_is_not_meant_for():
    units = "name,pmax,linear,carrier\nA,9,1,gas\nB,9,2,coal\nC,9,3,oil\n"
    assert [unit["name"] for unit in read(units, where={"carrier": ["Gas", "oil"]})] == ["A", "C"]
    market = "hour,Name,price\n1,EAST,5\n1,WEST,7\n"
    assert gs.solve(gs.Commitment.read(units, market, where={"Name": "WEST"})).fun == 9 * (6 + 5 + 4)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A"])
def test_an_error_cell_is_named_by_its_address(tmp_path, error):
    book = openpyxl.Workbook()
    for row in (["p_min", "p_max", "linear", "p0", "ramp"], [0, 9, 1, 5, 2], [0, 9, 1, 5, error]):
        book.active.append(row)
    book.save(tmp_path / "units.xlsx")
    with pytest.raises(gs.InputError, match=f"cell E3, .*{error}"):
        read(tmp_path / "units.xlsx")


def test_an_error_cell_of_an_open_document(tmp_path):
    plain = io.BytesIO()
    pd.DataFrame({"p_max": [9], "linear": [1], "ramp": ["#REF!"]}).to_excel(plain, engine="odf", index=False)
    error = b'office:string-value="" xmlns:c="urn:c" c:value-type="error"'
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "units.ods", "w") as copy:
        for part in source.namelist():
            copy.writestr(part, source.read(part).replace(b'office:string-value="#REF!"', error))
    with pytest.raises(gs.InputError, match=r"cell C2, .*#REF!"):
        read(tmp_path / "units.ods")


@pytest.mark.parametrize(
    ("encoding", "names", "told"),
    [
        ("cp932", ["東京火力", "発電所２号"], "Shift-JIS"),
        ("cp932", ["タービン", "B"], "Shift-JIS"),
        ("gbk", ["一号机组", "北京电厂"], "GBK"),
        ("gbk", ["机组1", "机组2"], "GBK"),
        ("cp949", ["당진화력", "보령발전소"], "EUC-KR"),
        ("cp1251", ["Сургутская ГРЭС", "Блок 2"], "Windows-1251"),
        ("cp1252", ["Süd", "Größe"], "Windows-1252"),
        ("cp1252", ["São João", "Estação"], "Windows-1252"),
        ("cp1252", ["Ö", "Åä"], "Windows-1252"),
    ],
)
def test_code_pages_are_told_apart(tmp_path, encoding, names, told):
    notes, path = [], tmp_path / "units.csv"
    path.write_bytes("".join(["name,p_max,linear\n", *(f"{name},9,1\n" for name in names)]).encode(encoding))
    assert [unit["name"] for unit in read_units(path, "dispatch", Context(notes=notes))] == names
    assert f"read as {told}" in notes[0]


@pytest.mark.parametrize("losses", ["B = 1e-4 * [1 0; 0 2];\n", "B = [1, 0\n 0, 2] * 10^-4\nB00 = 0\n"])
def test_a_matrix_of_losses_with_its_factor(losses):
    problem = gs.Dispatch.read("pmax,linear\n100,10\n50,30\n", 120, losses)
    assert problem._case.record()["losses"]["B"] == [[1e-4, 0], [0, 2e-4]]

"""A PyPSA folder gives its optimum, or a message that names the file, the element and the field."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._cli import main
from gridswarm._io.formats.pypsa_folder import folder_files
from gridswarm._io.formats.pypsa_folder.case import read_folder
from gridswarm._io.reading.context import Context
from pypsa_folders import (
    COMMITMENT,
    GRID,
    HYDRO,
    OVERLAP,
    RAMPS,
    WEIGHTS,
    changed,
    read,
    series,
    snapshots,
    town,
    write,
)

GRID_COST, HYDRO_COST, WEIGHTS_COST, COMMITMENT_COST = 32657.159797, 31951.331813, 66946.808016, 135176.0
TWO_PLANTS = "name,bus,p_nom,marginal_cost\nCoal,Town,100,20\nGas,Town,100,70\n"


@pytest.fixture
def solved(tmp_path):
    """The result, and the notes but for the one that every folder has."""

    def solve(files, encoding="utf-8", **options):
        problem, context = read(write(tmp_path, files, encoding), **options)
        result = gs.solve(problem)
        assert (result.success, context.doubts) == (True, [])
        assert "added to PyPSA's model in Python" in context.notes[-1]
        return result, " ".join(context.notes[:-1])

    return solve


@pytest.fixture
def refusal(tmp_path):
    def message(files, **options):
        with pytest.raises(gs.InputError) as caught:
            read_folder(write(tmp_path, files), Context.of(**options))
        return str(caught.value)

    return message


def cost(value):
    return pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("files", "least", "prices"),
    [
        (WEIGHTS, WEIGHTS_COST, {"Town": [8.888964, 9.444369, 85, 85, 58, 20]}),
        (HYDRO, HYDRO_COST, {"Town": [26] * 3 + [64] * 4, "Cells": [27.368421] * 3 + [60.16] * 4}),
        (GRID, GRID_COST, {"B": [9, 32.112573, 9], "E": [9, 51.872922, 9], "Isle": [0, 49.298006, 150]}),
        (COMMITMENT, COMMITMENT_COST, {"Town": [22, -1, 45, 53, 90, 55, 22, 22]}),
        (OVERLAP, -6099, {}),  # PyPSA charges and discharges at once, for -6,411
    ],
)
def test_costs_and_prices(files, least, prices, solved):
    result, notes = solved(files)
    assert (result.fun, notes) == (cost(least), "")
    found = dict(zip(result.schedule["bus"], result.schedule["nodal_price"], strict=True))
    for bus, price in prices.items():
        assert found[bus][: len(price)] == pytest.approx(price, abs=1e-5)


def test_outages_take_lines_and_transformers_with_all_their_circuits(solved):
    result, notes = solved(GRID, outages="all")
    assert result.fun == cost(68023.5)
    assert list(result.schedule["line"]) == ["1", "2", "3", "4", "transformer 1", "transformer 2"]
    assert "num_parallel is above 1 for lines '1' and '2'" in notes
    assert "for line '2':" in solved(GRID, outages="2, transformer 1")[1]
    assert solved(GRID, outages=["3"])[1] == ""


def test_ramps_are_upper_limits_and_a_note_says_that_pypsa_differs(solved):
    result, notes = solved(RAMPS)  # PyPSA gives 11,650
    assert (result.fun, result.schedule["on"][0].tolist()) == (cost(7900), [0, 1, 1, 1, 1, 0])
    assert "may cost more, because of generator 'Coal'" in notes
    at_its_minimum = changed(RAMPS, "generators", "Coal", ramp_limit_start_up=0.5, ramp_limit_shut_down=0.5)
    assert solved(at_its_minimum)[1] == ""


@pytest.mark.parametrize(
    ("cells", "on"),
    [
        ({"min_up_time": 3, "marginal_cost": 99}, [1, 1, 0, 0]),
        ({"min_up_time": 3, "marginal_cost": 99, "up_time_before": 0}, [0, 0, 0, 0]),
        ({"min_down_time": 3, "down_time_before": 1}, [0, 0, 1, 1]),
        ({"min_down_time": 3, "up_time_before": 0}, [1, 1, 1, 1]),
        ({"p_max_pu": 0.1}, [0, 0, 0, 0]),
    ],
)
def test_the_state_before_the_first_snapshot(cells, on, solved):
    files = changed(town([50] * 4, TWO_PLANTS), "generators", "Coal", committable=True, p_min_pu=0.2, **cells)
    assert solved(files)[0].schedule["on"][0].tolist() == on


def test_a_market_is_a_generator_with_a_negative_minimum(solved):
    files = town([0, 0], "name,bus,p_nom,p_min_pu\nMarket,Town,50,-1\n") | {
        "loads": None,
        "loads-p_set": None,
    }
    files["generators-marginal_cost"] = series(Market=[10, 90])
    files["storage_units"] = "name,bus,p_nom\nMarket,Town,20\n"
    result, notes = solved(files)
    assert result.fun == cost(-20 * 80)
    assert "goes by 'storage unit Market'" in notes


def test_a_store_earns_its_marginal_cost_by_charging_and_may_go_into_debt(solved):
    files = town([50, 150], TWO_PLANTS, stores="name,bus,e_nom,marginal_cost\nTank,Town,30,75\n")
    assert solved(files)[0].fun == cost(80 * 20 + 100 * 20 + 50 * 70 - 30 * 75)
    files = town([150, 50], TWO_PLANTS, stores="name,bus,e_nom,e_min_pu\nTank,Town,30,-1\n")
    result, notes = solved(files)
    assert result.fun == cost(150 * 20 + 20 * 70)
    assert "'Tank' is counted from -30 MWh" in notes


def test_a_store_that_starts_above_its_minimum(solved):
    tank = "name,bus,e_nom,e_min_pu,e_initial,standing_loss\nTank,Town,30,0.1,20,0.5\n"
    result, notes = solved(town([150], TWO_PLANTS, stores=tank))
    assert (result.fun, result.schedule["level"].item(), notes) == (cost(2000 + 33 * 70), cost(3), "")


def test_a_reservoir_may_start_overfull_and_have_no_pump(solved):
    dam = "name,bus,p_nom,p_min_pu,efficiency_store,state_of_charge_initial\nDam,Town,40,0,0,60\n"
    assert solved(town([130, 130], TWO_PLANTS, storage_units=dam))[0].fun == cost(200 * 20)


def test_infinite_sizes(solved):
    result, notes = solved(changed(town([500, 900], TWO_PLANTS), "generators", "Gas", p_nom="inf"))
    assert (result.fun, result.schedule["nodal_price"].tolist()) == (cost(4000 + 1200 * 70), [[70, 70]])
    assert "the infinite p_nom of generator 'Gas'" in notes
    assert solved(changed(GRID, "lines", "3", s_nom="inf"))[0].fun == cost(26513.9)


def test_a_store_can_fill_within_one_short_step(solved):
    files = town([50, 150], TWO_PLANTS, stores="name,bus,e_nom\nTank,Town,10\n")
    files["snapshots"] = snapshots(range(2), ["1,0.25,1"] * 2)
    assert solved(files)[0].fun == cost(190 * 20 + 10 * 70)


def test_a_blank_ramp_beside_a_given_one_is_the_nominal_power(solved):
    files = changed(town([-100, 100], TWO_PLANTS), "generators", "Coal", p_min_pu=-1, ramp_limit_start_up=1)
    assert solved(files)[0].x[0] == pytest.approx([-100, 0])


def test_ohms_are_at_the_voltage_of_the_first_bus(tmp_path):
    files = town(
        [50], TWO_PLANTS, buses="name,v_nom\nTown,10\nB,20\n", lines="name,bus0,bus1,x\nL,Town,B,3\n"
    )
    (line,) = read_folder(write(tmp_path, files), Context())["network"]["lines"]
    assert line["reactance"] == pytest.approx(3)


def test_a_line_without_a_rating_carries_nothing(solved):
    files = changed(town([50], TWO_PLANTS, buses="name\nTown\nMine\n"), "generators", "Coal", bus="Mine")
    assert solved(files | {"lines": "name,bus0,bus1,x\nL,Mine,Town,1\n"})[0].fun == cost(50 * 70)


def test_a_bus_without_anything_and_a_line_from_a_bus_to_itself(solved):
    files = GRID | {"buses": GRID["buses"] + "Spare,20\n", "lines": GRID["lines"] + "6,A,A,,5,0,1,9,1,True\n"}
    assert solved(files)[0].fun == cost(GRID_COST)
    assert solved(files, outages="all")[0].fun == cost(68023.5)


def test_own_line_types_add_to_the_standard_ones(solved):
    files = changed(GRID, "lines", "1", type="Ours")
    files["line_types"] = "name,x_per_length\nOurs,0.246\nNAYY 4x50 SE,9\n"
    result, notes = solved(files)
    assert result.fun == cost(GRID_COST)
    assert "the standard figures hold for 'NAYY 4x50 SE'" in notes


def test_notes_on_flows_that_pypsa_shares_otherwise(solved):
    assert "'electricity'" in solved(changed(GRID, "buses", "A", carrier="electricity"))[1]
    files = town([50], TWO_PLANTS, buses="name\nTown\nA\nB\n", lines="name,bus0,bus1\n1,Town,A\n2,A,B\n")
    assert solved(files)[1] == ""
    assert (
        "without reactance, as that of line '3'"
        in solved(files | {"lines": files["lines"] + "3,B,Town\n"})[1]
    )


def test_results_investment_data_and_inactive_rows_are_passed_over(solved):
    files = changed(
        GRID, "generators", "Gas", p_nom_opt=9, capital_cost=5, efficiency=0.4, owner="us", sign=1
    )
    files = changed(files, "lines", "5", s_nom_extendable=True, bus0="Nowhere", x="?")
    files = changed(files, "links", "Cable", bus2="", efficiency2=0.5, delay2=0)
    files |= {
        "stores.png": "a picture",
        "generators-p": series(Gas=[1]),
        "generators-efficiency": series(Gas=[1, 2, 3]),
        "generators-p_set": series(Gas=["", "", ""]),
        "links-mu_upper": series(Cable=[1, 2, 3]),
        "lines-s_max_pu": series(**{"5": [0, 0, 0], "3": [1, 0.55, 1]}),
        "investment_periods": "period,objective,years\n",
        "shunt_impedances": "name,bus,g\nS,A,1\n",
    }
    result, notes = solved(files)
    assert (result.fun, notes) == (cost(GRID_COST), "")


@pytest.mark.parametrize(
    ("files", "file", "row", "field", "value"),
    [
        (GRID, "generators", "Gas", "p_nom_extendable", True),
        (GRID, "generators", "Gas", "p_nom_set", 5),
        (GRID, "generators", "Coal", "p_set", 0),
        (GRID, "generators", "Coal", "sign", 0.001),
        (GRID, "generators", "Coal", "maintainable", True),
        (GRID, "generators", "Coal", "committable", "maybe"),
        (GRID, "generators", "Coal", "bus", "Z"),
        (GRID, "generators", "Coal", "p_nom", -1),
        (GRID, "generators", "Coal", "p_min_pu", 1.5),
        (GRID, "generators", "Coal", "marginal_cost", "#N/A"),
        (GRID, "generators", "Coal", "marginal_cost", "inf"),
        (GRID, "generators", "Coal", "marginal_cost_quadratic", -1),
        (GRID, "loads", "Works", "sign", 1),
        (GRID, "links", "Cable", "bus2", "A"),
        (GRID, "links", "Cable", "bus4", "A"),
        (GRID, "links", "Cable", "delay", 1),
        (GRID, "links", "Cable", "committable", True),
        (GRID, "links", "Cable", "ramp_limit_down", 0.5),
        (GRID, "links", "Cable", "p_set", 5),
        (GRID, "links", "Cable", "p_nom", "inf"),
        (GRID, "links", "Cable", "p_nom_extendable", "TRUE"),
        (GRID, "links", "Cable", "marginal_cost_quadratic", 0.1),
        (GRID, "lines", "2", "type", "No such type"),
        (GRID, "lines", "2", "v_ang_max", 30),
        (GRID, "lines", "2", "s_nom_extendable", 1),
        (GRID, "lines", "1", "num_parallel", 0),
        (GRID, "buses", "A", "v_nom", 0),
        (GRID, "transformers", "2", "phase_shift_max", 10),
        (GRID, "transformers", "2", "type", "160 MVA 380/110 kV"),
        (GRID, "transformers", "2", "s_nom", ""),
        (COMMITMENT, "generators", "Gas", "p_min_pu", -0.1),
        (COMMITMENT, "generators", "Gas", "p_nom_mod", 70),
        (COMMITMENT, "generators", "Gas", "p_nom", "inf"),
        (COMMITMENT, "generators", "Gas", "min_up_time", 1.5),
        (COMMITMENT, "generators", "Coal", "p_init", 500),
        (HYDRO, "storage_units", "Pumped", "p_store_set", 1),
        (HYDRO, "storage_units", "Pumped", "p_dispatch_set", 1),
        (HYDRO, "storage_units", "Pumped", "efficiency_store", 0),
        (HYDRO, "storage_units", "Pumped", "efficiency_dispatch", 1.1),
        (HYDRO, "storage_units", "Pumped", "state_of_charge_set", 121),
        (HYDRO, "storage_units", "Pumped", "marginal_cost_quadratic", 1),
        (HYDRO, "stores", "Pack", "e_set", 5),
        (HYDRO, "stores", "Pack", "e_nom_extendable", True),
    ],
    ids=lambda value: "" if isinstance(value, dict) else None,
)
def test_a_cell_that_stops_the_run(files, file, row, field, value, refusal):
    message = refusal(changed(files, file, row, **{field: value}))
    assert re.search(rf"{file}\.csv, [a-z ]+ '{row}', {field}: ", message), message
    assert ("fix_optimal_capacities" in message) == field.endswith("_extendable")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (changed(GRID, "links", "Cable", p_min_pu=-1), "links.csv, link 'Cable', efficiency: .* backwards"),
        (changed(GRID, "buses", "C", carrier="DC"), "lines.csv, line '2', bus1: bus 'C' has the carrier DC"),
        ({"global_constraints": "name,constant\nCO2,5\n"}, "global_constraints.csv, constraint 'CO2'"),
        ({"investment_periods": "period,years\n2030,5\n"}, "investment_periods.csv, period '2030'"),
        ({"processes": "name,active\nOld,False\nKiln,\n"}, "processes.csv, process 'Kiln'"),
        ({"snapshots": ",period,timestep\n0,2030,1\n"}, "snapshots.csv, column period"),
        ({"buses": "scenario,name\nlow,A\n"}, "buses.csv, column scenario"),
        (
            {"generators-marginal_cost-pw": "name,Gas,Gas\nattribute,p_pu,marginal_cost\n"},
            "'Gas' has a piece",
        ),
        ({"generators-p_set": series(Gas=["", 5, ""])}, "p_set.csv, generator 'Gas', p_set .* set point"),
        ({"generators-ramp_limit_up": series(Gas=[1, 1, 0.5])}, "'Gas', ramp_limit_up .* a series"),
        ({"transformers-phase_shift": series(**{"2": [1, 2, 3]})}, "'2', phase_shift .* a series"),
        ({"generators-p_max_pu": series(Wind=[1, 1])}, "p_max_pu.csv: .*'Wind' has 2 rows, .* 3 snapshots"),
        ({"generators-p_max_pu": series(Gas=[1] * 3, Wind=[1, "", 1])}, "'Wind', .* 01:00: it is blank"),
        ({"generators-p_max_pu": series(Wind=[1, 1, -1])}, "p_max_pu.csv, .* 02:00: it is below p_min_pu"),
        ({"generators-p_max_pu": "Wind\n1\n1\n1\n"}, "first column must number the snapshots"),
        ({"generators-p_max_pu": ",Wind,Wind\n0,1,1\n1,1,1\n2,1,1\n"}, "the column 'Wind' 2 times"),
        ({"snapshots": snapshots(range(3), ["1,1,1", "0,1,1", "1,1,1"])}, "row 3, objective: .* above 0"),
        ({"snapshots": None}, "has 3 rows, but the folder has 1 snapshot"),
        ({"loads": GRID["loads"] + "City,A,5\n"}, "loads.csv: 2 rows are named 'City'"),
        ({"loads": GRID["loads"] + "Mill,A,5,5\n"}, "loads.csv, row 7: it has 4 cells"),
        ({"loads": GRID["loads"] + '"Mill,A,5\n'}, "loads.csv, row 7: a quote is left open"),
        ({"loads": "name;bus;p_set\nCity;A;1,234\n"}, "'City', p_set: '1,234' could be 1.234 or 1234"),
        ({"loads": "name,node\nCity,A\n"}, "loads.csv: its header, .* lacks bus"),
        ({"links": None, "links.xlsx": "PK"}, "links.xlsx: only links.csv is read"),
        ({"buses": None}, "this folder has no buses.csv"),
        ({"generators": None}, "no active generator"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else None,
)
def test_a_file_that_stops_the_run(files, words, refusal):
    assert re.search(words, refusal(GRID | files))


def test_too_many_buses_and_snapshots_are_refused_before_the_series_are_read(refusal):
    buses = GRID["buses"] + "".join(f"{at},1\n" for at in range(995))
    message = refusal(GRID | {"buses": buses, "snapshots": series(snapshot=range(1000))})
    assert "1,001 buses over 1,000 snapshots pass the limit" in message


@pytest.mark.filterwarnings("ignore:rules that were added")
def test_a_dispatch_takes_a_folder_without_committables(tmp_path):
    result = gs.solve(gs.DynamicDispatch.read(write(tmp_path, WEIGHTS)))
    assert (result.fun, result.schedule["time"][1]) == (cost(WEIGHTS_COST), "2030-05-06 03:00")
    with pytest.raises(gs.InputError, match=r"generator 'Coal', committable: .* `gridswarm commit`"):
        gs.DynamicDispatch.read(write(tmp_path, COMMITMENT))


def test_the_commands(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return ended.value.code, "".join(capsys.readouterr())

    (netcdf := tmp_path / "grid.nc").write_bytes(b"\x89HDF")
    grid, growing = write(tmp_path, GRID), write(tmp_path, changed(GRID, "lines", "2", s_nom_extendable=True))
    for arguments, code, words in (
        (["commit", grid, "--outages", "all", "--strict"], 0, "cost 68,023.50"),
        (["commit", write(tmp_path, OVERLAP)], 0, "its cost is -6,411"),
        (
            ["inspect", grid],
            0,
            "6 buses, 4 lines, 2 transformers, 1 link, 6 generators, 5 loads; 3 snapshots",
        ),
        (["commit", growing], 2, "lines.csv, line '2', s_nom_extendable"),
        (["inspect", growing], 2, "lines.csv, line '2', s_nom_extendable"),
        (["commit", netcdf], 2, "export_to_csv_folder"),
        (["inspect", netcdf, "--as", "weather"], 2, "write one place out"),
        (["commit", grid, "--out", grid / "loads.csv"], 2, "loads.csv"),
    ):
        ended, printed = run(*arguments)
        assert (ended, words in printed) == (code, True), printed
    assert (grid / "loads.csv").read_text() == GRID["loads"]


def test_only_pypsas_files_are_inputs(tmp_path):
    files = folder_files(write(tmp_path, GRID | {"plan": "hour\n"}))
    assert {Path(file).stem for file in files} == set(GRID)


@pytest.mark.parametrize(
    ("files", "words", "label"),
    [
        (changed(GRID, "generators", "Gas", P_min_pu=0.5), "is like p_min_pu", "P_min_pu"),
        (changed(GRID, "generators", "Gas", ramp_limits_up=0.5), "is like ramp_limit_up", "ramp_limits_up"),
        (
            {"generators-pmin_pu": series(Gas=[1, 1, 1])},
            "like generators-p_min_pu.csv",
            "generators-pmin_pu.csv",
        ),
        ({"stores (1)": "name,bus\nS,A\n"}, "like stores.csv", "stores (1).csv"),
        ({"links-p_max_pu": series(cable=[0, 0, 0])}, "links.csv has no 'cable'", "links-p_max_pu.csv"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else None,
)
def test_what_may_be_a_misnamed_input_is_a_doubt(files, words, label, tmp_path, solved):
    (doubt,) = read(write(tmp_path, GRID | files))[1].doubts
    assert words in doubt
    assert f"ignore={label}" in doubt
    assert solved(GRID | files, columns={"ignore": label}, strict=True)[0].fun == cost(GRID_COST)


def resaved(files, cell=str, head="", **dialect):
    saved = {}
    for name, text in files.items():
        out = io.StringIO()
        csv.writer(out, **dialect).writerows(map(cell, row) for row in csv.reader(text.splitlines()))
        saved[name] = head + out.getvalue()
    return saved


def german_excel(cell):
    if stamp := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d) (\d\d:\d\d):00", cell):
        return stamp.expand(r"\3.\2.\1 \4")
    words = {"True": "WAHR", "False": "FALSCH", "-inf": "#NAME?", "Town": "Köln; Süd"}
    return cell.replace(".", ",") if re.fullmatch(r"-?\d+\.\d+", cell) else words.get(cell, cell)


@pytest.mark.parametrize(
    ("files", "least"),
    [(GRID, GRID_COST), (HYDRO, HYDRO_COST), (WEIGHTS, WEIGHTS_COST), (COMMITMENT, COMMITMENT_COST)],
)
def test_folders_as_people_save_them(files, least, solved):
    numbered = {"Town": "007", "Gas": "7", "Coal": "1e3", "Demand": "NA", "True": "1", "False": "0.0", "": ""}
    capitals = {"True": "TRUE", "False": "FALSE", "inf": "Inf", "-inf": "-Infinity"}
    padded = {name: text.replace("\n", ",,\n") + ",,,\n\n" for name, text in files.items()}
    for saved, encoding in (
        (resaved(files, german_excel, delimiter=";"), "cp1252"),
        (resaved(files, german_excel, head="sep=;\n", delimiter=";"), "utf-8-sig"),
        (resaved(files, lambda cell: numbered.get(cell, cell), quoting=csv.QUOTE_ALL), "utf-8"),
        (resaved(files, lambda cell: capitals.get(cell, cell), delimiter="\t"), "utf-16"),
        ({f"{name.title()}.CSV": f"Exported on Monday\n\n{text}" for name, text in padded.items()}, "utf-8"),
    ):
        result, _ = solved(saved, encoding)
        assert (result.fun, len(result.schedule["bus"])) == (cost(least), files["buses"].count("\n") - 1)


def test_a_row_above_the_header_and_accents_in_either_form(solved):
    files = {name: text.replace("Isle", "I\u0302le") for name, text in GRID.items()}
    files["buses"] = "Place,Ratings\n" + GRID["buses"].replace("Isle", "\xcele")
    assert solved(files)[0].fun == cost(GRID_COST)


def test_a_long_outline_in_a_cell(solved):
    limit = csv.field_size_limit()
    files = changed(GRID, "lines", "1", geometry='"SRID=4326;LINESTRING(' + "9.5 52.3," * 20_000 + ')"')
    assert (solved(files)[0].fun, csv.field_size_limit()) == (cost(GRID_COST), limit)


@pytest.mark.parametrize("header", ["name,weightings", ",weightings", "snapshot,objective"])
def test_old_folders_have_stamps_as_their_first_column(header, solved):
    stamps = ["2030-05-06 00:00:00", "2030-05-06 03:00:00"]
    files = town([150, 50], TWO_PLANTS.replace("name", "Generator"))
    files["snapshots"] = f"{header}\n{stamps[0]},3\n{stamps[1]},2\n"
    files["loads-p_set"] = f"name,Demand\n{stamps[0]},150\n{stamps[1]},50\n"
    result, notes = solved(files)
    assert (result.fun, notes) == (cost(3 * 5500 + 2 * 1000), "")
    files["loads-p_set"] = f"name,Demand\n{stamps[1]},150\n{stamps[0]},50\n"
    result, notes = solved(files)
    assert result.fun == cost(3 * 5500 + 2 * 1000)
    assert "by position, not by label" in notes


def test_one_old_weighting_counts_for_all_three(solved):
    new = WEIGHTS | {"snapshots": snapshots(range(6), ["2,2,2"] * 6)}
    old = WEIGHTS | {"snapshots": series(weightings=[2] * 6)}
    assert solved(old)[0].fun == cost(solved(new)[0].fun)


def test_without_snapshots_there_is_one(solved):
    files = {
        "buses": "name\nTown\n",
        "generators": TWO_PLANTS,
        "loads": "name,bus,p_set\n1,Town,70\n2,Town,40\n",
    }
    assert solved(files)[0].fun == cost(2700)


DAYS = town(
    [10, 20, 110, 120, 50, 60],
    "name,bus,p_nom,marginal_cost,e_sum_max\nCoal,Town,100,20,190\nGas,Town,100,70,inf\n",
    snapshots=snapshots(range(0, 72, 12)),
    storage_units="name,bus,p_nom,state_of_charge_initial\nBattery,Town,5,5\n",
)


def test_a_day_takes_the_folders_initial_state_and_energy_limits(tmp_path, solved):
    result, notes = solved(DAYS, day="2030-05-07")
    assert result.fun == cost(190 * 20 + 35 * 70)
    assert "hold just before 2030-05-07 00:00" in notes
    assert re.search("e_sum_max of generator 'Coal' .* not scaled", notes)
    record = read_folder(write(tmp_path, DAYS), context := Context.of(start="2030-05-08"))
    assert (record["time"], record["loads"]["Town"].tolist()) == (
        ["2030-05-08 00:00", "2030-05-08 12:00"],
        [50, 60],
    )
    (echo,) = context.finish()
    assert echo.endswith(
        "2 generators, 1 storage unit, 1 load; 2 of 6 snapshots, 2030-05-08 00:00 to 2030-05-08 12:00"
    )


def test_a_day_needs_dates_that_cover_it(refusal, solved):
    assert "run from 2030-05-06 00:00 to 2030-05-08 12:00" in refusal(
        DAYS, start="2030-05-07", end="2030-05-09"
    )
    assert "snapshots such as '0'" in refusal(
        DAYS | {"snapshots": series(snapshot=range(6))}, day="2030-05-07"
    )
    hours = [f"5/{day}/2030 {hour}:00" for day in (6, 7, 8) for hour in (0, 12)]
    assert solved(DAYS | {"snapshots": series(snapshot=hours)}, day="2030-05-07")[0].fun == cost(6250)
    one_day = DAYS | {"snapshots": series(snapshot=[f"5/6/2030 {hour}:00" for hour in range(6)])}
    assert "--day-first or --month-first" in refusal(one_day, day="2030-05-06")
    assert np.shape(solved(one_day, day="2030-05-06", month_first=True)[0].x) == (3, 6)


def test_the_account_has_the_range_of_each_field_and_the_fate_of_each_column(tmp_path):
    files = changed(GRID, "generators", "Gas", capital_cost=5, owner="us")
    (reading,) = read(write(tmp_path, files))[1].readings
    assert reading.fields["generators.p_nom"].span() == "50 to 1,100 MW"
    assert reading.fields["loads.p_set (series)"].span() == "90 to 560 MW"
    assert reading.unused == ["generators.capital_cost", "generators.owner"]

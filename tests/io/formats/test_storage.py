"""A table of stores, however it is headed."""

import pytest

import gridswarm as gs
from gridswarm._io.formats.storage import read_storage
from gridswarm._io.formats.survey import survey
from gridswarm._io.reading.context import Context

SIZE = {"name": "B", "power": 10, "energy": 20}
LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}


def read(text, **said):
    context = Context.of(**said)
    (store,) = read_storage(text + "\n", context)
    context.finish()
    return store, context


def beside(headers, cells):
    return f"name,power,energy,{headers}\nB,10,20,{cells}"


@pytest.mark.parametrize(
    ("text", "rest"),
    [
        ("Battery;Power (kW);Energy (GWh)\nB;10000;0,02", {}),
        ("name,Capacity (MWh),Capacity (MW)\nB,20,10", {}),
        ("name,Power,Capacity\nB,10,20", {}),
        ("name,kW,kWh\nB,10000,20000", {}),
        ("name,power_mw,capacity_mwh\nB,10,20", {}),
        ("name,power,energy\nB,10 MW,20000 kWh", {}),
        ("name,Rated power (MW),Duration (h)\nB,10,2", {}),
        ("name,Storage capacity (MWh),Duration (min)\nB,20,120", {}),
        ("Speicher;Leistung [MW];Kapazität [MWh]\nB;10;20", {}),
        ("name,B\npower,10\nenergy,20", {}),
        ("name,Max discharge (MW),Max charge (MW),Energy capacity (MWh)\nB,10,8,20", {"charge_power": 8}),
        (beside("Round-trip efficiency (%)", "81"), LOSSY),
        (beside("RTE", "81%"), LOSSY),
        (beside("RTE,eta_charge", "0.81,0.9"), LOSSY),
        (beside("RTE,eta_discharge", "0.72,0.9"), LOSSY | {"charge_efficiency": 0.8}),
        (beside("Charging efficiency,Discharging efficiency", "90,90"), LOSSY),
        (beside("Ladewirkungsgrad (%),Entladewirkungsgrad (%)", "90,90"), LOSSY),
        (beside("Min SoC (%),Max SoC (%)", "10,90"), {"soc_min": 0.1, "soc_max": 0.9}),
        (beside("soc_min,soc_max", "1,90"), {"soc_min": 0.01, "soc_max": 0.9}),
        (
            beside("Initial energy (MWh),Final level (kWh)", "5,10000"),
            {"soc_initial": 0.25, "soc_final": 0.5},
        ),
        (beside("Self-discharge (%/day)", "50"), {"standing_loss": 1 - 0.5 ** (1 / 24)}),
        (beside("standing_loss,inflow (kW)", "0.01,500"), {"standing_loss": 0.01, "inflow": 0.5}),
        (beside("Degradation cost (ct/kWh)", "0.3"), {"linear": 3}),
        (beside("Capex ($/kWh),Chemistry,Latitude,duration", "300,LFP,52.1,2"), {}),
        (beside("soc_initial,cyclic", "0.5,yes"), {}),
        (beside("Efficiency (charge),Efficiency (discharge)", "0.9,0.9"), LOSSY),
        (beside("Self-discharge (% per 24 h)", "50"), {"standing_loss": 1 - 0.5 ** (1 / 24)}),
        (
            "name,p_nom,max_hours,p_min_pu,p_max_pu,cyclic_state_of_charge\nB,20,1,0,0.5,True",
            {"charge_power": 0},
        ),
        ("name,p_nom,max_hours,state_of_charge_initial\nB,10,2,1", {"soc_initial": 0.05, "soc_final": 0}),
    ],
)
def test_a_clean_table_has_no_doubts(text, rest):
    store, context = read(text)
    assert (store, context.doubts) == (pytest.approx(SIZE | rest), [])
    assert survey(text + "\n", None, Context()).kind == "storage"


@pytest.mark.parametrize(
    ("text", "words", "columns"),
    [
        (beside("Zeta", "3"), "'Zeta' is not understood", {"ignore": "Zeta"}),
        (beside("Max cycles per day", "1.5"), "looks like a rule", {"ignore": "Max cycles per day"}),
        (beside("Depth of discharge (%)", "80"), "looks like a rule", {"ignore": "Depth of discharge"}),
        (beside("Grid fee", "4"), "looks like a cost", {"linear": "Grid fee"}),
        (beside("efficiency", "0.81"), "round trip, not of each way", {"one_way_efficiency": "efficiency"}),
        (beside("duration", "4"), "not the energy over the power", {"ignore": "duration"}),
        (beside("soc_initial", "10"), "per cent, not MWh", {"soc_initial": "soc_initial [MWh]"}),
        (beside("soc_min (%)", "0.1"), "though it is at most 1", {"soc_min": "soc_min [pu]"}),
        (beside("self discharge (%)", "2"), "in each hour", {"standing_loss": "self discharge [%/month]"}),
        (beside("standing_loss (%/a)", "2"), "in each hour", {"standing_loss": "standing_loss [%/year]"}),
        (beside("Charge rate (C)", "0.5"), "such as a C-rate", {"charge_power": "Charge rate [MW]"}),
        (beside("Initial energy", "0.5"), "not MWh", {"soc_initial": "Initial energy [MWh]"}),
        (beside("Cost ($/kWh)", "300"), "looks like a cost", {"ignore": "Cost"}),
        ("name,power (kW),energy\nB,10,20", "in another unit", {"energy": "energy [kWh]"}),
    ],
)
def test_a_guess_is_one_doubt_that_a_flag_settles(text, words, columns):
    (doubt,) = read(text)[1].doubts
    assert words in doubt
    assert read(text, columns=columns)[1].doubts == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,power\nB,10", "no column for energy"),
        ("name,capacity,duration\nB,10,2", "MWh or MW"),
        ("name,power (MWh),energy\nB,10,20", "a power is needed"),
        ("name,power (MVA),energy\nB,10,20", "cannot convert"),
        ("name,power,energy\nA,5,5\nB,10,", "row 3.*a number"),
        ("name,power,energy\nB,-10,20", "row 2.*negative"),
        (beside("charge_efficiency", "120"), "from 0 to 100"),
        (beside("charge_efficiency", "0"), "above 0"),
        (beside("initial level", "10"), "MWh, or per cent"),
        (beside("soc_initial (MWh)", "25"), "the store's energy, 20"),
        (beside("Inflow (GWh)", "24"), "a power is needed"),
        (beside("p_min_pu", "0.2"), "free to rest"),
        (beside("quantity", "4"), "counts stores"),
    ],
)
def test_what_is_plainly_wrong_is_refused(text, words):
    with pytest.raises(gs.InputError, match=words):
        read(text)


def test_a_blank_under_cyclic_says_nothing_and_a_store_out_of_service_has_no_levels():
    text = beside("soc_initial,soc_min,cyclic,active", "0.5,0,,yes\nC,1,1,0.5,0,no,yes\nD,1,1,0,0.2,,no\n")
    blank, open_ended, idle = read_storage(text, Context())
    assert ("soc_final" in blank, open_ended["soc_final"], "soc_min" in idle) == (False, 0, False)


def test_absent_efficiencies_are_noted_and_can_be_set():
    assert "nothing is lost" in " ".join(read(beside("bus", "A"))[1].notes)
    assert read(beside("bus", "A"), values={"round_trip_efficiency": "81%"})[0] == pytest.approx(SIZE | LOSSY)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("units", "count"),
    [
        ("name,p_max,linear\nCoal,100,20\nBattery 1,10,0\n", 1),
        ("name,type,p_max,linear\nA,CCGT,100,20\nB,BESS,10,0\n", 1),
        ("name,fuel,p_max,linear\nA,gas,100,20\nB,Pumped storage,10,0\n", 1),
        ("name,fuel,p_max,linear\nBattery Street,gas,100,20\nEssen,coal,10,0\n", 0),
        ("name,p_max,linear,active\nCoal,100,20,yes\nBattery,10,0,no\n", 0),
    ],
)
def test_a_battery_among_the_units_is_a_doubt(units, count):
    assert ["--storage" in doubt for doubt in gs.Commitment.read(units, load=[50]).doubts] == [True] * count
    assert gs.Commitment.read(units, load=[50], columns={"ignore": "stores as units"}).doubts == []

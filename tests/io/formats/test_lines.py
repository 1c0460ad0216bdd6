"""Lines in the units of a utility's records, and the tables of a PyPSA folder."""

import math

import pytest

import gridswarm as gs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNITS = "name,bus,p_max,marginal cost\nHydro,N,400,10\nGas,S,400,50\n"
LOADS = "bus,load (MW)\nS,300\n"


def read(lines, loads=LOADS, **said):
    return gs.Dispatch.read(UNITS, lines=lines, loads=loads, **said)


def transfer(lines, **said):
    """The MW that the lines carry from the cheap unit."""
    return pytest.approx(gs.solve(read(lines, **said)).x[0])


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Voltage (kV),Rating (A)", "132,500"),
        ("kV,Rating [kA]", "132,0.5"),
        ("Voltage (V),Ampacity", "132000,500"),
        ("v_nom,max_i_ka", "132,0.5"),
        ("voltage,Imax", "132 kV,0.5"),
    ],
)
def test_a_rating_in_amperes(headers, cells):
    assert transfer(f"from,to,x (pu),{headers}\nN,S,0.1,{cells}\n", strict=True) == math.sqrt(3) * 132 * 0.5


def test_amperes_need_a_voltage():
    lines = "from,to,x,Rating (A)\nN,S,0.1,500\n"
    with pytest.raises(gs.InputError, match=r"--set .voltage=VALUE kV"):
        read(lines)
    assert transfer(lines, values={"voltage": "132 kV"}) == math.sqrt(3) * 132 * 0.5


def triangle(headers, direct, other, rating="100"):
    return f"from,to,rating (MW),{headers}\nN,S,{rating},{direct}\nN,M,200,{other}\nM,S,200,{other}\n"


# Where the direct line has the reactance of each of the others, it takes two thirds, so 150 MW pass.
@pytest.mark.parametrize(
    ("lines", "megawatts"),
    [
        (triangle("Length (km),X (ohm/km)", "50,0.6", "100,0.3"), 150),
        (triangle("length_km,x_ohm_per_km", "200,0.3", "50,0.3"), 300),
        (triangle("kV,X (ohm)", "110,12.1", "220,48.4"), 150),
        (triangle("X (pu),Base MVA", "0.1,100", "0.2,200"), 150),
        (triangle("Susceptance", "20", "10"), 125),
        (triangle("x,No. of circuits", "0.1,2", "0.1,1"), 250),
        (triangle("x,circuits", "0.1,0", "0.1,1"), 200),
        (triangle("x,Circuit", "0.1,2", "0.1,1"), 150),
        (triangle("x,out of service", "0.1,yes", "0.1,no"), 200),
        (triangle("x,Status", "0.1,Out of service", "0.1,In service"), 200),
        (triangle("x,max_loading_percent", "0.1,50", "0.1,100"), 75),
    ],
)
def test_columns_that_change_the_flows_are_honoured(lines, megawatts):
    assert transfer(lines) == megawatts


@pytest.mark.parametrize(
    ("lines", "transformers", "doubts"),
    [
        ("kV,Length (miles),X (ohm/km)\n{}220,62.1371192237,0.484", "from,to,rating,X (pu)\nN,S,100,0.1", 0),
        ("x (pu)\n{}0.1", "HV bus,LV bus,Sn (MVA),uk (%)\nN,S,100,10", 0),
        ("X (%)\n{}20", "HV bus,LV bus,Rating (MVA),X (pu)\nN,S,100,0.2", 1),
        ("kV,Length (km),X (ohm/mile)\n{}220,160.9344,0.484", "from,to,rating,X (pu)\nN,S,100,0.1", 0),
        ("x (pu)\n{}0.1", "from,to,rating,X (pu on 400 MVA)\nN,S,100,0.4", 0),
    ],
)
def test_lines_and_transformers_come_to_one_base(lines, transformers, doubts):
    headers, cells = lines.split("\n")
    tables = [
        f"from,to,rating,{headers}\n{cells.format('N,M,200,')}\n{cells.format('M,S,200,')}\n",
        transformers + "\n",
    ]
    assert (transfer(tables), len(read(tables).doubts)) == (150, doubts)


def test_a_transformer_is_on_its_own_rating():
    lines = "from,to,rating,x (pu)\nN,M,200,0.1\nM,S,200,0.1\n"
    assert transfer([lines, "hv_bus,lv_bus,sn_mva,vk_percent\nN,S,50,10\n"], strict=True) == 100


def test_a_transformers_bare_per_cent_is_taken_as_on_its_own_rating():
    tables = ["from,to,rating,x (pu)\nN,M,200,0.1\nM,S,200,0.1\n", "HV bus,LV bus,rating,X (%)\nN,S,50,10\n"]
    assert (transfer(tables), len(read(tables).doubts)) == (100, 1)


def test_a_load_out_of_service_draws_nothing():
    assert transfer("from,to,x,limit\nN,S,0.1,\n", loads="bus,load,status\nS,200,1\nS,90,0\n") == 200


def test_a_reactance_per_length_needs_the_length():
    with pytest.raises(gs.InputError, match="--column length=HEADER"):
        read(triangle("X (ohm/km)", "0.3", "0.3"))


def test_a_table_without_limits():
    assert transfer("from,to,x,limit\nN,S,0.1,\n") == 300
    assert transfer("from,to,x\nN,S,0.1\n", values={"limit": "inf"}) == 300


@pytest.mark.parametrize(
    ("one", "other"), [("Midtown", "midtown"), ("Bus 7", "bus_07"), ("Süd-Ost", "SUD OST")]
)
def test_a_junction_that_is_spelled_two_ways_is_joined_with_a_doubt(one, other):
    lines = f"from,to,x,rating\nN,S,0.1,100\nN,{one},0.1,200\n{other},S,0.1,200\n"
    (doubt,) = read(lines).doubts
    assert (transfer(lines), repr(one) in doubt, repr(other) in doubt) == (150, True, True)
    assert transfer(lines, columns={"ignore": f"bus {other}"}, strict=True) == 100


@pytest.mark.parametrize(
    ("one", "other", "doubts"),
    [("Midtown", "Midtwon", 1), ("Mill A", "Mill B", 0), ("1-2", "12", 0), ("Bus 11", "Bus 12", 0)],
)
def test_dead_ends_are_doubted_only_if_their_names_differ_by_a_slip(one, other, doubts):
    lines = f"from,to,x,rating\nN,S,0.1,100\nN,{one},0.1,200\n{other},S,0.1,200\n"
    assert (transfer(lines), len(read(lines).doubts)) == (100, doubts)


PYPSA_LINE = "name,bus0,bus1,x,s_nom{}\nL,N,S,10,500{}\n"


def test_the_sign_of_a_pypsa_load():
    loads = "name,bus,p_set,sign\nL,S,300,-1\nfeed,S,50,1\n"
    assert transfer(PYPSA_LINE.format("", ""), loads=loads, strict=True) == 250


@pytest.mark.parametrize(
    ("headers", "cells"), [(",s_nom_extendable", ",True"), (",type,length", ",Al/St 240/40,400")]
)
def test_pypsa_rules_that_are_not_modelled_stop_the_run(headers, cells):
    with pytest.raises(gs.InputError, match=f"ignore={headers.split(',')[1]}"):
        read(PYPSA_LINE.format(headers, cells))


def test_pypsa_leaves_out_that_its_units_are_not_committable():
    units = "name,p_nom,p_min_pu,marginal_cost{}\ncheap,500,0,10{}\nnuclear,200,0.5,30{}\n"

    def solved(text, **said):
        result = gs.solve(gs.Commitment.read(text, load=[300], **said))
        return pytest.approx(result.fun), len(result.doubts)

    assert solved(units.format("", "", "")) == (5000, 0)
    assert solved(units.format("", "", ""), values={"committable": "yes"}) == (3000, 0)
    assert solved(units.format(",start_up_cost", ",0", ",9")) == (3000, 1)


def test_the_files_beside_those_of_pypsa_are_read_or_named(tmp_path):
    files = {
        "buses": "name,v_nom\nN,220\nM,220\nS,220\n",
        "generators": "name,bus,p_nom,marginal_cost\nHydro,N,400,10\nGas,S,400,50\n",
        "loads": "name,bus,p_set\nL,S,300\n",
        "lines": "name,bus0,bus1,x,s_nom\na,N,M,48.4,200\nb,M,S,48.4,200\n",
        "transformers": "name,bus0,bus1,x,s_nom\nt,N,S,0.1,50\n",
        "generators-p_max_pu": ",Hydro\n0,0.5\n",
        "generators-p": ",Hydro\n0,200\n",
        "links": "name,bus0,bus1\n",
    }
    paths = {name: tmp_path / f"{name}.csv" for name in files}
    for name, text in files.items():
        paths[name].write_text(text)

    def problem(*lines, **said):
        return gs.Dispatch.read(
            paths["generators"], lines=[paths[one] for one in lines], loads=paths["loads"], **said
        )

    (doubt,) = problem("lines").doubts
    assert "holds generators-p_max_pu.csv, transformers.csv, which" in doubt
    whole = problem("lines", "transformers", columns={"ignore": "generators-p_max_pu.csv"}, strict=True)
    assert gs.solve(whole).x == pytest.approx([100, 200])


def test_a_rating_a_is_asked_about_and_once_chosen_is_a_doubt():
    lines = "from,to,x,Rating A\nN,S,0.1,100\n"
    with pytest.raises(gs.InputError, match="or one in amperes"):
        read(lines)
    (doubt,) = read(lines, columns={"limit": "Rating A"}).doubts
    assert (transfer(lines, columns={"limit": "Rating A"}), "amperes" in doubt) == (100, True)

import pandas as pd
import pytest

import gridswarm as gs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The line from A to C takes two thirds of what A sends to C and one third of what B sends: A gives 90, B 60.
UNITS = "name,bus,p_min,p_max,linear\ncheap,A,0,200,10\ndear,B,0,200,30\n"
LINES = "from,to,reactance,limit\nA,B,0.1,\nB,C,0.1,inf\nA,C,0.1,80\n"
LOADS = "bus,load\nC,150\n"


def solve(units=UNITS, lines=LINES, loads=LOADS, **options):
    return gs.solve(gs.Dispatch.read(units, lines=lines, loads=loads, **options))


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {
            "lines": "name,bus0,bus1,x,r,s_nom,s_max_pu,active\nab,A,B,4,1,999,1,True\n"
            "bc,B,C,4,1,999,1,True\nac,A,C,4,1,100,0.8,True\n",
            "loads": "name,bus,p_set\nmill,C,100\ntown,C,50\n",
        },
        {"lines": "F_BUS\tT_BUS\tBR_X\tRATE_A\tTAP\nA\tB\t0.1\t0\t0\nB\tC\t0.1\t0\t0\nA\tC\t0.05\t80\t2\n"},
        {
            "lines": "From bus;To bus;X (p.u.);Rating (MVA)\nA;B;0,1;-\nB;C;0,1;-\nA;C;0,1;80\n",
            "loads": "Node;Demand (kW)\nA;0\nC;150000\n",
        },
        {
            "lines": "from,to,imp,cap\nA,B,0.1,\nB,C,0.1,\nA,C,0.1,80\n",
            "loads": "hour,bus,load\n1,C,90\n2,C,150\n",
            "columns": {"reactance": "imp", "limit": "cap"},
            "where": {"hour": 2},
        },
        {
            "units": UNITS.replace(",A,", ",1.0,").replace(",B,", ",2.0,"),
            "lines": pd.DataFrame(
                {"bus0": [1, 2, 1], "bus1": [2, 10, 10], "x": 0.1, "s_nom": [999, 999, 80]}
            ),
            "loads": pd.DataFrame({"bus": [10.0], "p_set": [150]}),
        },
    ],
)
def test_tables_as_people_write_them(tables):
    result = solve(**tables)
    assert result.x == pytest.approx([90, 60])
    assert result.schedule["flow"] == pytest.approx([10, 70, 80])
    assert result.schedule["nodal_price"] == pytest.approx([10, 30, 50])
    assert result.schedule["line_price"] == pytest.approx([0, 0, 60])


def test_a_line_out_of_service_keeps_its_row():
    lines = "from,to,x,limit,status\nA,B,0.1,,1\nB,C,0.1,,1\nA,C,0,80,0\n"
    assert solve(lines=lines).schedule["flow"] == pytest.approx([150, 150, 0])


def test_a_shift_depends_on_the_base():
    lines = "from,to,x,limit,shift (rad)\nA,B,0.1,,\nB,C,0.1,,\nA,C,0.1,80,0.01\n"
    assert solve(lines=lines).x[0] == pytest.approx(100)
    assert solve(lines=lines, base_mva=200).x[0] == pytest.approx(110)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"units": "p_min,p_max,linear\n0,200,10\n"}, "no column for bus"),
        ({"units": UNITS.replace(",B,", ",,")}, r"unit 2 \('dear'\): it needs a bus"),
        ({"units": UNITS.replace(",B,", ",b,")}, "bus 'b' has a unit, but no line names it"),
        ({"loads": "bus,load\nD,150\n"}, "bus 'D' has a load, but no line names it"),
        ({"loads": "hour,bus,load\n1,C,90\n2,C,150\n"}, "one hour. To choose it, add --where hour=1"),
        ({"loads": None}, "both --lines and --loads"),
        ({"lines": LINES.replace("80", "0")}, "no limit to MATPOWER and no flow to PyPSA"),
        ({"lines": LINES.replace("80", "-80")}, "cannot be negative"),
        ({"lines": LINES.replace("B,C", ",C")}, "row 3, column 'from': the cell is empty"),
        ({"lines": LINES.replace("limit", "limit (p.u.)")}, "cannot convert"),
        ({"lines": "from,to,x\nA,B,0.1\nB,C,0.1\n"}, "no column for limit"),
        ({"lines": "from,to,x,limit,status\nA,B,0.1,,1\nB,C,0.1,,maybe\n"}, "neither 1 nor 0"),
        ({"lines": "from,to,x (ohm),limit,shift\nA,B,1,,3\nB,C,1,,0\n"}, "must be per unit"),
        ({"losses": [[1e-5, 0], [0, 1e-5]]}, "no bus would carry the losses"),
    ],
)
def test_bad_tables_name_the_cause(tables, message):
    with pytest.raises(gs.InputError, match=message):
        solve(**tables)


def test_a_bus_means_nothing_without_lines():
    plain = gs.Dispatch.read("name,p_min,p_max,linear\ncheap,0,200,10\ndear,0,200,30\n", 150)
    assert gs.Dispatch.read(UNITS, 150)._fingerprint() == plain._fingerprint()
    with pytest.raises(gs.InputError, match="has no network"):
        gs.Dispatch.read(UNITS, 150, network=True)

import json
from pathlib import Path

import pytest

import gridswarm as gs
from power.ac_cases import local, published, read
from power.networks import DATA, edited


def test_the_answer_is_shown_written_and_checked_again(run):
    case5 = ["opf", str(DATA / "case5.m")]
    code, out, _ = run([*case5, "--out", "all.csv"])
    assert (code, out.splitlines()[-1]) == (
        0,
        "This is a local optimum, at most 5.6 % above the best possible.",
    )
    assert "6 (4 to 5)  -238.50" in out
    assert "Nodal prices: 10.0000 (bus 5) to 39.7121 (bus 4) per MWh" in out
    case5 += ["--bound", "none"]
    answer = json.loads(run([*case5, "--json", "--out", "all.json"])[1])
    assert (answer["doubts"], answer["bound"], len(answer["x"])) == ([], None, 8)
    Path("x.txt").write_text("\n".join(map(str, answer["x"])))
    for name in ("all.csv", "all.json", "x.txt"):
        code, out, _ = run([*case5, "--check", name])
        assert (code, "Value: 17,551.89" in out, "load buses within 0.9 to 1.1 pu" in out) == (0, True, True)
        flow = json.loads(run([*case5[:2], "--flow", "--check", name, "--json"])[1])
        assert flow["fun"] == pytest.approx(answer["fun"])
    voltage = repr(answer["schedule"]["voltage"][1])
    Path("all.csv").write_text(Path("all.csv").read_text().replace(voltage, "1.05"))
    code, out, _ = run([*case5, "--check", "all.csv"])
    assert (code, "bus 2 gets" in out) == (1, True)


def test_a_papers_controls_are_judged_by_the_limits_that_are_named(run):
    Path("paper.csv").write_text(",".join(map(str, published("opf30")[0])))
    code, out, _ = run("opf opf30 --check paper.csv --bound none")
    assert (code, out.count("above its maximum of 1.05 pu")) == (1, 24)
    assert run("opf opf30 --wide --check paper.csv --bound none")[0] == 0
    Path("paper.csv").write_text(",".join(["9000", *map(str, published("opf30")[0][1:])]))
    code, out, _ = run("opf opf30 --check paper.csv --bound none")
    assert (code, "does not converge" in out, "nan" in out) == (1, True, False)


def test_the_power_flow_lists_the_limits_that_it_breaks(run, tmp_path):
    code, out, _ = run(["opf", str(DATA / "case14.m"), "--flow", "--out", "flow.json"])
    assert (code, "bus 8 is at 1.09 pu, 0.03 pu above its maximum of 1.06 pu" in out) == (0, True)
    flow = json.loads(Path("flow.json").read_text())
    assert (flow["success"], len(flow["violations"])) == (False, 4)
    code, out, _ = run(["opf", str(edited(tmp_path, "case9", ("bus", 5, "PD", 2000))), "--flow"])
    assert (code, "does not converge" in out, "osses" in out) == (1, True, False)


def test_weights_on_the_command_line(run):
    answer = json.loads(run("opf opf30 --objective cost=1,loss=40 --bound none --json")[1])
    assert answer["fun"] == pytest.approx(1040.11009)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("opf eld3", "for `gridswarm dispatch`"),
        ("dispatch opf30", "an AC optimal power flow case, for `gridswarm opf`"),
        ("opf units.csv", "MATPOWER case (.m) or a JSON case"),
        ("opf opf30 --objective cost=1,cost=2", "two weights"),
        ("opf opf57 --wide", "no variant 'wide'"),
        ("opf case4.m --flow --method de", "--flow optimises nothing"),
    ],
)
def test_refusals(run, line, words):
    code, _, err = run(line)
    assert (code, words in err) == (2, True)


def test_the_dc_dispatch_points_to_it(run):
    assert "`gridswarm opf`" in run("dispatch case4.m --network")[2]


def test_the_plots():
    problem = read("case5")
    voltages, loading, prices = local(problem).plot().axes
    assert [line.get_xdata().tolist() for line in voltages.lines] == [[1, 2, 4, 5], [3]]
    assert [round(bar.get_height()) for bar in loading.patches] == [100, 64]
    assert round(prices.patches[3].get_height(), 2) == 39.71
    assert len(problem.power_flow().plot().axes) == 2
    assert gs.solve(problem, method="de", max_evals=2000, seed=0).plot().axes[2].get_xlabel() == "Evaluations"


def test_the_audit_gives_each_published_vector_its_verdict(run):
    found = json.loads(run("audit --json")[1])["opf"]
    assert [entry["verdict"] == "feasible" for entry in found] == [False] * 5 + [True] + [False] * 4
    assert [entry["feasible_in_wide"] for entry in found[:3]] == [True, False, False]
    assert all(abs(entry["slack"] - entry["printed_slack"]) < 0.01 for entry in found[:5])
    assert "load buses within 0.95 to 1.05 pu" in found[0]["limits"]
    assert found[0]["reason"].endswith("above its maximum of 1.05 pu (the worst of 24)")


def test_a_sheet_whose_rows_were_sorted_is_read_by_its_names(run):
    assert run("opf case4.m --bound none --out all.csv")[0] == 0
    header, *rows = Path("all.csv").read_text().splitlines()
    Path("all.csv").write_text("\n".join([header, *reversed(rows)]))
    assert run("opf case4.m --bound none --check all.csv")[0] == 0

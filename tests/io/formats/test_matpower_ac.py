"""The AC data of a MATPOWER case."""

import math

import pytest

import gridswarm as gs
from power.ac_cases import local, read
from power.networks import edited

LOAD = ("gen", 3, "PMIN", -80), ("gen", 3, "PMAX", 0)


@pytest.mark.parametrize(
    ("edits", "code", "words"),
    [
        ([("gen", 2, "PC2", 100)], "", r"line \d+ \(gen\): PC1 and PC2 differ, but capability curves"),
        ([("branch", 2, "ANGMIN", 1.1), ("branch", 2, "ANGMAX", 0.9)], "", "ANGMIN 1.1 is above ANGMAX 0.9"),
        ([("gen", 1, "QMIN", 400)], "", "between QMIN 400 and QMAX 300"),
        ([("gen", 1, "VG", 0)], "", "VG is 0"),
        ([("branch", 1, "BR_X", 0)], "", r"line 1 \(1 to 4\): it has neither resistance nor reactance"),
        ([], "mpc.A = [1 0];", "constraints and costs of the user's own"),
        ([], "mpc.bus(:, QD) = mpc.bus(:, PD) * 0.3;", "code computes or rescales bus"),
    ],
)
def test_refusals(tmp_path, edits, code, words):
    with pytest.raises(gs.InputError, match=words):
        read(edited(tmp_path, "case9", *edits, code=code))


def test_a_line_may_lack_its_reactance_and_a_unit_its_reactive_limits(tmp_path):
    edits = ("branch", 2, "BR_X", 0), ("gen", 1, "QMAX", "Inf"), ("gen", 1, "QMIN", "-Inf")
    problem = read(edited(tmp_path, "case9", *edits))
    assert (problem._case.fleet.units[0].q_max, gs.solve(problem).gap < 1e-3) == (math.inf, True)


def test_a_dispatchable_load_takes_its_power_factor_from_the_limit_that_is_not_0(tmp_path):
    for edits, ratio in [((("QMAX", 0), ("QMIN", -20)), 0.25), ((("QMAX", 40), ("QMIN", 0)), -0.5)]:
        path = edited(tmp_path, "case9", *LOAD, *(("gen", 3, *edit) for edit in edits))
        assert read(path)._case.fleet.units[2].reactive_ratio == ratio
    with pytest.warns(UserWarning, match="no power factor to 1 dispatchable load"):
        unit = gs.OptimalPowerFlow.read(edited(tmp_path, "case9", *LOAD))._case.fleet.units[2]
    assert (unit.reactive_ratio, unit.q_min) == (None, -300)


def test_a_case_without_costs_has_a_power_flow_and_losses():
    assert read("case4gs").power_flow().schedule["losses"] == pytest.approx(4.809, abs=1e-3)
    with pytest.raises(gs.InputError, match="no generator costs"):
        local(read("case4gs"))
    assert local(read("case4_dist", objective="loss")).success


def test_data_that_are_not_applied_are_a_doubt(tmp_path):
    path = edited(tmp_path, "case9", code="mpc.softlims.RATE_A.hl_mod = 1;")
    result = gs.solve(read(path))
    assert "soft limits" in result.doubts[0]
    assert result.message == "The optimum is proven for the files as read."
    with pytest.raises(gs.InputError, match="--strict"):
        read(path, strict=True)
    assert read("case9", strict=True).doubts == []


def test_an_infinite_output_covers_what_the_conductances_draw(tmp_path):
    edits = ("gen", 1, "PMAX", "Inf"), ("bus", 1, "GS", 2000)
    assert local(read(edited(tmp_path, "case9", *edits))).schedule["output"][0] > 1000


def test_a_reactive_cost_stays_with_its_generator_when_another_is_out(tmp_path):
    path = edited(tmp_path, "case9Q", ("gen", 2, "GEN_STATUS", 0))
    assert [unit.reactive_cost[0].quadratic for unit in read(path)._case.fleet] == [0.2, 0.3]


def test_an_isolated_bus_and_a_dc_line_are_left_out_with_a_note(tmp_path):
    path = edited(tmp_path, "case9", ("bus", 5, "BUS_TYPE", 4), code="mpc.dcline = [1 9 1];")
    with pytest.warns(UserWarning, match="isolated buses|DC line is ignored") as notes:
        schedule = local(gs.OptimalPowerFlow.read(path)).schedule
    assert (len(notes), schedule["output"].sum() - schedule["losses"]) == (2, pytest.approx(225))

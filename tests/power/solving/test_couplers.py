"""Lines of little or no reactance, against a power flow in exact fractions."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

import gridswarm as gs
from gridswarm._power.solving.network import proof
from power.networks import awkward, edited, problem_of, read


def exact_ptdf(lines, size):
    """By Gauss-Jordan elimination, with bus 0 as the reference."""
    b = [1 / Fraction(line["reactance"] or 1e-40) for line in lines]
    incidence = np.array(
        [
            [int(line["from"] == str(bus)) - int(line["to"] == str(bus)) for bus in range(1, size)]
            for line in lines
        ],
        dtype=object,
    )
    weighted = incidence.T * b
    rows = np.hstack([weighted @ incidence, weighted])
    for at in range(size - 1):
        pivot = rows[at] / rows[at, at]
        rows = rows - np.outer(rows[:, at], pivot)
        rows[at] = pivot
    return np.vstack([np.zeros(len(lines)), rows[:, size - 1 :].astype(float)]).T


def grid(seed):
    """A tree with chords, in which four lines in ten are couplers. Some of those form loops."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 9))
    pairs = [(rng.integers(bus), bus) for bus in range(1, size)] + [
        rng.permutation(size)[:2] for _ in range(size)
    ]
    tiny = [[0.0], [1e-8, 1e-9, 1e-10], [0.0, 1e-7, 1e-12, 3e-12, 1e-18]][seed % 3]
    lines = [
        {"from": str(a), "to": str(b), "limit": float(rng.choice([100, 200, 400]))}
        | {"reactance": float(rng.choice(tiny) if rng.random() < 0.4 else rng.uniform(0.05, 0.3))}
        for a, b in pairs
    ]
    units = [
        {"bus": str(bus), "p_min": 0, "p_max": 2000, "linear": rng.uniform(10, 40)} for bus in range(size - 1)
    ]
    buses = [{"name": str(bus), "load": rng.uniform(0, 300)} for bus in range(size)]
    return {"units": units, "network": {"buses": buses, "lines": lines}}


@pytest.mark.parametrize("seed", range(45))
def test_couplers_keep_their_limits(seed):
    record = grid(seed)
    lines, load = record["network"]["lines"], np.array([bus["load"] for bus in record["network"]["buses"]])
    ptdf, limit = exact_ptdf(lines, len(load)), np.array([line["limit"] for line in lines])
    rows, room = np.vstack([ptdf, -ptdf])[:, :-1], np.append(limit + ptdf @ load, limit - ptdf @ load)
    costs = [unit["linear"] for unit in record["units"]]
    best = linprog(costs, rows, room, np.ones((1, len(costs))), [load.sum()], (0, 2000))
    for changes in ({}, {"quadratic": 0.01}, {"valve_amplitude": 20, "valve_frequency": 0.01}):
        result = gs.solve(problem_of(record | {"units": [unit | changes for unit in record["units"]]}))
        if not best.success:
            assert "overloaded by at least" in result.message
            continue
        assert result.gap <= 1e-9
        assert result.schedule["flow"] == pytest.approx(ptdf @ (np.append(result.x, 0) - load), abs=1e-7)
        assert changes or result.fun == pytest.approx(best.fun, rel=1e-9)


@pytest.mark.parametrize("reactance", [0, 1e-12, 1e-8])
@pytest.mark.parametrize("shift", [0, 1])
def test_a_full_coupler_has_a_price_and_may_shift_the_phase(reactance, shift, tmp_path):
    def solved(x):
        edits = (
            ("branch", 6, "BR_X", x),
            ("branch", 6, "SHIFT", shift),
            ("branch", 6, "ANGMAX", 30),
            ("branch", 6, "ANGMIN", -30),
        )
        return gs.solve(read(edited(tmp_path, "case5", *edits))).schedule

    coupler, short_line = solved(reactance), solved(1e-6)
    assert coupler["flow"][5] == pytest.approx(-240)
    for key in ("output", "flow", "nodal_price", "line_price"):
        assert coupler[key] == pytest.approx(short_line[key], abs=0.05)


def test_a_loop_without_reactance_is_noted_or_refused():
    units, loads = "bus,p_min,p_max,fixed,linear,quadratic\na,0,99,0,1,0\n", "bus,load (MW)\nb,60\n"
    lines = "from,to,x (pu),rating (MW),shift\na,b,0,50,0\na,b,0,50,{}\n"
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        problem = gs.Dispatch.read(units, lines=lines.format(0), loads=loads)
        with pytest.raises(gs.InputError, match=r"line 2 \(a to b\) closes a loop that has a phase shift"):
            gs.Dispatch.read(units, lines=lines.format(1), loads=loads)
    assert any(
        "lines without reactance form a loop, closed by 2 (a to b)" in str(note.message) for note in notes
    )
    assert gs.solve(problem).schedule["flow"] == pytest.approx([30, 30])


def test_a_tap_of_zero_is_no_coupler():
    line = {"from": "a", "to": "b", "reactance": 0.1, "tap": 0}
    with pytest.raises(gs.InputError, match="its tap is 0"):
        problem_of(
            {"units": grid(0)["units"], "network": {"buses": [{"name": "a"}, {"name": "b"}], "lines": [line]}}
        )


@pytest.mark.parametrize("reactance", [0, 1e-6])
def test_a_congested_grid_with_couplers_is_finished_from_the_interior_point(reactance, monkeypatch):
    from network_peers import derated

    record = read("case_ACTIVSg500")._case.record()
    for line in record["network"]["lines"][::10]:
        line["reactance"] = reactance
    answers, interior = [], proof.by_interior_point
    monkeypatch.setattr(
        proof, "by_interior_point", lambda *given: answers.append(interior(*given)) or answers[0]
    )
    monkeypatch.setattr(proof, "MOST_ROWS", 0)
    monkeypatch.setattr(proof.NetworkProof, "_branch", None)
    result = gs.solve(derated(problem_of(record), 0.1), gap=1e-10)
    assert result.gap <= 1e-10
    assert answers[0].value == pytest.approx(result.fun, rel=1e-5)
    assert result.nit <= 5


@pytest.mark.parametrize("seed", range(12))
def test_secants_reach_the_optimum_from_afar(seed, monkeypatch):
    problem = problem_of(awkward(seed))
    best = gs.solve(problem)
    monkeypatch.setattr(proof, "MOST_ROWS", 0)
    monkeypatch.setattr(proof, "by_interior_point", lambda *_: None)
    monkeypatch.setattr(proof.NetworkProof, "_branch", None)
    result = gs.solve(problem)
    assert result.fun == pytest.approx(best.fun, rel=1e-9, nan_ok=True)
    assert result.message == best.message


def test_a_few_open_lines_do_not_make_couplers_of_the_others():
    record = read("case30")._case.record()
    record["network"]["lines"] += [{"from": "1", "to": "30", "reactance": 9999}] * 3
    assert problem_of(record)._case.network.couplers is None

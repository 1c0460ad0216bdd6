"""The checkers price with their own arithmetic, and notice a method whose arithmetic is wrong."""

import math

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.checks.pricing import confirmed, emission_terms, fuel_terms
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.fleet import Fleet
from gridswarm._power.model.site import Design

VALVES = {"valve_amplitude": 5, "valve_frequency": 0.1, "valve_origin": 3}
FUELS = [{"up_to": 10 * k, "fixed": k, "linear": 2 * k, "quadratic": 0.5 * k} for k in (1, 2, 3)]
EMISSION = {"fixed": 1, "linear": 2, "quadratic": 3, "exp_scale": 4, "exp_rate": 0.5}


def test_the_terms_by_hand():
    units = [{"fuels": FUELS}, {"fuels": [FUELS[0] | VALVES]}]
    fleet = Fleet.of([{"p_min": 0, "p_max": 40, "emission": EMISSION} | unit for unit in units])
    costs = fuel_terms(fleet, np.array([[10.0, 12, 40], [4, 4, 4]])).sum(axis=0)
    assert costs[0].tolist() == [1 + 20 + 50, 2 + 48 + 144, 3 + 240 + 2400]
    assert costs[1] == pytest.approx([1 + 8 + 8 + 5 * math.sin(0.1)] * 3)
    assert emission_terms(fleet, np.array([4.0, 0])).sum(axis=0) == pytest.approx([57 + 4 * math.e**2, 5])


def test_two_pricings_may_differ_by_rounding_alone():
    terms = np.array([600.0, -300]), np.array([100.0])
    assert confirmed(400 + 9e-6, *terms) == 400 + 9e-6
    assert confirmed(0.0, np.zeros(2)) == 0
    assert confirmed(7.0, np.array([np.inf, -np.inf])[:1]) == 7
    for wrong in (400 + 1.1e-5, 400 - 1.1e-5, math.nan):
        with pytest.raises(gs.InternalError, match="the checker finds 400"):
            confirmed(wrong, *terms)


@pytest.mark.parametrize(
    ("name", "settings", "owner", "method"),
    [
        ("eld13", {}, gs.Dispatch, "evaluate"),
        ("eed6", {"objective": "emission"}, gs.Dispatch, "evaluate"),
        ("eed6", {"objective": "ratio"}, gs.Dispatch, "evaluate"),
        ("ded5", {}, DynamicCase, "costs"),
        ("pbuc3", {}, CommitmentCase, "value"),
        ("uc10", {}, CommitmentCase, "value"),
        ("wps-day", {}, Design, "cost"),
    ],
)
def test_a_wrong_price_is_caught(monkeypatch, name, settings, owner, method):
    problem, honest = gs.problem(name, **settings), getattr(owner, method)
    result = gs.solve(problem, method="de", max_evals=300, seed=0)
    assert problem.check(result).fun == result.fun
    monkeypatch.setattr(owner, method, lambda *arguments: (1 + 1e-5) * honest(*arguments))
    with pytest.raises(gs.InternalError, match="the checker finds"):
        problem.check(result)

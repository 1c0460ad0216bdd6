"""The forms of argument and of value that SciPy's `differential_evolution` takes."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import gridswarm as gs

BOX = [(-1, 1)] * 2


def bowl(x):
    return ((x - 0.3) ** 2).sum(axis=0)


def shifted(x, a, b):
    return bowl(x) + a + b


FORMS = {
    "bounds as an iterator": ({"bounds": ((-1, 1) for _ in range(2))}, 0),
    "bounds as a dictionary's values": ({"bounds": {"a": (-1, 1), "b": [-1, 1]}.values()}, 0),
    "bounds as a table": ({"bounds": pd.DataFrame(BOX)}, 0),
    "bounds with one scalar": ({"bounds": Bounds(-1, [1, 1], keep_feasible=True)}, 0),
    "args as an array": ({"fun": shifted, "args": np.array([1.0, 2.0])}, 3),
    "args as a range": ({"fun": shifted, "args": range(2, 4)}, 5),
    "args as one array": ({"fun": lambda x, data: bowl(x) + data.sum(), "args": np.ones(2)}, 2),
    "no args": ({"args": None}, 0),
    "x0 as a scalar": ({"x0": 0.1}, 0),
    "x0 as a series": ({"x0": pd.Series([0, 1])}, 0),
    "a RandomState": ({"seed": np.random.RandomState(1)}, 0),
    "tol of zero": ({"tol": 0}, 0),
    "vectorized with workers": ({"fun": lambda x: bowl(x[:, :]), "vectorized": True, "workers": map}, 0),
    "a column of values": ({"fun": lambda x: bowl(x)[:, np.newaxis], "vectorized": True}, 0),
    "a Fraction": ({"fun": lambda x: Fraction(bowl(x))}, 0),
    "a Decimal": ({"fun": lambda x: Decimal(bowl(x))}, 0),
    "a nested value": ({"fun": lambda x: np.array([[bowl(x)]])}, 0),
    "constraints in a set": ({"constraints": {LinearConstraint([1, 0], lb=0.5)}}, 0.04),
    "a constraint without rows": ({"constraints": LinearConstraint(np.zeros((0, 2)), [], [])}, 0),
    "a constraint without values": ({"constraints": NonlinearConstraint(lambda x: [], 0, 1)}, 0),
    "a scalar as a constraint's args": (
        {"constraints": {"type": "ineq", "fun": lambda x, a: x[0] - a, "args": 0.5}},
        0.04,
    ),
    "a squeezed constraint": (
        {"constraints": NonlinearConstraint(np.squeeze, 0.5, 1), "vectorized": True},
        0.08,
    ),
}


@pytest.mark.parametrize(("arguments", "least"), FORMS.values(), ids=FORMS)
def test_a_form_gives_the_minimum(arguments, least):
    result = gs.minimize(**{"fun": bowl, "bounds": BOX, "seed": 1, "max_evals": 400} | arguments)
    assert (result.success, result.fun) == (True, pytest.approx(least, abs=1e-8))


@pytest.mark.parametrize(
    "callback",
    [
        lambda xk, convergence: [xk[0]],
        lambda x, convergence=0.0: x.shape == (2,),
        lambda *, intermediate_result: intermediate_result.nit == 1,
        lambda result, nit=1: result.nit == nit,
    ],
)
def test_a_form_of_callback_can_stop(callback):
    assert gs.minimize(bowl, BOX, method="de", callback=callback).nit == 1


@pytest.mark.parametrize(
    "arguments",
    [
        {"fun": lambda x: np.ma.sqrt(x - 2).sum()},
        {"fun": lambda x: np.ma.sqrt(x - 2)},
        {"fun": lambda x: [np.ma.sqrt(x - 2)]},
        {"fun": lambda x: np.ma.sqrt(x[0] - 2), "vectorized": True},
        {"fun": lambda x: np.ma.sqrt(x - 2).sum(), "workers": map},
        {"fun": sum, "constraints": {"type": "ineq", "fun": lambda x: [1, np.ma.sqrt(x - 2).sum()]}},
    ],
)
def test_a_masked_value_is_no_value(arguments):
    result = gs.minimize(bounds=[(0, 5)], seed=1, max_evals=600, **arguments)
    assert 2 <= result.x[0] < 2.01


@pytest.mark.parametrize("name", ["reliability/series", "fractional/p1"])
def test_a_built_in_problem_keeps_its_rules(name):
    problem = gs.problem(name)
    optimise = gs.minimize if problem.sense == "min" else gs.maximize
    result = optimise(problem, problem.bounds, seed=1, max_evals=1500)
    assert result.success
    assert problem.check(result).feasible


def test_a_power_problem_is_no_plain_function():
    problem = gs.problem("eld3")
    with pytest.raises(gs.InputError, match=r"call gridswarm\.solve"):
        gs.minimize(problem, problem.bounds)
    for demand, success in [(850, True), (800, False)]:
        balance = LinearConstraint(np.ones(3), demand, demand)
        assert (
            gs.minimize(problem, problem.bounds, constraints=balance, seed=1, max_evals=500).success
            == success
        )


def test_an_array_that_could_be_one_argument_or_several_is_one_with_a_note():
    with pytest.warns(UserWarning, match=r"give tuple\(args\)"):
        assert gs.minimize(lambda x, *args: len(args), BOX, args=np.ones(3), max_evals=1).fun == 1


def test_a_result_is_read_by_key_too():
    result = gs.minimize(bowl, BOX, seed=1, max_evals=50)
    assert (result["x"] is result.x, result["nfev"], result.get("fun")) == (True, 50, result.fun)
    assert ("success" in result, "jac" in result, result.get("jac", 7)) == (True, False, 7)
    assert dict(result)["message"] == result.message
    assert pd.DataFrame([result, result])["nfev"].tolist() == [50, 50]
    assert np.array([result, result]).shape == (2,)
    with pytest.raises(KeyError, match="keys"):
        result["keys"]

"""The engineering designs against recorded values, and `auto` against their optima."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs

VALUES = json.loads((Path(__file__).parent / "suite-values.json").read_text(encoding="utf-8"))["engineering"]
every_design = pytest.mark.parametrize("name", VALUES)


def variables(name, x):
    """A point in the units of the formulas, with each stepped variable turned into its count of steps."""
    steps = np.array(VALUES[name]["steps"])
    from_zero = np.array(x) - (name == "car-side-impact") * np.array(VALUES[name]["lower"])
    return np.where(steps > 0, np.round(from_zero / np.where(steps > 0, steps, 1)), x)


def test_the_catalogue_is_complete():
    assert [name for name in gs.problems() if "engineering" in name] == [f"engineering/{n}" for n in VALUES]


@every_design
def test_recorded_values(name):
    problem, case = pickle.loads(pickle.dumps(gs.problem(f"engineering/{name}"))), VALUES[name]
    assert problem.bounds.T.tolist() == [variables(name, case[side]).tolist() for side in ("lower", "upper")]
    assert problem._native.integers == np.flatnonzero(case["steps"]).tolist()
    assert problem.optimum == case["optimum"]
    best, probe = variables(name, case["x"]), variables(name, case["probe"]["x"])
    values, constraints, _ = problem._native.evaluate(np.array([best, probe] * 3))
    assert values == pytest.approx([case["f_at_x"], case["probe"]["f"]] * 3, rel=1e-10, abs=0)
    assert constraints[1].tolist() == constraints[5].tolist() == pytest.approx(case["probe"]["g"], rel=1e-10)
    assert (np.flatnonzero(constraints[4] > -1e-8) + 1).tolist() == case["active"]
    assert problem.check(problem._optimal_point, tolerance=1e-15).feasible
    assert problem(problem._optimal_point) == pytest.approx(problem.optimum, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("name", "x"), [("spring", [0.5, 0.5, 10]), ("three-bar-truss", [0, 0]), ("three-bar-truss", [0, 1])]
)
def test_a_division_by_zero_is_infeasible(name, x):
    problem = gs.problem(f"engineering/{name}")
    assert not problem.check(x).feasible
    assert not gs.solve(problem, method="de", x0=x, max_evals=1).success


@pytest.mark.parametrize("name", VALUES)
def test_auto_reaches_the_optimum_and_does_not_pass_it(name):
    problem = gs.problem(f"engineering/{name}")
    results = [gs.solve(problem, seed=seed, max_evals=50_000) for seed in range(10)]
    assert all(problem.check(result).feasible for result in results)
    errors = np.array([result.fun for result in results]) / problem.optimum - 1
    assert errors.min() > -1e-7  # a search may use the 1e-8 by which a constraint can be missed
    assert np.sum(errors <= 1e-6) >= 8  # on other seeds, at least 199 of 200


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dim": 4}, "exactly 3 variables"),
        ({"shift": 1}, "cannot be moved"),
        ({"instance": 1}, "instance is a"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(gs.InputError, match=message):
        gs.problem("engineering/spring", **settings)

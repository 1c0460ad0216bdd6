"""A wrong bound or a wrong schedule is our fault, and is never printed as proven."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._cli import main
from gridswarm._engine.result import Check, Violation
from gridswarm._power.solving.certificate import Certificate, NoAnswerError, front_verdict, on_prices
from gridswarm._power.solving.deadline import Ending, Status
from gridswarm._power.solving.dispatch import methods as dispatch
from gridswarm._power.solving.proof import Proof

EXAMPLES = Path(__file__).parents[3] / "examples"
COMMANDS = {
    "dispatch": ["dispatch", "eld3"],
    "network": ["dispatch", str(EXAMPLES / "case4.m"), "--network"],
    "dynamic": ["dispatch", str(EXAMPLES / "day-units.csv"), "--load", str(EXAMPLES / "day-load.csv")],
    "profit": ["commit", "pbuc3"],
    "least cost": ["commit", "uc10"],
    "sizing": ["size", "wps-day"],
    "front": ["dispatch", "eed6", "--front", "3"],
}
CLOSED, STALLED, TIME = (Ending(status) for status in (Status.CLOSED, Status.STALLED, Status.TIME))
FAILED = Ending(Status.SOLVER_FAILED, "HiGHS failed (why)")
WITHIN = "; the best answer found is proven to be within"


def issue(fun, bound, sense="min", violations=(), **others):
    return Certificate.issue(Check(fun, list(violations)), bound, sense=sense, turnover=1000.0, **others)


@pytest.mark.parametrize(
    ("bound", "sense"), [(100 + 1.1e-5, "min"), (100 - 1.1e-5, "max"), (math.nan, "min"), (math.inf, "min")]
)
def test_a_bound_on_the_wrong_side_is_our_fault(bound, sense):
    with pytest.raises(gs.InternalError, match=r"nothing is proven.*not in your input.*report"):
        issue(100.0, bound, sense)


def test_only_rounding_is_forgiven():
    assert issue(100.0, 100.0 + 1e-9).gap == 0
    assert issue(0.0, -1e-10).gap == 0
    assert issue(100.0, 100.0 - 1e-10).bound < 100
    assert issue(0.0, -1e-3).gap > 1
    assert issue(100.0, 100 + 0.9e-5).bound == issue(100.0, 100 - 0.9e-5, "max").bound == 100
    assert (issue(0.0, -0.9e-8).bound, issue(0.0, -1.1e-8).bound) == (0, -1.1e-8)
    assert issue(0.0, -1e-10, has_margin=True).bound == -1e-10
    assert issue(100.0, 100.5, "max").gap == 0.005
    assert issue(100.0, None) == Certificate(100.0, None, is_rounding=False)


@pytest.mark.parametrize(("bound", "sense", "side"), [(101, "min", "above"), (99, "max", "below")])
def test_a_contradiction_names_its_side(bound, sense, side):
    with pytest.raises(gs.InternalError, match=f"the bound {bound} is {side} 100,"):
        issue(100.0, bound, sense)


def test_an_answer_that_moves_no_money_can_be_proven():
    certificate = Certificate.issue(Check(0.0, []), 0.0, sense="min", turnover=0.0)
    assert (certificate.gap, certificate.is_rounding) == (0, True)


def test_a_gap_of_just_a_millionth_is_optimal():
    assert issue(1e6, 1e6 - 1).verdict(1e-3, CLOSED) == "The optimum is proven."


@pytest.mark.parametrize(("percent", "shown"), [(4.52, "4.6"), (1.01, "1.1"), (1.15, "1.2"), (55.1, "56")])
def test_a_gap_is_rounded_up_to_two_digits(percent, shown):
    assert f" within {shown} % " in issue(100.0, 100 - percent).verdict(1, CLOSED)


@pytest.mark.parametrize(
    ("ending", "cause"),
    [(STALLED, "The method ended"), (TIME, "The time limit is reached"), (FAILED, "HiGHS failed (why)")],
)
def test_a_method_without_a_schedule_does_not_call_the_case_infeasible(ending, cause):
    reason = NoAnswerError.undecided(ending).reason
    assert reason == f"{cause} before a schedule was found. That does not prove that there is none."


def test_a_broken_rule_is_our_fault():
    with pytest.raises(gs.InternalError, match="fails its own check: too much"):
        issue(100.0, 99.0, violations=[Violation("p_max", 1.0, "too much")])


@pytest.mark.parametrize(
    ("bound", "wanted", "ending", "words"),
    [
        (100 - 0.9e-4, 1e-6, CLOSED, "The optimum is proven."),
        (100 - 0.9e-4, 1e-6, FAILED, "The optimum is proven."),
        (100, 0, CLOSED, "The optimum is proven."),
        (100 - 1.09e-4, 1e-3, CLOSED, "This answer is proven to be within 0.00011 % of the optimum."),
        (99.9599, 1e-3, CLOSED, "This answer is proven to be within 0.041 % of the optimum."),
        (100 - 0.89e-5, 1e-9, STALLED, f"Rounding keeps the gap from closing further{WITHIN} 0.0000089 %"),
        (100 - 1.09e-5, 1e-9, STALLED, f"The bound rises no further{WITHIN} 0.000011 %"),
        (100 - 0.9e-5, 1e-9, FAILED, f"HiGHS failed (why){WITHIN}"),
        (98.75, 1e-6, TIME, f"The time limit is reached{WITHIN} 1.3 % of the optimum."),
        (
            -23,
            1e-6,
            replace(FAILED, status=Status.TIME),
            f"The time limit is reached, and HiGHS failed (why){WITHIN} 130 %",
        ),
        (99, 1e-6, Ending(Status.MEMORY), f"The memory limit is reached{WITHIN} 1 %"),
        (99, 1e-6, Ending(Status.NODES), f"The limit on nodes is reached{WITHIN} 1 %"),
        (99, 1e-6, Ending(Status.REQUESTED), f"Stopped on request{WITHIN} 1 %"),
        (100, 1e-6, Ending(Status.INTERRUPTED), f"Interrupted{WITHIN} 0.000000001 %"),
        (-math.inf, 1e-6, TIME, f"The time limit is reached{WITHIN} inf %"),
        (None, 1e-6, TIME, "The time limit is reached before there was a bound."),
        (None, 1e-6, STALLED, "The method ended before there was a bound."),
        (None, 1e-6, Ending(Status.NO_BOUND), "The cost is not positive for every dispatch"),
    ],
)
def test_the_verdict_says_no_more_than_the_gap(bound, wanted, ending, words):
    assert issue(100.0, bound).verdict(wanted, ending).startswith(words)


def test_the_verdicts_of_a_front():
    proven, near, unbounded = issue(100.0, 100 - 0.9e-4), issue(100.0, 100 - 1.1e-4), issue(100.0, None)
    assert proven.pareto_verdict(1e-9, STALLED) == "This point is proven to be Pareto-optimal."
    assert near.pareto_verdict(1e-9, TIME).startswith(
        f"Of that weighted sum: The time limit is reached{WITHIN}"
    )
    assert front_verdict([proven] * 2, CLOSED) == "All 2 points are proven to be Pareto-optimal."
    assert front_verdict([proven], CLOSED).startswith("One dispatch is proven to be both")
    assert front_verdict([near], TIME) == "Not proven to be Pareto-optimal: point 1."
    assert front_verdict([proven, near, unbounded], FAILED).endswith("points 2 and 3. HiGHS failed (why).")


def test_missing_prices_are_explained_only_if_something_cut_them_short():
    some, every = np.array([1, np.nan]), np.ones(2)
    assert on_prices(some, TIME) == "The time limit is reached before every hour had its price."
    assert on_prices(some, STALLED) == on_prices(every, FAILED) == ""


def spoil(monkeypatch, change):
    """Makes every exact method hand over a changed claim."""
    for owner, name in ((dispatch, "prove"), (Proof, "claim")):
        honest = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments, honest=honest: change(honest(*arguments)))


def too_good_a_bound(claim):
    is_profit = "profit" in claim.schedule
    return replace(claim, bound=claim.bound * (0.99999 if is_profit else 1.00001))


def too_much_output(claim):
    return replace(
        claim,
        x=claim.x * 1.5,
        schedule={k: v * 1.5 if v.dtype == float else v for k, v in claim.schedule.items()},
    )


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(("change", "words"), [(too_good_a_bound, "the bound"), (too_much_output, "check")])
def test_every_problem_goes_through_the_certificate(monkeypatch, capsys, name, change, words):
    spoil(monkeypatch, change)
    with pytest.raises(SystemExit) as ended:
        main(COMMANDS[name])
    out, err = capsys.readouterr()
    assert (ended.value.code, out) == (3, "")
    assert re.search(f"^internal error: .*{words}", err, re.M)


def test_a_search_that_beats_the_bound_exposes_it(monkeypatch):
    poor = gs.solve("eld3", method="de", max_evals=1, seed=0)
    spoil(monkeypatch, lambda claim: replace(claim, x=poor.x, schedule=poor.schedule, bound=poor.fun))
    with pytest.raises(gs.InternalError, match="the bound"):
        gs.solve("eld3", method="de", max_evals=2000, seed=0, certify=True)


def test_a_crash_does_not_exit_as_infeasible(monkeypatch, capsys):
    spoil(monkeypatch, lambda _: 1 / 0)
    with pytest.raises(SystemExit) as ended:
        main(["dispatch", "eld3"])
    assert ended.value.code == 3
    assert "ZeroDivisionError" in capsys.readouterr().err

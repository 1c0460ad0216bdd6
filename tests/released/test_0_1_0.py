"""What 0.1.0 stored. It wrote the files beside this one; its studies are in tests/study."""

import json
import pickle
from pathlib import Path

import pytest

import gridswarm as gs
from released.programs import printed

FOLDER = Path(__file__).with_name("0.1.0")
FACTS = json.loads((FOLDER / "facts.json").read_text(encoding="utf-8"))
COMMANDS = list(FACTS["values"])


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FOLDER / "objects.pickle").read_bytes())


@pytest.mark.parametrize("command", COMMANDS)
def test_a_case_and_its_answer_open(command):
    case, value = FOLDER / f"{command}-case.json", pytest.approx(FACTS["values"][command], rel=1e-9)
    assert json.loads(printed(command, case, "--json"))["fun"] == value
    verdict = printed(command, case, "--check", FOLDER / f"{command}-answer.csv", "--json")
    assert json.loads(verdict)["fun"] == value


@pytest.mark.parametrize("name", FACTS["fingerprints"])
def test_a_study_still_knows_its_problems(name):
    problem = gs.problem(FOLDER / f"{name}-case.json" if name in COMMANDS else name)
    assert problem._fingerprint() == FACTS["fingerprints"][name]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_pickled_result_shows_itself_and_pickles_again(pickled, command):
    result = pickled[command]
    assert result.fun == FACTS["values"][command]
    assert type(result._problem) is type(gs.problem(FOLDER / f"{command}-case.json"))
    assert result._problem.check(result).fun == pytest.approx(result.fun, rel=1e-12)
    assert pickle.loads(pickle.dumps(result)).table() == result.table()
    assert result.plot().axes


def test_other_pickled_objects_work(pickled):
    assert isinstance(pickled["search"], gs.Result)
    assert [violation.rule for violation in pickled["check"].violations][:1] == ["p_min"]
    assert pickled["solve"](pickled["price taker"]).fun == 27
    assert pickled["benchmark"]([0, 0]) == gs.problem("classic/f9", dim=2, shift=1)([0, 0])
    assert gs.solve(pickled["function"], seed=0, max_evals=500).fun == pytest.approx(2)
    assert str(pickled["description"]).startswith("de: ")

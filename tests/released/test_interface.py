"""Every call, parameter, name and flag of every release is still there."""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest

import gridswarm as gs
from released.programs import printed

RELEASES = sorted(Path(__file__).parent.glob("*/facts.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def facts(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_every_parameter_keeps_its_name_and_place(facts):
    for call, then in facts["calls"].items():
        now = list(inspect.signature(reduce(getattr, call.split("."), gs)).parameters)
        positional = [name for name in then if not name.endswith("=")]
        assert now[: len(positional)] == positional, call
        assert {name.rstrip("=") for name in then} <= set(now), call


def test_every_method_and_problem_keeps_its_name(facts):
    assert set(facts["methods"]) <= set(gs.methods())
    assert set(facts["problems"]) <= set(gs.problems())


def test_every_flag_stays(facts):
    for command, flags in facts["flags"].items():
        assert set(flags) <= set(printed(command, "--help").replace(",", " ").split()), command

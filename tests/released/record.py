"""Stores what the installed release offers and writes, for later versions to be held to.

Usage, with a release's Python: python tests/released/record.py FOLDER
"""

import contextlib
import inspect
import json
import pickle
import re
import sys
from functools import reduce
from pathlib import Path

import programs

import gridswarm as gs
from gridswarm._cli import _COMMANDS

EXAMPLES = Path(__file__).parents[2] / "examples"
CLASSES = ["Commitment", "Dispatch", "DynamicDispatch", "Optimizer", "Problem", "Sizing", "Study"]


def parameters(call):
    """The names, with = after those that are keywords only."""
    found = inspect.signature(reduce(getattr, call.split("."), gs)).parameters.values()
    named = [one for one in found if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]
    return [f"{one.name}=" if one.kind == one.KEYWORD_ONLY else one.name for one in named]


def interface():
    calls = [name for name in gs.__all__ if not name.endswith(("Error", "__")) and name != "Task"]
    for kind in CLASSES:
        members = inspect.getmembers(getattr(gs, kind), callable)
        calls += [f"{kind}.{name}" for name, _ in members if not name.startswith("_")]
    return {
        "calls": {call: parameters(call) for call in calls if call != "Study"},
        "flags": {
            name: sorted(set(re.findall(r"^  (--[\w-]+)", programs.printed(name, "-h"), re.M)))
            for name in _COMMANDS
        },
        "methods": gs.methods(),
        "problems": gs.problems(),
    }


def read_cases():
    with contextlib.chdir(EXAMPLES):
        return {
            "dispatch": gs.Dispatch.read("units.csv", 2520),
            "losses": gs.problem("eld6"),
            "network": gs.Dispatch.read("grid-units.csv", lines="grid-lines.csv", loads="grid-loads.csv"),
            "day": gs.DynamicDispatch.read("day-units.csv", "day-load.csv"),
            "profit": gs.Commitment.read("fleet.csv", "market.csv"),
            "least-cost": gs.Commitment.read("day-units.csv", load="day-load.csv", reserve="10%"),
            "size": gs.Sizing.read("site.toml"),
        }


def cases_and_pickles(folder):
    objects, answers = {}, {}
    for name, problem in read_cases().items():
        case, command = folder / f"{name}-case.json", programs.CASES[name]
        problem.save(case)
        answer = json.loads(programs.printed(command, case, "--json", "--out", folder / f"{name}-answer.csv"))
        (folder / f"{name}-answer.json").write_text(json.dumps(answer) + "\n")
        answers[name] = answer["fun"]
        objects[name], objects[f"{name} problem"] = gs.solve(problem), problem
    objects["front"] = gs.front("eed6", points=3)
    objects["certified"] = gs.solve("eld3", method="de", seed=1, max_evals=300, certify=True)
    objects["search"] = programs.minimised()
    objects["check"] = gs.problem("eld3").check([0, 0, 0])
    objects["benchmark"] = gs.problem("bbob/f3", dim=2, instance=4)
    objects["description"] = gs.describe("de")
    objects["run"] = programs.study(folder / "study.db").runs[0]
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    return answers


def checkpoints(folder):
    """Each file is cut off, as by a kill, after its first evaluations."""
    ends = {}
    for name, call in programs.CHECKPOINTED.items():
        ends[name] = programs.digest(programs.minimised(checkpoint=folder / f"{name}.checkpoint", **call))
        cut_short(folder / f"{name}.checkpoint", programs.STORED_EVALUATIONS, int("constraints" in call))
    for name in programs.POWER_CHECKPOINTED:
        programs.on_power_problem(
            name, "de", checkpoint=folder / f"{name}.checkpoint", callback=lambda now: True
        )
    return ends


def cut_short(path, evaluations, constraints):
    first, second, records = path.read_bytes().split(b"\n", 2)
    path.write_bytes(b"\n".join([first, second, records[: evaluations * 8 * (3 + constraints)]]))


def points_of(name, left_out):
    points = []
    programs.minimised(
        lambda x: points.append(x) or programs.valley(x), method="de", **programs.ENGINE_RUNS[name]
    )
    count = len(points) - left_out
    return [count, programs.digest_of_points(points[:count])]


def seeded_runs(power):
    named = [method for method in gs.methods() if method not in ("auto", "exact")]
    return {
        "on benchmarks": {method: programs.on_benchmarks(method) for method in named},
        "through the engine": {
            name: programs.digest(programs.minimised(method="de", **call))
            for name, call in programs.ENGINE_RUNS.items()
        },
        "points": {"tol": points_of("tol", 0), "noisy": points_of("noisy", 32)},
        "on power problems": {
            name: [programs.trace(programs.on_power_problem(problem, m)) for m in programs.POWER_METHODS]
            for name, problem in power.items()
        },
    }


def record(folder):
    folder.mkdir()
    facts = interface() | {"values": cases_and_pickles(folder), "checkpoints": checkpoints(folder)}
    power = {name: gs.problem(name) for name in programs.SHIPPED}
    power |= {name: gs.problem(folder / f"{name}-case.json") for name in programs.CASES}
    facts["fingerprints"] = {name: problem._fingerprint()[:16] for name, problem in power.items()}
    del power["network"]  # its flows come from a factorisation, whose last bits are the machine's
    facts |= seeded_runs(power)
    facts["runs"] = [run.fun for run in gs.Study.open(folder / "study.db").runs]
    (folder / "facts.json").write_text(as_lines(facts))


def as_lines(facts):
    """JSON with a line for each entry of each part."""

    def part(value):
        if not isinstance(value, dict):
            return json.dumps(value)
        return "{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in value.items()) + "\n }"

    return (
        "{\n" + ",\n".join(f" {json.dumps(name)}: {part(value)}" for name, value in facts.items()) + "\n}\n"
    )


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())

"""Whether a user's objective is the one that made the stored runs.

It must behave as it did. Its fingerprint must be the same too, unless there is an innocent reason why it
is not: the objective changes its own data when called, or an upgrade has changed what the fingerprint sees.
"""

import sqlite3
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gridswarm._engine.function import FunctionProblem
from gridswarm._engine.problem import Problem, fingerprint
from gridswarm._engine.user_code.fingerprint import PYTHON, code_digest
from gridswarm._engine.user_code.references import reachable
from gridswarm._study.identity.behaviour import BEST_POINTS, Probe, contradiction, stored_probes
from gridswarm._study.identity.released import released_fingerprint
from gridswarm._study.samples import ProblemInfo

_IS_JOINT = "joint_digest"  # marks the fingerprints that are stored from 0.3.0 on


def objective_details(problem: Problem) -> dict[str, Any]:
    """The parts of the fingerprint that must hold even where the whole need not."""
    domain = fingerprint([problem.bounds, problem._native.integers])  # type: ignore[attr-defined]
    return {"python": PYTHON, "code": code_digest(problem), "domain": domain, _IS_JOINT: True}


def as_it_was_stored(problem: Problem, now: ProblemInfo, stored: ProblemInfo) -> ProblemInfo:
    """`now`, with a fingerprint of the stored one's kind."""
    if stored.details.get(_IS_JOINT) or not isinstance(problem, FunctionProblem):
        return now
    return replace(now, fingerprint=released_fingerprint(problem))


@dataclass(frozen=True)
class StoredObjective:
    """What a study file knows of an objective."""

    info: ProblemInfo
    best: list[Probe]
    typical: float

    @classmethod
    def read(cls, connection: sqlite3.Connection, problem_id: int, info: ProblemInfo) -> Self:
        rows = connection.execute(
            "SELECT x, fun, violation, substr(history, 9, 8) FROM runs WHERE problem_id = ? AND NOT failed "
            "AND length(x) AND fun IS NOT NULL ORDER BY run, method_id LIMIT ?",
            (problem_id, BEST_POINTS),
        ).fetchall()
        draws = np.array([row[1:3] for row in rows], dtype=float).reshape(-1, 1, 2)
        draws[~np.isfinite(draws)] = np.nan
        best = [Probe(np.frombuffer(row[0], "<f8"), own, True) for row, own in zip(rows, draws, strict=True)]
        first_values = np.frombuffer(b"".join(row[3] or b"" for row in rows), "<f8")
        return cls(info, best, float(np.abs(first_values).max(initial=0.0)))


def objective_change(problem: Problem, now: ProblemInfo, stored: StoredObjective) -> str | None:
    """How the objective differs from the stored one, if it does. This calls it, perhaps on a worker."""
    old, new = stored.info.details, now.details
    lower, upper = problem.bounds.T
    fits = (len(w.x) == len(lower) and ((lower <= w.x) & (w.x <= upper)).all() for w in stored.best)
    if stored.info.sense != now.sense:
        return "its sense differs"
    if old.get("domain", new["domain"]) != new["domain"] or not all(fits):
        return "its bounds or integer variables differ"

    before = problem._fingerprint()
    probes = stored_probes(old.get("probes", ())) or stored.best
    if found := contradiction(problem, probes, stored.typical):
        return found
    if stored.info.fingerprint == now.fingerprint or old.get("python", PYTHON) != PYTHON:
        return None
    if old.get("code", new["code"]) != new["code"]:
        return "its code was edited"
    keeps_state = old.get("keeps_state") or problem._fingerprint() != before
    if probes and (keeps_state or _holds_problem(problem)):
        return None
    return "its code or a value that it refers to differs"


def _holds_problem(problem: Problem) -> bool:
    """The insides of our problem objects differ between versions, and fill as they are used."""
    return any(isinstance(node.value, Problem) and node.value is not problem for node in reachable(problem))

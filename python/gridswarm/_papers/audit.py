"""Recomputes published dispatches. Verdicts are worked out on each call; none is stored."""

from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Literal

from gridswarm._base.arguments import real
from gridswarm._base.errors import InternalError
from gridswarm._base.fields import Record
from gridswarm._engine.result import Violation
from gridswarm._engine.run import Run
from gridswarm._io.formats.native import read_case
from gridswarm._power.problems.dispatch import Dispatch
from gridswarm._report.caveats import data_caveat
from gridswarm._study.samples import PROVEN_GAP

_DATA = Path(__file__).parents[1] / "data" / "dispatch"

PRINT_TOLERANCE = 0.05
"""MW. Half of the coarsest digit that these tables print."""
CLAIM_TOLERANCE = 2e-5
"""The share by which a printed value may differ: half a unit in the fifth digit of 25,000."""


@dataclass(frozen=True)
class AuditedDispatch:
    """One printed dispatch, recomputed. The values are of `objective`: cost, or emission per cost."""

    case: str
    paper: str
    algorithm: str
    quoted_from: str | None
    objective: str
    claimed: float
    recomputed: float
    optimum: float
    balance_residual: float
    violations: list[Violation]
    verdict: Literal["holds", "cost differs", "infeasible"]
    reason: str
    caveat: str  # where the data of the case are uncertain


def published() -> list[Record]:
    """The dispatches as printed: case, paper, algorithm, dispatch, and claimed_cost or claimed_ratio."""
    entries: list[Record] = read_case(_DATA / "published.json")["dispatches"]
    return entries


def audit(tolerance: float = PRINT_TOLERANCE, *, paper: str = "") -> list[AuditedDispatch]:
    """A finding for each published dispatch, or for those of the papers whose name starts with `paper`."""
    tolerance = real("tolerance", tolerance, minimum=0)
    solved: dict[tuple[str, str], tuple[Dispatch, float]] = {}
    findings = []
    for entry in published():
        if entry["paper"].startswith(paper):
            name, objective = entry["case"], "ratio" if "claimed_ratio" in entry else "cost"
            if (name, objective) not in solved:
                problem = Dispatch.read(_DATA / f"{name}.json", objective=objective)
                solved[name, objective] = problem, _optimum(problem)
            findings.append(_judge(entry, *solved[name, objective], tolerance))
    return findings


def _optimum(problem: Dispatch) -> float:
    # With a stop event Ctrl-C is passed on, rather than ending the proof early.
    proof = problem._solve(Run(seed=0, stop=Event()))
    if proof.gap is None or proof.gap > PROVEN_GAP:
        raise InternalError(f"the optimum of {problem.name} was not proven. {proof.message}")
    return proof.fun


def _judge(entry: Record, problem: Dispatch, optimum: float, tolerance: float) -> AuditedDispatch:
    claimed, check = (
        entry[f"claimed_{problem._case.objective}"],
        problem.check(entry["dispatch"], tolerance=tolerance),
    )
    difference = check.fun - claimed
    differs = abs(difference) > CLAIM_TOLERANCE * claimed
    reasons = [violation.message for violation in sorted(check.violations, key=lambda broken: -broken.amount)]
    if differs:
        side = "above" if difference > 0 else "below"
        reasons.append(
            f"the {problem._case.objective} of the outputs is {abs(difference):,.6g} {side} the printed one"
        )
    return AuditedDispatch(
        case=entry["case"],
        paper=entry["paper"],
        algorithm=entry["algorithm"],
        quoted_from=entry.get("quoted_from"),
        objective=problem._case.objective,
        claimed=claimed,
        recomputed=check.fun,
        optimum=optimum,
        balance_residual=sum(entry["dispatch"])
        - (problem._case.demand + problem._case.native.loss(entry["dispatch"])),
        violations=check.violations,
        verdict="infeasible" if check.violations else "cost differs" if differs else "holds",
        reason="; ".join(reasons),
        caveat=data_caveat(entry["case"]),
    )

"""Gives published controls of the AC systems their power flow. Verdicts are worked out on each call."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from gridswarm._api.catalog import case_files
from gridswarm._base.errors import InternalError
from gridswarm._base.fields import Record
from gridswarm._engine.result import Violation
from gridswarm._io.formats.native import read_case
from gridswarm._power.display.ac import limits_in_words
from gridswarm._power.problems.ac import OptimalPowerFlow


@dataclass(frozen=True)
class AuditedControls:
    """One published vector of controls, judged by the `limits` of one variant of its case."""

    case: str
    source: str
    limits: str
    printed_slack: float | None
    slack: float
    """MW."""
    cost: float
    losses: float
    deviation: float
    violations: list[Violation]
    verdict: Literal["feasible", "infeasible"]
    reason: str
    feasible_in_wide: bool | None
    """None for a case without that variant."""


def audit_controls(tolerance_mw: float) -> Iterator[AuditedControls]:
    """In per unit, the tolerance also holds for voltages and taps."""
    for path in case_files("opf").values():
        record, problem = read_case(path), OptimalPowerFlow.read(path)
        wide = OptimalPowerFlow.read(path, wide=True) if "wide" in record else None
        for entry in record["published"]:
            yield _judge(entry, problem, wide, tolerance_mw / problem._case.network.base_mva)


def _judge(
    entry: Record, problem: OptimalPowerFlow, wide: OptimalPowerFlow | None, tolerance: float
) -> AuditedControls:
    controls, case = entry["controls"], problem._case
    flow, check = problem.power_flow(controls), problem.check(controls, tolerance=tolerance)
    if flow.schedule is None:
        raise InternalError(f"the controls of {entry['source']} have no power flow on {problem.name}")
    return AuditedControls(
        case=problem.name,
        source=entry["source"],
        limits=limits_in_words(case),
        printed_slack=entry.get("printed_slack"),
        slack=float(flow.schedule["output"][list(case.slack_units.values())].sum()),
        cost=check.fun,
        losses=float(flow.schedule["losses"]),
        deviation=float(flow.schedule["deviation"]),
        violations=check.violations,
        verdict="feasible" if check.feasible else "infeasible",
        reason=_reason(check.violations),
        feasible_in_wide=None if wide is None else wide.check(controls, tolerance=tolerance).feasible,
    )


def _reason(violations: list[Violation]) -> str:
    """The worst breach of each rule, and how many others it has."""
    reasons = []
    for rule in dict.fromkeys(violation.rule for violation in violations):
        own = [violation for violation in violations if violation.rule == rule]
        worst = max(own, key=lambda violation: violation.amount).message
        reasons.append(worst if len(own) == 1 else f"{worst} (the worst of {len(own)})")
    return "; ".join(reasons)

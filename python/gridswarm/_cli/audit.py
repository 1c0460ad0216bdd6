"""`gridswarm audit`: the dispatches and the AC controls that papers print, recomputed."""

import sys
from collections import Counter
from dataclasses import asdict
from typing import Annotated

from gridswarm._base.output import to_json, write_csv, write_text
from gridswarm._base.table import Table
from gridswarm._cli import common
from gridswarm._cli.arguments import Option
from gridswarm._papers.audit import CLAIM_TOLERANCE, PRINT_TOLERANCE, AuditedDispatch, audit
from gridswarm._papers.audit_opf import AuditedControls, audit_controls

_CSV_COLUMNS = (
    "case", "paper", "algorithm", "quoted_from", "objective", "claimed", "recomputed", "optimum",
    "balance_residual", "verdict", "reason", "caveat",
)  # fmt: skip


def command(
    tolerance: Annotated[
        float, Option(metavar="MW", help="How far printed figures may break a rule.")
    ] = PRINT_TOLERANCE,
    out: common.Out = None,
    as_json: common.AsJson = False,
) -> None:
    """Recompute published dispatches and AC controls, and say which hold."""
    common.require_outputs(out, None)
    findings = audit(tolerance)
    controls = list(audit_controls(tolerance))
    report = to_json(
        {
            "tolerance": tolerance,
            "dispatches": list(map(asdict, findings)),
            "opf": list(map(asdict, controls)),
        }
    )
    if out is not None and out.suffix.lower() == ".json":
        write_text(out, report)
    elif out is not None:
        rows = [[getattr(finding, column) for column in _CSV_COLUMNS] for finding in findings]
        write_csv(out, [_CSV_COLUMNS, *rows])
    sys.stdout.write(
        report if as_json else f"{_text(findings, tolerance)}\n{_controls_text(controls, tolerance)}"
    )


def _controls_text(findings: list[AuditedControls], tolerance: float) -> str:
    columns = ["Case", "Controls printed in", "Slack (MW)", "Cost", "Losses (MW)", "Verdict", "In wide"]
    words = {True: "feasible", False: "infeasible", None: ""}
    rows = [
        [f.case, f.source, f.slack, f.cost, f.losses, f.verdict, words[f.feasible_in_wide]] for f in findings
    ]
    lines = [
        str(Table(columns, ["", "", ".3f", ",.3f", ".3f", "", ""], rows)),
        "",
        *(f"{f.case}, {f.source}: {f.reason}." for f in findings if f.reason),
        "",
        "These controls get an AC power flow. They are held to the limits that Biswas et al. 2018 set on",
        f"outputs, reactive outputs, ratings and voltages, within {tolerance:g} MW, MVAr or MVA, or as much",
        "in per unit on 100 MVA. A paper may have used other limits than these:",
        *dict.fromkeys(f"  {f.case}: {f.limits}." for f in findings),
        "  In the variant wide of opf30, load buses may reach 1.1 pu.",
    ]
    return "\n".join(lines) + "\n"


def _text(findings: list[AuditedDispatch], tolerance: float) -> str:
    columns = [
        "Case",
        "Printed in",
        "Algorithm",
        "Printed",
        "Recomputed",
        "Optimum",
        "Balance (MW)",
        "Verdict",
    ]
    rows = [
        [
            f.case,
            f.paper,
            f.algorithm,
            f.claimed,
            f.recomputed,
            f.optimum,
            round(f.balance_residual, 4) + 0.0,
            f.verdict,
        ]
        for f in findings
    ]
    counts = Counter(finding.verdict for finding in findings)
    lines = [
        str(Table(columns, ["", "", "", ",.9g", ",.9g", ",.9g", "+.4f", ""], rows)),
        "",
        *(f"{f.case}, {f.algorithm}: {f.reason}." for f in findings if f.reason),
        "",
        *dict.fromkeys(f.caveat for f in findings if f.caveat),
        "",
        f"{len(findings)} dispatches: "
        + ", ".join(f"{verdict} {count}" for verdict, count in counts.items())
        + ".",
        f"A dispatch holds if it breaks no rule by more than {tolerance:g} MW and gives the printed value to "
        f"{CLAIM_TOLERANCE:.3%}.",
        "Values are cost per hour, and emission per cost on eed6. Verdicts concern the figures as printed,",
        "on this package's copy of each case; a misprint or other case data can cause a difference.",
    ]
    return "\n".join(lines) + "\n"

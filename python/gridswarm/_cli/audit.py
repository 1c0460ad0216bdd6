"""`gridswarm audit`: the dispatches that papers print, recomputed."""

import sys
from collections import Counter
from dataclasses import asdict
from typing import Annotated

from gridswarm._base.output import to_json, write_csv, write_text
from gridswarm._base.table import Table
from gridswarm._cli import common
from gridswarm._cli.arguments import Option
from gridswarm._papers.audit import CLAIM_TOLERANCE, PRINT_TOLERANCE, AuditedDispatch, audit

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
    """Recompute published dispatches, and say which hold."""
    common.require_outputs(out, None)
    findings = audit(tolerance)
    report = to_json({"tolerance": tolerance, "dispatches": [asdict(finding) for finding in findings]})
    if out is not None and out.suffix.lower() == ".json":
        write_text(out, report)
    elif out is not None:
        rows = [[getattr(finding, column) for column in _CSV_COLUMNS] for finding in findings]
        write_csv(out, [_CSV_COLUMNS, *rows])
    sys.stdout.write(report if as_json else _text(findings, tolerance))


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

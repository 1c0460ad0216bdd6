"""The report of a reproduction: the paper's figures beside ours, with verdicts."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gridswarm._base.table import Cell, Table
from gridswarm._base.text import plural
from gridswarm._papers.claims import CLAIM_RULE, Ruling
from gridswarm._papers.experiment import Outcome, Trial
from gridswarm._papers.paper import Reproduction
from gridswarm._papers.quoted_tables import as_printed
from gridswarm._papers.verdicts import FIGURE_RULE, Finding, Verdict
from gridswarm._report.caveats import data_caveats
from gridswarm._report.document import (
    NOTHING,
    Block,
    Bullets,
    Code,
    Document,
    Section,
    count,
    listing,
    number,
)
from gridswarm._report.run_plots import runs_figure
from gridswarm._report.study_report import bias_blocks
from gridswarm._report.tables import reference_text
from gridswarm._report.versions import made_by, mixed_versions
from gridswarm._study.batch import installed_version
from gridswarm._study.bias import centre_bias
from gridswarm._study.comparison import Contest

_PAGE_WIDTH = 130  # characters
_TONES = dict(zip(Verdict, ("good", "good", "bad", "muted"), strict=True))
_SIZES = {
    "reduced": "This is a reduced run, with fewer runs or evaluations than the paper where the protocol "
    "table says so. Its verdicts are provisional; --full follows the paper's protocol.",
    "tiny": "This is a tiny run, which only shows that the command works. Its figures mean nothing.",
}


def reproduction_document(done: Reproduction) -> Document:
    counted = {name for name, outcome in done.outcomes.items() if outcome.experiment.counted}
    claims = Counter(verdict for claim, (verdict, _), _ in done.rulings if claim.experiment in counted)
    figures = Counter(finding.verdict for name in counted for finding in done.findings[name])
    lead = [f"Of {plural(figures.total(), 'printed figure')}: {_tally(figures)}."]
    if shifted := Counter(ruling[0] for _, _, ruling in done.rulings if ruling):
        lead.append(f"Of the {shifted.total()} claims also tested with the optima moved: {_tally(shifted)}.")

    sections = [
        Section("Claims", [_claims_table(done)]),
        Section("Protocol", [_protocol_table(done), Code(done.command)]),
    ]
    sections += [_experiment_section(done, outcome) for outcome in done.outcomes.values()]
    sections.append(
        Section("The rule", ["For figures:", Bullets(FIGURE_RULE), "For claims:", Bullets(CLAIM_RULE)])
    )
    return Document(
        title=f"{done.paper.authors}, rerun",
        subtitle=f"{done.paper.name} · {done.size} run · {made_by(_contests(done), installed_version())}",
        headline=f"Of {plural(claims.total(), 'claim')}: {_tally(claims)}.",
        lead=lead,
        cautions=list(_cautions(done)),
        sections=sections,
    )


def verdict_rows(done: Reproduction) -> Iterator[Sequence[Any]]:
    """Every verdict, for a CSV file."""
    yield ["experiment", "table", "problem", "method", "statistic", "printed", "ours", "verdict", "reason"]
    for caution in mixed_versions(_contests(done)) + _unproven(_contests(done)):
        yield [None, "caution", None, None, None, None, None, None, caution]
    for claim, (verdict, evidence), shifted in done.rulings:
        yield [claim.experiment, "claim", None, None, claim.text, None, None, verdict.value, evidence]
        if shifted:
            yield [
                claim.experiment,
                "claim, shifted",
                None,
                None,
                claim.text,
                None,
                None,
                shifted[0].value,
                shifted[1],
            ]
    for name, findings in done.findings.items():
        for f in findings:
            yield [
                name,
                f.table,
                f.problem,
                f.method,
                f.statistic,
                float(f.printed),
                f.ours,
                f.verdict.value,
                f.reason,
            ]


def _tally(verdicts: Counter[Verdict]) -> str:
    return listing([f"{verdicts[verdict]:,} {verdict}" for verdict in Verdict if verdicts[verdict]])


def _contests(done: Reproduction) -> list[Contest]:
    return [contest for outcome in done.outcomes.values() for contest in outcome.contests.values()]


def _cautions(done: Reproduction) -> Iterator[str]:
    if done.size in _SIZES:
        yield _SIZES[done.size]
    elif cut := [
        outcome.experiment.title.partition(":")[0] for outcome in done.outcomes.values() if outcome.runs_cut
    ]:
        yield f"The paper's budgets were kept, but fewer runs were made for: {'; '.join(cut)}."
    contests = _contests(done)
    yield from mixed_versions(contests)
    yield from _unproven(contests)
    yield from data_caveats(contest.problem for contest in contests)
    if failed := sum(summary.failed for contest in contests for summary in contest.summaries.values()):
        yield f"{plural(failed, 'run')} failed with an error; the same command tries them again."


def _unproven(contests: Sequence[Contest]) -> list[str]:
    labels = sorted({c.problem.label for c in contests if c.problem.power and c.problem.optimum is None})
    if not labels:
        return []
    return [f"The optimum of {listing(labels)} was not proven, so the best value found stands in for it."]


def _verdict(verdict: Verdict) -> Cell:
    return Cell(verdict.value, tone=_TONES[verdict])


def _claims_table(done: Reproduction) -> Table:
    def cells(ruling: Ruling | None) -> list[Cell]:
        return [_verdict(ruling[0]), Cell(ruling[1])] if ruling else [Cell(NOTHING, tone="muted"), Cell("")]

    any_shifted = any(shifted for _, _, shifted in done.rulings)
    rows = [
        [Cell(claim.text), *cells(ruling), *(cells(shifted) if any_shifted else [])]
        for claim, ruling, shifted in done.rulings
    ]
    header = [
        "The paper's claim",
        "Verdict",
        "Our runs",
        *(["With optima moved", "Our runs"] if any_shifted else []),
    ]
    return Table.titled(
        "claims", "The headline claims, in our words, each judged by the rule at the end.", header, rows
    )


def _protocol_table(done: Reproduction) -> Table:
    def against_paper(ours: Iterable[int], published: Iterable[int]) -> Cell:
        ours_text, paper_text = (
            " / ".join(f"{n:,}" for n in dict.fromkeys(side)) for side in (ours, published)
        )
        return (
            Cell(ours_text)
            if ours_text == paper_text
            else Cell(f"{ours_text} (paper: {paper_text})", tone="bad")
        )

    rows = []
    for name, outcome in done.outcomes.items():
        sides: tuple[Sequence[Trial], ...] = (outcome.trials, outcome.experiment.trials)
        verdicts = Counter(finding.verdict for finding in done.findings[name])
        rows.append(
            [
                Cell(
                    outcome.experiment.title + ("" if outcome.experiment.counted else " (not in the totals)")
                ),
                against_paper(outcome.runs.values(), outcome.paper_runs.values()),
                against_paper(*([trial.budget for trial in side] for side in sides)),
                Cell("iterations" if outcome.trials[0].limit == "max_iters" else "evaluations"),
                *(count(verdicts[verdict]) for verdict in Verdict),
            ]
        )
    header = ["Experiment", "Runs", "Budget", "in", *(verdict.capitalize() for verdict in Verdict)]
    return Table.titled("protocol", "What was run, and the verdicts on its printed figures.", header, rows)


def _experiment_section(done: Reproduction, outcome: Outcome) -> Section:
    experiment = outcome.experiment
    blocks: list[Block] = list(experiment.notes)
    if exhibit := done.paper.exhibits.get(experiment.name):
        blocks += exhibit(outcome)
    if outcome.twins:
        contests = [*outcome.contests.values(), *outcome.twins.values()]
        blocks.append(Section("With the optima moved", bias_blocks(contests, centre_bias(contests))))
    by_problem: dict[str, dict[str, list[Finding]]] = {}
    for finding in done.findings[experiment.name]:
        by_problem.setdefault(finding.problem, {}).setdefault(finding.table, []).append(finding)
    for problem, tables in by_problem.items():
        contest = outcome.contests.get(problem)
        shown: list[Block] = [
            _findings_table(part, contest) for findings in tables.values() for part in _page_wide(findings)
        ]
        blocks.append(Section(problem, [*shown, runs_figure(contest, outcome.methods)] if contest else shown))
    return Section(experiment.title, blocks)


def _page_wide(findings: Sequence[Finding]) -> list[Sequence[Finding]]:
    """The findings whole, or split by statistic into two tables where one would not fit a page."""
    statistics = list(dict.fromkeys(finding.statistic for finding in findings))
    figure = max(len(finding.printed) for finding in findings)
    if len(statistics) * (2 * figure + len(Verdict.REPRODUCED)) <= _PAGE_WIDTH:
        return [findings]
    left = statistics[: math.ceil(len(statistics) / 2)]
    return [[f for f in findings if (f.statistic in left) == side] for side in (True, False)]


def _findings_table(findings: Sequence[Finding], contest: Contest | None) -> Table:
    statistics = list(dict.fromkeys(finding.statistic for finding in findings))
    placed = {(finding.method, finding.statistic): finding for finding in findings}
    # Where nothing can be compared, the caption says so once.
    judged = any(finding.verdict is not Verdict.NOT_COMPARABLE for finding in findings)
    rows = []
    for method in dict.fromkeys(finding.method for finding in findings):
        row = [Cell(method)]
        for statistic in statistics:
            found = placed.get((method, statistic))
            row += [as_printed(found.printed), _ours(found)] if found else [number(None)] * 2
            row += [_verdict(found.verdict) if found else Cell("")] if judged else []
        rows.append(row)
    header = ["Method"]
    for name in ("MAE" if name == "mean absolute error" else name.capitalize() for name in statistics):
        header += [f"{name}: paper", "ours", *(["verdict"] if judged else [])]
    first = findings[0]
    caption = f"{first.table}, {first.problem}."
    if contest is not None:
        caption = f"{first.table}, {first.problem}; {reference_text(contest)}."
    return Table.titled(
        f"{first.table}-{first.problem}", " ".join([caption, *_reasons(findings)]), header, rows
    )


def _ours(finding: Finding) -> Cell:
    """Our figure to as many digits as the printed one; where it is tiny, the exponent says enough."""
    digits = len(finding.printed.lower().partition("e")[0].replace(".", "").lstrip("-0"))
    digits = 3 if 0 < abs(finding.ours) < 1e-6 else max(digits, 4)
    return number(finding.ours if math.isfinite(finding.ours) else None, digits)


def _reasons(findings: Sequence[Finding]) -> Iterator[str]:
    methods: dict[tuple[Verdict, str], dict[str, None]] = {}
    for finding in findings:
        if finding.reason:
            methods.setdefault((finding.verdict, finding.reason), {})[finding.method] = None
    everyone = {finding.method for finding in findings}
    for (verdict, reason), names in methods.items():
        who = "" if set(names) == everyone else f" ({listing(list(names), 4)})"
        yield f"{verdict.capitalize()}{who}: {reason}."

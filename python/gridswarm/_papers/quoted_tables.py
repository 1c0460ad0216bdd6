"""Tables that several papers show beside their verdicts: quoted figures and audits."""

from collections.abc import Iterable

from gridswarm._base.table import Cell, Table
from gridswarm._papers.audit import audit
from gridswarm._papers.experiment import Outcome
from gridswarm._papers.printed import MISSING, PrintedRow, last_digit, printed_tables
from gridswarm._report.caveats import data_caveats
from gridswarm._report.document import number
from gridswarm._study.rows import Record


def as_printed(figure: str) -> Cell:
    return number(None) if figure == MISSING else Cell(figure, float(figure))


def best_run(outcome: Outcome, problem: str, method: str) -> Record:
    sample = outcome.contests[problem].samples[method]
    return sample.records[int(sample.losses.argmin())]


def quoted_rows(paper: str) -> list[PrintedRow]:
    return printed_tables(paper)["Quoted"]


def quoted_table(paper: str, outcome: Outcome) -> Table:
    statistics = list(quoted_rows(paper)[0])[2:]
    rows = []
    for row in quoted_rows(paper):
        if contest := outcome.contests.get(row["problem"]):
            distance = contest.problem.sign * (float(row["best"]) - contest.reference)
            beyond = distance < -last_digit(row["best"])
            rows.append(
                [
                    Cell(row["problem"]),
                    Cell(row["method"]),
                    *(as_printed(row[statistic]) for statistic in statistics),
                    number(contest.reference, 10),
                    Cell("beyond the optimum" if beyond else "", tone="bad"),
                ]
            )
    header = ["Problem", "Method", *map(str.capitalize, statistics), "Optimum", "Best is"]
    caption = "Figures that the paper quotes from other work, as quoted; none was rerun."
    caveats = data_caveats(contest.problem for contest in outcome.contests.values())
    return Table.titled("quoted", " ".join([caption, *caveats]), header, rows)


def audit_table(authors: str, problems: Iterable[str]) -> Table:
    wanted = set(problems)
    audited = [found for found in audit(paper=authors.split()[0]) if found.case in wanted]
    rows = [
        [
            Cell(found.case),
            Cell(found.algorithm + (" (quoted)" if found.quoted_from else "")),
            *(number(value, 9) for value in (found.claimed, found.recomputed, found.optimum)),
            number(round(found.balance_residual, 4), 3),
            Cell(found.verdict, tone="good" if found.verdict == "holds" else "bad"),
            Cell(found.reason if len(found.reason) < 200 else f"{found.reason[:200].rpartition(';')[0]}; …"),
        ]
        for found in audited
    ]
    header = ["Problem", "Method", "Printed", "Recomputed", "Optimum", "Surplus, MW", "Audit", "Why"]
    caption = "The dispatches that the paper prints, priced and checked again."
    caveats = dict.fromkeys(found.caveat for found in audited if found.caveat)
    return Table.titled("audit", " ".join([caption, *caveats]), header, rows)

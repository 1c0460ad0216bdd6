"""The report of one study."""

import json
from collections.abc import Mapping, Sequence

from gridswarm._base.table import Cell, Table
from gridswarm._base.text import plural
from gridswarm._report.caveats import data_caveats
from gridswarm._report.competition import departures, error_rule, method_tables, other_winner, score_blocks
from gridswarm._report.document import Block, Bullets, Code, Document, Section, listing, short
from gridswarm._report.findings import cautions, findings
from gridswarm._report.imported import imported_cautions, imported_table, marked, shown_label
from gridswarm._report.overview import ON_UPRIGHT_PAGE, ON_WIDE_PAGE, overview_tables
from gridswarm._report.rank_plots import bias_figure, critical_difference_figure, ranks_figure
from gridswarm._report.run_plots import SCALE, runs_figure, runtime_figure
from gridswarm._report.tables import (
    bias_table,
    dimensions_table,
    failures_table,
    problem_table,
    ranking_table,
)
from gridswarm._report.validity import validity_cautions, validity_table
from gridswarm._report.versions import made_by, mixed_versions, versions_table
from gridswarm._study.bias import FLAGGED_SHARE, HURT_FACTOR, Bias, centre_bias
from gridswarm._study.comparison import Contest, Ranking
from gridswarm._study.protocols import SOLVED
from gridswarm._study.repeat import repeat_command
from gridswarm._study.results import Study, merged
from gridswarm._study.samples import DIGITS, TOLERANCE
from gridswarm._study.validity import flaws

_MOST_TRACEBACKS = 5
_MOST_IN_OVERVIEW = 20  # methods; no paper prints more side by side


def study_document(
    study: Study, contests: Sequence[Contest], control: str | None = None, tolerance: float = TOLERANCE
) -> Document:
    stored, protocol = study._stored, study._stored.protocol
    contests, control = marked(contests, stored), control and shown_label(control, stored)
    main = [contest for contest in contests if contest.problem.shifted_from is None]
    ranking, biases = Ranking.of(main, control), centre_bias(contests)
    methods = [shown_label(method, stored) for method in study.methods]
    equal_budgets = not any({"max_iters", "max_time"} & set(own) for own in study.methods.values())

    sections = _ranking_sections(study, ranking, methods) if ranking.contests else []
    if biases:
        sections.append(Section("Centre bias", bias_blocks(contests, biases)))
    if failures := failures_table(contests):
        sections.append(Section("Failed runs", [failures, *_tracebacks(contests)]))
    if found := flaws(contests, stored, study.methods):
        sections.append(Section("Doubtful runs", [validity_table(found)]))
    if imports := imported_table(contests):
        sections.append(Section("Imported runs", [imports]))
    if mixed := mixed_versions(contests):
        sections.append(Section("Versions", [versions_table(contests)]))
    if contests:
        details = [
            Section(c.problem.label, [*data_caveats([c.problem]), problem_table(c), runs_figure(c, methods)])
            for c in contests
        ]
        sections.append(Section("Problems", details))
    sections.append(Section("How to read this", [_definitions(study, control, tolerance)]))
    sections.append(Section("Repeat this study", _repeat_blocks(study)))

    headline, lead = findings(ranking)
    if found and len(ranking.methods) > 1:
        headline += " This verdict rests on doubtful runs; see the cautions below."
    if protocol is not None:
        lead += other_winner(ranking, protocol)
    warnings = validity_cautions(found, contests)
    warnings += cautions(contests, ranking, biases, study._planned, equal_budgets) + mixed
    warnings += imported_cautions(contests, stored)
    warnings += data_caveats(c.problem for c in contests if any(s.is_imported for s in c.samples.values()))
    if protocol is not None:
        warnings += departures(main, stored, protocol)
    title = f"Study {study.path.name}" if study.path else "Study"
    extras = list(method_tables(contests, methods, protocol)) if protocol else []
    extras += _overview(study, ranking, ON_UPRIGHT_PAGE) if len(methods) > ON_UPRIGHT_PAGE else []
    return Document(title, _subtitle(study, contests, len(main)), headline, lead, warnings, sections, extras)


def _ranking_sections(study: Study, ranking: Ranking, methods: Sequence[str]) -> list[Section]:
    protocol, dimensions = study._stored.protocol, study._rankings_by_dimension(ranking)
    sections = [Section("Ranking", ranking_blocks(ranking, with_grid=not dimensions))]
    if dimensions:
        each = [
            Section(f"D = {dim}", [findings(own)[0], *ranking_blocks(own, dim)])
            for dim, own in dimensions.items()
        ]
        sections.append(Section("Ranking by dimension", [dimensions_table(ranking, dimensions), *each]))
    if protocol is not None:
        sections.append(
            Section(f"{protocol.title} score", [error_rule(protocol), *score_blocks(ranking, protocol)])
        )
    if overview := _overview(study, ranking, ON_WIDE_PAGE):
        sections.append(Section("Results", overview))
    runtime = runtime_figure(ranking.contests, methods, list(ranking.mean_ranks))
    return [*sections, Section("Speed of progress", [runtime])]


def _overview(study: Study, ranking: Ranking, most: int) -> list[Table]:
    if len(ranking.contests) < 2 or len(ranking.methods) > _MOST_IN_OVERVIEW:
        return []
    parts = ranking.by_dimension() if study._stored.protocol else study._rankings_by_dimension(ranking)
    tables = [table for dim, own in parts.items() for table in overview_tables(own, dim, most)]
    return tables or list(overview_tables(ranking, None, most))


def ranking_blocks(ranking: Ranking, dim: int | None = None, *, with_grid: bool = True) -> list[Block]:
    blocks: list[Block] = [ranking_table(ranking, dim)]
    if ranking.friedman is not None:
        blocks.append(critical_difference_figure(ranking, ranking.friedman.critical_difference, dim))
        blocks += [ranks_figure(ranking, dim)] if with_grid else []
    return blocks


def _tracebacks(contests: Sequence[Contest]) -> list[Block]:
    """The first of each method."""
    first: dict[str, list[Block]] = {}
    for run in (run for contest in contests for sample in contest.samples.values() for run in sample.records):
        if run.traceback and run.method not in first and len(first) < _MOST_TRACEBACKS:
            where = f"{run.method} on {run.problem}, run {run.run}, with the seed {run.seed}:"
            first[run.method] = [where, Code(run.traceback)]
    return [block for blocks in first.values() for block in blocks]


def _repeat_blocks(study: Study) -> list[Block]:
    stored = study._stored
    blocks: list[Block] = [Code(repeat_command(stored))]
    if stored.own:
        blocks.append(
            f"The study file does not hold the code of {listing(stored.own)}. You need that code as it was "
            "when these runs were made."
        )
    if stored.imported:
        blocks.append("Imported runs are not made again: their files are read again.")
    rows = [
        [Cell(label), Cell(json.dumps(merged(stored.settings, own), ensure_ascii=False))]
        for label, own in stored.arguments.items()
        if label not in stored.imported
    ]
    caption = "The arguments of gridswarm.solve behind each label."
    if stored.protocol is not None:
        caption += " The protocol adds each problem's target, and its budget unless one is given here."
    return blocks + ([Table.titled("methods", caption, ["Label", "Arguments"], rows)] if rows else [])


def bias_blocks(contests: Sequence[Contest], biases: Mapping[str, Bias]) -> list[Block]:
    twins = [contest for contest in contests if contest.problem.shifted_from is not None]
    moved = {twin.problem.shifted_from for twin in twins}
    centred = Ranking.of([contest for contest in contests if contest.problem.label in moved])
    rule = (
        "Each function that allows it was run again with its optimum moved. A method is hurt on a function "
        f"when its median error grows at least {HURT_FACTOR:g} times and a one-sided rank-sum test agrees at "
        f"5 %; errors below {short(SOLVED)} count as {short(SOLVED)}. It is centre-biased when it is hurt on "
        f"at least {FLAGGED_SHARE:.0%} of the functions."
    )
    return [rule, bias_table(biases, centred, Ranking.of(twins)), bias_figure(biases)]


def _subtitle(study: Study, contests: Sequence[Contest], problems: int) -> str:
    stored = study._stored
    parts = [
        plural(problems, "problem"),
        plural(len(study.methods), "method"),
        plural(len(study.runs), "run"),
    ]
    if stored.protocol is not None:
        parts.append(f"{stored.protocol.title} protocol")
    if "max_evals" in stored.settings:
        parts.append(f"{stored.settings['max_evals']:,} evaluations a run")
    if "evals_per_dim" in stored.settings:
        parts.append(f"{stored.settings['evals_per_dim']:,} evaluations per variable")
    if len(stored.imported) == len(study.methods):
        return " · ".join([*parts, "all imported"])
    return " · ".join([*parts, f"seed {stored.seed}", made_by(contests, stored.version)])


def _definitions(study: Study, control: str | None, tolerance: float) -> Bullets:
    target = study._stored.settings.get("target")
    goal = f"within {short(tolerance)} × {SCALE} of the optimum" if target is None else f"to {target}"
    if study._stored.protocol is not None:
        goal = f"within {short(SOLVED)} of the optimum"
    family = "all pairs of methods" if control is None else f"the pairs with {control}"
    return Bullets(
        [
            "Best, mean, median, worst, the sample standard deviation (SD), the mean absolute error (MAE) "
            "and a power problem's mean relative gap are over feasible runs, and rates over all. Where no "
            "optimum is known, gaps count from the proven bound, and errors and successes from the best "
            "value that a run found.",
            f"A run succeeds when it gets {goal}. Evals to target is the evaluations that all runs spent "
            "before succeeding or ending, per success.",
            "On a problem, methods rank by their share of feasible runs, then by their mean. Values that "
            f"agree to {DIGITS} digits tie. In the tests, infeasible and failed runs tie for last place.",
            "On a problem, p is from Wilcoxon's two-sided rank-sum test, and A (Vargha and Delaney) is the "
            "chance that a run of the method beats a run of the other: 0.5 is no difference.",
            "Across problems, Wilcoxon's signed-rank test takes A − 0.5 as the difference on each problem. "
            "The effect r is the rank-biserial correlation, from −1 to 1. Nemenyi's test follows Friedman's.",
            f"Both Wilcoxon p-values carry Holm's correction over {family}. A win or a loss needs p < 0.05; "
            "a tie means that no difference was shown, not that there is none.",
        ]
    )

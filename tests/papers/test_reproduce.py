import csv
import html
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._cli import main
from gridswarm._engine.run import Run
from gridswarm._papers import PAPERS, paper_named
from gridswarm._papers.claims import DEPENDS_ON_READING
from gridswarm._papers.experiment import Outcome, RunSize
from gridswarm._papers.paper import Reproduction
from gridswarm._papers.penalised import unrepaired
from gridswarm._papers.printed import MISSING, printed_tables
from gridswarm._papers.verdicts import findings
from gridswarm._study.methods import declared_methods
from gridswarm._study.problems import declared_problems
from gridswarm._study.results import merged
from study_tools import share_drawings


def reproduce(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(["reproduce", *map(str, arguments)])
    return ending.value.code


def verdicts(folder):
    with open(Path(folder, "verdicts.csv"), encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", PAPERS)
def test_a_tiny_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    share_drawings(monkeypatch)  # .ci/smoke.py draws them all
    assert reproduce(name, "--tiny") == 0
    page = Path(f"reproduce-{name}-tiny", "report.html").read_text(encoding="utf-8")
    assert "This is a tiny run" in page
    assert "failed with an error" not in page
    assert all(experiment.title in html.unescape(page) for experiment in paper_named(name).experiments)
    assert page.count("Left: the median run") >= len(paper_named(name).experiments)
    assert {row["verdict"] for row in verdicts(f"reproduce-{name}-tiny")} == {"not comparable"}


@pytest.mark.parametrize("name", PAPERS)
def test_the_full_protocol_is_valid_and_covers_each_printed_row(name):
    for experiment in paper_named(name).experiments:
        cells = set()
        for trial in experiment.trials:
            for entry in declared_problems(trial.posed):
                for label, own in declared_methods(trial.methods).items():
                    entry.problem._validate(Run.parse(merged(trial.settings, own.arguments)))
                    cells.add((entry.label, label))
        printed = {(row["problem"], row["method"]) for row in printed_tables(name)[experiment.printed]}
        printed = {cell for cell in printed if cell[1] != "pga"}
        assert cells <= printed if experiment.reading else cells == printed
        assert len({trial.file_name(experiment.name) for trial in experiment.trials}) == len(
            experiment.trials
        )


@pytest.mark.parametrize(
    ("number", "value"),
    [(2, 6 + 6), (3, 1e6 + 2**6 + 3**6), (4, 14 + 3**2 + 3**4), (7, 14)],
)
def test_the_fitted_forms_of_dongs_functions(number, value):
    problem = gs.problem(f"fitted/iceo-f{number}", dim=3)
    assert problem.bounds.tolist() == [[-100, 100]] * 3
    assert np.all(problem._optimal_point != 0)
    assert problem(problem._optimal_point + np.array([1, -2, 3])) == pytest.approx(value)


def test_iceos_lead_on_zakharov_depends_on_the_box(tmp_path):
    paper, outcomes = paper_named("iceo"), {}
    for experiment in paper.experiments[:2]:
        (trial,) = RunSize("reduced").trials(experiment)
        zakharov = [problem for problem in trial.problems if problem.startswith("iceo/f4")]
        trial = replace(trial, problems=zakharov, methods={"iceo": "iceo", "ceo": "ceo"})
        outcomes[experiment.name] = Outcome.of(experiment, [trial], tmp_path)
    paper = replace(paper, claims=[claim for claim in paper.claims if "Zakharov" in claim.text])
    ((_, (verdict, evidence), _),) = Reproduction(paper, "reduced", outcomes, "").rulings
    assert verdict == "not comparable"
    assert "with the fitted forms: wins 1" in evidence


@pytest.mark.parametrize("name", PAPERS)
def test_each_second_reading_bears_on_a_claim_and_stays_out_of_the_totals(name):
    paper = paper_named(name)
    readings = {each.name for each in paper.experiments if each.reading and not each.counted}
    assert {claim.other_reading for claim in paper.claims} - {None} == readings


def test_the_unrepaired_dispatch_has_the_rules_of_the_real_one():
    system, posed = gs.problem("eld6"), unrepaired("eld6")
    points = np.random.default_rng(0).uniform(*system.bounds.T, (20, 6))
    points[0] = gs.solve(system, method="exact").x
    shortfalls = np.maximum(-posed["constraints"]["fun"](points.T), 0).sum(axis=0)
    checks = [system.check(x) for x in points]
    assert shortfalls == pytest.approx([sum(v.amount for v in c.violations) for c in checks], abs=1e-6)
    assert posed["fun"](points.T) == pytest.approx([c.fun for c in checks])


def test_ccsas_lead_over_csa_depends_on_the_rule_at_the_bounds(tmp_path):
    paper, outcomes = paper_named("ccsa"), {}
    for experiment in paper.experiments[2:4]:
        (trial,) = experiment.trials
        crows = {label: method for label, method in trial.methods.items() if "csa" in label}
        outcomes[experiment.name] = Outcome.of(experiment, [replace(trial, methods=crows)], tmp_path)
    paper = replace(paper, claims=[claim for claim in paper.claims if "fewest" in claim.text])
    ((_, (verdict, evidence), _),) = Reproduction(paper, "full", outcomes, "").rulings
    assert verdict == "not comparable"
    assert evidence.endswith(DEPENDS_ON_READING)


@pytest.mark.parametrize("name", PAPERS)
def test_each_unpublished_detail_bears_on_something_that_is_run(name):
    for experiment in paper_named(name).experiments:
        rows = printed_tables(name)[experiment.printed]
        assert set(experiment.unpublished) <= {
            "",
            *(row[key] for row in rows for key in ("problem", "method")),
        }


def test_the_printed_figures_agree_with_the_papers_own_totals():
    """A slip in copying a table would break these."""
    means = np.array([float(row["mean"]) for row in printed_tables("tfwo")["Table 2"]]).reshape(21, 6)
    assert (means[:, 5:] < means[:, :5]).sum(axis=0).tolist() == [17, 17, 18, 18, 15]
    ranks = np.array([list(row.values())[1:] for row in printed_tables("iceo")["Table 3"]], float)
    assert ranks[:8].mean(axis=0) == pytest.approx(ranks[8], abs=0.011)
    for row in printed_tables("iceo")["Table 2"] + printed_tables("mp-cjaya")["Tables 2-8"]:
        figures = [float(row[name]) for name in ("best", "mean", "worst") if row[name] != MISSING]
        assert figures == sorted(figures)
    centred = [
        row for row in printed_tables("cwoa-iw")["Table 6"][: 13 * 4] if row["problem"] != "classic/f8"
    ]
    assert all(row["mean"] == row["mean absolute error"] for row in centred)


def test_verdicts_come_from_the_runs(tmp_path):
    """The same printed row meets the real method, then an impostor under its label."""
    experiment = paper_named("cwoa-iw").experiments[0]
    rows = [row for row in printed_tables("cwoa-iw")["Table 6"] if row["method"] == "cwoa-iw"]
    for method, expected in [("cwoa-iw", "reproduced"), ("de", "not reproduced")]:
        trial = RunSize("full").trials(experiment)[0]
        trial = replace(trial, problems=["classic/f1"], methods={"cwoa-iw": method}, shifted=False)
        (tmp_path / method).mkdir()
        done = Outcome.of(experiment, [trial], tmp_path / method)
        assert {finding.verdict for finding in findings(done, "Table 6", rows)} == {expected}


def test_a_full_run_states_its_time_and_its_cuts_and_resumes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("gridswarm._report.html._image", lambda figure: "")
    assert reproduce("ccsa", "--full", "--runs", "1", "--out", tmp_path) == 0
    printed = capsys.readouterr()
    assert "Expected time: about" in printed.err
    assert "fewer runs were made for: Table 3;" in printed.out
    first = gs.Study.open(tmp_path / "dispatch-eed6-3000.db").runs[0].seconds
    assert reproduce("ccsa", "--full", "--runs", "1", "--runs", "dispatch=20", "--out", tmp_path) == 0
    runs = gs.Study.open(tmp_path / "dispatch-eed6-3000.db").runs
    assert (len(runs), runs[0].seconds) == (60, first)
    assert "Tables 10 and 11" not in capsys.readouterr().out
    assert len({row["verdict"] for row in verdicts(tmp_path)}) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cwoa"], "did you mean 'cwoa-iw'"),
        (["ccsa", "--full", "--tiny"], "exclude each other"),
        (["ccsa", "--runs", "0"], "at least 1"),
        (["tfwo", "--runs", "d10=3"], "unknown experiment"),
        (["ccsa", "--workers", "0"], "workers"),
    ],
)
def test_bad_arguments(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert reproduce(*arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

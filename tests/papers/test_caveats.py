"""A case whose data are uncertain is never set against a paper without saying so."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import gridswarm as gs
from gridswarm._papers import paper_named
from gridswarm._papers.experiment import Outcome
from gridswarm._papers.paper import Reproduction
from gridswarm._papers.report import reproduction_document, verdict_rows
from gridswarm._report.caveats import data_caveat
from study_tools import command, report_text

RECALLED = "data of eld110 are uncertain: its units are recalled from memory"


def test_every_case_whose_notes_admit_a_doubt_has_a_caveat():
    doubt = re.compile(r"(?i)recalled|secondary cop|not checked|chosen here|probably|is constructed")
    admitted = set()
    for path in (Path(gs.__file__).parent / "data").glob("*/*.json"):
        case = json.loads(path.read_text(encoding="utf-8"))
        if doubt.search(f"{case.get('source')} {case.get('notes')}"):
            admitted.add(path.stem)
    assert "eld110" in admitted
    assert admitted == {name for name in gs.problems() if data_caveat(name)}


def test_the_audit_says_it_in_every_form(tmp_path, capsys):
    assert command("audit", "--out", tmp_path / "audit.csv") == 0
    assert RECALLED in capsys.readouterr().out
    with open(tmp_path / "audit.csv", encoding="utf-8-sig", newline="") as file:
        assert {row["case"] for row in csv.DictReader(file) if row["caveat"]} == {"eld110", "eld10mf"}


def test_a_reproduction_says_it_beside_each_verdict(tmp_path):
    paper = paper_named("tfwo")
    (experiment,) = (each for each in paper.experiments if each.name == "dispatch")
    trials = [trial.cut(5, 0.01) for trial in experiment.trials if trial.problems[0] in ("eld15", "eld110")]
    outcome = Outcome.of(replace(experiment, trials=trials), trials, tmp_path)
    claims = [claim for claim in paper.claims if claim.experiment == "dispatch"]
    done = Reproduction(replace(paper, claims=claims), "full", {"dispatch": outcome}, "")
    document, rows = reproduction_document(done), list(verdict_rows(done))
    assert any(RECALLED in caution for caution in document.cautions)
    captions = {block.name: block.caption for block in document.blocks() if hasattr(block, "caption")}
    assert all(RECALLED in captions[name] for name in ("audit", "quoted", "Tables 5-8-eld110"))
    assert "uncertain" not in captions["Tables 5-8-eld15"]
    assert {(row[2], RECALLED in row[-1]) for row in rows[1:] if row[2]} == {
        ("eld15", False),
        ("eld110", True),
    }
    assert "the data of eld110 are uncertain" in done.rulings[0][1][1]
    assert RECALLED in report_text(tmp_path / trials[1].file_name("dispatch"))

"""Made-up runs with known statistics, and ways to compare and to start studies."""

import math
import subprocess
import sys
import time

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._cli import main
from gridswarm._report import html
from gridswarm._report.markdown import markdown_document
from gridswarm._report.study_report import study_document
from gridswarm._study.comparison import Contest
from gridswarm._study.rows import Record
from gridswarm._study.samples import ProblemInfo, Sample

AWKWARD = "<b>a_1 & 50%"


def made_up(fun, *, history=None, feasible=True, nfev=100):
    """A run that ended at `fun`, or failed if that is None."""
    failed = fun is None
    rows = history or ([] if failed or not feasible else [(nfev, fun)])
    return Record(
        problem="p", method="m", run=0, seed=0, failed=failed, message="", fun=math.nan if failed else fun,
        success=feasible and not failed, nfev=0 if failed else nfev, nit=1, violation=0.0, seconds=1.0,
        bound=None, gap=None, x=np.empty(0), history=np.array(rows, float).reshape(-1, 2), schedule=None,
    )  # fmt: skip


def contest(runs, *, sense="min", optimum=0.0, label="p", power=False, shifted_from=None, control=None):
    """`runs` maps each method to its values, or to runs from `made_up`."""
    problem = ProblemInfo(label, None, "", sense, power, optimum, None, shifted_from)
    samples = {
        method: Sample([run if isinstance(run, Record) else made_up(run) for run in own], problem.sign)
        for method, own in runs.items()
    }
    return Contest(problem, samples, control)


def bits(study):
    """Everything about each run but its duration."""
    return {
        (r.problem, r.method, r.run): (r.seed, r.fun.hex(), r.nfev, r.nit, r.x.tobytes(), r.history.tobytes())
        for r in study.runs
    }


def command(*arguments):
    """Runs a command in this process, and gives its exit code."""
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return ending.value.code


def report_text(study):
    """The report as Markdown, which draws nothing, with its escapes undone."""
    study = study if isinstance(study, gs.Study) else gs.Study.open(study)
    return markdown_document(study_document(study, study._contests())).replace("\\", "")


def share_drawings(monkeypatch, kind=lambda name: name.partition("-")[0]):
    """Drawing is slow, so the first figure of each kind stands in for the others in HTML reports."""
    draw, drawn = html._image, {}

    def image(figure):
        if kind(figure.name) not in drawn:
            drawn[kind(figure.name)] = draw(figure)
        return drawn[kind(figure.name)]

    monkeypatch.setattr(html, "_image", image)


def start(*arguments, **keywords):
    command = [sys.executable, "-m", "gridswarm", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **keywords)


def wait_for_runs(path, count=1):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        try:
            if len(gs.Study.open(path).runs) >= count:
                return
        except gs.InputError:
            pass
        time.sleep(0.02)
    raise AssertionError(f"{path} did not get {count} runs")

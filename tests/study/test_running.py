import math
import os
import shlex
import threading
import time

import numpy as np
import pytest
from scipy.optimize import rosen

import gridswarm as gs
from gridswarm._cli import main
from gridswarm._study.repeat import repeat_command
from study_tools import AWKWARD, bits, start

SMALL = {"runs": 4, "max_evals": 300}
BOX = [(-2, 2)] * 2


def test_results_do_not_depend_on_workers_order_or_company():
    whole = bits(gs.study(["classic/f7", "classic/f9"], ["de", "woa"], workers=1, **SMALL))
    assert bits(gs.study(["classic/f9", "classic/f7"], ["woa", "de"], workers=3, **SMALL)) == whole
    assert bits(gs.study("classic/f9", "woa", runs=2, max_evals=300)).items() < whole.items()
    assert len({run[0] for run in whole.values()}) == len(whole) == 16
    assert not bits(gs.study("classic/f9", "woa", seed=1, **SMALL)).items() & whole.items()


def test_a_stored_seed_repeats_a_run():
    study = gs.study("classic/f7", ["ccsa:variant=I:population=12", "tfwo"], **SMALL)
    for run in study.runs:
        again = gs.solve(run.problem, seed=run.seed, **study.methods[run.method])
        assert (again.fun, again.nfev, again.nit, again.message) == (run.fun, 300, run.nit, run.message)
        assert np.array_equal(again.x, run.x)
        assert np.array_equal(again.history, run.history)
        assert float(run.seed) == run.seed


def test_every_way_to_give_a_method():
    tent = {"method": "ccsa", "options": {"map": "tent"}}
    ways = [
        ["t=ccsa:map=tent"],
        {"t": "ccsa:map=tent"},
        {"t": tent},
        tent | {"label": "t"},
    ]
    studies = [gs.study("classic/f1", way, **SMALL) for way in ways]
    assert all(study.methods == {"t": tent | {"max_evals": 300}} for study in studies)
    assert list(gs.study("classic/f1", [tent, "ccsa"], **SMALL).methods) == ["ccsa:map=tent", "ccsa"]


def test_every_way_to_give_a_problem():
    peak = {"fun": lambda x: 1 - x @ x, "bounds": BOX, "sense": "max", "optimum": 1, "label": "peak"}
    problems = [
        "classic/f1[34]:dim=5",
        "own=classic/f9:shift=3",
        gs.problem("classic/f2", dim=3),
        (rosen, BOX),
        peak,
    ]
    study = gs.study(problems, "de", runs=1, max_evals=2000)
    assert study.problems == ["classic/f13:dim=5", "classic/f14", "own", "classic/f2", "rosen", "peak"]
    assert [len(run.x) for run in study.runs] == [5, 2, 30, 3, 2, 2]
    assert study.summary()[-1]["success_rate"] == 1


@pytest.mark.parametrize("objective", [rosen, lambda x: rosen(x)], ids=["processes", "threads"])
def test_own_objective_on_several_workers(objective):
    alone = bits(gs.study((objective, BOX), "de", **SMALL))
    assert bits(gs.study((objective, BOX), "de", workers=2, **SMALL)) == alone


def test_own_objective_stays_on_the_calling_thread():
    threads = set()
    gs.study((lambda x: threads.add(threading.get_ident()) or 0.0, BOX), "de", **SMALL)
    assert threads == {threading.get_ident()}


def test_a_failed_run_is_recorded_and_retried(tmp_path):
    broken = [True]

    def fragile(x):
        if broken[0] and x[0] > 1.99:
            raise RuntimeError("licence server down")
        return x @ x

    arguments = {"problems": (fragile, BOX), "methods": "de", "runs": 20, "max_evals": 200}
    with pytest.warns(UserWarning, match="RuntimeError: licence server down"):
        first = list(gs.study(**arguments, path=tmp_path / "s.db").runs)
    failed = [run for run in first if run.failed]
    assert 0 < len(failed) < len(first) == 20
    assert all(math.isnan(run.fun) and not run.success for run in failed)
    broken[0] = False
    resumed = gs.study(**arguments, path=tmp_path / "s.db")
    assert bits(resumed) == bits(gs.study(**arguments))
    kept = [(a.seconds == b.seconds) != a.failed for a, b in zip(first, resumed.runs, strict=True)]
    assert all(kept)


def test_a_finished_run_is_committed_while_the_next_one_runs(tmp_path):
    calls, seen = [], []

    def watching(x):
        calls.append(x)
        deadline = time.monotonic() + 30
        while len(calls) == 11 and not seen and time.monotonic() < deadline:
            seen.extend(gs.Study.open(tmp_path / "s.db").runs)
            time.sleep(0.02)
        return 0.0

    gs.study((watching, BOX), "de", runs=2, max_evals=10, path=tmp_path / "s.db")
    assert [run.run for run in seen] == [0]


def test_an_interrupted_run_is_not_stored(tmp_path):
    calls = []

    def interrupted(x):
        calls.append(x)
        if len(calls) == 25:
            raise KeyboardInterrupt
        return 0.0

    with pytest.raises(KeyboardInterrupt):
        gs.study((interrupted, BOX), "de", runs=5, max_evals=10, path=tmp_path / "s.db")
    assert [run.nfev for run in gs.Study.open(tmp_path / "s.db").runs] == [10, 10]
    assert os.listdir(tmp_path) == ["s.db"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problems": "clasic/f1"}, "did you mean 'classic/f1'"),
        ({"problems": "nothing/*"}, "unknown problem"),
        ({"problems": []}, "at least one problem"),
        ({"problems": rosen}, r"\(function, bounds\)"),
        ({"problems": "a=classic/*"}, "cannot stand for the 23"),
        ({"problems": [gs.problem("classic/f1", dim=2), gs.problem("classic/f1")]}, "two different problems"),
        ({"problems": {"fun": rosen, "bound": BOX}}, "did you mean 'bounds'"),
        ({"methods": "cwoa"}, "did you mean"),
        ({"methods": "ccsa:mapp=tent"}, "ccsa:mapp=tent on classic/f1: .*mapp"),
        ({"methods": "exact"}, "needs a dispatch"),
        ({"methods": ["a=de", "a=woa"]}, "two different methods"),
        ({"methods": {"a\nb": "de"}}, "one line"),
        ({"methods": [{"method": "de", "max_evals": 5}]}, "unknown key"),
        ({"methods": []}, "at least one method"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"runs": 10**8, "methods": ["de", "woa"]}, "at most"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"max_eval": 5}, "did you mean 'max_evals'"),
        ({"callback": print}, "no callback"),
        ({"executor": 4}, "executor must be"),
        ({"bias": True, "problems": (rosen, BOX)}, "can be moved"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(gs.InputError, match=message):
        gs.study(**{"problems": "classic/f1", "methods": "de", "path": tmp_path / "s.db"} | SMALL | changes)
    assert not os.listdir(tmp_path)


def test_records_as_a_sequence_and_a_frame():
    study = gs.study("classic/f1", ["de", "woa"], **SMALL)
    assert (study.runs[-1].method, study.runs[-1].run) == ("woa", 3)
    assert [run.run for run in study.runs[1:6:2]] == [1, 3, 1]
    frame = study.to_pandas()
    assert {"problem", "run", *gs.Result.__dataclass_fields__} - {"fun_error"} <= set(frame.columns)
    assert frame["seed"].tolist() == [run.seed for run in study.runs]


@pytest.mark.parametrize("label", [AWKWARD, "it's: a, b=c"])
def test_the_command_in_the_report_repeats_the_study(tmp_path, monkeypatch, label):
    methods = {label: "ccsa:map=tent", "de": "de:population=8"}
    options = {"constraint_tol": 1e-6}
    first = gs.study("classic/f[19]:dim=4", methods, seed=5, bias=True, options=options, **SMALL)
    monkeypatch.chdir(tmp_path)
    command = repeat_command(first._stored)
    assert command.startswith("gridswarm") == (label == AWKWARD)
    if label == AWKWARD:
        with pytest.raises(SystemExit, match="0"):
            main(shlex.split(command)[1:])
    else:
        exec(command, {})
    assert bits(gs.Study.open("study.db")) == bits(first)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_shows_runs_done_and_time_left(tmp_path):
    import pty
    import re

    ours, theirs = pty.openpty()
    study = [
        "study",
        "--problems=classic/f1",
        "--methods=de",
        "--max-evals=100",
        f"--out={tmp_path / 's.db'}",
    ]
    process = start(*study, preexec_fn=lambda: os.dup2(theirs, 2), env=os.environ | {"TERM": "xterm"})
    process.communicate()
    shown = re.sub(r"\x1b\[[\d;?]*\w", "", os.read(ours, 10_000).decode(errors="replace"))
    os.close(ours)
    os.close(theirs)
    assert re.search(r"30/30 runs, \d:\d\d:\d\d left", shown)


def test_a_case_file_gets_its_proven_optimum_and_is_watched_for_changes(tmp_path):
    case = tmp_path / "fleet.json"
    gs.problem("eld13", demand=2000).save(case)
    arguments = {"problems": case, "methods": ["exact", "pso"], "path": tmp_path / "s.db"} | SMALL
    study = gs.study(**arguments)
    exact, swarm = study.summary()
    optimum = gs.solve(case).fun
    assert (exact["problem"], exact["gap"], exact["success_rate"]) == ("fleet.json", 0, 1)
    assert swarm["gap"] == pytest.approx(np.mean([1 - optimum / run.fun for run in study.runs[4:]]))
    last = study.runs[-1]
    again = gs.solve(case, seed=last.seed, **study.methods["pso"])
    np.testing.assert_equal(last.schedule, again.schedule)
    gs.problem("eld13", demand=2001).save(case)
    with pytest.raises(gs.InputError, match=r"data of the problem 'fleet\.json' has changed"):
        gs.study(**arguments)

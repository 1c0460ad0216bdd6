"""A method in a file runs the modules beside it, as they are now, and nobody else's."""

import importlib
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import gridswarm as gs
from gridswarm._engine.own_method import OwnMethod

CORE = "def search(task, rng):\n    task.evaluate(rng.random(({}, task.dim)))\n"
RUN = "def run(task, rng):\n    {}\n"
ADD_PATH = "import os, sys\nfolder = os.path.join(os.path.dirname(__file__), {!r})\n"
# The text of main.py, the file that holds the search, and other files.
LAYOUTS = {
    "at the top": ("from core import search\n" + RUN.format("search(task, rng)"), "core.py", {}),
    "in the function": (RUN.format("import core; core.search(task, rng)"), "core.py", {}),
    "a library's name": (RUN.format("import statistics; statistics.search(task, rng)"), "statistics.py", {}),
    "a bare folder": (
        "import lib.core as c\n" + RUN.format("c.search(task, rng)"),
        "lib/core.py",
        {"numpy/x": ""},
    ),
    "relative": (
        RUN.format("import numpy, lib; numpy.ones(1); lib.search(task, rng)"),
        "lib/inner/core.py",
        {
            "lib/__init__.py": "from .inner import search",
            "lib/inner/__init__.py": "from ..inner.core import *",
        },
    ),
    "importlib": (
        "import importlib\n"
        + RUN.format("importlib.import_module(f'lib.{task and \"core\"}').search(task, rng)"),
        "lib/core.py",
        {},
    ),
    "sys.path": (
        ADD_PATH.format("../src")
        + "if folder not in sys.path: sys.path.append(folder)\nimport core\n"
        + RUN.format("core.search(task, rng)"),
        "../src/core.py",
        {},
    ),
}


def write(folder, layout, count):
    main, core, others = LAYOUTS[layout]
    for name, text in {"main.py": main, core: CORE.format(count), **others}.items():
        path = (folder / "code" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return f"{folder / 'code' / 'main.py'}:run"


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def evaluations(method):
    return gs.solve("classic/f1", method=method, max_evals=100).nfev


@pytest.mark.parametrize("layout", LAYOUTS)
def test_two_folders_stay_apart_and_an_edit_is_loaded_and_noticed(tmp_path, layout):
    methods = {name: write(tmp_path / name, layout, count) for name, count in (("old", 10), ("new", 70))}

    def study(runs, **others):
        done = gs.study("classic/f1", methods, runs, max_evals=100, path=tmp_path / "s.db", **others)
        return {(run.method, run.nfev) for run in done.runs}

    with ThreadPoolExecutor(2) as pool:
        assert study(1, workers=2) == study(2, executor=pool) == {("old", 10), ("new", 70)}
    assert not {"core", "lib"} & set(sys.modules)
    write(tmp_path / "old", layout, 20)
    assert [evaluations(method) for method in methods.values()] == [20, 70]
    with pytest.raises(gs.InputError, match="'old' has changed since its runs were made"):
        study(3)
    write(tmp_path / "old", layout, "10 # the same\n")
    assert study(3, workers=1) == {("old", 10), ("new", 70)}


@pytest.mark.parametrize("layout", ["at the top", "relative"])
def test_a_worker_runs_the_modules_that_the_study_saw(tmp_path, layout):
    method = gs.study("classic/f1", write(tmp_path, layout, 10), 1, max_evals=50, workers=1).methods["run"]
    pickled = pickle.dumps(OwnMethod.of(method["method"]))
    write(tmp_path, layout, 20)
    code = "import pickle, sys, gridswarm as gs; "
    code += "print(gs.solve('classic/f1', method=pickle.load(sys.stdin.buffer)).nfev)"
    assert subprocess.check_output([sys.executable, "-c", code], input=pickled).strip() == b"10"


def test_the_callers_module_of_that_name_is_neither_used_nor_replaced(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "core", pytest)
    assert evaluations(write(tmp_path, "in the function", 10)) == 10
    assert sys.modules["core"] is pytest


def test_its_classes_are_found_by_dataclasses_and_pickle(tmp_path):
    model = "from dataclasses import dataclass\n@dataclass\nclass Model:\n    size: 'int' = 7\n"
    Path(tmp_path, "stored_model.py").write_text(model, encoding="utf-8")
    load = r"model = pickle.loads(pickle.dumps(pickle.loads(b'cstored_model\nModel\n(tR.')))"
    body = RUN.format(f"{load}; task.evaluate(rng.random((model.size, task.dim)))")
    Path(tmp_path, "main.py").write_text(f"import pickle\n{body}", encoding="utf-8")
    assert evaluations(f"{tmp_path / 'main.py'}:run") == 7


def test_a_broken_module_is_named_and_may_be_mended(tmp_path):
    with pytest.raises(gs.InputError, match=r"main\.py, line 1: SyntaxError.*core\.py"):
        evaluations(write(tmp_path, "at the top", "1 1"))
    assert evaluations(write(tmp_path, "at the top", 5)) == 5


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_module_that_the_program_has_imported_is_shared_until_it_is_edited(
    tmp_path, monkeypatch, is_edited
):
    method = write(tmp_path, "at the top", "SIZE")
    core = tmp_path / "code" / "core.py"
    core.write_text("SIZE = 10\n" + CORE.format("SIZE"), encoding="utf-8")
    monkeypatch.syspath_prepend(core.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    try:
        importlib.import_module("core").SIZE = 30
        if not is_edited:
            assert evaluations(method) == 30
        core.write_text("SIZE = 20\n" + CORE.format("SIZE"), encoding="utf-8")
        os.utime(core, (time.time() + 1,) * 2)
        assert evaluations(method) == 20
    finally:
        del sys.modules["core"]


def test_two_packages_of_one_name_stay_apart(tmp_path, monkeypatch):
    methods = []
    for paper, level in (("first", 1), ("second", 2), ("third", 3)):
        package = tmp_path / paper / "their_algorithms"
        package.mkdir(parents=True)
        (package / "__init__.py").touch()
        (package / "base.py").write_text(f"LEVEL = {level}", encoding="utf-8")
        text = "from their_algorithms.base import LEVEL\ndef method(task, rng): task([LEVEL])"
        (package / "own.py").write_text(text, encoding="utf-8")
        methods.append(f"{package / 'own.py'}:method")
    for paper in ("second", "first"):
        monkeypatch.syspath_prepend(tmp_path / paper)
    try:
        assert [gs.minimize(sum, [(0, 9)], method=method).fun for method in methods] == [1, 2, 3]
    finally:
        for name in ("their_algorithms", "their_algorithms.base"):
            sys.modules.pop(name, None)

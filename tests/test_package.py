"""The package as a whole: its surface and its docstrings."""

import doctest
import importlib
import inspect
import linecache
import pkgutil
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import gridswarm as gs

ROOT = Path(gs.__file__).parent
MODULES = [module.name for module in pkgutil.walk_packages([str(ROOT)], "gridswarm.")]
PUBLIC = [name for name in gs.__all__ if name != "__version__"]


def test_only_the_listed_names_are_public():
    assert [name for name in MODULES if not name.split(".")[1].startswith("_")] == []
    assert {name for name in [*dir(gs), *vars(gs)] if not name.startswith("_")} == set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example(name):
    assert ">>>" in inspect.getdoc(getattr(gs, name))


@pytest.mark.parametrize("name", PUBLIC)
def test_signatures_read_as_they_were_written(name):
    """An annotation that is evaluated prints with its modules, and `ArrayLike` as 280 characters."""
    value = getattr(gs, name)
    members = inspect.getmembers(value) if inspect.isclass(value) else [(name, value)]
    for key, member in members:
        is_shown = not key.startswith("_") or key in ("__init__", "__call__")
        if is_shown and (inspect.isfunction(member) or inspect.ismethod(member)):
            signature = str(inspect.signature(member))
            assert not re.search(r"\b(numpy|typing|collections|gridswarm)\.|<class", signature), key
            typing.get_type_hints(member)  # tools can still resolve every name


def test_docstring_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, sources = (
        doctest.DocTestRunner(),
        [gs, *map(importlib.import_module, MODULES), *(getattr(gs, n) for n in PUBLIC)],
    )
    # Public classes name `gridswarm` as their module, so they are looked up on their own.
    found = {
        test.docstring: test for source in sources for test in doctest.DocTestFinder().find(source, globs={})
    }
    linecache.clearcache()  # or the runner looks at every file in it again for each docstring
    for test in found.values():
        runner.run(test)
    assert runner.tries > 2 * len(PUBLIC)
    assert runner.failures == 0


@pytest.mark.parametrize(
    "code",
    ["import gridswarm", "import gridswarm as gs; gs.solve('eld13').table(); gs.minimize(sum, [(0, 1)])"],
)
def test_nothing_heavy_is_loaded_unasked(code):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    )
    assert not {"scipy", "matplotlib", "highspy", "pandas", "rich", "click", "jinja2"} & set(loaded.split())


def test_no_pattern_repeats_a_group_possessively():
    """Debian 12's Python 3.11.2 matches `(?:ab)*+` wrongly. `(?>(?:ab)*)` means the same, and works."""
    possessive = re.compile(r"(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+")
    files = [*ROOT.rglob("*.py"), *ROOT.glob("_io/vocabulary/*.toml")]
    assert [path.name for path in files if possessive.search(path.read_text(encoding="utf-8"))] == []

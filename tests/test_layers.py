"""Imports point one way, with no circle. One inside a function, or for type checking, counts too."""

import ast
import graphlib
from functools import cache
from pathlib import Path

import pytest

import gridswarm as gs

# In each package, a part may import itself and the parts before it.
ORDER = {
    "gridswarm": [
        "_core", "_base", "_engine", "_io", "_benchmarks", "_power", "_api", "_study", "_report", "_papers",
        "_released", "_cli", "__main__",
    ],
    "gridswarm._io": ["vocabulary", "tables", "time", "reading", "formats", "cases"],
    "gridswarm._power": ["model", "formulation", "solving", "checks", "display", "problems"],
}  # fmt: skip
# These parts of _power see the model and themselves alone.
APART = ["checks", "display"]


@cache
def import_graph(root):
    """The modules that each module under `root` names. The top one only lists the public names."""
    paths = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in root.rglob("*.py")
    }
    known = {*paths, "gridswarm._core"}
    graph = {
        name: set(imports(ast.parse(path.read_text("utf-8")), known)) - {name} for name, path in paths.items()
    }
    return graph | {"gridswarm": set()}


def imports(tree, known):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from known.intersection(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from known.intersection(name if name in known else node.module for name in names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            stem = ast.unparse(node.args[0]).lstrip("f").strip("'").partition("{")[0]
            if stem != "gridswarm.":  # the table of moved modules, whose targets its own test loads
                yield from (name for name in known if stem and name.startswith(stem))


def part(module, package):
    return module.removeprefix(f"{package}.").split(".")[0] if module.startswith(f"{package}.") else None


def faults(graph):
    found = []
    for module, targets in graph.items():
        for target in targets:
            for package, order in ORDER.items():
                own, other = part(module, package), part(target, package)
                if own and other and order.index(other) > order.index(own):
                    found.append(f"{module} imports {target}, which is above it")
            own, other = (part(name, "gridswarm._power") for name in (module, target))
            if own in APART and other not in (None, own, "model"):
                found.append(f"{module} imports {target}, which is not the model")
            if target == "gridswarm" and part(module, "gridswarm") != "_cli":
                found.append(f"{module} imports the public names")
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        found.append(f"a circle: {' → '.join(error.args[1])}")
    return found


def test_imports_point_one_way():
    graph = import_graph(Path(gs.__file__).parent)
    assert "gridswarm._power.model.unit" in graph["gridswarm._power.model.fleet"]
    assert faults(graph) == []


def test_every_module_has_its_layer():
    for module in import_graph(Path(gs.__file__).parent):
        for package, order in ORDER.items():
            assert part(module, package) in (None, *order)


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"_base/a.py": "def f():\n    from gridswarm._api.b import g", "_api/b.py": ""}, "above it"),
        ({"_io/tables/a.py": "from gridswarm._io.time import b", "_io/time/b.py": ""}, "above it"),
        ({"_base/a.py": "import_module(f'gridswarm._api.{name}')", "_api/b.py": ""}, "above it"),
        (
            {"_power/checks/a.py": "import gridswarm._power.solving.b", "_power/solving/b.py": ""},
            "not the model",
        ),
        (
            {"_api/a.py": "import gridswarm._api.b", "_api/b.py": "if X:\n    import gridswarm._api.a"},
            "a circle",
        ),
        ({"_api/a.py": "from gridswarm import solve", "__init__.py": ""}, "the public names"),
    ],
)
def test_a_wrong_import_is_found(tmp_path, files, fault):
    for name, code in files.items():
        (tmp_path / "gridswarm" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "gridswarm" / name).write_text(code)
    (found,) = faults(import_graph(tmp_path / "gridswarm"))
    assert fault in found

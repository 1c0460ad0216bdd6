"""Problems and methods by name."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from gridswarm import _core
from gridswarm._base.arguments import flag
from gridswarm._base.errors import InputError, unknown
from gridswarm._engine.problem import Problem
from gridswarm._io.formats.pypsa_folder import is_pypsa

_DATA = Path(__file__).parents[1] / "data"
# The module and the class of each kind of case.
_KINDS = {
    "dispatch": ("dispatch", "Dispatch"),
    "dynamic_dispatch": ("dynamic", "DynamicDispatch"),
    "commitment": ("commitment", "Commitment"),
    "sizing": ("sizing", "Sizing"),
    "opf": ("ac", "OptimalPowerFlow"),
}
_NOT_CASES = ("published", "optima")


@cache
def case_files(kind: str) -> dict[str, Path]:
    """The shipped cases of one kind of power problem, smallest first."""
    files = [path for path in (_DATA / kind).glob("*.json") if path.stem not in _NOT_CASES]
    return {path.stem: path for path in sorted(files, key=lambda path: _natural(path.stem))}


def kind_of_shipped(name: str) -> str | None:
    """The kind of the shipped case of this name, if there is one."""
    return next((kind for kind in _KINDS if name.lower() in case_files(kind)), None)


def _natural(name: str) -> list[str]:
    return [part.zfill(6) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def problems() -> list[str]:
    """The names of the built-in problems.

    Examples
    --------
    >>> import gridswarm as gs
    >>> {"classic/f9", "eld40", "pbuc10", "wps-day"} <= set(gs.problems())
    True
    """
    return [*_core.benchmark_names(), *(name for kind in _KINDS for name in case_files(kind))]


def matching(pattern: str) -> list[str]:
    """The built-in problems that a name or a pattern such as "cec2017/*" stands for; perhaps none.

    A function that its suite's organisers withdrew is matched only by its own name.
    """
    key, withdrawn = pattern.lower(), _core.withdrawn_benchmarks()
    return [name for name in problems() if name == key or (fnmatchcase(name, key) and name not in withdrawn)]


def methods() -> list[str]:
    """The names of the methods. All are searches but "exact", which solves power problems only.

    Examples
    --------
    >>> import gridswarm as gs
    >>> gs.methods()[:3]
    ['auto', 'woa', 'cwoa-iw']
    """
    return [*_core.method_names(), "exact"]


def problem(name: str | os.PathLike[str], **settings: Any) -> Problem:
    """A built-in problem, or the case in a JSON file, a MATPOWER file or a PyPSA folder.

    Parameters
    ----------
    name : str or path
    **settings
        For a benchmark, `dim` and `shift` (the seed of a moved optimum, or the offset itself); for the
        CEC functions `data` (the folder of the official files); for BBOB and CEC 2005 `instance`. For a
        power problem, the arguments of its `read`, such as `demand`, `network` or `outages`. A `load` makes a
        dispatch one over many hours, and a folder is a commitment. ``ac=True`` makes a MATPOWER file an
        `OptimalPowerFlow`.

    Returns
    -------
    Problem
        With ``p(x)``, ``p.evaluate(rows)``, ``p.check(x)``, ``p.bounds``, ``p.sense`` and ``p.optimum``.

    Examples
    --------
    >>> import gridswarm as gs
    >>> rastrigin = gs.problem("classic/f9", dim=2)
    >>> rastrigin([0, 0]), rastrigin.optimum
    (0.0, 0.0)
    """
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a problem is given by its name or the path of a JSON case, got {name!r}")
    text = os.fspath(name)
    if text.lower() in _core.benchmark_names():
        from gridswarm._benchmarks.benchmark import Benchmark

        return _build(Benchmark, text.lower(), settings)
    if kind := kind_of_shipped(text):
        return _build(_reader(kind, settings), case_files(kind)[text.lower()], settings)
    if text.lower().endswith(".json"):
        from gridswarm._io.formats.native import kind_of_case

        return _build(_reader(kind_of_case(text), settings), Path(text), settings)
    if text.lower().endswith(".m"):
        kind = "commitment" if settings.keys() & {"market", "reserve"} else "dispatch"
        if flag("ac", settings.pop("ac", False)):
            kind = "opf"
        return _build(_reader(kind, settings), Path(text), settings)
    if is_pypsa(text):
        return _build(_reader("commitment", settings), Path(text), settings)
    if os.path.isfile(text):
        from gridswarm._io.tables.grid import grids

        grids(text, [])  # which names a format that is not read
        raise InputError(
            f"{text} is no JSON or MATPOWER case; a table or a site file is for `gridswarm dispatch`, "
            "`commit` or `size` (in Python, Dispatch.read and its kin)"
        )
    raise unknown("problem", text, problems())


def as_problem(given: Problem | str | os.PathLike[str]) -> Problem:
    return given if isinstance(given, Problem) else problem(given)


def _reader(kind: str, settings: dict[str, Any]) -> Callable[..., Problem]:
    module, name = _KINDS["dynamic_dispatch" if kind == "dispatch" and "load" in settings else kind]
    read: Callable[..., Problem] = getattr(import_module(f"gridswarm._power.problems.{module}"), name).read
    return read


def _build(build: Callable[..., Problem], source: str | Path, settings: dict[str, Any]) -> Problem:
    known = list(inspect.signature(build).parameters)[1:] if settings else []
    for name in settings:
        if name not in known:
            raise unknown("setting", name, known)
    return build(source, **settings)


@dataclass(frozen=True)
class Description:
    """What a method or problem is, where it comes from, and its options with their defaults."""

    name: str
    summary: str
    source: str
    options: dict[str, Any] = field(default_factory=dict)
    _meanings: dict[str, str] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        options = [
            f"  {name} = {default!r}: {self._meanings[name]}" for name, default in self.options.items()
        ]
        lines = [f"{self.name}: {self.summary}", f"Source: {self.source}"]
        if options:
            lines += ["Options:", *options]
        return "\n".join(lines)


def describe(name: str) -> Description:
    """A method's or problem's `summary`, `source` and `options` (with their defaults). It prints as text.

    Examples
    --------
    >>> import gridswarm as gs
    >>> gs.describe("tfwo").options
    {'whirlpools': 6, 'variant': 'released'}
    """
    key = str(name).lower()
    if key == "exact":
        summary = "Proves the optimum of a power problem, or bounds a local optimum of an AC power flow."
        meaning = (
            "relative gap at which to stop; 1e-9 on a dispatch or a convex dynamic dispatch, 1e-3 on any "
            "other dynamic dispatch, 1e-4 on a large least-cost commitment and 1e-6 otherwise"
        )
        return Description(
            key, summary, "gridswarm; HiGHS (Huangfu and Hall 2018)", {"gap": None}, {"gap": meaning}
        )
    if key in methods():
        method = _core.describe_method(key)
        origin = " Its moves depend on the origin." if method.depends_on_origin else ""
        summary = f"{method.title}. Population: {method.population}.{origin}"
        return Description(key, summary, method.source, method.defaults, method.meanings)
    if key not in problems():
        raise unknown("method or problem", name, methods() + problems())
    if function := _core.cec_function(key):  # described without its data files
        dims = ", ".join(map(str, function.dims))
        summary = f"Minimise over {function.dim} variables (dim: {dims}); optimum {function.optimum:.12g}."
        if key in _core.withdrawn_benchmarks():
            summary += " The organisers withdrew it, so patterns leave it out."
        return Description(key, summary, f"{function.title}; {function.source}")
    found = problem(key)
    goal = f"{found.sense.title()}imise over {found.bounds.size // 2} variables"
    if found.optimum is not None:
        goal += f"; optimum {found.optimum:.12g}"
    elif found.best_known is not None:
        goal += f"; best known {found.best_known:.12g}, which is not proven"
    return Description(key, f"{goal}.", found._source)

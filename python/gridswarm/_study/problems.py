"""The problems of a study, from the forms in which a user gives them."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from threading import Event
from typing import Any

from gridswarm import _core
from gridswarm._api import catalog as _catalog
from gridswarm._base.arguments import real
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.notation import Notation
from gridswarm._engine.function import FunctionProblem
from gridswarm._engine.problem import Problem
from gridswarm._engine.run import Run
from gridswarm._power.problems.base import PowerProblem
from gridswarm._study.identity.objectives import objective_details
from gridswarm._study.methods import checked_label
from gridswarm._study.samples import PROVEN_GAP, ProblemInfo
from gridswarm._study.shipped_optima import SHIPPED_GAP

SHIFT = 1  # the seed of the moved optimum in a test for centre bias
_CASE_SUFFIXES = (".json", ".m")
_OBJECTIVE_KEYS = (
    "fun",
    "bounds",
    "args",
    "constraints",
    "integrality",
    "vectorized",
    "sense",
    "optimum",
    "label",
)


@dataclass(frozen=True)
class Entry:
    label: str
    problem: Problem
    source: str | None = None
    shifted_from: str | None = None
    is_unnamed: bool = False  # an objective that has only its function's name for a label

    @property
    def power(self) -> bool:
        return isinstance(self.problem, PowerProblem)

    @property
    def is_objective(self) -> bool:
        return isinstance(self.problem, FunctionProblem)

    @cached_property
    def info(self) -> ProblemInfo:
        """What the file keeps. It is first asked for before any call can change an objective."""
        problem = self.problem
        return ProblemInfo(
            label=self.label,
            source=self.source,
            fingerprint=problem._fingerprint(),
            sense=problem.sense,
            power=self.power,
            optimum=problem.optimum,
            bound=None,
            shifted_from=self.shifted_from,
            dim=problem.bounds.size // 2,
            details=objective_details(problem) if self.is_objective else {},
        )

    def proven(self, gap: float | None = None) -> ProblemInfo:
        """`info` with a power problem's bound, and with its optimum only where one is proven."""
        if not self.power:
            return self.info
        # With a stop event Ctrl-C is passed on, rather than ending the proof early.
        proof = self.problem._solve(Run(seed=0, method="exact", gap=gap, stop=Event()))
        stated = replace(self.info, bound=proof.bound if proof.success else None).backed()
        # A stated optimum that the bound backs may be nearer the truth than the answer of a looser proof.
        needed = PROVEN_GAP if stated.optimum is None else SHIPPED_GAP
        if proof.gap is not None and proof.gap <= needed:
            return replace(stated, optimum=proof.fun)
        return stated


def declared_problems(problems: Any, bias: bool = False) -> list[Entry]:
    """The problems in order, and with `bias` the shifted twin of each that has one."""
    if isinstance(problems, str | os.PathLike | Problem) or _is_objective(problems):
        problems = [problems]
    if not isinstance(problems, Iterable):
        raise _not_a_problem(problems)
    items = problems.items() if isinstance(problems, Mapping) else ((None, given) for given in problems)
    entries = _numbered([entry for label, given in items for entry in _entries(given, label)])
    if not entries:
        raise InputError("a study needs at least one problem")
    if bias:
        twins = [twin for entry in entries if (twin := _twin(entry))]
        if not twins:
            raise InputError("bias needs a function whose optimum can be moved, such as classic/f1")
        entries += twins
    by_label: dict[str, Entry] = {}
    for entry in entries:
        first = by_label.setdefault(checked_label("problem", entry.label), entry)
        # A built-in or power problem is its data. No fingerprint can vouch that two objectives are one.
        if first.info.fingerprint != entry.info.fingerprint or (entry.is_objective and first is not entry):
            raise InputError(
                f"two different problems have the label {entry.label!r}; give each its own, "
                "as LABEL=NAME or as a dict of label: problem"
            )
    return list(by_label.values())


def _numbered(entries: list[Entry]) -> list[Entry]:
    """Objectives whose functions share a name become "loss", "loss (2)" and so on."""
    taken = {entry.label for entry in entries if not entry.is_unnamed}
    numbered = []
    for entry in entries:
        label, copies = entry.label, 1
        while entry.is_unnamed and label in taken:
            copies += 1
            label = f"{entry.label} ({copies})"
        taken.add(label)
        numbered.append(replace(entry, label=label))
    return numbered


def _twin(entry: Entry) -> Entry | None:
    shifted = entry.problem._shifted(SHIFT)
    if shifted is None or shifted._fingerprint() == entry.info.fingerprint:
        return None
    return Entry(f"{entry.label} (shifted)", shifted, shifted_from=entry.label)


def _is_objective(given: Any) -> bool:
    if isinstance(given, Mapping):
        return "fun" in given and not isinstance(given["fun"], str | Problem)
    if not isinstance(given, tuple | list) or len(given) != 2:
        return False
    return type(given[0]) not in (tuple, list) and not isinstance(
        given[0], str | os.PathLike | Problem | Mapping
    )


def _not_a_problem(given: object) -> InputError:
    return InputError(
        f"a problem is a name, a pattern, a case file, a problem object "
        f"or a (function, bounds) pair; got {given!r}"
    )


def _entries(given: Any, label: str | None) -> Iterator[Entry]:
    if isinstance(given, Problem):
        yield Entry(given.name if label is None else label, given)
    elif isinstance(given, str | os.PathLike):
        yield from _named(os.fspath(given), label)
    elif _is_objective(given):
        parts = dict(given) if isinstance(given, Mapping) else {"fun": given[0], "bounds": given[1]}
        problem = _objective(parts)
        label = parts.get("label") if label is None else label
        yield Entry(problem.name if label is None else label, problem, is_unnamed=label is None)
    else:
        raise _not_a_problem(given)


def _objective(parts: dict[str, Any]) -> Problem:
    for key in parts:
        if key not in _OBJECTIVE_KEYS:
            raise unknown("key of an objective", key, _OBJECTIVE_KEYS)
    if "bounds" not in parts:
        raise InputError("an objective needs its bounds")
    if parts.get("sense", "min") not in ("min", "max"):
        raise unknown("sense", parts["sense"], ("min", "max"))
    arguments = {key: value for key, value in parts.items() if key not in ("sense", "optimum", "label")}
    problem = FunctionProblem(**arguments, maximizes=parts.get("sense") == "max")
    if parts.get("optimum") is not None:
        problem.optimum = real("optimum", parts["optimum"])
    return problem


def _named(text: str, label: str | None) -> Iterator[Entry]:
    given = Notation(text, {}) if os.path.exists(text) else Notation.parse(text)
    label = given.label if label is None else label
    names = _matches(given.name)
    if label is not None and len(names) > 1:
        raise InputError(f"the label {label!r} cannot stand for the {len(names)} problems of {given.name!r}")
    for name in names:
        settings = dict(given.settings)
        if len(names) > 1 and "dim" in settings and has_fixed_dimension(name):
            del settings["dim"]
        # A file's folder is left out, so that seeds do not depend on where the study is run.
        short = Path(name).name if name.lower().endswith(_CASE_SUFFIXES) else name
        if os.path.isdir(name) and not _catalog.matching(name):
            short = Path(name).resolve().name
        own_label = Notation(short, settings).unlabelled
        source = Notation(name, settings).unlabelled
        yield Entry(own_label if label is None else label, _catalog.problem(name, **settings), source)


def _matches(pattern: str) -> list[str]:
    if pattern.lower().endswith(_CASE_SUFFIXES):
        return [pattern] if os.path.isfile(pattern) else sorted(glob.glob(pattern)) or [pattern]
    names = _catalog.matching(pattern)
    if not names and os.path.isdir(pattern):
        return [pattern]
    if not names and os.path.isfile(pattern):
        raise InputError(
            f"{pattern}: a study reads JSON and MATPOWER cases; read this file in Python and pass on or "
            ".save it"
        )
    if not names:
        raise unknown("problem", pattern, _catalog.problems())
    return names


def has_fixed_dimension(name: str) -> bool:
    if _core.cec_function(name):  # it refuses most sizes, yet has several
        return False
    try:
        _catalog.problem(name, dim=len(_catalog.problem(name).bounds) + 1)
    except InputError:
        return True
    return False

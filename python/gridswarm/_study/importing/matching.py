"""Which of a study's problems a file's name or number stands for."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from gridswarm._api import catalog
from gridswarm._base.errors import InputError
from gridswarm._base.notation import Notation
from gridswarm._io.formats.runs import ForeignRun
from gridswarm._study.methods import checked_label
from gridswarm._study.problems import declared_problems, has_fixed_dimension
from gridswarm._study.samples import ProblemInfo

_SAME_VALUE = 1e-3  # older loggers print a point to six digits
_NUMBER = re.compile(r"(?i)(?:f|func|function)?[ _]?0*([0-9]{1,4})")
_SUITE_AND_NUMBER = re.compile(r"(?i)(cec ?20\d\d|bbob)[ _/-]+f?0*([0-9]{1,4})")


class Matcher:
    """Finds a problem among the study's, then among the built-in ones, and else makes one of the name."""

    def __init__(self, known: Iterable[ProblemInfo], suite: str | None, notes: list[str]) -> None:
        self.problems = {problem.label: problem for problem in known}
        self.unknown: list[str] = []
        self._suite = suite
        self._notes = notes
        self._found: dict[tuple[str, int | None, str | None], ProblemInfo] = {}

    def problem_of(self, run: ForeignRun) -> ProblemInfo:
        key = run.problem, run.dim, run.suite
        if key not in self._found:
            try:
                found = self._found[key] = self._match(run)
            except InputError as error:
                raise InputError(f"{run.place}: {error}") from None
            self.problems[found.label] = found
        return self._found[key]

    def _match(self, run: ForeignRun) -> ProblemInfo:
        text, dim = run.problem, run.dim
        for label in () if run.suite else (f"{text}:dim={dim}", text):
            if label in self.problems and (dim is None or self.problems[label].dim in (None, dim)):
                return self.problems[label]
        given = Notation.parse(text)
        name, settings = self._built_in_name(given.name, run.suite), dict(given.settings)
        settings = settings if dim is None else {"dim": dim} | settings
        if dim is not None and settings["dim"] != dim:
            raise InputError(f"the problem is {text!r}, but its dimension is given as {dim}")
        if name is None:
            return self._unknown(run)
        alike = [problem for problem in self.problems.values() if _is_meant(problem, name, settings)]
        if len(alike) > 1:
            labels = ", ".join(problem.label for problem in alike)
            raise InputError(f"{text!r} could be any of {labels}; use its label, or add a column dim")
        if alike:
            if "dim" not in settings and not alike[0].power:
                self._notes.append(f"{text!r} is taken to be the study's {alike[0].label}")
            return alike[0]
        if "dim" not in settings and name != given.name.lower():
            raise InputError(f"the dimension of {text!r} is not given; add a column dim, or --dim N")
        return self._built_in(name, settings)

    def _built_in_name(self, name: str, suite: str | None) -> str | None:
        if both := _SUITE_AND_NUMBER.fullmatch(name):
            name = f"{both[1].replace(' ', '')}/f{both[2]}"
        if not (number := _NUMBER.fullmatch(name)):
            return name.lower() if name.lower() in catalog.problems() else None
        if suite := suite or self._suite:
            return f"{suite}/f{number[1]}"
        names = {_notation(problem).name for problem in self.problems.values() if problem.fingerprint}
        suites = sorted({own.partition("/")[0] for own in names & set(catalog.problems()) if "/f" in own})
        if len(suites) > 1:
            raise InputError(
                f"{name!r} could be of {' or '.join(suites)}; write it as {suites[0]}/f{number[1]}"
            )
        if suites:
            self._notes.append(f"the numbered functions are taken to be those of {suites[0]}")
        return f"{suites[0]}/f{number[1]}" if suites else None

    def _built_in(self, name: str, settings: dict[str, object]) -> ProblemInfo:
        if name not in catalog.problems():
            raise InputError(f"there is no function {name}")
        dim = settings.get("dim")
        if dim is not None and has_fixed_dimension(name):
            if (size := catalog.problem(name).bounds.size // 2) != dim:
                raise InputError(f"{name} has {size} variables, not {dim}")
            del settings["dim"]
        (entry,) = declared_problems(Notation(name, settings).unlabelled)
        if entry.label in self.problems:
            raise InputError(f"the study's {entry.label} is another problem than the built-in one")
        return entry.proven()

    def _unknown(self, run: ForeignRun) -> ProblemInfo:
        label = checked_label("problem", run.problem if run.dim is None else f"{run.problem}:dim={run.dim}")
        if label in self.problems:
            raise InputError(f"the study's {label} has {self.problems[label].dim} variables")
        self.unknown.append(label)
        info = ProblemInfo(label, None, None, run.sense or "min", False, None, None, None, run.dim)
        # Errors alone are the values of a function whose optimum is 0.
        return (
            info
            if run.fun is not None or run.error is None
            else replace(info, optimum=0.0, details={"errors": True})
        )


def with_verified_functions(runs: Sequence[ForeignRun], notes: list[str]) -> list[ForeignRun]:
    """A function whose name is that of a built-in one keeps its own, unless its best points confirm it."""
    checked = [run for run in runs if run.x and run.error is not None and len(run.x) == run.dim]
    functions, unlike = {}, set()
    for run in checked:
        if (key := (run.problem, run.dim)) not in functions:
            functions[key] = declared_problems(f"{run.problem}:dim={run.dim}")[0].problem
        function = functions[key]
        error = function(run.x) - (function.optimum or 0.0)
        if not math.isclose(error, run.error or 0.0, rel_tol=_SAME_VALUE, abs_tol=_SAME_VALUE):
            unlike.add(run.file)
    notes += [
        f"{file}: its best points have other values on the built-in function, so it is another"
        for file in sorted(unlike)
    ]
    return [replace(run, problem=run.own_name or run.problem) if run.file in unlike else run for run in runs]


def _notation(problem: ProblemInfo) -> Notation:
    return Notation.parse(problem.source or problem.label)


def _is_meant(problem: ProblemInfo, name: str, settings: dict[str, object]) -> bool:
    def others(own: Mapping[str, object]) -> dict[str, object]:
        kept = {key: value for key, value in own.items() if key not in ("dim", "data")}
        return {"instance": 1} | kept if name.startswith("bbob/") else kept

    stored = _notation(problem)
    is_alike = stored.name == name and others(stored.settings) == others(settings)
    return is_alike and problem.shifted_from is None and settings.get("dim", problem.dim) == problem.dim

"""IOHprofiler's data: an index for each function, in JSON or in the older `.info`, beside `.dat` files."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._io.formats.runs.record import ForeignRun
from gridswarm._io.tables.text import read_text

# The BBOB functions' names there. Other suites use the same numbers.
_BBOB = (
    "sphere", "ellipsoid", "rastrigin", "buecherastrigin", "linearslope", "attractivesector", "stepellipsoid",
    "rosenbrock", "rosenbrockrotated", "ellipsoidrotated", "discus", "bentcigar", "sharpridge",
    "differentpowers", "rastriginrotated", "weierstrass", "schaffers10", "schaffers1000",
    "griewankrosenbrock", "schwefel", "gallagher101", "gallagher21", "katsuura", "lunacekbirastrigin",
)  # fmt: skip
_CEC_2022 = 1000  # added to the numbers of its functions
_UNLIKE_THE_ORGANISERS = (3, 5, 9)  # ioh 0.4 scales or rotates these CEC 2022 functions otherwise
_SETTING = re.compile(r"""(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^,]*))""")
_PRINTED = 1e-5  # the oldest data files have six digits

_Course = list[tuple[int, float]]


@dataclass(frozen=True)
class _Entry:
    """A run as the index lists it."""

    instance: int
    evaluations: int
    best: float | None = None
    found_at: int | None = None
    x: tuple[float, ...] = ()


@dataclass(frozen=True)
class _Scenario:
    """The runs of one method on one function at one dimension."""

    suite: str
    number: int
    function: str
    maximizes: bool | None
    method: str
    variant: str
    dim: int
    data: str
    entries: Sequence[_Entry]


def is_index(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix == ".info" or (suffix == ".json" and path.name.lower().startswith("iohprofiler"))


def read_index(path: Path, notes: list[str]) -> list[ForeignRun]:
    text = read_text(path)
    try:
        scenarios = list(_of_info(text) if path.suffix.lower() == ".info" else _of_json(text))
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or no index of IOHprofiler's ({error!r})") from None
    if not any(scenario.entries for scenario in scenarios):
        raise InputError(f"{path} lists no runs; close the logger before importing its folder")
    listed = Counter[str]()
    for scenario in scenarios:
        listed[scenario.data] += len(scenario.entries)
    courses = {data: iter(_courses(path, data, count, notes)) for data, count in listed.items()}
    return [
        _run(path, f"{path}, run {number} at D = {scenario.dim}", scenario, entry, course)
        for scenario in scenarios
        for number, (entry, course) in enumerate(
            zip(scenario.entries, courses[scenario.data], strict=False), 1
        )
        if entry.evaluations
    ]


def _of_json(text: str) -> Iterator[_Scenario]:
    # The logger writes paths of Windows and infinite values as they are, which JSON does not allow.
    text = re.sub(r'("path": ")([^"]*)', lambda path: path[1] + re.sub(r"\\+", "/", path[2]), text)
    index: Any = json.loads(re.sub(r"(?<=[ \[])-?(?:nan|inf)(?=[,\]}])", "NaN", text))
    about = (
        index["suite"],
        int(index["function_id"]),
        str(index["function_name"]),
        bool(index["maximization"]),
    )
    settings = [index["algorithm"].get("info"), *index.get("experiment_attributes", ())]
    method = str(index["algorithm"]["name"]), " ".join(map(str, settings))
    for scenario in index["scenarios"]:
        entries = []
        for run in scenario["runs"]:
            best = (
                float(run["best"]["y"]),
                int(run["best"]["evals"]),
                tuple(map(float, run["best"].get("x", ()))),
            )
            entries.append(_Entry(int(run["instance"]), int(run["evals"]), *best))
        yield _Scenario(*about, *method, int(scenario["dimension"]), str(scenario["path"]), entries)


def _of_info(text: str) -> Iterator[_Scenario]:
    """Blocks of a line of settings, a comment, and the data file followed by its runs."""
    for block in re.split(r"(?m)^(?=.*\bfuncId\s*=)", text)[1:]:
        head, *lines = (line for line in block.splitlines() if not line.startswith("%"))
        settings = {key: "".join(value).strip() for key, *value in _SETTING.findall(head)}
        data, _, rest = " ".join(lines).partition(",")
        entries = [_Entry(int(own), int(used)) for own, used in re.findall(r"(\d+):(\d+)\|", rest)]
        number, suite = int(settings["funcId"]), settings.get("suite", "")
        sense = settings.get("maximization", "T" if suite.upper() == "PBO" else None)
        about = (
            suite,
            number,
            settings.get("funcName", ""),
            None if sense is None else sense.upper()[:1] == "T",
        )
        method = settings["algId"], settings.get("algInfo", "")
        yield _Scenario(*about, *method, int(settings["DIM"]), data.strip().replace("\\", "/"), entries)


def _courses(index: Path, data: str, count: int, notes: list[str]) -> list[_Course]:
    """The logged evaluations of each run. A line of names begins one."""
    path = index.parent / data
    if not path.is_file() and index.suffix.lower() == ".json":
        notes.append(f"{index}: its data file {data} is missing, so these runs have no history")
        return [[] for _ in range(count)]
    courses: list[_Course] = []
    column = 1
    for number, line in enumerate(read_text(path).splitlines(), 1):
        cells = line.split()
        if cells and not cells[0][0].isdigit():
            courses.append([])
            column = 2 if re.match(r'"function.evaluation" "[^"]*" "best', line) else 1
            if not re.match(r'"function.evaluation"|evaluations\s+raw_y', line):
                raise InputError(f"{path}, line {number}: these are not the columns that IOHprofiler writes")
        elif cells:
            try:
                courses[-1].append((int(cells[0]), float(cells[column])))
            except (ValueError, IndexError):
                raise InputError(f"{path}, line {number}: this is no evaluation and its value") from None
    if len(courses) < count:
        raise InputError(f"{path} has {len(courses)} runs, but {index.name} lists {count}")
    if len(courses) > count:
        notes.append(f"{path}: the runs after the first {count} were not finished, and are left out")
    return courses


def _run(path: Path, place: str, scenario: _Scenario, entry: _Entry, course: _Course) -> ForeignRun:
    built_in = _built_in(scenario, entry.instance)
    maximizes = scenario.maximizes
    if maximizes is None:
        maximizes = built_in is None and len(course) > 1 and course[-1][1] > course[0][1]
    sign = -1.0 if maximizes else 1.0
    history: _Course = []
    for count, value in course:  # the last line is the last evaluation, however bad
        if math.isfinite(value) and (not history or sign * value < sign * history[-1][1]):
            history.append((count, value))
    best = history[-1][1] if history else None
    if entry.best is not None and entry.found_at is not None and math.isfinite(entry.best):
        if best is not None and sign * (entry.best - best) > _PRINTED * max(1.0, abs(best)):
            raise InputError(f"{place}: its best is given as {entry.best:g}, but its data file has {best:g}")
        best = entry.best
        earlier = [(at, value) for at, value in history if at < entry.found_at and sign * value > sign * best]
        history = [*earlier, (entry.found_at, best)] if course else []
    if history and history[-1][0] > entry.evaluations:
        raise InputError(f"{place}: it improves at evaluation {history[-1][0]}, but has {entry.evaluations}")
    name = scenario.function or f"{scenario.suite or 'ioh'}-{scenario.number}"
    run = ForeignRun(
        str(path), place, name, scenario.method, None, scenario.dim, best, evaluations=entry.evaluations,
        sense="max" if maximizes else "min", history=tuple(history), variant=scenario.variant,
    )  # fmt: skip
    # For these suites the logger records the distance from the optimum.
    return replace(run, problem=built_in, own_name=name, fun=None, error=best, x=entry.x) if built_in else run


def _built_in(scenario: _Scenario, instance: int) -> str | None:
    name, suite, number = (
        re.sub(r"[\W_]", "", scenario.function.lower()),
        scenario.suite.lower(),
        scenario.number,
    )
    if scenario.maximizes:
        return None
    if name.startswith("cec2022") and 1 <= number - _CEC_2022 <= 12:
        return None if number - _CEC_2022 in _UNLIKE_THE_ORGANISERS else f"cec2022/f{number - _CEC_2022}"
    if 1 <= number <= len(_BBOB) and (suite == "bbob" or (name == _BBOB[number - 1] and "sbox" not in suite)):
        return f"bbob/f{number}" if instance == 1 else f"bbob/f{number}:instance={instance}"
    return None

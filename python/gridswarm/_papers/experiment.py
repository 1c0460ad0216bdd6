"""How a paper's experiments are declared, and how they are run as studies."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridswarm._api import optimize as _optimize
from gridswarm._study import Study, study
from gridswarm._study.comparison import Contest
from gridswarm._study.methods import declared_methods
from gridswarm._study.problems import declared_problems
from gridswarm._study.results import merged

_PILOT_EVALUATIONS = 4000


def named(*methods: str) -> dict[str, str]:
    """Methods labelled by their names alone, as the printed tables have them."""
    return {method.partition(":")[0]: method for method in methods}


@dataclass(frozen=True)
class Trial:
    """Problems and methods under one budget: one study, in one file."""

    problems: Sequence[str]
    methods: Mapping[str, str]  # label: the method as `gridswarm study` takes it
    runs: int
    settings: Mapping[str, Any]
    shifted: bool = False
    form: Callable[[str], Any] = str  # turns one of `problems` into what the study gets

    @property
    def posed(self) -> list[Any]:
        return [self.form(problem) for problem in self.problems]

    @property
    def limit(self) -> str:
        return "max_iters" if "max_iters" in self.settings else "max_evals"

    @property
    def budget(self) -> int:
        return int(self.settings[self.limit])

    def cut(self, runs: int, budget_share: float = 1.0) -> "Trial":
        budget = {self.limit: math.ceil(self.budget * budget_share)}
        return replace(self, runs=min(runs, self.runs), settings={**self.settings, **budget})

    def file_name(self, experiment: str) -> str:
        """Each budget has its own file, so that a reduced and a full run can share a folder."""
        return f"{experiment}-{self.problems[0].partition('=')[0].rpartition('/')[2]}-{self.budget}.db"

    def seconds_left(self, path: Path) -> float:
        """Core-seconds still to run, from a short timed run of each method on each problem."""
        population = self.settings.get("population", 1) if self.limit == "max_iters" else 1
        pilot = self.cut(1, min(1.0, _PILOT_EVALUATIONS / (self.budget * population)))
        entries, methods = declared_problems(self.posed, self.shifted), declared_methods(self.methods)
        stored = len(Study.open(path).runs) if path.exists() and path.stat().st_size else 0
        runs_left = self.runs - stored / (len(entries) * len(methods))
        if runs_left <= 0:
            return 0.0
        start = time.process_time()
        for entry in entries:
            for own in methods.values():
                _optimize.solve(entry.problem, seed=0, **merged(pilot.settings, own.arguments))
        return (time.process_time() - start) * self.budget / pilot.budget * runs_left


@dataclass(frozen=True)
class Experiment:
    """What a paper did for some of its tables."""

    name: str
    title: str
    trials: Sequence[Trial]
    printed: str  # the table whose figures get verdicts
    notes: Sequence[str] = ()
    reduced_runs: int = 30
    reduced_budget: float = 1.0  # share of the paper's budget in a reduced run
    counted: bool = True  # False for a variation on the paper's protocol
    reading: str = ""  # of an unpublished detail, if the experiment reruns a part of another under it
    # The reason, if any, why a statistic of a method on a problem cannot be compared.
    incomparable: Callable[[str, str, str], str | None] = field(
        default=lambda problem, method, statistic: None
    )
    # What the paper leaves open and we had to choose, by the method or problem it bears on ('' for all).
    unpublished: Mapping[str, str] = field(default_factory=dict)

    def doubt(self, *subjects: str) -> str:
        """What a failure to reproduce may be owed to, for these methods and problems or else for any."""
        details = [text for key, text in self.unpublished.items() if not subjects or key in ("", *subjects)]
        if not details:
            return ""
        return f"this may depend on what the paper does not give: {'; '.join(dict.fromkeys(details))}"


@dataclass(frozen=True)
class RunSize:
    """How much of a paper is run: full, reduced or tiny, and caps on runs by experiment ('' for all)."""

    size: str = "reduced"
    run_caps: Mapping[str, int] = field(default_factory=dict)

    def trials(self, experiment: Experiment) -> list[Trial]:
        cap = self.run_caps.get(experiment.name, self.run_caps.get(""))
        if self.size == "full":
            return [trial.cut(cap or trial.runs) for trial in experiment.trials]
        if self.size == "reduced":
            return [
                t.cut(cap or experiment.reduced_runs, experiment.reduced_budget) for t in experiment.trials
            ]
        least = {"max_iters": 4, "max_evals": 300}
        return [
            replace(trial, problems=trial.problems[:2]).cut(cap or 2, least[trial.limit] / trial.budget)
            for trial in experiment.trials[:2]
        ]

    def seconds_left(self, experiment: Experiment, folder: Path) -> float:
        return sum(
            trial.seconds_left(folder / trial.file_name(experiment.name)) for trial in self.trials(experiment)
        )


@dataclass(frozen=True)
class Outcome:
    """An experiment's runs. `contests` leaves out the shifted twins, which `twins` holds."""

    experiment: Experiment
    trials: Sequence[Trial]
    contests: Mapping[str, Contest]
    twins: Mapping[str, Contest]  # by the label of the problem that was shifted
    paper_runs: Mapping[str, int]

    @classmethod
    def of(cls, experiment: Experiment, trials: Sequence[Trial], folder: Path, **where: Any) -> "Outcome":
        """Run what the files in `folder` lack. `where` is the study's `workers` and `executor`."""
        contests, twins, paper_runs = {}, {}, {}
        for trial, as_published in zip(trials, experiment.trials, strict=False):
            path = folder / trial.file_name(experiment.name)
            done = study(
                trial.posed,
                trial.methods,
                trial.runs,
                path=path,
                bias=trial.shifted,
                **where,
                **trial.settings,
            )
            for contest in done._contests():
                if contest.problem.shifted_from is None:
                    contests[contest.problem.label] = contest
                    paper_runs[contest.problem.label] = as_published.runs
                else:
                    twins[contest.problem.shifted_from] = contest
        return cls(experiment, trials, contests, twins, paper_runs)

    @property
    def budget_cut(self) -> bool:
        return any(a.budget < b.budget for a, b in zip(self.trials, self.experiment.trials, strict=False))

    @property
    def runs(self) -> dict[str, int]:
        """By problem. A file may hold more runs than were asked for this time."""
        return {label: min(map(len, contest.samples.values())) for label, contest in self.contests.items()}

    @property
    def runs_cut(self) -> bool:
        return any(runs < self.paper_runs[label] for label, runs in self.runs.items())

    @property
    def methods(self) -> list[str]:
        return list(self.trials[0].methods)

    def with_runs_of(self, other: "Outcome") -> "Outcome":
        """The other's runs take the place of ours, for each problem and method that it has."""
        contests = dict(self.contests)
        for label, contest in other.contests.items():
            ours = contests[label].samples if label in contests else {}
            contests[label] = replace(contest, samples={**ours, **contest.samples})
        return replace(self, contests=contests)

    def with_shifted_optima(self) -> "Outcome":
        return replace(self, contests={**self.contests, **self.twins}, twins={})

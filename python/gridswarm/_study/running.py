"""`study`: check the request, declare it in the file, and run what is missing."""

from __future__ import annotations

import dataclasses
import os
import sqlite3
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial
from typing import Any

from gridswarm._base.arguments import flag, whole
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.pool import core_count
from gridswarm._base.progress import progress_bar
from gridswarm._engine.function import FunctionProblem
from gridswarm._engine.run import MAX_WORKERS, Run
from gridswarm._engine.user_code.generators import Generators
from gridswarm._study.batch import Batch, installed_version, seed_stream
from gridswarm._study.database import writing
from gridswarm._study.declaration import Declaration, declare
from gridswarm._study.local import run_here
from gridswarm._study.methods import Arguments, declared_methods, storable
from gridswarm._study.probing import storing_probes
from gridswarm._study.problems import Entry, declared_problems
from gridswarm._study.protocols import Protocol, protocol_named
from gridswarm._study.remote import call_on, check_executor, own_processes, run_there
from gridswarm._study.results import Study, merged, study_path
from gridswarm._study.stored import Stored
from gridswarm._study.writer import first_failure, missing_runs, recording

MAX_RUNS = 10**8  # in one study
_DEFAULT_RUNS = 30

Checked = Mapping[tuple[str, str], Run]  # by the labels of problem and method


def study(
    problems: Any,
    methods: Any,
    runs: int | None = None,
    seed: int = 0,
    path: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    executor: Any = None,
    *,
    bias: bool = False,
    protocol: str | None = None,
    replace: str | Iterable[str] | None = None,
    **run: Any,
) -> Study:
    """Run every method on every problem, many times, at one budget.

    Parameters
    ----------
    problems : one problem, a list, or a dict by label
        Each is a name or pattern (``"classic/*"``, ``"classic/f9:dim=10"``), a JSON case file, a problem
        object, a ``(function, bounds)`` pair, or a dict of the arguments of `minimize` with, if wanted,
        ``"sense"``, ``"optimum"`` and ``"label"``.
    methods : one method, a list, or a dict by label
        Each is a name (``"de"``, ``"ccsa:variant=I:map=tent"``), a function of your own, one in a file
        (``"mine.py:my_method:population=50"``), or a dict of ``"method"`` with any of ``"options"``,
        ``"population"``, ``"polish"`` and ``"label"``.
    runs : int, optional
        For each problem and method. The default is 30, or the protocol's.
    seed : int, default 0
        With the two labels and the run's number, it fixes that run's seed.
    path : path, optional
        An SQLite file that takes runs as they finish. If it exists, the study is resumed or extended.
    workers : int, optional
        Runs at a time. The default is every core, and one where you pass a Python function that numba does
        not compile.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run instead. It is left open.
    bias : bool, default False
        Also run each function that allows it with its optimum moved.
    protocol : {"cec2017", "cec2022"}, optional
        Follow that competition's runs, budget, error floor and recording points.
    replace : label or list of labels, optional
        Delete the stored runs of these methods or problems first, as after an edit.
    **run
        As for `solve`, and the same for all runs: `max_evals`, `evals_per_dim`, `options` and so on.
        `gap` also ends the proof of each power problem's bound, from which the study measures gaps.

    Returns
    -------
    Study
        Every run in the file. One that raised is marked `failed`, and is tried again on resuming.

    Examples
    --------
    >>> import gridswarm as gs
    >>> gs.study("classic/f[1-3]", ["woa", "de"], runs=5, max_evals=1000)
    <Study of 3 problems, 2 methods, 30 runs>
    """
    rules = protocol_named(protocol)
    if runs is None:
        runs = _DEFAULT_RUNS if rules is None else rules.runs
    wanted = Declaration(
        version=installed_version(),
        seed=whole("seed", seed, 0, 2**64 - 1),
        settings=_settings(run, rules),
        problems=declared_problems(problems, flag("bias", bias)),
        methods=declared_methods(methods),
        runs=whole("runs", runs, 1, MAX_RUNS),
    )
    wanted = dataclasses.replace(wanted, replaced=_replaced(replace, wanted))
    if wanted.runs * len(wanted.problems) * len(wanted.methods) > MAX_RUNS:
        raise InputError(f"a study may have at most {MAX_RUNS:,} runs")
    checked = _checked(wanted, rules)
    if workers is not None:
        workers = core_count() if workers == -1 else whole("workers", workers, 1, MAX_WORKERS)
    if executor is not None:
        check_executor(executor)
    file = None if path is None else study_path(path)

    with writing(file) as connection, _generators_kept(wanted):
        call = partial(call_on, executor)
        stored = declare(connection, file, wanted, call)
        if batches := list(_batches(connection, stored, wanted, checked)):
            with storing_probes(connection, stored, wanted, call):
                _run(batches, connection, len(checked) * wanted.runs, workers, executor)
        if failure := first_failure(connection):
            warnings.warn(failure, stacklevel=2)
    return Study(stored, {label: method.as_given for label, method in wanted.methods.items()})


def _settings(run: Mapping[str, Any], protocol: Protocol | None) -> Arguments:
    if "method" in run:
        raise InputError("a study takes its methods as `methods`, not `method`")
    if run.get("callback") is not None:
        raise InputError("a study takes no callback: its runs must be repeatable from the file alone")
    if run.get("checkpoint") is not None:
        raise InputError("a study takes no checkpoint: give it a path, and it resumes from that file")
    checked = Run.parse(run)
    settings = storable({name: run[name] if name == "options" else getattr(checked, name) for name in run})
    if protocol is None:
        return settings
    for name in ("target", "tol", "max_iters", "max_time"):
        if name in settings:
            raise InputError(f"the {protocol.name} protocol says when a run ends, so it takes no {name}")
    return {"protocol": protocol.name} | settings


def _replaced(given: object, wanted: Declaration) -> frozenset[str]:
    """The labels, and those of their shifted twins."""
    labels = [] if given is None else [given] if isinstance(given, str) else given
    known = [*wanted.methods, *(entry.label for entry in wanted.problems)]
    if not isinstance(labels, Iterable):
        raise InputError(f"replace takes the labels of methods or problems, got {given!r}")
    labels = list(labels)
    for label in labels:
        if label not in known:
            raise unknown("label to replace", label, known)
    return frozenset([*labels, *(entry.label for entry in wanted.problems if entry.shifted_from in labels)])


def _checked(wanted: Declaration, protocol: Protocol | None) -> Checked:
    """A mistake in the settings is refused now, not stored as a thousand failed runs."""
    checked = {}
    for label, method in wanted.methods.items():
        shared = Run.parse(merged(wanted.settings, method.arguments))
        for entry in wanted.problems:
            run = shared if protocol is None else _under(protocol, wanted.settings, entry, shared)
            try:
                entry.problem._validate(run)
            except InputError as error:
                raise InputError(f"{label} on {entry.label}: {error}") from None
            checked[entry.label, label] = run
    return checked


def _under(protocol: Protocol, settings: Arguments, entry: Entry, run: Run) -> Run:
    info, dim = entry.info, entry.info.dim or 0
    if info.optimum is None or info.sense != "min" or info.power:
        raise InputError(
            f"the {protocol.name} protocol records errors, so it needs functions to minimise whose optimum "
            f"is known, such as {protocol.name}/*; {entry.label} is none"
        )
    if (budget := protocol.budget(settings, dim)) is None:
        raise InputError(
            f"the {protocol.name} protocol has budgets for {' and '.join(map(str, protocol.budgets))} "
            f"variables, and {entry.label} has {dim}; change its dim, or give max_evals or evals_per_dim"
        )
    limits = protocol.limits(settings, dim, info.optimum)
    return dataclasses.replace(run, record_at=protocol.recording_points(budget, dim), **limits)


def _generators_kept(wanted: Declaration) -> AbstractContextManager[None]:
    code: list[object] = [entry.problem for entry in wanted.problems if entry.is_objective]
    code += [method.identity.method.function for method in wanted.methods.values() if method.identity]
    return Generators.of(*code).kept() if code else nullcontext()


def _batches(
    connection: sqlite3.Connection, stored: Stored, wanted: Declaration, checked: Checked
) -> Iterator[Batch]:
    problem_ids = {problem.label: number for number, problem in stored.problems.items()}
    method_ids = {label: number for number, label in stored.labels.items()}
    for entry in wanted.problems:
        for method in wanted.methods:
            ids = problem_ids[entry.label], method_ids[method]
            if runs := missing_runs(connection, *ids, wanted.runs):
                stream = seed_stream(wanted.seed, entry.label, method)
                yield Batch(*ids, entry.problem, checked[entry.label, method], stream, runs)


def _run(
    batches: list[Batch], connection: sqlite3.Connection, total: int, workers: int | None, executor: Any
) -> None:
    native = [batch for batch in batches if batch.is_native]
    own = [batch for batch in batches if not batch.is_native]
    own_workers = workers or (core_count() if _is_all_in_files(own) else 1)
    stop = threading.Event()
    with ExitStack() as stack:
        # Processes start before any thread does, since forking beside a thread is unsafe.
        processes = None if executor is not None else stack.enter_context(own_processes(own, own_workers))
        show = stack.enter_context(progress_bar("Study", total, unit="runs", quiet_seconds=0))
        before = total - sum(len(batch.runs) for batch in batches)

        def count(saved: int) -> None:
            if show is not None:
                show(before + saved)

        count(0)
        keep = stack.enter_context(recording(connection, stop, count))
        if executor is not None:
            run_there(batches, executor, workers, stop, keep)
            return
        run_here(native, workers or core_count(), stop, keep)
        if processes is None:
            run_here(own, own_workers, stop, keep)
        else:
            run_there(own, processes, own_workers, stop, keep)


def _is_all_in_files(batches: Sequence[Batch]) -> bool:
    """A function that was passed in may touch its caller's state. One in a file has none to touch."""
    methods = (batch.arguments.own_method for batch in batches)
    return not any(isinstance(batch.problem, FunctionProblem) for batch in batches) and all(
        method is not None and method.source is not None for method in methods
    )

"""The arguments of a run, checked once, and the native search that they drive."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats
from gridswarm._base.errors import InputError
from gridswarm._engine.checkpoint.file import Journal, Stage, budget_of
from gridswarm._engine.checkpoint.resuming import Caller, Checkpoint, Subject
from gridswarm._engine.own_method import OwnMethod
from gridswarm._engine.result import Result, with_result
from gridswarm._engine.run_arguments import ENGINE_OPTIONS, checked_arguments
from gridswarm._engine.run_arguments import MAX_WORKERS as MAX_WORKERS
from gridswarm._engine.task import Task, steer

if TYPE_CHECKING:
    from gridswarm._engine.user_code.generators import Generators

R = TypeVar("R", bound=Result)
Listener: TypeAlias = Callable[[_core.Snapshot], bool] | None

# What a decoder's constraints may sum to, in its own units. Its answer is then checked in the user's terms.
_DECODER_TOLERANCE = 1e-8
# Beside the seed and the budget, the fields of a run that decide which points it evaluates.
_DECISIVE = (
    "method", "max_iters", "target", "tol", "population", "options", "x0", "scale", "polish",
    "constraint_tol", "penalty",
)  # fmt: skip
_ENDINGS = {
    "running": "The run is in progress.",
    "evaluations": "The evaluation budget is spent.",
    "iterations": "The iteration limit is reached.",
    "time": "The time limit is reached.",
    "target": "The target is reached.",
    "converged": "The run has converged: the best value has settled to within tol.",
    "exhausted": "The space is exhausted: every integer point has been evaluated.",
    "repeats": "The method only repeats integer points that it has evaluated.",
    "returned": "The method returned before it met a limit.",
    "requested": "The run was stopped on request.",
    "failed": "The run was cut short by an exception.",
}


@dataclass(frozen=True)
class Run:
    """Checked run arguments. `options` holds those that nobody has yet taken for themselves."""

    seed: int
    method: str = "auto"
    # The function that `method` names, unless that is a built-in one.
    own_method: OwnMethod | None = None
    max_evals: int | None = None
    evals_per_dim: int | None = None
    max_iters: int | None = None
    max_time: float | None = None
    max_eval_time: float | None = None
    target: float | None = None
    tol: float | None = None
    population: int | None = None
    options: dict[str, Any] = field(default_factory=dict)
    x0: Floats | None = None
    scale: str | tuple[str, ...] | None = None
    polish: bool = False
    callback: Callable[[Result], Any] | None = None
    workers: int | Callable[..., Any] = 1
    checkpoint: Path | None = None
    certify: bool = False
    gap: float | None = None
    constraint_tol: float | None = None
    penalty: float | None = None
    noisy: bool = False
    # Whether the seed was drawn, so that a checkpoint's may take its place.
    is_seed_free: bool = False
    # Counts of evaluations at which the thinned history still gives the exact best value.
    record_at: tuple[int, ...] = ()
    # Names to suggest beside the algorithm's own.
    other_options: tuple[str, ...] = tuple(ENGINE_OPTIONS)
    # Ends the run when set. Ctrl-C reaches only the main thread.
    stop: Event | None = None
    # Is told the share of the work that is done.
    progress: Callable[[float], None] | None = None
    # Is told a proof's best value and its bound as they move.
    standing: Callable[[float, float], None] | None = None
    # Set on the way to the engine: `scale` as positions, what the checkpoint is of, and the opened file.
    log_scaled: list[int] | None = None
    subject: Subject | None = None
    journals: tuple[Journal, ...] = ()
    # The caller's own objective, whose generators are seeded along with an own method's.
    objective: object | None = None
    # False where a study has seeded them already.
    seeds_generators: bool = True
    # See `completed`.
    failures: list[BaseException] | None = None

    @classmethod
    def parse(cls, arguments: Mapping[str, Any]) -> Self:
        return cls(**checked_arguments(arguments))

    def take_option(self, name: str, default: Any = None) -> tuple[Any, Self]:
        """An option that belongs to the problem, and the run without it."""
        if self.own_method is not None and name in self.own_method.options:
            return default, self
        rest = {key: value for key, value in self.options.items() if key != name}
        value = self.options.get(name)
        return default if value is None else value, replace(
            self, options=rest, other_options=(*self.other_options, name)
        )

    def own_keywords(self) -> dict[str, Any]:
        """What an own method is called with, once the problem has taken its options."""
        assert self.own_method is not None
        return self.own_method.keywords(self.options, self.population, self.other_options)

    def about(self, facts: Mapping[str, Any], code: str | None = "") -> Self:
        """The run, knowing what to tell its checkpoint of the problem and of itself."""
        return replace(
            self, subject=Subject({**facts, **{key: getattr(self, key) for key in _DECISIVE}}, code)
        )

    def poll(self, done: float) -> bool:
        """Reports progress; true if the run should end."""
        if self.progress is not None:
            self.progress(done)
        return bool(self.failures) or (self.stop is not None and self.stop.is_set())


def to_result(snapshot: _core.Snapshot, run: Run, started: float) -> Result:
    """The result that a snapshot of the engine stands for."""
    fun, violation = snapshot.value, snapshot.violation
    message, success = _ENDINGS[snapshot.ending], False
    if isinstance(snapshot.error, KeyboardInterrupt):
        message = "The run was interrupted."
    elif run.noisy and snapshot.ending == "target":
        message = "The target is reached by a single draw."
    if not snapshot.is_feasible and (math.isfinite(fun) or snapshot.evaluations == 0):
        message = f"No feasible point was found: the violation is {violation:.6g}. {message}"
    elif not math.isfinite(fun):
        message = f"No point with a finite value was found. {message}"
    else:
        success = True
    if run.noisy and snapshot.ending != "running" and math.isfinite(fun):
        if snapshot.value_error is None:
            message += " The value is a single draw, and the luckiest: no mean of fresh ones could be taken."
        else:
            message += (
                f" The value is a mean of fresh draws, with a standard error of {snapshot.value_error:.3g}."
            )
    return Result(
        x=snapshot.x, fun=fun, fun_error=snapshot.value_error, success=success, message=message,
        nfev=snapshot.evaluations, nit=snapshot.iterations, violation=violation, history=snapshot.history,
        method=run.method, seed=run.seed, seconds=time.perf_counter() - started,
    )  # fmt: skip


def in_box(run: Run, dim: int) -> Run:
    """The run for a problem whose `dim` variables are the ones that are searched."""
    if run.method == "exact" or run.certify or run.gap is not None:
        if run.certify:
            asked = "certify=True"
        elif run.method == "exact":
            asked = "method 'exact'"
        else:
            asked = "gap"
        raise InputError(
            f"{asked} needs a dispatch, commitment or sizing problem; others have no proven bound"
        )
    if run.x0 is not None and (run.x0.ndim > 2 or run.x0.size == 0):
        raise InputError(f"x0 must be one point or rows of them, got shape {run.x0.shape}")
    if run.x0 is not None and run.x0.ndim == 0:
        run = replace(run, x0=np.full(dim, run.x0))
    if run.scale is None:
        return run
    scales = (run.scale,) * dim if isinstance(run.scale, str) else run.scale
    if len(scales) != dim:
        raise InputError(f"scale must be one word, or one for each of the {dim} variables; got {len(scales)}")
    return replace(run, log_scaled=[j for j, scale in enumerate(scales) if scale == "log"])


def require_decoder(run: Run) -> None:
    """Refuses what a power problem cannot honour."""
    if run.scale is not None:
        raise InputError("scale does not apply to a power problem, whose search variables are its own")
    if run.method == "exact":
        for name, instead in (("tol", "; its tolerance is gap"), ("checkpoint", "")):
            if getattr(run, name) is not None:
                raise InputError(f"{name} applies to a search method, not to the exact one{instead}")


def open_checkpoint(
    native: _core.Problem, run: Run, *, gives_way: bool = False
) -> tuple[Run, Checkpoint | None]:
    """The run with the journal and the seed of its checkpoint, and that checkpoint, to be closed."""
    if run.checkpoint is None:
        return run, None
    _core.validate(native, run)
    subject = run.subject or run.about({"bounds": native.bounds}, None).subject
    assert subject is not None

    def dry_run(journals: tuple[Journal, ...], seed: int, max_evals: int | None) -> _core.Snapshot:
        dry = replace(run, journals=journals, seed=seed, max_evals=max_evals, max_time=None)
        if (generators := _generators_of(dry)) is None:
            return drive(native, dry, None, None)
        with generators.kept(), _seeded_generators(dry):  # the real run must find them as this one did
            return drive(native, dry, None, None)

    budget = budget_of(run.max_evals, run.evals_per_dim, run.max_iters, len(native.bounds))
    caller = Caller(subject, run.seed, run.is_seed_free, Stage(_core.__version__, budget, run.noisy), dry_run)
    checkpoint = Checkpoint(run.checkpoint, native, caller, gives_way=gives_way)
    return replace(run, journals=(checkpoint.journal,), seed=checkpoint.seed), checkpoint


def drive(native: _core.Problem, run: Run, on_iteration: Listener, on_poll: Listener) -> _core.Snapshot:
    """Runs the method, built in or own. A listener ends the run by returning true."""
    try:
        if (own := run.own_method) is None:
            return _core.search(native, run, on_iteration, on_poll)
        keywords, rng = run.own_keywords(), np.random.default_rng(run.seed)
        engine = _core.SteeredRun(native, run, on_iteration, on_poll)
        task = Task(engine, native.integers)
    finally:
        del native  # it hides the objective from the garbage collector, and a traceback keeps this frame
    return steer(engine, task, own.name, lambda task: own.function(task, rng, **keywords))


def _generators_of(run: Run) -> "Generators | None":
    """What an own method may draw from beside its `rng`."""
    if (own := run.own_method) is None:
        return None
    from gridswarm._engine.user_code.generators import Generators

    return Generators.of(run.objective, own.function, is_compiled=own.is_compiled)


@contextmanager
def _seeded_generators(run: Run) -> Iterator[None]:
    """Seeds them from a given seed, just as a study does. Otherwise they are the caller's to seed.

    So they were in 0.2.0, whose checkpoints, the ones without points, replay only with the caller's numbers.
    """
    is_format_1 = any(journal.layout.variables == 0 for journal in run.journals)
    is_left = run.is_seed_free or is_format_1 or not run.seeds_generators
    if is_left or (generators := _generators_of(run)) is None:
        yield
        return
    with generators.kept():
        # Release 0.2.0, whose files hold no variables, left the seeding to the caller.
        if all(journal.layout.variables for journal in run.journals):
            generators.seed(run.seed)
        yield


def search_box(native: _core.Problem, run: Run) -> Result:
    """Searches a native problem. An exception carries the best point so far as its `result`."""
    started, callback = time.perf_counter(), run.callback
    run, checkpoint = open_checkpoint(native, run)

    def on_iteration(snapshot: _core.Snapshot) -> bool:
        try:
            return bool(callback and callback(to_result(snapshot, run, started)))
        except StopIteration:
            return True

    is_watched = run.stop is not None or run.progress is not None
    on_poll = (lambda snapshot: run.poll(snapshot.done)) if is_watched else None
    try:
        with _seeded_generators(run):
            snapshot = drive(native, run, None if callback is None else on_iteration, on_poll)
    finally:
        if checkpoint is not None:
            checkpoint.close()
    del native  # as in `drive`
    result = to_result(snapshot, run, started)
    if snapshot.error is None:
        return result
    if run.failures is None or snapshot.is_empty:
        raise with_result(snapshot.error, None if snapshot.is_empty else result)
    run.failures.append(snapshot.error)
    return result


def search(native: _core.Problem, run: Run) -> Result:
    """Searches the genes of a power problem's decoder. `run.x0` and the callback's x are genes too."""
    require_decoder(run)
    tolerance = _DECODER_TOLERANCE if run.constraint_tol is None else run.constraint_tol
    return search_box(native, replace(run, constraint_tol=tolerance, log_scaled=[], noisy=False))


def completed(solve: Callable[[Run], R], run: Run) -> R:
    """`solve(run)`, where that puts the result of a search into the user's terms.

    A search that fails hands back its best point as if it had ended, and `run.poll` hurries what follows.
    Its exception is raised afterwards, with the completed result.
    """
    failures: list[BaseException] = []
    result = None
    try:
        result = solve(replace(run, failures=failures))
    except BaseException:
        if not failures:
            raise
    if failures:
        raise with_result(failures[0], result)
    assert result is not None
    return result

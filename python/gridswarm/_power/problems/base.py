"""What every power problem shares: its case file, proof or search, and the certificate of the answer."""

from __future__ import annotations

import math
import os
import time
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray  # noqa: F401  (the fields that PowerResult inherits name it)

from gridswarm import _core
from gridswarm._base import fields
from gridswarm._base.arguments import Floats, floats, real
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.fields import Record
from gridswarm._base.figures import new_figure, save_figure
from gridswarm._base.text import plural
from gridswarm._engine.problem import Problem, fingerprint
from gridswarm._engine.result import Check, Result, Violation, outcome, result_fields
from gridswarm._engine.run import Run, completed, require_decoder, search
from gridswarm._io.cases import case_file
from gridswarm._io.reading.context import Context
from gridswarm._power.display.view import View, as_read, with_doubts
from gridswarm._power.model.tolerances import OPTIMAL_GAP
from gridswarm._power.problems.reading.loaded import Loaded
from gridswarm._power.solving.certificate import Certificate, Claim, NoAnswerError
from gridswarm._power.solving.deadline import Deadline, Ending, Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure
else:
    Figure = Any  # so that tools can resolve the signatures without Matplotlib's slow import


class Case(Protocol):
    """A frozen, validated model, which gives the plain record that a case file holds."""

    def record(self) -> Record: ...


C = TypeVar("C", bound=Case)


@dataclass(frozen=True, kw_only=True, eq=False)
class PowerResult(Result):
    """The `Result` of a power problem, which can also show its schedule.

    Examples
    --------
    >>> import gridswarm as gs
    >>> result = gs.solve("eld3")
    >>> isinstance(result, gs.PowerResult), result.table().splitlines()[-1]
    (True, 'The optimum is proven.')
    """

    _problem: PowerProblem[Any] = field(repr=False)

    @property
    def doubts(self) -> list[str]:
        """Those of the problem: where its files may have been misread."""
        return self._problem.doubts

    def table(self) -> str:
        """The schedule and its summary, as text."""
        text = outcome(self, []) if self.schedule is None else self._problem._acting._view(self).text()
        return with_doubts(text, self.doubts)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The schedule as a Matplotlib figure, saved as PNG, SVG or PDF if a path is given."""
        if self.schedule is None:
            raise InputError(f"there is no schedule to plot. {self.message}")
        return drawn(self._problem._acting._view(self).draw, path)


def drawn(draw: Callable[[Figure], None], path: str | os.PathLike[str] | None) -> Figure:
    with new_figure() as figure:
        draw(figure)
        if path is not None:
            save_figure(figure, path)
    return figure


class PowerProblem(Problem, Generic[C]):
    """A problem with an exact method. Its genes stay private: x is in the user's terms.

    A result without a feasible point has `success=False` and `schedule=None`.
    """

    _kind: ClassVar[str]
    _case: C
    """Where `_day_ahead` is not None, the case is that one's, and only its record is used here."""
    _about: Mapping[str, Any] = {}
    """What a case file says besides the model's data."""
    _echo: tuple[str, ...] = ()
    """What `read` understood, a line for each table."""
    _doubts: tuple[str, ...] = ()
    _files: tuple[str | os.PathLike[str], ...] = ()
    """Those that `read` opened, which no output may replace."""
    _default_gap = OPTIMAL_GAP
    _bound_has_margin = False
    _search_options: tuple[str, ...] = ()
    """The problem's own options for a search, such as "repair". The exact method accepts and ignores them."""
    _proof_options: tuple[str, ...] = ()
    """Those of them that are meant for the exact method, and so for the proof that certifies a search."""

    @staticmethod
    @abstractmethod
    def _case_of(record: Mapping[str, Any]) -> Case: ...

    @property
    def _day_ahead(self) -> PowerProblem[Any] | None:
        """What does the work, if the case has storage, profiles, shedding, outages or the like."""
        return None

    @property
    def _acting(self) -> PowerProblem[Any]:
        return self._day_ahead or self

    @abstractmethod
    def _prove(self, run: Run, deadline: Deadline) -> Claim:
        """The exact method. It raises NoAnswerError if it has no feasible point."""

    @abstractmethod
    def _search(self, run: Run) -> Result:
        """A search over genes, with `x0`, the callback's x and the result in the user's terms.

        A successful result has its schedule, and is priced afterwards. It may raise NoAnswerError.
        """

    @abstractmethod
    def _validate_search(self, run: Run) -> None:
        """Raises the InputError that `_search` would, without evaluating anything."""

    @abstractmethod
    def _turnover(self, result: Result) -> float:
        """The summed size of the terms of a result's value, by which its rounding is measured."""

    @abstractmethod
    def _view(self, result: Result) -> View: ...

    @abstractmethod
    def _read_solution(self, path: str | os.PathLike[str]) -> Any:
        """A solution from a file, in a form that `check` takes."""

    @property
    def doubts(self) -> list[str]:
        """Where the files may have been misread: a sentence each, with the flag that settles it.

        Examples
        --------
        >>> import gridswarm as gs
        >>> gs.problem("eld3").doubts
        []
        """
        return list(self._doubts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the case as JSON, which `read`, `gridswarm.problem` and the problem's command take.

        Examples
        --------
        >>> import tempfile
        >>> import gridswarm as gs
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     gs.problem("eld3", demand=900).save(f"{folder}/case.json")
        ...     gs.problem(f"{folder}/case.json").name
        'eld3 (900 MW)'
        """
        about = {key: value for key, value in self._about.items() if value not in ("", {})}
        case_file.write_case(path, self._kind, {**about, "name": self.name, **self._case.record()})

    @classmethod
    def _of(cls, case: Any, about: Mapping[str, Any], optimum_key: str) -> Self:
        """The problem of a case, described by `about`. A known optimum may stand under `optimum_key`."""
        problem = cls.__new__(cls)
        problem._case, problem._about = case, case_file.about(about)
        problem.name = fields.text(about.get("name", ""), "name") or cls.name
        problem._source = fields.text(about.get("source", ""), "source")
        if isinstance(remarks := about.get("notes"), str):
            problem._source = ". ".join(filter(None, [problem._source, remarks]))
        known = about.get("optimum")
        value = known.get(optimum_key) if isinstance(known, Mapping) else known
        problem.optimum = None if value is None else fields.number(value, "optimum")
        if (best_known := about.get("best_known")) is not None:
            problem.best_known = fields.number(best_known, "best_known")
        return problem

    @classmethod
    def _of_files(cls, loaded: Loaded[Any], context: Context, optimum_key: str) -> Self:
        """The problem that a `read` gives."""
        with fields.within(loaded.place):
            problem = cls._of(loaded.case, loaded.about, optimum_key)
        problem._echo, problem._files, problem._doubts = loaded.echo, loaded.files, tuple(context.doubts)
        if loaded.variant:
            problem.name += f" ({loaded.variant})"
        return problem

    def __getstate__(self) -> Record:
        """Plain data, so that a pickle outlives any change to the model's classes."""
        return vars(self) | {"_case": self._case.record()}

    def __setstate__(self, state: Record) -> None:
        vars(self).update(state, _case=self._case_of(state["_case"]))

    def _fingerprint(self) -> str:
        return fingerprint(self._case.record())

    def _split(self, run: Run) -> tuple[float, Run]:
        """The gap to prove, and the run without that option."""
        option, run = run.take_option("gap")
        gap = run.gap if option is None else real("option gap", option, minimum=0)
        if run.gap not in (None, gap):
            raise InputError(f"gap is given twice: as {run.gap:g}, and as {gap:g} in the options")
        if gap is None:
            gap = self._default_gap
        if run.method in ("auto", "exact"):
            if others := sorted(run.options.keys() - set(self._search_options)):
                raise unknown("exact option", others[0], ["gap", *self._search_options])
            # The exact method may search for its incumbents, and must still answer alike every time.
            run = replace(run, method="exact", seed=0 if run.is_seed_free else run.seed)
        require_decoder(run)
        if run.x0 is not None and run.x0.shape[1:] == self.bounds.shape[:-1] and len(run.x0) > 0:
            run = replace(run, x0=min(floats("x0", run.x0), key=self._rank))
        return gap, run

    def _rank(self, x: Floats) -> tuple[float, float]:
        """Orders starting points, of which a power problem takes the best."""
        check = self.check(x)
        value = check.fun if self.sense == "min" else -check.fun
        return sum(violation.amount for violation in check.violations), value

    def _validate(self, run: Run) -> None:
        _, run = self._acting._split(run)
        if run.method != "exact":
            self._acting._validate_search(run)

    def _solve(self, run: Run) -> PowerResult:
        return completed(self._answered, self._identified(run))

    def _answered(self, run: Run) -> PowerResult:
        started, acting = time.perf_counter(), self._acting
        gap, run = acting._split(run)
        try:
            if run.method == "exact":
                result = acting._exact(run, gap, time.perf_counter() - started)[0]
            else:
                result = acting._searched(run, gap)
        except NoAnswerError as error:
            result = self._failed(error, run)
        return self._finished(replace(result, seconds=time.perf_counter() - started))

    def _failed(self, error: NoAnswerError, run: Run) -> Result:
        return Result(
            x=np.full(self.bounds.shape[:-1], math.nan), fun=math.nan, success=False, message=error.reason,
            violation=error.shortfall, method=run.method, seed=run.seed,
        )  # fmt: skip

    def _finished(self, result: Result) -> PowerResult:
        result = replace(result, message=as_read(result.message, self._doubts))
        if result.schedule is not None and self._about.get("time") is not None:
            result = replace(
                result, schedule=result.schedule | {"time": np.array(self._about["time"], dtype=str)}
            )
        return PowerResult(**result_fields(result), _problem=self)

    def _exact(self, run: Run, gap: float, seconds_spent: float = 0.0) -> tuple[Result, Ending]:
        deadline = Deadline.of(run, gap)
        deadline.started -= seconds_spent
        claim = self._prove(run, deadline)
        result, certificate = self._certified(claimed(claim, run), claim.bound)
        if not result.success:
            return result, claim.ending
        verdict = certificate.local_verdict if claim.is_local_optimum else certificate.verdict
        message = verdict(gap, claim.ending)
        if claim.remark:
            message += f" {claim.remark}"
        return replace(result, message=message), claim.ending

    def _searched(self, run: Run, gap: float) -> Result:
        result, bound = self._search(run), None
        if result.schedule is None:
            return result
        if run.certify and not run.failures:
            limits = {name: getattr(run, name) for name in ("max_time", "stop", "progress", "standing")}
            options = {name: run.options[name] for name in self._proof_options if name in run.options}
            proof, ending = self._exact(Run(run.seed, "exact", options=options, **limits), gap)
            bound = proof.bound
            if bound is None:
                result = replace(result, message=f"{result.message} No bound: {proof.message}")
            elif ending.failure and ending.status is not Status.CLOSED:
                result = replace(
                    result, message=f"{result.message} The bound is weak, since {ending.failure}."
                )
        return self._certified(result, bound)[0]

    def _certified(self, result: Result, bound: float | None) -> tuple[Result, Certificate]:
        """`result` with a value, a bound and a gap that come from the certificate alone."""
        check = self.check(result)
        if check.feasible and not math.isfinite(check.fun):
            message = f"The objective of the best point is {check.fun}."
            return replace(result, fun=check.fun, success=False, message=message), Certificate(check.fun)
        certificate = Certificate.issue(
            check, bound, sense=self.sense, turnover=self._turnover(result), has_margin=self._bound_has_margin
        )
        # The methods' running sums round differently.
        history = result.history.copy() if len(result.history) else np.array([[result.nfev, check.fun]])
        history[:, 1] = (np.maximum if self.sense == "min" else np.minimum)(history[:, 1], check.fun)
        history[-1, 1] = check.fun
        judged = replace(result, fun=check.fun, success=True, violation=0.0, history=history)
        return replace(judged, bound=certificate.bound, gap=certificate.gap), certificate


def claimed(claim: Claim, run: Run) -> Result:
    """An exact method's answer, which is yet to be priced and judged."""
    return Result(
        x=claim.x, fun=math.nan, success=True, message="", nfev=claim.evaluations, nit=claim.nodes,
        history=claim.history, method="exact", seed=run.seed, schedule=claim.schedule,
    )  # fmt: skip


def no_schedule(result: Result) -> Check:
    return Check(math.nan, [Violation("schedule", result.violation, result.message)])


def take_repair(run: Run, repairs: Sequence[str]) -> tuple[str, Run]:
    """The repair, which by default is the first, and the run without that option."""
    repair, run = run.take_option("repair", repairs[0])
    if not isinstance(repair, str) or repair not in repairs:
        raise unknown("repair", repair, repairs)
    return repair, run


def search_genes(
    native: _core.Problem, run: Run, x0: Floats | None, to_x: Callable[[Floats], Floats]
) -> Result:
    """Search from the genes `x0`. The callback sees x in the user's terms; the result still holds genes."""
    callback = run.callback
    if callback is not None:
        run = replace(run, callback=lambda result: callback(replace(result, x=to_x(result.x))))
    return search(native, replace(run, x0=x0))


def finished(result: Result, x: Floats, schedule: Record) -> Result:
    """A search's result after an exact last step, whose value takes the place of the last evaluation's."""
    history = np.vstack([result.history[result.history[:, 0] < result.nfev], [result.nfev, math.nan]])
    return replace(result, x=x, history=history, schedule=schedule)


def unrepaired(result: Result, x: Floats, check: Check) -> Result:
    """A search's result whose best point `x` breaks a rule. That proves nothing of other points."""
    fault = check.violations[0] if check.violations else "it breaks a rule"
    message = (
        f"The search found no feasible schedule. In its best, {fault}. Allow more evaluations, or use the "
        "exact method."
    )
    missed = sum(violation.amount for violation in check.violations)
    failed = replace(result, success=False, message=message, violation=missed, history=result.history[:0])
    return replace(failed, x=x, fun=check.fun)


def hourly_table(name: str, values: Any, shape: tuple[int, int]) -> Floats:
    """A user's MW as ``[unit][hour]``, which may be given flat."""
    table = floats(name, values)
    if table.shape not in (shape, (math.prod(shape),)):
        raise InputError(
            f"{name} must be MW for {plural(shape[0], 'unit')} by {plural(shape[1], 'hour')}, "
            f"got shape {table.shape}"
        )
    if not (np.abs(table) <= fields.LARGEST).all():
        raise InputError(f"{name} must be finite, and at most {fields.LARGEST:g} MW")
    return table.reshape(shape)

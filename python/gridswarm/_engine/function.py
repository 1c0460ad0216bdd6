"""A caller's own objective as a problem."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from gridswarm import _core
from gridswarm._base.arguments import Floats, flag, objective_values
from gridswarm._base.errors import InputError
from gridswarm._base.pool import core_count
from gridswarm._engine.compiled import Compiled, as_compiled
from gridswarm._engine.constraints import Constraints, as_list, extra_arguments
from gridswarm._engine.domain import Domain
from gridswarm._engine.problem import BoxProblem, Problem, fingerprint
from gridswarm._engine.result import Result
from gridswarm._engine.run import Run, in_box, search_box
from gridswarm._engine.timed_workers import TimedWorkers
from gridswarm._engine.workers import PerColumn, PerPoint, map_rows, on_processes


@dataclass(frozen=True)
class PerBatch:
    """An objective that sets the value of each row. Those that it has set when it fails still count."""

    fill: Callable[[Floats, Floats], None]


class FunctionProblem(BoxProblem):
    """The arguments mean what they mean to `minimize`."""

    def __init__(
        self,
        fun: Any,
        bounds: Any,
        *,
        args: Any = (),
        constraints: Any = (),
        integrality: Any = None,
        vectorized: bool = False,
        maximizes: bool = False,
        name: str | None = None,
    ) -> None:
        self.name = name or str(getattr(fun, "__name__", type(fun).__name__))
        self.sense = "max" if maximizes else "min"
        self._call = PerPoint(fun, extra_arguments(fun, args))
        self._given_constraints = as_list(constraints)
        self._is_vectorized = flag("vectorized", vectorized)
        self._compiled = as_compiled(fun)
        if self._compiled is None and not callable(fun):
            raise InputError(f"fun must be callable, got {fun!r}")
        if self._compiled is not None and (self._call.args or vectorized):
            raise InputError("a compiled objective takes neither args nor vectorized=True; use its user_data")
        self._domain = Domain.parse(bounds, integrality, maximizes=maximizes)
        # The box is validated before any constraint is called at a point of it.
        self._bounds = _core.function_problem(self._domain, self._call, None).bounds
        if isinstance(fun, Problem):
            self._adopt_rules(fun)

    def _adopt_rules(self, problem: Problem) -> None:
        """Calling a built-in problem gives its plain objective, without its constraints and integers."""
        if isinstance(problem, BoxProblem):
            native = problem._native
            problem._rows([self._domain.lower])
            if native.inequalities or native.equalities:
                self._given_constraints.append(problem)
            self._domain = replace(self._domain, integers=sorted({*self._domain.integers, *native.integers}))
        elif not self._given_constraints:
            raise InputError(
                f"{problem.name} has rules that a plain function would lose: call gridswarm.solve on it"
            )

    @property
    def bounds(self) -> Floats:
        return self._bounds.copy()

    @cached_property
    def _constraints(self) -> Constraints | None:
        given = self._given_constraints
        return Constraints(given, self._domain, self._is_vectorized) if given else None

    @property
    def _native(self) -> _core.Problem:
        # Built for each use: a stored handle would hide `fun` from the garbage collector.
        if self._is_vectorized:
            return self._with(PerBatch(self._call_vectorized))
        return self._with(self._compiled or self._call)

    def _with(self, objective: Compiled | PerPoint | PerBatch) -> _core.Problem:
        domain, constraints = self._domain, self._constraints
        if constraints is not None:
            domain = replace(
                domain,
                inequalities=constraints.inequalities,
                equalities=constraints.equalities,
                equality_units=constraints.equality_units,
            )
        return _core.function_problem(domain, objective, constraints)

    def _call_vectorized(self, rows: Floats, values: Floats) -> None:
        returned = self._call.fun(rows.T.copy(), *self._call.args)
        values[:] = objective_values("with vectorized=True, what fun returns", returned, len(rows))

    def _solve(self, run: Run) -> Result:
        run = replace(run, objective=self)
        result, fun = self._search(self._identified(in_box(run, len(self._bounds)))), self._call.fun
        # The caller's constraints stand in for a power problem's rules, and may have left one out.
        if isinstance(fun, Problem) and not isinstance(fun, BoxProblem) and result.success:
            broken = fun.check(result.x).violations
            if broken:
                return replace(result, success=False, message=f"The best point breaks a rule: {broken[0]}")
        return result

    def _search(self, run: Run) -> Result:
        workers = core_count() if run.workers == -1 else run.workers
        if run.max_eval_time is not None:
            return self._search_with_time_limit(run, workers, run.max_eval_time)
        if workers == 1:
            return search_box(self._native, run)
        if self._compiled is not None:
            if callable(workers):
                raise InputError("a compiled objective runs on threads: give workers as a count")
            return search_box(self._with(replace(self._compiled, threads=workers)), run)
        call = self._one_at_a_time
        if callable(workers):
            return search_box(self._with(PerBatch(partial(map_rows, workers, call))), run)
        with on_processes(call, workers) as fill:
            return search_box(self._with(PerBatch(fill)), run)

    def _search_with_time_limit(self, run: Run, workers: int | Callable[..., Any], seconds: float) -> Result:
        if callable(workers) or self._compiled is not None:
            raise InputError(
                "max_eval_time ends an evaluation by ending its process, so it needs a Python objective, and "
                "workers as a count"
            )
        with closing(TimedWorkers(self._one_at_a_time, workers, seconds)) as pool:
            result = search_box(self._with(PerBatch(pool.fill)), run)
        if not pool.timeouts:
            return result
        late = f"{pool.timeouts:,} of the evaluations passed max_eval_time, and gave no value."
        return replace(result, message=f"{result.message} {late}")

    @property
    def _one_at_a_time(self) -> PerPoint:
        return PerColumn(self._call.fun, self._call.args) if self._is_vectorized else self._call

    def _identified(self, run: Run) -> Run:
        if run.checkpoint is None:
            return run
        facts: dict[str, Any] = {"problem": "a function", "sense": self.sense, "bounds": self._bounds}
        constraints = self._constraints
        facts |= {
            "integer variables": self._domain.integers,
            "the number of inequalities": constraints.inequalities if constraints else 0,
            "the number of equalities": constraints.equalities if constraints else 0,
            "keep_feasible": constraints.guards if constraints else [],
        }
        return run.about(facts, self._code_digest())

    @property
    def _code(self) -> list[object]:
        return [self._call.fun, *self._call.args, *self._given_constraints]

    def _code_digest(self) -> str | None:
        """Errs towards change, which costs a checkpoint one call. None if a change could go unseen."""
        from gridswarm._engine.user_code.fingerprint import is_fully_digested, joint_digest

        return joint_digest(self._code, only_constants=False) if is_fully_digested(self._code) else None

    def _fingerprint(self) -> str:
        """Errs towards sameness, since a study refuses a change, and also probes the objective."""
        from gridswarm._engine.user_code.fingerprint import joint_digest

        domain, code = self._domain, joint_digest(self._code, only_constants=True)
        return fingerprint([code, domain.lower, domain.upper, domain.integers, self.sense])

    def __getstate__(self) -> dict[str, Any]:
        if self._compiled is not None:
            raise TypeError("a compiled objective cannot be pickled: its address holds only in this process")
        return self.__dict__

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self).pop("_constraints", None)  # those of another version have other fields

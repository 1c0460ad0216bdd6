"""An optimiser whose loop is the caller's."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base.arguments import Floats, objective_values
from gridswarm._base.errors import InputError
from gridswarm._engine.domain import Domain
from gridswarm._engine.relay import Relay
from gridswarm._engine.result import Result, with_result
from gridswarm._engine.run import Run, in_box, open_checkpoint, to_result
from gridswarm._engine.workers import PerPoint


class Optimizer:
    """Minimise by asking for points and telling their values. The same seed gives `minimize`'s result.

    Parameters
    ----------
    method : str or callable
        Any search method, or your own.
    bounds, integrality
        As for `minimize`.
    **run
        As for `solve`, without `callback`, `workers`, `max_eval_time` and `certify`.

    Examples
    --------
    >>> import gridswarm as gs
    >>> optimizer = gs.Optimizer("cma-es", [(-5, 5)] * 2, seed=1, max_evals=600)
    >>> while not optimizer.done:
    ...     rows = optimizer.ask()
    ...     optimizer.tell(((rows - 1) ** 2).sum(axis=1))
    >>> optimizer.result.x.round(3)
    array([1., 1.])
    """

    __module__ = "gridswarm"

    def __init__(
        self, method: str | Callable[..., Any], bounds: Any, *, integrality: Any = None, **run: Any
    ) -> None:
        domain = replace(Domain.parse(bounds, integrality), inequalities=1)
        self._dim, self._started = len(domain.lower), time.perf_counter()
        checked = in_box(Run.parse({**run, "method": method}), self._dim)
        if checked.callback is not None or checked.workers != 1:
            raise InputError("an Optimizer takes neither callback nor workers: the loop is yours")
        if checked.max_eval_time is not None:
            raise InputError(
                "an Optimizer takes no max_eval_time: tell it NaN for a point that took too long"
            )
        box = _core.function_problem(domain, PerPoint(sum, ()), None)  # for checks alone
        _core.validate(box, checked)
        facts = {"problem": "an Optimizer", "bounds": box.bounds, "integer variables": domain.integers}
        self._run, self._checkpoint = open_checkpoint(box, checked.about(facts), gives_way=True)
        self._engine = (_core.AskTell if checked.own_method is None else Relay)(domain, self._run)
        self._rows: Floats | None = None
        self._was_asked = False
        self._final: Result | None = None

    def _pending(self) -> Floats | None:
        """The points that the engine waits to be told about; None once the run has ended."""
        if self._rows is None and self._final is None:
            points = self._engine.next_points()
            if points is not None:
                self._rows = points.reshape(-1, self._dim)
                return self._rows
            if self._checkpoint is not None:
                self._checkpoint.close()
            if (last := self._engine.latest()) is not None and last.error is not None:
                raise with_result(last.error, None if last.is_empty else self._latest())
            self._final = self._latest()
        return self._rows

    def _latest(self) -> Result:
        snapshot = self._engine.latest()
        if snapshot is None or snapshot.is_empty:
            raise InputError("there is no result before the first tell()")
        return to_result(snapshot, self._run, self._started)

    @property
    def done(self) -> bool:
        """Whether the run has met one of its limits."""
        return self._pending() is None

    @property
    def result(self) -> Result:
        """The best point so far."""
        self._pending()
        return self._final or self._latest()

    def ask(self) -> Floats:
        """The next points, one per row. Their number varies. Until `tell`, it gives the same ones again."""
        rows = self._pending()
        if rows is None:
            raise InputError("the run is done: there is nothing more to ask")
        self._was_asked = True
        return rows.copy()

    def tell(self, values: ArrayLike, violations: ArrayLike | None = None) -> None:
        """Give each asked row's value and, optionally, its summed violation (0 if feasible)."""
        if self._rows is None or not self._was_asked:
            raise InputError("tell() must follow ask(), and only once")
        if self._checkpoint is not None and not self._checkpoint.is_open:
            raise InputError(f"a later run has taken over the checkpoint {self._run.checkpoint}")
        count = len(self._rows)
        told = objective_values("values", values, count)
        broken = np.zeros(count) if violations is None else objective_values("violations", violations, count)
        self._engine.tell(told, broken)
        self._rows, self._was_asked = None, False
        if self._run.checkpoint is not None:
            self._pending()  # the values are in the file once the engine has moved on

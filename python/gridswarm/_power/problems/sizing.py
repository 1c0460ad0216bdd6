"""The sizing problem: its data, its check, and the two ways to solve it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base import fields
from gridswarm._base.arguments import Floats, floats, real
from gridswarm._base.errors import InputError, InternalError, announce
from gridswarm._base.text import plural
from gridswarm._engine.result import Check, Result
from gridswarm._engine.run import Run
from gridswarm._io.cases.solutions import design_in
from gridswarm._io.reading.context import Context
from gridswarm._io.time.index import horizon_of
from gridswarm._power.checks import sizing as checks
from gridswarm._power.display.sizing import SizingView
from gridswarm._power.model.site import CAPACITIES, FLOWS, Design, Flows, Site
from gridswarm._power.model.sizing import SizingCase
from gridswarm._power.model.tolerances import BALANCE_ROUNDING, CHECK_TOLERANCE_MW
from gridswarm._power.problems.base import PowerProblem, finished, no_schedule, search_genes
from gridswarm._power.problems.reading.sizing import read_sizing
from gridswarm._power.solving.certificate import Claim
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.sizing import genes
from gridswarm._power.solving.sizing.proof import SizingProof, best_operation
from gridswarm._power.solving.sizing.start import feasible_design


class Sizing(PowerProblem[SizingCase]):
    """The wind, PV and storage capacities that serve a load at the least annual cost.

    A point is ``[wind MW, PV MW, storage MWh]``. Its value is the annual cost under the best operation, or
    infinity if it cannot serve the load.

    Parameters
    ----------
    profiles : mapping of arrays, or DataFrame
        `load` (MW), `buy_price` and optionally `sell_price` (per kWh); for wind, `wind_speed` (m/s at the
        hub) or `wind_per_unit`; for PV, `irradiance` (W/m²) and `air_temperature` (°C), or `pv_per_unit`.
        A load or price may be one number, or one day that repeats.
    wind, pv, storage : mapping or None
        The figures that differ from the equipment of Dong et al. 2026, whose costs are in CNY; ``{}`` for
        none. None leaves the technology out. `max_mw` limits its capacity and `capacity_mw` fixes it
        (`max_mwh` and `capacity_mwh` for storage).
    tie_line_mw : float
        The most that can be imported or exported.
    discount_rate : float
        0.08 for 8 %.
    step_hours : float, default 1
    days_per_year : float, default 365

    Examples
    --------
    >>> import gridswarm as gs
    >>> profiles = {"load": 10, "buy_price": 0.8, "pv_per_unit": [0] * 8 + [0.5] * 8 + [0] * 8}
    >>> site = gs.Sizing(profiles, wind=None, pv={}, storage=None, tie_line_mw=10, discount_rate=0.08)
    >>> gs.solve(site).x
    array([ 0., 20.,  0.])
    """

    name = _kind = "sizing"
    _case_of = staticmethod(SizingCase.of)

    def __init__(
        self,
        profiles: Any,
        *,
        wind: Mapping[str, float] | None = None,
        pv: Mapping[str, float] | None = None,
        storage: Mapping[str, float] | None = None,
        tie_line_mw: float,
        discount_rate: float,
        step_hours: float = 1,
        days_per_year: float = 365,
    ) -> None:
        equipment = {"wind": wind, "pv": pv, "storage": storage, "tie_line_mw": tie_line_mw}
        settings = {"discount_rate": discount_rate, "step_hours": step_hours, "days_per_year": days_per_year}
        self._case = SizingCase.of({"profiles": profiles, **equipment, **settings})
        for series in profiles.values() if isinstance(profiles, Mapping) else [profiles]:
            if (horizon := horizon_of(series, "profiles")) and len(horizon) == self._site.steps:
                self._about = {"time": horizon.stamps()}

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        weather: Any = None,
        load: Any = None,
        prices: Any = None,
        day: Any = None,
        start: Any = None,
        end: Any = None,
        columns: Mapping[str, Any] | None = None,
        where: Mapping[str, Any] | None = None,
        timezone: Any = None,
        day_first: bool | None = None,
        month_first: bool | None = None,
        values: Mapping[str, Any] | None = None,
        fill: str | None = None,
        strict: bool = False,
    ) -> Self:
        """Read a site file (TOML) or a JSON case. What had to be assumed comes as warnings.

        Parameters
        ----------
        path : path
        weather, load, prices : path, pasted text or DataFrame, optional
            Series that replace those of the file.
        day, start, end : date or text such as "2024-03-31", optional
            One day of the series, or their first and last day.
        columns, where, timezone, day_first, month_first, values, fill, strict
            As for `Dispatch.read`.

        Examples
        --------
        >>> import gridswarm as gs
        >>> flat = "hour,load (MW)\\n" + "".join(f"{hour},10\\n" for hour in range(24))
        >>> round(gs.problem("wps-day", load=flat)([0, 0, 0]))
        65700000
        """
        with Context.of(
            columns=columns, where=where, values=values, fill=fill, strict=strict, timezone=timezone,
            day_first=day_first, month_first=month_first, day=day, start=start, end=end,
        ) as context:  # fmt: skip
            loaded = read_sizing(path, context, weather=weather, load=load, prices=prices)
        return cls._of_files(loaded, context, "annual_cost")

    @property
    def _site(self) -> Site:
        return self._case.site

    @property
    def bounds(self) -> Floats:
        """The least and greatest wind MW, PV MW and storage MWh, shape (3, 2)."""
        return np.column_stack([self._site.least, self._site.most])

    def evaluate(self, rows: ArrayLike) -> Floats:
        """The annual cost of each row of capacities under its best operation.

        Examples
        --------
        >>> import gridswarm as gs
        >>> gs.problem("wps-day").evaluate([[0, 0, 0], [48.62, 50, 65]]).round(2).tolist()
        [254727112.5, 180697116.73]
        """
        operated = (self._operate(self._capacities(row)) for row in np.atleast_1d(floats("x", rows)))
        return np.array([check.fun for _, check in operated])

    def check(
        self, x: ArrayLike | Mapping[str, Any] | Result, *, tolerance: float = CHECK_TOLERANCE_MW
    ) -> Check:
        """The annual cost, and each rule that is broken by more than `tolerance` MW or MWh.

        A result, or its schedule, is checked as it stands. Bare capacities are given their best operation.

        Examples
        --------
        >>> import gridswarm as gs
        >>> site = gs.Sizing({"load": [8, 13], "buy_price": 1}, storage={}, tie_line_mw=10, discount_rate=0)
        >>> print(*site.check([0, 0, 0]).violations)
        hour 2: 3 MW of the load is not served
        """
        site, tolerance = self._site, real("tolerance", tolerance, minimum=0)
        if isinstance(x, Result) and x.schedule is None and not np.isfinite(x.x).all():
            return no_schedule(x)
        given = (x.schedule or x.x) if isinstance(x, Result) else x
        if isinstance(given, Mapping):
            design = self._design(given)
            return checks.check(site, design, design.cost(site), tolerance)
        capacities = self._capacities(given)
        check = self._operate(capacities, tolerance)[1]
        return Check(check.fun, checks.capacity_violations(site, capacities, tolerance) + check.violations)

    def _capacities(self, x: Any, name: str = "x") -> Floats:
        capacities = floats(name, x)
        if capacities.shape != (3,):
            raise InputError(f"{name} must be [wind MW, PV MW, storage MWh], got shape {capacities.shape}")
        if not (np.abs(capacities) <= fields.LARGEST).all():
            raise InputError(f"{name} must be finite, and at most {fields.LARGEST:g}; got {capacities}")
        return capacities

    def _design(self, schedule: Mapping[str, Any]) -> Design:
        if missing := [name for name in (*CAPACITIES, *FLOWS) if name not in schedule]:
            raise InputError(f"the schedule lacks {', '.join(missing)}")
        flows = {name: floats(name, schedule[name]) for name in FLOWS}
        for name, values in flows.items():
            if values.shape != (self._site.steps,) or not (np.abs(values) <= fields.LARGEST).all():
                raise InputError(
                    f"{name} must be {plural(self._site.steps, 'finite number')}, got shape {values.shape}"
                )
        return Design(self._capacities([schedule[name] for name in CAPACITIES]), Flows(**flows))

    def _operate(self, capacities: Floats, tolerance: float = CHECK_TOLERANCE_MW) -> tuple[Design, Check]:
        """The best operation and its checked cost; or infinity, and the load that it leaves unserved."""
        site = self._site
        design, serves, caveat = best_operation(site, capacities, tolerance)
        if not serves:
            found = checks.check(site, design, design.cost(site), tolerance).violations
            return design, Check(np.inf, [one for one in found if one.rule == "unserved"])
        # A shortfall within the tolerance has been taken from the grid, and rounding comes on top.
        rounding = CHECK_TOLERANCE_MW + BALANCE_ROUNDING * max(capacities.max(), site.peak)
        check = checks.check(site, design, design.cost(site), tolerance + rounding)
        if faults := [one for one in check.violations if one.rule != "capacity"]:
            raise InternalError(f"the operation that was found fails its own check: {faults[0]}")
        if caveat:
            announce([f"the cost of the capacities {capacities.tolist()} may be too high. {caveat}"])
        return design, Check(check.fun, [])

    def _start(self, run: Run) -> Floats | None:
        if run.x0 is None:
            return None
        capacities = self._capacities(run.x0, "x0")
        if violations := checks.capacity_violations(self._site, capacities, 0.0):
            raise InputError(f"x0: {violations[0]}")
        return capacities

    def _prove(self, run: Run, deadline: Deadline) -> Claim:
        self._start(run)
        proof = SizingProof(self._site, feasible_design(self._site), deadline)
        proof.run()
        return proof.claim(proof.best.capacities + 0.0, proof.best.schedule(self._site))

    def _validate_search(self, run: Run) -> None:
        self._start(run)
        _core.validate(genes.decoder_of(self._site).problem(), replace(run, x0=None))

    def _search(self, run: Run) -> Result:
        site, start, decoder = self._site, self._start(run), genes.decoder_of(self._site)
        self._validate_search(run)
        feasible_design(site)
        x0 = None if start is None else genes.encode(site, self._operate(start)[0], decoder.genes)
        result = search_genes(decoder.problem(), run, x0, lambda x: np.array(decoder.decode(x)[0]))
        found, unserved = genes.decode(decoder, result.x)
        design, serves, caveat = best_operation(
            site, found.capacities, CHECK_TOLERANCE_MW / 2, found, lambda _: run.poll(1.0)
        )
        if not serves or not result.success:
            step = int(unserved.argmax())
            message = (
                f"No capacities found serve the load: the best are {unserved[step]:.6g} MW short "
                f"in {site.when(step)}. Some do; allow more evaluations, or use the exact method."
            )
            return replace(result, x=found.capacities, fun=np.inf, success=False, message=message)
        if caveat:
            result = replace(result, message=f"{result.message} The operation may not be the best. {caveat}")
        return finished(result, design.capacities + 0.0, design.schedule(site))

    def _turnover(self, result: Result) -> float:
        return self._design(result.schedule or {}).turnover(self._site)

    def _view(self, result: Result) -> SizingView:
        name = f"{self.name} (a constructed case)" if self._about.get("constructed") else self.name
        design = self._design(result.schedule or {})
        return SizingView(self._site, name, result, design, str(self._about.get("currency", "")))

    def _read_solution(self, path: str | os.PathLike[str]) -> Floats | Mapping[str, Any]:
        design = design_in(path, CAPACITIES, FLOWS)
        with fields.within(os.fspath(path)):
            if not isinstance(design, Mapping):
                return self._capacities(design, "the solution")
            self._design(design)
        return design

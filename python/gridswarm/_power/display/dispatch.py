"""A dispatch as a table and as a picture."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gridswarm._base.figures import literal
from gridswarm._base.table import Table
from gridswarm._engine.convergence import draw_convergence
from gridswarm._engine.result import Result
from gridswarm._power.display.view import View, shortened
from gridswarm._power.model.dispatch import DispatchCase

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OBJECTIVES = {"cost": "Cost per hour", "emission": "Emission (t/h)", "ratio": "Emission / cost"}
# Up to this many units each has its name under its bar; past the second figure bars would be hairlines.
_MOST_NAMES, _MOST_BARS = 45, 200
_LONGEST_NAME = 20


@dataclass(frozen=True)
class DispatchView(View):
    case: DispatchCase
    name: str
    result: Result
    price_without_valves: Callable[[DispatchCase], float]

    def sheet(self) -> Table:
        return self._units(for_people=False)

    def printed(self) -> Table | str:
        return self._units(for_people=True)

    def _units(self, *, for_people: bool) -> Table:
        """A row per unit, headed for reading or for programs."""
        schedule, fleet = self.result.schedule or {}, self.case.fleet
        columns: list[tuple[str, str, str, list[Any]]] = [
            ("unit", "Unit", "", list(fleet.names)),
            ("output_mw", "Output (MW)", ",.4f", schedule["output"].tolist()),
            ("p_min_mw", "Min", ",.10g", [unit.p_min for unit in fleet]),
            ("p_max_mw", "Max", ",.10g", [unit.p_max for unit in fleet]),
            ("cost", _OBJECTIVES["cost"], ",.4f", schedule["cost"].tolist()),
        ]
        if "emission" in schedule:
            columns.append(("emission", _OBJECTIVES["emission"], ",.6f", schedule["emission"].tolist()))
        if any(len(unit.fuels) > 1 for unit in fleet):
            columns.append(("fuel", "Fuel", "", schedule["fuel"].tolist()))
        keys, titles, formats, cells = zip(*columns, strict=True)
        totals = [math.fsum(column) if spec else None for spec, column in zip(formats, cells, strict=True)]
        rows = list(zip(*cells, strict=True))
        return Table(titles if for_people else keys, formats, rows, ["Total", *totals[1:]])

    def summary(self) -> list[str]:
        schedule = self.result.schedule or {}
        loss = float(schedule["loss"])
        demand = f"Demand: {self.case.demand:,.10g} MW" + (f", losses {loss:,.4f} MW" if loss else "")
        if "shed" in schedule:
            shed, cost = schedule["shed"].sum(), schedule["shedding_cost"]
            demand += f", of which {shed:,.4f} MW are shed, at a cost of {cost:,.4f}"
        return [demand, *self._price(), f"{_OBJECTIVES[self.case.objective]}: {self._value()}"]

    def _price(self) -> list[str]:
        price, meaning = float((self.result.schedule or {})["marginal_price"]), "the cost of one more MWh"
        if self.case.has_valves and self.case.objective == "cost":
            price = self.price_without_valves(self.case)
            meaning += " on the fuel curves without their valve-point ripple"
        return [f"Marginal price: {price:,.4f} per MWh ({meaning})"] if math.isfinite(price) else []

    def _value(self) -> str:
        return format(self.result.fun, ",.4f" if self.case.objective == "cost" else ".8g")

    def draw(self, figure: "Figure") -> None:
        """Each unit's output within its range and, under it for a search, the convergence."""
        result, objective = self.result, _OBJECTIVES[self.case.objective]
        if result.method == "exact":
            axes = figure.subplots()
        else:
            figure.set_size_inches(9, 7.5)
            axes, below = figure.subplots(2, height_ratios=[3, 2])
            draw_convergence(below, result, objective)
        _draw_outputs(axes, self.case, result)
        axes.set_title(self._title(), pad=28)

    def _title(self) -> str:
        objective = _OBJECTIVES[self.case.objective].lower()
        gap = "" if self.result.gap is None else f", proven gap {self.result.gap:.1g}"
        return literal(f"{self.name[:40]}: {self.case.demand:,.10g} MW, {objective} {self._value()}{gap}")


def _draw_outputs(axes: "Axes", case: DispatchCase, result: Result) -> None:
    count, (low, high) = len(result.x), np.transpose(case.native.bounds())
    places = np.arange(1, count + 1)
    if count > _MOST_BARS:
        order = np.argsort(-high, kind="stable")
        axes.fill_between(places, low[order], high[order], step="mid", color="0.85", label="allowed range")
        axes.plot(places, result.x[order], ".", markersize=2, label="output")
        axes.set_xlabel("Units, largest first")
    else:
        axes.bar(places, high - low, 0.85, low, color="0.85", label="allowed range")
        zones = [
            (place, max(start, bottom), min(end, top))
            for place, unit, bottom, top in zip(places, case.fleet, low, high, strict=True)
            for start, end in unit.zones or ()
            if start < top and end > bottom
        ]
        if zones:
            where, starts, ends = np.array(zones).T
            axes.bar(where, ends - starts, 0.85, starts, color="#e9a19b", label="prohibited zone")
        axes.bar(places, result.x, 0.45, label="output")
        axes.set_xlabel("Unit")
    if count <= _MOST_NAMES:
        names = [shortened(name, _LONGEST_NAME) for name in case.fleet.names]
        is_crowded = count * (max(map(len, names)) + 1) > 90
        axes.set_xticks(
            places,
            [literal(name) for name in names],
            rotation=90 * is_crowded,
            fontsize=8 if count > 20 else 10,
        )
    axes.set(xlim=(0.3, count + 0.7), ylabel="Output (MW)")
    axes.use_sticky_edges = False
    axes.set_ylim(bottom=min(0.0, low.min()))
    axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.99))

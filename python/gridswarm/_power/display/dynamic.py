"""A dynamic dispatch as a table and as a picture."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.table import Table
from gridswarm._base.text import plural
from gridswarm._engine.result import Result
from gridswarm._power.display.hours import Column, Stack, hourly_sheet, power_format, screenful, step_columns
from gridswarm._power.display.view import View
from gridswarm._power.model.dynamic import DynamicCase

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_UNITS_BY_HOUR = 10
_UNSUMMED = ("price",)


@dataclass(frozen=True)
class DynamicView(View):
    case: DynamicCase
    name: str
    result: Result

    def sheet(self) -> Table:
        headers = [f"{name} (MW)" for name in self.case.fleet.names]
        return hourly_sheet(self._columns(headers, short=False), _UNSUMMED)

    def printed(self) -> str:
        """The hours, and a line per unit where they are too many to fit beside them."""
        fleet, output = self.case.fleet, self.result.x
        if len(fleet) <= _MOST_UNITS_BY_HOUR:
            headers = [f"P{name}" if name.isdigit() else name for name in fleet.names]
            return screenful(None, output.sum(axis=1), self._columns(headers), _UNSUMMED)
        costs = self.case.costs(output).sum(axis=1)
        figures = output.min(axis=1), output.max(axis=1), output.sum(axis=1), costs
        formats = ["", *[power_format(fleet.p_max)] * 3, ",.2f"]
        rows = list(zip(fleet.names, *figures, strict=True))
        units = Table(["unit", "least MW", "most MW", "MWh", "cost"], formats, rows)
        return screenful(units, output.sum(axis=1), self._columns([]), _UNSUMMED)

    def _columns(self, unit_headers: list[str], *, short: bool = True) -> list[Column]:
        case, output, power = self.case, self.result.x, power_format(self.case.fleet.p_max)
        columns = [
            *step_columns(self.result, short=short),
            ("demand", power, case.demand),
            *([("loss", ",.3f", case.loss(output))] if case.losses else []),
            ("cost", ",.2f", case.costs(output).sum(axis=0)),
            *((header, power, row) for header, row in zip(unit_headers, output, strict=False)),
        ]
        if self._price is not None:
            columns.append(("price", ",.2f", self._price))
        return columns

    @property
    def _price(self) -> Floats | None:
        price = (self.result.schedule or {}).get("marginal_price")
        return None if price is None or np.isnan(price).all() else price

    def summary(self) -> list[str]:
        lines = [f"{self.name}: cost {self.result.fun:,.2f} over {plural(len(self.case.demand), 'hour')}"]
        if self._price is not None and not self.case.native.is_convex:
            lines.append("Prices are per MWh (with valve points, zones or fuels, for a small step only)")
        return lines

    def draw(self, figure: "Figure") -> None:
        names = [f"unit {name}" if name.isdigit() else name for name in self.case.fleet.names]
        times = (self.result.schedule or {}).get("time")
        stack = Stack(
            names=names, output=self.result.x, demand=self.case.demand, price=self._price, times=times
        )
        stack.draw(figure, self.summary()[0])

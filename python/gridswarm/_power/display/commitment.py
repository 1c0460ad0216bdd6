"""A schedule as tables."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._base.table import Table
from gridswarm._engine.result import Result
from gridswarm._power.display.hours import Column, Stack, hourly_sheet, power_format, screenful, step_columns
from gridswarm._power.display.view import View
from gridswarm._power.model.commitment import CommitmentCase, Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_PATTERN = 72
_MOST_UNITS_BY_HOUR = 5
_UNSUMMED = ("price", "reserve", "units on")


@dataclass(frozen=True)
class CommitmentView(View):
    case: CommitmentCase
    name: str
    result: Result
    schedule: Schedule

    def sheet(self) -> Table:
        return hourly_sheet(self._columns(with_units=True, short=False), _UNSUMMED)

    def printed(self) -> str:
        """The hours, and a line per unit where they are too many to fit beside them."""
        case, on, output = self.case, self.schedule.on, self.schedule.output
        units = None if len(case.fleet) <= _MOST_UNITS_BY_HOUR else units_table(case, on, output)
        return screenful(units, case.energy(output), self._columns(with_units=units is None), _UNSUMMED)

    def summary(self) -> list[str]:
        return [f"{self.name}: {'profit' if self.case.seeks_profit else 'cost'} {self.result.fun:,.2f}"]

    def draw(self, figure: "Figure") -> None:
        case, arrays = self.case, self.result.schedule or {}
        stack = Stack(
            names=case.fleet.names,
            output=self.schedule.output,
            demand=case.demand,
            others={"renewables": arrays["renewable_output"].sum(axis=0)} if case.market.renewables else {},
            price=case.price if case.seeks_profit else arrays["marginal_price"],
            states=(case.fleet.names, self.schedule.on),
            times=arrays.get("time"),
        )
        stack.draw(figure, self.summary()[0])

    def _columns(self, *, with_units: bool, short: bool = True) -> list[Column]:
        """By hour: the market, the money and, `with_units`, each unit's output."""
        case, schedule, arrays = self.case, self.schedule, self.result.schedule or {}
        power, columns = power_format(case.fleet.p_max), step_columns(self.result, short=short)
        columns.append(("price", ",.2f", case.price if case.seeks_profit else arrays["marginal_price"]))
        if case.market.has_ceiling:
            columns.append(("demand", power, case.demand))
        if case.market.renewables:
            columns.append(("renewables", power, arrays["renewable_output"].sum(axis=0)))
        columns.append(("output", power, schedule.output.sum(axis=0)))
        if not case.seeks_profit:
            columns.append(("reserve", power, arrays["reserve"]))
        columns.append(("units on", "d", schedule.on.sum(axis=0)))
        columns += [(name, ",.2f", money) for name, money in case.accounts(schedule).items()]
        if with_units:
            outputs = zip(case.fleet.names, schedule.output, strict=True)
            columns += [(f"{name} (MW)", power, row) for name, row in outputs]
        return columns


def units_table(case: CommitmentCase, states: Flags, output: Floats) -> Table:
    """A row per unit."""
    starts, is_short, noun = case.starts(states).sum(axis=1), case.hours <= _LONGEST_PATTERN, case.step_name
    rows = [
        (name, on.sum(), count, energy, "".join(np.where(on, "#", ".")) if is_short else "")
        for name, on, count, energy in zip(case.fleet.names, states, starts, case.energy(output), strict=True)
    ]
    headers = ["unit", f"{noun}s on", "starts", "MWh", f"on (#) by {noun}" if is_short else ""]
    return Table(headers, ["", "d", "d", power_format(case.fleet.p_max), ""], rows)

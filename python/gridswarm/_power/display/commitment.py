"""A schedule as tables."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.table import Table
from gridswarm._engine.result import Result
from gridswarm._power.display.hours import Stack, hourly_sheet, power_format
from gridswarm._power.display.view import View
from gridswarm._power.model.commitment import CommitmentCase, Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_PATTERN = 72
_MOST_UNITS_BY_HOUR = 5


@dataclass(frozen=True)
class CommitmentView(View):
    case: CommitmentCase
    name: str
    result: Result
    schedule: Schedule

    def sheet(self) -> Table:
        return self._hours(with_units=True)

    def printed(self) -> str:
        """The hours, and a line per unit where they are too many to fit beside them."""
        if len(self.case.fleet) <= _MOST_UNITS_BY_HOUR:
            return str(self._hours(with_units=True))
        return f"{self._units()}\n\n{self._hours(with_units=False)}"

    def summary(self) -> list[str]:
        return [f"{self.name}: {'profit' if self.case.seeks_profit else 'cost'} {self.result.fun:,.2f}"]

    def draw(self, figure: "Figure") -> None:
        case, arrays = self.case, self.result.schedule or {}
        stack = Stack(
            names=case.fleet.names,
            output=self.schedule.output,
            demand=case.demand,
            renewables=arrays["renewable_output"].sum(axis=0) if case.market.renewables else None,
            price=case.price if case.seeks_profit else arrays["marginal_price"],
            on=self.schedule.on,
        )
        stack.draw(figure, self.summary()[0])

    def _hours(self, *, with_units: bool) -> Table:
        """A row per hour: the market, the money and, `with_units`, each unit's output."""
        case, schedule, arrays = self.case, self.schedule, self.result.schedule or {}
        power = power_format(case.fleet)
        columns = [
            ("hour", "d", np.arange(1, case.hours + 1)),
            ("price", ",.2f", case.price if case.seeks_profit else arrays["marginal_price"]),
            *([("demand", power, case.demand)] if case.market.has_ceiling else []),
            *(
                [("renewables", power, arrays["renewable_output"].sum(axis=0))]
                if case.market.renewables
                else []
            ),
            ("output", power, schedule.output.sum(axis=0)),
            *([] if case.seeks_profit else [("reserve", power, arrays["reserve"])]),
            ("units on", "d", schedule.on.sum(axis=0)),
            *((name, ",.2f", money) for name, money in case.accounts(schedule).items()),
        ]
        if with_units:
            columns += [
                (f"{name} (MW)", power, row)
                for name, row in zip(case.fleet.names, schedule.output, strict=True)
            ]
        return hourly_sheet(columns, unsummed=("price", "reserve", "units on"))

    def _units(self) -> Table:
        case, schedule = self.case, self.schedule
        starts, is_short = case.starts(schedule.on).sum(axis=1), case.hours <= _LONGEST_PATTERN
        rows = [
            (name, on.sum(), count, output.sum(), "".join(np.where(on, "#", ".")) if is_short else "")
            for name, on, count, output in zip(
                case.fleet.names, schedule.on, starts, schedule.output, strict=True
            )
        ]
        headers = ["unit", "hours on", "starts", "MWh", "on (#) by hour" if is_short else ""]
        return Table(headers, ["", "d", "d", power_format(case.fleet), ""], rows)

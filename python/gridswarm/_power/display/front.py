"""The front of cost and emission as a table and as a picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.figures import literal
from gridswarm._base.table import Table
from gridswarm._engine.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARK_COLOUR = "#c8372d"


@dataclass(frozen=True)
class FrontView:
    name: str
    points: Sequence[Result]
    cost: Floats
    emission: Floats
    cost_per_tonne: Floats
    membership: Floats
    compromise: int
    unreachable: Sequence[int]
    """The points after which weighted sums skip a stretch."""

    def _rows(self) -> list[list[float | str | None]]:
        steps = [None, *self.cost_per_tonne[1:].tolist()]
        figures = zip(
            self.cost.tolist(), self.emission.tolist(), steps, self.membership.tolist(), strict=True
        )
        return [
            [at + 1, *row, point.gap, "best compromise" if at == self.compromise else ""]
            for at, (row, point) in enumerate(zip(figures, self.points, strict=True))
        ]

    def sheet(self, units: Sequence[str]) -> Table:
        """A row per point, which ends in the output of each unit."""
        columns = ["point", "cost", "emission", "cost_per_tonne", "membership", "gap", "remark"]
        columns += [f"unit {name} (MW)" for name in units]
        rows = [row + point.x.tolist() for row, point in zip(self._rows(), self.points, strict=True)]
        return Table(columns, [""] * len(columns), rows)

    def text(self) -> str:
        titles = ["Point", "Cost per hour", "Emission (t/h)", "Per tonne avoided", "Membership", "Gap", ""]
        table = Table(titles, ["d", ",.4f", ",.6f", ",.2f", ".4f", ".1g", ""], self._rows())
        best = self.compromise
        summary = f"Best compromise: point {best + 1}, {self.cost[best]:,.4f} per hour"
        summary += f" and {self.emission[best]:,.6f} t/h"
        if best:
            avoided, extra = self.emission[0] - self.emission[best], self.cost[best] - self.cost[0]
            summary += (
                f"; against the cheapest it avoids {avoided:,.6g} t/h at {extra / avoided:,.2f} per tonne"
            )
        return f"{table}\n\n{summary}"

    def draw(self, figure: "Figure") -> None:
        figure.set_size_inches(9, 7.5)
        above, below = figure.subplots(2, sharex=True, height_ratios=[3, 2])
        skipped = np.array(self.unreachable, dtype=int)
        joined = [np.insert(values, skipped + 1, np.nan) for values in (self.emission, self.cost)]
        above.plot(*joined, "o-", markersize=4, label="Pareto-optimal dispatch")
        if len(skipped):
            ends = [
                np.ravel([[values[at], values[at + 1], np.nan] for at in skipped])
                for values in (self.emission, self.cost)
            ]
            above.plot(*ends, ":", color="0.5", zorder=1, label="not convex: weighted sums skip a stretch")
        best = self.emission[self.compromise], self.cost[self.compromise]
        above.plot(*best, "*", markersize=15, color=_MARK_COLOUR, label="best compromise")
        above.set(ylabel="Cost per hour", title=literal(f"{self.name[:40]}: cost against emission"))
        above.ticklabel_format(useOffset=False)
        above.legend(frameon=False)
        if len(self.points) > 1:
            below.stairs(self.cost_per_tonne[:0:-1], self.emission[::-1], baseline=None, linewidth=1.5)
            below.set_yscale("log" if self.cost_per_tonne[-1] > 20 * self.cost_per_tonne[1] else "linear")
        below.set(xlabel="Emission (t/h)", ylabel="Cost per tonne avoided")

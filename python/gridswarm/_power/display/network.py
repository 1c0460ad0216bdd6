"""A dispatch on a network: a screenful for the terminal, and every unit, line and bus for a file."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.table import Table
from gridswarm._base.text import plural
from gridswarm._power.display import congestion
from gridswarm._power.display.dispatch import DispatchView
from gridswarm._power.display.network_plot import draw_network
from gridswarm._power.display.view import bus_name, shortened
from gridswarm._power.model.grid import Grid
from gridswarm._power.model.network import Network
from gridswarm._power.model.tolerances import ACTIVE_MW

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_UNITS, _MOST_LINES, _MOST_BUSES = 13, 12, 10
_LONGEST_NAME = 24
_SHEET = (
    "element", "name", "bus", "to_bus", "output_mw", "p_min_mw", "p_max_mw", "cost", "emission", "fuel",
    "flow_mw", "limit_mw", "limited_by", "line_price", "load_mw", "nodal_price",
)  # fmt: skip
_OPTIONAL = (
    ("line", "worst_outage", "worst_outage"),
    ("line", "flow_after_outage", "flow_after_outage_mw"),
    ("bus", "shed", "shed_mw"),
)


@dataclass(frozen=True)
class NetworkView(DispatchView):
    network: Network
    grid: Grid | None = None
    """With its outages, where the case has outages or shedding."""

    @property
    def _secured(self) -> Grid | None:
        return self.grid if self.grid is not None and self.grid.listed is not None else None

    def _figures(self, key: str) -> Floats:
        return np.asarray((self.result.schedule or {})[key], dtype=float)

    @cached_property
    def _limit(self) -> Floats:
        """The end of each line's range that its flow is nearer to."""
        flow, (lower, upper) = self._figures("flow"), self.network.flow_range
        return np.where(upper - flow <= flow - lower, upper, lower)

    @cached_property
    def _is_full(self) -> Flags:
        """In the intact network."""
        return np.abs(self._limit - self._figures("flow")) <= ACTIVE_MW

    @cached_property
    def _full(self) -> Integers:
        """The lines at a limit, the dearest first."""
        full = np.flatnonzero(self._is_full)
        if self._secured:
            full = np.flatnonzero(np.any(congestion.full(self._secured, self.result.schedule or {}), axis=0))
        return full[np.argsort(-self._figures("line_price")[full], kind="stable")]

    def _limited_by(self, line: int) -> str:
        if not self.network.lines[line].in_service:
            return "out of service"
        if not self._is_full[line]:
            return "outage"
        return "rating" if abs(self._limit[line]) == self.network.rating[line] else "angle"

    def sheet(self) -> Table:
        units, network, full = super().sheet(), self.network, set(self._full.tolist())
        rows: list[dict[str, Any]] = [
            {"element": "unit", "name": row[0], "bus": unit.bus, **dict(zip(units.columns, row, strict=True))}
            for unit, row in zip(self.case.fleet, units.rows, strict=True)
        ]
        figures = zip(
            network.lines, *(self._figures(key).tolist() for key in ("flow", "line_price")), strict=True
        )
        rows += [
            {"element": "line", "name": line.name, "bus": line.start, "to_bus": line.end, "flow_mw": flow,
             "limit_mw": line.limit, "line_price": price,
             "limited_by": self._limited_by(at) if at in full or not line.in_service else ""}
            for at, (line, flow, price) in enumerate(figures)
        ]  # fmt: skip
        rows += [
            {"element": "bus", "name": bus, "bus": bus, "load_mw": load, "nodal_price": price}
            for bus, load, price in zip(
                network.buses, self.case.loads, self._figures("nodal_price").tolist(), strict=True
            )
        ]
        columns = [key for key in _SHEET if key not in ("emission", "fuel") or key in units.columns]
        for element, key, header in _OPTIONAL:
            if key in (schedule := self.result.schedule or {}):
                columns.append(header)
                for row, cell in zip(
                    (row for row in rows if row["element"] == element), schedule[key].tolist(), strict=True
                ):
                    row[header] = cell
        return Table(columns, [""] * len(columns), [[row.get(key) for key in columns] for row in rows])

    def printed(self) -> str:
        parts: list[Table | str] = [super().printed()] if len(self.case.fleet) <= _MOST_UNITS else []
        if self._secured:
            parts.append(congestion.table(self._secured, self.result.schedule or {}, "hour"))
        elif (hidden := len(self._full) - _MOST_LINES) > 0:
            parts.append(f"{self._full_lines()}\n... and {hidden:,} more full lines")
        elif len(self._full):
            parts.append(self._full_lines())
        prices = self._figures("nodal_price")
        if len(prices) <= _MOST_BUSES and len(np.unique(prices[np.isfinite(prices)].round(4))) > 1:
            rows = zip(self.network.buses, self.case.loads, map(_shown, prices), strict=True)
            parts.append(Table(["Bus", "Load (MW)", "Nodal price"], ["", ",.10g", self._digits], list(rows)))
        if len(self.case.fleet) > _MOST_UNITS or len(prices) > _MOST_BUSES:
            parts.append("Every unit, line and bus is in the file of --out (in Python, in result.schedule).")
        return "\n\n".join(filter(None, map(str, parts)))

    @property
    def _digits(self) -> str:
        return ",.4f" if self.case.objective == "cost" else ".6g"

    def _full_lines(self) -> Table:
        flows, prices, rows = self._figures("flow"), self._figures("line_price"), []
        for at in self._full[:_MOST_LINES]:
            line = self.network.lines[at]
            ends = (line.start, line.end) if flows[at] >= 0 else (line.end, line.start)
            names = [shortened(name, _LONGEST_NAME) for name in (line.name, *ends)]
            rows.append(
                [names[0], " to ".join(names[1:]), abs(flows[at]), self._limited_by(at), _shown(prices[at])]
            )
        titles = ["Full line", "Flowing from", "Flow (MW)", "Limit", "Line price"]
        return Table(titles, ["", "", ",.4f", "", self._digits], rows)

    def summary(self) -> list[str]:
        network, islands = self.network, int(self.network.islands.max()) + 1
        size = (
            f"Network: {plural(len(network.buses), 'bus', 'buses')}"
            f"{f' in {islands:,} islands' if islands > 1 else ''}, "
            f"{plural(len(self.case.fleet), 'unit')}, {plural(int(network.in_service.sum()), 'line')}, "
            f"{len(self._full):,} of them full"
        )
        if self._secured:
            size = congestion.summary(self._secured, self.result.schedule or {})
        return [size, *super().summary()]

    def _price(self) -> list[str]:
        prices = self._figures("nodal_price")
        if np.isnan(prices).all():
            return []
        ends = [int(np.nanargmin(prices)), int(np.nanargmax(prices))]
        low, high = (format(prices[at], self._digits) for at in ends)
        unit = "per MWh" if self.case.objective == "cost" else "t/MWh"
        if self.case.has_valves and self.case.objective == "cost":
            unit += " (with valve points, for a small step only)"
        if low == high:
            return [f"Nodal price: {low} at every bus, {unit}"]
        cheapest, dearest = (bus_name(self.network.buses[at]) for at in ends)
        return [f"Nodal prices: {low} ({cheapest}) to {high} ({dearest}) {unit}"]

    def draw(self, figure: "Figure") -> None:
        emergency = None if self._secured is None else self._secured.emergency_rating[:, 0]
        draw_network(figure, self.network, self.result, self._full, self.case.objective, emergency)
        figure.suptitle(self._title())


def _shown(price: float) -> float | None:
    return None if math.isnan(price) else price

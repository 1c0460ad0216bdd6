"""An AC operating point: a screenful for the terminal, and every unit, line and bus for a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._base.figures import literal
from gridswarm._base.table import Table
from gridswarm._base.text import plural, printable
from gridswarm._engine.result import POWER_FLOW, Result, Violation
from gridswarm._power.display.view import View, bus_name
from gridswarm._power.model.ac import AcCase
from gridswarm._power.model.tolerances import AC_ACTIVE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_BREACHES = 14, 30
_TITLES = {
    "cost": "Cost per hour",
    "loss": "Losses (MW)",
    "emission": "Emission (t/h)",
    "deviation": "Deviation (pu)",
}
_Column = tuple[str, str, Sequence[Any]]
"""A title, a format and the cells."""


def limits_in_words(case: AcCase) -> str:
    """A case's size and its voltage limits, which tell the literature's variants apart."""
    limits, parts = case.of_buses("v_min", "v_max"), []
    for kind, is_of_kind in (("load", case.is_load_bus), ("generator", case.is_live & ~case.is_load_bus)):
        if is_of_kind.any():
            low, high = limits[:, is_of_kind]
            alike = "within" if np.ptp(low) == np.ptp(high) == 0 else "within limits of their own, from"
            parts.append(f"{kind} buses {alike} {low.min():.4g} to {high.max():.4g} pu")
    sizes = (
        plural(len(case.buses), "bus", "buses"),
        plural(len(case.running), "unit"),
        plural(len(case.live_lines), "line"),
    )
    return f"{', '.join(sizes)}; {', and '.join(parts)}"


@dataclass(frozen=True)
class AcView(View):
    case: AcCase
    name: str
    result: Result
    violations: list[Violation]
    """Those of a power flow."""

    def _figures(self, key: str) -> Floats:
        return np.asarray((self.result.schedule or {})[key], dtype=float)

    @cached_property
    def _is_full(self) -> Flags:
        network = self.case.network
        return self._figures("apparent_flow") >= network.rating - AC_ACTIVE * network.base_mva

    @property
    def _has_prices(self) -> bool:
        return bool(np.isfinite(self._figures("nodal_price")).any())

    @property
    def _objective(self) -> str:
        return _TITLES.get(self.case.weights.name or "", f"Objective ({self.case.weights})")

    def _columns(self) -> dict[str, dict[str, Any]]:
        """For each kind of element, its cells under each header."""
        fleet, network, schedule = self.case.fleet, self.case.network, self.result.schedule or {}
        v_min, v_max, load, reactive_load = self.case.of_buses("v_min", "v_max", "load", "reactive_load")
        units: dict[str, Any] = {
            "name": fleet.names,
            "bus": [unit.bus for unit in fleet],
            "to_bus": [None] * len(fleet),
            "output_mw": schedule["output"],
            "reactive_output_mvar": schedule["reactive_output"],
            "p_min_mw": fleet.p_min,
            "p_max_mw": fleet.p_max,
            "q_min_mvar": fleet.q_min,
            "q_max_mvar": fleet.q_max,
            **{key: schedule[key] for key in ("cost", "emission") if key in schedule},
        }
        lines = {
            "name": schedule["line"],
            "bus": [line.start for line in network.lines],
            "to_bus": [line.end for line in network.lines],
            "flow_mw": schedule["flow"],
            "reactive_flow_mvar": schedule["reactive_flow"],
            "apparent_flow_mva": schedule["apparent_flow"],
            "limit_mva": network.rating,
            "tap": schedule["tap"],
        }
        buses = {
            "name": schedule["bus"],
            "bus": schedule["bus"],
            "voltage_pu": schedule["voltage"],
            "v_min_pu": v_min,
            "v_max_pu": v_max,
            "angle_degrees": schedule["angle"],
            "load_mw": load,
            "reactive_load_mvar": reactive_load,
            "shunt_mvar": schedule["shunt"],
            "nodal_price": schedule["nodal_price"],
            "reactive_price": schedule["reactive_price"],
        }
        return {"unit": units, "line": lines, "bus": buses}

    def sheet(self) -> Table:
        parts = self._columns()
        headers, rows = list(dict.fromkeys(header for part in parts.values() for header in part)), []
        for element, part in parts.items():
            columns = [np.ravel(part.get(header, [None] * len(part["name"]))).tolist() for header in headers]
            rows += [[element, *cells] for cells in zip(*columns, strict=True)]
        return Table(["element", *headers], [""] * (1 + len(headers)), rows)

    def printed(self) -> str:
        tables = [self._units(), self._buses(), self._settings()]
        parts = [str(table) for table in tables if 0 < len(table.rows) <= _MOST_ROWS]
        if (hidden := int(self._is_full.sum()) - _MOST_ROWS) > 0:
            parts.append(f"{self._full_lines()}\n... and {plural(hidden, 'more full line')}")
        elif self._is_full.any():
            parts.append(str(self._full_lines()))
        if self.violations:
            shown = [f"  {printable(violation.message)}" for violation in self.violations[:_MOST_BREACHES]]
            if (hidden := len(self.violations) - len(shown)) > 0:
                shown.append(
                    f"  ... and {hidden:,} more, which --json lists (in Python, problem.check(result))"
                )
            parts.append("\n".join(["Limits that are broken:", *shown]))
        if any(len(table.rows) > _MOST_ROWS for table in tables):
            parts.append("Every unit, line and bus is in the file of --out (in Python, in result.schedule).")
        return "\n\n".join(parts)

    def _units(self) -> Table:
        fleet = self.case.fleet
        table = _table(
            ("Unit", "", fleet.names),
            ("Bus", "", [unit.bus for unit in fleet]),
            ("Output (MW)", "z,.4f", self._figures("output").tolist()),
            ("Reactive (MVAr)", "z,.4f", self._figures("reactive_output").tolist()),
            ("Voltage (pu)", ".4f", self._figures("voltage")[self.case.unit_buses].tolist()),
            (_TITLES["cost"], "z,.4f", self._figures("cost").tolist()),
        )
        output, reactive, cost = (
            math.fsum(self._figures(key)) for key in ("output", "reactive_output", "cost")
        )
        return Table(table.columns, table.formats, table.rows, ["Total", None, output, reactive, None, cost])

    def _buses(self) -> Table:
        columns = [("Voltage (pu)", ".4f", "voltage"), ("Angle (°)", "z.3f", "angle")]
        if self._has_prices:
            columns += [
                ("Nodal price", self._digits, "nodal_price"),
                ("Reactive price", self._digits, "reactive_price"),
            ]
        figures = [
            (title, digits, [None if math.isnan(cell) else cell for cell in self._figures(key).tolist()])
            for title, digits, key in columns
        ]
        return _table(("Bus", "", self.case.network.buses), *figures)

    def _settings(self) -> Table:
        """The shunts and taps that are controls."""
        first = len(self.case.controls.units) + len(self.case.controls.buses)
        low, high = self.case.control_range[:, first:].tolist()
        names, values = self.case.control_names()[first:], self.result.x[first:].tolist()
        return _table(
            ("Control", "", names), ("Setting", "z.4f", values), ("Min", "g", low), ("Max", "g", high)
        )

    def _full_lines(self) -> Table:
        full, network = np.flatnonzero(self._is_full)[:_MOST_ROWS], self.case.network
        return _table(
            ("Full line", "", [str(network.lines[at]) for at in full]),
            ("Flow (MW)", "z,.4f", self._figures("flow")[full].tolist()),
            ("Flow (MVA)", ",.4f", self._figures("apparent_flow")[full].tolist()),
            ("Limit", ",.10g", network.rating[full].tolist()),
        )

    @property
    def _digits(self) -> str:
        return "z,.4f" if self.case.weights.cost else "z.6f"

    def summary(self) -> list[str]:
        case, islands = self.case, len(np.unique(self.case.network.islands[self.case.is_live]))
        load, voltage = (
            math.fsum(case.of_buses("load")[0]),
            np.where(case.is_live, self._figures("voltage"), np.nan),
        )
        lines = [
            f"Load: {load:,.10g} MW{f' in {islands:,} islands' if islands > 1 else ''}, losses "
            f"{self._figures('losses'):z,.4f} MW, {plural(int(self._is_full.sum()), 'full line')}",
            f"Voltages: {self._extremes(voltage, '.4f')} pu",
        ]
        if self._has_prices:
            lines.append(
                f"Nodal prices: {self._extremes(self._figures('nodal_price'), self._digits)} per MWh"
            )
        return [*lines, f"{self._objective}: {self._value}"]

    def _extremes(self, values: Floats, digits: str) -> str:
        ends = int(np.nanargmin(values)), int(np.nanargmax(values))
        return " to ".join(f"{values[at]:{digits}} ({bus_name(self.case.buses[at].name)})" for at in ends)

    @property
    def _value(self) -> str:
        return format(self.result.fun, ",.4f" if self.case.weights.cost else ".8g")

    def draw(self, figure: "Figure") -> None:
        from gridswarm._power.display.ac_plot import draw_operating_point

        objective = None if self.result.method in ("exact", POWER_FLOW) else self._objective
        draw_operating_point(figure, self.case, self.result, self._is_full, objective)
        gap = "" if self.result.gap is None else f", proven gap {self.result.gap:.2g}"
        what = f"{self._objective[0].lower()}{self._objective[1:]} {self._value}{gap}"
        if self.result.method == POWER_FLOW:
            what = f"power flow, losses {self._figures('losses'):,.4f} MW"
        figure.suptitle(literal(f"{self.name[:40]}: {what}"))


def _table(*columns: _Column) -> Table:
    titles, formats, cells = zip(*columns, strict=True)
    return Table(titles, formats, list(zip(*cells, strict=True)))

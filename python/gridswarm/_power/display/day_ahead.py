"""A day ahead: a screenful for the terminal, every element in every step for a file, and a picture."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.table import Table
from gridswarm._base.text import plural
from gridswarm._engine.result import Result
from gridswarm._power.display import congestion
from gridswarm._power.display.commitment import units_table
from gridswarm._power.display.hours import (
    Stack,
    clock_times,
    hourly_sheet,
    power_format,
    run_labels,
    run_of,
    step_columns,
)
from gridswarm._power.display.view import View, bus_name, shortened
from gridswarm._power.model.day_ahead import DayAheadCase, Operation
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_COLUMNS, _MOST_SWITCHED, _LONGEST_NAME = 25, 6, 6, 12


def row_labels(case: DayAheadCase) -> dict[str, list[str]]:
    """The headers, less their unit, under which a file holds each table of a schedule."""
    buses = ["shed"] if case.grid is None else [f"shed at {bus}" for bus in case.grid.network.buses]
    labels = {
        "spill": [f"spill of {name}" for name in case.stores.names] if np.any(case.stores.inflow) else [],
        "link_flow": [f"link {name}" for name in case.links.names],
        "shed": [] if case.shedding is None else buses,
    }
    taken = {name.casefold() for name in case.names}  # a unit may be called "shed"
    return {"x": list(case.names)} | {
        key: [f"{label} [{key}]" if label.casefold() in taken else label for label in own]
        for key, own in labels.items()
    }


@dataclass(frozen=True)
class DayAheadView(View):
    case: DayAheadCase
    name: str
    result: Result
    operation: Operation

    @property
    def _arrays(self) -> dict[str, Any]:
        return self.result.schedule or {}

    @property
    def _prices(self) -> Floats:
        """As ``[bus][step]``."""
        if self.case.seeks_profit:
            return self.case.price[np.newaxis]
        return np.atleast_2d(self._arrays["marginal_price" if self.case.grid is None else "nodal_price"])

    @property
    def _price(self) -> Floats:
        """In each step. On a network it is the mean of the nodal prices, weighted by the loads."""
        weights = np.maximum(self.case.loads, 0.0) if len(self._prices) > 1 else np.ones(self._prices.shape)
        return np.asarray(
            np.average(self._prices, axis=0, weights=np.where(weights.any(axis=0), weights, 1.0))
        )

    @property
    def _curtailed(self) -> Floats:
        """The MW that are left unused of the units that have a profile and no positive cost."""
        case, unused = self.case, self.case.limits[1] - self.operation.output
        is_free = ~case.holds_reserve & (case.fleet.costs.linear + case.surcharge <= 0)
        return np.asarray(np.where(is_free, np.maximum(unused, 0.0), 0.0).sum(axis=0))

    def sheet(self) -> Table:
        case, arrays = self.case, self._arrays | {"x": self.result.x}
        figures = {"demand": case.demand} if case.market.has_ceiling else {}
        figures |= {"price": self._price, "curtailed": self._curtailed, **case.accounts(self.operation)}
        figures |= {"reserve": arrays["reserve"]} if "reserve" in arrays else {}
        rows = [*figures.items()]
        if case.market.renewables:
            rows.append(("renewables", arrays["renewable_output"].sum(axis=0)))
        if case.grid is not None:
            rows += zip((f"price at {bus}" for bus in arrays["bus"]), arrays["nodal_price"], strict=True)
            rows += zip((f"flow on {line} (MW)" for line in arrays["line"]), arrays["flow"], strict=True)
        rows += zip(
            (f"level of {name} (MWh)" for name in case.stores.names), self.operation.level, strict=True
        )
        for key, labels in row_labels(case).items():
            rows += zip((f"{label} (MW)" for label in labels), arrays.get(key, ()), strict=False)
        columns = [*step_columns(self.result, case.step_name), *((header, "", row) for header, row in rows)]
        return hourly_sheet(columns, ())

    def printed(self) -> str:
        case, parts = self.case, [self._steps()]
        switched = np.flatnonzero(case.switches)
        if len(case.names) > _MOST_COLUMNS and 0 < len(switched) <= _MOST_SWITCHED:
            parts.append(
                str(
                    units_table(
                        case.take(switched), self.operation.on[switched], self.operation.output[switched]
                    )
                )
            )
        if case.grid is not None and (full := congestion.table(case.grid, self._arrays, case.step_name)):
            parts.append(full)
        return "\n\n".join(parts)

    def _steps(self) -> str:
        """A row for each step or, if those are too many, for each run of steps."""
        case, run, power = self.case, run_of(self.case.hours, _MOST_ROWS), power_format(self.result.x)
        columns = step_columns(self.result, case.step_name, short=True)
        *_, (total, money) = case.accounts(self.operation).items()
        figures = [(header, power, row) for header, row in self._powers(is_summed=run > 1)]
        price = ("mean price" if len(self._prices) > 1 or run > 1 else "price", ",.2f", self._price)
        if run == 1:
            levels = [("stored (MWh)", power, self.operation.level.sum(axis=0))] if len(case.stores) else []
            figures += [*levels, price, (total, ",.2f", money)]
        else:
            columns, firsts, lengths = run_labels(columns, run)
            figures = [
                (f"{header} (MWh)", power, np.add.reduceat(row * case.steps.energy, firsts))
                for header, _, row in figures
            ]
            figures.append((*price[:2], np.add.reduceat(self._price, firsts) / lengths))
            figures.append((total, ",.2f", np.add.reduceat(money, firsts)))
        table = hourly_sheet(columns + [(header, form, _zeroed(row)) for header, form, row in figures], ())
        return str(replace(table, total=None))

    def _powers(self, *, is_summed: bool) -> Iterator[tuple[str, Floats]]:
        """MW by header. A sum over steps would hide a store's moves, so then each direction has its own."""
        case, operation, has_profile = self.case, self.operation, ~self.case.holds_reserve[:, 0]
        if case.market.has_ceiling:
            yield "demand", case.demand
        if len(case.names) <= _MOST_COLUMNS:
            names = (
                shortened(name, _LONGEST_NAME) for name in (case.fleet.names if is_summed else case.names)
            )
            yield from zip(names, self.result.x, strict=False)
        else:
            for header, units in (("units", ~has_profile), ("profiles", has_profile)):
                if units.any():
                    yield header, operation.output[units].sum(axis=0)
            if len(case.stores) and not is_summed:
                yield "storage", (operation.discharge - operation.charge).sum(axis=0)
        if len(case.stores) and is_summed:
            yield from (
                ("charge", operation.charge.sum(axis=0)),
                ("discharge", operation.discharge.sum(axis=0)),
            )
        if case.market.renewables:
            yield "renewables", self._arrays["renewable_output"].sum(axis=0)
        for header, table in (("curtailed", self._curtailed), ("shed", operation.shed.sum(axis=0))):
            if table.max() > CHECK_TOLERANCE_MW:
                yield header, table

    def summary(self) -> list[str]:
        case, hours, power = self.case, self.case.steps.energy, power_format(self.result.x)
        lines = [self._heading()]
        energies = {"Curtailed": self._curtailed} if not case.holds_reserve.all() else {}
        if case.shedding is not None:
            energies["Shed"] = self.operation.shed.sum(axis=0)
        if len(case.stores):
            energies |= {
                "Charged": self.operation.charge.sum(axis=0),
                "Discharged": self.operation.discharge.sum(axis=0),
            }
        if energies:
            lines.append("; ".join(f"{name}: {abs(mw @ hours):{power}} MWh" for name, mw in energies.items()))
        if case.grid is not None and len(case.loads) > 1:
            lines.append(congestion.summary(case.grid, self._arrays))
        return [*lines, *self._price_range()]

    def _heading(self) -> str:
        case = self.case
        value = f"{'profit' if case.seeks_profit else 'cost'} {self.result.fun:,.2f}"
        return f"{self.name}: {value} over {plural(case.hours, case.step_name)}"

    def _price_range(self) -> list[str]:
        case, prices, ends = self.case, _zeroed(self._prices), []
        if np.isnan(prices).all():
            return []
        for at in (np.nanargmin(prices), np.nanargmax(prices)):
            bus, step = divmod(int(at), case.hours)
            where = f"{case.step_name} {step + 1}"
            if "time" in self._arrays:
                (where,) = clock_times(self._arrays["time"][step : step + 1])
            if len(prices) > 1:
                where = f"{bus_name(self._arrays['bus'][bus])}, {where}"
            ends.append(f"{prices[bus, step]:,.2f} ({where})")
        return [f"{'Nodal prices' if len(prices) > 1 else 'Prices'}: {ends[0]} to {ends[1]} per MWh"]

    def draw(self, figure: "Figure") -> None:
        case, operation, arrays = self.case, self.operation, self._arrays
        switched = np.flatnonzero(case.switches)
        stack = Stack(
            names=[f"unit {name}" if name.isdigit() else name for name in case.fleet.names],
            output=operation.output,
            demand=case.demand,
            has_profile=~case.holds_reserve[:, 0],
            others={
                "renewables": arrays["renewable_output"].sum(axis=0) if case.market.renewables else None,
                "discharge": operation.discharge.sum(axis=0),
                "shed": operation.shed.sum(axis=0),
                "curtailed": self._curtailed,
                "charge": -operation.charge.sum(axis=0),
            },
            price=self._price,
            price_range=(self._prices.min(axis=0), self._prices.max(axis=0))
            if len(self._prices) > 1
            else None,
            level=operation.level.sum(axis=0) if len(case.stores) else None,
            states=([case.fleet.names[at] for at in switched], operation.on[switched])
            if len(switched)
            else None,
            times=arrays.get("time"),
            noun=case.step_name,
        )
        stack.draw(figure, self._heading())


def _zeroed(figures: Floats) -> Floats:
    """Without the sign that rounding gives a zero."""
    return np.round(figures, 9) + 0.0

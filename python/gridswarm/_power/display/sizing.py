"""A design as figures and tables."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.arguments import Arrays
from gridswarm._base.table import Table
from gridswarm._engine.result import Result
from gridswarm._power.display import sizing_plot
from gridswarm._power.display.hours import clock_times
from gridswarm._power.display.view import View
from gridswarm._power.model.site import CAPACITIES, FLOWS, Design, Site
from gridswarm._power.model.tolerances import AT_LIMIT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PRINTED_STEPS = 96


@dataclass(frozen=True)
class SizingView(View):
    site: Site
    name: str
    result: Result
    design: Design
    currency: str

    def sheet(self) -> Table:
        return _full_sheet(self.site, self.result.schedule or {})

    def printed(self) -> Table:
        return _printed_sheet(self.site, self.result.schedule or {})

    def summary(self) -> list[str]:
        schedule = self.result.schedule or {}
        heading = f"{self.name}: {_capacities_line(self.site, schedule)}"
        return [heading, *_summary_lines(self.site, schedule, self.result.fun, self.currency)]

    def draw(self, figure: "Figure") -> None:
        sizing_plot.draw(
            figure, self.site, self.design, self.summary()[0], (self.result.schedule or {}).get("time")
        )


def _full_sheet(site: Site, schedule: Arrays) -> Table:
    """A row per step. Each repeats the capacities, so that the file is a whole design."""
    times = {"time": schedule["time"]} if "time" in schedule else {}
    columns = {"step": np.arange(1, site.steps + 1), **times} | {
        name: np.broadcast_to(schedule[name], site.steps)
        for name in ("load", *FLOWS, "curtailed", *CAPACITIES)
    }
    rows = list(zip(*(column.tolist() for column in columns.values()), strict=True))
    return Table(list(columns), [{"step": "d", "time": ""}.get(name, ",.2f") for name in columns], rows)


def _printed_sheet(site: Site, schedule: Arrays) -> Table:
    """MW in each step or, for a long series, MWh in each day or run of days."""
    names = ["load", *FLOWS[:-1], "curtailed"]
    headers = [name.removesuffix("_used").removeprefix("grid_") for name in names]
    style = f",.{_decimals(site)}f"
    if site.steps <= _MOST_PRINTED_STEPS:
        columns = [range(1, site.steps + 1), *(schedule[name].tolist() for name in (*names, "stored_mwh"))]
        label = "hour" if site.step_hours == 1 else "step"
        titles = [label, "load (MW)", *headers[1:], "stored (MWh)"]
        formats = ["d"] + [style] * (len(names) + 1)
        if "time" in schedule:
            titles.insert(1, "time")
            formats.insert(1, "")
            columns.insert(1, clock_times(schedule["time"]))
        return Table(titles, formats, list(zip(*columns, strict=True)))
    day = site.days
    days = int(day[-1]) + 1
    span = 1 if days <= 31 else 7 if days <= 120 else 30
    energy = [site.step_hours * np.bincount(day // span, schedule[name]) for name in names]
    labels = [f"{d + 1}" if span == 1 else f"{d + 1}-{min(d + span, days)}" for d in range(0, days, span)]
    leading = {"days": labels}
    if "time" in schedule:
        leading["from"] = clock_times(schedule["time"][np.searchsorted(day, range(0, days, span))])
    rows = list(zip(*leading.values(), *energy, strict=True))
    total = ["total", *[None] * (len(leading) - 1), *(column.sum() for column in energy)]
    return Table(
        [*leading, "load (MWh)", *headers[1:]], [""] * len(leading) + [style] * len(names), rows, total
    )


def _capacities_line(site: Site, schedule: Arrays) -> str:
    """The capacities in words."""
    wind, pv, storage = (f"{schedule[name]:,.{_decimals(site)}f}" for name in CAPACITIES)
    return f"wind {wind} MW, PV {pv} MW, storage {storage} MWh"


def _summary_lines(site: Site, schedule: Arrays, fun: float, currency: str) -> list[str]:
    """The cost and its parts, the use of the energy, and any capacity that its limit holds back."""
    parts = {"wind_investment": "wind", "pv_investment": "PV", "storage_investment": "storage", "om": "O&M"}
    curtailed = schedule["curtailed"].mean() * 24 * site.days_per_year
    share = schedule["curtailed_share"]
    lines = [
        f"Annual cost: {fun:,.2f} {currency}".rstrip(),
        "  of which "
        + ", ".join(f"{label} {schedule[name]:,.0f}" for name, label in (parts | {"grid": "grid"}).items()),
        f"Curtailed: {curtailed:,.{_decimals(site) - 2}f} MWh a year ({share:.1%} of wind and PV)",
        f"Load served on site: {schedule['on_site_share']:.1%}",
    ]
    for name, least, most in zip(CAPACITIES, site.least, site.most, strict=True):
        if least < most and schedule[name] >= most * (1 - AT_LIMIT):
            lines.append(f"{name} is at its limit; a higher max_{name.partition('_')[2]} may lower the cost")
    return lines


def _decimals(site: Site) -> int:
    """Enough to show a site of a few kW."""
    return int(np.clip(3 - np.floor(np.log10(site.load.max() or 10)), 2, 7))

"""A design as a picture: Figures 5 and 6 of Dong et al. 2026, or daily totals for a long series."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gridswarm._base.arguments import Floats
from gridswarm._power.display.hours import clock_times, mark_times
from gridswarm._power.model.site import Design, Site
from gridswarm._power.model.tolerances import NEGLIGIBLE_MW

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_BY_STEP = 14 * 24
"""Hours."""
_MOST_DAYS, _MOST_DATES = 120, 8
_SOURCES = {
    "wind_used": ("wind", "#4c8fc7"),
    "pv_used": ("PV", "#f2b632"),
    "discharge": ("discharge", "#3d9e6b"),
    "grid_import": ("import", "#8c8c8c"),
}
_SINKS = {"charge": ("charge", "#a3d9b8"), "grid_export": ("export", "#cfcfcf")}
_LEGEND = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0), "frameon": False, "fontsize": 9}


def draw(figure: "Figure", site: Site, design: Design, title: str, times: NDArray[np.str_] | None) -> None:
    """Fill a matplotlib figure. The `times` are the stamps of the steps."""
    has_storage = design.capacities[2] > 0
    figure.set_size_inches(10, 7 if has_storage else 4.5)
    axes = figure.subplots(
        1 + has_storage, sharex=True, squeeze=False, height_ratios=[3, 2][: 1 + has_storage]
    )[:, 0]
    axes[0].set_title(title, parse_math=False)
    hours = np.linspace(0, site.steps * site.step_hours, site.steps + 1)
    flows = {**design.flows._asdict(), "load": site.load, "curtailed": design.curtailed(site)}
    if hours[-1] <= _LONGEST_BY_STEP:
        from matplotlib.ticker import MultipleLocator

        _stack(axes[0], hours, flows, "power (MW)")
        if has_storage:
            _storage(axes[1], hours, site, design)
        axes[-1].set(xlabel="hours from the start", xlim=(0, hours[-1]))
        axes[-1].xaxis.set_major_locator(
            MultipleLocator(next(h for h in (3, 6, 12, 24) if hours[-1] <= 14 * h))
        )
        if times is not None:
            mark_times(axes[-1], times, hours)
        return
    day = site.days
    span, label = (1, "MWh a day") if day[-1] < _MOST_DAYS else (7, "MWh a day, weekly means")
    bar = np.minimum(day // span, (day[-1] + 1) // span - 1)  # the last bar takes the days left over
    means = {name: 24 * np.bincount(bar, flow) / np.bincount(bar) for name, flow in flows.items()}
    _stack(axes[0], np.append(span * np.arange(bar[-1] + 1.0), day[-1] + 1), means, f"energy ({label})")
    if has_storage:
        _charge_map(figure, axes[1], site, design)
    axes[-1].set(xlabel="days from the start", xlim=(0, day[-1] + 1))
    if times is not None:
        firsts = np.searchsorted(day, np.arange(day[-1] + 1))[:: -(-(day[-1] + 1) // _MOST_DATES)]
        dates = [stamp.partition(" ")[0] for stamp in clock_times(times[firsts])]
        axes[-1].set_xticks(day[firsts], dates, fontsize=8, parse_math=False)
        axes[-1].set_xlabel("date")


def _stack(axis: "Axes", edges: Floats, flows: dict[str, Floats], label: str) -> None:
    """Sources above zero and sinks below, with the load as a line."""
    for sign, bands in ((1, _SOURCES | {"curtailed": ("curtailed", "#f3c9c4")}), (-1, _SINKS)):
        floor = np.zeros(len(edges) - 1)
        for name, (legend, color) in bands.items():
            if flows[name].max() > NEGLIGIBLE_MW:
                top = floor + sign * flows[name]
                axis.stairs(top, edges, baseline=floor, fill=True, color=color, linewidth=0, label=legend)
                floor = top
    axis.stairs(flows["load"], edges, baseline=None, color="black", linewidth=1.5, label="load")
    axis.axhline(0, color="0.3", linewidth=0.6)
    axis.use_sticky_edges = False
    axis.set_ylabel(label)
    axis.legend(**_LEGEND)


def _storage(axis: "Axes", hours: Floats, site: Site, design: Design) -> None:
    for sign, name in ((1, "discharge"), (-1, "charge")):
        color = (_SOURCES | _SINKS)[name][1]
        axis.stairs(sign * getattr(design.flows, name), hours, fill=True, color=color, linewidth=0)
    axis.axhline(0, color="0.3", linewidth=0.6)
    limit = 1.1 * max(design.flows.charge.max(), design.flows.discharge.max()) or 1.0
    axis.set(ylabel="discharge − charge (MW)", ylim=(-limit, limit))
    state = 100 * design.flows.stored_mwh / design.capacities[2]
    right, color = axis.twinx(), "#b23a48"
    right.plot(hours, np.append(state[-1], state), color=color)
    for bound in (site.storage.soc_min, site.storage.soc_max):
        right.axhline(100 * bound, color=color, linestyle=":", linewidth=1)
    right.set_ylim(-2, 102)
    right.set_ylabel("state of charge (%)", color=color)


def _charge_map(figure: "Figure", axis: "Axes", site: Site, design: Design) -> None:
    """The state of charge by day and hour of the day."""
    days = int(site.days[-1]) + 1
    per_day = max(24, round(24 / site.step_hours))
    steps = ((np.arange(days * per_day) + 0.5) * 24 / per_day / site.step_hours).astype(int)
    state = np.append(100 * design.flows.stored_mwh / design.capacities[2], np.nan)
    table = state[np.minimum(steps, site.steps)].reshape(days, per_day).T
    image = axis.imshow(
        table, origin="lower", aspect="auto", extent=(0, days, 0, 24), cmap="YlGn", interpolation="nearest"
    )
    axis.set(ylabel="hour of the day", yticks=range(0, 25, 6))
    figure.colorbar(image, cax=axis.inset_axes((1.02, 0, 0.02, 1)), label="state of charge (%)")

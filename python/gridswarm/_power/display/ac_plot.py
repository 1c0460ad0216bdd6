"""The voltages of an AC network within their limits, the loading of its lines, and its prices."""

from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.arguments import Flags, Floats
from gridswarm._engine.convergence import draw_convergence
from gridswarm._engine.result import Result
from gridswarm._power.display.network_plot import (
    FULL_COLOUR,
    MOST_BARS,
    draw_loading,
    draw_prices,
    name_places,
)
from gridswarm._power.model.ac import AcCase
from gridswarm._power.model.tolerances import AC_ACTIVE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_operating_point(
    figure: "Figure", case: AcCase, result: Result, is_full: Flags, searched: str | None
) -> None:
    """A search has no prices, and shows the convergence of the objective that it `searched`."""
    schedule, network = result.schedule or {}, case.network
    has_prices = bool(np.isfinite(schedule["nodal_price"]).any())
    panels = figure.subplots(3 if searched or has_prices else 2)
    figure.set_size_inches(9, 3.1 * len(panels))
    _draw_voltages(panels[0], case, schedule["voltage"])
    rated = case.live_lines[np.isfinite(network.rating[case.live_lines])]
    loading = np.zeros(len(network.lines))
    loading[rated] = 100 * schedule["apparent_flow"][rated] / network.rating[rated]
    draw_loading(panels[1], network, schedule["flow"], loading, rated, is_full, "Loading (% of MVA limit)")
    if searched:
        draw_convergence(panels[2], result, searched)
    elif has_prices:
        draw_prices(panels[2], network, schedule["nodal_price"])
        panels[2].set_ylabel("Nodal price per MWh" if case.weights.cost else "Objective per MW of load")


def _draw_voltages(axes: "Axes", case: AcCase, voltage: Floats) -> None:
    live = np.flatnonzero(case.is_live)
    (low, high), voltage, places = (
        case.of_buses("v_min", "v_max")[:, live],
        voltage[live],
        np.arange(1, len(live) + 1),
    )
    edges = np.arange(len(live) + 1) + 0.5
    axes.stairs(high, edges, baseline=low, fill=True, color="0.88", linewidth=0, label="allowed range")
    is_inside = (low + AC_ACTIVE < voltage) & (voltage < high - AC_ACTIVE)
    size = 9 if len(live) <= MOST_BARS else 3
    for shown, colour, label in (
        (is_inside, "C0", "voltage"),
        (~is_inside, FULL_COLOUR, "at or beyond a limit"),
    ):
        if shown.any():
            axes.plot(places[shown], voltage[shown], ".", color=colour, markersize=size, label=label)
    if len(live) <= MOST_BARS:
        name_places(axes, [case.buses[at].name for at in live])
    axes.set(
        xlabel="Bus" if len(live) <= MOST_BARS else "Buses, in the order of the case", ylabel="Voltage (pu)"
    )
    axes.use_sticky_edges = False
    axes.margins(x=0.01)
    axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.98))

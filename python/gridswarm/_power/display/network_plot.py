"""The loading of a network's lines, and its nodal prices."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.figures import literal
from gridswarm._engine.convergence import draw_convergence
from gridswarm._engine.result import Result
from gridswarm._power.display.view import shortened
from gridswarm._power.model.network import Network
from gridswarm._power.model.tolerances import NEGLIGIBLE_MW

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_BARS, _LONGEST_NAME = 45, 20
FULL_COLOUR = "#c8372d"


def draw_network(
    figure: "Figure",
    network: Network,
    result: Result,
    full: Integers,
    objective: str,
    emergency: Floats | None,
) -> None:
    """Line loading and, under it, the nodal prices; a search has none, and shows its convergence.

    With `emergency` ratings, a line's loading is the highest that it has before or after an outage.
    """
    schedule = result.schedule or {}
    figure.set_size_inches(9, 7.5)
    above, below = figure.subplots(2)
    after = (
        0.0
        if emergency is None
        else 100 * np.abs(schedule["flow_after_outage"]) / np.maximum(emergency, NEGLIGIBLE_MW)
    )
    _draw_dc_loading(above, network, schedule["flow"], after, full)
    if result.method == "exact":
        draw_prices(below, network, schedule["nodal_price"])
        below.set_ylabel("Nodal price per MWh" if objective == "cost" else "Marginal emission (t/MWh)")
    else:
        draw_convergence(below, result, objective.title())


def _draw_dc_loading(
    axes: "Axes", network: Network, flow: Floats, after: Floats | float, full: Integers
) -> None:
    lower, upper = network.flow_range
    limit, is_full = np.abs(np.where(flow >= 0, upper, lower)), np.isin(np.arange(len(flow)), full)
    shown = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    loading = np.where(
        is_full, 100.0, np.maximum(100 * np.abs(flow) / np.maximum(limit, NEGLIGIBLE_MW), after)
    )
    label = "Highest loading, with outages (%)" if np.ndim(after) else "Loading (% of limit)"
    draw_loading(axes, network, flow, loading, shown, is_full, label)


def draw_loading(
    axes: "Axes", network: Network, flow: Floats, loading: Floats, shown: Integers, is_full: Flags, label: str
) -> None:
    """The `loading` in per cent of the lines that are `shown`; if there are none, the MW of every `flow`."""
    full = np.flatnonzero(is_full)
    if not len(shown):
        shown, loading = np.flatnonzero(network.in_service), np.abs(flow)
        label = "Flow (MW); no line has a limit"
    else:
        axes.axhline(100, color="0.6", linewidth=0.8, linestyle="--")
    shown = shown[np.argsort(-loading[shown], kind="stable")]
    places, marked = np.arange(1, len(shown) + 1), is_full[shown]
    if len(shown) <= MOST_BARS:
        axes.bar(places, loading[shown], 0.7, color=[FULL_COLOUR if mark else "C0" for mark in marked])
        name_places(axes, [f"{network.lines[at].start}–{network.lines[at].end}" for at in shown])
    else:
        axes.fill_between(places, loading[shown], step="mid", linewidth=0)
        axes.plot(places[marked], loading[shown][marked], ".", color=FULL_COLOUR)
    kind = "Lines" if len(shown) == network.in_service.sum() else "Lines that have a limit"
    axes.set(
        ylabel=label,
        xlabel=f"{kind}, most loaded first" + (f"; {len(full):,} full, in red" if len(full) else ""),
    )
    axes.set_ylim(bottom=0)


def draw_prices(axes: "Axes", network: Network, prices: Floats) -> None:
    places = np.arange(1, len(prices) + 1)
    if len(prices) <= MOST_BARS:
        axes.bar(places, prices, 0.7)
        name_places(axes, network.buses)
        axes.set_xlabel("Bus")
    else:
        axes.plot(places, -np.sort(-prices.round(6)), ".", markersize=3)
        axes.set_xlabel("Buses, dearest first")
    axes.axhline(0, color="0.6", linewidth=0.8)


def name_places(axes: "Axes", names: Sequence[str]) -> None:
    short = [shortened(name, _LONGEST_NAME) for name in names]
    is_crowded = len(short) * (max(map(len, short), default=0) + 1) > 90
    labels = [literal(name) for name in short]
    axes.set_xticks(
        range(1, len(short) + 1), labels, rotation=90 * is_crowded, fontsize=8 if len(short) > 20 else 10
    )

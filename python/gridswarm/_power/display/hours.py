"""A fleet's output hour by hour, as a table and as a picture."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.table import Table
from gridswarm._engine.result import Result
from gridswarm._power.display.view import shortened
from gridswarm._power.model.tolerances import NEGLIGIBLE_MW

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Column = tuple[str, str, NDArray[Any]]
"""A header, a format and the values."""

_PALETTE = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9", "navy", "darkolivegreen", "burlywood")
_STYLES: dict[str, dict[str, Any]] = {
    "renewables": {"color": "#cfe8c4"},
    "discharge": {"color": "#0b6e5c"},
    "charge": {"color": "#8fd0c2"},
    "shed": {"facecolor": "white", "edgecolor": "#c8372d", "hatch": "xxx"},
    "curtailed": {"facecolor": "white", "edgecolor": "0.6", "hatch": "///"},
}
_NAMED_ROWS, _NAMED_AMONG_MANY, _MOST_TICKS = 60, 8, 9
_LONGEST_NAME = 24
_USUAL_RUNS = (1, 2, 4, 8, 12, 24, 48, 96, 168, 336, 672, 1344)
_MOST_DRAWN = 750
_MOST_UNITS, _MOST_HOURS = 30, 200
"""A terminal shows a larger case by its largest units, and by runs of hours."""
_LARGEST_UNITS, _RUNS = 10, 25


def step_columns(result: Result, noun: str = "hour", *, short: bool = False) -> list[Column]:
    """The number of each step and, where the series had them, its time stamp."""
    schedule = result.schedule or {}
    columns: list[Column] = [(noun, "d", np.arange(1, schedule["output"].shape[1] + 1))]
    if "time" in schedule:
        columns.append(("time", "", np.array(clock_times(schedule["time"])) if short else schedule["time"]))
    return columns


def clock_times(stamps: Iterable[str]) -> list[str]:
    """ISO stamps without their seconds and zone. Other labels stay as they are."""
    return [stamp[:16].replace("T", " ") if stamp[4:5] == "-" else stamp for stamp in map(str, stamps)]


def run_of(steps: int, most: int) -> int:
    """How many steps to take together for at `most` so many runs. They tend to be whole hours or days."""
    return next((run for run in _USUAL_RUNS if run * most >= steps), -(-steps // most))


def mark_times(axes: "Axes", stamps: NDArray[np.str_], edges: Floats) -> None:
    """Label the axis with the stamps of some steps, which begin at the `edges`."""
    every, labels, last_day = run_of(len(stamps), _MOST_TICKS), [], ""
    for stamp in clock_times(stamps[::every]):
        day, _, clock = shortened(stamp, _LONGEST_NAME).rpartition(" ")
        labels.append(clock if day == last_day else f"{clock}\n{day}")
        last_day = day
    axes.set_xticks(edges[:-1:every], labels, fontsize=8, parse_math=False)
    axes.set_xlabel("time")


def hourly_sheet(columns: Sequence[Column], unsummed: Collection[str]) -> Table:
    """A row per hour. The first column numbers the hours."""
    headers, formats, values = zip(*columns, strict=True)
    total = [None if header in unsummed or not form else column.sum() for header, form, column in columns[1:]]
    cells = ([None if value != value else value for value in column.tolist()] for column in values)
    return Table(headers, formats, list(zip(*cells, strict=True)), ["total", *total])


def run_labels(labels: Sequence[Column], run: int) -> tuple[list[Column], Integers, Integers]:
    """The `step_columns` for runs of so many steps, with the first step and the length of each run."""
    (noun, _, numbers), *stamps = labels
    firsts = np.arange(0, len(numbers), run)
    lengths = np.diff(firsts, append=len(numbers))
    spans = np.array([f"{first + 1}-{first + n}" for first, n in zip(firsts, lengths, strict=True)])
    return (
        [(f"{noun}s", "", spans), *((header, form, own[firsts]) for header, form, own in stamps)],
        firsts,
        lengths,
    )


def screenful(
    units: Table | None, energy: Floats, columns: Sequence[Column], unsummed: Collection[str]
) -> str:
    """A table of `units`, if any, and one of hours. Of a large case: the largest units, and runs of hours."""
    parts, hours, is_large = [], len(columns[0][2]), len(energy) > _MOST_UNITS
    if units is not None and is_large:
        largest = [units.rows[at] for at in np.argsort(-energy, kind="stable")[:_LARGEST_UNITS]]
        parts.append(f"{replace(units, rows=largest)}\n... and {len(energy) - len(largest):,} more units")
    elif units is not None:
        parts.append(str(units))
    run = run_of(hours, _RUNS) if is_large or hours > _MOST_HOURS else 1
    parts.append(str(hourly_sheet(columns, unsummed) if run == 1 else _sheet_of_runs(columns, unsummed, run)))
    if is_large or run > 1:
        sums = "Over a run of hours, power is summed to MWh. " if run > 1 else ""
        parts.append(f"{sums}Every unit and hour is in the file of --out (in Python, in result.schedule).")
    return "\n\n".join(parts)


def _sheet_of_runs(columns: Sequence[Column], unsummed: Collection[str], run: int) -> Table:
    """Power becomes energy, and what cannot be summed becomes a mean."""
    labels, firsts, lengths = run_labels([columns[0], *(own for own in columns[1:] if not own[1])], run)
    figures = []
    for header, form, values in columns[len(labels) :]:
        sums = np.add.reduceat(values, firsts)
        if header in unsummed:
            figures.append((f"mean {header}", ",.1f" if form == "d" else form, sums / lengths))
        else:
            figures.append((header.replace("(MW)", "(MWh)"), form, sums))
    return hourly_sheet(labels + figures, [f"mean {header}" for header in unsummed])


def power_format(sizes: Floats) -> str:
    """Enough decimals to show units of a few kW."""
    return f",.{int(np.clip(3 - np.floor(np.log10(np.abs(sizes).max() or 100)), 1, 7))}f"


@dataclass(frozen=True, kw_only=True)
class Stack:
    """The sources stacked under the demand; below them the price, the stored energy and who is on."""

    names: Sequence[str]
    output: Floats
    demand: Floats
    others: Mapping[str, Floats | None] = field(default_factory=dict)
    """MW that are no unit's, by their name in `_STYLES`."""
    has_profile: Flags | None = None
    """The units that are summed apart, where there are too many to name."""
    price: Floats | None = None
    price_range: tuple[Floats, Floats] | None = None
    level: Floats | None = None
    states: tuple[Sequence[str], Flags] | None = None
    """The names of the units that switch, and when they are on."""
    times: NDArray[np.str_] | None = None
    noun: str = "hour"

    @property
    def _run(self) -> int:
        """How many steps are drawn as one, since thinner bands could not be seen."""
        return 1 if len(self.demand) <= _MOST_DRAWN else max(24, run_of(len(self.demand), _MOST_DRAWN))

    @property
    def _edges(self) -> Floats:
        edges: Floats = np.array([*range(0, len(self.demand), self._run), len(self.demand)]) + 0.5
        return edges

    def _means(self, figures: Floats) -> Floats:
        sums: Floats = np.add.reduceat(figures, np.arange(0, len(self.demand), self._run))
        return sums / np.diff(self._edges)

    def draw(self, figure: "Figure", title: str) -> None:
        from matplotlib.ticker import MaxNLocator

        panels = [(self._draw_output, 3.2)]
        if self.price is not None and np.isfinite(self.price).any():
            panels.append((self._draw_price, 1.2))
        if self.level is not None:
            panels.append((self._draw_level, 1.0))
        if self.states is not None:
            panels.append((self._draw_states, min(max(0.13 * len(self.states[0]), 1.0), 0.13 * _NAMED_ROWS)))
        heights = [height for _, height in panels]
        figure.set_size_inches(9.5, max(1 + sum(heights), 5))
        axes = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for (draw, _), panel in zip(panels, axes, strict=True):
            draw(panel)
        axes[0].set_title(title, parse_math=False)
        axes[-1].set(xlabel=self.noun, xlim=self._edges[[0, -1]])
        axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 2.4, 3, 6, 10]))
        if self.times is not None:
            mark_times(axes[-1], self.times, np.arange(0.5, len(self.times) + 1))

    def _bands(self) -> list[tuple[str, Floats, dict[str, Any]]]:
        """The largest producers by name, then all other units as one, then what is no unit's."""
        energy = np.abs(self.output).sum(axis=1)
        producing = [unit for unit in np.argsort(-energy, kind="stable") if energy[unit] > 0]
        named = producing if len(producing) <= len(_PALETTE) else producing[:_NAMED_AMONG_MANY]
        bands = [
            (shortened(self.names[unit], _LONGEST_NAME), self.output[unit], {"color": color})
            for unit, color in zip(named, _PALETTE, strict=False)
        ]
        others = np.array(producing[len(named) :], dtype=np.int64)
        is_apart = np.zeros(len(others), dtype=bool) if self.has_profile is None else self.has_profile[others]
        for units, label, color in (
            (others[~is_apart], "others", "0.75"),
            (others[is_apart], "with a profile", "#a9d39a"),
        ):
            if len(units):
                bands.append((f"{len(units):,} {label}", self.output[units].sum(axis=0), {"color": color}))
        shown = (
            (name, mw)
            for name, mw in self.others.items()
            if mw is not None and np.abs(mw).max() > NEGLIGIBLE_MW
        )
        return bands + [(name, mw, _STYLES[name]) for name, mw in shown]

    def _draw_output(self, axes: "Axes") -> None:
        """What is negative is stacked below zero."""
        ends, handles, labels = {1: 0 * self._edges[1:], -1: 0 * self._edges[1:]}, [], []
        for label, output, style in self._bands():
            for sign, floor in ends.items():
                if (sign * output > 0).any():
                    ends[sign] = floor + sign * self._means(np.maximum(sign * output, 0.0))
                    band = axes.stairs(
                        ends[sign], self._edges, baseline=floor, fill=True, linewidth=0, **style
                    )
            handles.append(band)
            labels.append(label)
        if np.isfinite(self.demand).all():
            handles.append(
                axes.stairs(
                    self._means(self.demand), self._edges, baseline=None, color="black", linewidth=1.5
                )
            )
            labels.append("demand")
        if handles:
            legend = axes.legend(
                handles[::-1], ["-"] * len(labels), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
            )
            # Named afterwards, since Matplotlib before 3.10 drops a label that starts with _.
            for text, label in zip(legend.get_texts(), reversed(labels), strict=True):
                text.set(text=label, parse_math=False, fontsize=8)
        label = "output (MW)" if self._run == 1 else f"output (MW), means of {self._run} {self.noun}s"
        axes.set(ylabel=label, ylim=(1.05 * ends[-1].min(), None))

    def _draw_price(self, axes: "Axes") -> None:
        assert self.price is not None
        if self.price_range is not None:
            lowest, highest = map(self._means, self.price_range)
            axes.stairs(highest, self._edges, baseline=lowest, fill=True, color="0.85", label="all buses")
            axes.use_sticky_edges = False
        axes.stairs(
            self._means(self.price),
            self._edges,
            baseline=None,
            color="0.2",
            linewidth=1.5,
            label="mean, by load",
        )
        if self.price_range is not None:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
        axes.set_ylabel("price per MWh")
        axes.grid(alpha=0.3)

    def _draw_level(self, axes: "Axes") -> None:
        assert self.level is not None
        axes.plot(
            self._edges[1:], self._means(self.level), color=_STYLES["discharge"]["color"], linewidth=1.5
        )
        axes.set(ylabel="stored (MWh)", ylim=(0, None))
        axes.grid(alpha=0.3)

    def _draw_states(self, axes: "Axes") -> None:
        assert self.states is not None
        (names, on), (left, right) = self.states, self._edges[[0, -1]]
        extent = (left, right, len(names) + 0.5, 0.5)
        axes.imshow(on, cmap="Blues", vmin=0, vmax=1.4, aspect="auto", extent=extent, interpolation="nearest")
        if len(names) <= _NAMED_ROWS:
            labels = [shortened(name, _LONGEST_NAME) for name in names]
            axes.set_yticks(range(1, len(names) + 1), labels, fontsize=7, parse_math=False)
            axes.hlines(np.arange(1, len(names)) + 0.5, left, right, color="white", linewidth=1)
        axes.set_ylabel("units (dark: on)")

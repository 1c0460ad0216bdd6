"""Figures of the runs themselves: convergence, box plots and the runtime distribution."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._base.text import plural
from gridswarm._report.canvas import GREY, WIDTH, clipped, legend, palette, panel, room_for
from gridswarm._report.document import Figure, listing, short
from gridswarm._study.comparison import Contest
from gridswarm._study.protocols import SOLVED
from gridswarm._study.samples import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure as Canvas

SCALE = "max(1, |optimum|), or |optimum| for a power problem,"
_POINTS = 60  # of a curve
_TARGETS = 10.0 ** np.linspace(2, -8, 51)  # the targets of Hansen et al. (2021)


class _ErrorScale:
    """Decades of the distance from the reference. Runs that reach it rest on a floor."""

    def __init__(self, contest: Contest) -> None:
        self.origin = contest.problem.sign * contest.reference
        finals = np.concatenate([sample.errors(contest.reference) for sample in contest.samples.values()])
        positive = finals[(finals > 0) & np.isfinite(finals)]
        smallest = float(positive.min()) if len(positive) else 1e-8 * contest.scale
        if (finals == 0).any():
            smallest = min(smallest / 10, 1e-6 * contest.scale)
        self.floor = 10.0 ** math.floor(math.log10(max(smallest, 1e-12 * abs(contest.reference), 1e-320)))
        if contest.holds_errors:
            self.floor = max(self.floor, SOLVED)
        origin = "optimum" if contest.problem.optimum is not None else "best value found"
        self.label = "error" if contest.holds_errors else f"distance from the {origin}"
        self.note = ""
        if (finals < self.floor).any():
            self.note = f" Distances of 0 up to {short(self.floor)} are drawn at {short(self.floor)}."

    def __call__(self, losses: Floats) -> Floats:
        return np.log10(np.maximum(losses - self.origin, self.floor))

    def mark(self, axis: "Axis") -> None:
        from matplotlib.ticker import FuncFormatter, MaxNLocator

        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda decade, _: _power_of_ten(decade)))
        axis.set_label_text(self.label)


def _power_of_ten(decade: float) -> str:
    return f"1e{decade:.0f}" if decade == round(decade) and abs(decade) > 3 else short(10.0**decade, 3)


def _quantiles(decades: Floats) -> Floats:
    """Lower quartile, median and upper quartile down the rows; NaN where runs without an answer decide."""
    ordered = np.sort(decades, axis=0)
    places = np.array([0.25, 0.5, 0.75]) * (len(ordered) - 1)
    between = (ordered[np.floor(places).astype(int)] + ordered[np.ceil(places).astype(int)]) / 2
    return np.where(np.isfinite(between), between, np.nan)


def _longest_run(contests: Sequence[Contest], methods: Sequence[str]) -> float:
    return max(2, *(contest.samples[method].last_evaluation for contest in contests for method in methods))


def _has_history(sample: Sample) -> bool:
    return not sample.is_imported or all(len(run.history) or run.failed for run in sample.records)


def _convergence(axes: "Axes", contest: Contest, colours: dict[str, str], scale: _ErrorScale) -> None:
    from matplotlib.ticker import EngFormatter, MaxNLocator

    drawn = [method for method in reversed(contest.ranks) if _has_history(contest.samples[method])]
    longest = _longest_run([contest], drawn)
    for method in drawn:
        sample, colour = contest.samples[method], colours[method]
        evaluations = np.unique(np.ceil(sample.last_evaluation * np.linspace(0.02, 1, _POINTS) ** 1.5))
        if sample.is_imported:  # nothing is known between its recording points
            evaluations = np.unique(np.concatenate([run.history[:, 0] for run in sample.records]))
        lower, median, upper = _quantiles(scale(sample.losses_at(evaluations)))
        if colour == GREY:
            axes.plot(evaluations[::-2], median[::-2], color=colour, linewidth=0.7, zorder=1)
            continue
        axes.fill_between(evaluations, lower, upper, color=colour, alpha=0.15, linewidth=0)
        axes.plot(evaluations, median, color=colour, linewidth=1.5, marker="o", markevery=[-1], markersize=3)
    axes.set(xlabel="evaluations", xlim=(0, 1.01 * longest))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    scale.mark(axes.yaxis)
    axes.grid()


def _boxes(axes: "Axes", contest: Contest, colours: dict[str, str], scale: _ErrorScale) -> None:
    """Each box is three thick and thin lines: matplotlib's own would treble the report's size."""
    methods = list(contest.ranks)
    spreads = np.full((len(methods), 5), np.nan)
    for row, method in enumerate(methods):
        sample = contest.samples[method]
        if sample.feasible.any():
            spreads[row] = scale(np.percentile(sample.losses[sample.feasible], [0, 25, 50, 75, 100]))
        if missing := int((~sample.feasible).sum()):
            note = f"{missing} of {len(sample)} without an answer"
            axes.text(1, row - 0.3, note, transform=axes.get_yaxis_transform(), ha="right", size=7)
        ink = "#5a6575" if colours[method] == GREY else colours[method]
        place = axes.get_yaxis_transform()
        axes.text(-0.02, row, clipped(method), transform=place, ha="right", va="center", color=ink)
    rows, shades = np.arange(len(methods)), [colours[method] for method in methods]
    least, lower, median, upper, most = spreads.T
    thickness = 13 if len(methods) <= 10 else 8
    axes.hlines(rows, least, most, colors=shades, linewidth=1.2)
    axes.hlines(rows, lower, upper, colors=shades, linewidth=thickness)
    axes.plot(median, rows, "k|", markersize=thickness + 2, markeredgewidth=1.4, zorder=4)
    axes.set(ylim=(len(methods) - 0.4, -0.7), yticks=[])
    if np.nanmin(spreads) == np.nanmax(spreads):
        axes.set_xlim(np.nanmin(spreads) - 1, np.nanmin(spreads) + 1)
    scale.mark(axes.xaxis)
    axes.grid(axis="x")


def runs_figure(contest: Contest, methods: Sequence[str]) -> Figure | str:
    """Convergence beside box plots, whose labels are the key to both. `methods` fixes the colours."""
    label = contest.problem.label
    if not any(sample.feasible.any() for sample in contest.samples.values()):
        return f"No run on {label} ended feasible, so there is nothing to draw."

    colours, scale = palette(methods, list(contest.ranks)), _ErrorScale(contest)
    without = [method for method, sample in contest.samples.items() if not _has_history(sample)]
    has_curves = len(without) < len(contest.samples)

    def draw(canvas: "Canvas") -> None:
        canvas.set_size_inches(WIDTH, max(3.0, 0.7 + 0.165 * len(contest.samples)))
        room = room_for(list(contest.samples))
        if has_curves:
            _convergence(panel(canvas, 0.85, WIDTH - 5.7), contest, colours, scale)
        _boxes(panel(canvas, 5.85 * has_curves + room, 0.3), contest, colours, scale)

    final = "Left: the median run and the band between the quartiles. Right: final" if has_curves else "Final"
    caption = f"{label}. {final} values as range, quartiles and median, best method first."
    if without:
        caption += f" There is no history of {listing(without)} to draw."
    return Figure(f"runs-{label}", caption + scale.note, draw)


def runtime_figure(
    contests: Sequence[Contest], methods: Sequence[str], best_first: Sequence[str]
) -> Figure | str:
    """Of the methods that were run here: an imported history is too coarse to tell when a target was met."""
    colours = palette(methods, best_first)
    imported = [method for method in best_first if contests[0].samples[method].is_imported]
    best_first = [method for method in best_first if method not in imported]
    if not best_first:
        return "Imported runs do not tell when they reached each target, so there is nothing to draw."

    def draw(canvas: "Canvas") -> None:
        canvas.set_size_inches(WIDTH, 3.8)
        axes = panel(canvas, 0.85, 0.8 + room_for([*methods, "00 others"]))
        budgets = np.geomspace(1, _longest_run(contests, best_first), 2 * _POINTS).round()
        for method in reversed(best_first):
            shares = [_share_reached(contest, method, budgets) for contest in contests]
            thin = colours[method] == GREY
            line = {"color": colours[method], "linewidth": 0.7 if thin else 1.7}
            axes.plot(np.log10(budgets), 100 * np.mean(shares, axis=0), **line)  # type: ignore[arg-type]
        decades = range(int(math.log10(budgets[-1])) + 1)
        axes.set_xticks(decades, [f"{10**decade:,}" for decade in decades])
        axes.set(xlabel="evaluations", ylabel="targets reached, %", xmargin=0)
        axes.set_ylim(0, min(101, max(1, axes.get_ylim()[1])))
        axes.grid()
        legend(axes, {method: colours[method] for method in best_first})

    scale = "" if all(contest.holds_errors for contest in contests) else f" times {SCALE}"
    caption = (
        f"Share of targets reached, over all runs on {plural(len(contests), 'problem')}. Each problem has 51 "
        f"targets, from 100 to 1e-8{scale} away from its optimum. Higher is better."
    )
    if any(contest.problem.optimum is None for contest in contests):
        caption += " The best value found stands in for an optimum that is not known."
    if imported:
        caption += f" The files of {listing(imported)} do not tell when each target was reached."
    return Figure("runtime-distribution", caption, draw)


def _share_reached(contest: Contest, method: str, budgets: Floats) -> Floats:
    if math.isnan(contest.reference):
        return np.zeros(len(budgets))
    targets = contest.reference + contest.problem.sign * contest.scale * _TARGETS
    needed = np.sort(contest.samples[method].evaluations_to(targets), axis=None)
    return np.searchsorted(needed, budgets, side="right") / len(needed)

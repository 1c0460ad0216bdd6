"""What all plots share. No figure touches pyplot's global state."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gridswarm._errors import InputError
from gridswarm._output import printable, replacing
from gridswarm._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def literal(text: str) -> str:
    """`text` such that Matplotlib draws it as it is, rather than as mathematics."""
    return printable(text).replace("$", r"\$")


@contextmanager
def new_figure() -> Iterator["Figure"]:
    """An empty figure, with the package's style in force while it is drawn."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(
        {"axes.spines.top": False, "axes.spines.right": False, "font.size": 10, "text.usetex": False}
    ):
        yield Figure(figsize=(9, 5), dpi=120, layout="constrained")


def require_plot_suffix(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"cannot write the plot {path}: its name must end in {', '.join(PLOT_SUFFIXES)}")


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    require_plot_suffix(path)
    with replacing(path) as scratch:
        figure.savefig(scratch)


def draw_convergence(axes: "Axes", result: Result, label: str) -> None:
    """The best value against evaluations, and the proven bound if there is one."""
    evaluations, values = result.history.T
    if len(values):
        axes.step([*evaluations, result.nfev], [*values, values[-1]], where="post", label=result.method)
        if values.min() >= 0 and values.max() > 1e3 * values.min() and values.any():
            axes.set_yscale("log", nonpositive="clip")
        else:
            # On a linear scale of values, nearly all the visible progress comes early.
            axes.ticklabel_format(axis="y", useOffset=False)
            axes.set_xscale("log")
    else:
        axes.text(0.5, 0.5, "no feasible point was found", ha="center", transform=axes.transAxes)
    if result.bound is not None:
        axes.axhline(result.bound, color="0.3", linestyle="--", linewidth=1, label="proven bound")
        axes.legend(frameon=False)
    axes.set(xlabel="Evaluations", ylabel=literal(label))
    axes.grid(alpha=0.25)

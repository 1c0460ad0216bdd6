"""The look of every figure, and its way to SVG, PDF or PNG. Nothing here touches pyplot's state."""

import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gridswarm._report.document import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

WIDTH = 11.0  # inches
COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#6a3d9a",
    "#8c564b",
    "#222222",
    "#9a9a00",
)
GREY = "#b9c0ca"
_LONGEST_LABEL = 30

_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "text.parse_math": False,  # a label with dollar signs stays text
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "gridswarm",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
}
_NO_DATE = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
}


def rendered(figure: Figure, extension: str) -> bytes:
    import matplotlib.style
    from matplotlib.figure import Figure as Canvas

    image = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser draws those from its own fonts
        canvas = Canvas()
        figure.draw(canvas)
        canvas.savefig(image, format=extension, dpi=150, metadata=_NO_DATE.get(extension))
    return image.getvalue()


def panel(canvas: "Canvas", left: float, right: float, bottom: float = 0.5, top: float = 0.15) -> "Axes":
    """Axes between margins in inches. Automatic layout would draw each of a hundred figures twice."""
    width, height = canvas.get_size_inches()
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    return canvas.add_axes(box)


def clipped(label: str) -> str:
    """A label short enough for an axis. Variants differ at the end, so the middle goes."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 4]}…{label[-half - 3 :]}"


def room_for(labels: Sequence[str]) -> float:
    """Inches that the widest label needs."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties()
    longest = sorted(map(clipped, labels), key=len)[-4:]
    points = max(text_to_path.get_text_width_height_descent(label, font, False)[0] for label in longest)
    return 0.2 + 1.1 * points / 72


def palette(methods: Sequence[str], best_first: Sequence[str]) -> dict[str, str]:
    """A colour for each method. Of more than the eye can tell apart, only the best have one."""
    coloured = methods if len(methods) <= len(COLOURS) else best_first[:6]
    return dict.fromkeys(methods, GREY) | dict(zip(coloured, COLOURS, strict=False))


def legend(axes: "Axes", colours: dict[str, str]) -> None:
    """A key to the right of `axes`."""
    from matplotlib.lines import Line2D

    entries = [(clipped(method), colour) for method, colour in colours.items() if colour != GREY]
    if others := len(colours) - len(entries):
        entries.append((f"{others} others", GREY))
    handles = [Line2D([], [], color=colour, linewidth=2) for _, colour in entries]
    key = axes.legend(handles, ["-"] * len(entries), loc="upper left", bbox_to_anchor=(1.0, 1.0))
    for text, (label, _) in zip(key.get_texts(), entries, strict=True):
        text.set_text(label)  # set afterwards, since matplotlib drops a label that starts with _

"""Piecewise heat rates and offers in numbered columns, such as `Output_pct_1` and `HR_incr_1`.

A slope with the number k holds from point k - 1, or from zero, up to point k. An average holds at its point.
Source: the description of `gen.csv` in RTS-GMLC's `SourceData/README.md`.
"""

import re
from itertools import accumulate

from gridswarm._io.formats.pieces import straight_pieces
from gridswarm._io.reading.costs import numbered
from gridswarm._io.tables.table import Table

Curve = list[tuple[float, float]]
"""MW, and the heat or money per hour there."""

_REACH = 1e-3
"""The share of its maximum by which a curve of rounded figures may fall short of it."""


def points_of(table: Table, p_max: list[float | None]) -> dict[int, list[float | None]]:
    """Each point's MW, where the columns may be shares of the maximum."""
    columns = {k: (name, table.optional_numbers(name)) for k, name in numbered(table, "point").items()}
    top = max(value or 0 for _, values in columns.values() for value in values)
    points = {}
    for k, (name, values) in columns.items():
        if re.search(r"pct|percent|%|p\.?u\b|fraction", table.header(name).unit_text):
            whole = 100 if top > 1.5 else 1
            points[k] = [
                value and value * (most or 0) / whole for value, most in zip(values, p_max, strict=True)
            ]
        else:
            points[k] = table.optional_megawatts(name)
    return points


def curve_of(
    table: Table,
    row: int,
    points: dict[int, float],
    slopes: dict[int, float],
    levels: dict[int, float],
    p_max: float,
) -> Curve:
    """One unit's curve, from its `points`, and the `slopes` up to them or the `levels` at them."""
    outputs = list(points.values())
    if outputs and abs(sum(outputs) - p_max) <= _REACH * p_max < p_max - max(outputs):  # the widths of blocks
        points = dict(zip(points, accumulate(outputs), strict=True))
    curve: Curve = []
    for k, output in points.items():
        start, level = curve[-1] if curve else (0.0, 0.0)
        if curve and output <= start:  # the columns that a shorter curve leaves at 0
            break
        if k in levels:
            curve.append((output, levels[k]))
        elif k in slopes:
            if not curve and output > 0:
                curve.append((0.0, 0.0))
            curve.append((output, level + slopes[k] * (output - start)))
        elif output:
            raise table.error(row, f"point_{k}", "this point of the curve has no heat rate or price")
        else:
            curve.append((0.0, 0.0))
    if any(level for _, level in curve) and curve[-1][0] < p_max * (1 - _REACH):
        raise table.error(
            row, None, f"the curve ends at {curve[-1][0]:g} MW, below the maximum of {p_max:g} MW"
        )
    return curve


def pieces_of(
    curve: Curve, p_min: float, p_max: float, fixed: float, linear: float
) -> list[dict[str, float]]:
    """A curve of money as the fuels of a unit, with a `fixed` and a `linear` cost on top."""
    corners = curve if len(curve) > 1 else [(0.0, 0.0), curve[0] if curve and curve[0][0] else (1.0, 0.0)]
    pieces = straight_pieces(corners, fixed, linear)
    margin = 1e-6 * p_max  # shares such as 0.416666667 miss the limits by as much
    inner = [piece for piece in pieces[:-1] if p_min + margin < piece["up_to"] < p_max - margin]
    last = next((piece for piece in pieces if piece["up_to"] >= p_max - margin), pieces[-1])
    return [*inner, last | {"up_to": p_max}]

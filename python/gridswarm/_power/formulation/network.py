"""Line limits as rows on the outputs, through power transfer distribution factors (PTDF)."""

from typing import NamedTuple

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.programme import Columns, Programme, Rows


class Limits(NamedTuple):
    """``lower <= coefficients @ output <= upper``. A line's row has its PTDF at each unit's bus."""

    coefficients: Floats
    lower: Floats
    upper: Floats

    def joined(self, other: "Limits") -> "Limits":
        return Limits(*map(np.concatenate, zip(self, other, strict=True)))


def line_limits(programme: Programme, output: Columns, lines: Limits) -> Rows:
    """The limits of some lines in one step, whose outputs are a column."""
    flow = (lines.coefficients.T, output)
    return programme.constrain("flow", flow, lower=lines.lower, upper=lines.upper, shape=lines.lower.shape)

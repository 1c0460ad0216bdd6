"""NIST's nonlinear regressions as problems of minimisation, in boxes as wide as a user might draw them.

nist.json holds the observations, starting values, certified parameters and certified sums of squares of the
Statistical Reference Datasets (NIST 1999, public domain). Of the 27, Nelson is left out for its two
predictors, and Lanczos1 because its sum of squares, 1.4e-25, is rounding.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy import cos, exp, pi, sin

HARDEST = ("MGH10", "Bennett5", "Lanczos3", "Gauss3")
SOLVED = 1e-4  # a fit is solved within this share of the certified sum of squares


def _gauss(b, x):
    return b[0] * exp(-b[1] * x) + sum(b[k] * exp(-(((x - b[k + 1]) / b[k + 2]) ** 2)) for k in (2, 5))


def _lanczos(b, x):
    return b[0] * exp(-b[1] * x) + b[2] * exp(-b[3] * x) + b[4] * exp(-b[5] * x)


def _cubic_ratio(b, x):
    return (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1 + x * (b[4] + x * (b[5] + x * b[6])))


def _enso(b, x):
    cycles = [(12, b[1], b[2]), b[3:6], b[6:9]]
    return b[0] + sum(c * cos(2 * pi * x / period) + s * sin(2 * pi * x / period) for period, c, s in cycles)


def _saturation(b, x):
    return b[0] * (1 - exp(-b[1] * x))


def _chwirut(b, x):
    return exp(-b[0] * x) / (b[1] + b[2] * x)


MODELS = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": _saturation,
    "Chwirut1": _chwirut,
    "Chwirut2": _chwirut,
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": _enso,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1": _gauss,
    "Gauss2": _gauss,
    "Gauss3": _gauss,
    "Hahn1": _cubic_ratio,
    "Kirby2": lambda b, x: (b[0] + x * (b[1] + x * b[2])) / (1 + x * (b[3] + x * b[4])),
    "Lanczos2": _lanczos,
    "Lanczos3": _lanczos,
    "MGH09": lambda b, x: b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": _saturation,
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / pi,
    "Thurber": _cubic_ratio,
}


@dataclass(frozen=True)
class Fit:
    name: str
    rss: float
    certified: np.ndarray
    starts: np.ndarray
    x: np.ndarray
    y: np.ndarray

    def residuals(self, parameters):
        """A column for each column of parameters."""
        with np.errstate(all="ignore"):
            return MODELS[self.name](parameters, self.x[:, None]) - self.y[:, None]

    def __call__(self, parameters):
        with np.errstate(all="ignore"):
            return np.sum(self.residuals(parameters) ** 2, axis=0)

    @property
    def bounds(self):
        """From 0 to ten times the largest of a parameter's certified and starting values, on its side."""
        sizes = np.abs([*self.starts, self.certified]).max(axis=0)
        return np.sort(np.outer(np.sign(self.certified) * sizes, [0, 10]), axis=1)

    @property
    def target(self):
        return self.rss * (1 + SOLVED)


FITS = {
    name: Fit(name, **{key: np.array(value, dtype=float)[()] for key, value in figures.items()})
    for name, figures in json.loads(Path(__file__).with_suffix(".json").read_text()).items()
}

"""The built-in test problems."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._errors import InputError
from gridswarm._inputs import floats, whole
from gridswarm._problem import BoxProblem, fingerprint

_SOURCES = {"classic": "Yao, Liu and Lin 1999", "base": "Yao, Liu and Lin 1999"}


class Benchmark(BoxProblem):
    """A test problem, evaluated natively."""

    def __init__(self, name: str, *, dim: int | None = None, shift: int | ArrayLike | None = None) -> None:
        self.name = name
        self._settings: dict[str, Any] = {
            "dim": None if dim is None else whole("dim", dim, 1),
            "shift": _shift(shift),
        }
        self._problem, title, self.optimum, point, self._is_shiftable = _core.benchmark(
            name, **self._settings
        )
        self._optimal_point = np.array(point)
        self._source = f"{title}; {_SOURCES[name.partition('/')[0]]}"
        self.sense = "max" if self._problem.maximizes else "min"

    @property
    def _native(self) -> _core.Problem:
        return self._problem

    def _fingerprint(self) -> str:
        return fingerprint([self.name, self.bounds, self._optimal_point])

    def _shifted(self, seed: int) -> "Benchmark | None":
        return Benchmark(self.name, **(self._settings | {"shift": seed})) if self._is_shiftable else None

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Benchmark, **self._settings), (self.name,)


def _shift(shift: Any) -> int | list[float] | None:
    if shift is None or np.isscalar(shift):
        return None if shift is None else whole("shift", shift, 0, 2**64 - 1)
    offset = floats("shift", shift)
    if offset.ndim != 1:
        raise InputError(f"shift must be a seed or one offset per variable, got shape {offset.shape}")
    return [float(value) for value in offset]

"""The planning part of the extension module."""

from collections.abc import Sequence
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from gridswarm._core import Problem

__all__ = ["CommitmentDecoder", "SizingDecoder"]

@final
class CommitmentDecoder:
    def __new__(
        cls, units: Sequence[Sequence[float]], demand: Sequence[float], price: Sequence[float]
    ) -> Self: ...
    def problem(self) -> Problem: ...
    def decode(self, genes: NDArray[np.float64]) -> tuple[NDArray[np.bool_], NDArray[np.float64]]: ...
    def load(self, on: NDArray[np.bool_], ramps: bool) -> NDArray[np.float64]: ...

@final
class SizingDecoder:
    def __new__(
        cls,
        capacities: Sequence[Sequence[float]],
        storage: Sequence[float],
        tie_line: float,
        steps: Sequence[Sequence[float]],
        period: int,
    ) -> Self: ...
    @property
    def genes(self) -> int: ...
    def problem(self) -> Problem: ...
    def decode(self, genes: NDArray[np.float64]) -> tuple[list[float], NDArray[np.float64]]: ...

"""The benchmarks part of the extension module."""

from gridswarm._core import Problem

def benchmark_names() -> list[str]: ...
def benchmark(
    name: str,
    dim: int | None,
    shift: int | list[float] | None,
    instance: int | tuple[list[float], list[list[float]]] | None,
) -> tuple[Problem, str, float, list[float], bool]: ...

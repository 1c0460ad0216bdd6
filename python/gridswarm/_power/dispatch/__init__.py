"""Economic dispatch."""

from gridswarm._power.dispatch.problem import Dispatch

__all__ = ["Dispatch"]

"""Profit-based unit commitment (Danso et al. 2026)."""

from gridswarm._power.commitment.problem import Commitment

__all__ = ["Commitment"]

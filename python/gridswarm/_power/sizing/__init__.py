"""Wind-PV-storage sizing (Dong et al. 2026)."""

from gridswarm._power.sizing.problem import Sizing

__all__ = ["Sizing"]

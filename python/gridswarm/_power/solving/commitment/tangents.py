"""Where the tangents of the outer approximation stand. Twins share theirs, so that they stay twins."""

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.tolerances import NEGLIGIBLE_MONEY
from gridswarm._power.solving.commitment.groups import Groups
from gridswarm._power.solving.commitment.programme import Relaxation


class Tangents:
    """Layers of outputs, ``[group of twins][hour]``, with NaN for none. Every unit has one at its minimum."""

    def __init__(self, case: CommitmentCase, twins: Groups) -> None:
        self._twins, self._fleet = twins, case.fleet.take(twins.first)
        self._layers: list[Floats] = []
        order = np.argsort(twins.group_of, kind="stable")
        begins = np.cumsum(twins.sizes) - twins.sizes[:, 0]
        self._members = [
            order[begins + np.minimum(k, twins.sizes[:, 0] - 1)] for k in range(twins.sizes.max(initial=0))
        ]

    def add(self, outputs: Floats, tolerance: float, relaxation: Relaxation) -> bool:
        """Add tangents at those `outputs` whose cost is understated beyond `tolerance`; False if none."""
        before = len(self._layers)
        for members in self._members:
            wanted = outputs[members]
            if members is not self._members[0] and np.array_equal(
                wanted, outputs[self._members[0]], equal_nan=True
            ):
                continue
            distance = np.abs(wanted - self._fleet.p_min)
            for layer in self._layers:
                distance = np.where(np.abs(wanted - layer) < distance, np.abs(wanted - layer), distance)
            is_slack = self._fleet.costs.quadratic * distance**2 > max(tolerance, NEGLIGIBLE_MONEY)
            if is_slack.any():
                self._layers.append(np.where(is_slack, wanted, np.nan))
        self.lay(relaxation, before)
        return len(self._layers) > before

    def lay(self, relaxation: Relaxation, first: int = 0) -> None:
        """Put the layers from `first` on into a relaxation."""
        for layer in self._layers[first:]:
            relaxation.add_tangents(layer[self._twins.group_of])

"""The bounds of an AC optimal power flow, from the cheapest to the strongest."""

import math
import time
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from gridswarm._base.arguments import Floats
from gridswarm._power.formulation.conic import StandardForm
from gridswarm._power.solving.ac.grid import AcGrid
from gridswarm._power.solving.ac.injections import Injections
from gridswarm._power.solving.ac.local import LocalAnswer
from gridswarm._power.solving.ac.multipliers import lagrangian_bound
from gridswarm._power.solving.ac.products import maximal_cliques
from gridswarm._power.solving.ac.relaxation import Nodes, Relaxation
from gridswarm._power.solving.backend import Outcome
from gridswarm._power.solving.conic import solve_conic
from gridswarm._power.solving.deadline import Deadline

STRENGTHS = ("auto", "none", "multipliers", "soc", "sdp")
"""The values of the option "bound", which names the strongest that is tried."""
SDP_BUSES = 300
"""Up to this size "auto" means "sdp", and above it "soc"."""
LARGEST_CLIQUE = 20
"""The work of an SDP iteration grows with the sixth power of a clique's size."""
_SETUP_RATIO = 7.0
"""Setting up a solver cannot be cut short, and takes up to this many times as long as the bound before."""


class Form(Enum):
    MULTIPLIERS = "a Lagrangian bound"
    SOC = "the SOC relaxation"
    SDP = "the SDP relaxation"


class Relaxed(NamedTuple):
    form: Form
    bound: float
    outputs: Floats | None = None
    """P of each unit at the relaxation's optimum, in MW."""


class Bounds:
    def __init__(self, grid: AcGrid, strength: str, deadline: Deadline) -> None:
        self.grid, self.deadline = grid, deadline
        by_size = "sdp" if grid.size <= SDP_BUSES else "soc"
        self.strength = by_size if strength == "auto" else strength
        self.is_out_of_time = False
        """Whether the work has stopped just short of the deadline."""
        self.remark = ""

    @cached_property
    def _nodes(self) -> Nodes:
        return Nodes.of(self.grid)

    @cached_property
    def _cliques(self) -> list[list[int]]:
        return maximal_cliques(self._nodes.voltage.shape[1], self._nodes.links)

    def each(self, injections: Injections, near: LocalAnswer | None) -> Iterator[Relaxed]:
        """Ever stronger bounds, for as long as the caller asks and there is time."""
        last_seconds = 0.0
        for form in self._forms():
            self.is_out_of_time |= self.deadline.remaining() <= _SETUP_RATIO * last_seconds
            if self.is_out_of_time:
                return
            started = time.monotonic()
            relaxed = self.solve(form, injections, near)
            last_seconds = time.monotonic() - started
            yield relaxed

    def _forms(self) -> Iterator[Form]:
        if self.strength != "none":
            yield Form.MULTIPLIERS
        if self.strength in ("soc", "sdp"):
            yield Form.SOC
        largest = max(map(len, self._cliques), default=0) if self.strength == "sdp" else 0
        if largest > LARGEST_CLIQUE:
            self.remark = (
                f"The SDP is left out, since a clique of {largest} is past its limit of {LARGEST_CLIQUE}."
            )
        elif largest > 2:  # on a tree it is the SOC relaxation
            yield Form.SDP

    def solve(self, form: Form, injections: Injections, near: LocalAnswer | None) -> Relaxed:
        """Its bound allows for what the answer that it is `near` gains by the tolerances."""
        cliques = self._cliques if form is Form.SDP else []
        state, allowance = (None, 0.0) if near is None else (near.state, near.allowance)
        relaxation = Relaxation(injections, state, self._nodes, cliques)
        if form is Form.MULTIPLIERS:
            return Relaxed(
                form, -math.inf if near is None else lagrangian_bound(relaxation, near) - allowance
            )
        relaxation.products.add_second_order_cones()
        relaxation.products.add_semidefinite_cones()
        standard = StandardForm(relaxation.programme)
        solution = solve_conic(standard, self.deadline)
        self.is_out_of_time = solution.outcome is Outcome.STOPPED
        if solution.duals is None or solution.values is None:
            return Relaxed(form, -math.inf)
        bound = standard.lagrangian(solution.duals).minimum() - allowance
        outputs = self.grid.base * injections.outputs(solution.values[relaxation.injected])[0]
        return Relaxed(form, bound, outputs)

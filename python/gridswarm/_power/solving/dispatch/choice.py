"""Which module solves a dispatch: the one for a single balance, or the one for a network."""

from typing import Protocol

from gridswarm import _core
from gridswarm._base.arguments import Arrays, Floats
from gridswarm._power.model.dispatch import DispatchCase
from gridswarm._power.solving.certificate import Claim
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.dispatch import methods as dispatch


class Methods(Protocol):
    def prove(self, case: DispatchCase, deadline: Deadline) -> Claim: ...

    def fitness(self, case: DispatchCase, repair: str, deadline: Deadline) -> _core.Problem: ...

    def schedule_of(self, case: DispatchCase, x: Floats) -> Arrays: ...


def methods_for(case: DispatchCase) -> Methods:
    """A network's code is loaded only for a case that has one."""
    if case.network is None:
        return dispatch
    from gridswarm._power.solving.network import methods

    return methods

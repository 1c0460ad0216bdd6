"""What an AC optimal power flow minimises."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from gridswarm._base import fields
from gridswarm._base.errors import InputError, quoted, unknown


class AcWeights(NamedTuple):
    """Of the cost per hour, the MW lost in lines, the t/h emitted, and the load buses' ``Σ ||V| − 1|``."""

    cost: float = 0.0
    loss: float = 0.0
    emission: float = 0.0
    deviation: float = 0.0

    @classmethod
    def of(cls, objective: object) -> Self:
        """From one name, or from a weight for each of several."""
        given = {objective: 1.0} if isinstance(objective, str) else objective
        if not isinstance(given, Mapping):
            raise InputError(f"objective must be a name or a dict of weights, got {quoted(objective)}")
        for name in given:
            if name not in cls._fields:
                raise unknown("objective", name, cls._fields)
        weights = cls(
            **{key: fields.number(own, f"the weight of {key}", at_least=0) for key, own in given.items()}
        )
        if not any(weights):
            raise InputError("the objective needs a weight above 0")
        return weights

    @property
    def name(self) -> str | None:
        """That of the only term, if its weight is 1."""
        (name, weight), *others = self.record().items()
        return name if weight == 1 and not others else None

    def record(self) -> dict[str, float]:
        return {name: weight for name, weight in self._asdict().items() if weight}

    def __str__(self) -> str:
        terms = (name if weight == 1 else f"{weight:.10g} {name}" for name, weight in self.record().items())
        return " + ".join(terms)

"""A bus of an AC network."""

from typing import NamedTuple, Self

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record


class Bus(NamedTuple):
    name: str
    v_min: float
    v_max: float
    """Per unit."""
    load: float = 0.0
    reactive_load: float = 0.0
    conductance: float = 0.0
    """The MW that it draws at 1 per unit."""
    shunt: float = 0.0
    """The MVAr that it gives at 1 per unit."""
    shunt_range: tuple[float, float] | None = None
    """Within which the shunt is chosen."""
    voltage: float = 1.0
    angle: float = 0.0
    """Per unit and degrees, from which a power flow starts."""

    @classmethod
    def of(cls, record: object) -> Self:
        given = fields.record(record, "bus", ("name", "v_min", "v_max"), tuple(cls._field_defaults))
        name = fields.text(given.pop("name"), "name")
        figures: Record = {
            key: fields.span(value, key) if key == "shunt_range" else fields.number(value, key)
            for key, value in given.items()
        }
        bus = cls(name, **figures)
        if not 0 <= bus.v_min <= bus.v_max or bus.v_max == 0:
            raise InputError(f"v_min {bus.v_min:g} and v_max {bus.v_max:g} leave no voltage above 0")
        if bus.voltage <= 0:
            raise InputError(f"voltage must be above 0, got {bus.voltage:g}")
        return bus

    def record(self) -> Record:
        return {key: value for key, value in self._asdict().items() if value != self._field_defaults.get(key)}

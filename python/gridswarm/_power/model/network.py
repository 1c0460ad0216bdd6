"""Buses and the lines between them, with the DC power flow's view of those. Loads belong to a case."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from gridswarm._base import fields
from gridswarm._base.arguments import Flags, Floats, Integers
from gridswarm._base.columns import Columns, plain_columns, records_of
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.fields import Record
from gridswarm._base.text import in_words, numbered
from gridswarm._power.model.couplers import Couplers

MAX_BUSES = 200_000
MAX_LINES = 400_000
DEFAULT_BASE_MVA = 100.0
_VANISHING_REACTANCE = 1e-40
"""Per unit. It stands for 0, so that lines without reactance share the flow around a loop of them evenly."""
_COUPLER_RATIO = 1e5
"""A coupler has this many times the susceptance of the weakest lines: its angles differ by mere rounding."""
SINGULAR = "the reactances of the lines cancel each other, so the injections do not determine the flows"


class Line(NamedTuple):
    """Angles are in degrees. The DC flow is ``base_mva (angle across - shift) / (reactance tap)``."""

    name: str
    start: str
    end: str
    reactance: float
    """Per unit."""
    limit: float = math.inf
    """MW in either direction or, on an AC network, MVA at either end."""
    tap: float = 1.0
    shift: float = 0.0
    angle_min: float = -math.inf
    angle_max: float = math.inf
    in_service: bool = True
    emergency_limit: float = 0.0
    """MW after the outage of another line. 0 stands for `limit`."""
    resistance: float = 0.0
    charging: float = 0.0
    """Per unit. Only an AC network has these two, and a tap that is chosen within a range."""
    tap_range: tuple[float, float] | None = None

    @classmethod
    def of(cls, record: object, position: int) -> Self:
        given = fields.record(record, "line", ("from", "to", "reactance"), ("name", *cls._field_defaults))
        name = fields.text(given.pop("name"), "name") if "name" in given else str(position)
        ends = fields.text(given.pop("from"), "from"), fields.text(given.pop("to"), "to")
        in_service = given.pop("in_service", True)
        if not isinstance(in_service, bool):
            raise InputError(f"in_service must be true or false, got {quoted(in_service)}")
        if given.get("limit") == math.inf:
            del given["limit"]
        figures: Record = {
            key: fields.span(value, key, above=0) if key == "tap_range" else fields.number(value, key)
            for key, value in given.items()
        }
        line = cls(name, *ends, **figures, in_service=in_service)
        for key in ("limit", "emergency_limit"):
            if getattr(line, key) < 0:
                raise InputError(f"{key} must be at least 0, got {getattr(line, key):g}")
        if in_service and line.tap == 0:
            raise InputError("its tap is 0; a line that is no transformer has a tap of 1")
        return line

    def record(self) -> Record:
        record = {"name": self.name, "from": self.start, "to": self.end, "reactance": self.reactance}
        rules = ((key, getattr(self, key), default) for key, default in self._field_defaults.items())
        return record | {key: value for key, value, default in rules if value != default}

    def __str__(self) -> str:
        return f"{self.name} ({self.start} to {self.end})"


def _column(figure: Callable[[Line], float], factor: float = 1.0) -> "cached_property[Floats]":
    return cached_property(lambda network: factor * np.fromiter(map(figure, network.lines), float))


@dataclass(frozen=True)
class Network:
    """Lines that are out of service keep their place in every column, and carry nothing."""

    buses: tuple[str, ...]
    lines: tuple[Line, ...]
    base_mva: float = DEFAULT_BASE_MVA
    is_ac: bool = False
    """Whether voltages and resistances count too, so that the DC power flow need not exist."""

    rating = _column(attrgetter("limit"))
    shift = _column(attrgetter("shift"), math.pi / 180)
    angle_min = _column(attrgetter("angle_min"), math.pi / 180)
    angle_max = _column(attrgetter("angle_max"), math.pi / 180)
    _reactance = _column(lambda line: line.reactance * line.tap if line.in_service else math.inf)

    def __post_init__(self) -> None:
        if len(self.place) < len(self.buses):
            twice = next(bus for at, bus in enumerate(self.buses) if self.place[bus] != at)
            raise InputError(f"bus {quoted(twice)} is listed twice")
        is_loose = self.ends.min(axis=0) < 0
        if is_loose.any():
            line = self.lines[is_loose.argmax()]
            unlisted = line.end if line.start in self.place else line.start
            raise InputError(f"line {line}: there is no bus {quoted(unlisted)}")
        if not self.is_ac:
            self._require_dc_flows()

    def _require_dc_flows(self) -> None:
        lower, upper = self.flow_range
        is_blocked = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
        if is_blocked.any():
            line = self.lines[is_blocked.argmax()]
            raise InputError(f"line {line}: no flow is within both its rating and its angle limits")
        if self.couplers is not None:
            is_short = np.abs(self.susceptance * self.couplers.shift) > fields.LARGEST
            if is_short.any():
                line = self.lines[is_short.argmax()]
                raise InputError(f"line {line} closes a loop that has a phase shift but no reactance")

    def record(self, loads: Sequence[float]) -> Record:
        return {
            "base_mva": self.base_mva,
            "buses": [{"name": bus, "load": load} for bus, load in zip(self.buses, loads, strict=True)],
            "lines": [line.record() for line in self.lines],
        }

    def notes(self) -> list[str]:
        """Where the data leave a flow open, and how it is then taken."""
        closing = [] if self.couplers is None else self.couplers.closing.tolist()
        ideal = [self.lines[at] for at in closing if self._reactance[at] == 0]
        if not ideal:
            return []
        return [
            f"lines without reactance form a loop, closed by {in_words(ideal)}; they are taken to share its "
            "flow as lines of one small reactance would"
        ]

    @cached_property
    def place(self) -> dict[str, int]:
        """The index of each bus."""
        return {bus: at for at, bus in enumerate(self.buses)}

    @cached_property
    def ends(self) -> Integers:
        """Two rows: the index of each line's first and second bus; 0 for a line that is out of service."""
        place = self.place.get
        starts = [place(line.start, -1) if line.in_service else 0 for line in self.lines]
        ends = [place(line.end, -1) if line.in_service else 0 for line in self.lines]
        return np.array([starts, ends], dtype=np.int64)

    @cached_property
    def susceptance(self) -> Floats:
        """MW per radian."""
        is_ideal = np.abs(self._reactance) < _VANISHING_REACTANCE
        return self.base_mva * (1 / np.where(is_ideal, _VANISHING_REACTANCE, self._reactance))

    @cached_property
    def coupler_susceptance(self) -> float:
        """MW per radian above which a line is a coupler. The weakest tenth may be lines that are open."""
        sizes = np.sort(np.abs(self.susceptance[self.in_service & (self._reactance != 0)]))
        return _COUPLER_RATIO * float(sizes[len(sizes) // 10] if len(sizes) else self.base_mva)

    @cached_property
    def couplers(self) -> Couplers | None:
        is_coupler = np.abs(self.susceptance) > self.coupler_susceptance
        if not is_coupler.any():
            return None
        return Couplers.of(len(self.buses), self.ends, self.susceptance, self.shift, is_coupler)

    @property
    def in_service(self) -> Flags:
        live: Flags = self.susceptance != 0
        return live

    @cached_property
    def flow_range(self) -> tuple[Floats, Floats]:
        """The least and greatest flow that each line's rating and angle limits allow, MW."""
        live = self.in_service
        ends = np.where(live, self.susceptance, 1) * ([self.angle_min, self.angle_max] - self.shift)
        at_min, at_max = np.where(np.abs(ends) > fields.LARGEST, np.copysign(math.inf, ends), ends)
        is_reversed = self.susceptance < 0
        lower = np.maximum(-self.rating, np.where(is_reversed, at_max, at_min))
        upper = np.minimum(self.rating, np.where(is_reversed, at_min, at_max))
        return np.where(live, lower, -math.inf), np.where(live, upper, math.inf)

    @cached_property
    def islands(self) -> Integers:
        """The island of each bus, numbered from 0 in the order of their first buses."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        links = coo_matrix((np.ones(len(self.lines)), self.ends.astype(np.int32)), (len(self.buses),) * 2)
        return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)

    @cached_property
    def bridges(self) -> Integers:
        """The lines whose loss would split an island.

        Lead the lines of a depth-first tree away from its root, and all others towards it. Then only a bridge
        joins buses that cannot reach each other (Robbins 1939).
        """
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components, depth_first_order

        def graph(start: Integers, end: Integers) -> Any:
            cells = start.astype(np.int32), end.astype(np.int32)
            return csr_matrix((np.ones(len(start)), cells), (len(self.buses),) * 2)

        # A chain through the islands' first buses lets one search reach them all, and closes no loop.
        firsts = np.unique(self.islands, return_index=True)[1]
        chained = np.hstack([self.ends, [firsts[:-1], firsts[1:]]])
        order, parent = depth_first_order(graph(*chained), 0, directed=False)
        upper, lower = order[np.sort(np.argsort(order)[self.ends], axis=0)]
        to_parent = np.flatnonzero(parent[lower] == upper)
        in_tree = np.zeros(len(self.lines), dtype=bool)
        in_tree[to_parent[np.unique(lower[to_parent], return_index=True)[1]]] = True  # one of parallel lines
        led = graph(np.where(in_tree, upper, lower), np.where(in_tree, lower, upper))
        part = connected_components(led, connection="strong")[1]
        return np.flatnonzero(part[upper] != part[lower])

    def island_name(self, island: int) -> str:
        members = [self.buses[at] for at in np.flatnonzero(self.islands == island)]
        return f"the island of {numbered('bus', members, 'buses')}"


def network_and_loads(record: object) -> tuple[Network, tuple[float, ...]]:
    """What a case file holds under "network". The loads are MW at each bus."""
    given = fields.record(record, "network", ("buses", "lines"), ("base_mva",))
    buses, loads = _buses(records_of(given["buses"], "buses", limit=MAX_BUSES))
    return network_between(buses, given), tuple(loads)


def network_between(buses: Sequence[str], given: Record, *, is_ac: bool = False) -> Network:
    """From the "lines" and any "base_mva" of a network's record."""
    lines = tuple(_lines(records_of(given["lines"], "lines", limit=MAX_LINES, may_be_empty=True)))
    base_mva = fields.number(given.get("base_mva", DEFAULT_BASE_MVA), "base_mva", above=0)
    return Network(tuple(buses), lines, base_mva, is_ac)


def _buses(items: list[Any] | Columns) -> list[list[Any]]:
    if columns := plain_columns(items, {"name": str, "load": 0.0}):
        return columns
    names, loads = [], []
    for position, item in enumerate(items, start=1):
        with fields.within(f"buses, entry {position}"):
            bus = fields.record(item, "bus", ("name",), ("load",))
            names.append(fields.text(bus["name"], "name"))
            loads.append(fields.number(bus.get("load", 0.0), "load"))
    return [names, loads]


def _lines(items: list[Any] | Columns) -> Iterator[Line]:
    columns = plain_columns(
        items, {"name": "", "from": str, "to": str, "reactance": float} | Line._field_defaults
    )
    cells = dict(zip(Line._fields, columns or (), strict=False))
    if columns and min(cells["limit"] + cells["emergency_limit"]) >= 0 and all(cells["tap"]):
        numbers = list(map(str, range(1, len(items) + 1)))
        if isinstance(items, Columns):
            columns[0] = columns[0] if "name" in items.cells else numbers
        else:
            columns[0] = [item.get("name", number) for item, number in zip(items, numbers, strict=True)]
        yield from map(Line._make, zip(*columns, strict=True))
        return
    for position, item in enumerate(items, start=1):
        try:
            yield Line.of(item, position)
        except InputError as error:
            has_ends = isinstance(item, Mapping) and "from" in item and "to" in item
            place = f"{item.get('name', position)} ({item['from']} to {item['to']})" if has_ends else position
            raise fields.placed(f"line {place}", error) from None

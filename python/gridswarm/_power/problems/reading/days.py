"""From the files of a problem over hours to the keys of its case: a fleet, and a market or a load."""

from dataclasses import dataclass
from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._io.formats.market import read_load, read_market
from gridswarm._io.formats.native import is_json, kind_of_case, read_case, require_kind
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.choices import Choices
from gridswarm._io.time.series import Period
from gridswarm._power.model.case_file import ABOUT_KEYS, without_known_values
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.problems.reading.sources import (
    Loaded,
    dispatch_record,
    fleet_record,
    named,
    place,
    with_losses,
)

_COMMITMENT_KEYS = ("price", "demand", "reserve", "renewables", "strict_ramps")
_NEEDS = "a market or a load: --market FILE or --load FILE (in Python, market=... or load=...)"


@dataclass(frozen=True)
class Reading:
    """How the user wants the files to be read, and the notes that reading them gives."""

    quadratic: str | None
    period: Record
    """The day, start and end to choose from a series."""
    choices: Choices
    notes: list[str]

    def load(self, source: Any) -> Any:
        """MW in each hour, from a table or as they are given."""
        is_table = (
            isinstance(source, str)
            or hasattr(source, "__fspath__")
            or hasattr(source, "columns")
            or hasattr(source, "read")
        )
        if is_table:
            return read_load(source, Period.of(**self.period), self.notes, self.choices)
        self.refuse_period()
        return source

    def refuse_period(self) -> None:
        if any(value is not None for value in self.period.values()):
            raise InputError("a day or period is chosen from a file of prices or load, but none is given")


def commitment_record(source: Any, market: Any, load: Any, reserve: Any, reading: Reading) -> Record:
    """The keys of a commitment case. A `market`, a `load` or a `reserve` replaces that of a case file."""
    if market is not None and load is not None:
        raise InputError("give either a market to sell in or a load to meet, not both")
    record = fleet_record(
        source, "commitment", reading.quadratic, _COMMITMENT_KEYS, reading.notes, reading.choices
    )
    fleet = {key: record[key] for key in ("units", "strict_ramps") if key in record}
    if market is not None:
        record = fleet | read_market(market, Period.of(**reading.period), reading.notes, reading.choices)
    elif load is not None:
        kept = {key: record[key] for key in ("reserve", "renewables") if key in record}
        record = fleet | kept | {"demand": reading.load(load)}
    elif not is_json(source):
        raise InputError(f"a table of units needs {_NEEDS}")
    else:
        reading.refuse_period()
        if "price" not in record and not isinstance(record.get("demand"), list):
            require_kind(place(source), "dispatch" if "demand" in record else None, "commitment")
            raise InputError(f"{place(source)}: the case lacks price and demand, so it needs {_NEEDS}")
    if reserve is not None:
        record = without_known_values(record) | {"reserve": reserve}
    return named(source, record)


def dynamic_record(source: Any, load: Any, reading: Reading) -> Record:
    """The keys of a dynamic dispatch. A `load` replaces the demand of a case."""
    if load is not None and kind_of_source(source) != "dynamic_dispatch":
        record = dispatch_record(source, 0.0, reading.quadratic, reading.notes, reading.choices)
        if "network" in record or record.get("objective", "cost") != "cost":
            raise InputError(
                f"{place(source)}: a dynamic dispatch has no network, and no other objective than the cost"
            )
    elif is_json(source):
        case = read_case(source, reading.notes, kind="dynamic_dispatch")
        with fields.within(place(source)):
            record = named(source, fields.record(case, "case", ["units", "demand"], ["losses", *ABOUT_KEYS]))
    else:
        raise InputError("a table of units needs a load: --load FILE (in Python, load=...)")
    if load is not None:
        return without_known_values(record) | {"demand": reading.load(load)}
    reading.refuse_period()
    return record


def kind_of_source(source: Any) -> str | None:
    return kind_of_case(source) if is_json(source) else None


def read_commitment(
    path: Any, context: Context, *, market: Any, load: Any, reserve: Any, quadratic: str | None
) -> Loaded[CommitmentCase]:
    reading = Reading(quadratic, context.period, context.choices, context.notes)
    record = commitment_record(path, market, load, reserve, reading)
    echo = context.choices.finish()
    with fields.within(place(path)):
        return Loaded(CommitmentCase.of(record), record, place(path), echo)


def read_dynamic(
    path: Any, load: Any, losses: Any, context: Context, *, quadratic: str | None, base_mva: float | None
) -> Loaded[DynamicCase]:
    if base_mva is not None and losses is None:
        raise InputError("base_mva (--base-mva) applies only to losses that are given beside it")
    record = dynamic_record(path, load, Reading(quadratic, context.period, context.choices, context.notes))
    with fields.within(place(path)):
        case = DynamicCase.of(record)
    if losses is not None:
        case, record = with_losses(case, losses, base_mva, context.notes), without_known_values(record)
    return Loaded(case, record, place(path), context.choices.finish())

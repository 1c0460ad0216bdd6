"""The files of a problem over hours."""

from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._io.cases.case_file import without_known_values
from gridswarm._io.cases.days import commitment_record, dynamic_record
from gridswarm._io.cases.sources import (
    place,
)
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.refusal import read_or_refuse
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.problems.reading.loaded import Loaded, with_losses


def read_commitment(
    path: Any, context: Context, *, market: Any, load: Any, reserve: Any, quadratic: str | None
) -> Loaded[CommitmentCase]:
    record = read_or_refuse(
        lambda context: commitment_record(path, market, load, reserve, quadratic, context), context
    )
    echo = context.finish()
    with fields.within(place(path)):
        return Loaded(CommitmentCase.of(record), record, place(path), echo)


def read_dynamic(
    path: Any, load: Any, losses: Any, context: Context, *, quadratic: str | None, base_mva: float | None
) -> Loaded[DynamicCase]:
    if base_mva is not None and losses is None:
        raise InputError("base_mva (--base-mva) applies only to losses that are given beside it")
    record = read_or_refuse(lambda context: dynamic_record(path, load, quadratic, context), context)
    with fields.within(place(path)):
        case = DynamicCase.of(record)
    if losses is not None:
        case, record = with_losses(case, losses, base_mva, context), without_known_values(record)
    return Loaded(case, record, place(path), context.finish())

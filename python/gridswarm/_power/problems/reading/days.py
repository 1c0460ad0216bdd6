"""The files of a problem over hours."""

from typing import Any, cast

import numpy as np

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._io.cases.case_file import checked_time, without_known_values
from gridswarm._io.cases.days import Day, Given, day_record
from gridswarm._io.cases.sources import file_name, place
from gridswarm._io.formats.pypsa_folder import folder_files, is_pypsa
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.refusal import read_or_refuse
from gridswarm._io.time.horizon import step_flag
from gridswarm._power.model.commitment import CommitmentCase
from gridswarm._power.model.day_ahead import BESIDE_BLOCKS, DayAheadCase, commitment_case, dynamic_case
from gridswarm._power.model.dynamic import DynamicCase
from gridswarm._power.model.tolerances import CHECK_TOLERANCE_MW
from gridswarm._power.problems.reading.loaded import Loaded, with_losses


def read_commitment(path: Any, given: Given, context: Context) -> Loaded[CommitmentCase]:
    if given.base_mva is not None and given.lines is None:
        raise InputError("base_mva (--base-mva) applies only to lines that are given beside it")
    day = read_or_refuse(lambda context: day_record(path, "commitment", given, context), context)
    echo, where = context.finish(), _place(path, given)
    with fields.within(where):
        case = commitment_case(day.record)
        about = day.record | {"time": checked_time(day.record, case.hours)}
    context.notes += _notes(day, case)
    return Loaded(case, about, where, echo, files=_files(path))


def read_dynamic(path: Any, losses: Any, given: Given, context: Context) -> Loaded[DynamicCase]:
    if given.base_mva is not None and losses is None and given.lines is None:
        raise InputError("base_mva (--base-mva) applies only to losses or lines that are given beside it")
    day = read_or_refuse(lambda context: day_record(path, "dispatch", given, context), context)
    where = _place(path, given)
    with fields.within(where):
        case = dynamic_case(day.record)
        about = day.record | {"time": checked_time(day.record, len(case.demand))}
        if isinstance(case, DayAheadCase) and case.market.reserve.any():
            raise InputError("a dispatch holds no reserve; that takes `gridswarm commit`")
    if losses is not None:
        if isinstance(case, DayAheadCase):
            raise InputError(f"--losses would change the answer, but {BESIDE_BLOCKS} does not model them")
        case, about = with_losses(case, losses, given.base_mva, context), without_known_values(about)
    context.notes += _notes(day, case)
    return Loaded(cast(DynamicCase, case), about, where, context.finish(), files=_files(path))


def _place(path: Any, given: Given) -> str:
    return (file_name(given.storage) or "storage") if path is None else place(path)


def _files(path: Any) -> tuple[str, ...]:
    return folder_files(path) if is_pypsa(path) else ()


def _notes(day: Day, case: CommitmentCase | DynamicCase) -> list[str]:
    grid = case.grid if isinstance(case, DayAheadCase) else None
    return [*(grid.network.notes() if grid else ()), *_hidden_peaks(day, case)]


def _hidden_peaks(day: Day, case: CommitmentCase | DynamicCase) -> list[str]:
    """Where a step's mean load can be served, and a part of that step cannot."""
    if day.horizon is None or day.peaks is None or day.horizon.written_step >= day.horizon.step:
        return []
    most = case.fleet.p_max.sum() + np.zeros(len(day.peaks))
    if isinstance(case, DayAheadCase):
        most = case.limits[1].sum(axis=0) + case.stores.power.sum(axis=0)
    if isinstance(case, CommitmentCase):
        most += sum(source.p_max for source in case.market.renewables)
    is_hidden = (day.peaks > most + CHECK_TOLERANCE_MW) & (case.demand <= most + CHECK_TOLERANCE_MW)
    if not is_hidden.any():
        return []
    at, others = int(np.where(is_hidden, day.peaks - most, 0.0).argmax()), int(is_hidden.sum()) - 1
    return [
        f"{day.horizon.name}: averaging hides a peak of {day.peaks[at]:,.6g} MW "
        f"({day.horizon.line.when(at)}), above the {most[at]:,.6g} MW that the fleet can give"
        + (f", and {others:,} more like it" if others else "")
        + f"; --step {step_flag(day.horizon.written_step)} keeps the file's steps"
    ]

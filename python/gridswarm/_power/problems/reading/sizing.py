"""The files of a site."""

import os
from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._io.cases import sources
from gridswarm._io.cases.case_file import about, checked_time
from gridswarm._io.formats.native import is_json
from gridswarm._io.reading.context import Context
from gridswarm._io.reading.refusal import read_or_refuse
from gridswarm._power.model.sizing import SizingCase
from gridswarm._power.problems.reading.loaded import Loaded


def read_sizing(path: Any, context: Context, *, weather: Any, load: Any, prices: Any) -> Loaded[SizingCase]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a site file or JSON case, got {type(path).__name__}")
    given = {"weather": weather, "load": load, "prices": prices, **context.period}
    given = {key: value for key, value in given.items() if value is not None}

    def read(context: Context) -> tuple[Record, list[Any]]:
        if not is_json(path):
            return sources.site_record(path, given, context)
        record = sources.saved_site_record(path, context.notes)
        if given:
            with fields.within(os.fspath(path)):
                complete = about(record) | SizingCase.of(record).record()
            record = sources.with_series(complete, given, context)
        return record, [weather, load, prices]

    record, opened = read_or_refuse(read, context)
    echo = context.finish()
    with fields.within(os.fspath(path)):
        case = SizingCase.of(record)
        record["time"] = checked_time(record, case.site.steps)
    files = (path, *(file for file in opened if isinstance(file, os.PathLike)))
    return Loaded(case, record, os.fspath(path), echo, files=files)

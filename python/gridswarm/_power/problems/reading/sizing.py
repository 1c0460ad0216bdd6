"""The files of a site."""

import os
from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._io.formats.native import is_json
from gridswarm._io.reading.context import Context
from gridswarm._power.model.case_file import about
from gridswarm._power.model.sizing import SizingCase
from gridswarm._power.problems.reading import sources
from gridswarm._power.problems.reading.sources import Loaded


def read_sizing(path: Any, context: Context, *, weather: Any, load: Any, prices: Any) -> Loaded[SizingCase]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a site file or JSON case, got {type(path).__name__}")
    notes, choices = context.notes, context.choices
    given = {"weather": weather, "load": load, "prices": prices, **context.period}
    given = {key: value for key, value in given.items() if value is not None}
    if is_json(path):
        record, opened = sources.saved_site_record(path, notes), [weather, load, prices]
        if given:
            with fields.within(os.fspath(path)):
                complete = about(record) | SizingCase.of(record).record()
            record = sources.with_series(complete, given, notes, choices)
    else:
        record, opened = sources.site_record(path, given, notes, choices)
    echo = choices.finish()
    with fields.within(os.fspath(path)):
        case = SizingCase.of(record)
    files = (path, *(file for file in opened if isinstance(file, os.PathLike)))
    return Loaded(case, record, os.fspath(path), echo, files=files)

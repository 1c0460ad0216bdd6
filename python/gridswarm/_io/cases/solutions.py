"""The solutions that `--check` takes, in the forms that `check` does."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import MAX_UNITS
from gridswarm._base.text import plural
from gridswarm._io.formats.native import is_json, read_answer
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.text import FilePath


def outputs_in(path: FilePath, names: Sequence[str]) -> list[float]:
    """MW for each of the units `names`."""
    from gridswarm._io.formats.outputs import read_outputs, read_sheet_outputs

    with Context() as context:
        found = read_sheet_outputs(path, names) or read_outputs(path, names, context.notes)
    with fields.within(os.fspath(path)):
        outputs = fields.numbers(found, "the list of outputs", limit=MAX_UNITS)
        if len(outputs) != len(names):
            raise InputError(f"{plural(len(outputs), 'output')} for {plural(len(names), 'unit')}")
    return outputs


def operating_point_in(path: FilePath, controls: Sequence[str], names: Mapping[str, Sequence[str]]) -> Any:
    """The `controls` of an AC network, or a whole schedule of the elements with these `names`."""
    from gridswarm._io.formats.operating_points import read_operating_point

    with Context() as context:
        return read_operating_point(path, controls, names, context.notes)


def hourly_outputs_in(path: FilePath, names: Sequence[str], hours: int) -> Any:
    """MW as ``[unit][hour]``."""
    from gridswarm._io.formats.plans import read_schedule

    with Context() as context:
        return read_schedule(path, names, hours, context.notes)


def schedule_in(path: FilePath, names: Sequence[str], hours: int) -> Any:
    """A commitment's whole schedule, or its MW as ``[unit][hour]``."""
    with Context() as context:
        found = read_answer(path, context.notes) if is_json(path) else None
    if isinstance(found, dict) and {"on", "output"} <= found.keys():
        return found
    return hourly_outputs_in(path, names, hours)


def design_in(path: FilePath, capacities: Sequence[str], flows: Sequence[str]) -> Any:
    """A list of the `capacities` or, if the file has the `flows` too, a mapping of both."""
    from gridswarm._io.formats.plans import read_design

    with Context() as context:
        return read_design(path, capacities, flows, context.notes)

"""The case file: a problem's data, and what is said about them."""

import os
from collections.abc import Mapping
from typing import Any

from gridswarm._base import fields
from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._base.output import to_json, write_text
from gridswarm._base.text import plural
from gridswarm._io.formats.native import FORMAT_VERSION
from gridswarm._io.tables.grid import MAX_ROWS

ABOUT_KEYS = (
    "name",
    "source",
    "notes",
    "label",
    "constructed",
    "currency",
    "optimum",
    "best_known",
    "fixed_capacity_checks",
    "time",
)
"""The keys that no solver reads."""


def about(case: Mapping[str, Any]) -> Record:
    return {key: case[key] for key in ABOUT_KEYS if case.get(key) is not None}


def checked_time(case: Mapping[str, Any], count: int) -> list[str] | None:
    """A case's time stamps, of which each of its `count` steps needs one."""
    if case.get("time") is None:
        return None
    stamps = [
        fields.text(stamp, "a time stamp") for stamp in fields.items(case["time"], "time", limit=MAX_ROWS)
    ]
    if len(stamps) != count:
        raise InputError(f"time has {plural(len(stamps), 'stamp')}, but the case has {plural(count, 'step')}")
    return stamps


def without_known_values(case: Mapping[str, Any]) -> Record:
    """For a case whose data have been changed, so that its optimum or best known value no longer holds."""
    return {key: value for key, value in case.items() if key not in ("optimum", "best_known")}


def write_case(path: str | os.PathLike[str], kind: str, case: Mapping[str, Any]) -> None:
    if not str(path).lower().endswith(".json"):
        raise InputError(f"cannot write {path}: the name of a case must end in .json")
    write_text(path, to_json({"version": FORMAT_VERSION, "kind": kind, **case}, indent=1))

"""The case file: a problem's data, and what is said about them."""

import os
from collections.abc import Mapping
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._base.fields import Record
from gridswarm._base.output import to_json, write_text
from gridswarm._io.formats.native import FORMAT_VERSION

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
)
"""The keys that no solver reads."""


def about(case: Mapping[str, Any]) -> Record:
    return {key: case[key] for key in ABOUT_KEYS if key in case}


def without_known_values(case: Mapping[str, Any]) -> Record:
    """For a case whose data have been changed, so that its optimum or best known value no longer holds."""
    return {key: value for key, value in case.items() if key not in ("optimum", "best_known")}


def write_case(path: str | os.PathLike[str], kind: str, case: Mapping[str, Any]) -> None:
    if not str(path).lower().endswith(".json"):
        raise InputError(f"cannot write {path}: the name of a case must end in .json")
    write_text(path, to_json({"version": FORMAT_VERSION, "kind": kind, **case}, indent=1))

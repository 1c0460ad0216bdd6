"""The native case format: one JSON object with a version."""

import json
import os
import re
from typing import Any

from gridswarm._errors import InputError
from gridswarm._readers.text import FilePath, quoted, read_text

FORMAT_VERSION = 1

# A string, which stays, or what editors leave in JSON: a // comment, or a comma before a closing bracket.
_STRING_OR_LITTER = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//[^\n]*+|,(?=\s*+[\]}])')


def is_json(source: object) -> bool:
    """Whether `source` is the path of a JSON file."""
    return isinstance(source, str | os.PathLike) and str(source).lower().endswith(".json")


def read_json(path: FilePath, notes: list[str] | None = None) -> Any:
    """Any JSON value from a file."""
    text, name = read_text(path, notes), os.fspath(path)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{name}: the key {quoted(key)} appears twice in one object")
            found[key] = value
        return found

    decoder = json.JSONDecoder(object_pairs_hook=without_repeats, strict=False)
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError:
            return decoder.decode(_STRING_OR_LITTER.sub(lambda match: match[1] or " ", text))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not JSON ({error.msg})"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{name}: the JSON is nested too deeply, or a number in it is too long") from None


def read_case(path: FilePath, notes: list[str] | None = None) -> dict[str, Any]:
    """A case in a format version that this release reads, without its `version` key."""
    case = read_json(path, notes)
    if not isinstance(case, dict):
        raise InputError(f"{os.fspath(path)}: a case is one JSON object, {{...}}, not {quoted(case)}")
    version = case.pop("version", FORMAT_VERSION)
    if isinstance(version, bool) or version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{os.fspath(path)}: the case has format version {quoted(version)}, but this release reads "
            f"version {FORMAT_VERSION}; a newer gridswarm may read it"
        )
    return case

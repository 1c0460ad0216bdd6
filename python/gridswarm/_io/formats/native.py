"""The native case format: one JSON object with a version and a kind."""

import json
import os
import re
from contextlib import suppress
from typing import Any

from gridswarm._base.errors import InputError, quoted, unknown
from gridswarm._io.tables.text import FilePath, read_text

FORMAT_VERSION = 1
COMMANDS = {
    "dispatch": "dispatch",
    "dynamic_dispatch": "dispatch",
    "commitment": "commit",
    "sizing": "size",
    "opf": "opf",
}
"""The command that takes each kind of case."""
_CASE_KEYS = {"profiles", "thermal_generators"}

# A string, which stays, or what editors leave in JSON: a // comment, or a comma before a closing bracket.
_STRING_OR_LITTER = re.compile(r'("(?>(?:[^"\\\n]++|\\.)*)"?)|//[^\n]*+|,(?=\s*+[\]}])')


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


def require_kind(name: object, found: str | None, wanted: str | None) -> None:
    """Refuse a case of the kind `found`, saying which command takes it."""
    if wanted and found and found != wanted:
        what = "an AC optimal power flow" if found == "opf" else f"a {found.replace('_', ' ')}"
        raise InputError(
            f"{name}: this is {what} case, for `gridswarm {COMMANDS[found]}` (in Python, gridswarm.problem)"
        )


def kind_of_file(source: object) -> str | None:
    """The one kind of case that a file's format can hold, if its name tells."""
    suffix = os.path.splitext(source)[1].lower() if isinstance(source, str | os.PathLike) else ""
    return {".m": "dispatch", ".toml": "sizing"}.get(suffix)


def kind_of_whole_case(path: FilePath) -> str | None:
    """The kind of case in a file, or None for a table, which may be JSON too."""
    if not is_json(path):
        return kind_of_file(path)
    with suppress(InputError):  # the reader of tables will say what is wrong
        case = read_json(path)
        if isinstance(case, dict) and (isinstance(case.get("units"), list) or case.keys() & _CASE_KEYS):
            return _kind_or_default(*_kind_and_case(case, os.fspath(path)))
    return None


def _kind_by_keys(case: dict[str, Any]) -> str | None:
    """Case files of 0.1.0 do not say their kind."""
    buses = case["network"].get("buses") if isinstance(case.get("network"), dict) else None
    if isinstance(buses, list) and any(isinstance(bus, dict) and "v_min" in bus for bus in buses):
        return "opf"
    if "profiles" in case and not case.keys() & {"units", "price"}:
        return "sizing"
    if case.keys() & {"price", "reserve", "thermal_generators"}:
        return "commitment"
    units = case.get("units")
    keys = (
        {key for unit in units if isinstance(unit, dict) for key in unit}
        if isinstance(units, list)
        else set()
    )
    if not isinstance(case.get("demand"), list):
        return "dispatch" if "fuels" in keys else None
    if keys & {"startup_cost", "min_up", "min_down", "initial_hours"}:
        return "commitment"
    return "dynamic_dispatch" if keys & {"fuels", "valve_amplitude", "zones"} or "losses" in case else None


def read_answer(path: FilePath, notes: list[str]) -> Any:
    """A solution in JSON, which may be a whole result unless that found none."""
    found = read_json(path, notes)
    if isinstance(found, dict) and found.get("success") is False and found.get("fun", 0) is None:
        raise InputError(f"{os.fspath(path)}: this result has no solution to check")
    return found


def read_case(path: FilePath, notes: list[str] | None = None, kind: str | None = None) -> dict[str, Any]:
    """A case of the given `kind`, in a format version that this release reads, without those two keys."""
    found, case = _kind_and_case(read_json(path, notes), os.fspath(path))
    require_kind(os.fspath(path), found, kind)
    return case


def kind_of_case(path: FilePath) -> str:
    return _kind_or_default(*_kind_and_case(read_json(path), os.fspath(path)))


def _kind_or_default(kind: str | None, case: dict[str, Any]) -> str:
    return kind or ("dynamic_dispatch" if isinstance(case.get("demand"), list) else "dispatch")


def _kind_and_case(case: Any, name: str) -> tuple[str | None, dict[str, Any]]:
    if not isinstance(case, dict):
        raise InputError(f"{name}: a case is one JSON object, {{...}}, not {quoted(case)}")
    if {"x", "fun"} <= case.keys():
        raise InputError(f"{name}: this is a result, not a case; --check takes it beside its case")
    version = case.pop("version", FORMAT_VERSION)
    if isinstance(version, bool) or version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{name}: the case has format version {quoted(version)}, but this release reads "
            f"version {FORMAT_VERSION}; a newer gridswarm may read it"
        )
    kind = case.pop("kind", None)
    if kind is not None and kind not in list(COMMANDS):
        raise InputError(f"{name}: {unknown('kind', kind, COMMANDS)}")
    return kind or _kind_by_keys(case), case

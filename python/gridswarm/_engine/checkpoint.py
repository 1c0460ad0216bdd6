"""The head of a checkpoint file, which says whose evaluations follow. The engine reads and writes those."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridswarm import _core
from gridswarm._base.errors import InputError, quoted
from gridswarm._base.output import replacing

FORMAT = 1
_FIRST_LINE = b"gridswarm checkpoint\n"


@dataclass(frozen=True)
class Subject:
    """What a run is about, as far as a file can say."""

    # Must be the same for a run to go on.
    facts: Mapping[str, Any]
    # Changes with the objective's code, but also with much else, such as a count of its calls. So a
    # change only has one stored point evaluated again. None stands for code that cannot be told apart.
    code: str | None = ""


@dataclass(frozen=True)
class Journal:
    """A checkpoint that is ready for the engine."""

    path: Path
    header_bytes: int
    is_in_doubt: bool
    seed: int


def open_checkpoint(
    path: Path, subject: Subject, seed: int, *, is_seed_free: bool, is_noisy: bool
) -> Journal:
    """Starts the file, or makes sure that it is this call's. A call without a seed takes the file's."""
    call = {"format": FORMAT, "version": _core.__version__, "seed": seed, **subject.facts}
    call = json.loads(json.dumps(call, default=_plain))
    found = _read_header(path)
    if found is None:
        header = _FIRST_LINE + json.dumps({"call": call, "code": subject.code}).encode() + b"\n"
        with replacing(path) as scratch:
            scratch.write_bytes(header)
        return Journal(path, len(header), False, seed)
    stored, code, header_bytes = found
    if is_seed_free and type(stored.get("seed")) is int and 0 <= stored["seed"] < 2**64:
        call["seed"] = stored["seed"]
    if stored.get("version") == "0.2.0":  # a seed still gives the points that it gave then
        call["version"] = "0.2.0"
    differences = [_difference(key, stored.get(key), call.get(key)) for key in stored | call]
    if any(differences):
        raise InputError(
            f"the checkpoint {path} is from another call: {'; '.join(filter(None, differences))}. "
            "Repeat that call, or give another file"
        )
    is_in_doubt = not is_noisy and (subject.code is None or code != subject.code)
    return Journal(path, header_bytes, is_in_doubt, call["seed"])


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else f"<{type(value).__name__}>"


def _read_header(path: Path) -> tuple[dict[str, Any], object, int] | None:
    """The call, its code and the header's length; None if there is no evaluation to lose."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"the checkpoint {path} is not an ordinary file")
        with path.open("rb") as file:
            first = file.read(len(_FIRST_LINE))
            if not _FIRST_LINE.startswith(first):
                raise InputError(f"{path} is not a checkpoint, and is left as it is; give another file")
            line = file.readline()
            if not file.read(1):
                return None
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    try:
        header = json.loads(line)
        return dict(header["call"]), header["code"], len(first) + len(line)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"the head of the checkpoint {path} is damaged") from None


def _difference(name: str, then: Any, now: Any) -> str | None:
    """Where two values first differ, in words."""
    if then == now or json.dumps(then) == json.dumps(now):  # NaN differs from itself
        return None
    if isinstance(then, dict) and isinstance(now, dict):
        parts = (_difference(f"{name}[{key!r}]", then.get(key), now.get(key)) for key in then | now)
        return next(filter(None, parts), None)
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        parts = (_difference(f"{name}[{k}]", *pair) for k, pair in enumerate(zip(then, now, strict=True)))
        return next(filter(None, parts), None)
    return f"{name} was {quoted(then)} and is now {quoted(now)}"

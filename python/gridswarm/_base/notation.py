"""Settings as text: ``KEY=VALUE``, alone or in a problem's or method's ``[LABEL=]NAME[:KEY=VALUE]...``."""

import datetime as dt
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from gridswarm._base.errors import InputError, quoted

_LAST_SETTING = re.compile(r"(.*):(\s*[A-Za-z_][\w-]*\s*=[^=]*)", re.DOTALL)
# A folder, file or line named 007 is not the number 7.
_PATH_KEYS = ("data", "losses", "outages")


@dataclass(frozen=True)
class Notation:
    name: str
    settings: Mapping[str, Any]
    label: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Notation":
        settings: dict[str, Any] = {}
        while found := _LAST_SETTING.fullmatch(text):
            text = found[1]
            settings = parse_options([found[2]]) | settings
        label, equals, name = text.rpartition("=")
        return cls(name.strip(), settings, label.strip() if equals else None)

    @property
    def unlabelled(self) -> str:
        values = (value if isinstance(value, str) else json.dumps(value) for value in self.settings.values())
        return self.name + "".join(
            f":{key}={value}" for key, value in zip(self.settings, values, strict=True)
        )

    def __str__(self) -> str:
        return self.unlabelled if self.label is None else f"{self.label}={self.unlabelled}"


def split_pair(pair: str, flag: str, form: str = "NAME=VALUE") -> tuple[str, str]:
    """The text on each side of the first equals sign. `flag` and `form` are for the message."""
    key, equals, text = pair.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} takes {form}, got {pair!r}")
    return key.strip(), text.strip()


def parse_options(pairs: Iterable[str] | None) -> dict[str, Any]:
    """Each value is JSON, true or false in any case, a number as Python writes it, or else text."""
    split = (split_pair(pair, "--option") for pair in pairs or ())
    return {key: _value(text, is_path=key in _PATH_KEYS) for key, text in split}


def _value(text: str, *, is_path: bool) -> Any:
    with suppress(ValueError):
        if not (is_path and text.isdecimal()):
            return json.loads(text)
    if is_path:
        return text
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def hours_of_step(step: object) -> float:
    """From text such as "15min", a timedelta, or a share of an hour. None is an hour."""
    hours = 1.0 if step is None else 0.0
    if isinstance(step, dt.timedelta):
        hours = step.total_seconds() / 3600
    elif isinstance(step, int | float) and not isinstance(step, bool) and step <= 1:
        hours = float(step)
    elif found := re.fullmatch(
        r"(\d{1,6}(?:\.\d+)?) ?(m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?)", str(step).strip().lower()
    ):
        hours = float(found[1]) / (60 if found[2][0] == "m" else 1)
    if not 1 / 60 <= hours <= 24:
        raise InputError(f"step must be a length from 1min to 24h, such as '15min'; got {quoted(step)}")
    return hours

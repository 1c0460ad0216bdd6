"""What a user says about their files, and the error that tells them what more to say."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from gridswarm._base.errors import InputError, quoted

IGNORE = "ignore"
"""The field that a column is given so that it may be left out."""

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


class Choice(NamedTuple):
    """One option, such as `--column FIELD=HEADER`. `--fill 2h` has no `left`."""

    flag: str
    left: str = ""
    right: str = ""

    def __str__(self) -> str:
        if self.left:
            return f"{self.flag} {shell_word(f'{self.left}={self.right}')}"
        return f"{self.flag} {shell_word(self.right)}" if self.right else self.flag


class Refusal(InputError):
    """A file that cannot be read until more is said. `remedy` is the likeliest thing to say."""

    def __init__(self, message: str, remedy: Iterable[Choice] = ()) -> None:
        super().__init__(message)
        self.remedy = tuple(remedy)


@dataclass(frozen=True)
class Choices:
    """One object serves all the files of a problem. Each choice applies to the files that it fits."""

    columns: tuple[Choice, ...] = ()
    where: tuple[Choice, ...] = ()
    timezone: str | None = None
    day_first: bool | None = None
    values: tuple[Choice, ...] = ()
    fill: int = 0
    """Seconds."""
    is_zone_of_site: bool = False
    """Whether `timezone` is a site file's, which tells where the site is and nothing of a market's clock."""
    used: set[Choice] = field(default_factory=set, compare=False, repr=False)
    misses: dict[Choice, list[str]] = field(default_factory=dict, compare=False, repr=False)
    """Why each file had no use for a choice."""

    @classmethod
    def of(
        cls,
        columns: object = None,
        where: object = None,
        timezone: object = None,
        day_first: object = None,
        month_first: object = None,
        values: object = None,
        fill: object = None,
    ) -> Self:
        """The choices that the arguments of a `read` make."""
        for name, value in (("day_first", day_first), ("month_first", month_first)):
            if not isinstance(value, bool | None):
                raise InputError(f"{name} must be true or false, got {quoted(value)}")
        if day_first is not None and day_first == month_first:
            raise InputError("either the day or the month comes first; give one of day_first and month_first")
        order = day_first if month_first is None else not month_first
        return cls(
            _pairs(columns, "--column", "columns", "{'price': 'SYS'}"),
            _pairs(where, "--where", "where", "{'Name': 'WEST'}"),
            None if timezone is None else str(timezone),
            None if order is None else bool(order),
            _pairs(values, "--set", "values", "{'temperature': 25}"),
            0 if fill is None else _seconds(fill),
        )

    def over(self, site: "Choices") -> Self:
        """These choices, and those of a site file on which they are silent."""

        def merged(own: tuple[Choice, ...], others: tuple[Choice, ...]) -> tuple[Choice, ...]:
            decided = {choice.left.casefold() for choice in own} - {IGNORE}
            return own + tuple(choice for choice in others if choice.left.casefold() not in decided)

        return replace(
            self,
            columns=merged(self.columns, site.columns),
            where=merged(self.where, site.where),
            values=merged(self.values, site.values),
            timezone=self.timezone or site.timezone,
            is_zone_of_site=self.timezone is None,
            day_first=site.day_first if self.day_first is None else self.day_first,
            fill=self.fill or site.fill,
        )

    def with_more(self, more: Iterable[Choice]) -> Self:
        """These choices and some more, as yet unused."""
        found = replace(self, used=set(), misses={})
        for choice in more:
            match choice.flag:
                case "--column":
                    found = replace(found, columns=(*found.columns, choice))
                case "--where":
                    found = replace(found, where=(*found.where, choice))
                case "--set":
                    found = replace(found, values=(*found.values, choice))
                case "--fill":
                    found = replace(found, fill=_seconds(choice.right))
                case "--timezone":
                    found = replace(found, timezone=choice.right)
                case "--day-first":
                    found = replace(found, day_first=True)
        return found

    def miss(self, choice: Choice, reason: str) -> None:
        self.misses.setdefault(choice, []).append(reason)

    def lets_go(self, name: str) -> bool:
        """Whether `--column ignore=` names a file, a sheet or a row's label."""
        named = {
            one
            for one in self.columns
            if (one.left.lower(), one.right.casefold()) == (IGNORE, name.casefold())
        }
        self.used.update(named)
        return bool(named)

    def finish(self) -> None:
        """A choice that no table had a use for is an error."""
        for choice in (*self.columns, *self.where, *self.values):
            if choice not in self.used:
                reasons = dict.fromkeys(self.misses.get(choice, ["no table was read"]))
                raise InputError(f"{choice} fits no file: {'; '.join(reasons)}")


def either(*choices: Choice) -> str:
    return " or ".join(map(str, choices))


def shell_word(text: str) -> str:
    """A word as it is typed in a shell. cmd.exe knows only double quotes."""
    if re.fullmatch(r"[\w@+=:./-][\w@+=:./#-]*", text, re.ASCII):
        return text
    if os.name == "nt":
        return '"' + text.replace('"', '\\"') + '"'
    return "'" + text.replace("'", "'\"'\"'") + "'"


def _seconds(fill: object) -> int:
    if isinstance(fill, dt.timedelta) and fill >= dt.timedelta():
        return round(fill.total_seconds())
    found = re.fullmatch(
        r"(\d{1,6}(?:\.\d+)?) ?(s|min(?:ute)?s?|h(?:(?:ou)?rs?)?|d(?:ays?)?)", str(fill).lower()
    )
    if not found:
        raise InputError(f"fill must be a length of time such as '30min', '2h' or '1d', got {quoted(fill)}")
    return round(float(found[1]) * _SECONDS[found[2][0]])


def _pairs(given: object, option: str, name: str, example: str) -> tuple[Choice, ...]:
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a mapping such as {example}, got {quoted(given)}")
    pairs: list[Choice] = []
    for left, rights in given.items():
        if isinstance(rights, Mapping):  # TOML makes a table of fuel_price.gas = 25
            pairs += _pairs({f"{left}.{key}": value for key, value in rights.items()}, option, name, example)
            continue
        several = rights if isinstance(rights, list | tuple | set) else [rights]
        pairs += [Choice(option, str(left).strip(), str(right).strip()) for right in several]
    return tuple(pairs)

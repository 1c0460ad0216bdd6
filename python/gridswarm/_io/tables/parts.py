"""A part of a file, as `FILE#SHEET`, `FILE#5:200` or `FILE#SHEET:A3:F20` names it."""

import os
import re
from typing import NamedTuple

from gridswarm._base.errors import InputError, quoted

_RANGE = re.compile(r"(?i)(?:(.+)[:!])??\$?([a-z]{1,3})?\$?(\d{1,9})?:\$?([a-z]{1,3})?\$?(\d{1,9})?")


class Part(NamedTuple):
    """Rows count from 1 and include the last; columns count from 0."""

    sheet: str | None = None
    first: int = 1
    last: int | None = None
    columns: slice = slice(None)
    has_range: bool = False


WHOLE = Part()


def split_path(path: str | os.PathLike[str]) -> tuple[str, str]:
    """The file, and what follows its `#`. A file that has a `#` in its name is taken whole."""
    name = os.fspath(path)
    if "#" in name and not os.path.exists(name):
        for mark in reversed(list(re.finditer("#", name))):
            if os.path.isfile(name[: mark.start()]):
                return name[: mark.start()], name[mark.end() :]
    return name, ""


def parse_part(text: str, file: str) -> Part:
    if ":" not in text:  # which no sheet's name may hold
        return Part(text or None)
    found = _RANGE.fullmatch(text)
    if found and any(found.groups()[1:]):
        sheet, left, first, right, last = found.groups()
        columns = slice(_number(left) - 1 if left else 0, _number(right) if right else None)
        part = Part(sheet, int(first or 1), int(last) if last else None, columns, has_range=True)
        is_in_order = (columns.stop is None or columns.start < columns.stop) and (
            part.last is None or part.first <= part.last
        )
        if is_in_order and bool(left) == bool(right):
            return part
    raise InputError(
        f"{file}: {quoted(text)} is no part of a file; write a sheet, rows such as 5:200, or a range such as "
        "Units:A3:F20"
    )


def _number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number

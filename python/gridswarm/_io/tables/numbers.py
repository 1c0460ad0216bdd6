"""Numbers as people write them: decimal commas, thousands separators, typographic signs."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

from gridswarm._base.errors import quoted

_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "‑": "-", "’": "'", "\u200b": None})
_PLAIN = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_MACHINE_MADE = re.compile(r"[-+.0-9eE]*+")
_TWO_POINTS = re.compile(r"\.\d{3}\.\d{3}")
_POWER_OF_TEN = re.compile(r" ?[x×*·] ?10 ?(?:\^|\*\*|(?=[-+]))\(?([+-]?\d++)\)?$")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?>(?:[ ']\d{3})+)(?:[.,]\d*+)?")
_GROUPED = {
    # 1,234,567 and 12,34,567
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?>(?:(?>(?:,\d{2}(?=,))*),\d{3})+)(?:\.\d*+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?>(?:\.\d{3})+)(?:,\d*+)?"),
}
_CURRENCY = r"(?:(?:US|AU?|CA?|NZ|HK|R|S)?\$|[£¥₠-₿元円])"
_MONEY = re.compile(rf"([+-]?) ?{_CURRENCY} ?(.++)|()(.+?) ?{_CURRENCY}")
_THOUSANDS = {".": ",", ",": "."}


class Percent(float):
    """The share in a workbook's cell that is shown in per cent: 0.4 for 40%."""

    def __repr__(self) -> str:
        return f"{100 * self:.12g}%"

    __str__ = float.__repr__


class AmbiguousNumberError(ValueError):
    """A number such as 1,234, whose value depends on the decimal mark."""


def to_number(cell: object, decimal: str | None = None) -> float:
    """The finite value of a cell, or a ValueError that says why it has none.

    `decimal`, "." or ",", is consulted only for text that can be read both ways.
    """
    if isinstance(cell, str):
        readings = _readings(cell)
        if len(set(readings.values())) > 1:
            if decimal is None:
                raise AmbiguousNumberError(
                    f"{quoted(cell)} could be {min(readings.values(), key=abs):g} or "
                    f"{max(readings.values(), key=abs):g}; write it without a thousands separator, or with "
                    "a fourth decimal"
                )
            return readings[decimal]
        value = next(iter(readings.values()), math.nan)
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        value = math.inf if isinstance(cell, int) and cell.bit_length() > 1000 else float(cell)
    else:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{quoted(cell)} is not a {'finite number' if math.isinf(value) else 'number'}")
    return value


def is_number(cell: object) -> bool:
    """Whether a cell is a number under either decimal mark."""
    try:
        to_number(cell, ".")
    except ValueError:
        return False
    return True


def plain_numbers(cells: list[Any]) -> list[float] | None:
    """The values of cells that all are floats, or all are written as a program writes them; else None."""
    kinds = set(map(type, cells))
    try:
        if not (kinds <= {float, int} or (kinds == {str} and _MACHINE_MADE.fullmatch("".join(cells)))):
            return None
        values = list(map(float, cells))
    except (ValueError, OverflowError):
        return None
    return values if math.isfinite(sum(values)) else None


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark that the unambiguous numbers among `cells` agree on, if they show one."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    whole = "\n".join(texts)
    # Only a comma, or points between thousands, can show a decimal comma; most tables have neither.
    marks = "." if "," not in whole and not _TWO_POINTS.search(whole) else ".,"
    shown = [
        mark
        for mark in marks
        if any(
            ("." in text or "," in text) and _readings(text).keys() == {mark}
            for text in _telling(texts, mark)
        )
    ]
    return shown[0] if len(shown) == 1 else None


def _telling(texts: list[str], mark: str) -> Iterator[str]:
    """The texts that could show a decimal mark: by holding it, or by holding the other one twice."""
    return (text for text in texts if mark in text or text.count(_THOUSANDS[mark]) > 1)


def _without_accounting(text: str) -> str:
    """`$5` as 5, and an accountant's `(5)`, `($5)`, `$(5)` or `5-` as -5."""
    for _ in range(2):
        if money := _MONEY.fullmatch(text[:200]):
            text = (money[1] or "") + (money[2] or money[4])
        if text.startswith("(") and text.endswith(")"):
            text = f"-{text[1:-1].strip()}"
    return f"-{text[:-1]}" if text.endswith("-") and text[:1].isdigit() else text


@lru_cache(maxsize=4096)
def _readings(text: str) -> Mapping[str, float]:
    """The value of `text` under each decimal mark that gives it one."""
    if text.isascii() and text.isdigit():
        return {".": float(text), ",": float(text)}
    if not _PLAIN.fullmatch(text):
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip().removeprefix("'")
        text = _without_accounting(text)
        text = _POWER_OF_TEN.sub(r"e\1", text)
        if _SPACED_THOUSANDS.fullmatch(text):
            text = re.sub("[ ']", "", text)
    readings = {}
    for mark, thousands in _THOUSANDS.items():
        if thousands in text and not _GROUPED[mark].fullmatch(text):
            continue
        plain = text.replace(thousands, "").replace(mark, ".")
        if _PLAIN.fullmatch(plain):
            readings[mark] = float(plain)
    return readings

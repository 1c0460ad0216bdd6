"""Checks on the records that describe a power problem. Every error names its field."""

import gc
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
from itertools import repeat
from numbers import Real
from operator import is_
from typing import Any

import numpy as np

from gridswarm._base.errors import InputError, quoted, unknown

Record = dict[str, Any]

LARGEST = 1e15
"""No figure in a case is larger, so that sums and squares of them stay finite."""
MAX_UNITS = 100_000
MAX_BUS_STEPS = 1_000_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows and records form no cycles, and looking for some among thousands of them is slow."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place`, such as a file or "unit 3", in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise placed(place, error) from None


def placed(place: str, error: InputError) -> InputError:
    """`error` with `place` in front, unless it is there already."""
    return error if str(error).startswith((f"{place}:", f"{place},")) else InputError(f"{place}: {error}")


def record(value: object, what: str, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Any]:
    """`value` as a dict with all `required` keys and no others but `optional`. None counts as absent."""
    if type(value) is dict:  # the quick way, for the thousands of records of a table
        needed, known = _key_sets(tuple(required), tuple(optional))
        if needed <= value.keys() <= known and not any(map(is_, value.values(), repeat(None))):
            return dict(value)
    if not isinstance(value, Mapping):
        raise InputError(
            f"{what} must be a record with {', '.join(required or optional)}; got {quoted(value)}"
        )
    for name in value:
        if name not in required and name not in optional:
            raise unknown(f"{what} key", name, [*required, *optional])
    given = {name: item for name, item in value.items() if item is not None}
    missing = [name for name in required if name not in given]
    if missing:
        raise InputError(f"{what} lacks {' and '.join(missing)}")
    return given


@lru_cache(maxsize=64)
def _key_sets(required: tuple[str, ...], optional: tuple[str, ...]) -> tuple[frozenset[str], frozenset[str]]:
    return frozenset(required), frozenset(required + optional)


def number(
    value: object,
    name: str,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
) -> float:
    """A finite number within the given limits. A plain number stored as text is taken too."""
    found = value if type(value) is float else _as_float(value, name)
    if not math.isfinite(found):
        raise InputError(f"{name} must be finite, got {found}")
    if abs(found) > LARGEST:
        raise InputError(f"{name} is {found:g}, past the limit of {LARGEST:g}")
    if at_least is not None and found < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, got {found:g}")
    if above is not None and found <= above:
        raise InputError(f"{name} must be above {above:g}, got {found:g}")
    if at_most is not None and found > at_most:
        raise InputError(f"{name} must be at most {at_most:g}, got {found:g}")
    return found


def _as_float(value: object, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | Real | Decimal | str):
        raise InputError(f"{name} must be a number, got {quoted(value)}")
    try:
        return float(value)
    except ValueError:
        raise InputError(f"{name} must be a number, got {quoted(value)}") from None
    except OverflowError:
        return math.inf


def whole_number(value: object, name: str, *, at_least: float | None = None) -> int:
    """A whole number, also where it is written as 12.0."""
    found = number(value, name, at_least=at_least)
    if not found.is_integer():
        raise InputError(f"{name} must be a whole number, got {found:g}")
    return int(found)


def items(value: object, name: str, *, limit: int, may_be_empty: bool = False) -> list[Any]:
    """A list, tuple, array or Series of at most `limit` items, as a list."""
    if type(value) is list and 0 < len(value) <= limit:
        return value.copy()
    if (
        isinstance(value, str | bytes | Mapping)
        or not isinstance(value, Iterable)
        or getattr(value, "ndim", 1) == 0
    ):
        raise InputError(f"{name} must be a list, got {quoted(value)}")
    found = [item for item, _ in zip(value, range(limit + 1), strict=False)]
    if len(found) > limit:
        raise InputError(f"{name} has more than the limit of {limit:,} entries")
    if not found and not may_be_empty:
        raise InputError(f"{name} is empty")
    return found


def numbers(value: object, name: str, *, limit: int, at_least: float | None = None) -> list[float]:
    """A list of finite numbers that is not empty. Errors count its entries from 1."""
    return [
        number(item, f"{name}, entry {position},", at_least=at_least)
        for position, item in enumerate(items(value, name, limit=limit), start=1)
    ]


def span(value: object, name: str, *, above: float | None = None) -> tuple[float, float]:
    """Two numbers, the lower first."""
    ends = [number(end, name, above=above) for end in items(value, name, limit=MAX_UNITS)]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{name} must be [low, high], got {quoted(ends)}")
    return ends[0], ends[1]


def text(value: object, name: str) -> str:
    """A name or note as text that any file can hold; a number is taken as its digits."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"{name} must be text, got {quoted(value)}")
    return str(value).encode("utf-8", "replace").decode("utf-8")

"""Checks on the arguments of public functions. Each error names the argument."""

import inspect
import math
import os
import reprlib
import sys
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridswarm._base.errors import InputError, quoted

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]
Arrays: TypeAlias = dict[str, NDArray[Any]]
"""A schedule: figures, flags and names, each under its key."""

_PLAIN_TYPES = frozenset({float, int, np.float64, np.ndarray})


def real(name: str, value: object, minimum: float = -math.inf) -> float:
    """A finite number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) <= 1.7e308:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, got {reprlib.repr(value)}")
    if float(value) < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, got {value}")
    return float(value)


def whole(name: str, value: Any, minimum: int, maximum: int = 2**62) -> int:
    """A whole number within limits. A float such as 1e5 counts as one."""
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, got {reprlib.repr(value)}")
    number = int(value)  # type: ignore[call-overload]
    if not minimum <= number <= maximum:
        limit = f"at least {minimum}" if number < minimum else f"at most {maximum:,}"
        raise InputError(f"{name} must be {limit}, got {value}")
    return int(number)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def file_path(name: str, value: object) -> Path:
    """As an absolute path, since an objective may change the folder."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value) or not os.fspath(value):
        raise InputError(f"{name} must be the path of a file, got {quoted(value)}")
    return Path(os.fsdecode(value)).expanduser().absolute()


def seed_or_fresh(seed: object) -> int:
    """The seed to use. A fresh one has 53 bits, so that it survives JSON and spreadsheets' doubles."""
    if seed is None:
        return int.from_bytes(os.urandom(8)) >> 11
    if type(seed) is not int and isinstance(seed, np.random.Generator):
        return int(seed.integers(2**53))
    if type(seed) is not int and isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**53, dtype=np.int64))
    return whole("seed", seed, 0, 2**64 - 1)


def floats(name: str, values: Any) -> Floats:
    """A C-ordered array of doubles, of any shape. None and text are refused, and what is masked is NaN."""
    try:
        array = np.asarray(values if type(values) is np.ndarray else _unmasked(values))
        if array.dtype.kind in "fiub" or (array.dtype.kind == "O" and all(v is not None for v in array.flat)):
            return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be real numbers in a regular array, got {reprlib.repr(values)}")


def _unmasked(values: Any) -> Any:
    """`np.asarray` would drop a mask and keep what lies under it."""
    masks = sys.modules.get("numpy.ma")  # slow to load, and without it nothing is masked
    if masks is None:
        return values
    if isinstance(values, masks.MaskedArray):
        return np.where(masks.getmaskarray(values), np.nan, values.data)
    if isinstance(values, list | tuple) and not _PLAIN_TYPES.issuperset(map(type, values)):
        return [_unmasked(value) for value in values]
    return values


def accepts(function: Callable[..., Any], count: int) -> bool:
    """Whether a function can be called with this many arguments, as far as it says."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in that declares no signature
        pass
    return True


def objective_value(returned: object) -> float:
    """What an objective returned, where that is not a plain float."""
    value = floats("what fun returns", returned)
    if value.size != 1:
        raise InputError(f"fun must return one number, got shape {value.shape}")
    return float(value.item())


def objective_values(name: str, returned: object, count: int) -> Floats:
    values = floats(name, returned)
    if values.size != count or max(values.shape, default=1) != count:
        raise InputError(
            f"{name} must be one number for each of the {count} points, got shape {values.shape}"
        )
    return values.reshape(count)

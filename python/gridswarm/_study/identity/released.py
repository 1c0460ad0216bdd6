"""The fingerprint that 0.1.0 and 0.2.0 stored of an objective. It must not change."""

import hashlib
from collections.abc import Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from gridswarm._engine.function import FunctionProblem
from gridswarm._engine.problem import fingerprint

# Deeper than this lie a library's insides rather than the user's data.
_DEPTH = 8


def released_fingerprint(problem: FunctionProblem) -> str:
    domain = problem._domain
    code = _identity([problem._call.fun, problem._call.args, problem._given_constraints])
    return fingerprint([code, domain.lower, domain.upper, domain.integers, problem.sense])


def _identity(value: Any, depth: int = _DEPTH) -> Any:
    """The code, constants, defaults, closure and fields of `value`, free of addresses and line numbers.

    Globals count only if they are numbers, text, tuples or arrays: a list or dictionary that a function
    reaches from outside is as likely to be a log of its calls.
    """
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if depth == 0:
        return type(value).__name__
    parts: Any = [type(value).__name__, getattr(value, "__qualname__", None)]
    if isinstance(value, list | tuple):
        parts = value
    elif isinstance(value, set | frozenset):
        parts = sorted(map(repr, value))
    elif isinstance(value, Mapping):
        parts = [part for key in sorted(value, key=str) for part in (str(key), value[key])]
    elif isinstance(value, CodeType):
        parts = [value.co_code.hex(), value.co_consts, value.co_names]
    elif isinstance(value, FunctionType):
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__, _captured(value)]
    elif isinstance(value, MethodType):
        parts = [value.__func__, value.__self__]
    elif isinstance(value, partial):
        parts = [value.func, value.args, value.keywords]
    elif hasattr(value, "__wrapped__"):
        parts = [value.__wrapped__]
    elif hasattr(value, "to_numpy"):
        parts = [value.to_numpy()]
    elif hasattr(value, "__dict__") and not isinstance(value, type):
        parts += [vars(type(value)).get("__call__"), vars(value)]
    return [_identity(part, depth - 1) for part in parts]


def _captured(function: FunctionType) -> list[Any]:
    values = [function.__globals__.get(name) for name in function.__code__.co_names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    helpers = [v for v in values if isinstance(v, FunctionType) and v.__module__ == function.__module__]
    return [v for v in values if isinstance(v, int | float | str | tuple | np.ndarray | np.generic)] + helpers

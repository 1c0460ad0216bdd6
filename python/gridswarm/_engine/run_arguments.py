"""The keywords of a run, and the check of each."""

import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from gridswarm import _core
from gridswarm._base.arguments import accepts, file_path, flag, floats, real, seed_or_fresh, whole
from gridswarm._base.errors import InputError, unknown
from gridswarm._base.notation import Notation
from gridswarm._engine.own_method import OwnMethod
from gridswarm._engine.result import Result

MAX_WORKERS = 1024
_SCALES = ("linear", "log")
_VERDICT_TYPES = (int, np.bool_)  # anything else that a callback returns is ignored


class RunArguments(TypedDict, total=False):
    """The keywords that `solve`, `minimize` and `maximize` share."""

    method: str | Callable[..., Any]
    seed: "int | np.random.Generator | np.random.RandomState | None"
    max_evals: int | None
    evals_per_dim: int | None
    max_iters: int | None
    max_time: float | None
    max_eval_time: float | None
    target: float | None
    tol: float | None
    population: int | None
    options: Mapping[str, Any] | None
    x0: ArrayLike | None
    scale: str | Sequence[str] | None
    polish: bool
    callback: Callable[..., Any] | None
    workers: int | Callable[..., Any]
    checkpoint: str | os.PathLike[str] | None
    certify: bool
    gap: float | None


def checked_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a `Run` that the arguments set."""
    checked = {}
    for name, value in _with_settings_of_method(arguments).items():
        if name not in _CHECKS:
            raise unknown("argument", name, _CHECKS)
        if value is not None:
            checked[name] = _CHECKS[name](name, value)
    if "max_evals" in checked and "evals_per_dim" in checked:
        raise InputError("give either max_evals or evals_per_dim, not both")
    own = checked.get("method")
    if isinstance(own, OwnMethod):
        checked |= {"method": own.name, "own_method": own}
    for name, check in ENGINE_OPTIONS.items():
        is_methods = isinstance(own, OwnMethod) and name in own.options
        if not is_methods and (value := checked.get("options", {}).pop(name, None)) is not None:
            checked[name] = check(f"option {name}", value)
    if "seed" not in checked:
        checked |= {"seed": seed_or_fresh(None), "is_seed_free": True}
    return checked


def _with_settings_of_method(arguments: Mapping[str, Any]) -> Mapping[str, Any]:
    """Moves the settings of a method given as ``NAME:KEY=VALUE`` to the arguments that they stand for."""
    text = arguments.get("method")
    if not isinstance(text, str) or not (notation := Notation.parse(text)).settings:
        return arguments
    # A single run has no label, so an equals sign belongs to a path.
    name = notation.name if notation.label is None else f"{notation.label}={notation.name}"
    merged = {**arguments, "method": name, "options": _options("options", arguments.get("options") or {})}
    for key, value in notation.settings.items():
        place = merged if key in ("population", "polish") else merged["options"]
        if place.get(key) is not None and place[key] is not False and place[key] != value:
            raise InputError(f"{key} is given twice: as {place[key]!r}, and as {value!r} in the method")
        place[key] = value
    return merged


def _method(name: str, value: Any) -> str | OwnMethod:
    if OwnMethod.is_meant_by(value):
        return OwnMethod.of(value)
    known = [*_core.method_names(), "exact"]
    if not isinstance(value, str) or value.lower() not in known:
        raise unknown(name, value, known)
    return value.lower()


def _options(name: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"{name} must be a dictionary with text keys, got {value!r}")
    return {key: item.item() if isinstance(item, np.generic) else item for key, item in value.items()}


def _seconds(name: str, value: object) -> float | None:
    if isinstance(value, float) and value == math.inf:
        return 1e300
    if real(name, value) <= 0:
        raise InputError(f"{name} must be a positive number of seconds, got {value}")
    return real(name, value)


def _workers(name: str, value: Any) -> int | Callable[..., Any]:
    if callable(value):
        return value  # type: ignore[no-any-return]
    return -1 if value == -1 else whole(name, value, 1, MAX_WORKERS)


def _not_negative(name: str, value: object) -> float:
    return real(name, value, minimum=0)


def _scale(name: str, value: Any) -> str | tuple[str, ...]:
    words = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else (value,)
    for word in words:
        if not isinstance(word, str) or word not in _SCALES:
            raise unknown(name, word, _SCALES)
    return value if isinstance(value, str) else words


def _callback(name: str, function: Any) -> Callable[[Result], bool]:
    """Any form of callback, as a function of the result so far that says whether to stop."""
    if not callable(function):
        raise InputError(f"{name} must be callable, got {function!r}")
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:  # a built-in that declares no signature
        names = []
    # SciPy's older form. Its second argument measures a population's spread, which not every method has.
    if accepts(function, 2) and (
        names[1:2] == ["convergence"] or not (accepts(function, 1) or accepts(function, 3))
    ):
        return lambda result: bool(function(result.x, 0.0))
    if accepts(function, 1):
        return lambda result: _is_yes(function(result))
    if names == ["intermediate_result"]:
        return lambda result: _is_yes(function(intermediate_result=result))
    if accepts(function, 3):
        return lambda result: _is_yes(function(result.x, result.fun, result.nfev))
    raise InputError(
        f"{name} must take one argument (the result so far), two (x, convergence) or three (x, fun, nfev)"
    )


def _is_yes(answer: object) -> bool:
    return isinstance(answer, _VERDICT_TYPES) and bool(answer)


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "method": _method,
    "seed": lambda _, value: seed_or_fresh(value),
    "max_evals": lambda name, value: whole(name, value, 1),
    "evals_per_dim": lambda name, value: whole(name, value, 1),
    "max_iters": lambda name, value: whole(name, value, 0),
    "max_time": _seconds,
    "max_eval_time": _seconds,
    "target": real,
    "tol": lambda name, value: _not_negative(name, value) or None,
    "population": lambda name, value: whole(name, value, 1),
    "options": _options,
    "x0": floats,
    "scale": _scale,
    "polish": flag,
    "callback": _callback,
    "workers": _workers,
    "checkpoint": file_path,
    "certify": flag,
    "gap": _not_negative,
}
# The options that every method has.
ENGINE_OPTIONS: dict[str, Callable[[str, Any], Any]] = {
    "constraint_tol": _not_negative,
    "penalty": _not_negative,
    "noisy": flag,
}

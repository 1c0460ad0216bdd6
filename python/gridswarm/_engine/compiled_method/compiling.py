"""Compiling a method before its run, so that neither the time nor a mistake is counted against that."""

import inspect
from collections.abc import Mapping, Sequence
from functools import partial
from types import FunctionType
from typing import Any
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import register_jitable

from gridswarm._base.errors import InputError
from gridswarm._engine.compiled_method.task_type import TASK
from gridswarm._engine.user_code.fingerprint import variable_digests
from gridswarm._engine.user_code.references import SCALARS, is_jitted, is_users, reachable, variables

_GENERATOR = numba.typeof(np.random.default_rng(0))
_FROZEN: WeakKeyDictionary[FunctionType, dict[str, object]] = WeakKeyDictionary()  # as they were compiled


def compile_method(name: str, function: Any, keywords: Mapping[str, Any]) -> None:
    """numba keeps the code, so this works once in a process for each set of the options' types."""
    leading: tuple[Any, ...] = ()
    while isinstance(function, partial):
        function, leading, keywords = (
            function.func,
            function.args + leading,
            {**function.keywords, **keywords},
        )
    arguments = [*(_type_of(name, "an argument", value) for value in leading), TASK, _GENERATOR]
    named = {key: _type_of(name, f"the option {key}", value) for key, value in keywords.items()}
    signature = _in_order(function, arguments, named)
    functions = _own_functions(function)
    _refuse_stale_code(functions)
    if signature in function.overloads:
        return
    with global_compiler_lock:
        _admit_helpers(function, functions)
        options = dict(function.targetoptions)
        function.targetoptions["nogil"] = True  # as for any native search
        try:
            function.compile(signature)
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise InputError(f"numba cannot compile the method {name}. {error}".rstrip()) from None
        finally:
            function.targetoptions.clear()
            function.targetoptions.update(options)
        _FROZEN.update({own: _outer_values(own) for own in functions})


def _own_functions(method: Any) -> list[FunctionType]:
    values = (node.value for node in reachable(method) if node.is_own)
    return list({own: None for own in values if isinstance(own, FunctionType) and is_users(own, None)})


def _outer_values(function: FunctionType) -> dict[str, object]:
    """The globals and the closure, as far as numba turns them into constants."""
    values: dict[str, object] = {}
    for name, value in variables(function, None):
        if isinstance(value, (*SCALARS, tuple, np.ndarray, np.generic)):
            values[name] = variable_digests(value)
        elif isinstance(value, FunctionType) or is_jitted(value):
            values[name] = value
    return values


def _refuse_stale_code(functions: Sequence[FunctionType]) -> None:
    """A sweep over a global would otherwise run its first value each time, under every label."""
    for function in functions:
        then = _FROZEN.get(function, {})
        now = _outer_values(function) if then else {}
        if changed := [name for name in then if now.get(name) != then[name]]:
            raise InputError(
                f"{changed[0]} has changed since numba compiled {function.__name__}, which would go on with "
                f"the old one. Define {function.__name__} again, or pass the value as an option"
            )


def _in_order(function: Any, arguments: Sequence[Any], named: Mapping[str, Any]) -> tuple[Any, ...]:
    """A type for each parameter, as numba takes them when it is called."""
    declared = inspect.signature(function.py_func)
    given = declared.bind(*arguments, **named).arguments
    types = []
    for name, parameter in declared.parameters.items():
        if parameter.kind == parameter.VAR_POSITIONAL:
            types.append(numba.types.StarArgTuple(given.get(name, ())))
        else:
            types.append(given[name] if name in given else numba.types.Omitted(parameter.default))
    return tuple(types)


def _type_of(method: str, what: str, value: object) -> Any:
    try:
        return numba.typeof(value)
    except (ValueError, NumbaError):
        raise InputError(
            f"{what} of the compiled method {method} is {value!r}, which numba cannot take"
        ) from None


def _admit_helpers(method: Any, helpers: Sequence[FunctionType]) -> None:
    """Lets compiled code call the user's plain functions, so that only the method needs the decorator."""
    method.typingctx.refresh()
    for helper in helpers:
        if not _is_typed(method.typingctx, helper):
            register_jitable(helper)


def _is_typed(context: Any, helper: FunctionType) -> bool:
    """Whether the user has told numba of this function already, as by `overload`."""
    try:
        context.resolve_value_type(helper)
    except (ValueError, NumbaError):
        return False
    return True

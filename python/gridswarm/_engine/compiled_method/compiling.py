"""Compiling a method before its run, so that neither the time nor a mistake is counted against that."""

import inspect
from collections.abc import Mapping, Sequence
from functools import partial
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import register_jitable

from gridswarm._base.errors import InputError
from gridswarm._engine.compiled_method.task_type import TASK
from gridswarm._engine.user_code.references import is_users, reachable

_GENERATOR = numba.typeof(np.random.default_rng(0))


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
    if signature in function.overloads:
        return
    with global_compiler_lock:
        _admit_helpers(function)
        options = dict(function.targetoptions)
        function.targetoptions["nogil"] = True  # as for any native search
        try:
            function.compile(signature)
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise InputError(f"numba cannot compile the method {name}. {error}".rstrip()) from None
        finally:
            function.targetoptions.clear()
            function.targetoptions.update(options)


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


def _admit_helpers(method: Any) -> None:
    """Lets compiled code call the user's plain functions, so that only the method needs the decorator."""
    values = [node.value for node in reachable(method) if node.is_own]
    method.typingctx.refresh()
    for helper in {value for value in values if isinstance(value, FunctionType) and is_users(value, None)}:
        if not _is_typed(method.typingctx, helper):
            register_jitable(helper)


def _is_typed(context: Any, helper: FunctionType) -> bool:
    """Whether the user has told numba of this function already, as by `overload`."""
    try:
        context.resolve_value_type(helper)
    except (ValueError, NumbaError):
        return False
    return True

"""What a user's function can reach: its helpers, globals, closure, defaults and attributes."""

import os
import site
import sys
import sysconfig
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import islice
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

SCALARS = (type(None), bool, int, float, complex, str, bytes)
MOST_PER_VARIABLE = 5000  # beyond this lie bulk data or a library's insides


class Reference(NamedTuple):
    """A value, the variable that holds it or its container, and whether no library's object lies between."""

    variable: str
    value: Any
    is_own: bool = True
    is_contained: bool = False
    # False behind a list, object, class or module that a function finds outside itself. That may be a log
    # or a switch as well as data.
    is_constant: bool = True


def reachable(root: object) -> Iterator[Reference]:
    """Breadth first, in an order that is the same in every process. Libraries' functions are not entered."""
    waiting = deque([Reference("", root)])
    seen: dict[int, object] = {}  # holds on to the values, so that no id is used twice
    counts: Counter[str] = Counter()
    home = None  # the module of the first function, which is entered even if it is installed
    while waiting:
        node = waiting.popleft()
        yield node
        if isinstance(node.value, SCALARS) or id(node.value) in seen:
            continue
        seen[id(node.value)] = node.value
        if home is None and isinstance(node.value, FunctionType) and not _is_ours(node.value):
            home = node.value.__module__
        for part in _parts(node, home):
            counts[part.variable] += 1
            if counts[part.variable] <= MOST_PER_VARIABLE:
                waiting.append(part)


def is_jitted(value: object) -> bool:
    """Whether numba compiles this function. Asking does not import numba."""
    extending = sys.modules.get("numba.extending")
    return extending is not None and bool(extending.is_jitted(value))


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _parts(node: Reference, home: str | None) -> Iterator[Reference]:
    value = node.value
    if isinstance(value, FunctionType) and is_users(value, home):
        yield node._replace(value=value.__code__)
        for name, held in variables(value, home):
            is_constant = node.is_constant and _is_constant(value, name, held)
            yield Reference(name, held, node.is_own, is_constant=is_constant)
    elif isinstance(value, type):
        if is_users(value, home):
            yield from (node._replace(value=base) for base in value.__bases__)
            for part in _attributes(node._replace(variable=value.__name__)):
                yield part._replace(is_constant=part.is_constant and part.variable.endswith(".__call__"))
    elif is_jitted(value):  # all else in it is the compiler's, and changes as that works
        yield from (node._replace(value=part) for part in _wrapped(value))
    elif not isinstance(value, ModuleType):
        yield from (node._replace(value=part) for part in _wrapped(value))
        yield from (node._replace(value=item, is_contained=True) for item in _items(value))
        if is_users(type(value), home) or isinstance(value, SimpleNamespace):
            yield node._replace(value=type(value))
            yield from _attributes(node)
        else:
            yield from _attributes(node._replace(is_own=False, is_contained=True))


def variables(function: FunctionType, home: str | None) -> Iterator[tuple[str, Any]]:
    """What the function itself names outside its body."""
    code = function.__code__
    names = list(dict.fromkeys(name for part in nested_code(code) for name in part.co_names))
    found = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            found.append((name, cell.cell_contents))
        except ValueError:  # not yet assigned
            continue
    found += zip(
        code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1], strict=False
    )
    found += [*(function.__kwdefaults__ or {}).items(), *vars(function).items()]
    for name, value in found:  # the list grows by what is used of the user's modules
        if not isinstance(value, ModuleType):
            if name not in ("__name__", "__file__"):
                yield name, value
        elif is_users(value, home) and name.count(".") < 4:
            found += [(f"{name}.{key}", vars(value)[key]) for key in names if key in vars(value)]


def _is_constant(function: FunctionType, name: str, held: object) -> bool:
    code = function.__code__
    if name in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]:  # a default
        return True
    if isinstance(held, FunctionType):
        return held.__module__ == function.__module__
    return "." not in name and isinstance(held, int | float | str | tuple | np.ndarray | np.generic)


def _wrapped(value: Any) -> list[Any]:
    """What a method, a partial function or a decorator's object stands for."""
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, BuiltinMethodType):
        return [value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    return [held for name, held in _fields(value) if name in ("__wrapped__", "py_func")]


def _items(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return [part for pair in list(islice(value.items(), MOST_PER_VARIABLE)) for part in pair]
    if isinstance(value, list | tuple | deque):
        return list(islice(value, MOST_PER_VARIABLE))
    if isinstance(value, set | frozenset):
        return sorted((item for item in list(value) if isinstance(item, SCALARS)), key=repr)
    return []


def _attributes(node: Reference) -> Iterator[Reference]:
    for name, held in _fields(node.value):
        if not name.startswith("__") or isinstance(held, FunctionType):
            variable = node.variable if node.is_contained else f"{node.variable}.{name}".lstrip(".")
            yield node._replace(variable=variable, value=held)


def _fields(value: Any) -> list[tuple[str, Any]]:
    """Read without running the object's own `__getattr__`, which may do anything."""
    names = getattr(type(value), "__slots__", ())
    found: list[tuple[str, Any]] = []
    for name in ("__dict__", *([names] if isinstance(names, str) else names)):
        try:
            held = object.__getattribute__(value, name)
        except (AttributeError, TypeError):
            continue
        is_namespace = name == "__dict__" and isinstance(held, Mapping)
        found += [(str(key), item) for key, item in list(held.items())] if is_namespace else [(name, held)]
    return found


def _is_ours(value: object) -> bool:
    return _module_of(value).partition(".")[0] == "gridswarm"


def _module_of(value: object) -> str:
    return str(getattr(value, "__name__" if isinstance(value, ModuleType) else "__module__", ""))


def is_users(value: object, home: str | None) -> bool:
    """Whether a function, class or module is the user's work, rather than something installed."""
    name = _module_of(value)
    if _is_ours(value) or name.partition(".")[0] in sys.builtin_module_names:
        return False
    file = getattr(sys.modules.get(name), "__file__", None)
    if isinstance(value, FunctionType):
        file = value.__code__.co_filename  # a decorator copies the module's name, but not this
    return name in (home, "__main__") or not (isinstance(file, str) and is_installed(file))


@cache
def is_installed(file: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    path = os.path.realpath(file)
    return (
        file.startswith("<frozen")
        or "site-packages" in path.split(os.sep)
        or path.startswith(tuple(os.path.realpath(folder) + os.sep for folder in folders))
    )

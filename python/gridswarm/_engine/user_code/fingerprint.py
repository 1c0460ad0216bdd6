"""The fingerprint of a user's code: a digest of each function and value that it reads.

Studies and checkpoints both go by it. No digest can be turned back into code.
"""

import ast
import dis
import hashlib
import inspect
import sys
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gridswarm._engine.user_code.references import MOST_PER_VARIABLE, SCALARS, is_jitted, is_users, reachable

PYTHON = sys.implementation.cache_tag  # bytecode differs from one to the next


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(ascii(list(parts)).encode()).hexdigest()[:16]


def code_digest(root: object) -> str:
    """Of the user's functions that `root` can reach, without the data."""
    codes = {node.value for node in reachable(root) if isinstance(node.value, CodeType)}
    return digest(sorted(digest(_instructions(code)) for code in codes))


def variable_digests(
    root: object, *, from_source: bool = False, only_constants: bool = False
) -> dict[str, str]:
    """Of each function and value that `root` reads, by name. Source text outlasts a change of Python."""
    parts = defaultdict(list)
    for node in reachable(root):
        if node.is_own and (node.is_constant or not only_constants):
            is_text = from_source and isinstance(node.value, CodeType)
            parts[node.variable].append(_source(node.value) if is_text else _plain(node.value))
    return {variable: digest(own) for variable, own in parts.items()}


def joint_digest(parts: Sequence[object], *, only_constants: bool) -> str:
    """Of an objective with its arguments and constraints."""
    root = _opened(parts)
    return digest([sorted(variable_digests(root, only_constants=only_constants).items()), code_digest(root)])


def is_fully_digested(parts: Sequence[object]) -> bool:
    """Whether `joint_digest` sees every value: none lies in a library's object, or beyond the limit."""
    nodes = list(reachable(_opened(parts)))
    is_cut = max(Counter(node.variable for node in nodes).values()) >= MOST_PER_VARIABLE
    return not is_cut and all(node.is_own and _is_transparent(node.value) for node in nodes)


def module_digest(text: str) -> str:
    """Of a whole file, without its comments and docstrings."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # a run that imports it will say so
        return digest([text])
    for node in ast.walk(tree):
        has_body = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if has_body and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
            del node.body[0]  # type: ignore[attr-defined]
    return digest([ast.unparse(tree)])


def _opened(parts: Sequence[object]) -> list[object]:
    """With the fields of a library's object, where that was handed over itself."""
    opened: list[object] = []
    for part in parts:
        owner = part.__self__ if isinstance(part, MethodType) else part
        fields = {} if _is_transparent(owner) else dict(getattr(owner, "__dict__", {}))
        if str(type(part).__module__).startswith("scipy.optimize"):  # a constraint, whose Hessian is not used
            opened.append({name: value for name, value in fields.items() if name != "hess"})
        else:
            opened += [part, fields]
    return opened


def _is_transparent(value: object) -> bool:
    """Whether the value is code, plain data, or something whose parts `reachable` yields."""
    if isinstance(value, np.ndarray):
        return not value.dtype.hasobject
    if isinstance(value, set | frozenset):
        return all(isinstance(item, SCALARS) for item in value)
    data = (*SCALARS, range, slice, PurePath, np.generic, list, tuple, dict, SimpleNamespace)
    code = (CodeType, ModuleType, type, partial, property, np.ufunc)
    if isinstance(value, data + code) or inspect.isroutine(value):
        return True
    return is_jitted(value) or is_users(type(value), None)


def _plain(value: Any) -> object:
    if isinstance(value, CodeType):
        return _instructions(value)
    if isinstance(value, (*SCALARS, range, slice, PurePath)):
        return hex(value) if isinstance(value, int) else repr(value)
    if str(type(value).__module__).startswith("pandas") and hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.hasobject:
            return [item for item in value.flat if isinstance(item, SCALARS)]
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, type | FunctionType | np.ufunc) or inspect.isroutine(value):
        return getattr(value, "__name__", None)
    return type(value).__name__, len(value) if isinstance(value, list | tuple | dict) else None


def _instructions(code: CodeType) -> list[object]:
    """Free of line numbers, comments and the docstring."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [step.offset for step in steps]

    def argument(step: dis.Instruction) -> object:
        if step.opcode in dis.hasjrel:
            return int(np.searchsorted(offsets, step.argval))
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        if isinstance(value, CodeType):
            return _instructions(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)

    return [(step.opname, argument(step)) for step in steps]


def _source(code: CodeType) -> object:
    try:
        return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(code))))
    except (OSError, SyntaxError, TypeError):  # typed at a prompt, or a lambda within a longer statement
        return _instructions(code)

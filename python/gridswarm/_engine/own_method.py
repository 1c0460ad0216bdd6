"""A user's own search method: a function of a task and a generator, given as such or in a file."""

import inspect
import linecache
import re
import sys
import threading
import tokenize
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from gridswarm._base.errors import InputError, quoted, unknown

_IN_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<function>[^:]*))?", re.DOTALL | re.IGNORECASE)
# Problems tell by these names whether to search at all.
_RESERVED_NAMES = ("auto", "exact")
_LOADING = threading.RLock()


@dataclass(frozen=True)
class SourceFile:
    """A method's file, text included, so that a worker needs no copy of it."""

    path: str
    text: str = field(repr=False)
    function_name: str


@dataclass(frozen=True)
class OwnMethod:
    """`function(task, rng, **options)`. It pickles if it came from a file, or if the function does."""

    name: str
    function: Callable[..., Any]
    source: SourceFile | None = None

    @staticmethod
    def is_meant_by(method: object) -> bool:
        """Whether `method` is one of the forms that `of` takes, rather than a built-in method's name."""
        if isinstance(method, str):
            return _IN_FILE.fullmatch(method.strip()) is not None
        return isinstance(method, OwnMethod) or callable(method)

    @classmethod
    def of(cls, method: "OwnMethod | Callable[..., Any] | str") -> "OwnMethod":
        """From a callable, or from the text ``path.py:function``."""
        if isinstance(method, OwnMethod):
            return method
        if isinstance(method, str):
            return cls._from_source(_read(method))
        return cls._checked(_name_of(method), method, None)

    @classmethod
    def _from_source(cls, source: SourceFile) -> Self:
        module, name = _load(source), source.function_name
        function = getattr(module, name, None)
        if not callable(function):
            defined = [
                key
                for key, item in vars(module).items()
                if inspect.isfunction(item) and item.__module__ == module.__name__
            ]
            raise unknown(f"function in {source.path}:", name, defined)
        return cls._checked(name, function, source)

    @classmethod
    def _checked(cls, name: str, function: Callable[..., Any], source: SourceFile | None) -> Self:
        method = cls(f"own-{name}" if name in _RESERVED_NAMES else name, function, source)
        try:
            method._signature.bind_partial("task", "rng")
        except TypeError:
            raise InputError(
                f"a method is called as {name}(task, rng, **options), but this is {name}{method._signature}"
            ) from None
        return method

    def __reduce__(self) -> tuple[Any, ...]:
        if self.source is None:
            return OwnMethod, (self.name, self.function)
        return OwnMethod._from_source, (self.source,)

    @cached_property
    def _signature(self) -> inspect.Signature:
        try:
            return inspect.signature(self.function)
        except ValueError:  # a built-in that declares none
            return inspect.signature(lambda *arguments, **options: None)

    @cached_property
    def options(self) -> dict[str, inspect.Parameter]:
        """The keywords that the function names after its task and generator."""
        taken = self._signature.bind_partial("task", "rng").arguments
        return {
            name: parameter
            for name, parameter in self._signature.parameters.items()
            if name not in taken
            and parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        }

    def keywords(
        self, options: Mapping[str, Any], population: int | None, others: Iterable[str]
    ) -> dict[str, Any]:
        """What to call the function with. `others` are further names to suggest for an unknown one."""
        keywords = dict(options)
        if population is not None and keywords.setdefault("population", population) != population:
            raise InputError(f"population is given twice: as {population} and as {options['population']}")
        takes_any = any(own.kind == own.VAR_KEYWORD for own in self._signature.parameters.values())
        if not takes_any and (strange := [name for name in keywords if name not in self.options]):
            raise unknown(f"{self.name} option", strange[0], [*self.options, *others])
        try:
            self._signature.bind("task", "rng", **keywords)
        except TypeError as error:
            raise InputError(f"the options do not fit {self.name}{self._signature}: {error}") from None
        return keywords


def _name_of(function: Any) -> str:
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def _read(text: str) -> SourceFile:
    found = _IN_FILE.fullmatch(text.strip())
    if found is None or not (found["function"] or "").strip():
        raise InputError(f"a method in a file is given as FILE.py:FUNCTION, got {quoted(text)}")
    path = Path(found["path"]).expanduser()
    try:
        with tokenize.open(path) as file:
            return SourceFile(str(path.resolve()), file.read(), found["function"].strip())
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def _load(source: SourceFile) -> ModuleType:
    """The file as a module. Each text is run once in a process, and may import the files beside it."""
    import hashlib

    path, text = source.path, source.text
    name = "gridswarm_method_" + hashlib.sha256(ascii((path, text)).encode()).hexdigest()[:16]
    with _LOADING:
        if name in sys.modules:
            return sys.modules[name]
        module = sys.modules[name] = ModuleType(name)
        module.__file__, folder = path, str(Path(path).parent)
        # Tracebacks then show the text that ran, also where the file is absent or has been edited.
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        sys.path.insert(0, folder)
        try:
            exec(compile(text, path, "exec", dont_inherit=True), vars(module))
        except BaseException as error:
            del sys.modules[name]
            if isinstance(error, KeyboardInterrupt):
                raise
            lines = [
                frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
            ]
            where = f", line {lines[-1]}" if lines else ""
            raise InputError(f"cannot load {path}{where}: {type(error).__name__}: {error}") from error
        finally:
            sys.path.remove(folder)
    return module

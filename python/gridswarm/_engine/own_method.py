"""A user's own search method: a function of a task and a generator, given as such or in a file."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from gridswarm._base.errors import InputError, quoted, unknown

if TYPE_CHECKING:
    from gridswarm._engine.user_code.method_file import MethodFile
    from gridswarm._engine.user_code.module_files import ModuleFile

_IN_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<function>[^:]*))?", re.DOTALL | re.IGNORECASE)
# Problems tell by these names whether to search at all.
_RESERVED_NAMES = ("auto", "exact")


@dataclass(frozen=True)
class SourceFile:
    """A method's file and modules, texts included, so that a worker runs just what the sender has seen."""

    path: str
    text: str = field(repr=False)
    function_name: str
    modules: "Mapping[str, ModuleFile] | None" = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class OwnMethod:
    """`function(task, rng, **options)`. It pickles if it came from a file, or if the function does."""

    name: str
    function: Callable[..., Any]
    source: SourceFile | None = None
    file: "MethodFile | None" = None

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
        return cls._checked(_name_of(method), method)

    @classmethod
    def _from_source(cls, source: SourceFile) -> Self:
        from gridswarm._engine.user_code.method_file import MethodFile

        file = MethodFile.loaded(source.path, source.text, source.modules)
        module, name = file.module, source.function_name
        function = getattr(module, name, None)
        if not callable(function):
            defined = [
                key
                for key, item in vars(module).items()
                if inspect.isfunction(getattr(item, "py_func", item)) and item.__module__ == module.__name__
            ]
            raise unknown(f"function in {source.path}:", name, defined)
        return replace(cls._checked(name, function), source=source, file=file)

    @classmethod
    def _checked(cls, name: str, function: Callable[..., Any]) -> Self:
        method = cls(f"own-{name}" if name in _RESERVED_NAMES else name, function)
        try:
            method._signature.bind_partial("task", "rng")
        except TypeError:
            raise InputError(
                f"a method is called as {name}(task, rng, **options), but this is {name}{method._signature}"
            ) from None
        return method

    def __reduce__(self) -> tuple[Any, ...]:
        if self.source is None or self.file is None:
            return OwnMethod, (self.name, self.function)
        return OwnMethod._from_source, (replace(self.source, modules=dict(self.file.modules)),)

    @cached_property
    def is_compiled(self) -> bool:
        """Whether numba turns the function into machine code."""
        from gridswarm._engine.user_code.references import is_jitted

        function = _innermost(self.function)
        return is_jitted(function) and bool(function.targetoptions.get("nopython"))

    @cached_property
    def starts_threads(self) -> bool:
        """Whether any of its functions is compiled with `parallel=True`."""
        from gridswarm._engine.user_code.references import is_jitted, reachable

        values = (node.value for node in reachable(self.function))
        return any(is_jitted(value) and value.targetoptions.get("parallel") for value in values)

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
        """What to call the function with, for which it is also compiled if it is numba's.

        `others` are further names to suggest for an unknown one.
        """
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
        if self.is_compiled:
            from gridswarm._engine.numba_support import require_numba

            require_numba()
            from gridswarm._engine.compiled_method.compiling import compile_method

            # To numba, an option that is left out has another type than one that is given.
            defaults = {name: own.default for name, own in self.options.items()}
            keywords = {
                name: own for name, own in defaults.items() if isinstance(own, int | float)
            } | keywords
            compile_method(self.name, self.function, keywords)
        return keywords


def _innermost(function: Any) -> Any:
    while isinstance(function, partial):
        function = function.func
    return function


def _name_of(function: Any) -> str:
    return str(getattr(_innermost(function), "__name__", type(_innermost(function)).__name__))


def _read(text: str) -> SourceFile:
    from gridswarm._engine.user_code.module_files import read_source

    found = _IN_FILE.fullmatch(text.strip())
    if found is None or not (found["function"] or "").strip():
        raise InputError(f"a method in a file is given as FILE.py:FUNCTION, got {quoted(text)}")
    path = Path(found["path"]).expanduser()
    try:
        return SourceFile(str(path.resolve()), read_source(path), found["function"].strip())
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None

"""A method's file, loaded together with the modules beside it.

Two papers' codes may each have a `core.py`. So each file gets a private package, and an `__import__` of its
own that looks there first. Nothing is left under a plain name for another file to find. Only a module that
the program has itself imported from that very file is shared, since the program may have set its values.
"""

import builtins
import importlib.util
import itertools
import linecache
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import machinery
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from gridswarm._base.errors import InputError
from gridswarm._engine.user_code.module_files import (
    ModuleFile,
    current_modules,
    enclosing_package,
    find_in,
    imports_in,
    is_library,
)
from gridswarm._engine.user_code.references import is_installed, nested_code

_PREFIX = "gridswarm_method_"
_LOADING = threading.RLock()
_NUMBERS = itertools.count(1)
_BY_PACKAGE: dict[str, "MethodFile"] = {}
_LATEST: dict[str, "MethodFile"] = {}  # by path


class MethodFile:
    """One version of a method's file and of its modules. It is run once in a process."""

    def __init__(self, path: str, text: str) -> None:
        self.path, self.text, self.package = path, text, f"{_PREFIX}{next(_NUMBERS)}"
        self.modules: dict[str, ModuleFile] = {}  # by the names under which they are imported
        self.module = ModuleType(f"{self.package}.__method__")
        self._folder = str(Path(path).parent)
        self._own_path = [self._folder]  # with the folders that its code adds to `sys.path`
        self._other_path = set(sys.path)
        self._shared: dict[str, ModuleFile] = {}  # with the program, by path
        self._libraries: set[str] = set()
        self._is_loading = False
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            __getattr__=lambda name: getattr(importlib, name), import_module=self._importer()
        )

    @classmethod
    def loaded(cls, path: str, text: str, modules: Mapping[str, ModuleFile] | None) -> "MethodFile":
        """`modules` are those that a method's sender has seen, if it was sent. Others are as on the disk."""
        with _LOADING:
            earlier = _LATEST.get(path)
            if earlier is not None and earlier._is_current(text, modules):
                earlier.modules.update(modules or {})
                return earlier
            file = cls(path, text)
            file.modules.update(modules or {})
            if earlier is not None:  # what it added to `sys.path` is there still, and is not added again
                file._other_path -= set(earlier._own_path)
            file._run()
            _LATEST[path] = file
            return file

    def _is_current(self, text: str, modules: Mapping[str, ModuleFile] | None) -> bool:
        if modules is None and not all(own.is_unchanged() for own in list(self._shared.values())):
            return False
        return text == self.text and all(
            modules[name] == own if modules and name in modules else own.is_unchanged()
            for name, own in list(self.modules.items())
        )

    def _run(self) -> None:
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        root = machinery.ModuleSpec(self.package, None, is_package=True)
        _BY_PACKAGE[self.package], sys.modules[self.package] = self, importlib.util.module_from_spec(root)
        sys.modules[self.module.__name__] = self.module
        vars(self.module).update(__file__=self.path, __package__=self.package)
        sys.path.insert(0, self._folder)
        self._is_loading = True
        try:
            self.execute(self.module, self.path, self.text)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.path]
            where = f", line {lines[-1]}" if lines else ""
            cause = f"{type(error).__name__}: {error}".replace(f"{self.package}.", "")
            raise InputError(f"cannot load {self.path}{where}: {cause}") from error
        finally:
            self._own_path, self._is_loading = self._search_path(), False
            with suppress(ValueError):
                sys.path.remove(self._folder)

    def execute(self, module: ModuleType, path: str, text: str) -> None:
        # Tracebacks then show the text that ran, also where the file is absent or has been edited.
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        vars(module)["__builtins__"] = self._builtins
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))

    def _search_path(self) -> list[str]:
        """Its folder, and what its code adds to `sys.path`: anything as it loads, later subfolders."""
        added = [entry for entry in sys.path if entry == self._folder or entry not in self._other_path]
        added = [entry for entry in added if entry == self._folder or not is_installed(f"{entry}/x.py")]
        if self._is_loading:
            return added or [self._folder]
        inside = [entry for entry in added if Path(entry).resolve().is_relative_to(self._folder)]
        return list(dict.fromkeys([*self._own_path, *inside]))

    def find(self, name: str) -> ModuleFile | None:
        """The module of this name, if it is one of the method's own."""
        if name in self.modules:
            return self.modules[name]
        parent, _, last = name.rpartition(".")
        if parent:
            package = self.find(parent)
            found = find_in(package.folders, last) if package else None
        elif name in ("gridswarm", *sys.builtin_module_names) or machinery.FrozenImporter.find_spec(name):
            found = None
        else:
            found = find_in(self._search_path(), name) or enclosing_package(self._folder, name)
            if found is not None and (is_library(name, found) or self._shares(name, found)):
                found = None
        return found and self.modules.setdefault(name, found)

    def _shares(self, name: str, found: ModuleFile) -> bool:
        if found.path is None or getattr(sys.modules.get(name), "__file__", None) != found.path:
            return False
        if found.path not in self._shared and not sys.modules[name].__name__.startswith(_PREFIX):
            folder = Path(found.folders[0] if found.folders else found.path).parent
            self._shared |= current_modules(str(folder), but=_PREFIX)
        return found.path in self._shared

    def _import(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        top = name.partition(".")[0]
        # Only C code passes a list. NumPy and the standard library thus import what they need themselves.
        is_from_c = fromlist == []
        if level > 0 or (is_from_c and top in sys.stdlib_module_names) or not self._is_own(top):
            module = builtins.__import__(name, globals, locals, fromlist or (), level)
            if top == "numba":
                _disable_numba_cache()
            return self._importlib if module is importlib else module
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist or (), 0)
        if is_from_c and getattr(sys.modules.get(name), "__name__", _PREFIX).startswith(_PREFIX):
            sys.modules[name] = sys.modules[f"{self.package}.{name}"]  # where `pickle.load` looks next
        return module if fromlist else sys.modules[f"{self.package}.{top}"]

    def _is_own(self, top: str) -> bool:
        """An import in a function that runs often must not search the disk each time."""
        if top in self._libraries:
            return False
        if self.find(top) is not None:
            return True
        if top in sys.modules and not self._is_loading:
            self._libraries.add(top)
        return False

    def _importer(self) -> Any:
        def import_module(name: str, package: str | None = None) -> ModuleType:
            name = importlib.util.resolve_name(name, package)
            is_own = self._is_own(name.partition(".")[0])
            return importlib.import_module(f"{self.package}.{name}" if is_own else name)

        return import_module

    def imported_by(self, functions: Iterable[FunctionType]) -> dict[str, str]:
        """The text of each own module that these functions import as they run, directly or not."""
        waiting = [
            (function.__code__, str(function.__globals__.get("__package__"))[len(self.package) + 1 :])
            for function in functions
            if function.__globals__.get("__builtins__") is self._builtins
        ]
        texts: dict[str, str] = {}
        for code, package in waiting:  # the list grows
            for name in self._named_in(code, package):
                with suppress(OSError, SyntaxError, ValueError):  # a run that imports it will say so
                    if name not in texts and (module := self.find(name)) and module.text is not None:
                        texts[name] = module.text
                        home = name if module.folders else name.rpartition(".")[0]
                        waiting.append((compile(module.text, name, "exec", dont_inherit=True), home))
        return texts

    def _named_in(self, code: CodeType, package: str) -> Iterator[str]:
        """The modules that the code may import, each after its packages."""
        for name in (name for part in nested_code(code) for name in imports_in(part, package)):
            parts = name.split(".")
            yield from (".".join(parts[:count]) for count in range(1, len(parts) + 1) if parts[count - 1])
            if name.endswith(".") and (folder := self.find(name[:-1])):  # as in f"optimizers.{name}"
                yield from (name + path.stem for own in folder.folders for path in Path(own).glob("*.py"))


class _Loader(machinery.SourceFileLoader):
    """Runs the text that was found. Python's cache of bytecode misses an edit within the same second."""

    def __init__(self, name: str, path: str, text: str, file: MethodFile) -> None:
        super().__init__(name, path)
        self._text, self._file = text, file

    def exec_module(self, module: ModuleType) -> None:
        self._file.execute(module, self.path, self._text)


class _Finder:
    """Finds the modules of the private packages."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> machinery.ModuleSpec | None:
        package, _, inner = name.partition(".")
        if (file := _BY_PACKAGE.get(package)) is None or (found := file.find(inner)) is None:
            return None
        if found.path is None:
            spec = machinery.ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = list(found.folders)
            return spec
        loader = None if found.text is None else _Loader(name, found.path, found.text, file)
        return importlib.util.spec_from_file_location(
            name, found.path, loader=loader, submodule_search_locations=list(found.folders) or None
        )


@cache
def _disable_numba_cache() -> None:
    """For these modules alone. `cache=True` would store their private names, and miss an edit of a helper."""
    from numba.core.caching import Cache

    plain = Cache.__init__

    def init(self: Any, function: FunctionType) -> None:
        plain(self, function)
        if str(function.__module__).startswith(_PREFIX):
            self.disable()

    Cache.__init__ = init

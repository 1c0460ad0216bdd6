"""Finding a user's modules on disk without running them, and telling whether loaded ones are current."""

import dis
import importlib.util
import os
import sys
import tokenize
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib import machinery
from itertools import takewhile
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

from gridswarm._engine.user_code.references import is_installed, nested_code

_LOADERS = (
    (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
    (machinery.SourceFileLoader, machinery.SOURCE_SUFFIXES),
    (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
)


def read_source(path: str | Path) -> str:
    with tokenize.open(path) as file:
        return file.read()


@dataclass(frozen=True)
class ModuleFile:
    """A module as it was when first looked for. A bare folder has no path, and machine code no text."""

    path: str | None
    text: str | None = field(repr=False)
    folders: tuple[str, ...] = ()  # of a package

    def is_unchanged(self) -> bool:
        try:
            return self.path is None or self.text is None or read_source(self.path) == self.text
        except (OSError, SyntaxError, ValueError):
            return False


def imports_in(code: CodeType, package: str) -> Iterator[str]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            base = package.split(".")[: package.count(".") + 2 - level.argval] if level.argval else []
            for last in ("", *(names.argval or ())):
                yield ".".join(filter(None, [*base, step.argval, last]))
    if {"import_module", "__import__"} & set(code.co_names):
        texts = (constant for constant in code.co_consts if isinstance(constant, str))
        yield from (text for text in texts if all(map(str.isidentifier, text.removesuffix(".").split("."))))


def find_in(folders: Iterable[str], name: str) -> ModuleFile | None:
    bare: list[str] = []
    for folder in folders:
        spec = machinery.FileFinder(os.path.abspath(folder), *_LOADERS).find_spec(name)
        if spec is not None and spec.loader is not None and spec.origin is not None:
            text = read_source(spec.origin) if isinstance(spec.loader, machinery.SourceFileLoader) else None
            return ModuleFile(spec.origin, text, tuple(spec.submodule_search_locations or ()))
        if spec is not None:
            bare += spec.submodule_search_locations or ()
    return ModuleFile(None, None, tuple(bare)) if bare else None


def enclosing_package(folder: str, name: str) -> ModuleFile | None:
    """The package of this name in which the folder lies, unless a plain import finds that very one."""
    folders = (Path(folder), *Path(folder).parents)
    packages = takewhile(lambda own: (own / "__init__.py").is_file(), folders)
    package = next((own for own in packages if own.name == name), None)
    if package is None or is_installed(str(package / "__init__.py")):
        return None
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # a module of that name was made by hand
        spec = None
    if spec is not None and spec.origin is not None and Path(spec.origin).resolve().parent == package:
        return None
    return find_in([str(package.parent)], name)


def is_library(name: str, found: ModuleFile) -> bool:
    """Whether an import of this name means an installed module, although `found` lies beside the method."""
    loaded = getattr(sys.modules.get(name), "__file__", None)
    if found.path is None and name in sys.modules:  # a bare folder gives way to any real module
        return loaded is not None
    if found.path is None:
        spec = importlib.util.find_spec(name)
        return spec is not None and spec.origin is not None
    folder = Path(found.folders[0] if found.folders else found.path).parent
    if found.folders and any(folder.glob("*.dist-info")):  # pip put it there, and machine code knows its name
        return any(path.suffix in (".so", ".pyd") for path in Path(found.folders[0]).rglob("*"))
    return loaded == found.path and is_installed(found.path)


def current_modules(folder: str, but: str) -> dict[str, ModuleFile]:
    """What the program has imported from the folder, by path; nothing if any of it was edited since.

    Modules whose names start with `but` are left out.
    """
    found = {}
    for module in list(sys.modules.values()):
        path = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        is_inside = isinstance(path, str) and path.endswith(".py") and path.startswith(folder + os.sep)
        if not is_inside or is_installed(path) or module.__name__.startswith((but, "__", "gridswarm")):
            continue
        if (text := _current_text(module)) is None:
            return {}
        found[str(path)] = ModuleFile(path, text)
    return found


def _current_text(module: ModuleType) -> str | None:
    """Its file's text, if that is no newer than its cached bytecode and has the functions that it has."""
    path, cached = str(module.__file__), importlib.util.cache_from_source(str(module.__file__))
    try:
        if os.stat(cached).st_mtime_ns < os.stat(path).st_mtime_ns:
            return None
        text = read_source(path)
        written = set(nested_code(compile(text, path, "exec", dont_inherit=True)))
    except (OSError, SyntaxError, ValueError):
        return None
    codes = [value.__code__ for value in vars(module).values() if isinstance(value, FunctionType)]
    return text if all(code in written for code in codes if code.co_filename == path) else None

"""Noticing that a user's method was edited, without keeping its code.

The file has a digest for each function and value that the method reads, under a digest of its name. Values
that the method changes as it runs, such as a counter or a log, are its state and do not count.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any, Self

from gridswarm._engine.own_method import OwnMethod
from gridswarm._engine.user_code.fingerprint import PYTHON, digest, module_digest, variable_digests
from gridswarm._engine.user_code.references import reachable


@dataclass(frozen=True)
class MethodFingerprint:
    """The digests of a method at one moment, by the names of its variables."""

    method: OwnMethod
    compiled: dict[str, str]
    written: dict[str, str]
    imported: dict[str, str]  # the modules beside its file that it imports inside a function

    @classmethod
    def of(cls, method: OwnMethod) -> Self:
        function = method.function
        functions = (node.value for node in reachable(function) if isinstance(node.value, FunctionType))
        texts = {} if method.file is None else method.file.imported_by(functions)
        imported = {name: module_digest(text) for name, text in texts.items()}
        return cls(method, variable_digests(function), variable_digests(function, from_source=True), imported)

    @property
    def fingerprint(self) -> str:
        return digest(sorted(self.compiled.items()))

    def details(self) -> dict[str, Any]:
        digests = {"compiled": self.compiled, "written": self.written, "imported": self.imported}
        return {"python": PYTHON} | {key: _nameless(own) for key, own in digests.items()}

    def state(self) -> set[str]:
        """The variables that have changed since this fingerprint was taken."""
        return _differing(_nameless(self.compiled), _nameless(variable_digests(self.method.function)))

    def edits(self, stored: Mapping[str, Any]) -> list[str] | None:
        """None if this is the stored method; otherwise the names of what differs, where they are known."""
        form = "compiled" if stored["python"] == PYTHON else "written"
        changed = _differing(stored[form], self.details()[form]) - set(stored.get("state", ()))
        names = [name or self.method.name for name in self.compiled if digest([name]) in changed]
        old = stored.get("imported", {})  # 0.2.0 stored none
        modules = [name for name, own in self.imported.items() if old.get(digest([name]), own) != own]
        return names + [f"the module {name}" for name in modules] if changed or modules else None


def _nameless(digests: Mapping[str, str]) -> dict[str, str]:
    return {digest([name]): value for name, value in digests.items()}


def _differing(old: Mapping[str, str], new: Mapping[str, str]) -> set[str]:
    return {name for name in {*old, *new} if old.get(name) != new.get(name)}

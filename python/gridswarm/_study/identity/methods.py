"""Noticing that a user's method was edited, without keeping its code.

The file has a digest for each function and value that the method reads, under a digest of its name. Values
that the method changes as it runs, such as a counter or a log, are its state and do not count.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from gridswarm._engine.own_method import OwnMethod
from gridswarm._study.identity.code import PYTHON, digest, variable_digests


@dataclass(frozen=True)
class MethodFingerprint:
    """The digests of a method at one moment, by the names of its variables."""

    method: OwnMethod
    compiled: dict[str, str]
    written: dict[str, str]

    @classmethod
    def of(cls, method: OwnMethod) -> Self:
        function = method.function
        return cls(method, variable_digests(function), variable_digests(function, from_source=True))

    @property
    def fingerprint(self) -> str:
        return digest(sorted(self.compiled.items()))

    def details(self) -> dict[str, Any]:
        return {"python": PYTHON, "compiled": _nameless(self.compiled), "written": _nameless(self.written)}

    def state(self) -> set[str]:
        """The variables that have changed since this print was taken."""
        return _differing(_nameless(self.compiled), _nameless(variable_digests(self.method.function)))

    def edits(self, stored: Mapping[str, Any]) -> list[str] | None:
        """None if this is the stored method; otherwise the names of what differs, where they are known."""
        form = "compiled" if stored["python"] == PYTHON else "written"
        changed = _differing(stored[form], self.details()[form]) - set(stored.get("state", ()))
        names = [name or self.method.name for name in self.compiled if digest([name]) in changed]
        return names if changed else None


def _nameless(digests: Mapping[str, str]) -> dict[str, str]:
    return {digest([name]): value for name, value in digests.items()}


def _differing(old: Mapping[str, str], new: Mapping[str, str]) -> set[str]:
    return {name for name in {*old, *new} if old.get(name) != new.get(name)}

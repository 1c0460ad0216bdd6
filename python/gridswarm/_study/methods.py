"""The methods of a study, from the forms in which a user gives them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from gridswarm._base.errors import InputError, unknown
from gridswarm._base.notation import Notation
from gridswarm._engine.own_method import OwnMethod
from gridswarm._study.identity.methods import MethodFingerprint

Arguments = dict[str, Any]

_OWN_ARGUMENTS = ("population", "polish")  # the budget is the study's, so that it is equal for all
_KEYS = ("method", "label", "options", *_OWN_ARGUMENTS)
_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Method:
    """A method's own arguments to `solve`, and what the file keeps of them: of a function, only its name."""

    arguments: Arguments
    stored: Arguments
    identity: MethodFingerprint | None = None  # of a user's own

    @property
    def as_given(self) -> Arguments:
        """The arguments with a user's method as its function, or as the text that names its file."""
        own = self.identity and self.identity.method
        return self.arguments | {"method": own.function if own and not own.source else self.stored["method"]}

    def is_same(self, other: "Method") -> bool:
        functions = [own.identity and own.identity.method.function for own in (self, other)]
        return self.stored == other.stored and functions[0] == functions[1]


def declared_methods(methods: object) -> dict[str, Method]:
    """By label."""
    if _is_one_method(methods):
        methods = [methods]
    if not isinstance(methods, Iterable):
        raise InputError(f"methods must be a name, a function, a list or a dict by label, got {methods!r}")
    items = methods.items() if isinstance(methods, Mapping) else ((None, method) for method in methods)
    declared: dict[str, Method] = {}
    for given, item in items:
        label, method = _method(item)
        label = checked_label("method", label if given is None else given)
        if not declared.setdefault(label, method).is_same(method):
            raise InputError(
                f"two different methods have the label {label!r}; give each its own, "
                "as LABEL=NAME or as a dict of label: method"
            )
    if not declared:
        raise InputError("a study needs at least one method")
    return declared


def written_method(text: str) -> tuple[str, Arguments]:
    """The label and arguments that a text stands for. A method in a file goes by its function's name."""
    notation = Notation.parse(text)
    options = dict(notation.settings)
    own = {key: options.pop(key) for key in _OWN_ARGUMENTS if key in options}
    label = text.strip()
    if OwnMethod.is_meant_by(notation.name):
        label = Notation(notation.name.rpartition(":")[2].strip(), notation.settings).unlabelled
    arguments = storable({"method": notation.name, "options": options, **own})
    return label if notation.label is None else notation.label, arguments


def _is_one_method(given: object) -> bool:
    method = given.get("method") if isinstance(given, Mapping) else given
    return isinstance(method, str) or OwnMethod.is_meant_by(method)


def _method(given: Any) -> tuple[object, Method]:
    if not _is_one_method(given):
        raise InputError(
            'a method is a name, a function, or a dict such as {"method": "de", "options": …}; '
            f"got {given!r}"
        )
    if isinstance(given, str):
        typed, arguments = written_method(given)
        given = arguments | {"label": typed}
    parts = dict(given) if isinstance(given, Mapping) else {"method": given}
    for key in parts:
        if key not in _KEYS:
            raise unknown("key of a method", key, _KEYS)
    label = parts.pop("label", None)
    if OwnMethod.is_meant_by(parts["method"]):
        own = OwnMethod.of(parts["method"])
        stored = storable(
            parts | {"method": parts["method"] if isinstance(parts["method"], str) else own.name}
        )
        # The function gets its options as they were given: JSON would turn a tuple or an array into a list.
        arguments = {key: parts[key] for key in stored} | {"method": own}
        method, named = Method(arguments, stored, MethodFingerprint.of(own)), stored | {"method": own.name}
    else:
        named = storable(parts)
        method = Method(named, named)
    return method_notation(named).unlabelled if label is None else label, method


def method_notation(arguments: Arguments, label: str | None = None) -> Notation:
    own = {key: arguments[key] for key in _OWN_ARGUMENTS if key in arguments}
    return Notation(arguments["method"], arguments.get("options", {}) | own, label)


def storable(arguments: Mapping[str, Any]) -> Arguments:
    """Arguments as they come back from the file, so that a stored and a new study compare equal."""
    if not isinstance(arguments.get("options") or {}, Mapping):
        raise InputError(f"options must be a dict, got {arguments['options']!r}")
    stored = {}
    for key, value in arguments.items():
        try:
            plain = json.loads(json.dumps(value, default=_plain, sort_keys=True))
        except (TypeError, ValueError) as error:
            raise InputError(f"{key} cannot be stored in a study: {error}") from None
        if plain is not None and plain is not False and plain != {}:
            stored[key] = plain
    return stored


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{value!r} is no number, text or list; bind it to your method with functools.partial")


def checked_label(kind: str, label: object) -> str:
    printable = (
        isinstance(label, str) and " ".join(label.split()).isprintable() and label.splitlines() == [label]
    )
    if not isinstance(label, str) or not printable or not label.strip() or len(label) > _LONGEST_LABEL:
        raise InputError(
            f"a {kind}'s label must be one line of 1 to {_LONGEST_LABEL} characters, got {label!r}"
        )
    return label

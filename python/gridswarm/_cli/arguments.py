"""Turns a function with annotated parameters into a Click command.

Typer does the same, but importing it takes longer than all else that `gridswarm dispatch` does.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import click
from click.exceptions import Exit

__all__ = ["INTERRUPTED", "Argument", "Exit", "Option", "as_command"]

INTERRUPTED = 130  # what shells report for Ctrl-C


@dataclass(frozen=True, kw_only=True)
class Argument:
    help: str
    metavar: str | None = None


@dataclass(frozen=True)
class Option:
    """Its flag is the parameter's name unless one is given."""

    flag: str | None = None
    help: str = ""
    metavar: str | None = None


class _Command(click.Command):
    """Also explains its arguments, which Click leaves to the description."""

    arguments: list[tuple[str, str]]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.arguments:
            with formatter.section("Arguments"):
                formatter.write_dl(self.arguments)
        super().format_options(ctx, formatter)


def as_command(name: str, function: Callable[..., None]) -> click.Command:
    command = _Command(name, callback=function, help=inspect.getdoc(function))
    command.arguments = []
    for parameter in inspect.signature(function).parameters.values():
        kind, mark = get_args(parameter.annotation)
        if isinstance(kind, UnionType):
            (kind,) = set(get_args(kind)) - {NoneType}
        is_repeatable = get_origin(kind) is list
        kind = get_args(kind)[0] if is_repeatable else kind
        is_required = parameter.default is parameter.empty
        settings: dict[str, Any] = {
            "type": click.Path(path_type=Path) if kind is Path else kind,
            "required": is_required,
        }
        if not is_required and parameter.default is not None:
            settings["default"] = parameter.default
        if isinstance(mark, Argument):
            shown = mark.metavar or parameter.name.upper()
            command.arguments.append((shown, mark.help))
            command.params.append(
                click.Argument([parameter.name], metavar=shown if is_required else f"[{shown}]", **settings)
            )
        else:
            flag = mark.flag or f"--{parameter.name.replace('_', '-')}"
            settings |= (
                {"is_flag": True} if kind is bool else {"multiple": is_repeatable, "show_default": True}
            )
            command.params.append(
                click.Option([flag, parameter.name], metavar=mark.metavar, help=mark.help, **settings)
            )
    return command

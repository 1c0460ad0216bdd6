"""The `gridswarm` command. Exit 0: done; 1: infeasible, or a failed check; 2: bad input."""

import io
import os
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from gridswarm import InputError, __version__

# Each is the function `command` of the module of that name.
_COMMANDS = ("dispatch", "commit", "size", "run", "study", "report", "reproduce", "audit", "list")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"gridswarm {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Proven power-system dispatch, commitment and sizing, and swarm optimisers at native speed."""


def _application(arguments: list[str]) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    application.callback()(_root)
    # Only the command that was asked for is imported.
    for name in [name for name in _COMMANDS if [name] == arguments[:1]] or _COMMANDS:
        if find_spec(f"gridswarm._cli.{name}"):
            application.command(name)(import_module(f"gridswarm._cli.{name}").command)
    return application


def _say(kind: str, message: object) -> None:
    lines = str(message).splitlines()
    print(
        f"{kind}:",
        "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines),
        file=sys.stderr,
    )


def main(arguments: list[str] | None = None) -> None:
    """Runs a command and exits."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a unit's name may not fit the terminal's code page
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say("note", message)
        try:
            _application(arguments)(arguments, prog_name="gridswarm")
        except InputError as error:
            _say("error", error)
            sys.exit(2)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

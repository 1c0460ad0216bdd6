"""The `gridswarm` command. Exit 0: done; 1: infeasible, or a failed check; 2: bad input; 3: our own fault."""

import io
import os
import sys
import warnings
from importlib import import_module

import click

from gridswarm import InputError, InternalError, __version__
from gridswarm._base.errors import unknown
from gridswarm._base.exiting import exit_without_waiting
from gridswarm._base.text import printable
from gridswarm._cli.arguments import INTERRUPTED, Exit, as_command

# The module whose function `command` each command is.
_COMMANDS = {
    name: name
    for name in ("dispatch", "opf", "commit", "size", "run", "study", "report", "reproduce", "audit")
}
_COMMANDS |= {"import": "import_runs", "inspect": "inspect", "list": "listing"}


class _Commands(click.Group):
    """Imports only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            raise unknown("command", cmd_name, _COMMANDS)
        return as_command(cmd_name, import_module(f"gridswarm._cli.{_COMMANDS[cmd_name]}").command)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            # Click would exit with 1, which here means infeasible.
            print("Interrupted.", file=sys.stderr)
            raise Exit(INTERRUPTED) from None


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, message="gridswarm %(version)s")
def _application() -> None:
    """Proven power-system dispatch, commitment and sizing, and swarm optimisers at native speed."""


def _say(kind: str, message: object) -> None:
    print(f"{kind}:", "\n".join(map(printable, str(message).splitlines())), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Runs a command and exits."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a unit's name may not fit the terminal's code page
    is_the_program = arguments is None
    if is_the_program and os.name == "nt":  # its shells leave ~ to the program
        arguments = [os.path.expanduser(argument) for argument in sys.argv[1:]]
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say("note", message)
        try:
            # On Windows Click would expand even a quoted pattern. Commands that take one expand it.
            _application(arguments, prog_name="gridswarm", windows_expand_args=False)
        except SystemExit as done:
            if is_the_program and isinstance(done.code, int):
                exit_without_waiting(done.code)
            raise
        except InputError as error:
            _say("error", error)
            sys.exit(2)
        except InternalError as error:
            _say("internal error", error)
            sys.exit(3)
        except Exception as error:
            # Python's own exit code, 1, would read as infeasible.
            sys.excepthook(type(error), error, error.__traceback__)
            _say("internal error", InternalError(f"an unexpected {type(error).__name__}"))
            sys.exit(3)

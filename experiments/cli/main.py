"""This module is the entry point: it finds the commands, and turns errors into an exit status."""

import io
import logging
import pkgutil
import signal
import sys
import threading
import traceback
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup, TyperOption
from typer.exceptions import TyperException

from swaplab.topologies import InputError
from swaplab.topologies.errors import naming_flags

from ..spec.errors import describe_error
from . import __path__ as folders
from .options import join_link_ends
from .output import log, shows_traceback, start_log, warn

_HELP_FLAGS: dict[str, Any] = {"help_option_names": ["-h", "--help"]}


class _Commands(TyperGroup):
    """This group gives each command its own `--debug`, and keeps Python's types out of `--help`."""

    def __init__(self, **attributes: Any) -> None:
        super().__init__(**attributes)
        for command in self.commands.values():
            command.params += [flag for flag in self.params if "--debug" in flag.opts]
        for command in (self, *self.commands.values()):
            for parameter in command.get_params(typer.Context(command, **_HELP_FLAGS)):
                # Typer has no setting for this. It would print <bool>, <str> and [0<=x<=9].
                name = parameter.metavar if isinstance(parameter, TyperOption) else None
                vars(parameter)["display_type_rich"] = lambda ctx, name=name: name
                vars(parameter)["_get_number_range_help_str"] = lambda: None


app = typer.Typer(cls=_Commands, add_completion=False, context_settings=_HELP_FLAGS)
# A command is a module here with a function of the same name.
for name in (module.name for module in pkgutil.iter_modules(folders)):
    if name != "main" and (command := vars(import_module(f".{name}", __package__)).get(name)):
        app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"swaplab {version('swaplab')}")
        raise typer.Exit


def _start_debugging(wanted: bool) -> None:
    if wanted:
        log.setLevel(logging.DEBUG)


_DEBUG_HELP = "Print the whole traceback of an internal error."


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
    _debug: Annotated[
        bool,
        typer.Option("--debug", help=_DEBUG_HELP, callback=_start_debugging, expose_value=False),
    ] = False,
) -> None:
    """Protect a network with best swap edges, break it in Mininet, and measure what packets get.

    Start with: sudo swaplab run abilene
    """


def main() -> NoReturn:
    """Set up the program's signals and its log, run the command, and exit with its status."""
    # Like Ctrl-C, so that finished trials are saved.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal's encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    start_log("note: %(message)s")
    threading.excepthook = lambda _: log.exception("a thread failed")
    sys.exit(execute(sys.argv[1:]))


def execute(arguments: list[str]) -> int:
    """Run one command line, and return its exit status. An error is printed as one line."""
    log.setLevel(logging.INFO)
    command, words = ["swaplab", *arguments], join_link_ends(arguments) or ["--help"]
    try:
        with naming_flags():
            return int(app(words, "swaplab", standalone_mode=False, obj=command) or 0)
    except TyperException as error:
        message, status = f"{error.format_message().rstrip('.')}; see --help", 2
    except Exception as error:
        if shows_traceback(error):
            traceback.print_exception(error)
        message, status = describe_error(error), 2 if isinstance(error, InputError) else 1
    warn([" ".join(message.splitlines())], "error")
    return status

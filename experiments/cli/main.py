"""The entry point: the table of commands, and errors as one line and an exit status."""

import io
import logging
import pkgutil
import signal
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer
from typer.exceptions import TyperException

from swaplab.topologies import InputError
from swaplab.topologies.errors import naming_flags

from ..spec.errors import ExperimentError
from . import __path__ as folders
from .options import join_link_ends

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
# A command is a module here with a function of the same name.
for name in (module.name for module in pkgutil.iter_modules(folders)):
    if name != "main" and (command := vars(import_module(f".{name}", __package__)).get(name)):
        app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"swaplab {version('swaplab')}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Protect a network with best swap edges, break it in Mininet, and measure what packets get.

    Start with: sudo swaplab run abilene
    """


def main() -> NoReturn:
    # Like Ctrl-C, so that finished trials are saved.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal's encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="note: %(message)s")
    logging.getLogger("swaplab").setLevel(logging.INFO)
    sys.exit(execute(sys.argv[1:]))


def execute(arguments: list[str]) -> int:
    words = join_link_ends(arguments) or ["--help"]
    try:
        with naming_flags():
            status = app(words, "swaplab", standalone_mode=False, obj=arguments)
    except InputError as error:
        return _complain(str(error), 2)
    except TyperException as error:
        return _complain(f"{error.format_message().rstrip('.')}; see --help", 2)
    except (ExperimentError, OSError) as error:
        return _complain(str(error), 1)
    except MemoryError:
        return _complain("out of memory; try a smaller network", 1)
    return int(status or 0)


def _complain(message: str, status: int) -> int:
    print("error:", *message.splitlines(), file=sys.stderr)
    return status

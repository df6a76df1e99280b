"""The ways to reroute, and how to find the one that a user has chosen.

`docs/schemes.md` describes those that come with swaplab, and `docs/extending.md` a user's own.
"""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from swaplab.topologies.errors import InputError, option, suggestion
from swaplab.topologies.readers.parsing.text import read_file

from . import loading
from .arborescences import Arborescences
from .asking import MakeRespondent
from .fabrics import OutsideSwitches, Switches
from .frr import OspfPredictor, Routers
from .instance import Instance
from .interfaces import Definition
from .lfa import Lfa, RemoteLfa
from .predictor import Predictor
from .reactive import ReactivePredictor, ReactiveSwitches
from .remote import Program, Remote
from .scheme import Scheme, Uses
from .static import StaticSwitches
from .static_predictor import StaticPredictor
from .swap import SwapPredictor, SwapSwitches
from .ti_lfa import TiLfa

__all__ = ["Scheme", "Uses"]

SchemeArgument = str | os.PathLike[str] | Definition
"""A user names a scheme, or gives its Python file, or its class."""

DEFAULT_SCHEME = "swap"
OUTSIDE = Scheme("(controller)", Uses.NO_TREES, OutsideSwitches)
"""What stands for a user's own controller. No scheme of a user's can have this name."""


def _static(description: loading.Description, respondent: MakeRespondent) -> Scheme:
    name, has_own_routes, reason = description
    uses = Uses.NO_TREES if has_own_routes else Uses.SHORTEST_PATHS
    return Scheme(name, uses, StaticSwitches, StaticPredictor, respondent, no_backup_reason=reason)


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme(DEFAULT_SCHEME, Uses.SWAPS, SwapSwitches, SwapPredictor),
        Scheme("reactive", Uses.KIND_OF_TREE, ReactiveSwitches, ReactivePredictor),
        *(
            _static(loading.describe(code, code.name), partial(Instance, code, is_users=False))
            for code in (Lfa, RemoteLfa, TiLfa, Arborescences)
        ),
        Scheme("frr", Uses.SHORTEST_PATHS, Routers, OspfPredictor),
        Scheme("none", Uses.TREES, Switches, Predictor),
    )
}


def choose_scheme(given: Any) -> Scheme:
    """Return the scheme that a user has named, or given as a file or a class.

    The code of a file or a package runs in a child process, and never in this one.
    """
    if isinstance(given, os.PathLike) or (isinstance(given, str) and is_file_name(given)):
        file = os.fspath(given)
        code = read_file(Path(file)).text
        return _of_program(Program(file, loading.sha256_of(Path(file).read_bytes()), code))
    if isinstance(given, str):
        return named_scheme(given)
    definition = loading.checked_class(given, option("scheme"))
    origin, sha256 = f"class {definition.__name__}", loading.sha256_of_class(definition)
    scheme = _static(loading.describe(definition, origin), partial(Instance, definition))
    return _users(scheme, origin, sha256)


def choose_schemes(given: Iterable[Any]) -> dict[str, Scheme]:
    """Return these schemes by name, and refuse two different ones that share a name."""
    chosen: dict[str, Scheme] = {}
    for choice in map(choose_scheme, given):
        if (other := chosen.setdefault(choice.name, choice)) != choice:
            raise InputError(
                f"{other.origin} and {choice.origin} are both named {choice.name!r}; "
                "give each scheme a name of its own"
            )
    return chosen


def named_scheme(name: str) -> Scheme:
    """Return a scheme that comes with swaplab or is installed. A file's name is refused."""
    if name in SCHEMES:
        return SCHEMES[name]
    if is_file_name(name):
        raise InputError(
            f"the scheme {name!r} is a file of code, and only an installed scheme can be named "
            "here; install it as a package, or give the file with --scheme"
        )
    if name not in (names := scheme_names()):
        has_file = os.path.isfile(f"{name}.py")  # noqa: PTH113
        hint = f"did you mean {name}.py? " if has_file else f"{suggestion(name, names, '')} "
        raise InputError(f"unknown scheme {name!r}; {hint.lstrip()}choose from {', '.join(names)}")
    entry = loading.entry_point(name)
    origin, sha256 = loading.describe_package(entry), loading.sha256_of_package(entry)
    return _of_program(Program(origin, sha256, entry_point=name))


def scheme_names() -> list[str]:
    """Return the names of the schemes that come with swaplab, and then of the installed ones."""
    return list(dict.fromkeys([*SCHEMES, *loading.installed()]))


def is_file_name(given: str) -> bool:
    """Return whether a user means a Python file by this, and not a scheme's name."""
    return given.lower().endswith(".py")


def known_scheme(name: str) -> Scheme:
    """Return what a scheme's name tells, without a user's code. Its answers are in the plan."""
    if name == OUTSIDE.name:
        return OUTSIDE
    return SCHEMES.get(name) or Scheme(name, Uses.TREES, StaticSwitches, StaticPredictor)


def _of_program(program: Program) -> Scheme:
    scheme = _static(program.describe(), partial(Remote, program))
    return _users(scheme, program.origin, program.source_sha256)


def _users(scheme: Scheme, origin: str, sha256: str | None) -> Scheme:
    if scheme.name in SCHEMES:
        raise InputError(
            f"{origin}: swaplab has a scheme {scheme.name} itself; choose another name"
        )
    return replace(scheme, origin=origin, source_sha256=sha256)

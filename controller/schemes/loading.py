"""This module finds a user's scheme in a file or an installed package, and hashes its source."""

import hashlib
import inspect
import re
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from swaplab.topologies.children.users_code import users_code
from swaplab.topologies.errors import InputError

from .asking import asker_class
from .instance import own_classes
from .interfaces import Definition, FailoverScheme, SegmentScheme

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "swaplab.schemes"
NO_OTHER_NEXT_HOP = "the scheme lists no other next hop"
_NAME = re.compile(r"\w[\w .+-]{0,39}(?<! )(?<!\.py)", re.IGNORECASE)
_BASES = FailoverScheme, SegmentScheme


class Description(NamedTuple):
    """What a scheme's class says before it is asked anything."""

    name: str
    has_own_routes: bool
    no_backup_reason: str


def describe(definition: Definition, origin: str, name: str | None = None) -> Description:
    """Return the checked description of a class. An entry point's `name` goes before its own."""
    name = _checked_name(name or getattr(definition, "name", None), origin)
    if issubclass(definition, SegmentScheme) and not issubclass(definition, FailoverScheme):
        return Description(name, False, str(definition.no_backup_reason))
    return Description(name, True, NO_OTHER_NEXT_HOP)


def class_in_file(file: str, code: str) -> Definition:
    """Run the text of a Python file, and return the one scheme that it defines."""
    module = ModuleType(f"swaplab_scheme_{sha256_of(code.encode())[:16]}")
    module.__file__ = file
    sys.modules[module.__name__] = module  # dataclasses look for it there
    with users_code(file, [file]):
        exec(compile(code, file, "exec", dont_inherit=True), vars(module))
    defined = {
        value: None
        for value in vars(module).values()
        if _is_scheme(value) and value.__module__ == module.__name__
    }
    # A class that another extends is only a helper.
    found = [one for one in defined if not any(one in other.__mro__[1:] for other in defined)]
    if not found:
        raise InputError(
            f"{file} defines no scheme; write a subclass of swaplab.controller.FailoverScheme"
        )
    if len(found) > 1:
        names = ", ".join(one.__name__ for one in found)
        raise InputError(f"{file} defines several schemes ({names}); give each a file of its own")
    return checked_class(found[0], file)


def checked_class(value: Any, place: str) -> Definition:
    """Return a user's class, or raise an `InputError` that says what it lacks to be a scheme."""
    if not _is_scheme(value):
        advice = (
            "pass the class, not an instance"
            if isinstance(value, _BASES)
            else "write a subclass of swaplab.controller.FailoverScheme"
        )
        raise InputError(f"{place}: {value!r:.60} is no scheme; {advice}")
    definition: Definition = value
    method = asker_class(definition).method
    if any(getattr(definition, method) is vars(base).get(method) for base in _BASES):
        raise InputError(f"{place}: the class {definition.__name__} has no method {method}; add it")
    return definition


def is_name(name: str) -> bool:
    """Return whether this could name a scheme, and so a run and its folder."""
    return bool(_NAME.fullmatch(name))


def _checked_name(name: Any, place: str) -> str:
    if name is None:
        raise InputError(f'{place}: the scheme has no name; add a line such as name = "mine"')
    if not isinstance(name, str) or not is_name(name):
        raise InputError(
            f"{place}: the scheme's name is {name!r:.60}; use up to 40 letters, digits, spaces and "
            "the signs . _ + -, with a letter or digit first and no .py at the end"
        )
    return name


def installed() -> dict[str, list["EntryPoint"]]:
    """Return the entry points that installed packages offer, by name. None of them is run."""
    from importlib.metadata import entry_points  # slow to import

    found: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group=GROUP):
        found.setdefault(entry.name, []).append(entry)
    return dict(sorted(found.items()))


def entry_point(name: str) -> "EntryPoint":
    """Return the one entry point of this name, or raise an `InputError`."""
    entries = installed().get(name, [])
    if not entries:
        raise InputError(f"the scheme {name} is not installed here; install its package")
    if len(entries) > 1:
        packages = " and ".join(map(describe_package, entries))
        raise InputError(f"{packages} each offer a scheme {name}; uninstall one")
    return entries[0]


def files_of_installed(name: str, source_sha256: str | None) -> list[str]:
    """Return the files of an installed scheme, or refuse one that has another source."""
    entry = entry_point(name)
    if source_sha256 is not None and source_sha256 != sha256_of_package(entry):
        raise InputError(
            f"{_place_of(entry)} has another source here; install the same on all machines"
        )
    return list(map(str, _files_of_package(entry)))


def class_in_package(name: str) -> Definition:
    """Import an installed scheme."""
    entry = entry_point(name)
    with users_code(place := _place_of(entry), list(map(str, _files_of_package(entry)))):
        return checked_class(entry.load(), place)


def describe_package(entry: "EntryPoint") -> str:
    """Return the name and the version of the package that offers an entry point."""
    return f"package {entry.dist.name} {entry.dist.version}" if entry.dist else entry.value


def sha256_of(content: bytes) -> str:
    """Return the hash as `sha256sum` prints it."""
    return hashlib.sha256(content).hexdigest()


def sha256_of_package(entry: "EntryPoint") -> str | None:
    """Return the hash of all Python files of an entry point's top-level module, if it has any."""
    files = _files_of_package(entry)
    return sha256_of(b"".join(file.read_bytes() for file in files)) if files else None


def sha256_of_class(definition: Definition) -> str | None:
    """Return the hash of a class's source with that of its bases, or None if Python has none."""
    with suppress(OSError, TypeError):
        return sha256_of("".join(map(inspect.getsource, own_classes(definition))).encode())
    with suppress(OSError, TypeError):  # a notebook keeps the source of functions only
        members = (member for base in own_classes(definition) for member in vars(base).values())
        functions = filter(inspect.isfunction, map(inspect.unwrap, filter(callable, members)))
        return sha256_of("".join(map(inspect.getsource, functions)).encode())
    return None


def _place_of(entry: "EntryPoint") -> str:
    return f"the scheme {entry.name} of {describe_package(entry)}"


def _files_of_package(entry: "EntryPoint") -> list[Path]:
    spec = find_spec(entry.module.partition(".")[0])
    if spec is None:
        return []
    if folders := spec.submodule_search_locations:
        return [file for folder in folders for file in sorted(Path(folder).rglob("*.py"))]
    return [Path(spec.origin)] if spec.origin and spec.has_location else []


def _is_scheme(value: Any) -> bool:
    return inspect.isclass(value) and issubclass(value, _BASES)

"""This module has the error for bad input, and the functions that help to word it."""

import difflib
import itertools
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# None means that the caller is a Python program, which knows no flags at all.
_NOT_FLAGS: ContextVar[Collection[str] | None] = ContextVar("not_flags", default=None)


class InputError(ValueError):
    """The input is bad, or a prerequisite is missing. The message names the cause and the fix."""


def flag(name: str) -> str:
    """Return the flag that stands for a key or an argument: `--hold-down` for `hold_down_ms`."""
    return "--" + name.removesuffix("_ms").removesuffix("_s").replace("_", "-")


def option(name: str, value: str | int | None = None) -> str:
    """Return a setting, and perhaps a value, as the caller writes it: as a flag, or by its name."""
    keys = _NOT_FLAGS.get()
    if keys is None or name in keys:
        shown = f'"{value}"' if isinstance(value, str) else value
        return name if value is None else f"{name}={shown}"
    return flag(name) if value is None else f"{flag(name)} {value}"


@contextmanager
def naming_flags() -> Iterator[None]:
    """Make `option` give flags, for the time of a command."""
    token = _NOT_FLAGS.set(())
    try:
        yield
    finally:
        _NOT_FLAGS.reset(token)


@contextmanager
def naming_keys(file: object, keys: Collection[str]) -> Iterator[None]:
    """Make `option` give these keys of a file by name, and put the file before each error."""
    token = _NOT_FLAGS.set(None if _NOT_FLAGS.get() is None else keys)
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    finally:
        _NOT_FLAGS.reset(token)


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """Offer the known name that `word` is closest to, or else the advice `otherwise`."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean {by_folded[close[0]]!r}?" if close else otherwise


def quoted(names: Iterable[str], most: int = 12) -> str:
    """Return the first few of some names, for a message."""
    shown = [repr(name[:40]) for name in itertools.islice(names, most + 1)]
    return ", ".join(shown[:most]) + (" and more" if shown[most:] else "")


def require_choice(what: str, value: str, choices: Collection[str]) -> None:
    """Raise an `InputError` that lists the choices, unless the value is one of them."""
    if value not in choices:
        raise InputError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")

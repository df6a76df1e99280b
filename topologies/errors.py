"""The error for bad input, and help in wording it."""

import difflib
from collections.abc import Collection, Iterable


class InputError(ValueError):
    """Bad input or a missing prerequisite. The message is one line: the cause and the fix."""


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """Offer the known name that `word` is closest to, or else the advice `otherwise`."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean {by_folded[close[0]]!r}?" if close else otherwise


def require_choice(what: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")

"""Refuse input that is far too large before spending time on it."""

from pathlib import Path

from ...draft import MAX_LINKS
from ...errors import InputError

MAX_NESTING = 100
MAX_LINES = 2 * MAX_LINKS


def check_nesting(depth: int, place: str) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"{place}: nested too deeply; the limit is {MAX_NESTING} levels")


def check_lines(path: Path, text: str) -> None:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} is too large; the limit is {MAX_LINES:,} lines")

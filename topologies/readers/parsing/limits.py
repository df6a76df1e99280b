"""This module refuses files whose structure is too large to read, before time is spent on them."""

from pathlib import Path

from ...draft import MAX_LINKS
from ...errors import InputError

MAX_LINES = 2 * MAX_LINKS
MAX_LINE = 1_000_000
MAX_NESTING = 100
FREE_VALUES = 1_000_000
VALUES_PER_RECORD = 200  # a node that yEd has drawn has about 70


def too_deep(place: str) -> InputError:
    """Return the error for input that is nested more than `MAX_NESTING` levels deep."""
    return InputError(f"{place}: nested too deeply; the limit is {MAX_NESTING} levels")


def check_lines(path: Path, text: str) -> None:
    """Raise an `InputError` if a text has too many lines, or one that is too long."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} is too large; the limit is {MAX_LINES:,} lines")
    start = 0
    while len(text) - start > MAX_LINE:
        end = text.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            raise InputError(
                f"{path}, line {line_at(text, start)}: the line is too long; "
                f"the limit is {MAX_LINE:,} characters"
            )
        start = end + 1


def check_bulk(place: str, values: int, records: int) -> int:
    """Return how many values a file with this many nodes and links may hold. Refuse more."""
    allowed = FREE_VALUES + VALUES_PER_RECORD * records
    if values > allowed:
        raise InputError(
            f"{place}: the file is too large for its network; the limit is {FREE_VALUES:,} "
            f"values, and {VALUES_PER_RECORD} more for each node and link"
        )
    return allowed


def line_at(text: str, offset: int) -> int:
    """Return the number of the line, from 1, that holds the character at `offset`."""
    return text.count("\n", 0, offset) + 1

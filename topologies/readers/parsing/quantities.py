"""This module reads numbers as people write them: with units, decimal commas and grouped digits."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...errors import InputError
from ...units import Unit

_MU = "\N{GREEK SMALL LETTER MU}"
MILLISECONDS = {
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1e3),
    **dict.fromkeys(("us", f"{_MU}s", "usec", "usecs", "microsecond", "microseconds"), 1e-3),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), 1e-6),
}
KILOMETRES = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metres", "meters"), 1e-3),
    **dict.fromkeys(("mi", "miles"), 1.609344),
}
_LONGEST = 100
_QUANTITY = re.compile(r"([-+]?[\d.,' ]*[\d.])(e[-+]?\d+)? ?([^\W\d]*)")
_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\s*[^\W\d]*)")


class Marks(NamedTuple):
    """The marks say what a point and a comma mean in a number like 1.234, where it is in doubt."""

    decimal: str = "."
    thousands: str = ""


def marks_of(cells: Iterable[str], delimiter: str) -> Marks:
    """Return a table's marks, going by those of its numbers that can be read in only one way."""
    shown: set[str] = set()
    for cell in cells:
        at = max(cell.rfind("."), cell.rfind(","))
        if at >= 0 and cell[at] not in shown and cell.count(cell[at]) == 1:
            shown.update("" if _EITHER.fullmatch(cell) else cell[at])
    if len(shown) == 1:
        return Marks(*shown, *({".", ","} - shown))
    # Semicolons come from locales that write a thousand as 1.000.
    return Marks("" if shown or delimiter == ";" else ".")


def is_grouped(cell: str, marks: Marks) -> bool:
    """Return whether only the table's other numbers make this one thousands."""
    either = _EITHER.fullmatch(cell)
    return either is not None and either[1] == marks.thousands


def number(
    value: object,
    what: str,
    place: str,
    units: Mapping[str, float] | None = None,
    scale: float = 1.0,
    marks: Marks = Marks(),  # noqa: B008
) -> float:
    """Return a value as a number, or raise an `InputError` if it is none or is ambiguous.

    It is multiplied by `scale`, unless it names one of `units`. The range is checked later.
    """
    cell = str(value)
    if marks.decimal == "." and cell.isascii() and cell.replace(".", "", 1).isdigit():
        return float(cell) * scale
    plain = unicodedata.normalize("NFKC", cell[:_LONGEST]).casefold().strip()
    match = len(cell) <= _LONGEST and _QUANTITY.fullmatch(plain.replace("\N{MINUS SIGN}", "-"))
    if match and (not match[3] or match[3] in (units or ())):
        digits = match[1]
        either = not match[2] and _EITHER.fullmatch(digits)
        if either and either[1] not in marks:
            raise InputError(
                f"{place}: {what} {cell!r} could be a fraction or thousands; "
                "remove the separator, or add a fourth decimal place"
            )
        is_fraction = match[2] or (either and either[1] == marks.decimal)
        if not is_fraction and (grouped := _GROUPED.fullmatch(digits)):
            digits = digits.replace(grouped[1], "")
        if _PLAIN.fullmatch(digits):
            scale = units[match[3]] if units and match[3] else scale
            return float(digits.replace(",", ".") + (match[2] or "")) * scale
    raise InputError(f"{place}: {what} is {cell[:_LONGEST]!r}; write a finite number such as 2.5")


def measure(
    value: object,
    unit: Unit,
    place: str,
    scale: float | None = None,
    marks: Marks = Marks(),  # noqa: B008
) -> float:
    """Return a delay in ms or a length in km. `scale` is that of a unit in the value's title."""
    sizes = MILLISECONDS if unit.quantity == "delay" else KILOMETRES
    found = number(value, unit.quantity, place, sizes, scale or 1.0, marks)
    is_bare = scale is None and not str(value).rstrip()[-1].isalpha()
    return found * sizes[unit.take()] if is_bare and found else found

"""Numbers as people write them: with units, decimal commas and grouped digits."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError

DELAY, LENGTH, RATE = KINDS = "delay", "length", "rate"
_SIZES = {  # in ms and in km
    DELAY: {
        "ms|msecs?|millis|milliseconds?": 1.0,
        "s|secs?|seconds?": 1e3,
        "[u\N{GREEK SMALL LETTER MU}]s|usecs?|microseconds?": 1e-3,
        "ns|nsec|nanoseconds?": 1e-6,
    },
    LENGTH: {"km|kilomet(re|er)s": 1.0, "m|met(re|er)s": 1e-3, "mi|miles": 1.609344},
}
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}  # in Mbit/s
_AMOUNT = r"(?:([kmgt])(?:ilo|ega|iga|era)?)?(bits?|bytes?|b)"
_RATE = re.compile(rf"{_AMOUNT}(ps|(?:/|per)?s(?:ec|econd)?)?", re.IGNORECASE)
_ETHERNET = re.compile("([kmgt])|(g)(?:b?e|ige?)", re.IGNORECASE)
_EXAMPLES = {DELAY: "ms or us", LENGTH: "km or m", RATE: "Mbit/s or Gbps"}
_LONGEST = 100
_NUMBER = r"([-+]?[\d.,' ]*[\d.])(e[-+]?\d+)?"
_WITH_UNIT = re.compile(rf"({_NUMBER}) ?((?!e[-+]?\d)[^\W\d][^\d]*)", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\s*[^\W\d][^\d]*)?")
NUMBER = re.compile(r"[-+]?(?:[.,]?\d[\d.,]*+(?:e[-+]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE)
# A title states a unit as "in ms" or "(km)". A rate needs no such lead, but "10 Gbps" is no unit.
_STATED = re.compile(
    r"(?:(?:\b[Ii]n|\b[Uu]nits?(?: of|:)) ([\d.]+ ?)?|(?<!\w)[(\[]|^(?=\w\w))"
    r"([^\W\d]+(?:/\w+| per \w+)?)(?=\W*$|[^ \w]| and\b| per\b)"
    r"|(?<![^\W_])(?<!\d )([kKMGT]?(?:bits?|[bB])(?:/s|ps))\b",
    re.MULTILINE,
)


class Marks(NamedTuple):
    """What a point and a comma mean in a number like 1.234, where it is in doubt."""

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


def number(value: object, what: str, place: str, marks: Marks = Marks()) -> float:  # noqa: B008
    """Return a value as a number, or raise an `InputError` if it is none or is ambiguous."""
    cell = str(value)
    if marks.decimal == "." and cell.isascii() and cell.replace(".", "", 1).isdigit():
        return float(cell)
    plain = unicodedata.normalize("NFKC", cell[:_LONGEST]).casefold().strip()
    match = len(cell) <= _LONGEST and re.fullmatch(_NUMBER, plain.replace("\N{MINUS SIGN}", "-"))
    if match:
        digits, exponent = match.groups("")
        either = not exponent and _EITHER.fullmatch(digits)
        if either and either[1] not in marks:
            raise InputError(
                f"{place}: {what} {cell!r} could be a fraction or thousands; "
                "remove the separator, or add a fourth decimal place"
            )
        is_fraction = exponent or (either and either[1] == marks.decimal)
        if not is_fraction and (grouped := _GROUPED.fullmatch(digits)):
            digits = digits.replace(grouped[1], "")
        if _PLAIN.fullmatch(digits):
            return float(digits.replace(",", ".") + exponent)
    raise InputError(f"{place}: {what} is {cell[:_LONGEST]!r}; write a finite number such as 2.5")


def split_unit(value: object) -> tuple[str, str]:
    """Return the number and the unit of a value such as `5 ms`. The unit may be empty."""
    cell = str(value).strip()
    if cell[-1:].isdigit() or len(cell) > _LONGEST:
        return cell, ""
    match = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", cell))
    return (match[1], match[4]) if match else (cell, "")


@lru_cache(maxsize=256)
def unit_size(kind: str, unit: str) -> float | None:
    """Return the ms, km or Mbit/s in a unit, or None if it is no unit of this kind."""
    unit = re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", unit))
    if kind != RATE:
        return next((v for k, v in _SIZES[kind].items() if re.fullmatch(k, unit.casefold())), None)
    if short := _ETHERNET.fullmatch(unit):
        return _PREFIXES[(short[1] or short[2]).casefold()]
    if not (rate := _RATE.fullmatch(unit)):
        return None
    prefix, amount, time = rate.groups("")
    if not time and not (
        amount.casefold().startswith("bit") or (prefix.isupper() and amount == "b")
    ):
        return None  # tc writes 10mbit and people 10Gb, but GB is an amount of data
    is_bytes = "y" in amount.casefold() or (amount == "B" and time != "PS")
    return _PREFIXES[prefix.casefold()] * (8 if is_bytes else 1)


def kind_of(unit: str) -> str | None:
    """Return what a unit measures. An amount of data counts as a rate, and is refused as one."""
    is_data = re.fullmatch(
        r"(?i)(?:[kmgt]?i?(?:bytes?|bits?|pps|packets)|[kmgt]i?b)(?:\W.*)?", unit
    )
    return RATE if is_data else next((kind for kind in KINDS if unit_size(kind, unit)), None)


def measure(value: object, what: str, kind: str, unit: str, place: str, marks: Marks) -> float:
    """Return a value in ms, km or Mbit/s. It is in `unit`, unless it names its own."""
    digits, own = split_unit(value)
    found, unit = number(digits, what, place, marks), own or unit
    if (size := unit_size(kind, unit)) is None:
        advice = f"give the {what} in a unit such as {_EXAMPLES[kind]}"
        raise InputError(f"{place}: {unit[:40]} is no {kind}; {advice}")
    return float(f"{found * size:.15g}") if kind == RATE else found * size


def stated_units(heading: str) -> dict[str, str]:
    """Return the unit of each kind that a title or a comment states. Several are joined by `or`."""
    found: dict[str, dict[object, str]] = {}
    for factor, unit, rate in _STATED.findall(heading[:10_000]):
        kind = kind_of(unit := unit or rate)
        if kind and (unit.islower() or (kind == RATE and unit[1:])):  # US is a country
            found.setdefault(kind, {})[factor, unit_size(kind, unit)] = factor + unit
    return {kind: " or ".join(units.values()) for kind, units in found.items()}

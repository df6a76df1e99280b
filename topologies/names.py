"""The rules for names of nodes and groups."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from .errors import InputError
from .spreadsheets import unescape_formula

MAX_NAME = 1000


def clean_name(name: str, place: str) -> str:
    """Return the name in a form that can be typed on a command line and printed in one line."""
    if len(name) > MAX_NAME:
        raise InputError(f"{place}: a name is too long; the limit is {MAX_NAME:,} characters")
    if not name.isprintable():
        name = re.sub(r" *[\t\n\r\xa0\u2028\u2029\u202f]\s*", " ", name)
        name = re.sub(r"[\u200b\ufeff]", "", name)
        if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", name):
            raise InputError(f"{place}: the name {name!r} holds a control character; remove it")
    return unicodedata.normalize("NFC", name.strip())


def name_in(cell: str, place: str) -> str:
    """Return the name that a cell of a table holds."""
    return clean_name(unescape_formula(cell), place)


def plain(name: str) -> str:
    """Return a name without what typing and spreadsheets change, such as case or a `.0`."""
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return name[:-2] if name.endswith(".0") and name[:-2].isdecimal() else name.rstrip(".") or name


def distinct_names(labels: Iterable[str]) -> list[str]:
    """Return the labels as distinct names: repeats become `label (2)`, `label (3)` and so on."""
    labels = list(labels)
    taken = set(labels)
    uses: Counter[str] = Counter()
    names = []
    for label in labels:
        uses[label] += 1
        name = label
        if uses[label] > 1:
            while (name := f"{label} ({uses[label]})") in taken:
                uses[label] += 1
            taken.add(name)
        names.append(name)
    return names

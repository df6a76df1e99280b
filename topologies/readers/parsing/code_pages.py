"""This module guesses the code page of text that is not Unicode, by whether its words fit."""

import itertools
import re
from collections.abc import Callable
from contextlib import suppress

from ...errors import InputError

_SAMPLE_WORDS = 2000
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
# Punctuation may stand beside a word, but not inside one.
_PUNCTUATION = "\xa0«»°§©®·×€\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026"  # noqa: RUF001
_BREAKS = re.compile("[\xa0\u2013\u2014\u2019]")
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœðþýµºª"
# The letters of Polish; Czech and Slovak; Hungarian; Romanian; Croatian and Slovene.
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_TURKISH = "âçğ\N{LATIN SMALL LETTER DOTLESS I}îöşûü\N{COMBINING DOT ABOVE}"
_CYRILLIC = re.compile("[\u0400-\u0491]+")


def decode_legacy(data: bytes, place: str, notes: list[str]) -> str:
    """Return the text in the first Windows code page that fits, and note the guess.

    `place` is where the first byte stands that is not UTF-8. If no page fits, it raises
    `InputError`.
    """
    readings = {}
    for page, fit in _PAGES.items():
        with suppress(UnicodeDecodeError):
            matches = _WORD.finditer(data.decode(page))
            foreign = (match[0] for match in matches if not match[0].isascii())
            if fit(words := list(itertools.islice(foreign, _SAMPLE_WORDS))):
                readings[page] = words
    if readings:
        (page, words), *rivals = readings.items()
        examples = (
            f"{ours[:40]!r} ({rival} would give {theirs[:40]!r})"
            for rival, others in rivals
            for ours, theirs in zip(words, others, strict=False)
            if ours != theirs
        )
        notes.append(
            f"{place}: not UTF-8, so read as {page}, which gives "
            f"{next(examples, repr(words[0][:40]))}; if that is wrong, save the file as UTF-8"
        )
        return data.decode(page)
    raise InputError(
        f"{place}: the text is not UTF-8, and its code page cannot be told; "
        'save the file as UTF-8 (in Excel, "CSV UTF-8")'
    )


def _is_latin(words: list[str], alphabets: tuple[str, ...]) -> bool:
    return any(all(_fits(word, letters) for word in words) for letters in alphabets)


def _is_cyrillic(words: list[str]) -> bool:
    """Return whether words look Cyrillic. Other scripts would have misplaced capitals, or none."""
    words = [bare for word in words if (bare := word.strip(_PUNCTUATION))]
    return any(len(word) > 2 and word.istitle() for word in words) and all(
        _CYRILLIC.fullmatch(word) and (word.istitle() or word.islower() or word.isupper())
        for word in words
    )


def _fits(words: str, letters: str) -> bool:
    for word in _BREAKS.split(words.strip(_PUNCTUATION)):
        foreign = [letter for letter in word.lower() if not letter.isascii()]
        # Other scripts turn into runs of accents, and UTF-8 into capitals within a word.
        is_run = len(foreign) == len(word) > 1
        odd_case = any(a.islower() and b.isupper() and b > "z" for a, b in itertools.pairwise(word))
        if is_run or odd_case or not set(foreign) <= set(letters):
            return False
    return True


# Where several fit, the first is taken.
_PAGES: dict[str, Callable[[list[str]], bool]] = {
    "Windows-1252": lambda words: _is_latin(words, (_WESTERN,)),
    "Windows-1250": lambda words: _is_latin(words, _CENTRAL),
    "Windows-1254": lambda words: _is_latin(words, (_TURKISH,)),
    "Windows-1251": _is_cyrillic,
}

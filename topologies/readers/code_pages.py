"""Text that is not Unicode does not say what it is. Take a code page only if its words fit."""

import itertools
import re

from ..errors import InputError

_SAMPLE_WORDS = 2000
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
# Punctuation may stand beside a word, but not inside one.
_PUNCTUATION = "\xa0«»°§©®·×€\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026"  # noqa: RUF001
_BREAKS = re.compile("[\xa0\u2013\u2014\u2019]")
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœðþýµºª"
# The letters of Polish; Czech and Slovak; Hungarian; Romanian; Croatian and Slovene.
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_PAGES = {"Windows-1252": (_WESTERN,), "Windows-1250": _CENTRAL}


def decode_legacy(data: bytes, place: str, notes: list[str]) -> str:
    """`place` is where the first byte stands that is not UTF-8."""
    for page, alphabets in _PAGES.items():
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        foreign = (match[0] for match in _WORD.finditer(text) if not match[0].isascii())
        words = list(itertools.islice(foreign, _SAMPLE_WORDS))
        if any(all(_fits(word, letters) for word in words) for letters in alphabets):
            notes.append(
                f"{place}: not UTF-8, so read as {page}, which gives {words[0][:40]!r}; "
                "if that is wrong, save the file as UTF-8"
            )
            return text
    raise InputError(
        f"{place}: the text is not UTF-8, and its code page cannot be told; "
        'save the file as UTF-8 (in Excel, "CSV UTF-8")'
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

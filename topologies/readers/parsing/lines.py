"""This module helps to read the formats that have a record on each line."""

import re
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

from ... import draft
from ...draft import check_size
from ...errors import InputError
from .limits import FREE_VALUES, check_bulk, check_lines


def first_line(head: str) -> str:
    """Return the first line that is neither empty nor a comment."""
    match = re.search(r"^[ \t]*+([^\s#%].*)", head, re.MULTILINE)
    return match[1].rstrip() if match else ""


def each_line(text: str) -> Iterator[str]:
    """Yield each line with its end. `StringIO` would copy the text at four times its size."""
    return map(itemgetter(0), re.finditer(r".*\n|.+", text))


def check_rows(path: Path, text: str, others: int = 0) -> None:
    """Refuse a text with a link on each line, but for some `others`, if it holds too much."""
    cells = sum(map(text.count, "\n,;\t|"))
    if cells >= min(draft.MAX_LINKS, FREE_VALUES):  # or else it is not worth the count
        rows = len(re.findall(r"^[ \t]*+[^\s#%]", text, re.MULTILINE))
        check_size(str(path), 0, rows - others)
        check_bulk(str(path), cells, rows)


class Lines:
    """This yields the lines that are neither empty nor comments. `place` names the latest."""

    def __init__(self, path: Path, text: str) -> None:
        check_lines(path, text)
        self.place = self._name = str(path)
        self._lines = enumerate(each_line(text), 1)

    def __iter__(self) -> Iterator[str]:
        for number, raw in self._lines:
            if (line := raw.strip()) and not line.startswith("#"):
                self.place = f"{self._name}, line {number}"
                yield line

    def expect(self, pattern: str, what: str) -> re.Match[str]:
        """Return the match of the next line, or raise an error that says `what` was expected."""
        line = next(iter(self), None)
        if line is None:
            raise InputError(f"{self.place}: the file is cut off; {what} should follow")
        match = re.fullmatch(pattern, line, re.IGNORECASE)
        if not match:
            raise self.unexpected(line, what)
        return match

    def records(self, count: int, kind: str, layout: str, width: int) -> Iterator[list[str]]:
        """Yield the words of the `count` lines that a header promises.

        Each must have `width` words or more.
        """
        check_size(self._name, *((count, 0) if kind == "nodes" else (0, count)))
        found = 0
        for found, line in zip(range(1, count + 1), self, strict=False):
            if len(words := line.split()) < width:
                raise self.unexpected(line, f"{layout} (number {found} of {count} {kind})")
            yield words
        if found < count:
            raise InputError(f"{self.place}: the file is cut off after {found} of {count} {kind}")

    def expect_end(self, what: str) -> None:
        """Raise an `InputError` if any line is left."""
        for _ in self:
            raise InputError(f"{self.place}: more {what} than the header says; correct the count")

    def unexpected(self, line: str, what: str) -> InputError:
        """Return the error for a line that is not `what` should stand there."""
        return InputError(
            f"{self.place}: expected {what}, not {line[:60]!r}; the file is damaged or cut off"
        )

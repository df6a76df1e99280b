"""The formats that have a record on each line."""

import re
from collections.abc import Iterator

from ...errors import InputError
from .text import File

MAX_LINE = 100_000


class Lines:
    """Yields the lines that are neither empty nor comments. `place` names the latest."""

    def __init__(self, file: File) -> None:
        self.place, self._file = str(file.path), file
        self._lines = enumerate(file.text.split("\n"), 1)

    def __iter__(self) -> Iterator[str]:
        for number, raw in self._lines:
            if (line := raw.strip()) and not line.startswith("#"):
                self.place = self._file.place(number)
                if len(line) > MAX_LINE:
                    raise InputError(
                        f"{self.place}: too long; the limit is {MAX_LINE:,} characters"
                    )
                yield line

    def expect(self, pattern: str, what: str) -> re.Match[str]:
        """Return the match of the next line, or raise an error that says `what` was expected."""
        line = next(iter(self), None)
        if line is None:
            raise InputError(f"{self.place}: the file is cut off; {what} should follow")
        return self.match(pattern, line, what)

    def match(self, pattern: str, line: str, what: str) -> re.Match[str]:
        """Return the same for a line that has been taken already."""
        if match := re.fullmatch(pattern, line, re.IGNORECASE):
            return match
        raise InputError(
            f"{self.place}: expected {what}, not {line[:60]!r}; the file is damaged or cut off"
        )

    def records(self, count: int, kind: str, layout: str) -> Iterator[list[str]]:
        """Yield the words of the `count` lines with this layout that a header promises."""
        found, pattern = 0, rf"\S++(?:\s++\S++){{{layout.count(' ')},}}"
        for found, line in zip(range(1, count + 1), self, strict=False):
            yield self.match(pattern, line, f"`{layout}` ({found} of {count} {kind})")[0].split()
        if found < count:
            raise InputError(f"{self.place}: the file is cut off after {found} of {count} {kind}")

    def expect_end(self, what: str) -> None:
        """Raise an `InputError` if any line is left."""
        for _ in self:
            raise InputError(f"{self.place}: more {what} than the header says; correct the count")

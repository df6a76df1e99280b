"""All that a user's controller prints, and the exceptions among it."""

import os
import re
from pathlib import Path

from .linux import call, free_start_of

_FOLDER = Path("/run/controller")  # private to the sandbox
_ROOM = "128m"  # for what is yet to be read; it is memory
_MOST_UNTAKEN_BYTES = 2**28  # for a caller that may never ask
_LAST_LINES = 3
_LONGEST_LINE = 300
_MOST_EXCEPTIONS = 5
_COLOURS = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_TRACEBACK = re.compile(r"^.*Traceback \(most recent call last\):\n((?:[ \t].*\n|\n)+)(.+)", re.M)
_FRAME = re.compile(r'File "(.+)", line (\d+)')
_OTHER_EXCEPTION = re.compile(r"^(?:\S*[a-z]\.[A-Z]\w*(?:Exception|Error)\b|panic: ).*", re.M)


class ControllerLog:
    """The controller appends to a file, so that it never waits for a reader."""

    def __init__(self) -> None:
        _FOLDER.mkdir()
        call("mount", "-t", "tmpfs", "-o", f"size={_ROOM},mode=755", "tmpfs", _FOLDER)
        self.descriptor = os.open(_FOLDER / "log", os.O_RDWR | os.O_CREAT | os.O_APPEND)
        self._read_bytes = 0
        self._untaken, self._tail = bytearray(), b""

    def read(self) -> str:
        """Return what it has printed since the last call."""
        size = os.fstat(self.descriptor).st_size
        news = os.pread(self.descriptor, max(0, size - self._read_bytes), self._read_bytes)
        if news:
            self._read_bytes += len(news)
            free_start_of(self.descriptor, self._read_bytes)
            self._untaken += news
            del self._untaken[:-_MOST_UNTAKEN_BYTES]
            self._tail = (self._tail + news)[-(2**14) :]
        return _as_text(news)

    def take(self) -> bytes:
        """Return all that it has printed since the last call of this, to be saved."""
        self.read()
        taken, self._untaken = bytes(self._untaken), bytearray()
        return taken

    def last_words(self) -> str:
        """Return the end of a message, with the last lines that it printed."""
        self.read()
        text = _TRACEBACK.sub(_in_one_line, _as_text(self._tail))
        lines = [line for line in map(_shown, text.splitlines()) if line][-_LAST_LINES:]
        return f"its last words: {' | '.join(lines)}" if lines else "it printed nothing"


def exceptions_in(text: str) -> list[str]:
    """Return the first few different exceptions in a log, each in a line and with its place."""
    found = [*map(_in_one_line, _TRACEBACK.finditer(text))]
    found += _OTHER_EXCEPTION.findall(_TRACEBACK.sub("", text))
    return list(dict.fromkeys(map(_shown, found)))[:_MOST_EXCEPTIONS]


def _in_one_line(traceback: re.Match[str]) -> str:
    """Return an exception after its place, which is the last one outside a library if any is."""
    frames = _FRAME.findall(traceback[1])
    own = [frame for frame in frames if not re.search(r"-packages/|/lib/python|^<", frame[0])]
    place = "".join(f"{Path(file).name}, line {line}: " for file, line in (own or frames)[-1:])
    return place + traceback[2]


def _as_text(data: bytes) -> str:
    return _COLOURS.sub("", data.decode(errors="replace"))


def _shown(line: str) -> str:
    return "".join(filter(str.isprintable, " ".join(line.split())[:_LONGEST_LINE]))

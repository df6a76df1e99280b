"""A file as text, whichever program saved it."""

import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError, option
from ...units import Units

MAX_MIB = 64
MAX_LINES = 1_200_000
MAX_NESTING = 100
_CONTAINERS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or archive; save the sheet as CSV, or unpack it",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed, but not with gzip; unpack it",
    rb"(?s).{257}ustar(\x00|  \x00)": "a tar archive; unpack it and name one file",
}


@dataclass
class File:
    """A file's text, with what the user has said about it and what its reader assumes."""

    path: Path
    text: str
    notes: list[str] = field(default_factory=list)
    units: Units = field(default_factory=Units)
    format: str | None = None
    columns: list[str] = field(default_factory=list)
    takes_options: bool = False  # only a topology does

    def place(self, line: int) -> str:
        """Return a line of the file as messages name it."""
        return f"{self.path}, line {line}"

    def place_at(self, offset: int) -> str:
        """Return the same for the line that holds a character."""
        return self.place(self.text.count("\n", 0, offset) + 1)

    def data_lines(self) -> Iterator[str]:
        """Yield the lines that are neither empty nor comments."""
        lines = re.finditer(r"^(?![ \t]*+[#%])(?=[,;| \t]*+[^\s,;|]).*", self.text, re.MULTILINE)
        return (line[0] for line in lines)

    def too_deep(self) -> InputError:
        """Return the error for input that is nested more than `MAX_NESTING` levels deep."""
        return InputError(f"{self.path} is nested too deeply; the limit is {MAX_NESTING} levels")


def read_file(path: Path, encoding: str | None = None) -> File:
    """Return a file unpacked and decoded, with Unix line ends and composed accents."""
    import chardet  # slow to import, and the catalogue does without

    data = _read_bytes(path).removesuffix(b"\x1a")  # as DOS ends a file
    for signature, what in _CONTAINERS.items():
        if re.match(signature, data):
            raise InputError(f"{path} is {what}")
    era = chardet.EncodingEra.MODERN_WEB  # with the older ones, it misreads short files
    name = encoding or chardet.detect(data, encoding_era=era, max_bytes=len(data) + 1)["encoding"]
    try:
        text = data.decode(name or "utf-8")
    except LookupError:
        raise InputError(f"{option('encoding', name)} is unknown; name one like utf-8") from None
    except UnicodeError as error:
        raise InputError(f"{path} is not text in {name or 'a known encoding'} ({error})") from None
    # BRITE writes a C string's terminator out with its line.
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").replace("\0\n", "\n")
    file = File(path, unicodedata.normalize("NFC", text))
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} is too large; the limit is {MAX_LINES:,} lines")
    if "\0" in text:
        raise InputError(f"{file.place_at(text.index(chr(0)))}: a NUL byte, so this is not text")
    if re.match(r"\s*+```", text):
        raise InputError(f"{path} starts with a Markdown code fence; delete the ``` lines")
    is_unicode = encoding or str(name).casefold().startswith("utf")
    if not is_unicode and (word := re.search(r"[^\0-\x7f]\w{0,20}", text)):
        start = re.split(r"\W", text[max(word.start() - 20, 0) : word.start()])[-1]
        file.notes.append(
            f"{file.place_at(word.start())}: not UTF-8, so read as {name}, which gives "
            f"{start + word[0]!r}; if that is wrong, save the file as UTF-8"
        )
    return file


def _read_bytes(path: Path) -> bytes:
    most = MAX_MIB * 2**20
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= most:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip data is cut off or damaged ({error})") from None
    if len(data) > most:
        raise InputError(f"{path} is too large; the limit is {MAX_MIB} MiB, unpacked")
    return data

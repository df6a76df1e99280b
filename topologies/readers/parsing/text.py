"""This module reads a file as text, whichever program saved it, and refuses what is too large."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from .code_pages import decode_legacy
from .limits import line_at

MAX_FILE_BYTES = 256 * 2**20
# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTAINERS = {
    rb"(?s)PK\x03\x04.{0,2000}?(Content_Types|xl/|opendocument)": "a workbook, which is not read; "
    "save the sheet as CSV",
    rb"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed, but not with gzip; unpack it",
    rb"(?s).{257}ustar(\x00|  \x00)": "a tar archive; unpack it and name one file",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w-]{1,30})["']""")


def read_text(path: Path, notes: list[str] | None = None) -> str:
    """Return a file's text, unpacked and decoded, with Unix line ends and composed accents.

    A guessed code page goes to `notes`.
    """
    data = _read_bytes(path)
    for signature, what in _CONTAINERS.items():
        if re.match(signature, data):
            raise InputError(f"{path} is {what}")
    text = _decode(path, data, [] if notes is None else notes)
    text = text.lstrip("\N{BYTE ORDER MARK}").rstrip("\x1a")
    # A C string's terminator may have been written out with its line.
    text = _with_unix_lines(text).replace("\0\n", "\n")
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(f"{path}, line {line}: a NUL byte, so this is not plain text")
    if re.match(r"\s*+```", text):
        raise InputError(f"{path} starts with a Markdown code fence; delete the ``` lines")
    # Otherwise two spellings of one accented name would be two nodes.
    return unicodedata.normalize("NFC", text)


def _with_unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_FILE_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip data is cut off or damaged ({error})") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is too large; the limit is {MAX_FILE_BYTES // 2**20} MiB, unpacked"
        )
    return data


def _decode(path: Path, data: bytes, notes: list[str]) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), _unmarked_utf16(data))
    encoding = marked or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = _with_unix_lines(data[: error.start].decode(encoding, "replace"))
        at_end = error.end == len(data)
    place = f"{path}, line {line_at(before, len(before))}"
    if marked or b"\0\0" in data:
        cause = "is cut off within a character" if at_end else f"is not {encoding.upper()} text"
        raise InputError(f"{place}: the file {cause}")
    # Valid UTF-8 goes before a declaration, since editors re-save a file and leave that line.
    if declared := _DECLARATION.match(data):
        with suppress(LookupError, ValueError):
            if not codecs.lookup(name := declared[1].decode()).name.startswith(("utf", "puny")):
                return data.decode(name)
    return decode_legacy(data, place, notes)


def _unmarked_utf16(data: bytes) -> str | None:
    """Return the encoding of UTF-16 that has no byte order mark, or None for other data.

    Every format here starts with ASCII, where every other byte of UTF-16 is zero.
    """
    even, odd = data[0:8:2], data[1:8:2]
    if len(data) >= 8 and all(even) and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if len(data) >= 8 and all(odd) and not any(even) else None

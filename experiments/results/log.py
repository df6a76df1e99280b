"""The resumable log of a run or a sweep: a line of JSON for each part that has finished."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from swaplab.topologies.errors import InputError, option

from .files import as_json
from .validation import parsed, reading
from .writing import give_to_sudo_user

VERSION = version("swaplab")


class Log:
    """A file that is only appended to. A last line that a kill has cut short counts for nothing."""

    def __init__(self, path: Path, newest_format: int, take: Callable[[Any], None]) -> None:
        """Hand each entry that the file has to `take`, which may raise `Damage`. Write nothing."""
        with reading(path):
            *lines, _ = (path.read_bytes() if path.exists() else b"").split(b"\n")
        for number, line in enumerate(lines, 1):
            with reading(f"{path}, line {number}"):
                take(parsed(path, line, newest_format))
        self._path, self._size = path, sum(len(line) + 1 for line in lines)

    def append(self, *entries: object) -> None:
        """Write these entries after the last whole line. The file is made even if there is none."""
        content = b"".join(map(as_json, entries))
        with self._path.open("ab") as file:
            file.truncate(self._size)
            file.write(content)
        self._size += len(content)
        give_to_sudo_user([self._path])


def require_this_version(folder: Path, began: str | None) -> None:
    """Raise an `InputError` unless this version began a run. Another may measure differently."""
    if began != VERSION:
        other = f"swaplab {began}" if began else "an earlier swaplab"
        raise InputError(
            f"cannot resume {folder}: {other} began it, and this is {VERSION}; finish it with "
            f"that version, or start again with another {option('out')}"
        )

"""A folder of exported figures, which holds one export and whatever else its user put there.

The folder keeps a list of the export's files with their hashes, as `sha256sum` prints them. So the
next export can remove them, and can tell them from the user's own.
"""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from swaplab.topologies.errors import InputError

from .own_files import MARK, write_own
from .validation import reading

_LIST = ".swaplab-export"
_FORMAT = 1


def export(folder: Path, exported: Mapping[str, bytes], others: Mapping[Path, bytes]) -> None:
    """Write these files in the place of the folder's last export, and `others` with them."""
    lines = [f"{_sha256(content)}  {name}" for name, content in exported.items()]
    listing = "\n".join([f"# {MARK}, format {_FORMAT}", *lines, ""]).encode()
    files = {folder / name: content for name, content in {**exported, _LIST: listing}.items()}
    with reading(folder):
        unchanged = _last_export(folder)
    for path, is_unchanged in unchanged.items():
        if not is_unchanged and path not in files:
            raise InputError(
                f"{path} is from an earlier export and has been changed since; move it out of the "
                "folder, or choose another"
            )
    write_own({**files, **others}, [path for path in unchanged if unchanged[path]])


def _last_export(folder: Path) -> dict[Path, bool]:
    """Return the listed files that are still there, and whether each is as it was written."""
    if not (folder / _LIST).is_file():
        return {}
    lines = (folder / _LIST).read_text(encoding="utf-8", errors="replace").splitlines()
    hashes = {name: digest for digest, _, name in (line.partition("  ") for line in lines)}
    return {
        path: not path.is_symlink() and _sha256(path.read_bytes()) == hashes[path.name]
        for path in folder.iterdir()
        if path.name in hashes and path.is_file()
    }


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

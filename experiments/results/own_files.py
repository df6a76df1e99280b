"""This module writes pages and figures, which may replace swaplab's own files but no others."""

import os
from collections.abc import Mapping
from pathlib import Path

from swaplab.topologies.errors import InputError

from .folder import give_to_sudo_user, write_atomically

MARK = "Made by swaplab"
CSV_START = "run,topology,scheme,tree,objective,"


def require_replaceable(path: Path) -> None:
    """Raise an `InputError` if something that swaplab did not write has this name."""
    try:
        if not os.path.lexists(path):
            return
        content = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; choose another name") from None
    if MARK.encode() not in content and not content.startswith(CSV_START.encode()):
        raise InputError(f"{path} exists and is no page or figure of swaplab; choose another name")


def write_own(files: Mapping[Path, bytes]) -> None:
    """Write these files, or none if a name is refused. No file is ever left half written."""
    for path in files:
        require_replaceable(path)
    for path, content in files.items():
        try:
            created = [folder for folder in path.parents if not folder.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, content)
            give_to_sudo_user([*created, path])
        except OSError as error:
            raise InputError(
                f"cannot write {path}: {error.strerror}; choose another place"
            ) from None

"""Writing pages and figures, which may replace swaplab's own files but no others."""

import os
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path

from swaplab.topologies.errors import InputError

from .writing import making, write_together

MARK = "Made by swaplab"
CSV_START = "run,topology,scheme,tree,objective,"


def is_own(path: Path) -> bool:
    """Return whether a file bears swaplab's mark, or raise an `InputError` if it is unreadable."""
    try:
        content = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; choose another name") from None
    return MARK.encode() in content or content.startswith(CSV_START.encode())


def require_replaceable(path: Path) -> None:
    """Raise an `InputError` if something that swaplab did not write has this name."""
    if not is_own(path) and os.path.lexists(path):
        raise InputError(f"{path} exists and is no page or figure of swaplab; choose another name")


def write_own(files: Mapping[Path, bytes], earlier: Collection[Path] = ()) -> None:
    """Write all these files, or none if a name is refused or one cannot be written.

    They take the place of the `earlier` ones, which are replaced or removed.
    """
    for path in files:
        if path not in earlier:
            require_replaceable(path)
    try:
        with ExitStack() as folders:
            for home in dict.fromkeys(path.parent for path in files):
                folders.enter_context(making(home))
            write_together(files)
        for path in set(earlier) - files.keys():
            path.unlink()
    except OSError as error:
        raise InputError(
            f"cannot write {error.filename}: {error.strerror}; choose another place"
        ) from None

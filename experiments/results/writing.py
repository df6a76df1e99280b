"""Writing files: all of them or none, and for the user who ran `sudo`."""

import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def making(folder: Path) -> Iterator[None]:
    """Make a folder and its parents. Those that had to be made and stay empty are removed again."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        give_to_sudo_user(created)
        yield
    finally:
        for path in created:
            with suppress(OSError):  # succeeds only if nothing was written
                path.rmdir()


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write all these files, or leave all as they were. An `OSError` names the one that failed."""
    parts = {p: p.with_name(f".swaplab-{os.getpid()}-{n}.part") for n, p in enumerate(files)}
    try:
        for path, part in parts.items():
            with _blaming(path):
                part.write_bytes(files[path])
        with _uninterrupted(), ExitStack() as undo:
            # New names go first: only they can need room on the disk, and they can be taken back.
            for path in sorted(files, key=os.path.lexists):
                is_new = not os.path.lexists(path)
                with _blaming(path):
                    parts[path].replace(path)
                if is_new:
                    undo.callback(path.unlink)
            undo.pop_all()
            give_to_sudo_user(files)
    finally:
        with _uninterrupted():
            for part in parts.values():
                with suppress(OSError):  # renamed, or never made
                    part.unlink()


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM. A signal mask would not do, since any thread may take them."""
    held: list[int] = []
    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    handler = signal.signal(number, lambda number, _: held.append(number))
                    stack.callback(signal.signal, number, handler)
            yield
    finally:
        if held:
            signal.raise_signal(held[0])


def give_to_sudo_user(paths: Iterable[Path]) -> None:
    """Under `sudo`, make the user who ran it the owner of these files."""
    user, group = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if user.isdigit() and group.isdigit():
        for path in paths:
            with suppress(OSError):  # not written, or on a file system without owners
                os.chown(path, int(user), int(group), follow_symlinks=False)

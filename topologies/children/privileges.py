"""Leaving root for good, to become the user who called `sudo`."""

import ctypes
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

_PR_SET_NO_NEW_PRIVS = 38
_CLONE_NEWNS = 0x20000
_MS_BIND, _MS_REC, _MS_SLAVE = 0x1000, 0x4000, 0x80000


def become_sudo_user() -> list[Path]:
    """Take the ids, groups and home of the user who called `sudo`, if root is not that user.

    Return those of Python's folders that are now out of reach. Call it before any thread starts.
    """
    named = os.environ.get("SUDO_UID", "0")
    if os.name != "posix" or os.geteuid() != 0 or named in ("", "0"):
        return []
    folders = _python_folders()
    try:
        _become(int(named), os.environ.get("SUDO_GID"), folders)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"cannot leave root for the user who called sudo (SUDO_UID={named}): {error}; "
            "unset SUDO_UID to stay root"
        ) from None
    return [folder for folder in folders if not os.access(folder, os.R_OK | os.X_OK)]


def _become(user: int, named_group: str | None, folders: list[Path]) -> None:
    import pwd  # which Windows lacks

    try:
        account = pwd.getpwuid(user)
        name, own_group, home = account.pw_name, account.pw_gid, account.pw_dir
    except KeyError:
        name, own_group, home = str(user), user, "/nonexistent"
    group = int(named_group or own_group)
    if min(user, group) < 0:  # to the system, -1 means "unchanged"
        raise ValueError("an id is negative")
    os.initgroups(name, group)
    os.setgid(group)
    if sys.platform == "linux":
        with suppress(OSError):  # without the right to mount, what is imported by now must do
            _reveal(folders, user)
        # Otherwise `sudo` itself would lead back, where it asks for no password.
        _libc("prctl", *map(ctypes.c_ulong, (_PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)))
    os.setuid(user)
    os.environ.update(HOME=home, USER=name, LOGNAME=name)


def _python_folders() -> list[Path]:
    """Return the folders of the interpreter, its modules and swaplab, the outer ones first."""
    parts = (module for name, module in sys.modules.items() if name.startswith("swaplab."))
    ours = [folder for module in parts for folder in getattr(module, "__path__", ())]
    named = sys.prefix, sys.base_prefix, *filter(None, sys.path), *ours
    return sorted({Path(folder).resolve() for folder in named if Path(folder).is_dir()})


def _reveal(folders: Iterable[Path], user: int) -> None:
    """Let this process reach folders that lie within one closed to the user, such as `/root`.

    In a mount namespace of its own, an empty folder covers the closed one, and only these folders
    are mounted in it. No file's permissions change.
    """
    os.seteuid(user)
    try:
        closed = {folder: _first_closed(folder) for folder in folders}
    finally:
        os.seteuid(0)
    covered = {folder: outer for folder, outer in closed.items() if outer not in (None, folder)}
    if not covered:
        return
    _libc("unshare", _CLONE_NEWNS)
    _mount("none", Path("/"), _MS_REC | _MS_SLAVE)
    originals = {folder: os.open(folder, os.O_RDONLY) for folder in covered}
    umask = os.umask(0o022)
    try:
        for outer in filter(None, set(covered.values())):
            _mount("tmpfs", outer, 0, b"tmpfs", b"mode=755")
        for folder, descriptor in originals.items():
            if not folder.exists():  # as part of one that is mounted already
                folder.mkdir(parents=True)
                _mount(f"/proc/self/fd/{descriptor}", folder, _MS_BIND | _MS_REC)
    finally:
        os.umask(umask)
        for descriptor in originals.values():
            os.close(descriptor)


def _first_closed(folder: Path) -> Path | None:
    way = *reversed(folder.parents), folder
    return next((step for step in way if not os.access(step, os.X_OK, effective_ids=True)), None)


def _mount(
    source: str, target: Path, flags: int, kind: bytes | None = None, options: bytes | None = None
) -> None:
    _libc("mount", source.encode(), os.fsencode(target), kind, ctypes.c_ulong(flags), options)


def _libc(function: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

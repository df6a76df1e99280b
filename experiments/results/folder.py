"""Result folders: claimed so that nothing is overwritten, and written whole or not at all."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from swaplab.topologies.errors import InputError, option

from ..spec.errors import ExperimentError

RESULT = "result.json"
JOURNAL = "trials.jsonl"
LOADS = "loads.csv"
_OF_A_RUN = (RESULT, JOURNAL, "flows.csv", "report.html", "pcap")


def claim_for_run(
    folder: Path | None, resume: bool, has_demands: bool = False
) -> AbstractContextManager[None]:
    """Return a context that holds the folder of a single run, if the run has one."""
    if folder is None:
        return nullcontext()
    return claim(folder, [*_OF_A_RUN, *[LOADS] * has_demands], (RESULT, JOURNAL) if resume else ())


@contextmanager
def claim(
    folder: Path, outputs: Sequence[str], resume_from: Sequence[str] | None
) -> Iterator[None]:
    """Make and lock a folder, or raise an `InputError` if that would overwrite something.

    `outputs` may exist only beside one of `resume_from`, which is None for a command that never
    resumes. A folder that had to be made, and stays empty, is removed again.
    """
    elsewhere = f"choose another {option('out')}"
    with ExitStack() as stack:
        try:
            created = [path for path in (folder, *folder.parents) if not path.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            if not _lock(folder, stack):
                raise InputError(f"another run is writing to {folder}; {elsewhere}")
            if not os.access(folder, os.W_OK):
                raise InputError(f"cannot write to the folder {folder}; {elsewhere}")
        except OSError as error:
            raise InputError(
                f"cannot write to the folder {folder}: {error.strerror}; {elsewhere}"
            ) from None
        resumes = any((folder / name).exists() for name in resume_from or ())
        if not resumes and (taken := [n for n in outputs if os.path.lexists(folder / n)]):
            advice = f"{elsewhere}, or add {option('resume')} to go on with a run that broke off"
            if resume_from is None:
                advice = elsewhere
            elif resume_from:
                advice = f"this command cannot resume what wrote it, so {elsewhere}"
            raise InputError(f"{folder / taken[0]} already exists; {advice}")
        try:
            yield
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else error
            raise ExperimentError(f"the run into {folder} failed: {cause}") from error
        finally:
            written = [folder / name for name in outputs]
            give_to_sudo_user([*created, *written, *folder.glob("pcap/*")])
            if sys.platform == "win32":  # where the lock is a file in the folder
                stack.close()
            for path in created:
                with suppress(OSError):  # succeeds only if nothing was written
                    path.rmdir()


def _lock(folder: Path, stack: ExitStack) -> bool:
    """Lock a folder until the stack closes or the process ends. Return False if it is taken."""
    if sys.platform == "win32":  # it locks no folders, but an open file cannot be removed
        file = folder / ".swaplab-lock"
        try:
            file.unlink(missing_ok=True)
            held = file.open("xb")
        except OSError:
            if file.exists():
                return False
            raise
        stack.callback(file.unlink)
        stack.enter_context(held)
        return True

    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # A shared folder may have no locks; the journal is still made only once.
        return not isinstance(error, BlockingIOError)
    return True


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file in one step, or not at all."""
    write_together({path: content})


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


def give_to_sudo_user(paths: list[Path]) -> None:
    """Under `sudo`, make the user who ran it the owner of these files."""
    user, group = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if user.isdigit() and group.isdigit():
        for path in paths:
            with suppress(OSError):  # not written, or on a file system without owners
                os.chown(path, int(user), int(group), follow_symlinks=False)

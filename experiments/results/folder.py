"""The result folder: claimed so that nothing is overwritten, and written whole or not at all."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from swaplab.topologies.errors import InputError, option

from ..spec.errors import ExperimentError
from .own_files import require_replaceable
from .writing import give_to_sudo_user, making, write_together

RESULT, JOURNAL, LEDGER, REPORT = "result.json", "trials.jsonl", "sweep.jsonl", "report.html"
CONTROLLER_LOG = "controller.log"
_LOCK = ".swaplab-lock"


class Contents(NamedTuple):
    """What a command keeps in its folder, beside the report."""

    outputs: Sequence[str]
    resumed_from: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        """The names that must be free. `report` would take a run's files for the folder's own."""
        return [RESULT, JOURNAL, *self.resumed_from, *self.outputs, REPORT]


OF_RUN = Contents(["flows.csv", "pcap"], [RESULT, JOURNAL])
OF_RUN_WITH_DEMANDS = OF_RUN._replace(outputs=[*OF_RUN.outputs, "loads.csv"])
OF_RUN_WITH_CONTROLLER = OF_RUN._replace(outputs=[*OF_RUN.outputs, CONTROLLER_LOG])
OF_COMPARISON = Contents(["comparison.json", "comparison.csv"])
OF_SWEEP = Contents(["sweep.csv", "sweep.parquet", "runs"], [LEDGER])
OF_TRAFFIC = Contents(["traffic.json", "peaks.csv", "loads.csv"])
OF_VERIFICATION = Contents(["verification.json", "verification.csv"])


@contextmanager
def claim(folder: Path | None, contents: Contents, resume: bool = False) -> Iterator[None]:
    """Make and lock the folder, if any, or raise an `InputError` if it would be overwritten."""
    if folder is None:
        yield
        return
    with ExitStack() as stack:
        _lock(folder, stack)
        _require_free(folder, contents, resume)
        try:
            yield
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else error
            raise ExperimentError(f"the run into {folder} failed: {cause}") from error
        finally:
            appended = "pcap", "pcap/*", *{CONTROLLER_LOG}.intersection(contents.outputs)
            give_to_sudo_user([path for pattern in appended for path in folder.glob(pattern)])


def store(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all these files into a claimed folder, or leave it as it was."""
    write_together({folder / name: content for name, content in files.items()})


def _lock(folder: Path, stack: ExitStack) -> None:
    """Hold the folder until the stack closes or the process ends."""
    from filelock import FileLock, Timeout  # slow to import, and most commands do without

    elsewhere = f"choose another {option('out')}"
    try:
        stack.enter_context(making(folder))
        stack.enter_context(FileLock(folder / _LOCK, blocking=False))
    except Timeout:
        raise InputError(f"another run is writing to {folder}; {elsewhere}") from None
    except OSError as error:
        raise InputError(
            f"cannot write to the folder {folder}: {error.strerror}; {elsewhere}"
        ) from None
    give_to_sudo_user([folder / _LOCK])  # a kill leaves it behind

    @stack.callback
    def remove_while_held() -> None:
        with suppress(OSError):  # on Windows, where filelock removes it afterwards
            (folder / _LOCK).unlink()


def _require_free(folder: Path, contents: Contents, resume: bool) -> None:
    if resume and any((folder / name).exists() for name in contents.resumed_from):
        require_replaceable(folder / REPORT)
    elif taken := [name for name in contents.names if os.path.lexists(folder / name)]:
        advice = f"choose another {option('out')}"
        if resume:
            advice = f"this command cannot resume what wrote it, so {advice}"
        elif contents.resumed_from:
            advice += f", or add {option('resume')} to go on with a run that broke off"
        raise InputError(f"{folder / taken[0]} already exists; {advice}")

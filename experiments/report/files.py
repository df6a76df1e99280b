"""The result folder and its files."""

import csv
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from swaplab.controller.failures import describe_element
from swaplab.topologies.errors import InputError

from ..errors import ExperimentError

_CLAIM = "result.json.part"
_OUTPUTS = ("result.json", "flows.csv", "pcap")
_FLOW_COLUMNS = ("source", "target", "cut_off", "outage_ms", "in_flight_ms")
_PHASE_COLUMNS = (
    *("matches", "stretch", "predicted_stretch", "stretch_intact", "delay_ms"),
    *("predicted_delay_ms", "sent", "received", "path", "predicted_path", "reason"),
)


@contextmanager
def result_folder(folder: Path | None) -> Iterator[Path | None]:
    """Claim a folder before the run starts, so that no other run can write there meanwhile."""
    if folder is None:
        yield None
        return
    created = _claim(folder)
    try:
        yield folder
    except OSError as error:
        raise ExperimentError(f"the run into {folder} failed: {error}") from None
    finally:
        (folder / _CLAIM).unlink(missing_ok=True)
        outputs = [folder / name for name in _OUTPUTS]
        give_to_sudo_user([*created, *outputs, *folder.glob("pcap/*")])
        for path in created:
            with suppress(OSError):  # succeeds only if nothing was written
                path.rmdir()


def write_result(folder: Path, document: dict[str, Any]) -> None:
    with (folder / _CLAIM).open("w", encoding="utf-8") as file:
        json.dump(document, file, ensure_ascii=False, allow_nan=False)
        file.write("\n")
    (folder / _CLAIM).rename(folder / "result.json")
    with (folder / "flows.csv").open("x", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(spreadsheet_cell, row) for row in _rows(document))


def _claim(folder: Path) -> list[Path]:
    """Returns the folders that had to be made, innermost first."""
    try:
        created = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / _CLAIM).exists():
            raise InputError(
                f"another run is writing to {folder}, or was killed there; "
                f"choose another --out, or delete {_CLAIM}"
            )
        if taken := [name for name in _OUTPUTS if os.path.lexists(folder / name)]:
            raise InputError(f"{folder / taken[0]} already exists; choose another --out")
        (folder / _CLAIM).touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"cannot write to the folder {folder}: {error.strerror}; choose another --out"
        ) from None
    return created


def give_to_sudo_user(paths: list[Path]) -> None:
    user, group = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if user.isdigit() and group.isdigit():
        for path in paths:
            with suppress(OSError):  # not written, or on a file system without owners
                os.chown(path, int(user), int(group), follow_symlinks=False)


def _rows(document: dict[str, Any]) -> Iterator[list[Any]]:
    yield ["kind", "element", "repeat", *_FLOW_COLUMNS, "phase", *_PHASE_COLUMNS]
    for failure in document["failures"]:
        trial = [failure["kind"], describe_element(failure["element"]), failure["repeat"]]
        for flow in failure["flows"]:
            for name, phase in flow["phases"].items():
                # The outage stands in one row only, so that a column's statistics are right.
                shown = flow if name == "repair" else flow | {"outage_ms": None}
                yield [
                    *trial,
                    *(shown[column] for column in _FLOW_COLUMNS),
                    name,
                    *(phase[column] for column in _PHASE_COLUMNS),
                ]


def spreadsheet_cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " > ".join(value)
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value

"""This module writes the trace as JSON lines: a header, then the messages as they arrived."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from swaplab.controller.planning.plan import round_significant
from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology

from ..results.files import as_json
from ..results.writing import give_to_sudo_user
from .costs import data_items
from .driver import Episode

FORMAT = 1


@contextmanager
def trace_file(
    path: Path | None, topology: Topology, header: dict[str, Any]
) -> Iterator[Callable[[Episode], None]]:
    """Create the file, and yield a function that appends an episode's messages to it.

    With no path, nothing is written. If the run breaks off, the file is removed.
    """
    if path is None:
        yield lambda episode: None
        return
    try:
        file = path.open("xb")
    except OSError as error:
        raise InputError(
            f"cannot create {path}: {error.strerror}; choose another --trace"
        ) from None
    try:
        with file:
            give_to_sudo_user([path])
            file.write(as_json({"format": FORMAT, **header}))
            yield lambda episode: file.writelines(map(as_json, _entries(topology, episode)))
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _entries(topology: Topology, episode: Episode) -> Iterator[dict[str, Any]]:
    for arc, phase, message, sent_ms, arrived_ms in episode.activity.deliveries:
        hop = topology.arcs[arc]
        yield {
            "root": topology.nodes[episode.root],
            "failure": episode.failure and episode.failure.name(topology),
            "phase": phase,
            "link": topology.link_name(hop.link, hop.tail),
            "sent_ms": round_significant(sent_ms),
            "arrived_ms": round_significant(arrived_ms),
            "round": message.round,
            "data_items": data_items(message.records),
            "kind": message.kind.__name__,
            "records": message.records,
        }

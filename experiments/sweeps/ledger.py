"""The outcomes of a sweep's jobs, kept in `sweep.jsonl` so that it can go on where it stopped."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NotRequired

from typing_extensions import TypedDict

from swaplab.topologies import Topology

from ..results.folder import LEDGER, RESULT, store
from ..results.log import VERSION, Log, require_this_version
from ..results.validation import validated
from ..results.writing import making
from ..spec.settings import READING
from .jobs import Cells, Job, JobResult

FORMAT = 1


class _Line(TypedDict):
    swaplab: NotRequired[str]
    key: str
    cells: dict[str, Cells]
    error: str | None


class Ledger:
    """A line for each job that has ended, under a key that covers all that its outcome depends on.

    So a sweep file that was edited, or a network or scheme that was, never gets a stale value.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._outcomes: dict[str, JobResult] = {}
        self._digests: dict[int, tuple[object, str]] = {}
        self._log = Log(folder / LEDGER, FORMAT, self._take)

    def _take(self, entry: dict[str, Any]) -> None:
        line = validated(_Line, entry)
        require_this_version(self._folder, line.get("swaplab"))
        self._outcomes[line["key"]] = JobResult(line["cells"], line["error"])

    def key(self, job: Job) -> str:
        """Return a digest of the job's network, failures, scheme and settings."""
        parts = {
            "topology": self._shared_digest(job.topology),
            "sets": job.sets and self._shared_digest(job.sets),
            # The network's values hold how it was read.
            "choices": asdict(job.choices) | dict.fromkeys(READING),
            "scheme": [job.scheme.name, job.scheme.source_sha256],
        }
        return _digest(vars(job) | parts)

    def _shared_digest(self, part: object) -> str:
        """Digest only once what many jobs share. It is kept, so that no other gets its id."""
        if id(part) not in self._digests:
            self._digests[id(part)] = part, _digest(part)
        return self._digests[id(part)][1]

    def outcome(self, job: Job) -> JobResult | None:
        """Return the job's latest outcome, or None if it has not been run."""
        return self._outcomes.get(self.key(job))

    def add(self, key: str, outcome: JobResult) -> None:
        """Append an outcome, and store an emulation's result in a folder named by the key."""
        if outcome.result is not None:
            self._log.append()  # first, since only a folder with a ledger can be resumed
            with making(self._folder / "runs" / key):
                store(self._folder, {f"runs/{key}/{RESULT}": outcome.result})
            for cells in outcome.cells.values():
                cells["result"] = f"runs/{key}"
        about = {"format": FORMAT, "swaplab": VERSION, "key": key}
        self._log.append(about | {"cells": outcome.cells, "error": outcome.error})
        self._outcomes[key] = outcome._replace(result=None)


def _digest(value: object) -> str:
    text = json.dumps(value, sort_keys=True, default=_as_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _as_plain(value: Any) -> object:
    """Return what outcomes depend on, of a network or of settings."""
    if not isinstance(value, Topology):
        return asdict(value)
    rates = value.demands and hashlib.sha256(value.demands.mbit_per_s.tobytes()).hexdigest()
    return [value.name, value.nodes, value.links, rates]

"""Run an experiment and store its result."""

import os
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from swaplab.controller.failures import choose_failures
from swaplab.controller.plan import Plan
from swaplab.controller.progress import Progress, no_progress
from swaplab.topologies.errors import InputError

from .analysis.results import FailureResult
from .report.document import result_document
from .report.files import result_folder, write_result
from .settings import RunSettings, require_emulable
from .testbed.prerequisites import environment, require_prerequisites
from .testbed.sandbox import sandbox
from .updates import Captured, Stage, Started


def run(
    plan: Plan,
    *,
    fail: str | None = None,
    fail_links: Iterable[tuple[str, str]] = (),
    fail_nodes: Iterable[str] = (),
    scheme: str = RunSettings.scheme,
    repeat: int = RunSettings.repeat,
    streams: int = RunSettings.streams,
    interval_ms: float = RunSettings.interval_ms,
    hold_ms: float = RunSettings.hold_ms,
    flow_cache: bool = RunSettings.flow_cache,
    seed: int = RunSettings.seed,
    out: str | os.PathLike[str] | None = None,
    pcap: bool = RunSettings.pcap,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Emulate the network, fail its elements one at a time, and return what `result.json` holds.

    The arguments are those of `swaplab run`. Files are written only if `out` names a folder.
    Needs root. If the run breaks off, the trials that had finished are still written.
    """
    settings = RunSettings(
        scheme=scheme,
        repeat=repeat,
        streams=streams,
        interval_ms=interval_ms,
        hold_ms=hold_ms,
        flow_cache=flow_cache,
        seed=seed,
        pcap=pcap,
    )
    failures = choose_failures(plan.topology, plan.options.protect, fail, fail_links, fail_nodes)
    if pcap and out is None:
        raise InputError("pcap files need a folder; pass `out`")
    require_emulable(plan.topology)
    require_prerequisites()

    facts = {"started": datetime.now(UTC).isoformat(timespec="seconds"), **environment()}
    results: list[FailureResult] = []
    with result_folder(None if out is None else Path(out)) as folder:
        try:
            conductor = "swaplab.experiments.conductor:conduct"
            with sandbox(conductor, plan, failures, settings) as updates:
                for update in updates:
                    match update:
                        case Stage():
                            progress(*update)
                        case Started():
                            facts |= update._asdict()
                        case FailureResult():
                            results.append(update)
                        case Captured(frames) if folder:
                            from .probes.pcap import append_frames  # Scapy is slow to import

                            append_frames(folder / "pcap", frames)
        finally:
            if results:
                complete = len(results) == len(failures) * repeat
                document = result_document(plan, settings, facts, results, complete)
                if folder:
                    write_result(folder, document)
    return document

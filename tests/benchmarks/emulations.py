"""Whole runs: how long they take, how true they are, and how much memory a switch needs."""

import json
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from swaplab.topologies import load
from tests.processes import marked_processes, start_marked, wait_for

from .outages import stats
from .tools import heading, row

_TITLES = (
    *("`swaplab run`", "Trials", "Paths as predicted", "Seconds", "MB per switch"),
    *("Overhead per hop, ms", "Outage, ms: median / p99", "Less what is in flight"),
)


def turnaround():
    heading("Every failure", *_TITLES)
    for name in ("abilene", "sndlib/germany50"):
        measure(name)
        measure(name, "--no-activate")


def size():
    heading("Some failures of large networks", *_TITLES)
    for name in ("topozoo/TataNld", "gabriel/250/0"):
        topology = load(name)
        links = range(0, len(topology.links), len(topology.links) // 5)
        failures = [
            word for link in links for word in ("--fail-link", *topology.link_name(link)[:2])
        ]
        nodes = [word for node in topology.nodes[20::130] for word in ("--fail-node", node)]
        measure(name, hidden=[*failures, *nodes])


def measure(*words, hidden=()):
    with tempfile.TemporaryDirectory() as folder:
        start, out = time.monotonic(), Path(folder, "out")
        process, mark = start_marked("run", *words, *hidden, "--out", out)
        wait_for(lambda: (out / "trials.jsonl").exists() or process.poll() is not None, 900)
        megabytes = sum(map(_share_of_memory, marked_processes(mark))) / 1024
        _, err = process.communicate()
        seconds = time.monotonic() - start
        assert process.returncode == 0, err
        result = json.loads((out / "result.json").read_text())
    summary = result["summary"]
    row(
        f"`{' '.join(words)}`",
        summary["failures"],
        f"{summary['paths'] - summary['path_mismatches']:,} of {summary['paths']:,}",
        f"{seconds:.0f}",
        f"{megabytes / len(result['topology']['nodes']):.0f}",
        stats(summary["overhead_per_hop_ms"], "median", digits=2),
        stats(summary["outage_ms"], "median", "p99"),
        stats(summary["reaction_ms"], "median", "p99"),
    )
    for warning in result["warnings"]:
        print(f"<!-- {warning} -->")


def _share_of_memory(process):
    """In kB. A page that several processes map is split among them."""
    with suppress(OSError, TypeError):  # it has ended
        return int(re.search(r"Pss:\s+(\d+)", (process / "smaps_rollup").read_text())[1])
    return 0

"""Whole runs: how long they take, how true they are, and how much memory a switch needs."""

import itertools
import json
import re
import statistics
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure, choose_failures
from swaplab.experiments import run_scenario
from swaplab.topologies import load
from tests.support.processes import marked_processes, start_marked, wait_for
from tests.support.schemes import observer_of, rules_after, switches_of
from tests.support.switches import rules_that_differ

from .outages import checked, stats
from .tools import heading, row

_TITLES = (
    *("`swaplab run`", "Trials", "Paths as predicted", "Seconds", "MB per switch"),
    *("Overhead per hop, ms", "Outage, ms: median / p99", "Less what is in flight"),
)


def turnaround():
    heading("Every failure", *_TITLES)
    for flags in ((), ("--no-activate",), ("--streams", "all")):
        measure("abilene", *flags)
    measure("sndlib/germany50")
    measure("sndlib/germany50", "--no-activate")


def updates():
    """Both costs of the controller's answer to each link failure, and what they had to change."""
    name = "sndlib/germany50"
    keys = {"topology": name, "fail": "all-links", "control_delay_ms": 0, "streams": 2}
    results = checked(run_scenario("scenario:schemes", **keys, scheme=["swap", "reactive"]))
    titles = "Next hops", "Turning: rules", "ms", "Renewing: rules", "ms", "Sent", "That differ"
    heading("Updates, as medians", "Scheme", *titles)
    plan = make_plan(load(name))
    for result, event in zip(results, ("activation", "failure"), strict=True):
        switches = switches_of(result["label"], plan)
        intact, failures = switches.rules(), choose_failures(plan.topology, "links")
        differing = [rules_that_differ(intact, rules_after(switches, (f,))) for f in failures]
        names = (
            "routes_changed turning_rules rerouted_ms protection_rules protected_ms rules_changed"
        )
        update = result["summary"]["updates"][event]
        medians = (stats(update[own], "median") for own in names.split())
        row(f"`{result['label']}`", *medians, statistics.median(differing))
        print(f"<!-- {result['summary']['events']} -->")


def size():
    heading("Some failures of large networks", *_TITLES)
    for name in ("topozoo/TataNld", "gabriel/250/0"):
        topology = load(name)
        links = range(0, len(topology.links), len(topology.links) // 4)
        nodes = [word for node in topology.nodes[20::130] for word in ("--fail-node", node)]
        measure(name, hidden=[*_link_failures(topology, links), *nodes])
        measure(name, "--no-activate", hidden=_link_failures(topology, _least_used(topology)))


def _least_used(topology):
    """Links whose trials are short, since few pairs have to be traced."""
    observer = observer_of("swap", make_plan(topology))
    pairs = Counter(hop.link for flow in observer.intact.values() for hop in flow.path)
    failures = (Failure("link", link) for link, _ in reversed(pairs.most_common()))
    repairable = (f.element for f in failures if observer.touched(f)[0].repair.path)
    return itertools.islice(repairable, 30)


def _link_failures(topology, links):
    return [word for link in links for word in ("--fail-link", *topology.link_name(link)[:2])]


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
    repeats = sum(len(trial["quality"]["discarded_attempts"]) for trial in result["failures"])
    print(f"<!-- {repeats} attempt(s) discarded -->")
    for warning in result["warnings"]:
        print(f"<!-- {warning} -->")


def _share_of_memory(process):
    """In kB. A page that several processes map is split among them."""
    with suppress(OSError, TypeError):  # it has ended
        return int(re.search(r"Pss:\s+(\d+)", (process / "smaps_rollup").read_text())[1])
    return 0

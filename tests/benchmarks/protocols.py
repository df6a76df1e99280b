"""The distributed protocols in the simulation: how long it takes, and what they send."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import simpy

from swaplab.controller import make_plan
from swaplab.experiments.agents.computation import compute
from swaplab.topologies import load

from .tools import heading, ms, row, seconds

_NETWORKS = ("gabriel/50/0", "gabriel/150/0", "gabriel/500/0", "ring:30", "ring:300")
# A title, the tree and its objective, the algorithm, the phase (None for all), and what is counted.
_COUNTED = (
    ("`spt short`, main", "spt", "sum", "short", "main", "messages"),
    ("`spt long`, main", "spt", "sum", "long", "main", "messages"),
    ("`spt long`, main", "spt", "sum", "long", "main", "data_items"),
    ("`mst short`, main", "mst", "weight", "short", "main", "messages"),
    ("`mst long`, nodes", "mst", "weight", "long", "node replacements", "messages"),
    ("`mst short`, nodes", "mst", "weight", "short", "node replacements", "messages"),
    ("`mst long`, nodes", "mst", "weight", "long", "node replacements", "data_items"),
    ("`mst long`, total", "mst", "weight", "long", None, "data_items"),
    ("`spanner`, main", "spanner", "stretch", "short", "main", "messages"),
    ("`spanner`, total", "spanner", "stretch", "short", None, "messages"),
)


def _plan(topology, tree, objective=None):
    root = topology.nodes[0] if tree == "spt" else None
    protect = "all" if tree == "mst" else "links"
    return make_plan(topology, tree=tree, objective=objective, root=root, protect=protect)


def _bare_events(count):
    clock = simpy.Environment()
    for number in range(count):
        clock.timeout(number % 97).callbacks.append(lambda event: None)
    clock.run()


def speed():
    source = "gabriel/500/0"
    heading(
        f"`swaplab protocol {source}`, one tree; beside as many empty SimPy events",
        *("Flags", "Messages", "Whole command, ms", "Simulation, ms", "Times SimPy's"),
    )
    topology, swaplab = load(source), Path(sys.executable).with_name("swaplab")
    for tree, objective in (("spt", "sum"), ("mst", "weight")):
        central = _plan(topology, tree, objective)
        choice = f"--root {topology.nodes[0]} --objective sum" if tree == "spt" else "--tree mst"
        for algorithm in ("long", "short"):
            flags = f"{choice} --algorithm {algorithm}"
            words = [swaplab, "protocol", source, *flags.split(), "--json"]
            command = partial(subprocess.run, words, check=True, capture_output=True)
            messages = json.loads(command().stdout)["protocol"]["messages"]
            whole, ours, peer = seconds(
                command,
                partial(compute, central, algorithm=algorithm),
                partial(_bare_events, messages),
            )
            row(f"`{flags}`", f"{messages:,}", ms(whole), ms(ours), f"{ours / peer:.0f}")


def counts():
    """The table in docs/protocols.md. It is the same on every machine."""
    topologies = list(map(load, _NETWORKS))
    names = (f"`{t.name}`, m = {len(t.links)}" for t in topologies)
    heading("Count / value of the bound", "Phase", "Count", "Bound", *names)
    for title, tree, objective, algorithm, phase, what in _COUNTED:
        cells = []
        for topology in topologies:
            record = compute(_plan(topology, tree, objective), algorithm=algorithm).record
            assert not record["differences"]
            cost = record["phases"][phase] if phase else record
            bound = cost["bounds"][what]
            cells.append(f"{cost[what]:,} / {bound['value']:,}")
        claim = f"{bound['relation']} `{bound['formula']}`"
        row(title, what.replace("_", " "), claim, *cells)


def rebuilding():
    """The other table in docs/protocols.md."""
    heading(
        "The 2007 protocol beside a distributed MST for each failure",
        *(
            "Network",
            "Failures",
            "Messages anew",
            "Over `long`",
            "Over `short`",
            "Data items, over either",
        ),
    )
    for name in ("abilene", "gabriel/50/0", "gabriel/150/0", "fattree:8", "ring:30", "ring:300"):
        plan = _plan(load(name), "mst")
        long, short = compute(plan, compare=True), compute(plan, algorithm="short").record
        anew = long.rebuilding
        over = [anew["messages"] / own["messages"] for own in (long.record, short)]
        over.append(anew["data_items"] / max(own["data_items"] for own in (long.record, short)))
        row(f"`{name}`", anew["failures"], f"{anew['messages']:,}", *(f"{x:.1f}" for x in over))

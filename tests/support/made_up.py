"""A small result with chosen values, for testing what a report makes of them."""

import itertools
import json
from itertools import pairwise

import networkx as nx

from swaplab.controller import make_plan
from swaplab.controller.planning.plan import describe_options, describe_trees
from swaplab.experiments.analysis.statistics import percentiles, percentiles_over_trials
from swaplab.experiments.results.document import describe_topology
from swaplab.topologies import from_networkx

SCRIPT = "<script>alert(1)</script>"


def odd_plan():
    """A square, and a leaf on a bridge."""
    graph = nx.Graph([(SCRIPT, "$b$"), ("$b$", "c"), ("c", "d"), ("d", SCRIPT), ("c", "leaf")])
    return make_plan(from_networkx(graph))


def phase(path, predicted=None, stretch=1.0):
    def links(nodes):
        return nodes and [list(hop) for hop in itertools.pairwise(nodes)]

    predicted = predicted or path
    return {
        "path": path,
        "links": links(path),
        "predicted_links": links(predicted),
        "matches": path == predicted,
        "delay_ms": path and len(path) - 0.75,
        "predicted_delay_ms": predicted and len(predicted) - 1.0,
        "stretch": path and stretch,
        "predicted_stretch": predicted and stretch,
        "received": 3 if path else 0,
        "reason": None if path else "no probe arrived",
    }


def flow(before, repair, lost=None, cut_off=False, **of_repair):
    """With `lost`, it has a stream. Without a repair, that never recovers."""
    streams = {}
    if lost is not None:
        delays = [1.25] * 5 + [None] * lost + [3.25] * (5 if repair else 0)
        counts = {"sent": len(delays), "lost": lost, "duplicates": 0, "reordered": 0, "looped": 0}
        probes = {"recovered": bool(repair), "first_sent_ms": -5.0, "delays_ms": delays}
        streams["failure"] = {"interval_ms": 1.0} | counts | probes
    timed = bool(streams and repair)
    return {
        "source": before[0],
        "target": before[-1],
        "cut_off": cut_off,
        "outage_ms": float(lost) if timed else None,
        "outage_reason": None if timed else "not timed",
        "in_flight_ms": 1.0,
        "phases": {"before": phase(before), "repair": phase(repair, **of_repair)},
        "streams": streams,
    }


def trial(element, *flows, repeat=1):
    kind = "node" if isinstance(element, str) else "link"
    rest = {"quality": {"fault": None}, "updates": {}, "values": []}
    return {"kind": kind, "element": element, "repeat": repeat, "flows": flows, **rest}


def result(scheme="swap", **more):
    """Five failures: two repaired (one twice), one not, one that cuts off, one unused."""
    plan, detour = odd_plan(), [SCRIPT, "d", "c", "$b$"]
    trials = [
        trial([SCRIPT, "$b$"], flow([SCRIPT, "$b$"], detour, lost=2, stretch=1.5)),
        trial([SCRIPT, "$b$"], flow([SCRIPT, "$b$"], detour, lost=8, stretch=1.5), repeat=2),
        trial("d", flow(["c", "d", SCRIPT], ["c", "$b$", SCRIPT], lost=4)),
        trial(["c", "d"], flow(["c", "d"], None, lost=9, predicted=["c", "$b$", SCRIPT, "d"])),
        trial(["c", "leaf"], flow(["c", "leaf"], None, cut_off=True)),
        trial("leaf"),
    ]
    document = {
        "format": 1,
        "complete": True,
        "command": ["swaplab", "run", "my net.csv"],
        "settings": describe_options(plan) | {"scheme": scheme, "interval_ms": 1.0},
        "topology": describe_topology(plan),
        "trees": describe_trees(plan),
        "summary": {
            **{"coverage": 0.75, "within_50_ms": 0.75, "false_alarms": None},
            **{"values": 0, "value_mismatches": 0},
            "outage_ms": percentiles_over_trials([[2], [8], [4]]),
            "swapped_stretch": percentiles([1.25, 1.25, 1]),
            "stretch": percentiles([1.5, 1.5, 1]),
            "delay_ms": percentiles([3.25, 3.25, 2.25]),
            "predicted_delay_ms": percentiles([3, 3, 2]),
            "overhead_per_hop_ms": percentiles([0.1]),
        },
        "rules": {"flows": 1234, "groups": 7, "label_depth": 1},
        "warnings": [f"a warning about {SCRIPT}"],
        "failures": trials,
    }
    return json.loads(json.dumps(document | more))


def timeline_result(**more):
    """A link fails at 10 ms and is repaired; its other end is cut off at 30 ms."""
    events = [(10, "fail", [["c", "d"]]), (30, "fail", [[SCRIPT, "d"]])]
    paths = [(0, ["c", "d"]), (9, None), (12, ["c", "$b$", SCRIPT, "d"]), (28, None)]
    stream = {
        **{"source": "c", "target": "d", "first_sent_ms": 0.0},
        **{"sent": 40, "lost": 15, "duplicates": 0, "reordered": 0, "looped": 0},
        "delays_ms": [1.25] * 9 + [None] * 3 + [3.25] * 16 + [None] * 12,
        "paths": [
            {"from_ms": at, "path": path, "links": path and list(map(list, pairwise(path)))}
            for at, path in paths
        ],
        "events": [
            {"cut_off": False, "lost": 3, "outage_ms": 3.0, "outage_reason": None},
            {"cut_off": True, "lost": 12, "outage_ms": None, "outage_reason": "cut off"},
        ],
    }
    timeline = {
        "duration_ms": 40,
        "events": [dict(zip(("at_ms", "action", "elements"), e, strict=True)) for e in events],
        "updates": [{"at_ms": 15, "rerouted_ms": 5, "rules_changed": 6}],
        "flows": [stream],
        "tcp": [{"source": "c", "target": "d", "at_ms": 0, "mbit_per_s": [5], "reason": None}],
    }
    return result(failures=[], timeline=timeline, **more)


def healed_result(**of_the_last):
    """In this timeline, a third event ends the partition, and a fourth falls in its outage."""
    document = timeline_result()
    timeline = document["timeline"]
    timeline["events"] += [
        {"at_ms": 35, "action": "restore", "elements": [["c", "d"]]},
        {"at_ms": 36, "action": "fail", "elements": [["c", "leaf"]]},
    ]
    within = {"cut_off": False, "lost": 0, "outage_ms": None, "outage_reason": "in another"}
    within |= {"within_outage_of": 1, "heal_ms": None, "heal_reason": None}
    timeline["flows"][0]["events"] += [within | {"heal_ms": 4.5}, within | of_the_last]
    timeline["tcp"] = []
    document["summary"]["passed"] = True
    return document | {"label": None}


def store(folder, document):
    folder.mkdir(parents=True)
    (folder / "result.json").write_text(json.dumps(document))
    return folder

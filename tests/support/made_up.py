"""A small result with chosen values, for testing what a report makes of them."""

import itertools
import json
from importlib.metadata import version
from itertools import pairwise

import networkx as nx

from swaplab.controller import make_plan
from swaplab.experiments.analysis.statistics import percentiles
from swaplab.experiments.results.document import result_document, result_header
from swaplab.experiments.spec.experiment import Experiment
from swaplab.experiments.spec.settings import RunSettings
from swaplab.topologies import from_networkx

SCRIPT = "<script>alert(1)</script>"
QUALITY = {
    **{"capture_drops": 0, "late_probes": 0, "relay_drops": 0, "cpu_busy": 0.1, "cpu_stolen": 0},
    **{"clock_step_ms": 0, "controller_alive": True, "false_alarms": None, "fault": None},
    "discarded_attempts": [],
}
START = {
    "started": "2020-01-01T00:00:00+00:00",
    "versions": {"swaplab": version("swaplab")},
    "machine": {"architecture": "x86_64", "cores": 2},
    "datapath": "user",
    "link_delay": "relay",
    "rules": {"flows": 1234, "groups": 7, "label_depth": 1},
    "calibration": {
        "overhead_per_hop_ms": percentiles([0.1]),
        "link_excess_ms": percentiles([0.05]),
        "real_time_priority": True,
    },
}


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
        "predicted_path": predicted,
        "links": links(path),
        "predicted_links": links(predicted),
        "matches": path == predicted,
        "delay_ms": path and len(path) - 0.75,
        "predicted_delay_ms": predicted and len(predicted) - 1.0,
        "stretch": path and stretch,
        "predicted_stretch": predicted and stretch,
        "stretch_intact": path and stretch,
        "sent": 3,
        "received": 3 if path else 0,
        "looped": 0,
        "reason": None if path else "no probe arrived",
    }


def flow(before, repair, lost=None, cut_off=False, **of_repair):
    """With `lost`, it has a stream. Without a repair, that never recovers."""
    streams = {}
    if lost is not None:
        delays = [1.25] * 5 + [None] * lost + [3.25] * (5 if repair else 0)
        counts = {"sent": len(delays), "lost": lost, "duplicates": 0, "reordered": 0, "looped": 0}
        probes = {"recovered": bool(repair), "first_sent_ms": -5.0, "delays_ms": delays}
        timing = {"interval_ms": 1.0, "longest_gap_ms": repair and lost + 3, "pacing_error_ms": 0}
        streams["failure"] = timing | counts | probes | {"received_after_event": 5 if repair else 0}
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
    rest = {"failed_at_ns": 1, "restored_at_ns": 2, "carrier_ms": 0.1, "heard_ms": 0.2}
    rest |= {"quality": QUALITY, "updates": {}, "values": []}
    return {"kind": kind, "element": element, "repeat": repeat, "flows": list(flows), **rest}


def result(scheme="swap", **more):
    """Five failures: two repaired (one twice), one not, one that cuts off, one unused."""
    detour = [SCRIPT, "d", "c", "$b$"]
    trials = [
        trial([SCRIPT, "$b$"], flow([SCRIPT, "$b$"], detour, lost=2, stretch=1.5)),
        trial([SCRIPT, "$b$"], flow([SCRIPT, "$b$"], detour, lost=8, stretch=1.5), repeat=2),
        trial("d", flow(["c", "d", SCRIPT], ["c", "$b$", SCRIPT], lost=4)),
        trial(["c", "d"], flow(["c", "d"], None, lost=9, predicted=["c", "$b$", SCRIPT, "d"])),
        trial(["c", "leaf"], flow(["c", "leaf"], None, cut_off=True)),
        trial("leaf"),
    ]
    document = _document(scheme, trials, None, more)
    document["summary"]["swapped_stretch"] = percentiles([1.25, 1.25, 1])
    return document


def _document(scheme, trials, timeline, more):
    command = ["swaplab", "run", "my net.csv"]
    header = result_header(Experiment(odd_plan(), [], RunSettings(scheme=scheme), None, command))
    document = result_document(header | START, [], trials, timeline)
    document |= {"complete": True, "warnings": [f"a warning about {SCRIPT}"]}
    return json.loads(json.dumps(document | more))


def timeline_result(**more):
    """A link fails at 10 ms and is repaired; its other end is cut off at 30 ms."""
    events = [(10, "fail", [["c", "d"]]), (30, "fail", [[SCRIPT, "d"]])]
    paths = [(0, ["c", "d"]), (9, None), (12, ["c", "$b$", SCRIPT, "d"]), (28, None)]
    stream = {
        **{"source": "c", "target": "d", "first_sent_ms": 0.0, "held_up_ms": 0.25},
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
    update = {"at_ms": 15, "failed": [["c", "d"]], "started_ns": 1, "rerouted_ms": 5}
    update |= {"finished_ms": 6, "routes_changed": 2, "rounds": 1, "rules_changed": 6}
    transfer = {"source": "c", "target": "d", "at_ms": 0, "bytes": 62_500, "mbit_per_s": [5]}
    timeline = {
        "duration_ms": 40,
        "events": [dict(zip(("at_ms", "action", "elements"), e, strict=True)) for e in events],
        "updates": [update],
        "flows": [stream],
        "tcp": [transfer | {"reason": None}],
        "quality": QUALITY,
    }
    return _document("swap", [], timeline, more)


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
    return document


def store(folder, document):
    folder.mkdir(parents=True)
    (folder / "result.json").write_text(json.dumps(document))
    return folder

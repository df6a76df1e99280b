"""A damaged result is refused with its place, and a sound one is read as it is."""

import json
import math
from functools import reduce
from operator import getitem

import pytest

from swaplab.controller import make_plan
from swaplab.controller.app.events import Updated
from swaplab.controller.planning.failures import Failure
from swaplab.experiments.agents.computation import compute
from swaplab.experiments.analysis.outage import analyse_stream
from swaplab.experiments.analysis.records import ProbeRecord
from swaplab.experiments.analysis.timeline_streams import analyse_timeline
from swaplab.experiments.analysis.trial import Observations, analyse_trial, analyse_updates
from swaplab.experiments.report.charts import summary_charts
from swaplab.experiments.report.headlines import headline_tiles
from swaplab.experiments.report.html import describe_run
from swaplab.experiments.report.load_section import load_charts
from swaplab.experiments.report.named_runs import runs_of
from swaplab.experiments.report.overview import summary_row
from swaplab.experiments.results.document import result_document, result_header
from swaplab.experiments.results.reading import read_results
from swaplab.experiments.spec.experiment import Experiment
from swaplab.experiments.spec.settings import RunSettings
from swaplab.experiments.spec.timeline import Event, Pair, Timeline
from swaplab.topologies import InputError, load
from tests.released.surface import STORED
from tests.support import made_up
from tests.support.emulated import assert_as_declared
from tests.support.schemes import observer_of

DELETED = object()
# `run` stores whatever a Python caller gives for these, and what it has stored must open.
UNCHECKED_BY_RUN = "seed", "flow_cache", "pcap", "activate", "silent"
PAIR = "failures", 0, "flows", 0
REPAIR = *PAIR, "phases", "repair"
STREAM = "timeline", "flows", 0


def change(document, place, value):
    parent = reduce(getitem, place[:-1], document)
    if value is DELETED:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return document


def read(folder, document):
    (folder / "result.json").write_text(json.dumps(document))
    return read_results([folder])[0]


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((*REPAIR, "path"), 7, "failures[0].flows[0].phases.repair.path: Input should be a"),
        ((*REPAIR, "stretch"), "1.5", "phases.repair.stretch: Input should be a valid number"),
        ((*REPAIR, "stretch"), math.nan, "phases.repair.stretch: Input should be a finite number"),
        ((*REPAIR, "received"), True, "phases.repair.received: Input should be a valid integer"),
        ((*REPAIR, "path"), None, "phases.repair.path: does not agree with its links"),
        ((*REPAIR, "links", 0, 0), "x", "phases.repair.path: names ['x', 'd']"),
        (REPAIR, DELETED, "failures[0].flows[0].phases.repair: Field required"),
        ((*PAIR, "streams", "failure", "delays_ms", 0), DELETED, "streams.failure.sent: does not"),
        ((*PAIR, "streams", "failure", "interval_ms"), 0, "interval_ms: Input should be greater"),
        (("failures", 2, "element"), None, "failures[2].element: Input should be a valid string"),
        (("failures", 2, "element"), "x", "failures[2]: names 'x'"),
        (("failures", 5), DELETED, "summary.failures: does not agree with the trials"),
        (("summary", "stretch", "max"), None, "summary.stretch.max: does not agree with count"),
        (("summary", "coverage"), 75, "summary.coverage: Input should be less than or equal to 1"),
        (("topology", "links", 1, "link", 0), "x", "topology.links[1].link: is repeated, or"),
        (("topology", "nodes", 0, "position"), [1], "nodes[0].position: List should have at least"),
        (("trees", 0, "swaps", 0, "swap"), ["d", "leaf"], "trees[0]: names ['d', 'leaf']"),
        (("settings", "interval_ms"), DELETED, "settings.interval_ms: Field required"),
        (("settings", "hold_ms"), "60", "settings.hold_ms: Input should be a valid number"),
        (("settings", "seed"), [1], "settings.seed: Input should be"),
        (("machine", "novel"), [math.inf], "machine.novel[0]: Input should be a finite number"),
        ((*STREAM, "events", 1), DELETED, "timeline.flows[0].events: does not agree"),
        (("timeline", "events", 0, "action"), "Fail", "timeline.events[0].action: is neither"),
    ],
)
def test_damage_is_named_with_its_place(tmp_path, place, value, message):
    document = made_up.timeline_result() if place[0] == "timeline" else made_up.result()
    with pytest.raises(InputError) as refusal:
        read(tmp_path, change(document, place, value))
    assert str(refusal.value).startswith(f"{tmp_path / 'result.json'} is damaged: ")
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((0, "calibration"), DELETED, "line 1 is damaged: calibration: Field required"),
        ((0, "format"), 3, "has format 3"),
        ((1, "flows", 0, "source"), "x", "line 2 is damaged: flows[0]: names 'x'"),
        ((1, "heard_ms"), "1", "line 2 is damaged: heard_ms: Input should be a valid number"),
        ((1,), [], "line 2 is damaged: Input should be a valid dictionary"),
    ],
)
def test_damage_in_a_journal_is_named_with_its_line(swaplab, tmp_path, place, value, message):
    lines = [*map(json.loads, (STORED / "trials" / "trials.jsonl").read_text().splitlines())]
    text = "".join(json.dumps(line) + "\n" for line in change(lines, place, value))
    (tmp_path / "trials.jsonl").write_text(text)
    status, _, err = swaplab("report", tmp_path)
    assert status == 2 and message in err and str(tmp_path / "trials.jsonl") in err


def places(value, above=()):
    """Yield the place of every key, in the first entry of each list."""
    inner = value.items() if isinstance(value, dict) else ()
    for key, entry in enumerate(value[:1]) if isinstance(value, list) else inner:
        yield (*above, key)
        yield from places(entry, (*above, key))


@pytest.mark.parametrize(
    ("name", "part"), [("frr", ()), ("timeline-healing", ("timeline",)), ("traffic/dist", ())]
)
def test_whatever_opens_gives_a_report(tmp_path, name, part):
    text, opened = json.dumps(*read_results([STORED / name])), 0
    for place in places(reduce(getitem, part, json.loads(text)), part):
        for value in (DELETED, None, "text"):
            try:
                result = read(tmp_path, change(json.loads(text), place, value))
            except InputError:
                continue
            opened += 1
            old = reduce(getitem, place, json.loads(text))
            takes_text = old is None or isinstance(old, str) or place[-1] in UNCHECKED_BY_RUN
            assert value != "text" or takes_text, place
            (run,) = runs_of([result])
            json.dumps([describe_run(run), headline_tiles(run)], allow_nan=False)
            summary_row(run), summary_charts([run]), load_charts([run])
    assert opened


def test_reading_changes_nothing_and_keeps_unknown_keys(tmp_path):
    document = made_up.result(novel=[1], command=["swaplab", "run", "not UTF-8: \udcff"])
    change(document, (*REPAIR, "novel"), {"a": None})
    change(document, (*REPAIR, "delay_ms"), 3)
    document["settings"] |= {"novel": 1, "scheme": "of another release", "silent": None}
    document["seed"] = document["settings"]["seed"] = "monday"
    del document["settings"]["hold_down_ms"]
    assert json.dumps(read(tmp_path, document)) == json.dumps(document)


def test_a_probe_that_crosses_a_cut_is_a_finding_and_no_damage(tmp_path):
    document = change(made_up.result(), (*PAIR, "cut_off"), True)
    change(document, (*REPAIR, "stretch"), None)
    assert read(tmp_path, document) == document


def probes(path, count=3):
    return [ProbeRecord(n * 10**6, ((n + 2) * 10**6,), tuple(path)) for n in range(1, count + 1)]


def test_all_that_is_written_is_declared():
    plan, failure = make_plan(load("ring:4")), Failure("link", 0)
    observer, update = observer_of("swap", plan), Updated(**dict.fromkeys(Updated._fields, 1))
    update = update._replace(failures=(failure,))
    touched = observer.touched(failure)
    expected = {"before": [t.intact for t in touched], "repair": [t.repair for t in touched]}
    expected["swapped"] = observer.expected(failure, "swapped")
    seen = Observations(plan, failure, touched, expected)
    seen.traces = {phase: [probes(e.path) for e in pairs] for phase, pairs in expected.items()}
    seen.streams = {0: {"failure": analyse_stream(probes(()), 1, 0, 0)}}
    seen.glances, seen.reused = {0: seen.traces["before"][0]}, {1}
    seen.updates = {"activation": analyse_updates(plan.topology, [update])}
    protocol = compute(make_plan(plan.topology, protect="links")).record | {"from_planner": []}
    first = result_header(Experiment(plan, [failure], RunSettings()), protocol) | made_up.START
    resumed = [{"format": 2, "trials_before": 0, **made_up.START}]
    trial = analyse_trial(seen, 1, made_up.QUALITY, None)
    assert trial["values"] and trial["flows"][0]["outage_ms"] == 0
    assert_as_declared(result_document(first, resumed, [trial], None))

    timeline = Timeline((Event(2, "fail", (failure,), (failure,)),), (), (Pair(2, 3),), 9)
    first = result_header(Experiment(plan, timeline, RunSettings())) | made_up.START
    records, clock = [probes(observer.intact[Pair(2, 3)].path, 9)], (0, [4 * 10**6])
    for fault in (None, "the capture dropped 1 frame(s)"):
        played = analyse_timeline(plan.topology, timeline, 1, clock, records, [update], fault)
        played |= {"tcp": [], "quality": made_up.QUALITY}
        assert_as_declared(result_document(first, [], [], played))


@pytest.mark.parametrize("path", sorted(STORED.rglob("result.json")), ids=lambda p: p.parent.name)
def test_all_that_a_release_wrote_is_declared(path):
    assert_as_declared(json.loads(path.read_bytes()))

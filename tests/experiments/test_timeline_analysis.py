"""Timelines, statistics and objectives, on records made up so that the right answer is known."""

import random

import pytest

from swaplab.controller import make_plan
from swaplab.controller.failures import Failure, choose_failures
from swaplab.experiments.analysis.objectives import measured_values
from swaplab.experiments.analysis.predictions import Predictor
from swaplab.experiments.analysis.records import Pair, ProbeRecord
from swaplab.experiments.analysis.statistics import spread, spread_over_trials
from swaplab.experiments.analysis.timeline import analyse_timeline
from swaplab.experiments.scenarios.timeline import Event, Timeline
from swaplab.topologies import load
from tests.graphs import parse

MS = 10**6
START = 1000 * MS
TRIANGLE = parse("01 12 02")
HOP = {hop[:2]: hop for hops in TRIANGLE.hops for hop in hops}
DIRECT, AROUND = (HOP[0, 1],), (HOP[0, 2], HOP[2, 1])


def played(lost, fault=None):
    """Link 0 fails at 20.5 ms, link 1 at 50.5 ms, and both return at 70.5 ms."""
    one, other = Failure("link", 0), Failure("link", 1)
    events = (
        Event(20.5, "fail", (one,), (one,)),
        Event(50.5, "fail", (other,), (one, other)),
        Event(70.5, "restore", (one, other), ()),
    )
    records = [
        ProbeRecord(
            START + i * MS,
            () if i in lost else (START + (i + 3) * MS,),
            AROUND if 20 < i < 70 else DIRECT,
        )
        for i in range(100)
    ]
    clock = START, [START + int(event.at_ms * MS) for event in events]
    timeline = Timeline(events, (), (Pair(0, 1),), 100)
    return analyse_timeline(TRIANGLE, timeline, 1.0, clock, [records], [], fault)["flows"][0]


def test_each_loss_is_put_down_to_one_event():
    flow = played({*range(18, 23), *range(48, 73)})  # from three probes before each failure
    assert [(e["cut_off"], e["lost"], e["outage_ms"]) for e in flow["events"]] == [
        (False, 5, 5),
        (True, 20, None),
        (False, 5, None),
    ]
    assert flow["lost"] == 30
    assert [(entry["from_ms"], entry["path"]) for entry in flow["paths"]] == [
        (0, ["0", "1"]),
        (18, None),
        (23, ["0", "2", "1"]),
        (48, None),
        (73, ["0", "1"]),
    ]


def test_an_outage_that_lasts_to_the_next_event_has_no_figure():
    first, *_ = played(set(range(18, 73)))["events"]
    assert first["outage_ms"] is None and first["outage_reason"]


def test_a_spoiled_timeline_reports_nothing_as_measured():
    flow = played({19}, "the capture dropped 1 frame(s)")
    assert flow["lost"] is None and not flow["paths"]
    assert all(e["lost"] is None and "capture" in e["outage_reason"] for e in flow["events"])


def test_percentiles():
    expected = {"count": 101, "median": 50, "p95": 95, "p99": 99, "max": 100}
    assert spread([None, *range(101)]) == expected


def test_the_interval_of_the_median_resamples_whole_trials():
    rng = random.Random(1)
    values = [rng.gauss(10, 2) for _ in range(30)]
    low, high = spread_over_trials([[value] for value in values])["median_ci95"]
    ordered = sorted(values)
    assert ordered[7] < low < ordered[14] < ordered[15] < high < ordered[22]
    # Flows that share their trial's fate add no certainty.
    assert spread_over_trials([[value] * 50 for value in values])["median_ci95"] == [low, high]
    assert spread_over_trials([[1, 2, 3]] * 5)["median_ci95"] is None


@pytest.mark.parametrize(
    ("tree", "objective"),
    [
        *(("spt", objective) for objective in ("dist", "sum", "incr", "max")),
        ("mst", "weight"),
        *(("spanner", objective) for objective in ("stretch", "stretch-intact")),
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_the_swapped_paths_have_the_value_of_the_plan(tree, objective, seed):
    plan = make_plan(load("waxman:9", seed=seed), tree=tree, objective=objective)
    predictor, right, wrong = Predictor(plan, "swap"), [], []
    for failure in choose_failures(plan.topology, "all"):
        touched = predictor.touched(failure)
        before = {flow.intact.pair: flow.intact.path for flow in touched}
        swapped = {e.pair: e.path for e in predictor.swapped(failure, touched)}
        right += measured_values(plan, failure, before, swapped)
        wrong += measured_values(plan, failure, before, before)
    assert right and all(value.matches for value in right)
    assert not all(value.matches for value in wrong)

"""Timelines, statistics and objectives, on records made up so that the right answer is known."""

import re
from collections import Counter
from dataclasses import replace
from itertools import groupby, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure, choose_failures
from swaplab.experiments.analysis.objectives import measured_values
from swaplab.experiments.analysis.records import ProbeRecord
from swaplab.experiments.analysis.statistics import percentiles
from swaplab.experiments.analysis.timeline_streams import analyse_timeline
from swaplab.experiments.spec.timeline import Event, Pair, Timeline
from swaplab.topologies import load
from tests.support.graphs import parse
from tests.support.schemes import observer_of

MS = 10**6
START = 1000 * MS
TRIANGLE = parse("01 12 02")
HOP = {hop[:2]: hop for hops in TRIANGLE.hops for hop in hops}
DIRECT, AROUND = (HOP[0, 1],), (HOP[0, 2], HOP[2, 1])


ONE, OTHER, FAR = Failure("link", 0), Failure("link", 1), Failure("link", 2)
PARTITION = {20.5: (ONE,), 50.5: (ONE, OTHER), 70.5: ()}


def played(lost, fault=None, down=PARTITION, late=None, held=None, flight=3):
    """A probe leaves each millisecond. `down` is what is dead from each time on."""
    events, before = [], ()
    for at_ms, now in down.items():
        action = "fail" if len(now) > len(before) else "restore"
        events.append(Event(at_ms, action, tuple({*now} ^ {*before}), now))
        before = now
    records = []
    for i in range(100):
        sent = START + (i + (late or {}).get(i, 0)) * MS
        arrivals = () if i in lost else (sent + (flight + (held or {}).get(i, 0)) * MS,)
        dead = next((down[at_ms] for at_ms in reversed(down) if at_ms < i), ())
        records.append(ProbeRecord(sent, arrivals, AROUND if ONE in dead else DIRECT))
    clock = START, [START + int(event.at_ms * MS) for event in events]
    timeline = Timeline(tuple(events), (), (Pair(0, 1),), 100)
    return analyse_timeline(TRIANGLE, timeline, 1.0, clock, [records], [], fault)["flows"][0]


def column(flow, name):
    return [effect[name] for effect in flow["events"]]


def test_each_loss_is_put_down_to_one_event():
    flow = played({*range(18, 23), *range(48, 73)})  # from three probes before each failure
    assert column(flow, "cut_off") == [False, True, False]
    assert column(flow, "lost") == [5, 25, 0] and flow["lost"] == 30
    assert column(flow, "outage_ms") == [5, None, None]
    assert column(flow, "heal_ms") == [None, None, 73 + 3 - 70.5]
    assert column(flow, "heal_reason") == [None] * 3
    assert [(entry["from_ms"], entry["path"]) for entry in flow["paths"]] == [
        (0, ["0", "1"]),
        (18, None),
        (23, ["0", "2", "1"]),
        (48, None),
        (73, ["0", "1"]),
    ]


def test_an_outage_belongs_whole_to_the_event_that_began_it():
    flow = played(range(18, 73), down={20: (ONE,), 30: (), 40: (ONE,), 70: (), 90: (FAR,)})
    assert column(flow, "lost") == [55, 0, 0, 0, 0]
    assert column(flow, "outage_ms") == [55, None, None, None, 0]
    assert column(flow, "within_outage_of") == [None, 0, 0, 0, None]
    assert all("event at 20 ms" in reason for reason in column(flow, "outage_reason")[1:4])
    assert column(flow, "heal_ms") == column(flow, "heal_reason") == [None] * 5


def test_an_outage_may_span_a_partition():
    flow = played(range(18, 73))
    assert column(flow, "outage_ms") == [55, None, None]
    assert column(flow, "heal_ms") == [None, None, 5.5]
    assert re.search("cut off.*event at 20 ms", flow["events"][1]["outage_reason"])


def test_an_event_within_an_outage_may_begin_another():
    flow = played({*range(18, 45), 60, 61}, down={20.5: (ONE,), 40.5: ()})
    assert column(flow, "outage_ms") == [27, 2] and column(flow, "within_outage_of") == [None, 0]


def test_a_flap_shorter_than_the_path_is_blamed_on_its_failure():
    flow = played(range(21, 25), down={20.5: (ONE,), 24.5: ()}, flight=10)
    assert column(flow, "lost") == [4, 0] and column(flow, "outage_ms") == [4, None]


def test_a_probe_from_before_the_cut_does_not_end_a_partition():
    flow = played(range(21, 25), down={20.5: (ONE, OTHER), 24.5: ()}, flight=10)
    assert column(flow, "heal_ms") == [None, 25 + 10 - 24.5]


def test_an_outage_that_is_open_at_either_end_has_no_figure():
    flow = played(range(18, 100))
    assert column(flow, "lost") == [82, 0, 0]
    assert column(flow, "outage_ms") == column(flow, "heal_ms") == [None] * 3
    first, _, last = flow["events"]
    assert "not recovered" in first["outage_reason"] and "not recovered" in last["heal_reason"]
    first, *_ = played(range(30))["events"]
    assert first["outage_ms"] is None and "before the first event" in first["outage_reason"]


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [({"late": {71: 4}}, "off its schedule"), ({"held": {74: 60}}, "stalled")],
)
def test_pacing_and_stalls_are_checked_beyond_the_next_event(trouble, reason):
    first, _, last = played(range(18, 73), **trouble)["events"]
    assert first["outage_ms"] is None and reason in first["outage_reason"]
    assert last["heal_ms"] is None and reason in last["heal_reason"]


def test_an_outage_far_longer_than_the_pacing_error_is_given_with_that():
    first, *_ = played(range(18, 73), late={71: 2})["events"]
    assert (first["outage_ms"], first["outage_error_ms"]) == (55, 3)


def test_uneven_probes_early_in_a_partition_do_not_spoil_the_time_to_heal():
    assert played(range(48, 73), late={55: 2})["events"][2]["heal_ms"] == 5.5


def test_a_pair_that_is_cut_off_again_heals_only_once():
    flow = played(range(18, 73), down={20.5: (ONE, OTHER), 30.5: (), 50.5: (ONE, FAR), 70.5: ()})
    assert column(flow, "heal_ms") == [None, None, None, 5.5]
    assert "cut off again" in flow["events"][1]["heal_reason"]


@given(
    st.lists(st.tuples(st.integers(0, 99), st.integers(1, 40)), max_size=5),
    st.dictionaries(
        st.integers(0, 105), st.sampled_from([(), (ONE,), (FAR,), (ONE, OTHER)]), max_size=8
    ),
    st.sampled_from([1, 3, 20]),
)
def test_no_run_of_lost_probes_is_split_or_counted_twice(spans, down, flight):
    lost = {i for start, length in spans for i in range(start, min(start + length, 100))}
    flow = played(lost, down={0: (), **dict(sorted(down.items()))}, flight=flight)
    runs = [len([*same]) for gone, same in groupby(range(100), lost.__contains__) if gone]
    shares = sorted(filter(None, column(flow, "lost")))
    # Some way of dealing out whole runs gives these counts.
    assert any(
        shares
        == sorted(Counter(o for o, n in zip(owners, runs, strict=True) for _ in range(n)).values())
        for owners in product(range(len(shares)), repeat=len(runs))
    )
    for effect in flow["events"]:
        assert (effect["outage_ms"] is None) == bool(effect["outage_reason"])
        assert effect["outage_ms"] in (None, effect["lost"])


def test_a_spoiled_timeline_reports_nothing_as_measured():
    flow = played({19}, "the capture dropped 1 frame(s)")
    assert flow["lost"] is None and not flow["paths"]
    assert all(e["lost"] is None and "capture" in e["outage_reason"] for e in flow["events"])
    assert column(flow, "heal_reason") == [None, None, "the capture dropped 1 frame(s)"]


def test_percentiles():
    expected = {"count": 101, "median": 50, "p95": 95, "p99": 99, "max": 100}
    assert percentiles([None, *range(101)]) == expected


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
    observer, right, wrong = observer_of("swap", plan), [], []
    for failure in choose_failures(plan.topology, "all"):
        touched = observer.touched(failure)
        before = {flow.intact.pair: flow.intact.path for flow in touched}
        swapped = {e.pair: e.path for e in observer.expected(failure, "swapped")}
        right += measured_values(plan, failure, before, swapped)
        wrong += measured_values(plan, failure, before, before)
    assert right and all(value["matches"] for value in right)
    assert not all(value["matches"] for value in wrong)


@pytest.mark.parametrize(
    ("tree", "objective"),
    [("spt", "cost"), ("spt", "weight"), ("mst", "cost"), ("spanner", "cost"), ("spanner", "max")],
)
def test_an_unknown_objective_is_not_measured_as_another(tree, objective):
    plan = make_plan(TRIANGLE, tree=tree)
    plan = replace(plan, options=replace(plan.options, objective=objective))
    with pytest.raises(ValueError, match=f"objective '{objective}'"):
        measured_values(plan, ONE, {Pair(0, 1): DIRECT}, {Pair(0, 1): AROUND})

"""Floods, loops, held probes, changing paces and the parts of an outage."""

import itertools

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swaplab.experiments.analysis.control import Kind, Messages, delay_into_cut_ms, split_outage
from swaplab.experiments.analysis.floods import has_multiplied, untangle, without_held
from swaplab.experiments.analysis.outage import analyse_stream, outage_error_ms, outage_ms
from swaplab.experiments.analysis.records import ProbeRecord
from swaplab.experiments.probes.adaptive import AdaptiveStream
from swaplab.experiments.spec.timeline import Pair
from swaplab.topologies import load
from swaplab.topologies.model import Hop

MS = 10**6


def hops(text):
    return tuple(Hop(int(a), int(b), int(min(a, b) + max(a, b))) for a, b in text.split())


@given(st.integers(0, 10_000), st.integers(1, 7))
def test_a_flood_over_a_tree_gives_the_one_path(seed, target):
    tree = nx.random_labeled_tree(8, seed=seed)
    flood = hops(" ".join(f"{a}{b}" for a, b in nx.bfs_edges(tree, 0)))
    record = untangle(ProbeRecord(1, (2,), flood), Pair(0, target))
    assert [0, *(hop.head for hop in record.hops)] == nx.shortest_path(tree, 0, target)
    assert not record.looped


@pytest.mark.parametrize(
    ("seen", "repeats", "looped", "multiplied"),
    [
        ("01 12 21 12", True, True, False),
        ("01 12 21 12", False, False, False),  # a detour under other labels
        ("01 12 21 12 21 12", False, True, False),  # labels whose TTL counts down
        ("01 01 12 12", True, False, False),  # the controller has sent it twice
        ("01 02 12 21 20 10 01 02", True, True, True),
    ],
)
def test_a_loop_is_told_from_a_copy_and_a_storm(seen, repeats, looped, multiplied):
    record = ProbeRecord(1, (), hops(seen), repeats)
    assert untangle(record, Pair(0, 3)).looped == looped
    assert has_multiplied(record, Pair(0, 3)) == multiplied


def test_of_a_storm_one_copy_is_followed_round_the_loop():
    record = ProbeRecord(1, (), hops("01 02 12 21 20 10 01 02"), True)
    assert untangle(record, Pair(0, 3)).hops == hops("02 21 10 02")


def test_probes_that_wait_at_the_controller_count_as_out():
    def delay_ms(at):  # those from 50 to 250 are let go together, and one other is a little late
        return 253 - at if 50 <= at < 250 else 15 if at == 20 else 3

    records = [ProbeRecord((1 + at) * MS, ((1 + at + delay_ms(at)) * MS,), ()) for at in range(400)]
    kept, held = without_held(load("ring:3"), records)
    assert 195 <= held <= 200 and kept[20].arrivals_ns
    assert outage_ms(analyse_stream(kept, 1, 51 * MS, 3))[0] == held


def test_a_long_detour_holds_no_probe():
    ring = load("ring:60")
    ways = [ring.arcs[:1]] * 50 + [ring.arcs[:1:-2]] * 50 + [ring.arcs[:1]] * 50
    records = [ProbeRecord(MS, (MS + round(1.2 * MS * len(way)),), way) for way in ways]
    assert without_held(ring, records) == (records, 0)


@pytest.mark.parametrize("out_s", [0.005, 0.2, 3.3, 40])
def test_an_adaptive_stream_times_any_outage_to_a_hundredth(out_s):
    stream, sent_s = AdaptiveStream(1, 0), []

    def arrives(number):
        return not 0.0105 <= sent_s[number] < 0.0105 + out_s

    for at_s in itertools.takewhile(lambda at_s: at_s < out_s + 0.5, stream.offsets()):
        sent_s.append(at_s)
        stream.check(at_s - 0.05, arrives)
    sent_ns = [round(1e9 * (1 + at_s)) for at_s in sent_s]
    records = [ProbeRecord(at, (at + MS,) * arrives(n), ()) for n, at in enumerate(sent_ns)]
    result = analyse_stream(records, 1, 1010 * MS, 1, stream.paces)
    assert abs(outage_ms(result)[0] - 1000 * out_s) <= outage_error_ms(result) <= max(1, 10 * out_s)
    assert result["sent"] < 4000


@pytest.mark.parametrize(
    ("outage", "heard", "rules", "delay", "parts"),
    [
        (3, [1], [], 0, (2, 1, 0, 0)),  # the switch has repaired it
        (3, [1], [30], 0, (2, 1, 0, 0)),  # and the controller has tidied up later
        (207, [1, 2], [201, 202, 203], 0, (2, 1, 200, 4)),
        (30_006, [1], [3, 15_003, 30_003], 0, (2, 1, 30_002, 1)),  # a spanning tree's timers
        (67, [11], [12, 33, 54], 10, (2, 11, 1, 53)),  # switch by switch, over a slow channel
        (5_003, [], [5_000], 0, (2, 5_000, 0, 1)),  # only the controller's own probes have told
    ],
)
def test_the_parts_of_an_outage(outage, heard, rules, delay, parts):
    kinds = [(Kind.PORT_STATUS, heard), (Kind.FLOW_MOD, [-4, *rules]), (Kind.PACKET_OUT, [2])]
    messages = [Messages(at * MS, kind, 1) for kind, times in kinds for at in times]
    assert tuple(split_outage(outage, 1, 2, messages, 0, delay).values()) == parts


def test_traffic_is_under_way_from_where_the_new_path_turns_off():
    ring = load("ring:6")
    old, around = ring.arcs[0:6:2], ring.arcs[:5:-2]
    back = [*old[:2], old[1].reverse(), old[0].reverse(), *around]
    assert [delay_into_cut_ms(ring, old, new, [2]) for new in (around, back)] == [3, 1]

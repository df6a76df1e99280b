"""The demo's loads, from the real sender's schedule and a model of queues that drop at the tail."""

import heapq
import itertools
from collections import Counter, defaultdict

import numpy as np
import pytest

from swaplab.controller import add_demands, make_plan
from swaplab.controller.planning.loads import demands_of
from swaplab.controller.planning.next_hops import arc_of
from swaplab.experiments.analysis.background import Journey, Leg
from swaplab.experiments.analysis.queues import Queues, forecast
from swaplab.experiments.demo.load_meter import LoadMeter
from swaplab.experiments.probes.traffic_sender import SendOrder, _schedule
from swaplab.experiments.spec.timeline import Pair
from swaplab.topologies import load
from tests.support.schemes import predictor_of

SECOND = 10**9


def journeys(topology, queues, paths, rates, seconds, seed):
    sent = itertools.takewhile(lambda p: p[0] < seconds, _schedule(SendOrder(1, rates, seed)))
    packets = [Journey(pair, round(at * SECOND), [], None) for at, pair in sent]
    due = [(packet.sent_ns, number) for number, packet in enumerate(packets)]
    each_ns, free_ns = (SECOND / queues.packets_per_s(queues.capacities)).tolist(), Counter()
    while due:
        now_ns, number = heapq.heappop(due)
        pair, _, legs, _ = packets[number]
        arc = paths[pair][len(legs)]
        if free_ns[arc] - now_ns > queues.packets * each_ns[arc]:
            legs.append(Leg(arc, now_ns, None))
            continue
        free_ns[arc] = max(free_ns[arc], now_ns) + round(each_ns[arc])
        legs.append(Leg(arc, now_ns, free_ns[arc] + round(1e6 * topology.links[arc >> 1].delay_ms)))
        if len(legs) < len(paths[pair]):
            heapq.heappush(due, (legs[-1].arrived_ns, number))
    return packets


def readings(name, utilisation, scale, seconds, seed):
    """The true loads, and a reading for each second."""
    topology = add_demands(load(name), "uniform", capacity=1000, utilisation=utilisation)
    queues = Queues(topology.capacities, 20, scale)
    true = forecast(predictor_of("none", make_plan(topology)), queues, frozenset(), "repair")
    paths = {pair: [arc_of(topology, hop) for hop in own.hops] for pair, own in true.traces.items()}
    matrix = queues.packets_per_s(demands_of(topology).mbit_per_s)
    rates = {pair: matrix[pair.target, pair.source] for pair in paths}
    by_second = defaultdict(list)
    for packet in journeys(topology, queues, paths, rates, seconds + 5, seed):
        for second in range(packet.sent_ns // SECOND, packet.legs[-1].left_ns // SECOND + 3):
            by_second[second].append(packet)
    meter, loads = LoadMeter(topology, queues, rates, frozenset(), 5 * SECOND), []
    for second in range(5, seconds + 5):
        meter.count(by_second[second], (second + 1) * SECOND)
        loads.append(meter.load())
    return true.offered, loads


@pytest.mark.parametrize(("utilisation", "seed"), [(0.9, 1), (0.9, 2), (0.99, 3)])
def test_chance_never_looks_like_an_overload(utilisation, seed):
    true, loads = readings("sndlib/germany50", utilisation, 3500, 30, seed)
    assert not any(lane.overloaded for reading in loads for lane in reading.lanes)
    named = [reading.fullest.lane for reading in loads if reading.fullest]
    assert named and all(abs(lane.load - 1000 * utilisation) < lane.margin for lane in named)
    assert np.abs([lane.load for lane in loads[-1].lanes] - true).max() < 50


@pytest.mark.parametrize(
    ("name", "scale", "within_s"), [("sndlib/germany50", 3500, 20), ("abilene", 200, 2)]
)
def test_a_real_overload_shows_and_stays(name, scale, within_s):
    true, loads = readings(name, 1.2, scale, 2 * within_s, seed=1)
    for reading in loads:
        assert all(true[arc] > 1000 for arc, lane in enumerate(reading.lanes) if lane.overloaded)
    assert all(reading.fullest.lane.overloaded for reading in loads[within_s - 1 :])
    lane, loss, queueing_ms = loads[-1].fullest
    assert lane.load == pytest.approx(true.max(), abs=lane.margin)
    assert loss == pytest.approx(1 - 1000 / true.max(), abs=0.04)
    assert queueing_ms == pytest.approx(20 * 12e-3 * scale, rel=0.25)


def test_one_packet_in_a_loop_is_no_overload():
    topology = add_demands(load("ring:4"), "uniform", capacity=12)
    meter = LoadMeter(topology, Queues(topology.capacities, 20, 50), {Pair(0, 2): 0.1}, (), 0)
    laps = [Leg(hop % 2, hop * 10**7, (hop + 1) * 10**7) for hop in range(64)]
    meter.count([Journey(Pair(0, 2), 0, laps, None)], SECOND)
    lane = meter.load().lanes[0]
    assert lane.load == pytest.approx(1.6 * lane.full) and not lane.overloaded

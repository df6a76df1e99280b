"""What queues should do to the demands, and what is made of the packets that were seen."""

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from swaplab.controller import add_demands, make_plan
from swaplab.controller.planning.failures import INTACT, Failure
from swaplab.controller.schemes.link_loads import LinkLoads
from swaplab.experiments.analysis.background import (
    Journey,
    Leg,
    Upset,
    Window,
    analyse_load,
    losses_by_cause,
)
from swaplab.experiments.analysis.load_summary import load_warnings, summarise_load
from swaplab.experiments.analysis.queues import Queues, forecast
from swaplab.experiments.spec.timeline import Pair
from swaplab.topologies import load
from tests.support.loads import DEMANDS, SQUARE, loaded_networks
from tests.support.schemes import predictor_of

MS = 10**6
A_B, C_B, A_C = 0, 4, 2  # arcs
FROM_A, FROM_C = Pair(0, 1), Pair(2, 1)


def forecasts(topology, *states, scheme="swap", scale=1):
    queues = Queues(topology.capacities, 20, scale)
    predictor = predictor_of(scheme, make_plan(topology))
    return queues, *(forecast(predictor, queues, frozenset(dead), "repair") for dead in states)


@pytest.fixture
def square(write):
    return add_demands(load(write(SQUARE)), write(DEMANDS, "demands.csv"))


def test_a_full_queue_leaves_less_for_the_links_after_it(write):
    line = load(write("source,target,delay_ms,capacity_mbit_per_s\na,b,1,10\nb,c,2,12\nc,d,4,99\n"))
    topology = add_demands(line, write("source,target,mbps\na,d,20\nb,c,5\n", "demands.csv"))
    _, found = forecasts(topology, INTACT, scale=10)
    assert list(found.offered[::2]) == approx([20, 15, 8])
    delivered = dict(zip(found.traces, found.delivered, strict=True))
    assert delivered == approx({Pair(0, 3): 0.4, Pair(1, 2): 0.8})
    assert list(found.queueing_ms[::2]) == approx([240, 200, 0])
    assert sorted(found.delay_ms) == approx([202, 447])


@settings(max_examples=40)
@given(loaded_networks(connected=False))
def test_the_forecast_settles_and_with_room_to_spare_equals_the_offline_loads(topology):
    predictor, failure = predictor_of("swap", make_plan(topology)), Failure("node", 0)
    for phase in ("repair", "swapped"):
        roomy, tight = (
            forecast(
                predictor,
                Queues(np.full(len(topology.arcs), capacity), 20, 1),
                failure.dead_links(topology),
                phase,
            )
            for capacity in (1e6, 3)
        )
        offline = next(LinkLoads(predictor).under([failure]))[phase]
        assert (*roomy.offered, roomy.withheld) == approx(
            (*offline.mbit_per_s, offline.cut_off), abs=1e-9
        )
        assert list(tight.offered * tight.passed) == approx(np.minimum(tight.offered, 3))


def test_only_packets_of_the_window_count_and_rates_are_scaled_back(square):
    queues, intact = forecasts(square, INTACT, scale=100)

    def packet(ms, delay_ms):
        end = delay_ms and (ms + delay_ms) * MS
        return Journey(FROM_A, ms * MS, [Leg(A_B, ms * MS, end)], end)

    journeys = [packet(-1, 1), packet(0, 3), packet(10, 5), packet(20, None), packet(1000, 1)]
    phase = analyse_load(square, queues, intact, journeys, Window(0, 1000 * MS))
    used, idle = phase["links"]
    assert (used["offered_mbit_per_s"], used["carried_mbit_per_s"]) == (3.6, 2.4)
    assert (used["loss"], used["queueing_ms"]) == approx((1 / 3, 3), abs=1e-5)
    assert (idle["offered_mbit_per_s"], idle["loss"], idle["queueing_ms"]) == (0, None, None)
    assert (phase["sent"], phase["received"], phase["delay_ms"], phase["load_error"]) == (
        3,
        2,
        4,
        0.7,
    )
    assert [(pair["source"], pair["predicted_delay_ms"]) for pair in phase["pairs"]] == [("a", 1)]
    trial = {"traffic": {"before": phase}}
    warnings = load_warnings([trial], {"fewest_packets": 8, "busy_share": 1.5})
    assert [text[:12] for text in warnings] == ["1 phase(s) h", "the slowest ", "the backgrou"]


def test_a_spoiled_phase_has_predictions_and_no_measured_value(square):
    queues, repair = forecasts(square, {0})
    phase = analyse_load(square, queues, repair, None, Window(0, 1000 * MS))
    assert phase["predicted_loss"] == approx(1 / 3, abs=1e-5)
    for entry in (phase, *phase["links"], summarise_load([phase])):
        measured = [name for name in entry if f"predicted_{name}" in entry]
        assert measured and all(entry[name] is None for name in measured)


def test_each_lost_packet_gets_its_cause(square):
    _, intact, repair = forecasts(square, INTACT, {0})
    at_c = Leg(A_C, 0, MS)

    def causes(*lost, queue_drops=0, expected=repair):
        journeys = [Journey(pair, ms * MS, legs, None) for pair, ms, legs in lost]
        drops = np.zeros(len(square.arcs), int)
        drops[C_B] = queue_drops
        found = losses_by_cause(square, expected, Upset(intact, 50 * MS), journeys, drops)
        return found["queue"], found["outage"], found["testbed"]

    on_the_link = FROM_A, 90, [at_c, Leg(C_B, MS, None)]
    assert causes(on_the_link, on_the_link, queue_drops=2) == (2, 0, 0)
    assert causes(on_the_link, on_the_link, queue_drops=1) == (1, 0, 1)
    assert causes((FROM_A, 10, [Leg(A_B, 0, None)]), (FROM_A, 10, [])) == (0, 2, 0)
    assert causes((FROM_A, 90, [at_c]), (FROM_C, 10, [])) == (0, 0, 2)
    assert causes((FROM_A, 90, []), expected=forecasts(square, {0}, scheme="none")[1]) == (0, 1, 0)

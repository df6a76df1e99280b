"""Analysis, on probe records made up so that the right answer is known."""

from pytest import approx

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure
from swaplab.controller.rules.model import TTL
from swaplab.experiments.analysis.outage import analyse_stream, outage_error_ms, outage_ms
from swaplab.experiments.analysis.phases import analyse_phase
from swaplab.experiments.analysis.quality import probing_fault
from swaplab.experiments.analysis.records import Expected, ProbeRecord
from swaplab.experiments.spec.timeline import Event, Pair
from swaplab.topologies import load
from tests.support.graphs import parse
from tests.support.schemes import observer_of

MS = 10**6
START = 1000 * MS
TRIANGLE = parse("01:1 12:2 02:4")  # every delay is 1 ms


def path(*nodes):
    hops = zip(nodes, nodes[1:], strict=False)  # noqa: RUF007
    return [next(hop for hop in TRIANGLE.hops[a] if hop.head == b) for a, b in hops]


def trace(delay_ms, hops):
    return ProbeRecord(START, (START + int(delay_ms * MS),), tuple(hops))


def stream(lost=(), late=None, interval_ms=1.0, count=100):
    records = []
    for i in range(count):
        sent = START + int((i * interval_ms + (late or {}).get(i, 0)) * MS)
        records.append(ProbeRecord(sent, () if i in lost else (sent + 5 * MS,), ()))
    return records


def analysed(records, interval_ms=1.0):
    return analyse_stream(records, interval_ms, START + int(40.5 * interval_ms * MS), flight_ms=5)


def test_a_phase_reports_what_was_seen_and_not_what_was_predicted():
    expected = Expected(Pair(0, 2), path(0, 1, 2), shortest=3, shortest_intact=2)
    phase = analyse_phase(TRIANGLE, expected, [trace(d, path(0, 2)) for d in (1.2, 9, 1.1)])
    assert (phase["path"], phase["predicted_path"], phase["matches"]) == (
        ["0", "2"],
        ["0", "1", "2"],
        False,
    )
    assert (phase["delay_ms"], phase["predicted_delay_ms"]) == (1.2, 2)
    assert (phase["stretch"], phase["stretch_intact"], phase["predicted_stretch"]) == approx(
        (4 / 3, 2, 1)
    )


def test_one_stray_probe_is_a_mismatch():
    expected = Expected(Pair(0, 2), path(0, 1, 2), 3, 3)
    records = [trace(2, path(0, 1, 2)), trace(1, path(0, 2)), trace(2, path(0, 1, 2))]
    assert analyse_phase(TRIANGLE, expected, records)["matches"] is False
    assert analyse_phase(TRIANGLE, expected, records[::2])["matches"] is True


def test_what_was_not_measured_is_null_with_a_reason():
    expected = Expected(Pair(0, 2), path(0, 1, 2), 3, 3)
    fault = probing_fault({"relay_drops": 0, "capture_drops": 3})
    for phase, matches, reason in (
        (analyse_phase(TRIANGLE, expected, [ProbeRecord(START, (), ())]), False, "no probe"),
        (analyse_phase(TRIANGLE, expected, [trace(2, path(1, 2))]), False, "form no path"),
        (analyse_phase(TRIANGLE, expected, [trace(2, expected.path)], fault), None, "dropped 3"),
    ):
        assert (phase["path"], phase["delay_ms"], phase["stretch"]) == (None, None, None)
        assert phase["matches"] is matches and reason in phase["reason"]


def test_outage_is_probes_lost_times_the_interval():
    result = analysed(stream(range(38, 45), interval_ms=0.5), 0.5)
    assert outage_ms(result) == (3.5, None)
    assert (result["lost"], result["longest_gap_ms"], result["received_after_event"]) == (7, 4, 55)


def test_a_stream_that_never_recovers_has_no_outage():
    result = analysed(stream(range(38, 100)))
    assert outage_ms(result)[0] is None
    assert (result["recovered"], result["longest_gap_ms"], result["received_after_event"]) == (
        False,
        None,
        0,
    )


def test_uneven_sending_spoils_an_outage_only_where_it_matters():
    outage, reason = outage_ms(analysed(stream(range(38, 45), late={43: 2.5})))
    assert outage is None and "2.5 ms off" in reason
    assert outage_ms(analysed(stream(range(38, 45), late={80: 2.5}))) == (7, None)


def test_a_long_outage_is_given_with_its_error():
    lost = range(38, 1038)
    for late, error in ({}, 1), ({1038: 3}, 4), ({i: 700 - i for i in range(500, 700)}, 1):
        result = analysed(stream(lost, late, count=1100))
        assert (outage_ms(result), outage_error_ms(result)) == ((1000, None), error)
    assert outage_ms(analysed(stream(lost, {1038: 60}, count=1100)))[0] is None


def test_a_long_outage_outweighs_a_short_stall():
    records = stream(range(38, 1038), count=1100)
    records[5] = records[5]._replace(arrivals_ns=(START + 51 * MS,))
    assert (outage_ms(analysed(records)), outage_error_ms(analysed(records))) == ((1000, None), 47)


def test_a_sender_that_stalls_across_the_failure_gives_no_false_zero():
    stalled = stream(late={i: 50 - i for i in range(30, 50)})
    assert outage_ms(analysed(stalled))[0] is None


def test_loss_behind_a_stalled_switch_is_no_outage():
    records = stream(range(60, 70))
    records[20] = records[20]._replace(arrivals_ns=(START + 90 * MS,))
    outage, reason = outage_ms(analysed(records))
    assert outage is None and "held a probe for 70 ms" in reason


def test_duplicates_and_reordering():
    records = stream()
    records[10] = records[10]._replace(arrivals_ns=(START + 50 * MS, START + 51 * MS))
    result = analysed(records)
    assert (result["duplicates"], result["reordered"], result["lost"]) == (1, 1, 0)


def test_probes_that_were_held_up_across_a_failure_are_no_outage_of_zero():
    records = stream()
    for held in range(40, 90):
        records[held] = records[held]._replace(arrivals_ns=(START + 95 * MS,))
    assert outage_ms(analysed(records)) == (0, None)
    outage, reason = outage_ms(analysed(records), met_failure=True)
    assert outage is None and "held a probe for 55 ms" in reason


def test_a_repaired_packet_first_travels_to_the_failure():
    topology = parse("01 12 23 03:9")
    (link,) = topology.find_links("0", "1")
    touched = observer_of("swap", make_plan(topology, root="0")).touched(Failure("link", link))
    assert {
        flow.repair.pair.source: [hop.head for hop in flow.repair.path] for flow in touched
    } == {
        1: [2, 3, 0],
        2: [1, 2, 3, 0],
        3: [2, 1, 2, 3, 0],
    }
    assert [flow.repair.shortest for flow in touched] == [11, 10, 9]


def failing(*failures):
    return [Event(0, "fail", failures, failures)]


def test_a_timeline_is_paced_for_the_longest_of_a_pairs_repairs():
    observer, pair = observer_of("swap", make_plan(load("ring:7"))), Pair(0, 2)
    first, second = (Failure("link", hop.link) for hop in observer.intact[pair].path)
    assert observer.most_hops([pair], failing(Failure("node", 5))) == [2]
    # Without its target, a probe turns back, and gets as far as the other dead node.
    assert observer.most_hops([pair], failing(Failure("node", 2), Failure("node", 5))) == [3]
    assert observer.most_hops([pair], failing(first)) == [5]
    assert observer.most_hops([pair], failing(first, second)) == [7]  # back through its source


def test_a_timeline_is_paced_for_a_loop_that_lasts_as_long_as_the_ttl():
    observer = observer_of("arborescences", make_plan(load("ring:4")))
    assert observer.most_hops([Pair(0, 2)], failing(Failure("node", 2)))[0] >= TTL

"""The data plane, on real Open vSwitch. Times are checked against physics, not against targets."""

import csv
import json
import signal

import pytest
from scapy.utils import rdpcap

from swaplab.controller import make_plan
from swaplab.experiments import ExperimentError, run, run_scenario
from swaplab.experiments.analysis.outage import failure_streams
from swaplab.experiments.analysis.summary import quality_warnings
from swaplab.experiments.probes.packets import Probe
from swaplab.topologies import load
from tests.support.emulated import assert_as_predicted, flows_of, mismatches, scene
from tests.support.graphs import TREES, parse

pytestmark = pytest.mark.emulation


@pytest.mark.parametrize("tree", TREES)
def test_failures_in_the_middle_of_abilene(tree):
    links = [["Denver", "Kansas City"], ["Kansas City", "Indianapolis"], ["Houston", "Atlanta"]]
    keys = {"fail_links": links, "fail_nodes": ["Denver", "Indianapolis"]}
    (result,) = run_scenario("scenario:trees", tree=tree, streams=1, traces=1, **keys)
    assert len(result["failures"]) == 5 and result["summary"]["coverage"] == 1
    assert_as_predicted(result)
    # What was on the wire is lost, so a lower figure would mean that the link was not really cut.
    assert result["summary"]["reaction_ms"]["median"] > -1


def test_links_of_weight_zero():
    """The ends of a - b are at distance 0, until it fails."""
    result = run(make_plan(parse("ab:0 bc ca:5")), fail_links=[("a", "b")], streams=1, traces=1)
    assert_as_predicted(result)
    (flow,) = (f for f in flows_of(result) if (f["source"], f["target"]) == ("a", "b"))
    before, repair = flow["phases"]["before"], flow["phases"]["repair"]
    assert (before["stretch"], repair["stretch"], repair["stretch_intact"]) == (1, 1, None)


@pytest.mark.slow
@pytest.mark.parametrize("tree", TREES)
def test_every_failure_of_abilene(tree):
    (result,) = run_scenario("scenario:trees", tree=tree, streams=1, traces=1)
    assert len(result["failures"]) == 25
    assert_as_predicted(result)


@pytest.mark.slow
@pytest.mark.parametrize("tree", TREES)
def test_every_failure_of_germany50(tree):
    result = run(make_plan(load("sndlib/germany50"), tree=tree), fail="all")
    assert len(result["failures"]) == 138
    assert_as_predicted(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tree", "count", "keys"),
    [
        ("spt", 2, {"at_once": 2}),
        ("mst", 3, {"at_once": 3, "sample": 20}),
        ("spanner", 2, {"fail": "all-nodes"}),
    ],
    ids=str,
)
def test_what_abilene_tolerates(tree, count, keys):
    result = run(make_plan(load("abilene"), tree=tree, tolerate=count), traces=1, **keys)
    assert_as_predicted(result)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"at_once": "2-4"}, {"radius": 600}], ids=str)
def test_every_scheme_loses_what_it_predicts_under_sets(keys):
    results = run_scenario("scenario:schemes", topology="abilene", sample=2, streams=1, **keys)
    assert all(result["summary"]["passed"] for result in results)
    assert len({str(result["planned"]) for result in results}) == 1


def test_parallel_links_bridges_and_awkward_names(swaplab, write, tmp_path):
    path = write(
        "source,target,delay_ms\n"
        "=1+1,$(touch x),1\n=1+1,$(touch x),2\n"
        "$(touch x),Köln 東,1\nKöln 東,=1+1,9\nKöln 東,leaf,1\n"
    )
    out = tmp_path / "out"
    result = swaplab.json("run", path, "--out", out, "--pcap", "--seed", 7)
    assert_as_predicted(result)
    assert json.loads((out / "result.json").read_text()) == result
    assert (result["format"], result["seed"]) == (2, 7)
    assert (result["datapath"], result["link_delay"]) in (("user", "relay"), ("kernel", "netem"))
    assert result["versions"]["openvswitch"]
    assert result["failures"][0]["element"] == ["=1+1", "$(touch x)", 0]
    assert result["failures"][0]["flows"][0]["phases"]["repair"]["links"][0][2] == 1
    assert result["summary"]["cut_off"] == 6 + 4  # the leaf, by its link and by its neighbour

    with (out / "flows.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == result["summary"]["paths"] and rows[0]["source"] == "'=1+1"
    assert all(Probe in packet for packet in rdpcap(str(out / "pcap" / "h1-eth0.pcap")))
    assert any(packet.type == 0x8100 for packet in rdpcap(str(out / "pcap" / "s1-eth3.pcap")))

    status, _, err = swaplab("run", path, "--out", out)
    assert status == 2 and "already exists" in err
    assert json.loads((out / "result.json").read_text()) == result


def test_without_protection_everything_is_lost_until_the_link_returns():
    result = run(make_plan(load("ring:5")), scheme="none", fail_links=[("0", "1")])
    for flow in flows_of(result):
        assert flow["outage_ms"] is None and flow["phases"]["repair"]["received"] == 0
        assert flow["phases"]["restored"]["path"] == flow["phases"]["before"]["path"] is not None
    streams = [flow["streams"] for flow in flows_of(result) if flow["streams"]]
    assert len(streams) == 2
    assert {stream["failure"]["received_after_event"] for stream in streams} == {0}
    assert {s["restoration"]["recovered"] for s in streams if "restoration" in s} == {True}


def test_a_wrong_rule_is_caught_as_a_mismatch():
    trial = scene("wrong_rule")
    wrong = [flow for flow in trial["flows"] if not flow["phases"]["before"]["matches"]]
    assert [(flow["source"], flow["target"]) for flow in wrong] == [("0", "2")]
    assert wrong[0]["phases"]["before"]["path"] == ["0", "4", "3", "2"]
    assert wrong[0]["phases"]["before"]["predicted_path"] == ["0", "1", "2"]
    assert mismatches(trial) >= 3


@pytest.mark.parametrize("how", [signal.SIGSTOP, signal.SIGKILL], ids=["stopped", "killed"])
def test_the_switches_repair_without_the_controller(how):
    trial = scene("controller_halted", how)
    assert trial["flows"] and all(flow["phases"]["repair"]["matches"] for flow in trial["flows"])
    assert trial["quality"]["controller_alive"] == (how == signal.SIGSTOP)


@pytest.mark.parametrize("kind", [pytest.param("link", marks=pytest.mark.slow), "node"])
def test_full_size_tcp_keeps_flowing_over_a_detour(kind):
    segment, sent = scene("tcp_through_failure", kind)
    assert segment == 1448
    assert sum(sent[3:]) > 100 * segment


def test_an_openflow_error_fails_the_run():
    with pytest.raises(ExperimentError, match=r"OpenFlow error .*BAD_OUT_GROUP"):
        scene("rejected_rule")


def test_all_pairs_are_timed_in_as_many_rounds_as_it_takes(swaplab, tmp_path):
    flags = "--fail-link", "0", "1", "--fail-node", "1", "--streams", "all", "--no-activate"
    status, out, _ = swaplab("run", "ring:7", *flags, "--flow-cache", "--out", tmp_path / "out")
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert_as_predicted(result)
    link, node = (trial["flows"] for trial in result["failures"])
    assert (status, len(link), len(node)) == (0, 12, 6)
    timed = [flow for flow in link + node if flow["outage_ms"] is not None]
    assert all(flow["streams"] or flow["outage_reason"] for flow in link + node)
    assert len(timed) > 12 and f"{len(timed)} of 18 connected pairs timed." in out
    for flow in timed:  # only a real cut loses what is in flight
        assert flow["outage_ms"] >= flow["in_flight_ms"] - flow["streams"]["failure"]["interval_ms"]
    # The node's pairs have all crossed the link, and were traced after its return.
    assert not any("reused" in flow["phases"]["before"] for flow in link)
    if not result["failures"][0]["quality"]["fault"]:
        restored = {(f["source"], f["target"]): f["phases"]["restored"] for f in link}
        for flow in node:
            same = restored[flow["source"], flow["target"]]
            assert flow["phases"]["before"] == same | {"reused": True}


def test_more_than_the_machine_carries_gets_a_slower_pace_and_a_warning():
    for _ in range(3):  # a busy machine may spoil every timing of a trial
        trial = scene("too_fast_for_one_core")
        if timed := [flow for flow in trial["flows"] if flow["outage_ms"] is not None]:
            break
    assert timed, [flow["outage_reason"] for flow in trial["flows"]]
    assert mismatches(trial) == 0 and not trial["quality"]["relay_drops"]
    streams = [flow["streams"]["failure"] for flow in trial["flows"] if flow["streams"]]
    assert len({stream["event_at_ns"] for stream in streams}) == len(streams) == 2
    assert all(stream["interval_ms"] > 0.1 and stream["recovered"] for stream in streams)
    assert any("slowed to what this machine" in w for w in quality_warnings([trial], None, 0.1))
    for flow in timed:
        timings = failure_streams(flow)
        assert len({stream["event_at_ns"] for stream in timings}) == 4
        outages = [stream["lost"] * stream["interval_ms"] for stream in timings]
        assert flow["outage_ms"] == pytest.approx(sum(outages) / 4, abs=0.001)

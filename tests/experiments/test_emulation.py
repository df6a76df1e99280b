"""The data plane, on real Open vSwitch. Times are checked against physics, not against targets."""

import csv
import json
import signal

import pytest
from scapy.utils import rdpcap

from swaplab.controller import make_plan
from swaplab.experiments import ExperimentError, run
from swaplab.experiments.probes.packets import Probe
from swaplab.experiments.testbed.sandbox import sandbox
from swaplab.topologies import load
from tests.graphs import TREES

pytestmark = pytest.mark.emulation


def scene(name, *arguments):
    with sandbox(f"tests.experiments.scenes:{name}", *arguments) as values:
        (value,) = values
    return value


def flows_of(result):
    return [flow for failure in result["failures"] for flow in failure["flows"]]


def assert_as_predicted(result):
    assert result["complete"] and result["summary"]["passed"]
    assert flows_of(result)
    for flow in flows_of(result):
        swapped = ["swapped"] if result["settings"]["activate"] else []
        assert list(flow["phases"]) == ["before", "repair", *swapped, "restored"]
        for name, phase in flow["phases"].items():
            assert phase["links"] == phase["predicted_links"]
            assert (phase["path"] is None) == (name in ("repair", "swapped") and flow["cut_off"])
            if phase["path"]:
                assert phase["delay_ms"] > phase["predicted_delay_ms"]
                assert phase["stretch"] == phase["predicted_stretch"] >= 1
        assert flow["phases"]["repair"]["links"] != flow["phases"]["before"]["links"]


@pytest.mark.parametrize("tree", TREES)
def test_every_failure_of_abilene(tree):
    result = run(make_plan(load("abilene"), tree=tree), fail="all")
    assert len(result["failures"]) == 25
    assert_as_predicted(result)
    timed = [flow for flow in flows_of(result) if flow["outage_ms"] is not None]
    assert timed
    # What was on the wire is lost, so a lower figure would mean that the link was not really cut.
    assert result["summary"]["reaction_ms"]["median"] > -1


def test_some_failures_of_germany50():
    plan = make_plan(load("sndlib/germany50"))
    assert_as_predicted(run(plan, fail_links=[("Kassel", "Giessen")], fail_nodes=["Frankfurt"]))


@pytest.mark.slow
def test_every_failure_of_germany50():
    result = run(make_plan(load("sndlib/germany50")), fail="all")
    assert len(result["failures"]) == 138
    assert_as_predicted(result)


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
    assert (result["format"], result["seed"], result["datapath"]) == (1, 7, "user")
    assert result["versions"]["openvswitch"]
    assert result["failures"][0]["element"] == ["=1+1", "$(touch x)", 0]
    assert result["failures"][0]["flows"][0]["phases"]["repair"]["links"][0][2] == 1
    assert result["summary"]["cut_off"] == 6 + 4  # the leaf, by its link and by its neighbour

    with (out / "flows.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == result["summary"]["paths"] and rows[0]["source"] == "'=1+1"
    assert all(Probe in packet for packet in rdpcap(str(out / "pcap" / "h1-eth0.pcap")))
    assert any(packet.type == 0x8847 for packet in rdpcap(str(out / "pcap" / "s1-eth3.pcap")))

    status, _, err = swaplab("run", path, "--out", out)
    assert status == 2 and "already exists" in err
    assert json.loads((out / "result.json").read_text()) == result


def test_without_protection_everything_is_lost_until_the_link_returns():
    result = run(make_plan(load("abilene")), scheme="none", fail_links=[("Denver", "Kansas City")])
    for flow in flows_of(result):
        assert flow["outage_ms"] is None and flow["phases"]["repair"]["received"] == 0
        assert flow["phases"]["restored"]["path"] == flow["phases"]["before"]["path"] is not None
    streams = [flow["streams"] for flow in flows_of(result) if flow["streams"]]
    assert len(streams) == 2
    for stream in streams:
        assert stream["failure"]["received_after_event"] == 0
        assert stream["restoration"]["recovered"]


def test_a_wrong_rule_is_caught_as_a_mismatch():
    trial = scene("wrong_rule")
    wrong = [flow for flow in trial.flows if not flow.phases["before"].matches]
    assert [(flow.source, flow.target) for flow in wrong] == [("0", "2")]
    assert wrong[0].phases["before"].path == ["0", "4", "3", "2"]
    assert wrong[0].phases["before"].predicted_path == ["0", "1", "2"]
    assert trial.mismatches >= 3


@pytest.mark.parametrize("how", [signal.SIGSTOP, signal.SIGKILL], ids=["stopped", "killed"])
def test_the_switches_repair_without_the_controller(how):
    trial = scene("controller_halted", how)
    assert trial.flows and all(flow.phases["repair"].matches for flow in trial.flows)
    assert trial.quality.controller_alive == (how == signal.SIGSTOP)


@pytest.mark.parametrize("kind", ["link", "node"])
def test_full_size_tcp_keeps_flowing_over_a_detour(kind):
    segment, sent = scene("tcp_through_failure", kind)
    assert segment == 1448
    assert sum(sent[3:]) > 100 * segment


def test_an_openflow_error_fails_the_run():
    with pytest.raises(ExperimentError, match=r"OpenFlow error .*BAD_OUT_GROUP"):
        scene("rejected_rule")


def test_a_dead_switch_daemon_is_an_error_and_not_an_outage():
    with pytest.raises(ExperimentError, match="ovs-vswitchd of switch s3 ended"):
        scene("switch_killed")


def test_capture_drops_are_not_taken_for_loss():
    trial = scene("tiny_capture_buffers")
    assert trial.quality.capture_drops > 0 and len(trial.quality.discarded_attempts) == 2
    assert all(flow.outage_ms is None and "capture" in flow.outage_reason for flow in trial.flows)
    assert trial.mismatches == 0

"""The kernel datapath with netem. `make test-vm` runs these inside its guest.

The guest's processor is emulated, so paths and delivery are judged, and times are not.
Those with `core` in their names run by default.
"""

import json
import re
import subprocess
from pathlib import Path

import pytest

from swaplab.controller import make_plan
from swaplab.experiments import ExperimentError, run
from swaplab.topologies import load
from tests.support.emulated import flows_of, scene
from tests.support.graphs import TREES

pytestmark = pytest.mark.emulation

SCENES = "tests.vm.scenes"
GENTLY = {"streams": 1, "interval_ms": 10, "traces": 1}
ONE_OF_EACH = {"fail_links": [("0", "1")], "fail_nodes": ["2"]}


def command(*words, **how):
    return subprocess.run(["swaplab", *words], capture_output=True, text=True, **how)


def assert_paths_as_predicted(result, datapath="kernel", link_delay="netem"):
    assert (result["datapath"], result["link_delay"]) == (datapath, link_delay)
    assert result["complete"] and result["summary"]["passed"], result["warnings"]
    assert flows_of(result)
    for flow in flows_of(result):
        assert flow["cut_off"] or flow["phases"]["repair"]["path"]
        assert flow["phases"]["repair"]["links"] != flow["phases"]["before"]["links"]
        for phase in flow["phases"].values():
            assert phase["matches"]
            assert not phase["path"] or phase["delay_ms"] > phase["predicted_delay_ms"]
    print(f"{len(result['failures'])} failures, {result['summary']['paths']} paths as predicted")


def test_core_provisioning_leaves_nothing_missing():
    verdict = json.loads(command("doctor", "--json", check=True).stdout)
    assert [check["name"] for check in verdict["checks"] if not check["ok"]] == []
    assert (verdict["datapath"], verdict["datapath_tried"]) == ("kernel", True)
    verdict = json.loads(command("doctor", "--json", check=True, user="nobody").stdout)
    assert (verdict["datapath"], verdict["datapath_tried"]) == ("kernel", False)


@pytest.mark.parametrize(
    ("kind", "flow_cache"),
    [("link", False), ("link", True), ("node", False), ("node", True)],
    ids=["core-link-uncached", "link-cached", "node-uncached", "core-node-cached"],
)
def test_tcp_crosses_a_detour(kind, flow_cache):
    report, flows, counters = scene("tcp_over_a_detour", kind, flow_cache, module=SCENES)
    assert report["start"]["tcp_mss_default"] == 1448
    assert report["end"]["sum_received"]["bytes"] > 2**21
    hit, missed = (
        sum(map(int, re.findall(rf"{n}:(\d+)", "".join(counters)))) for n in (" hit", " missed")
    )
    print(f"the kernel had a flow for {hit} packets, and none for {missed}", *flows, sep="\n")
    if flow_cache:
        actions = " ".join(re.findall("actions:(.*)", "".join(flows)))
        assert "push_mpls(" in actions and "pop_mpls(" in actions and "userspace(" not in actions
        assert hit > 10 * missed
    else:
        assert missed > 10 * hit


@pytest.mark.parametrize("tree", TREES)
def test_core_every_failure(tree):
    """The three kinds of tree all differ on this network."""
    plan = make_plan(load(str(Path(__file__).with_name("five.csv"))), tree=tree)
    result = run(plan, fail="all", hold_ms=50, hold_down_ms=0, **GENTLY)
    assert len(result["failures"]) == 11
    assert_paths_as_predicted(result)


def test_with_cached_flows():
    plan = make_plan(load("grid:3x3"))
    nodes = plan.topology.nodes
    how = {"fail_links": [nodes[3:5]], "fail_nodes": [nodes[4]], "flow_cache": True}
    assert_paths_as_predicted(run(plan, **how, **GENTLY))


def test_silent_failures():
    result = run(
        make_plan(load("ring:5")), silent=True, bfd_interval_ms=500, **ONE_OF_EACH, **GENTLY
    )
    assert_paths_as_predicted(result)


def test_routers():
    result = run(make_plan(load("ring:5")), scheme="frr", **ONE_OF_EACH, **GENTLY)
    assert_paths_as_predicted(result, datapath="linux")


def test_the_userspace_datapath_can_be_forced(tmp_path):
    flags = ["--fail-node", "2", "--interval", "10", "--datapath", "user", "--out", tmp_path]
    done = command("run", "ring:4", *flags, "--json")
    assert done.returncode == 0, done.stderr
    assert_paths_as_predicted(json.loads(done.stdout), "user", "relay")
    assert (tmp_path / "report.html").exists()


def test_a_missing_netem_fails_the_calibration():
    with pytest.raises(ExperimentError, match=r"should have a delay of .* but a frame crossed it"):
        scene("netem_removed", module=SCENES)


def test_the_shell():
    script = "ping 0 1\nfail link 0 1\nping 0 1\nfail node 2\nping 0 1 -c 1\nrestore\nping 0 1\n"
    done = command("shell", "ring:4", input=script)
    assert re.findall(r"(\d+)% packet loss", done.stdout) == ["0", "0", "100", "0"], done.stderr

"""The kernel datapath with netem. `make test-kernel` runs these inside its guest.

Those with `core` in their names run by default.
"""

import json
import re
import subprocess
from pathlib import Path

import httpx
import pytest

from swaplab.controller import make_plan
from swaplab.experiments import ExperimentError, run
from swaplab.topologies import load
from tests.support.emulated import flows_of, scene
from tests.support.graphs import TREES
from tests.support.processes import live_demo, wait_for
from tests.vm.verdicts import assert_paths_as_predicted, assert_tcp_was_forwarded

pytestmark = pytest.mark.emulation

SCENES = "tests.vm.scenes"
GENTLY = {"streams": 1, "interval_ms": 10, "traces": 1}
CLONE = Path("/home/user/swaplab")
ONE_OF_EACH = {"fail_links": [("0", "1")], "fail_nodes": ["2"]}


def command(*words, **how):
    return subprocess.run(["swaplab", *words], capture_output=True, text=True, **how)


def test_core_provisioning_leaves_nothing_missing():
    verdict = json.loads(command("doctor", "--json", check=True).stdout)
    assert [check["name"] for check in verdict["checks"] if not check["ok"]] == []
    assert (verdict["datapath"], verdict["datapath_tried"]) == ("kernel", True)
    verdict = json.loads(command("doctor", "--json", check=True, user="nobody").stdout)
    assert (verdict["datapath"], verdict["datapath_tried"]) == ("kernel", False)


@pytest.mark.parametrize(
    ("kind", "flow_cache"),
    [("link", False), ("link", True), ("node", False), ("node", True)],
    ids=["link-uncached", "link-cached", "node-uncached", "core-node-cached"],
)
def test_tcp_crosses_a_detour(kind, flow_cache):
    seen = scene("tcp_over_a_detour", kind, flow_cache, module=SCENES)
    assert_tcp_was_forwarded(*seen, flow_cache)


@pytest.mark.parametrize("tree", TREES)
def test_core_every_failure(tree):
    """The three kinds of tree all differ on this network."""
    plan = make_plan(load(str(Path(__file__).with_name("five.csv"))), tree=tree)
    result = run(plan, fail="all", hold_ms=50, hold_down_ms=0, **GENTLY)
    assert len(result["failures"]) == 11
    assert result["settings"]["flow_cache"]
    assert_paths_as_predicted(result)


def test_core_without_cached_flows():
    plan = make_plan(load("grid:3x3"))
    nodes = plan.topology.nodes
    how = {"fail_links": [nodes[3:5]], "fail_nodes": [nodes[4]], "flow_cache": False}
    assert_paths_as_predicted(run(plan, **how, **GENTLY))


def test_core_a_stream_loses_probes_while_a_switch_reacts():
    """If the daemons kept the kernel from forwarding, they would be held instead, and not lost."""
    result = run(make_plan(load("ring:4")), activate=False, fail="all-links", streams="all")
    assert_paths_as_predicted(result)
    summary = result["summary"]
    assert summary["outage_ms"]["count"] > summary["flows"] / 2
    assert summary["reaction_ms"]["median"] > 0


def test_core_silent_failures():
    result = run(
        make_plan(load("ring:5")), silent=True, bfd_interval_ms=200, **ONE_OF_EACH, **GENTLY
    )
    assert_paths_as_predicted(result)
    # BFD waits for three intervals after the last packet, which may have come one before the cut.
    outages = [flow["outage_ms"] for flow in flows_of(result) if flow["streams"]]
    assert len(outages) == 2 and min(outages) >= 2 * 200 - 20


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


def test_core_the_demo():
    with live_demo("ring:4") as address:
        base, token = address.split("?token=")
        page = httpx.Client(base_url=base, headers={"Authorization": f"Bearer {token}"}, timeout=60)

        def logged(kind):
            return [text for _, own, text in page.get("state").json()["log"] if own == kind]

        wait_for(lambda: logged("path"))
        (intact,) = logged("path")
        ends = sorted(page.get("state").json()["latest"]["links"][0])
        link = {"kind": "link", "index": load("ring:4").find_links(*ends)[0]}
        page.post("action", json={"action": "fail", **link}).raise_for_status()
        wait_for(lambda: logged("controller") and logged("failure"))
        print(*logged("failure"))
        assert logged("path")[-1] != intact and page.get("state").json()["outage"]["ms"] > 0
        page.post("action", json={"action": "restore", **link}).raise_for_status()
        wait_for(lambda: logged("path")[-1] == intact)


def make_as_user(*words):
    make = ["runuser", "-u", "user", "--", "make", *words]
    done = subprocess.run(make, cwd=CLONE, stdout=subprocess.PIPE, text=True)
    print(done.stdout)
    assert done.returncode == 0
    assert [path for path in CLONE.rglob("*") if path.lstat().st_uid == 0] == []
    return done.stdout


def test_readme_make_run():
    make_as_user("run")
    (path,) = CLONE.glob("results/*/result.json")
    result = json.loads(path.read_text())
    assert len(result["failures"]) == 25
    assert_paths_as_predicted(result)


def test_readme_make_test():
    """A few tests stand for each stage, since all would take the emulated processor a day."""
    stages = "test_packets", "parallel_links_bridges", "machine_that_other_work_fills"
    printed = make_as_user("test", f"ONLY={' or '.join(stages)}")
    assert len(re.findall(r"=+ \d+ passed", printed)) == len(stages)

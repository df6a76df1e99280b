"""The kernel datapath with netem, in a guest that boots in seconds on a kernel that has neither."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.support.loads import DEMANDS, SQUARE, assert_a_third_is_lost_in_a_full_queue
from tests.support.own_controllers import LAB, LINKS, app_with, failing
from tests.support.processes import SWAPLAB
from tests.vm.verdicts import assert_paths_as_predicted

pytestmark = pytest.mark.emulation

_CANNOT_BOOT = 77
# Without activation, the whole transfer takes the local repair, and so carries a label.
TCP_ON_A_DETOUR = """
topology = "ring:5"
activate = false
interval_ms = 10
pairs = [["0", "2"]]
duration_ms = 4500
timeline = [
    {at_ms = 300, action = "fail", nodes = ["1"]},
    {at_ms = 1000, action = "tcp", source = "0", target = "2", seconds = 2, mbit_per_s = 2},
]
"""


def run_in_guest(folder, *words):
    guest, out = Path(__file__).with_name("guest.sh"), folder / "out"
    command = [guest, folder, SWAPLAB, "run", *words, "--out", out]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode == _CANNOT_BOOT:
        pytest.skip(done.stdout.strip() + "; `make test-kernel` tests the kernel datapath")
    assert done.returncode == 0, done.stdout + done.stderr
    result = json.loads((out / "result.json").read_text())
    assert (result["datapath"], result["settings"]["flow_cache"]) == ("kernel", True)
    return result


def test_a_link_and_a_node_fail_with_default_flags(tmp_path):
    result = run_in_guest(tmp_path, "ring:4", "--fail-link", "0", "1", "--fail-node", "1")
    assert_paths_as_predicted(result)
    assert [trial["kind"] for trial in result["failures"]] == ["link", "node"]


def test_a_users_controller_on_the_kernel_datapath_recovers_and_its_loop_is_broken(write, tmp_path):
    lab, app = write(LAB, "lab.py"), write(app_with(None, "loop"), "app.py")
    arguments = "--custom", lab, "--controller", app, "--settle", "5", *failing(*LINKS[:2])
    good, loop = run_in_guest(tmp_path, *arguments)["failures"]
    assert (good["verdict"], loop["verdict"]) == ("recovered", "loop")
    assert good["flows"] and good["control"]["messages"]["flow_mod"] == 44


@pytest.mark.alone
def test_the_kernel_holds_traffic_to_a_rate_and_a_queue(write, tmp_path):
    # At this scale a queue holds 240 ms, so a pause of the guest does not overflow it.
    traffic = "--demands", write(DEMANDS, "demands.csv"), "--scale", "10", "--window", "1500"
    probes = "--streams", "0", "--traces", "1"
    result = run_in_guest(tmp_path, write(SQUARE), *traffic, *probes, "--fail-link", "a", "b")
    assert_paths_as_predicted(result)
    assert_a_third_is_lost_in_a_full_queue(result)


def test_the_kernel_carries_tcp_over_a_detour(write, tmp_path):
    timeline = run_in_guest(tmp_path, write(TCP_ON_A_DETOUR, "tcp.toml"))["timeline"]
    (flow,), (transfer,) = timeline["flows"], timeline["tcp"]
    assert flow["paths"][-1]["path"] == ["0", "4", "3", "2"]
    assert transfer["at_ms"] > timeline["events"][0]["at_ms"]
    # A link with no room for the label would pass the handshake, and no full segment.
    assert transfer["reason"] is None and transfer["bytes"] > 100 * 1448


@pytest.mark.slow
def test_every_failure_of_abilene_with_default_flags(tmp_path):
    result = run_in_guest(tmp_path, "abilene", "--fail", "all")
    assert_paths_as_predicted(result)
    assert len(result["failures"]) == 25

"""The kernel datapath with netem, in a guest that boots in seconds on a kernel that has neither."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.loads import DEMANDS, SQUARE, assert_a_third_is_lost_in_a_full_queue
from tests.support.processes import SWAPLAB
from tests.vm.verdicts import assert_paths_as_predicted, assert_tcp_was_forwarded

pytestmark = pytest.mark.emulation

_CANNOT_BOOT = 77
TCP = """
import json
from tests.support.emulated import scene
print(json.dumps(scene("tcp_over_a_detour", "node", True, module="tests.vm.scenes")))
"""


def in_guest(folder, *command):
    guest = Path(__file__).with_name("guest.sh")
    done = subprocess.run([guest, folder, *command], capture_output=True, text=True)
    if done.returncode == _CANNOT_BOOT:
        pytest.skip(done.stdout.strip() + "; `make test-kernel` tests the kernel datapath")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_in_guest(folder, *words):
    in_guest(folder, SWAPLAB, "run", *words, "--out", folder / "out")
    result = json.loads((folder / "out/result.json").read_text())
    assert result["settings"]["flow_cache"]
    assert_paths_as_predicted(result)
    return result


def test_a_link_and_a_node_fail_with_default_flags(tmp_path):
    result = run_in_guest(tmp_path, "ring:4", "--fail-link", "0", "1", "--fail-node", "1")
    assert [trial["kind"] for trial in result["failures"]] == ["link", "node"]


@pytest.mark.slow
def test_the_kernel_holds_traffic_to_a_rate_and_a_queue(write, tmp_path):
    demands = "--demands", write(DEMANDS, "demands.csv")
    result = run_in_guest(tmp_path, write(SQUARE), *demands, "--fail-link", "a", "b")
    assert_a_third_is_lost_in_a_full_queue(result)


@pytest.mark.slow
def test_the_kernel_carries_tcp_over_a_detour(tmp_path):
    seen = json.loads(in_guest(tmp_path, sys.executable, "-c", TCP))
    assert_tcp_was_forwarded(*seen, flow_cache=True)


@pytest.mark.slow
def test_every_failure_of_abilene_with_default_flags(tmp_path):
    assert len(run_in_guest(tmp_path, "abilene", "--fail", "all")["failures"]) == 25

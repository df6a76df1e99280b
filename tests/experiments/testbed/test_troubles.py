"""The controller is never worse than none, on real Open vSwitch."""

import re

import pytest

from swaplab.experiments import run_scenario
from tests.support import emulated

pytestmark = pytest.mark.emulation


def scene(name):
    return emulated.scene(name, module="tests.support.scenes.troubles")


def step(at_ms, action, **elements):
    keys = "".join(f"{key} = {value}\n" for key, value in elements.items())
    return f'[[timeline]]\nat_ms = {at_ms}\naction = "{action}"\n{keys}'


def test_a_switch_forwards_on_without_its_control_connection():
    seen = scene("lost_control_connection")
    for phase in ("intact", "absent", "absent, link down", "back"):
        assert seen[phase] == (12, 12), phase
    assert not re.search("rerouted|host .* is at|no switch answers", seen["meanwhile"])
    assert "ERROR" not in seen["log"]


def test_a_link_that_was_not_planned_flaps():
    seen = scene("flapping_link")
    assert seen["still flapping"] and seen["new hosts"] == seen["link back"] == (12, 12)
    assert seen["waited_s"] >= 1.5 and seen["meanwhile"].count("found") == 1
    assert seen["log"].count("has stayed up for") == 1


def test_two_switches_with_one_datapath_id_are_named():
    log = scene("same_datapath_id")
    (error,) = re.findall("ERROR.*", log)
    assert "core1" in error and "edge1" in error and "0000000000000001" in error
    assert "has disconnected" not in log


def test_an_experimenter_error_is_the_switchs_refusal():
    message = scene("experimenter_error")
    assert re.search("switch br0 .* error of experimenter 0x4f4e4600, type 2302", message)


def test_the_last_links_die_and_all_returns(write):
    steps = step(300, "fail", nodes=["2"]), step(800, "fail", nodes=["0"]), step(1300, "restore")
    keys = 'topology = "ring:4"\ntree = "mst"\npairs = [["0", "1"]]\ninterval_ms = 5\n'
    (result,) = run_scenario(write(keys + "".join(steps), "last.toml"))
    timeline = result["timeline"]
    assert timeline["quality"]["controller_alive"] and timeline["updates"][-1]["failed"] == []
    paths = [entry["path"] for entry in timeline["flows"][0]["paths"]]
    assert None in paths and paths[0] == paths[-1] == ["0", "1"]


@pytest.mark.alone
def test_a_link_that_fails_again_during_the_reversion_is_repaired_at_once(write):
    """The controller is 200 ms away, so it cannot be what ends an outage shorter than that."""
    link, steps, at_ms = [["a", "b"]], [step(100, "fail", links=[["a", "b"]])], 100
    # The reversion takes about 4 s, and its routes stand after 1.3 s.
    for after_ms in (1500, 2300):
        steps.append(step(at_ms := at_ms + 4500, "restore", links=link))
        steps.append(step(at_ms := at_ms + after_ms, "fail", links=link))
    network = write("source,target,delay_ms\na,b,1\nb,c,1\nc,d,1\nd,a,2\n")
    keys = f'topology = "{network.name}"\npairs = [["a", "b"]]\ninterval_ms = 5\n'
    scenario = write(keys + "".join(steps), "again.toml")
    (result,) = run_scenario(scenario, control_delay_ms=200)
    (flow,) = result["timeline"]["flows"]
    paths = [entry["path"] for entry in flow["paths"]]
    assert paths.count(["a", "b"]) == 3  # each time, the link was in use again
    assert flow["lost"] * 5 < 200 and flow["looped"] == 0

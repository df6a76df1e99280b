"""`swaplab controller` and exported rules, against the stock `mn` on real Open vSwitch."""

import importlib.util
import re

import pytest

from swaplab.experiments.testbed.sandbox import sandbox
from tests.support.missing import skip_unless_in_ci

pytestmark = pytest.mark.emulation


def scene(name, *arguments):
    with sandbox(f"tests.support.scenes.own_networks:{name}", *arguments) as values:
        (seen,) = values
    assert not re.search("ERROR|Traceback", seen.get("log", "")), seen["log"]
    return seen


def require_ryu():
    if importlib.util.find_spec("ryu") is None:
        skip_unless_in_ci("Ryu is missing; run `make setup`")


@pytest.mark.parametrize("framework", ["os-ken", "Ryu 4.34"])
def test_a_torus_loses_no_ping(framework):
    if on_ryu := framework != "os-ken":
        require_ryu()
    seen = scene("torus", *["--ryu"] * on_ryu)
    assert f"listening on 127.0.0.1 port 6653, with {framework}" in seen["log"]
    assert len(seen["hello"]) == 8 and seen["hello"].isascii()  # or mn may crash on it
    assert ("greenlet" in seen["libraries"]) == on_ryu
    for phase in ("intact", "link down", "no controller, second link down", "link back"):
        assert seen[phase] == (72, 72), phase
    for replies in seen["pings"]:  # across the restart, and the new plan for the link
        assert len(replies) > 10 and replies == list(range(1, len(replies) + 1))
    assert "VLAN tag" not in seen["log"]  # every link has room for one


def test_any_ports_ids_and_hosts_growth_and_a_restarted_switch():
    seen = scene("odd_network")
    assert seen["intact"] == (12, 12)
    assert seen["grown"] == seen["switch restarted"] == (20, 20)
    assert seen["IPv6"] and seen["IPv6, repaired"]
    assert re.search(r"n_packets=[1-9].*pop_vlan", seen["labels"])
    assert "(10.0.0.3) is at swb port 60000" in seen["log"]


def test_a_topology_gives_the_weights(write):
    path = write("source,target,weight\nswa,swb,9\nswb,swc,1\nswc,swd,1\nswd,swa,1\nswa,swc,1\n")
    seen = scene("given_topology", path)
    assert seen["intact"] == (12, 12)
    assert seen["direct"] < 100 <= seen["round"]
    assert "but not found: swa - swc" in seen["log"]
    assert "not used: swd port 5 - swc port 8" in seen["log"]


def test_ryu_manager_serves_one_network_after_another():
    require_ryu()
    seen = scene("ryu_manager")
    assert (seen["single,2"], seen["linear,3"]) == ((2, 2), (6, 6))
    assert {flow["table_id"] for flow in seen["flows"]} == {0, 1, 2, 3}  # from Ryu's own REST app
    assert "unprotectable switches (cut nodes): s2" in seen["log"]


@pytest.mark.slow
def test_a_torus_survives_three_failures_once_its_controller_is_gone():
    seen = scene("tolerant_torus")
    assert seen["intact"] == seen["three links down"] == (72, 72)


@pytest.mark.parametrize("count", [1, 2])
def test_exported_rules_survive_failures_with_no_controller(swaplab, tmp_path, count):
    assert swaplab("plan", "abilene", "--tolerate", count, "--export-rules", tmp_path)[0] == 0
    assert "'Denver'" in (tmp_path / "s7.flows").read_text()
    seen = scene("exported", tmp_path)
    assert seen["intact"] == seen["link down"] == (110, 110)
    assert seen["mtu"] == "1500\n" and seen["tags"]
    assert seen["full size"] and seen["two links down"] == (count == 2)

"""`swaplab controller` loses nothing on a stock Mininet, whatever is plugged into it."""

import re

import pytest

from swaplab.experiments.testbed.sandbox import sandbox

pytestmark = pytest.mark.emulation


def scene(name, *arguments):
    with sandbox(f"tests.support.scenes.stock_edge:{name}", *arguments) as values:
        (seen,) = values
    log = seen.pop("log", "")
    assert not re.search("ERROR|Traceback|VLAN", log), log
    return seen


def test_hosts_move_have_several_addresses_and_tag_their_frames():
    assert scene("hosts") == {
        "link-local": [0],  # only the spanning tree's
        "owners": [[1, 0], [0, 1], [1, 0]],
        "own port": True,
        "moved": True,
        "tags": True,
        "two tags": True,
        "addresses, repaired": [True, True],
        "tags, repaired": True,
    }


def test_a_bridge_with_two_uplinks_makes_no_storm_and_survives_the_loss_of_one():
    once = {"first": 1, "outwards": (1, 0), "inwards": (1, 0)}
    assert scene("bridge") == {**once, "ping": True, "other uplink": True}


@pytest.mark.parametrize(
    ("table", "cause"), [(2, "has room for 2 rules in table 2"), (1, "has refused a rule")]
)
def test_foreign_rules_go_and_a_switch_that_cannot_hold_its_own_is_named(table, cause):
    seen = scene("small_table", table)
    assert seen["others"] and "priority=100" not in seen["rules"]
    assert f"switch s1 {cause}" in seen["printed"] and "3 of 3" not in seen["printed"]
    assert "protected 0 of 3 links and 2 of 3 switches" in seen["printed"]
    assert "unprotected: s1" in seen["printed"]


def test_tcp_crosses_a_dead_link_and_a_dead_node_of_a_fat_tree_with_no_controller():
    seen = scene("transfer")
    intact, link_down, node_down = seen["ways"]
    assert intact != link_down == node_down
    assert seen["sizes"] == {1448} and min(seen["received"]) > 2**20

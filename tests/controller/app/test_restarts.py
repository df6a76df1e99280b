"""The testbed's controller and switches restart, on real Open vSwitch."""

import pytest

from swaplab.experiments.testbed.sandbox import sandbox

pytestmark = pytest.mark.emulation


def scene(name):
    with sandbox(f"tests.support.scenes.restarts:{name}") as values:
        (value,) = values
    return value


def test_a_restarted_controller_takes_over_without_losing_a_probe():
    seen, first_rules, last_rules = scene("controller_restarts")
    for state, (sent, lost, rules_changed) in seen.items():
        assert sent > 100 and lost == 0, state
        assert (rules_changed == 0) == (state == "intact")
    assert last_rules == first_rules


def test_a_restarted_switch_gets_its_rules_back():
    before, after, (sent, lost) = scene("switch_restarts")
    assert all(before[12:14]) and after == before  # those two are its flows and groups
    assert sent > 100 and lost == 0

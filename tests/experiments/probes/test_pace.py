import os

import pytest

from swaplab.experiments.probes.pace import TracePace


def spacing_ms(cost_ms, crossings=1000, beside_bfd=False):
    spent = [0.0]
    pace = TracePace(lambda: spent[0], beside_bfd)
    for _ in range(20):
        with pace.learning_from(crossings):
            spent[0] += crossings * cost_ms / 1000
    return 1000 * pace.spacing_s


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})


def test_traces_leave_slow_switches_three_tenths_of_the_cores():
    assert spacing_ms(0.7) == pytest.approx(0.5, rel=0.001)


def test_the_spacing_has_bounds():
    assert spacing_ms(0) == pytest.approx(0.15)
    assert spacing_ms(50) == pytest.approx(1)


def test_work_that_is_not_forwarding_does_not_slow_the_traces():
    assert spacing_ms(0.7, crossings=10) == spacing_ms(0)
    assert spacing_ms(5, beside_bfd=True) == spacing_ms(0, beside_bfd=True)

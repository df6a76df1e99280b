"""Stalls that are too short to spoil a phase singly, on a made-up clock."""

from contextlib import suppress
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from swaplab.controller.rules.wiring import layout_of
from swaplab.experiments.analysis.outage import STALL_MS
from swaplab.experiments.probes import traffic_sender
from swaplab.experiments.probes.traffic_sender import SendOrder
from swaplab.experiments.sandboxed.load_trials import _overload, _unforeseen_drops
from swaplab.experiments.spec.timeline import Pair
from swaplab.experiments.testbed.relay import _Queue
from swaplab.topologies import load

RATE, SECONDS = 2000, 2
DEMANDS = {Pair(source, 0): RATE / 10 for source in range(1, 11)}


def phase(monkeypatch, stall_ms, queue_packets, utilisation):
    """One link, and a machine that stalls ten times a second. Returns the drops and the fault."""
    queue, clock, times = _Queue(8 * RATE / utilisation, queue_packets), SimpleNamespace(s=0), []

    def select(readers, _writers, _errors, wait_s):
        clock.s += wait_s
        clock.s += max(0, stall_ms / 1000 - clock.s % 0.1)
        return [readers if clock.s > SECONDS else []]

    for name, stand_in in {
        "time": SimpleNamespace(monotonic=lambda: clock.s),
        "select": SimpleNamespace(select=select),
        "try_send": lambda *_: times.append(clock.s) or True,
        **dict.fromkeys(("gc", "set_priority", "wake_on_time"), Mock()),
    }.items():
        monkeypatch.setattr(traffic_sender, name, stand_in)
    parent = Mock()
    parent.receive.side_effect = SendOrder(1, DEMANDS, 0, 2 / RATE), None, EOFError
    with suppress(EOFError):
        traffic_sender.send_traffic(
            parent, dict.fromkeys(layout_of(load("ring:11")).hosts, Mock()), None
        )
    (sent,) = parent.call_args.args
    assert sent.late_ms < STALL_MS
    for time_s in times:
        queue.admit(time_s, 1)
    forecast = SimpleNamespace(queueing_ms=np.array([10.0 if utilisation > 1 else 0]))
    unforeseen = _unforeseen_drops(np.array([queue.drops]), forecast, forecast)
    losses = {"queue": queue.drops, "outage": 0, "testbed": 0}
    return queue.drops / len(times), _overload(losses, unforeseen, sent, len(times))


def test_bursts_that_overflow_a_queue_spoil_the_phase(monkeypatch):
    lost, fault = phase(monkeypatch, stall_ms=20, queue_packets=20, utilisation=0.7)
    assert lost > 0.09 and "in bursts" in fault


def test_bursts_that_the_queue_absorbs_do_not(monkeypatch):
    assert phase(monkeypatch, stall_ms=5, queue_packets=20, utilisation=0.7) == (0, None)


@pytest.mark.parametrize(("stall_ms", "queue_packets", "utilisation"), [(5, 20, 1.5), (0, 2, 0.9)])
def test_drops_that_the_network_causes_stand(monkeypatch, stall_ms, queue_packets, utilisation):
    lost, fault = phase(monkeypatch, stall_ms, queue_packets, utilisation)
    assert lost > 0.005 and fault is None

"""Reading the control channel and a controller's log, and stopping frames that go in circles."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.contrib import openflow as of10
from scapy.contrib import openflow3 as of13
from scapy.layers.l2 import ARP, Ether

from swaplab.experiments.analysis.control import Kind
from swaplab.experiments.testbed.controller_log import exceptions_in
from swaplab.experiments.testbed.loop_guard import BROADCAST, UNICAST, Guarded, LoopGuard
from swaplab.experiments.testbed.openflow import MessageReader, PortReports
from swaplab.experiments.testbed.ring import Ring
from swaplab.topologies.model import Hop

HOST = "0a:00:00:00:00:01"
QUESTION = Ether(src=HOST, dst="ff:ff:ff:ff:ff:ff") / ARP(hwsrc=HOST, psrc="10.0.0.1")
LLDP = Ether(src="0a:00:00:00:00:99", dst="01:80:c2:00:00:0e", type=0x88CC) / bytes(46)


def packet_in_13(port, frame):
    match = of13.OFPMatch(oxm_fields=[of13.OFBInPort(in_port=port)])
    return of13.OFPTPacketIn(match=match, data=frame)


def port_status(port, state, config=0):
    return bytes(
        of13.OFPTPortStatus(reason=2, desc=of13.OFPPort(port_no=port, state=state, config=config))
    )


STREAMS = {
    "1.0": [
        *(of10.OFPTFeaturesReply(datapath_id=7), of10.OFPTFlowMod(), of10.OFPTPortMod()),
        *(of10.OFPTPacketIn(in_port=5, data=frame) for frame in (LLDP, QUESTION)),
        of10.OFPTEchoRequest(),
    ],
    "1.3": [
        *(of13.OFPTFeaturesReply(datapath_id=7), of13.OFPTFlowMod(), of13.OFPTPortMod()),
        *(packet_in_13(5, frame) for frame in (LLDP, QUESTION)),
        of13.OFPTGroupMod(),
    ],
}


@pytest.mark.parametrize("version", STREAMS)
@given(size=st.integers(1, 200))
def test_messages_are_counted_however_they_are_cut(version, size):
    data, ring = b"".join(map(bytes, STREAMS[version])), Ring()
    reader = MessageReader(ring)
    for at in range(0, len(data), size):
        reader.read(data[at : at + size], 1)
    entries = ring.take()
    kinds = [Kind.JOINED, Kind.FLOW_MOD, Kind.PORT_MOD, Kind.DISCOVERY, Kind.PACKET_IN]
    kinds += [Kind.GROUP_MOD] * (version == "1.3")
    assert Counter({entry.kind: entry.times for entry in entries}) == Counter(kinds)
    assert [(e.place, e.port) for e in entries if e.kind == Kind.DISCOVERY] == [(7, 5)]


def test_a_dead_link_is_reported_once_and_as_down():
    half_dead, down, live = (port_status(2, state) for state in (0, 1, 4))
    others = port_status(3, 1) + bytes(packet_in_13(1, QUESTION)) + port_status(2, 1, config=1)
    reports = PortReports()
    assert reports.merged(half_dead + down[:9]) == down
    assert reports.merged(down[9:] + others + live + half_dead) == others + live + down


def test_the_guard_stops_a_hosts_frame_at_its_fourth_crossing_and_no_other():
    ring, hop = Ring(), Hop(0, 1, 5)
    guard = LoopGuard(Guarded(frozenset([bytes.fromhex(HOST.replace(":", ""))]), ring.descriptor))
    assert [guard.stops(hop, bytes(QUESTION)) for _ in range(4)] == [False, False, False, True]
    assert not guard.stops(hop.reverse(), bytes(QUESTION))
    assert not any(guard.stops(hop, bytes(LLDP)) for _ in range(9))
    rewritten = (bytes([2 * ttl]) * 42 + bytes(16) + b"SWTR" for ttl in range(4))
    assert [guard.stops(hop, probe) for probe in rewritten] == [False, False, False, True]
    assert [(entry.kind, entry.place) for entry in ring.take()] == [(BROADCAST, 5), (UNICAST, 5)]


PYTHON = """App: Exception occurred during handler processing. Backtrace from offending handler
Traceback (most recent call last):
  File "/usr/lib/python3/dist-packages/ryu/base/app_manager.py", line 290, in _event_loop
    handler(ev)
  File "/home/ann/app.py", line 82, in port
    path = nx.shortest_path(graph, a, b)
  File "/usr/lib/python3/dist-packages/networkx/paths.py", line 9, in shortest_path
    raise nx.NetworkXNoPath
networkx.exception.NetworkXNoPath: No path between 1 and 3.
"""


def test_exceptions_are_found_once_each_with_their_place():
    java = "java.lang.NullPointerException: null\n\tat net.Forwarding.receive(Forwarding.java:7)\n"
    assert exceptions_in(f"links 4\n{PYTHON}no Error here\n{PYTHON}{java}") == [
        "app.py, line 82: networkx.exception.NetworkXNoPath: No path between 1 and 3.",
        "java.lang.NullPointerException: null",
    ]

"""Discovery and host learning, with no switch: what must not be believed, and where frames go."""

from ipaddress import IPv4Address

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scapy.contrib.lldp import LLDPDUPortID
from scapy.layers.l2 import ARP, Ether

from swaplab.controller.app.framework import ofproto, parser
from swaplab.controller.app.learning import frames
from swaplab.controller.app.learning.discovery import Discovery, Port
from swaplab.controller.app.learning.edge import Edge
from swaplab.controller.app.learning.features import Features
from swaplab.controller.app.learning.hosts import MAX_HOSTS, Hosts
from swaplab.controller.app.liveness import RECONNECT_TIMEOUT_S
from swaplab.controller.app.sessions import FlowDump, Sessions
from swaplab.controller.rules.model import SwitchRules

A, B, C, D = Port(1, 1), Port(2, 7), Port(3, 1), Port(1, 2)
NEAR = {1: [1, 2], 2: [7], 3: [1]}


@pytest.fixture
def found():
    found = Discovery()
    for switch in (1, 2, 3):
        found.add_switch(switch, f"s{switch}")
    for port in (A, B, C, D):
        found.note_port(port, True, now=0)
    return found


def carry(found, origin, port):
    return found.receive_probe(port, found.state(origin).probe, now=0)


def ask(host, target, sender=None):
    mac = f"02:00:00:00:00:0{host}"
    arp = ARP(hwsrc=mac, psrc=f"10.0.0.{sender or host}", pdst=f"10.0.0.{target}")
    return bytes(Ether(src=mac, dst=frames.BROADCAST) / arp)


def test_a_probe_is_lldp():
    assert Ether(frames.lldp_probe(5, 60000))[LLDPDUPortID].id == b"60000"


def test_only_our_own_probes_make_a_link(found):
    assert found.receive_probe(B, frames.lldp_probe(*A), now=0) is None
    assert carry(found, A, A) is None and found.wires() == []
    assert carry(found, B, A) == (A, B) and carry(found, A, B) is None
    assert found.wires() == [(A, B)] and not found.fits_labels((A, B))
    found.receive_probe(B, frames.as_long_as_labelled(found.state(A).probe), now=0)
    assert found.fits_labels((A, B))
    assert found.host_ports_near(2) == {1: [2]}  # and none of s3, to which no link leads


def test_a_hub_or_a_looped_cable_is_no_link_and_gets_no_flood(found):
    carry(found, A, D)
    assert found.wires() == [] and found.host_ports_near(1) == {}
    carry(found, B, C), carry(found, A, C)
    assert found.wires() == [(B, C)]


def test_a_port_whose_switch_has_gone_serves_hosts_after_a_while(found):
    carry(found, A, B)
    found.remove_switch(2, now=5)
    assert found.silent_trunks() == [A] and found.expire_trunks(now=4 + RECONNECT_TIMEOUT_S) == []
    assert found.expire_trunks(now=6 + RECONNECT_TIMEOUT_S) == [A] and found.host_ports_near(1) == {
        1: [1, 2]
    }


def test_a_switch_that_still_forwards_keeps_its_ports_from_hosts(found):
    carry(found, A, B)
    found.remove_switch(2, now=5)
    assert (A.number, frames.to_be_reflected(found.state(A).probe)) in found.probes_due(1, now=6)
    found.receive_probe(A, found.state(A).probe, now=4 + RECONNECT_TIMEOUT_S)
    assert (
        found.reflecting_trunks() == [A] and found.expire_trunks(now=6 + RECONNECT_TIMEOUT_S) == []
    )
    assert (
        found.expire_trunks(now=5 + 2 * RECONNECT_TIMEOUT_S) == [A]
        and found.reflecting_trunks() == []
    )


def test_a_port_that_led_to_a_switch_takes_no_host_from_another(found):
    edge, dump = Edge(Sessions(), found), FlowDump([], [], [], [])
    carry(found, A, B)
    for switch in (1, 3):
        edge.adopt(switch, dump, now=0)
    edge.take(C, ask(3, 9), 0, now=0)
    found.remove_switch(2, now=5)
    found.expire_trunks(now=99)

    def hosts_after(frame, now):
        edge.take(A, frame, 0, now)
        return [host.port for host in edge._hosts.by_mac.values()]

    assert hosts_after(ask(3, 8), now=100) == [C]
    assert hosts_after(ask(1, 8), now=100) == [C, A]
    for alive in (False, True):  # somebody has moved the cable
        found.note_port(A, alive, now=101)
    assert hosts_after(ask(3, 7), now=102) == [A, A]


def test_a_link_that_returns_is_held_down_unless_it_is_the_only_way(found):
    twin = Port(2, 8)
    found.note_port(twin, True, now=0)
    for alive in (False, True):
        found.note_port(D, alive, now=10)
    carry(found, D, twin)
    assert found.held_down(since=9) == set()
    carry(found, A, B)
    assert found.held_down(since=9) == {(D, twin)} and found.held_down(since=11) == set()


def test_arp_goes_to_the_owner_unless_that_does_not_answer():
    hosts = Hosts()
    hosts.learn(B, ask(2, 9))
    assert hosts.exits(A, ask(1, 2), False, NEAR, now=0) == {2: [7]}
    everywhere_else = {1: [2], 2: [7], 3: [1]}
    assert hosts.exits(A, ask(1, 2), True, NEAR, now=1) == everywhere_else
    assert hosts.exits(A, ask(1, 3), False, NEAR, now=1) == everywhere_else
    assert hosts.exits(D, ask(4, 2), False, {1: [1, 2]}, now=1) == {}  # cut off from the owner
    assert hosts.relayed_from(ask(1, 3), now=2) == A and not hosts.relayed_from(ask(1, 3), now=9)


def test_hosts_and_addresses_move():
    hosts = Hosts()
    assert hosts.learn(A, ask(1, 9)) and not hosts.learn(A, ask(1, 8))
    assert hosts.learn(B, ask(1, 9)).port == B
    hosts.learn(C, ask(3, 9, sender=1))
    assert [host.ips for host in hosts.by_mac.values()] == [(), (IPv4Address("10.0.0.1"),)]


def test_a_host_keeps_each_of_its_addresses_also_one_from_a_vlan():
    hosts = Hosts()
    for sender in (1, 7):
        hosts.learn(B, ask(1, 9, sender))
    tagged = ask(1, 9, sender=8)
    hosts.learn(B, tagged[:12] + b"\x81\x00\x00\x05" + tagged[12:])
    for target in (1, 7, 8):
        assert hosts.exits(A, ask(2, target), False, NEAR, now=0) == {2: [7]}


def test_a_flood_of_addresses_displaces_only_its_own_oldest():
    hosts = Hosts()
    hosts.learn(A, ask(1, 9))
    for number in range(MAX_HOSTS + 10):
        assert hosts.learn(B, b"\xff" * 6 + b"\x06" + number.to_bytes(5) + b"\x88\xb5")
    assert hosts.learn(C, ask(3, 9))
    ports = [host.port for host in hosts.by_mac.values()]
    assert ports == [A, *[B] * (MAX_HOSTS - 2), C] and "06:00:00:00:00:0b" not in hosts.by_mac
    assert {host.number for host in hosts.by_mac.values()} == set(range(MAX_HOSTS))


def bridged(found, origin, port, now):
    found.receive_probe(port, frames.to_be_bridged(found.state(origin).probe, b""), now)


def test_one_port_serves_a_bridge_until_it_is_down_or_no_longer_heard(found):
    for origin, port in ((B, C), (D, B), (D, C)):
        bridged(found, origin, port, now=0)
    assert found.standby_ports() == {B: D, C: D} and found.wires() == []
    found.note_port(D, False, now=1)
    assert found.standby_ports() == {C: B}
    found.note_port(D, True, now=2)
    bridged(found, D, B, now=2), bridged(found, D, C, now=2)
    assert found.standby_ports() == {C: B, D: B}  # or the bridge would have to learn again
    for switch in (1, 2, 3):
        found.probes_due(switch, now=20)
    assert found.standby_ports() == {}


@pytest.mark.parametrize("is_joined", [True, False])
def test_the_same_frame_at_another_port_is_a_move_unless_a_probe_takes_that_way(found, is_joined):
    edge, frame = Edge(Sessions(), found), ask(7, 7)
    frame = frame[:12] + (tag := b"\x81\x00\x00\x05") + frame[12:]
    edge.adopt(1, FlowDump([], [], [], []), now=0)
    found.probes_due(1, now=0)
    edge.take(D, frame, 0, now=0)
    edge.take(A, frame, 0, now=0.1)
    assert (A.number, frames.to_be_bridged(found.state(A).probe, tag)) in found.probes_due(1, 0.1)
    assert [host.port for host in edge._hosts.by_mac.values()] == [D]
    if is_joined:
        bridged(found, A, D, now=0.2)
    edge.follow_ports(now=1)
    assert [host.port for host in edge._hosts.by_mac.values()] == [A] * (not is_joined)


def features_with(tables=4, types=0b1111, actions=2**28 - 1, matched=("vlan_pcp",), groups=9):
    fields = [parser.OFPOxmId(name) for name in ("in_port", "metadata", "vlan_vid", *matched)]
    listed = [parser.OFPTableFeaturePropOxm(ofproto.OFPTFPT_MATCH, oxm_ids=fields)]
    own = [parser.OFPTableFeaturesStats(n, b"", 0, 2**64 - 1, 0, 99, listed) for n in range(tables)]
    kinds = parser.OFPGroupFeaturesStats(types, 0, [groups] * 4, [actions] * 4)
    return Features(FlowDump([], [], own, [kinds]))


@pytest.mark.parametrize(
    ("lacks", "shortcoming"),
    [
        ({}, None),
        ({"tables": 1}, "has fewer than 4 tables"),
        ({"types": 0b0111}, "has no fast-failover groups"),
        ({"actions": 1}, "cannot push a VLAN tag in a fast-failover group"),
        ({"matched": ()}, "cannot match vlan_pcp in table 2"),
    ],
)
def test_a_switch_is_judged_by_its_features(lacks, shortcoming):
    assert features_with(**lacks).shortcoming() == shortcoming


def test_a_switch_needs_room_for_its_groups_unless_it_names_no_limit():
    rules = SwitchRules((), dict.fromkeys(range(10), ()))
    assert (
        features_with().lack_of_room(rules) == "has room for 9 fast-failover groups, and needs 10"
    )
    silent = Features(FlowDump([], [], [], []))
    assert features_with(groups=10).lack_of_room(rules) is silent.lack_of_room(rules) is None
    assert silent.shortcoming() is None and not silent.copies_fields


@given(st.integers(0, 42), st.binary(max_size=50))
def test_no_frame_is_too_odd(length, tail):
    frame, hosts = ask(1, 2)[:length] + tail, Hosts()
    assume(not frames.tags_of(frame))
    assert frames.is_lldp(frame) == (frame[12:14] == b"\x88\xcc")
    is_arp = len(frame) >= 42 and frame[12:20] == ask(1, 2)[12:20]
    addresses = is_arp and (IPv4Address(frame[28:32]), IPv4Address(frame[38:42]))
    assert frames.read_arp(frame) == (addresses or None)
    if frames.is_for_relaying(frame):
        assert hosts.learn(A, frame).port == A
        assert A.number not in hosts.exits(A, frame, False, NEAR, now=0).get(A.switch, ())

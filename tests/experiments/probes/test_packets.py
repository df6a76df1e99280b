from scapy.layers.l2 import Ether

from swaplab.controller.rules.wiring import HostPair, layout_of
from swaplab.experiments.probes.packets import STREAM, Probe, ProbeId, build
from swaplab.topologies import load

PAIR = HostPair(*layout_of(load("ring:3")).hosts[:2])


def test_exact_bytes():
    assert build(PAIR, ProbeId(1, 2, 3), STREAM) == bytes.fromhex(
        "020000000002 020000000001 0800"
        "4500 0030 0001 0000 40 11 66ba 0a000001 0a000002"
        "b798 b798 001c 0000"
        "00000000 00000001 00000002 00000003 53575354"
    )


def test_scapy_decodes_a_probe():
    probe = Ether(build(PAIR, ProbeId(7, 8, 9), STREAM))[Probe]
    assert (probe.batch, probe.flow, probe.sequence, probe.kind) == (7, 8, 9, STREAM)

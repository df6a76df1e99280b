"""Raw frames between hosts, for what `ping` cannot send. Only inside the sandbox."""

import time

from scapy.layers.l2 import ARP, Dot1Q, Ether

from swaplab.experiments.probes.capture import Capture

BROADCAST = "ff:ff:ff:ff:ff:ff"
_MARK = b"MARK"
# VLAN ids and priorities. All but the last two look like a repair's own tag.
TAGS = (16, 1), (17, 2), (16, 3), (16, 4), (4094, 7), (0, 5)


def marked(source, destination, ethertype=0x88B5, *, tag=None, size=46):
    header = Ether(src=source, dst=destination, type=0x8100 if tag else ethertype)
    if tag:
        header /= Dot1Q(vlan=tag[0], prio=tag[1], type=ethertype)
    return bytes(header) + _MARK.rjust(size, b"\0")


def announcement(mac, ip):
    return bytes(Ether(src=mac, dst=BROADCAST) / ARP(hwsrc=mac, psrc=ip, pdst=ip))


class Station:
    """One interface of a host, which sends any frame and keeps the marked ones that it gets."""

    def __init__(self, pid, interface, mac):
        self.pid, self.interface, self.mac = pid, interface, mac
        self._capture = Capture(pid, [int.from_bytes(_MARK)], outgoing=False)

    def send(self, frame):
        self._capture.send(frame, self.interface)

    def take(self, count=0, quiet_s=0.3):
        """Return all that has come, once `count` frames have or five seconds are over."""
        frames, deadline = [], time.monotonic() + 5
        while len(frames) < count and time.monotonic() < deadline:
            frames += self._capture.drain()
            time.sleep(0.01)
        time.sleep(quiet_s)
        return [frame.data for frame in (*frames, *self._capture.drain())]


def station_of(mn, host):
    pid, mac = (mn(f"py {host}.{what}").split()[0] for what in ("pid", "MAC()"))
    return Station(int(pid), f"{host}-eth0", mac)


def arrive_unchanged(source, target):
    """Return whether full-size frames get through as they are, with each tag and with none."""
    sent = [marked(source.mac, target.mac, tag=tag, size=1500) for tag in (None, *TAGS)]
    for frame in sent:
        source.send(frame)
    return sorted(target.take(len(sent), 0.05)) == sorted(sent)
